"""Compare a table's failure loads with reference loads, to catch a wrong unit or column.

A load is never excluded for being low or high. The user corrects it, or accepts it.
"""

import numpy as np
import pandas as pd

from patchload.io.specimens.table import SpecimenTable
from patchload.schema.units import get_conversion_factor

ESTIMATED_FIELDS = ["flange_thickness_mm", "flange_width_mm", "web_depth_mm", "bearing_length_mm"]
"""A reference load is less certain if one of these is blank."""

_ROW_FACTOR, _UNCERTAIN_ROW_FACTOR = 3.0, 4.0
_MEDIAN_FACTOR, _UNCERTAIN_MEDIAN_FACTOR = 2.5, 3.0
"""For the median of a table, in which the scatter of single tests cancels."""
_MIN_ROWS_FOR_MEDIAN = 3
_MIN_UNEXPLAINED_RATIO = 0.75
"""Of a row's load over its reference, relative to the other rows of its load case."""
_COMMON_UNITS = {"kN": "kN", "kip": "kips", "N": "N", "MN": "MN", "force_metric_ton": "tonnes"}
_UNIT_MISFIT_FACTOR = 1.6
_MAX_REPORTED_ROWS = 20


def check_load_plausibility(
    table: SpecimenTable, specimens: pd.DataFrame, reference_kn: pd.Series
) -> None:
    """Record an ambiguity for a table whose loads are all far off, or else for each such load.

    Args:
        table: The table that was read, whose messages receive the ambiguities.
        specimens: Its rows that have a failure load and no exclusion reason.
        reference_kn: The load to expect for each of ``specimens``.
    """
    ratios = (specimens.failure_load_kn / reference_kn).dropna()
    is_uncertain = specimens[ESTIMATED_FIELDS].isna().any(axis=1)[ratios.index]
    is_uncertain |= (specimens.load_eccentricity_mm > 0) | (specimens.restraint == "free")
    location = table.locate(table.columns.get("failure_load_kn"))

    median = float(ratios.median()) if len(ratios) >= _MIN_ROWS_FOR_MEDIAN else 1.0
    if max(median, 1 / median) > (
        _UNCERTAIN_MEDIAN_FACTOR if is_uncertain.any() else _MEDIAN_FACTOR
    ):
        table.add_ambiguity(
            "implausible-load",
            f"{location}: the failure loads are typically {_format_ratio(median)} what the codes "
            f"predict for these webs. {_suggest_correction(table, median, is_whole_column=True)}",
        )
        return
    limits = np.where(is_uncertain[ratios.index], _UNCERTAIN_ROW_FACTOR, _ROW_FACTOR)
    outliers = ratios[np.maximum(ratios, 1 / ratios) > limits]
    for row, ratio in outliers.head(_MAX_REPORTED_ROWS).items():
        table.add_ambiguity(
            "implausible-load",
            f"{table.locate(table.columns.get('failure_load_kn'), row)}: the failure load of "
            f"{specimens.specimen_id[row]}, {specimens.failure_load_kn[row]:.4g} kN, is "
            f"{_format_ratio(ratio)} the roughly {reference_kn[row]:.0f} kN that the codes "
            f"predict. {_suggest_correction(table, ratio, len(outliers) == len(ratios))}",
        )
    if len(outliers) > _MAX_REPORTED_ROWS:
        rows = table.format_rows(outliers.index[_MAX_REPORTED_ROWS:])
        table.add_ambiguity("implausible-load", f"{location}: the loads of {rows} are as far off.")
    _check_unexplained_rows(table, specimens, ratios.drop(index=outliers.index))


def _check_unexplained_rows(
    table: SpecimenTable, specimens: pd.DataFrame, ratios: pd.Series
) -> None:
    """Query a low load that has a footnote mark or a failure mode that was not understood.

    Such a remark may say that the specimen did not fail, in words that the screening lacks.
    """
    is_unexplained = ratios.index.isin(list(table.unexplained_rows))
    if not is_unexplained.any():
        return
    load_cases = specimens.load_case[ratios.index]
    typical = ratios.mask(is_unexplained).groupby(load_cases).transform("median")
    typical = typical.fillna(ratios.groupby(load_cases).transform("quantile", 0.75))
    relative = (ratios / typical)[is_unexplained]
    for row, share in relative[relative < _MIN_UNEXPLAINED_RATIO].head(_MAX_REPORTED_ROWS).items():
        table.add_ambiguity(
            "remark",
            f"{table.locate(row=row)}: {specimens.specimen_id[row]} has "
            f"{table.unexplained_rows[row]}, and its load is {1 - share:.0%} below what the other "
            "rows suggest. If it is not an ordinary test that failed, say why in a column "
            "exclusion_reason.",
        )


def _format_ratio(ratio: float) -> str:
    return f"{ratio:.1f} times" if ratio > 1 else f"1/{1 / ratio:.1f} of"


def _suggest_correction(table: SpecimenTable, ratio: float, is_whole_column: bool) -> str:
    """Return a hint that names the unit, if any, that brings a load close to its reference."""
    unit = table.units.get("failure_load_kn", "kN")
    misfits = {
        name: abs(np.log(ratio * get_conversion_factor(other, unit)))
        for other, name in _COMMON_UNITS.items()
    }
    best = min(misfits, key=misfits.__getitem__)
    hint = "Check the decimal point, the web thickness and the load case."
    if misfits[best] >= np.log(_UNIT_MISFIT_FACTOR):
        return f"Is it the failure load? {hint}"
    column = table.columns.get("failure_load_kn")
    if is_whole_column and column is not None:
        return f"Is the unit {best}? Then give {table.format_options(column, best, flag='--unit')}."
    return f"Is the unit {best}? {hint}"
