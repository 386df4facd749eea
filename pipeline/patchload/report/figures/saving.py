"""Saving figures with reproducible bytes."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from patchload.report.figures.style import add_legend, use_style
from patchload.report.svg import FIGURE_ROOT_URL
from patchload.schema.display import Display

_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_POSITION_DECIMALS = 4
_LINK = re.compile(r"""<a xlink:href=(["'])(\S+) (.*?)\1[^>]*>""", re.DOTALL)
_GEOMETRY_ATTRIBUTE = re.compile(r' (?:d|x|y|width|height)="[^"]*"')
_EXCESS_DECIMALS = re.compile(r"(?<=\.\d\d)\d+")


class FigureJob:
    """A figure's name, ``topic/name``, with the function and the arguments that draw it."""

    def __init__[**P](
        self, name: str, draw: Callable[P, Figure], *args: P.args, **kwargs: P.kwargs
    ) -> None:
        self.name, self.draw = name, partial(draw, *args, **kwargs)


def write_figures(jobs: Iterable[FigureJob], reports: Path, display: Display) -> None:
    """Write each figure under ``reports/figures``, as SVG and in ``display.figure_format``."""
    for job in jobs:
        with use_style():
            figure = job.draw()
        for suffix in {"svg", display.figure_format}:
            path = reports / "figures" / f"{job.name}.{suffix}"
            path.parent.mkdir(parents=True, exist_ok=True)
            save_figure(figure, path, FIGURE_ROOT_URL)


def save_figure(
    figure: Figure, path: Path, root_url: str | None = None, dpi: int | None = None
) -> None:
    """Save ``figure`` as SVG, PDF or PNG, by the suffix of ``path``.

    ``root_url`` is as for ``render_svg``. ``dpi`` replaces the style's resolution.
    """
    suffix = path.suffix[1:].lower()
    if suffix == "svg":
        path.write_text(render_svg(figure, root_url), "utf-8", newline="\n")
        return
    with use_style():
        _freeze_layout(figure)
        figure.savefig(path, dpi=dpi, metadata={"CreationDate": None} if suffix == "pdf" else {})


def render_svg(figure: Figure, root_url: str | None = None) -> str:
    """Return ``figure`` as an SVG document, in which each point of ``plot_links`` has a tooltip.

    Args:
        root_url: The path from the document to ``reports/``. With None the points have no links.
    """
    buffer = io.StringIO()
    with use_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer supplies the fonts
        _freeze_layout(figure)
        figure.savefig(buffer, format="svg", metadata=_NO_METADATA)

    def rewrite_link(link: re.Match[str]) -> str:
        href = "" if root_url is None else f' href="{root_url}{link[2]}" tabindex="-1"'
        return f"<a{href}><title>{link[3]}</title>"

    document = re.sub(r"\n\s*", "\n", buffer.getvalue())
    document = _GEOMETRY_ATTRIBUTE.sub(lambda found: _EXCESS_DECIMALS.sub("", found[0]), document)
    return _LINK.sub(rewrite_link, document)


def _freeze_layout(figure: Figure) -> None:
    """Add the legend, run the layout engine once, and round the positions of the plots.

    The constraint solver's last digits vary from run to run, and they enter the ids in an SVG.
    """
    if (engine := figure.get_layout_engine()) is None:
        return
    if not figure.legends and not any(ax.get_legend() for ax in figure.axes):
        add_legend(figure)
    engine.execute(figure)
    figure.set_layout_engine(None)
    for ax in figure.axes:
        left, bottom, width, height = (
            round(value, _POSITION_DECIMALS) for value in ax.get_position(original=True).bounds
        )
        ax.set_position((left, bottom, width, height))
