"""What ``check`` and ``add`` say of a table that was read: its loads, repeats and programmes."""

import io
from contextlib import redirect_stderr, redirect_stdout

import pytest

from patchload.cli import check
from patchload.io.messages import ReadOptions
from patchload.utils.errors import InputError
from patchload.workspace.review import estimate_reference_load_kn, read_and_validate_specimens
from support.commands import FIXTURES, run_command

HEADER = "id,case,hw [mm],tw [mm],bf [mm],tf [mm],ss [mm],fyw [MPa],Pu [kN]"
GIRDERS = ["600,5,200,12,100,340", "600,6,200,12,100,352", "800,6,250,15,150,331"]


def make_table(*loads, unit="kN"):
    rows = [f"G{n + 1},interior,{GIRDERS[n]},{load}" for n, load in enumerate(loads)]
    return "\n".join([HEADER.replace("kN", unit), *rows])


def validate_table(directory, text, *arguments, **keywords):
    (directory / "t.csv").write_text(text)
    return read_and_validate_specimens(directory / "t.csv", ReadOptions(), *arguments, **keywords)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (make_table(281, 85, 425), r"row 3.*G2, 85 kN, is 1/5\.\d of .* Is the unit kips\?"),
        (make_table(281, 377, 4250), r"row 4.*G3, 4250 kN, is \d\.\d times"),
        (make_table(63, 85, 96), r'"Pu \[kN\]": the failure loads are typically 1/5.*unit kips\?'),
        (make_table(281, 377, 425, unit="kips"), r"typically \d\.\d times.*Is the unit kN\?"),
        ("id,case,tw [mm],fy [MPa],Pu [kN]\nG1,interior,5,340,28", "G1, 28 kN, is 1/"),
    ],
)
def test_an_implausible_load_is_refused_until_it_is_accepted(tmp_path, text, message):
    with pytest.raises(InputError, match=f"{message}.*--accept implausible-load"):
        validate_table(tmp_path, text)
    file = validate_table(tmp_path, text, accept=["implausible-load"])
    assert list(file.messages.accepted) == ["implausible-load"]
    assert set(file.specimens.exclusion_reason) == {""}


def test_plausible_loads_need_no_option(tmp_path):
    messages = validate_table(tmp_path, make_table(281, 377, 425)).messages
    assert not messages.warnings and not messages.accepted


@pytest.mark.parametrize("code", ["duplicate", "implausible"])
def test_accepting_another_code_confirms_nothing(tmp_path, code):
    with pytest.raises(InputError, match="implausible-load"):
        validate_table(tmp_path, make_table(63, 85, 96), accept=[code])


def test_a_low_load_with_an_unknown_footnote_is_ambiguous(tmp_path):
    footnote = "\n\n* sulaužyti nepavyko"
    with pytest.raises(InputError, match=r"G2 has the footnote.*--accept remark"):
        validate_table(tmp_path, make_table(281, "220*", 425) + footnote)
    assert len(validate_table(tmp_path, make_table(281, "377*", 425) + footnote).specimens) == 3
    assert (
        len(validate_table(tmp_path, make_table(281, "220*", 425) + "\n* retested").specimens) == 3
    )


@pytest.mark.slow
def test_published_loads_are_plausible_and_most_are_not_in_kips(archive):
    tests = archive.specimens.query("role == 'fit' and evidence == 'test'")
    ratio = tests.failure_load_kn / estimate_reference_load_kn(tests)
    assert ratio.between(1 / 3, 3).mean() > 0.99
    assert (ratio / 4.448 < 1 / 3).mean() > 0.85


@pytest.mark.slow
def test_only_a_test_that_would_be_fitted_twice_is_refused(published, tmp_path):
    rows = ["A,interior,500,4,,,,355,426", "B,interior,558,8,150,16,37.5,305,652"]
    arguments = tmp_path, "\n".join([HEADER, *rows]), published / "data/raw", "lab"
    with pytest.raises(InputError, match=r"row 2: A .* 1VPL450 in chacon-2013.*--accept duplicate"):
        validate_table(*arguments)
    assert not validate_table(*arguments, role="check").messages.warnings


@pytest.mark.slow
def test_a_campaign_that_was_edited_is_searched_as_it_stands(study):
    path = study / "data/raw/chacon-2013/table-a.1.csv"
    path.write_text(path.read_text().replace(",95.77,", ",74.86,"))
    with pytest.raises(InputError, match="1VPL450 in chacon-2013"):
        validate_table(study, f"{HEADER}\nA,interior,500,4,,,,355,333", study / "data/raw")


def test_piped_formulas_are_guarded_and_plain_ids_are_not(tmp_path):
    guarded = ["=HYPERLINK(A1)", "+SUM(A1)", "-2+3+cmd|x!A0", "@SUM(A1)", "=A1"]
    plain = ["-A1", "+5", "-1.5e+3", "@B 2", "G=1"]
    rows = [f"{name},interior,{GIRDERS[0]},281" for name in guarded + plain]
    (tmp_path / "t.csv").write_text("\n".join([HEADER, *rows]))
    for command in ("check", "predict"):
        ids = run_command(command, tmp_path / "t.csv").table.specimen_id.unique()
        assert list(ids) == [f"'{name}" for name in guarded] + plain


@pytest.mark.slow
def test_check_names_the_programmes_outside_its_piped_table():
    result = run_command("check", FIXTURES / "hard-tables/programme-first-row.csv")
    assert "Programme Lab North: G1 and G2\nProgramme Lab South: G3 and G4\n" in result.err
    assert "programme" not in result.table and len(result.table) == 4


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.slow
def test_check_fits_a_terminal_and_shows_every_value(tmp_path):
    name = "A very long name for a girder that was tested twice"
    (tmp_path / "t.csv").write_text(
        f"{HEADER},Lab,a [mm],L [mm],k [mm],E [GPa],M [kNm],failure mode,Mp [kNm],Valid\n"
        f"{name},ETF,{GIRDERS[0]},128.5,North,1234,5678,17,205,9.5,{'buckling ' * 20},8,yes"
    )
    with redirect_stdout(screen := Terminal()), redirect_stderr(screen):
        check.run_check(tmp_path / "t.csv")
    text = screen.getvalue()
    assert max(map(len, text.splitlines())) <= 100 and "Warning: " in text
    assert {"North:", "1234", "5678", "205000", "128.5", "9.5", "opposite"} <= set(text.split())


def test_the_help_has_examples():
    assert "patchload check tests.xlsx --sheet" in run_command("check", "--help").out
