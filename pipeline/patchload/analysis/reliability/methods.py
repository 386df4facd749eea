"""The reliability index β and the factor needed, by LRFD and by EN 1990 Annex D.

A code's ``Basis`` holds its loads, steel statistics and target. It converts a lognormal resistance
to a β, a factor or a failure probability.

``bias`` and ``cov`` are the mean over nominal, and the COV, of a lognormal resistance. The nominal
dead load is 1, and the design is exact: φ Rn equals the factored load. Every numeric argument is
dimensionless, and arrays broadcast against each other.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp, stdtrit

from patchload.analysis.reliability.professional_factor import ProfessionalFactor, PropertyEffect
from patchload.analysis.reliability.settings import (
    Aisi,
    En1990,
    LoadFactors,
    Loads,
    Properties,
    ReliabilitySettings,
    Statistic,
)
from patchload.formulas.specimens import Array

type Number = Array | float
type Method = Callable[[Number, Number, Number, Number, Loads], Array]
"""β from ``bias``, ``cov``, ``phi``, ``live_to_dead`` and ``loads``."""

AISC, EUROCODE = "aisc360", "en1993_1_5"
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_LOG_MARGINS = np.linspace(-1.1, 3.4, 46)
"""ln(mean resistance over nominal load). β is nearly linear in it, and is extrapolated."""
_COVS = np.linspace(0, 3**0.5, 101) ** 2
_PROBABILITY_RANGE = 1e-300, 1 - 1e-12
_LARGE_SAMPLE_SIZE = 100
"""From this many tests on, Annex D makes no allowance for a small sample."""


def compute_lognormal_parameters(mean: Number, cov: Number) -> tuple[Array, Array]:
    """Return the mean and standard deviation of the logarithm of a lognormal variable."""
    variance = np.log1p(np.square(cov))
    return np.asarray(np.log(mean) - variance / 2), np.asarray(np.sqrt(variance))


def transform_to_normal(mean: Number, cov: Number, u: Array) -> tuple[Array, Array]:
    """Return a normal variable at the standard normal deviate ``u``, and its derivative."""
    return mean * (1 + cov * u), mean * cov * np.ones_like(u)


def transform_to_gumbel(mean: Number, cov: Number, u: Array) -> tuple[Array, Array]:
    """Return a largest-value Gumbel variable at the deviate ``u``, and its derivative."""
    scale = mean * cov * np.sqrt(6) / np.pi
    log_cdf = log_ndtr(np.minimum(u, 37.0))  # It underflows to zero beyond 37.
    density_over_cdf = np.exp(-(np.minimum(u, 37.0) ** 2) / 2 - log_cdf) / np.sqrt(2 * np.pi)
    return mean - scale * (np.euler_gamma + np.log(-log_cdf)), scale * density_over_cdf / -log_cdf


def compute_factored_load(live_to_dead: Number, loads: Loads) -> Array:
    """Return the governing load combination, over the nominal dead load."""
    factors = loads.factors
    return np.asarray(np.maximum(factors.dead + factors.live * live_to_dead, factors.dead_alone))


def compute_safety_factor(phi: Number, live_to_dead: float, loads: Loads) -> Array:
    """Return the Ω that requires the same nominal strength as ``phi`` at this load ratio."""
    return compute_factored_load(live_to_dead, loads) / (1 + live_to_dead) / phi


def _compute_total_load(live_to_dead: Number, loads: Loads) -> tuple[Number, Number]:
    """Return the mean and COV of dead plus live load."""
    dead, live = loads.dead.bias, loads.live.bias * live_to_dead
    return dead + live, np.hypot(dead * loads.dead.cov, live * loads.live.cov) / (dead + live)


def compute_fosm_beta(
    bias: Number, cov: Number, phi: Number, live_to_dead: Number, loads: Loads
) -> Array:
    """Compute β = ln(Rm/Qm)/√(VR² + VQ²), by the AISC 360-16 Commentary, B3.1.

    Args:
        bias: Mean over nominal resistance.
        cov: The COV of the resistance.
        phi: The resistance factor.
        live_to_dead: Nominal live load over nominal dead load.
        loads: The load statistics and load factors.
    """
    mean_load, load_cov = _compute_total_load(live_to_dead, loads)
    resistance = bias * compute_factored_load(live_to_dead, loads) / phi
    return np.asarray(np.log(resistance / mean_load) / np.hypot(cov, load_cov))


class _LimitStateFunction:
    """g = ln R − ln(D + L), with the three standard normal deviates on the first axis."""

    def __init__(self, bias: Number, cov: Number, phi: Number, live_to_dead: Number, loads: Loads):
        mean = bias * compute_factored_load(live_to_dead, loads) / phi
        resistance = compute_lognormal_parameters(mean, cov)
        self.log_mean, self.log_sd, ratio = np.broadcast_arrays(*resistance, live_to_dead)
        self.dead, self.live = loads.dead, loads.live
        self.mean_live = loads.live.bias * ratio

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """Return the value and the gradient of g at ``u``."""
        dead, dead_slope = transform_to_normal(self.dead.bias, self.dead.cov, u[1])
        live, live_slope = transform_to_gumbel(self.mean_live, self.live.cov, u[2])
        load = np.maximum(dead + live, 1e-9)
        slopes = np.broadcast_arrays(self.log_sd, -dead_slope / load, -live_slope / load)
        return self.log_mean + self.log_sd * u[0] - np.log(load), np.stack(slopes)

    def find_design_point(self) -> tuple[Array, Array]:
        """Return β and the unit vector towards failure, by the HL-RF iteration."""
        u = np.zeros((3, *self.log_mean.shape))
        for _ in range(200):
            value, gradient = self(u)
            norm = np.sqrt((gradient**2).sum(0))
            beta, direction = (value - (gradient * u).sum(0)) / norm, -gradient / norm
            u, previous = beta * direction, u
            if not (is_unconverged := np.abs(u - previous).max(0) > 1e-4).any():
                break
        return np.where(is_unconverged, np.nan, beta), direction


def compute_form_beta(
    bias: Number, cov: Number, phi: Number, live_to_dead: Number, loads: Loads
) -> Array:
    """Compute β by the first-order reliability method; NaN where it does not converge.

    The arguments are those of ``compute_fosm_beta``.
    """
    return _LimitStateFunction(bias, cov, phi, live_to_dead, loads).find_design_point()[0]


def compute_exact_beta(
    bias: Number, cov: Number, phi: Number, live_to_dead: Number, loads: Loads
) -> Array:
    """Compute β from the failure probability, by Gauss–Hermite quadrature across FORM's direction.

    g is monotonic along that direction, so each node needs one root and one Φ. The arguments are
    those of ``compute_fosm_beta``.
    """
    g = _LimitStateFunction(bias, cov, phi, live_to_dead, loads)
    beta, direction = g.find_design_point()
    # A Householder reflection maps the first axis to the direction, and the other two across it.
    normal = direction - np.eye(3)[0].reshape(3, *[1] * beta.ndim)
    offsets = np.stack([0 * np.tile(_NODES, 7), np.repeat(_NODES, 7), np.tile(_NODES, 7)])
    offsets, normal = offsets.reshape(3, -1, *[1] * beta.ndim), normal[:, None]
    across = offsets - 2 * normal * (normal * offsets).sum(0) / (normal**2).sum(0)
    distance = beta + np.zeros(across.shape[1:])
    for _ in range(30):
        value, gradient = g(across + distance * direction[:, None])
        step = np.clip(value / (gradient * direction[:, None]).sum(0), -2, 2)
        distance = distance - step
        if not (np.abs(step) > 1e-3).any():
            break
    weights = np.outer(_WEIGHTS, _WEIGHTS).reshape(-1, *[1] * beta.ndim) / (2 * np.pi)
    sign = np.where(beta < 0, -1, 1)  # Sum the smaller of the failure and survival probabilities.
    return np.asarray(-sign * ndtri_exp(logsumexp(log_ndtr(-sign * distance), 0, weights)))


METHODS: dict[str, Method] = {
    "fosm": compute_fosm_beta,
    "form": compute_form_beta,
    "exact": compute_exact_beta,
}


def solve_resistance_factor(
    method: Method, bias: Number, cov: Number, beta: Number, live_to_dead: Number, loads: Loads
) -> Array:
    """Solve for the φ at which ``method`` gives ``beta``, by the secant method on ln φ.

    The other arguments are those of ``compute_fosm_beta``.
    """
    unit_beta = compute_fosm_beta(1.0, cov, 1.0, live_to_dead, loads)
    slope = compute_fosm_beta(1.0, cov, np.e, live_to_dead, loads) - unit_beta
    log_phi = (beta - unit_beta) / slope
    residual = method(1.0, cov, np.exp(log_phi), live_to_dead, loads) - beta
    for _ in range(30):
        if not (np.abs(residual) > 1e-6).any():
            break
        step, previous = -residual / slope, residual
        log_phi = log_phi + step
        residual = method(1.0, cov, np.exp(log_phi), live_to_dead, loads) - beta
        has_moved = np.abs(step) > 1e-8
        slope = np.where(has_moved, (residual - previous) / np.where(has_moved, step, 1), slope)
    return np.asarray(bias * np.exp(log_phi))


def compute_fosm_factor(
    bias: Number, cov: Number, beta: Number, live_to_dead: float, loads: Loads
) -> Array:
    """Compute the φ at which ``compute_fosm_beta`` gives ``beta``, in closed form."""
    mean_load, load_cov = _compute_total_load(live_to_dead, loads)
    central_factor = np.exp(beta * np.hypot(cov, load_cov))
    factored_load = compute_factored_load(live_to_dead, loads)
    return np.asarray(bias * factored_load / (mean_load * central_factor))


def compute_galambos_ravindra_factor(
    bias: Number, cov: Number, beta: Number, separation: float
) -> Array:
    """Compute φ = bias · exp(−separation · β · cov), by Galambos and Ravindra (1978)."""
    return np.asarray(bias * np.exp(-separation * beta * cov))


def compute_aisi_factor(
    bias: Number, property_cov: Number, test_cov: Number, n: Number, beta: Number, rule: Aisi
) -> Array:
    """Compute φ by AISI S100, K2.1.1.

    Args:
        bias: Mean over nominal resistance.
        property_cov: The COV from material and fabrication together.
        test_cov: The COV of test over predicted load.
        n: The number of tests.
        beta: The target index.
        rule: The constants of the clause.
    """
    correction = np.where(n > 3, (1 + 1 / n) * (n - 1) / np.maximum(n - 3, 1), 5.7)
    variance = property_cov**2 + correction * np.maximum(test_cov, rule.min_cov) ** 2
    return np.asarray(
        rule.coefficient * bias * np.exp(-beta * np.sqrt(variance + rule.load_cov**2))
    )


@dataclass(frozen=True)
class LoadAndResistance:
    """The basis of a code with resistance factors: a design that just carries the factored load.

    ``method`` is tabulated once, within 0.005 in β and 0.2% in φ, and then interpolated.
    """

    symbol: ClassVar[str] = "φ"
    method: Method
    loads: Loads
    live_to_dead: float
    target: float
    properties: Properties
    source: str

    @property
    def description(self) -> str:
        factors, ratio = self.loads.factors, self.live_to_dead
        return f"β = {self.target:g} under {factors.dead:g} D + {factors.live:g} L, L = {ratio:g} D"

    def compute_beta(
        self, ratio: ProfessionalFactor, effect: PropertyEffect, phi: Number = 1.0
    ) -> Array:
        """Compute β of a design resistance of ``phi`` times the denominator of ``ratio``."""
        bias, cov = effect.combine(ratio)
        return _interpolate_beta(self.method, self.loads, self.live_to_dead, bias / phi, cov)

    def compute_multiplier(self, ratio: ProfessionalFactor, effect: PropertyEffect) -> Array:
        """Compute the multiplier on the denominator of ``ratio`` that reaches the target."""
        bias, cov = effect.combine(ratio)
        log_phis = _tabulate_log_phi(self.method, self.target, self.live_to_dead, self.loads)
        return np.asarray(bias * np.exp(np.interp(cov, _COVS, log_phis, right=np.nan)))

    def compute_failure_probability(self, log_margin: Array, log_sd: Array) -> Array:
        """Compute the probability that the load exceeds a lognormal resistance.

        Args:
            log_margin: ln(median resistance over design resistance), of any shape.
            log_sd: The standard deviation of ln(resistance), broadcast against ``log_margin``.
        """
        mean, cov = np.exp(log_margin + log_sd**2 / 2), np.sqrt(np.expm1(log_sd**2))
        resistance = np.broadcast_arrays(mean, cov)
        beta = _interpolate_beta(self.method, self.loads, self.live_to_dead, *resistance)
        return np.asarray(ndtr(-beta))

    def convert_to_beta(self, failure_probability: Array) -> Array:
        """Return β = −Φ⁻¹(``failure_probability``)."""
        return np.asarray(-ndtri(np.clip(failure_probability, *_PROBABILITY_RANGE)))

    def convert_factor(self, value: float) -> float:
        """Convert a multiplier on the resistance to the code's factor, or the reverse."""
        return value


