"""Read a campaign's ``errata.csv``, and match each erratum to the cell that it corrects."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from patchload.archive.spec import CampaignSpec
from patchload.archive.tables import get_row_names, read_printed_table

ERRATA_COLUMNS = ["table", "row", "column", "printed", "corrected", "evidence"]
DOUBTFUL = "doubtful"
"""In the column ``corrected``, marks a value as suspect without changing it."""


def read_errata(directory: Path) -> pd.DataFrame:
    """Read the ``errata.csv`` in ``directory``. A missing file gives an empty table."""
    if (path := directory / "errata.csv").exists():
        return read_printed_table(path, ERRATA_COLUMNS)
    return pd.DataFrame(columns=ERRATA_COLUMNS, dtype="str")


def locate_errata(
    errata: pd.DataFrame, tables: Mapping[str, pd.DataFrame], spec: CampaignSpec
) -> tuple[list[int], dict[int, str]]:
    """Find the table row that each erratum refers to.

    An erratum's ``row`` is the row's key as printed. For a key that is printed twice, it is
    followed by `` #1`` or `` #2``.

    Returns:
        The row number in its table of each erratum that matches a cell, and the reason why each
        other erratum matches none, by its row number in ``errata.csv``.
    """
    names = {
        name: get_row_names(tables[name], spec.tables[name].key)
        for name in set(errata.table) & set(tables)
    }
    cells, failures = [], {}
    for erratum in errata.itertuples():
        try:
            cell = (erratum.table, _locate_erratum(erratum, tables, names), erratum.column)
            if cell in cells:
                raise LookupError("this cell already has an erratum")
            cells.append(cell)
        except LookupError as error:
            failures[erratum.Index] = str(error)
    return [line for _, line, _ in cells], failures


def correct_tables(
    errata: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Return ``tables`` with each erratum's correction written to the row given by its ``line``."""
    corrected = dict(tables) | {name: tables[name].copy() for name in set(errata.table)}
    for erratum in errata.itertuples():
        corrected[erratum.table].at[erratum.line, erratum.column] = erratum.corrected
    return corrected


def _locate_erratum(
    erratum: Any, tables: Mapping[str, pd.DataFrame], names: Mapping[str, pd.Series]
) -> int:
    """Return the row number of the cell that ``erratum`` corrects, or raise ``LookupError``."""
    if erratum.table not in tables:
        raise LookupError(f"there is no table {erratum.table!r}; there are {', '.join(tables)}")
    table, rows = tables[erratum.table], names[erratum.table].to_numpy(dtype=object)
    if erratum.column not in table:
        raise LookupError(f"{erratum.table} has no column {erratum.column!r}")
    lines = table.index[rows == erratum.row]
    name, _, occurrence = erratum.row.rpartition(" #")
    if lines.empty and occurrence.isdecimal() and int(occurrence) > 0:
        lines = table.index[rows == name][int(occurrence) - 1 : int(occurrence)]
    if lines.empty:
        raise LookupError(f"{erratum.table} has no row {erratum.row!r}")
    if len(lines) > 1:
        raise LookupError(
            f"{erratum.table} has {len(lines)} rows {erratum.row!r}; add ' #1' or ' #2'"
        )
    if (actual := table.at[lines[0], erratum.column]) != erratum.printed:
        raise LookupError(
            f"{erratum.table}, row {erratum.row}, column {erratum.column!r} prints {actual!r}, "
            f"not {erratum.printed!r}"
        )
    if not erratum.corrected:
        raise LookupError(f"'corrected' is blank; give a value, or {DOUBTFUL!r}")
    if not erratum.evidence:
        raise LookupError("the evidence is blank")
    return int(lines[0])
