"""The Matplotlib style of every figure, and the plot elements that the figures share."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Self, cast
from urllib.parse import quote

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike, NDArray

from patchload.analysis.subsets import LOGARITHMIC_VARIABLES, TREND_VARIABLES
from patchload.schema.display import Display
from patchload.schema.fields import CHECK
from patchload.workspace.names import Names

type LineStyle = dict[str, Any]
"""Keyword arguments of ``Axes.plot``."""

# Okabe and Ito's colour-blind-safe palette, each colour with its own marker and dash pattern.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "h", "p")
DASHES = ("-", "--", "-.", ":")
GREY = "#666666"
VERDICT_COLOURS = {"meets": "#00795A", "undecided": "#8A6D00", "misses": "#C24A00"}

UNSAFE: LineStyle = {"color": "#FBEFE6", "linewidth": 0, "zorder": 0}
REFERENCE: LineStyle = {"color": GREY, "linewidth": 0.7}
LIMIT: LineStyle = {"color": "black", "linewidth": 0.9}
TEST: LineStyle = {"color": "black", "marker": "o", "linestyle": "none", "zorder": 3}
TARGET: LineStyle = TEST | {"marker": "|", "markersize": 14, "markeredgewidth": 2}

# Lengths are in inches.
PAGE_WIDTH, HALF_WIDTH, JOURNAL_WIDTH = 9.4, 4.55, 3.5
_AXIS_MARGIN = 0.75
_CHARACTER_WIDTH, _LINE_HEIGHT, _LEGEND_HANDLE_WIDTH = 0.074, 0.18, 0.55
_ROW_LABEL_WIDTH_SHARE = 0.44
_MAX_LABEL_LENGTH = 34
_MIN_POINTS_PER_GROUP = 20

RC_PARAMS: dict[Any, Any] = {
    "font.size": 9.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed position avoids measuring every tick label
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.4,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.3,
    "text.parse_math": False,  # a "$" in a user's label is not mathtext
    "text.hinting": "no_hinting",  # so that layout measures text as the vector formats draw it
    "svg.fonttype": "none",
    "svg.hashsalt": "patchload",
    "pdf.fonttype": 42,
    "savefig.dpi": 192,
}


def use_style() -> AbstractContextManager[None]:
    """Return a context manager that applies ``RC_PARAMS`` and then restores the caller's."""
    return mpl.rc_context(RC_PARAMS)


def create_figure(height: float = 2.9, width: float = HALF_WIDTH) -> tuple[Figure, Axes]:
    """Create a figure with one plot about ``height`` inches high. Half a page fits a phone."""
    figure, (ax,) = create_panels(1, 1, height, width)
    return figure, ax


def create_panels(
    count: int = 1, columns: int = 3, height: float = 2.8, width: float = PAGE_WIDTH
) -> tuple[Figure, list[Axes]]:
    """Create a figure of ``count`` plots, each ``height`` inches high, ``columns`` to a row."""
    columns = max(min(count, columns), 1)
    rows = max(math.ceil(count / columns), 1)
    figure = Figure((width, rows * (height + _AXIS_MARGIN)), layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(grid[index]) for index in range(max(count, 1))]
    if not count:
        mark_empty(axes[0], "no data")
    return figure, axes[:count]


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Label y = 0, 1, … from the top down, and make the figure tall enough for the labels."""
    figure, grid = cast("Figure", ax.figure), ax.get_gridspec()
    rows, columns = grid.get_geometry() if grid else (1, 1)
    line_length = int(_ROW_LABEL_WIDTH_SHARE * figure.get_figwidth() / columns / _CHARACTER_WIDTH)
    wrapped = [textwrap.fill(label, line_length, max_lines=3, placeholder="…") for label in labels]
    ax.set_yticks(range(len(wrapped)), wrapped, linespacing=1.0)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(wrapped) - 0.4, -0.6)
    line_count = max((label.count("\n") + 1 for label in wrapped), default=1)
    required_height = rows * (len(wrapped) * line_count * _LINE_HEIGHT + _AXIS_MARGIN)
    figure.set_figheight(max(figure.get_figheight(), required_height))


def add_legend(figure: Figure) -> None:
    """Add one legend below the plots, with each distinct label once, and enlarge the figure."""
    handles: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if not handles:
        return
    width = figure.get_figwidth()
    line_length = int((width - _LEGEND_HANDLE_WIDTH) / _CHARACTER_WIDTH)
    labels = [textwrap.fill(label, line_length) for label in handles]
    longest = min(max(map(len, labels)), line_length)
    columns = max(int(width / (_LEGEND_HANDLE_WIDTH + _CHARACTER_WIDTH * longest)), 1)
    legend = figure.legend(handles.values(), labels, loc="outside lower center", ncols=columns)
    figure.set_figheight(
        round(figure.get_figheight() + legend.get_window_extent().height / figure.dpi, 2)
    )


def _plot_line(ax: Axes, x: ArrayLike, y: ArrayLike, label: str = "", **line_style: Any) -> None:
    """Plot one line, converting nullable pandas columns to floats."""
    ax.plot(np.asarray(x, dtype=float), np.asarray(y, dtype=float), label=label, **line_style)


def plot_points(ax: Axes, x: ArrayLike, y: ArrayLike, label: str, simulation: bool = False) -> None:
    """Plot points with the marker that ``label`` has in this figure, or with the next marker."""
    _plot_line(ax, x, y, label, **get_marker_style(_get_label_index(ax, label), simulation))


def plot_curve(ax: Axes, x: ArrayLike, y: ArrayLike, label: str) -> None:
    """Plot a curve with the dashes that ``label`` has in this figure, or with the next dashes."""
    _plot_line(ax, x, y, label, **get_curve_style(_get_label_index(ax, label)))


def _get_label_index(ax: Axes, label: str) -> int:
    """Return the index of ``label`` among the figure's legend labels, counting a new one last."""
    labels = [text for panel in ax.figure.axes for text in panel.get_legend_handles_labels()[1]]
    return list(dict.fromkeys([*labels, label])).index(label)


