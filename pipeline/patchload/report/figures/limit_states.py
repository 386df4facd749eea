"""The tests that each limit state governs, against their design resistance."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from patchload.report.calibration_text import Record, select_case
from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.results import Results
from patchload.workspace.names import Names


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield a figure for each limit state that governs any test."""
    for row in results.load_table("codes/factors").to_dict("records"):
        if len(tests := select_governed_tests(results, row)):
            limit = results.display.max_points
            yield FigureJob(get_figure_name(row), draw_governed_tests, tests, results.names, limit)


def get_figure_name(row: Record) -> str:
    """Return the name of the figure for the row's limit state."""
    return f"limit-states/{row['code']}-{row['load_case']}-{row['limit_state']}"


def select_governed_tests(results: Results, row: Record) -> pd.DataFrame:
    """Return the counted tests that the row's limit state governs, the weakest first."""
    tests = select_case(results.load_table("codes/tests"), row)
    governed = tests[tests.governed_by == row["limit_state"]]
    return governed.sort_values("test_over_design", kind="stable")


def draw_governed_tests(tests: pd.DataFrame, names: Names, max_points: int) -> Figure:
    """Plot failure load over design resistance against slenderness, by laboratory."""
    figure, ax = style.create_figure(2.6)
    shown = tests.iloc[style.select_evenly(len(tests), max_points)]
    style.set_log_scale(ax, "x", shown.slenderness)
    style.format_design_ratio_axis(ax, shown.test_over_design)
    ax.axhspan(ax.get_ylim()[0], 1, **style.UNSAFE)
    for index, (laboratory, rows) in enumerate(shown.groupby("laboratory")):
        label = style.truncate_label(names.get_programme_name(str(laboratory)))
        marker = style.get_marker_style(index)
        style.plot_specimens(
            ax, rows.slenderness, rows.test_over_design, rows, names, label, **marker
        )
    ax.set(xlabel="Web slenderness hw/tw", ylabel="Test over design resistance")
    if len(shown) < len(tests):
        ax.set_title(f"{len(shown):,} of {len(tests):,} tests shown")
    return figure
