"""Parse the numbers in a table's cells, and resolve the unit of each."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import chain, filterfalse

import pandas as pd

from patchload.io.cells import (
    NumericCellWithUnit,
    ParsedNumber,
    UncalculatedCell,
    detect_decimal_mark,
    has_only_plain_numbers,
    is_blank,
    is_error_cell,
    is_numeric_cell,
    normalize_number,
    parse_numeric_cell,
    strip_markup,
)
from patchload.io.specimens import lexicon
from patchload.io.specimens.headers import (
    Header,
    get_candidate_fields,
    get_input_fields,
    normalize_name,
    parse_column_header,
    parse_ratio,
)
from patchload.io.specimens.remarks import classify_remark
from patchload.io.specimens.table import NumericColumn, SpecimenTable
from patchload.schema.fields import FIELDS
from patchload.schema.units import (
    BASE_UNITS,
    DIMENSIONS,
    get_conversion_factor,
    get_dimension,
    is_ambiguous_ton,
    is_same_unit,
    is_unit,
    resolve_unit,
)
from patchload.utils.errors import InputError

_MAY_BE_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d{1,2}-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d")
_IMPROPER_FRACTION = re.compile(r"\d+/(?:2|4|8|16|32|64)")
_LOAD_BOUND = re.compile(rf"({lexicon.LOWER_BOUND})\s*(\d.*)|(\d.*?)\s*([+↑])")
_NUMBER_AND_REMARK = re.compile(r"([\d.,]*\d(?: ?(?:kN|kips))?)?[\s,;:-]*(.*)", re.S)
_INFINITY = ("∞", r"\infty")
UNIT_PAIR_TOLERANCE = 0.05
"""Enough for a second value that is rounded to two figures."""


def read_values(
    table: SpecimenTable, columns: Iterable[int], decimal: str | None
) -> dict[int, NumericColumn]:
    """Parse ``columns`` as numbers. If ``decimal`` is None, their cells decide the decimal mark."""
    texts = {column: table.cells[column].tolist() for column in columns}
    plain_columns = [column for column in texts if has_only_plain_numbers(texts[column])]
    joined = {column: "".join(texts[column]) for column in plain_columns}
    samples: list[str] = []
    for column, cells in texts.items():
        if column not in joined:
            typed = {text for text in cells if type(text) is str}
            samples += [parts.number for parts in map(parse_numeric_cell, typed) if parts]
        elif not decimal:
            samples += _sample_decimal_marks(cells, joined[column])
    mark = decimal or detect_decimal_mark(samples, table.delimiter)
    values = {}
    for column, cells in texts.items():
        foreign_marks = {"point": ",", "comma": "."}.get(mark or "", ".,")
        if column in joined and not any(sign in joined[column] for sign in foreign_marks):
            plain = [text.replace(",", ".") for text in cells] if mark == "comma" else cells
            values[column] = NumericColumn(pd.Series(plain, table.cells.index, dtype=object))
            if NumericCellWithUnit not in set(map(type, cells)):
                continue
        values[column] = _parse_numeric_column(table, column, mark)
    return values


def _sample_decimal_marks(texts: list[str], joined: str) -> Iterator[str]:
    """Yield, for each mark in a column of plain numbers, the cell that best shows its meaning."""
    for sign in filter(joined.__contains__, ".,"):
        marked = (text for text in texts if sign in text and type(text) is str)
        if first := next(marked, None):
            yield next(filterfalse(_MAY_BE_GROUPED.fullmatch, chain([first], marked)), first)


def check_formula(text: str) -> None:
    """Raise ValueError if a cell is a formula that has no value."""
    if isinstance(text, UncalculatedCell):
        raise ValueError(
            f"the formula {text[:60]} has never been calculated. Open the workbook in a "
            "spreadsheet program, recalculate it and save it."
        )
    if is_error_cell(text) and not is_blank(text):
        raise ValueError(f"{text!r} is not a number or a name, but an error. Repair the formula.")


def _parse_numeric_column(table: SpecimenTable, column: int, mark: str | None) -> NumericColumn:
    """Parse ``column`` cell by cell, with its units, annotations and problems."""
    parsed: dict[str, str] = {}  # the text cells that hold only a number
    texts, header, values = table.cells[column], table.headers[column], NumericColumn()
    field = table.overrides.fields.get(column)
    is_load = "failure_load_kn" in ([field] if field else get_candidate_fields(header))
    plain: list[str | None] = []
    for row, text in zip(texts.index.tolist(), texts.tolist(), strict=True):
        if type(text) is str and text in parsed:
            plain.append(parsed[text])
            continue
        try:
            number, parts = (_parse_load_cell if is_load else _parse_cell)(text, header, mark)
        except ValueError as error:
            values.problems[row] = str(error)
            plain.append(None)
            continue
        plain.append(number)
        if type(text) is str and parts.number == text:
            parsed[text] = number
        if parts.unit:
            values.units[row] = parts.unit
        if parts.annotation:
            values.annotations[row] = parts.annotation
        if parts.letters:
            values.letters[row] = parts.letters
        if parts.is_fraction:
            values.fractions.append(row)
    values.plain = pd.Series(plain, texts.index, dtype=object)
    return values


def _parse_load_cell(text: str, header: Header, mark: str | None) -> tuple[str, ParsedNumber]:
    """Parse a failure load, which may be a lower bound: ``>250`` or ``250 (no failure)``."""
    try:
        return _parse_cell(text, header, mark)
    except ValueError:
        if bound := _LOAD_BOUND.fullmatch(text):
            number_text, annotation = bound[2] or bound[3], bound[1] or bound[4]
        else:
            number_text, remark = _NUMBER_AND_REMARK.fullmatch(text).groups("")  # type: ignore[union-attr]
            if not classify_remark(remark).reason:
                raise
            annotation = f"({remark.strip('() ').replace(',', ';')})"
    number, parts = _parse_cell(number_text.strip(), header, mark)
    return number, replace(parts, annotation=annotation)


def _parse_cell(text: str, header: Header, mark: str | None) -> tuple[str, ParsedNumber]:
    """Return a cell's number as plain text, and its parts. Raises ValueError."""
    check_formula(text)
    parts = parse_numeric_cell(text)
    if parts is None and strip_markup(text) in _INFINITY and _is_stiffener_spacing(header):
        return "", ParsedNumber("")
    if parts is None and not any(map(str.isdigit, text)):
        return normalize_number(text, mark), ParsedNumber(text)
    if parts is None or (parts.letters and not parts.annotation and not _may_be_length(header)):
        raise ValueError(_explain_invalid_number(text))
    number = normalize_number(parts.number, mark)
    if parts.second_number:
        second = normalize_number(parts.second_number, mark)
        scale = get_written_unit_factor(header.second_unit, header.unit)
        if not math.isclose(float(number), float(second) * scale, rel_tol=UNIT_PAIR_TOLERANCE):
            raise ValueError(f"{text!r} is not a number, but two. Keep the one that is meant.")
        return number, ParsedNumber(parts.number, header.unit or "")
    return number, parts


