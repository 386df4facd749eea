"""Parse a column's header, and resolve it to candidate fields or to a ratio of two fields."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from patchload.io.cells import (
    BRACKETED_MARK,
    FOOTNOTE_MARK,
    MAX_NAME_LENGTH,
    split_footnote_mark,
    strip_markup,
)
from patchload.schema.fields import COMPUTED, FIELDS, INPUTS, Field
from patchload.schema.units import (
    DIMENSIONS,
    get_dimension,
    is_ambiguous_ton,
    is_same_unit,
    is_unit,
)

# Besides each field's own name and symbols. Case, spaces and punctuation do not count.
_ALIASES = {
    "specimen_id": "id specimen specimenno specimenname test testid testno name no label mark "
    "beam beamno girder",
    "programme": "program",
    "laboratory": "lab",
    "section": "shape",
    "load_case": "case loading loadtype",
    "depth_mm": "overalldepth totaldepth sectiondepth beamdepth",
    "web_depth_mm": "dw hi webheight clearwebdepth cleardepth",
    "flat_web_depth_mm": "depthbetweenfillets",
    "flange_width_mm": "b",
    "fillet_distance_mm": "kdes kdesign",
    "exclusion_reason": "reasonforexclusion reasonexcluded excludedbecause ausschlussgrund",
    "bearing_length_mm": "ss n la b1 bearing stiffbearing patchlength loadlength loadedlength",
    "panel_length_mm": "stiffenerspacing panelwidth",
    "span_mm": "spanlength",
    "load_angle_deg": "θ angle",
    "web_yield_mpa": "fy py pyw σy σyw sigmay yield yieldstress yieldstrength webyieldstress "
    "webyieldstrength",
    "flange_yield_mpa": "pyf σyf flangeyieldstress flangeyieldstrength",
    "modulus_mpa": "youngsmodulus elasticmodulus modulusofelasticity",
    "failure_load_kn": "p f r ru fu pult fult rult pexp fexp rexp ptest ftest rtest pmax fmax "
    "load ultimateload testload peakload maxload",
    "moment_knm": "mu mexp mtest",
    "elastic_buckling_load_kn": "fcr",
}

# Symbols that differ between AISC, Eurocode, British and Canadian practice.
AMBIGUOUS = {
    "h": ("depth_mm", "web_depth_mm", "flat_web_depth_mm"),
    "d": ("depth_mm", "flat_web_depth_mm"),
    "t": ("web_thickness_mm", "flange_thickness_mm"),
    "w": ("web_thickness_mm", "bearing_length_mm"),
    "c": ("bearing_length_mm", "end_distance_mm"),
    "x": ("end_distance_mm",),
    "z": ("lever_arm_mm",),
    "sigma": ("flange_stress_mpa",),
    "hf": ("flat_web_depth_mm",),
}
GENERIC_LOAD_NAMES = {"p", "f", "r", "load"}
"""Names of the failure load that do not say which load they are."""

STRESS_OR_FORCE = {"fu", "fult"}
"""The failure load in Europe and the tensile strength in America: only a unit tells them apart."""

# Less certain names, which count only where no column has a name from above for the field.
_TENTATIVE_ALIASES = {
    "section": "profile sectionname",
    "programme": "testprogramme testprogram",
    "laboratory": "institution institute university testlab testlaboratory testinglaboratory",
    "specimen_id": "specimenlabel specimennumber testnumber testname girderno girderid beamid",
    "load_case": "loadingcondition loadcondition loadingcase loadingtype",
    "web_thickness_mm": "tweb",
    "root_radius_mm": "r1 rr rroot filletradius rootfilletradius rootradiusr rootradiusr1",
    "failure_mode": "mode modeoffailure failuretype typeoffailure failuremechanism observedfailure "
    "versagensart versagensform modederuine modederupture mododefallo mododefalha",
    "web_ultimate_mpa": "fu fuw fult fuweb webfu σu σuw sigmau rm rmw uts tensilestrength "
    "ultimatetensilestrength ultimatestress ultimatestrength webtensilestrength webultimatestress "
    "webultimatestrength zugfestigkeit",
    "bearing_rotation": "platerotation loadingplaterotation bearingplaterotation supportrotation "
    "bearingfixity bearingcondition bearingtype",
    "flange_yield_mpa": "sigmayf",
    "bearing_length_mm": "stiffbearinglength loadinglength bearingwidth bearingplatelength patch",
    "web_yield_mpa": "σ02 f02 σw sigmayw reh",
    "failure_load_kn": "pt pe pm ft fm rt pue puexp fuexp ruexp putest futest rutest pexpt "
    "maximumload experimentalload collapseload ultimateresistance failure ultimate collapse "
    "loadatfailure",
}
# These fields say what kind of girder a specimen is. Even their own names are tentative, since
# tables use them for other things too: "Material" for a grade, "tst" for a transverse stiffener.
_GIRDER_TYPE_NAMES = {
    "simulates": "validates validatedagainst simulationof modelof",
    "material": "",
    "restraint": "restrained lateralrestraint flangerestraint endrestraint torsionalrestraint "
    "laterallyrestrained braced bracing lateralbracing",
    "load_eccentricity_mm": "e ecc eccentricity eccentricityofload loadecc loadoffset",
    "stiffener_position_mm": "h1 d1 hw1 stiffenerlocation stiffenerb1",
    "stiffener_width_mm": "bs bsl stiffenerb stiffeneroutstand",
    "stiffener_thickness_mm": "ts tsl stiffenert",
}
GIRDER_TYPE_FIELDS = tuple(_GIRDER_TYPE_NAMES)
STIFFENER_POSITION, *STIFFENER_SIZES = STIFFENER_FIELDS = GIRDER_TYPE_FIELDS[-3:]

_TENTATIVE_ONLY = (*GIRDER_TYPE_FIELDS, "bearing_rotation")

SECTION_FIELDS = ("depth_mm", "web_thickness_mm", "flange_width_mm", "flange_thickness_mm")
"""The dimensions that a standard section gives."""

# Names whose field depends on the plate that they are said of: names, for a web, for a flange.
_DEPTHS = ("web_depth_mm", "depth_mm", "flat_web_depth_mm")
_PLATE_DEPENDENT_SPELLINGS: tuple[tuple[str, tuple[str, ...], tuple[str, ...]], ...] = (
    ("t thickness thk", ("web_thickness_mm",), ("flange_thickness_mm",)),
    ("b width breadth", ("web_depth_mm", "panel_length_mm"), ("flange_width_mm",)),
    ("h height depth", ("web_depth_mm",), ()),
    ("d", _DEPTHS, ()),
    (
        "fy py σy sigmay σ02 f02 reh yield yieldstress yieldstrength",
        ("web_yield_mpa",),
        ("flange_yield_mpa",),
    ),
)
PLATE_DEPENDENT_NAMES = {
    name: {"web": web, "flange": flange, "other": ()}
    for names, web, flange in _PLATE_DEPENDENT_SPELLINGS
    for name in names.split()
}


def make_word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


UNMODELLED_PARTS = make_word_set(
    "opening openings hole holes cutout cope notch corrugation bolt bolts weld welds doubler slab"
)
"""Parts that no field describes."""
OTHER_PARTS = UNMODELLED_PARTS | make_word_set(
    "stiffener stiffeners bearing loading patch support spreader cover unloaded tension"
)
NEUTRAL_GROUP_WORDS = make_word_set(
    "geometry geometric geometrical dimension dimensions size sizes length lengths data input "
    "inputs parameter parameters properties section cross girder girders beam beams specimen "
    "specimens member panel span web flange flanges plate plates material materials steel set up "
    "setup load loads loading bearing patch support stiffener stiffeners result results ultimate "
    "failure strength sectional arrangement configuration details general layout resistance"
)
"""Words for a group of columns that leave a symbol under them its usual meaning."""
SIMULATED = make_word_set("fe fem fea numerical num simulated simulation abaqus ansys gmnia")
CALCULATED = SIMULATED | make_word_set(
    "predicted prediction predictions calculated computed theory theoretical design code formula "
    "analytical model proposed en ec eurocode aisc aisi csa bs"
)
OBSERVED = make_word_set("measured meas actual test tests tested exp expt experiment experimental")
NOMINAL = make_word_set("nominal nom specified")
QUALIFIERS = OBSERVED | NOMINAL | {"value", "longitudinal", "horizontal"}


def strip_punctuation(text: str) -> str:
    """Remove the spaces and punctuation that vary between typists. Letter case is kept."""
    return re.sub(r"[\s_.,'’$\\{}#:*\u200b\ufeff-]", "", unicodedata.normalize("NFKC", text))


def normalize_name(text: str) -> str:
    """Return the key under which a name is looked up: lower case, without punctuation."""
    return strip_punctuation(text).lower()


def split_words(text: str) -> list[str]:
    """Return the runs of letters in ``text``, in lower case."""
    return re.findall(r"[^\W\d_]+", text.lower())


def get_canonical_names(field: Field) -> list[str]:
    """Return the normalised name of ``field`` without its unit, and its symbols."""
    stem = field.name.rsplit("_", 1)[0] if field.unit else field.name
    return [normalize_name(name) for name in (stem, *field.symbols)]


def _build_name_index() -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for field in FIELDS.values():
        if field.name not in (*COMPUTED, *_TENTATIVE_ONLY):
            for name in (*get_canonical_names(field), *_ALIASES.get(field.name, "").split()):
                names.setdefault(name, []).append(field.name)
    return names | {name: list(fields) for name, fields in AMBIGUOUS.items()}


NAMES = _build_name_index()
"""The fields that each usual name can mean."""
TENTATIVE = {
    name: field
    for field, names in (_TENTATIVE_ALIASES | _GIRDER_TYPE_NAMES).items()
    for name in names.split()
} | {name: field for field in _TENTATIVE_ONLY for name in get_canonical_names(FIELDS[field])}


_BRACKETED = re.compile(
    rf"(.*?\S)\s*[(\[{{]([^()\[\]{{}}]*)[)\]}}]\s*(?::|{FOOTNOTE_MARK}+\)?|{BRACKETED_MARK})?", re.S
)
_NAME_AND_TWO_UNITS = re.compile(r"(.*?[^\s,])[\s,]+[(\[]?([^\s()\[\],]+\s*\([^()]+\))[)\]]?")
_TWO_UNITS = re.compile(r"[(\[]?([^()\[\]]{2,}?)[)\]]?\s*\(([^()]+)\)[)\]]?")
_SEPARATOR = re.compile(r"\s+in\s+|\s*[,/]\s*|[\s_]+")
_NAME_AND_MASS_UNIT = re.compile(
    r"(.*?[^\s,_/])(?:\s+in\s+|[\s,_/]+)(kg|(?:lbs?|kN|kips?|N|t)(?=/|[\s_]per)|lbs?(?=_ft))"
    r"(?:[\s_]per[\s_]|[\s_/])(m[23]?|ft|mm|in)"
)
"""As in ``mass_kg_m``, whose last letter is not the unit."""
_PER_LENGTH = re.compile(r"(?:kg|lbs?)/(?:m|ft)|.*[\s_]per[\s_]\w+", re.I)
_CUBE_OF_TEN = re.compile(r"(\\times\s*)?10\^(?:\{3\}|3)")
_SUBSCRIPTED = re.compile(r"(\w+)[_ ]([nmtk])", re.I)
_FULL_NAMES = {normalize_name(name): name for name, field in FIELDS.items() if field.unit}


@dataclass(frozen=True)
class Header:
    """A header's name, and the unit written in it or under it."""

    name: str
    unit: str | None
    group: str = ""
    """What the other tiers of the header say of the column, such as "Flange"."""
    second_unit: str | None = None
    """The unit of a second value in brackets, under a header such as ``Pu, kN (kips)``."""

    @property
    def words(self) -> str:
        """The words of the group and of the name, in lower case."""
        return " ".join(split_words(f"{self.group} {self.name}"))

    @property
    def is_nominal(self) -> bool:
        """Whether the values are said to be nominal, and so give way to measured ones."""
        return not NOMINAL.isdisjoint(self.words.split())


