"""Compare ``patchload southwell`` on a long load record with pandas' reading of the same file."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

_CRITICAL_KN = 800.0
_RUN_COUNT = 3


def make_logged_record(row_count: int, gauge_count: int = 8) -> pd.DataFrame:
    """Return a seeded, noisy record with negative compression and gauges that are not zeroed."""
    rng = np.random.default_rng(0)
    load = np.linspace(0, 700, row_count)
    columns = {"Time (s)": np.arange(row_count) / 100, "Load (kN)": rng.normal(-load, 0.2)}
    for number in range(1, gauge_count + 1):
        growth = 0.3 * number * load / (_CRITICAL_KN - load)
        columns[f"Web {number} (mm)"] = rng.normal(number + growth, 0.002)
    return pd.DataFrame(columns).round(4)


def compare_record_with_pandas(directory: Path, row_count: int = 1_000_000) -> float:
    """Return the command's time, less its start-up time, divided by that of ``read_csv``."""
    long, short = directory / "long-record.csv", directory / "short-record.csv"
    make_logged_record(row_count).to_csv(long, index=False)
    make_logged_record(20, gauge_count=1).to_csv(short, index=False)
    start_up, whole = (
        min(_time_southwell(path) for _ in range(_RUN_COUNT)) for path in (short, long)
    )
    return (whole - start_up) / min(_time_read_csv(long) for _ in range(_RUN_COUNT))


def _time_southwell(path: Path) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "patchload", "southwell", str(path)]
    lines = subprocess.run(command, capture_output=True, check=True, text=True).stdout.splitlines()
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(
        [float(line.split(",")[2]) for line in lines[1:]], _CRITICAL_KN, 0.01
    )
    return seconds


def _time_read_csv(path: Path) -> float:
    start = time.perf_counter()
    pd.read_csv(path)
    return time.perf_counter() - start
