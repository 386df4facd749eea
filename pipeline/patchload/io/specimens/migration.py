"""Migrate a stored table of format 1 to format 2, in which everything is declared.

Format 1 declares no variables, need not declare its fields, and predates the exclusion rule. The
migration changes no cell. It declares what was inferred at each read, maps the columns that
describe a stiffened, eccentric, stainless or unrestrained girder, and screens the rows as ``add``
does. A stored campaign cannot be refused, so an ambiguity becomes a warning.
"""

import re
from contextlib import suppress
from pathlib import Path

import pandas as pd

from patchload.io.cells import detect_decimal_mark
from patchload.io.messages import Messages, ReadOptions
from patchload.io.specimens import conversion, headers
from patchload.io.specimens.ambiguity import AmbiguityChecker
from patchload.io.specimens.exclusions import apply_screening
from patchload.io.specimens.field_mapping import FieldMapper, add_material_column
from patchload.io.specimens.headers import Header, normalize_name, parse_column_header
from patchload.io.specimens.layout import locate_table
from patchload.io.specimens.ratios import fill_from_ratios
from patchload.io.specimens.reader import read_sheets
from patchload.io.specimens.rows import build_table, keep_specimen_rows
from patchload.io.specimens.stored import (
    ColumnSpec,
    TableDeclaration,
    build_declared_table,
    convert_declared_fields,
    make_unique_names,
)
from patchload.io.specimens.table import ColumnRoles, SpecimenTable
from patchload.io.specimens.validation import validate_specimens
from patchload.io.specimens.values import read_values
from patchload.io.specimens.variables import infer_variables
from patchload.schema.fields import FIELDS
from patchload.schema.units import get_dimension
from patchload.utils.errors import InputError

_LOAD_IN_NEWTONS = re.compile(r"[PFRpfr]_(?:n|\{n\})")
_SAMPLE_ROWS = 1000


def migrate_stored_table(
    cells: pd.DataFrame,
    declaration: TableDeclaration,
    location: str,
    delimiter: str,
    original: Path | None,
) -> tuple[pd.DataFrame, TableDeclaration, Messages]:
    """Return a format 1 table with any derived columns appended, and its full declaration.

    Args:
        cells: Text, with the headers as columns and the file's row numbers as the index.
        declaration: What ``campaign.yaml`` declares.
        location: The table's path, for messages.
        delimiter: The delimiter of the stored file.
        original: The file that ``add`` was given. It has the footnotes and the decimal mark.
    """
    table = _build_legacy_table(cells, declaration, location, delimiter)
    messages = Messages()
    if declaration.columns is None:
        table.fields = table.overrides.fields = FieldMapper(table).map_standard_names()
        _warn_of_legacy_headers(table, messages)
    numeric = [column for column, name in table.fields.items() if FIELDS[name].unit]
    mark = _detect_stored_decimal_mark(table, numeric)
    table.values = read_values(table, numeric, mark)
    conversion.convert_columns(table)
    table.messages.raise_errors()

    source = _read_original(original, table) if original else None
    table.messages = Messages()
    file_mark = _detect_original_decimal_mark(source) if source else None
    table.overrides.ignored.update(table.unmapped_columns if file_mark is None else ())
    variables = infer_variables(table, file_mark or mark or "point")
    messages.warnings += [
        f"{text.partition(' Give --')[0]} It is read with a decimal point."
        for text in table.messages.ambiguities
    ]
    variable_notes = [
        text
        for text in (*table.messages.notes, *table.messages.warnings)
        if text not in table.messages.ambiguities
    ]
    migrated = declaration.model_copy(
        update={
            "columns": _declare_columns(table, table.titles),
            "variables": {table.titles[column]: spec for column, spec in variables.items()},
            "decimal": mark or "point",
        }
    )

    for map_girder_types in (True, False):
        table = _build_legacy_table(cells, migrated, location, delimiter)
        if source:
            _copy_context(source, table)
        specimens = _read_fields(table, migrated, map_girder_types)
        if not table.messages.errors:
            break
    settled = apply_screening(table, specimens)
    _report_findings(table, specimens, settled, declaration, messages)
    field_locations = tuple(map(table.locate, table.fields))
    messages.notes += [text for text in variable_notes if not text.startswith(field_locations)]
    titles = dict(zip(table.titles, make_unique_names(table.titles.values()), strict=True))
    migrated = migrated.model_copy(update={"columns": _declare_columns(table, titles)})
    return table.cells.rename(columns=titles), migrated, messages


def _build_legacy_table(
    cells: pd.DataFrame, declaration: TableDeclaration, location: str, delimiter: str
) -> SpecimenTable:
    table = build_declared_table(cells, declaration, location)
    table.delimiter = delimiter
    table.headers = {column: _parse_legacy_header(title) for column, title in table.titles.items()}
    return table


def _parse_legacy_header(title: str) -> Header:
    """Parse a header as format 1 does: ``P_n`` is P in newtons, and ``a_t [mm]`` is a."""
    if _LOAD_IN_NEWTONS.fullmatch(title):
        return Header(title[0], "n")
    header = parse_column_header(title)
    has_plain_unit = header.unit and "$" not in title
    symbol = headers.get_symbol_before_subscript(header.name) if has_plain_unit else ""
    has_two_units = get_dimension(header.name[-1:]) == get_dimension(header.unit or "")
    return Header(symbol, header.unit) if symbol and not has_two_units else header


def _warn_of_legacy_headers(table: SpecimenTable, messages: Messages) -> None:
    for column, name in table.fields.items():
        if (header := table.headers[column]) != parse_column_header(table.titles[column]):
            unit = "N" if header.unit == "n" else header.unit
            messages.warnings.append(
                f"{table.locate(column)}: is read as {name}, in {unit}. If it is that, call it "
                f"'{header.name} [{unit}]'. If not, give it a name in words."
            )


