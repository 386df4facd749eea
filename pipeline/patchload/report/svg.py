"""Reading a saved SVG figure and embedding it in a page, without importing Matplotlib."""

import re
import zlib

from markupsafe import Markup, escape

FIGURE_ROOT_URL = "../../"
"""The path from ``reports/figures/<topic>/`` to ``reports/``."""
_PIXELS_PER_POINT = 96 / 72


def read_svg_size(document: str) -> tuple[int, int]:
    """Return the width and the height, in CSS pixels, of an SVG document that Matplotlib wrote."""
    width, height = re.findall(r' width="([\d.]+)pt" height="([\d.]+)pt"', document)[0]
    return round(float(width) * _PIXELS_PER_POINT), round(float(height) * _PIXELS_PER_POINT)


def has_links(document: str) -> bool:
    """Return whether any point of an SVG document is a link."""
    return "<a href=" in document


def embed_svg(document: str, root_url: str | None, description: str) -> Markup:
    """Return a figure that ``write_figures`` saved as an inline element, so that its links work.

    Args:
        document: The SVG document.
        root_url: The path from the page to ``reports/``. With None the links are removed.
        description: The figure's accessible name.
    """
    element = re.sub(
        r"<style.*?</style>|(?<=<g) id=\"\w+\"", "", document[document.index("<svg") :]
    )
    # Matplotlib numbers its definitions, so two figures in one page would share ids.
    prefix = f"f{zlib.crc32(document.encode()):x}-"
    element = re.sub(r' id="| xlink:href="#|"url\(#', rf"\g<0>{prefix}", element)
    if root_url is None:
        element = re.sub(r'<a href="[^"]*" tabindex="-1"', "<a", element)
    else:
        element = element.replace(f'<a href="{FIGURE_ROOT_URL}', f'<a href="{root_url}')
    attributes = f'role="group" aria-label="{escape(description)}" stroke-linejoin="round"'
    return Markup(element.replace("<svg", f"<svg {attributes}", 1))
