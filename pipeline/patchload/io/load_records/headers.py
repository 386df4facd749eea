"""Find the header rows of a load record, and parse its column names and units.

The vocabulary covers the languages in which testing machines are sold. A name is only evidence:
the callers weigh it against units, values and the user's options.
"""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, lru_cache
from itertools import groupby, takewhile

from patchload.io.cells import is_blank, is_number
from patchload.io.grids import SPACES, Grid, get_cell
from patchload.io.specimens.headers import Header, parse_column_header, strip_punctuation
from patchload.io.text import split_line
from patchload.schema.units import get_dimension, is_same_unit, is_unit

_LOAD = re.compile(
    r"(applied|jack|total|axial|standard|compressive|pruf)?"
    r"(load|force|kraft|last|belastung|charge|effort|carga|fuerza|forca|forza|carico|si[lł]a|kracht"
    r"|нагрузка|сила|荷重|载荷|力)(cell)?|[pf]|[rc]f\d"
)
_NODAL_FORCE = re.compile(r"_?[RC]F:")
_SPECIMEN = r"specimen|sample|test|beam|girder|probe|prufling|eprouvette|probeta|provino|probka"
_SPECIMEN_KEY = re.compile(rf"({_SPECIMEN})n?(id|label|name|no|nr|number|bezeichnung|kennung)?")
_TEMPERATURE = r"p?temp(eratur[ae]?)?|ambient|thermo\w*"
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_SEPARATOR = re.compile(r"\s+in\s+|\s*[,/]\s*|[\s_]+")
_PLAIN_UNITS = ("mm", "cm", "um", "kn", "ue", "mv", "ms", "hz")
_SIMPLE_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d{1,2})?", re.ASCII)
_TIMESTAMP = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}([ T,].*)?|\d+:\d\d.*")
_NO_READING = re.compile(
    r"[+-]?(inf(inity)?|nan|over\w*( ?\w+)?|under\w*|o/?[lr]|ovl|ovfl?|off ?scale|open|missing"
    r"|err(or)?([ :#-]*\d+)?|1[.,]#\w+|#[\w/]+[!?]?|[-*#?_]+|[<>] ?[+-]?[\d.,]+)",
    re.I,
)
_LAST_WORD = re.compile(r"(.*?\S)(?:[\s_]+([^\s_()\[\]]+)|\s*[(\[]([^()\[\]]+)[)\]])")
_UNIT_LABEL = re.compile(r"unit|einheit|unidad", re.I)
_SETTING = re.compile(r"[:=]\s*[-\d]|:$")
_MAX_UNNAMED_COLUMNS = 50
_WIDELY_SPACED = re.compile(r"\S+(?: \S+)*")


class NamePattern(Enum):
    """Regular expressions that are searched for in the normalised words of a column name."""

    COMMAND = r"\b(command|cmd|set ?point|target|demand|error|soll\w*|consigne)\b"
    HELD_PEAK = r"\b(peak|max)\b"
    REACTION = r"\b(reaction|support|auflager\w*)\b"
    TOTAL = r"\b(total|sum|summe|gesamt\w*)\b"
    CLOCK = (
        r"^time|^x ?value$|\b(time|elapsed|\w*zeit|temps|tiempo|tempo|czas|tijd|время|时间|時間)\b"
    )
    TEMPERATURE = rf"\b({_TEMPERATURE})\b"
    CLIMATE = rf"\b({_TEMPERATURE}|humidity|rh|\w*feuchte|batt\w*)\b"
    STRAIN = r"(?<!re)(?<!con)strain|dehnung|\b(sg|dms|eps|ε)\b"
    GAUGE = (
        r"\b(lvdt|lvit|dial|gau?ge|transducer|laser|pot|def(l|o)\w*|disp\w*|web|flange|weg\w*)\b"
    )
    SIDEWAYS = r"\b(lateral|sideways|horizontal|out of plane)\b|\w h$"
    ALONG_THE_LOAD = (
        r"\b(vert(i[ck]al\w*)?|cross ?head|stroke|actuator|ram|piston|extension|traverse\w*"
        r"|standard ?(travel|weg)|kolbenweg|axial displacement)\b|\w v$"
    )
    REMARK = r"^(notes?|comments?|remarks?|observations?|bemerkung(en)?)$"
    IDENTIFIER = r"^(id|name|no|label|mark)$"
    ZERO_READING = r"^(zero|initial|start)$"
    STATISTIC = r"^(mean|average|avg|median|totals?|sum|cov|std\w*|m(in|ax)(imum)?|peak)\b"
    STAGE = (
        r"\b(pre ?load\w*|(un|re)?loading|cycle|step|stage|phase|block|segment|ramp|hold|pause\w*"
        r"|vorlast|zyklus|data|main)\b"
    )
    DEFAULT_LABEL = r"^(specimen|sample|test|run|probe|sheet|tabelle|feuil|hoja|foglio|)$"

    def is_in(self, text: str) -> bool:
        """Return True if this pattern occurs in the normalised words of ``text``."""
        return bool(re.search(self.value, normalize_words(text)))