@lru_cache(maxsize=4096)
def parse_column_header(text: str) -> Header:
    """Split ``tw [mm]``, ``Fy (ksi)``, ``tw, mm``, ``P/kN``, ``$t_w$ (mm)`` or ``span_mm``."""
    text = text.strip().lstrip("#").strip()
    if len(text) > MAX_NAME_LENGTH:
        return Header(text, None)
    is_latex = "$" in text
    text = strip_markup(text)
    if normalize_name(text) in NAMES or _PER_LENGTH.fullmatch(text):
        return Header(text, None)
    if match := _NAME_AND_MASS_UNIT.fullmatch(text):
        unit = f"{match[2]}/{match[3]}"
        if match[3] != "mm" or match[2] == "kN":  # "Bearing lb/mm" and "Web t/mm" are lengths
            return Header(match[1], unit) if not is_unit(unit) else Header(text, None)
    if (match := _NAME_AND_TWO_UNITS.fullmatch(text)) and (units := parse_unit_pair(match[2])):
        return Header(match[1], units[0], second_unit=units[1])
    text = _CUBE_OF_TEN.sub(lambda power: "×10³" if power[1] else "10³", text)
    if (match := _BRACKETED.fullmatch(text)) and not match[1].endswith("^"):
        unit = match[2].strip()
        return Header(match[1], None if unit in ("", "-", "–") else unit)
    for separator in _SEPARATOR.finditer(text):
        name, unit = text[: separator.start()], text[separator.end() :]
        # "d/t" and "bf/tf" are ratios, not lengths in tons; "R_n" and "$P_k$" have no unit.
        ratio = "/" in separator[0] and normalize_name(unit) in ("t", "tf", "k", "n")
        is_index = len(unit) == 1 if is_latex else len(name) == 1 and unit in ("t", "n")
        subscript = separator[0] == "_" and is_index
        if name and is_unit(unit) and not ratio and not subscript:
            return Header(name, unit)
    if full_name := _FULL_NAMES.get(normalize_name(text)):
        name, unit = full_name.rsplit("_", 1)
        return Header(name, unit)
    return Header(text, None)


