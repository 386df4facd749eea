"""Figures of the comparison: accuracy, the recommended forms, and the gain from a stiffener."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from patchload.analysis.comparison import get_code_formula_ids
from patchload.analysis.subsets import TREND_VARIABLES
from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.rankings import Ranking, RankingRow
from patchload.report.results import Results
from patchload.utils.formatting import format_count
from patchload.workspace.names import Names, get_load_case_name

STIFFENER = "formulas/stiffener"
_KIND_COLOURS = {
    "Recommended": style.COLOURS[2],
    "Current code": style.COLOURS[0],
    "Other": style.COLOURS[7],
}
_MIN_X_LIMIT = 1.5


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield the figures of each ranking on tests, and that of the stiffened tests."""
    for ranking in Ranking.load_all(results):
        if ranking.evidence == "test":
            yield FigureJob(get_accuracy_figure(ranking), _draw_accuracy, ranking, results.names)
        if ranking.recommended:
            yield from _build_ratio_jobs(ranking, results)
    if len(gains := results.load_table("compare/stiffener_gains").dropna(subset="same_plates")):
        yield FigureJob(STIFFENER, _draw_stiffener_gains, gains, results.names)


def get_accuracy_figure(ranking: Ranking) -> str:
    """Return the name of a ranking's figure of means and standard deviations."""
    return f"formulas/accuracy-{ranking.anchor}"


def list_ratio_figures(ranking: Ranking) -> list[str]:
    """Return the figure of the recommended form, after that of AISC 360 if the form has bending."""
    code = (
        [f"formulas/whole-code-{ranking.load_case}"] if ranking.recommended_form.interaction else []
    )
    return [*code, f"formulas/{ranking.recommended_id}"]


def _build_ratio_jobs(ranking: Ranking, results: Results) -> Iterator[FigureJob]:
    """Yield the figures of ``list_ratio_figures``, which share their axes."""
    rows, has_bending = ranking.get_specimen_mask(results), ranking.recommended_form.interaction
    ratios = pd.DataFrame(index=results.specimens.index)
    if has_bending:
        ratios["The whole of AISC 360"] = results.load_table(
            "compare/whole_code"
        ).predicted_over_test
    ratios["The recommended form"] = results.comparison.get_predicted_over_test(
        ranking.recommended_id
    )
    x = results.load_table("compare/classes")["moment_ratio" if has_bending else "slenderness"]
    markers = style.SpecimenMarkers.from_specimens(
        results.specimens[rows], results.display.max_points, results.names
    )
    for name, title in zip(list_ratio_figures(ranking), ratios, strict=True):
        yield FigureJob(name, _draw_ratios, markers, x[rows], ratios[rows], title)


def _classify_entry(row: RankingRow) -> str:
    if row.recommended:
        return "Recommended"
    return "Current code" if row.formula in get_code_formula_ids() else "Other"


def _draw_accuracy(ranking: Ranking, names: Names) -> Figure:
    figure, ax = style.create_figure(height=1.6)
    rows = ranking.select_shortlist(names)
    style.label_rows(ax, list(rows.name))
    for y, row in enumerate(rows.itertuples()):
        kind, deviation = _classify_entry(row), row.mean * row.cov
        estimate = row.mean, row.mean - deviation, row.mean + deviation
        style.draw_interval(ax, y, estimate, _KIND_COLOURS[kind], kind)
    x_limit = max(_MIN_X_LIMIT, 1.05 * (rows["mean"] * (1 + rows["cov"])).max())
    title = f"{get_load_case_name(ranking.load_case)}, {format_count(ranking.best.n, 'test')}"
    ax.set(title=title, xlabel="Predicted over test", xlim=(0, x_limit))
    ax.axvspan(1, x_limit, **style.UNSAFE)
    style.draw_vertical_line(ax, 1)
    return figure


def _draw_ratios(
    markers: style.SpecimenMarkers, x: pd.Series, ratios: pd.DataFrame, title: str
) -> Figure:
    """Plot the column ``title`` of ``ratios``, on an axis that spans every column."""
    figure, ax = style.create_figure(height=2.3)
    style.format_ratio_axis(ax, ratios, include=(0.6, 1.6))
    if x.name == "slenderness":
        style.set_log_scale(ax, "x", x)
    else:
        ax.set_xlim(-0.04, 1.05 * np.nanmax([*x, 1.0]))
    markers.draw(ax, x, ratios[title])
    ax.set(title=title, xlabel=TREND_VARIABLES[str(x.name)])
    return figure


def _draw_stiffener_gains(gains: pd.DataFrame, names: Names) -> Figure:
    figure, ax = style.create_figure()
    values = gains[["credited", "same_plates"]].to_numpy()
    limits = values.min() - 0.05, values.max() + 0.05
    ax.plot(limits, limits, **style.REFERENCE)
    for index, (label, is_within) in enumerate(
        {"Within the range": True, "Outside it": False}.items()
    ):
        rows = gains[gains.within_range == is_within]
        label += f", {format_count(len(rows), 'test')}"
        style.plot_specimens(
            ax, rows.credited, rows.same_plates, rows, names, label, **style.get_marker_style(index)
        )
    ax.set(xlim=limits, ylim=limits, xlabel="Gain credited", ylabel="Gain in the test")
    return figure