_COUNTER = re.compile(
    r"(load)?(step|stage|increment)(no|number)?|(reading|scan|record|sample|point|row|line|cycle"
    r"|segment|frame|seq)s?(no|nr|number|count|index)?|index|count(er)?|nr|date.*|datum"
    r"|status|flags?|events?|alarm.*|t|"
)
_OTHER_MEANINGS = {"K": NamePattern.TEMPERATURE, "%": NamePattern.CLIMATE}
_OTHER_MEANINGS |= dict.fromkeys(("us", "µs", "μs"), NamePattern.CLOCK)
"""Spellings of kips and of strains that are other units too, so that the name must decide."""


class CellKind(Enum):
    """The kind of content in a cell."""

    NUMBER = "number"
    TIMESTAMP = "timestamp"
    NOTHING = "nothing"
    WORD = "word"


@lru_cache(maxsize=20_000)
def classify_cell(cell: str) -> CellKind:
    """Return the kind of ``cell``. A logger's word for a failed reading is NOTHING."""
    if _SIMPLE_NUMBER.fullmatch(cell) or is_number(cell):
        return CellKind.NUMBER
    if is_blank(cell) or _NO_READING.fullmatch(cell):
        return CellKind.NOTHING
    return CellKind.TIMESTAMP if _TIMESTAMP.fullmatch(cell) else CellKind.WORD


def is_missing(cell: str) -> bool:
    """Return True if ``cell`` marks a missing reading. Text with a digit may be a typing error."""
    has_digit = any(letter.isdigit() for letter in cell)
    return classify_cell(cell) is CellKind.NOTHING or not (has_digit or cell.startswith("="))


@lru_cache(maxsize=4096)
def normalize_words(text: str) -> str:
    """Return ``text`` as lower-case words, without accents, digits or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    letters = unicodedata.normalize("NFKD", spaced.lower())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W\d_]+", plain))


def parse_header(title: str) -> Header:
    """Split ``Load (kN)``, ``SG1 µm/m`` or ``Strain [µε] front`` into a name and a unit."""
    title = title.lstrip("#% ") or title
    for bracket in reversed(list(_BRACKETS.finditer(title))):
        name = " ".join(f"{title[: bracket.start()]} {title[bracket.end() :]}".split())
        if name and get_dimension(bracket[1]):
            return Header(name.rstrip("*†:_ "), bracket[1].strip())
    for separator in _SEPARATOR.finditer(title):
        name, unit = title[: separator.start()], title[separator.end() :]
        is_word = unit.lower() in ("strain", "c", "h", "s", "v", "count", "cycle")
        part_of_name = is_word and not separator[0].strip(" _")
        if name and get_dimension(unit) and not part_of_name and not is_unit(unit):
            return Header(name, unit)
        if is_unit(unit):
            break
    return parse_column_header(title)


def is_ambiguous_unit(unit: str) -> bool:
    """Return True if ``unit`` is also a label: ``in`` for inner, ``T`` for top, ``N`` for north."""
    is_initials = len(unit) <= 2 and unit.isascii() and unit.isalpha()
    return (is_initials and unit.lower() not in _PLAIN_UNITS) or unit.lower() in ("ins", "min")


def has_guessed_unit(title: str) -> bool:
    """Return True if the unit of ``title`` is a bare last word that could be part of its name."""
    header = parse_header(title)
    pattern = rf"[#% ]*{re.escape(header.name)}[\s_]+{re.escape(header.unit or '')}"
    return is_ambiguous_unit(header.unit or "") and bool(re.fullmatch(pattern, title))


def is_load(header: Header) -> bool:
    """Return True if the column is a force, judged by its unit or, without one, by its name."""
    if dimension := get_dimension(header.unit or ""):
        return dimension == "force" and not has_other_meaning(header.name, header.unit or "")
    return is_load_name(header.name)


def has_other_meaning(name: str, unit: str) -> bool:
    """Return True if ``name`` shows that ``unit`` is kelvins, a humidity or microseconds."""
    hint = _OTHER_MEANINGS.get(unit)
    return hint is not None and hint.is_in(name) and not NamePattern.STRAIN.is_in(name)


def is_load_name(name: str) -> bool:
    """Return True if ``name`` alone means the load, as ``Force`` or ``Applied load`` does."""
    spellings = normalize_words(name).replace(" ", ""), strip_punctuation(name).lower()
    return bool(_NODAL_FORCE.match(name)) or any(map(_LOAD.fullmatch, spellings))


def has_load_word(name: str) -> bool:
    """Return True if ``name`` is a qualified load, such as ``Machine_Load`` or ``Force Z``."""
    words = normalize_words(name).split()
    is_other_quantity = NamePattern.GAUGE.is_in(name) or NamePattern.STRAIN.is_in(name)
    is_other_quantity |= is_auxiliary(name) or not {"rate", "factor", "ratio"}.isdisjoint(words)
    return not is_other_quantity and any(len(word) > 1 and _LOAD.fullmatch(word) for word in words)


def is_auxiliary(name: str) -> bool:
    """Return True if ``name`` suggests a clock, a counter, a remark or the room's climate."""
    hinted = any(
        hint.is_in(name) for hint in (NamePattern.CLOCK, NamePattern.CLIMATE, NamePattern.REMARK)
    )
    return hinted or bool(_COUNTER.fullmatch(strip_punctuation(name).lower()))


