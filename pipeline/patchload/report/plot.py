"""Draw and write the figure of ``patchload plot``."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from patchload.analysis.plot_data import TERM_SEPARATOR, Axis, Curve, PlotData
from patchload.formulas.expressions import syntax
from patchload.formulas.expressions.symbols import UNITS
from patchload.formulas.expressions.typesetting import typeset_node, typeset_symbol, typeset_text
from patchload.formulas.registry import get_catalogue
from patchload.report.figures import style
from patchload.report.figures.saving import save_figure
from patchload.utils.errors import InputError
from patchload.utils.rounding import round_table
from patchload.utils.spreadsheet import write_csv
from patchload.workspace.names import Names

_POINTS_HEADER = b"campaign,specimen_id,evidence,x,y"
_PLOT_HEIGHT = 2.1
_PNG_DPI = 600
_MAX_VECTOR_POINTS = 5000
"""A series with more points is stored as an image inside an SVG or PDF file."""
_CURVE_COLOURS = ("black", style.GREY)


def validate_output_path(path: Path) -> None:
    """Raise an error if ``path`` is no figure's name, or if its CSV would replace a user's file."""
    if path.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise InputError(f"--output {path}: the name must end in .svg, .pdf or .png.")
    points_path = path.with_suffix(".csv")
    if points_path.is_file():
        with points_path.open("rb") as stream:
            if stream.readline().strip() not in (_POINTS_HEADER, b""):
                raise InputError(
                    f"--output {path}: its points would replace {points_path}, which holds other "
                    "data. Choose another name."
                )


def write_plot(figure: Figure, data: PlotData, path: Path) -> None:
    """Write ``figure`` to ``path``, and its points to the CSV file of the same stem."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        save_figure(figure, path, dpi=_PNG_DPI)
        write_csv(round_table(data.points), path.with_suffix(".csv"))
    except OSError as error:
        raise InputError(f"--output {path}: cannot be written ({error.strerror}).") from None


def draw_plot(
    data: PlotData,
    names: Names,
    labels: tuple[str | None, str | None] = (None, None),
    is_logarithmic: tuple[bool, bool] = (False, False),
) -> Figure:
    """Draw the points and curves in a figure as wide as one column of a journal.

    Args:
        data: The points and curves.
        names: The display names of the campaigns and formulas.
        labels: The labels of x and y. Default: the typeset expressions.
        is_logarithmic: Whether x and y have logarithmic scales.
    """
    with style.use_style():
        figure, ax = style.create_figure(_PLOT_HEIGHT, style.JOURNAL_WIDTH)
        groups = data.points.groupby(["campaign", "evidence"], sort=False)
        for index, ((campaign, evidence), points) in enumerate(groups):
            name = names.get_campaign_name(campaign)
            if evidence == "simulation" and "simulat" not in name.lower():
                name += " (simulated)"
            ax.plot(
                points.x,
                points.y,
                label=name,
                markersize=3.5,
                rasterized=len(points) > _MAX_VECTOR_POINTS,
                **style.get_marker_style(index, simulation=evidence == "simulation"),
            )
        for index, curve in enumerate(data.curves):
            _draw_curve(ax, curve, index, names)
        for which, axis, label, is_log in zip(
            "xy", (data.x, data.y), labels, is_logarithmic, strict=True
        ):
            if label is not None and not _is_valid_mathtext(label):
                raise InputError(
                    f"--{which}-label {label}: the text between $ signs is not mathtext."
                )
            text = _format_axis_label(axis, names) if label is None else label
            getattr(ax, f"set_{which}label")(text, parse_math=True)
            if is_log:
                if (data.points[which] <= 0).any():
                    raise InputError(
                        f"--log-{which}: some values of {which} are not above zero. Leave those "
                        "specimens out with --where."
                    )
                curves = [getattr(curve, which) for curve in data.curves]
                style.set_log_scale(ax, which, np.concatenate([data.points[which], *curves]))
        style.add_legend(figure)
    return figure


def _draw_curve(ax: Axes, curve: Curve, index: int, names: Names) -> None:
    """Draw one curve, and its band if it has one."""
    colour = _CURVE_COLOURS[index // len(style.DASHES) % len(_CURVE_COLOURS)]
    is_id = curve.text.isidentifier() and len(curve.text) > 1
    label = names.get_formula_name(curve.text) if is_id else style.truncate_label(curve.text)
    if curve.band is not None:
        label += " (median, 5–95%)"
        ax.fill_between(curve.x, *curve.band, color=colour, alpha=0.12, linewidth=0)
    dashes = style.DASHES[index % len(style.DASHES)]
    ax.plot(curve.x, curve.y, color=colour, linestyle=dashes, linewidth=1.1, label=label, zorder=3)


def _format_axis_label(axis: Axis, names: Names) -> str:
    """Return the expression as mathtext, with its unit. What mathtext cannot set stays as typed."""
    special = {name: _typeset_name(name, names) for name in syntax.iterate_names(axis.node)}
    node = axis.node
    if isinstance(node, syntax.OperationNode) and node.operator == "/":
        # A built-up fraction would be too small to read.
        parts = [
            rf"\left({typeset_node(part, special)}\right)"
            if isinstance(part, syntax.OperationNode) and part.operator not in ("^", "sqrt")
            else typeset_node(part, special)
            for part in node.operands
        ]
        label = "$" + r"\,/\,".join(parts) + "$"
    else:
        label = f"${typeset_node(node, special)}$"
    if not _is_valid_mathtext(label) and isinstance(node, syntax.OperationNode):
        label = node.text.replace(TERM_SEPARATOR, ".")
    return f"{label} ({axis.unit})" if axis.unit else label


def _typeset_name(name: str, names: Names) -> str:
    """Return the mathtext of a symbol, unit, formula, term or ratio such as ``hw_over_tw``."""
    if name in UNITS:
        return typeset_text(name)
    if name in get_catalogue():
        return f"P_{{{typeset_text(names.get_formula_name(name))}}}"
    return "/".join(map(typeset_symbol, name.rpartition(TERM_SEPARATOR)[2].split("_over_")))


def _is_valid_mathtext(label: str) -> bool:
    """Return True if Matplotlib can typeset ``label``."""
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return False
    return True
