"""Locate a table: its sheet, its orientation and its header rows, whose tiers are merged."""

import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from patchload.io.cells import (
    HEADER_SEARCH_ROWS,
    MAX_HEADER_TIERS,
    MAX_ROWS,
    MAX_TEXT_CELLS,
    MergedRange,
    Sheet,
    is_blank,
    is_number,
    is_numeric_cell,
    make_size_limit_error,
    split_footnote_mark,
    strip_markup,
)
from patchload.io.messages import (
    Messages,
    ReadOptions,
    capitalize_first,
    format_row_numbers,
    format_truncated_list,
)
from patchload.io.specimens import headers
from patchload.io.specimens.headers import (
    Header,
    get_candidate_fields,
    get_group_plate,
    is_calculated,
    is_quantity_header,
    normalize_name,
    parse_column_header,
    resolve_header_candidates,
)
from patchload.schema.units import get_dimension, is_ambiguous_ton, is_same_unit, is_unit
from patchload.utils.errors import InputError

_EXPECTED_HEADERS = (
    "headers such as 'specimen_id', 'tw [mm]' and 'Fyw (ksi)', or --column HEADER=FIELD"
)
_STATED_UNIT = re.compile(r"(?:\bin\s+|\bunits?:\s*|[(\[])(\w[\w/²]+)", re.I)
_MIN_HEADERS = 2
_MIN_SPECIMEN_NUMBERS = 3
_SIMILAR_HEADER_SCORE_RATIO = 0.7
_MAX_TRANSPOSED_HEADER_COLUMNS = 4
"""How far from the left the headers may stand in a table with a specimen in each column."""


@dataclass(frozen=True)
class TableLayout:
    """A sheet with a specimen in each row, and the rows of its header."""

    sheet: Sheet
    header_rows: list[int]
    trailing_unit_row: int | None = None
    """The units, if they follow the specimens, as the last column of a turned table may."""

    @property
    def rows_above(self) -> list[int]:
        """The numbers of the rows before the header."""
        return [n for n in islice(self.sheet.rows, HEADER_SEARCH_ROWS) if n < self.header_rows[0]]

    @property
    def title(self) -> str:
        """The text of the rows before the header."""
        return " ".join(text for n in self.rows_above for text in self.sheet.rows[n] if text)

    @property
    def option(self) -> str:
        """The option that chooses this sheet."""
        return f"--sheet {shlex.quote(self.sheet.name)}"

    @property
    def label_rows(self) -> list[int]:
        """The header rows, followed by any trailing row of units."""
        return [*self.header_rows, *([self.trailing_unit_row] if self.trailing_unit_row else [])]


def count_recognized_headers(row: Sequence[str], overridden: Mapping[str, str]) -> int:
    """Count the distinct cells of ``row`` that name a field or are named by ``--column``."""
    named = {text: parse_column_header(text) for text in set(row) if text}
    return sum(
        text in overridden
        or header.name in overridden
        or (
            bool(resolve_header_candidates(header).fields)
            and not resolve_header_candidates(header).is_tentative
        )
        for text, header in named.items()
    )


def locate_table(
    path: Path, sheets: list[Sheet], options: ReadOptions, messages: Messages
) -> TableLayout:
    """Return the layout of the one table of specimens on ``sheets``."""
    layouts = [layout for sheet in sheets if (layout := _detect_layout(sheet, options.columns))]
    if not layouts:
        raise InputError(f"{path}: no header row was found. Expected {_EXPECTED_HEADERS}.")
    layout = _select_single_table(path, layouts)
    header = layout.header_rows[-1]
    if sum(number > header for number in layout.sheet.rows) > MAX_ROWS:
        raise make_size_limit_error(layout.sheet.location, MAX_ROWS, "rows")
    if len(sheets) > 1:
        names = format_truncated_list(f'"{sheet.name}"' for sheet in sheets)
        messages.notes.append(f'Read the sheet "{layout.sheet.name}", of {names}.')
    for other in layouts:
        if other is not layout and _has_numeric_body(other):
            messages.notes.append(
                f"{other.sheet.location}: {'is hidden, and ' if other.sheet.hidden else ''}seems "
                "to "
                f"hold a table too, which was not read. For that one, give {other.option}."
            )
    if layout.sheet.is_transposed:
        messages.notes.append("Read each column as a specimen, as the headers run down the side.")
    _report_rows_above(layout, messages)
    _compare_units_with_title(layout, options.units, messages)
    return layout


