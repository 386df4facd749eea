"""The change in design strength that a rule brings to real beams."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from patchload.analysis.design_cases import SITUATIONS
from patchload.analysis.strength_change import (
    INHERITED,
    NEEDED,
    STATED,
    format_change,
    format_factor,
)
from patchload.formulas.design_codes import get_design_codes
from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.results import Results
from patchload.workspace.names import make_slug

BEST_FIT = "best-fit"
"""The ``group`` of the formulas that the refits chose."""
_FACTOR_SOURCES = {STATED: "as proposed", NEEDED: "as needed", INHERITED: "the code's"}
_BAR = {"color": style.COLOURS[0], "solid_capstyle": "butt"}
_BARS: dict[str, tuple[str, str, style.LineStyle]] = {
    "All cases": ("least", "most", _BAR | {"linewidth": 0.8, "alpha": 0.8}),
    "Nine in ten": ("low", "high", _BAR | {"linewidth": 4, "alpha": 0.4}),
    "Middle half": ("lower_quartile", "upper_quartile", _BAR | {"linewidth": 9, "alpha": 0.6}),
}
_MEDIAN: style.LineStyle = {"marker": "o", "linestyle": "none", "color": "black", "mfc": "white"}
_MAX_RATIO = 10.0
"""The axis stops here, so that a few extreme cases do not flatten the rest."""


def load_strength_changes(results: Results, name: str) -> pd.DataFrame:
    """Load ``beams/<name>``, and add ``situation_name``, ``factor_text`` and ``group``.

    A group is one proposal, or the best-fitting formulas together. It is blank for a code.
    """
    table, factors, groups = results.load_table(f"beams/{name}"), [], []
    for row in table.to_dict("records"):
        if row["factor_from"]:
            factor = format_factor(get_design_codes()[row["code"]], row["factor"])
            factors.append(f"{factor}, {_FACTOR_SOURCES[row['factor_from']]}")
            is_proposal = results.comparison.formulas[row["rule"]].origin == "proposal"
            groups.append(f"proposal-{row['rule']}" if is_proposal else BEST_FIT)
        else:
            factors.append("")
            groups.append("")
    situations = [SITUATIONS[situation].name for situation in table.situation]
    return table.assign(situation_name=situations, factor_text=factors, group=groups)


def get_figure_name(group: str) -> str:
    """Return the name of the figure for a ``group`` of ``load_strength_changes``."""
    return f"beams/{make_slug(group or 'codes')}"


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield a figure for each group of rules, against the code in force."""
    changes = load_strength_changes(results, "effects")
    code = get_design_codes()[changes.code.iloc[0]]
    for group, rows in changes[changes.code == code.id].groupby("group"):
        factors = rows.factor_text.str.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
        labelled = rows.assign(
            label=rows.situation_name + ": " + (factors if group else rows["name"])
        )
        if not group:
            labelled = labelled.sort_values("situation_name", kind="stable")
        yield FigureJob(get_figure_name(str(group)), draw_strength_changes, labelled, code.name)


def draw_strength_changes(distributions: pd.DataFrame, code_name: str) -> Figure:
    """Draw each row of ``distributions``, a ``RatioDistribution`` with a ``label``, as a box.

    The scale is logarithmic, so that halving and doubling lie equally far from no change.
    """
    figure, ax = style.create_figure(0.2 + 0.3 * len(distributions), style.PAGE_WIDTH)
    style.label_rows(ax, list(distributions.label))
    for y, row in enumerate(distributions.to_dict("records")):
        for label, (start, end, line_style) in _BARS.items():
            ax.plot([row[start], row[end]], [y, y], label=label, **line_style)
        ax.plot([row["median"]], [y], label="Median", **_MEDIAN)
    extremes = distributions[["least", "most"]].clip(1 / _MAX_RATIO, _MAX_RATIO)
    style.set_log_scale(ax, "x", extremes, include=(1,))
    ax.xaxis.set_major_formatter(lambda ratio, _: format_change(ratio))
    style.draw_vertical_line(ax, 1)
    ax.set_xlabel(f"Change from {code_name}")
    return figure