def plot_links(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    addresses: Iterable[str],
    titles: Iterable[str],
    label: str = "",
    **marker_style: Any,
) -> None:
    """Plot points that show a title and open an address when the figure is saved as SVG.

    Args:
        addresses: One percent-encoded address for each point, relative to ``reports/``.
        titles: One tooltip for each point.
        marker_style: Keyword arguments of ``Axes.plot``, as ``get_marker_style`` returns them.
    """
    points = np.column_stack([np.asarray(x, dtype=float), np.asarray(y, dtype=float)])
    is_finite = np.isfinite(points).all(axis=1)
    if not is_finite.any():
        return
    marker = get_marker_style(0) | {"markerfacecolor": None} | marker_style
    # An SVG repeats the style for every point, so a filled marker is enlarged and has no outline.
    is_filled = marker["markerfacecolor"] in (None, marker["color"]) and marker["marker"] in MARKERS
    edge_width = RC_PARAMS["lines.markeredgewidth"]
    collection = ax.scatter(
        points[is_finite, 0],
        points[is_finite, 1],
        s=(marker.get("markersize", RC_PARAMS["lines.markersize"]) + edge_width * is_filled) ** 2,
        marker=marker["marker"],
        facecolors=marker["markerfacecolor"] or marker["color"],
        edgecolors="none" if is_filled else marker["color"],
        linewidths=0 if is_filled else edge_width,
        alpha=marker["alpha"],
        zorder=marker.get("zorder", 2),
        label=label,
    )
    # Matplotlib has no tooltips. ``render_svg`` splits each URL at its first space.
    urls = [f"{address} {title}" for address, title in zip(addresses, titles, strict=True)]
    collection.set_urls([urls[index] for index in np.flatnonzero(is_finite)])


def plot_specimens(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    specimens: pd.DataFrame,
    names: Names | None = None,
    label: str = "",
    **marker_style: Any,
) -> None:
    """Plot one point for each row of ``specimens``, which names it and opens it in the explorer."""
    addresses, titles = describe_specimens(specimens, names or Names())
    plot_links(ax, x, y, addresses, titles, label, **marker_style)


def describe_specimens(specimens: pd.DataFrame, names: Names) -> tuple[list[str], list[str]]:
    """Return each specimen's address in the explorer, and its name with that of its campaign."""
    keys = list(zip(specimens.campaign, specimens.specimen_id, strict=True))
    campaign_names = {key: names.get_campaign_name(key) for key in set(specimens.campaign)}
    return (
        [f"explorer.html#{quote(campaign, '')}/{quote(key, '')}" for campaign, key in keys],
        [f"{names.get_specimen_name(key)}, {campaign_names[campaign]}" for campaign, key in keys],
    )


