"""The mutable table that the reader's steps share, and the user's overrides for its columns."""

import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from patchload.io.cells import is_blank
from patchload.io.messages import Messages, ReadOptions, format_row_numbers, format_truncated_list
from patchload.io.specimens.headers import (
    Header,
    RatioSymbols,
    get_candidate_fields,
    normalize_name,
    parse_column_header,
    parse_ratio,
)
from patchload.schema.fields import COMPUTED, FIELDS
from patchload.schema.units import get_dimension
from patchload.utils.errors import InputError

NO_FILE = "--set"
"""The location of a specimen that is described by options alone."""
_MAX_LISTED_TITLES, _MAX_SAMPLE_TEXTS = 40, 200


@dataclass
class ColumnOverrides:
    """What the user's options, or a campaign's declaration, say of each column index."""

    fields: dict[int, str] = field(default_factory=dict)
    ratios: dict[int, RatioSymbols] = field(default_factory=dict)
    ignored: set[int] = field(default_factory=set)
    units: dict[int, str] = field(default_factory=dict)
    implied_units: dict[int, str] = field(default_factory=dict)
    """The ``mm`` of ``--column h=depth_mm``, which applies only if nothing else gives a unit."""
    dimension_units: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    """The unparsed arguments of ``--set``, which fill the rows that have no value."""
    decimal: str | None = None

    @property
    def set_fields(self) -> set[str]:
        """The fields that ``--set`` names."""
        return {
            parse_field_name(name, f"--set {name}={text}")[0] for name, text in self.values.items()
        }

    def is_inferred(self, column: int) -> bool:
        """Return True if no override applies, so that the header decides what ``column`` holds."""
        return not (column in self.fields or column in self.ratios or column in self.ignored)


@dataclass
class NumericColumn:
    """The parsed numbers of one column, by row. Its problems are reported only if it is used."""

    plain: pd.Series = field(default_factory=pd.Series)
    """Text with a decimal point: "" for a blank, and None for a cell that cannot be parsed."""
    units: dict[int, str] = field(default_factory=dict)
    """The unit that a cell states for itself."""
    annotations: dict[int, str] = field(default_factory=dict)
    """A footnote mark, a scatter, or a qualifier of a load such as ">"."""
    letters: dict[int, str] = field(default_factory=dict)
    """Bare letters after the number: a footnote mark, or a dimension that it multiplies."""
    fractions: list[int] = field(default_factory=list)
    problems: dict[int, str] = field(default_factory=dict)

    @property
    def numbers(self) -> pd.Series:
        """The values as floats, with NaN for blank and invalid cells."""
        floats = [float(text) if text else np.nan for text in self.plain.tolist()]
        return pd.Series(np.array(floats, dtype=float), self.plain.index)


@dataclass
class FileContext:
    """What a file says about its specimens outside their cells."""

    title: list[str] = field(default_factory=list)
    """The sheet's name and the lines above the header."""
    remarks: list[str] = field(default_factory=list)
    """The rows under the header that are not specimens, such as footnotes."""
    struck_rows: set[int] = field(default_factory=set)


