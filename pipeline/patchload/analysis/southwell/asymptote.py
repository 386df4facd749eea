"""Fit Southwell's hyperbola, δ = c + δ0 P/(Pcr − P), and judge its asymptote Pcr.

A regression on the Southwell plot has δ on both axes, so noise alone makes it look straight and
its standard errors mean little. The hyperbola is therefore fitted with the error in δ alone.
"""

from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.special import fdtrc, fdtri

from patchload.utils.config import StrictModel

Array = NDArray[np.float64]

METHODS = {"southwell": False, "lundquist": True}
"""Whether the origin is free. Shifting it to any reading, as Lundquist does, comes to the same."""
RELIABLE, DOUBTFUL, INAPPLICABLE = VERDICTS = ("reliable", "doubtful", "inapplicable")

_GRID = np.linspace(-3, 9, 121)
"""Trial values of −ln(1 − top load over Pcr). Zero is a straight line."""
_NOISE_MODEL_REJECTION = 6.0
"""Twice the log of the likelihood ratio, 20 to 1, beyond which a noise model is dropped."""
_FAILURE_FRACTION = 0.995
"""From this share of the failure load, a reading was taken as the web collapsed."""
_REVERSAL_FRACTION = 0.2
"""A retreat of this share of the window's range of deflection is a reversal, not noise."""
_MIN_GROWTH_RATIO = 2.0
"""How many times faster such a record grows in the upper half of its window than in the lower."""
_MAX_LINEARITY_P_VALUE = 0.05
"""The significance level above which a record is no better than a straight line at all."""
_ORIGIN_TOLERANCE = 0.01
"""How far Southwell's estimate may lie outside Lundquist's interval."""
_WINDOW_SHIFT = 0.2
_MAX_POINTS = 1000
_AGREEMENT_TOLERANCE = 0.01
"""Estimates this close agree, however narrow their intervals."""
_NORMAL_95 = 1.96
_MIN_RELATIVE_WIDTH = 1e-4
"""The least width that an interval counts for, as a share, so that no weight is infinite."""
_NOT_A_HYPERBOLA = "the record is plainly curved, but strays from the hyperbola"


class SouthwellSettings(StrictModel):
    """The ``southwell`` section of ``params.yaml``."""

    window_from: float = Field(default=0.4, ge=0, lt=1)
    min_points: int = Field(default=5, ge=5)
    include_yielded: bool = False
    min_load_share: float = Field(default=0.5, ge=0, lt=1)
    max_uncertainty: float = Field(default=0.10, gt=0)
    max_sensitivity: float = Field(default=0.10, gt=0)
    amplification_level: float = Field(default=0.001, gt=0, le=0.05)


@dataclass(frozen=True)
class GaugeRecord:
    """A gauge's readings in the order taken: loads in kN, values in mm or µε; shape (readings,)."""

    load_kn: Array
    value: Array
    yield_kn: float = np.inf
    """The least load at which a gauge showed that the web had yielded."""
    carried_kn: float = 0.0
    """The highest load that the web is known to have carried."""
    failure_kn: float = np.inf

    def extract_first_loading(self) -> tuple[Array, Array]:
        """Return the loads (kN) and zeroed values at each new maximum load, at most 1,000."""
        load = self.load_kn
        zero = self.value[0] if len(load) and load[0] == 0 else 0.0
        new = np.flatnonzero(load > np.maximum.accumulate(np.append(0, load))[:-1])
        kept = new[np.linspace(0, len(new) - 1, min(len(new), _MAX_POINTS)).round().astype(int)]
        return load[kept], self.value[kept] - zero