def is_specimen_key(name: str) -> bool:
    """Return True if ``name`` is a key such as ``Specimen label``, whose value names a specimen."""
    return bool(_SPECIMEN_KEY.fullmatch(normalize_words(name).replace(" ", ""))) and not re.search(
        r"\d", name
    )


@dataclass(frozen=True)
class RecordHeader:
    """The header of a table of readings. Row numbers start at 1, and 0 means no such row."""

    titles: list[str]
    """The names as typed."""
    units: list[str]
    """The cells of the row of units."""
    row: int = 0
    units_row: int = 0
    width: int = 0
    """How many cells the row of names has, counting blank ones at its end."""

    @property
    def last_row(self) -> int:
        return max(self.row, self.units_row)

    @cached_property
    def headers(self) -> list[Header]:
        """The name and unit of each column. A row of units takes precedence over the name."""
        labelled, found = _find_titles_with_label_suffix(self.titles), []
        for column, title in enumerate(self.titles):
            header, under = parse_header(title), self.get_unit_cell(column)
            is_overruled = under and not is_same_unit(under, header.unit or "")
            is_word = is_overruled and has_guessed_unit(title)
            if is_word or title in labelled or (header.unit or "").isdecimal():
                header = Header(title, None)
            found.append(Header(header.name, under or header.unit))
        return found

    @property
    def has_quantity(self) -> bool:
        """Whether the header names a load or a unit, which a remark would not."""
        named = [h for h in self.headers if self.units or not _SETTING.search(h.name)]
        return any(is_load(header) or get_dimension(header.unit or "") for header in named)

    @property
    def has_bare_units(self) -> bool:
        """Whether the load's unit is its last word, as in ``Load kips``, which sets the style."""
        return any(
            is_load_name(header.name) and header.unit and title.endswith(header.unit)
            for title, header in zip(self.titles, self.headers, strict=True)
        )

    def get_unit_cell(self, column: int) -> str:
        """Return the unit of ``column`` in the row of units, or a blank."""
        unit = get_cell(self.units, column).strip("()[] ")
        return "" if is_blank(unit) or _UNIT_LABEL.search(unit) else unit

    def is_label(self, column: int) -> bool:
        """Return True if ``column`` only labels the header's rows, with a word such as "Unit"."""
        return bool(_UNIT_LABEL.search(get_cell(self.units, column)))

    def find_columns(self, title: str) -> list[int]:
        """Return the indices of the columns that match ``title`` exactly, loosely, or by number."""
        typed, bare = self.titles, [header.name for header in self.headers]
        loose = strip_punctuation(title).lower()
        for matches in (
            [text == title for text in typed],
            [text == title for text in bare],
            [strip_punctuation(text).lower() == loose for text in typed],
            [strip_punctuation(text).lower() == loose for text in bare],
            [str(column) == title for column in range(1, len(typed) + 1)],
        ):
            if any(matches):
                return [column for column, match in enumerate(matches) if match]
        return []


