"""Select the runs and tests of an archive, and fit the resistance model to them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from patchload.analysis.resistance_model.clause import compute_flange_ratio
from patchload.analysis.resistance_model.emulator import Emulator, fit_emulator
from patchload.analysis.resistance_model.estimation import LOAD_COLUMNS, compute_interval_kn
from patchload.analysis.resistance_model.geometry import BeamGeometry, find_coverage_gaps
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.resistance_model.posterior import PredictiveMoments
from patchload.analysis.resistance_model.storage import load_bundled_model
from patchload.analysis.simulation_validation import TESTS_CAMPAIGN, TRAINING_CAMPAIGNS
from patchload.analysis.subsets import StatisticsSettings, get_usable_mask, select_counted_tests
from patchload.formulas.specimens import Array
from patchload.schema.fields import KEY, LOAD_CASES
from patchload.simulation.model import compute_training_bow
from patchload.utils.rounding import round_table

_MIN_RUNS_PER_LOAD_CASE = 10
_MAX_FLANGE_RATIO = 0.6
"""With a heavier flange, the simulations of the tests end well below the flange's mechanism, which
the designed runs reach. No smooth emulator fits both, so only the designed ones train it."""
_MAX_FOLD_COUNT = 20
_MOMENT_DECIMALS = 8
_TEST_COLUMNS = [
    *KEY,
    "section",
    "load_case",
    "laboratory",
    "programme",
    "web_depth_mm",
    "web_thickness_mm",
    "flange_width_mm",
    "flange_thickness_mm",
    "bearing_length_mm",
    "web_yield_mpa",
    "failure_load_kn",
]


def select_training_runs(specimens: pd.DataFrame) -> pd.DataFrame:
    """Return the designed runs, and those simulations of tests that have the same initial bow.

    Other simulations follow other modelling rules, and train nothing.
    """
    bow_mm = compute_training_bow(specimens.web_depth_mm, specimens.web_thickness_mm)
    has_training_bow = np.isclose(specimens.web_eccentricity_mm, bow_mm, rtol=1e-3)
    flange_ratio = compute_flange_ratio(BeamGeometry.from_specimens(specimens))
    has_light_flange = flange_ratio < _MAX_FLANGE_RATIO
    is_run = specimens.campaign.isin(TRAINING_CAMPAIGNS)
    is_run |= (specimens.campaign == TESTS_CAMPAIGN) & has_training_bow & has_light_flange
    runs = specimens[is_run & (specimens.evidence == "simulation") & get_usable_mask(specimens)]
    return runs[find_coverage_gaps(runs) == ""]


def select_training_tests(specimens: pd.DataFrame, settings: StatisticsSettings) -> pd.DataFrame:
    """Return the counted tests that the model covers."""
    tests = select_counted_tests(specimens, settings)
    return tests[find_coverage_gaps(tests) == ""]


def build_run_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Return ``Emulator.runs`` for the simulations in a completed specimen table."""
    table = BeamGeometry.from_specimens(runs).to_table()
    return round_table(table.assign(load_kn=runs.failure_load_kn.to_numpy()))


def fit_model(specimens: pd.DataFrame, settings: StatisticsSettings) -> ResistanceModel:
    """Fit the resistance model to an archive.

    The bundled emulator is reused if the archive holds the bundled runs, and also if it lacks the
    training campaigns, as the study of an earlier release does.

    Args:
        specimens: The specimens of every campaign.
        settings: Which tests count.

    Returns:
        The model, exactly as ``load_model`` would read it back.
    """
    emulator, runs = load_bundled_model().emulator, select_training_runs(specimens)
    run_counts = runs.load_case.value_counts().reindex(LOAD_CASES, fill_value=0)
    is_complete = set(runs.campaign) >= set(TRAINING_CAMPAIGNS)
    if is_complete and run_counts.min() >= _MIN_RUNS_PER_LOAD_CASE:
        table = build_run_table(runs)
        if not table.equals(emulator.runs):
            emulator = fit_emulator(table)
    return correct_emulator(emulator, select_training_tests(specimens, settings))


def correct_emulator(emulator: Emulator, tests: pd.DataFrame) -> ResistanceModel:
    """Fit the correction of ``emulator``, and predict each test without its laboratory.

    Args:
        emulator: The emulator of the runs.
        tests: A completed table of tests that the model covers.

    Returns:
        The model, with its moments rounded for storage.
    """
    tests = round_table(tests).reset_index(drop=True)
    geometry = round_table(BeamGeometry.from_specimens(tests).to_table())
    model = ResistanceModel(emulator, tests[_TEST_COLUMNS], BeamGeometry.from_table(geometry))
    predictions = pd.DataFrame(_predict_without_laboratories(model), columns=LOAD_COLUMNS)
    moments = model.moments
    rounded_moments = PredictiveMoments(
        moments.mean.round(_MOMENT_DECIMALS) + 0.0,  # the sum turns a negative zero into zero
        moments.covariance.round(_MOMENT_DECIMALS) + 0.0,
        round(moments.scatter_variance, _MOMENT_DECIMALS),
        round(moments.discrepancy_variance, _MOMENT_DECIMALS),
    )
    return replace(model, tests=model.tests.join(predictions), stored_moments=rounded_moments)


def _predict_without_laboratories(model: ResistanceModel) -> Array:
    """Return ``LOAD_COLUMNS`` (n, 3) for each test, from a refit without its laboratory.

    With more than ``_MAX_FOLD_COUNT`` laboratories, several are left out together.
    """
    laboratories = model.laboratories
    loads_kn = np.empty((len(model.tests), len(LOAD_COLUMNS)))
    for fold in range(min(len(laboratories), _MAX_FOLD_COUNT)):
        left_out = laboratories[fold::_MAX_FOLD_COUNT]
        rows = model.tests.laboratory.isin(left_out).to_numpy()
        moments = model.refit(left_out).compute_moments(model.test_features.take(rows))
        loads_kn[rows] = compute_interval_kn(*moments)
    return loads_kn
