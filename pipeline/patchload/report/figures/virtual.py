"""The figures of the page on finite-element runs."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from patchload.analysis.simulation_validation import (
    ANALYSES,
    COUNTED_TESTS,
    HELD_OUT_TESTS,
    SHIPPED_CAMPAIGNS,
    TRAINING_CAMPAIGNS,
    VALIDATION_CAMPAIGNS,
)
from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.results import Results
from patchload.schema.display import Display
from patchload.workspace.names import Names


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield a job for each figure that has data in this study."""
    pairs, names, display = results.load_table("virtual/pairs"), results.names, results.display
    shipped = pairs[pairs.model.isin(VALIDATION_CAMPAIGNS)]
    if len(counted := shipped[shipped.kind == COUNTED_TESTS]):
        labels = counted.fabrication.str.capitalize() + ", " + counted.load_case
        yield FigureJob("virtual/counted", _draw_ratios, counted.assign(label=labels), names)
    if len(others := shipped[shipped.kind != COUNTED_TESTS]):
        labels = others.kind.map({HELD_OUT_TESTS: "Held-out tests", ANALYSES: "Witte's analyses"})
        yield FigureJob("virtual/others", _draw_ratios, others.assign(label=labels), names)
    if len(own := pairs[~pairs.model.isin(SHIPPED_CAMPAIGNS)]):
        labelled = own.assign(label=own.model.map(names.get_campaign_name))
        yield FigureJob("virtual/own", _draw_parity, labelled, names, display)
    specimens = results.specimens
    if len(runs := specimens[specimens.campaign.isin(TRAINING_CAMPAIGNS)]):
        tests = specimens.merge(counted[["campaign", "specimen_id"]])
        yield FigureJob("virtual/design", _draw_design, runs, tests, names)


def _draw_ratios(pairs: pd.DataFrame, names: Names) -> Figure:
    """Draw simulated over test against the web's slenderness, with a marker for each ``label``."""
    figure, ax = style.create_figure()
    style.set_log_scale(ax, "x", pairs.slenderness, include=(30, 500))
    style.format_ratio_axis(ax, pairs.simulated_over_test)
    for index, (label, rows) in enumerate(pairs.groupby("label")):
        marker = style.get_marker_style(index, simulation=(rows.kind == ANALYSES).all())
        x, y = rows.slenderness, rows.simulated_over_test
        style.plot_specimens(ax, x, y, rows, names, str(label), **marker)
    ax.set(xlabel="Web slenderness hw/tw", ylabel="Simulated over test")
    return figure


def _draw_parity(pairs: pd.DataFrame, names: Names, display: Display) -> Figure:
    """Draw the simulated against the measured loads, with a marker for each ``label``."""
    figure, ax = style.create_figure()
    pairs = pairs.iloc[style.select_evenly(len(pairs), display.max_points)]
    loads = display.convert_values(pairs[["reference_kn", "simulated_kn"]], "kn")
    style.format_parity_axes(ax, loads)
    for index, (label, rows) in enumerate(pairs.groupby("label")):
        x, y = loads.reference_kn[rows.index], loads.simulated_kn[rows.index]
        marker = style.get_marker_style(index)
        style.plot_specimens(ax, x, y, rows, names, style.truncate_label(str(label)), **marker)
    ax.set_xlabel(display.format_label("Test", "kn"))
    ax.set_ylabel(display.format_label("Simulated", "kn"))
    return figure


def _draw_design(runs: pd.DataFrame, tests: pd.DataFrame, names: Names) -> Figure:
    """Draw the training runs and the counted tests by slenderness and bearing length."""
    figure, ax = style.create_figure()
    style.set_log_scale(ax, "x", runs.web_depth_mm / runs.web_thickness_mm)
    groups = {f"{make.capitalize()} runs": rows for make, rows in runs.groupby("fabrication")}
    for index, (label, rows) in enumerate((groups | {"Counted tests": tests}).items()):
        x, y = rows.web_depth_mm / rows.web_thickness_mm, rows.bearing_length_mm / rows.web_depth_mm
        marker = style.get_marker_style(index, simulation=label in groups)
        style.plot_specimens(ax, x, y, rows, names, label, **marker)
    ax.set(xlabel="Web slenderness hw/tw", ylabel="Bearing length lb/hw")
    return figure
