"""Render the report's pages from their templates, with the helpers that templates call."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import unescape
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from patchload.report.blocks import Finding, Text
from patchload.report.registry import MENU, find_menu_position, resolve_path
from patchload.report.svg import embed_svg, has_links, read_svg_size
from patchload.report.tables import TableBuilder
from patchload.schema.display import Display
from patchload.utils.formatting import (
    format_count,
    format_list,
    format_number,
    format_percent,
    format_with_interval,
)
from patchload.workspace.names import (
    Names,
    get_campaign_path,
    get_code_name,
    get_field_name,
    get_fit_anchor,
    get_fit_path,
    get_formula_path,
    humanize_id,
    replace_field_ids,
)

_MIN_SECTIONS_FOR_CONTENTS = 3
_HEADING = re.compile(r"<h2([^>]*)>(.*?)</h2>", re.DOTALL)
_MAX_SCALED_FIGURE_WIDTH_PX = 500
"""A wider figure scrolls sideways on a phone, because scaling would make its text illegible."""


def add_table_of_contents(page: str) -> str:
    """Give each ``h2`` an id and, on a long page, list them before the first."""
    used_ids, entries = set(re.findall(r' id="([^"]*)"', page)), []

    def add_anchor(heading: re.Match[str]) -> str:
        attributes, text = heading[1], re.sub("<[^>]*>", "", heading[2])
        if existing_id := re.search(r' id="([^"]*)"', attributes):
            anchor = existing_id[1]
        else:
            anchor = "-".join(re.findall("[a-z0-9]+", unescape(text).lower())[:6]) or "section"
            while anchor in used_ids:
                anchor += "-"
            used_ids.add(anchor)
            attributes += f' id="{anchor}"'
        entries.append(f'<li><a href="#{anchor}">{text}</a></li>')
        return f"<h2{attributes}>{heading[2]}</h2>"

    page = _HEADING.sub(add_anchor, page)
    if len(entries) < _MIN_SECTIONS_FOR_CONTENTS:
        return page
    contents = (
        f'<nav class="contents" aria-label="On this page"><ol>{"".join(entries)}</ol></nav>\n'
    )
    first = re.search(r"(<section[^>]*>\s*)?<h2", page)
    return page[: first.start()] + contents + page[first.start() :] if first else page


@dataclass(frozen=True)
class Page:
    """A page at ``path`` under ``reports/``, rendered from a template that extends page.html."""

    path: str
    title: str
    template: str
    context: Mapping[str, Any] = field(default_factory=dict)
    contents: bool = True
    """Whether to list its sections, if it has several."""


@dataclass(frozen=True)
class TemplateHelpers(TableBuilder):
    """The functions that the template of the page at ``path`` calls as ``h``.

    Links are relative, so that the site opens from disk. The figures must already be under
    ``output_directory``.
    """

    path: str
    output_directory: Path

    def get_url(self, path: str) -> str:
        """Return the URL of ``path``, a file under ``reports/``, relative to this page."""
        return "../" * self.path.count("/") + resolve_path(path)

    def render_link(self, path: str, text: str) -> Markup:
        """Render a link to ``path``, a file under ``reports/``."""
        return Markup('<a href="{}">{}</a>').format(self.get_url(path), text)

    def link_formula(self, formula_id: str) -> Markup:
        """Render a link to a formula's page, or to a refit's section of that page."""
        return self.render_link(
            get_formula_path(formula_id, self.names), self.names.get_formula_name(formula_id)
        )

    def link_fit(self, fit: str) -> Markup:
        """Render a link to a fit's section on the page of the fitted formula."""
        return self.render_link(get_fit_path(fit, self.names), self.names.get_fit_name(fit))

    def link_campaign(self, campaign: str) -> Markup:
        """Render a link to a campaign's page, or only its name if the study does not hold it."""
        name = self.names.get_campaign_name(campaign)
        is_stored = self.names.has_campaign(campaign)
        return (
            self.render_link(get_campaign_path(campaign), name)
            if is_stored
            else Markup.escape(name)
        )

    def link_specimen(self, campaign: str, specimen_id: str) -> Markup:
        """Render a link to a specimen's record in the explorer."""
        address = f"explorer.html#{quote(campaign, '')}/{quote(specimen_id, '')}"
        return self.render_link(address, self.names.get_specimen_name(specimen_id))

    def render_figure(self, name: str, caption: str) -> Markup:
        """Render the figure whose ``FigureJob`` is called ``name``, with its caption."""
        return self.render_figures({name: caption}, caption)

    def render_figures(self, names: Mapping[str, str] | Sequence[str], caption: str) -> Markup:
        """Render half-width figures, two to a row or one on a phone, with one caption.

        ``names`` may map each figure to its own description for a screen reader.
        """
        described = names if isinstance(names, Mapping) else dict.fromkeys(names, caption)
        images = Markup().join(self._render_image(name, text) for name, text in described.items())
        template = Markup(
            '<figure><div class="panels">{}</div><figcaption>{}</figcaption></figure>'
        )
        return template.format(images, caption)

    def _render_image(self, name: str, description: str) -> Markup:
        """Render one figure as a linked image, or inline if its points are links."""
        document = (self.output_directory / "figures" / f"{name}.svg").read_text("utf-8")
        stem, suffix = self.get_url(f"figures/{name}"), self.display.figure_format
        label = f"Figure: {escape(description).striptags()}"
        width, height = read_svg_size(document)
        if has_links(document):
            template = Markup('{}<a class="download" href="{}.{}">Open as {}</a>')
            svg = embed_svg(document, self.get_url(""), label)
            image = template.format(svg, stem, suffix, suffix.upper())
        else:
            image = Markup(
                '<a href="{0}.{1}"><img src="{0}.svg" width="{2}" height="{3}" alt="{4}" '
                'loading="lazy"></a>'
            ).format(stem, suffix, width, height, label)
        is_wide = width > _MAX_SCALED_FIGURE_WIDTH_PX
        container = '<div class="scroll wide" tabindex="0">{}</div>' if is_wide else "<div>{}</div>"
        return Markup(container).format(image)

    def render_finding(self, finding: Finding) -> Markup:
        """Render a finding's sentence, then its figure, then its caveat."""
        parts: list[object] = [Text(finding.sentence, "claim")]
        if finding.figure:
            parts.append(self.render_figure(finding.figure, finding.caption))
        if finding.caveat:
            parts.append(Text(finding.caveat, "note"))
        return Markup().join(map(escape, parts))

    def render_equation(self, latex: str) -> Markup:
        """Render ``latex`` as MathML, which needs neither a script nor the network."""
        parts = "".join(map(_convert_to_mathml, _split_equations(latex)))
        return Markup(f'<div class="equation" tabindex="0">{parts}</div>')

    def render_badge(self, word: str) -> Markup:
        """Render a verdict or a status as a coloured label."""
        badge = Markup('<span class="badge" data-is="{}">{}</span>')
        return badge.format(word, word.replace("_", " "))

    def _format_text(self, frame: pd.DataFrame, name: str) -> list[str]:
        if name == "specimen_id" and "campaign" in frame:
            return list(
                map(
                    self.link_specimen, frame.campaign.tolist(), frame[name].fillna(""), strict=True
                )
            )
        return super()._format_text(frame, name)

    def _get_column_formatters(self) -> dict[str, Callable[[str], str]]:
        links = {"formula": self.link_formula, "fit": self.link_fit, "campaign": self.link_campaign}
        badges = dict.fromkeys(("verdict", "status", "severity"), self.render_badge)
        messages = dict.fromkeys(("expectation", "cause"), replace_field_ids)
        return {**self.names.get_column_formatters(), **links, **badges, **messages}


