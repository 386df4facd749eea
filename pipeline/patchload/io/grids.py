"""Access a long table of numbers in text, a sheet or a DataFrame, by row or by whole columns.

Arrow parses the columns of a text file, and returns as text only the cells that are no numbers.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from patchload.io.cells import MAX_COLUMNS_IN_USE, MAX_ROWS, NumericCell, make_size_limit_error
from patchload.io.messages import Messages, ReadOptions
from patchload.io.text import DELIMITERS, open_file, split_line, strip_trailing_blanks

Array = NDArray[np.float64]
RowIndices = NDArray[np.int64]
Mask = NDArray[np.bool_]

SPACES = " "
"""The delimiter of a table that is aligned with any number of spaces."""

_MAX_LINE_LENGTH = 200_000
_BLOCK_ROWS, _BLOCK_BYTES = 50_000, 500_000
_MISSING = ["", "NaN", "NAN", "nan", "NA", "N/A", "#N/A", "-", "--", "OVER", "+OVER", "-OVER"]
"""The commonest words for no reading, which are then read at full speed."""
_QUOTED_CELL = re.compile(r'(?<![^\n\t,;|])"(?:[^"]|""){0,1000}"(?![^\n\t,;|])')
_NOT_QUOTE_OR_NEWLINE = bytes(set(range(256)) - set(b'"\n'))
_NUMBER_NORMALIZATIONS = {
    re.compile(r"(?<=[,;\t][+-]) +(?=\d)"): "",  # a sign that is padded: "+  12.5"
    re.compile(r"D(?<=\d\dD)(?=[+-]\d\d\b)"): "E",  # Fortran's exponent: "1.25D+01"
    re.compile(r"-(?<=\d-)(?=\d?\.\d+E[+-]\d\d)"): " -",  # fields that touch: "1.0E+02-2.5E-01"
}


@dataclass(frozen=True)
class ColumnRequest:
    """The columns to read, from ``first_row`` down, of a table with ``width`` headers."""

    first_row: int
    width: int
    numeric: set[int]
    labels: set[int]
    """Read as text, unless they are numeric too."""
    mark: str | None
    """The decimal mark."""


@dataclass(frozen=True)
class ColumnData:
    """The requested columns by index. Row positions count from the first row that was read."""

    numbers: dict[int, Array]
    """NaN where a cell is not a plain number."""
    text: dict[int, pd.Series]
    """By position, the other cells that are not blank."""
    widths: RowIndices
    """The cells in each row, without blank ones beyond the headers. An empty row has none."""


class Grid(ABC):
    """A table whose rows are numbered from 1, as the user sees them, and its columns from 0."""

    location: str
    count: int
    sheet = ""
    delimiter = ""

    @abstractmethod
    def get_cells(self, row: int) -> list[str]:
        """Return a row's trimmed cells, without trailing blanks."""

    @abstractmethod
    def read_columns(self, request: ColumnRequest) -> ColumnData:
        """Read the columns of ``request``."""

    def get_line(self, row: int) -> str:
        """Return a row as it was typed."""
        return " ".join(self.get_cells(row))

    def count_cells(self, row: int) -> int:
        """Count a row's cells, including trailing blanks."""
        return len(self.get_cells(row))

    def split_by_delimiters(self, rows: int) -> list[Grid]:
        """Return a grid for each delimiter that occurs in the first ``rows`` rows."""
        return [self]


def open_grids(path: Path, options: ReadOptions, messages: Messages) -> list[Grid]:
    """Return one grid for a text file, or one for each non-empty sheet of a workbook."""
    opened = open_file(path, options, messages)
    if isinstance(opened, str):
        return [TextGrid(str(path), opened)]
    return [CellGrid(sheet.location, sheet.rows, sheet.name) for sheet in opened if sheet.rows]


class CellGrid(Grid):
    """Rows that are already cells."""

    def __init__(
        self, location: str, rows: Mapping[int, list[str]], sheet: str, delimiter: str = ""
    ) -> None:
        self.location, self.sheet, self.delimiter = location, sheet, delimiter
        self.count, self._rows = max(rows), rows

    def get_cells(self, row: int) -> list[str]:
        return strip_trailing_blanks(self._rows.get(row, []))

    def read_columns(self, request: ColumnRequest) -> ColumnData:
        rows = [self.get_cells(row) for row in range(request.first_row, self.count + 1)]
        numbers, text = {}, {}
        for column in request.numeric | request.labels:
            cells = [get_cell(row, column) for row in rows]
            stored = [isinstance(c, NumericCell) and column in request.numeric for c in cells]
            pairs = list(zip(cells, stored, strict=True))
            numbers[column] = np.array(
                [float(c) if is_numeric else np.nan for c, is_numeric in pairs]
            )
            text[column] = _drop_blank_cells(
                pd.Series(["" if is_numeric else c for c, is_numeric in pairs])
            )
        # Only a delimiter can cut a value in two. A sheet may have anything beside its table.
        widths: RowIndices = np.array(
            [len(row) if self.delimiter else bool(row) for row in rows], np.int64
        )
        widths[widths > 0] = np.maximum(widths[widths > 0], request.width)
        return ColumnData(numbers, text, widths)


