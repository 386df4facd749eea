"""Collect the results of fits into tables."""

import json
from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from patchload.analysis.fitting.fits import STAGES, STATISTICS, FitResult
from patchload.analysis.fitting.uncertainty import ConstantEstimate
from patchload.schema.fields import KEY

_STATUS_TYPES = {
    "converged": "boolean",
    "unconverged_resamples": "Int64",
    "unconverged_folds": "Int64",
    "out_of_scope": "Int64",
}
"""Properties of a whole fit, which ``calibration.csv`` repeats for each of its constants."""
_TEXT_COLUMNS = [
    *("fit", "formula", "load_case", "evidence", "solver", "grouped_by", "split_by", "verdict"),
    *("remark", "warning"),
]
_NUMERIC_COLUMNS = [
    *("n", "no_load", "groups", "sd_between", "sd_within", "change", "change_low", "change_high"),
    *_STATUS_TYPES,
    *(f"{statistic}_{stage}" for stage in STAGES for statistic in STATISTICS),
    *("n_simulations", "simulation_bias", "simulation_scatter", "cov_with_model_scatter"),
]
_SUMMARY_DEFAULTS = (
    dict.fromkeys(_TEXT_COLUMNS, "") | dict.fromkeys(_NUMERIC_COLUMNS, np.nan) | {"worse": False}
)
"""The values of a fit that had too few rows, which also give an empty table its columns."""
_RESIDUAL_COLUMNS = ["fit", *KEY, "programme", "target_kn", *STAGES, "cooks_distance"]
_ROW_COLUMNS = {
    "parameters": ["fit", *(field.name for field in fields(ConstantEstimate)), "n", "formula"],
    "correlations": ["fit", "first", "second", "correlation"],
    "without_campaign": [
        *("fit", "formula", "parameter", "campaign", "n", "estimate", "n_without"),
        "estimate_without",
    ],
}


def build_fit_tables(fits: Sequence[FitResult]) -> dict[str, pd.DataFrame]:
    """Build the tables fits, parameters, correlations, without_campaign and residuals."""
    summaries = [_SUMMARY_DEFAULTS | fit.summary for fit in fits]
    tables = {
        "fits": pd.DataFrame(summaries, columns=list(_SUMMARY_DEFAULTS)).astype(_STATUS_TYPES)
    }
    for name, columns in _ROW_COLUMNS.items():
        rows = [row for fit in fits for row in getattr(fit, name)]
        tables[name] = pd.DataFrame(rows, columns=columns)
    tables["parameters"] = tables["parameters"].merge(tables["fits"][["fit", *_STATUS_TYPES]])
    residuals = [fit.residuals[_RESIDUAL_COLUMNS] for fit in fits if fit.residuals is not None]
    tables["residuals"] = pd.concat(residuals or [pd.DataFrame(columns=_RESIDUAL_COLUMNS)])
    return tables


def build_refit_table(fits: Sequence[FitResult]) -> pd.DataFrame:
    """Tabulate the refits that join the comparison: those with an estimated constant."""
    rows = [
        (fit.refit_id, fit.summary["formula"], fit.summary["load_case"], json.dumps(fit.constants))
        for fit in fits
        if fit.constants
    ]
    return pd.DataFrame(rows, columns=["formula", "base", "load_case", "constants"], dtype="str")