@dataclass
class GaugeResult:
    """The result of one method on one gauge. ``critical_load_kn`` is the asymptote, or NaN."""

    method: str
    critical_load_kn: float = np.nan
    ci_low_kn: float = np.nan
    ci_high_kn: float = np.nan
    verdict: str = INAPPLICABLE
    reason: str = ""
    imperfection: float = np.nan
    offset: float = np.nan
    points: float = np.nan
    window_from_kn: float = np.nan
    window_to_kn: float = np.nan
    sensitivity: float = np.nan
    combined: bool = False
    """Whether it enters the one estimate of its test."""


@dataclass(frozen=True)
class CombinedResult:
    """The asymptote of one test from all its gauges. It is NaN if the verdict is inapplicable."""

    critical_load_kn: float = np.nan
    ci_low_kn: float = np.nan
    ci_high_kn: float = np.nan
    verdict: str = INAPPLICABLE
    reason: str = "no gauge gives an asymptote"
    gauges_used: int = 0
    window_to_kn: float = np.nan
    """The highest load in any of the windows that were used."""


@dataclass(frozen=True)
class Hyperbola:
    """A fitted hyperbola: Pcr and its interval in kN, δ0 and c. A straight line has Pcr = ∞."""

    critical: float
    low: float
    high: float
    imperfection: float
    offset: float
    p_straight: float
    """The p-value of the F-test against a straight line."""


def fit_hyperbola(load: Array, deflection: Array, free_origin: bool) -> Hyperbola:
    """Fit the hyperbola by least squares, with a 95% profile-likelihood interval on Pcr.

    Constant noise and noise proportional to the deflection are both tried, and the likelier one
    gives the estimate.

    Args:
        load: Positive, rising loads in kN; shape (readings,).
        deflection: Deflections in mm or bending strains in µε; shape (readings,).
        free_origin: Whether c is fitted (Lundquist's method) or is zero (Southwell's).
    """
    load_fraction, max_load_kn = load / load[-1], float(load[-1])
    weights = np.ones((1, len(load)))
    floor = len(load) * (1e-6 * np.ptp(deflection)) ** 2
    degrees_of_freedom = len(load) - 2 - free_origin

    def compute_profile(trials: Array) -> tuple[Array, Array, Array]:
        """Return the sum of squares, the amplitude and the offset; shape (trials, noise models)."""
        shape = load_fraction / (1 + np.expm1(-trials)[:, None] * load_fraction)
        total = weights.sum(1)
        mean_x = free_origin * (shape @ weights.T) / total
        mean_y = free_origin * (weights @ deflection) / total
        xx = shape**2 @ weights.T - total * mean_x**2
        xy = (shape * deflection) @ weights.T - total * mean_x * mean_y
        squares = weights @ deflection**2 - total * mean_y**2 - xy**2 / xx
        return np.maximum(squares, floor), xy / xx, mean_y - xy / xx * mean_x

    def find_trials_in_interval(squares: Array) -> NDArray[np.intp]:
        """Return the indices of the trials inside the interval of any plausible noise model."""
        least = squares.min(0)
        possible = len(load) * np.log(least / least.min()) < _NOISE_MODEL_REJECTION
        return np.flatnonzero(((squares <= least * allowance) & possible).any(1))

    # The second model takes its sizes from the first one's curve, which has no noise or offset.
    size = load_fraction / (
        1 + np.expm1(-_GRID[compute_profile(_GRID)[0].argmin()]) * load_fraction
    )
    size = np.maximum(size, 0.05 * size[-1])
    weights = np.vstack([weights, (np.exp(np.log(size).mean()) / size) ** 2])
    trials, allowance = _GRID, 1 + fdtri(1, degrees_of_freedom, 0.95) / degrees_of_freedom
    squares = compute_profile(trials)[0]
    straight = squares[np.abs(trials).argmin()].min()
    for _ in range(3):
        inside, best_trials = find_trials_in_interval(squares), squares.argmin(0)
        ends = np.array([[inside[0] - 1, *(best_trials - 1)], [inside[-1] + 1, *(best_trials + 1)]])
        first, last = np.take(trials, ends, mode="clip")
        # Twins that differ in the last bit would let the processor choose the next bracket.
        trials = np.linspace(first, last, 41).ravel()
        trials = trials[np.unique(trials.round(11), return_index=True)[1]]
        squares, amplitude, offset = compute_profile(trials)
    best, inside = (
        np.unravel_index(squares.argmin(), squares.shape),
        find_trials_in_interval(squares),
    )
    reached = -np.expm1(
        -np.take(trials, np.array([best[0], inside[-1] + 1, inside[0] - 1]), mode="clip")
    )
    critical, low, high = (max_load_kn / value if value > 1e-9 else np.inf for value in reached)
    ratio = max(straight / squares[best] - 1, 0) * degrees_of_freedom
    return Hyperbola(
        critical,
        low,
        high,
        float(amplitude[best] * critical / max_load_kn) if critical < np.inf else np.nan,
        float(offset[best]),
        float(fdtrc(1, degrees_of_freedom, ratio)),
    )


