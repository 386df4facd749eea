"""Deterministic Bayesian inference of the correction from the tests.

    ln(test / emulated) = basis · coefficients + laboratory + programme + noise

Given the standard deviations, the coefficients and the two group effects are Gaussian and are
integrated exactly. The standard deviations of laboratory, programme and discrepancy are integrated
by adaptive importance sampling on fixed quasi-random points. The noise of each programme is
integrated on a grid, given the second moments of the coefficients (a mean-field approximation). No
step draws a new random number or tests for convergence, so the result is a smooth function of the
data.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp, softmax

from patchload.analysis.resistance_model.features import EFFECT_PRIORS
from patchload.analysis.resistance_model.posterior import Posterior, PredictiveMoments
from patchload.formulas.specimens import Array, Mask

DEVIATION_PRIOR = 0.1
"""Scale of the half-normal priors of the laboratory, programme and discrepancy deviations."""
NOISE_PRIOR_MEDIAN, NOISE_PRIOR_LOG_DEVIATION = 0.08, 0.7
"""Lognormal prior of the median programme's noise."""
NOISE_SPREAD_PRIOR = 0.3
"""Scale of the half-normal prior of the standard deviation of ln(noise) between programmes."""
PROGRAMME_KEY = ["laboratory", "programme", "load_case"]
"""Tests share a programme effect and a noise level if they agree in these columns."""

_ADAPTATION_COUNT, _ADAPTATION_POINT_COUNT, _FINAL_POINT_COUNT = 5, 32, 256
_PROPOSAL_INFLATION = 1.2
_LOG_NOISES = np.linspace(np.log(0.002), np.log(2.0), 140)
_LOG_MEDIAN_NOISES = np.linspace(np.log(0.005), np.log(0.8), 80)
_NOISE_SPREADS = np.arange(0.025, 1.5, 0.05)


@dataclass(frozen=True)
class ProgrammeStatistics:
    """Sufficient statistics of the tests of p programmes.

    Each test is the vector of its k basis functions followed by ln(test / emulated).

    Attributes:
        laboratories: The laboratory of each programme, in sorted order; shape (p,).
        counts: The number of tests; shape (p,).
        means: The mean vector; shape (p, k + 1).
        scatter_matrices: Sums of products of deviations from that mean; (p, k + 1, k + 1).
    """

    laboratories: NDArray[np.object_]
    counts: Array
    means: Array
    scatter_matrices: Array

    @classmethod
    def from_tests(cls, tests: pd.DataFrame, basis: Array, log_ratios: Array) -> Self:
        """Summarise n tests.

        Args:
            tests: The columns of ``PROGRAMME_KEY``.
            basis: The basis functions at the tests; shape (n, k).
            log_ratios: ln(test / emulated); shape (n,).
        """
        vectors = np.column_stack([basis, log_ratios])
        groups = dict(sorted(tests.groupby(PROGRAMME_KEY).indices.items()))
        blocks = [vectors[rows] for rows in groups.values()]
        deviations = [block - block.mean(axis=0) for block in blocks]
        size = vectors.shape[1]
        return cls(
            np.array([key[0] for key in groups], dtype=object),
            np.array([len(block) for block in blocks], dtype=float),
            np.reshape([block.mean(axis=0) for block in blocks], (-1, size)),
            np.reshape([block.T @ block for block in deviations], (-1, size, size)),
        )

    def take(self, programmes: Mask) -> Self:
        """Return the statistics of the programmes that the mask selects."""
        return type(self)(**{name: values[programmes] for name, values in vars(self).items()})


@dataclass(frozen=True)
class ConditionalFit:
    """The Gaussian posterior of the coefficients at each of D sets of standard deviations.

    Attributes:
        log_likelihoods: Marginal log likelihood, up to a constant that depends on the noise; (D,).
        means: Shape (D, k).
        roots: Matrices R with R Rᵀ equal to the covariance; shape (D, k, k).
    """

    log_likelihoods: Array
    means: Array
    roots: Array

    def compute_moments(self, weights: Array) -> tuple[Array, Array]:
        """Return the mean (k,) and covariance (k, k) of the mixture with ``weights`` (D,)."""
        mean = weights @ self.means
        offsets = self.means - mean
        columns = np.concatenate([self.roots, offsets[:, :, None]], axis=2)
        columns *= np.sqrt(weights)[:, None, None]
        return mean, np.tensordot(columns, columns, axes=([0, 2], [0, 2]))


