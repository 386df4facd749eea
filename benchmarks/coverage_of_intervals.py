"""Measure how often the 95% intervals of β hold the truth, on simulated archives.

python benchmarks/coverage_of_intervals.py [ARCHIVE_COUNT]

The first table is for β from the resistance model, and the second for the figures from tests
alone. The exit status is 1 if the model's intervals cover less than ``MIN_COVERAGE`` of a truth
that the model can represent, or those from tests alone do with at least three laboratories.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from patchload.analysis.grouping import group_by_labels
from patchload.analysis.ratio_statistics import BeamSettings
from patchload.analysis.reliability.calibrator import Calibrator
from patchload.analysis.reliability.from_tests import RatioSample
from patchload.analysis.reliability.methods import get_basis
from patchload.analysis.reliability.population import BeamPopulation, TrueStrength
from patchload.analysis.reliability.professional_factor import (
    MIN_LABORATORY_COUNT,
    PropertyEffect,
    compute_interval,
    compute_lognormal_moments,
)
from patchload.analysis.reliability.settings import ReliabilitySettings
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.resistance_model.posterior import Posterior
from patchload.analysis.resistance_model.storage import load_bundled_model
from patchload.formulas.design_codes import get_design_codes

MIN_COVERAGE = 88.0
SETTINGS = ReliabilitySettings(resamples=400)
SAMPLE_SIZE = 40
"""The truth and the estimate share their design cases, so few are enough."""
LAYOUTS = {"interior": [48, 43, 37, 34, 3, 2], "end": [66, 47, 3], "two laboratories": [43, 3]}
"""The number of tests in each laboratory."""
SCATTERS = [(0.0, 0.19), (0.06, 0.18), (0.12, 0.15), (0.18, 0.06), (0.4, 0.3)]
"""Standard deviations of the logarithm, between laboratories and within them."""
STEP, STEP_SLENDERNESS = -0.10, 35
"""The misspecified truth is this much weaker, in ln(load), below this hw/tw."""
STEP_DEVIATIONS = {"laboratory": 0.07, "programme": 0.04, "specimen_id": 0.09}

type Truth = Callable[[BeamPopulation], TrueStrength]
type Scenario = Callable[[ResistanceModel, np.random.Generator], tuple[Truth, Posterior]]


def simulate_from_model(
    model: ResistanceModel, rng: np.random.Generator, from_posterior: bool
) -> tuple[Truth, Posterior]:
    """Draw the truth from the model's prior or posterior, and refit to tests simulated from it."""
    truth, refitted = model.simulate_refit(rng, from_posterior)
    return partial(BeamPopulation.compute_strength, posterior=truth), refitted


def simulate_step(model: ResistanceModel, rng: np.random.Generator) -> tuple[Truth, Posterior]:
    """Simulate a truth that the model's smooth discrepancy cannot represent, and refit."""
    tests = model.tests
    is_stocky = tests.web_depth_mm / tests.web_thickness_mm < STEP_SLENDERNESS
    log_kn = model.test_features.log_emulated_kn + STEP * is_stocky.to_numpy()
    for column, deviation in STEP_DEVIATIONS.items():
        groups = tests.groupby(
            ["laboratory", column] if column != "laboratory" else column
        ).ngroup()
        log_kn += rng.normal(0, deviation, groups.max() + 1)[groups]
    simulated = replace(model, tests=tests.assign(failure_load_kn=np.exp(log_kn)))

    def compute_truth(population: BeamPopulation) -> TrueStrength:
        features, sample = population.features, population.sample
        is_weak = sample.web_depth_mm / sample.web_thickness_mm < STEP_SLENDERNESS
        variance = features.emulator_variance + sum(x**2 for x in STEP_DEVIATIONS.values())
        log_medians = features.log_emulated_kn + STEP * is_weak
        return TrueStrength(np.ones(1), log_medians[None], variance[None])

    return compute_truth, simulated.refit()


SCENARIOS: dict[str, Scenario] = {
    "prior": partial(simulate_from_model, from_posterior=False),
    "posterior": partial(simulate_from_model, from_posterior=True),
    "step": simulate_step,
}


def measure_model_coverage(archive_count: int) -> pd.DataFrame:
    """Return the percentage of intervals that hold the true β, and that lie wholly above it."""
    model, rng, rows = load_bundled_model(), np.random.default_rng(0), []
    calibrator = Calibrator.create(model, model.tests, SETTINGS, BeamSettings())
    populations = {
        case: replace(population, sample_size=SAMPLE_SIZE)
        for case, population in calibrator.populations.items()
    }
    calibrator = replace(calibrator, populations=populations)
    rules = {
        case: [calibrator.build_code_rule(code, case) for code in get_design_codes().values()]
        for case in populations
    }
    for name, simulate in SCENARIOS.items():
        for _ in range(archive_count):
            compute_truth, posterior = simulate(model, rng)
            for case, population in populations.items():
                strengths = compute_truth(population), population.compute_strength(posterior)
                for rule in rules[case]:
                    design_kn = rule.compute_design_kn(1.0)
                    truth, estimate = (
                        calibrator.build_failure_model(rule, strength=strength)
                        .compute_reliabilities(design_kn)[0]
                        .beta
                        for strength in strengths
                    )
                    is_covered = estimate.low <= truth.value <= estimate.high
                    rows.append((name, case, is_covered, truth.value < estimate.low))
    table = pd.DataFrame(rows, columns=["scenario", "load_case", "covered", "too_high"])
    return 100 * table.groupby(["scenario", "load_case"], sort=False).mean()


def measure_test_coverage(archive_count: int) -> pd.DataFrame:
    """Return the percentage of intervals from tests alone that hold the true β of AISC 360."""
    basis, effect = (
        get_basis("aisc360", SETTINGS),
        PropertyEffect(np.ones((1, 1)), np.full((1, 1), 0.075)),
    )
    rng, log_median, coverage = np.random.default_rng(0), 0.3, {}
    for name, sizes in LAYOUTS.items():
        groups = group_by_labels("laboratory", pd.Series(np.repeat(range(len(sizes)), sizes)))
        for between, within in SCATTERS:
            effects = rng.normal(0, between, (archive_count, len(sizes)))[:, groups.codes]
            ratios = np.exp(log_median + effects + rng.normal(0, within, effects.shape))
            sample = RatioSample(np.ones(sum(sizes)), 1 / ratios, groups, SETTINGS)
            moments = np.array([[[log_median]], [[between**2 + within**2]]])
            truth = basis.compute_beta(compute_lognormal_moments(1, *moments), effect).item()
            estimate, draws = (
                basis.compute_beta(x, effect) for x in (sample.moments, sample.draws)
            )
            low, high = compute_interval(estimate[:, 0], draws)
            coverage[name, f"{between}/{within}"] = 100 * np.mean((low <= truth) & (truth <= high))
    return pd.Series(coverage).unstack(sort=False)


def main(archive_count: int = 300) -> int:
    """Print both tables, and return the exit status."""
    of_model, of_tests = (
        measure_model_coverage(archive_count),
        measure_test_coverage(3 * archive_count),
    )
    print(of_model.round(1), of_tests.round(1), sep="\n\n")
    judged = [name for name, sizes in LAYOUTS.items() if len(sizes) >= MIN_LABORATORY_COUNT]
    model_coverage = of_model.covered.drop("step", level="scenario").min()
    return int(min(model_coverage, of_tests.loc[judged].min(axis=None)) < MIN_COVERAGE)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
