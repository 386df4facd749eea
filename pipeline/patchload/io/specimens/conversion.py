"""Convert mapped columns to specimens in kN, mm and MPa."""

import numpy as np
import pandas as pd

from patchload.io import cells
from patchload.io.specimens import headers
from patchload.io.specimens.categories import is_end_two_flange, parse_text_value
from patchload.io.specimens.exclusions import MARKS_TITLE
from patchload.io.specimens.table import SpecimenTable, parse_field_name
from patchload.io.specimens.values import check_formula, unify_column_units
from patchload.schema.derived_fields import derive_fields, fill_assumed
from patchload.schema.fields import FIELDS
from patchload.schema.sections import fill_from_sections, find_section
from patchload.schema.units import DIMENSIONS, get_conversion_factor, resolve_unit
from patchload.utils.errors import InputError


def convert_columns(table: SpecimenTable) -> pd.DataFrame:
    """Return a column for each mapped field, with blanks filled from ``--set``.

    The frame is indexed like the table's cells. Its column ``is_etf`` marks the load case ETF.
    """
    frame = pd.DataFrame(index=table.cells.index)
    for column, name in sorted(table.fields.items()):
        if target_unit := FIELDS[name].unit:
            frame[name] = _convert_numeric_column(table, column, target_unit)
        else:
            frame[name] = _convert_text_column(table, column)
    _apply_set_values(table, frame)
    return frame


def _convert_numeric_column(table: SpecimenTable, column: int, target_unit: str) -> pd.Series:
    name, values = table.fields[column], table.values[column]
    report_cell_problems(table, column)
    table.reported_rows[name] = list(values.problems)
    try:
        if unit := unify_column_units(table, column, target_unit):
            table.units[name] = unit
    except InputError as error:
        table.add_error(f"{table.locate(column)}: {error}")
        table.reported_rows[name] = list(values.plain.index[values.plain != ""])
        return values.numbers * np.nan
    return values.numbers * get_conversion_factor(unit or target_unit, target_unit)


def _convert_text_column(table: SpecimenTable, column: int) -> pd.Series:
    name, texts = table.fields[column], table.cells[column]
    cell_list, parsed, problems = texts.tolist(), dict[str, str](), {}
    special = [text for text in cell_list if type(text) is not str or text.startswith(("#", "Err"))]
    for text in (*special, *(() if name == "specimen_id" else set(cell_list))):
        try:
            check_formula(text)
            if name != "specimen_id":
                parsed[text] = parse_text_value(str(text), name)
        except ValueError as error:
            problems[text] = error
    for row, text in texts[texts.isin(list(problems))].items() if problems else ():
        table.add_error(f"{table.locate(column, row)}: {problems[text]}")
        table.reported_rows.setdefault(name, []).append(row)
    converted = list(map(parsed.get, cell_list, cell_list, strict=True))
    values = pd.Series(converted, texts.index, dtype="str")
    return values.mask(texts.isin(list(problems))) if problems else values


def report_cell_problems(table: SpecimenTable, column: int) -> None:
    """Report the invalid, ``#N/A`` and annotated cells of a numeric column that is used."""
    values, texts = table.values[column], table.cells[column]
    for row, problem in values.problems.items():
        table.add_error(f"{table.locate(column, row)}: {problem}")
    blank_rows = texts.index[values.plain.to_numpy() == ""]
    blanks = zip(blank_rows, texts[blank_rows], strict=True) if len(blank_rows) else ()
    if rows := [row for row, text in blanks if isinstance(text, cells.ErrorCell)]:
        table.add_ambiguity(
            "blank-cell",
            f"{table.locate(column)}: #N/A in {table.format_rows(rows)} was read as a blank. If "
            "a look-up has failed, repair it.",
        )
    if values.annotations:
        row, annotation = next(iter(values.annotations.items()))
        table.add_note(
            f'Read "{table.titles[column]}" without the footnote marks or scatter in '
            f"{table.format_rows(values.annotations)}: {texts[row]} is "
            f"{values.plain[row] or 'blank'}, marked {annotation}."
        )


def add_annotation_column(table: SpecimenTable) -> None:
    """Copy the numeric cells' annotations to a column, for the screening and for ``extra``."""
    entries: dict[int, list[str]] = {}
    for column in filter(table.values.__contains__, table.fields):
        for row, annotation in table.values[column].annotations.items():
            entries.setdefault(row, []).append(f"{table.headers[column].name} {annotation}")
    if entries:
        texts = [", ".join(entries.get(row, ())) for row in table.cells.index]
        table.add_column(MARKS_TITLE, texts)


