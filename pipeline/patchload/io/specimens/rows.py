"""Reduce the rows under the header to one complete row for each specimen."""

import re
from enum import Enum
from itertools import compress, count

import numpy as np
import pandas as pd

from patchload.io.cells import (
    FOOTNOTE_MARK,
    MAX_COLUMNS_IN_USE,
    MAX_TEXT_CELLS,
    Sheet,
    has_only_plain_numbers,
    is_ditto,
    is_numeric_cell,
    make_size_limit_error,
)
from patchload.io.messages import Messages, ReadOptions, capitalize_first, format_truncated_list
from patchload.io.specimens import groups
from patchload.io.specimens.categories import is_choice
from patchload.io.specimens.footnotes import find_named_rows
from patchload.io.specimens.headers import Header, normalize_name
from patchload.io.specimens.layout import (
    TableLayout,
    count_recognized_headers,
    is_unit_row,
    read_headers,
)
from patchload.io.specimens.remarks import classify_remark
from patchload.io.specimens.table import ColumnRoles, SpecimenTable
from patchload.utils.errors import InputError

_HEADING = "heading"
"""What ``--column`` calls the headings between the rows."""
_REMARK_PATTERN = re.compile(
    rf"(?:notes?\b|nb\b|remarks?\b|[#%]|--|{FOOTNOTE_MARK}).*|.*[:=]", re.I | re.S
)
_RULED_LINE = re.compile(r"[-=_:+\s]{3,}|\\\w*(?:line|rule)")
_MAX_ID_WORDS = 3
_MIN_NUMBERED_COLUMNS = 4
_MIN_HEADERS = 3


class RowType(Enum):
    """The type of a row under the header."""

    SPECIMEN = "specimen"
    REMARK = "remark"
    INCOMPLETE = "an id and some words, after the last specimen"
    HEADING = "a lone text at the left, which may head the specimens under it"
    LABEL = "a lone text in a column of labels"
    OTHER_HEADER = "the header or the units of a second table"


def build_table(layout: TableLayout, options: ReadOptions, messages: Messages) -> SpecimenTable:
    """Return every row after the header, in the columns that have a title or a value."""
    sheet = layout.sheet
    titles, headers = read_headers(sheet, layout.label_rows, messages)
    numbers = [
        n for n in sheet.rows if n > layout.header_rows[-1] and n != layout.trailing_unit_row
    ]
    used = set(compress(count(), titles))
    for number in numbers:
        used.update(compress(count(), sheet.rows[number]))
    if len(used) > MAX_COLUMNS_IN_USE:
        raise make_size_limit_error(sheet.location, MAX_COLUMNS_IN_USE, "columns in use")
    if len(used) * len(numbers) > MAX_TEXT_CELLS:
        raise make_size_limit_error(sheet.location, MAX_TEXT_CELLS, "cells")
    columns = sorted(used)
    rows = [_extract_row(sheet, number, columns, len(titles)) for number in numbers]
    cells = pd.DataFrame(rows, numbers, columns, dtype=object)
    table = SpecimenTable(
        sheet.location, {}, {}, cells, sheet.delimiter, sheet.is_transposed, messages
    )
    title_rows = (sheet.rows[number] for number in layout.rows_above)
    table.context.title = [sheet.name, *(", ".join(filter(None, row)) for row in title_rows)]
    for column in columns:
        is_titled = column < len(titles) and titles[column]
        table.titles[column] = titles[column] if is_titled else table.format_column_position(column)
        table.headers[column] = headers[column] if is_titled else Header("", None)
    if _HEADING in options.columns and not table.find_columns(_HEADING):
        table.add_column(_HEADING, [""] * len(numbers))
    return table


def _extract_row(sheet: Sheet, number: int, columns: list[int], width: int) -> list[str]:
    """Return a row's cells. A merged value fills its range, unless it is a line of text."""
    row = sheet.rows[number]
    if merges := sheet.get_row_merges(number):
        first, *others = filter(None, row)
        spans_columns = any(merge.top == number and merge.right > merge.left for merge in merges)
        if others or is_numeric_cell(first) or not spans_columns:
            row = sheet.expand_row(number, width)
    length = len(row)
    if length == len(columns) == columns[-1] + 1:
        return row
    return [row[column] if column < length else "" for column in columns]


