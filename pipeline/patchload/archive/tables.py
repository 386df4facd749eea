"""Read a campaign's CSV tables as text, exactly as they are stored."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from patchload.io.messages import Messages
from patchload.io.text import decode_text, parse_rectangular_text, read_content
from patchload.utils.errors import InputError

_MAX_PROBLEMS = 100


def read_printed_table(path: Path, required_columns: Sequence[str] = ()) -> pd.DataFrame:
    """Read a CSV file whose first row is its header, as text indexed by row number.

    The result's ``attrs`` hold the file's ``path`` and ``delimiter``.
    """
    sheet = parse_rectangular_text(path, decode_text(path, read_content(path), None, Messages()))
    rows = sheet.rows
    if not rows:
        raise InputError(f"{path}: is empty.")
    header = rows.pop(min(rows))
    problems = [
        f'{path}: has no column "{name}".' for name in required_columns if name not in header
    ]
    problems += [
        f'{path}: has the column "{name}" twice.'
        for name, occurrences in Counter(header).items()
        if occurrences > 1
    ]
    problems += [
        f"{path}, row {number}: has {len(row)} cells under {len(header)} headers."
        for number, row in rows.items()
        if len(row) != len(header)
    ]
    if problems:
        raise InputError(*problems[:_MAX_PROBLEMS])
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype="str")
    table.attrs |= {"path": str(path), "delimiter": sheet.delimiter}
    return table


def get_row_names(table: pd.DataFrame, key: Sequence[str]) -> pd.Series:
    """Return each row's ``key`` cells joined by spaces, or its row number if ``key`` is empty."""
    if not key:
        return pd.Series(table.index.astype("str"), index=table.index)
    names = table[key[0]]
    for column in key[1:]:
        names = names + " " + table[column]
    return names.str.strip()


def parse_numeric_column(table: pd.DataFrame, column: str) -> pd.Series:
    """Return ``column`` as floats with NaN for blanks, or raise for cells that are not numbers."""
    path = table.attrs.get("path", "table")
    if column not in table:
        raise InputError(f'{path}: has no column "{column}".')
    texts = table[column].to_numpy(dtype=object)
    values = pd.to_numeric(texts, errors="coerce").astype(float)
    is_invalid = pd.isna(values) & (texts != "")
    if is_invalid.any():
        raise InputError(
            *(
                f'{path}, row {row}, column "{column}": {text!r} is not a number.'
                for row, text in table[column][is_invalid].head(_MAX_PROBLEMS).items()
            )
        )
    return pd.Series(values, table.index, name=column)
