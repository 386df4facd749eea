"""The page "Look up a beam", and the data file that its script reads."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.summaries.lookup import BEARINGS, GRADES, NEAREST_COLUMNS
from patchload.formulas.design_codes import LIMIT_STATE_NAMES, get_design_codes
from patchload.report.browser_data import encode_numbers, encode_texts, write_data_script
from patchload.report.figures.style import describe_specimens
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.schema.display import Display
from patchload.schema.sections import load_standard_sections
from patchload.workspace.names import replace_field_ids

_LOAD_CASE_NAMES = {
    "interior": "Interior load on one flange",
    "end": "End reaction",
    "opposite": "Opposite loads on both flanges",
}
_GRADE_YIELDS = {
    grade: f"{value} {unit}"
    for grades in GRADES.values()
    for grade, (value, unit) in grades.items()
}
_DEFAULT_GRADES, _DEFAULT_BEARINGS = ["A992", "S355", "300"], {"si": "100", "us": "4"}
_DIMENSIONS = {
    "d": "depth_mm",
    "tw": "web_thickness_mm",
    "bf": "flange_width_mm",
    "tf": "flange_thickness_mm",
}


def build_pages(results: Results) -> list[Page]:
    """Return the page, whose content is filled in by ``static/lookup.js``."""
    return [Page("lookup.html", "Look up a beam", "lookup.html", contents=False)]


def write_lookup(results: Results, directory: Path) -> None:
    """Write the stored lookup table as ``lookup.js``, in display units."""
    table, display = results.load_table("lookup/beams"), results.display
    bearing_unit, _ = BEARINGS[display.units]
    choices = {
        "grade": encode_texts(table.grade, lambda grade: f"{grade} ({_GRADE_YIELDS[grade]})"),
        "bearing": encode_texts(table.bearing, lambda length: f"{length} {bearing_unit}"),
        "load_case": encode_texts(table.load_case, _LOAD_CASE_NAMES.__getitem__),
    }
    choices["grade"] |= {
        "defaults": _DEFAULT_GRADES,
        "settings": [f"fyw={_GRADE_YIELDS[grade]}" for grade in choices["grade"]["labels"]],
    }
    choices["bearing"] |= {
        "defaults": [_DEFAULT_BEARINGS[display.units]],
        "settings": [f"lb={name}" for name in choices["bearing"]["names"]],
    }
    choices["load_case"] |= {
        "defaults": ["end"],
        "settings": [f"load_case={case}" for case in choices["load_case"]["labels"]],
    }
    content = {
        "force_unit": display.get_unit("kn"),
        "sections": _describe_sections(display),
        "section_codes": encode_texts(table.section),
        "choices": choices,
        **{
            name: _encode_loads(table[f"{name}_kn"], display)
            for name in ("median", "lower", "upper")
        },
        "status": encode_texts(table.status),
        "reason": encode_texts(table.reason, replace_field_ids),
        "codes": [
            {
                "name": code.name,
                "design": _encode_loads(table[f"{code.id}_kn"], display),
                "limit_state": encode_texts(
                    table[f"{code.id}_limit_state"],
                    lambda state: LIMIT_STATE_NAMES.get(state, "no value"),
                ),
            }
            for code in get_design_codes().values()
        ],
        "nearest": [table[column].tolist() for column in NEAREST_COLUMNS],
        **_describe_tests(results),
    }
    write_data_script(directory, "lookup", content)


def _encode_loads(loads_kn: pd.Series, display: Display) -> list[float | None]:
    """Round loads as the page shows them: to a whole number, or to one decimal below 100."""
    loads = display.convert_values(loads_kn.to_numpy(), "kn")
    return encode_numbers(np.where(loads < 100, loads.round(1), loads.round()))


def _describe_sections(display: Display) -> list[dict[str, Any]]:
    """Return each standard section's names, its grades and its dimensions as text."""
    return [
        {
            "name": section["name"],
            "metric_name": section["metric_name"] if pd.notna(section["metric_name"]) else "",
            "grades": list(GRADES[section["family"].split()[0]]),
            "dimensions": ", ".join(
                f"{symbol} = {display.format_quantity(section[field], field)}".replace(
                    " ", "\u00a0"
                )
                for symbol, field in _DIMENSIONS.items()
            ),
        }
        for section in load_standard_sections().reset_index().to_dict("records")
    ]


def _describe_tests(results: Results) -> dict[str, Any]:
    """Return the headings of the table of nearest tests, and a row for each model test."""
    tests, display = results.load_table("lookup/tests"), results.display
    length_format = "{:.1f}" if display.units == "us" else "{:.0f}"
    columns = {
        "Test over estimate": (tests.failure_load_kn / tests.median_kn, "{:.2f}"),
        display.format_label("Failure", "kn"): (
            display.convert_values(tests.failure_load_kn, "kn"),
            "{:,.1f}",
        ),
        display.format_label("hw", "mm"): (
            display.convert_values(tests.web_depth_mm, "mm"),
            length_format,
        ),
        "hw/tw": (tests.web_depth_mm / tests.web_thickness_mm, "{:.0f}"),
        "lb/hw": (tests.bearing_length_mm / tests.web_depth_mm, "{:.2f}"),
        display.format_label("fyw", "mpa"): (
            display.convert_values(tests.web_yield_mpa, "mpa"),
            "{:.0f}",
        ),
    }
    cells = [
        ["–" if np.isnan(value) else template.format(value) for value in values]
        for values, template in columns.values()
    ]
    rows = zip(*describe_specimens(tests, results.names), *cells, strict=True)
    return {
        "test_headings": ["Test", *columns],
        "tests": [
            {"address": address, "title": title, "cells": row} for address, title, *row in rows
        ],
    }
