"""Stage: refit the constants, select a form for each load case, and predict with both."""

from patchload.analysis.fitting.study_fits import run_study_fits
from patchload.utils.terminal import print_warnings
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings
from patchload.workspace.stored_predictions import load_study_formulas, save_predictions


def run() -> None:
    """Write ``data/processed/calibrate`` and ``calibration.csv``."""
    settings, specimens = StudySettings(), storage.load_table("specimens")
    results = run_study_fits(
        specimens,
        load_study_formulas(),
        settings.calibration,
        settings.comparison,
        settings.statistics,
    )
    print_warnings(*results.format_warnings())
    for name, table in results.tables.items():
        storage.save_table(f"calibrate/{name}", table)
    storage.publish_table("calibration", results.tables["parameters"])
    save_predictions("calibrate/predictions", specimens, results.iterate_predictions(specimens))