def _find_titles_with_label_suffix(titles: list[str]) -> set[str]:
    """Return the ``titles`` whose last word distinguishes similar columns and is not a unit.

    ``Gauge in`` beside ``Gauge out`` is not in inches, nor ``LVDT (V)`` beside ``LVDT (H)`` in
    volts.
    """
    endings: dict[str, dict[str, str]] = {}
    for title in titles:
        if (parts := _LAST_WORD.fullmatch(title)) and not is_auxiliary(title):
            endings.setdefault(parts[1], {})[title] = parts[2] or parts[3]
    labelled: set[str] = set()
    for alike in endings.values():
        labels = [title for title in alike if not get_dimension(parse_header(title).unit or "")]
        could_all_be = all(t in labels or is_ambiguous_unit(word) for t, word in alike.items())
        is_lettered = all(len(word) == 1 for word in alike.values()) and "H" in alike.values()
        has_label = labels or is_lettered or any(map(has_guessed_unit, alike))
        if len(alike) > 1 and could_all_be and has_label:
            labelled.update(alike)
    return labelled


def find_record_header(
    grid: Grid, reading: int, fitting: list[bool], numeric: list[int]
) -> RecordHeader | None:
    """Return the header above the row number ``reading``; ``fitting`` marks the numeric rows.

    The nearest header that names a load or a unit is chosen. A machine may repeat it before every
    block, so its first occurrence is returned.
    """
    rows = [split_header_row(grid, row, reading) for row in range(1, reading)]
    filled = [index for index, row in enumerate(rows) if row]
    gaps = [list(gap) for fits, gap in groupby(filled, fitting.__getitem__) if not fits]
    found = [record_header for gap in gaps if (record_header := select_header(rows, gap, numeric))]
    if not found:
        return None
    chosen = next(
        (record_header for record_header in reversed(found) if record_header.has_quantity),
        found[-1],
    )
    first = next(h for h in found if (h.titles, h.units) == (chosen.titles, chosen.units))
    # LabVIEW puts the units further up, in a row that says so.
    labelled = (
        i + 1 for i in reversed(range(first.row)) if _is_labelled_unit_row(rows[i], numeric)
    )
    units_row = first.units_row or next(labelled, 0)
    titles, width = first.titles, len(first.titles)
    if grid.delimiter != SPACES:
        width = min(max(grid.count_cells(first.row), width), width + _MAX_UNNAMED_COLUMNS)
    elif wrapped := _get_wrapped_header_rows(rows, first.row):
        columns = zip(*wrapped, rows[first.row - 1], strict=True)
        titles = [" ".join(filter(None, parts)) for parts in columns]
    return RecordHeader(
        titles, rows[units_row - 1] if units_row else [], first.row, units_row, width
    )


def _get_wrapped_header_rows(rows: list[list[str]], names_row: int) -> list[list[str]]:
    """Return the rows above ``names_row`` on which long names of an aligned table begin."""
    width = len(rows[names_row - 1])
    above = reversed(rows[: names_row - 1])
    return list(takewhile(lambda row: len(row) == width and not row[0], above))[::-1]


def select_header(rows: list[list[str]], gap: list[int], numeric: list[int]) -> RecordHeader | None:
    """Return the most likely rows of names and of units among the row indices ``gap``, or None."""
    unit_rows = [index for index in gap if _is_unit_row(rows[index], numeric)]
    name_rows = [i for i in gap if i not in unit_rows and _is_name_row(rows[i], numeric)]
    if not name_rows:
        return None

    def score_row(index: int) -> tuple[float, int]:
        parsed = [parse_header(get_cell(rows[index], column)) for column in numeric]
        share_named = sum(bool(header.name) for header in parsed) / len(parsed)
        with_units = sum(bool(get_dimension(header.unit or "")) for header in parsed) / len(parsed)
        worded = sum(classify_cell(header.name) is CellKind.WORD for header in parsed) / len(parsed)
        is_setting = any(map(_SETTING.search, rows[index]))
        # Above a row of units, a bare "P1" or "F" is as likely to name the specimen.
        loads = [h for h in parsed if is_load(h) and (h.unit or h.name[2:] or not unit_rows)]
        has_load = 0 < len(loads) < max(len(parsed), 2)
        signs = has_load + 0.9 * (index + 1 in unit_rows) + with_units
        penalties = 0.5 * is_setting + 3 * _is_uniform_row(rows[index], numeric)
        return 4 * share_named + worded + signs - penalties, index

    best = max(name_rows, key=score_row)
    below = [index for index in unit_rows if index > best]
    is_bare = not any(get_dimension(parse_header(title).unit or "") for title in rows[best])
    units = below[0] if below else best - 1 if is_bare and best - 1 in unit_rows else None
    titles = _merge_upper_tier(rows[best], rows[best - 1] if best - 1 in name_rows else [])
    if best + 1 in gap and best + 1 not in unit_rows:
        titles = _merge_lower_tier(titles, rows[best + 1])
    if units is None:
        return RecordHeader(titles, [], best + 1)
    return RecordHeader(titles, rows[units], best + 1, units + 1)


