"""Find a standard section by its name, and fill blank dimensions from it.

``standard-sections/NOTICE.md`` credits the sources of the table.
"""

import re
import unicodedata
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from patchload.schema.derived_fields import derive_fields, fill_assumed, mark_assumed

_SAME_SERIES = {"UKB": "UB", "UKC": "UC", "IPBL": "HEA", "IPB": "HEB", "IPBV": "HEM"}
"""Trade names and the German names of the HE series."""
_TIMES = re.compile(r"[X×✕*·Х]")
_UNIT = re.compile(r"(KG|LBS?)\s*(/\s*(M|FT))?")
_FOOTNOTE = re.compile(
    r"[\s,]*(?:[²³¹ªº⁰-ⁿʰ-ʸᵃ-ᵛᶜᶠᶻˡˢˣ][,)]?|\^\{[^{}]*\}|\$\^[^$]*\$|\^\w|[(\[][\da-z][)\]])+$"
)

CARBON_GRADES = (
    r"[SQEP] ?\d{3}|S[SMN] ?[45]\d0|St ?[3-7]\d|Fe ?[3-5]\d0|ASTM|G40\.2\d|HPS|"
    r"A ?(?:7|36|242|441|514|529|572|588|709|913|992|1043)(?!\d)|Gr(?:ade)?\.? ?\d{2,3}|"
    r"\d{3} ?(?:WT?|AT|PLUS|L0|L15)\b|1\.[08]\d{3}"
)
STAINLESS_GRADES = (
    r"1[.,]4\d{3}|(?:AISI|SUS|SS|S|Type) ?(?:30[14]|31[67]|321)(?:LN?|Ti)?|3[01][1467](?:LN?|Ti)|"
    r"(?:AISI|SUS|Type) ?4\d\d|S[234]\d{4}|X\d+Cr\S*|LDX ?\d*|A ?(?:240|1010)|3Cr12|50CR"
)
"""How grades of steel are written, or begin, as patterns."""
_GRADES = rf"(?:{STAINLESS_GRADES}|{CARBON_GRADES})"
_GRADE_AFTER = re.compile(rf"(.*?\d.*?)[\s,;(/-]+{_GRADES}.*", re.I)
_GRADE_BEFORE = re.compile(rf"^{_GRADES}\S*[\s,;]+(?=[A-WYZ].*\d)", re.I)
_MAX_NAME_LENGTH = 80


class Designation(NamedTuple):
    """``HE 300 B``, ``HEB300`` and ``he-b 300`` are all the series HEB with the number 300."""

    series: str
    numbers: tuple[float, ...]


def strip_section_footnote(name: str) -> str:
    """Remove a footnote mark, so that ``W14x34²`` is read as W14x34 and not W14x342."""
    bare = _FOOTNOTE.sub("", name) if len(name) <= _MAX_NAME_LENGTH else name
    return bare if re.search(r"\d", bare) else name


def parse_designation(name: str) -> Designation:
    """Return a name's letters and numbers, without separators, units, footnote mark or grade."""
    text = unicodedata.normalize("NFKC", strip_section_footnote(name)).upper().strip()
    graded = _GRADE_AFTER.fullmatch(text)
    text = graded[1] if graded else _GRADE_BEFORE.sub("", text)
    text = _TIMES.sub(" ", _UNIT.sub("", text))
    letters = "".join(re.findall(r"[^\W\d_]", text))
    numbers = [float(number.replace(",", ".")) for number in re.findall(r"\d+(?:[.,]\d+)?", text)]
    return Designation(_SAME_SERIES.get(letters, letters), tuple(numbers))


_MIN_METRIC_DEPTH = 100
_KG_PER_M = 1.488164  # in one lb/ft
_MISSING_NUMBER_PENALTY = 0.1
_BRITISH_NUMBER_COUNT = 3
"""Depth, width and mass, which name a British section even without its letters."""


@cache
def load_standard_sections() -> pd.DataFrame:
    """Return every standard section by name, with its family and its dimensions in mm.

    AISC shapes have a design k and no root radius; the others have a radius and no k.
    """
    return pd.read_csv(Path(__file__).parent / "standard-sections/sections.csv", index_col="name")


def find_section(name: str) -> str | None:
    """Return the table's name for a section in any usual spelling; None if it is not listed."""
    designation = parse_designation(name)
    spellings = _index_designations()
    if designation in spellings:
        return spellings[designation]
    if not has_standard_form(name):
        return None
    rounded = {
        found for known, found in spellings.items() if _matches_rounded_mass(designation, known)
    }
    return rounded.pop() if len(rounded) == 1 else None


def has_standard_form(name: str) -> bool:
    """Return True if ``name`` has the form of a standard one, unlike a laboratory's "PG 1"."""
    designation = parse_designation(name)
    return (designation.series, len(designation.numbers)) in _get_standard_forms()


