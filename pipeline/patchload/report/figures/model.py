"""The resistance model's predictions against the tests that it did not see."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.results import Results
from patchload.schema.display import Display
from patchload.schema.fields import CHECK, KEY
from patchload.workspace.names import Names

PARITY_FIGURE = "model/parity"
HELD_OUT_FIGURE = "model/held-out"
RESIDUAL_FIGURE = "model/residuals"


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield the parity plots of the counted and the held-out tests, and the residuals."""
    tests = results.load_table("model/validation").dropna(subset="median_kn")
    tests = tests.merge(results.specimens[[*KEY, "web_depth_mm", "web_thickness_mm"]], on=KEY)
    counted, held_out = tests[tests.role != CHECK], tests[tests.role == CHECK]
    if len(counted):
        yield FigureJob(PARITY_FIGURE, draw_parity, counted, results.names, results.display)
        yield FigureJob(RESIDUAL_FIGURE, draw_residuals, counted, results.names, results.display)
    if len(held_out):
        yield FigureJob(HELD_OUT_FIGURE, draw_parity, held_out, results.names, results.display)


def draw_parity(tests: pd.DataFrame, names: Names, display: Display) -> Figure:
    """Plot the model's median against each test's failure load."""
    figure, ax = style.create_figure(3.1)
    x, y = (display.convert_values(tests[name], name) for name in ("failure_load_kn", "median_kn"))
    style.format_parity_axes(ax, np.concatenate([x, y]))
    tests = tests.assign(x=x, y=y)
    for index, (label, rows) in enumerate(_group_by_load_case(tests, display)):
        style.plot_specimens(
            ax, rows.x, rows.y, rows, names, label, **style.get_marker_style(index)
        )
    ax.set(xlabel=display.format_label("Test", "kn"), ylabel=display.format_label("Model", "kn"))
    return figure


def draw_residuals(tests: pd.DataFrame, names: Names, display: Display) -> Figure:
    """Plot test over predicted against web slenderness."""
    figure, ax = style.create_figure(3.1)
    tests = tests.assign(
        x=tests.web_depth_mm / tests.web_thickness_mm, y=tests.failure_load_kn / tests.median_kn
    )
    style.set_log_scale(ax, "x", tests.x)
    style.format_design_ratio_axis(ax, tests.y)
    for index, (label, rows) in enumerate(_group_by_load_case(tests, display)):
        style.plot_specimens(
            ax, rows.x, rows.y, rows, names, label, **style.get_marker_style(index)
        )
    ax.set(xlabel="Web slenderness hw/tw", ylabel="Test over model")
    return figure


def _group_by_load_case(tests: pd.DataFrame, display: Display) -> list[tuple[str, pd.DataFrame]]:
    """Return each load case's legend label and tests, subsampled to ``display.max_points``."""
    groups = []
    for load_case, rows in tests.groupby("load_case", sort=False):
        limit = max(display.max_points * len(rows) // len(tests), 1)
        shown = rows.iloc[style.select_evenly(len(rows), limit)]
        suffix = f", {len(shown):,} of {len(rows):,} shown" if len(shown) < len(rows) else ""
        groups.append((f"{load_case}{suffix}", shown))
    return groups