def _select_single_table(path: Path, layouts: list[TableLayout]) -> TableLayout:
    """Return the only table, preferring one with numbers that is visible and not transposed."""
    layouts = [layout for layout in layouts if _has_numeric_body(layout)] or layouts
    layouts = [layout for layout in layouts if not layout.sheet.hidden] or layouts
    layouts = [layout for layout in layouts if not layout.sheet.is_transposed] or layouts
    if len(layouts) > 1:
        options = " or ".join(layout.option for layout in layouts)
        raise InputError(f"{path}: several sheets hold a table. Choose one with {options}.")
    return layouts[0]


def _detect_layout(sheet: Sheet, overridden: Mapping[str, str]) -> TableLayout | None:
    if _is_transposed(sheet):
        sheet = _transpose_sheet(sheet)
    top = dict(islice(sheet.rows.items(), HEADER_SEARCH_ROWS))
    scores = {number: count_recognized_headers(row, overridden) for number, row in top.items()}
    if max(scores.values(), default=0) < _MIN_HEADERS:
        return None
    best = max(scores, key=scores.__getitem__)
    # Of two tables on a sheet, the upper one must not be taken for the title of the lower.
    above = [number for number in top if number < best and _resembles_specimen_row(top[number])]
    earlier = [n for n in top if above and n < above[-1] and not any(map(is_numeric_cell, top[n]))]
    similar = [n for n in earlier if scores[n] >= _SIMILAR_HEADER_SCORE_RATIO * scores[best]]
    best = similar[0] if similar else best
    header_rows = [*_find_tiers_above(sheet, best), best, *_find_tiers_below(sheet, best)]
    return TableLayout(sheet, header_rows, _find_trailing_unit_row(sheet, header_rows))


def _find_trailing_unit_row(sheet: Sheet, header_rows: list[int]) -> int | None:
    """Return the row of units that follows the last specimen of a transposed table, if any."""
    if not sheet.is_transposed or is_unit_row(sheet.rows[header_rows[-1]]):
        return None
    for number, row in reversed(sheet.rows.items()):
        if number <= header_rows[-1] or _resembles_specimen_row(row):
            break
        if sum(map(bool, row)) >= _MIN_HEADERS and is_unit_row(row):
            return number
    return None


def _is_transposed(sheet: Sheet) -> bool:
    top = list(islice(sheet.rows.values(), HEADER_SEARCH_ROWS))
    left = min((next(c for c, text in enumerate(row) if text) for row in top), default=0)
    columns = [
        [row[c] for row in top if c < len(row)]
        for c in range(left, left + _MAX_TRANSPOSED_HEADER_COLUMNS)
    ]
    down, across = (max(map(_count_quantity_headers, lines), default=0) for lines in (columns, top))
    return down >= _MIN_HEADERS and across < min(down, _MIN_SPECIMEN_NUMBERS)


def _count_quantity_headers(texts: list[str]) -> int:
    """Count the cells that name a quantity and cannot be an id, as A and B1 could."""
    quantities = filter(is_quantity_header, map(parse_column_header, set(texts)))
    return sum(bool(header.unit) or sum(map(str.isalpha, header.name)) > 1 for header in quantities)


