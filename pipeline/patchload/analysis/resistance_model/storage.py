"""Read and write a fitted resistance model as JSON."""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from patchload.analysis.resistance_model.emulator import Emulator, Hyperparameters
from patchload.analysis.resistance_model.geometry import BeamGeometry
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.resistance_model.posterior import PredictiveMoments

MODEL_PATH = Path("data/processed/model/model.json")
"""Where the stage ``model`` writes a study's model."""
BUNDLED_MODEL_PATH = Path(__file__).with_name("bundled-model.json")
"""The model of the published archive. ``python tools/build_model.py`` regenerates it."""


def save_model(model: ResistanceModel, path: Path) -> None:
    """Write ``model`` to ``path``, with one column or matrix on each line."""
    hyperparameters = model.emulator.hyperparameters
    sections = {
        "hyperparameters": {case: asdict(values) for case, values in hyperparameters.items()},
        "runs": model.emulator.runs.to_dict("list"),
        "tests": model.tests.to_dict("list"),
        "test_geometry": model.test_geometry.to_table().to_dict("list"),
        "moments": {name: np.asarray(x).tolist() for name, x in vars(model.moments).items()},
    }
    texts = [
        f'"{name}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in section.items())
        + "\n}"
        for name, section in sections.items()
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("{" + ",\n".join(texts) + "}\n", encoding="utf-8", newline="\n")


def load_model(path: Path = MODEL_PATH) -> ResistanceModel:
    """Read the model that ``save_model`` wrote to ``path``."""
    content = json.loads(path.read_text(encoding="utf-8"))
    hyperparameters = {
        load_case: Hyperparameters(**values)
        for load_case, values in content["hyperparameters"].items()
    }
    moments = content["moments"]
    return ResistanceModel(
        Emulator(pd.DataFrame(content["runs"]), hyperparameters),
        pd.DataFrame(content["tests"]),
        BeamGeometry.from_table(pd.DataFrame(content["test_geometry"])),
        PredictiveMoments(
            np.array(moments["mean"]),
            np.array(moments["covariance"]),
            moments["scatter_variance"],
            moments["discrepancy_variance"],
        ),
    )


@cache
def load_bundled_model() -> ResistanceModel:
    """Read the model of the published archive, which is shipped with the package."""
    return load_model(BUNDLED_MODEL_PATH)
