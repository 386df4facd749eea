"""Write a table of specimens as a campaign stores it, and read it back by its declared columns."""

from collections.abc import Iterable
from itertools import count
from typing import Literal

import pandas as pd
from pydantic import Field

from patchload.io.messages import Messages
from patchload.io.specimens import conversion
from patchload.io.specimens.headers import parse_column_header
from patchload.io.specimens.reader import SpecimenFile
from patchload.io.specimens.table import SpecimenTable
from patchload.io.specimens.values import read_values
from patchload.io.specimens.variables import (
    RESERVED_NAMES,
    VariableSpec,
    add_variable_columns,
    find_invalid_rows,
)
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import FIELDS, TEXT_VARIABLE
from patchload.schema.sections import relies_on_sections
from patchload.utils.config import StrictModel
from patchload.utils.errors import InputError


class ColumnSpec(StrictModel):
    """The field that a column holds, and its unit. Default: the unit in the header."""

    field: str
    unit: str | None = None


class TableDeclaration(StrictModel):
    """The keys of ``campaign.yaml`` that say how its table of specimens is read."""

    columns: dict[str, ColumnSpec] | None = None
    """By header. Only a campaign of format 1 can omit them."""
    variables: dict[str, VariableSpec] = Field(default={})
    """By header. A column that is neither a field nor a variable is kept in ``extra`` only."""
    set: dict[str, str | float] = Field(default={})
    decimal: Literal["point", "comma"] = "point"
    fill_sections: bool | None = None
    """Whether standard sections fill blank dimensions. Default: if a row has no web thickness."""
    accepted: dict[str, list[str]] = Field(default={})
    """By code, the ambiguities that ``add --accept`` confirmed."""


def serialize_specimens(file: SpecimenFile) -> tuple[pd.DataFrame, TableDeclaration]:
    """Return the cells of ``specimens.csv`` and their declaration.

    Every number has a decimal point, and every column has one unit.
    """
    table, specimens = file.table, file.specimens
    titles = dict(zip(table.titles, make_unique_names(table.titles.values()), strict=True))
    cells, base_units, variables = table.cells.copy(), get_user_variables(specimens), {}
    for column in table.columns.values():
        if FIELDS[table.fields[column]].unit:
            cells[column] = table.values[column].plain
    for column, spec in file.variables.items():
        unit = spec.unit
        if unit != TEXT_VARIABLE and column not in table.fields:
            values = table.values[column]
            cells[column] = values.plain.fillna("")
            if set(values.units.values()) - {unit}:
                unit = base_units[spec.name]
                cells[column] = specimens[spec.name].map(repr).replace("nan", "")
        variables[titles[column]] = VariableSpec(name=spec.name, unit=unit)
    declaration = TableDeclaration(
        columns={
            titles[column]: ColumnSpec(field=name, unit=table.units.get(name))
            for name, column in table.columns.items()
        },
        variables=variables,
        set=dict(_get_set_values_with_units(table)),
        fill_sections=bool((specimens.section != "").any()),
        accepted={
            code: [text.removeprefix(table.location).lstrip(",: ") for text in texts]
            for code, texts in file.messages.accepted.items()
        },
    )
    return cells.rename(columns=titles), declaration


def _get_set_values_with_units(table: SpecimenTable) -> Iterable[tuple[str, str]]:
    """Yield each value of ``--set``, with the unit that only ``--unit`` gave it."""
    for written_name, text in table.overrides.values.items():
        try:
            conversion.parse_set_value(written_name, text, {})
        except InputError:
            name, value = conversion.parse_set_value(
                written_name, text, table.overrides.dimension_units
            )
            yield name, f"{value:.15g} {FIELDS[name].unit}"
        else:
            yield written_name, text


