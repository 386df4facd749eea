"""Load and save the stages' tables and metrics, at paths relative to the study."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from patchload.utils.rounding import round_table
from patchload.utils.spreadsheet import write_csv

PARAMS = Path("params.yaml")
RAW = Path("data/raw")
PROCESSED = Path("data/processed")
REPORTS = Path("reports")


def load_table(name: str, processed: Path = PROCESSED) -> pd.DataFrame:
    """Load the table that was saved as ``name`` under the directory ``processed``."""
    with pq.ParquetFile(processed / f"{name}.parquet", pre_buffer=False) as file:
        return file.read(use_threads=False).to_pandas(use_threads=False)


def save_table(name: str, table: pd.DataFrame) -> None:
    """Save a table of results, rounded, as ``data/processed/<name>.parquet``."""
    save_unrounded_table(name, round_table(table))


def save_unrounded_table(name: str, table: pd.DataFrame) -> None:
    """Save a table of measurements with all its digits, as ``data/processed/<name>.parquet``."""
    table.to_parquet(ensure_parent_directory(PROCESSED / f"{name}.parquet"), index=False)


def publish_table(name: str, table: pd.DataFrame) -> None:
    """Write ``table``, rounded, as ``reports/tables/<name>.csv``."""
    write_csv(round_table(table), ensure_parent_directory(REPORTS / "tables" / f"{name}.csv"))


def save_metrics(stage: str, metrics: Mapping[str, Any]) -> None:
    """Save the headline figures of ``stage``, which the report merges into ``metrics.json``."""
    write_json(PROCESSED / stage / "metrics.json", metrics)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write ``content`` with floats rounded to five figures, omitting those that are not finite."""
    text = json.dumps(_round_metrics(content), indent=2, sort_keys=True, ensure_ascii=False)
    ensure_parent_directory(path).write_text(text + "\n", encoding="utf-8", newline="\n")


def ensure_parent_directory(path: Path) -> Path:
    """Create the parent directory of ``path`` if needed, and return ``path``."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _round_metrics(value: Any) -> Any:
    """Round the floats in ``value`` recursively, and convert NumPy scalars to Python's."""
    if isinstance(value, Mapping):
        kept = {k: v for k, v in value.items() if not isinstance(v, float) or math.isfinite(v)}
        return {key: _round_metrics(item) for key, item in kept.items()}
    if isinstance(value, float):
        return float(f"{value:.5g}")
    return value.item() if hasattr(value, "item") else value