def _transpose_sheet(sheet: Sheet) -> Sheet:
    """Return ``sheet`` with its rows and columns swapped."""
    transposed = Sheet(sheet.location, sheet.name, delimiter=sheet.delimiter, is_transposed=True)
    columns: dict[int, list[tuple[int, str]]] = {}
    for number, row in sheet.rows.items():
        for column, text in enumerate(row):
            if text:
                columns.setdefault(column, []).append((number - 1, text))
    if sum(cells[-1][0] for cells in columns.values()) > MAX_TEXT_CELLS:
        raise make_size_limit_error(sheet.location, MAX_TEXT_CELLS, "cells")
    for column in sorted(columns):
        transposed.add_cells(column + 1, columns[column])
    transposed.merges = [
        MergedRange(m.left + 1, m.top - 1, m.right + 1, m.bottom - 1) for m in sheet.merges
    ]
    transposed.hidden = sheet.hidden
    transposed.hidden_rows = {column + 1 for column in sheet.hidden_columns}
    transposed.hidden_columns = {number - 1 for number in sheet.hidden_rows}
    transposed.struck_cells = {(column + 1, number - 1) for number, column in sheet.struck_cells}
    return transposed


def _find_tiers_above(sheet: Sheet, header: int) -> list[int]:
    """Return the rows just above ``header`` that describe its columns and are no title."""
    first, names = header, sheet.rows[header]
    for number in range(header - 1, header - 1 - MAX_HEADER_TIERS, -1):
        row = sheet.rows.get(number, [])
        if not row or any(is_numeric_cell(text) or text.endswith(":") for text in row):
            break
        if _is_title(sheet, number, names):
            break
        if is_unit_row(row) or any(
            map(_describes_column, row, names + [""] * len(row), strict=False)
        ):
            first = number
    return list(range(first, header))


def _is_title(sheet: Sheet, number: int, header: list[str]) -> bool:
    """Return True for a single cell at the table's left edge, or prose that commas have split."""
    filled = [column for column, text in enumerate(sheet.rows[number]) if text]
    left = next(column for column, text in enumerate(header) if text)
    texts = [sheet.rows[number][column] for column in filled]
    if len(filled) == 1:
        return filled[0] <= left and len(headers.split_words(texts[0])) > 1
    is_contiguous = filled == list(range(filled[0], filled[-1] + 1)) and filled[0] <= left
    is_short = len(filled) < sum(map(bool, header)) / 2
    return is_contiguous and is_short and not sheet.get_row_merges(number) and " " in texts[0]


def _describes_column(text: str, below: str) -> bool:
    """Return True if ``text`` gives the name, group or unit of the column labelled ``below``."""
    label = parse_column_header(text)
    is_column_name = bool(get_candidate_fields(label)) and not get_candidate_fields(
        parse_column_header(below)
    )
    is_above_letter = (
        text and len(parse_column_header(below).name) == 1 and len(headers.split_words(text)) < 3
    )
    is_group_name = get_group_plate(label.name) or _is_qualifier(label.name) or is_calculated(text)
    qualifies = below and (is_group_name or is_unit(label.unit or text))
    return bool(is_column_name or is_above_letter or qualifies)


def _find_tiers_below(sheet: Sheet, header: int) -> list[int]:
    """Return the rows of symbols under ``header``, and then any row of units."""
    tiers: list[int] = []
    for number in islice((n for n in sheet.rows if n > header), MAX_HEADER_TIERS):
        row = sheet.rows[number]
        if is_unit_row(row):
            return [*tiers, number]
        if any(map(is_numeric_cell, row)) or row == sheet.rows[header] or not _is_symbol_row(row):
            break
        tiers.append(number)
    return tiers


def _is_symbol_row(row: list[str]) -> bool:
    """Return True if two cells are symbols, or words such as "web", "test" and "predicted"."""
    labels = [parse_column_header(text) for text in row if text]
    symbols = sum(
        is_quantity_header(h) or normalize_name(h.name) in headers.PLATE_DEPENDENT_NAMES
        for h in labels
    )
    qualifier_count = sum(
        _is_qualifier(label.name) or is_calculated(label.name) for label in labels
    )
    return symbols + qualifier_count >= _MIN_HEADERS