def draw_horizontal_line(ax: Axes, y: float, line_style: LineStyle = REFERENCE) -> None:
    """Draw a horizontal line across the plot without changing the axis limits."""
    transform = ax.get_yaxis_transform()
    ax.add_artist(Line2D([0, 1], [y, y], transform=transform, zorder=1, **line_style))


def draw_vertical_line(ax: Axes, x: float, line_style: LineStyle = REFERENCE) -> None:
    """Draw a vertical line across the plot without changing the axis limits."""
    transform = ax.get_xaxis_transform()
    ax.add_artist(Line2D([x, x], [0, 1], transform=transform, zorder=1, **line_style))


def draw_interval(
    ax: Axes, row: float, estimate: Sequence[float], colour: str, label: str = ""
) -> None:
    """Draw ``estimate``, which is (value, low, high), as a dot on a bar at y = ``row``."""
    value, *bounds = estimate
    _plot_line(ax, bounds, [row, row], color=colour, linewidth=3, alpha=0.55, solid_capstyle="butt")
    _plot_line(
        ax, [value], [row], label, color=colour, marker="o", markersize=6.5, linestyle="none"
    )


def mark_empty(ax: Axes, reason: str) -> None:
    """Write ``reason`` in the middle of an empty plot, and remove its ticks."""
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.xaxis.set_major_locator(NullLocator())
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_locator(NullLocator())


def truncate_label(text: str) -> str:
    """Shorten user-defined ``text`` to fit a legend or a title."""
    return text if len(text) <= _MAX_LABEL_LENGTH else text[: _MAX_LABEL_LENGTH - 1] + "…"


def get_marker_style(index: int, simulation: bool = False) -> LineStyle:
    """Return the style of the group of points ``index``: filled for tests, open for simulations."""
    colour = COLOURS[index % len(COLOURS)]
    return {
        "linestyle": "none",
        "marker": MARKERS[index % len(MARKERS)],
        "color": colour,
        "markerfacecolor": "none" if simulation else colour,
        "alpha": 0.75,
    }