@dataclass
class SpecimenTable:
    """Text cells by column index, indexed by the row numbers that the user sees.

    Each step of the reader modifies the table and fills in further attributes.
    """

    location: str
    titles: dict[int, str]
    """The headers as typed, by column index on the sheet."""
    headers: dict[int, Header]
    cells: pd.DataFrame
    delimiter: str = ","
    """Blank for a workbook."""
    is_transposed: bool = False
    """Whether the file has a specimen in each column."""
    messages: Messages = field(default_factory=Messages)
    overrides: ColumnOverrides = field(default_factory=ColumnOverrides)
    context: FileContext = field(default_factory=FileContext)
    values: dict[int, NumericColumn] = field(default_factory=dict)
    row_units: dict[str, dict[int, str]] = field(default_factory=dict)
    """By dimension and row, the unit of every quantity that states none."""
    fields: dict[int, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """By field, the unit of its column."""
    reported_rows: dict[str, list[int]] = field(default_factory=dict)
    """By field, the rows that already have an error."""
    unexplained_rows: dict[int, str] = field(default_factory=dict)
    """By row, a footnote mark or failure mode that was not understood."""

    @property
    def columns(self) -> dict[str, int]:
        """The column of each field. A derived column supersedes the original one."""
        return {name: column for column, name in sorted(self.fields.items())}

    @property
    def unmapped_columns(self) -> list[int]:
        """The columns that no field is read from."""
        return sorted(self.titles.keys() - self.columns.values())

    def add_error(self, text: str) -> None:
        """Record an error. Reading continues, so that one run reports every error."""
        self.messages.errors.append(text)

    def add_ambiguity(self, code: str, text: str) -> None:
        """Record an ambiguity that would change a result, which ``--accept code`` confirms."""
        self.messages.add_ambiguity(code, text)

    def add_warning(self, text: str) -> None:
        """Record a problem that changes no result."""
        self.messages.warnings.append(text)

    def add_note(self, text: str) -> None:
        """Record how something was read."""
        self.messages.notes.append(text)

    def locate(self, column: int | None = None, row: int | None = None) -> str:
        """Return the location of a column, row or cell, as the prefix of a message."""
        if self.location == NO_FILE:
            return NO_FILE
        location = self.location if row is None else f"{self.location}, {self.format_rows([row])}"
        noun = "row" if self.is_transposed else "column"
        return location if column is None else f'{location}, {noun} "{self.titles[column]}"'

    def format_rows(self, row_numbers: Iterable[int]) -> str:
        """Return ``row_numbers`` as the file's user knows them, such as "rows 3–5"."""
        return format_row_numbers(row_numbers, self.is_transposed)

    def format_titles(self, columns: Iterable[int]) -> str:
        """Return the quoted titles of ``columns`` as a list in a message."""
        titles = (f'"{self.titles[column]}"' for column in columns)
        return format_truncated_list(titles, _MAX_LISTED_TITLES)

    def format_column_position(self, column: int) -> str:
        """Return a name such as "column 5", for a column without a unique header."""
        return f"{'row' if self.is_transposed else 'column'} {column + 1}"

    def format_options(self, column: int, *targets: str, flag: str = "--column") -> str:
        """Return a shell-quoted option that assigns ``column`` to each of ``targets``."""
        names = (self.headers[column].name.strip(), self.titles[column])
        unique_names = (name for name in names if name and self.find_columns(name) == [column])
        name = next(unique_names, self.format_column_position(column))
        return " or ".join(f"{flag} {shlex.quote(f'{name}={target}')}" for target in targets)

    def get_column_unit(self, column: int) -> str | None:
        """Return the unit that an override, or else the header, gives the whole column."""
        return self.overrides.units.get(column) or self.headers[column].unit

    def sample_texts(self, column: int) -> list[str]:
        """Return the first distinct non-blank cells of ``column``."""
        texts = self.cells[column].unique()[:_MAX_SAMPLE_TEXTS]
        return [text for text in texts if not is_blank(text)]

    def find_columns(self, title: str) -> list[int]:
        """Return the columns called ``title``: exact matches if any, else normalised ones."""
        names = {column: header.name for column, header in self.headers.items()}
        grouped_names = {c: f"{header.group} {header.name}" for c, header in self.headers.items()}
        positions = {column: self.format_column_position(column) for column in self.titles}
        for normalize in (str, normalize_name):
            for texts in (self.titles, names, grouped_names, positions):
                if found := [c for c, text in texts.items() if normalize(text) == normalize(title)]:
                    return found
        return []

    def add_column(self, title: str, texts: Iterable[str]) -> int:
        """Append a column and return its index."""
        column = max(self.titles) + 1
        self.titles[column], self.headers[column] = title, parse_column_header(title)
        self.cells[column] = pd.Series(texts, self.cells.index, dtype=object)
        return column

    def drop_columns(self, columns: Collection[int]) -> None:
        """Remove ``columns``. The other columns keep their indices."""
        for column in columns:
            del self.titles[column], self.headers[column], self.cells[column]


def read_overrides(table: SpecimenTable, options: ReadOptions) -> None:
    """Set ``table.overrides`` by matching each option with its column."""
    overrides = ColumnOverrides(values=dict(options.values), decimal=options.decimal)
    table.overrides = overrides
    for title, target in options.columns.items():
        option = f"--column {title}={target}"
        columns = _find_option_columns(table, title, option)
        if target == "ignore":
            overrides.ignored.update(columns)
        elif len(columns) > 1:
            hint = " or ".join(table.format_options(column, target) for column in columns)
            table.add_error(
                f"{option}: {table.location} has several columns {title!r}. Give {hint}."
            )
        elif columns and (ratio := parse_ratio(target)):
            overrides.ratios[columns[0]] = ratio
        elif columns:
            name, unit = parse_field_name(target, option)
            overrides.fields[columns[0]], overrides.implied_units[columns[0]] = name, unit or ""
    for text in options.units:
        title, _, unit = text.rpartition("=")
        if (dimension := get_dimension(unit)) is None:
            table.add_error(f"--unit {text}: {unit!r} is not a known unit.")
        elif not title:
            overrides.dimension_units[dimension] = unit
        else:
            columns = _find_option_columns(table, title, f"--unit {text}")
            overrides.units |= dict.fromkeys(columns, unit)


def _find_option_columns(table: SpecimenTable, title: str, option: str) -> list[int]:
    if not (columns := table.find_columns(title)):
        titles = table.format_titles(table.titles)
        table.add_error(f"{option}: {table.location} has no column {title!r}: {titles}.")
    return columns


def parse_field_name(text: str, option: str) -> tuple[str, str | None]:
    """Return the field that ``text`` names, and its unit if any. Errors quote ``option``."""
    header = parse_column_header(text)
    by_symbol = [field.name for field in FIELDS.values() if header.name in field.symbols]
    matches = by_symbol or get_candidate_fields(header)
    if len(matches) != 1 or matches[0] in COMPUTED:
        known = ", ".join(name for name in FIELDS if name not in COMPUTED)
        raise InputError(f"{option}: {text!r} is not a field. The fields are {known}.")
    return matches[0], header.unit if FIELDS[matches[0]].unit else None


class ColumnRoles:
    """The candidate fields of each column, for the steps that precede the final mapping."""

    def __init__(self, table: SpecimenTable) -> None:
        # Overridden columns come first and a running number last, so "Specimen" precedes "No.".
        inferred = [column for column in table.titles if table.overrides.is_inferred(column)]
        inferred.sort(key=lambda column: normalize_name(table.headers[column].name) == "no")
        self.fields = {column: [name] for column, name in table.overrides.fields.items()}
        self.fields |= {
            column: names
            for column in inferred
            if (names := get_candidate_fields(table.headers[column]))
        }
        ratios = {*table.overrides.ratios, *(c for c in inferred if parse_ratio(table.titles[c]))}
        numeric = {c for c, names in self.fields.items() if any(FIELDS[n].unit for n in names)}
        self.quantities = sorted(numeric | ratios)
        self.known = sorted({*self.fields, *ratios})

    def find_column(self, name: str) -> int | None:
        """Return the first column that may hold the field ``name``."""
        return next((column for column, names in self.fields.items() if name in names), None)

    def find_columns(self, names: Iterable[str]) -> list[int]:
        """Return the first candidate column of each of the fields ``names`` that has one."""
        return [column for column in map(self.find_column, names) if column is not None]
