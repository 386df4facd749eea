"""Sheets of text cells, the limits on their size, and parsers for the content of one cell.

The limits are far above real use. A larger file is rejected before it can exhaust the memory.
"""

import math
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

from patchload.schema.units import is_unit
from patchload.utils.errors import InputError

MAX_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 50_000_000
"""Of a text file, counting empty ones."""
MAX_TEXT_CELLS = 12_000_000
"""Of a workbook or a table of specimens, whose cells are held as text."""
MAX_COLUMNS = 100_000
MAX_COLUMNS_IN_USE = 1_000
"""Columns with a header or a value."""
HEADER_SEARCH_ROWS = 60
"""How far down a sheet the header is looked for."""
MAX_HEADER_TIERS = 3
"""Of a header, on each side of the row with the most names."""


def make_size_limit_error(location: Path | str, limit: int, noun: str) -> InputError:
    """Return the error for a file at ``location`` with more than ``limit`` of ``noun``."""
    return InputError(
        f"{location}: is beyond the limit of {limit:,} {noun}. Delete any stray cells, or split "
        "the "
        "file."
    )


@dataclass(frozen=True)
class MergedRange:
    """A merged range, with its last row and column. Rows count from 1 and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    """Trimmed text cells by the row numbers that the user sees. Empty rows are absent."""

    location: str
    name: str = ""
    rows: dict[int, list[str]] = field(default_factory=dict)
    delimiter: str = ""
    """Blank for a workbook."""
    merges: list[MergedRange] = field(default_factory=list)
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck_cells: set[tuple[int, int]] = field(default_factory=set)
    """The row and column of each cell that is struck through."""
    is_transposed: bool = False
    """Whether rows and columns were swapped, because the file has a specimen in each column."""
    size: int = 0
    limits_cells: bool = True

    def add_row(self, number: int, cells: list[str]) -> None:
        """Store a row unless it is empty, and enforce the size limits while the file is read."""
        if any(cells):
            self.size += len(cells)
            if self.limits_cells and self.size > MAX_TEXT_CELLS:
                raise make_size_limit_error(self.location, MAX_TEXT_CELLS, "cells")
            if len(self.rows) >= MAX_ROWS + HEADER_SEARCH_ROWS:
                raise make_size_limit_error(self.location, MAX_ROWS, "rows")
            self.rows[number] = cells

    def add_cells(self, number: int, cells: Iterable[tuple[int, str]]) -> None:
        """Store a row that is given as (column, text) pairs. Gaps become empty cells."""
        filled = {column: text for column, text in cells if text}
        row = [""] * (max(filled, default=-1) + 1)
        for column, text in filled.items():
            row[column] = text
        self.add_row(number, row)

    def get_row_merges(self, number: int) -> list[MergedRange]:
        """Return the merged ranges that include row ``number``."""
        return self._merges_by_row.get(number, [])

    def expand_row(self, number: int, width: int) -> list[str]:
        """Return at least ``width`` cells of a row, with each merged value repeated."""
        row = self.rows[number]
        row = row + [""] * (width - len(row))
        for merge in self.get_row_merges(number):
            first_row = self.rows.get(merge.top, [])
            text = first_row[merge.left] if merge.left < len(first_row) else ""
            for column in range(merge.left, min(merge.right + 1, len(row))):
                row[column] = text
        return row

    @cached_property
    def _merges_by_row(self) -> dict[int, list[MergedRange]]:
        numbers = sorted(self.rows)
        by_row: dict[int, list[MergedRange]] = {}
        for merge in self.merges:
            first, end = bisect_left(numbers, merge.top), bisect_right(numbers, merge.bottom)
            for number in numbers[first:end]:
                by_row.setdefault(number, []).append(merge)
        return by_row


class NumericCell(str):
    """The text of a cell that a workbook stores as a number, so its point is a decimal point."""

    __slots__ = ()


class ErrorCell(str):
    """A workbook's error cell, such as ``#DIV/0!``."""

    __slots__ = ()


