"""Read a user's table of specimens. The data passes through these steps, in this order.

1. Cells (``io.text``, ``io.workbooks``): a file of any format becomes sheets of text.
2. Layout (``layout``): the sheet, the orientation and the header rows are found.
3. Headers (``layout``, ``headers``): each column gets a name and a unit.
4. Rows (``rows``, ``groups``): specimens are separated from remarks and statistics.
5. Values (``values``): cells become numbers, apart from their units and footnote marks.
6. Meaning (``field_mapping``, ``conversion``, ``ratios``, ``variables``): columns become fields
   and user-defined variables in kN, mm and MPa.

``exclusions`` then marks the rows that are not ordinary tests that failed, ``ambiguity`` records
what could be read in two ways, and ``validation`` checks that the specimens could exist.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from patchload.io.cells import Sheet
from patchload.io.messages import Messages, ReadOptions, format_row_numbers
from patchload.io.specimens import conversion, ratios, validation
from patchload.io.specimens.ambiguity import AmbiguityChecker
from patchload.io.specimens.exclusions import apply_screening
from patchload.io.specimens.field_mapping import (
    FieldMapper,
    add_material_column,
    add_programme_column,
)
from patchload.io.specimens.layout import TableLayout, count_recognized_headers, locate_table
from patchload.io.specimens.rows import build_table, keep_specimen_rows
from patchload.io.specimens.table import (
    NO_FILE,
    ColumnRoles,
    SpecimenTable,
    parse_field_name,
    read_overrides,
)
from patchload.io.specimens.values import apply_unit_columns, read_values
from patchload.io.specimens.variables import VariableSpec, add_variable_columns, infer_variables
from patchload.io.text import convert_frame_to_sheet, open_file, parse_delimited_text
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_count


@dataclass(frozen=True)
class SpecimenFile:
    """A table that was read without errors, and how it was read."""

    table: SpecimenTable
    specimens: pd.DataFrame
    """With every field, and indexed by the row numbers in the file."""
    variables: dict[int, VariableSpec]
    messages: Messages


def read_specimens(path: Path, options: ReadOptions, campaign: str = "") -> SpecimenFile:
    """Read and validate ``path``, raising one InputError that lists every error in it.

    Ambiguities are returned among the warnings. ``Messages.resolve_ambiguities`` refuses them.
    """
    messages = Messages()
    try:
        with messages.record_step("cells") as decisions:
            sheets = read_sheets(path, options, messages)
            if delimiter := sheets[0].delimiter:
                decisions.append(
                    f"Text, split at each {'tab' if delimiter == '\t' else repr(delimiter)}."
                )
            else:
                decisions.append(f"A workbook of {format_count(len(sheets), 'sheet')}.")
        with messages.record_step("layout") as decisions:
            layout = locate_table(path, sheets, options, messages)
            rows = format_row_numbers(layout.label_rows, layout.sheet.is_transposed)
            decisions.append(f"The header is in {rows}.")
        return _read_table(layout, options, campaign or path.stem, messages)
    except MemoryError:
        raise InputError(f"{path}: is too large for this computer's memory. Split it.") from None


def read_sheets(path: Path, options: ReadOptions, messages: Messages) -> list[Sheet]:
    """Return a workbook's sheets, or a text file as one sheet."""
    content = open_file(path, options, messages)
    if not isinstance(content, str):
        return content
    score_row = partial(count_recognized_headers, overridden=options.columns)
    return [parse_delimited_text(path, content, score_row)]


def read_specimen_frame(frame: pd.DataFrame) -> SpecimenFile:
    """Read a DataFrame as a file with the same headers. Its ids may repeat."""
    layout, options = TableLayout(convert_frame_to_sheet(frame), [0]), ReadOptions(decimal="point")
    return _read_table(layout, options, "DataFrame", Messages(), require_unique_ids=False)


def read_specimen_options(options: ReadOptions) -> SpecimenFile:
    """Read the one specimen that ``--set`` describes, without a file."""
    given = {
        parse_field_name(name, f"--set {name}")[0]: text for name, text in options.values.items()
    }
    sheet = Sheet(NO_FILE, rows={0: ["specimen_id"], 1: [given.get("specimen_id", "1")]})
    return _read_table(TableLayout(sheet, [0]), options, "specimen", Messages())


def _read_table(
    layout: TableLayout,
    options: ReadOptions,
    campaign: str,
    messages: Messages,
    require_unique_ids: bool = True,
) -> SpecimenFile:
    with messages.record_step("headers") as decisions:
        table = build_table(layout, options, messages)
        read_overrides(table, options)
        roles = ColumnRoles(table)
        named = [header for header in table.headers.values() if header.name]
        unit_count = sum(bool(header.unit) for header in named)
        decisions.append(f"{format_count(len(named), 'header')}, {unit_count} with a unit.")
    with messages.record_step("rows") as decisions:
        if table.location != NO_FILE:
            keep_specimen_rows(table, layout, roles)
        rows = table.cells.index.to_numpy()
        decisions.append(f"{format_count(len(rows), 'specimen')}, in {table.format_rows(rows)}.")
    with messages.record_step("values") as decisions:
        table.values = read_values(table, roles.quantities, options.decimal)
        apply_unit_columns(table)
        decisions.append(f"{format_count(len(table.values), 'column')} of numbers.")
    with messages.record_step("meaning") as decisions:
        specimens = _interpret_columns(table, campaign)
        variables = infer_variables(table)
        specimens = add_variable_columns(table, specimens, variables)
        for name, column in table.columns.items():
            unit = f", from {table.units[name]}" if name in table.units else ""
            decisions.append(f"{table.titles[column]} → {name}{unit}")
    validation.validate_specimens(table, specimens)
    if require_unique_ids:
        validation.validate_unique_ids(table, specimens.specimen_id)
    messages.raise_errors()
    return SpecimenFile(table, specimens, variables, messages)


def _interpret_columns(table: SpecimenTable, campaign: str) -> pd.DataFrame:
    """Return the specimens. Each derived value also becomes a column, for a campaign to store."""
    table.fields = FieldMapper(table).map_fields()
    unused = table.unmapped_columns
    if "specimen_id" not in table.columns:
        table.add_note("No column gives specimen_id, so the specimens are numbered from 1.")
        ids = [str(number + 1) for number in range(len(table.cells))]
        table.fields[table.add_column("specimen_id", ids)] = "specimen_id"
    multiples = ratios.extract_multiples(table)
    conversion.add_annotation_column(table)
    add_material_column(table)
    settled = add_programme_column(table)
    frame = conversion.convert_columns(table)
    settled |= ratios.fill_from_ratios(table, frame, multiples)
    specimens = conversion.build_specimens(table, frame, campaign, fill_sections=True)
    settled |= apply_screening(table, specimens)

    unused = [column for column in unused if column not in settled]
    AmbiguityChecker(table, specimens).report(unused)
    if unused:
        table.add_note(f"Columns kept, but not used: {table.format_titles(unused)}.")
    if unused and table.messages.errors:
        titles = table.format_titles(unused)
        table.add_warning(f"{table.location}: columns not recognised: {titles}.")
    return specimens