def _interpolate_beta(
    method: Method, loads: Loads, live_to_dead: float, mean_over_design: Array, cov: Array
) -> Array:
    """Interpolate β bilinearly in the table of ``method``; NaN where an argument is NaN."""
    margin = mean_over_design * compute_safety_factor(1.0, live_to_dead, loads)
    beta, is_known = np.full(margin.shape, np.nan), ~np.isnan(margin)  # Few formulas have a φ.
    row = (np.log(margin[is_known]) - _LOG_MARGINS[0]) / (_LOG_MARGINS[1] - _LOG_MARGINS[0])
    column = np.interp(cov[is_known], _COVS, np.arange(len(_COVS)), right=np.nan)
    i = np.clip(np.nan_to_num(row), 0, len(_LOG_MARGINS) - 2).astype(int)
    j = np.clip(np.nan_to_num(column), 0, len(_COVS) - 2).astype(int)
    dead, live = (Statistic(bias=s.bias, cov=s.cov) for s in (loads.dead, loads.live))
    table = _tabulate_beta(method, dead, live, live_to_dead)
    lower, upper = (
        table[r, j] + (column - j) * (table[r, j + 1] - table[r, j]) for r in (i, i + 1)
    )
    beta[is_known] = lower + (row - i) * (upper - lower)
    return beta


