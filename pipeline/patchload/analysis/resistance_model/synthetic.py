"""Synthetic test results with known parameters, to measure the coverage of intervals."""

import numpy as np
import pandas as pd

from patchload.analysis.resistance_model import inference
from patchload.analysis.resistance_model.features import EFFECT_PRIORS
from patchload.analysis.resistance_model.posterior import Posterior, PredictiveMoments
from patchload.formulas.specimens import Array


def simulate_refit(
    tests: pd.DataFrame, basis: Array, rng: np.random.Generator, source: Posterior | None
) -> tuple[Posterior, Posterior]:
    """Draw true parameters, simulate ln(test / emulated) from them, and fit the posterior.

    Args:
        tests: The columns of ``PROGRAMME_KEY`` for n tests.
        basis: The basis functions at the tests; shape (n, k).
        rng: The source of random numbers.
        source: The posterior from which to draw the parameters, or None for the prior. The spread
            of the noise between programmes always comes from its prior.

    Returns:
        The true parameters as a posterior of one point, and the fitted posterior.
    """
    noise_spread = abs(rng.normal(0, inference.NOISE_SPREAD_PRIOR))
    if source is None:
        laboratory, programme, discrepancy = np.abs(rng.normal(0, inference.DEVIATION_PRIOR, 3))
        priors = np.full(basis.shape[1], discrepancy)
        priors[: len(EFFECT_PRIORS)] = EFFECT_PRIORS
        coefficients = rng.normal(0, priors)
        median_noise = rng.lognormal(
            np.log(inference.NOISE_PRIOR_MEDIAN), inference.NOISE_PRIOR_LOG_DEVIATION
        )
        noise = median_noise * np.exp(noise_spread**2)
    else:
        index = rng.choice(len(source.weights), p=source.weights)
        coefficients, noise = source.coefficients[index], source.noise_deviations[index]
        laboratory = source.laboratory_deviations[index]
        programme = source.programme_deviations[index]
        discrepancy = source.discrepancy_deviations[index]
        median_noise = noise / np.exp(noise_spread**2)

    laboratories = tests.groupby("laboratory").ngroup().to_numpy()
    programmes = tests.groupby(inference.PROGRAMME_KEY).ngroup().to_numpy()
    programme_noises = rng.lognormal(np.log(median_noise), noise_spread, programmes.max() + 1)
    log_ratios = (
        basis @ coefficients
        + rng.normal(0, laboratory, laboratories.max() + 1)[laboratories]
        + rng.normal(0, programme, programmes.max() + 1)[programmes]
        + rng.normal(0, programme_noises[programmes])
    )
    moments = PredictiveMoments(
        coefficients,
        np.zeros((len(coefficients), len(coefficients))),
        laboratory**2 + programme**2 + noise**2,
        discrepancy**2,
    )
    truth = Posterior(
        np.ones(1),
        coefficients[None],
        np.array([laboratory]),
        np.array([programme]),
        np.array([discrepancy]),
        np.array([noise]),
        moments,
    )
    statistics = inference.ProgrammeStatistics.from_tests(tests, basis, log_ratios)
    return truth, inference.fit_posterior(statistics)