@dataclass(frozen=True)
class _Window:
    """The readings that are fitted, and their hyperbola by each method."""

    load: Array
    value: Array
    fits: dict[str, Hyperbola]
    carried_kn: float
    yielded: bool

    @property
    def is_plainly_curved(self) -> bool:
        """Whether the readings grow at every step, and twice as fast in the upper half.

        The F-test against a straight line cannot detect this, because it treats misfit as noise.
        """
        steps = np.diff(self.value) * np.sign(self.value[-1] - self.value[0])
        middle = np.interp((self.load[0] + self.load[-1]) / 2, self.load, self.value)
        early, late = abs(middle - self.value[0]), abs(self.value[-1] - middle)
        return bool((steps > 0).all() and late >= _MIN_GROWTH_RATIO * early)


def analyse_gauge(record: GaugeRecord, settings: SouthwellSettings) -> list[GaugeResult]:
    """Apply Southwell's and Lundquist's methods to the upper part of a gauge's first loading.

    Args:
        record: The gauge's readings, with loads in kN and values in mm or µε.
        settings: The window of readings to fit, and the limits of a reliable result.

    Returns:
        One result for each of ``METHODS``.
    """
    load, value = record.extract_first_loading()
    carried = max(record.carried_kn, load.max(initial=0))
    before_failure = load < _FAILURE_FRACTION * record.failure_kn
    usable = before_failure & ((load < record.yield_kn) | settings.include_yielded)
    if usable.sum() < settings.min_points:
        reason = _describe_point_shortage(
            int(usable.sum()), int(before_failure.sum()), len(load), settings
        )
        return [GaugeResult(method, reason=reason) for method in METHODS]

    load, value = load[usable], value[usable]
    start = _find_window_start(load, settings.window_from, settings)
    fitted = {"points": len(load) - start, "window_from_kn": load[start], "window_to_kn": load[-1]}
    if reason := _get_unfittable_reason(value[start:]):
        return [GaugeResult(method, reason=reason, **fitted) for method in METHODS]

    fits = {m: fit_hyperbola(load[start:], value[start:], free) for m, free in METHODS.items()}
    window = _Window(load[start:], value[start:], fits, carried, load[-1] >= record.yield_kn)
    estimates = []
    for method, fit in fits.items():
        if reason := _get_rejection_reason(method, window):
            estimates.append(GaugeResult(method, reason=reason, **fitted))
            continue
        others = _fit_shifted_windows(load, value, METHODS[method], settings)
        sensitivity = max(abs(other / fit.critical - 1) for other in others)
        reasons = _list_doubtful_reasons(fit, window, sensitivity, settings)
        estimates.append(
            GaugeResult(
                method,
                critical_load_kn=fit.critical,
                ci_low_kn=fit.low,
                ci_high_kn=fit.high,
                verdict=DOUBTFUL if reasons else RELIABLE,
                reason="; ".join(reasons),
                imperfection=fit.imperfection,
                offset=fit.offset,
                sensitivity=sensitivity,
                **fitted,
            )
        )
    return estimates


