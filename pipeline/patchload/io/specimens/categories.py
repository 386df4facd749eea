"""Parse the cells of text fields: load cases, evidence, steel types and other categories."""

import re
from functools import lru_cache

from patchload.io.cells import is_blank, split_footnote_mark
from patchload.io.specimens.headers import normalize_name
from patchload.io.specimens.remarks import detect_evidence, parse_boolean
from patchload.schema.fields import FIELDS
from patchload.schema.sections import (
    CARBON_GRADES,
    STAINLESS_GRADES,
    find_section,
    strip_section_footnote,
)
from patchload.utils.errors import InputError

_END_TWO_FLANGE = ("etf", "endtwoflange", "exteriortwoflange")
"""Both flanges are loaded, with the bearings flush with the end of the member."""
_SYNONYMS = {
    "load_case": {
        "interior": "int internal central centre center midspan iof typea interioroneflange",
        "end": "exterior endreaction eof typec endoneflange exterioroneflange",
        "opposite": "opposing bothflanges twoflange itf typeb interiortwoflange "
        + " ".join(_END_TWO_FLANGE),
    },
    "fabrication": {"rolled": "hotrolled", "welded": "builtup plategirder"},
    "restraint": {
        "held": "restrained fixed braced yes y true",
        "free": "unrestrained unbraced notrestrained none no n false",
    },
    "bearing_rotation": {
        "fixed": "restrained prevented clamped locked held rigid nonrotating cannotrotate "
        "norotation no n false",
        "free": "unrestrained allowed pinned hinged rocker roller spherical rotating canrotate "
        "freetorotate yes y true",
    },
}
_CHOICES = {
    name: {
        synonym: choice
        for choice in field.choices
        for synonym in (choice, *_SYNONYMS.get(name, {}).get(choice, "").split())
    }
    for name, field in FIELDS.items()
}
_FILLER_WORDS = re.compile(r"\b(?:loading|load|condition|case|tests)\b", re.I)
_UNKNOWN = ("unknown", "notstated", "?")
_NO_OBJECTION = ("00", "ok", "valid", "included")
_BARE_GRADES = {
    "stainless": r"(?:30[14]|31[067]|321|347|409|441|444|2101|2205|2304|2404|2507)|1[.,]4\d{1,3}",
    "carbon": r"(?:[3-7]\d|100)[A-F]?|2[357]5|250|3[05]0|3[45]5|4[56]0|690|700|890|960",
}
_STEEL_NAMES = {
    "stainless": re.compile(
        rf"stainless|duplex|austenit|ferritic|inox|edelstahl|rostfrei|\b(?:{STAINLESS_GRADES})\b",
        re.I,
    ),
    "carbon": re.compile(
        rf"\b(?:carbon|mild|high.strength|hss|weathering)\b|^steel$|\b(?:{CARBON_GRADES})", re.I
    ),
}
_MAX_CHOICE_LENGTH = 80


@lru_cache(maxsize=4096)
def parse_text_value(text: str, field: str) -> str:
    """Return the stored value for a cell of the text field ``field``; "" for a blank."""
    if not is_valid_text_value(text, field):
        raise InputError(f"{text!r} is not one of {', '.join(FIELDS[field].choices)}.")
    if is_choice(text, field):
        return _match_choice(text, field)
    if _is_blank_value(text, field):
        return ""
    return strip_section_footnote(text) if field == "section" and find_section(text) else text


def is_valid_text_value(text: str, field: str) -> bool:
    """Return True if ``text`` is valid in a cell of the text field ``field``."""
    return not FIELDS[field].choices or is_choice(text, field) or _is_blank_value(text, field)


@lru_cache(maxsize=4096)
def is_choice(text: str, field: str, expected: str | None = None) -> bool:
    """Return True if ``text`` names one of the field's choices, or the ``expected`` one."""
    choices = (expected,) if expected else FIELDS[field].choices
    return bool(choices) and _match_choice(text, field) in choices


def detect_steel_type(text: str) -> str:
    """Return ``stainless`` or ``carbon`` if ``text`` names such a steel or grade; else ""."""
    return next((steel for steel, names in _STEEL_NAMES.items() if names.search(text)), "")


def is_end_two_flange(text: str) -> bool:
    """Return True if a load case is ETF, which also fixes the end distance."""
    return any(name in _END_TWO_FLANGE for name in _split_choice_names(text, "load_case"))


def _is_blank_value(text: str, field: str) -> bool:
    if field in ("doubtful", "exclusion_reason"):
        if parse_boolean(text) is False or normalize_name(text) in _NO_OBJECTION:
            return True
    elif field in ("restraint", "bearing_rotation") and normalize_name(text) in _UNKNOWN:
        return True
    return is_blank(text)


def _match_choice(text: str, field: str) -> str:
    if field == "material":
        bare = (steel for steel, grades in _BARE_GRADES.items() if re.fullmatch(grades, text))
        return next(bare, "") or detect_steel_type(text)
    if field == "evidence":
        return detect_evidence(text)
    matches = {_CHOICES[field].get(name, "") for name in _split_choice_names(text, field)}
    return matches.pop() if len(matches) == 1 else ""


def _split_choice_names(text: str, field: str) -> list[str]:
    """Return one normalised name, or the two in "End two-flange loading (ETF)"."""
    if len(text) > _MAX_CHOICE_LENGTH:
        return []
    if normalize_name(text) in _CHOICES[field]:
        return [normalize_name(text)]
    bare = _FILLER_WORDS.sub("", split_footnote_mark(text)[0])
    if (whole := normalize_name(re.sub(r"[()–]", "", bare))) in _CHOICES[field]:
        return [whole]
    return [name for part in re.split(r"[()]", bare) if (name := normalize_name(part))]
