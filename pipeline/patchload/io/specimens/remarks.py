"""Classify free text about a specimen: remarks, failure modes, footnotes and yes-or-no flags."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from patchload.io.specimens import lexicon

MAX_ROOM_TEMPERATURE_C = 100.0
"""EN 1993-1-2 reduces the elastic modulus of steel above this temperature (recalled)."""
MIN_ROOM_TEMPERATURE_C = -30.0

_ACCENTS = re.compile("[\u0300-\u036f]")
_CLAUSE_END = re.compile(r"[;()\[\]!\n，；。]|,(?!\d)|(?<=\w{3})\.(?:\s|$)|\s[-–—]\s|\bbut\b")
_DEGREES = re.compile(
    r"([-−]?\d+(?:[.,]\d+)?) ?(?:(?:°|o|deg(?:rees?)?\.? ?) ?|(?<=\d{3}) ?)([cf])\b"
)
_NONE_OF = re.compile(r"\b(?:none of|neither|no (?:specimen|girder|beam|test)s?)\b")
_MAX_TEXT_LENGTH = 2000
_MAX_NEGATION_DISTANCE = 4
"""In words, between a negation and the word that it negates."""
_MAX_VERDICT_WORDS = 3
_BOOLEANS = dict.fromkeys(lexicon.YES.split(), True) | dict.fromkeys(lexicon.NO.split(), False)


@dataclass(frozen=True)
class RemarkMatch:
    """What a text says about a specimen."""

    reason: str = ""
    """An exclusion reason from ``lexicon``, if the text plainly gives one."""
    is_uncertain: bool = False
    """Whether the text may disqualify the test, without plainly doing so."""
    values: tuple[tuple[str, str], ...] = ()
    """The fields and values that the text states, such as ``("evidence", "simulation")``."""

    def __bool__(self) -> bool:
        return bool(self.reason or self.is_uncertain or self.values)


def fold_text(text: str) -> str:
    """Return ``text`` in lower case, without accents and with single spaces."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text.replace("’", "'"))
        text = unicodedata.normalize("NFC", _ACCENTS.sub("", decomposed))
    return " ".join(text.casefold().replace("_", " ").split())


