"""``patchload assess``: its numbers, its evidence, its terminal and its errors."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import patchload as api
from support.commands import FIXTURES, replace_in_file, run_command, run_python_process

CLAUSE = "c*tw^2*sqrt(E*fyw*tf/tw)"
PARTIAL_CLAUSE = "c * (1 - hw / (s * tw)) * tw^2 * sqrt(E * fyw)"
"""No positive load for a web more slender than s."""
ON_CODE_BASIS = {"n_code", "factor_needed", "beta_code", "factor_from_tests"}
ON_CODE_BASIS |= {"probability_below_target", "beta_amended_code"}
slow = pytest.mark.slow


def index_values(outcome):
    return outcome.table.set_index(["subset", "quantity"]).sort_index().value


def select_interior_tests(specimens, role="fit"):
    return specimens.query("evidence == 'test' and load_case == 'interior' and role == @role")


def compute_ratios_by_hand(tests, c):
    """Return predicted over test for ``CLAUSE``."""
    tw, tf, modulus = tests.web_thickness_mm, tests.flange_thickness_mm, tests.modulus_mpa
    load = c * tw**2 * np.sqrt(modulus.fillna(200_000) * tests.web_yield_mpa * tf / tw)
    return load / 1e3 / tests.failure_load_kn


def compute_geometric_mean(ratios):
    return np.exp(np.log(ratios).mean())


@slow
def test_the_piped_figures_are_those_worked_out_by_hand(study, archive):
    outcome = run_command("assess", CLAUSE, "--constant", "c=0.8", "--load-case", "interior")
    assert list(outcome.table) == ["subset", "quantity", "value", "ci_low", "ci_high"]
    piped, tests = index_values(outcome), select_interior_tests(archive.specimens)
    ratios, own = compute_ratios_by_hand(tests, 0.8), piped["test/interior"]
    held_out = pd.concat(
        ratios[tests.laboratory == name] / compute_geometric_mean(ratios[tests.laboratory != name])
        for name in tests.laboratory.unique()
    )
    assert set(own.index) == {"n", "mean", "cov", "cov_held_out", "c", "phi_needed"} | ON_CODE_BASIS
    assert own["n"] == len(tests)
    assert own["mean"] == pytest.approx(ratios.mean())
    assert own["cov"] == pytest.approx(ratios.std() / ratios.mean())
    assert own["c"] == pytest.approx(0.8 / compute_geometric_mean(ratios), rel=1e-4)
    assert own["cov_held_out"] == pytest.approx(held_out.std() / held_out.mean(), rel=1e-4)
    holdout = select_interior_tests(archive.specimens, "check").query(
        "twin == '' and doubtful == ''"
    )
    holdout = holdout[holdout.stiffener_position_mm.isna()]
    assert piped["check/interior", "mean"] == pytest.approx(
        compute_ratios_by_hand(holdout, 0.8).mean()
    )


@pytest.mark.parametrize(
    ("formula", "case", "fit"),
    [
        ("example_crippling", "interior", "example_crippling"),
        ("aisc360_16_crippling", "interior", "aisc_crippling_interior"),
        ("en1993_1_5_2006", "end", "en1993_end"),
    ],
)
def test_the_figures_are_those_of_a_rebuild(built, formula, case, fit):
    assessment = api.assess(formula, load_cases=case, study=built)
    summary, subset = assessment.summary.set_index(["subset", "quantity"]), f"test/{case}"
    interval = ["ci_low", "ci_high"]

    def read_published(name):
        return pd.read_csv(built / f"reports/tables/{name}.csv")

    def read_stored(name):
        return pd.read_parquet(built / f"data/processed/{name}.parquet")

    def assert_same(actual, expected):
        assert np.size(expected)
        np.testing.assert_allclose(np.array(actual, float), np.array(expected, float), rtol=2e-5)

    ratios = read_published("ratios").query("formula == @formula").set_index("subset")
    for name in assessment.summary.query("quantity == 'mean'").dropna(subset="value").subset:
        if "virtual" in name:
            continue
        figures = ["n", "mean", "cov"]
        assert_same(summary.value[name][figures], ratios.loc[name, figures])
    constants = read_published("calibration").query("fit == @fit").set_index("parameter")
    assert_same(summary.loc[subset].loc[constants.index], constants[["estimate", *interval]])
    (held_out,) = read_stored("calibrate/fits").query("fit == @fit").cov_held_out
    assert_same(summary.value[subset, "cov_held_out"], held_out)
    factors = read_published("reliability").query("formula == @formula and quantity == 'phi'")
    needed = summary.xs("phi_needed", level="quantity")
    exact = factors.query("method == 'exact'").set_index("subset")
    assert_same(needed, exact.loc[needed.index, ["value", *interval]])
    trends = read_stored("compare/trends").query("formula == @formula and subset == @subset")
    assert_same(assessment.trends[["slope", "p_holm"]], trends[["slope", "p_holm"]])


@slow
def test_outside_a_study_it_takes_the_published_archive_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    piped = index_values(run_command("assess", "aisc360_16_governing", "--load-case", "END"))
    assert piped["test/end", "n"] == len(api.load_archive().query("load_case == 'end'"))
    assert list(tmp_path.iterdir()) == []


@slow
def test_in_a_study_it_takes_its_campaigns_and_settings_as_they_stand(study, monkeypatch):
    before = index_values(run_command("assess", "example_crippling"))["test/interior"]
    (study / "data/processed").mkdir()
    (study / "data/processed/specimens.parquet").write_text("stale")
    replace_in_file(study / "params.yaml", "target_beta: 2.6", "target_beta: 3.5")
    monkeypatch.chdir(study / "data")
    stricter = index_values(run_command("assess", "example_crippling"))["test/interior"]
    assert stricter["phi_needed"] < 0.85 * before["phi_needed"]
    shutil.rmtree(study / "data/raw/chacon-2013")
    assert (
        index_values(run_command("assess", "example_crippling"))["test/interior", "n"]
        == before["n"] - 2
    )


@slow
def test_a_specimen_that_would_stop_a_rebuild_stops_it_too(study):
    table = study / "data/raw/elgaaly-1983-interior/appendix-1.csv"
    replace_in_file(table, "48.9,3.08,.039,28.0,", "48.9,3.08,.039,2800,")
    outcome = run_command("assess", "example_crippling")
    assert (outcome.code, outcome.out) == (1, "")
    assert "column web_yield_mpa" in outcome.err and "outside the physical range" in outcome.err


@slow
def test_tests_without_a_load_are_reported_beside_every_figure_and_join_the_refit(study, archive):
    tests = select_interior_tests(archive.specimens)
    predicted_count = int((tests.web_depth_mm / tests.web_thickness_mm < 155).sum())
    warning = f"no positive load for {len(tests) - predicted_count} of {len(tests)} tests"
    outcome = run_command("assess", PARTIAL_CLAUSE, "--constant", "c=2", "--constant", "s=155")
    own = index_values(outcome)["test/interior"]
    assert (own["n"], own["n_no_load"], own["n_refit"]) == (
        predicted_count,
        len(tests) - predicted_count,
        len(tests),
    )
    assert warning in outcome.err
    with pytest.warns(UserWarning, match="no positive load") as warned:
        text = str(api.assess(PARTIAL_CLAUSE, constants={"c": 2, "s": 155}, phi=0.75))
    assert warning in str(warned[0].message)
    sections = {part.split("\n")[0]: " ".join(part.lower().split()) for part in text.split("\n\n")}
    for title in (
        "Bias and scatter",
        "Factor needed",
        "Trends",
        "Most unsafe specimens",
        "In short",
    ):
        assert warning in sections[title], title


@slow
@pytest.mark.parametrize("formula", ["aisc360_16_crippling", "patchload_2026_interior"])
def test_the_terminal_has_names_and_fits_its_width(study, formula):
    text = str(api.assess(formula, load_cases="interior", against="EN 1993-1-5"))
    assert max(map(len, text.splitlines())) <= 100
    text = text.partition("For its own code")[0]
    assert re.findall(r"\w+_\w+|test/\w+|[a-z]+-\d{4}|\bnan\b", text) == []
    for words in ("Refitted constants", "γM = ", "Held-out campaigns", "Most unsafe specimens"):
        assert words in text
    assert "Real beams, against EN 1993-1-5" in text


@slow
def test_of_many_published_constants_only_an_amended_one_is_refitted(study):
    name, options = "germanou_1979_simplified", {"load_cases": "end"}
    assert "too many to fit together" in str(api.assess(name, **options))
    quantities = api.assess(name, constants={"z3": 1.234}, **options).summary.quantity
    assert [quantity for quantity in quantities if quantity.startswith("z")] == ["z3"]


@slow
def test_a_code_is_compared_on_the_same_tests(study, archive):
    codes = api.assess("c * fyw * tw * L", constants={"c": 0.1}).codes
    beside = codes.query("subset == 'test/interior' and rule == 'aisc360_16_crippling'").iloc[0]
    with_span = select_interior_tests(archive.specimens).dropna(subset="span_mm")
    assert beside.n == len(with_span) < len(select_interior_tests(archive.specimens))
    alone = api.predict(with_span, "aisc360_16_crippling").predicted_over_test
    assert beside.rule_mean == pytest.approx(alone.mean())


@slow
def test_a_rule_written_another_way_is_neither_a_gain_nor_a_loss(study):
    codes = api.assess("sqrt(aisc360_16_crippling^2) / 3 * 3").codes
    assert set(codes.query("rule == 'aisc360_16_crippling'").verdict) == {"same"}


@slow
def test_an_amended_code_changes_real_beams_and_the_code_itself_does_not(study):
    options = {"load_cases": "end", "against": "en1993_1_5"}
    assert (api.assess("en1993_1_5_2006", **options).beams.ratio == 1).all()
    amended = api.assess("en1993_1_5_2006", constants={"reduction": 0.6}, **options)
    assert amended.beams.ratio.max() == pytest.approx(0.6 / 0.5, rel=1e-4)


@slow
@pytest.mark.filterwarnings("ignore::UserWarning:.*test_command")
@pytest.mark.parametrize("kept", ["chacon-2013", "le-2023", "witte", "lab-2026"])
def test_a_study_of_one_campaign_has_a_brief(study, kept):
    shutil.copytree(FIXTURES / "format-1/lab-2026", study / "data/raw/lab-2026")
    for campaign in (study / "data/raw").iterdir():
        if campaign.name != kept:
            shutil.rmtree(campaign)
    replace_in_file(study / "params.yaml", "units: si", "units: us")
    cases = ["interior", "end", "opposite"]
    text = str(api.assess(CLAUSE, constants={"c": 0.8}, load_cases=cases, phi=0.75, brief="b.html"))
    assert re.findall(r"\bnan\b|\bmm\b|\bkN\b|\bMPa\b", text) == []
    assert "Limits of the evidence" in (study / "b.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["aisc360_crippling"], "Is it aisc360_16_crippling"),
        (["example_crippling_refit"], "is a refit"),
        ([CLAUSE], "as in --constant c=1"),
        (["tw * fyw"], "must be a force"),
        (["ly = lb + fyw; ly * tw * fyw"], "The term ly: 'lb + fyw' mixes"),
        (["__import__('os').system('ls')"], "is not allowed"),
        (["tw^2 * fyw; bending: linear"], "bending: "),
        ([CLAUSE, "--constant", "c=0,8"], "with a decimal point"),
        ([CLAUSE, "--constant", "c=nan"], "is not a number"),
        ([CLAUSE, "--constant", "c=1", "--constant", "c=2"], "given twice"),
        ([CLAUSE, "--constant", "c=1", "--constant", "c2=2"], "c2 is not used"),
        (["example_crippling", "--constant", "c=1"], "its constants: c1, c2, c3"),
        (["example_crippling", "--load-case", "end"], "is for interior loads"),
        (["example_crippling", "--load-case", "middle"], "not one of interior, end, opposite"),
        (["example_crippling", "--phi", "75"], "Write a fraction"),
        (["example_crippling", "--against", "a"], "not one of aisc360, csa_s16"),
        (["example_crippling", "--gamma-m", "110"], "such as 1.1"),
        (["example_crippling", "--gamma-m", "1.1", "--phi", "0.9"], "are both given"),
        (["example_crippling", "--gamma-m", "1.1", "--against", "csa"], "CSA S16 has a φ"),
        (["example_crippling", "--scope", "roled"], "practical"),
        (["example_crippling", "tw^2*fyw", "--constant", "c=1"], "is in none of the formulas"),
        (["example_crippling", "--brief", "params.yaml"], "must end in .html"),
    ],
)
def test_an_invalid_argument_is_named_with_a_hint(arguments, message):
    outcome = run_command("assess", *arguments)
    assert (outcome.code, outcome.out) == (1, "") and message in outcome.err


def test_the_examples_in_the_help_run(study):
    lines = run_command("assess", "--help").out.partition("Arguments:")[0]
    examples = re.findall(r"patchload (assess .*?)\n\s*\n", lines.partition("\n")[2], re.S)
    assert len(examples) >= 3
    for example in examples:
        assert len(run_command(*shlex.split(example)).table)


@slow
def test_without_a_brief_no_heavy_library_is_loaded(tmp_path):
    script = (
        "import sys, patchload; patchload.assess('example_crippling'); "
        "print(*{'matplotlib', 'great_expectations', 'jinja2'} & set(sys.modules))"
    )
    result = run_python_process("-c", script, cwd=tmp_path)
    assert (result.returncode, result.stdout.strip()) == (0, ""), result.stderr