def keep_specimen_rows(table: SpecimenTable, layout: TableLayout, roles: ColumnRoles) -> None:
    """Leave one complete row for each specimen in ``table``, and a note for every other row."""
    row_types = _RowClassifier(table, layout, roles).classify_other_rows()
    others, table.cells = table.cells.loc[list(row_types)], table.cells.drop(index=list(row_types))
    worded_columns = [
        c for c in table.titles if not has_only_plain_numbers(table.cells[c].tolist())
    ]
    if statistics := groups.find_summary_rows(table, roles, worded_columns):
        table.cells = table.cells.drop(index=statistics)
    if table.cells.empty:
        header = table.locate(row=layout.header_rows[0])
        raise InputError(f"{header}: there is a header, but no rows under it.")
    if rows := [row for row, row_type in row_types.items() if row_type is RowType.OTHER_HEADER]:
        raise InputError(
            f"{table.locate(row=rows[0])}: starts a second table, with other headers or units than "
            "the first. Give both the same header, or move one to a file of its own."
        )
    titled = [c for c, title in table.titles.items() if title != table.format_column_position(c)]
    untitled = table.titles.keys() - titled - {*roles.known}
    table.drop_columns([column for column in untitled if not any(table.cells[column])])
    if layout.sheet.delimiter and not table.is_transposed:
        _check_widths(table, layout, titled, roles)
    _report_formatting(table, layout.sheet, roles)
    labels = _move_labels_down(
        table, others.loc[[r for r in row_types if row_types[r] is RowType.LABEL]]
    )
    groups.expand_ditto_marks(table, roles, [c for c in worded_columns if c in table.titles])
    groups.forward_fill_labels(table, roles, labels.values())
    headings = [
        r for r in row_types if row_types[r] is RowType.HEADING and r < table.cells.index[-1]
    ]
    if headings and not _use_headings(table, others.loc[headings], roles):
        headings = []
    header_rows = [layout.sheet.rows[number] for number in layout.header_rows]
    for row in sorted({*row_types, *statistics} - {*labels, *headings}):
        texts = layout.sheet.rows[row]
        if row in row_types and texts not in header_rows:
            table.context.remarks.append(", ".join(filter(None, texts)))
        cause = "is not data" if row in row_types else "sums up others"
        if row_types.get(row) is RowType.INCOMPLETE:
            cause = "has an id but no dimensions"
        text = " ".join(filter(None, texts))[:70]
        table.add_note(
            f"{capitalize_first(table.format_rows([row]))} {cause}, and was left out: {text!r}."
        )