def get_symbol_before_subscript(name: str) -> str:
    """Return the "a" of "a_t": a known symbol before a subscript that could be a unit; else ""."""
    match = _SUBSCRIPTED.fullmatch(name)
    return (
        match[1]
        if match and normalize_name(match[1]) in NAMES and normalize_name(name) not in NAMES
        else ""
    )


def parse_unit_pair(text: str) -> tuple[str, str] | None:
    """Return the two units of one dimension in a text such as ``kN (kips)``, or None."""
    if len(text) > MAX_NAME_LENGTH or not (match := _TWO_UNITS.fullmatch(text)):
        return None
    first, second = match.groups()
    has_one_dimension = is_unit(first) and get_dimension(first) == get_dimension(second)
    return (
        (first, second)
        if has_one_dimension and not is_same_unit(first, second) and not is_ambiguous_ton(first)
        else None
    )


# What a name can mean.

_PLATES = {"web": "web", "webs": "web", "flange": "flange", "flanges": "flange"}
_SUPERSCRIPT_PLATES = _PLATES | {"w": "web", "f": "flange"}
"""As in σ_y^f, where the letter is no footnote."""
_TITLE_WORDS = {"crippling", "buckling", "yielding", "tests"}
_MAX_GROUP_WORDS = 5
"""In words. More make a title, not the head of a group of columns."""


