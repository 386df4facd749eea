"""The statistics of test over predicted load, and the effect of material and fabrication.

``test_kn`` has the shape (tests,), and ``predicted_kn`` (formulas, tests). A statistic has a row
for each formula, and a column for each selection of the tests or each posterior draw.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import gammaincinv, ndtri

from patchload.analysis.grouping import Grouping
from patchload.analysis.predictions import PROPERTIES
from patchload.analysis.reliability.settings import Properties
from patchload.formulas.specimens import Array

MIN_TEST_COUNT = 4
"""The tables of EN 1990 Annex D begin at this sample size."""
MIN_LABORATORY_COUNT = 3
"""With fewer laboratories, the scatter between them comes mostly from its prior."""
MIN_PRIOR_SCALE = 0.15
"""The least scale of the half-normal prior on the standard deviation between laboratories."""
_PRIOR_GRID = 4 * np.linspace(0, 1, 48) ** 2
"""The quadrature nodes of that standard deviation, in multiples of the prior's scale."""
_MIN_WITHIN_DEGREES_OF_FREEDOM = 3
_MIN_VARIANCE = 1e-12
_MAX_LOG_VARIANCE = 2.25
"""Draws are truncated here, at a COV of 2.9, where the tables of β end."""


@dataclass(frozen=True)
class ProfessionalFactor:
    """The moments of test over predicted load that the reliability methods need."""

    n: Array
    mean: Array
    cov: Array
    log_variance: Array
    """s²Δ of EN 1990 Annex D."""
    slope: Array
    """The least-squares mean correction b of EN 1990 Annex D."""
    is_known: bool = False
    """True for the moments of a population, which need no allowance for a small sample."""


def compute_sample_moments(
    test_kn: Array, predicted_kn: Array, included: Array | None = None
) -> ProfessionalFactor:
    """Compute the sample moments of test over predicted load.

    Args:
        test_kn: Failure loads in kN, shape (tests,).
        predicted_kn: Predicted loads in kN, shape (formulas, tests).
        included: 1 for each test in a selection and 0 otherwise, shape (selections, tests).
            The default is one selection of all the tests.

    Returns:
        Arrays of shape (formulas, selections); NaN for fewer than ``MIN_TEST_COUNT`` tests.
    """
    selections = np.ones((1, len(test_kn))) if included is None else included
    counts = selections.sum(axis=1)
    n = np.where(counts < MIN_TEST_COUNT, np.nan, counts)

    def compute_mean(values: Array) -> Array:
        return np.asarray(values @ selections.T / n)

    def compute_variance(values: Array) -> Array:
        centred = values - values.mean(axis=-1, keepdims=True)
        variance = np.maximum(compute_mean(centred**2) - compute_mean(centred) ** 2, 0)
        return np.asarray(variance * n / (n - 1))

    ratios = test_kn / predicted_kn
    mean = compute_mean(ratios)
    return ProfessionalFactor(
        n=n,
        mean=mean,
        cov=np.sqrt(compute_variance(ratios)) / mean,
        log_variance=compute_variance(np.log(ratios)),
        slope=compute_mean(test_kn * predicted_kn) / compute_mean(predicted_kn**2),
    )


def compute_lognormal_moments(n: int, log_median: Array, log_variance: Array) -> ProfessionalFactor:
    """Convert the mean and variance of a logarithm to the moments of a known lognormal.

    Args:
        n: The number of tests, for the methods that state a correction in it.
        log_median: The mean of ln(test over predicted), any shape.
        log_variance: Its variance, broadcast against ``log_median``.
    """
    mean, cov = np.exp(log_median + log_variance / 2), np.sqrt(np.expm1(log_variance))
    return ProfessionalFactor(np.array([float(n)]), mean, cov, log_variance, mean, is_known=True)


@dataclass(frozen=True)
class PropertyEffect:
    """The effect of the material and the dimensions on a resistance; shape (formulas, 1)."""

    bias: Array
    """M·F: the prediction at mean properties over that at nominal properties."""
    cov: Array
    """Vrt of EN 1990 Annex D."""

    def combine(self, ratio: ProfessionalFactor) -> tuple[Array, Array]:
        """Return the mean over nominal, and the COV, of the whole resistance."""
        return ratio.mean * self.bias, np.sqrt(ratio.cov**2 + self.cov**2)


def get_property_statistics(properties: Properties) -> tuple[Array, Array]:
    """Return the bias and the COV of each of ``PROPERTIES``, each of shape (properties,)."""
    statistics = [getattr(properties, name) for name in PROPERTIES]
    return np.array([s.bias for s in statistics]), np.array([s.cov for s in statistics])


def compute_property_effect(elasticities: Array, properties: Properties) -> PropertyEffect:
    """Propagate the properties' bias and COV to first order, and average over the tests.

    Args:
        elasticities: ∂ ln R / ∂ ln X, shape (formulas, tests, properties).
        properties: The statistics of the material and the dimensions.
    """
    bias, cov = get_property_statistics(properties)
    log_bias, variance = elasticities @ np.log(bias), elasticities**2 @ cov**2
    test_count = max(elasticities.shape[1], 1)
    return PropertyEffect(
        bias=np.exp(log_bias.sum(axis=1, keepdims=True) / test_count),
        cov=np.sqrt(variance.sum(axis=1, keepdims=True) / test_count),
    )


@cache
def _build_latin_hypercube(draw_count: int, seed: int) -> Array:
    """Return three independent orderings of the strata's midpoints, shape (3, draws)."""
    midpoints = (np.arange(draw_count) + 0.5) / draw_count
    return np.random.default_rng(seed).permuted(np.tile(midpoints, (3, 1)), axis=1)


