"""Compare the resistance model with a long Markov chain, and with GirderPatchLoad.

python benchmarks/resistance_model.py [chain] [girderpatchload]

It fails if the deterministic approximation is further from the chain than the tolerances below.
"""

import sys
from collections.abc import Iterator
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr

import patchload
from patchload.analysis.resistance_model import inference
from patchload.analysis.resistance_model.features import EFFECT_PRIORS, Features
from patchload.analysis.resistance_model.geometry import BeamGeometry
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.resistance_model.posterior import Posterior
from patchload.analysis.resistance_model.storage import load_bundled_model
from patchload.formulas.specimens import Array

SWEEP_COUNT, BURN_IN_COUNT = 41_000, 1_000
QUANTILE_TOLERANCES = {0.5: 0.01, 0.05: 0.015, 0.001: 0.03}
"""For each probability, the largest allowed difference in ln(resistance) on any beam."""


def iterate_chain(model: ResistanceModel, rng: np.random.Generator) -> Iterator[Array]:
    """Yield draws from the exact posterior, by Metropolis steps within a Gibbs sampler.

    It shares only the priors and the basis with ``inference``. Each draw holds the laboratory,
    programme, discrepancy and noise deviations, followed by the coefficients.
    """
    basis = model.test_features.basis
    log_ratios = (
        np.log(model.tests.failure_load_kn.to_numpy()) - model.test_features.log_emulated_kn
    )
    laboratories = model.tests.groupby("laboratory").ngroup().to_numpy()
    programmes = model.tests.groupby(inference.PROGRAMME_KEY).ngroup().to_numpy()
    indicators = [np.eye(groups.max() + 1)[groups] for groups in (laboratories, programmes)]
    design, counts = np.hstack([basis, *indicators]), np.bincount(programmes)
    group_sizes = [basis.shape[1] - len(EFFECT_PRIORS), *(each.shape[1] for each in indicators)]

    def compute_conditional(
        log_deviations: Array, gram: Array, right: Array
    ) -> tuple[float, Array, Array]:
        """Return the log posterior with the effects integrated out, and their Gaussian."""
        priors = np.append(EFFECT_PRIORS, np.repeat(np.exp(log_deviations[[2, 0, 1]]), group_sizes))
        factor = np.asarray(np.linalg.cholesky(gram + np.diag(priors**-2)), float)
        whitened = np.asarray(np.linalg.solve(factor, right), float)
        log_prior = log_deviations - (np.exp(log_deviations) / inference.DEVIATION_PRIOR) ** 2 / 2
        log_determinant = np.log(np.diag(factor) * priors).sum()
        return log_prior.sum() + whitened @ whitened / 2 - log_determinant, factor, whitened

    def is_accepted(log_ratio: Any) -> Any:
        return np.log(rng.random(np.shape(log_ratio))) < log_ratio

    def compute_population_density(log_noises: Array, centre: float, log_spread: float) -> float:
        spread = np.exp(log_spread)
        centre_score = (
            centre - np.log(inference.NOISE_PRIOR_MEDIAN)
        ) / inference.NOISE_PRIOR_LOG_DEVIATION
        scores = np.append(
            (log_noises - centre) / spread, [centre_score, spread / inference.NOISE_SPREAD_PRIOR]
        )
        return float(-scores @ scores / 2 - (len(log_noises) - 1) * log_spread)

    log_deviations, log_noises = np.log([0.05] * 3), np.log([0.1] * len(counts))
    population = np.log([0.1, 0.3])
    while True:
        weighted = design.T * np.exp(-2 * log_noises)[programmes]
        gram, right = weighted @ design, weighted @ log_ratios
        state = compute_conditional(log_deviations, gram, right)
        proposal = log_deviations + rng.normal(0, [0.7, 0.7, 0.25])
        if is_accepted((proposed := compute_conditional(proposal, gram, right))[0] - state[0]):
            log_deviations, state = proposal, proposed
        effects = np.linalg.solve(state[1].T, state[2] + rng.normal(size=len(right)))

        squares = np.bincount(programmes, (log_ratios - design @ effects) ** 2)
        pair = np.array([log_noises, log_noises + rng.normal(0, 1.5 / np.sqrt(counts + 5))])
        densities = -counts * pair - squares * np.exp(-2 * pair) / 2
        densities -= ((pair - population[0]) / np.exp(population[1])) ** 2 / 2
        log_noises = np.where(is_accepted(densities[1] - densities[0]), pair[1], pair[0])
        proposal = population + rng.normal(0, [0.2, 0.3])
        old, new = (compute_population_density(log_noises, *x) for x in (population, proposal))
        population = proposal if is_accepted(new - old) else population

        log_noise = population[0] + np.exp(2 * population[1])
        yield np.concatenate([np.exp([*log_deviations, log_noise]), effects[: basis.shape[1]]])


