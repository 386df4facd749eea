"""Wrap and print messages for a terminal."""

import os
import re
import sys
from typing import TextIO

MAX_WIDTH = 100
_MIN_WIDTH = 60
_INDENT = "  "
_WORD = re.compile(r"\s*\S+")


def get_terminal_width(stream: TextIO) -> int:
    """Return the width of the terminal at ``stream`` in columns, limited to 60 to 100."""
    try:
        columns = os.get_terminal_size(stream.fileno()).columns
    except OSError, ValueError:
        return MAX_WIDTH
    return min(max(columns, _MIN_WIDTH), MAX_WIDTH) if columns else MAX_WIDTH


def get_display_width(text: str) -> int:
    """Return the terminal columns that ``text`` occupies: two for a Chinese character."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def wrap_line(text: str, width: int, indent: str = "") -> list[str]:
    """Wrap ``text`` to ``width`` columns, starting each continuation line with ``indent``.

    A word is broken only if it is longer than a line, so paths and options stay whole.
    """
    if get_display_width(text) <= width:
        return [text]
    lines = [""]
    for word in _WORD.findall(text):
        if lines[-1] and get_display_width(lines[-1] + word) > width:
            lines.append(indent)
            word = word.lstrip()
        if get_display_width(lines[-1] + word) <= width:
            lines[-1] += word
            continue
        for character in word:
            if get_display_width(lines[-1] + character) > width:
                lines.append(indent)
            lines[-1] += character
    return lines


def print_message(message: str) -> None:
    """Print ``message`` to standard error, wrapping long lines if that is a terminal."""
    lines = message.split("\n")
    if sys.stderr.isatty():
        width = get_terminal_width(sys.stderr)
        lines = [
            part
            for line in lines
            for part in wrap_line(line, width, _get_continuation_indent(line))
        ]
    print(*lines, sep="\n", file=sys.stderr)


def print_warnings(*warnings: str) -> None:
    """Print each of ``warnings`` to standard error, prefixed with "Warning:"."""
    for warning in warnings:
        print_message(f"Warning: {warning}")


def _get_continuation_indent(line: str) -> str:
    """Return the indent for the continuation of ``line``, which is deeper for a list item."""
    return _INDENT * 2 if line.startswith(_INDENT) else _INDENT
