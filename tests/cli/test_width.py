"""On a terminal, long names and errors stay within 100 columns, or a narrower window."""

import pytest

from support.commands import replace_in_file
from support.studies import keep_campaigns
from support.terminal import get_max_line_width, run_in_window, run_on_pty

LONG_NAME = "Girder-of-the-third-series-with-a-longitudinal-stiffener-" * 3
DOUBLE_WIDTH_NAME = "試験体" * 30
TABLE = f"""specimen,programme,case,hw [mm],tw [mm],tf [mm],lb [mm],fyw [MPa],Pu [kN],{LONG_NAME}
{LONG_NAME},{DOUBLE_WIDTH_NAME},interior,500,4,10,100,355,190,x
{DOUBLE_WIDTH_NAME},{LONG_NAME},end,500,4,10,100,355,90,y
"""
RECORD = f"specimen_id,Load [kN],{LONG_NAME}web [mm]\n" + "".join(
    f"{LONG_NAME},{load},{load / (220 - load):.4f}\n" for load in range(0, 191, 10)
)
PROPOSAL = "a_proposal_with_the_longest_id_that_a_study_will_take_for_it"


@pytest.fixture(autouse=True)
def _write_long_names(study):
    keep_campaigns(study, "elgaaly-1983-interior")
    (study / "long.csv").write_text(TABLE, encoding="utf-8")
    (study / "record.csv").write_text(RECORD, encoding="utf-8")
    replace_in_file(study / "params.yaml", "example_crippling", PROPOSAL)
    replace_in_file(study / "params.yaml", "Example proposal", "A long title " * 12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "columns", "arguments"),
    [
        (0, 200, ["check", "long.csv"]),
        (0, 80, ["check", "long.csv", "--display-units", "us"]),
        (0, 200, ["predict", "long.csv", "--all"]),
        (0, 80, ["predict", "long.csv", "--formula", PROPOSAL]),
        (0, 200, ["add", "long.csv", "--name", "a" * 60, "--readings", "record.csv"]),
        (0, 200, ["southwell", "record.csv"]),
        (0, 200, ["formulas"]),
        (0, 200, ["assess", PROPOSAL]),
        (0, 200, ["reliability", "--formula", PROPOSAL]),
        (0, 200, ["init", LONG_NAME]),
        (1, 200, ["check", f"{LONG_NAME}.csv"]),
        (1, 200, ["predict", "long.csv", "--formula", LONG_NAME]),
        (1, 200, ["assess", "tw * " * 30 + "+ unknown"]),
        (2, 200, ["predict", "long.csv", "--display-units", LONG_NAME]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else None,
)
def test_nothing_is_wider_than_the_window(code, columns, arguments):
    result = run_in_window(*arguments, columns=columns)
    output = f"{result.out}\n{result.err}"
    assert result.code == code, output
    assert get_max_line_width(output) <= min(columns, 100), output


@pytest.mark.slow
def test_a_new_process_finds_the_width_of_its_terminal():
    code, output = run_on_pty("predict", "long.csv", "--formula", PROPOSAL, columns=80)
    assert code == 0, output
    assert 60 < get_max_line_width(output) <= 80, output
