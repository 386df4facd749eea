"""The comparison on common tests, the paired interval, and the nested choice of a form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from patchload.analysis.comparison import NESTED_CHOICE_ID, build_comparison_table
from patchload.analysis.fitting import form_selection as rule
from patchload.analysis.fitting import form_selection as study
from patchload.analysis.fitting.fits import run_fit
from patchload.analysis.fitting.form_selection import find_common_rows, select_form
from patchload.analysis.fitting.settings import CalibrationSettings, FitSpec
from patchload.analysis.grouping import compute_log_error, compute_paired_difference
from patchload.analysis.predictions import PredictionSet, build_recommended_formulas
from patchload.analysis.ratio_statistics import ComparisonSettings, compute_cov
from patchload.analysis.subsets import StatisticsSettings, build_holdout_subsets, build_subsets
from patchload.formulas.registry import CandidateForm, get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.schema.derived_fields import derive_fields
from support.release import RELEASE
from support.specimens import make_girder

SETTINGS, CALIBRATION = ComparisonSettings(), CalibrationSettings(resamples=50)
CRIPPLING = "aisc360_16_crippling"
BARE, BENT = CandidateForm(CRIPPLING), CandidateForm(CRIPPLING, "plastic")
SCALED = CandidateForm(CRIPPLING, "plastic", "factor")


def make_synthetic_tests(form, factor=1.0, n=48, programmes="abcd", scatter=0.002, unbiased=True):
    rng = np.random.default_rng(3)
    tests = make_girder(
        tw=rng.uniform(3, 8, n),
        tf=rng.uniform(6, 20, n),
        bf=rng.uniform(100, 300, n),
        lb=rng.uniform(20, 300, n),
        z=rng.uniform(200, 2500, n),
        programme=list(programmes),
    )
    formula = form.get_formula({"factor": factor})
    noise = pd.Series(rng.normal(0, scatter, n))
    if unbiased:
        noise -= noise.groupby(tests.programme).transform("mean")
    kn = formula(Specimens.from_frame(tests)) / 1e3 * np.exp(noise)
    return tests.assign(failure_load_kn=kn, role="fit", twin="", odd_group="", doubtful="")


def run_selection(tests):
    return select_form("interior", tests, SETTINGS, CALIBRATION)


def test_error_counts_bias_as_well_as_scatter():
    assert compute_log_error(np.exp([0.3, 0.3, np.nan])) == pytest.approx(0.3)
    assert compute_log_error(np.exp([0.7, -0.1])) == pytest.approx(0.5)  # bias 0.3, scatter 0.4


def test_the_paired_interval_is_the_jackknife_over_programmes():
    rng = np.random.default_rng(0)
    first, second = np.exp(rng.normal(0, [[0.1], [0.3]], (2, 30)))
    codes = np.arange(30) % 5
    omitted = [
        compute_log_error(first[codes != k]) - compute_log_error(second[codes != k])
        for k in range(5)
    ]
    standard_error = np.sqrt(4 / 5 * np.sum((omitted - np.mean(omitted)) ** 2))
    value = compute_log_error(first) - compute_log_error(second)
    result = compute_paired_difference(first, second, codes[None])
    assert (result.low, result.high) == pytest.approx(
        stats.t.interval(0.95, 4, value, standard_error)
    )
    assert result.verdict == "gain"


def test_an_advantage_in_one_programme_alone_is_no_gain():
    codes = np.arange(60) % 6
    first = np.full(60, 1.1)
    second = np.where(codes == 0, 2.0, first)
    assert compute_paired_difference(first, second, codes[None]).verdict == "undecided"
    assert compute_paired_difference(first, second, np.arange(60)[None]).verdict == "gain"


def test_row_missing_from_high_coverage_formula_is_not_common():
    whole, wide, narrow = np.ones((3, 10))
    wide[0], narrow[5:] = np.nan, np.nan
    rows = find_common_rows([whole, wide, narrow], np.ones(10, dtype=bool), 0.9)
    assert list(rows) == [False] + [True] * 9


def test_the_rule_takes_the_simplest_form_that_is_not_clearly_worse():
    clusters = np.arange(40)[None] % 4
    best = np.exp(np.resize([0.1, -0.1, 0.1], 40))
    worse_in_one = np.where(clusters[0] == 0, best**1.5, best**0.95)
    assert rule.recommend_form({BARE: best**3, BENT: worse_in_one, SCALED: best}, clusters) == BENT
    assert rule.recommend_form({BARE: best**3, BENT: best**2, SCALED: best}, clusters) == SCALED


@pytest.mark.slow
@pytest.mark.parametrize(("form", "factor"), [(BARE, 1), (BENT, 1), (SCALED, 1.3)])
def test_generating_form_is_recommended(form, factor):
    choice = run_selection(make_synthetic_tests(form, factor))
    (formula,) = build_recommended_formulas(study.build_form_table([choice])).values()
    assert choice.recommended == form and set(choice.chosen_in_folds) == {form}
    assert formula.constants.get("factor", 1) == pytest.approx(factor, abs=0.02)
    assert (formula.id, formula.phi) == ("recommended-interior", {})


@pytest.mark.slow
def test_the_nested_prediction_is_that_of_a_choice_made_without_the_programme():
    tests = make_synthetic_tests(
        SCALED, 1.05, n=60, programmes="abcde", scatter=0.15, unbiased=False
    )
    choice = run_selection(tests)
    for programme, form in zip("abcde", choice.chosen_in_folds, strict=True):
        omitted = np.asarray(choice.tests.programme == programme)
        without = run_selection(tests[tests.programme != programme])
        formula = without.recommended.get_formula(without.trials[without.recommended].constants)
        subset = choice.tests[omitted]
        expected = formula(Specimens.from_frame(subset)) / 1e3 / subset.failure_load_kn
        assert form == without.recommended
        np.testing.assert_allclose(choice.nested[omitted], expected, rtol=2e-3)


@pytest.mark.slow
def test_fitted_form_matches_its_refit():
    tests, form = (
        make_synthetic_tests(BENT, scatter=0.1),
        CandidateForm("patchload_2026_interior", fitted="constants"),
    )
    spec = FitSpec(formula=form.rule, load_case="interior")
    refit = run_fit("own", spec, get_catalogue()[form.rule], tests, CALIBRATION, diagnose=False)
    trial = run_selection(tests).trials[form]
    assert trial.constants == refit.constants
    np.testing.assert_array_equal(trial.held_out, refit.residuals.held_out)


def test_too_few_tests_give_no_recommendation():
    assert run_selection(make_synthetic_tests(BENT, n=SETTINGS.min_n - 1)) is None
    assert build_recommended_formulas(study.build_form_table([])) == {}


def build_comparison(specimens, formulas, subset="test/interior"):
    tests = specimens.query("role == 'fit' and evidence == 'test' and load_case == 'interior'")
    choices = [run_selection(tests)]
    table = build_comparison_table(
        PredictionSet.compute(specimens, formulas),
        study.build_form_table(choices),
        study.build_form_predictions(choices, specimens),
        build_subsets(specimens, StatisticsSettings()),
        build_holdout_subsets(specimens),
        SETTINGS,
    )
    return (table[table.subset == subset] if subset else table).set_index("formula")


@pytest.fixture(scope="module")
def interior(archive):
    return build_comparison(
        archive.specimens[archive.specimens.load_case == "interior"], get_catalogue()
    )


@pytest.mark.slow
def test_the_five_tests_without_a_span_disqualify_no_formula(interior):
    assert set(interior.n) == {162} and set(interior.n_subset) == {167}
    assert interior["rank"][["germanou_1979", "en1993_1_5_2006_bending"]].notna().all()
    assert interior.dropna(subset="rank").error.round(6).is_monotonic_increasing
    assert pd.isna(interior["rank"][NESTED_CHOICE_ID])
    assert not {"aisc_1979_yielding", "patchload_2026_interior"} & set(interior.index)


@pytest.mark.slow
def test_holdout_statistics_match_independent_calculation(interior):
    row = interior.loc[CRIPPLING]
    assert (row.check_n, row.check_odd_out_n) == (195, 157)
    assert (row.check_mean, row.check_odd_out_mean) == pytest.approx((1.15, 1.11), abs=0.005)
    assert (row.check_cov, row.check_odd_out_cov) == pytest.approx((0.284, 0.175), abs=0.002)


@pytest.mark.parametrize(
    ("form", "expected"),
    [(BENT, 0.165), (CandidateForm("roberts_1981_crippling", "skaloud"), 0.159)],
)
def test_interaction_forms_match_independent_calculation(form, expected):
    """That count was made on release 1.0's 167 interior tests."""
    released = derive_fields(pd.read_parquet(RELEASE / "specimens.parquet"))
    tests = released.query("load_case == 'interior' and campaign != 'lab-2026'")
    predicted_kn = form.get_formula()(Specimens.from_frame(tests)) / 1e3
    assert len(tests) == 167
    assert compute_cov(predicted_kn / tests.failure_load_kn.to_numpy()) == pytest.approx(
        expected, abs=5e-4
    )


