"""Open a user's file, decode it, and split delimited text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import chardet
import pandas as pd

from patchload.io.cells import (
    HEADER_SEARCH_ROWS,
    MAX_BYTES,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_HEADER_TIERS,
    MAX_ROWS,
    MAX_TEXT_CELLS,
    Sheet,
    make_size_limit_error,
)
from patchload.io.messages import Messages, ReadOptions
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SPREADSHEET_HINT = "Open it in a spreadsheet program, and save it as xlsx or CSV."
_DOCUMENT_HINT = "Copy its table into a spreadsheet program, and save that as xlsx or CSV."
_UNSUPPORTED_FORMATS = {
    r"<\?xml(?!.{0,300}<html)": f"is XML, whatever its name. {_SPREADSHEET_HINT}",
    r"<(?:\?xml|!doctype html|html|head|meta|style|body|div|table)\b|<!--|MIME-Version:": (
        f"is a web page (HTML), whatever its name. {_SPREADSHEET_HINT}"
    ),
    r"%PDF": f"is a PDF file. {_DOCUMENT_HINT}",
    r"\{\\rtf": f"is a text document (RTF). {_DOCUMENT_HINT}",
    r'\[?\s*\{\s*"': "is JSON. Export it as CSV.",
    "PAR1\x15": "is a Parquet file. Export it as CSV.",
    "\x1f\x8b|BZh.1AY|\xfd7zXZ|7z\xbc": "is compressed. Unpack it first.",
}
"""How a file in another format begins, and what to say of it."""


class NotATableError(InputError):
    """The file holds no table at all: it is empty, or in a format that is not read."""


def open_file(path: Path, options: ReadOptions, messages: Messages) -> list[Sheet] | str:
    """Return a workbook's sheets (or the requested one), or a text file's text with LF line ends.

    The content decides the format, not the file name. Text is not split here, since a long load
    record is parsed by Arrow.
    """
    content = read_content(path)
    if content.startswith(_WORKBOOK_SIGNATURES):
        from patchload.io.workbooks import read_workbook

        return _select_sheets(path, read_workbook(path, content), options.sheet)
    _reject_unsupported_formats(path, content[:2000].decode("latin-1"))
    text = decode_text(path, content, options.encoding, messages)
    _reject_unsupported_formats(path, text[:2000])
    if options.sheet is not None:
        raise InputError(f"{path}: --sheet was given, but a text file has no sheets.")
    if not text or text.isspace():
        raise NotATableError(f"{path}: is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _select_sheets(path: Path, sheets: list[Sheet], name: str | None) -> list[Sheet]:
    selected = [sheet for sheet in sheets if name is None or sheet.name.lower() == name.lower()]
    if name is not None and not selected:
        names = format_list(f'"{sheet.name}"' for sheet in sheets)
        raise InputError(f'{path}: has no sheet "{name}". Its sheets are {names}.')
    if not any(sheet.rows for sheet in selected):
        raise NotATableError(f"{path}: is empty.")
    return selected


def _reject_unsupported_formats(path: Path, start: str) -> None:
    for signature, cause in _UNSUPPORTED_FORMATS.items():
        if re.match(signature, start.lstrip(" \t\r\n"), re.I | re.S):
            raise NotATableError(f"{path}: {cause}")


def read_content(path: Path) -> bytes:
    """Return the bytes of ``path``, or raise an InputError if it is unreadable or too large."""
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if len(content) > MAX_BYTES:
        raise make_size_limit_error(path, MAX_BYTES // 10**6, "MB")
    return content


def decode_text(path: Path, content: bytes, encoding: str | None, messages: Messages) -> str:
    """Decode ``content`` with ``encoding``, or else with the encoding that chardet detects."""
    name = (
        encoding
        or chardet.detect(
            content,
            encoding_era=chardet.EncodingEra.MODERN_WEB,
            prefer_superset=True,
            max_bytes=MAX_BYTES,
        )["encoding"]
    )
    try:
        text = content.decode(name).lstrip("\ufeff").rstrip("\x1a\0") if name else None
    except LookupError:
        raise InputError(f"--encoding {encoding}: not a known encoding.") from None
    except UnicodeError as error:
        raise InputError(f"{path}: is not valid {name} ({error}). Give --encoding.") from None
    if name is None or text is None or "\0" in text:
        raise NotATableError(f"{path}: is not a CSV, TSV, xlsx, xls or ods file. Export it as CSV.")
    if not encoding and not content.isascii() and not name.lower().startswith("utf"):
        messages.notes.append(
            f"{path} is not UTF-8, and was read as {name}. If names look wrong, give --encoding."
        )
    return text


# From text to cells.

DELIMITERS = ("\t", ";", ",", "|")
_SAMPLE_CHARACTERS = 100_000
_PADDING_START_COLUMN = 256
"""Empty cells beyond this column are padding, and are not kept."""
_DITTO = "〃"


def parse_delimited_text(path: Path, text: str, score_row: Callable[[Sequence[str]], int]) -> Sheet:
    """Split a user's text with the delimiter for which ``score_row`` counts the most headers."""

    def count_headers(delimiter: str) -> int:
        rows = _sample_rows(text, delimiter)
        first_column = [row[0] for row in rows if len(row) > 1]
        return max(map(score_row, [*rows, first_column]))

    delimiter = max(DELIMITERS, key=count_headers)
    text = _escape_ditto_marks(text, delimiter)
    _enforce_size_limits(path, text, delimiter, list(map(score_row, _sample_rows(text, delimiter))))
    sheet = _split_into_sheet(Sheet(str(path), delimiter=delimiter), text, _PADDING_START_COLUMN)
    _reject_unclosed_quotes(sheet, text)
    return sheet