class _RowClassifier:
    """Separates the specimens from the other rows. A row that is in doubt is a specimen."""

    def __init__(self, table: SpecimenTable, layout: TableLayout, roles: ColumnRoles) -> None:
        self.table, self.roles, self.rows = table, roles, layout.sheet.rows
        self.header_rows = [_normalize_row(self.rows[number]) for number in layout.header_rows]
        self.key_columns = [
            roles.find_column(name) for name in ("specimen_id", "load_case", "section")
        ]
        self.id_column = self.key_columns[0]

    def classify_other_rows(self) -> dict[int, RowType]:
        """Return the type of each row that is not a specimen, by row number."""
        cells, row_types = self.table.cells, {}
        counts = np.zeros(len(cells), int)
        for column in self.roles.quantities:
            if not len(undecided := np.flatnonzero(counts < 2)):
                break
            texts = cells[column].to_numpy()[undecided]
            if has_only_plain_numbers(texts.tolist()):
                counts[undecided] += texts != ""
            else:
                is_value = {text: is_numeric_cell(text) or is_ditto(text) for text in set(texts)}
                counts[undecided] += np.array([is_value[text] for text in texts], dtype=int)
        number_counts = pd.Series(counts, cells.index)
        is_undecided = (number_counts < 2) | (number_counts.index == number_counts.index.min())
        last_specimen = max(number_counts.index[~is_undecided][-1:], default=-1)
        for number, row in reversed(cells[is_undecided].to_dict("index").items()):
            row_types[number] = self._classify_row(
                number, row, number_counts[number], number > last_specimen
            )
            if row_types[number] is RowType.SPECIMEN:
                last_specimen = max(last_specimen, number)
        return {
            number: row_type
            for number, row_type in sorted(row_types.items())
            if row_type is not RowType.SPECIMEN
        }

    def _classify_row(
        self, number: int, row: dict[int, str], number_counts: int, is_trailing: bool
    ) -> RowType:
        """Classify a row by its cells. If ``is_trailing``, no specimen follows it."""
        texts = [text for text in row.values() if text]
        if _normalize_row(self.rows[number]) in self.header_rows or _is_decoration(texts):
            return RowType.REMARK
        if number_counts > 1:
            return RowType.SPECIMEN
        if len(texts) == 1 and not number_counts:
            return self._classify_single_cell(number, row, is_trailing)
        name, case, section = ("" if column is None else row[column] for column in self.key_columns)
        has_id, has_case = _resembles_id(name), is_choice(case, "load_case")
        has_section = (has_id or has_case) and _resembles_id(section)
        if (has_case and number_counts) or (has_section and not self._is_header(row)):
            return RowType.SPECIMEN
        if not number_counts and not is_trailing and self._is_header(row):
            return RowType.OTHER_HEADER
        if _REMARK_PATTERN.fullmatch(texts[0]) or not any(row[c] for c in self.roles.known):
            return RowType.REMARK
        is_prose = any(" " in text or text.endswith(":") for text in texts)
        if not is_trailing or not is_prose or (has_id and number_counts):
            return RowType.SPECIMEN
        return RowType.INCOMPLETE if has_id and re.search(r"\d", name) else RowType.REMARK

    def _classify_single_cell(self, number: int, row: dict[int, str], is_trailing: bool) -> RowType:
        column, text = next((column, text) for column, text in row.items() if text)
        follows_row = number - 1 in self.rows
        is_bare_id = " " not in text and any(map(str.isdigit, text))
        if _REMARK_PATTERN.fullmatch(text) and (is_trailing or not text.endswith(":")):
            return RowType.REMARK
        if column == self.id_column and is_bare_id and (follows_row or not is_trailing):
            return RowType.SPECIMEN
        if is_trailing:
            return RowType.REMARK
        if column in self.roles.find_columns(groups.GROUP_LABELS):
            return RowType.LABEL
        return RowType.HEADING if column in (min(row), self.id_column) else RowType.REMARK

    def _is_header(self, row: dict[int, str]) -> bool:
        texts = list(row.values())
        is_unit_header = any(row[column] for column in self.roles.quantities) and is_unit_row(texts)
        return is_unit_header or count_recognized_headers(texts, {}) >= _MIN_HEADERS


def _normalize_row(row: list[str]) -> str:
    return "\t".join(map(normalize_name, row)).rstrip("\t")


def _resembles_id(text: str) -> bool:
    """Return True for text such as "G5", "Girder 5" or "Girder B", but not "Gauge length"."""
    words = text.split()
    if not 0 < len(words) <= _MAX_ID_WORDS or text.endswith(":"):
        return False
    return len(words) == 1 or len(words[-1]) == 1 or any(map(str.isdigit, text))


def _is_decoration(texts: list[str]) -> bool:
    """Return True for a ruled line, or a journal's column numbers (1), (2), (3)."""
    if all(map(_RULED_LINE.fullmatch, texts)):
        return True
    expected_numbers = [str(number + 1) for number in range(len(texts))]
    # A spreadsheet takes "(1)" for an accountant's -1.
    return (
        len(texts) >= _MIN_NUMBERED_COLUMNS
        and [t.strip("()[]-") for t in texts] == expected_numbers
    )


def _move_labels_down(table: SpecimenTable, labels: pd.DataFrame) -> dict[int, int]:
    """Copy each label that has a row to itself to the next specimen, and return its column."""
    cells, moved = table.cells, {}
    for row, texts in labels[::-1].iterrows():
        column = (texts != "").idxmax()
        position = cells.index.searchsorted(row)
        if position < len(cells) and not cells.at[cells.index[position], column]:
            cells.at[cells.index[position], column] = texts[column]
            moved[row] = column
    return moved