@dataclass(frozen=True)
class HeaderCandidates:
    """The fields that a header can mean."""

    fields: tuple[str, ...] = ()
    is_ambiguous: bool = False
    """Its meaning differs between conventions, so the user or another column must settle it."""
    is_tentative: bool = False
    """It gives way to a column with a more usual name for the field."""


def get_field_dimension(field: str) -> str | None:
    """Return the dimension of ``field``, such as "length"; None for a text field."""
    return DIMENSIONS.get(FIELDS[field].unit or "")


def get_candidate_fields(header: Header) -> list[str]:
    """Return the fields that ``header`` can mean, given its unit."""
    return list(resolve_header_candidates(header).fields)


def is_quantity_header(header: Header) -> bool:
    """Return True if ``header`` can mean a numeric field."""
    return any(FIELDS[field].unit for field in resolve_header_candidates(header).fields)


@lru_cache(maxsize=4096)
def resolve_header_candidates(header: Header) -> HeaderCandidates:
    """Return the fields that ``header`` can mean, given its name, unit and column group."""
    if len(header.name) > MAX_NAME_LENGTH or ("/" in header.name and is_unit(header.name)):
        return HeaderCandidates()
    name, mark = split_footnote_mark(header.name)
    name, superscript = re.sub(rf"\s*{BRACKETED_MARK}$", "", name), normalize_name(mark).lstrip("^")
    if superscript in _SUPERSCRIPT_PLATES and normalize_name(name) in PLATE_DEPENDENT_NAMES:
        fields = _filter_fields_by_unit(
            PLATE_DEPENDENT_NAMES[normalize_name(name)][_SUPERSCRIPT_PLATES[superscript]],
            header.unit,
            strict=True,
        )
        return (
            HeaderCandidates(fields, is_tentative=True) if len(fields) == 1 else HeaderCandidates()
        )
    if len(normalize_name(name)) == 1 and UNMODELLED_PARTS & {*split_words(header.group)}:
        is_load = (
            normalize_name(name) in GENERIC_LOAD_NAMES
            and get_dimension(header.unit or "") == "force"
        )
        return HeaderCandidates(("failure_load_kn",)) if is_load else HeaderCandidates()
    if (plate := get_group_plate(header.group)) and normalize_name(name) in PLATE_DEPENDENT_NAMES:
        fields = _filter_fields_by_unit(
            PLATE_DEPENDENT_NAMES[normalize_name(name)][plate], header.unit, strict=False
        )
        return HeaderCandidates(fields, is_ambiguous=len(fields) > 1)
    has_footnote = name != header.name and normalize_name(name) != normalize_name(header.name)
    candidates = _match_standard_name(name, header.unit)
    if not candidates.fields:
        candidates = _match_tentative_name(name, header.unit)
    elif has_footnote:
        candidates = HeaderCandidates(candidates.fields, candidates.is_ambiguous, is_tentative=True)
    if candidates.fields == ("web_ultimate_mpa",) and (
        plate not in (None, "web") or superscript == "f"
    ):
        return HeaderCandidates()
    is_observed = any(word in normalize_name(name) for word in ("exp", "test"))
    qualifiers = f"{header.group} {superscript}"
    if is_calculated(qualifiers) and "failure_load_kn" in candidates.fields and not is_observed:
        # A simulation's load is a result like a test's, in a table that has no other.
        is_simulated = SIMULATED & set(split_words(qualifiers))
        return (
            HeaderCandidates(candidates.fields, is_tentative=True)
            if is_simulated
            else HeaderCandidates()
        )
    return candidates


