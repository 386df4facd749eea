"""Locate the table of readings in a grid of cells.

The table is the longest run of numeric rows under a header that names a load or a unit.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from patchload.io import cells
from patchload.io.grids import SPACES, Array, CellGrid, Grid, get_cell
from patchload.io.load_records import headers
from patchload.io.load_records.cleaning import find_error_codes
from patchload.io.load_records.headers import (
    CellKind,
    NamePattern,
    RecordHeader,
    classify_cell,
    parse_header,
)
from patchload.io.messages import Messages
from patchload.schema.units import get_dimension, is_same_unit
from patchload.utils.errors import InputError

SAMPLED_ROWS = 400
_SEARCH_ROW_COUNTS = (SAMPLED_ROWS, 5000)
"""A short look finds nearly every table; the long one is for a very long preamble."""
_MAX_CANDIDATE_RUNS = 5
_MAX_RESHAPED_CHANNELS, _MAX_RESHAPED_ROWS = 100, 50_000
MIN_READINGS = 5
_QUANTITY = re.compile(r"([+\-−]?[\d.,]*\d(?:[eE][+-]?\d+)?) ?((?:[^\W\d]|[%‰°])\S*)")


@dataclass(frozen=True)
class RowShape:
    """The columns that hold numbers in a run of readings."""

    numeric: list[int]
    first: int
    """The first column of numbers or timestamps. A word there marks a remark."""

    def matches_row(self, row: list[str]) -> bool:
        """Return True if ``row`` has numbers in the columns where a reading has them."""
        kinds = [classify_cell(get_cell(row, column)) for column in self.numeric]
        has_words = classify_cell(get_cell(row, self.first)) is CellKind.WORD
        return not has_words and kinds.count(CellKind.NUMBER) >= max(kinds.count(CellKind.WORD), 1)


@dataclass(frozen=True)
class RecordLayout:
    """The location of the header and the readings in a grid. Row numbers start at 1."""

    grid: Grid
    shape: RowShape
    record_header: RecordHeader
    first_row: int
    preamble: list[list[str]]
    """The cells of every row before the first reading."""
    first_readings: list[list[str]]

    @classmethod
    def from_header(cls, record_header: RecordHeader, grid: Grid) -> RecordLayout:
        """Return the layout of a ``grid`` that holds only readings and no header."""
        rows = get_first_rows(grid, SAMPLED_ROWS)
        return cls(
            grid,
            infer_row_shape(rows) or RowShape(list(range(record_header.width)), 0),
            record_header,
            1,
            [],
            rows,
        )

    @property
    def remarks_above(self) -> list[int]:
        """The rows of the preamble that are neither blank nor the header."""
        header = (self.record_header.row, self.record_header.units_row)
        return [n for n, row in enumerate(self.preamble, 1) if row and n not in header]

    def get_first_cells(self, column: int) -> list[str]:
        """Return the cells of ``column`` in the first readings."""
        return [get_cell(row, column) for row in self.first_readings]

    @cached_property
    def sample(self) -> dict[int, list[str]]:
        """Readings from the whole length of the table, by row number."""
        last = self.grid.count
        spread = np.linspace(self.first_row, last, SAMPLED_ROWS).astype(int).tolist()
        numbers = sorted({*spread, *range(max(last - 10, self.first_row), last)})
        return {n: row for n in numbers if self.shape.matches_row(row := self.grid.get_cells(n))}

    def detect_decimal_mark(self, columns: list[int]) -> str | None:
        """Return the decimal mark of ``columns`` or, failing that, of all numeric columns."""
        sample = list(self.sample.values())
        rows = [*self.first_readings[:20], *sample[:: len(sample) // 80 + 1], *sample[-10:]]
        for candidate_columns in (columns, self.shape.numeric):
            raw_cells = {get_cell(row, column) for row in rows for column in candidate_columns}
            if mark := cells.detect_decimal_mark(raw_cells, self.grid.delimiter):
                return mark
        return None

    def get_sampled_values(self, column: int) -> Array:
        """Return the numbers of ``column`` in the sample, with NaN for error codes and text."""
        mark = self.detect_decimal_mark([column]) or "point"
        raw_cells = (get_cell(row, column) for row in self.sample.values())
        values = np.array(
            [float(cells.parse_number_candidates(cell).get(mark, "nan")) for cell in raw_cells]
        )
        present = np.flatnonzero(~np.isnan(values))
        values[present[find_error_codes(values[present])]] = np.nan
        return values

    def is_ramp(self, column: int) -> bool:
        """Return True if ``column`` is linear in the row number, as a clock or a command is."""
        values, rows = self.get_sampled_values(column), np.array(list(self.sample))
        values, rows = values[~np.isnan(values)], rows[~np.isnan(values)]
        if len(values) < 3:
            return True
        line = np.interp(rows, rows[[0, -1]], values[[0, -1]])
        return bool(np.abs(values - line).max() <= 0.01 * np.ptp(values))


def find_layout(grid: Grid, least_numbers: int = 2) -> RecordLayout | None:
    """Return the best layout for the first rows of ``grid``, or None if they hold no readings.

    A row that contains words counts as a reading if it also has ``least_numbers`` numbers.
    """
    for count in _SEARCH_ROW_COUNTS:
        found = (
            _find_layout_in_rows(split, count, least_numbers)
            for split in grid.split_by_delimiters(count)
        )
        best = max(filter(None, found), key=_score_layout, default=None)
        if grid.count < count or (best and len(best.first_readings) > count / 4):
            break
    return best


def _score_layout(layout: RecordLayout) -> tuple[bool, bool, bool, float]:
    """Return a sort key that prefers a named quantity, a header, a delimiter and more numbers."""
    kinds = [classify_cell(cell) for row in layout.first_readings for cell in row]
    numbers = kinds.count(CellKind.NUMBER) - kinds.count(CellKind.WORD) / 2
    named = layout.record_header.has_quantity and len(layout.first_readings) > 2
    return (
        named,
        layout.record_header.row > 0 and numbers > 0,
        layout.grid.delimiter != SPACES,
        numbers,
    )


def get_first_rows(grid: Grid, count: int) -> list[list[str]]:
    """Return the cells of the first ``count`` rows of ``grid``."""
    return [grid.get_cells(row) for row in range(1, min(count, grid.count) + 1)]


def _find_layout_in_rows(grid: Grid, count: int, least_numbers: int) -> RecordLayout | None:
    """Return the longest numeric run in the first ``count`` rows that has a named load."""
    rows = get_first_rows(grid, count)
    if sum(len(row) > cells.MAX_COLUMNS_IN_USE for row in rows) > 1:
        raise cells.make_size_limit_error(grid.location, cells.MAX_COLUMNS_IN_USE, "columns")

    def has_numbers(index: int) -> bool:
        kinds = [classify_cell(cell) for cell in rows[index]]
        return kinds.count(CellKind.NUMBER) >= (least_numbers if CellKind.WORD in kinds else 1)

    filled = [index for index, row in enumerate(rows) if row]
    runs = [list(run) for numeric, run in groupby(filled, has_numbers) if numeric]
    runs = sorted(runs, key=len, reverse=True)[:_MAX_CANDIDATE_RUNS]
    layouts = [layout for run in runs if (layout := _build_layout(run, rows, grid))]
    named = [layout for layout in layouts if layout.record_header.has_quantity]
    return next(iter(named or layouts), None)


def _build_layout(run: list[int], rows: list[list[str]], grid: Grid) -> RecordLayout | None:
    """Return the layout of the table that contains the row indices ``run``, or None."""
    if (shape := infer_row_shape([rows[index] for index in run])) is None:
        return None
    fitting = [shape.matches_row(row) for row in rows]
    if (start := next((index for index in run if fitting[index]), None)) is None:
        return None
    record_header = headers.find_record_header(grid, start + 1, fitting, shape.numeric)
    first = (
        _find_first_reading(rows, fitting, record_header.last_row, shape)
        if record_header
        else start
    )
    readings = [row for row, fits in zip(rows[first:], fitting[first:], strict=True) if fits]
    if record_header is None:
        width = max(map(len, readings))
        record_header = RecordHeader(
            [f"column {column + 1}" for column in range(width)], [], width=width
        )
    return RecordLayout(grid, shape, record_header, first + 1, rows[:first], readings)


def infer_row_shape(rows: list[list[str]]) -> RowShape | None:
    """Return the columns that mostly hold numbers in ``rows``, or None if there are none."""
    numeric, stamped = [], []
    for column in range(sorted(map(len, rows))[len(rows) * 9 // 10]):
        kinds = [classify_cell(get_cell(row, column)) for row in rows]
        if kinds.count(CellKind.NUMBER) > kinds.count(CellKind.WORD) + kinds.count(
            CellKind.TIMESTAMP
        ):
            numeric.append(column)
        elif kinds.count(CellKind.TIMESTAMP) > len(rows) / 2:
            stamped.append(column)
    return RowShape(numeric, min(numeric + stamped)) if numeric else None


def _find_first_reading(
    rows: list[list[str]], fitting: list[bool], after: int, shape: RowShape
) -> int:
    """Return the index of the first reading below a header that ends before the index ``after``.

    Some loggers describe their channels below the header, and a line of that description may be all
    numbers. A description ends in a blank line, or in a line with a word for every channel. Numeric
    rows above such a line are kept if the readings below it continue them.
    """
    has_words = [
        all(classify_cell(get_cell(row, c)) is CellKind.WORD for c in shape.numeric) for row in rows
    ]
    header_end = after
    blank = next((index for index in range(after, len(rows)) if not rows[index]), after)
    is_mostly_words = sum(fitting[after:blank]) < min((blank - after) / 2, sum(fitting[blank:]))
    start = after = blank if is_mostly_words and any(has_words[after:blank]) else after
    for index in (i for i in range(after, len(rows)) if has_words[i] and any(fitting[i:])):
        numbers = sum(fitting[start:index])
        if numbers > 2 or (numbers and rows[index] in rows[:after]):  # those were readings
            break
        start = index + 1
    first = fitting.index(True, start)
    later = [row for row, fits in zip(rows[first:], fitting[first:], strict=True) if fits]
    for index in reversed(range(header_end, first)):
        if fitting[index]:
            if not _is_preceding_reading(rows[index], later, shape):
                break
            first, later = index, [rows[index], *later]
    above = rows[first - 1]  # the first reading may have a word in place of its step number
    return first - (len(above) > 2 and NamePattern.ZERO_READING.is_in(get_cell(above, shape.first)))


def _is_preceding_reading(row: list[str], later: list[list[str]], shape: RowShape) -> bool:
    """Return True if ``row`` is the reading before ``later`` rather than a logger's settings.

    In every column, the step from ``row`` must be of the size of the steps that follow it, or
    small beside the column's range.
    """
    for column in shape.numeric:
        candidates = (cells.parse_number_candidates(get_cell(r, column)) for r in (row, *later))
        values = np.array([float(c.get("point") or c.get("comma") or "nan") for c in candidates])
        first, following = values[0], values[1:][~np.isnan(values[1:])]
        if len(following) < 2:
            continue
        next_step = np.abs(np.diff(following[:4])).max()
        if abs(following[0] - first) > max(3 * next_step, 0.1 * np.ptp(following)):
            return False
    return True


def reshape_grid(grid: Grid, messages: Messages) -> Grid:
    """Transpose a grid with one channel to a row, or move units from its cells to its header.

    Any other ``grid`` is returned unchanged.
    """
    if grid.count > _MAX_RESHAPED_ROWS:
        return grid
    for split in grid.split_by_delimiters(_MAX_RESHAPED_CHANNELS):
        if split.delimiter == SPACES:
            continue
        head = get_first_rows(split, _MAX_RESHAPED_CHANNELS)
        if grid.count == len(head) and (channels := _find_transposed_channels(head)):
            messages.notes.append("Each row is a channel, so a row named below is a column.")
            rows = [[get_cell(row, c) for row in channels] for c in range(max(map(len, channels)))]
        elif found := _find_cell_units(head):
            rows = get_first_rows(split, grid.count)
            for column, unit in found.items():
                _move_unit_to_header(rows, column, unit, grid.location)
        else:
            continue
        return CellGrid(grid.location, dict(enumerate(rows, 1)), grid.sheet, split.delimiter)
    return grid


def _find_transposed_channels(rows: list[list[str]]) -> list[list[str]]:
    """Return the numeric rows if each begins with a distinct name and one is a load, or else []."""
    found = [
        row for row in rows if list(map(classify_cell, row)).count(CellKind.NUMBER) >= MIN_READINGS
    ]
    titles = [row[0] for row in found]
    if len(set(titles)) < max(len(titles), 2) or any(
        classify_cell(t) is not CellKind.WORD for t in titles
    ):
        return []
    parsed = [parse_header(title) for title in titles]
    is_load = any(headers.is_load_name(h.name) and (h.unit or len(h.name) > 2) for h in parsed)
    return found if is_load else []


def _split_quantity(cell: str) -> tuple[str, str]:
    """Split ``100 kN`` into ``("100", "kN")``. Any other cell gets a blank unit."""
    if isinstance(cell, cells.NumericCellWithUnit):
        return cell, cell.unit
    found = _QUANTITY.fullmatch(cell)
    return (found[1], found[2]) if found and get_dimension(found[2]) else (cell, "")


def _find_cell_units(rows: list[list[str]]) -> dict[int, str]:
    """Return the unit that most cells of a column repeat, by column index."""
    counts = Counter((c, _split_quantity(cell)[1]) for row in rows for c, cell in enumerate(row))
    least = max(sum(map(bool, rows)) / 2, MIN_READINGS - 1)
    return {column: unit for (column, unit), count in counts.items() if unit and count > least}


def _move_unit_to_header(rows: list[list[str]], column: int, unit: str, location: str) -> None:
    """Move ``unit`` from the cells of ``column`` to its header, in place.

    A cell in another unit is left unchanged, so that parsing it fails later.
    """
    cut = [_split_quantity(get_cell(row, column)) for row in rows]
    first = next(index for index, (_, cell_unit) in enumerate(cut) if cell_unit == unit)
    above = (
        index for index in reversed(range(first)) if classify_cell(cut[index][0]) is CellKind.WORD
    )
    if (header := next(above, None)) is None:
        return
    title = rows[header][column]
    is_unit_row = get_dimension(title) in ("force", "length")
    stated = parse_header(title).unit or (title if is_unit_row else "")
    if not stated:
        rows[header][column] = f"{title} ({unit})"
    elif not is_same_unit(stated, unit):
        raise InputError(
            f'{location}, row {first + 1}, column "{title}": the header says {stated}, but the '
            "cells "
            f"{unit}. Correct the header."
        )
    for row, (number, cell_unit) in zip(rows, cut, strict=True):
        if cell_unit == unit:
            row[column] = number
