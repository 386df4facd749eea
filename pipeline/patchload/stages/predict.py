"""Stage: evaluate every formula on every specimen."""

from patchload.formulas.evaluation import iterate_predictions
from patchload.workspace import storage
from patchload.workspace.stored_predictions import load_study_formulas, save_predictions


def run() -> None:
    """Write ``predictions.parquet``."""
    specimens, formulas = storage.load_table("specimens"), load_study_formulas()
    save_predictions("predictions", specimens, iterate_predictions(specimens, formulas.values()))