def get_group_plate(group: str) -> str | None:
    """Return ``web``, ``flange`` or ``other`` if a column group describes one part of a girder."""
    group_words = set(split_words(group))
    if len(group_words) > _MAX_GROUP_WORDS or group_words & _TITLE_WORDS:
        return None
    plates = {_PLATES[word] for word in group_words if word in _PLATES}
    if group_words & OTHER_PARTS:
        return "other"
    return plates.pop() if len(plates) == 1 else None


def is_calculated(group: str) -> bool:
    """Return True if the words of ``group`` describe predictions and not measurements."""
    group_words = set(split_words(group))
    return bool(group_words & CALCULATED) and not group_words & OBSERVED


def _match_standard_name(name: str, unit: str | None) -> HeaderCandidates:
    known = (
        normalize_name(name) if normalize_name(name) in NAMES else _find_embedded_name(name, unit)
    )
    fields = _filter_fields_by_unit(tuple(NAMES.get(known, ())), unit, strict=False)
    return HeaderCandidates(
        fields, is_ambiguous=len(fields) > 1 or normalize_name(name) in AMBIGUOUS
    )


def _find_embedded_name(name: str, unit: str | None) -> str:
    """Return the known name in ``web_thickness_mm [in]`` or ``Web thickness tw``; else ""."""
    inner = parse_column_header(name)
    if inner.unit and is_unit(inner.unit) and normalize_name(inner.name) in NAMES:
        is_subscript = len(inner.unit) == 1 and inner.unit != unit
        return "" if is_subscript else normalize_name(inner.name)
    described, _, symbol = re.sub(r"[()\[\]]", " ", name).strip().rpartition(" ")
    common_fields = set(NAMES.get(normalize_name(described), ())) & set(
        NAMES.get(normalize_name(symbol), ())
    )
    return normalize_name(described) if common_fields else ""


