"""Express a fit as a least-squares problem in ln(predicted over test)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from patchload.formulas.evaluation import ROUND_OFF_KN
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.utils.rounding import round_significant

CONSTANT_DIGITS = 5
"""The significant digits of a fitted constant, on which every processor agrees."""

_RATIO_DIGITS = 11
_NO_LOAD_RESIDUAL = -5.0
"""The residual of a test that gets no positive load, equivalent to 0.7% of its failure load."""
_DIFFERENCE_STEP = 1e-5
_MAX_SLOPE = 1e3
"""A steeper finite difference is a discontinuity of the formula, and is treated as zero slope."""
_TINY_UNKNOWN = 0.01
_LINEARITY_TOLERANCE = 1e-8
_LINEARITY_PROBES = 6
_PROBE_RADIUS = 2.0
_TRIAL_FACTORS = (0.5, 2.0, 0.1, 10.0)
_MAX_RESCALINGS = 10


@dataclass(frozen=True)
class LinearModel:
    """Residuals that are linear in the unknowns."""

    design: Array
    """A row for each test, and a column for each unknown."""
    intercept: Array


@dataclass(frozen=True)
class FitProblem:
    """A least-squares problem whose unknowns u are of order one.

    An unknown is its constant's logarithm where ``logged`` is true, and otherwise its constant over
    ``scale``. In shapes, m counts sets of constants, p the constants in a set, and n the tests.
    """

    log_ratios: Callable[[Array], Array]
    """ln(predicted over test), from constants (m, p) to (m, n). Not finite without a load."""
    published: Array
    start: Array
    """The initial constants of a search: the published ones, if they give enough positive loads."""
    low: Array
    high: Array
    logged: Mask
    linear_model: LinearModel | None = None
    huber_threshold: float = np.inf
    """Residuals beyond this count linearly."""

    @classmethod
    def from_formula(
        cls,
        formula: Formula,
        names: list[str],
        bounds: Mapping[str, tuple[float, float]],
        s: Specimens,
        target_kn: Array,
        start: Array | None = None,
    ) -> Self:
        """Create the problem of fitting some of a formula's constants to measured loads.

        Args:
            formula: Formula to fit.
            names: Names of the p free constants.
            bounds: Lower and upper bound by constant name.
            s: Specimen columns in mm and MPa, each of shape (n,).
            target_kn: Measured loads in kN, shape (n,).
            start: Starting constants, shape (p,). Default: the formula's.

        Returns:
            The problem.
        """
        s, measured_n = formula.fill_default_modulus(s), 1e3 * target_kn

        def compute_log_ratios(constants: Array) -> Array:
            shape = (len(constants), len(s))
            if not len(s):
                return np.empty(shape)
            trial = {name: constants[:, [index]] for index, name in enumerate(names)}
            with np.errstate(all="ignore"):
                predicted_n = formula.function(s, **{**formula.constants, **trial})
                predicted_n = np.where(predicted_n > 1e3 * ROUND_OFF_KN, predicted_n, np.nan)
                return np.broadcast_to(np.log(predicted_n / measured_n), shape)

        low, high = np.array([bounds.get(name, (-np.inf, np.inf)) for name in names]).T
        published = np.array([formula.constants[name] for name in names], dtype=float)
        start = published if start is None else start
        return cls(
            compute_log_ratios, published, start, low, high, np.zeros(len(names), dtype=bool)
        )

    @cached_property
    def scale(self) -> Array:
        return np.where(self.published == 0, 1.0, np.abs(self.published))

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper bounds of the unknowns, each of shape (p,)."""
        return self.to_u(self.low), self.to_u(self.high)

    @property
    def initial_u(self) -> Array:
        return self.clip_to_bounds(self.to_u(self.start))

    def to_u(self, constants: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.where(self.logged, np.log(np.maximum(constants, 0)), constants / self.scale)

    def to_constants(self, u: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.exp(u), u * self.scale)

    def to_rounded_constants(self, u: Array) -> Array:
        """Convert unknowns to constants, rounded as they are reported and used."""
        return round_significant(self.to_constants(u), CONSTANT_DIGITS)

    def clip_to_bounds(self, u: Array) -> Array:
        return np.clip(u, *self.bounds)

    def compute_ratios(self, constants: Array) -> Array:
        """Compute predicted over test (m, n) from constants (m, p); NaN if no positive load."""
        logs = self.log_ratios(constants)
        # A ratio of short decimals can be a tie at the stored digits, where the last bit decides.
        return round_significant(np.exp(np.where(np.isfinite(logs), logs, np.nan)), _RATIO_DIGITS)

    def has_positive_load(self, constants: Array) -> Mask:
        """Return a mask (n,) of the tests with a positive load for constants (p,)."""
        return np.asarray(np.isfinite(self.log_ratios(constants[None])[0]))

    def find_feasible_start(self, min_loads: int) -> Array:
        """Rescale the published constants, if necessary, until ``min_loads`` tests get a load."""
        start, identity = self.published, np.eye(len(self.published))
        for _ in range(_MAX_RESCALINGS):
            loads = self.has_positive_load(start).sum()
            if loads >= min_loads:
                break
            trials = np.vstack([start * (1 + (factor - 1) * identity) for factor in _TRIAL_FACTORS])
            trials = np.clip(trials, self.low, self.high)
            loads_by_trial = np.isfinite(self.log_ratios(trials)).sum(axis=1)
            if loads_by_trial.max() <= loads:
                break
            start = trials[loads_by_trial.argmax()]
        return start

    def compute_residuals(self, u: Array) -> Array:
        """Compute finite log residuals (m, n) from unknowns (m, p)."""
        if self.linear_model:
            return np.asarray(u @ self.linear_model.design.T + self.linear_model.intercept)
        logs = self.log_ratios(self.to_constants(u))
        return np.where(np.isfinite(logs), logs, _NO_LOAD_RESIDUAL)

    def compute_residuals_and_jacobian(
        self, u: Array, step: float = _DIFFERENCE_STEP
    ) -> tuple[Array, Array]:
        """Compute the residuals and their forward-difference Jacobian in one formula call.

        Args:
            u: Unknowns, shape (m, p).
            step: Difference step in the unknowns.

        Returns:
            Residuals of shape (m, n), and the Jacobian of shape (m, n, p).
        """
        if self.linear_model:
            return self.compute_residuals(u), np.broadcast_to(
                self.linear_model.design, (len(u), *self.linear_model.design.shape)
            )
        residuals, differences = self._compute_differences(u, np.full(u.shape, step))
        is_steep = np.abs(differences) > _MAX_SLOPE * abs(step)
        # The step is too long for a multiplier that has shrunk by orders of magnitude.
        is_tiny = is_steep.any(axis=2) & (u != 0) & (np.abs(u) < _TINY_UNKNOWN)
        steps = step * np.where(is_tiny, np.abs(u), 1)
        if is_tiny.any():
            residuals, differences = self._compute_differences(u, steps)
            is_steep = np.abs(differences) > _MAX_SLOPE * abs(step)
        jacobian = np.where(is_steep, 0, differences / steps[:, :, None])
        return residuals, jacobian.transpose(0, 2, 1)

    def _compute_differences(self, u: Array, steps: Array) -> tuple[Array, Array]:
        """Compute the residuals (m, n), and their changes (m, p, n) for ``steps`` (m, p)."""
        m, p = u.shape
        offsets = steps[:, None, :] * np.vstack([np.zeros(p), np.eye(p)])
        points = (u[:, None, :] + offsets).reshape(m * (p + 1), p)
        values = self.compute_residuals(points).reshape(m, p + 1, -1)
        return values[:, 0], values[:, 1:] - values[:, :1]

    def compute_loss(self, residuals: Array) -> Array:
        """Compute each residual's square or, with a finite threshold, its Huber loss."""
        if np.isinf(self.huber_threshold):
            return residuals**2
        inner = np.minimum(np.abs(residuals), self.huber_threshold)
        return np.asarray(inner * (2 * np.abs(residuals) - inner))


def linearise_problem(problem: FitProblem) -> FitProblem:
    """Attach a linear model to ``problem`` if it is linear in its constants or their logarithms."""
    trial = replace(problem, logged=_is_multiplier(problem))
    linear_model = _build_linear_model(trial)
    return replace(trial, linear_model=linear_model) if _is_linear(trial, linear_model) else problem


def reduce_problem(
    problem: FitProblem, u: Array, group_of: NDArray[np.intp]
) -> tuple[FitProblem, NDArray[np.intp]]:
    """Linearise a problem, and reduce each group to at most p + 1 rows by QR factorisation.

    For any weighting of the groups, both linear problems have the same sum of squares.
    Huber's loss enters through each row's weight at ``u``.

    Args:
        problem: Problem with n rows.
        u: Unknowns at which to linearise, shape (p,).
        group_of: Group index of each row, shape (n,).

    Returns:
        The reduced linear problem, and the group index of each of its rows.
    """
    residuals, jacobian = (part[0] for part in problem.compute_residuals_and_jacobian(u[None]))
    weights = 1 / np.maximum(np.abs(residuals) / problem.huber_threshold, 1)
    augmented = np.sqrt(weights)[:, None] * np.column_stack([jacobian, residuals - jacobian @ u])
    groups = range(group_of.max() + 1)
    factors = [np.linalg.qr(augmented[group_of == group], mode="r") for group in groups]
    rows = np.vstack(factors)
    linear_model = LinearModel(rows[:, :-1], rows[:, -1])
    reduced = replace(problem, linear_model=linear_model, huber_threshold=np.inf)
    return reduced, np.repeat(groups, [len(factor) for factor in factors])


def _is_multiplier(problem: FitProblem) -> Mask:
    """Return a mask (p,) of the constants whose logarithm enters the residuals linearly."""
    identity = np.eye(len(problem.start))
    halved, same, doubled = (
        problem.log_ratios(problem.start * (1 + change * identity)) for change in (-0.5, 0, 1)
    )
    with np.errstate(invalid="ignore"):
        equal_steps = np.abs((doubled - same) - (same - halved)) < _LINEARITY_TOLERANCE
    return np.asarray(equal_steps.all(axis=1) & (problem.start > 0))


def _build_linear_model(problem: FitProblem) -> LinearModel:
    u = problem.to_u(problem.start)
    at_start = problem.compute_residuals(u[None])[0]
    design = (problem.compute_residuals(u + np.eye(len(u))) - at_start).T
    return LinearModel(design, at_start - design @ u)


def _is_linear(problem: FitProblem, linear_model: LinearModel) -> bool:
    """Return True if the residuals equal ``linear_model`` at seeded points far from the start."""
    shape = (_LINEARITY_PROBES, len(problem.start))
    offsets = np.random.default_rng(0).uniform(-_PROBE_RADIUS, _PROBE_RADIUS, shape)
    probes = problem.to_u(problem.start) + offsets
    on_line = probes @ linear_model.design.T + linear_model.intercept
    return np.allclose(
        problem.compute_residuals(probes), on_line, rtol=0, atol=_LINEARITY_TOLERANCE
    )
