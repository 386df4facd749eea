"""Every table of the codes' calibration, for the stage and for ``patchload reliability``."""

import pandas as pd

from patchload.analysis.ratio_statistics import BeamSettings
from patchload.analysis.reliability import code_tables
from patchload.analysis.reliability.calibrator import Calibrator
from patchload.analysis.reliability.code_study import calibrate_codes
from patchload.analysis.reliability.equations import build_run_specimens, fit_new_clause
from patchload.analysis.reliability.recommendation_tables import (
    build_clause_score_table,
    build_recommendation_table,
)
from patchload.analysis.reliability.settings import ALL, ReliabilitySettings, validate_scopes
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.subsets import (
    StatisticsSettings,
    get_ordinary_holdout_mask,
    select_counted_tests,
)


def create_calibrator(
    model: ResistanceModel,
    specimens: pd.DataFrame,
    statistics: StatisticsSettings,
    settings: ReliabilitySettings,
    beam_settings: BeamSettings,
) -> Calibrator:
    """Validate the scopes against the table of every campaign, and create the calibrator."""
    validate_scopes(settings.scopes, specimens)
    tests = select_counted_tests(specimens, statistics)
    return Calibrator.create(model, tests, settings, beam_settings)


def build_scope_tables(
    calibrator: Calibrator, scope_name: str, *, only_verdicts: bool
) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame | None]:
    """Calibrate every code in one scope.

    Args:
        calibrator: The calibrator of the scope ``all``.
        scope_name: A key of its settings' scopes.
        only_verdicts: Skip the limit states, and so the factors and the recommendations.

    Returns:
        The verdicts, the factors and the recommendations. Only the scope ``all`` has the last.
    """
    calibrator = calibrator.restrict_to_scope(calibrator.settings.scopes[scope_name])
    results = calibrate_codes(calibrator, with_limit_states=not only_verdicts)
    verdicts = code_tables.build_verdict_table(calibrator, results, scope_name)
    if only_verdicts:
        return verdicts, None, None
    factors = code_tables.build_factor_table(calibrator, results)
    if scope_name != ALL:
        return verdicts, factors, None
    new_clauses = fit_new_clause(build_run_specimens(calibrator.model.emulator.runs))
    return verdicts, factors, build_recommendation_table(calibrator, results, new_clauses)


def build_code_tables(calibrator: Calibrator, specimens: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Calibrate every code in the scope ``all``, and build the tables of the results.

    Args:
        calibrator: The calibrator of that scope.
        specimens: The completed table of every campaign, held-out ones included.

    Returns:
        The tables, by their stored names.
    """
    settings = calibrator.settings
    results = calibrate_codes(calibrator, all_sensitivities=True)
    runs = build_run_specimens(calibrator.model.emulator.runs)
    new_clauses = fit_new_clause(runs)
    held_out = specimens[get_ordinary_holdout_mask(specimens)]
    evidence = {"simulation": runs, "test": calibrator.tests, "held_out": held_out}
    return {
        "factors": code_tables.build_factor_table(calibrator, results),
        "verdicts": code_tables.build_verdict_table(calibrator, results, ALL),
        "sensitivities": code_tables.build_sensitivity_table(results),
        "groups": code_tables.build_group_table(calibrator, results),
        "tests": code_tables.build_test_table(calibrator, results),
        "recommendations": build_recommendation_table(calibrator, results, new_clauses),
        "clause_scores": build_clause_score_table(new_clauses, evidence),
        "controls": code_tables.build_control_table(settings),
        "held_out": code_tables.build_holdout_table(specimens, settings),
    }
