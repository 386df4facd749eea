"""Map each column to a field. Where the mapping could be wrong, the error names the options."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from patchload.io.cells import is_numeric_cell, split_footnote_mark
from patchload.io.specimens import headers
from patchload.io.specimens.categories import detect_steel_type, is_choice, is_valid_text_value
from patchload.io.specimens.headers import (
    GIRDER_TYPE_FIELDS,
    STIFFENER_POSITION,
    STIFFENER_SIZES,
    Header,
    HeaderCandidates,
    normalize_name,
    resolve_header_candidates,
)
from patchload.io.specimens.table import SpecimenTable
from patchload.io.specimens.values import UNIT_PAIR_TOLERANCE, get_written_unit_factor
from patchload.schema.fields import FIELDS
from patchload.schema.units import get_dimension

# Pairs of symbols, in this letter case, that only one national practice uses together.
_SYMBOL_PAIRS = (
    ("British", {"D": "depth_mm", "d": "flat_web_depth_mm"}),
    ("British", {"T": "flange_thickness_mm", "t": "web_thickness_mm"}),
    ("Canadian", {"t": "flange_thickness_mm", "w": "web_thickness_mm"}),
)
_SINGLE_DEPTH_SYMBOLS = (("AISC", {"d": "depth_mm"}), ("British", {"D": "depth_mm"}))
_CRIPPLING_CASES = {"iof", "eof", "itf", "etf"}
_GRADE_HEADER = re.compile(
    r"^(?:(?:web|flange|steel|material|of) ?)*(?:material|grade|steel|alloy|type of steel|steel "
    r"type|werkstoff|stahl\w*|nuance|acier|acero)(?: (?:grade|type|web|flange|name))*$"
)
_MAX_GRADE_WORDS = 3
_PUBLICATION = re.compile(r"[^\W\d_]{2}\D{1,78}[ (,](?:19|20)\d\d[a-z]?\)?")
_CITATION_HEADER = re.compile(r"^(?:source|authors?|references?|refs?|study|paper|heading)\b")


class FieldMapper:
    """Assign at most one column to each field. A column's unit and cells outrank its name."""

    def __init__(self, table: SpecimenTable) -> None:
        self.table, self.overrides = table, table.overrides
        self.candidates = {
            column: resolve_header_candidates(self._get_header(column))
            for column in table.titles
            if self.overrides.is_inferred(column)
        }
        # A column whose cells cannot hold its field yields to any that can, whatever their names.
        unique = {
            c: found.fields[0] for c, found in self.candidates.items() if len(found.fields) == 1
        }
        for name, columns in _group_columns_by_field(unique).items():
            if len(columns) > 1 and (able := [c for c in columns if self._can_hold(c, name)]):
                self.candidates |= {c: HeaderCandidates() for c in columns if c not in able}

    def map_fields(self) -> dict[int, str]:
        """Return the field of each column of a user's table that has one."""
        self._resolve_b1(use_tentative_names=True)
        fields = self._map_standard_columns()
        assigned = {*fields.values(), *self.overrides.set_fields - {*GIRDER_TYPE_FIELDS}}
        return self._remove_inconsistent(fields | self._map_tentative_columns(assigned))

    def map_standard_names(self) -> dict[int, str]:
        """Return the field of each column with a standard name, ignoring tentative names."""
        self._resolve_b1(use_tentative_names=False)
        return self._remove_inconsistent(self._map_standard_columns())

    def _map_standard_columns(self) -> dict[int, str]:
        """Return the overridden columns and those with a standard name."""
        table, fields = self.table, dict(self.overrides.fields)
        standard = {
            c: found
            for c, found in self.candidates.items()
            if found.fields and not found.is_tentative
        }
        fields |= self._apply_conventions(standard, set(fields.values()))
        unclear = {
            c: cause for c in standard if c not in fields and (cause := self._explain_ambiguity(c))
        }
        fields |= {
            c: standard[c].fields[0] for c in standard if c not in fields and c not in unclear
        }
        for column, cause in unclear.items():
            unassigned = [name for name in standard[column].fields if name not in fields.values()]
            options = table.format_options(column, *unassigned, "ignore")
            table.add_error(f"{table.locate(column)}: {cause}. Give {options}.")
        return {
            self._select_column(columns, name): name
            for name, columns in _group_columns_by_field(fields).items()
        }

    def _map_tentative_columns(self, assigned: Collection[str]) -> dict[int, str]:
        """Map fields not yet ``assigned`` from tentative names that the cells confirm."""
        table = self.table
        names = {c: found.fields[0] for c, found in self.candidates.items() if found.is_tentative}
        unnamed = [column for column, found in self.candidates.items() if not found.fields]
        for column in unnamed:
            if all(normalize_name(text) in _CRIPPLING_CASES for text in table.cells[column]):
                names[column] = "load_case"
        columns_by_field = _group_columns_by_field(names)
        first = next((column for column in table.titles if any(table.cells[column])), -1)
        if table.is_transposed and first in unnamed:  # the ids head the file's columns
            columns_by_field.setdefault("specimen_id", [first])
        fields = {}
        for name, columns in columns_by_field.items():
            column, *others = self._filter_preferred(columns)
            if name not in assigned and not others and self._is_confirmed_by_cells(column, name):
                fields[column] = name
        return fields

    def _resolve_b1(self, use_tentative_names: bool) -> None:
        """Decide between b1 as a stiffener's position (Eurocode) and as the bearing (BS 5950)."""
        b1_columns = [
            c for c in self.candidates if normalize_name(self.table.headers[c].name) == "b1"
        ]
        given = {*self.overrides.fields.values(), *self.overrides.set_fields}
        for column, found in self.candidates.items():
            is_usable = use_tentative_names or not found.is_tentative
            if column not in b1_columns and not found.is_ambiguous and is_usable:
                given.update(found.fields)
        for column in (column for column in b1_columns if self.candidates[column].fields):
            if "bearing_length_mm" in given:
                self.candidates[column] = HeaderCandidates((STIFFENER_POSITION,))
            elif use_tentative_names and given & {*STIFFENER_SIZES}:
                fields = (STIFFENER_POSITION, "bearing_length_mm")
                self.candidates[column] = HeaderCandidates(fields, is_ambiguous=True)

    def _remove_inconsistent(self, fields: dict[int, str]) -> dict[int, str]:
        """Unmap a stiffener that may be transverse, and read a lone laboratory as the programme."""
        ratios = [
            *map(headers.parse_ratio, self.table.titles.values()),
            *self.overrides.ratios.values(),
        ]
        numerators = {n for r in ratios if r for n in headers.get_input_fields(r.numerator)}
        given = {*fields.values(), *self.overrides.set_fields, *numerators}
        kept = {}
        for column, name in fields.items():
            is_tentative = column in self.candidates and self.candidates[column].is_tentative
            is_symbol = len(normalize_name(self.table.headers[column].name)) <= len("hw1")
            if is_tentative and name in STIFFENER_SIZES and STIFFENER_POSITION not in given:
                continue
            has_sizes = given & {*STIFFENER_SIZES}
            if is_tentative and name == STIFFENER_POSITION and is_symbol and not has_sizes:
                continue
            if column in self.candidates and name == "laboratory" and "programme" not in given:
                name = "programme"
            if is_tentative:
                self.table.add_note(f'Read "{self.table.titles[column]}" as {name}.')
            kept[column] = name
        return kept

    def _get_header(self, column: int) -> Header:
        """Return the header, with the unit that an option gives it or else its cells state."""
        table = self.table
        cell_units = table.values[column].units.values() if column in table.values else ()
        unit = table.get_column_unit(column) or next(iter(cell_units), None)
        return replace(table.headers[column], unit=unit)

    def _explain_ambiguity(self, column: int) -> str:
        header = self._get_header(column)
        if normalize_name(header.name) in headers.STRESS_OR_FORCE and not header.unit:
            return "is it the failure load, or the steel's tensile strength? It has no unit to tell"
        is_ambiguous = self.candidates[column].is_ambiguous
        return "its meaning differs between conventions" if is_ambiguous else ""

    def _apply_conventions(
        self, standard: Mapping[int, HeaderCandidates], assigned: set[str]
    ) -> dict[int, str]:
        """Map the symbols that a national practice settles, such as ``T`` beside ``t``."""
        names = {c: headers.strip_punctuation(self.table.headers[c].name) for c in standard}
        # Under "Web" or "Flange", a symbol follows its group and no convention.
        ungrouped = [
            column
            for column, found in standard.items()
            if found == resolve_header_candidates(replace(self._get_header(column), group=""))
        ]
        symbols = [names[column] for column in ungrouped]
        columns = {names[c]: c for c in ungrouped if symbols.count(names[c]) == 1}
        has_one_depth = sum("depth_mm" in found.fields for found in standard.values()) == 1
        fields: dict[int, str] = {}
        for practice, meanings in (
            *_SYMBOL_PAIRS,
            *(_SINGLE_DEPTH_SYMBOLS if has_one_depth else ()),
        ):
            is_available = all(name in columns and columns[name] not in fields for name in meanings)
            if is_available and not assigned & {*meanings.values()}:
                fields |= {columns[name]: field for name, field in meanings.items()}
                reading = " and ".join(f"{name} as {field}" for name, field in meanings.items())
                self.table.add_note(f"Read {reading}, as in {practice} practice.")
        return fields

    def _select_column(self, columns: list[int], name: str) -> int:
        """Return the one column for a field. A repeat in another unit is no conflict."""
        table, overridden = self.table, [c for c in columns if c in self.overrides.fields]
        first, *others = overridden or self._filter_preferred(columns)
        others = [other for other in others if overridden or not self._is_repeat(first, other)]
        for other in others:
            table.add_error(
                f'{table.locate(other)}: gives {name}, and so does "{table.titles[first]}". Give '
                f"{table.format_options(other, 'ignore')} or "
                f"{table.format_options(first, 'ignore')}."
            )
        if len(columns) > 1 and not others:
            table.add_note(
                f'Read "{table.titles[first]}" as {name}, of {len(columns)} columns for it.'
            )
        return first

    def _filter_preferred(self, columns: list[int]) -> list[int]:
        """Drop nominal values, then calculated ones, then a running number, if others remain."""
        ranks = {}
        for column in columns:
            header = self.table.headers[column]
            is_calculated = self.candidates[column].is_tentative and headers.is_calculated(
                header.words
            )
            ranks[column] = (header.is_nominal, is_calculated, normalize_name(header.name) == "no")
        return [column for column in columns if ranks[column] == min(ranks.values())]

    def _is_repeat(self, first: int, other: int) -> bool:
        """Return True if ``other`` holds the values of ``first`` in a different unit."""
        values, units = self.table.values, {c: self.table.headers[c].unit for c in (first, other)}
        scale = get_written_unit_factor(units[other], units[first])
        if np.isnan(scale) or scale == 1 or not values.keys() >= {first, other}:
            return False
        numbers = values[first].numbers, values[other].numbers * scale
        return bool(np.allclose(*numbers, rtol=UNIT_PAIR_TOLERANCE, equal_nan=True))

    def _can_hold(self, column: int, name: str) -> bool:
        """Return True if any cell suits the field. A single letter also needs a unit."""
        texts = self.table.cells[column].unique()
        if not FIELDS[name].unit:
            return any(is_choice(text, name) if FIELDS[name].choices else text for text in texts)
        is_letter = len(self.table.headers[column].name) == 1
        return any(map(is_numeric_cell, texts)) and (self._has_unit(column, name) or not is_letter)

    def _is_confirmed_by_cells(self, column: int, name: str) -> bool:
        texts, values = self.table.cells[column], self.table.values.get(column)
        if name == "specimen_id":
            return bool(texts.is_unique and all(texts))
        if FIELDS[name].unit:
            return values is not None and not values.problems and self._has_unit(column, name)
        if name == "material":  # a column of grades stays a variable, and the material is derived
            return all(
                normalize_name(text) in ("", *FIELDS[name].choices) for text in texts.unique()
            )
        return all(is_valid_text_value(text, name) for text in texts.unique())

    def _has_unit(self, column: int, name: str) -> bool:
        dimensions = (*self.overrides.dimension_units, *self.table.row_units)
        return (
            bool(self._get_header(column).unit) or headers.get_field_dimension(name) in dimensions
        )


