"""Render a brief: one HTML file that embeds its style, figures and equations."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element, tostring
from xml.sax.saxutils import unescape

import pandas as pd
from latex2mathml.converter import convert_to_element
from markupsafe import Markup

from patchload import __version__
from patchload.report.rendering import get_template_environment
from patchload.workspace import fingerprints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HASH_LENGTH = 16
LINE_EMS = 44
"""The usable width of a printed page."""
_LETTER_EMS, _OPERATOR_EMS, _SCRIPT_SCALE = 0.58, 0.9, 0.7
_STACKED = ("mfrac", "mtable")
_SCRIPTED = ("msub", "msup", "msubsup")


def render_equation(latex: str) -> Markup:
    """Render ``latex`` as MathML that breaks into lines, or shrinks, to fit a printed page."""
    math = convert_to_element(latex, display="block")
    del math.attrib["xmlns"]  # HTML does not need it, and it looks like an outside reference
    scale = min(LINE_EMS / _mark_breakable_rows(math[0]), 1)
    mathml = Markup(unescape(tostring(math, encoding="unicode")))
    return Markup('<div style="font-size: {:.2f}em">{}</div>').format(scale, mathml)


def _mark_breakable_rows(element: Element) -> float:
    """Mark each row wider than ``LINE_EMS``, and return the widest unbreakable width in ems."""
    width = _estimate_width(element)
    if width <= LINE_EMS or element.tag != "mrow":
        return width
    element.set("class", "broken")
    return max(map(_mark_breakable_rows, element))


def _estimate_width(element: Element) -> float:
    """Estimate the width of a MathML ``element`` in ems."""
    parts = [_estimate_width(child) for child in element]
    if not parts:
        letters = len(html.unescape(element.text or ""))
        return _OPERATOR_EMS if element.tag == "mo" and letters == 1 else _LETTER_EMS * letters
    if element.tag in _SCRIPTED:
        return parts[0] + _SCRIPT_SCALE * max(parts[1:])
    return max(parts) if element.tag in _STACKED else sum(parts)


def render_brief(template: str, title: str, provenance: Mapping[str, str], **context: Any) -> str:
    """Render ``template``, which extends ``brief_base.html``, as a whole page."""
    context |= {"title": title, "provenance": provenance}
    return (
        get_template_environment()
        .get_template(template)
        .render(equation=render_equation, **context)
    )


def encode_figure(figure: Figure) -> str:
    """Return ``figure`` as a data URL for the ``src`` of an image."""
    from patchload.report.figures.saving import render_svg

    return _encode_svg(render_svg(figure).encode())


def encode_image_file(path: Path) -> str:
    """Return the SVG file at ``path`` as a data URL for the ``src`` of an image."""
    return _encode_svg(read_svg_without_links(path).encode())


def read_svg_without_links(path: Path) -> str:
    """Return the figure at ``path`` without its links, which work only inside the report."""
    return re.sub(r'<a href="[^"]*"', "<a", path.read_text(encoding="utf-8"))


def _encode_svg(document: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(document).decode()}"


def compute_provenance(campaigns: pd.DataFrame, parameters: Mapping[str, Any]) -> dict[str, str]:
    """Return the release, and the hashes of ``campaigns`` and of the settings ``parameters``."""
    return {
        "patchload": __version__,
        "data": _hash_text("\n".join(campaigns.campaign + " " + campaigns.sha256)),
        "parameters": _hash_text(json.dumps(parameters, sort_keys=True, default=str)),
    }


def compute_code_hash() -> str:
    """Return a hash of the installed package, which distinguishes two checkouts of one release."""
    return _hash_text(repr(sorted(fingerprints.hash_installed_files().items())))


def _hash_text(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:HASH_LENGTH]