class FrameGrid(Grid):
    """The rows of a DataFrame, without its header."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.location, self.count, self._frame = (
            "DataFrame",
            len(frame),
            frame.reset_index(drop=True),
        )

    def get_cells(self, row: int) -> list[str]:
        values = (self._frame.iat[row - 1, column] for column in range(self._frame.shape[1]))
        return strip_trailing_blanks(["" if pd.isna(v) is True else str(v).strip() for v in values])

    def read_columns(self, request: ColumnRequest) -> ColumnData:
        numbers, text = {}, {}
        for column in request.numeric | request.labels:
            cells = self._frame.iloc[request.first_row - 1 :, column]
            if cells.dtype.kind in "fiu" and column in request.numeric:
                numbers[column] = np.array(cells.to_numpy(float, na_value=np.nan))
                text[column] = _drop_blank_cells(cells.iloc[:0])
            else:
                numbers[column], text[column] = (
                    np.full(len(cells), np.nan),
                    _drop_blank_cells(cells),
                )
        return ColumnData(
            numbers, text, np.full(self.count - request.first_row + 1, request.width, np.int64)
        )


class TextGrid(Grid):
    """Lines of text. They have cells once ``split_by_delimiters`` has set a delimiter."""

    def __init__(self, location: str, text: str) -> None:
        for spelling, replacement in _NUMBER_NORMALIZATIONS.items():
            if len(spelling.findall(text, 0, 50_000)) > 3:
                text = spelling.sub(replacement, text)
        self._bytes = _fold_quoted_line_breaks(text.encode(errors="replace"))
        self._starts = _find_line_offsets(location, self._bytes)
        self.location, self.count = location, len(self._starts) - 1

    def split_by_delimiters(self, rows: int) -> list[Grid]:
        head, grids = self._bytes[: self._starts[min(rows, self.count)]], list[Grid]()
        for delimiter in (*DELIMITERS, SPACES):
            if delimiter.encode() in head:
                grids.append(copy(self))
                grids[-1].delimiter = delimiter
        return grids

    def get_line(self, row: int) -> str:
        return self._bytes[self._starts[row - 1] : self._starts[row]].decode().removesuffix("\n")

    def get_cells(self, row: int) -> list[str]:
        line = self.get_line(row)
        return split_line(
            " ".join(line.split()) if self.delimiter == SPACES else line, self.delimiter
        )

    def count_cells(self, row: int) -> int:
        return re.sub('"[^"]*"', "", self.get_line(row)).count(self.delimiter) + 1

    def read_columns(self, request: ColumnRequest) -> ColumnData:
        widths = np.empty(self.count - request.first_row + 1, int)
        numbers = {column: np.empty(len(widths)) for column in request.numeric | request.labels}
        text = {column: [_drop_blank_cells(pd.Series([]))] for column in numbers}
        for start in range(0, len(widths), _BLOCK_ROWS):
            block = slice(start, min(start + _BLOCK_ROWS, len(widths)))
            rows = range(request.first_row + block.start, request.first_row + block.stop)
            cells, widths[block] = self._read_regular_rows(
                rows, request
            ) or self._read_irregular_rows(rows, request)
            for column, values in cells.items():
                if values.type == pa.float64():
                    numbers[column][block] = values.to_numpy()
                    continue
                values, is_numeric = pc.ascii_trim(values, ' \t"'), column in request.numeric
                numbers[column][block] = (
                    _parse_plain_numbers(values, request.mark) if is_numeric else np.nan
                )
                rest = np.flatnonzero(np.isnan(numbers[column][block]))
                text[column].append(
                    _drop_blank_cells(pd.Series(values.take(rest), start + rest, dtype="str"))
                )
        return ColumnData(
            numbers, {column: pd.concat(values) for column, values in text.items()}, widths
        )

    def _read_regular_rows(
        self, rows: range, request: ColumnRequest
    ) -> tuple[dict[int, pa.Array], int] | None:
        """Parse rows of equal width whose numeric cells are plain numbers; None for other rows."""
        width, columns = self.count_cells(rows[0]), request.numeric | request.labels
        is_possible = max(columns) < width <= MAX_COLUMNS_IN_USE and self.delimiter != SPACES
        if not is_possible or request.mark is None:
            return None
        types = {str(column): pa.null() for column in range(request.width, width)}
        types |= {str(c): pa.float64() if c in request.numeric else pa.string() for c in columns}
        point = "," if request.mark == "comma" else "."
        try:
            table = csv.read_csv(
                pa.py_buffer(self._bytes)[self._starts[rows[0] - 1] : self._starts[rows[-1]]],
                csv.ReadOptions(column_names=list(map(str, range(width))), block_size=_BLOCK_BYTES),
                csv.ParseOptions(delimiter=self.delimiter),
                csv.ConvertOptions(
                    include_columns=list(types),
                    column_types=types,
                    null_values=_MISSING,
                    decimal_point=point,
                ),
            )
        except pa.ArrowInvalid:
            return None
        cells = {column: table[str(column)] for column in columns}
        return (cells, request.width) if len(table) == len(rows) else None

    def _read_irregular_rows(
        self, rows: range, request: ColumnRequest
    ) -> tuple[dict[int, pa.Array], RowIndices]:
        """Split any rows into text. Python splits those with a delimiter or quote inside quotes."""
        starts, delimiter = self._starts[rows[0] - 1 : rows[-1] + 1], self.delimiter
        buffers = pa.py_buffer(starts), pa.py_buffer(self._bytes)
        raw_lines = pa.LargeStringArray.from_buffers(len(rows), *buffers)
        lines = pc.ascii_rtrim(raw_lines, f"{delimiter} \t\n")
        if delimiter == SPACES:
            split, gaps = pc.ascii_split_whitespace(pc.ascii_ltrim_whitespace(lines)), -1
        else:
            split = pc.split_pattern(lines, delimiter)
            gaps = pc.count_substring(raw_lines, delimiter).to_numpy()
        if self._bytes.find(b'"', starts[0], starts[-1]) >= 0:
            inside = rf'^(?:[^"]*"[^"]*")*[^"]*"[^"]*(?:[{delimiter}]|"")'
            quoted_rows = np.flatnonzero(pc.match_substring_regex(lines, inside))
            order = np.arange(len(rows))
            order[quoted_rows] = len(rows) + np.arange(len(quoted_rows))
            python_cells = pa.array(
                [self.get_cells(rows[index]) for index in quoted_rows], split.type
            )
            split = pa.concat_arrays([split, python_cells]).take(order)
        offsets = split.offsets.to_numpy()
        counts = np.diff(offsets) * (pc.binary_length(lines).to_numpy() > 0)
        cells = {
            column: split.values.take(pa.array(offsets[:-1] + column, mask=counts <= column))
            for column in request.numeric | request.labels
        }
        return cells, np.where(counts, np.maximum(counts, np.minimum(gaps + 1, request.width)), 0)


def get_cell(cells: Sequence[str], column: int) -> str:
    """Return the cell at ``column``, or "" if the row is shorter."""
    return cells[column] if column < len(cells) else ""


def _drop_blank_cells(cells: pd.Series) -> pd.Series:
    text = cells.dropna().astype("str").str.strip()
    return text[text != ""]


def _parse_plain_numbers(cells: pa.Array, mark: str | None) -> Array:
    """Parse the cells that are plain numbers under the decimal ``mark``; NaN for the others."""
    if mark == "point":  # most often the others are words, which sort before or after any number
        is_plain = pc.and_(pc.greater(cells, "+"), pc.less(cells, ":"))
        with suppress(pa.ArrowInvalid):
            return np.asarray(pc.if_else(is_plain, cells, None).cast(pa.float64()))
    decimals = {"point": r"(\.\d*)?", "comma": r"(,\d*)?"}.get(mark or "", "")
    is_plain = pc.match_substring_regex(cells, rf"^[-+]?\d+{decimals}([eE][-+]?\d\d?)?$")
    plain = pc.replace_substring(pc.if_else(is_plain, cells, None), ",", ".")
    return np.asarray(plain.cast(pa.float64()))


def _fold_quoted_line_breaks(content: bytes) -> bytes:
    """Fold any line break inside a quoted cell into a space."""
    quoted = content[: content.rfind(b'"') + 1]
    unpaired = quoted.translate(None, _NOT_QUOTE_OR_NEWLINE).replace(b'""', b"")
    if b'"' not in unpaired:
        return content
    last_line = unpaired.count(b"\n", 0, unpaired.rindex(b'"'))
    *leading_lines, rest = (content + b"\n").split(b"\n", last_line + 1)
    folded = _QUOTED_CELL.sub(
        lambda cell: cell[0].replace("\n", " "), b"\n".join(leading_lines).decode()
    )
    return folded.encode() + b"\n" + rest


def _find_line_offsets(location: str, content: bytes) -> RowIndices:
    """Return the offset at which each line starts, and that at which the last one ends."""
    byte_values, chunk_size = np.frombuffer(content, np.uint8)[:-1], 1 << 18
    starts, count = [np.zeros(1, int)], 0
    for offset in range(0, len(byte_values), chunk_size):
        starts.append(
            offset + 1 + np.flatnonzero(byte_values[offset : offset + chunk_size] == ord("\n"))
        )
        if (count := count + len(starts[-1])) > 2 * MAX_ROWS + 10_000:  # room for blank lines
            raise make_size_limit_error(location, MAX_ROWS, "rows")
    bounds = np.concatenate([*starts, [len(content)]])
    if np.diff(bounds).max() > _MAX_LINE_LENGTH:
        raise make_size_limit_error(location, _MAX_LINE_LENGTH, "characters in a line")
    return bounds