def _group_columns_by_field(fields: Mapping[int, str]) -> dict[str, list[int]]:
    columns_by_field: dict[str, list[int]] = {}
    for column, name in sorted(fields.items()):
        columns_by_field.setdefault(name, []).append(column)
    return columns_by_field


def add_material_column(table: SpecimenTable) -> None:
    """Derive a column for the material, if a column of grades names a stainless steel."""
    sources = [
        column
        for column in table.unmapped_columns
        if table.overrides.is_inferred(column) and contains_steel_grades(table, column)
    ]
    if not sources or "material" in table.columns:
        return
    material = pd.Series("", table.cells.index, dtype="str")
    for steel, column in product(FIELDS["material"].choices, sources):  # stainless comes last
        texts = table.cells[column]
        material[texts.isin([t for t in texts.unique() if is_choice(t, "material", steel)])] = steel
    if len(rows := material.index[material == "stainless"]):
        titles = table.format_titles(sources)
        table.add_note(f"Read {table.format_rows(rows)} as stainless, from {titles}.")
        title = f"material from {table.titles[sources[0]]}"
        table.fields[table.add_column(title, material)] = "material"


def contains_steel_grades(table: SpecimenTable, column: int) -> bool:
    """Return True if the header, or else every cell, says that ``column`` holds steel grades."""
    header, texts = table.headers[column], table.sample_texts(column)
    if get_dimension(header.unit or "") or not texts:
        return False
    if _GRADE_HEADER.search(" ".join(headers.split_words(header.name))):
        return True
    are_grades = all(detect_steel_type(t) and len(t.split()) <= _MAX_GRADE_WORDS for t in texts)
    return are_grades and not all(map(is_numeric_cell, texts))