@cache
def _tabulate_beta(method: Method, dead: Statistic, live: Statistic, live_to_dead: float) -> Array:
    """Tabulate β at each of ``_LOG_MARGINS`` and ``_COVS``, for load factors of 1."""
    loads = Loads(dead=dead, live=live, factors=LoadFactors(dead=1, live=1, dead_alone=1))
    return method(np.exp(_LOG_MARGINS)[:, None], _COVS, 1.0, live_to_dead, loads)


@cache
def _tabulate_log_phi(method: Method, target: float, live_to_dead: float, loads: Loads) -> Array:
    """Tabulate ln φ at each of ``_COVS``, for a bias of 1."""
    return np.log(solve_resistance_factor(method, 1.0, _COVS, target, live_to_dead, loads))


def compute_fractile_factor(probability: float, n: Number) -> Array:
    """Compute kn or kd,n of EN 1990 Tables D1 and D2, for ``n`` tests of unknown variance."""
    return np.asarray(stdtrit(n - 1, probability) * np.sqrt(1 + 1 / n))


@dataclass(frozen=True)
class PartialFactors:
    """The quantities of EN 1990, D8.2, under their names in ``reliability.csv``."""

    b: Array
    v_delta: Array
    v_rt: Array
    kn: Array
    kdn: Array
    gamma_m: Array
    gamma_m_star: Array
    beta: Array
    """The target at which γM* would equal the code's γM."""


