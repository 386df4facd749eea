"""Quantify the uncertainty of fitted constants, each test's influence, and the scatter."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from patchload.analysis.fitting.least_squares import GRID_SEARCH, BatchSolution, FitSolution
from patchload.analysis.fitting.settings import CalibrationSettings
from patchload.analysis.grouping import Grouping, compute_bootstrap_interval
from patchload.formulas.specimens import Array, Mask

UNDETERMINED = "undetermined"
MIN_VARIANCE_GROUPS = 3

_AT_BOUND = "a bound was hit"
_NO_EFFECT = "no effect here: a cap or branch is always, or never, active"
_FLAT_DIRECTION = "a flat direction: only a combination with other constants is fitted"

_CANCELLATION = "it cancels against another constant: only their combination is fitted"

_FLAT_WIDTH = 100
"""A constant is undetermined if its interval is this many times as wide as its magnitude."""
_WIDE_INTERVAL = (
    f"a flat direction: the interval is over {_FLAT_WIDTH} times as wide as the constant"
)
_MAX_VARIANCE_INFLATION = 1000
"""Above this variance inflation factor, a constant's effect is nearly cancelled by the others."""
_UNCERTAIN_WIDTH = 2
_MAX_UNINFORMED_FRACTION = 0.1
_MAX_UNCONVERGED_FRACTION = 0.025
"""A larger fraction than lies beyond one end of the interval could move that end anywhere."""
_MIN_SLOPE = 1e-6
_KINK_STEP = 0.01
_FLAT_SINGULAR_VALUE = 1e-3
"""With the Jacobian's columns scaled to unit length."""
_MIN_FLAT_DIRECTION_COMPONENT = 0.05
_MIN_ROWS, _MIN_GROUPS = 3, 2
_BOUND_GAP = 1e-4
_ROUND_OFF = 1e-9
_RANK_TOLERANCE = 1e-6
_MAX_LEVERAGE = 1 - 1e-6
_MIN_TESTS_PER_GROUP = 1.5
_DECIMALS = 4
_CORRELATION_DECIMALS = 3


@dataclass(frozen=True)
class ConstantEstimate:
    """A row of ``calibration.csv``. An undetermined constant has no estimate."""

    parameter: str
    published: float
    estimate: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    status: str = UNDETERMINED
    reason: str = ""


def bootstrap_constants(
    names: list[str],
    solution: FitSolution,
    groups: Grouping,
    settings: CalibrationSettings,
    bias_error: Array,
) -> tuple[list[ConstantEstimate], BatchSolution, BatchSolution]:
    """Estimate each constant's status and 95% interval by a widened cluster bootstrap.

    Where the data leave a direction flat, resamples travel along it without bound and amplify
    round-off, so their end points depend on the processor. The constants that travel are
    undetermined. The bootstrap is repeated with bounds on them, to give the others' intervals.

    Args:
        names: Names of the p constants.
        solution: Solution for the whole sample of n rows.
        groups: Clusters of the n rows.
        settings: The ``calibration`` section of ``params.yaml``.
        bias_error: Standard error of a log correction that the rows share, shape (n,). It is zero
            for a test.

    Returns:
        The p estimates, the solutions without each group, and the solutions of the resamples.
    """
    distinct, drawn = groups.draw_bootstrap_weights(settings.resamples, settings.seed)
    weights = groups.build_jackknife_weights(), distinct
    problem, estimates = solution.problem, solution.constants
    reasons = _diagnose_identifiability(solution, groups)

    def run_bootstrap(bounded: FitSolution) -> tuple[BatchSolution, BatchSolution, Array, Array]:
        folds, resamples = bounded.cross_validate_and_bootstrap(*weights, groups.codes)
        resamples = _add_bias_error(resamples.take(drawn), solution, bias_error, settings.seed)
        bounds = compute_bootstrap_interval(solution.u, resamples.informed_u, folds.informed_u)
        low, high = (problem.to_rounded_constants(problem.clip_to_bounds(end)) for end in bounds)
        return folds, resamples, low, high

    folds, resamples, low, high = run_bootstrap(solution)
    is_wide = high - low > _FLAT_WIDTH * np.maximum(abs(estimates), abs(problem.published))
    reasons = [reason or _WIDE_INTERVAL * bool(is_wide[i]) for i, reason in enumerate(reasons)]
    if is_wide.any() and not all(reasons) and not problem.linear_model:
        _, resamples, low, high = run_bootstrap(solution.confine_constants(is_wide))

    constants = []
    for i, name in enumerate(names):
        published = float(problem.published[i])
        if reasons[i]:
            constants.append(ConstantEstimate(name, published, reason=reasons[i]))
            continue
        reason = _diagnose_uncertainty(resamples, i, estimates[i], low[i], high[i])
        status = "uncertain" if reason else "determined"
        constants.append(
            ConstantEstimate(name, published, estimates[i], low[i], high[i], status, reason)
        )
    return constants, folds, resamples