def fit_coefficients(
    statistics: ProgrammeStatistics,
    deviations: Array,
    within_variances: Array,
    noise_variances: Array,
    prior_scale: float,
) -> ConditionalFit:
    """Integrate the group effects and the coefficients exactly, by generalised least squares.

    Args:
        statistics: The tests of p programmes.
        deviations: Standard deviations of laboratory, programme and discrepancy; shape (D, 3).
        within_variances: Each programme's noise variance, for the differences between its tests;
            shape (p,).
        noise_variances: Each programme's noise variance, for the mean of its tests; shape (p,).
        prior_scale: Multiplies ``EFFECT_PRIORS``.

    Returns:
        The marginal likelihood and the posterior of the coefficients, for each of the D rows.
    """
    laboratory, programme, discrepancy = deviations.T[:, :, None] ** 2
    means, size = statistics.means, statistics.means.shape[1] - 1
    _, starts = np.unique(statistics.laboratories, return_index=True)

    # The products [basis, y]ᵀ V⁻¹ [basis, y], by the Woodbury identity within each laboratory.
    precisions = 1 / (programme + noise_variances / statistics.counts)
    weighted_means = precisions[:, :, None] * means
    laboratory_sums = np.add.reduceat(weighted_means, starts, axis=1)
    inflations = 1 + laboratory * np.add.reduceat(precisions, starts, axis=1)
    products = (
        np.tensordot(1 / within_variances, statistics.scatter_matrices, axes=1)
        + means.T @ weighted_means
        - laboratory_sums.mT @ (laboratory_sums * (laboratory / inflations)[:, :, None])
    )

    prior_variances = np.repeat(discrepancy, size, axis=1)
    prior_variances[:, : len(EFFECT_PRIORS)] = (prior_scale * EFFECT_PRIORS) ** 2
    precision_matrices = products[:, :size, :size] + np.eye(size) / prior_variances[:, :, None]
    factors = np.linalg.cholesky(precision_matrices)
    inverse_factors = np.asarray(np.linalg.inv(factors), float)
    whitened = np.matvec(inverse_factors, products[:, :size, size])
    log_determinants = (
        np.log(inflations).sum(axis=1)
        - np.log(precisions).sum(axis=1)
        + np.log(prior_variances).sum(axis=1)
        + 2 * np.log(np.linalg.diagonal(factors)).sum(axis=1)
    )
    residuals = products[:, size, size] - (whitened**2).sum(axis=1)
    roots = inverse_factors.mT
    return ConditionalFit(-(log_determinants + residuals) / 2, np.matvec(roots, whitened), roots)


@dataclass(frozen=True)
class _NoiseFit:
    """The posterior of the noise, which is lognormal over programmes.

    Attributes:
        within_variances: The reciprocal of each programme's expected precision; shape (p,).
        variances: Each programme's expected variance; shape (p,).
        probabilities: Of each of ``_LOG_MEDIAN_NOISES`` and ``_NOISE_SPREADS``; a matrix.
    """

    within_variances: Array
    variances: Array
    probabilities: Array

    def compute_quantiles(self, levels: Array) -> Array:
        """Return quantiles of the root mean square noise of all possible programmes."""
        log_noises = (_LOG_MEDIAN_NOISES[:, None] + _NOISE_SPREADS**2).ravel()
        order = np.argsort(log_noises, kind="stable")
        probabilities = self.probabilities.ravel()[order]
        cumulative = np.cumsum(probabilities) - probabilities / 2
        return np.asarray(np.exp(np.interp(levels, cumulative, log_noises[order])))


@cache
def _build_noise_distributions() -> Array:
    """Return the probability of each of ``_LOG_NOISES``, with a row for each median and spread."""
    scores = (_LOG_NOISES - _LOG_MEDIAN_NOISES[:, None, None]) / _NOISE_SPREADS[:, None]
    probabilities = softmax(-(scores**2) / 2, axis=2).reshape(-1, len(_LOG_NOISES))
    return np.asarray(np.maximum(probabilities, 1e-100))  # subnormal numbers are slow