@dataclass(frozen=True)
class AnnexD:
    """The basis of a Eurocode: the resistance is below its design value with probability Φ(−αR β).

    The tests are evaluated by EN 1990 Annex D, with the mean ratio as b.
    """

    symbol: ClassVar[str] = "γM"
    rule: En1990
    properties: Properties
    source: str

    @property
    def target(self) -> float:
        return self.rule.target_beta

    @property
    def description(self) -> str:
        return f"β = {self.target:g} by EN 1990 Annex D, with αR = {self.rule.alpha_r:g}"

    def compute_beta(self, ratio: ProfessionalFactor, effect: PropertyEffect) -> Array:
        """Compute β of a design resistance equal to the denominator of ``ratio``."""
        return self.compute_partial_factors(ratio.mean, ratio, effect).beta

    def compute_multiplier(self, ratio: ProfessionalFactor, effect: PropertyEffect) -> Array:
        """Compute 1/γM*, the multiplier on the denominator of ``ratio`` that reaches the target."""
        return 1 / self.compute_partial_factors(ratio.mean, ratio, effect).gamma_m_star

    def compute_failure_probability(self, log_margin: Array, log_sd: Array) -> Array:
        """Compute the probability that a lognormal resistance is below its design value.

        The arguments are those of ``LoadAndResistance.compute_failure_probability``.
        """
        return np.asarray(ndtr(-log_margin / np.maximum(log_sd, 1e-6)))

    def convert_to_beta(self, failure_probability: Array) -> Array:
        """Return β = −Φ⁻¹(``failure_probability``)/αR."""
        deviate = -ndtri(np.clip(failure_probability, *_PROBABILITY_RANGE))
        return np.asarray(deviate / self.rule.alpha_r)

    def convert_factor(self, value: float) -> float:
        """Convert a multiplier on the resistance to γM, or the reverse."""
        return 1 / value

    def compute_partial_factors(
        self, b: Array, ratio: ProfessionalFactor, effect: PropertyEffect, gamma: Number = 1.0
    ) -> PartialFactors:
        """Evaluate EN 1990, D8.2.

        Args:
            b: The mean correction, shape (formulas, samples).
            ratio: The moments of test over predicted load, of the same shape.
            effect: The effect of material and fabrication, shape (formulas, 1).
            gamma: The partial factor whose β is returned.
        """
        rule, n, log_variance, v_rt = self.rule, ratio.n, ratio.log_variance, effect.cov
        is_small = (n < _LARGE_SAMPLE_SIZE) & (not ratio.is_known)
        v_delta = np.sqrt(np.expm1(log_variance))
        q = np.sqrt(np.log1p(v_delta**2 + v_rt**2))

        def compute_fractile(k: float, probability: float) -> tuple[Array, Array]:
            """Return the fractile factor, and the fractile's log distance below the median.

            In a small sample, the part of the variance that the tests measure takes kn for k.
            """
            if not is_small.any():
                return np.full(is_small.shape, k), k * q
            k_n = np.where(is_small, compute_fractile_factor(probability, n), k)
            return k_n, np.where(is_small, (k * np.log1p(v_rt**2) + k_n * log_variance) / q, k * q)

        kn, characteristic = compute_fractile(rule.k_characteristic, rule.p_characteristic)
        kdn, design = compute_fractile(rule.k_design, rule.p_design)
        log_median = np.log(b * effect.bias) - q**2 / 2
        return PartialFactors(
            b=b,
            v_delta=v_delta,
            v_rt=v_rt,
            kn=kn,
            kdn=kdn,
            gamma_m=np.exp(design - characteristic),
            gamma_m_star=np.exp(design - log_median),
            beta=(np.log(gamma) + log_median) / design * rule.target_beta,
        )


