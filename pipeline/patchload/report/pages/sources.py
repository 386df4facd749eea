"""The page on the sources: their printed values recomputed, and their figures redrawn."""

from typing import Any

import pandas as pd

from patchload.analysis.published_values.audit import (
    MIN_SPECIMENS,
    PLACEBO_SHIFT_RANGE,
    compute_placebo_rate,
)
from patchload.analysis.summaries.germanou_series import FORMULA_IDS, SERIES
from patchload.report.blocks import Finding
from patchload.report.charts import Chart, Series
from patchload.report.figures import sources as figures
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.utils.formatting import format_count, format_number, format_percent
from patchload.workspace import names

_PATH = "sources.html"
_PARITY = ("", "")
_CRIPPLING_AXES = ("tf/tw", "Pu/(tw² √(E Fyw))")
_TOE_STRESS_AXES = ("(d/tw)(c/tf)", "ft/Fyw")
_WINTER_PIAN_AXES = ("√(la/t)", "P/(t² fy)")
_COEFFICIENT_AXES = ("Effective aspect a/b", "Buckling coefficient k")
_STRENGTH_AXES = ("Slenderness λ = √(Py/Pcr)", "Strength over Py")
_PLOTS = {
    "elgaaly-11a": ("Roberts's crippling over yielding load, tf/tw = 1", ("c/d", "Puc/Puy")),
    "elgaaly-11b": ("The same for tf/tw = 1.5", ("c/d", "Puc/Puy")),
    "elgaaly-11c": ("The same for tf/tw = 2", ("c/d", "Puc/Puy")),
    "elgaaly-13": ("Reductions for bending", ("Bending stress fb/Fy", "Factor on the load")),
    "elgaaly-15": ("Stress at the toe of the fillet, interior loads", _TOE_STRESS_AXES),
    "elgaaly-16": ("Test over the allowable buckling load", ("(d/tw)(tf/tw)", "ft/Fcr")),
    "elgaaly-17": ("His crippling load, interior loads", _CRIPPLING_AXES),
    "elgaaly-18": ("The crippling formulas, for c/d = 0.1", _CRIPPLING_AXES),
    "elgaaly-19": ("Stress at the toe of the fillet, end loads", _TOE_STRESS_AXES),
    "elgaaly-20": ("His crippling load, end loads", _CRIPPLING_AXES),
    "germanou-4.1": ("The failure loads of BS 449", _PARITY),
    "germanou-4.4": ("Winter and Pian's line, central loads", _WINTER_PIAN_AXES),
    "germanou-4.5": ("Winter and Pian's line, end loads", _WINTER_PIAN_AXES),
    "chacon-3": ("AISC's strengths", _PARITY),
    "chacon-5": ("The proposed strengths", _PARITY),
    "witte-2": ("AISC's two methods, vertical loads", _PARITY),
    "witte-4": ("Buckling coefficient, vertical loads", _COEFFICIENT_AXES),
    "witte-5": ("Their elastic load against the eigenvalues", _PARITY),
    "witte-7": ("Their strength curve, vertical loads", _STRENGTH_AXES),
    "witte-8": ("Their strength, vertical loads", _PARITY),
    "witte-10": ("Buckling coefficient at each angle", _COEFFICIENT_AXES),
    "witte-11": ("Their strength curve, every angle", _STRENGTH_AXES),
}
"""The title and the axis labels of each plot in ``reproduce/source_plots``."""
_VARIABLE_LABELS = {
    "end_distance_mm": "Beam end to bearing centre",
    "load_distance_mm": "Load to support",
}


def build_pages(results: Results) -> list[Page]:
    """Return the page on the sources."""
    values = figures.add_source_names(results.load_table("reproduce/values"))
    causes = figures.add_source_names(results.load_table("reproduce/causes"))
    unexplained = values[values.verdict == "unexplained"]
    unexplained = unexplained.assign(difference=unexplained.computed / unexplained.printed - 1)
    is_significant, settings = causes.counts.astype(bool), results.settings.reproduction
    plots, loads = (
        results.load_table("reproduce/source_plots"),
        results.load_table("buckling/loads"),
    )
    end_cubics = plots[plots["plot"] == "end-cubics"]
    context = {
        "audit_finding": build_audit_finding(
            values.verdict, results.load_table("reproduce/placebo"), settings.tolerance
        ),
        "tables": figures.tabulate_printed_tables(results),
        "causes": causes[is_significant],
        "discounted": causes[~is_significant],
        "unexplained": list(unexplained.groupby("source", sort=False)),
        "settings": settings,
        "shift": PLACEBO_SHIFT_RANGE,
        "min_specimens": MIN_SPECIMENS,
        "end_cubics": end_cubics.groupby("label", sort=False).y.agg(["size", "mean"]),
        "end_cubics_chart": Chart(
            "Loaded length over web depth, la/h",
            "Predicted over test",
            _build_series(end_cubics, results),
            y_guide=1,
        ),
        "redrawn": _build_redrawn_charts(plots, results),
        "series": _build_germanou_charts(results),
        "buckling_finding": build_buckling_finding(loads),
    }
    return [Page(_PATH, "The sources, recomputed", "sources.html", context)]


