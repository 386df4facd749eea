"""User-defined variables: the unmapped columns, which clauses and filters can use by name."""

import keyword
import re
import unicodedata
from collections.abc import Mapping
from typing import Literal

import pandas as pd

from patchload.io import cells
from patchload.io.messages import format_truncated_list
from patchload.io.specimens import headers
from patchload.io.specimens.table import SpecimenTable
from patchload.io.specimens.values import read_values
from patchload.schema.fields import FIELDS, LOAD_CASES, TEXT_VARIABLE
from patchload.schema.units import convert_to_base_unit, is_unit
from patchload.utils.config import StrictModel

_CLAUSE_NAMES = (
    "Fyw Fy fy Fyf ss N Mp overhang spacing ecc pi sqrt min max where mm MPa GPa kN ksi kip kips"
)
_RESULT_NAMES = "formula status reason predicted_kn predicted_over_test test_over_predicted"
RESERVED_NAMES = (
    dict.fromkeys(FIELDS, "a field")
    | {symbol: f"the symbol of {f.name}" for f in FIELDS.values() for symbol in f.symbols}
    | dict.fromkeys((*_CLAUSE_NAMES.split(), *LOAD_CASES, *keyword.kwlist), "a name in clauses")
    | dict.fromkeys(_RESULT_NAMES.split(), "a column of the results")
)
"""The names that no variable can have, and what each stands for."""
_FIELDS_WITHOUT_SYMBOL = ("web_ultimate_mpa", "bearing_rotation")
"""A column of one of these is a variable too, so that a clause can call it ``fu``."""
_SAMPLE_ROWS = 200
_PLAIN_NAME = re.compile(r"[^\W\d_]\w*(?: \w+){0,3}")
_GRADE_HEADER = re.compile(r"grade|alloy|steel|material", re.I)
"""Under such a header, 1.4301 is a name and not a number."""


class VariableSpec(StrictModel):
    """The name and unit under which a column is usable as a variable."""

    name: str
    unit: str = ""
    """As written, such as "in". Blank for a pure number, and "text" for words."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, if it differs from that of the table."""


def infer_variables(table: SpecimenTable, file_mark: str | None = None) -> dict[int, VariableSpec]:
    """Return the variable of each column that can be one, and parse those that are numeric.

    Args:
        table: A table whose fields are mapped and parsed.
        file_mark: The decimal mark of the original file, if ``table`` is a stored copy of it.
    """
    variables: dict[int, VariableSpec] = {}
    also_mapped = [
        column
        for name, column in table.columns.items()
        if name in _FIELDS_WITHOUT_SYMBOL and not name.startswith(table.headers[column].name)
    ]
    for column in sorted([*table.unmapped_columns, *also_mapped]):
        header, name = table.headers[column], get_variable_name(table.titles[column])
        if not header.name or not name or all(map(_is_empty, table.cells[column].tolist())):
            continue
        is_quiet = column in table.overrides.ignored or bool(headers.get_candidate_fields(header))
        if name in RESERVED_NAMES or any(name == spec.name for spec in variables.values()):
            report = table.add_note if is_quiet else table.add_warning
            report(
                f"{table.locate(column)}: cannot be used as a variable, since its name clashes "
                f"with {name}, {RESERVED_NAMES.get(name, 'an earlier column')}. To use it, "
                "rename it."
            )
            continue
        variables[column] = _infer_variable(table, column, name, file_mark)
        if variables[column].unit == TEXT_VARIABLE and not is_quiet and is_unit(header.unit or ""):
            table.add_warning(
                f"{table.locate(column)}: has a unit, but not every cell is a number, so the "
                f"variable {name} is text. To calculate with it, correct those cells."
            )
    return variables


def add_variable_columns(
    table: SpecimenTable, specimens: pd.DataFrame, variables: Mapping[int, VariableSpec]
) -> pd.DataFrame:
    """Return ``specimens`` with a column for each variable, in base units.

    The numeric ones must be parsed in ``table.values``.
    """
    if not variables:
        return specimens
    units, columns = {}, {}
    for column, spec in variables.items():
        texts = table.cells[column]
        if spec.unit == TEXT_VARIABLE:
            is_empty = texts.isin(list(filter(_is_empty, texts.unique())))
            units[spec.name], columns[spec.name] = spec.unit, texts.mask(is_empty, "").astype("str")
            continue
        values = table.values[column]
        unit, scale = convert_to_base_unit(spec.unit)
        scales = pd.Series(scale, texts.index)
        scales[list(values.units)] = [convert_to_base_unit(u)[1] for u in values.units.values()]
        units[spec.name], columns[spec.name] = re.sub("[;:]", " ", unit), values.numbers * scales
    labels = [f"{name} ({unit})" if unit else name for name, unit in units.items()]
    table.add_note(f"Usable by name, as your own variables: {format_truncated_list(labels, 40)}.")
    listing = ";".join(f"{name}:{unit}" for name, unit in units.items())
    return pd.concat([specimens.assign(variables=listing), pd.DataFrame(columns)], axis=1)