def split_header_row(grid: Grid, row: int, reading: int) -> list[str]:
    """Return the cells of ``row``, aligned with those of the row ``reading``.

    In a table that is aligned with spaces, a name may itself contain spaces.
    """
    if grid.delimiter != SPACES:
        return [" ".join(cell.split()) for cell in grid.get_cells(row)]
    line = re.sub(r"^\s*[#%]", lambda mark: " " * len(mark[0]), grid.get_line(row)).expandtabs()
    values = list(re.finditer(r"\S+", grid.get_line(reading).expandtabs()))
    phrases = list(_WIDELY_SPACED.finditer(line))
    with_brackets = re.findall(r"[^\s(\[]+\s?[(\[][^)\]]*[)\]]|\S+", line)
    single = split_line(" ".join(line.split()), SPACES)
    for choice in ([phrase[0] for phrase in phrases], single, with_brackets):
        if len(choice) == len(values):
            return choice
    placed = [""] * len(values)
    for phrase in phrases:
        distances = [abs(sum(value.span()) - sum(phrase.span())) for value in values]
        column = distances.index(min(distances))
        if placed[column]:
            return [line.strip()]
        placed[column] = phrase[0]
    return placed if phrases else []


def _is_name_row(row: list[str], numeric: list[int]) -> bool:
    named = [get_cell(row, column) for column in numeric if get_cell(row, column)]
    worded = any(classify_cell(cell) is CellKind.WORD for cell in named)
    return worded and len(named) > len(numeric) / 2 and sum(map(bool, row)) > 1


def _is_uniform_row(row: list[str], numeric: list[int]) -> bool:
    """Return True if all ``numeric`` columns of ``row`` begin alike, as with ``Filter: 10 Hz``."""
    beginnings = {re.split("[:=]", get_cell(row, column))[0] for column in numeric}
    return len(numeric) > 1 and len(beginnings) == 1


def _is_unit_row(row: list[str], numeric: list[int]) -> bool:
    given = [get_cell(row, column).strip("()[] ") for column in numeric]
    given = [cell for cell in given if not is_blank(cell) and not _UNIT_LABEL.search(cell)]
    if any(
        classify_cell(cell) is CellKind.NUMBER and not get_dimension(cell)
        for cell in row[1:] + given
    ):
        return False
    titles = [get_cell(row, column) for column in numeric]
    has_own_unit = any(is_load(parse_header(t)) and not get_dimension(t) for t in titles)
    if has_own_unit or any(map(is_load_name, given)):
        return False
    units = [cell for cell in given if get_dimension(cell) and cell != "Strain"]
    return bool(units) and len(units) >= len(given) / 2


def _is_labelled_unit_row(row: list[str], numeric: list[int]) -> bool:
    return len(row) > 2 and bool(_UNIT_LABEL.search(row[0])) and _is_unit_row(row, numeric)


def _merge_upper_tier(titles: list[str], above: list[str]) -> list[str]:
    """Prefix each blank or repeated title with the cell ``above`` it."""
    unclear = {title for title in titles if titles.count(title) > 1 or not title}
    return [
        f"{get_cell(above, c)} {t}".strip() if t in unclear else t for c, t in enumerate(titles)
    ]


def _merge_lower_tier(titles: list[str], below: list[str]) -> list[str]:
    """Join a title that spans several columns, such as ``Web``, with the cells ``below`` it."""
    worded = [classify_cell(cell) is CellKind.WORD for cell in below]
    joined = titles + [""] * (len(below) - len(titles))
    for column in range(1, len(below)):
        owner = max((c for c in range(column) if get_cell(titles, c)), default=None)
        if owner is not None and not get_cell(titles, column) and all(worded[owner : column + 1]):
            for part in (owner, column):
                joined[part] = f"{titles[owner]} {below[part]}"
    return joined if any(joined[len(titles) :]) else joined[: len(titles)]