def _fit_noise(
    statistics: ProgrammeStatistics, mean: Array, covariance: Array, prior_scale: float
) -> _NoiseFit:
    """Infer each programme's noise from the deviations of its tests from their own mean.

    Args:
        statistics: The tests of p programmes.
        mean: Posterior mean of the coefficients; shape (k,).
        covariance: Their posterior covariance; shape (k, k).
        prior_scale: Multiplies the standard deviations of the priors.
    """
    residual_weights = np.append(-mean, 1.0)
    second_moments = np.outer(residual_weights, residual_weights) + np.pad(covariance, (0, 1))
    squares = np.tensordot(statistics.scatter_matrices, second_moments, axes=2)
    precisions = np.exp(-2 * _LOG_NOISES)
    log_likelihoods = -np.outer(_LOG_NOISES, statistics.counts - 1)
    log_likelihoods -= np.outer(precisions, squares) / 2
    likelihoods = np.exp(np.maximum(log_likelihoods - log_likelihoods.max(axis=0), -200))

    distributions = _build_noise_distributions()
    evidences = distributions @ likelihoods
    median_scores = (_LOG_MEDIAN_NOISES - np.log(NOISE_PRIOR_MEDIAN)) / NOISE_PRIOR_LOG_DEVIATION
    scores = median_scores[:, None] ** 2 + (_NOISE_SPREADS / NOISE_SPREAD_PRIOR) ** 2
    log_prior = -scores / (2 * prior_scale**2)
    probabilities = softmax(log_prior.ravel() + np.log(evidences).sum(axis=1))
    noise_probabilities = likelihoods * (distributions.T @ (probabilities[:, None] / evidences))
    return _NoiseFit(
        1 / (precisions @ noise_probabilities),
        (1 / precisions) @ noise_probabilities,
        probabilities.reshape(log_prior.shape),
    )


@cache
def _generate_normal_points(count: int, dimension: int) -> Array:
    """Return fixed points (count, dimension) with exactly zero mean and unit covariance.

    They come from Richtmyer's sequence, the fractional parts of multiples of the square roots of
    the primes. ``scipy.stats.qmc`` would add a second of import time to ``patchload assess``.
    """
    primes = [n for n in range(2, 8 * dimension) if all(n % factor for factor in range(2, n))]
    points = ndtri(np.outer(np.arange(1, count + 1), np.sqrt(primes[:dimension])) % 1)
    points -= points.mean(axis=0)
    return np.asarray(np.linalg.solve(np.linalg.cholesky(points.T @ points / count), points.T).T)


def _convert_to_deviations(scores: Array, prior_scale: float) -> Array:
    """Map standard normal ``scores`` to the half-normal prior of a standard deviation."""
    magnitudes = -ndtri_exp(log_ndtr(-scores) - np.log(2))
    return np.asarray(prior_scale * DEVIATION_PRIOR * np.maximum(magnitudes, 1e-4))


def fit_posterior(statistics: ProgrammeStatistics, prior_scale: float = 1.0) -> Posterior:
    """Approximate the posterior by weighted points, as the module's docstring describes.

    Args:
        statistics: The tests. With none, the result is the prior.
        prior_scale: Multiplies the standard deviation of every prior.

    Returns:
        512 points: 256 sets of standard deviations, each with an antithetic pair of coefficients.
    """
    size = statistics.means.shape[1] - 1
    noise = _fit_noise(statistics, np.zeros(size), np.zeros((size, size)), prior_scale)
    centre, spread = np.zeros(3), np.eye(3)
    for count in [_ADAPTATION_POINT_COUNT] * _ADAPTATION_COUNT + [_FINAL_POINT_COUNT]:
        normals = _generate_normal_points(count, 3)
        scores = centre + _PROPOSAL_INFLATION * normals @ np.linalg.cholesky(spread).T
        deviations = _convert_to_deviations(scores, prior_scale)
        fit = fit_coefficients(
            statistics, deviations, noise.within_variances, noise.variances, prior_scale
        )
        weights = softmax(fit.log_likelihoods + (normals**2 - scores**2).sum(axis=1) / 2)
        mean, covariance = fit.compute_moments(weights)
        noise = _fit_noise(statistics, mean, covariance, prior_scale)
        centre = weights @ scores
        # When few points carry the weight, the proposal keeps that share of its earlier spread.
        offsets = scores - centre
        spread = (weights * offsets.T) @ offsets + (weights @ weights) * spread / 2

    points = _generate_normal_points(_FINAL_POINT_COUNT, 4 + size)
    coefficient_offsets = np.matvec(fit.roots, points[:, 4:])
    noises = noise.compute_quantiles(ndtr(np.concatenate([points[:, 3], -points[:, 3]])))
    laboratory, programme, discrepancy = np.tile(deviations, (2, 1)).T
    weights = np.tile(weights, 2) / 2
    moments = PredictiveMoments(
        mean,
        covariance,
        scatter_variance=float(weights @ (laboratory**2 + programme**2 + noises**2)),
        discrepancy_variance=float(weights @ discrepancy**2),
    )
    coefficients = np.vstack([fit.means + coefficient_offsets, fit.means - coefficient_offsets])
    return Posterior(weights, coefficients, laboratory, programme, discrepancy, noises, moments)