def _describe_point_shortage(
    usable: int, before_failure: int, taken: int, settings: SouthwellSettings
) -> str:
    needed = f"where {settings.min_points} are needed"
    if before_failure >= settings.min_points:
        return f"yielding leaves too few points: {usable}, {needed}"
    if before_failure < taken:
        return f"too few points: {usable} before failure, {needed}"
    return f"too few points: {usable}, {needed}"


def _find_window_start(load: Array, load_fraction: float, settings: SouthwellSettings) -> int:
    """Return the index at which ``load`` reaches a fraction of its maximum, or earlier."""
    return min(
        int(np.searchsorted(load, load_fraction * load[-1] * (1 - 1e-9))),
        len(load) - settings.min_points,
    )


def _fit_shifted_windows(
    load: Array, value: Array, free_origin: bool, settings: SouthwellSettings
) -> list[float]:
    """Return the asymptotes in kN of the window without its last reading, and shifted both ways."""
    shifts = (-_WINDOW_SHIFT, _WINDOW_SHIFT)
    starts = {_find_window_start(load, settings.window_from + shift, settings) for shift in shifts}
    usual = _find_window_start(load, settings.window_from, settings)
    shortened = slice(max(min(usual, len(load) - 1 - settings.min_points), 0), -1)
    windows = [shortened, *(slice(start, None) for start in starts - {usual})]
    return [fit_hyperbola(load[rows], value[rows], free_origin).critical for rows in windows]


def _get_unfittable_reason(value: Array) -> str:
    """Return why ``value`` cannot be fitted (it is constant, or reverses), or a blank."""
    if np.ptp(value) == 0:
        return "no amplification: the gauge does not move"
    onward = value * (1 if value[-1] >= value[0] else -1)
    if (np.maximum.accumulate(onward) - onward).max() > _REVERSAL_FRACTION * np.ptp(value):
        return "a reversal: the deflection turns back within the window"
    return ""


def _get_rejection_reason(method: str, window: _Window) -> str:
    """Return why the fit by ``method`` gives no asymptote, or a blank if it gives one."""
    own_fit, free, value = window.fits[method], window.fits["lundquist"], window.value
    if np.isinf(free.critical) or free.p_straight > _MAX_LINEARITY_P_VALUE:
        if window.is_plainly_curved:
            return _NOT_A_HYPERBOLA
        return "no amplification: the record does not grow faster than a straight line"
    if not METHODS[method] and (value * (value[-1] - value[0])).min() < 0:
        return "a reversal: the deflection runs back towards or through zero"
    if np.isinf(own_fit.critical):
        return "no amplification about the origin"
    if own_fit.high < window.carried_kn:
        return "the asymptote would lie below a load already carried"
    return ""


def _list_doubtful_reasons(
    own_fit: Hyperbola, window: _Window, sensitivity: float, settings: SouthwellSettings
) -> list[str]:
    """Return a description of each limit in ``settings`` that the fit exceeds."""
    free, reached = window.fits["lundquist"], window.load[-1] / own_fit.critical
    reasons = []
    if own_fit.critical < window.carried_kn:
        reasons.append("the asymptote lies below a load already carried")
    if free.p_straight > settings.amplification_level:
        nearly_straight = "the hyperbola is not clearly better than a line"
        reasons.append(_NOT_A_HYPERBOLA if window.is_plainly_curved else nearly_straight)
    if reached < settings.min_load_share:
        reasons.append(f"the readings reach only {reached:.0%} of the asymptote")
    if (
        max(own_fit.high / own_fit.critical - 1, 1 - own_fit.low / own_fit.critical)
        > settings.max_uncertainty
    ):
        reasons.append("the interval is wide")
    if sensitivity > settings.max_sensitivity:
        reasons.append("it changes with the window")
    lowest, highest = (1 - _ORIGIN_TOLERANCE) * free.low, (1 + _ORIGIN_TOLERANCE) * free.high
    if not lowest <= own_fit.critical <= highest:
        reasons.append("it changes when the origin is shifted")
    if window.yielded:
        reasons.append("yielding within the window")
    return reasons


