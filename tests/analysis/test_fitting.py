"""Fits to synthetic tests with known constants, and to the archive."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from statsmodels.regression.mixed_linear_model import MixedLM

import patchload
from patchload.analysis.fitting.fits import run_fit
from patchload.analysis.fitting.settings import CalibrationSettings, FitSpec
from patchload.analysis.fitting.tables import build_fit_tables
from patchload.analysis.fitting.uncertainty import estimate_variance_components
from patchload.analysis.grouping import group_by_labels
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.library.aisc_extensions import calculate_flange_reserve
from patchload.formulas.proposals import Proposal, build_proposal_formulas
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from support.specimens import make_girder

FORMULAS, QUICK = get_catalogue(), CalibrationSettings(resamples=300)
ROBERTS = "roberts_1981_crippling"


def make_synthetic_tests(formula, truth, seed=0, between=0.05, within=0.08, n=64):
    rng = np.random.default_rng(seed)
    tests = make_girder(
        tf=rng.uniform(4, 16, n), lb=rng.uniform(0, 300, n), programme=list("abcdefgh")
    )
    scatter = np.exp(np.resize(rng.normal(0, between, 8), n) + rng.normal(0, within, n))
    return tests.assign(
        failure_load_kn=FORMULAS[formula](Specimens.from_frame(tests), **truth) / 1e3 * scatter
    )


def refit_formula(formula, tests, diagnose=True, **spec):
    return run_fit(
        "trial",
        FitSpec(formula=formula, load_case="interior", **spec),
        FORMULAS[formula],
        tests,
        QUICK,
        diagnose,
    )


@pytest.mark.parametrize(
    ("formula", "truth", "solver"),
    [
        (
            "bergfelt_1979_crippling_power",
            {"coefficient": 0.9, "exponent": 0.4},
            "linear least squares",
        ),
        (ROBERTS, {"coefficient": 0.8, "bearing": 2.0}, "scipy least_squares"),
    ],
)
def test_known_constants_are_recovered(formula, truth, solver):
    result = refit_formula(formula, make_synthetic_tests(formula, truth, between=0, within=1e-5))
    assert result.constants == pytest.approx(truth, 1e-3)
    assert result.summary["solver"].startswith(solver)


@pytest.mark.slow
def test_intervals_cover_the_truth_about_95_times_in_100():
    truth, base, covered = (
        {"coefficient": 0.8, "bearing": 2.0},
        make_synthetic_tests(ROBERTS, {}),
        [],
    )
    exact = FORMULAS[ROBERTS](Specimens.from_frame(base), **truth) / 1e3
    for rng in map(np.random.default_rng, range(120)):
        scatter = np.exp(np.resize(rng.normal(0, 0.05, 8), 64) + rng.normal(0, 0.08, 64))
        rows = refit_formula(
            ROBERTS, base.assign(failure_load_kn=exact * scatter), False
        ).parameters
        covered += [row["ci_low"] <= truth[row["parameter"]] <= row["ci_high"] for row in rows]
    assert 0.91 <= np.mean(covered) <= 0.99


def test_cross_validation_agrees_with_refitting_each_fold_by_scipy():
    tests = make_synthetic_tests(ROBERTS, {"coefficient": 0.8, "bearing": 2.0})
    s, expected = Specimens.from_frame(tests), np.zeros(len(tests))

    def compute_residuals(c):
        return np.log(
            FORMULAS[ROBERTS](s, coefficient=c[0], bearing=c[1]) / 1e3 / tests.failure_load_kn
        )

    for name in "abcdefgh":
        out = tests.programme == name
        expected[out] = compute_residuals(
            least_squares(lambda c, out=out: compute_residuals(c)[~out], [0.5, 3]).x
        )[out]
    np.testing.assert_allclose(
        np.log(refit_formula(ROBERTS, tests).residuals.held_out.sort_index()), expected, atol=1e-3
    )


def test_outlier_has_highest_cooks_distance_and_robust_fit_ignores_it():
    tests = make_synthetic_tests("granholm_1960_crippling", {}, between=0, within=0.01)
    tests.loc[5, "failure_load_kn"] *= 10
    plain, robust = (
        refit_formula("granholm_1960_crippling", tests, robust=r) for r in (False, True)
    )
    assert plain.residuals.cooks_distance.idxmax() == 5
    assert plain.constants["stress_ksi"] == pytest.approx(1209 * 10 ** (1 / 64), 0.005)
    assert robust.constants["stress_ksi"] == pytest.approx(1209, 0.005)


def test_the_mixed_model_agrees_with_the_analysis_of_variance():
    tests = make_synthetic_tests("granholm_1960_crippling", {}, between=0.2, within=0.05)
    logs = np.log(tests.failure_load_kn).groupby(tests.programme)
    within = logs.var().mean()
    result = refit_formula("granholm_1960_crippling", tests).summary
    assert (result["sd_between"], result["sd_within"]) == pytest.approx(
        np.sqrt([logs.mean().var() - within / 8, within]), 0.01
    )
    assert result["worse"] and "worse than the published" in result["remark"]


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("between", [0.0, 0.1, 1.0])
def test_the_scatter_of_unequal_groups_is_split_as_by_statsmodels(between):
    rng = np.random.default_rng(1)
    programme = np.repeat(np.arange(5), [1, 3, 8, 20, 45])
    residuals = rng.normal(0, between, 5)[programme] + rng.normal(0, 0.1, len(programme))
    expected = MixedLM(residuals, np.ones(len(residuals)), programme).fit(method="powell")
    result = estimate_variance_components(
        residuals, group_by_labels("programme", pd.Series(programme))
    )
    assert result == pytest.approx(np.sqrt([expected.cov_re[0, 0], expected.scale]), abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "rows", "spec", "reason"),
    [
        (ROBERTS, 5, {}, "too few rows"),
        ("elgaaly_1983", 64, {"parameters": ["k_end"]}, "no effect"),
        ("skaloud_drdacky_1975_crippling", 64, {}, "flat direction"),
        (
            ROBERTS,
            64,
            {"parameters": ["coefficient"], "bounds": {"coefficient": (0.1, 0.3)}},
            "bound was hit",
        ),
    ],
)
def test_unidentifiable_constant_has_no_estimate(formula, rows, spec, reason):
    for row in refit_formula(
        formula, make_synthetic_tests(formula, {}).head(rows), **spec
    ).parameters:
        assert row["status"] == "undetermined" and reason in row["reason"]
        assert np.isnan([row["estimate"], row["ci_low"], row["ci_high"]]).all()


def test_results_do_not_depend_on_row_order_or_on_pickling():
    tests = make_synthetic_tests(ROBERTS, {})
    for name in (ROBERTS, "granholm_1960_crippling"):
        job = partial(run_fit, name, FitSpec(formula=name, load_case="interior"), FORMULAS[name])
        expected = build_fit_tables([job(tests, QUICK)])
        shuffled = tests.sample(frac=1, random_state=1)
        actual = build_fit_tables([pickle.loads(pickle.dumps(job))(shuffled, QUICK)])
        assert all(actual[table].equals(expected[table]) for table in expected)


def test_round_off_does_not_change_interval_beside_flat_direction(archive):
    """Another processor's exp and log differ in their last bits, which the noise imitates."""
    formula = FORMULAS["germanou_1979_von_mises"]

    def add_round_off(inputs, **constants):
        loads = formula.function(inputs, **constants)
        ulps = (loads.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(61)
        return loads * (1 + (ulps - 3.5) * np.finfo(float).eps)

    tests = archive.specimens.query("campaign == 'germanou-1979'")
    names = ["alpha_base", "alpha_bending", "alpha_cap"]
    spec = FitSpec(formula=formula.id, load_case="interior", parameters=names)
    exact, perturbed = (
        build_fit_tables([run_fit("fit", spec, each, tests, CalibrationSettings())])["parameters"]
        for each in (formula, replace(formula, function=add_round_off))
    )
    assert list(exact.status) == ["undetermined", "undetermined", "determined"]
    pd.testing.assert_frame_equal(perturbed, exact, check_exact=True)


@pytest.mark.parametrize("slope", [0.0, -0.02, -0.3])
@pytest.mark.parametrize("variable", ["lb/hw", "lb/tw"])
def test_cancelling_constants_are_undetermined(variable, slope):
    """The load does not grow with the bearing, so c1 tends to zero and c2 to minus infinity."""
    tests = make_synthetic_tests("granholm_1960_crippling", {}, between=0.02, within=0.05)
    tests["failure_load_kn"] *= 1 + slope * tests.bearing_length_mm / 300
    constants = {"c1": 1.0, "c2": -0.2}
    clause = f"c1 * ({variable} - c2) * tw^2 * sqrt(E*fyw)"
    table = patchload.calibrate(tests, clause, constants=constants, resamples=200)
    assert "determined" not in set(table.status), table.T


def test_correlated_constants_are_determined_by_precise_tests():
    tests = make_synthetic_tests("granholm_1960_crippling", {}, between=0, within=1e-5)
    tests["failure_load_kn"] *= 1 + tests.bearing_length_mm / 400 / 20
    clause, constants = "c1 * (lb/hw - c2) * tw^2 * sqrt(E*fyw)", {"c1": 0.1, "c2": -10}
    table = patchload.calibrate(tests, clause, constants=constants, resamples=200)
    assert set(table.status) == {"determined"} and table.estimate[1] == pytest.approx(-20, 0.01)


@pytest.mark.parametrize(("angles", "a", "b"), [((0, 30, 45), 0.844, 0.318), ((0,), 0.731, 0.195)])
def test_witte_constants_are_reproduced(archive, angles, a, b):
    runs = archive.specimens.query("campaign == 'witte' and load_angle_deg in @angles")
    result = patchload.calibrate(runs, "witte_compression_buckling", ["A", "B"], resamples=100)
    assert list(result.estimate) == pytest.approx([a, b], abs=0.001)
    assert set(result.grouped_by) == {"section"}


def test_chacon_flange_reserve_without_flange_stress(archive):
    inputs = Specimens.from_frame(archive.specimens.query("campaign == 'chacon-2013'"))
    reserve_kips = calculate_flange_reserve(inputs, np.zeros(2))[0] / 4448.22
    assert reserve_kips == pytest.approx(65.7, abs=0.1)  # girder 1VPL450


def test_results_do_not_depend_on_name_or_diagnostics():
    tests, spec = make_synthetic_tests(ROBERTS, {}), FitSpec(formula=ROBERTS, load_case="interior")
    full = run_fit("one", spec, FORMULAS[ROBERTS], tests, QUICK)
    quick = run_fit("other", spec, FORMULAS[ROBERTS], tests, QUICK, diagnose=False)
    assert [row | {"fit": "one"} for row in quick.parameters] == full.parameters
    assert (quick.summary | {"fit": "one"}).items() <= full.summary.items()


def test_each_constant_is_refitted_without_each_campaign():
    tests = make_synthetic_tests("granholm_1960_crippling", {}, between=0, within=1e-6)
    tests["campaign"] = ["strong"] * 4 + ["usual"] * 60
    tests.loc[:3, "failure_load_kn"] *= 2
    rows = pd.DataFrame(refit_formula("granholm_1960_crippling", tests).without_campaign)
    assert list(rows.n_without) == [60, 4]
    assert list(rows.estimate) == pytest.approx([1209 * 2 ** (4 / 64)] * 2, 1e-4)
    assert list(rows.estimate_without) == pytest.approx([1209, np.nan], 1e-4, nan_ok=True)


def build_threshold_formula(start_mm):
    """No load for a bearing shorter than c2."""
    clause = Proposal(
        expression="c1 * tw * fyw * (lb - c2 * tw)",
        load_cases=["interior"],
        constants={"c1": 1.0, "c2": start_mm / 4},
    )
    return build_proposal_formulas({"clause": clause}, FORMULAS)["clause"]


def make_threshold_tests(shortest_mm):
    tests = make_girder(lb=np.linspace(shortest_mm, 300, 40), programme=list("abcd"))
    return tests.assign(failure_load_kn=2 * 4 * 320 * (tests.bearing_length_mm - 20) / 1e3)


@pytest.mark.parametrize("start_mm", [200, 1000])
def test_refit_includes_tests_predicted_only_by_fitted_constants(start_mm):
    formula, tests = build_threshold_formula(start_mm), make_threshold_tests(50)
    missing_count = evaluate_formula(formula, Specimens.from_frame(tests)).no_load.sum()
    result = run_fit(
        "clause", FitSpec(formula="clause", load_case="interior"), formula, tests, QUICK
    )
    assert (
        missing_count >= 24
        and f"no positive load for {missing_count} of these" in result.summary["remark"]
    )
    assert (result.summary["n"], result.summary["no_load"]) == (40, 0)
    assert result.constants == pytest.approx({"c1": 2, "c2": 5}, 1e-3)
    assert result.summary["error_held_out"] < 0.01


def test_refit_counts_tests_without_positive_load():
    tests = make_threshold_tests(50)
    tests.loc[:2, "bearing_length_mm"] = 10.0
    spec = FitSpec(formula="clause", load_case="interior")
    result = run_fit("clause", spec, build_threshold_formula(100), tests, QUICK).summary
    assert (result["n"], result["no_load"]) == (37, 3)
    assert result["remark"].startswith("No positive load for 3 of 40 tests")


def test_within_range_omits_flagged_tests():
    tests = make_synthetic_tests("patchload_2026_interior", {})
    tests.loc[:5, "web_depth_mm"] = 4 * 600.0  # hw/tw above the limit of 510
    assert (
        refit_formula("patchload_2026_interior", tests, False, within_range=True).summary["n"] == 58
    )


@pytest.mark.parametrize("robust", [False, True])
def test_linearised_bootstrap_agrees_with_exact_bootstrap(monkeypatch, robust):
    tests = make_synthetic_tests(ROBERTS, {"coefficient": 0.8, "bearing": 2.0}, n=400)
    exact = pd.DataFrame(refit_formula(ROBERTS, tests, False, robust=robust).parameters)
    monkeypatch.setattr("patchload.analysis.fitting.least_squares.MAX_EXACT_BOOTSTRAP_ROWS", 100)
    linearised = pd.DataFrame(refit_formula(ROBERTS, tests, False, robust=robust).parameters)
    width = exact.ci_high - exact.ci_low
    for bound in ("ci_low", "ci_high"):
        assert (abs(linearised[bound] - exact[bound]) < 0.1 * width).all()
