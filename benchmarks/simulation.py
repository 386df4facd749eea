"""Time ``patchload simulate`` beside bare ``ccx``. Run alone, measure the mesh's convergence."""

import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd

from patchload.schema.derived_fields import derive_fields
from patchload.simulation.results import find_ultimate_loads, simulate_specimens
from patchload.simulation.scheduling import SolverOptions, open_pool
from patchload.utils.parallel import get_worker_count

_RAW = Path(__file__).resolve().parents[1] / "data/raw"
_RESULT_FILES = "*NODE FILE,NSET=BEAM\nU\n*EL FILE,NSET=BEAM\nS,PEEQ\n"


def _read_inputs(campaign: str) -> pd.DataFrame:
    """Read the rows of a shipped campaign without their results."""
    stored = pd.read_csv(_RAW / campaign / "specimens.csv")
    return stored.drop(columns=["failure_load_kn", "failure_mode", "simulates"], errors="ignore")


def simulate_against_ccx(directory: Path) -> tuple[float, float]:
    """Return the median seconds of one analysis, and the command's time over that of ``ccx``.

    ``ccx`` gets the same cores, and the kept decks, which end where the command stopped each run.
    """
    table, decks = directory / "to-simulate.csv", directory / "decks"
    _read_inputs("virtual-rolled").head(16).to_csv(table, index=False)
    command = [sys.executable, "-m", "patchload", "simulate", str(table), "--keep", str(decks)]
    environment = os.environ | {"XDG_CACHE_HOME": str(directory / "cache"), "OMP_NUM_THREADS": "1"}

    def measure_seconds(arguments: list[str], cwd: Path) -> float:
        start = time.perf_counter()
        subprocess.run(arguments, cwd=cwd, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start

    command_s, jobs = measure_seconds(command, directory), sorted(decks.glob("*.inp"))
    for job in jobs:  # only a kept deck asks for stresses
        job.write_text(job.read_text().replace(_RESULT_FILES, ""))
    start = time.perf_counter()
    with ThreadPoolExecutor(get_worker_count(len(jobs))) as pool:
        runs_s = list(pool.map(lambda job: measure_seconds(["ccx", job.stem], decks), jobs))
    return statistics.median(runs_s), command_s / (time.perf_counter() - start)


def measure_convergence() -> pd.DataFrame:
    """Return the default mesh's load over that of a mesh 1.5 times finer, on a seeded sample.

    The sample is eight tests with hw/tw above 130, and two of the others.
    """
    tests = derive_fields(_read_inputs("virtual-tests"))
    tests["slenderness"] = tests.web_depth_mm / tests.web_thickness_mm
    is_slender = tests.slenderness > 130
    sample = pd.concat(
        [tests[is_slender].sample(8, random_state=1), tests[~is_slender].sample(2, random_state=1)]
    )
    default = simulate_specimens(sample).simulations
    with open_pool(SolverOptions()) as pool:
        refined = [replace(each, refinement=1.5, step_mm=None) for each in default]
        finer = find_ultimate_loads(dict(enumerate(refined)), pool)
    ratios = [each.ultimate_kn / finer[row].ultimate_kn for row, each in enumerate(default)]
    return sample[["specimen_id", "slenderness"]].assign(default_over_finer=ratios)


if __name__ == "__main__":
    print(measure_convergence().round(3).to_string(index=False))