@pytest.mark.slow
def test_incomplete_proposal_is_unranked_and_changes_no_other_row():
    tests, base = make_synthetic_tests(BENT), get_catalogue()[CRIPPLING]

    def predict_with_gap(s, **constants):
        return np.where(np.arange(len(s)) == 0, -1.0, base.function(s, **constants))

    proposal = replace(
        base, id="gap", function=predict_with_gap, origin="proposal", current_code=False
    )
    table = build_comparison(tests, get_catalogue() | {"gap": proposal})
    assert pd.isna(table["rank"]["gap"]) and table.n["gap"] == 47
    assert table.n[CRIPPLING] == 48
    ratios = base(Specimens.from_frame(tests)) / 1e3 / tests.failure_load_kn.to_numpy()
    assert table["cov"][CRIPPLING] == pytest.approx(compute_cov(ratios))


@pytest.mark.slow
def test_special_girders_are_ranked_separately():
    tests = make_synthetic_tests(BENT, scatter=0.1)
    stiffener = {"stiffener_position_mm": 80, "stiffener_width_mm": 60, "stiffener_thickness_mm": 6}
    others = [
        tests.assign(campaign="stiffened", failure_load_kn=500.0, **stiffener),
        tests.head(5).assign(campaign="stainless", material="stainless", failure_load_kn=5.0),
    ]
    separate_result = build_comparison(tests, get_catalogue())
    table = build_comparison(
        pd.concat([tests, *others], ignore_index=True), get_catalogue(), subset=None
    )
    whole = table[table.subset == "test/interior"]
    pd.testing.assert_frame_equal(
        whole[["rank", "n", "error"]], separate_result[["rank", "n", "error"]]
    )
    assert set(whole.n_other_girders) == {53}
    stiffened = table[table.subset == "test/interior/girder=stiffened"]
    assert stiffened.n["en1993_1_5_2006"] == 48 and CRIPPLING not in stiffened.index
