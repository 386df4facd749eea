"""What a workbook holds besides its text is read alike from xlsx, xls and ods."""

import datetime

import openpyxl
import pytest
import xlsxwriter

from patchload.io.specimens.reader import read_specimens
from patchload.utils.errors import InputError
from support.tables import extract_suggested_options, parse_options
from support.workbooks import FORMATS, Book, Error, Formula, Strikethrough, Superscript

pytestmark = pytest.mark.slow  # each is quick, but there are many

HEADER = ["Lab", "Specimen", "Case", "tw [mm]", "a [mm]", "fyw [MPa]", "fyf [MPa]", "Pu [kN]", "x1"]


def make_rows(**changed):
    """Two girders. ``r2c4=X`` puts X in the third row and fifth column."""
    table = [
        list(HEADER),
        ["North", "G1", "interior", 5, 900, 340, 310, 281, ""],
        ["North", "G2", "interior", 6, 800, 352, 320, 377, ""],
    ]
    for coordinate, value in changed.items():
        table[int(coordinate[1])][int(coordinate[3])] = value
    return table


@pytest.fixture(params=FORMATS)
def read(request, tmp_path):
    def read_book(*content, line="", **structure):
        path = Book(*content, **structure).save(tmp_path / f"tests.{request.param}")
        return read_specimens(path, parse_options(line))

    return read_book


def test_a_merged_cell_counts_in_every_row_and_column_that_it_covers(read):
    merges = [(1, 0, 2, 0), (1, 4, 2, 4), (2, 5, 2, 6)]
    specimens = read(make_rows(r2c0="", r2c4="", r2c6=""), merges).specimens
    assert list(specimens.panel_length_mm) == [900, 900]
    assert list(specimens.flange_yield_mpa) == [310, 352] and set(specimens.programme) == {"North"}
    assert set(specimens.assumed) == {""}


def test_a_blank_beside_a_merged_cell_stays_blank(read):
    specimens = read(make_rows(r2c0="", r2c4=""), [(1, 0, 2, 0)]).specimens
    assert list(specimens.panel_length_mm.isna()) == [False, True]


def test_text_that_is_merged_across_the_table_is_no_specimen(read):
    table = [["Girders of 2026: web and flange data"], *make_rows(), ["Loads are peak values"]]
    file = read(table, [(0, 0, 0, 7), (4, 0, 4, 7)])
    assert list(file.specimens.failure_load_kn) == [281, 377] and not file.messages.warnings


def test_merged_header_tiers_name_their_columns(read):
    table = [
        ["Specimen", "Case", "Flange", "", "", "Web", "", "", "Load (kN)", ""],
        ["", "", "b", "t", "fy", "h", "t", "fy", "Test", "Predicted"],
        [
            "",
            "",
            "mm",
            "mm",
            Superscript("N/mm", "2"),
            "mm",
            "mm",
            Superscript("N/mm", "2"),
            "",
            "",
        ],
        ["G1", "IOF", 200, 12, 310, 600, 5, 340, 281, 190],
    ]
    merges = [(0, 0, 2, 0), (0, 1, 2, 1), (0, 2, 0, 4), (0, 5, 0, 7), (0, 8, 0, 9)]
    girder = read(table, merges).specimens.iloc[0]
    assert (girder.flange_thickness_mm, girder.flange_yield_mpa) == (12, 310)
    assert (girder.web_depth_mm, girder.web_thickness_mm, girder.web_yield_mpa) == (600, 5, 340)
    assert girder.failure_load_kn == 281


@pytest.mark.parametrize("mark", ["1", "12", "a", "1)", "(2)", "1,2", "*", "m", "k"])
def test_a_superscript_is_neither_a_digit_nor_a_unit(read, mark):
    file = read(make_rows(r2c7=Superscript("377", mark), r0c3=Superscript("tw [mm]", mark)))
    assert list(file.specimens.failure_load_kn) == [281, 377]
    assert "footnote" in " ".join(file.messages.notes)


def test_a_superscript_does_not_rename_a_specimen_or_hide_a_column(read):
    changes = {
        "r1c1": Superscript("G1", "1"),
        "r2c2": Superscript("end", "2"),
        "r0c4": Superscript("a", "3"),
    }
    specimens = read(make_rows(**changes), line="--unit mm").specimens
    assert list(specimens.specimen_id) == ["G1¹", "G2"]
    assert list(specimens.load_case) == ["interior", "end"]
    assert list(specimens.panel_length_mm) == [900, 800]