def _explain_invalid_number(text: str) -> str:
    if _DATE.fullmatch(text):
        return (
            f"{text[:10]!r} is not a number, but a date. Did the spreadsheet make one of a "
            "fraction or a decimal? Format the cell as a number, and type it again."
        )
    hint = "Write one value, and move any remark to a column of its own."
    if _IMPROPER_FRACTION.fullmatch(text):
        hint = "Write one value. A fraction needs a space after its whole inches, as in 3 1/2."
    return f"{text[:60]!r} is not a number. {hint}"


def _may_be_length(header: Header) -> bool:
    return any(FIELDS[name].unit == "mm" for name in get_candidate_fields(header))


def _is_stiffener_spacing(header: Header) -> bool:
    ratio = parse_ratio(header.name)
    return (get_input_fields(ratio.numerator) if ratio else get_candidate_fields(header)) == [
        "panel_length_mm"
    ]


def get_written_unit_factor(unit: str | None, target: str | None) -> float:
    """Return the factor between two written units; NaN unless both are known and compatible."""
    try:
        dimension = get_dimension(target or "") or ""
        return get_conversion_factor(
            resolve_unit(unit or "", dimension), resolve_unit(target or "", dimension)
        )
    except InputError, KeyError:
        return math.nan


# Units in columns of their own: tw_units for one quantity, or Units for the whole row.

_UNIT_WORD = re.compile(
    r"(?<![a-z])(?:units?|uom|einheit|unités?)(?:[\s_]+(?:of|for)\b)?(?![a-z])|units?$", re.I
)
_ROW_UNIT_SUBJECTS = {
    "",
    "system",
    "measure",
    "length",
    "lengths",
    "dimension",
    "dimensions",
    "geometry",
}
_ROW_UNIT_SUBJECTS |= {"force", "load", "loads", "stress", "stresses", "strength", "moment"}
_SYSTEMS = dict.fromkeys(("si", "metric"), ("mm", "MPa", "kN"))
_SYSTEMS |= dict.fromkeys(("us", "usc", "uscs", "uscustomary", "imperial"), ("in", "ksi", "kips"))