class UncalculatedCell(str):
    """A formula whose result the workbook does not hold."""

    __slots__ = ()


class NumericCellWithUnit(NumericCell):
    """A number whose format shows a unit after it, as ``0.0 "kips"`` does."""

    unit: str


PERCENT_FORMAT = "0%"
"""Stands for the unit of a number format that displays 0.25 as 25%."""


def make_numeric_cell(value: float, unit: str = "") -> NumericCell:
    """Return the cell for a workbook's number, as displayed, with the unit of its number format."""
    if not unit:
        return NumericCell(f"{value:.15g}")
    is_scaled = unit == PERCENT_FORMAT
    cell = NumericCellWithUnit(f"{value * 100 if is_scaled else value:.15g}")
    cell.unit = "%" if is_scaled else unit
    return cell


# Plain numbers, whose decimal mark is settled by the whole file.

_BLANKS = {"", "-", "--", "---", "n/a", "n.a.", "na", "#n/a", "nan", "null", "none"}
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("\u200b\ufeff"))
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?", re.ASCII)
_PLAIN_COLUMN = re.compile(r"(?:(?:[0-9]{1,15}+(?:[.,][0-9]++)?+)?+\n)*+")
_SWAP_MARKS = str.maketrans(".,", ",.")


def is_blank(text: str) -> bool:
    """Return True if a cell is empty or a placeholder such as "-" or "n/a"."""
    return text.translate(_DASHES).strip().lower() in _BLANKS


def parse_number_candidates(text: str) -> dict[str, str]:
    """Return ``text`` as a plain number under each decimal mark (point, comma) that fits it."""
    if isinstance(text, NumericCell) or (text.isascii() and text.isdigit()):
        return {"point": text, "comma": text}
    if not text.isascii():
        if any(unicodedata.category(letter) == "No" for letter in text):
            return {}  # a footnote's superscript must not become a digit
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    text = text.strip()
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub(r"[ '’]", "", text)
    candidates = {}
    for mark, candidate in (("point", text), ("comma", text.translate(_SWAP_MARKS))):
        if _PLAIN.fullmatch(candidate) or _GROUPED.fullmatch(candidate):
            plain = candidate.replace(",", "")
            if math.isfinite(float(plain)):
                candidates[mark] = plain
    return candidates


def has_only_plain_numbers(texts: list[str]) -> bool:
    """Return True if every cell is empty, or digits with at most one decimal mark between them.

    One match for a whole column spares most columns the analysis of single cells.
    """
    joined = "\n".join([*texts, ""])
    return joined.count("\n") == len(texts) and _PLAIN_COLUMN.fullmatch(joined) is not None


def is_number(text: str) -> bool:
    """Return True if ``text`` is a number under either decimal mark."""
    return bool(parse_number_candidates(text))