def _report_rows_above(layout: TableLayout, messages: Messages) -> None:
    sheet, above = layout.sheet, layout.rows_above
    body = (row for number, row in sheet.rows.items() if number > layout.header_rows[-1])
    number_count = max((sum(map(is_numeric_cell, row)) for row in islice(body, 3)), default=0)
    min_count = max(_MIN_SPECIMEN_NUMBERS, number_count - 2)
    if numeric := [n for n in above if sum(map(is_numeric_cell, sheet.rows[n])) >= min_count]:
        messages.add_ambiguity(
            "unclear-row",
            f"{sheet.location}, {format_row_numbers(numeric, sheet.is_transposed)}: the numbers "
            "before the header were left out. If they are specimens, move them after it.",
        )
    if above:
        rows, text = capitalize_first(format_row_numbers(above, sheet.is_transposed)), layout.title
        messages.notes.append(f"{rows}, before the header, left out as a title: {text[:70]!r}.")


def _compare_units_with_title(
    layout: TableLayout, requested_units: Sequence[str], messages: Messages
) -> None:
    """Record an ambiguity if ``--unit`` contradicts a title such as "Loads in kips"."""
    stated = [unit for unit in _STATED_UNIT.findall(layout.title) if is_unit(unit)]
    for unit in filter(is_unit, requested_units):
        similar = [other for other in stated if get_dimension(other) == get_dimension(unit)]
        if similar and not any(
            is_same_unit(other, unit) or is_ambiguous_ton(other) for other in similar
        ):
            messages.add_ambiguity(
                "unit-conflict",
                f"{layout.sheet.location}: the title says {similar[0]}, but columns with no unit "
                "were "
                f"read in {unit}. If the title is right, give --unit {shlex.quote(similar[0])}.",
            )


def _resembles_specimen_row(row: list[str]) -> bool:
    return sum(map(is_numeric_cell, row)) >= _MIN_SPECIMEN_NUMBERS


def _has_numeric_body(layout: TableLayout) -> bool:
    body = (row for number, row in layout.sheet.rows.items() if number > layout.header_rows[-1])
    return any(any(map(is_numeric_cell, row)) for row in islice(body, HEADER_SEARCH_ROWS))


# A header of several tiers: groups above the symbols, and units below them.

_PLATE_INDEPENDENT_FIELDS = {
    "bearing_length_mm",
    "span_mm",
    "failure_load_kn",
    "load_case",
    "specimen_id",
}
_MIN_DESCRIPTION_LENGTH = 6


def is_unit_row(row: list[str]) -> bool:
    """Return True if ``row`` gives the units of the columns."""
    filled = [text for text in row if not is_blank(text)]
    others = [
        text
        for text in filled
        if not (is_unit(_extract_unit_text(text)) or headers.parse_unit_pair(text))
    ]
    # In the row "h, t, b, t" the letter t is a thickness, not a ton.
    symbols = sum(is_quantity_header(parse_column_header(text)) for text in others)
    has_enough_units = len(filled) - len(others) >= min(2, len(filled))
    return has_enough_units and symbols < 2 and not any(map(is_number, filled))


def read_headers(
    sheet: Sheet, header_rows: list[int], messages: Messages
) -> tuple[list[str], list[Header]]:
    """Return each column's title, as messages quote it, and its parsed header."""
    width = max(len(sheet.rows[number]) for number in header_rows)
    last = header_rows[-1]
    has_units = len(header_rows) > 1 and is_unit_row(sheet.rows[last])
    tiers = header_rows[:-1] if has_units else header_rows
    stacks = _collect_header_stacks(sheet, tiers, width)
    if sheet.is_transposed and len(tiers) == 1:
        _add_headings(sheet, tiers[0], stacks)
    counts = Counter(label for stack in stacks for label in set(stack))
    joined = [_merge_header_stack(stack, counts) for stack in stacks]
    if has_units:
        location = f"{sheet.location}, {format_row_numbers([last], sheet.is_transposed)}"
        for column, text in enumerate(sheet.expand_row(last, width)[:width]):
            if not stacks[column] or " ".join(text.split()) != stacks[column][-1]:
                joined[column] = _apply_unit_cell(joined[column], text, location, messages)
    titles = _build_titles(stacks, joined)
    if grouped_titles := [
        title for title, header in zip(titles, joined, strict=True) if _depends_on_group(header)
    ]:
        quoted = format_truncated_list(
            (f'"{title}"' for title in grouped_titles), len(grouped_titles)
        )
        messages.notes.append(f"Read the header's tiers together, as {quoted}.")
    return titles, joined


