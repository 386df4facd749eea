"""The deterministic posterior, against dense linear algebra and against known parameters."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from patchload.analysis.resistance_model.features import EFFECT_PRIORS
from patchload.analysis.resistance_model.inference import (
    ProgrammeStatistics,
    fit_coefficients,
    fit_posterior,
)
from patchload.analysis.resistance_model.storage import load_bundled_model

BASIS_SIZE = len(EFFECT_PRIORS) + 2


def make_design(laboratory_count, programmes_per_laboratory, tests_per_programme, rng):
    """Return the groups of a balanced archive, and a random basis with a constant first column."""
    programme_count = laboratory_count * programmes_per_laboratory
    programmes = np.repeat(np.arange(programme_count), tests_per_programme)
    laboratories = programmes // programmes_per_laboratory
    tests = pd.DataFrame({"laboratory": laboratories, "programme": programmes, "load_case": "end"})
    basis = rng.normal(size=(len(tests), BASIS_SIZE))
    basis[:, 0] = 1
    return tests, basis


def test_coefficients_and_likelihood_equal_those_of_the_dense_covariance_matrix():
    rng = np.random.default_rng(1)
    tests, basis = make_design(3, 2, 4, rng)
    log_ratios, noise_variances = rng.normal(0, 0.2, len(tests)), rng.uniform(0.002, 0.02, 6)
    deviations = np.array([[0.05, 0.1, 0.2], [0.15, 0.01, 0.03]])
    statistics = ProgrammeStatistics.from_tests(tests, basis, log_ratios)
    fit = fit_coefficients(statistics, deviations, noise_variances, noise_variances, 1.0)

    log_densities = []
    for index, (laboratory, programme, discrepancy) in enumerate(deviations):
        prior = np.diag(np.append(EFFECT_PRIORS, [discrepancy] * 2) ** 2)
        covariance = basis @ prior @ basis.T + np.diag(noise_variances[tests.programme])
        for groups, deviation in ((tests.laboratory, laboratory), (tests.programme, programme)):
            covariance += deviation**2 * np.equal.outer(groups.to_numpy(), groups.to_numpy())
        gain = prior @ basis.T @ np.linalg.inv(covariance)
        np.testing.assert_allclose(fit.means[index], gain @ log_ratios, atol=1e-10)
        expected_covariance = prior - gain @ basis @ prior
        actual_covariance = fit.roots[index] @ fit.roots[index].T
        np.testing.assert_allclose(actual_covariance, expected_covariance, atol=1e-10)
        log_densities.append(multivariate_normal(cov=covariance).logpdf(log_ratios))
    assert np.diff(fit.log_likelihoods) == pytest.approx(np.diff(log_densities))


def test_without_tests_the_posterior_is_the_prior():
    tests, basis = make_design(1, 1, 0, np.random.default_rng(1))
    statistics = ProgrammeStatistics.from_tests(tests, basis, np.zeros(0))
    for prior_scale in (0.5, 1.0):
        posterior = fit_posterior(statistics, prior_scale)
        half_normal_mean = prior_scale * 0.1 * np.sqrt(2 / np.pi)
        mean = posterior.weights @ posterior.laboratory_deviations
        assert mean == pytest.approx(half_normal_mean, rel=0.03)
        assert np.sqrt(posterior.moments.covariance[0, 0]) == pytest.approx(prior_scale * 0.2)


@pytest.mark.parametrize("true_deviations", [(0.08, 0.04, 0.1), (0.35, 0.2, 0.03)])
def test_3000_tests_recover_the_true_deviations_and_keep_many_effective_points(true_deviations):
    rng = np.random.default_rng(2)
    tests, basis = make_design(50, 3, 20, rng)
    laboratory, programme, noise = true_deviations
    log_ratios = (
        0.1 * basis[:, 1]
        + rng.normal(0, laboratory, 50)[tests.laboratory]
        + rng.normal(0, programme, 150)[tests.programme]
        + rng.normal(0, noise, len(tests))
    )
    posterior = fit_posterior(ProgrammeStatistics.from_tests(tests, basis, log_ratios))
    fitted = [
        posterior.weights @ getattr(posterior, f"{name}_deviations")
        for name in ("laboratory", "programme", "noise")
    ]
    assert fitted == pytest.approx(true_deviations, rel=0.25)
    assert posterior.moments.mean[1] == pytest.approx(0.1, abs=0.01)
    assert 1 / (posterior.weights @ posterior.weights) > 200


def test_one_noisy_programme_does_not_set_the_noise_of_the_others():
    rng = np.random.default_rng(3)
    tests, basis = make_design(10, 1, 30, rng)
    noise = rng.normal(0, np.where(tests.programme == 0, 0.5, 0.02))
    posterior = fit_posterior(ProgrammeStatistics.from_tests(tests, basis, noise))
    # Pooled, the noise would be 0.16, and the standard error 0.16 / √300 = 0.009.
    assert np.sqrt(posterior.moments.covariance[1, 1]) < 0.002


def test_the_weighted_points_have_the_moments_that_estimate_uses():
    model = load_bundled_model()
    posterior, features = model.posterior, model.test_features
    mean, deviation = model.moments.predict(features)
    medians, scatters = (
        posterior.compute_log_medians(features),
        np.sqrt(posterior.compute_log_variances(features)),
    )
    np.testing.assert_allclose(posterior.weights @ medians, mean, atol=1e-6)
    variance = posterior.weights @ ((medians - mean) ** 2 + scatters**2)
    np.testing.assert_allclose(np.sqrt(variance), deviation, rtol=0.02)


def test_80_percent_intervals_of_the_median_cover_the_truth_of_synthetic_archives():
    model, rng = load_bundled_model(), np.random.default_rng(4)
    features, ranks = model.test_features.take(slice(None, None, 20)), []
    for _ in range(30):
        truth, refitted = model.simulate_refit(rng)
        is_below = refitted.compute_log_medians(features) < truth.compute_log_medians(features)
        ranks.append(refitted.weights @ is_below)
    assert 0.65 < (np.abs(np.array(ranks) - 0.5) < 0.4).mean() < 0.93


def test_only_a_welded_girder_gets_the_added_scatter():
    model = load_bundled_model()
    added_variance = model.test_features.fixed_variance - model.test_features.emulator_variance
    np.testing.assert_allclose(added_variance, np.where(model.test_geometry.r == 0, 0.15**2, 0))