def _apply_set_values(table: SpecimenTable, frame: pd.DataFrame) -> None:
    """Fill the blanks of ``frame`` from ``--set``, and add the column ``is_etf``."""
    load_cases = table.cells.get(table.columns.get("load_case"), pd.Series("", frame.index))
    for written_name, text in table.overrides.values.items():
        name, value = parse_set_value(written_name, text, table.overrides.dimension_units)
        if name in frame:
            table.add_note(f"{name} = {text} fills only the blank cells of its column.")
        given = frame.get(name, pd.Series(np.nan, frame.index))
        is_blank = given.isna() | (given == "")
        frame[name] = given.mask(is_blank, value) if name in frame else value
        if name == "load_case":
            load_cases = load_cases.mask(is_blank, text)
    frame["is_etf"] = load_cases.isin(list(filter(is_end_two_flange, load_cases.unique())))


def parse_set_value(name: str, text: str, units: dict[str, str]) -> tuple[str, float | str]:
    """Return the field and stored value of ``--set fyw='50 ksi'`` or ``--set load_case=end``."""
    option = f"--set {name}={text}"
    name, unit = parse_field_name(name, option)
    try:
        if not (target_unit := FIELDS[name].unit):
            return name, parse_text_value(text, name)
        parts, dimension = cells.parse_numeric_cell(text.strip()), DIMENSIONS[target_unit]
        if not parts or parts.annotation or parts.letters or parts.second_number:
            raise InputError(f"{text!r} is not a number with a known unit of {dimension}.")
        if not (unit := parts.unit or unit or units.get(dimension)):
            raise InputError(f"the value has no unit. Write it as '{text.strip()} {target_unit}'.")
        if (mark := cells.detect_decimal_mark([parts.number], ",")) is None:
            raise InputError("the comma could separate decimals or thousands. Write it without.")
        value = float(cells.normalize_number(parts.number, mark))
        return name, value * get_conversion_factor(resolve_unit(unit, dimension), target_unit)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def build_specimens(
    table: SpecimenTable, frame: pd.DataFrame, campaign: str, fill_sections: bool
) -> pd.DataFrame:
    """Return ``frame`` with every field, the unmapped columns as ``extra``, and derived values."""
    is_etf, columns = frame.is_etf, table.unmapped_columns
    prefixes = [f"{table.titles[column]}: " for column in columns]
    extra = [
        "; ".join([prefix + text for prefix, text in zip(prefixes, row, strict=True) if text])
        for row in (table.cells[columns].to_numpy().tolist() if columns else ())
    ]
    frame = frame.drop(columns="is_etf").assign(campaign=campaign, extra=extra or "")
    for name in frame.columns.intersection(headers.STIFFENER_FIELDS):  # 0 means no stiffener
        frame[name] = frame[name].replace(0, np.nan)
    if "load_eccentricity_mm" in frame:  # the side does not matter
        frame["load_eccentricity_mm"] = frame.load_eccentricity_mm.abs()
    specimens = derive_fields(frame)
    if fill_sections:
        specimens = _apply_standard_sections(table, specimens)
    if is_etf.any():
        flush_distance_mm = specimens.bearing_length_mm.fillna(0.0) / 2
        fill_assumed(specimens, "end_distance_mm", flush_distance_mm.where(is_etf))
        table.add_note("Read ETF as opposite loads, flush with the end of the member.")
    return specimens


def _apply_standard_sections(table: SpecimenTable, specimens: pd.DataFrame) -> pd.DataFrame:
    filled, findings = fill_from_sections(specimens)
    for finding in findings:
        text = f"{table.locate(table.columns.get(finding.field), finding.row)}: {finding.text}"
        if finding.is_error:
            table.add_error(text)
            table.reported_rows.setdefault("web_thickness_mm", []).append(finding.row)
        elif finding.field == "section":
            table.add_warning(text)
        else:
            table.add_ambiguity("unusual-dimensions", text)
    changed = specimens.section[filled.assumed != specimens.assumed]
    for written_name, rows in changed.groupby(changed, sort=False).groups.items():
        table.add_note(
            f"Read {written_name!r} as the standard section {find_section(written_name)}, and "
            f"listed the blank dimensions of {table.format_rows(rows)} as assumed."
        )
    return filled