def apply_unit_columns(table: SpecimenTable) -> None:
    """Assign each column of units to its quantity or to the rows, and drop it from the table."""
    unit_columns = []
    for column in filter(table.overrides.is_inferred, table.titles):
        if (
            column in table.values
            or (subject := _get_unit_column_subject(table.headers[column])) is None
        ):
            continue
        stated = {row: text for row, text in table.cells[column].items() if not is_blank(text)}
        has_units = any(map(_parse_unit_list, set(stated.values())))
        quantity_column = _find_quantity_column(table, column, subject)
        is_named = bool(table.headers[column].name)
        if quantity_column in table.values and (
            has_units or (is_named and not table.get_column_unit(quantity_column))
        ):
            _assign_cell_units(table, column, stated, quantity_column)
            unit_columns.append(column)
        elif (
            quantity_column is None and has_units and normalize_name(subject) in _ROW_UNIT_SUBJECTS
        ):
            _assign_row_units(table, column, stated)
            unit_columns.append(column)
    if unit_columns:
        table.add_note(f"Read the units from {table.format_titles(unit_columns)}.")
        table.drop_columns(unit_columns)


def _get_unit_column_subject(header: Header) -> str | None:
    """Return the "tw" of "tw_units"; "" if no quantity is named; None if it is no unit column."""
    subject, count = _UNIT_WORD.subn(" ", f"{header.name} {header.unit or ''}".strip(), 1)
    return subject.strip(" _.-:()[]") if count else None if header.name else ""


def _find_quantity_column(table: SpecimenTable, column: int, subject: str) -> int | None:
    """Return the column that ``subject`` names or, in a table of such pairs, the preceding one."""
    if subject and not subject.isdigit():
        named = {*table.find_columns(subject), *table.find_columns(f"{subject} value")} - {column}
        return min(named, key=lambda other: (abs(other - column), other), default=None)
    if (before := column - 1) not in table.titles:
        return None
    unit_headers = [
        h for h in table.headers.values() if h.name and _get_unit_column_subject(h) is not None
    ]
    has_numbers = any(map(is_numeric_cell, table.cells[before]))
    if len(unit_headers) > 1 and (has_numbers or all(map(is_blank, table.cells[before]))):
        return before
    texts = {text for text in table.cells[column].unique() if _parse_unit_list(text)}
    # A lone "Units" that says "mm" speaks of all the row's lengths. An untitled column does not.
    is_for_row = table.headers[column].name and all(get_dimension(t) == "length" for t in texts)
    return before if has_numbers and all(map(is_unit, texts)) and not is_for_row else None


def _assign_cell_units(
    table: SpecimenTable, column: int, stated: dict[int, str], quantity_column: int
) -> None:
    units = table.values[quantity_column].units
    header_unit = (
        None if quantity_column in table.overrides.units else table.headers[quantity_column].unit
    )
    for row, unit in stated.items():
        other = units.get(row) or header_unit
        if not is_unit(unit):
            table.add_error(f"{table.locate(column, row)}: {unit!r} is not a known unit.")
            continue
        if other and is_unit(other) and not is_same_unit(other, unit):
            table.add_error(
                f"{table.locate(column, row)}: says {unit}, but the value is given in {other}. "
                "Correct "
                f"one of them, or give {table.format_options(column, 'ignore')}."
            )
        units[row] = unit


def _assign_row_units(table: SpecimenTable, column: int, stated: dict[int, str]) -> None:
    for row, text in stated.items():
        if not _parse_unit_list(text):
            table.add_error(
                f"{table.locate(column, row)}: {text!r} is not a known unit. Write the units, as "
                "in "
                f"'mm, MPa, kN', or give {table.format_options(column, 'ignore')}."
            )
        for unit in _parse_unit_list(text):
            table.row_units.setdefault(get_dimension(unit) or "", {})[row] = unit
    for text in dict.fromkeys(stated.values()):
        if normalize_name(text) in _SYSTEMS:
            table.add_note(f"Read the units {text!r} as {', '.join(_parse_unit_list(text))}.")


@lru_cache(maxsize=256)
def _parse_unit_list(text: str) -> tuple[str, ...]:
    """Return the units in ``kN``, ``in, ksi, kips`` or ``SI``; none for any other text."""
    if is_unit(text):
        return (text,)
    parts = tuple(re.findall(r"[a-z]+/[a-z]+\^?[2²]|[^\s,;/-]+", text, re.I))
    return parts if all(map(is_unit, parts)) else _SYSTEMS.get(normalize_name(text), ())


# One unit for each column.


