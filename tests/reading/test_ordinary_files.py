"""A file as people save it gives what a clean one gives, or an error that says why not."""

import re

import pandas as pd
import pytest
from xlsxwriter import Workbook

from patchload.io.messages import ReadOptions
from patchload.io.specimens.reader import read_specimens
from patchload.schema.fields import NUMERIC
from patchload.utils.errors import InputError
from support.commands import FIXTURES

CLEAN = (FIXTURES / "format-1/lab-2026/original/tests.csv").read_text()
HEADER, *ROWS = CLEAN.splitlines()
BARE = re.sub(r" \[\w+]", "", HEADER)
UNITS = ",,,mm,mm,mm,mm,mm,mm,N/mm²,N/mm²,kN"


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "tests.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_specimens(path, ReadOptions(**options))

    return read_content


def assert_same_specimens(file, other):
    columns = ["specimen_id", "load_case", *NUMERIC]
    pd.testing.assert_frame_equal(
        *(f.specimens[columns].reset_index(drop=True) for f in (file, other))
    )


def join_lines(*rows):
    return "\n".join(rows) + "\n"


ORDINARY = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": join_lines(BARE, UNITS, *ROWS).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "dashes for units": join_lines(HEADER, ",,," + "-," * 8 + "kN", *ROWS),
    "thousands": CLEAN.replace(",2000,", ',"2,000",').replace(",1800,", ",1 800,"),
    "title and notes": join_lines(
        "Patch loading, 2026", "", HEADER, "", *ROWS, "", "Note: loads are peaks"
    ),
    "empty columns": join_lines(*(f",{row},," for row in (HEADER, *ROWS))),
    "case and spacing": join_lines(HEADER.upper().replace(",", " , "), *ROWS).replace(
        "interior", "Interior"
    ),
    "blanks": join_lines(HEADER + ",span [mm],E [GPa]", *(row + ",-,n/a" for row in ROWS)),
    "unknown column": join_lines(HEADER + ",Operator", *(row + ",Zoë" for row in ROWS)),
}


@pytest.mark.slow
@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_equals_the_clean_one(read, content):
    assert_same_specimens(read(content), read(CLEAN))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zoë Müller", "cp1252"),
        ("Müller", "utf-8"),
        ("Лаборатория мостов", "cp1251"),
        ("Zoë", "utf-16-le"),
    ],
)
def test_the_encoding_is_detected(read, name, encoding):
    content = join_lines(f"{HEADER},Operator", *(f"{row},{name}" for row in ROWS)).encode(encoding)
    assert set(read(content).specimens.Operator) == {name}


def test_the_clean_file_is_read_as_typed(read):
    row = read(CLEAN).specimens.iloc[2]
    assert (row.specimen_id, row.depth_mm, row.flange_yield_mpa, row.failure_load_kn) == (
        "007",
        728,
        322,
        251.5,
    )


@pytest.mark.parametrize("name", ["tests.xls", "tests.ods"])
def test_xls_and_ods_equal_the_clean_file(read, name):
    assert_same_specimens(read_specimens(FIXTURES / name, ReadOptions()), read(CLEAN))


def write_workbook(path, *names):
    with Workbook(path) as book:
        book.add_worksheet("Read me").write(0, 0, "Made in the laboratory")
        for name in names:
            sheet = book.add_worksheet(name)
            for number, row in enumerate(line.split(",") for line in (HEADER, *ROWS)):
                sheet.write_row(
                    number + 2, 1, row[:3] + [float(v) if number else v for v in row[3:]]
                )
    return path


@pytest.mark.slow
def test_a_workbook_with_several_sheets(read, tmp_path):
    assert_same_specimens(
        read_specimens(write_workbook(tmp_path / "a.xlsx", "Results"), ReadOptions()), read(CLEAN)
    )
    both = write_workbook(tmp_path / "b.xlsx", "Old", "New")
    with pytest.raises(InputError, match="Choose one with --sheet"):
        read_specimens(both, ReadOptions())
    assert 'sheet "New"' in read_specimens(both, ReadOptions(sheet="new")).table.location