def get_variable_name(title: str) -> str:
    """Return ``w0`` for ``w0 (mm)`` and ``Heat_no`` for ``Heat no``; "" for no plain name."""
    name = cells.split_footnote_mark(headers.parse_column_header(title).name)[0]
    name = unicodedata.normalize("NFKC", name).strip(" .:?")
    return name.replace(" ", "_") if _PLAIN_NAME.fullmatch(name) else ""


def find_invalid_rows(table: SpecimenTable, column: int) -> list[int]:
    """Return the rows of a parsed variable that are neither a number nor empty."""
    problems = table.values[column].problems
    return [row for row in problems if not _is_empty(table.cells.at[row, column])]


def _infer_variable(
    table: SpecimenTable, column: int, name: str, file_mark: str | None
) -> VariableSpec:
    """Return a numeric variable if every filled cell is a number in one dimension, else text."""
    as_text = VariableSpec(name=name, unit=TEXT_VARIABLE)
    if not all(cells.is_numeric_cell(t) or _is_empty(t) for t in table.sample_texts(column)):
        return as_text
    if field := table.fields.get(column):
        return VariableSpec(name=name, unit=table.units.get(field, ""))
    if not table.headers[column].unit and _GRADE_HEADER.fullmatch(name):
        return as_text
    if (mark := _detect_variable_decimal_mark(table, column, file_mark)) is None:
        return as_text
    values = table.values[column] = read_values(table, [column], mark)[column]
    unit = table.headers[column].unit or next(iter(values.units.values()), "")
    if name.endswith(f"_{unit}"):  # the n of R_n is part of its name
        unit = ""
    base_units = {convert_to_base_unit(written)[0] for written in {unit, *values.units.values()}}
    if len(base_units) > 1 or values.letters or find_invalid_rows(table, column):
        return as_text
    return VariableSpec.model_validate({"name": name, "unit": unit, "decimal": mark})


def _detect_variable_decimal_mark(
    table: SpecimenTable, column: int, file_mark: str | None
) -> str | None:
    """Return the decimal mark of a variable's column, or record an ambiguity and return None.

    A variable has no physical range that would expose a factor of 1,000, so the mark of the other
    columns turns ``1.080`` into 1080 only with further evidence of a thousands separator.
    """
    if table.overrides.decimal:
        return table.overrides.decimal
    texts = table.cells[column].unique().tolist()
    numbers = [
        parts.number for parts in map(cells.parse_numeric_cell, texts[:_SAMPLE_ROWS]) if parts
    ]
    if mark := cells.detect_decimal_mark(numbers, ";"):
        return mark
    if (example := next(filter(_has_two_readings, numbers), None)) is None:
        return file_mark or _detect_table_decimal_mark(table) or "point"
    mark = file_mark or _detect_table_decimal_mark(table)
    if mark == ("comma" if "," in example else "point"):
        return mark
    has_unit = bool(table.headers[column].unit) or example not in texts
    field_texts = [text for other in table.fields for text in table.sample_texts(other)]
    is_grouped = any(re.fullmatch(r"\d{3}", text) for text in numbers) or (
        has_unit
        and (
            file_mark is not None
            or mark == "point"
            or any(map(_has_two_readings, field_texts))
            or not any(re.fullmatch(r"\d{4,}(?:,\d+)?", text) for text in field_texts)
        )
    )
    if mark and is_grouped:
        return mark
    if column not in table.overrides.ignored:
        readings = cells.parse_number_candidates(example)
        table.add_ambiguity(
            "decimal-mark",
            f"{table.locate(column)}: {example} is ambiguous: it could be "
            f"{float(readings['point']):g} or {float(readings['comma']):g}. Give --decimal point "
            "or --decimal comma, respectively.",
        )
    return "point" if file_mark else None


def _detect_table_decimal_mark(table: SpecimenTable) -> str | None:
    """Return the decimal mark that the whole table shows, or else the one that its fields show."""
    top = table.cells.head(_SAMPLE_ROWS)
    mark = cells.detect_decimal_mark(top.to_numpy().ravel(), table.delimiter)
    # A grade such as 1.4301 keeps its point among decimal commas.
    numeric_fields = [column for column in table.fields if column in table.values]
    return mark or cells.detect_decimal_mark(top[numeric_fields].to_numpy().ravel(), ";")


def _has_two_readings(text: str) -> bool:
    return len(set(cells.parse_number_candidates(text).values())) > 1


def _is_empty(text: str) -> bool:
    return cells.is_blank(text) or cells.is_error_cell(text)
