"""Minimise the squared log residuals, for the whole sample and for its resamples.

The whole sample is fitted by regression, iteration or grid search. Bootstrap resamples and folds
are weightings of that sample, and are fitted together by a batched Levenberg-Marquardt method.
Design formulas are not smooth where a cap or a branch becomes active, so a minimum need not have a
zero gradient. A search has converged when no step predicts a decrease, or when even a very short
step fails.

In shapes, m counts the weightings, n the tests and p the unknowns.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import ndtri

from patchload.analysis.fitting.problem import (
    FitProblem,
    LinearModel,
    linearise_problem,
    reduce_problem,
)
from patchload.formulas.specimens import Array, Mask
from patchload.utils.rounding import round_significant

Indices = NDArray[np.intp]

MAX_STEPS = 300
_TOLERANCE = 1e-5
"""The minimum relative decrease in cost that a step must predict."""
_NEGLIGIBLE_COST = 1e-18
_CELLS_PER_BATCH = 24_000
"""The number of residuals per batch, chosen to fit the processor's cache."""
_INITIAL_DAMPING = 1e-3
_INITIAL_LINEAR_DAMPING = 1e-9
_CORRECTION_DAMPING = 1e-2
_DAMPING_DECREASE = 5
_DAMPING_INCREASE = 10
_MIN_DAMPING_INCREASE = 0.03
_MAX_DAMPING = 100
_RIDGE = 1e-12
"""Keeps the normal equations solvable where a constant has no effect."""
_MIN_SENSITIVITY = 1e-7
_STEP_DIGITS = 4
"""Steps are rounded so that round-off does not change a search's path on another processor."""


@dataclass(frozen=True)
class BatchSolution:
    """The final unknowns of the search for each weighting."""

    u: Array
    """The unknowns, (m, p)."""
    is_informed: Mask
    """(m, p). False where no test with any weight depends on the unknown."""
    converged: Mask
    """(m,). False where the search had not converged after ``MAX_STEPS``."""

    @property
    def informed_u(self) -> Array:
        """The unknowns, with NaN where no weighted test depends on them."""
        return np.where(self.is_informed, self.u, np.nan)

    def take(self, rows: Indices) -> Self:
        return type(self)(self.u[rows], self.is_informed[rows], self.converged[rows])


class _Iterates(NamedTuple):
    """The current point of each search, with the Gauss-Newton model of its cost."""

    u: Array
    cost: Array
    gradient: Array
    """JᵀWr, (m, p)."""
    normal: Array
    """JᵀWJ, (m, p, p)."""

    def take(self, rows: Indices | Mask) -> _Iterates:
        return _Iterates(*(part[rows] for part in self))

    def put(self, rows: Indices | Mask, others: _Iterates) -> None:
        for part, other in zip(self, others, strict=True):
            part[rows] = other


