"""Parse the rows below a record's header: readings, remarks, and the boundaries between tests."""

import re

import numpy as np
import pandas as pd

from patchload.io.cells import MAX_CELLS, MAX_ROWS, make_size_limit_error, normalize_number
from patchload.io.grids import SPACES, Array, ColumnData, ColumnRequest, Mask, RowIndices, get_cell
from patchload.io.load_records import headers
from patchload.io.load_records.channels import Channel
from patchload.io.load_records.cleaning import UNLOADED_FRACTION
from patchload.io.load_records.headers import (
    CellKind,
    NamePattern,
    classify_cell,
    select_header,
    split_header_row,
)
from patchload.io.load_records.layout import MIN_READINGS, RecordLayout
from patchload.io.messages import Messages, format_row_numbers
from patchload.utils.errors import InputError

_MAX_REMARKS, _MAX_TESTS, _MAX_ERRORS = 30_000, 2000, 20
_NUMBER_PREFIX = r"[-+]?\.?\d"
_LAST_ROWS = 10
"""Among these a total or a mean is looked for under any label."""
_OTHER_TABLE = (
    "left out, as a table with other columns or units. If it is a record too, save it as a file "
    "of its own."
)


class RowParser:
    """Separates readings from all other rows, and reports those. ``channels[0]`` is the load."""

    def __init__(
        self,
        layout: RecordLayout,
        channels: list[Channel],
        specimens: int | None,
        messages: Messages,
    ) -> None:
        self.layout, self.grid, self.messages = layout, layout.grid, messages
        self.channels, self.specimen_column = channels, specimens
        self.remarks: list[int] = []
        """The rows among the readings that are not readings."""
        keys = (row[0] for row in layout.preamble if len(row) > 1)
        self.settings = {key for key in keys if classify_cell(key) is CellKind.WORD}
        """The names in the preamble, which a later block may repeat."""

    def read(self, decimal: str | None) -> tuple[RowIndices, list[Array], pd.Series]:
        """Parse the table with the decimal mark ``decimal``, or with a detected one if it is None.

        Returns:
            The row numbers of the readings; the values of each channel in its own unit, with NaN
            for a missing one; and the text of the specimen column (or first column) by position.
        """
        layout, width = self.layout, self.layout.record_header.width
        if (self.grid.count - layout.first_row) * width > 2 * MAX_CELLS:  # allow for blank rows
            raise make_size_limit_error(self.grid.location, MAX_CELLS, "cells")
        measured = [channel.column for channel in self.channels]
        mark = decimal or layout.detect_decimal_mark(measured)
        label, first = self.specimen_column or 0, layout.shape.first
        numeric = {*measured, *({first} & set(layout.shape.numeric))} - {self.specimen_column}
        table = self.grid.read_columns(
            ColumnRequest(layout.first_row, width, numeric, {0, label, first}, mark)
        )

        kept = self._classify_rows(table)
        if kept.sum() > MAX_ROWS + 1:
            raise make_size_limit_error(self.grid.location, MAX_ROWS, "rows")
        self._report_remarks()
        self._exclude_other_tables(kept)
        self._check_widths(table, kept, max(measured))
        if not kept.any():
            raise InputError(f"{self.grid.location}: there is a header, but no readings under it.")
        columns = [self._parse_channel(table, kept, channel, mark) for channel in self.channels]
        self.messages.raise_errors()
        rows, labels = (
            layout.first_row + np.flatnonzero(kept),
            _select_kept_text(table.text[label], kept),
        )
        if statistics := self._find_statistic_rows(rows, columns, labels):
            kept[rows[statistics] - layout.first_row] = False
            rows, columns = np.delete(rows, statistics), [np.delete(c, statistics) for c in columns]
            labels = _select_kept_text(table.text[label], kept)
        return rows, columns, labels

    def _warn_about_rows(self, rows: list[int] | RowIndices, text: str) -> None:
        if len(rows):
            self.messages.warnings.append(
                f"{self.grid.location}, {format_row_numbers(rows)}: {text}"
            )

    def _get_channel_cells(self, cells: list[str]) -> list[str]:
        return [get_cell(cells, channel.column) for channel in self.channels]

    def _classify_rows(self, table: ColumnData) -> Mask:
        """Return a mask of the rows that are readings, inspecting only the rows that hold text."""
        kept = np.ones(len(table.widths), dtype=bool)
        for column in {self.layout.shape.first, self.channels[0].column} - {self.specimen_column}:
            is_number, text = ~np.isnan(table.numbers[column]), table.text[column]
            is_number[text.index] = text.str.match(_NUMBER_PREFIX)
            kept &= is_number
        if not get_cell(self.layout.first_readings[0], 0):  # a later block puts its settings there
            kept[table.text[0].index[table.text[0].isin(self.settings)]] = False
        filled = np.flatnonzero(table.widths)
        for index in np.flatnonzero(~kept[filled]):
            position, follows_reading = filled[index], not index or kept[filled[index - 1]]
            if cells := self.grid.get_cells(row := int(self.layout.first_row + position)):
                kept[position] = self._is_reading(cells, position == 0, bool(follows_reading))
                self.remarks += [] if kept[position] else [row]
            if len(self.remarks) > _MAX_REMARKS:
                raise make_size_limit_error(
                    self.grid.location, _MAX_REMARKS, "lines that are not readings"
                )
        return kept

    def _is_reading(self, cells: list[str], is_first: bool, follows_reading: bool) -> bool:
        """Return True if ``cells`` are a reading. A labelled one must follow a reading."""
        layout, kinds, label = (
            self.layout,
            list(map(classify_cell, self._get_channel_cells(cells))),
            cells[0],
        )
        if CellKind.NUMBER not in kinds:
            return CellKind.WORD not in kinds and classify_cell(label) is not CellKind.WORD
        is_setting = not is_first and label in self.settings
        if label.startswith(("# ", "% ")) or (is_setting and not layout.first_readings[0][0]):
            return False
        if layout.shape.matches_row(cells):
            return True
        is_key = is_setting or label.endswith(":") or headers.is_specimen_key(label)
        if not is_first and classify_cell(label) is CellKind.WORD and is_key:
            return False
        others = len(kinds) - kinds.count(CellKind.NUMBER)
        is_result = NamePattern.STATISTIC.is_in(label) and (
            others or len(cells) > layout.record_header.width
        )
        return follows_reading and others <= 1 and not is_result

    def _report_remarks(self) -> None:
        """List the skipped rows in a note, and warn of those that resemble readings or a table."""
        layout, above = self.layout, self.layout.remarks_above
        if left_out := above + self.remarks:
            self.messages.notes.append(
                f"Not readings, and left out: {format_row_numbers(left_out)}."
            )
        tabular = [row for row in above if _has_numbers(layout.preamble[row - 1], layout)]
        if len(tabular) >= MIN_READINGS:
            self._warn_about_rows(tabular, _OTHER_TABLE)
        just_above = [
            r for r in above[-1:] if layout.record_header.last_row < r == layout.first_row - 1
        ]
        doubtful = []
        for row in just_above + self.remarks:
            load, *gauges = self._get_channel_cells(cells := self.grid.get_cells(row))
            if headers.is_missing(load) or any(
                classify_cell(cell) is not CellKind.NUMBER for cell in gauges
            ):
                continue
            if classify_cell(load) is not CellKind.NUMBER:
                cause = f"left out, since its load {load!r} is not a number."
                self._warn_about_rows([row], f"{cause} If it is a reading, correct it.")
            elif row in just_above or cells[0] not in self.settings:
                doubtful.append(row)
        cause = "left out for a label, though with a number in every channel."
        self._warn_about_rows(
            doubtful, f"{cause} If that is a reading, write it as the others are."
        )

    def _group_remarks(self, rows: RowIndices) -> dict[int, list[int]]:
        """Return the row numbers of the remarks before each reading, by its position."""
        found: dict[int, list[int]] = {}
        for position, remark in zip(np.searchsorted(rows, self.remarks), self.remarks, strict=True):
            if position < len(rows):
                found.setdefault(int(position), []).append(remark)
        return found

    def _exclude_other_tables(self, kept: Mask) -> None:
        """Clear ``kept`` for the rows that stand under a header with other names or units."""
        table_header, rows = self.layout.record_header, self.layout.first_row + np.flatnonzero(kept)
        is_other, is_other_table = False, np.zeros(len(rows), dtype=bool)
        gaps = self._group_remarks(rows)
        for (start, between), end in zip(gaps.items(), [*gaps, len(rows)][1:], strict=True):
            gap = [split_header_row(self.grid, row, int(rows[start])) for row in between]
            kinds = map(classify_cell, self.grid.get_cells(int(rows[start])))
            numeric = [column for column, kind in enumerate(kinds) if kind is CellKind.NUMBER]
            if table_header.titles in gap and (not table_header.units or table_header.units in gap):
                is_other = False
            elif numeric and (found := select_header(gap, list(range(len(gap))), numeric)):
                differs = found.titles != table_header.titles or found.units not in (
                    [],
                    table_header.units,
                )
                is_other = differs if found.has_quantity else is_other
            is_other_table[start:end] = is_other
        kept[rows[is_other_table] - self.layout.first_row] = False
        self._warn_about_rows(rows[is_other_table], _OTHER_TABLE)

    def _check_widths(self, table: ColumnData, kept: Mask, last_gauge: int) -> None:
        """Refuse a row with more cells than headers, and warn of a row with too few."""
        grid, first_row, width = self.grid, self.layout.first_row, self.layout.record_header.width
        ends_in_remark = NamePattern.REMARK.is_in(
            get_cell(self.layout.record_header.titles, width - 1)
        )
        for row in (first_row + np.flatnonzero(kept & (table.widths > width))).tolist():
            cells = grid.get_cells(row)
            is_remark = ends_in_remark and all(
                classify_cell(c) is CellKind.WORD for c in cells[width - 1 :]
            )
            if len(cells) > width and not is_remark:
                raise InputError(
                    f"{grid.location}, row {row}: has {len(cells)} cells under {width} headers. "
                    f"Is there a {grid.delimiter!r} inside a value?"
                )
        short = np.flatnonzero(kept & (table.widths <= last_gauge))
        is_aligned = grid.delimiter == SPACES  # then any cell may be the missing one
        kept[short] = not is_aligned
        action = "Left out." if is_aligned else "The last were taken as blank."
        self._warn_about_rows(first_row + short, f"too few cells for the headers. {action}")

    def _parse_channel(
        self, table: ColumnData, kept: Mask, channel: Channel, mark: str | None
    ) -> Array:
        """Return the readings of ``channel``. A word gives NaN, and a bad number an error."""
        values, text = table.numbers[channel.column], table.text[channel.column]
        text = text[kept[text.index]]
        codes, distinct = pd.factorize(text)
        converted, is_mark_asked = np.full(len(distinct), np.nan), False
        for code, cell in enumerate(distinct):
            try:
                if not headers.is_missing(cell):
                    converted[code] = float(normalize_number(cell, mark))
            except ValueError as error:
                is_ambiguous, errors = classify_cell(cell) is CellKind.NUMBER, self.messages.errors
                if len(errors) < _MAX_ERRORS and not (is_ambiguous and is_mark_asked):
                    row = self.layout.first_row + text.index[codes == code][0]
                    location = f'{self.grid.location}, row {row}, column "{channel.title}"'
                    errors.append(f"{location}: {error}")
                is_mark_asked |= is_ambiguous
        values[text.index] = converted[codes]
        return values if kept.all() else values[kept]

    def _find_statistic_rows(
        self, rows: RowIndices, columns: list[Array], labels: pd.Series
    ) -> list[int]:
        """Return the positions of labelled rows whose numbers are a total or another statistic."""
        has_specimens, load = self.specimen_column is not None, np.abs(columns[0])
        if not (labelled := _find_single_row_labels(labels, len(rows), has_specimens)):
            return []
        plain = np.delete(np.arange(len(rows)), list(labelled))
        proven, unproven, start = list[int](), list[int](), 0
        for position, label in labelled.items():
            if position - 1 not in labelled:
                block = slice(start, position)
            start, above = position + 1, plain[: np.searchsorted(plain, position)]
            is_last, has_statistic_label = (
                len(plain) - len(above) < _LAST_ROWS,
                NamePattern.STATISTIC.is_in(label),
            )
            spans: list[slice | RowIndices] = [block, above] if is_last else [block]
            # Under a statistic's name at the end of the table, the load alone will do.
            compared_columns = columns[:1] if has_statistic_label and is_last else columns
            if any(
                _is_statistic(compared_columns, position, span, has_statistic_label)
                for span in spans
            ):
                proven.append(position)
            elif has_statistic_label:
                unproven.append(position)
        if proven:
            found = format_row_numbers(rows[proven])
            self.messages.notes.append(f"Statistics of the readings, and left out: {found}.")
        highest = np.nanmax(load[plain], initial=0)
        dropped = [p for p in unproven if has_specimens or load[p] > 1.5 * highest]
        for positions, action in (
            (dropped, "left out"),
            (sorted({*unproven} - {*dropped}), "kept"),
        ):
            cause = "its label suggests a statistic, but the numbers are not one."
            self._warn_about_rows(
                rows[positions], f"{cause} It was {action}. Delete or rename such a row."
            )
        return proven + dropped

    def split_tests(
        self, rows: RowIndices, load: Array, labels: pd.Series
    ) -> dict[str, RowIndices | slice]:
        """Return the positions of each test's readings, by name. A single test has a blank name."""
        if self.specimen_column is None:
            tests = self._split_by_labels(rows, load)
        else:
            tests = self._split_by_column(rows, np.abs(load), labels)
        if len(tests) > _MAX_TESTS:
            raise make_size_limit_error(self.grid.location, _MAX_TESTS, "tests")
        return tests

    def _split_by_column(
        self, rows: RowIndices, load: Array, labels: pd.Series
    ) -> dict[str, RowIndices | slice]:
        """Split the readings by the specimen column, in which a blank means the name above it."""
        is_new = (labels != labels.shift()).to_numpy()
        after_blanks = labels.index[is_new & (np.diff(labels.index, prepend=-1) > 1)]
        if len(ambiguous := after_blanks[load[after_blanks] >= load[after_blanks - 1]]):
            raise InputError(
                f"{self.grid.location}, {format_row_numbers(rows[ambiguous])}: a name follows rows "
                "without one, but the load does not start again, so those rows may belong to it. "
                "Name the specimen in every row."
            )
        codes, found = pd.factorize(labels.reindex(range(len(rows))).ffill().fillna(""))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return dict(zip(found, groups, strict=True))

    def _split_by_labels(self, rows: RowIndices, load: Array) -> dict[str, RowIndices | slice]:
        """Split the readings where a new label stands above a load that starts again from zero."""
        above = self.layout.remarks_above
        first = self.find_keyed_label(above) or self._find_single_cell_label(above)
        starts = {first: 0}
        for position, between in self._group_remarks(rows).items() if first else ():
            new = [row for row in between if self._get_label_cells(row) not in self.layout.preamble]
            label = self.find_keyed_label(between) or self._find_single_cell_label(new)
            if label and label not in starts and position > 0:
                previous = np.abs(load[next(reversed(starts.values())) : position])
                peak = np.nanmax(previous, initial=0)
                if not abs(load[position]) > max(UNLOADED_FRACTION * peak, previous[-1] / 2):
                    starts[label] = position
        if len(starts) == 1:
            return {"": slice(None)}
        ends = [*list(starts.values())[1:], len(load)]
        return {name: slice(starts[name], end) for name, end in zip(starts, ends, strict=True)}

    def find_keyed_label(self, rows: list[int]) -> str:
        """Return the specimen that one of ``rows`` names, as in ``Specimen label,G1``."""
        for cells in map(self._get_label_cells, rows):
            filled = [cell for cell in cells if cell]
            pair = re.split(r"\s*[:=]\s*", filled[0], maxsplit=1) if len(filled) == 1 else filled
            if len(pair) == 2 and headers.is_specimen_key(pair[0].rstrip(": ").rpartition(":")[2]):
                return pair[1]
        return ""

    def _find_single_cell_label(self, rows: list[int]) -> str:
        """Return the last one-cell line of ``rows``, such as ``Girder 1``, but no test stage."""
        for cells in map(self._get_label_cells, reversed(rows)):
            text = "".join(cells).strip("#*:=- ") if sum(map(bool, cells)) == 1 else ""
            is_header = any(headers.is_load_name(w) or w in ("kN", "mm") for w in text.split())
            if text and not NamePattern.STAGE.is_in(text) and not is_header:
                return text
        return ""

    def _get_label_cells(self, row: int) -> list[str]:
        """Return the cells of ``row``. A line that is aligned with spaces is one cell."""
        cells = self.grid.get_cells(row)
        return [" ".join(cells)] if self.grid.delimiter == SPACES else cells


