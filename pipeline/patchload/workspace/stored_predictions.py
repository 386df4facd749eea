"""Load a study's formulas, and save and load their predictions."""

from collections.abc import Iterable, Iterator
from itertools import batched
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from patchload.analysis.predictions import (
    PredictionSet,
    build_recommended_formulas,
    build_refit_formulas,
)
from patchload.formulas.evaluation import Prediction, tabulate_predictions
from patchload.formulas.formula import Formula
from patchload.formulas.proposals import VariableUnits, build_proposal_formulas
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.schema.derived_fields import get_user_variables
from patchload.utils.rounding import round_table
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings

_FORMULAS_PER_BATCH = 16
"""Bounds the memory that saving takes."""
_SCHEMA = pa.schema(
    [
        ("campaign", pa.string()),
        ("specimen_id", pa.string()),
        ("formula", pa.string()),
        ("predicted_kn", pa.float64()),
        ("predicted_over_test", pa.float64()),
        ("status", pa.string()),
        ("reason", pa.string()),
    ]
)


def load_study_formulas(
    study: Path = Path(), variables: VariableUnits = None
) -> dict[str, Formula]:
    """Return the catalogue and the proposals of the study in the directory ``study``, by id.

    ``variables`` gives the unit of each user-defined variable. By default they are read from the
    stored specimens.
    """
    catalogue, proposals = get_catalogue(), StudySettings(study).proposals
    return catalogue | build_proposal_formulas(
        proposals, catalogue, _load_variable_units if variables is None else variables
    )


def _load_variable_units() -> dict[str, str]:
    return get_user_variables(storage.load_table("specimens"))


def save_predictions(
    name: str, specimens: pd.DataFrame, predictions: Iterable[tuple[str, Prediction]]
) -> None:
    """Save each formula's prediction for ``specimens`` as one row group of a Parquet file."""
    path = storage.ensure_parent_directory(storage.PROCESSED / f"{name}.parquet")
    with pq.ParquetWriter(path, _SCHEMA) as writer:
        for batch in batched(predictions, _FORMULAS_PER_BATCH, strict=False):
            table = round_table(tabulate_predictions(specimens, batch))
            rows = pa.Table.from_pandas(table, preserve_index=False).cast(_SCHEMA)
            writer.write_table(rows, row_group_size=len(specimens))


def load_prediction_set() -> PredictionSet:
    """Load the specimens with the predictions of every formula, refit and recommended form."""
    formulas = load_study_formulas()
    formulas |= build_refit_formulas(formulas, storage.load_table("calibrate/formulas"))
    recommended = build_recommended_formulas(storage.load_table("calibrate/forms"))
    formulas |= {form.id: form for form in recommended.values()}
    specimens = storage.load_table("specimens")
    inputs = Specimens.from_frame(specimens)
    predicted_kn, outside_range, no_load = {}, {}, {}
    for formula_id, row_group in _iterate_row_groups(["predicted_kn", "status"]):
        status = row_group["status"]
        applies = inputs.in_load_cases(formulas[formula_id].load_cases)
        predicted_kn[formula_id] = row_group["predicted_kn"].to_numpy()
        outside_range[formula_id] = pc.equal(status, "outside_range").to_numpy()
        no_load[formula_id] = applies & pc.equal(status, "not_applicable").to_numpy()
    return PredictionSet(specimens, formulas, predicted_kn, outside_range, no_load)


def iterate_stored_predictions() -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each formula's id with its load, status and reason for every specimen."""
    for formula_id, row_group in _iterate_row_groups(["predicted_kn", "status", "reason"]):
        yield formula_id, row_group.to_pandas()


def _iterate_row_groups(columns: list[str]) -> Iterator[tuple[str, pa.Table]]:
    for name in ("predictions", "calibrate/predictions"):
        path = storage.PROCESSED / f"{name}.parquet"
        with pq.ParquetFile(path, read_dictionary=["formula"]) as file:
            for index in range(file.num_row_groups):
                row_group = file.read_row_group(index, ["formula", *columns])
                yield row_group["formula"][0].as_py(), row_group
