"""Figures of load records: the overview of the archive's asymptotes, and a user's record."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from patchload.analysis.southwell.asymptote import RELIABLE, GaugeRecord
from patchload.analysis.summaries.southwell_points import compute_southwell_points
from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.results import Results
from patchload.schema.display import Display
from patchload.workspace.names import Names, get_load_case_name

OVERVIEW = "tests/southwell"
_MAX_GAUGES = 12
_MAX_MARKERS = 60


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield the overview, if enough tests have a reliable asymptote."""
    if len(tests := select_overview_tests(results.load_table("southwell/tests"))):
        yield FigureJob(OVERVIEW, _draw_overview, tests, results.names)


def select_overview_tests(tests: pd.DataFrame) -> pd.DataFrame:
    """Return the tests with a reliable asymptote, or no rows if there are fewer than two."""
    reliable = tests[(tests.verdict == RELIABLE) & (tests.fillet_yield_kn > 0)]
    return reliable if len(reliable) > 1 else reliable.iloc[:0]


def _draw_overview(tests: pd.DataFrame, names: Names) -> Figure:
    figure, ax = style.create_figure()
    tests = tests.assign(over_yield=tests.window_to_kn / tests.fillet_yield_kn)
    for index, (load_case, rows) in enumerate(tests.groupby("load_case")):
        marker = style.get_marker_style(index) | {"markersize": 6}
        low, high = (rows[limit] / rows.applied_load_kn for limit in ("ci_low_kn", "ci_high_kn"))
        ax.vlines(rows.over_yield, low, high, color=marker["color"], alpha=0.4)
        label = get_load_case_name(load_case)
        style.plot_specimens(
            ax, rows.over_yield, rows.critical_over_failure, rows, names, label, **marker
        )
    style.draw_horizontal_line(ax, 1)
    style.draw_vertical_line(ax, 1, style.LIMIT | {"linestyle": "--"})
    for x, text, alignment in ((0.94, "elastic", "right"), (1.06, "yielded at the fillet", "left")):
        ax.text(x, 0.98, text, transform=ax.get_xaxis_transform(), ha=alignment, va="top")
    low, high = ax.get_ylim()
    ax.set(xlim=(0, 1.08 * max(tests.over_yield.max(), 2)), ylim=(min(low, 0.95), 1.04 * high))
    ax.set_xlabel("Highest load fitted over load at first yield")
    ax.set_ylabel("Asymptote over failure load")
    return figure


def format_load(load_kn: float, display: Display) -> str:
    """Format a load in display units, to three significant figures or to a whole number."""
    value = display.convert_values(load_kn, "kn")
    return f"{value:{'.0f' if value >= 100 else '.3g'}} {display.get_unit('kn')}"


def convert_readings(values: Any, kind: str, display: Display) -> Any:
    """Convert deflections to display units. Strains stay in µε."""
    return values if kind == "strain" else display.convert_values(values, "mm")


def format_reading_label(kind: str, display: Display) -> str:
    """Return the axis label of a strain or a deflection."""
    return "Strain (µε)" if kind == "strain" else display.format_label("Deflection", "mm")


def format_southwell_labels(kind: str, display: Display) -> tuple[str, str]:
    """Return the x and y labels of a Southwell plot of strains or of deflections."""
    quantity, symbol, unit = (
        ("Bending strain", "ε", "µε")
        if kind == "strain"
        else ("Deflection", "δ", display.get_unit("mm"))
    )
    return (
        f"{symbol}/P ({unit}/{display.get_unit('kn').removesuffix('s')})",
        f"{quantity} {symbol} ({unit})",
    )


def draw_southwell_plot(
    ax: Axes, record: GaugeRecord, result: Any, kind: str, display: Display
) -> None:
    """Plot δ against δ/P for one gauge, with the fitted line, whose slope is the asymptote."""
    load_kn, measured, fitted = compute_southwell_points(record, result)
    load = display.convert_values(load_kn, "kn")
    for values, line_style in (
        (measured, style.get_marker_style(0)),
        (fitted, style.get_curve_style(0)),
    ):
        y = convert_readings(values, kind, display)
        ax.plot(y / load, y, **line_style)
    slope = f"Slope, Pcr: {format_load(result.critical_load_kn, display)}"
    ax.text(0.04, 0.95, slope, transform=ax.transAxes, va="center")
    x_label, y_label = format_southwell_labels(kind, display)
    ax.set(xlabel=x_label, ylabel=y_label)


def draw_record_figure(responses: pd.DataFrame, results: pd.DataFrame, display: Display) -> Figure:
    """Draw one row per gauge of a user's record: its readings, then a Southwell plot per method."""
    if "specimen_id" not in results:
        results = results.assign(specimen_id="")
    readings_by_gauge = responses.groupby(["specimen_id", "gauge"])
    gauges = list(results.groupby(["specimen_id", "gauge"], sort=False))[:_MAX_GAUGES]
    figure, axes = style.create_panels(3 * len(gauges), 3, 2.1)
    for row, (key, gauge_results) in enumerate(gauges):
        readings, (first, *others) = readings_by_gauge.get_group(key), axes[3 * row : 3 * row + 3]
        _plot_readings(first, readings, display)
        first.set_title(style.truncate_label(" ".join(key).strip()))
        record = GaugeRecord(readings.load_kn.to_numpy(), readings.value.to_numpy())
        for ax, result in zip(others, gauge_results.itertuples(), strict=True):
            ax.set_title(f"{result.method.title()}: {result.verdict}")
            if np.isnan(result.critical_load_kn):
                style.mark_empty(ax, "no asymptote")
            else:
                draw_southwell_plot(ax, record, result, readings.kind.iloc[0], display)
    return figure


def _plot_readings(ax: Axes, readings: pd.DataFrame, display: Display) -> None:
    kind, load = readings.kind.iloc[0], display.convert_values(readings.load_kn, "kn")
    line_style: style.LineStyle = {**style.get_marker_style(0), "linestyle": "-", "linewidth": 1.0}
    marker_stride = len(readings) // _MAX_MARKERS + 1
    ax.plot(
        convert_readings(readings.value, kind, display), load, markevery=marker_stride, **line_style
    )
    ax.set(xlabel=format_reading_label(kind, display), ylabel=display.format_label("Load", "kn"))