def parse_rectangular_text(path: Path, text: str) -> Sheet:
    """Split text that starts with its header, and has as many cells in every row.

    The number of cells is not limited, since a campaign that was once stored must always open.
    """

    def score_regularity(delimiter: str) -> tuple[bool, int]:
        widths = [len(row) for row in _sample_rows(text, delimiter) if any(row)] or [0]
        return widths[0] > 1 and len(set(widths[:-1] or widths)) == 1, widths[0]

    delimiter = max(DELIMITERS, key=score_regularity)
    sheet = _split_into_sheet(
        Sheet(str(path), delimiter=delimiter, limits_cells=False), text, MAX_COLUMNS
    )
    if not _is_well_quoted(text, sheet.delimiter):
        _reject_unclosed_quotes(sheet, text)
    return sheet


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the trimmed cells of one line, without trailing blanks."""
    line = line.rstrip(delimiter + " \t")
    is_quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = next(_iterate_rows(line, delimiter)) if is_quoted else line.split(delimiter)
    return strip_trailing_blanks([cell.strip() for cell in cells])


def strip_trailing_blanks(cells: list[str]) -> list[str]:
    """Return ``cells`` without the empty cells at their end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def convert_frame_to_sheet(frame: pd.DataFrame) -> Sheet:
    """Return a DataFrame as text cells. Its header is row 0, so its rows count from 1."""
    sheet = Sheet("DataFrame", delimiter=",")
    sheet.add_row(0, [str(name) for name in frame.columns])
    for number, row in enumerate(frame.astype(object).where(frame.notna(), "").to_numpy(), 1):
        sheet.add_row(number, [str(value) for value in row])
    return sheet


def _iterate_rows(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sample_rows(text: str, delimiter: str) -> list[list[str]]:
    rows = islice(_iterate_rows(text[:_SAMPLE_CHARACTERS], delimiter), HEADER_SEARCH_ROWS)
    return [[cell.strip() for cell in row[:_PADDING_START_COLUMN]] for row in rows]


def _escape_ditto_marks(text: str, delimiter: str) -> str:
    """Replace each ``"`` that is a whole cell with a ditto sign, if that makes the rows regular.

    Otherwise one ditto mark opens a quotation that the next one closes, and two rows become one.
    """
    if '"' not in text:
        return text
    edge = re.escape(delimiter) + r"\r\n"
    marked, count = re.subn(rf'(?<![^{edge}]) ?" ?(?![^{edge}])', _DITTO, text)
    is_more_regular = count and _count_modal_width_rows(
        marked, delimiter
    ) > _count_modal_width_rows(text, delimiter)
    return marked if is_more_regular else text


def _count_modal_width_rows(text: str, delimiter: str) -> int:
    """Count the rows that have the most common number of cells."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        widths.update(len(row) for row in _iterate_rows(text, delimiter) if len(row) > 1)
    return max(widths.values(), default=0)


def _enforce_size_limits(path: Path, text: str, delimiter: str, scores: list[int]) -> None:
    """Check the size limits by counting lines and delimiters, which is faster than splitting.

    ``scores`` are the header counts of the first rows.
    """
    header_end = scores.index(max(scores)) + 1 + MAX_HEADER_TIERS
    lines = text.count("\n")
    cells = lines + text.count(delimiter)
    min_filled_cells = cells - lines - 2 * text.count(2 * delimiter)
    if lines > MAX_ROWS + header_end:
        raise make_size_limit_error(path, MAX_ROWS, "rows")
    if cells > MAX_CELLS:
        raise make_size_limit_error(path, MAX_CELLS, "cells, counting empty ones")
    if min_filled_cells > MAX_TEXT_CELLS:
        raise make_size_limit_error(path, MAX_TEXT_CELLS, "cells")


def _split_into_sheet(sheet: Sheet, text: str, padding_start: int) -> Sheet:
    path, delimiter = sheet.location, sheet.delimiter
    number = 0
    try:
        for number, row in enumerate(_iterate_rows(text, delimiter), 1):
            if len(row) > padding_start and not any(row[padding_start:]):
                del row[padding_start:]
            if len(row) > MAX_COLUMNS:
                raise make_size_limit_error(f"{path}, row {number}", MAX_COLUMNS, "columns")
            sheet.add_row(number, list(map(str.strip, row)))
    except csv.Error as error:
        location = f"{path}, row {number + 1}"
        raise InputError(f"{location}: {error}. Is a quotation mark left open?") from None
    return sheet


def _reject_unclosed_quotes(sheet: Sheet, text: str) -> None:
    """Raise an InputError if an unclosed quotation mark has merged rows into one cell."""
    if '"' not in text:
        return
    delimiter = sheet.delimiter
    delimiters_per_row = max(max(map(len, sheet.rows.values()), default=0) - 1, 1)
    is_well_quoted = _is_well_quoted(text, delimiter)
    for number, row in sheet.rows.items():
        for cell in (cell for cell in row if "\n" in cell or "\r" in cell):
            counts = [line.count(delimiter) for line in cell.splitlines()]
            contains_row = max(counts[1:], default=0) >= delimiters_per_row
            if contains_row or (
                len(counts) > 1 and sum(counts) >= delimiters_per_row and not is_well_quoted
            ):
                raise InputError(f"{sheet.location}, row {number}: a quotation mark is left open.")


def _is_well_quoted(text: str, delimiter: str) -> bool:
    try:
        for _ in _iterate_rows(text, delimiter, strict=True):
            pass
    except csv.Error:
        return False
    return True