def test_options_answer_what_the_file_leaves_open(read):
    text = join_lines(BARE.replace("hw", "h").replace("load_case", "x1"), *ROWS[:3])
    options = {
        "columns": {"h": "hw"},
        "values": {"load_case": "interior"},
        "units": ["mm", "MPa", "Pu=kN"],
    }
    file = read(text, **options)
    assert_same_specimens(file, read(join_lines(HEADER, *ROWS[:3])))
    assert file.specimens.extra.iloc[0] == "x1: interior"


def test_british_symbols_are_told_apart_by_case_and_the_reading_is_printed(read):
    file = read(
        join_lines("id,case,D [mm],d [mm],T [mm],t [mm],fy [MPa]", "1,end,254,224.5,6.8,5.8,300")
    )
    fields = ["depth_mm", "flat_web_depth_mm", "flange_thickness_mm", "web_thickness_mm"]
    assert list(file.specimens[fields].iloc[0]) == [254, 224.5, 6.8, 5.8]
    assert "British practice" in " ".join(file.messages.notes)


def test_ids_stay_text(read):
    ids = ["007", "1E5", "2E", "NA", "=A1"]
    rows = [f"{name},{row.partition(',')[2]}" for name, row in zip(ids, ROWS, strict=True)]
    assert list(read(join_lines(HEADER, *rows)).specimens.specimen_id) == ids


REFUSED = {
    "no unit": (CLEAN.replace("tw [mm]", "tw"), 'column "tw": has no unit.*--unit'),
    "tons": (CLEAN.replace("[kN]", "[tons]"), "long, short or metric"),
    "h": (CLEAN.replace("hw [mm]", "h [mm]"), "--column h=depth_mm or --column h=web_depth_mm"),
    "1,250": (join_lines("id;case;tw [mm];fy [MPa];Pu [kN]", "1;end;8;355;1,250"), "1250 or 1.25"),
    "psi": (join_lines("id,case,tw [in],fy [psi]", "1,end,0.3,51.5"), "Is the unit ksi"),
    "ksi": (CLEAN.replace("fyw [MPa]", "fyw [ksi]"), "Is the unit MPa"),
    "lost point": (
        CLEAN.replace("900,6.1", "24950,599"),
        r'row 3, column "tw \[mm\]": 599.*decimal point',
    ),
    "repeated id": (CLEAN.replace("A2", "A1"), "row 3.*repeated"),
    "header only": (join_lines(HEADER), "row 1: there is a header, but no rows"),
    "blank": (CLEAN.replace(",6.1,", ",,"), r'row 3, column "tw \[mm\]": is blank'),
    "zero": (CLEAN.replace(",6.1,", ",0,"), r'row 3, column "tw \[mm\]": 0 mm is outside'),
    "minus": (CLEAN.replace(",6.1,", ",−6.1,"), "-6.1 mm is outside"),
    "text": (CLEAN.replace(",402", ",about 400"), r'row 3, column "Pu \[kN\]".*not a number'),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 99, "is not a CSV"),
    "damaged workbook": (b"PK\x03\x04 and no more", "cannot be opened"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_every_problem_is_reported_at_once(read):
    with pytest.raises(InputError) as error:
        read(CLEAN.replace(",6.1,", ",x,").replace("A4", "A1").replace("[kN]", "[tons]"))
    assert len(error.value.problems) == 3


def test_swapped_and_outlying_dimensions_are_ambiguous(read):
    swapped = join_lines("id,case,fabrication,tw [mm],tf [mm],fy [MPa]", "1,end,rolled,13.3,8,355")
    assert "swapped?" in read(swapped).messages.warnings[0]
    scaled = join_lines(HEADER, *ROWS, "A6,end,welded,900,6,2400,16,,,355,355,")
    assert any(
        'row 7, column "bf [mm]": 2400 mm stands apart' in w for w in read(scaled).messages.warnings
    )
