"""The result type that every adapter returns, and the cross-check that adapters share."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from patchload.archive.campaign import Campaign
from patchload.schema.fields import KEY

CROSS_CHECK_COLUMNS = [
    *("campaign", "check", "table", "line", "row", "column"),
    *("value", "expected", "misfit"),
]
SENSITIVITY_COLUMNS = [*KEY, "assumption", "change", "field", "value", "reason"]
"""Rows with the same ``change`` form one sensitivity. A blank ``field`` omits the specimen."""
_MAX_MISFIT = 1e9


@dataclass
class AdaptedCampaign:
    """A campaign converted to the archive's fields and units."""

    specimens: pd.DataFrame
    readings: pd.DataFrame | None = None
    cross_checks: list[pd.DataFrame] = field(default_factory=list)
    row_specimens: dict[str, pd.Series] = field(default_factory=dict)
    """By table and row number, the ids of the specimens that the row describes, one to a line.

    By default each row of the first table describes one specimen.
    """
    conventions: list[str] = field(default_factory=list)
    """Conventions that depend on the tables or a setting, beyond those of ``campaign.yaml``."""
    assumptions: list[str] = field(default_factory=list)
    """Assumptions that depend on the tables or a setting, beyond those of ``campaign.yaml``."""
    sensitivities: list[pd.DataFrame] = field(default_factory=list)
    """Alternative values of the specimens' inputs, with the ``SENSITIVITY_COLUMNS``."""
    warnings: list[str] = field(default_factory=list)


def compare_with_expected(
    campaign: Campaign,
    check: str,
    table: str,
    column: str,
    expected: pd.Series,
    tolerance: float | pd.Series = 0.0,
) -> pd.DataFrame:
    """Compare a printed column with the values that the rest of its source implies.

    Args:
        campaign: The campaign that holds ``table``.
        check: The cross-check's name, as findings show it.
        table: The table that holds ``column``.
        column: The printed column.
        expected: The implied numbers or texts, by row number. Blank rows are skipped.
        tolerance: The allowed absolute difference between numbers. Texts must be equal.

    Returns:
        The ``CROSS_CHECK_COLUMNS``. ``misfit`` is the difference over ``tolerance``.
    """
    expected = expected.dropna()
    lines = expected.index
    printed = campaign.validated_tables[table][column].loc[lines].tolist()
    if expected.dtype.kind in "fi":
        numbers = pd.to_numeric([text.rstrip("Y") for text in printed], errors="coerce")
        allowed = tolerance.reindex(lines) if isinstance(tolerance, pd.Series) else tolerance
        misfit = np.abs(numbers - expected.to_numpy()) / (np.asarray(allowed) + 1e-9)
        expected_texts = [f"{value:.5g}" for value in expected.tolist()]
    else:
        expected_texts = expected.tolist()
        misfit = np.where(np.array(printed, dtype=object) == expected_texts, 0.0, np.inf)
    return pd.DataFrame(
        {
            "campaign": campaign.name,
            "check": check,
            "table": table,
            "line": lines,
            "row": campaign.get_row_names(table).loc[lines].array,
            "column": column,
            "value": printed,
            "expected": expected_texts,
            "misfit": np.fmin(misfit, _MAX_MISFIT),  # also for NaN: a cell that is not a number
        }
    )
