"""Germanou's series I to VIII: the failure load against the variable that each series studied."""

import pandas as pd

from patchload.analysis.predictions import PredictionSet

CAMPAIGN = "germanou-1979"
FORMULA_IDS = [
    "aisc360_16_governing",
    "csa_s16_governing",
    "en1993_1_5_2006_bending",
    "germanou_1979",
]
SERIES: dict[str, tuple[str, dict[str, list[str]]]] = {
    "I": ("Packing plates", {"spreader_length_mm": []}),
    "II": (
        "Spreader plates at an end",
        {
            "spreader_length_mm": ["spreader_thickness_mm"],
            "spreader_thickness_mm": ["spreader_length_mm"],
        },
    ),
    "III": ("Distance from the end", {"end_distance_mm": []}),
    "IV": ("Bearing length at an end", {"bearing_length_mm": []}),
    "V": ("Position of the load", {"load_distance_mm": []}),
    "VI": ("Bearing length at midspan", {"bearing_length_mm": ["span_mm", "flange_width_mm"]}),
    "VII": ("Span", {"span_mm": ["bearing_length_mm"]}),
    "VIII": ("Spreader plates at midspan", {"spreader_thickness_mm": ["spreader_length_mm"]}),
}
"""Each series' subject, and its variables, each with the fields that are constant in one plot."""
_CONSTANT_FIELDS = sorted(
    {field for _, variables in SERIES.values() for fields in variables.values() for field in fields}
)
_SPECIMEN_COLUMNS = ["campaign", "specimen_id", "section", "failure_load_kn", *_CONSTANT_FIELDS]


def build_series_table(predictions: PredictionSet) -> pd.DataFrame:
    """Group the tests of each series into plots in which only one variable differs.

    Args:
        predictions: Every formula's predictions for the archive.

    Returns:
        One row per test and plot, in kN and mm: ``series``, ``plot`` (a running number),
        ``variable`` and its value ``x``, and for each of ``FORMULA_IDS`` the median prediction of
        the plot's tests at that ``x``. A test with no counterpart at another ``x`` has no row.
    """
    tests = predictions.specimens[predictions.specimens.campaign == CAMPAIGN]
    tests = tests.assign(
        load_distance_mm=tests.span_mm * (1 - tests.failure_load_kn / tests.applied_load_kn),
        flange_width_mm=tests.flange_width_mm.round(-1),
        **{
            formula_id: predictions.predicted_kn[formula_id][tests.index]
            for formula_id in FORMULA_IDS
        },
    )
    plots: list[pd.DataFrame] = []
    for series, (_, variables) in SERIES.items():
        members = tests.loc[[series in labels.split(";") for labels in tests.series]]
        for variable, constant_fields in variables.items():
            for _, rows in members.groupby(["section", *constant_fields]):
                if rows[variable].nunique() > 1:
                    medians = rows.groupby(variable)[FORMULA_IDS].transform("median")
                    labels = {"series": series, "plot": len(plots), "variable": variable}
                    plots.append(
                        rows[_SPECIMEN_COLUMNS].assign(x=rows[variable], **labels, **medians)
                    )
    return (
        pd.concat(plots, ignore_index=True) if plots else pd.DataFrame(columns=["series", "plot"])
    )