def find_nearest_names(name: str, count: int = 3) -> list[str]:
    """Return the ``count`` standard names most similar to ``name``; none if it resembles none."""
    designation = parse_designation(name)
    similarity = {
        series: SequenceMatcher(None, designation.series, series).ratio()
        for series, _ in _get_standard_forms()
    }
    if not designation.numbers or (designation.series and not any(similarity.values())):
        return []
    distances = {
        known: 1 - similarity[key.series] + _compute_size_distance(designation.numbers, key.numbers)
        for key, known in _index_written_names().items()
    }
    return sorted(distances, key=distances.__getitem__)[:count]


@cache
def _index_written_names() -> dict[Designation, str]:
    """Map the designation of every name and metric name to its spelling in the table."""
    table = load_standard_sections()
    return {parse_designation(name): name for name in [*table.index, *table.metric_name.dropna()]}


@cache
def _index_designations() -> dict[Designation, str]:
    """Map each accepted designation to its section's name in the table."""
    imperial = {
        metric: name for name, metric in load_standard_sections().metric_name.dropna().items()
    }
    spellings = {key: imperial.get(name, name) for key, name in _index_written_names().items()}
    bare = {
        Designation("", key.numbers): name
        for key, name in spellings.items()
        if len(key.numbers) == _BRITISH_NUMBER_COUNT
    }
    # Canadian names round the converted mass, where AISC's keep those of older metric tables.
    canadian = {}
    for metric, name in imperial.items():
        series, (depth, _) = parse_designation(metric)
        mass = round(parse_designation(name).numbers[-1] * _KG_PER_M)
        canadian[Designation(series, (depth, mass))] = name
    return canadian | spellings | bare


@cache
def _get_standard_forms() -> set[tuple[str, int]]:
    return {(key.series, len(key.numbers)) for key in _index_designations()}


def _matches_rounded_mass(designation: Designation, known: Designation) -> bool:
    """Return True if two designations differ only in the rounding of a mass: 310UB40, 310UB40.4."""
    if designation.series != known.series or len(designation.numbers) != len(known.numbers):
        return False
    *size, mass = known.numbers
    if not size or size[0] < _MIN_METRIC_DEPTH or tuple(size) != designation.numbers[:-1]:
        return False
    given = designation.numbers[-1]
    return given in (int(mass), int(mass + 0.5)) or mass in (int(given), int(given + 0.5))


def _compute_size_distance(numbers: tuple[float, ...], other_numbers: tuple[float, ...]) -> float:
    """Sum the relative differences between two names' numbers. The depth counts double."""
    missing = abs(len(numbers) - len(other_numbers))
    if missing and min(len(numbers), len(other_numbers)) > 1:
        numbers, other_numbers = (numbers[0], numbers[-1]), (other_numbers[0], other_numbers[-1])
    gaps = [abs(a - b) / max(a, b) for a, b in zip(numbers, other_numbers, strict=False)]
    return _MISSING_NUMBER_PENALTY * missing + gaps[0] + sum(gaps)


_PLATES = ["depth_mm", "web_thickness_mm", "flange_width_mm", "flange_thickness_mm"]
_DERIVED = ["depth_mm", "web_depth_mm", "flat_web_depth_mm", "fillet_distance_mm"]
_TOLERANCES = {
    "depth_mm": 0.10,
    "web_depth_mm": 0.10,
    "flange_width_mm": 0.10,
    "web_thickness_mm": 0.15,
    "flange_thickness_mm": 0.15,
    "fillet_distance_mm": 0.60,
}
"""Beyond these shares of the nominal value, a mistake is likelier than the mill's tolerance."""
_FAMILIES = "AISC W, M, S and HP, European IPE and HE, and British and Australian UB and UC"
_UNLISTED_SERIES = {
    *("HEAA", "HEC", "HD", "HL", "IPEA", "IPEAA", "IPEO", "IPEV", "IPN", "INP", "UPN", "UPE"),
    *("UBP", "RSJ", "PFC", "TFB", "WB", "WC", "WWF", "WT", "C", "MC", "ISMB", "ISWB", "ISHB", "H"),
}
"""Real series that the table lacks, for which its nearest names would be no cure."""


@dataclass(frozen=True)
class SectionFinding:
    """A problem with one cell, found by comparing its row with the standard sections."""

    row: Any
    """The row's label in the table's index."""
    field: str
    text: str
    is_error: bool = False


def relies_on_sections(specimens: pd.DataFrame) -> bool:
    """Return True if some row names a section in place of the required web thickness."""
    lacks_web = specimens.reindex(columns=["web_thickness_mm"]).web_thickness_mm.isna()
    return bool((lacks_web & (specimens.section.fillna("") != "")).any())


