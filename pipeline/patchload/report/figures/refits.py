"""Figures of the refitted constants, each relative to its published value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.results import Results
from patchload.workspace.names import get_constant_symbol

LEADING_FIGURE, OTHERS_FIGURE = "formulas/refits", "formulas/refits-others"
CAPTION = (
    "Each refit over its published value, with the 95% interval. Orange means that the published "
    "value lies outside the interval, and an arrow that the interval runs off the scale."
)
_MAX_LEADING = 10
_MAX_X_RANGE = (-1.0, 4.0)
_X_MARGIN = 0.04


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield a figure of the leading constants, and one of the other published constants."""
    parts = split_published_constants(load_constants(results))
    for name, rows in zip((LEADING_FIGURE, OTHERS_FIGURE), parts, strict=True):
        labels = [
            f"{results.names.get_fit_name(row.fit)}: {row.symbol} = {row.published:g}"
            for row in rows.itertuples()
        ]
        if labels:
            yield FigureJob(name, _draw_intervals, rows, labels)


def load_constants(results: Results) -> pd.DataFrame:
    """Load the fitted constants of formulas, with each one's symbol and whether it has moved."""
    formulas, table = results.comparison.formulas, results.load_table("calibrate/parameters")
    table = table[table.formula.isin(formulas)]
    origins = [formulas[formula_id].origin for formula_id in table.formula]
    return table.assign(
        origin=origins,
        current_code=[formulas[formula_id].current_code for formula_id in table.formula],
        symbol=list(map(get_constant_symbol, table.parameter, origins, strict=True)),
        moved=(table.published < table.ci_low) | (table.published > table.ci_high),
    )


def split_published_constants(constants: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split the estimated published constants into those of current codes and the others.

    If no current code was refitted, the first few constants take their place.
    """
    is_plottable = constants.estimate.notna() & (constants.published != 0)
    published = constants[is_plottable & (constants.origin == "published")]
    of_codes = published[published.current_code.astype(bool)]
    leading = (of_codes if len(of_codes) else published).head(_MAX_LEADING)
    return leading, published.drop(leading.index)


def _draw_intervals(constants: pd.DataFrame, labels: list[str]) -> Figure:
    figure, ax = style.create_figure(height=1)
    ratios = constants[["estimate", "ci_low", "ci_high"]].div(constants.published, axis=0)
    left, right = np.clip(
        [min(ratios.min(axis=None), 0.5), max(ratios.max(axis=None), 1.5)], *_MAX_X_RANGE
    )
    margin = _X_MARGIN * (right - left)
    style.label_rows(ax, labels)
    style.draw_vertical_line(ax, 1, style.LIMIT)
    for row, (estimate, *bounds) in enumerate(ratios.to_numpy()):
        colour = style.COLOURS[1] if constants.moved.iloc[row] else style.COLOURS[0]
        low, high = np.clip(sorted(bounds), left, right)
        style.draw_interval(
            ax, row, (estimate if left <= estimate <= right else np.nan, low, high), colour
        )
        if min(bounds) < left:
            ax.plot(left, row, color=colour, marker="<")
        if max(bounds) > right:
            ax.plot(right, row, color=colour, marker=">")
    ax.set(xlabel="Refit over published", xlim=(left - margin, right + margin))
    return figure