def _split_equations(latex: str) -> list[str]:
    """Split a line of comma-separated equations, so that a narrow page can wrap between them."""
    parts = re.split(r"(?<=,)\s*\\quad\b", latex)
    is_balanced = all(
        part.count(opening) == part.count(closing)
        for part in parts
        for opening, closing in (("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end"))
    )
    return parts if is_balanced else [latex]


@cache
def _convert_to_mathml(latex: str) -> str:
    return convert(latex, display="block")


def write_page(
    page: Page,
    output_directory: Path,
    display: Display,
    names: Names,
    provenance: Mapping[str, str],
) -> None:
    """Render ``page`` and write it under ``output_directory``."""
    address = resolve_path(page.path)
    text = (
        get_template_environment()
        .get_template(page.template)
        .render(
            page=page,
            h=TemplateHelpers(
                path=address, names=names, display=display, output_directory=output_directory
            ),
            display=display,
            names=names,
            provenance=provenance,
            **page.context,
        )
    )
    path = output_directory / address
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(add_table_of_contents(text) if page.contents else text, "utf-8", newline="\n")


@cache
def get_template_environment() -> Environment:
    """Return the Jinja environment, with the report's filters and globals."""
    templates = Environment(
        loader=PackageLoader("patchload", "report/templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals |= {
        "menu": MENU,
        "find_menu_position": find_menu_position,
        "with_interval": format_with_interval,
    }
    templates.filters |= {
        "number": format_number,
        "percent": format_percent,
        "counted": format_count,
        "listed": format_list,
        "code": get_code_name,
        "field": get_field_name,
        "words": humanize_id,
        "fit_anchor": get_fit_anchor,
    }
    return templates