def _add_bias_error(
    resamples: BatchSolution, solution: FitSolution, bias_error: Array, seed: int
) -> BatchSolution:
    """Shift each resample by the linearised effect of a normal error in the shared correction."""
    if not bias_error.any() or solution.method == GRID_SEARCH:
        return resamples
    jacobian = solution.problem.compute_residuals_and_jacobian(solution.u[None])[1][0]
    shift = np.linalg.lstsq(jacobian, bias_error, rcond=_RANK_TOLERANCE)[0]
    errors = np.random.default_rng([seed, 1]).standard_normal(len(resamples.u))
    return replace(resamples, u=resamples.u + errors[:, None] * shift)


def _diagnose_uncertainty(
    resamples: BatchSolution, constant: int, value: float, low: float, high: float
) -> str:
    if (fraction := np.mean(~resamples.converged)) > _MAX_UNCONVERGED_FRACTION:
        return f"{fraction:.0%} of the resamples did not converge"
    if (fraction := np.mean(~resamples.is_informed[:, constant])) > _MAX_UNINFORMED_FRACTION:
        return f"{fraction:.0%} of the resamples hold no specimen that bears on it"
    if low < 0 < high:
        return "the interval includes zero"
    if high - low < _UNCERTAIN_WIDTH * abs(value):
        return ""
    return "the interval is more than twice as wide as the estimate is large"


def _diagnose_identifiability(solution: FitSolution, groups: Grouping) -> list[str]:
    """Return, for each constant, why the data cannot determine it, or "" if they can."""
    if not solution.converged:
        return ["the search did not converge"] * len(solution.u)
    if solution.method == GRID_SEARCH:
        return [_AT_BOUND if _is_optimal_at_bound(solution) else ""]
    jacobian = solution.problem.compute_residuals_and_jacobian(solution.u[None])[1][0]
    is_sensitive = np.abs(jacobian) > _MIN_SLOPE
    low, high = solution.problem.bounds
    at_bound = np.minimum(solution.u - low, high - solution.u) < _BOUND_GAP
    at_kink = _is_flat_on_one_side(solution)
    in_flat_direction = _is_in_flat_direction(jacobian, is_sensitive.any(axis=0))

    is_cancelled = _is_cancelled(solution, is_sensitive.any(axis=0) & ~at_bound)

    def diagnose_constant(constant: int) -> str:
        rows = is_sensitive[:, constant]
        group_count = len(set(groups.codes[rows]))
        if at_bound[constant]:
            return _AT_BOUND
        if not rows.any() or at_kink[constant]:
            return _NO_EFFECT
        if rows.sum() < _MIN_ROWS or group_count < _MIN_GROUPS:
            return f"too few rows bear on it: {rows.sum()}, in {group_count} of the groups"
        if in_flat_direction[constant]:
            return _FLAT_DIRECTION
        return _CANCELLATION if is_cancelled[constant] else ""

    return [diagnose_constant(constant) for constant in range(len(solution.u))]


def _is_cancelled(solution: FitSolution, is_free: Mask) -> Mask:
    """Return a mask (p,) of the constants that cancel, such as a tiny multiplier on a huge offset.

    Their optimum is at or near infinity. Every search stalls at about the same point on the way,
    so the bootstrap intervals are narrow. The linearised model shows the fault: the constants are
    collinear, and two standard errors plus the Gauss-Newton step exceed the size of one of them.
    """
    problem, is_cancelled = solution.problem, np.zeros_like(is_free)
    if is_free.sum() < 2 or problem.linear_model:  # a linear problem has a finite optimum
        return is_cancelled
    residuals, jacobian = (
        part[0] for part in problem.compute_residuals_and_jacobian(solution.u[None])
    )
    inverse = np.linalg.pinv(jacobian[:, is_free] / np.linalg.norm(jacobian[:, is_free], axis=0))
    inflation = (inverse**2).sum(axis=1)
    scatter = np.sqrt(residuals @ residuals / max(len(residuals) - is_free.sum(), 1))
    scaled_error = 2 * scatter * np.sqrt(inflation) + np.abs(inverse @ residuals)
    error = scaled_error / np.linalg.norm(jacobian[:, is_free], axis=0)
    is_collinear = inflation > _MAX_VARIANCE_INFLATION
    is_unbounded = error > np.where(problem.logged, 1, np.abs(solution.u))[is_free]
    is_cancelled[is_free] = is_collinear & (is_collinear & is_unbounded).any()
    return is_cancelled


def _is_optimal_at_bound(solution: FitSolution) -> bool:
    problem = solution.problem
    points = np.array([solution.u, *problem.bounds])
    best, *at_bounds = problem.compute_loss(problem.compute_residuals(points)).sum(axis=1)
    return bool(min(at_bounds) <= best * (1 + _ROUND_OFF))


