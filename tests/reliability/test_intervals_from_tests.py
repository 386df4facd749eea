"""The intervals from tests alone, against textbook intervals and simulated archives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from patchload.analysis.grouping import group_by_labels
from patchload.analysis.reliability.from_tests import RatioSample
from patchload.analysis.reliability.methods import get_aisc_basis
from patchload.analysis.reliability.professional_factor import (
    MIN_PRIOR_SCALE,
    PropertyEffect,
    compute_interval,
    compute_lognormal_moments,
)
from patchload.analysis.reliability.settings import ReliabilitySettings

BASIS = get_aisc_basis(ReliabilitySettings())
EFFECT = PropertyEffect(np.array([[1.07]]), np.array([[0.075]]))
LOG_MEDIAN = 0.25


def simulate_archives(sizes, between, within, count, resamples=400):
    rng = np.random.default_rng(0)
    groups = group_by_labels("laboratory", pd.Series(np.repeat(range(len(sizes)), sizes)))
    effects = rng.normal(0, between, (count, len(sizes)))[:, groups.codes]
    ratios = np.exp(LOG_MEDIAN + effects + rng.normal(0, within, effects.shape))
    settings = ReliabilitySettings(resamples=resamples)
    return RatioSample(np.ones(sum(sizes)), 1 / ratios, groups, settings)


@pytest.mark.parametrize("sizes", [[48, 43, 37, 34, 3, 2], [66, 47, 3]])
@pytest.mark.parametrize(("between", "within"), [(0.06, 0.18), (0.12, 0.15), (0.18, 0.06)])
def test_the_interval_of_beta_covers_the_truth(sizes, between, within):
    sample = simulate_archives(sizes, between, within, 500)
    moments = np.array([[[LOG_MEDIAN]], [[between**2 + within**2]]])
    truth = BASIS.compute_beta(compute_lognormal_moments(1, *moments), EFFECT).item()
    estimates, draws = (BASIS.compute_beta(x, EFFECT) for x in (sample.moments, sample.draws))
    low, high = compute_interval(estimates[:, 0], draws)
    assert 0.91 <= np.mean((low <= truth) & (truth <= high)) <= 0.99


def test_one_test_to_a_laboratory_gives_the_chi_square_and_student_intervals():
    sample = simulate_archives([1] * 12, 0.2, 0, 1, resamples=4000)
    logs, draws = -np.log(sample.predicted_kn[0]), sample.draws
    expected = 11 * logs.var(ddof=1) / stats.chi2.ppf([0.975, 0.025], 11)
    assert np.quantile(draws.log_variance, [0.025, 0.975]) == pytest.approx(expected, 0.005)
    log_medians = np.log(draws.mean) - draws.log_variance / 2
    expected = stats.ttest_1samp(logs, 0).confidence_interval()
    assert np.quantile(log_medians, [0.025, 0.975]) == pytest.approx(expected, abs=0.01)


def test_many_equal_laboratories_give_students_interval_of_their_means():
    sample = simulate_archives([8] * 30, 0.15, 0.1, 1, resamples=4000)
    log_medians = np.log(sample.draws.mean) - sample.draws.log_variance / 2
    means = -np.log(sample.predicted_kn).reshape(30, 8).mean(axis=1)
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert np.quantile(log_medians, [0.025, 0.975]) == pytest.approx(expected, abs=0.005)


def test_one_laboratory_takes_the_prior_for_the_scatter_between_laboratories():
    draws = simulate_archives([400], 0, 0.01, 1, resamples=4000).draws
    log_medians = np.log(draws.mean) - draws.log_variance / 2
    assert log_medians.std() == pytest.approx(MIN_PRIOR_SCALE, 0.05)


def test_removing_a_small_laboratory_hardly_changes_the_interval():
    """Student's t on one degree of freedom, in place of two, would triple the width."""
    whole = simulate_archives([66, 47, 3], 0.1, 0.15, 20)
    groups = group_by_labels("laboratory", pd.Series(whole.laboratories.codes[:-3]))
    reduced = RatioSample(whole.test_kn[:-3], whole.predicted_kn[:, :-3], groups, whole.settings)
    widths = [
        np.diff(np.quantile(np.log(BASIS.compute_multiplier(x.draws, EFFECT)), [0.025, 0.975], 1).T)
        for x in (whole, reduced)
    ]
    assert np.median(widths[1] / widths[0]) < 1.4