def _has_numbers(cells: list[str], layout: RecordLayout) -> bool:
    is_worded = classify_cell(get_cell(cells, layout.shape.first)) is CellKind.WORD
    return list(map(classify_cell, cells)).count(CellKind.NUMBER) > 1 and not is_worded


def _select_kept_text(text: pd.Series, kept: Mask) -> pd.Series:
    """Return the entries of ``text`` in the ``kept`` rows, indexed by position among those rows."""
    text = text[kept[text.index]]
    return text.set_axis(np.searchsorted(np.flatnonzero(kept), text.index))


def _find_single_row_labels(labels: pd.Series, count: int, has_specimens: bool) -> dict[int, str]:
    """Return, by position, the labels of one row only that name a statistic or are near the end."""
    next_has_one = np.diff(labels.index, append=-1) == 1
    is_repeated = next_has_one & (labels == labels.shift(-1)).to_numpy()
    is_lone = ~is_repeated & ~np.roll(is_repeated, 1)
    if has_specimens:  # a name above blank cells is theirs too
        is_lone &= next_has_one | (labels.index == count - 1)
    lone = labels[is_lone]
    lone = lone[~lone.str.match(_NUMBER_PREFIX)]
    has_statistic_label = lone.str.lower().str.match(NamePattern.STATISTIC.value)
    return dict(lone[has_statistic_label | (lone.index >= count - _LAST_ROWS)].items())


def _is_statistic(
    columns: list[Array], position: int, span: slice | RowIndices, is_named: bool
) -> bool:
    """Return True if the row at ``position`` holds the same statistic of ``span`` in every column.

    Unless ``is_named``, only a sum or a mean is considered.
    """
    matches = []
    for column in columns:
        value, above = column[position], column[span][~np.isnan(column[span])]
        if len(above) < 3 or np.isnan(value):
            return False
        known = [above.sum(), above.mean()]
        if is_named:
            spread = np.array([above.std(), above.std(ddof=1)])
            cov = spread / (above.mean() or np.nan)
            known += [above.max(), above.min(), np.median(above), *spread, *cov, *100 * cov]
        rounding = 0.5 * 10.0 ** -len(f"{value:.10g}".partition(".")[2])
        matches.append(np.isclose(known, value, rtol=1e-4, atol=rounding))
    return bool(np.all(matches, axis=0).any())