def detect_decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark that the unambiguous cells agree on; None if there is no such mark.

    Without evidence, ``1.250`` has a decimal point unless the delimiter is a semicolon, which
    suggests a decimal comma. ``1,250`` always needs evidence.
    """
    marks: set[str] = set()
    has_ambiguous_comma = False
    for text in cells:
        candidates = parse_number_candidates(text)
        if len(candidates) == 1:
            marks.update(candidates)
        elif candidates and "," in text:
            has_ambiguous_comma = True
    if not marks and not has_ambiguous_comma and delimiter != ";":
        return "point"
    return marks.pop() if len(marks) == 1 else None


def normalize_number(text: str, mark: str | None) -> str:
    """Return ``text`` with a decimal point and no separators, or "" for a blank.

    Raises ValueError if it is no number, or has two readings and ``mark`` is None.
    """
    candidates = parse_number_candidates(text)
    if not candidates:
        if is_blank(text):
            return ""
        raise ValueError(f"{text[:60]!r} is not a number.")
    if len(set(candidates.values())) == 1:
        return str(next(iter(candidates.values())))
    if mark is None:
        raise ValueError(
            f"{text} could be {float(candidates['point']):g} or {float(candidates['comma']):g}, "
            "and the "
            "rest of the file does not settle it. Give --decimal point or --decimal comma."
        )
    return candidates[mark]


# Footnote marks and markup, which must never become digits of a number or letters of a name.

_BASELINE_DIGITS, _SUPERSCRIPT_DIGITS = "0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻"
_TO_SUPERSCRIPT = str.maketrans(_BASELINE_DIGITS, _SUPERSCRIPT_DIGITS)
_SUPERSCRIPT_LETTERS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻªº"
FOOTNOTE_MARK = (
    rf"(?:[{_SUPERSCRIPT_DIGITS}{_SUPERSCRIPT_LETTERS}⁽⁾*†‡§]|\^\{{[^{{}}]*\}}|\$\^[^$]*\$|\^\w)"
)
"""One mark, as a pattern."""
BRACKETED_MARK = r"[(\[](?:[0-9]|[a-e])[)\]]"
"""A mark that is not raised. After a number it could be a second value, but not in a header."""
_TRAILING_MARK = re.compile(rf"\s*{FOOTNOTE_MARK}(?:[,\s]?{FOOTNOTE_MARK}){{0,7}}\)?$")
_LEADING_MARK = re.compile(rf"{FOOTNOTE_MARK}+\s*")
MAX_NAME_LENGTH = 200
# LaTeX and HTML, and the plain text that replaces each, in this order.
_MARKUP = (
    (r"\^\s*\{?\\circ\}?|\\degree", "°"),
    (r"\\(?:math|text)(?!super|sub)[a-z]*\s*\{([^{}]*)\}|\\(?:si|unit|mbox)\{([^{}]*)\}", r"\1\2"),
    (r"\\(?:rm|it|bf|left|right)\b\s*", ""),
    (r"_\{([^{}]*)\}|<sub>(.*?)</sub>|\\textsubscript\{([^{}]*)\}", r"_\1\2\3"),
    (r"<sup>(.*?)</sup>|\\textsuperscript\{([^{}]*)\}", r"^{\1\2}"),
    (r"(?<=m)\$?\^\{?2\}?", "²"),
    (r"\\[dt]?frac\s*\{([^{}]*)\}\s*\{([^{}]*)\}", r"\1/\2"),
    (r"\\milli\s*\\met(?:re|er)", "mm"),
    (r"\\kilo\s*\\newton", "kN"),
    (r"\\mega\s*\\pascal", "MPa"),
    (r"\\cdot\s*", "·"),
    (r"\\ell", "l"),
    (r"\\[,;! ]|~", " "),
    (r"\$|\\[()]|\\(?=[_%])", ""),
)


def format_superscript(text: str) -> str:
    """Return a workbook's superscript as plain text: ``¹`` for digits, else ``^{a}``."""
    mark = text.strip()
    if not mark or all(letter in _BASELINE_DIGITS for letter in mark):
        return text.translate(_TO_SUPERSCRIPT)
    return f"^{{{mark}}}"


def split_footnote_mark(text: str) -> tuple[str, str]:
    """Return ``text`` without a leading or trailing footnote mark, and that mark."""
    if len(text) <= MAX_NAME_LENGTH and (
        match := _TRAILING_MARK.search(text) or _LEADING_MARK.match(text)
    ):
        return text[: match.start()] + text[match.end() :], match[0].strip()
    return text, ""


def strip_markup(text: str) -> str:
    r"""Convert LaTeX and HTML to plain text, such as ``$\sigma_{yw}$`` to ``σ_yw``."""
    if not any(sign in text for sign in ("\\", "$", "_{", "^", "</")):
        return text
    for pattern, plain in _MARKUP * 2:  # twice, for braces within braces
        text = re.sub(pattern, plain, text)
    return re.sub(r"\\(?:var)?([a-z]+)", _replace_greek_command, text).strip()


