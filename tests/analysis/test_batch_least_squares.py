"""The batch solver against SciPy, on formulas with kinks, and what a fit says if it is cut off."""

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize

import patchload
from patchload.analysis.fitting import least_squares as solver
from patchload.analysis.fitting.fits import fit_constants, run_fit
from patchload.analysis.fitting.form_selection import build_form_table, select_form
from patchload.analysis.fitting.problem import FitProblem
from patchload.analysis.fitting.settings import CalibrationSettings, FitSpec
from patchload.analysis.grouping import select_grouping
from patchload.analysis.ratio_statistics import ComparisonSettings
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from support.specimens import make_girder

QUICK, ROBERTS = CalibrationSettings(resamples=100), "roberts_1981_crippling"
X = np.linspace(0.2, 4, 40)
KINKED = {
    "cap": (lambda a, b, c: np.minimum(a + b * X, c), [1, 1, 3.5]),
    "floor": (lambda a, b, c: np.maximum(a * X**b, c), [2, 0.7, 2]),
    "two mechanisms": (lambda a, b, c: np.minimum(a * X, b + c * X), [2, 2, 0.5]),
    "curved valley": (lambda a, b, c: np.minimum(a * np.where(X > 0.3, b, 1) * X, c), [2, 1, 6]),
}


def make_kinked_problem(name, high=np.inf):
    load, truth = KINKED[name]
    measured = load(*truth) * np.exp(np.random.default_rng(1).normal(0, 0.08, len(X)))

    def log_ratios(constants):
        with np.errstate(all="ignore"):
            return np.log(load(*constants.T[:, :, None]) / measured)

    start = np.array(truth) * [1.3, 0.8, 0.9]
    return FitProblem(
        log_ratios, start, start, np.full(3, -np.inf), np.resize(high, 3), np.zeros(3) > 0
    )


def iterate_resamples(problem):
    """Each weighting of the tests, with where its search ended and its cost."""
    weights = np.random.default_rng(2).poisson(1, (12, len(X))).astype(float)
    result = solver.solve_batch(problem, np.tile(problem.initial_u, (12, 1)), weights)
    assert result.converged.all() and (result.u <= problem.bounds[1]).all()
    costs = (weights * problem.compute_residuals(result.u) ** 2).sum(axis=1)
    return zip(weights, result.u, costs, strict=True)


@pytest.mark.parametrize("name", KINKED)
def test_each_resample_reaches_the_cost_of_scipys_trust_region(name):
    problem = make_kinked_problem(name)

    def compute_residuals(u, weights):
        return np.sqrt(weights) * problem.compute_residuals(u[None])[0]

    for weights, _, cost in iterate_resamples(problem):
        assert (
            cost
            < 1.001 * 2 * least_squares(compute_residuals, problem.initial_u, args=[weights]).cost
        )


@pytest.mark.parametrize(("name", "high"), [("curved valley", np.inf), ("cap", [9, 0.9, 9])])
def test_batch_search_matches_nelder_mead_cost(name, high):
    """A kink gives several local minima, so the simplex starts small, where the search ended."""
    problem = make_kinked_problem(name, high=high)

    def cost_at(u, weights):
        return weights @ problem.compute_residuals(problem.clip_to_bounds(u)[None])[0] ** 2

    for weights, u, cost in iterate_resamples(problem):
        simplex = {"initial_simplex": u - 1e-3 * np.eye(4, 3)}
        assert cost < 1.001 * minimize(cost_at, u, (weights,), "Nelder-Mead", options=simplex).fun


@pytest.mark.slow
def test_germanou_alpha_resamples_all_converge(archive):
    names = ["alpha_bearing", "alpha_span", "alpha_short", "alpha_lines_cap"]
    spec = FitSpec(formula="germanou_1979_pattern_1", load_case="interior", parameters=names)
    tests = archive.specimens.query("campaign == 'germanou-1979'")
    fitted = fit_constants(spec, get_catalogue()[spec.formula], tests, QUICK)
    solution, groups = fitted.solution, select_grouping(fitted.tests)
    weights = groups.draw_bootstrap_weights(2000, 1)[0][::12, groups.codes]
    result = solver.solve_batch(solution.problem, np.tile(solution.u, (len(weights), 1)), weights)
    assert solution.converged and result.converged.all()
    # SciPy's trust region creeps to 2.9147 in 400 evaluations, and has not converged by then.
    assert (solution.problem.compute_residuals(solution.u[None]) ** 2).sum() < 2.9147


def make_roberts_tests():
    rng = np.random.default_rng(0)
    tests = make_girder(
        tf=rng.uniform(4, 16, 40), lb=rng.uniform(0, 300, 40), programme=list("abcde")
    )
    kn = get_catalogue()[ROBERTS](Specimens.from_frame(tests), coefficient=0.9, bearing=1.0) / 1e3
    return tests.assign(failure_load_kn=kn * np.exp(rng.normal(0, 0.1, 40)), role="fit")


def test_batch_search_continues_after_scipy_limit(monkeypatch):
    whole = patchload.calibrate(make_roberts_tests(), ROBERTS, resamples=20)
    monkeypatch.setattr(solver, "_MAX_EVALUATIONS", 1)
    finished = patchload.calibrate(make_roberts_tests(), ROBERTS, resamples=20)
    assert finished.converged.all()
    assert list(finished.estimate) == pytest.approx(list(whole.estimate), 0.01)


def test_unconverged_fit_has_no_estimate(monkeypatch):
    monkeypatch.setattr(solver, "_MAX_EVALUATIONS", 1)
    monkeypatch.setattr(solver, "MAX_STEPS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        result = patchload.calibrate(make_roberts_tests(), ROBERTS, resamples=20)
    assert not result.converged.any() and result.estimate.isna().all()
    assert set(result.reason) == {"the search did not converge"}


def test_unconverged_resamples_folds_and_forms_are_counted(monkeypatch):
    monkeypatch.setattr(solver, "MAX_STEPS", 1)
    tests, spec = make_roberts_tests(), FitSpec(formula=ROBERTS, load_case="interior")
    result = run_fit("cut", spec, get_catalogue()[ROBERTS], tests, QUICK)
    assert result.summary["converged"] and result.summary["unconverged_folds"] == 5
    assert f"in {result.summary['unconverged_resamples']} resamples" in result.summary["remark"]
    assert all("resamples did not converge" in row["reason"] for row in result.parameters)
    forms = build_form_table([select_form("interior", tests, ComparisonSettings(), QUICK)])
    assert list(forms.converged) == list(forms.free_constants == 0)
