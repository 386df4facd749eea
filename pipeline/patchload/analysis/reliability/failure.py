"""The failure probability of design cases under the resistance model, and β and factors from it.

At each posterior point the failure probabilities of the cases are averaged. The estimate of β is
that of their mean over the points, so the model's uncertainty is integrated out. Averaging β
instead would hide the weakest cases.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from patchload.analysis.reliability.methods import Basis
from patchload.analysis.reliability.population import TrueStrength, compute_property_moments
from patchload.analysis.reliability.results import Interval
from patchload.analysis.reliability.settings import Properties
from patchload.formulas.specimens import Array

_LIMIT_PROBABILITIES = 0.025, 0.975
_MAX_ITERATIONS = 25
_MAX_LOG_STEP = 0.7
_TYPICAL_SLOPE = -4.0
"""∂β/∂ ln φ, for the first step of the secant method."""
_SLOPE_LOG_STEP = 0.1
"""The step in ln φ over which each posterior point's own slope of β is measured."""
_MARGIN_STEP, _SD_STEP = 0.005, 0.002
_LOG_MARGINS = np.arange(-300, 700) * _MARGIN_STEP
"""ln(median over design resistance) in the lookup table. Beyond it, failure is certain or nil."""
_LOG_SDS = np.arange(400) * _SD_STEP


@lru_cache(maxsize=8)
def _tabulate_failure_probability(basis: Basis) -> Array:
    """Tabulate the failure probability by ``_LOG_SDS`` and ``_LOG_MARGINS``, flattened.

    The table is so fine that the errors of the nearest entries average out over the cases.
    """
    return basis.compute_failure_probability(_LOG_MARGINS, _LOG_SDS[:, None]).ravel()


@dataclass(frozen=True)
class Reliability:
    """β with its 95% interval, and the posterior probability that it is below the target."""

    beta: Interval
    probability_below_target: float


class FailureModel:
    """The true strength of some sampled cases, under the steel and the loads of one code."""

    def __init__(
        self, strength: TrueStrength, elasticities: Array, basis: Basis, case_weights: Array
    ) -> None:
        """Combine the model's strength with the statistics of material and fabrication.

        Args:
            strength: The strength of m cases at D posterior points.
            elasticities: ∂ ln R / ∂ ln X, shape (m, properties).
            basis: The code's loads, steel and target.
            case_weights: The weight of each case in each of G groups, shape (m, G).
        """
        self.basis, self.point_weights = basis, strength.weights
        self._indices = indices = np.flatnonzero(case_weights.any(axis=1))
        log_bias, log_variance = compute_property_moments(elasticities[indices], basis.properties)
        self._case_weights = case_weights[indices] / case_weights.sum(axis=0)
        self._log_bias = log_bias
        self._table = _tabulate_failure_probability(replace(basis, properties=Properties()))
        # An entry's position in the flattened table is an offset less the design resistance, in
        # steps of the margin. The offsets (cases, D) take most of the time, so they are computed
        # in place, and with one case's points adjacent in memory.
        log_medians = strength.log_medians.T[indices]
        self._design_range = (
            log_medians.max(axis=1) - _LOG_MARGINS[-1],
            log_medians.min(axis=1) - _LOG_MARGINS[0],
        )
        rows = strength.log_variances.T[indices]
        rows += log_variance[:, None]
        np.sqrt(rows, out=rows)
        rows *= 1 / _SD_STEP
        np.minimum(np.rint(rows, out=rows), len(_LOG_SDS) - 1, out=rows)
        rows *= len(_LOG_MARGINS)
        log_medians *= 1 / _MARGIN_STEP
        self._offsets = np.add(rows, log_medians, out=rows)

    def compute_probabilities(self, design_kn: Array) -> Array:
        """Compute each group's mean failure probability at each point.

        Args:
            design_kn: The design resistance of each case in kN, shape (m,).

        Returns:
            Shape (D, G).
        """
        log_design = np.clip(np.log(design_kn[self._indices]) - self._log_bias, *self._design_range)
        steps = (log_design + _LOG_MARGINS[0]) / _MARGIN_STEP - 0.5
        positions = np.empty(self._offsets.shape, dtype=np.intp)
        np.subtract(self._offsets, steps[:, None], out=positions, casting="unsafe")
        return np.asarray(self._table.take(positions, mode="clip").T @ self._case_weights)

    def compute_reliabilities(self, design_kn: Array) -> list[Reliability]:
        """Compute the reliability of each group, for design resistances in kN of shape (m,)."""
        probabilities = self.compute_probabilities(design_kn)
        estimates = self.basis.convert_to_beta(self.point_weights @ probabilities)
        return [
            Reliability(
                self._build_interval(estimate, betas),
                float(self.point_weights @ (betas < self.basis.target)),
            )
            for estimate, betas in zip(
                estimates, self.basis.convert_to_beta(probabilities).T, strict=True
            )
        ]

    def solve_multiplier(self, compute_design_kn: Callable[[float], Array]) -> Interval:
        """Solve for the multiplier at which the first group's β is the target.

        The estimate comes from the secant method on the multiplier's logarithm. The limits are
        quantiles of the multiplier that each posterior point would need, by linear extrapolation.

        Args:
            compute_design_kn: The design resistances in kN, shape (m,), at a given multiplier.

        Returns:
            The multiplier, or NaN if none reaches the target.
        """
        basis = self.basis

        def compute_probabilities(log_multiplier: float) -> Array:
            return self.compute_probabilities(compute_design_kn(np.exp(log_multiplier)))[:, 0]

        log_multiplier, slope, step, previous = 0.0, _TYPICAL_SLOPE, 0.0, 0.0
        for _ in range(_MAX_ITERATIONS):
            probabilities = compute_probabilities(log_multiplier)
            excess = float(basis.convert_to_beta(self.point_weights @ probabilities)) - basis.target
            if step and (excess - previous) / step < 0:
                slope = (excess - previous) / step
            if abs(excess / slope) < _MARGIN_STEP / 2:  # The lookup table resolves no finer.
                break
            step, previous = float(np.clip(-excess / slope, -_MAX_LOG_STEP, _MAX_LOG_STEP)), excess
            log_multiplier += step
        else:
            return Interval()

        betas = basis.convert_to_beta(probabilities)
        safer_betas = basis.convert_to_beta(compute_probabilities(log_multiplier - _SLOPE_LOG_STEP))
        offsets = _SLOPE_LOG_STEP * (betas - basis.target) / np.maximum(safer_betas - betas, 0.01)
        log_multiplier -= excess / slope
        logs = self._build_interval(log_multiplier, log_multiplier + offsets)
        return logs.convert(lambda value: float(np.exp(value)))

    def _build_interval(self, estimate: float, values: Array) -> Interval:
        """Return ``estimate`` with the weighted 95% limits of ``values``, widened to hold it."""
        order = np.argsort(values, kind="stable")
        cumulative = np.cumsum(self.point_weights[order]) - self.point_weights[order] / 2
        low, high = np.interp(_LIMIT_PROBABILITIES, cumulative, values[order])
        return Interval(float(estimate), float(min(low, estimate)), float(max(high, estimate)))