def solve_batch(problem: FitProblem, starts: Array, weights: Array) -> BatchSolution:
    """Minimise the weighted loss for many weightings by the Levenberg-Marquardt method.

    Args:
        problem: Problem to solve.
        starts: Initial unknowns, shape (m, p).
        weights: Weight of each test, shape (m, n).

    Returns:
        The solution for each weighting.
    """
    distinct, start_of = np.unique(starts, axis=0, return_inverse=True)
    residuals, jacobian = problem.compute_residuals_and_jacobian(distinct)
    cells_each = weights.shape[1] * (1 if problem.linear_model else starts.shape[1])
    batch_count = -(-len(weights) // max(_CELLS_PER_BATCH // cells_each, 1))
    u, sensitivity = np.empty(starts.shape), np.empty(starts.shape)
    converged = np.empty(len(starts), dtype=bool)
    for rows in np.array_split(np.arange(len(weights)), batch_count):
        start_indices = start_of[rows]
        points = _build_iterates(
            problem, starts[rows], weights[rows], residuals[start_indices], jacobian[start_indices]
        )
        converged[rows] = _run_levenberg_marquardt(problem, points, weights[rows])
        u[rows], sensitivity[rows] = points.u, np.sqrt(points.normal.diagonal(axis1=1, axis2=2))
    return BatchSolution(u, sensitivity > _MIN_SENSITIVITY, converged)


def _run_levenberg_marquardt(problem: FitProblem, points: _Iterates, weights: Array) -> Mask:
    """Move ``points`` to their minima in place, and return a mask (m,) of those that converged."""
    damping = np.full(
        len(weights), _INITIAL_LINEAR_DAMPING if problem.linear_model else _INITIAL_DAMPING
    )
    active = np.arange(len(weights))
    for _ in range(MAX_STEPS):
        current = points.take(active)
        step = _solve_damped_step(problem, current, damping[active])
        predicted_decrease = -(current.gradient * step).sum(axis=1)
        continues = (predicted_decrease > _TOLERANCE * current.cost + _NEGLIGIBLE_COST) & (
            damping[active] < _MAX_DAMPING
        )
        active = active[continues]
        if not len(active):
            break
        trial = _try_step(
            problem, current.take(continues), step[continues], weights[active], damping[active]
        )
        improved = trial.cost < points.cost[active]
        points.put(active[improved], trial.take(improved))
        raised = damping[active] * _DAMPING_INCREASE + _MIN_DAMPING_INCREASE
        damping[active] = np.where(improved, damping[active] / _DAMPING_DECREASE, raised)
    return ~np.isin(np.arange(len(weights)), active)


def _try_step(
    problem: FitProblem, current: _Iterates, step: Array, weights: Array, damping: Array
) -> _Iterates:
    """Evaluate each step, with a second-order correction where a long step raises the cost.

    Two constants that multiply each other form a curved valley in the cost. Without the correction,
    a search along it takes hundreds of short steps.
    """
    trial = _apply_step(problem, current.u, step, weights)
    overshot = (trial.cost >= current.cost) & (damping < _INITIAL_DAMPING)
    if overshot.any():
        uphill = trial.take(overshot)
        correction = _solve_damped_step(
            problem, uphill, np.full(len(uphill.u), _CORRECTION_DAMPING)
        )
        trial.put(overshot, _apply_step(problem, uphill.u, correction, weights[overshot]))
    return trial


def _solve_damped_step(problem: FitProblem, points: _Iterates, damping: Array) -> Array:
    """Solve (JᵀWJ + λ diag JᵀWJ) step = −JᵀWr for the unknowns with no active bound."""
    low, high = problem.bounds
    is_free = np.where(points.gradient > 0, points.u > low, points.u < high)
    normal = points.normal * is_free[:, :, None] * is_free[:, None, :]
    added = damping[:, None] * normal.diagonal(axis1=1, axis2=2) + _RIDGE
    damped = normal + added[:, :, None] * np.eye(len(low))
    return np.asarray(np.linalg.solve(damped, -(points.gradient * is_free)[:, :, None])[:, :, 0])


def _apply_step(problem: FitProblem, u: Array, step: Array, weights: Array) -> _Iterates:
    u = problem.clip_to_bounds(
        u + (step if problem.linear_model else round_significant(step, _STEP_DIGITS))
    )
    return _build_iterates(problem, u, weights, *problem.compute_residuals_and_jacobian(u))


def _build_iterates(
    problem: FitProblem, u: Array, weights: Array, residuals: Array, jacobian: Array
) -> _Iterates:
    """Build the Gauss-Newton models. Huber's loss lowers the weight of large residuals."""
    cost = (weights * problem.compute_loss(residuals)).sum(axis=1)
    if np.isfinite(threshold := problem.huber_threshold):
        weights = weights * threshold / np.maximum(np.abs(residuals), threshold)
    weighted = (jacobian * weights[:, :, None]).transpose(0, 2, 1)
    return _Iterates(u, cost, (weighted @ residuals[:, :, None])[:, :, 0], weighted @ jacobian)


GRID_SEARCH = "grid search"
MAX_EXACT_BOOTSTRAP_ROWS = 1000

_HUBER_TUNING = 1.345
"""Huber's threshold in standard deviations, which is 95% efficient on normal errors."""
_HUBER_ROUNDS = 3
_MAX_REWEIGHTINGS = 50
_MIN_SCATTER = 1e-9
_MAX_EVALUATIONS = 25
_GRID_POINTS = 201
_CONFINEMENT_RADIUS = 3
"""How far a confined constant may move, in multiples of its magnitude."""
_COST_TOLERANCE = 1e-12
"""Relative."""


@dataclass(frozen=True)
class FitSolution:
    """The optimal unknowns for the whole sample, with the problem as it was solved."""

    problem: FitProblem
    u: Array
    method: str
    converged: bool = True

    @property
    def constants(self) -> Array:
        return self.problem.to_rounded_constants(self.u)

    def confine_constants(self, is_confined: Mask) -> Self:
        """Return the solution with the constants of the mask (p,) bounded near their estimates."""
        problem, constants = self.problem, self.constants
        radius = _CONFINEMENT_RADIUS * np.maximum(np.abs(constants), problem.scale)
        radius = np.where(is_confined, radius, np.inf)
        low = np.maximum(problem.low, constants - radius)
        high = np.minimum(problem.high, constants + radius)
        return replace(self, problem=replace(problem, low=low, high=high))

    def cross_validate(self, weights: Array) -> BatchSolution:
        """Refit for each fold, from the initial constants so that omitted tests have no influence.

        Args:
            weights: Weight of each test in each fold, shape (folds, n).

        Returns:
            The solution for each fold.
        """
        return self._solve_weightings(np.tile(self.problem.initial_u, (len(weights), 1)), weights)

    def cross_validate_and_bootstrap(
        self, folds: Array, resamples: Array, group_of: Indices
    ) -> tuple[BatchSolution, BatchSolution]:
        """Refit folds and resamples in one batch. A resample starts from the full solution.

        With more than ``MAX_EXACT_BOOTSTRAP_ROWS`` rows, the resamples are fitted to the problem
        linearised at its solution, so that their cost does not depend on the number of rows.

        Args:
            folds: Weight of each group in each fold, shape (folds, groups).
            resamples: Weight of each group in each resample, shape (resamples, groups).
            group_of: Group index of each row, shape (n,).

        Returns:
            The solutions of the folds, and those of the resamples.
        """
        warm_start = self.problem.clip_to_bounds(self.problem.to_u(self.constants))
        if len(group_of) > MAX_EXACT_BOOTSTRAP_ROWS and self.method != GRID_SEARCH:
            reduced, reduced_group_of = reduce_problem(self.problem, warm_start, group_of)
            starts = np.tile(warm_start, (len(resamples), 1))
            refits = solve_batch(reduced, starts, resamples[:, reduced_group_of])
            return self.cross_validate(folds[:, group_of]), refits
        starts = np.repeat(
            [self.problem.initial_u, warm_start], [len(folds), len(resamples)], axis=0
        )
        refits = self._solve_weightings(starts, np.vstack([folds, resamples])[:, group_of])
        first, second = np.split(np.arange(len(starts)), [len(folds)])
        return refits.take(first), refits.take(second)

    def compute_held_out_ratios(self, folds: BatchSolution, fold_of: Indices) -> Array:
        """Compute each test's predicted over test with the constants of its own fold.

        Args:
            folds: Solution for each fold.
            fold_of: Fold index of each test, shape (..., n).

        Returns:
            Ratios in the shape of ``fold_of``.
        """
        ratios = self.problem.compute_ratios(self.problem.to_rounded_constants(folds.u))
        return np.asarray(ratios[fold_of, np.arange(ratios.shape[1])])

    def _solve_weightings(self, starts: Array, weights: Array) -> BatchSolution:
        if self.method != GRID_SEARCH:
            return solve_batch(self.problem, starts, weights)
        u = _search_grid(self.problem, weights)
        return BatchSolution(u, np.ones(u.shape, dtype=bool), np.ones(len(u), dtype=bool))


def solve_problem(problem: FitProblem, robust: bool) -> FitSolution:
    """Solve a fit by linear regression if it is linear, and otherwise by iteration.

    Args:
        problem: Problem to solve.
        robust: True for Huber's loss, and False for least squares.

    Returns:
        The solution.
    """
    problem = linearise_problem(problem)
    if problem.linear_model and (
        solution := _solve_by_regression(problem, problem.linear_model, robust)
    ):
        return solution
    solution = _solve_by_iteration(problem, problem.initial_u)
    for _ in range(_HUBER_ROUNDS if robust else 0):
        scatter = max(
            _estimate_robust_sd(problem.compute_residuals(solution.u[None])), _MIN_SCATTER
        )
        solution = _solve_by_iteration(
            replace(problem, huber_threshold=_HUBER_TUNING * scatter), solution.u
        )
    return solution


def _estimate_robust_sd(residuals: Array) -> float:
    """Estimate the standard deviation of normal errors from the median absolute residual."""
    return float(np.median(np.abs(residuals)) / ndtri(0.75))


def solve_on_grid(problem: FitProblem) -> FitSolution:
    """Solve for one bounded constant by grid search, where the formula is discontinuous in it."""
    weights = np.ones_like(problem.compute_residuals(problem.initial_u[None]))
    return FitSolution(problem, _search_grid(problem, weights)[0], GRID_SEARCH)


def _search_grid(problem: FitProblem, weights: Array) -> Array:
    """Return, for each row of ``weights``, the middle of the grid points with minimum cost."""
    grid = np.linspace(*problem.bounds, _GRID_POINTS)
    cost = weights @ problem.compute_loss(problem.compute_residuals(grid)).T
    is_best = cost <= cost.min(axis=1, keepdims=True) * (1 + _COST_TOLERANCE)
    past_middle = is_best.cumsum(axis=1) >= is_best.sum(axis=1, keepdims=True) / 2
    return np.asarray(grid[past_middle.argmax(axis=1)])


def _solve_by_regression(
    problem: FitProblem, linear_model: LinearModel, robust: bool
) -> FitSolution | None:
    """Solve by OLS or RLM. Return None if the design is singular or a bound is violated."""
    start, design = problem.initial_u, linear_model.design
    if np.linalg.matrix_rank(design) < len(start):
        return None
    misfit = -problem.compute_residuals(start[None])[0]
    step, method = np.linalg.lstsq(design, misfit)[0], "linear least squares"
    residuals = misfit - design @ step
    if robust and _estimate_robust_sd(residuals - np.median(residuals)) > _MIN_SCATTER:
        # Imported here, because the import takes longer than most fits.
        from statsmodels.robust.robust_linear_model import RLM

        result = RLM(misfit, design).fit(_MAX_REWEIGHTINGS)
        if result.fit_history["iteration"] >= _MAX_REWEIGHTINGS:
            return None
        step, method = result.params, "statsmodels RLM"
        problem = replace(problem, huber_threshold=_HUBER_TUNING * result.scale)
    u = start + step
    return FitSolution(problem, u, method) if (problem.clip_to_bounds(u) == u).all() else None


def _solve_by_iteration(problem: FitProblem, start: Array) -> FitSolution:
    """Solve by SciPy's trust-region method, then continue with the batched search."""

    @lru_cache(maxsize=_MAX_EVALUATIONS)
    def evaluate_point(*u: float) -> tuple[Array, Array]:
        residuals, jacobian = problem.compute_residuals_and_jacobian(np.array([u]))
        return residuals[0], jacobian[0]

    def get_residuals(u: Array) -> Array:
        return evaluate_point(*u)[0].copy()

    def get_jacobian(u: Array) -> Array:
        return evaluate_point(*u)[1].copy()

    threshold = problem.huber_threshold
    loss = {"loss": "huber", "f_scale": threshold} if np.isfinite(threshold) else {}
    with np.errstate(all="ignore"):
        result = least_squares(
            get_residuals, start, get_jacobian, problem.bounds, max_nfev=_MAX_EVALUATIONS, **loss
        )
    has_effect = get_jacobian(result.x).any(axis=0) | get_jacobian(start).any(axis=0)
    u = np.where(has_effect, result.x, start)
    finished = solve_batch(problem, u[None], np.ones((1, len(result.fun))))
    method = "scipy least_squares"
    if not result.success or (finished.u != u).any():
        method += ", then Levenberg-Marquardt"
    return FitSolution(problem, finished.u[0], method, bool(finished.converged[0]))