def _collect_header_stacks(sheet: Sheet, tiers: list[int], width: int) -> list[list[str]]:
    """Return the labels above each column, from the top tier down."""
    rows = [[" ".join(text.split()) for text in sheet.expand_row(n, width)[:width]] for n in tiers]
    for merge in sheet.get_row_merges(tiers[-1]):  # a name merged over two columns names the first
        for column in range(merge.left + 1, min(merge.right + 1, width)):
            for depth in (d for d, number in enumerate(tiers) if number >= merge.top):
                rows[depth][column] = ""
    stacks = [[text] if text else [] for text in rows[-1]]
    for depth in reversed(range(len(tiers) - 1)):
        row = rows[depth]
        if not any(merge.right > merge.left for merge in sheet.get_row_merges(tiers[depth])):
            row = _extend_group_labels(row, stacks, rows[depth - 1] if depth else [""] * width)
        for stack, text in zip(stacks, row, strict=True):
            if text and stack[:1] != [text]:
                stack.insert(0, text)
    return stacks


def _add_headings(sheet: Sheet, header: int, stacks: list[list[str]]) -> None:
    """Apply a heading such as "Flange" in a transposed table to the labels that follow it."""
    others = (row for number, row in sheet.rows.items() if number != header)
    filled = {c for row in others for c, text in enumerate(row) if text}
    group = ""
    for column, stack in enumerate(stacks):
        if column not in filled:
            group = stack[0] if stack and get_group_plate(stack[0]) else ""
        elif group and stack and _can_belong(parse_column_header(stack[0]), group):
            stack.insert(0, group)
        else:
            group = ""


def _extend_group_labels(row: list[str], below: list[list[str]], above: list[str]) -> list[str]:
    """Extend each unmerged group label to the right, up to a column that cannot belong to it."""
    spread: list[str] = []
    group = ""
    for text, stack, higher in zip(row, below, above, strict=True):
        is_in_other_group = higher and higher != above[len(spread) - 1]
        if text:
            # A "Design" over a dimension does not make a prediction of the load further on.
            is_above_load = stack and {*get_candidate_fields(parse_column_header(stack[-1]))} <= {
                "failure_load_kn"
            }
            group = text if is_above_load or (stack and not is_calculated(text)) else ""
        elif (
            not stack or is_in_other_group or not _can_belong(parse_column_header(stack[-1]), group)
        ):
            group = ""
        spread.append(text or group)
    return spread


def _can_belong(header: Header, group: str) -> bool:
    plate = get_group_plate(group)
    if plate not in ("web", "flange"):
        return True
    if (name := normalize_name(header.name)) in headers.PLATE_DEPENDENT_NAMES:
        return bool(headers.PLATE_DEPENDENT_NAMES[name][plate])
    other = "flange" if plate == "web" else "web"
    return not any(
        field in _PLATE_INDEPENDENT_FIELDS or other in field
        for field in get_candidate_fields(header)
    )


