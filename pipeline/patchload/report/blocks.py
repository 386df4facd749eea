"""The blocks that every result is shown in: on a page, in a brief and on a terminal.

A template shows a block by naming it: ``{{ block }}``. Text is escaped unless it is ``Markup``.
"""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal, Self

from markupsafe import Markup, escape

from patchload.utils.terminal import get_terminal_width, wrap_line

type Row = list[str]

_MIN_SORTABLE_ROWS = 9
_MAX_NOWRAP_LENGTH = 44
_TAG = re.compile("<[^>]*>")
_INTERVAL = re.compile(r"\(\S+ to \S+\)$")
_FINDINGS_FILE = "findings.json"
_INDENT = "  "
_PREFIXES = {"item": "- ", "warning": "Warning: "}
_GROUP_PLACEHOLDER = "¶"
"""Stands in for a group's heading while Rich lays out a table, since Rich has no column spans."""


@dataclass(frozen=True)
class Text:
    """A paragraph. An ``item`` is one of a list, and a ``claim`` is a finding."""

    text: str
    kind: Literal["plain", "heading", "item", "claim", "note", "warning"] = "plain"

    def __html__(self) -> str:
        return f'<p class="{self.kind}">{escape(self.text)}</p>\n'


@dataclass(frozen=True)
class Table:
    """Rows of text. A row with a single cell is a heading for the rows below it."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    figures: Sequence[int] = ()
    """The indices of the right-aligned columns."""
    caption: str = ""
    compact: bool = False
    """Whether its cells wrap, so that it fits a phone without scrolling. It does not sort."""

    def is_heading(self, row: Sequence[str]) -> bool:
        """Return whether ``row`` is the heading of the group of rows below it."""
        return len(row) < len(self.headings)

    def get_column(self, index: int) -> list[str]:
        """Return the cells of the column at ``index``, without the group headings."""
        return [row[index] for row in self.rows if not self.is_heading(row)]

    def drop_blank_columns(self) -> Self:
        """Return a copy without the columns in which every cell is empty."""
        kept = [i for i in range(len(self.headings)) if any(self.get_column(i))]
        return replace(
            self,
            headings=[self.headings[i] for i in kept],
            rows=[row if self.is_heading(row) else [row[i] for i in kept] for row in self.rows],
            figures=[index for index, i in enumerate(kept) if i in self.figures],
        )

    def __html__(self) -> str:
        """Render the table. One that is long and has no groups can be sorted and filtered."""
        if not self.rows:
            return '<p class="none">None.</p>'
        class_attributes = [self._get_class_attribute(index) for index in range(len(self.headings))]
        head = "".join(
            f'<th scope="col"{attribute}>{escape(heading)}</th>'
            for attribute, heading in zip(class_attributes, self.headings, strict=True)
        )
        body = "\n".join(self._render_row(row, class_attributes) for row in self.rows)
        is_sortable = len(self.rows) >= _MIN_SORTABLE_ROWS and not any(
            map(self.is_heading, self.rows)
        )
        table_class = "compact" if self.compact else "long" if is_sortable else ""
        opening = f'<table class="{table_class}">' if table_class else "<table>"
        caption = f'<p class="caption">{escape(self.caption)}</p>' if self.caption else ""
        return (
            f'{caption}<div class="scroll" tabindex="0">{opening}<thead><tr>{head}</tr></thead>\n'
            f"<tbody>{body}</tbody></table></div>\n"
        )

    def _get_class_attribute(self, index: int) -> str:
        if index in self.figures:
            return ' class="n"'
        if self.compact:
            return ""
        longest = max((len(_TAG.sub("", text)) for text in set(self.get_column(index))), default=0)
        return ' class="prose"' if longest > _MAX_NOWRAP_LENGTH else ""

    def _render_row(self, row: Sequence[str], class_attributes: list[str]) -> str:
        if self.is_heading(row):
            return (
                f'<tr class="group"><th colspan="{len(self.headings)}">{escape(row[0])}</th></tr>'
            )
        texts = (_INTERVAL.sub(r"<small>\g<0></small>", str(escape(cell))) for cell in row)
        cells = (
            f"<td{attribute}>{text}</td>"
            for attribute, text in zip(class_attributes, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"


type Block = Text | Table


@dataclass(frozen=True)
class Section:
    """Blocks under a heading. Without blocks, it shows nothing."""

    title: str
    blocks: Sequence[Block]

    def __html__(self) -> str:
        if not self.blocks:
            return ""
        return f"<section><h2>{escape(self.title)}</h2>\n{Markup().join(self.blocks)}</section>\n"


def print_blocks(*blocks: Block | Section) -> None:
    """Print ``blocks`` on standard output, wrapped to the width of the terminal."""
    for block in blocks:
        for line in format_block_lines(block, get_terminal_width(sys.stdout)):
            print(line.rstrip())


def format_block_lines(block: Block | Section, width: int) -> list[str]:
    """Format ``block`` as lines of at most ``width`` columns."""
    if isinstance(block, Section):
        inner = [
            line for part in block.blocks for line in format_block_lines(part, width - len(_INDENT))
        ]
        return ["", *wrap_line(block.title, width), *(_INDENT + i for i in inner)] if inner else []
    if isinstance(block, Table):
        caption = wrap_line(block.caption, width) if block.caption else []
        return caption + _format_table_lines(block, width)
    continuation_indent = _INDENT if block.kind == "item" else ""
    return wrap_line(_PREFIXES.get(block.kind, "") + block.text, width, continuation_indent)


def _format_table_lines(table: Table, width: int) -> list[str]:
    """Lay out ``table`` in ``width`` columns, wrapping any cell that does not fit."""
    from rich import table as rich_table
    from rich.console import Console
    from rich.padding import Padding

    grid = rich_table.Table(box=None, pad_edge=False)
    for index, heading in enumerate(table.headings):
        is_numeric = index in table.figures
        grid.add_column(heading, justify="right" if is_numeric else "left", overflow="fold")
    for row in table.rows:
        grid.add_row(*([_GROUP_PLACEHOLDER] if table.is_heading(row) else row))
    console = Console(width=width, markup=False, emoji=False, highlight=False)
    groups = (row[0] for row in table.rows if table.is_heading(row))
    lines = []
    for segments in console.render_lines(Padding.indent(grid, len(_INDENT)), pad=False):
        line = "".join(segment.text for segment in segments).rstrip()
        lines += (
            wrap_line(next(groups, line), width) if line.strip() == _GROUP_PLACEHOLDER else [line]
        )
    return lines


@dataclass(frozen=True)
class Finding:
    """A computed claim in plain text, with the address of its evidence and an optional figure."""

    topic: str
    """A few words that are the same in every study, such as "AISC 360, end loads"."""
    sentence: str
    """The claim: computed, and true for this study."""
    link: str
    """The address of the evidence under ``reports/``, such as ``"verdicts.html#end"``."""
    figure: str = ""
    """The name of a ``FigureJob``, or "" if this study has nothing to draw."""
    caption: str = ""
    """How to read the picture."""
    caveat: str = ""
    """What the claim rests on or leaves out."""


def write_findings(findings: Iterable[Finding], report_directory: Path) -> None:
    """Write ``findings.json``, which ``patchload repro`` compares between two builds."""
    text = json.dumps([asdict(finding) for finding in findings], indent=2, ensure_ascii=False)
    (report_directory / _FINDINGS_FILE).write_text(text + "\n", encoding="utf-8", newline="\n")


def read_findings(report_directory: Path) -> list[Finding]:
    """Read ``findings.json``. Return an empty list if it is missing or malformed."""
    try:
        return [
            Finding(**entry)
            for entry in json.loads((report_directory / _FINDINGS_FILE).read_bytes())
        ]
    except OSError, ValueError, TypeError:
        return []