def _is_flat_on_one_side(solution: FitSolution) -> Mask:
    """Return a mask (p,) of the constants with zero slope on one side, as at a cap's edge."""
    up, down = (
        np.abs(solution.problem.compute_residuals_and_jacobian(solution.u[None], step)[1][0]).max(
            axis=0
        )
        for step in (_KINK_STEP, -_KINK_STEP)
    )
    return np.asarray(np.minimum(up, down) <= _MIN_SLOPE)


def _is_in_flat_direction(jacobian: Array, has_effect: Mask) -> Mask:
    """Return a mask (p,) of the collinear constants, from the SVD of ``jacobian`` (n, p)."""
    is_flat = np.zeros_like(has_effect)
    if has_effect.any():
        columns = jacobian[:, has_effect] / np.linalg.norm(jacobian[:, has_effect], axis=0)
        _, sizes, directions = np.linalg.svd(columns, full_matrices=False)
        flat_directions = directions[sizes < _FLAT_SINGULAR_VALUE]
        is_flat[has_effect] = (np.abs(flat_directions) > _MIN_FLAT_DIRECTION_COMPONENT).any(axis=0)
    return is_flat


def compute_correlations(
    constants: list[ConstantEstimate], resamples: BatchSolution
) -> list[dict[str, object]]:
    """Compute Pearson's correlation over the resamples for each pair of estimated constants.

    Args:
        constants: The p estimates.
        resamples: Solutions of the bootstrap resamples.

    Returns:
        A row with ``first``, ``second`` and ``correlation`` for each pair.
    """
    matrix = pd.DataFrame(resamples.informed_u).corr().round(_CORRELATION_DECIMALS).to_numpy()
    known = [(i, each.parameter) for i, each in enumerate(constants) if each.status != UNDETERMINED]
    return [
        {"first": first, "second": second, "correlation": matrix[i, j]}
        for (i, first), (j, second) in combinations(known, 2)
    ]


def compute_cooks_distance(solution: FitSolution) -> Array:
    """Compute Cook's distance of each test, shape (n,), from the fit linearised at its estimate."""
    problem = solution.problem
    residuals, jacobian = problem.compute_residuals_and_jacobian(
        problem.to_u(solution.constants)[None]
    )
    squares = residuals[0] ** 2
    left, sizes, _ = np.linalg.svd(jacobian[0], full_matrices=False)
    rank = int((sizes > max(_RANK_TOLERANCE * sizes.max(), _ROUND_OFF)).sum())
    leverage = np.minimum((left[:, :rank] ** 2).sum(axis=1), _MAX_LEVERAGE)
    variance = max(squares.sum() / (len(squares) - rank), _ROUND_OFF**2)
    distance = squares / (max(rank, 1) * variance) * leverage / (1 - leverage) ** 2
    return np.asarray(np.round(distance, _DECIMALS))


def estimate_variance_components(residuals: Array, groups: Grouping) -> tuple[float, float]:
    """Fit a random-intercept model by restricted maximum likelihood (REML).

    Args:
        residuals: Log residuals, shape (n,).
        groups: Clusters of the n tests.

    Returns:
        The standard deviations between and within groups; NaN if the data cannot separate them.
    """
    has_repeats = len(residuals) >= _MIN_TESTS_PER_GROUP * len(groups)
    has_scatter = residuals.std() > _ROUND_OFF
    if len(groups) < MIN_VARIANCE_GROUPS or not has_repeats or not has_scatter:
        return np.nan, np.nan
    sizes = np.bincount(groups.codes).astype(float)
    means = groups.sum_by_group(residuals) / sizes
    squares_within = ((residuals - means[groups.codes]) ** 2).sum()

    def compute_deviance(ratio: float) -> tuple[float, float]:
        """Compute the deviance and the within-group variance for a between/within ``ratio``."""
        weights = sizes / (1 + sizes * ratio)
        offsets = means - np.average(means, weights=weights)
        within = (squares_within + weights @ offsets**2) / (len(residuals) - 1)
        deviance = (len(residuals) - 1) * np.log(within) + np.log1p(sizes * ratio).sum()
        return float(deviance + np.log(weights.sum())), float(within)

    # The search is over the share of the variance that lies between groups.
    fraction = minimize_scalar(
        lambda fraction: compute_deviance(fraction / (1 - fraction))[0],
        bounds=(0, 1),
        options={"xatol": _ROUND_OFF},
    ).x
    ratio = min(0.0, float(fraction / (1 - fraction)), key=lambda ratio: compute_deviance(ratio)[0])
    _, within = compute_deviance(ratio)
    return round((ratio * within) ** 0.5, _DECIMALS), round(within**0.5, _DECIMALS)