def _match_tentative_name(name: str, unit: str | None) -> HeaderCandidates:
    """Match a rare name, or a standard one with a word added: ``Flange fy``, ``tw (measured)``."""
    parts = re.findall(r"[^\s_,()\[\]?]+", name.lower())
    kept = [part for part in parts if normalize_name(part) not in QUALIFIERS]
    plates = [_PLATES[part] for part in kept if part in _PLATES]
    plate_name = normalize_name(
        "".join(part for part in kept if part not in _PLATES and part != "of")
    )
    plain = normalize_name("".join(kept))
    fields: tuple[str, ...] = ()
    described, symbol = (
        TENTATIVE.get(normalize_name("".join(part))) for part in (kept[:-1], kept[-1:])
    )
    common_field = described if described == symbol else None  # "Load eccentricity e"
    if (
        tentative_field := TENTATIVE.get(normalize_name(name))
        or TENTATIVE.get(plain)
        or common_field
    ):
        fields = (tentative_field,)
    elif not kept and OBSERVED & {*parts} and unit:
        fields = ("failure_load_kn",)  # "Test (kN)"
    elif len(plates) == 1 and plate_name in PLATE_DEPENDENT_NAMES:
        fields = PLATE_DEPENDENT_NAMES[plate_name][plates[0]]
    elif len(plates) == 1 and plate_name in NAMES:
        fields = tuple(field for field in NAMES[plate_name] if field.startswith(plates[0]))
    elif plain not in AMBIGUOUS and plain not in STRESS_OR_FORCE:
        fields = tuple(field for field in NAMES.get(plain, ()) if FIELDS[field].unit)
    fields = _filter_fields_by_unit(fields, unit, strict=True)
    return HeaderCandidates(fields, is_tentative=True) if len(fields) == 1 else HeaderCandidates()


def _filter_fields_by_unit(
    fields: tuple[str, ...], unit: str | None, strict: bool
) -> tuple[str, ...]:
    """Return the ``fields`` that can be in ``unit``: ``Py [kN]`` is no stress.

    Unless ``strict``, an unknown unit fits every field, so that it is reported as misspelt.
    """
    if unit is None:
        return fields
    dimension = "force" if unit.lower() == "kg" else get_dimension(unit)
    if dimension is None and not strict and not re.search(r"[2-4²³⁴%]", unit):
        return fields
    text_dimension = None if strict or dimension in ("force", "stress", "moment") else dimension
    return tuple(f for f in fields if (get_field_dimension(f) or text_dimension) == dimension)


# A ratio of two dimensions, such as a/hw.

_SYMBOL = r"[^\W\d][\w,]*"
_DESCRIPTION = r"(?:[\w -]*(?:ratio|slenderness)[\s,:]*)?(?:\w+\s*=\s*)?"
_QUOTIENT = rf"({_SYMBOL})\s*[/∕:]\s*\(?(2?)[\s·*]*({_SYMBOL})\)?"
_RATIO = re.compile(
    rf"{_DESCRIPTION}[(\[]?{_QUOTIENT}\]?(?:\s*ratio)?\s*(?:[(\[][-–]?[)\]])?", re.I
)
_BY_FULL_NAME = {normalize_name(name): name for name in INPUTS}


@dataclass(frozen=True)
class RatioSymbols:
    """The two symbols of a ratio, as typed."""

    numerator: str
    denominator: str
    multiple: int = 1
    """The 2 of ``bf/2tf``."""


def parse_ratio(title: str) -> RatioSymbols | None:
    """Return the ratio in ``title`` if both its symbols can be inputs of one dimension."""
    if len(title) > MAX_NAME_LENGTH:
        return None
    match = _RATIO.fullmatch(split_footnote_mark(strip_markup(title))[0].strip())
    if not match:
        return None
    ratio = RatioSymbols(
        strip_punctuation(match[1]), strip_punctuation(match[3]), int(match[2] or 1)
    )
    numerator_units, denominator_units = (
        {FIELDS[name].unit for name in get_input_fields(symbol)}
        for symbol in (ratio.numerator, ratio.denominator)
    )
    return ratio if numerator_units & denominator_units else None


def get_unambiguous_symbol(field: str) -> str:
    """Return a field's symbol, or its name if the symbol differs between conventions."""
    symbol = (*FIELDS[field].symbols, field)[0]
    return field if normalize_name(symbol) in AMBIGUOUS else symbol


def get_input_fields(symbol: str) -> list[str]:
    """Return the input fields that ``symbol`` can stand for."""
    if normalize_name(symbol) in _BY_FULL_NAME:
        return [_BY_FULL_NAME[normalize_name(symbol)]]
    standard_fields = [name for name in NAMES.get(normalize_name(symbol), ()) if name in INPUTS]
    tentative_field = TENTATIVE.get(normalize_name(symbol), "")
    return (
        [*standard_fields, tentative_field]
        if tentative_field in GIRDER_TYPE_FIELDS and tentative_field in INPUTS
        else standard_fields
    )
