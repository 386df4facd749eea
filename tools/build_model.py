"""Regenerate the resistance model that ships with the package: python tools/build_model.py

Run it after a change to the bundled campaigns, to the settings that they are read and counted with,
or to ``analysis/resistance_model``.
"""

from pathlib import Path

import patchload
from patchload.analysis.resistance_model.emulator import fit_emulator
from patchload.analysis.resistance_model.storage import BUNDLED_MODEL_PATH, save_model
from patchload.analysis.resistance_model.training import (
    build_run_table,
    correct_emulator,
    select_training_runs,
    select_training_tests,
)
from patchload.utils.rounding import round_table
from patchload.workspace.resistance_model import BUNDLED_HASH_PATH, hash_model_inputs
from patchload.workspace.study import open_study

REPOSITORY = Path(__file__).resolve().parents[1]


def build_model(directory: Path, path: Path) -> None:
    """Fit the emulator and its correction to the study in ``directory``, and write ``path``."""
    specimens = round_table(patchload.load_archive(directory, include_checks=True))
    emulator = fit_emulator(build_run_table(select_training_runs(specimens)))
    tests = select_training_tests(specimens, open_study(directory).settings.statistics)
    save_model(correct_emulator(emulator, tests), path)


if __name__ == "__main__":
    build_model(REPOSITORY, BUNDLED_MODEL_PATH)
    BUNDLED_HASH_PATH.write_text(hash_model_inputs(open_study(REPOSITORY)))