def _replace_greek_command(command: re.Match[str]) -> str:
    try:
        return unicodedata.lookup(f"GREEK SMALL LETTER {command[1].replace('lambda', 'lamda')}")
    except KeyError:
        return command[0]


# Numbers as papers print them: 5/16 in, 377¹, 281 (63.2) or 2.1×10⁵.

_MAX_NUMBER_LENGTH = 60
_INCHES_PER_FOOT = 12
_INCH_DENOMINATORS = (2, 4, 8, 16, 32, 64)
_DIGITS = r"[-+−]?[0-9.,](?:[0-9.,]|[\s'’](?=[0-9]{3}))*(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"({_DIGITS})\s*(.*)")
_FRACTION = re.compile(r"(?:([0-9]+)[\s+-]+)?([0-9]+)\s*/\s*([0-9]+)\s*(.*)")
_SUPERSCRIPT_FRACTION = re.compile(r"[⁰¹²³⁴⁵⁶⁷⁸⁹]+[/⁄][0-9₀-₉]+|[¼-¾⅐-⅞]")
_FEET_AND_INCHES = re.compile(r"([0-9]+)\s*(?:'|′|’|ft\.?)\s*-?\s*([0-9].*)")
_POWER_OF_TEN = re.compile(r"\s*(?:[x×·*]|\\times)\s*10(?:\^\{?([-+]?[0-9]+)\}?|([⁺⁻]?[⁰¹²³⁴-⁹]+))")
_SECOND_VALUE = re.compile(rf"\(({_DIGITS})\)")
_PLAIN_MARK = re.compile(r"\s*(?:\([a-z]\)|\[[a-z0-9]{1,2}\]|(?<=[0-9 ])[a-d]\)?)$")
_MULTIPLE = re.compile(rf"({_DIGITS})\s*[×·*]?\s*([a-dDhHL]|[hdt]_?w|[bt]_?f)")
_SCATTER = re.compile(r"\s*(?:±|\+/-|\\pm)\s*[0-9.,]+%?")
_STARTS_WITH_MARK = re.compile(FOOTNOTE_MARK)
_UNIT_SYMBOLS = {"″": "in", "”": "in", "''": "in", '"': "in", "'": "ft", "′": "ft"}
_DITTO = re.compile(
    r"""[-–—\s]*(?:["〃”“„″»↑]{1,2}|''|’’|,,|//|do\.?|ditto|dito|dto\.?|idem|id\.|ibid\.?|"""
    r"(?:same )?as above|same|desgl\.?|то же|同上)[-–—\s]*",
    re.I,
)
_MAX_DITTO_LENGTH = 15
_ERROR = re.compile(r"#(?:DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!)|Err:[0-9]{3}")


@dataclass(frozen=True)
class ParsedNumber:
    """The parts of a cell that holds a number."""

    number: str
    """Still with its own decimal mark."""
    unit: str = ""
    annotation: str = ""
    """A footnote mark, or a scatter such as "± 4"."""
    second_number: str = ""
    """In brackets after the first."""
    is_fraction: bool = False
    letters: str = ""
    """Bare after the number: the d of ``0.5d`` is a dimension, and the a of ``377a`` a footnote."""


def is_error_cell(text: str) -> bool:
    """Return True if a cell is a spreadsheet error, also one that was exported as text."""
    return isinstance(text, ErrorCell) or bool(_ERROR.fullmatch(text))


def is_ditto(text: str) -> bool:
    """Return True if a cell is a ditto mark, which means "as in the row above"."""
    return len(text) <= _MAX_DITTO_LENGTH and bool(_DITTO.fullmatch(text))


