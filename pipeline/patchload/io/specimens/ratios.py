"""Derive the dimensions that a table gives only as a ratio (``a/hw``) or a multiple (``0.5d``)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from patchload.io.specimens import headers
from patchload.io.specimens.conversion import report_cell_problems
from patchload.io.specimens.footnotes import parse_legends
from patchload.io.specimens.headers import RatioSymbols, normalize_name, strip_punctuation
from patchload.io.specimens.table import NumericColumn, SpecimenTable
from patchload.schema.derived_fields import derive_fields
from patchload.schema.fields import FIELDS, INPUTS
from patchload.schema.sections import fill_from_sections

_DEPTH_FIELDS = ["depth_mm", "web_depth_mm", "flat_web_depth_mm"]
_RELATIVE_TOLERANCE = 0.15
"""More than rounding, nominal dimensions or another definition of the depth would explain."""
_ABSOLUTE_TOLERANCE = 0.05
"""The rounding of a ratio that is printed with one decimal."""
_MAX_MULTIPLE = 10
_NEVER_MULTIPLES = ("web_thickness_mm", "flange_thickness_mm", "fillet_distance_mm")


@dataclass(frozen=True)
class RatioColumn:
    """A column whose values are one field divided by another."""

    column: int
    numerator: str
    denominator: str
    values: pd.Series


def extract_multiples(table: SpecimenTable) -> list[RatioColumn]:
    """Remove each length such as ``0.5d`` from the table's values, and return it as a ratio.

    A letter that could be a footnote mark is one if its number resembles the others in its column.
    """
    multiples = []
    footnote_marks = {mark for mark, _ in parse_legends(table.context.remarks)}
    for column, name in table.fields.items():
        if FIELDS[name].unit != "mm" or not (values := table.values[column]).letters:
            continue
        numbers, letters = values.numbers, pd.Series(values.letters)
        others = numbers.drop(index=letters.index)
        min_length = others[others > 0].min() / 2 if others.any() else _MAX_MULTIPLE
        for symbol, rows in letters.groupby(letters).groups.items():
            cell = f"{table.locate(column, rows[0])}: {table.cells.at[rows[0], column]!r}"
            is_length = name in _NEVER_MULTIPLES or numbers[rows].min() > min_length
            if rows[0] in values.annotations and is_length:
                continue
            values.plain[rows] = ""
            values.annotations = {
                r: mark for r, mark in values.annotations.items() if r not in rows
            }
            bases = _resolve_symbol(table, strip_punctuation(symbol), "")
            if len(bases) != 1 or bases == [name]:
                table.add_error(f"{cell} is a multiple of an unclear dimension. Write the length.")
                continue
            multiples.append(
                RatioColumn(column, name, bases[0], numbers[rows].reindex(numbers.index))
            )
            reading = f"{numbers[rows[0]]:g} times {bases[0]}"
            if symbol in footnote_marks:
                table.add_ambiguity(
                    "ambiguous-symbol",
                    f"{cell} was read as {reading}. If {symbol} is a footnote mark, remove it.",
                )
            else:
                table.add_note(
                    f'Read {table.cells.at[rows[0], column]} under "{table.titles[column]}" as '
                    f"{reading}, and likewise in {table.format_rows(rows)}."
                )
    return multiples


def fill_from_ratios(
    table: SpecimenTable, frame: pd.DataFrame, multiples: list[RatioColumn]
) -> set[int]:
    """Fill the blanks of ``frame`` from ratios, and append each changed field to ``table``.

    Returns:
        The ratio columns that supplied a value.
    """
    ratios = _find_ratio_columns(table)
    if not ratios and not multiples:
        return set()
    original, measured = frame.copy(), _derive_measured_fields(frame)
    for ratio in ratios:
        _check_ratio_consistency(table, measured, ratio)
    filled_fields = _fill_until_stable(frame, [*multiples, *ratios])
    for ratio in (*multiples, *ratios):
        column, numerator, denominator = ratio.column, ratio.numerator, ratio.denominator
        is_missing = frame.reindex(columns=[numerator])[numerator].isna()
        if name := filled_fields.get(column):
            table.add_note(
                f'Read "{table.titles[column]}" as {numerator} over {denominator}, which gives '
                f"{name}."
            )
        if column in table.fields:  # a multiple
            for row in frame.index[ratio.values.notna() & is_missing]:
                table.add_error(
                    f"{table.locate(column, row)}: is a multiple of {denominator}, which this row "
                    "does not give. Write the length."
                )
        elif column in filled_fields or (is_missing.any() and table.values[column].problems):
            report_cell_problems(table, column)
    for name, numbers in frame.items():
        if not numbers.equals(original.get(name)):
            texts = [f"{number:.15g}" if pd.notna(number) else "" for number in numbers]
            sources = ", ".join(table.titles[c] for c in filled_fields if filled_fields[c] == name)
            column = table.add_column(f"{name} from {sources or 'ratios'}", texts)
            table.fields[column], table.units[name] = name, FIELDS[name].unit or ""
            table.values[column] = NumericColumn(table.cells[column])
    return set(filled_fields)


def _find_ratio_columns(table: SpecimenTable) -> list[RatioColumn]:
    """Return the ratio columns whose two symbols each resolve to one field."""
    ratios = []
    for column, values in table.values.items():
        symbols = table.overrides.ratios.get(column)
        if table.overrides.is_inferred(column) and column not in table.fields:
            symbols = headers.parse_ratio(table.titles[column])
        if symbols is None:
            continue
        numerators, denominators = resolve_ratio_symbols(table, symbols)
        is_resolved = len(numerators) == len(denominators) == 1 and numerators != denominators
        if is_resolved and set(values.units.values()) <= {"%"}:
            scales = np.where(values.plain.index.isin(list(values.units)), 0.01, 1.0)
            numbers = values.numbers * symbols.multiple * scales
            ratios.append(RatioColumn(column, numerators[0], denominators[0], numbers))
        elif column in table.overrides.ratios:
            example = table.format_options(column, "panel_length_mm/web_depth_mm")
            table.add_error(
                f"{table.locate(column)}: the symbols of its ratio are ambiguous. Use the names of "
                f"two fields, as in {example}."
            )
    return ratios


def resolve_ratio_symbols(
    table: SpecimenTable, symbols: RatioSymbols
) -> tuple[list[str], list[str]]:
    """Return the candidate fields of a ratio's numerator and those of its denominator."""
    return (
        _resolve_symbol(table, symbols.numerator, symbols.denominator),
        _resolve_symbol(table, symbols.denominator, symbols.numerator),
    )