@cache
def _draw_variance_ratios(draw_count: int, seed: int, degrees_of_freedom: int) -> Array:
    """Return draws of a variance over its estimate: the degrees of freedom over a chi-square."""
    probabilities = _build_latin_hypercube(draw_count, seed)[0]
    return np.asarray(degrees_of_freedom / (2 * gammaincinv(degrees_of_freedom / 2, probabilities)))


def _draw_laboratory_scatter(
    means: Array, mean_variances: Array, prior_scale: float, probabilities: Array
) -> tuple[Array, Array, Array]:
    """Draw the standard deviation τ between laboratories from its marginal posterior.

    Returns:
        τ, and the mean and standard deviation of μ given τ; each of shape (draws,).
    """
    nodes = prior_scale * _PRIOR_GRID
    variances = nodes[:, None] ** 2 + mean_variances
    precision = (1 / variances).sum(axis=1)
    centre = (means / variances).sum(axis=1) / precision
    deviance = (np.log(variances) + (means - centre[:, None]) ** 2 / variances).sum(axis=1)
    deviance += np.log(precision) + _PRIOR_GRID**2
    density = np.exp((deviance.min() - deviance) / 2)
    cumulative = np.cumsum([0, *((density[1:] + density[:-1]) * np.diff(_PRIOR_GRID))])
    scatter = np.interp(probabilities, cumulative / cumulative[-1], nodes)
    return scatter, np.interp(scatter, nodes, centre), np.interp(scatter, nodes, precision**-0.5)


def draw_population_moments(
    test_kn: Array, predicted_kn: Array, laboratories: Grouping, draw_count: int, seed: int
) -> ProfessionalFactor:
    """Draw the population moments of test over predicted load from a random-effects posterior.

    ln(test over predicted) is μ + a + e, with a normal effect a for each laboratory and a normal
    error e for each test. The standard deviation τ of a has a half-normal prior, whose scale is
    the standard deviation of all the logarithms, and at least ``MIN_PRIOR_SCALE``. The prior
    bounds the interval with two or three laboratories, where Student's t would not. If hardly any
    laboratory has two tests, a cannot be told from e, and the tests are taken as independent.

    Args:
        test_kn: Failure loads in kN, shape (tests,).
        predicted_kn: Predicted loads in kN, shape (formulas, tests).
        laboratories: The laboratory of each test.
        draw_count: The number of Latin hypercube draws.
        seed: The seed of their ordering.

    Returns:
        Arrays of shape (formulas, draws).
    """
    logs, n = np.log(test_kn / predicted_kn), len(test_kn)
    _, probabilities, normal_probabilities = _build_latin_hypercube(draw_count, seed)
    deviates, pooled_variance = ndtri(normal_probabilities), logs.var(axis=1, ddof=1, keepdims=True)
    if (degrees_of_freedom := n - len(laboratories)) < _MIN_WITHIN_DEGREES_OF_FREEDOM:
        within = pooled_variance * _draw_variance_ratios(draw_count, seed, n - 1)
        between = np.zeros_like(within)
        log_median = logs.mean(axis=1, keepdims=True) + np.sqrt(within / n) * deviates
    else:
        sizes = np.bincount(laboratories.codes)
        means = laboratories.sum_by_group(logs) / sizes
        squares = ((logs - means[:, laboratories.codes]) ** 2).sum(axis=1, keepdims=True)
        estimate = np.maximum(squares / degrees_of_freedom, _MIN_VARIANCE)
        within = estimate * _draw_variance_ratios(draw_count, seed, degrees_of_freedom)
        prior_scales = np.maximum(np.sqrt(pooled_variance[:, 0]), MIN_PRIOR_SCALE)
        draws = [
            _draw_laboratory_scatter(*arguments, probabilities)
            for arguments in zip(means, estimate / sizes, prior_scales, strict=True)
        ]
        scatter, centre, standard_error = np.stack(draws, axis=1)
        between, log_median = scatter**2, centre + standard_error * deviates

    # The least-squares b weights each test by its predicted load squared.
    weights = predicted_kn**2 / (predicted_kn**2).sum(axis=1, keepdims=True)
    slope_variance = between * (laboratories.sum_by_group(weights) ** 2).sum(axis=1, keepdims=True)
    slope_variance += within * (weights**2).sum(axis=1, keepdims=True)
    slope = (weights * np.exp(logs)).sum(axis=1, keepdims=True)
    moments = compute_lognormal_moments(
        n, log_median, np.minimum(between + within, _MAX_LOG_VARIANCE)
    )
    return replace(moments, slope=slope * np.exp(np.sqrt(slope_variance) * deviates))


def compute_interval(estimate: Array, draws: Array) -> tuple[Array, Array]:
    """Return the central 95% of each row of draws, widened if necessary to hold its estimate.

    The estimate weights the tests equally and the posterior the laboratories, so they can differ.

    Args:
        estimate: Shape (formulas,).
        draws: Shape (formulas, draws).
    """
    tail_count, is_known = int(0.025 * draws.shape[-1]), ~np.isnan(estimate)
    low, high = np.full((2, len(estimate)), np.nan)
    low[is_known], high[is_known] = np.sort(draws[is_known])[:, [tail_count, -1 - tail_count]].T
    return np.minimum(low, estimate), np.maximum(high, estimate)


def describe_laboratory_count(count: int) -> str:
    """Return the qualification of an interval from ``count`` laboratories; blank if enough."""
    if not 0 < count < MIN_LABORATORY_COUNT:
        return ""
    laboratories = "One laboratory" if count == 1 else "Two laboratories"
    return f"{laboratories}: scatter between laboratories assumed."
