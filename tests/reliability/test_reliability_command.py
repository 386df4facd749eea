"""``reliability``, ``assess`` and the stored tables quote the same figures."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest

import patchload
from support.commands import run_command

CASE = ["code", "load_case"]


class TerminalStream(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def read_table(built, monkeypatch):
    """Make the built study the working directory, and return a reader of its published tables."""
    monkeypatch.chdir(built)
    return lambda name: pd.read_csv(
        built / f"reports/tables/{name}.csv", keep_default_na=False, na_values=[""]
    )


def test_piped_reliability_is_the_stored_verdicts(read_table):
    expected = read_table("verdicts").query("scope == 'all'").reset_index(drop=True)
    assert len(expected) == 12
    pd.testing.assert_frame_equal(run_command("reliability").table, expected)


@pytest.mark.parametrize(
    ("formula", "code", "limit_state"),
    [
        ("aisc360_16_crippling", "aisc360", "crippling"),
        ("en1993_1_5_2006", "en1993_1_5", "transverse"),
    ],
)
def test_assess_gives_a_limit_state_its_row_of_factors(read_table, formula, code, limit_state):
    row = read_table("factors").set_index([*CASE, "limit_state"]).loc[code, "end", limit_state]
    table = run_command("assess", formula, "--against", code, "--load-case", "end").table
    actual = table[table.subset == "test/end"].set_index("quantity")
    assert list(actual.loc["factor_needed", "value":]) == list(row["factor_needed":"factor_high"])
    assert list(actual.loc["beta_code", "value":]) == [row.beta, row.beta_low, row.beta_high]
    for name in ("factor_from_tests", "probability_below_target"):
        assert actual.value[name] == row[name]


def test_assess_gives_a_scope_its_row_of_verdicts(read_table):
    row = read_table("verdicts").set_index([*CASE, "scope"]).loc["aisc360", "end", "rolled"]
    arguments = "aisc360_16_governing", "--load-case", "end", "--scope", "rolled"
    table = run_command("assess", *arguments).table.set_index(["subset", "quantity"])
    assert table.value["test/end", "beta_code"] == row.beta
    assert table.value["test/end", "n_code"] == row.n


@pytest.mark.parametrize(
    ("code", "load_case", "option"),
    [
        ("aisc360", "end", "new_factor"),
        ("en1993_1_5", "interior", "refitted_constants"),
        ("as4100", "opposite", "new_clause"),
    ],
)
def test_the_command_of_an_option_reproduces_its_beta(read_table, code, load_case, option):
    row = read_table("recommendations").set_index([*CASE, "option"]).loc[code, load_case, option]
    table = run_command(*shlex.split(row.command)[1:]).table.set_index("quantity")
    assert table.value["beta_amended_code"] == row.beta


def test_the_change_in_strength_is_that_of_assess(read_table):
    row = (
        read_table("recommendations")
        .set_index([*CASE, "option"])
        .loc["csa_s16", "end", "new_clause"]
    )
    beams = patchload.assess(
        row.expression, load_cases="end", against="csa_s16", phi=row.factor
    ).beams
    assert beams.ratio.median() - 1 == pytest.approx(row.median_strength_change, abs=1e-4)


def test_a_change_is_recommended_only_for_a_miss_and_reaches_the_target(read_table):
    options, verdicts = (
        read_table("recommendations"),
        read_table("verdicts").query("scope == 'all'"),
    )
    assert set(options.groupby(CASE).recommended.agg(["size", "sum"]).itertuples(False)) == {(4, 1)}
    changes = options[options.option != "no_change"]
    assert (changes.beta >= changes.target).all()
    assert list(options.beta[options.option == "no_change"]) == list(verdicts.beta)
    misses = pd.concat([verdicts, read_table("factors")]).query("verdict == 'misses'")
    assert set(changes[changes.recommended].groupby(CASE).groups) == set(
        misses.groupby(CASE).groups
    )


def test_each_verdict_follows_from_the_stored_sensitivities(read_table):
    sensitivities = read_table("sensitivities").query("sets_verdict")
    key = [*CASE, "limit_state"]
    extremes = sensitivities.groupby(key).probability_below_target.agg(["min", "max"])
    verdicts = read_table("verdicts").query("scope == 'all'").assign(limit_state="all")
    rows = pd.concat([verdicts, read_table("factors")]).join(extremes, on=key)
    expected = np.select([rows["min"] > 0.95, rows["max"] < 0.05], ["misses", "meets"], "undecided")
    assert list(rows.verdict) == list(expected)


def test_the_groups_of_a_variable_add_up_to_the_whole(read_table):
    groups = read_table("beta-by-group").query(
        "code == 'aisc360' and load_case == 'end' and limit_state == 'all' "
        "and variable == 'bearing_length_mm'"
    )
    whole = read_table("verdicts").set_index([*CASE, "scope"]).loc["aisc360", "end", "all"]
    assert groups.case_count.sum() == whole.case_count
    assert (
        groups.beta[groups.is_lowest].item() == groups.beta.min() < whole.beta < groups.beta.max()
    )


def test_other_readings_of_the_end_tests_match_a_separate_program(read_table):
    rows = read_table("verdict-assumptions").query("code == 'en1993_1_5' and load_case == 'end'")
    rows = rows.set_index("assumption")
    usual = read_table("verdicts").set_index([*CASE, "scope"]).loc["en1993_1_5", "end", "all"]
    assert {"flange_width", "overhang", "nominal_yield", "span"} < set(rows.index)
    # Eq. 6.10 lifts the five tests with a long overhang above their design resistance.
    assert rows.below_design["reading"] == usual.below_design - 5
    assert (rows.n["span"], rows.below_design["span"]) == (usual.n - 7, usual.below_design - 7)


def test_a_proposals_factor_in_beams_csv_is_that_of_assess(read_table):
    rows = read_table("beams").query("rule == 'example_crippling' and situation == 'interior'")
    table = run_command("assess", "example_crippling").table.set_index("quantity")
    assert list(rows.factor_from) == ["stated", "needed"]
    assert list(rows.factor) == [0.75, round(table.value["factor_needed"], 2)]


@pytest.mark.parametrize(
    "arguments", [[], ["--formula", "aisc360_16_crippling", "--formula", "example_crippling"]]
)
def test_a_terminal_gets_names_and_intervals_in_100_columns(read_table, arguments):
    result = run_command("reliability", *arguments, stream=TerminalStream)
    row = read_table("factors").set_index([*CASE, "limit_state"]).loc["aisc360", "end", "crippling"]
    assert f"{row.factor_from_tests:.2f}" in result.out and "_" not in result.out
    assert max(map(len, result.out.splitlines())) <= 100
