"""Find unused columns that would change a result, and headers that have a second meaning."""

import re
from dataclasses import replace
from difflib import get_close_matches
from itertools import product

import pandas as pd

from patchload.io.cells import is_numeric_cell
from patchload.io.messages import format_truncated_list
from patchload.io.specimens import headers
from patchload.io.specimens.categories import is_choice, is_valid_text_value
from patchload.io.specimens.field_mapping import contains_steel_grades
from patchload.io.specimens.headers import (
    STIFFENER_POSITION,
    STIFFENER_SIZES,
    Header,
    get_candidate_fields,
    get_field_dimension,
    normalize_name,
    resolve_header_candidates,
)
from patchload.io.specimens.ratios import resolve_ratio_symbols
from patchload.io.specimens.table import SpecimenTable
from patchload.io.specimens.values import get_written_unit_factor, read_values
from patchload.schema.fields import FIELDS, NUMERIC
from patchload.schema.units import get_dimension, is_unit

_AT_FAILURE = r"ultimate|fail|collapse|peak|\bmax|bruch|rupture|^[pfr] ?(?:u|t\b|e\b|ex|test)"
_FIELD_PATTERNS = {
    "panel_length_mm": r"stiffener dist|(?:between|of) stiffeners|panel|spacing|steife|feldl",
    "bearing_length_mm": r"bearing|patch|(?:load\w*|plate) (?:length|width)|last\w*länge|"
    r"^(?:c|cs|ly|lp|ln|ls|nb)$",
    "web_depth_mm": r"web.*(?:depth|height)|steghöhe|^b ?w$",
    "end_distance_mm": r"overhang|\b(?:end|edge) ?dist|(?:from|to) (?:the )?(?:\w+ )?(?:end|edge)",
    "load_angle_deg": r"angle|inclin",
    "moment_knm": r"moment(?! of (?:inertia|area))|^m ?(?:max|ed|e|s)$",
    "span_mm": r"span|^length$|(?:beam|girder|member|specimen) length",
    "flange_yield_mpa": r"flange.*(?:yield|strength|grade|fy)|^fy ?f|^(?:σ|sigma) ?f$",
    "flange_width_mm": r"flange.*(?:width|breadth)|(?:gurt|flansch)breite|^bf ?[tc]\w*$|^bf$",
    "flange_thickness_mm": r"flange.*thick|(?:gurt|flansch)dicke|^tf ?[tc]\w*$|^tf$",
    "web_thickness_mm": r"web.*thick|stegdicke|^tw",
    "root_radius_mm": r"radius(?! of gyration)|ausrundung|rayon|\bradio\b",
    "fillet_distance_mm": r"fillet(?! weld)",
    "modulus_mpa": r"young|^e ?[sw]?$|^modulus$",
    "failure_load_kn": rf"{_AT_FAILURE}|capacity|resistance|strength",
    "load_eccentricity_mm": r"e[cx]?[cz]entri|\becc\b|^e [ybtl]\w?$|^e[xyz]$|^(?:load )?offset",
    STIFFENER_POSITION: r"(?:long\w*|horizontal) stiff|längssteif|^(?:[ihl]|gamma|γ) ?s[lt]?$",
    "restraint": r"restrain|brac(?:ed|ing)$|lateral\w* support",
    "programme": r"author|researcher|investigator|universit|institut",
}
"""By field, the words in a header (in lower case) that suggest it."""
_DERIVED_QUANTITY = re.compile(
    r"deflect|displac|rotation|strain|imperfection|plastic|ratio\b|tensile|gauge|lvdt|weld"
)
"""Words that make a header something other than the input that it otherwise suggests."""
_SECOND_MEANINGS = {
    ("Lb", "bearing_length_mm"): "the unbraced length, as in AISC 360",
    ("b1", "bearing_length_mm"): "a longitudinal stiffener's position, as in EN 1993-1-5",
    ("e", "load_eccentricity_mm"): "a distance from the end, or an imperfection",
    ("Mu", "moment_knm"): "the bending resistance",
}
"""By a symbol in this letter case and the field that it is read as, what else it often means."""
_RATIO_NAMES = {r"aspect|^(?:α|alpha)$": "a/hw", r"web slender|^slenderness$": "hw/tw"}
_TRANSVERSE = re.compile(r"transvers|vertical|bearing|\bend|support|number")
_EMPTY_VALUES = {"0", "0.0", "no", "n", "false", "unstiffened", "centred", "centered", "centric"}
_OPENING_SYMBOLS = ("dh", "d0", "do", "dop", "ho", "h0", "φ", "ø", "⌀")
_MIN_OPENING_OVER_DEPTH = 0.1
_SECTION_SYMBOL = re.compile(r"[stbhrk]\w{0,2}")
_NOMINAL_TOLERANCE = 0.15
_MIN_SPELLING_SIMILARITY = 0.85
_LONG_NAMES = {name: fields[0] for name, fields in headers.NAMES.items() if len(name) > 5}