@pytest.mark.parametrize("coordinate", ["r2c0", "r2c1", "r2c4"])
@pytest.mark.parametrize(
    ("cell", "message"), [(Formula("D3*100"), "never been calculated"), (Error("#REF!"), "#REF!")]
)
def test_a_formula_without_a_value_is_refused(read, coordinate, cell, message):
    with pytest.raises(InputError, match=f"row 3, column .*{message}"):
        read(make_rows(**{coordinate: cell}))


def test_formulas_outside_the_specimens_fields_do_no_harm(read):
    table = make_rows(r1c8=Error("#DIV/0!"), r2c8=Formula("H3/2"))
    table.append(["", "Mean", "", Formula("AVERAGE(D2:D3)"), "", "", "", Formula("H2/2+H3/2")])
    assert list(read(table).specimens.failure_load_kn) == [281, 377]


def test_a_failed_look_up_is_a_blank_with_a_warning(read):
    file = read(make_rows(r2c4=Error("#N/A")))
    assert file.specimens.panel_length_mm.isna().iloc[1] and "#N/A" in file.messages.warnings[0]


def test_a_struck_row_is_excluded_and_a_hidden_row_is_ambiguous(read):
    file = read(make_rows(r1c1=Strikethrough("G1")), hidden_rows=(2,), hidden_columns=(4,))
    assert list(file.specimens.panel_length_mm) == [900, 800]
    assert list(file.specimens.exclusion_reason != "") == [True, False]
    ((text, code),) = file.messages.ambiguities.items()
    assert "row 3" in text and code == "unclear-row"


def test_a_cell_in_per_cent_format_is_read_as_displayed(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        titles = ["id", "case", "hw [mm]", "tw [mm]", "fy [MPa]", "ss/hw", "Elongation [%]"]
        sheet.write_row(0, 0, titles)
        sheet.write_row(1, 0, ["G1", "end", 600, 5, 340])
        sheet.write_row(1, 5, [0.1, 0.25], book.add_format({"num_format": "0.0%"}))
    specimen = read_specimens(tmp_path / "a.xlsx", parse_options()).specimens.iloc[0]
    assert (specimen.bearing_length_mm, specimen.Elongation) == pytest.approx((60, 25))


def test_a_specimen_in_each_column(read):
    table = [list(column) for column in zip(*make_rows(r2c4=""), strict=True)]
    file = read(table, [(4, 1, 4, 2)], hidden_columns=(2,))
    assert list(file.specimens.panel_length_mm) == [900, 900]
    assert "column C: hidden" in file.messages.warnings[0]


def test_a_unit_in_the_number_format_and_a_fraction_that_became_a_date(tmp_path):
    def read(thickness):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"default_date_format": "d-mmm"}) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["id", "case", "tw (in)", "Fy (ksi)", "Pu"])
            sheet.write_row(1, 0, ["G1", "end", thickness, 50])
            sheet.write(1, 4, 100, book.add_format({"num_format": '0.0 "kips"'}))
        return read_specimens(tmp_path / "a.xlsx", parse_options("--unit kN"))

    assert read(0.3).specimens.failure_load_kn.iloc[0] == pytest.approx(444.82, abs=0.01)
    with pytest.raises(InputError, match="but a date"):
        read(datetime.date(2026, 5, 16))


def test_a_list_of_symbols_and_a_hidden_sheet_give_way(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("Symbols").write_column(0, 0, ["tw", "fyw", "Pu"])
        for name, table in (("Final", make_rows()), ("Old draft", make_rows(r1c7=200))):
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
        sheet.hide()
    file = read_specimens(tmp_path / "a.xlsx", parse_options())
    (warning,) = (note for note in file.messages.notes if "--sheet" in note)
    other = read_specimens(
        tmp_path / "a.xlsx", parse_options(extract_suggested_options(warning)[0])
    )
    assert [f.specimens.failure_load_kn.iloc[0] for f in (file, other)] == [281, 200]


def test_one_load_merged_over_two_specimens_is_reported(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "case", "tw [mm]", "fy [MPa]", "Pu [kN]"])
    book.active.append(["A", "end", 5, 340, 140])
    book.active.append(["B", "end", 5, 340])
    book.active.merge_cells("E2:E3")
    book.save(tmp_path / "t.xlsx")
    (warning,) = read_specimens(tmp_path / "t.xlsx", parse_options()).messages.warnings
    assert "counts once for each" in warning