def build_audit_finding(verdicts: pd.Series, placebo: pd.DataFrame, tolerance: float) -> Finding:
    """State the shares of printed values that are recomputed, and that a cause recovers."""
    sentence = (
        f"Of {format_count(len(verdicts), 'value')} that the sources print, "
        f"{format_percent((verdicts == 'match').mean())} are recomputed within {100 * tolerance:g}%"
    )
    caveat = "The tables come from OCR text, so an error may be the author's, the OCR's or ours."
    if explained := int((verdicts == "explained").sum()):
        sentence += (
            f", and a stated cause recovers {format_percent(explained / len(verdicts))} more"
        )
        caveat = (
            f"The causes recover {format_percent(explained / placebo.unmatched.sum())} of the "
            "values that they were tried on, and "
            f"{format_percent(compute_placebo_rate(placebo), 1)} "
            f"once those are shifted at random. {caveat}"
        )
    caption = "Each printed table, by the share of its values that could be recomputed."
    return Finding("Printed tables", f"{sentence}.", _PATH, figures.AUDIT, caption, caveat)


def build_buckling_finding(loads: pd.DataFrame) -> Finding | None:
    """State the failure loads over the elastic loads; None if no test has an elastic load."""
    tests = figures.select_buckling_tests(loads)
    if tests.empty:
        return None
    limits = dict.fromkeys(
        format_number(limit, 2) for limit in (tests.reserve.min(), tests.reserve.max())
    )
    sentence = (
        f"{format_count(len(tests), 'tested web')} failed at {' to '.join(limits)} times the "
        "elastic buckling load of a web clamped at its flanges."
    )
    above, below = tests[tests.reserve > 1], tests[tests.reserve <= 1]
    if len(above) and len(below):
        sentence += (
            f" The {len(above)} above that load had a median hw/tw of "
            f"{above.slenderness.median():.0f}, and the {len(below)} below it of "
            f"{below.slenderness.median():.0f}."
        )
    caption = "The elastic load is a Ritz solution that first finds the stresses in the web."
    caveat = (
        "End loads and held-out campaigns are left out, as are tests with no span or panel length."
    )
    return Finding("Elastic buckling", sentence, _PATH, figures.RESERVE, caption, caveat)


def _build_series(points: pd.DataFrame, results: Results, **style: Any) -> list[Series]:
    """Convert one plot's rows to series. A label that is a formula's id becomes its name."""
    series = []
    for label, rows in points.groupby("label", sort=False):
        name = (
            results.names.get_formula_name(label) if label in results.comparison.formulas else label
        )
        if rows.campaign.iloc[0]:
            series.append(Series.from_specimens(name, rows.x, rows.y, rows, results.names, **style))
        else:
            is_only_curve = points.label[points.campaign == ""].nunique() == 1
            series.append(
                Series(name, rows.x, rows.y, "lines", *((0, "#000000") if is_only_curve else ()))
            )
    return series


def _build_redrawn_charts(plots: pd.DataFrame, results: Results) -> dict[str, list[Chart]]:
    """Return the charts of each author whose campaign is in the study."""
    display, charts = results.display, dict[str, list[Chart]]()
    for plot, points in plots[plots["plot"].isin(_PLOTS)].groupby("plot", sort=False):
        (author, number), (title, labels) = plot.split("-"), _PLOTS[plot]
        is_parity, is_simulation = labels == _PARITY, author == "witte"
        if is_parity:
            points = points.assign(**display.convert_values(points[["x", "y"]], "kn"))
            x_label = display.format_label("Simulation" if is_simulation else "Test", "kn")
            labels = x_label, display.format_label("Predicted", "kn")
        series = _build_series(points, results, is_simulation=is_simulation)
        chart = Chart(*labels, series, f"Fig. {number}. {title}", y_from_zero=True)
        charts.setdefault(author, []).append(chart)
    return charts


def _build_germanou_charts(results: Results) -> dict[str, list[Chart]]:
    """Return the charts of each of Germanou's series, under its heading."""
    display, charts = results.display, dict[str, list[Chart]]()
    for (number, _), rows in results.load_table("compare/germanou_series").groupby(
        ["series", "plot"], sort=False
    ):
        (subject, variables), first = SERIES[number], rows.iloc[0]
        constants = [
            f"{names.get_field_name(field).lower()} {display.format_quantity(first[field], field)}"
            for field in variables[first.variable]
        ]
        rows = rows.sort_values("x", kind="stable")
        x, loads = (
            display.convert_values(rows.x, "mm"),
            display.convert_values(rows[["failure_load_kn", *FORMULA_IDS]], "kn"),
        )
        series = [
            Series(results.names.get_formula_name(formula_id), x, loads[formula_id], "lines")
            for formula_id in FORMULA_IDS
        ]
        series.append(
            Series.from_specimens(
                "Test",
                x,
                loads.failure_load_kn,
                rows,
                results.names,
                style_index=0,
                colour="#000000",
            )
        )
        x_label = display.format_label(
            _VARIABLE_LABELS.get(first.variable) or names.get_field_name(first.variable), "mm"
        )
        title = ", ".join([first.section.replace(" x ", "×"), *constants])
        chart = Chart(
            x_label, display.format_label("Force at failure", "kn"), series, title, y_from_zero=True
        )
        charts.setdefault(f"Series {number}: {subject.lower()}", []).append(chart)
    return charts