def _detect_stored_decimal_mark(table: SpecimenTable, numeric_columns: list[int]) -> str | None:
    texts = pd.unique(table.cells[numeric_columns].head(_SAMPLE_ROWS).to_numpy().ravel())
    return detect_decimal_mark(texts, table.delimiter)


def _declare_columns(table: SpecimenTable, titles: dict[int, str]) -> dict[str, ColumnSpec]:
    return {
        titles[column]: ColumnSpec(
            field=name, unit=table.overrides.units.get(column) or table.units.get(name)
        )
        for name, column in table.columns.items()
    }


def _read_fields(
    table: SpecimenTable, declaration: TableDeclaration, map_girder_types: bool
) -> pd.DataFrame:
    """Return the specimens. If newly mapped columns fail validation, the table has errors."""
    if map_girder_types:
        _map_girder_types(table, declaration.decimal)
    add_material_column(table)
    has_new_numbers = any(
        FIELDS[table.fields[c]].unit for c in table.fields.keys() - table.overrides.fields.keys()
    )
    specimens = convert_declared_fields(table, declaration, "")
    if has_new_numbers:
        validate_specimens(table, specimens)
    return specimens


def _map_girder_types(table: SpecimenTable, decimal: str) -> None:
    """Map the undeclared columns, and ratios such as ``b1/hw``, that give a girder's type."""
    overrides = table.overrides
    names = {c: normalize_name(header.name) for c, header in table.headers.items()}
    bearing = table.columns.get("bearing_length_mm")
    table.values = read_values(table, ColumnRoles(table).quantities, decimal)
    if bearing is not None and names[bearing] == "b1" and {"bst", "tst"} & {*names.values()}:
        # Release 1.1 read b1 as the bearing, even beside a stiffener's width and thickness.
        del overrides.fields[bearing]
        remapped = FieldMapper(table).map_fields()
        if remapped.get(bearing) == headers.STIFFENER_POSITION:
            table.fields |= {c: n for c, n in remapped.items() if n == "bearing_length_mm"}
        else:
            overrides.fields[bearing] = "bearing_length_mm"
    for column, name in FieldMapper(table).map_fields().items():
        if name in headers.GIRDER_TYPE_FIELDS:
            table.fields[column] = name
    table.messages.errors.clear()  # about other columns, which stay undeclared
    table.values = {
        column: values
        for column, values in table.values.items()
        if column in table.fields or re.match(r"[bh]1[/:]", names[column])
    }
    fill_from_ratios(table, conversion.convert_columns(table), [])
    for column in table.fields.keys() - names.keys():
        overrides.units[column] = "mm"


def _report_findings(
    table: SpecimenTable,
    specimens: pd.DataFrame,
    settled: set[int],
    declaration: TableDeclaration,
    messages: Messages,
) -> None:
    """Add to ``messages`` the fields that the migration found, and what it could not settle."""
    for name, column in table.columns.items():
        if column not in table.overrides.fields and name != "exclusion_reason":
            messages.notes.append(f'Read "{table.titles[column]}" as {name}.')
    for text, code in table.messages.ambiguities.items():
        if code in ("remark", "evidence"):
            cause = re.split(r"\. (?:If it|Give)", text)[0]
            messages.warnings.append(f"{cause}. To settle it, add the file again with --replace.")
    checker = AmbiguityChecker(table, specimens)
    for column in set(table.unmapped_columns) - settled:
        fields = set(headers.get_candidate_fields(table.headers[column]))
        is_checked = declaration.columns is None or fields & {*headers.GIRDER_TYPE_FIELDS}
        if is_checked and checker.explain_unused_column(column):
            messages.warnings.append(
                f"{table.locate(column)}: is not used, but looks as if it would change a result. "
                "List the columns that count under 'columns' in campaign.yaml, or pass the table "
                "through 'patchload add'."
            )


def _read_original(path: Path, stored: SpecimenTable) -> SpecimenTable | None:
    """Return the table in the original file that best matches ``stored``; None if none is read."""
    tables = []
    options = ReadOptions(dict.fromkeys(map(stored.titles.__getitem__, stored.fields), "ignore"))
    with suppress(InputError):
        for sheet in read_sheets(path, options, Messages()):
            with suppress(InputError):
                layout = locate_table(path, [sheet], options, Messages())
                table = build_table(layout, ReadOptions(), Messages())
                keep_specimen_rows(table, layout, ColumnRoles(table))
                tables.append(table)
    stored_texts = set(stored.cells.head(_SAMPLE_ROWS).to_numpy().ravel())
    return max(
        tables,
        key=lambda table: len(
            stored_texts & set(table.cells.head(_SAMPLE_ROWS).to_numpy().ravel())
        ),
        default=None,
    )


def _detect_original_decimal_mark(source: SpecimenTable) -> str | None:
    """Return the decimal mark of the original's quantities. A workbook's numbers have points."""
    if not source.delimiter:
        return "point"
    quantities = ColumnRoles(source).quantities
    return _detect_stored_decimal_mark(source, quantities) or _detect_stored_decimal_mark(
        source, list(source.titles)
    )


def _copy_context(source: SpecimenTable, table: SpecimenTable) -> None:
    """Give ``table`` the original's title, footnotes and struck-through rows, matched by id."""
    table.context.title, table.context.remarks = source.context.title, source.context.remarks
    source_id_column = ColumnRoles(source).find_column("specimen_id")
    if source_id_column is not None and "specimen_id" in table.columns:
        struck_ids = source.cells.loc[sorted(source.context.struck_rows), source_id_column]
        ids = table.cells[table.columns["specimen_id"]]
        table.context.struck_rows = set(ids.index[ids.isin(struck_ids)])