def compute_quantiles(posterior: Posterior, features: Features, probability: float) -> Array:
    """Return a quantile of ln(resistance in kN) for each beam, over all points of ``posterior``."""
    medians, scatters = (
        posterior.compute_log_medians(features),
        np.sqrt(posterior.compute_log_variances(features)),
    )

    def compute_excess(log_kn: Array, beams: Any) -> Array:
        below = ndtr((log_kn - medians[:, beams]) / scatters[:, beams])
        return np.asarray(posterior.weights @ below - probability)

    bracket = features.log_emulated_kn - 3, features.log_emulated_kn + 3
    return np.asarray(find_root(compute_excess, bracket, args=(np.arange(len(bracket[0])),)).x)


def compare_with_chain() -> bool:
    """Print the approximation beside the chain, and return True if it is within tolerance."""
    model = load_bundled_model()
    chain = iterate_chain(model, np.random.default_rng(1))
    draws = np.array([next(chain) for _ in range(SWEEP_COUNT)])[BURN_IN_COUNT::4]
    weights = np.full(len(draws), 1 / len(draws))
    laboratory, programme, discrepancy, noise = draws[:, :4].T
    exact = Posterior(
        weights, draws[:, 4:], laboratory, programme, discrepancy, noise, model.moments
    )
    print(f"Posterior mean, approximation and chain of {SWEEP_COUNT:,} sweeps")
    for name in ("laboratory", "programme", "discrepancy", "noise"):
        means = [p.weights @ getattr(p, f"{name}_deviations") for p in (model.posterior, exact)]
        print(f"  {name + ' deviation':<24} {means[0]:.3f} {means[1]:.3f}")
    beams = BeamGeometry.from_table(model.emulator.runs.iloc[::5])
    features, is_close = model.compute_geometry_features(beams), True
    print(f"Largest difference in ln(resistance) over {len(beams)} simulated beams")
    for probability, tolerance in QUANTILE_TOLERANCES.items():
        first, second = (
            compute_quantiles(p, features, probability) for p in (model.posterior, exact)
        )
        difference = np.abs(first - second).max()
        print(f"  {f'{probability:.1%} quantile':<24} {difference:.3f} (at most {tolerance})")
        is_close &= bool(difference <= tolerance)
    return is_close


def predict_with_girderpatchload(tests: pd.DataFrame) -> Array:
    """Return GirderPatchLoad's load in kN for each test, with the span for a blank panel length."""
    predict_load = import_module("GirderPatchLoad").predict_load
    regressor_class = import_module("xgboost").XGBRegressor
    fit, fitted = regressor_class.fit, dict[str, Any]()

    def fit_once(regressor: Any, *data: Any) -> None:
        """The package trains the same 19 models on every call, so keep the first result."""
        key = repr(regressor.get_params())
        if key not in fitted:
            fitted[key] = fit(regressor, *data).get_booster().save_raw()
        regressor.load_model(fitted[key])

    panels = tests.panel_length_mm.fillna(tests.span_mm)
    with patch.object(regressor_class, "fit", fit_once):
        loads = [
            predict_load(
                tw=test.web_thickness_mm,
                a=panel,
                hw=test.web_depth_mm,
                fyw=test.web_yield_mpa,
                tf=test.flange_thickness_mm,
                bf=test.flange_width_mm,
                fyf=test.flange_yield_mpa,
                Ss=test.bearing_length_mm,
            )
            for test, panel in zip(tests.itertuples(), panels, strict=True)
        ]
    return np.array(loads, dtype=float)


def compare_with_girderpatchload() -> bool:
    """Print both predictors' errors on Germanou's interior tests, which neither has seen."""
    predictions = load_bundled_model().tests[["campaign", "specimen_id", "median_kn"]]
    tests = patchload.load_archive().merge(predictions)
    tests = tests[(tests.campaign == "germanou-1979") & (tests.load_case == "interior")]
    print(
        f"Test over predicted on Germanou's {len(tests)} interior tests: mean, COV, RMS log error"
    )
    errors = []
    for name, predicted_kn in (
        ("Resistance model", tests.median_kn),
        ("GirderPatchLoad 1.2.0", predict_with_girderpatchload(tests)),
    ):
        ratios = tests.failure_load_kn / predicted_kn
        errors.append(np.sqrt((np.log(ratios) ** 2).mean()))
        print(
            f"  {name:<24} {ratios.mean():.2f} {ratios.std() / ratios.mean():.2f} {errors[-1]:.3f}"
        )
    return bool(errors[0] < errors[1])


if __name__ == "__main__":
    sections = {"chain": compare_with_chain, "girderpatchload": compare_with_girderpatchload}
    results = [sections[name]() for name in sys.argv[1:] or sections]
    sys.exit(0 if all(results) else 1)
