"""A file that is large, or only claims to be, is read or refused without taking the memory."""

import sys
import zipfile

import pytest
import xlsxwriter

from patchload.io import cells
from patchload.io.messages import ReadOptions
from patchload.io.specimens.reader import read_specimens
from patchload.utils.errors import InputError
from support.commands import FIXTURES, run_python_process
from support.workbooks import FORMATS, Book

HEADER = "id,case,tw [mm],fy [MPa],Pu [kN]"
ROWS = [f"G{number},end,5,340,140" for number in range(20_000)]
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import patchload
try:
    print(len(patchload.read_specimens(sys.argv[1])), "specimens")
except ValueError as error:
    print(error)
"""


def read_file(path):
    return read_specimens(path, ReadOptions())


def write_ods_with_rows(path, rows):
    """The sample workbook with more rows of XML."""
    with zipfile.ZipFile(FIXTURES / "tests.ods") as source, zipfile.ZipFile(path, "w") as copy:
        end = b"</table:table>"
        copy.writestr("content.xml", source.read("content.xml").replace(end, rows.encode() + end))
    return path


def test_a_file_beyond_the_byte_limit_is_refused(tmp_path):
    with (large := tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(cells.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_file(large)


@pytest.mark.slow
def test_the_byte_limit_applies_to_unzipped_content(tmp_path):
    with zipfile.ZipFile(
        tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as package:
        package.writestr("xl/sharedStrings.xml", bytes(cells.MAX_BYTES + 1))
    with pytest.raises(InputError, match="once unzipped"):
        read_file(tmp_path / "a.xlsx")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "count", "limit"),
    [
        ("1", cells.MAX_ROWS + 100, "1,000,000 rows"),
        ("1", cells.MAX_ROWS + 1, "1,000,000 rows"),
        ("," * 1000, cells.MAX_CELLS // 1000, "50,000,000 cells"),
    ],
    ids=["rows", "one row", "cells"],
)
def test_a_text_file_beyond_one_limit_alone(tmp_path, row, count, limit):
    (tmp_path / "a.csv").write_text(HEADER + f"\n{row}" * count)
    with pytest.raises(InputError, match=limit):
        read_file(tmp_path / "a.csv")


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_cells_of_a_workbook_are_counted_as_they_are_read(tmp_path, monkeypatch, suffix):
    path = Book([row.split(",") for row in (HEADER, *ROWS[:3])]).save(tmp_path / f"a.{suffix}")
    monkeypatch.setattr(cells, "MAX_TEXT_CELLS", 20)
    assert len(read_file(path).specimens) == 3
    monkeypatch.setattr(cells, "MAX_TEXT_CELLS", 19)
    with pytest.raises(InputError, match="beyond the limit"):
        read_file(path)


@pytest.mark.parametrize(("rows", "columns"), [(10**6, 10), (9000, 16_000), (1, 10**9)])
def test_repeats_in_an_ods_file_are_counted_before_they_are_made(tmp_path, rows, columns):
    xml = (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell office:value="1" '
        f'office:value-type="float" table:number-columns-repeated="{columns}"/></table:table-row>'
    )
    with pytest.raises(InputError, match="beyond the limit"):
        read_file(write_ods_with_rows(tmp_path / "a.ods", xml))


@pytest.mark.slow
def test_the_cells_of_an_xlsx_file_are_counted_before_it_is_parsed(tmp_path):
    small = Book([HEADER.split(",")]).save(tmp_path / "small.xlsx")
    unparsable = b"</v>" * (cells.MAX_TEXT_CELLS + 100)
    with zipfile.ZipFile(small) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name) + (unparsable if "sheet1" in name else b""))
    with pytest.raises(InputError, match="12,000,000 cells"):
        read_file(tmp_path / "a.xlsx")


def test_a_table_with_thousands_of_columns(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER}{',x1' * 2000}\n{ROWS[0]}")
    with pytest.raises(InputError, match="1,000 columns in use"):
        read_file(tmp_path / "a.csv")


@pytest.mark.slow
def test_the_last_cell_of_a_sheet_is_a_remark(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        worksheet = book.add_worksheet()
        for number, row in enumerate((HEADER, *ROWS[:2])):
            worksheet.write_row(number, 0, row.split(","))
        worksheet.write("XFD1048576", "x")
    file = read_file(tmp_path / "a.xlsx")
    assert len(file.specimens) == 2 and "Row 1048576 is not data" in file.messages.notes[0]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize(
    ("line", "tail", "result"),
    [(0, "", "20000 specimens"), (7, "", "20000 specimens"), (7, "x", "row 8: has 16005 cells")],
)
def test_sixteen_thousand_trailing_commas_under_a_cap_of_2_gb(tmp_path, line, tail, result):
    lines = [HEADER, *ROWS]
    lines[line] += "," * 16_000 + tail
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert result in run_python_process("-c", CAPPED, "a.csv", cwd=tmp_path).stdout