def fill_from_sections(specimens: pd.DataFrame) -> tuple[pd.DataFrame, list[SectionFinding]]:
    """Fill the blank dimensions of ``specimens`` with nominal values, and return any findings.

    A value that was measured, or that follows from measured ones, is always kept.
    """
    written = specimens.section
    if (written == "").all():
        return specimens, []
    names = written.map({text: find_section(text) for text in written.unique()})
    findings = _report_unknown_names(specimens[names.isna() & (written != "")])
    if names.isna().all():
        return specimens, findings
    nominal = load_standard_sections().reindex(names).set_axis(specimens.index)
    findings += _report_nominal_deviations(specimens, derive_fields(nominal), names)
    return _fill_nominal_dimensions(specimens, nominal), findings


def _fill_nominal_dimensions(specimens: pd.DataFrame, nominal: pd.DataFrame) -> pd.DataFrame:
    """Fill the plates first and the depth last, so that a measured hw or hf decides the depth."""
    filled = specimens.copy()
    has_blanks = specimens[[*_PLATES, *_DERIVED]].isna().any(axis=1)
    unstated = nominal.family.notna() & has_blanks & (filled.fabrication == "")
    filled["fabrication"] = filled.fabrication.mask(unstated, "rolled")
    mark_assumed(filled, "fabrication", unstated)
    for field in ("web_thickness_mm", "flange_width_mm", "flange_thickness_mm"):
        fill_assumed(filled, field, nominal[field])
    filled = derive_fields(filled)
    _assume_fillet(filled, nominal)
    filled = derive_fields(filled)
    fill_assumed(filled, "depth_mm", nominal.depth_mm)
    filled = derive_fields(filled)
    for field in _DERIVED:
        listed = filled.assumed.str.split(";").map(lambda fields, field=field: field in fields)
        mark_assumed(filled, field, specimens[field].isna() & filled[field].notna() & ~listed)
    return filled


def _assume_fillet(filled: pd.DataFrame, nominal: pd.DataFrame) -> None:
    """Fill a blank fillet from the nominal root radius, or from AISC's design k."""
    lacks_fillet = filled.fillet_distance_mm.isna()
    fill_assumed(filled, "root_radius_mm", nominal.root_radius_mm.where(lacks_fillet))
    design_k = nominal.fillet_distance_mm.clip(lower=filled.flange_thickness_mm)
    fill_assumed(filled, "fillet_distance_mm", design_k)


def _report_unknown_names(specimens: pd.DataFrame) -> list[SectionFinding]:
    """Report an unknown name: as an error if its row has no web thickness, else as a warning."""
    lacks_web = specimens.web_thickness_mm.isna()
    standard_form = specimens.section.map(has_standard_form).astype(bool)
    may_be_typo = specimens[_PLATES].isna().any(axis=1) & standard_form
    lacking = specimens[lacks_web | may_be_typo]
    nearest = {name: find_nearest_names(name) for name in lacking.section.unique()}
    findings = []
    for row, name in lacking.section.items():
        hint = f"The nearest are {', '.join(nearest[name])}." if nearest[name] else ""
        if not lacks_web[row]:
            text = f"{name!r} is not a standard section, so its blank dimensions stay blank. {hint}"
        elif (series := parse_designation(name).series) in _UNLISTED_SERIES:
            text = (
                f"{name!r} is of the series {series}, which is not in the table of standard "
                f"sections. That holds {_FAMILIES}. Give the dimensions."
            )
        else:
            hint = hint or f"The table holds {_FAMILIES}, as in W18x40 or IPE 300."
            text = f"{name!r} is not a standard section. {hint} Correct it, or give the dimensions."
        findings.append(SectionFinding(row, "section", text, is_error=bool(lacks_web[row])))
    return findings


def _report_nominal_deviations(
    specimens: pd.DataFrame, nominal: pd.DataFrame, names: pd.Series
) -> list[SectionFinding]:
    fields = list(_TOLERANCES)
    excess = specimens[fields] / nominal[fields] - 1
    is_beyond_tolerance = excess.abs() > pd.Series(_TOLERANCES)
    # hw and k usually follow from d and tf, and one slip should draw one warning.
    is_consequence = is_beyond_tolerance.depth_mm | is_beyond_tolerance.flange_thickness_mm
    is_beyond_tolerance["web_depth_mm"] &= ~is_consequence
    is_beyond_tolerance["fillet_distance_mm"] &= ~is_consequence & (
        specimens.fabrication != "welded"
    )
    return [
        SectionFinding(
            row,
            field,
            f"{field} is {specimens.at[row, field]:.4g} mm, {abs(excess.at[row, field]):.0%} "
            f"{'above' if excess.at[row, field] > 0 else 'below'} the nominal "
            f"{nominal.at[row, field]:.4g} mm of {names[row]}. The measured value is used; "
            "check it, its unit and the section's name.",
        )
        for field in fields
        for row in is_beyond_tolerance.index[is_beyond_tolerance[field]]
    ]