def is_numeric_cell(text: str) -> bool:
    """Return True if a cell holds a number, or a formula that should have given one."""
    if isinstance(text, ErrorCell | UncalculatedCell):
        return True
    parts = parse_numeric_cell(text)  # 304L is a name, unless its column is one of lengths
    return parts is not None and (bool(parts.annotation) or not parts.letters)


def parse_numeric_cell(text: str) -> ParsedNumber | None:
    """Split a cell into its number, unit and annotation; None if any part is not understood."""
    if isinstance(text, NumericCell):
        return ParsedNumber(text, text.unit if isinstance(text, NumericCellWithUnit) else "")
    return _parse_numeric_text(text) if 0 < len(text) <= _MAX_NUMBER_LENGTH else None


@lru_cache(maxsize=4096)
def _parse_numeric_text(text: str) -> ParsedNumber | None:
    if is_number(text):
        return ParsedNumber(text)
    text = _POWER_OF_TEN.sub(lambda power: "e" + _normalize_superscript(power[1] or power[2]), text)
    text = _SUPERSCRIPT_FRACTION.sub(
        lambda part: " " + _normalize_superscript(part[0]), strip_markup(text)
    )
    text = text.replace("⁄", "/").replace("/mm²", "/mm2").replace("/cm²", "/cm2").strip()
    if parsed := _parse_quantity(text):
        return parsed
    unmarked, annotation = split_footnote_mark(text)
    if not annotation and (match := _SCATTER.search(text) or _PLAIN_MARK.search(text)):
        unmarked, annotation = text[: match.start()] + text[match.end() :], match[0].strip()
    multiple = _MULTIPLE.fullmatch(text)
    if parsed := _parse_quantity(unmarked.strip()) if annotation else None:
        return replace(parsed, annotation=annotation, letters=multiple[2] if multiple else "")
    return (
        ParsedNumber(multiple[1], letters=multiple[2])
        if multiple and is_number(multiple[1])
        else None
    )


def _parse_quantity(text: str) -> ParsedNumber | None:
    """Parse a number or a fraction with an optional unit."""
    if feet := _parse_feet_and_inches(text):
        return feet
    if match := _FRACTION.fullmatch(text):
        whole, numerator, denominator = int(match[1] or 0), int(match[2]), int(match[3])
        # "340/310" is two values, and "11/2" has lost a space.
        is_proper = denominator in _INCH_DENOMINATORS and numerator < denominator
        if not is_proper or (unit := _parse_unit_suffix(match[4])) is None:
            return None
        return ParsedNumber(
            NumericCell(f"{whole + numerator / denominator:.15g}"), unit, is_fraction=True
        )
    if not (match := _NUMBER.fullmatch(text)) or not is_number(match[1]):
        return None
    if (second := _SECOND_VALUE.fullmatch(match[2])) and is_number(second[1]):
        return ParsedNumber(match[1], second_number=second[1])
    return None if (unit := _parse_unit_suffix(match[2])) is None else ParsedNumber(match[1], unit)


def _parse_feet_and_inches(text: str) -> ParsedNumber | None:
    match = _FEET_AND_INCHES.fullmatch(text)
    inches = _parse_quantity(match[2]) if match else None
    if not match or not inches or inches.unit.rstrip(".") != "in":
        return None
    if not inches.number.replace(".", "", 1).isdigit() or float(inches.number) >= _INCHES_PER_FOOT:
        return None
    return ParsedNumber(
        NumericCell(f"{int(match[1]) * _INCHES_PER_FOOT + float(inches.number):.15g}"), "in"
    )


def _parse_unit_suffix(text: str) -> str | None:
    """Return the unit that follows a number: "" if nothing does, None if it is no unit."""
    unit = _UNIT_SYMBOLS.get(text, text)
    is_marked = _STARTS_WITH_MARK.match(unit) or unit.endswith("*")
    return unit if not unit or (is_unit(unit) and not is_marked) else None


def _normalize_superscript(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-")