@cache
def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Compile a pattern of ``lexicon`` on first use, since most tables have no remarks."""
    return re.compile(pattern)


def contains(pattern: str, folded_text: str) -> bool:
    """Return True if a pattern of ``lexicon`` occurs in ``folded_text``."""
    return compile_pattern(pattern).search(folded_text) is not None


def parse_boolean(text: str) -> bool | None:
    """Return the value of a yes-or-no cell in any listed language; None for other text."""
    return _BOOLEANS.get(fold_text(text).rstrip(".!"))


def is_room_temperature(celsius: float) -> bool:
    """Return True if steel at ``celsius`` has its usual strength and stiffness."""
    return MIN_ROOM_TEMPERATURE_C <= celsius < MAX_ROOM_TEMPERATURE_C


def detect_evidence(text: str) -> str:
    """Return ``simulation`` or ``test`` if ``text`` says only that, as "Abaqus 2021" does."""
    folded = fold_text(text)
    for evidence, pattern in (("simulation", lexicon.SIMULATION), ("test", lexicon.TEST)):
        rest, count = compile_pattern(rf"\b(?:{pattern})(?!\w)").subn(" ", folded)
        if count and not re.search(
            r"\w", compile_pattern(rf"\b(?:{lexicon.EVIDENCE_FILLERS})\b").sub("", rest)
        ):
            return evidence
    return ""


@lru_cache(maxsize=4096)
def classify_remark(text: str) -> RemarkMatch:
    """Return what a remark, failure mode or footnote says about its specimen.

    The text is judged clause by clause. A negated word ("no opening"), a clause about another
    part ("no failure of the weld") and a comparison ("reference for the fire tests") say nothing.
    """
    folded = fold_text(text[:_MAX_TEXT_LENGTH])
    if compile_pattern(lexicon.NO_DAMAGE).fullmatch(folded):
        return RemarkMatch(is_uncertain=True)
    # In "weld (no failure)" the part is the subject of what follows it.
    joined = compile_pattern(rf"^((?:\w+ )?(?:{lexicon.OTHER_PARTS})s?) ?[(,–-]").sub(
        r"\1 ", folded
    )
    clauses = [clause for part in _CLAUSE_END.split(joined) if (clause := part.strip(" .:*"))]
    findings = [
        finding for clause in clauses if (finding := _classify_clause(clause, whole_text=folded))
    ]
    values = [value for finding in findings for value in finding.values]
    if detect_evidence(text) == "simulation":
        return RemarkMatch(values=(("evidence", "simulation"),))
    reason = next((finding.reason for finding in findings if finding.reason), "")
    is_uncertain = not reason and any(finding.is_uncertain for finding in findings)
    return RemarkMatch(reason, is_uncertain, tuple(dict.fromkeys(values)))


def is_recognized(text: str) -> bool:
    """Return True if ``text`` has words that the lexicon knows, so that it was understood."""
    known = (
        *(lexicon.WEB_FAILURE, lexicon.HARMLESS, lexicon.OTHER_PARTS, lexicon.NO_FAILURE),
        *(lexicon.OTHER_MODES, lexicon.AFTER_PEAK, lexicon.COMPARISON, *lexicon.FEATURES.values()),
    )
    folded = fold_text(text)
    return any(contains(pattern, folded) for pattern in known)


def is_affirmed(pattern: str, clause: str) -> bool:
    """Return True if ``pattern`` occurs in ``clause`` without a negation before or after it."""
    for match in compile_pattern(pattern).finditer(clause):
        preceding = re.split(r"\b(?:with|mit|avec|con|com)\b", clause[: match.start()])[-1]
        preceding = " ".join(preceding.split()[-_MAX_NEGATION_DISTANCE:])
        is_negated = contains(lexicon.NEGATION, f"{preceding} ") or _NONE_OF.search(clause)
        if not is_negated and not compile_pattern(lexicon.TRAILING_NEGATION).match(
            clause, match.end()
        ):
            return True
    return False


def _classify_clause(clause: str, whole_text: str) -> RemarkMatch:
    is_about_specimen = contains(lexicon.WHOLE_SPECIMEN, clause)
    is_about_part = contains(lexicon.OTHER_PARTS, clause) and not is_about_specimen
    if contains(lexicon.NO_FAILURE, clause) and not is_about_part:
        # "No failure up to 200 kN, then the web folded" describes a failure after all.
        is_contradicted = re.search(r"\b(?:until|then|first|initially)\b", whole_text)
        return (
            RemarkMatch(is_uncertain=True) if is_contradicted else RemarkMatch(lexicon.DID_NOT_FAIL)
        )
    if not contains(lexicon.COMPARISON, clause) and (finding := _find_feature(clause)):
        return finding
    is_incidental = contains(lexicon.INCIDENTAL, clause)
    if is_affirmed(lexicon.INVALIDITY, clause) and not is_about_part and not is_incidental:
        is_plain = is_about_specimen or len(clause.split()) <= _MAX_VERDICT_WORDS
        is_plain = is_plain or re.match(lexicon.INVALIDITY, clause) is not None
        return RemarkMatch(lexicon.INVALID) if is_plain else RemarkMatch(is_uncertain=True)
    if is_incidental or contains(lexicon.AFTER_PEAK, whole_text):
        return RemarkMatch()
    has_web_failure = any(
        is_affirmed(lexicon.WEB_FAILURE, part.strip()) for part in _CLAUSE_END.split(whole_text)
    )
    if is_affirmed(lexicon.STOPPED_EARLY, clause):
        return (
            RemarkMatch(is_uncertain=True) if has_web_failure else RemarkMatch(lexicon.DID_NOT_FAIL)
        )
    if has_web_failure:
        return RemarkMatch()
    if is_affirmed(lexicon.OTHER_MODES, clause):
        return RemarkMatch(lexicon.OTHER_FAILURE)
    is_normal_stop = re.search(r"\bat (?:the )?(?:peak|failure|collapse|ultimate)", clause)
    return RemarkMatch(is_uncertain=not is_normal_stop and is_affirmed(lexicon.UNCERTAIN, clause))


def _find_feature(clause: str) -> RemarkMatch:
    """Return the unmodelled feature, girder type or simulation that ``clause`` affirms."""
    if contains(lexicon.INCIDENTAL, clause) and not re.search(r"\bweb\b", clause):
        return RemarkMatch()
    for number, scale in _DEGREES.findall(clause):
        degrees = float(number.replace(",", ".").replace("−", "-"))
        celsius = degrees if scale == "c" else (degrees - 32) / 1.8
        if not is_room_temperature(celsius) and not contains(lexicon.PROCESS_TEMPERATURE, clause):
            return RemarkMatch(lexicon.TEMPERATURE)
    values = tuple(
        value for value, pattern in lexicon.GIRDER_TYPES.items() if is_affirmed(pattern, clause)
    )
    for reason, pattern in (lexicon.FEATURES | lexicon.CELL_FEATURES).items():
        is_of_part = reason in (lexicon.NOT_I_SECTION, lexicon.NOT_STEEL) and re.search(
            r"stiffener|plate\b|spreader|support|frame|through|via|packing", clause
        )
        if not is_of_part and is_affirmed(pattern, clause):
            return RemarkMatch(reason, values=values)
    if detect_evidence(clause) == "simulation":
        return RemarkMatch(is_uncertain=True, values=values)
    return RemarkMatch(values=values)