def unify_column_units(table: SpecimenTable, column: int, target: str) -> str:
    """Convert a column's values to one unit and return it: the column's own, else ``target``."""
    values, column_unit = table.values[column], table.get_column_unit(column)
    dimension = DIMENSIONS[target]
    written = _resolve_cell_units(table, column, dimension)
    texts = {*written.values()}
    if column_unit and not (written and is_ambiguous_ton(column_unit)):
        texts.add(column_unit)
    if dimension == "force" and (ton := next(filter(is_ambiguous_ton, texts), None)):
        options = table.format_options(column, "long tons", "short tons", "tonnes", flag="--unit")
        raise InputError(f"{ton!r} could be long, short or metric tons. Give {options}.")
    known = {text: resolve_unit(text, dimension) for text in texts}
    for row in values.fractions:
        if known[written[row]] not in ("inch", "ft"):
            table.add_error(
                f"{table.locate(column, row)}: {table.cells.at[row, column]!r} is not a number in "
                f"{written[row]}. Only inches and feet are read as fractions."
            )
    if len(units := {*known.values()}) <= 1:
        return next(iter(units), "")
    unit = known.get(column_unit or "", target)
    others = {row: known[text] for row, text in written.items() if known[text] != unit}
    converted = [
        float(values.plain[row]) * get_conversion_factor(other, unit)
        for row, other in others.items()
    ]
    values.plain[list(others)] = [f"{number:.15g}" for number in converted]
    rows, stated = table.format_rows(others), ", ".join(sorted({*others.values()}))
    table.add_note(f'Read {rows} of "{table.titles[column]}" in {stated}, and converted to {unit}.')
    return unit


def _resolve_cell_units(table: SpecimenTable, column: int, dimension: str) -> dict[int, str]:
    """Return the unit by row: the cell's own, else its column's, its row's or its dimension's."""
    values, column_unit = table.values[column], table.get_column_unit(column)
    override_unit, row_units = (
        table.overrides.units.get(column, ""),
        table.row_units.get(dimension, {}),
    )
    filled = values.plain.index[values.plain.to_numpy().astype(bool)].tolist()
    if not (values.units or values.fractions or row_units) and (
        column_unit or dimension in table.overrides.dimension_units
    ):
        del filled[1:]  # one row speaks for all
    header_unit = table.headers[column].unit
    if override_unit and header_unit and not is_same_unit(header_unit, override_unit):
        table.add_note(f'"{table.titles[column]}" was read in {override_unit}, as asked.')
    if not override_unit and any(row not in values.units for row in filled):
        _check_one_unit_in_header(table, column, dimension)
    if column_unit and (
        conflicting_rows := [r for r, u in row_units.items() if not is_same_unit(u, column_unit)]
    ):
        table.add_ambiguity(
            "unit-conflict",
            f"{table.locate(column)}: was read in {column_unit}, though the units of "
            f"{table.format_rows(conflicting_rows)} say {row_units[conflicting_rows[0]]}. Correct "
            "one of them.",
        )
    stated = dict(values.units) if column_unit else row_units | values.units
    if "ton" in override_unit.lower():  # the option says which ton the cells mean
        stated = {row: unit for row, unit in stated.items() if not is_ambiguous_ton(unit)}
    default = column_unit or _get_fallback_unit(table, column, dimension)
    written = {row: stated.get(row, default) for row in filled}
    if unitless_rows := [row for row, unit in written.items() if not unit]:
        name, example = table.headers[column].name, BASE_UNITS[dimension].replace("*", "")
        where = (
            f" in {table.format_rows(unitless_rows)}" if len(unitless_rows) < len(filled) else ""
        )
        hint = f"give it, as in {table.format_options(column, example, flag='--unit')}."
        if len(name) == 1 and not where:
            hint += f" If it is no {dimension}, give {table.format_options(column, 'ignore')}."
        raise InputError(
            f"has no unit{where}. Write it in the header, as in '{name} [{example}]', or {hint}"
        )
    return written


def _get_fallback_unit(table: SpecimenTable, column: int, dimension: str) -> str:
    """Return the unit from ``--unit UNIT``, else from other cells, else from ``--column``."""
    if override_unit := table.overrides.dimension_units.get(dimension):
        return override_unit
    if stated := list(set(table.values[column].units.values())):
        return stated[0] if all(is_same_unit(unit, stated[0]) for unit in stated) else ""
    implied = table.overrides.implied_units.get(column, "")
    units = [header.unit or "" for header in table.headers.values()]
    others = [unit for unit in units if get_dimension(unit) == dimension]
    is_consistent = not others or any(is_same_unit(unit, implied) for unit in others)
    return implied if is_unit(implied) and is_consistent else ""


def _check_one_unit_in_header(table: SpecimenTable, column: int, dimension: str) -> None:
    header = table.headers[column]
    unit = header.unit or table.overrides.dimension_units.get(dimension)
    other = header.second_unit or parse_column_header(header.name).unit
    if unit and other and get_dimension(other) == dimension and not is_same_unit(other, unit):
        options = table.format_options(column, other, unit, flag="--unit")
        raise InputError(f"names two units, {other} and {unit}. Give {options}.")
