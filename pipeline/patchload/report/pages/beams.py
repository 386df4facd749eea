"""The page of the change in design strength under each proposal, and between the codes."""

import math

from patchload.analysis.strength_change import format_change
from patchload.report.figures.beams import BEST_FIT, get_figure_name, load_strength_changes
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.report.tables import CellFormatter
from patchload.utils.formatting import BLANK, format_list


def build_pages(results: Results) -> list[Page]:
    """Return the page on real beams."""
    changes, extremes = (load_strength_changes(results, name) for name in ("effects", "extremes"))
    settings, display = results.settings.comparison.beams, results.display
    grades = {grade for usual in settings.grades_mpa.model_dump().values() for grade in usual}
    code = changes.code.iloc[0]
    # The first row of a rule and situation has the factor that a committee would take.
    leading = changes[changes.code == code].drop_duplicates(["rule", "situation"])
    context = {
        "code": code,
        "groups": changes[changes.group != ""].groupby("group", sort=False),
        "best_fit": BEST_FIT,
        "extremes": extremes.merge(leading[["rule", "situation", "factor_from"]]),
        "case_count": int(changes.n.iloc[0]),
        "grades": format_list(display.format_quantity(grade, "mpa") for grade in sorted(grades)),
        "bearings": format_list(
            display.format_quantity(length, "mm") for length in sorted(set(settings.bearings_mm))
        ),
        "span_over_depth": f"{settings.span_over_depth:g}",
        "get_figure_name": get_figure_name,
        "code_pairs": changes[changes.group == ""],
        "cells": _CELLS,
        "length_decimals": 1 if display.units == "us" else 0,
    }
    return [Page("beams.html", "Which real beams gain or lose?", "beams.html", context)]


def _format_ratio(ratio: float) -> str:
    """Return a ratio of design strengths as a signed percentage, or a dash if it is unknown."""
    return BLANK if math.isnan(ratio) else format_change(ratio)


_CELLS: dict[str, CellFormatter] = {
    "median": lambda row: _format_ratio(row["median"]),
    "median_inside": lambda row: _format_ratio(row["median_inside"]),
    "low": lambda row: f"{_format_ratio(row['low'])} to {_format_ratio(row['high'])}",
    "ratio": lambda row: _format_ratio(row["ratio"]),
}