def get_curve_style(index: int) -> LineStyle:
    """Return the colour and dash pattern of the curve ``index``."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def set_log_scale(ax: Axes, which: str, values: ArrayLike, include: tuple[float, ...] = ()) -> None:
    """Make the axis ``"x"`` or ``"y"`` logarithmic, spanning ``values`` and ``include``."""
    positive = np.append(np.asarray(values, dtype=float), include)
    positive = positive[np.isfinite(positive) & (positive > 0)]
    low, high = (positive.min() / 1.2, positive.max() * 1.2) if len(positive) else (1.0, 10.0)
    getattr(ax, f"set_{which}lim")(low, high)
    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    decades = np.log10(high / low)
    if decades > 0.8:
        multiples = (1,) if decades > 2.45 else (1, 3) if decades > 1.8 else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=multiples, numticks=12))
    else:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def format_ratio_axis(ax: Axes, ratios: ArrayLike, include: tuple[float, ...] = (0.5, 2)) -> None:
    """Make y a logarithmic axis of predicted over test, with the unsafe side shaded."""
    set_log_scale(ax, "y", ratios, include)
    draw_horizontal_line(ax, 1)
    ax.axhspan(1, ax.get_ylim()[1], **UNSAFE)
    ax.set_ylabel("Predicted over test")


def format_design_ratio_axis(ax: Axes, ratios: ArrayLike) -> None:
    """Make y a logarithmic axis of load over design resistance, with a line at 1."""
    set_log_scale(ax, "y", ratios, include=(1,))
    if np.divide(*ax.get_ylim()) > 0.1:
        ax.yaxis.set_major_locator(FixedLocator([0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5]))
    draw_horizontal_line(ax, 1, LIMIT)


def format_parity_axes(ax: Axes, loads: ArrayLike) -> None:
    """Make logarithmic axes of predicted (y) against test (x), with the unsafe side shaded."""
    set_log_scale(ax, "x", loads)
    set_log_scale(ax, "y", loads)
    ax.add_artist(Polygon([(0, 0), (1, 1), (0, 1)], transform=ax.transAxes, **UNSAFE))
    ax.add_artist(Line2D([0, 1], [0, 1], transform=ax.transAxes, zorder=1, **REFERENCE))
    ax.text(0.04, 0.96, "unsafe", transform=ax.transAxes, va="top", color=COLOURS[1])


def select_evenly(count: int, limit: int) -> NDArray[np.intp]:
    """Return at most ``limit`` evenly spaced indices out of ``count``."""
    return np.linspace(0, count - 1, min(count, limit)).round().astype(np.intp)


@dataclass(frozen=True)
class SpecimenMarkers:
    """A marker style and row indices for each campaign, load case and kind of evidence."""

    specimens: pd.DataFrame
    names: Names
    rows: dict[str, NDArray[np.intp]]
    styles: dict[str, LineStyle]

    @classmethod
    def from_specimens(
        cls, specimens: pd.DataFrame, limit: int, names: Names | None = None
    ) -> Self:
        """Group ``specimens``. Above ``limit`` points, subsample large groups and label them so."""
        names, is_duplicate = names or Names(), _find_plotted_duplicates(specimens)
        groups = {
            key: unique
            for key, rows in specimens.groupby(
                ["campaign", "load_case", "evidence"]
            ).indices.items()
            if len(unique := rows[~is_duplicate[rows]])
        }
        sizes = np.sort([len(rows) for rows in groups.values()])
        shares = (limit - np.cumsum(sizes) + sizes) / np.arange(len(sizes), 0, -1)
        group_limit = max(int(max(shares, default=0)), _MIN_POINTS_PER_GROUP)
        held_out = set(specimens.campaign[specimens.role == CHECK] if "role" in specimens else ())
        has_several_cases = specimens.load_case.nunique() > 1
        rows, styles = dict[str, NDArray[np.intp]](), dict[str, LineStyle]()
        for index, ((campaign, load_case, evidence), members) in enumerate(groups.items()):
            selected = members[select_evenly(len(members), group_limit)]
            label = truncate_label(names.get_campaign_name(campaign))
            if has_several_cases and load_case not in campaign:
                label += f", {load_case}"
            if evidence == "simulation":
                label += " (simulated)"
            elif campaign in held_out:
                label += " (held out)"
            if len(selected) < len(members):
                label += f", {len(selected)} of {len(members)} shown"
            label += " " * sum(other.rstrip() == label for other in rows)
            rows[label], styles[label] = selected, get_marker_style(index, evidence == "simulation")
        return cls(specimens, names, rows, styles)

    def draw(self, ax: Axes, x: ArrayLike, y: ArrayLike) -> None:
        """Plot every specimen that has both values as a linked point, the smallest group on top."""
        x_values, y_values = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        for label, rows in self.rows.items():
            marker = self.styles[label] | {"zorder": 2 + 1 / len(rows)}
            specimens = self.specimens.iloc[rows]
            plot_specimens(
                ax, x_values[rows], y_values[rows], specimens, self.names, label, **marker
            )

    def draw_parity(
        self, ax: Axes, test_kn: ArrayLike, predicted_kn: ArrayLike, display: Display
    ) -> None:
        """Plot ``predicted_kn`` against ``test_kn`` about the 1:1 line, in display units."""
        x = display.convert_values(np.asarray(test_kn, dtype=float), "kn")
        y = display.convert_values(np.asarray(predicted_kn, dtype=float), "kn")
        is_plotted = np.isfinite(x + y)
        format_parity_axes(ax, [x[is_plotted], y[is_plotted]])
        self.draw(ax, x, y)
        has_simulations = (self.specimens.evidence[is_plotted] == "simulation").any()
        ax.set_xlabel(
            display.format_label("Test or simulation" if has_simulations else "Test", "kn")
        )
        ax.set_ylabel(display.format_label("Predicted", "kn"))

    def draw_trend(self, ax: Axes, variable: pd.Series, y: ArrayLike, display: Display) -> None:
        """Plot ``y`` against ``variable``, a column named after one of ``TREND_VARIABLES``."""
        name = str(variable.name)
        x = display.convert_values(variable.to_numpy(), name)
        has_y = np.isfinite(np.asarray(y, dtype=float))
        if name in LOGARITHMIC_VARIABLES and name != "web_yield_mpa":
            set_log_scale(ax, "x", x[has_y])
        self.draw(ax, x, y)
        if not has_y[np.isfinite(x)].any():
            mark_empty(ax, "not known")
        ax.set_xlabel(display.format_label(TREND_VARIABLES[name], name))


def _find_plotted_duplicates(specimens: pd.DataFrame) -> NDArray[np.bool_]:
    """Return a mask of the held-out rows that duplicate another row of ``specimens``."""
    if "twin" not in specimens:
        return np.zeros(len(specimens), dtype=bool)
    return np.asarray(specimens.twin.isin(specimens.campaign + "/" + specimens.specimen_id))