def _merge_header_stack(stack: list[str], counts: Mapping[str, int]) -> Header:
    """Merge a column's labels into one header. ``counts`` has the columns that share each label."""
    if len(stack) > 1 and _is_unit_label(stack[-1]):
        return replace(_merge_header_stack(stack[:-1], counts), unit=_extract_unit_text(stack[-1]))
    units = list(filter(_is_unit_label, stack[:-1]))
    if not (stack := [label for label in stack if label not in units]):
        return Header("", None)
    *upper, lowest = parsed = list(map(parse_column_header, stack))
    header = _select_naming_tier(upper, lowest, [counts[label] > 1 for label in stack])
    dimensions = set(map(headers.get_field_dimension, get_candidate_fields(header))) - {None}
    # "Fu" under "Stresses (MPa)" is a stress, though only a load has that name here.
    if normalize_name(header.name) in headers.STRESS_OR_FORCE:
        dimensions = {"stress", "force"}
    written = [tier.unit for tier in reversed(parsed) if tier.unit] + units
    compatible_units = (
        _extract_unit_text(unit) for unit in written if get_dimension(unit) in dimensions
    )
    return replace(header, unit=header.unit or next(compatible_units, None))


def _is_unit_label(text: str) -> bool:
    """Return True if ``text`` is a unit and not also a symbol, as N and tf are."""
    return is_unit(text) and normalize_name(text) not in headers.NAMES


def _select_naming_tier(upper: list[Header], lowest: Header, shared: list[bool]) -> Header:
    """Return the lowest tier as the column's name, unless it only qualifies a higher one."""
    lowest_header = replace(lowest, group=" ".join(tier.name for tier in upper))
    wrapped = Header(f"{lowest_header.group} {lowest.name}", lowest.unit)
    for position, tier in reversed(list(enumerate(upper))):
        others = [other.name for other in (*upper, lowest) if other is not tier]
        higher = Header(tier.name, lowest.unit, " ".join(others))
        if not is_quantity_header(higher):
            continue
        if _is_qualifier(lowest.name):
            return higher
        # Words such as "Panel width" say more than the letter under them.
        described = (
            len(tier.name) >= _MIN_DESCRIPTION_LENGTH
            and not resolve_header_candidates(higher).is_ambiguous
        )
        unknown = not get_candidate_fields(lowest_header) and not get_candidate_fields(wrapped)
        if not shared[position] and (unknown or (described and len(lowest.name) == 1)):
            return higher
    return (
        wrapped
        if upper and get_candidate_fields(wrapped) and not get_candidate_fields(lowest_header)
        else lowest_header
    )


def _is_qualifier(name: str) -> bool:
    """Return True if a label such as "Web" or "Measured" only qualifies another label."""
    words = set(headers.split_words(name))
    is_plate_name = get_group_plate(name) is not None and not get_candidate_fields(
        Header(name, None)
    )
    return is_plate_name or (bool(words) and words <= headers.QUALIFIERS)


def _extract_unit_text(text: str) -> str:
    unit = strip_markup(text).replace("〃", '"').strip("()[] ")
    return unit if is_unit(unit) else split_footnote_mark(unit)[0].strip("()[] ")


def _apply_unit_cell(header: Header, text: str, location: str, messages: Messages) -> Header:
    if units := headers.parse_unit_pair(text):
        return replace(header, unit=units[0], second_unit=units[1])
    if is_blank(unit := _extract_unit_text(text)):
        return header
    if header.unit and is_unit(header.unit) and not is_same_unit(header.unit, unit):
        messages.errors.append(
            f'{location}, column "{header.name}": the header says {header.unit}, but this row '
            f"{unit}."
        )
    return replace(header, unit=unit)


def _depends_on_group(header: Header) -> bool:
    """Return True if a header's group changes its candidate fields."""
    return resolve_header_candidates(header) != resolve_header_candidates(replace(header, group=""))


def _build_titles(stacks: list[list[str]], joined: list[Header]) -> list[str]:
    """Return each column's lowest label if that identifies it, and otherwise all its labels."""
    lowest = [stack[-1] if stack else "" for stack in stacks]
    counts = Counter(lowest)
    return [
        text
        if counts[text] == 1
        and not _depends_on_group(header)
        and parse_column_header(text).name == header.name
        else " ".join(stack)
        for text, stack, header in zip(lowest, stacks, joined, strict=True)
    ]