def _resolve_symbol(table: SpecimenTable, symbol: str, other_symbol: str) -> list[str]:
    """Return the candidate fields of ``symbol``. One that heads a column means that column."""
    field_by_symbol = {
        strip_punctuation(table.headers[column].name): name
        for column, name in table.fields.items()
        if name in INPUTS
    }
    key, other_key = normalize_name(symbol), normalize_name(other_symbol)
    if symbol in field_by_symbol:
        return [field_by_symbol[symbol]]
    if key == "d" and "D" not in field_by_symbol:
        return ["depth_mm"]
    if symbol == "t" and other_key not in ("b", "bf"):
        return ["web_thickness_mm"]
    if key == "b" and other_key != "tf":  # European papers call the panel's width b
        return ["flange_width_mm", "panel_length_mm"]
    if key == "b1" and "bearing_length_mm" in table.columns:
        return [headers.STIFFENER_POSITION]
    candidates = headers.get_input_fields(symbol)
    return [] if key in headers.AMBIGUOUS and len(candidates) == 1 else candidates


def _fill_until_stable(frame: pd.DataFrame, ratios: list[RatioColumn]) -> dict[int, str]:
    """Return the field that each ratio column filled, using measured dimensions first."""
    filled_fields: dict[int, str] = {}
    for derive in (_derive_measured_fields, _derive_nominal_fields):
        has_changed = True
        while has_changed:  # one ratio may need the result of another
            has_changed, known = False, derive(frame)
            for ratio in ratios:
                if name := _fill_from_ratio(frame, known, ratio):
                    filled_fields[ratio.column] = name
                    has_changed, known = True, derive(frame)
    return filled_fields


def _fill_from_ratio(frame: pd.DataFrame, known: pd.DataFrame, ratio: RatioColumn) -> str | None:
    filled_field = None
    for name, values in (
        (ratio.numerator, known[ratio.denominator] * ratio.values),
        (ratio.denominator, known[ratio.numerator] / ratio.values.where(ratio.values != 0)),
    ):
        # A flange's thickness must not come from the difference of a depth and a rounded ratio.
        is_unknown = known[_DEPTH_FIELDS if name in _DEPTH_FIELDS else [name]].isna().all(axis=1)
        given = frame.get(name, pd.Series(np.nan, frame.index))
        if (is_fillable := is_unknown & given.isna() & np.isfinite(values)).any():
            frame[name] = given.mask(is_fillable, values.map("{:.12g}".format).astype(float))
            filled_field = name
    return filled_field


def _derive_measured_fields(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the given values and those that follow from them, with assumed ones blank."""
    known = derive_fields(frame)
    for name in {name for names in known.assumed.unique() for name in names.split(";")} - {""}:
        known[name] = known[name].mask(known.assumed.str.contains(name, regex=False))
    return known


def _derive_nominal_fields(frame: pd.DataFrame) -> pd.DataFrame:
    return fill_from_sections(derive_fields(frame))[0]


def _check_ratio_consistency(table: SpecimenTable, known: pd.DataFrame, ratio: RatioColumn) -> None:
    implied = known[ratio.numerator] / known[ratio.denominator]
    differs = (implied - ratio.values).abs() > _RELATIVE_TOLERANCE * implied + _ABSOLUTE_TOLERANCE
    if differs.any():
        row = differs.idxmax()
        symbols = "/".join(
            map(headers.get_unambiguous_symbol, (ratio.numerator, ratio.denominator))
        )
        table.add_ambiguity(
            "unusual-dimensions",
            f"{table.locate(ratio.column)}: disagrees with the dimensions in "
            f"{table.format_rows(differs.index[differs])}, where {symbols} is {implied[row]:.3g} "
            f"and not {ratio.values[row]:.3g}. The dimensions were used. Correct them, or give "
            f"{table.format_options(ratio.column, 'ignore')}.",
        )
