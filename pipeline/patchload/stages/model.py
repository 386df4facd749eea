"""Stage: fit the resistance model, validate it, and evaluate it for the beam lookup."""

from pathlib import Path

from patchload.analysis.resistance_model.storage import MODEL_PATH, load_model, save_model
from patchload.analysis.resistance_model.training import fit_model
from patchload.analysis.resistance_model.validation import (
    build_validation_table,
    summarise_accuracy,
)
from patchload.analysis.summaries.lookup import build_lookup_beams, build_lookup_table
from patchload.workspace import storage
from patchload.workspace.resistance_model import SOURCE_HASH_PATH, hash_model_sources
from patchload.workspace.settings import StudySettings
from patchload.workspace.simulation_tables import save_simulation_tables
from patchload.workspace.study import Study


def run() -> None:
    """Store the model, and publish ``model-validation.csv`` and ``model-accuracy.csv``."""
    settings, specimens = StudySettings(), storage.load_table("specimens")
    save_simulation_tables(specimens)
    model = fit_model(specimens, settings.statistics)
    save_model(model, MODEL_PATH)
    SOURCE_HASH_PATH.write_text(hash_model_sources(Study(Path(), is_study=True)))
    validation = build_validation_table(model, specimens)
    for name, table in {
        "validation": validation,
        "accuracy": summarise_accuracy(validation),
    }.items():
        storage.save_table(f"model/{name}", table)
        storage.publish_table(f"model-{name}", table)
    stored_model, beams = load_model(), build_lookup_beams(settings.report.units)
    storage.save_table("lookup/beams", build_lookup_table(stored_model, beams))
    storage.save_table("lookup/tests", stored_model.tests)
