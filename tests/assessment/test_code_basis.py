"""One β and one factor, in the terms of the code that a formula is set against."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

import patchload as api
from support.commands import run_command

pytestmark = pytest.mark.slow

CLAUSE = "0.8*tw^2*sqrt(E*fyw*tf/tw)"
CODE_QUANTITIES = ["factor_needed", "factor_from_tests", "beta_code", "beta_amended_code"]
CODE_QUANTITIES += ["probability_below_target", "n_code", "below_design"]
INTERVAL = ["value", "ci_low", "ci_high"]


def index_summary(assessment):
    return assessment.summary.set_index(["subset", "quantity"]).sort_index()


def get_summary_text(assessment):
    return " ".join(str(assessment).partition("In short")[2].split())


def read_code_rows(study, name, code):
    table = pd.read_csv(study / f"reports/tables/{name}.csv").query("code == @code")
    return table.query("scope == 'all'") if "scope" in table else table


def assert_same(actual, expected):
    np.testing.assert_allclose(np.array(actual, float), np.array(expected, float), rtol=2e-4)


@pytest.mark.parametrize(
    ("code", "formula", "limit_state"),
    [
        ("aisc360", "aisc360_16_crippling", "crippling"),
        ("csa_s16", "csa_s16_yielding", "yielding"),
        ("en1993_1_5", "en1993_1_5_2006", "transverse"),
        ("as4100", "as4100_2020_buckling", "buckling"),
    ],
)
def test_a_codes_limit_state_has_the_reports_factor_even_when_written_as_a_clause(
    built, code, formula, limit_state
):
    """The clause is a proposal, so it reaches the figures by the other path."""
    kind = "governing" if limit_state == "transverse" else limit_state
    clause = f"1 * {formula}; limit state: {kind}"
    cases = ["interior", "end"]
    both = api.assess([formula, clause], load_cases=cases, against=code, study=built).summary
    rows = read_code_rows(built, "factors", code).query("limit_state == @limit_state")
    rows = rows[rows.load_case.isin(cases)]
    assert list(rows.load_case) == cases
    for row in rows.itertuples():
        own = both[both.subset == f"test/{row.load_case}"].set_index(["formula", "quantity"])
        for name in (formula, clause):
            needed = [row.factor_needed, row.factor_low, row.factor_high]
            assert_same(own.loc[(name, "factor_needed"), INTERVAL], needed)
            assert_same(own.value[name, "factor_from_tests"], row.factor_from_tests)
            # Near an end CSA S16 takes the end's φ, where a clause has one φ for all its tests.
            if (name, code, row.load_case) != (clause, "csa_s16", "interior"):
                assert_same(own.value[name][["n_code", "beta_code"]], [row.n, row.beta])


@pytest.mark.parametrize(
    ("code", "formula"),
    [
        ("aisc360", "aisc360_16_governing"),
        ("csa_s16", "csa_s16_governing"),
        ("en1993_1_5", "en1993_1_5_2006"),
        ("as4100", "as4100_2020_governing"),
    ],
)
def test_a_whole_code_has_the_reports_verdict(built, code, formula):
    assessment = api.assess(formula, load_cases="interior,end", against=code, study=built)
    piped, text = index_summary(assessment), get_summary_text(assessment)
    for row in (
        read_code_rows(built, "verdicts", code).query("load_case != 'opposite'").itertuples()
    ):
        beta = piped.loc[(f"test/{row.load_case}", "beta_code"), INTERVAL]
        assert_same(beta, [row.beta, row.beta_low, row.beta_high])
        assert re.search(rf"Of {row.n} tests[^.]*, {row.below_design} failed below", text)
        assert f"β is {row.beta:.1f} (" in text
        assert code == "en1993_1_5" or f"resistance times {row.multiplier:.2f} (" in text
    assert text.count("β is") == 2
    limit_states = read_code_rows(built, "factors", code).query("load_case != 'opposite'")
    needed = piped.xs("factor_needed", level="quantity").value.dropna()
    assert_same(sorted(needed), sorted(limit_states.factor_needed.dropna()))


def test_the_eurocode_is_answered_with_gamma_m(study, archive):
    """γM* = exp(kd Q + Q²/2) / (b × the bias of the properties): EN 1990, D8.2."""
    options = {"load_cases": "end", "brief": "ballot.html"}
    assessment = api.assess("en1993_1_5_2006", gamma_m=1.25, **options)
    page = (study / "ballot.html").read_text(encoding="utf-8")
    assert "φ" not in str(assessment) + page
    assert "At γM = 1.25" in get_summary_text(assessment)
    assert re.search(r"Ketchum & Draffin supplies \d+ of those", get_summary_text(assessment))

    ends = archive.specimens.query("load_case == 'end' and evidence == 'test'")
    ratios = 1 / api.predict(ends, "en1993_1_5_2006").predicted_over_test
    terms = api.reliability(ends, "en1993_1_5_2006").query("subset == 'test/end'")
    v_rt = terms.query("method == 'en1990' and quantity == 'v_rt'").value.item()
    q = np.sqrt(np.log1p(np.expm1(np.log(ratios).var()) + v_rt**2))
    piped = index_summary(assessment).value["test/end"]
    yield_bias = 1.20**0.5  # the load goes about as the root of the yield stress
    expected = np.exp(3.04 * q + q**2 / 2) / ratios.mean() / yield_bias
    assert piped.factor_from_tests == pytest.approx(expected, rel=0.02)

    at_that_factor = api.assess("en1993_1_5_2006", gamma_m=piped.factor_needed, load_cases="end")
    assert index_summary(at_that_factor).value["test/end", "beta_code"] == pytest.approx(
        3.8, abs=5e-3
    )


def test_the_released_quantities_do_not_depend_on_the_code(study):
    aisc, csa = (
        index_summary(api.assess(CLAUSE, phi=0.75, against=code)) for code in ("aisc", "csa")
    )
    on_its_basis = aisc.index.isin(CODE_QUANTITIES, 1)
    pd.testing.assert_frame_equal(aisc[~on_its_basis], csa[~on_its_basis])
    assert (aisc.value != csa.value)["test/interior"][["factor_needed", "beta_code"]].all()


def test_a_scope_chooses_the_tests(built):
    options = {"load_cases": "end", "against": "en1993_1_5", "study": built}
    assessment = api.assess("en1993_1_5_2006", scope="practical", **options)
    verdicts = pd.read_csv(built / "reports/tables/verdicts.csv")
    row = verdicts.query("code == 'en1993_1_5' and load_case == 'end' and scope == 'practical'")
    thick = (
        api.load_archive(built).query("load_case == 'end' and evidence == 'test'").web_thickness_mm
    )
    piped = index_summary(assessment).value["test/end"]
    assert_same(piped[["n", "beta_code"]], [(thick >= 4).sum(), row.beta.item()])
    assert "Practical webs" in str(assessment)


def test_several_formulas_are_compared_on_the_same_tests(study, archive):
    with_span = "c * tw^2 * sqrt(E*fyw) * (L/hw)^0.01"
    outcome = run_command("assess", CLAUSE, with_span, "--constant", "c=1", "--brief", "b.html")
    table = outcome.table.query("subset == 'test/interior'").set_index(["formula", "quantity"])
    assert list(outcome.table) == ["subset", "quantity", *INTERVAL, "formula"]
    every = archive.specimens.query(
        "load_case == 'interior' and evidence == 'test' and role == 'fit'"
    )
    tests = every.dropna(subset="span_mm")
    assert table.value[CLAUSE, "n"] == table.value[with_span, "n"] == len(tests)
    assert f"lack {len(every) - len(tests)} tests" in outcome.err
    assert "c" in table.loc[with_span].index and "c" not in table.loc[CLAUSE].index

    def compute_error_difference(rows):
        ratios = (
            api.predict(rows, f).predicted_over_test for f in (CLAUSE, "aisc360_16_crippling")
        )
        first, second = (np.sqrt(np.mean(np.log(each) ** 2)) for each in ratios)
        return first - second

    value, low, high = table.loc[(CLAUSE, "error_difference"), INTERVAL]
    left_out = [
        compute_error_difference(tests[tests.laboratory != name]) for name in set(tests.laboratory)
    ]
    count = len(left_out)
    jackknife = t.ppf(0.975, count - 1) * np.sqrt((count - 1) * np.var(left_out))
    assert value == pytest.approx(compute_error_difference(tests), rel=1e-5)
    assert high - value == pytest.approx(value - low) and high - value >= 0.9999 * jackknife
    page = (study / "b.html").read_text(encoding="utf-8")
    assert re.search("Formula B</td><td>Formula A</td>.*<small>", page)


@pytest.mark.parametrize(("scaling", "direction"), [("/1000", "low"), ("*1000", "high")])
def test_a_formula_that_is_orders_of_magnitude_off_gets_no_verdict(study, scaling, direction):
    outcome = run_command("assess", CLAUSE + scaling, "--phi", 0.75, "--brief", "b.html")
    assert set(outcome.table.quantity) <= {"n", "mean", "cov", "n_out_of_scope"}
    with pytest.warns(UserWarning, match="1,000 times"):
        text = str(api.assess(CLAUSE + scaling, gamma_m=1.1))
    page = re.sub(r'src="[^"]*"', "", (study / "b.html").read_text(encoding="utf-8"))
    for output in (outcome.err, " ".join(text.split()), page):
        assert f"1,000 times too {direction}" in output
        assert re.findall("β|φ|γM|meets|misses|undecided|accurate", output) == []


def test_a_suspected_typo_in_the_expression_reaches_the_user(study):
    outcome = run_command("assess", "0.8*tw^2*sqrt(E*fyw)*(tf/tw)^1/2", "--brief", "b.html")
    assert "^(1/2)" in outcome.err and "^(1/2)" in (study / "b.html").read_text(encoding="utf-8")
