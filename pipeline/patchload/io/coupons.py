"""Reading the stress–strain curves of tensile coupons, for ``simulate --material``."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from patchload.io.cells import Sheet, detect_decimal_mark, is_number, normalize_number
from patchload.io.messages import Messages, ReadOptions
from patchload.io.text import open_file, parse_delimited_text
from patchload.schema.units import get_conversion_factor, resolve_unit
from patchload.utils.errors import InputError

_HEADERS = {
    "strain": re.compile(r"strain|ε|ϵ|\beps", re.IGNORECASE),
    "stress": re.compile(r"stress|σ|\bsig", re.IGNORECASE),
    "part": re.compile(r"^(part|plate)$", re.IGNORECASE),
    "specimen_id": re.compile(r"^(specimen([ _]?id)?|id)$", re.IGNORECASE),
}
_UNIT = re.compile(r"[\[(]\s*(.*?)\s*[\])]|(%)|[\s_,]((?:[kMG]Pa|[kp]si|N/mm[2²]))$", re.IGNORECASE)
_NO_UNIT = ("", "-", "–", "1")
_PARTS = {"": "web", "web": "web", "flange": "flange", "flanges": "flange"}
_MODULUS_RANGE_MPA = (30_000, 400_000)
"""Wide enough for a curve with two points below yield, and narrow enough to catch a wrong unit."""
_MIN_FINAL_STRAIN = 0.01


def read_coupon_curves(path: Path, options: ReadOptions, messages: Messages) -> pd.DataFrame:
    """Read one or more curves of engineering stress against total engineering strain.

    The optional columns ``part`` and ``specimen_id`` say which plate each point belongs to.

    Returns:
        The columns ``specimen_id`` (blank for every specimen), ``part`` (``web`` or ``flange``),
        ``strain`` and ``stress_mpa``. Each curve ends at its highest stress.
    """
    opened = open_file(path, options, messages)
    sheets = (
        [parse_delimited_text(path, opened, _count_headers)] if isinstance(opened, str) else opened
    )
    headed = [
        (sheet, number)
        for sheet in sheets
        if (number := next((n for n, row in sheet.rows.items() if _count_headers(row) == 2), 0))
    ]
    if len(headed) != 1:
        raise InputError(
            f"--material {path}: expected one table with a column of strain and a column of "
            "stress, such as 'strain [%]' and 'stress [MPa]'."
        )
    try:
        points = _parse_points(*headed[0], options.decimal)
        curves = points.groupby(["specimen_id", "part"], sort=False)
        return pd.concat([_trim_curve(curve) for _, curve in curves], ignore_index=True)
    except ValueError as error:
        raise InputError(f"--material {path}: {error}") from None


def _count_headers(row: Sequence[str]) -> int:
    """Count how many of the two required headers stand in separate cells of ``row``."""
    matches = ([name for name in ("strain", "stress") if _HEADERS[name].search(c)] for c in row)
    return len({names[0] for names in matches if len(names) == 1})


def _parse_points(sheet: Sheet, header_row: int, decimal: str | None) -> pd.DataFrame:
    """Convert the rows below the header, and any row of units, to a table in MPa."""
    headers = sheet.rows[header_row]
    columns: dict[str, int] = {}
    for name, pattern in _HEADERS.items():
        indices = [index for index, header in enumerate(headers) if pattern.search(header)]
        if len(indices) > 1:
            titles = " and ".join(repr(headers[index]) for index in indices)
            raise ValueError(f"{titles} could each be the {name}. Keep only one of them.")
        if indices:
            columns[name] = indices[0]
    cells = pd.DataFrame(
        {
            number: {
                name: row[index] if index < len(row) else "" for name, index in columns.items()
            }
            for number, row in sheet.rows.items()
            if number > header_row
        },
        dtype=object,
    ).T.reindex(columns=list(_HEADERS), fill_value="")
    titles_by_name = {name: headers[columns[name]] for name in ("strain", "stress")}
    if len(cells) and not is_number(cells.stress.iloc[0]):
        for name in titles_by_name:
            titles_by_name[name] += f" [{cells[name].iloc[0].strip('[]()')}]"
        cells = cells.iloc[1:]
    mark = decimal or detect_decimal_mark([*cells.strain, *cells.stress], sheet.delimiter)
    values = {
        name: _get_scale(title, name, next(iter(cells[name]), ""))
        * np.array([_parse_cell(cell, mark, number) for number, cell in cells[name].items()])
        for name, title in titles_by_name.items()
    }
    if unknown := sorted(set(cells.part.map(str.lower)) - set(_PARTS)):
        raise ValueError(f"the part {unknown[0]!r} is neither web nor flange.")
    points = cells.assign(
        part=cells.part.map(str.lower).map(_PARTS),
        strain=values["strain"],
        stress_mpa=values["stress"],
    )[["specimen_id", "part", "strain", "stress_mpa"]].dropna()
    if points.empty:
        raise ValueError("there are no points below the headers.")
    return points


def _parse_cell(cell: str, mark: str | None, row_number: object) -> float:
    """Parse one number, which is NaN if the cell is blank."""
    try:
        return float(normalize_number(cell, mark) or "nan")
    except ValueError as error:
        raise ValueError(f"row {row_number}: {error}") from None


def _get_scale(title: str, dimension: str, first_cell: str) -> float:
    """Return the factor that converts a column to a plain strain or to MPa."""
    if re.search(r"true|plastic|\blog", title, re.IGNORECASE):
        raise ValueError(
            f"{title!r}: give the engineering stress and the total engineering strain."
        )
    written = [unit for match in _UNIT.findall(title) for unit in match if unit]
    unit = getattr(first_cell, "unit", "") or next(reversed(written), "")
    if dimension == "strain":
        return (
            1.0
            if unit in _NO_UNIT
            else get_conversion_factor(resolve_unit(unit, "strain"), "strain")
        )
    if not unit:
        raise ValueError(f"{title!r} has no unit. Write it like 'stress [MPa]'.")
    return get_conversion_factor(resolve_unit(unit, "stress"), "MPa")


def _trim_curve(curve: pd.DataFrame) -> pd.DataFrame:
    """Return a curve up to its highest stress, or raise a ``ValueError`` if it is not steel's."""
    name = " ".join(filter(None, [curve.specimen_id.iloc[0], curve.part.iloc[0], "curve"]))
    strain, stress = curve.strain.to_numpy(), curve.stress_mpa.to_numpy()
    if (np.maximum.accumulate(strain) - strain > strain.max() / 2).any():
        raise ValueError(
            f"the strain of the {name} returns towards zero. Give one test in each curve, and tell "
            "several apart with the columns specimen_id and part."
        )
    # An upper yield point is not the tensile strength, even if it is the highest stress.
    is_late = strain >= _MIN_FINAL_STRAIN
    if not is_late.any():
        raise ValueError(
            f"the {name} ends at a strain of {strain.max():.2g}, but it must reach at least "
            f"{_MIN_FINAL_STRAIN}. Check the unit of the strain."
        )
    last = np.flatnonzero(is_late & (stress == stress[is_late].max()))[-1]
    elastic = int(np.argmax(stress >= 0.3 * stress[last]))
    modulus = stress[elastic] / strain[elastic] if strain[elastic] > 0 else np.inf
    if not _MODULUS_RANGE_MPA[0] <= modulus <= _MODULUS_RANGE_MPA[1]:
        raise ValueError(
            f"the {name} starts at a slope of {modulus:,.0f} MPa, where steel has about 200,000. "
            "Give the total strain from an extensometer, with its unit, as in 'strain [%]'."
        )
    return curve.iloc[: last + 1]