class AmbiguityChecker:
    """Record the ambiguities of a table whose columns have been mapped to fields."""

    def __init__(self, table: SpecimenTable, specimens: pd.DataFrame) -> None:
        self.table, self.specimens = table, specimens
        # The fields that a column or an option gives, or that follow from those.
        self.given = {*table.columns, *table.overrides.set_fields}
        for name in {*NUMERIC} - self.given - {"load_angle_deg"}:
            if (has_value := specimens[name].notna().to_numpy()).any():
                assumed_lists = specimens.assumed[has_value].unique()
                if any(name not in names for names in assumed_lists):
                    self.given.add(name)
        if "fillet_distance_mm" in self.given or (specimens.fabrication == "welded").all():
            self.given.add("root_radius_mm")
        # The columns that give a field by their header alone.
        self.inferred_columns: dict[str, int] = {}
        for column in filter(table.overrides.is_inferred, table.fields):
            self.inferred_columns.setdefault(table.fields[column], column)

    def report(self, unused_columns: list[int]) -> None:
        """Record each ambiguity, and an error if two columns could each be the failure load."""
        table = self.table
        for name, column in self.inferred_columns.items():
            if cause := self._explain_second_meaning(table.headers[column], name):
                table.add_ambiguity(
                    "ambiguous-symbol",
                    f"{table.locate(column)}: was read as {name}, but {cause}. To settle it, give "
                    f"{table.format_options(column, name, 'ignore')}.",
                )
        for column in filter(table.overrides.is_inferred, unused_columns):
            candidates = resolve_header_candidates(table.headers[column])
            if table.messages.errors and candidates.fields and not candidates.is_tentative:
                continue  # it has an error already
            if conflict := self._explain_load_conflict(column):
                table.add_error(f"{table.locate(column)}: {conflict}")
            elif cause := self.explain_unused_column(column):
                table.add_ambiguity(
                    "unused-column",
                    f"{table.locate(column)}: is not used, but {cause}, or give "
                    f"{table.format_options(column, 'ignore')}.",
                )

    def explain_unused_column(self, column: int) -> str:
        """Return why an unused column may change a result, with a hint; "" if it cannot."""
        table, header, texts = (
            self.table,
            self.table.headers[column],
            self.table.sample_texts(column),
        )
        words, has_numbers = header.words, any(map(is_numeric_cell, texts))
        is_empty = all(text.lower() in _EMPTY_VALUES for text in texts)
        if is_empty and not (texts and "restraint" in get_candidate_fields(header)):
            return ""
        if has_numbers and (targets := self._find_missing_ratios(column)):
            if "%" in table.titles[column]:
                return "it is a ratio in per cent. Write it as a plain ratio"
            return f"it may give a missing dimension. Give {table.format_options(column, *targets)}"
        if contains_steel_grades(table, column):
            return self._explain_unknown_grades(column)
        if self._is_transverse_stiffener(column):
            return ""
        name = self._find_field_in_cells(texts) or self._find_field_in_header(column)
        if name and (has_numbers or not FIELDS[name].unit) and self._can_map(column, name):
            return f"it looks like {name}. Give {table.format_options(column, name)}"
        if name in headers.GIRDER_TYPE_FIELDS:
            expected = " or ".join(FIELDS[name].choices) or "a length"
            return f"it seems to describe {name}. Give that a column, with {expected}"
        if "stiffen" in words and not _TRANSVERSE.search(words):
            if "panel_length_mm" not in self.given:
                return "no web counts as stiffened without its spacing, a. Add that"
            if STIFFENER_POSITION not in self.given:
                return "a longitudinal stiffener needs its position, b1. Add that"
        if all(map(is_unit, texts)) and any(len(text) > 1 for text in texts):
            return "it holds units. Call it 'tw units' or the like, after its quantity"
        if not has_numbers:
            return ""
        return (
            self._explain_competing_column(column)
            or self._explain_wrong_unit(column)
            or self._explain_length_symbol(column)
        )

    def _find_missing_ratios(self, column: int) -> list[str]:
        """Return the ratios that a column may be, each of one given and one missing field."""
        table, given, header = self.table, self.given, self.table.headers[column]
        named = (text for pattern, text in _RATIO_NAMES.items() if re.search(pattern, header.words))
        spellings = (table.titles[column], header.name, *named)
        if (ratio := next(filter(None, map(headers.parse_ratio, spellings)), None)) is None:
            return []
        multiple = "2" if ratio.multiple == 2 else ""
        has_depth = any("depth" in name for name in given)
        return [
            f"{headers.get_unambiguous_symbol(numerator)}/{multiple}"
            f"{headers.get_unambiguous_symbol(denominator)}"
            for numerator, denominator in product(*resolve_ratio_symbols(table, ratio))
            if (numerator in given) != (denominator in given)
            and FIELDS[numerator].unit == FIELDS[denominator].unit
            and not ("depth" in (denominator if numerator in given else numerator) and has_depth)
        ]

    def _explain_second_meaning(self, header: Header, name: str) -> str:
        """Return the evidence against reading ``header`` as the field ``name``; "" if none."""
        symbol, group = headers.strip_punctuation(header.name), {*headers.split_words(header.group)}
        if not FIELDS[name].unit or self.specimens[name].isna().all():
            return ""
        if meaning := _SECOND_MEANINGS.get((symbol, name)):
            return "" if self._is_confirmed_by_values(name) else f"{symbol} can also be {meaning}"
        if normalize_name(symbol) == "b1" and not self.given & {*STIFFENER_SIZES}:
            return "b1 can also be the stiff bearing, as in BS 5950"
        known_words = headers.NEUTRAL_GROUP_WORDS | headers.QUALIFIERS | headers.CALCULATED
        is_other_part = headers.UNMODELLED_PARTS & group and not FIELDS[name].outcome
        is_unknown_group = len(symbol) == 1 and any(len(word) > 3 for word in group - known_words)
        is_group_field = name in get_candidate_fields(Header(header.group, None))
        if (is_other_part or is_unknown_group) and not is_group_field:
            return f'it stands under "{header.group}"'
        return ""

    def _is_confirmed_by_values(self, name: str) -> bool:
        """Return True if statics confirm a moment, or an eccentricity is zero in every row."""
        s = self.specimens
        if name == "moment_knm":
            over_midspan_moment = s.moment_knm / (s.failure_load_kn * s.span_mm / 4000)
            return bool(over_midspan_moment[s.moment_knm.notna()].between(0.5, 1.1).all())
        return name == "load_eccentricity_mm" and not s.load_eccentricity_mm.any()

    def _has_compatible_values(self, column: int, name: str) -> bool:
        """Return True if ``column`` holds observed numbers in a unit of the field ``name``."""
        table, header = self.table, self.table.headers[column]
        if header.is_nominal or headers.is_calculated(header.words):
            return False
        unit = table.get_column_unit(column)
        is_bare = unit is None and "/" not in header.name
        dimensions = table.overrides.dimension_units if is_bare else [get_dimension(unit or "")]
        has_numbers = any(map(is_numeric_cell, table.sample_texts(column)))
        return get_field_dimension(name) in dimensions and has_numbers

    def _is_generic_load(self, column: int) -> bool:
        """Return True if a header, such as "Load", does not say which load it is."""
        return normalize_name(self.table.headers[column].name) in headers.GENERIC_LOAD_NAMES

    def _explain_load_conflict(self, column: int) -> str:
        """Return an error if ``column`` names a failure while the mapped one is only "Load"."""
        name, table = "failure_load_kn", self.table
        if (used := self.inferred_columns.get(name)) is None or not self._is_generic_load(used):
            return ""
        used_match, match = (re.search(_AT_FAILURE, table.headers[c].words) for c in (used, column))
        if used_match or not match or not self._has_compatible_values(column, name):
            return ""
        options = f"{table.format_options(column, name)} or {table.format_options(used, name)}"
        return f'could be the failure load, and so could "{table.titles[used]}". Give {options}.'

    def _explain_competing_column(self, column: int) -> str:
        """Return a hint if ``column`` could hold a field as well as the column that does."""
        table, header = self.table, self.table.headers[column]
        candidates = resolve_header_candidates(header)
        for name, used in self.inferred_columns.items():
            is_candidate = name in candidates.fields and name in NUMERIC
            if name in ("failure_load_kn", "bearing_length_mm"):
                is_suggested = re.search(_FIELD_PATTERNS[name], header.words) is not None
                is_other = re.search(r"thick|plastic|buckl|shear|yield|crit", header.words)
                is_candidate |= (is_suggested and not is_other) or self._is_generic_load(used)
            is_resolved = candidates == resolve_header_candidates(table.headers[used])
            is_resolved = is_resolved and not candidates.is_tentative
            if is_candidate and not is_resolved and self._has_compatible_values(column, name):
                option = table.format_options(column, name)
                return f'it could be {name}, as "{table.titles[used]}" is. To use it, give {option}'
        return ""

    def _explain_wrong_unit(self, column: int) -> str:
        """Return a hint if a missing field's name has an unsuitable unit, as in ``bf [MPa]``."""
        header = self.table.headers[column]
        for name in get_candidate_fields(replace(header, unit=None)):
            is_canonical = normalize_name(header.name) in headers.get_canonical_names(FIELDS[name])
            if (
                is_canonical
                and len(header.name) > 1
                and name not in self.given
                and FIELDS[name].unit
            ):
                dimension = get_field_dimension(name)
                return f"it is called {name}, but its unit is no {dimension}. Correct the unit"
        return ""

    def _explain_length_symbol(self, column: int) -> str:
        """Return a hint if an unknown symbol has the size of an opening or a catalogue value."""
        table, specimens = self.table, self.specimens
        symbol = normalize_name(table.headers[column].name)
        scale = get_written_unit_factor(table.get_column_unit(column), "mm")
        if pd.isna(scale) or not (symbol in _OPENING_SYMBOLS or _SECTION_SYMBOL.fullmatch(symbol)):
            return ""
        lengths_mm = read_values(table, [column], table.overrides.decimal)[column].numbers * scale
        if symbol in _OPENING_SYMBOLS and (
            (lengths_mm / specimens.web_depth_mm).between(_MIN_OPENING_OVER_DEPTH, 0.95).any()
        ):
            return "it may be a web opening. If so, call it 'Opening diameter'"
        for name in (*headers.SECTION_FIELDS, "root_radius_mm", "fillet_distance_mm"):
            deviation = (lengths_mm / specimens[name] - 1).abs().dropna()
            is_nominal = name not in self.given and (specimens.section != "").any()
            if is_nominal and len(deviation) and (deviation < _NOMINAL_TOLERANCE).all():
                option = table.format_options(column, name)
                return f"it is close to the catalogue's {name}. If it was measured, give {option}"
        return ""

    def _explain_unknown_grades(self, column: int) -> str:
        """Return a hint if a table with stainless steel has rows with no known grade."""
        table, cells, texts = self.table, self.table.cells[column], self.table.sample_texts(column)
        if not any(is_choice(text, "material", "stainless") for text in texts):
            return ""
        unknown = ["", *(text for text in texts if not is_choice(text, "material"))]
        stated = table.cells.get(table.columns.get("material"), "")
        rows = cells.index[
            cells.isin(unknown) & (stated == "") & (self.specimens.exclusion_reason == "")
        ]
        if rows.empty or "material" in table.overrides.set_fields:
            return ""
        return (
            f"it shows no known grade in {table.format_rows(rows)} "
            f"({format_truncated_list(map(repr, cells[rows]))}), so the steel there counts as "
            "carbon. Add a column material, with carbon or stainless"
        )

    def _is_transverse_stiffener(self, column: int) -> bool:
        """Return True if a column about stiffeners has a value in just the rows with a spacing."""
        header = self.table.headers[column]
        is_size = bool({*get_candidate_fields(header)} & {*STIFFENER_SIZES})
        is_longitudinal = re.search(r"long|horiz|posit|locat|^[bt] ?s[lt]$", header.words)
        if not (is_size or "stiffen" in header.words) or is_longitudinal:
            return False
        has_value = ~self.table.cells[column].str.lower().isin([*_EMPTY_VALUES, "", "-", "none"])
        return bool((has_value == self.specimens.panel_length_mm.notna()).all())

    def _find_field_in_cells(self, texts: list[str]) -> str:
        """Return a missing field whose choices the cells hold; "" if there is none."""
        for name in ("load_case", "fabrication"):
            is_missing = name not in (self.table.columns if name == "load_case" else self.given)
            if is_missing and all(is_choice(text, name) for text in texts):
                return name
        says_free = any(normalize_name(text) == "free" for text in texts)
        return "restraint" if says_free and "restraint" not in self.given else ""

    def _find_field_in_header(self, column: int) -> str:
        """Return a missing field that the header resembles and its unit allows; else ""."""
        header = self.table.headers[column]
        names = get_candidate_fields(header)
        if headers.UNMODELLED_PARTS & {*header.words.split()} and "weld" not in header.words:
            names += get_candidate_fields(replace(header, group=""))
        if _TRANSVERSE.search(header.words):
            names = [name for name in names if name not in STIFFENER_SIZES]
        names = [STIFFENER_POSITION if name in STIFFENER_SIZES else name for name in names]
        symbol = normalize_name(headers.get_symbol_before_subscript(header.name))
        symbol_fields = headers.NAMES.get(symbol, [])
        names += symbol_fields if header.unit or len(symbol_fields) == 1 else []
        if not _DERIVED_QUANTITY.search(header.words):
            names += [
                n for n, pattern in _FIELD_PATTERNS.items() if re.search(pattern, header.words)
            ]
        similar = get_close_matches(
            normalize_name(header.name), _LONG_NAMES, 1, _MIN_SPELLING_SIMILARITY
        )
        names += [_LONG_NAMES[name] for name in similar if FIELDS[_LONG_NAMES[name]].unit]
        harmless = {"web_ultimate_mpa"}
        if normalize_name(header.name) != "bearingrotation":
            harmless.add("bearing_rotation")
        if headers.is_calculated(header.name):
            harmless |= {"failure_load_kn", "moment_knm"}
        if "laboratory" in self.given or len(self.table.cells[column].unique()) == 1:
            harmless.add("programme")
        dimension = get_dimension(header.unit or "")
        compatible = (name for name in names if dimension in (None, get_field_dimension(name)))
        return next((name for name in compatible if name not in self.given | harmless), "")

    def _can_map(self, column: int, name: str) -> bool:
        """Return True if ``--column`` would work. A stiffener's size is not its position."""
        if name == STIFFENER_POSITION:
            return get_candidate_fields(self.table.headers[column]) == [name]
        return all(is_valid_text_value(text, name) for text in self.table.sample_texts(column))