def combine_gauges(gauges: list[list[GaugeResult]]) -> CombinedResult:
    """Combine a test's gauges into one asymptote, by inverse-variance weighting of 1/Pcr.

    Args:
        gauges: The results of each gauge by both methods. They are changed in place: those that are
            used get ``combined``, and all become doubtful if the gauges disagree.
    """
    chosen = _select_narrowest_results(gauges, RELIABLE) or _select_narrowest_results(
        gauges, DOUBTFUL
    )
    if not chosen:
        return CombinedResult()
    for estimate in chosen:
        estimate.combined = True
    verdict, reason = RELIABLE, ""
    if chosen[0].verdict == DOUBTFUL:
        verdict, reason = DOUBTFUL, "no gauge is reliable"
    elif any(_are_inconsistent(*pair) for pair in combinations(chosen, 2)):
        loads = [estimate.critical_load_kn for estimate in chosen]
        verdict = DOUBTFUL
        reason = f"the test's gauges disagree, by {max(loads) / min(loads) - 1:.0%}"
        for estimate in chain.from_iterable(gauges):
            if estimate.verdict == RELIABLE:
                estimate.verdict, estimate.reason = verdict, reason
    max_load_kn = max(estimate.window_to_kn for estimate in chosen)
    return CombinedResult(
        *_compute_weighted_load(chosen), verdict, reason, len(chosen), max_load_kn
    )


def _select_narrowest_results(gauges: list[list[GaugeResult]], verdict: str) -> list[GaugeResult]:
    """Return each gauge's narrowest result with ``verdict``, since its methods share readings."""
    candidates = [[e for e in gauge if e.verdict == verdict] for gauge in gauges]
    return [min(estimates, key=_get_slope_interval_width) for estimates in candidates if estimates]


def _get_slope_interval_width(estimate: GaugeResult) -> float:
    """Return the width of the interval on 1/Pcr in 1/kN, which is finite even if Pcr's is not."""
    width = 1 / estimate.ci_low_kn - 1 / estimate.ci_high_kn
    return max(width, _MIN_RELATIVE_WIDTH / estimate.critical_load_kn)


def _are_inconsistent(first: GaugeResult, second: GaugeResult) -> bool:
    lower, higher = sorted((first, second), key=lambda estimate: estimate.critical_load_kn)
    differ = higher.critical_load_kn > (1 + _AGREEMENT_TOLERANCE) * lower.critical_load_kn
    return differ and higher.ci_low_kn > lower.ci_high_kn


def _compute_weighted_load(estimates: list[GaugeResult]) -> tuple[float, float, float]:
    """Return the asymptote and its nominal 95% limits in kN, from the weighted mean of 1/Pcr.

    Gauges on one web are not independent, so more gauges do not narrow the interval. It is their
    mean interval, widened by the scatter between them.
    """
    weights = [_get_slope_interval_width(estimate) ** -2 for estimate in estimates]
    slopes = 1 / np.array([[e.critical_load_kn, e.ci_low_kn, e.ci_high_kn] for e in estimates])
    slope, steepest, flattest = np.average(slopes, axis=0, weights=weights)
    scatter = _NORMAL_95 * np.sqrt(np.average((slopes[:, 0] - slope) ** 2, weights=weights))
    steepest = slope + np.hypot(steepest - slope, scatter)
    flattest = slope - np.hypot(slope - flattest, scatter)
    is_bounded = flattest > _MIN_RELATIVE_WIDTH * slope
    return float(1 / slope), float(1 / steepest), float(1 / flattest) if is_bounded else np.inf