def add_programme_column(table: SpecimenTable) -> set[int]:
    """Give each programme and laboratory one spelling, or derive programmes from citations.

    Intervals group the tests by these names, so two spellings would split a group, and a column
    of publications that stayed unused would merge several.

    Returns:
        The column of citations, if one was used.
    """
    for name in filter(table.columns.__contains__, ("programme", "laboratory")):
        _unify_spellings(table, table.columns[name])
    if {"programme", "laboratory"} & {*table.columns, *table.overrides.set_fields}:
        return set()
    for column, header in table.headers.items():
        if column in table.overrides.ignored or not _CITATION_HEADER.match(header.words):
            continue
        texts = table.cells[column]
        matches = {text: _PUBLICATION.match(text) for text in texts.unique()}
        publications = {text: match[0] if match else "" for text, match in matches.items()}
        if len(set(publications.values()) - {""}) > 1:
            title = f"programme from {table.titles[column]}"
            derived = table.add_column(title, texts.map(publications))
            table.fields[derived] = "programme"
            table.add_note(f'Read each publication in "{table.titles[column]}" as a programme.')
            _unify_spellings(table, derived)
            return {column}
    return set()


def _unify_spellings(table: SpecimenTable, column: int) -> None:
    """Replace each name that differs from an earlier one only in case or punctuation."""
    texts, first_spellings, replacements = table.cells[column], dict[str, str](), {}
    for text in texts.unique():
        # The point of "1.1" is kept, so that it stays apart from "11".
        key = normalize_name(re.sub(r"(?<=\d)\W(?=\d)", "/", split_footnote_mark(text)[0]))
        if (first := first_spellings.setdefault(key, text)) != text and key:
            replacements[text] = first
            table.add_note(f'Read {text!r} under "{table.titles[column]}" as {first!r}.')
    if replacements:
        table.cells[column] = texts.replace(replacements).astype(object)