def _use_headings(table: SpecimenTable, rows: pd.DataFrame, roles: ColumnRoles) -> bool:
    """Turn headings between the rows into a column, and return True if they were used."""
    headings = rows.apply(lambda texts: next(filter(None, texts)).rstrip(":"), axis=1)
    row_headings = headings.reindex(table.cells.index, method="ffill").fillna("").astype(object)
    last = max(table.titles)
    if table.titles[last] == _HEADING and not any(table.cells[last]):
        table.cells[last] = row_headings
        return True
    texts, covers_all_rows = (
        format_truncated_list(map(repr, headings)),
        rows.index[0] < table.cells.index[0],
    )
    are_load_cases = all(is_choice(text, "load_case") for text in headings)
    if covers_all_rows and are_load_cases and roles.find_column("load_case") is None:
        table.add_note(f"Read the headings {texts} as the load cases of the rows after them.")
        table.add_column("load_case", row_headings)
        return True
    has_groups = roles.find_columns(("programme", "laboratory"))
    id_column = roles.find_column("specimen_id")
    ids = table.cells.get(id_column, pd.Series("", table.cells.index))
    is_informative = any(map(classify_remark, headings)) or (len(rows) > 1 and not has_groups)
    if (
        covers_all_rows
        and is_informative
        and not any(find_named_rows(text, ids) for text in headings)
    ):
        table.add_note(f"Read the headings {texts} as a column {_HEADING} of the rows after them.")
        table.add_column(_HEADING, row_headings)
        return True
    return False


def _check_widths(
    table: SpecimenTable, layout: TableLayout, titled: list[int], roles: ColumnRoles
) -> None:
    """Report each row of a text file whose cell count suggests that its values are shifted."""
    rows, delimiter = layout.sheet.rows, table.delimiter
    width = max(len(rows[number]) for number in layout.label_rows)
    min_width = max((c for c in roles.quantities if c in titled and c < width), default=0) + 1
    for column, title in table.titles.items() if len(rows[table.cells.index[0]]) < width else ():
        if sum(map(title.count, "({[")) > sum(map(title.count, ")}]")):
            table.add_error(
                f"{table.locate(column)}: a {delimiter!r} seems to split this header in two, which "
                "shifts those after it. Put the header in quotation marks."
            )
    for number in table.cells.index.tolist():
        if any(rows[number][width:]):
            table.add_error(
                f"{table.locate(row=number)}: has {len(rows[number])} cells under {width} headers. "
                f"Is there a {delimiter!r} inside a value?"
            )
        elif len(rows[number]) < min_width:
            table.add_ambiguity(
                "blank-cell",
                f"{table.locate(row=number)}: has {len(rows[number])} cells under {width} headers. "
                "The last columns were read as blank. If an earlier cell is missing, insert it.",
            )


def _report_formatting(table: SpecimenTable, sheet: Sheet, roles: ColumnRoles) -> None:
    """Record the merged, hidden and struck-through cells in the specimens' known columns."""
    rows, merged_columns = set(table.cells.index.tolist()), set[int]()
    for merge in sheet.merges:
        if ends := rows & {merge.top, merge.bottom}:
            merged_columns.update(c for c in roles.known if merge.left <= c <= merge.right)
        if len(ends) > 1 and roles.fields.get(merge.left) == ["failure_load_kn"]:
            table.add_ambiguity(
                "unclear-row",
                f"{table.locate(merge.left, merge.top)}: one load is merged over several "
                "specimens, so it counts once for each. If it is their mean, give each its own.",
            )
    if merged_columns:
        titles = table.format_titles(sorted(merged_columns))
        table.add_note(f"Read each merged cell as the value of all that it covers: {titles}.")
    struck_rows = {row for row, column in sheet.struck_cells if column in roles.known}
    table.context.struck_rows = struck_rows & rows
    if hidden_rows := sheet.hidden_rows & rows - struck_rows:
        table.add_ambiguity(
            "unclear-row",
            f"{table.location}, {table.format_rows(hidden_rows)}: hidden, but read like the rest. "
            "Delete or strike through whatever should not count.",
        )
    if hidden_columns := sorted(sheet.hidden_columns.intersection(roles.known)):
        table.add_note(f"Read the hidden {table.format_titles(hidden_columns)} like the rest.")