def read_declared_table(
    cells: pd.DataFrame, declaration: TableDeclaration, location: str, campaign: str
) -> tuple[pd.DataFrame, Messages]:
    """Read a stored table by its declaration alone: no header or row is interpreted.

    Args:
        cells: Text, with the headers as columns and the file's row numbers as the index.
        declaration: The campaign's declared columns, variables and fixed values.
        location: The table's path, for messages.
        campaign: The campaign's name.

    Returns:
        The specimens with every field and variable, indexed like ``cells``, and the messages.
    """
    if declaration.columns is None:
        raise InputError(f"{location}: campaign.yaml must declare its fields under 'columns'.")
    table = build_declared_table(cells, declaration, location)
    table.overrides.ignored.update(table.unmapped_columns)
    specimens = convert_declared_fields(table, declaration, campaign)
    indices = {title: column for column, title in table.titles.items()}
    variables = {}
    for title, spec in declaration.variables.items():
        prefix = f"{location}: in campaign.yaml, variables.{title}"
        if (column := indices.get(title)) is None:
            table.add_error(f"{prefix} is not a column of this table.")
        elif spec.name in RESERVED_NAMES or not spec.name.isidentifier():
            table.add_error(f"{prefix} has the reserved or invalid name {spec.name!r}.")
        else:
            variables[column] = spec
            if spec.unit != TEXT_VARIABLE and column not in table.values:
                table.values |= read_values(table, [column], spec.decimal or declaration.decimal)
                for row in find_invalid_rows(table, column):
                    problem = table.values[column].problems[row]
                    table.add_error(f"{table.locate(column, row)}: {problem}")
    table.messages.raise_errors()
    table.messages.notes.clear()
    messages = table.messages
    messages.warnings = [
        text
        for text in messages.warnings
        if messages.ambiguities.get(text) not in declaration.accepted
    ]
    return add_variable_columns(table, specimens, variables), table.messages


def build_declared_table(
    cells: pd.DataFrame, declaration: TableDeclaration, location: str
) -> SpecimenTable:
    """Return a table of ``cells`` whose fields, units and fixed values are those declared."""
    titles = dict(enumerate(cells.columns))
    table = SpecimenTable(
        location,
        titles,
        {column: parse_column_header(title) for column, title in titles.items()},
        cells.astype(object).set_axis(range(len(titles)), axis=1),
    )
    overrides, indices = table.overrides, {title: column for column, title in titles.items()}
    overrides.values = {name: str(value) for name, value in declaration.set.items()}
    for title, spec in (declaration.columns or {}).items():
        prefix = f"{location}: in campaign.yaml, columns.{title}"
        if title not in indices:
            table.add_error(f"{prefix}: the table has no such column.")
        elif spec.field not in FIELDS:
            table.add_error(f"{prefix}: {spec.field!r} is not a field.")
        elif spec.field in overrides.fields.values():
            table.add_error(f"{prefix}: another column gives {spec.field} already.")
        else:
            overrides.fields[indices[title]] = spec.field
            if spec.unit:
                overrides.units[indices[title]] = spec.unit
    table.fields = dict(overrides.fields)
    return table


def convert_declared_fields(
    table: SpecimenTable, declaration: TableDeclaration, campaign: str
) -> pd.DataFrame:
    """Parse and convert the columns in ``table.fields``, and return the specimens."""
    numeric = [column for column, name in table.fields.items() if FIELDS[name].unit]
    table.values = read_values(table, numeric, declaration.decimal)
    try:
        frame = conversion.convert_columns(table)
    except InputError as error:
        cause = str(error).replace("--set", "set:", 1)
        raise InputError(f"{table.location}: in campaign.yaml, {cause}") from None
    fill_sections = declaration.fill_sections
    if fill_sections is None:
        fill_sections = "section" in frame and relies_on_sections(frame)
    return conversion.build_specimens(table, frame, campaign, fill_sections)


def make_unique_names(names: Iterable[str]) -> list[str]:
    """Return ``names``, with a number prefixed to each that repeats an earlier one."""
    unique_names: dict[str, None] = {}
    for name in names:
        candidates = (name if number == 1 else f"{number} {name}" for number in count(1))
        unique_names[next(c for c in candidates if c not in unique_names)] = None
    return list(unique_names)
