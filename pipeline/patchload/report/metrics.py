"""Write the headline figures that ``dvc metrics`` and ``dvc plots`` read."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from patchload.report.results import Results
from patchload.utils.spreadsheet import write_csv
from patchload.workspace import storage

_VERDICT_KEYS = (
    "n",
    "mean",
    "cov",
    "below_design",
    "beta",
    "beta_low",
    "beta_high",
    "target",
    "probability_below_target",
    "verdict",
)
_FACTOR_KEYS = ("factor", "factor_needed", "factor_low", "factor_high", "factor_from_tests")
_RECOMMENDATION_KEYS = ("option", "beta", "median_strength_change")
_ACCURACY_KEYS = ("n", "rms_log_error", "coverage")


def write_metrics(results: Results, output_directory: Path) -> None:
    """Write ``metrics.json`` and ``plots/rules.csv`` under ``output_directory``."""
    verdicts, factors = results.load_table("codes/verdicts"), results.load_table("codes/factors")
    recommended = results.load_table("codes/recommendations").query("recommended")
    accuracy = results.load_table("model/accuracy")
    accuracy = accuracy[(accuracy.predictor == "model") & ~accuracy.group.str.contains("=")]
    case = ["code", "load_case"]
    metrics = {
        "reliability": {
            "verdicts": _nest_rows(verdicts, [*case, "scope"], _VERDICT_KEYS),
            "factors": _nest_rows(factors, [*case, "limit_state"], _FACTOR_KEYS),
            "recommendations": _nest_rows(recommended, case, _RECOMMENDATION_KEYS),
        },
        "model": _nest_rows(accuracy, ["group"], _ACCURACY_KEYS),
        **json.loads((results.processed / "southwell/metrics.json").read_bytes()),
    }
    storage.write_json(output_directory / "metrics.json", metrics)
    rules = factors[["beta", "factor_needed", "mean", "cov"]].rename(columns={"cov": "test_cov"})
    rules["rule"] = factors.code + " " + factors.limit_state + " " + factors.load_case
    write_csv(rules, storage.ensure_parent_directory(output_directory / "plots/rules.csv"))


def _nest_rows(table: pd.DataFrame, levels: Sequence[str], keys: Sequence[str]) -> dict[str, Any]:
    """Return the columns ``keys`` of each row, in dictionaries nested by the columns ``levels``."""
    nested: dict[str, Any] = {}
    for row in table.to_dict("records"):
        node = nested
        for level in levels:
            node = node.setdefault(row[level], {})
        node.update({key: row[key] for key in keys})
    return nested
