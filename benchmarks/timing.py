"""Time Python processes, relative to the time that the project's libraries take to import."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

_IMPORT = "import pandas, scipy.stats, statsmodels.api, matplotlib.pyplot, great_expectations"
_RUN_COUNT = 3
_MAX_RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Measurement:
    """The wall time of a process, and the peak resident memory of its largest descendant."""

    seconds: float
    memory_gb: float


def measure_python(*arguments: object, directory: Path | None = None) -> Measurement:
    """Run Python with ``arguments`` in ``directory``, and exit with its messages if it fails."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=directory, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)}\n{log.read().decode()[-3000:]}")
    return Measurement(seconds, usage.ru_maxrss * _MAX_RSS_UNIT_BYTES / 1e9)


def measure_median_seconds(*arguments: object, directory: Path | None = None) -> float:
    """Return the median wall time of three runs of Python with ``arguments``."""
    runs = (measure_python(*arguments, directory=directory) for _ in range(_RUN_COUNT))
    return statistics.median(run.seconds for run in runs)


def measure_import_seconds() -> float:
    """Measure and print the import time, which is the unit of the other times."""
    seconds = measure_median_seconds("-c", _IMPORT)
    print(f"import: {seconds:.2f} s", flush=True)
    return seconds


def print_result(
    label: str, value: float, unit: str, limit: float | None = None, is_minimum: bool = False
) -> None:
    """Print one result, and whether it keeps to ``limit``, a maximum unless ``is_minimum``."""
    line = f"{label:<50} {float(f'{value:.3g}'):>8g} {unit:<9}"
    if limit is not None:
        is_met = value >= limit if is_minimum else value <= limit
        bound = f"{'at least' if is_minimum else 'at most'} {limit:g}"
        line += f" {bound:<14} {'met' if is_met else 'MISSED'}"
    print(line, flush=True)
