"""One invented file for each kind of table that laboratories have, with its right result."""

import pytest

from patchload import load_archive, predict
from patchload.io.specimens.reader import read_specimens
from patchload.utils.errors import InputError
from support.commands import FIXTURES, run_command
from support.tables import assert_stored_alike, parse_options

HARD = FIXTURES / "hard-tables"
REFUSED = ("uncalculated-formula.xlsx", "error-cells.xls", "fu-tensile-strength.csv")


def read_fixture(name, line=""):
    return read_specimens(HARD / name, parse_options(line))


@pytest.mark.parametrize(("name", "count"), [("merged-cells.xlsx", 2), ("ratio-a-hw.csv", 1)])
def test_the_eurocode_sees_the_stiffeners(name, count):
    predicted = predict(read_fixture(name).specimens, "en1993_1_5_2006").predicted_kn
    assert list(predicted) == pytest.approx([265.1] * count, abs=0.05)


@pytest.mark.parametrize(
    ("name", "field", "values"),
    [
        ("superscript-footnote.xlsx", "failure_load_kn", [281, 377, 425]),
        ("series-mean-row.csv", "failure_load_kn", [281, 377, 425]),
        ("unit-columns.csv", "failure_load_kn", [520, 538.2]),
        ("two-tier-header.csv", "web_thickness_mm", [5]),
        ("two-tier-header.csv", "flange_thickness_mm", [12]),
        ("two-tier-header.csv", "web_yield_mpa", [340]),
        ("two-tier-header.csv", "flange_yield_mpa", [310]),
        ("units-in-cells.csv", "failure_load_kn", [281, 377]),
        ("transposed.csv", "failure_load_kn", [281, 377]),
        ("inch-fractions.csv", "web_thickness_mm", [7.94]),
        ("inch-fractions.csv", "flange_thickness_mm", [12.7]),
        ("inch-fractions.csv", "bearing_length_mm", [88.9]),
        ("latex-header.csv", "web_yield_mpa", [340]),
        ("latex-header.csv", "failure_load_kn", [281]),
        ("etf-load-case.csv", "end_distance_mm", [50]),
        ("etf-load-case.csv", "failure_load_kn", [281]),
        ("one-distant-cell.ods", "failure_load_kn", [731, 402, 251.5]),
    ],
)
def test_each_fixture_gives_its_values(name, field, values):
    assert list(read_fixture(name).specimens[field]) == pytest.approx(values, rel=5e-4)


def test_a_column_of_units_wins_over_the_option_for_bare_numbers():
    loads = read_fixture("unit-columns.csv", "--unit kN").specimens.failure_load_kn
    assert list(loads) == pytest.approx([520, 538.2], abs=0.05)


def test_what_was_decided_is_noted():
    assert "377¹ is 377" in " ".join(read_fixture("superscript-footnote.xlsx").messages.notes)
    assert "Row 4 sums up others" in read_fixture("series-mean-row.csv").messages.steps["rows"][-1]
    assert list(read_fixture("etf-load-case.csv").specimens.load_case) == ["opposite"]
    file = read_fixture("programme-first-row.csv")
    assert list(file.specimens.programme) == ["Lab North"] * 2 + ["Lab South"] * 2
    assert "repeated it in rows 3, 5" in file.messages.notes[0]
    assert list(file.messages.steps) == ["cells", "layout", "headers", "rows", "values", "meaning"]
    assert all(file.messages.steps.values())


@pytest.mark.parametrize(
    ("name", "line", "message"),
    [
        (REFUSED[0], "", "=D2/5 has never been calculated. Open the workbook .* save it"),
        (REFUSED[1], "", "(?s)row 3.*#DIV/0!.*row 4.*#REF!"),
        (REFUSED[2], "--unit mm --unit MPa --unit kN", '"Fu": is it the failure load, or'),
    ],
)
def test_an_unreadable_fixture_is_refused(name, line, message):
    with pytest.raises(InputError, match=message):
        read_fixture(name, line)


def test_the_load_is_found_once_fu_is_explained():
    file = read_fixture(REFUSED[2], "--unit mm --unit MPa --unit kN --column Fu=ignore")
    assert list(file.specimens.failure_load_kn) == [281]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({path.name for path in HARD.iterdir()} - set(REFUSED)))
def test_a_file_is_stored_as_it_was_read(name, tmp_path):
    assert_stored_alike(read_fixture(name), tmp_path)


@pytest.mark.slow
def test_semicolons_in_notes_are_added(study):
    assert run_command("add", HARD / "semicolons-in-notes.csv", "--name", "lab").code == 0
    stored = load_archive(study).query("campaign == 'lab'")
    assert list(stored.failure_load_kn) == [731, 402] and "; buckled;" in stored.extra.iloc[0]