type Basis = LoadAndResistance | AnnexD


def get_aisc_basis(
    settings: ReliabilitySettings, method: Method = compute_exact_beta
) -> LoadAndResistance:
    """Return the basis of AISC 360, which is also that of every φ in ``reliability.csv``."""
    loads, ratio, target = settings.loads, settings.live_to_dead, settings.target_beta
    source = "The study's target"
    return LoadAndResistance(method, loads, ratio, target, settings.properties, source)


def get_eurocode_basis(settings: ReliabilitySettings) -> AnnexD:
    """Return the basis of EN 1993-1-5, which is also that of every γM in ``reliability.csv``."""
    rule = settings.en1990
    return AnnexD(rule, settings.properties.with_yield_stress(rule.yield_stress), rule.source)


def get_basis(code_id: str, settings: ReliabilitySettings) -> Basis:
    """Return the loads, steel statistics, method and target of the code ``code_id``."""
    if code_id == AISC:
        return get_aisc_basis(settings)
    if code_id == EUROCODE:
        return get_eurocode_basis(settings)
    code = getattr(settings.bases, code_id)
    return replace(
        get_aisc_basis(settings),
        loads=code.loads,
        target=code.target_beta,
        properties=settings.properties.with_yield_stress(code.yield_stress),
        source=code.source,
    )
