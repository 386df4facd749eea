"""Stage: the codes' factors, verdicts and recommendations, and each formula's factors."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from patchload.analysis.campaigns import compute_verdict_influence
from patchload.analysis.reliability.code_tables import build_assumption_table
from patchload.analysis.reliability.formula_tables import build_sweep_table, calibrate_formulas
from patchload.analysis.reliability.input_changes import build_input_changes
from patchload.analysis.reliability.settings import ALL
from patchload.analysis.reliability.study_tables import (
    build_code_tables,
    build_scope_tables,
    create_calibrator,
)
from patchload.analysis.resistance_model.storage import load_model
from patchload.analysis.strength_change import build_strength_change_tables
from patchload.analysis.subsets import build_subsets
from patchload.analysis.summaries.campaign_tables import stack_by_campaign
from patchload.formulas.design_codes import get_design_codes
from patchload.utils.parallel import run_jobs_with_context
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings
from patchload.workspace.stored_predictions import load_prediction_set

_PUBLISHED_NAMES = {
    "codes/factors": "factors",
    "codes/verdicts": "verdicts",
    "codes/sensitivities": "sensitivities",
    "codes/groups": "beta-by-group",
    "codes/tests": "verdict-tests",
    "codes/recommendations": "recommendations",
    "codes/clause_scores": "clause-scores",
    "codes/controls": "controls",
    "codes/assumptions": "verdict-assumptions",
    "reliability/values": "reliability",
    "reliability/sweeps": "reliability-sweeps",
    "beams/effects": "beams",
    "beams/by_section": "beams-by-section",
}


class _Inputs:
    """What the jobs of one process share."""

    def __init__(self) -> None:
        self.settings, self.predictions = StudySettings(), load_prediction_set()
        self.specimens = self.predictions.specimens
        self.calibrator = create_calibrator(
            load_model(),
            self.specimens,
            self.settings.statistics,
            self.settings.reliability,
            self.settings.comparison.beams,
        )


def run() -> None:
    """Calibrate the codes and the formulas, and store the tables."""
    scope_names = [name for name in StudySettings().reliability.scopes if name != ALL]
    jobs: list[Callable[[_Inputs], pd.DataFrame | None]] = [
        _calibrate_codes,
        _calibrate_formulas,
        _vary_test_inputs,
        *(partial(_calibrate_scope, scope_name=name) for name in scope_names),
        _compare_on_beams,
    ]
    results = run_jobs_with_context(jobs, _Inputs, "Calibrating")
    verdicts = pd.concat(table for table in results if table is not None)
    _save_tables("codes", verdicts=verdicts.sort_index(kind="stable", ignore_index=True))


def _calibrate_codes(inputs: _Inputs) -> pd.DataFrame:
    """Store the tables of the scope ``all``, except its verdicts, which are returned."""
    tables = build_code_tables(inputs.calibrator, inputs.specimens)
    verdicts = tables.pop("verdicts")
    influences = {
        key: compute_verdict_influence(tables["sensitivities"], key)
        for key in storage.load_table("ingest/campaigns").campaign
    }
    _save_tables("codes", **tables, influence=stack_by_campaign(influences))
    return verdicts


def _calibrate_scope(inputs: _Inputs, scope_name: str) -> pd.DataFrame:
    """Return the verdicts of the scope ``scope_name``."""
    return build_scope_tables(inputs.calibrator, scope_name, only_verdicts=True)[0]


def _calibrate_formulas(inputs: _Inputs) -> None:
    settings = inputs.settings.reliability
    subsets = build_subsets(inputs.specimens, inputs.settings.statistics)
    formulas = calibrate_formulas(inputs.predictions, subsets, settings)
    values, cases = formulas.build_value_table(), formulas.build_case_table()
    sweeps = build_sweep_table(cases, settings)
    _save_tables("reliability", values=values, cases=cases, sweeps=sweeps)


def _vary_test_inputs(inputs: _Inputs) -> None:
    campaign_values = storage.load_table("ingest/sensitivities")
    changes = build_input_changes(inputs.specimens, inputs.settings.statistics, campaign_values)
    _save_tables("codes", assumptions=build_assumption_table(inputs.calibrator, changes))


def _compare_on_beams(inputs: _Inputs) -> None:
    code = get_design_codes()[inputs.settings.comparison.beams.code]
    forms = storage.load_table("calibrate/forms")
    tables = build_strength_change_tables(inputs.calibrator, code, inputs.predictions, forms)
    _save_tables("beams", **tables)


def _save_tables(directory: str, **tables: pd.DataFrame) -> None:
    for name, table in tables.items():
        storage.save_table(f"{directory}/{name}", table)
        if published_name := _PUBLISHED_NAMES.get(f"{directory}/{name}"):
            storage.publish_table(published_name, table)
