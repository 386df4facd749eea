"""The one table of units: how tables and loggers spell them, and their conversion factors."""

import re
import unicodedata
from functools import lru_cache

from patchload.utils.errors import InputError

MM_PER_INCH = 25.4
NEWTONS_PER_KIP = 4448.2216152605
MPA_PER_KSI = NEWTONS_PER_KIP / MM_PER_INCH**2
_KIP, _TONNE = 4.4482216152605005, 9.80665  # in kN
_KSI = 6.894757293168363  # in MPa. Stored campaigns depend on these to the last digit.

# Dimension: {the name that a campaign stores: its size in the first unit, and its spellings}.
# Spellings are in lower case, and without spaces, dots or the signs of products and powers.
_UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "length": {
        "mm": (1, "millimetre millimetres millimeter millimeters мм"),
        "cm": (10, ""),
        "m": (1000, "metre metres meter meters"),
        "um": (0.001, "μm micron microns мкм"),
        "inch": (MM_PER_INCH, 'in ins inches "'),
        "ft": (304.8, "foot feet"),
        "mil": (MM_PER_INCH / 1000, "mils thou"),
    },
    "stress": {
        "MPa": (1, "n/mm2 nmm2 mn/m2 мпа"),
        "GPa": (1000, "kn/mm2 thousandmpa thousandn/mm2"),
        "kPa": (0.001, "kn/m2"),
        "Pa": (1e-6, "n/m2"),
        "kN/cm**2": (10, ""),
        "kgf/cm**2": (_TONNE / 100, "kg/cm2 kp/cm2"),
        "kgf/mm**2": (_TONNE, "kg/mm2 kp/mm2"),
        "ksi": (_KSI, "kip/in2 kips/in2 thousandpsi"),
        "psi": (_KSI / 1000, "lb/in2 lbf/in2"),
        "Mpsi": (_KSI * 1000, "thousandksi"),
    },
    "force": {
        "kN": (1, "kilonewton kilonewtons thousandn кн"),
        "N": (0.001, "newton newtons н"),
        "MN": (1000, "thousandkn"),
        "kip": (_KIP, "kips k klbf thousandlb thousandlbs thousandlbf"),
        "lbf": (_KIP / 1000, "lb lbs pound pounds"),
        "kgf": (_TONNE / 1000, "kp"),
        "daN": (0.01, ""),
        "force_metric_ton": (_TONNE, "tonne tonnes tonnef metricton metrictons"),
        "force_long_ton": (2.24 * _KIP, "longton longtons"),
        "force_short_ton": (2 * _KIP, "shortton shorttons"),
    },
    "moment": {
        "kN*m": (1, "thousandnm thousandknmm"),
        "kN*cm": (0.01, ""),
        "kN*mm": (0.001, ""),
        "N*m": (0.001, ""),
        "N*mm": (1e-6, ""),
        "MN*m": (1000, ""),
        "kip*ft": (_KIP * 0.3048, "kipsft ftkip ftkips kft"),
        "kip*inch": (_KIP * 0.0254, "kipin kipsin inkip inkips kin"),
    },
    "angle": {"deg": (1, "degree degrees °"), "rad": (57.29577951308232, "radian radians")},
    "strain": {
        "microstrain": (
            1,
            "microstrains μstrain μstr μst με μe μs ustrain ustr ust uε ue us μm/m um/m μmm/mm "
            "umm/mm μin/in uin/in ppm 10-6 x10-6 ×10-6 e-6 1e-6 x10-6ε",
        ),
        "millistrain": (1e3, "mstrain mε mm/m ‰"),
        "percent": (1e4, "% %strain"),
        "strain": (1e6, "ε mm/mm m/m in/in cm/cm"),
    },
}
DIMENSIONS = {unit: dimension for dimension, units in _UNITS.items() for unit in units}
BASE_UNITS = {dimension: next(iter(units)) for dimension, units in _UNITS.items()}
COMMON_UNITS = {
    "length": ["mm", "inch", "m", "cm"],
    "stress": ["MPa", "ksi", "GPa", "psi", "Pa"],
    "force": ["kN", "kip", "N"],
}
"""The units that a value in the wrong one is most likely to be in."""

_BY_SPELLING = {
    spelling: unit
    for units in _UNITS.values()
    for unit, (_, spellings) in units.items()
    for spelling in (*spellings.split(), re.sub(r"[*_]", "", unit.lower()))
}
_TONS = {"t", "tf", "ton", "tons", "tonf"}
_CONTEXT_DEPENDENT_UNITS = {"tf": "force_metric_ton", "mp": "force_metric_ton", "kg": "kgf"}
_CONTEXT_DEPENDENT_UNITS |= {"μ": "microstrain", "u": "microstrain"}
"""Spellings that mean something else too, and so count only once a channel's dimension is known."""
_SIGNALS = r"m?v|volts?|[mμu]v/v|ma|m?bar"
_OTHER_UNITS = re.compile(
    r"m?s|m?secs?|seconds?|sek|min|minutes?|h|hrs?|hours?|hh:mm.*|k?hz|ts|rn|с|"
    rf"°[cf]|deg[cf]|c|%rh|{_SIGNALS}|ohms?|hpa|cycles?|segments?|counts?|.+/(s|sec|min|h)|"
    r"(kg|g|t|lbs?)/(m[23]?|ft)|plf"
)
_DIAL_DIVISION = re.compile(r"[x×]?(?:1/(10+)|0[.,](0*1)|10[-−](\d))(mm|in)")
_THOUSAND = re.compile(r"^[x×]?\s*10(?:³|\^3|\^\{3\})")
_POWER = re.compile(r"(\D+)([2-6]?)")


def get_dimension(text: str) -> str | None:
    """Return ``length``, ``stress``, ``force``, ``moment``, ``angle`` or ``strain`` for a unit.

    Return ``other`` for time, temperature, voltage and the like, and None if ``text`` is no unit.
    """
    if is_ambiguous_ton(text):
        return "force"
    if _parse_dial_division_mm(text):
        return "length"
    if unit := _BY_SPELLING.get(_normalize_spelling(text)):
        return DIMENSIONS[unit]
    return "other" if _OTHER_UNITS.fullmatch(_normalize_spelling(text)) else None


def is_unit(text: str) -> bool:
    """Return True if ``text`` is a unit that a specimen's field can have, even an ambiguous ton."""
    unit = _BY_SPELLING.get(_normalize_spelling(text))
    return is_ambiguous_ton(text) if unit is None else DIMENSIONS[unit] != "strain"


def is_signal_unit(text: str) -> bool:
    """Return True for a unit in which a load may be logged: a pressure or a voltage."""
    return get_dimension(text) == "stress" or bool(
        re.fullmatch(_SIGNALS, _normalize_spelling(text))
    )


def is_ambiguous_ton(text: str) -> bool:
    """Return True if ``text`` names a ton without saying which."""
    return _normalize_spelling(text) in _TONS


def is_same_unit(first: str, second: str) -> bool:
    """Return True if two spellings name the same unit."""
    first, second = _normalize_spelling(first), _normalize_spelling(second)
    return _BY_SPELLING.get(first, first) == _BY_SPELLING.get(second, second)


def resolve_unit(text: str, dimension: str) -> str:
    """Return the stored name of a written unit of ``dimension``, or raise an InputError."""
    if dimension == "force" and is_ambiguous_ton(text):
        raise InputError(
            f"{text!r} could be long, short or metric tons. Write 'long tons', 'short tons' or "
            "'tonnes'."
        )
    if (unit := _BY_SPELLING.get(_normalize_spelling(text), "")) not in _UNITS[dimension]:
        examples = ", ".join(list(_UNITS[dimension])[:6])
        raise InputError(f"{text!r} is not a known unit of {dimension}, such as {examples}.")
    return unit


def get_conversion_factor(unit: str, target: str) -> float:
    """Return the factor that converts a value from ``unit`` to ``target``, in any spelling."""
    unit, target = (
        name if name in DIMENSIONS else _BY_SPELLING[_normalize_spelling(name)]
        for name in (unit, target)
    )
    units = _UNITS[DIMENSIONS[target]]
    return units[unit][0] / units[target][0]


def get_channel_scale(text: str, dimension: str) -> float:
    """Return the size of a logger channel's unit in kN, mm or microstrain."""
    if dimension == "length" and (size := _parse_dial_division_mm(text)):
        return size
    unit = _CONTEXT_DEPENDENT_UNITS.get(_normalize_spelling(text), "")
    if unit not in _UNITS[dimension]:
        unit = resolve_unit(text, dimension)
    return get_conversion_factor(unit, BASE_UNITS[dimension])


def convert_to_base_unit(text: str) -> tuple[str, float]:
    """Return a unit in terms of mm, MPa, kN, kN*m and deg, and the conversion factor.

    ``cm⁴`` gives ``mm**4`` and 10,000. A unit that is not made of those is returned as written.
    """
    names, scale = [], 1.0
    spelling = _normalize_spelling(text)
    parts = [spelling] if spelling in _BY_SPELLING else spelling.split("/", 1)
    for part, sign in zip(parts, (1, -1), strict=False):
        match = None if part in _BY_SPELLING else _POWER.fullmatch(part)
        written, power = match.groups() if match else (part, "")
        if not is_unit(written) or is_ambiguous_ton(written):
            return text, 1.0
        unit = _BY_SPELLING[written]
        base = BASE_UNITS[DIMENSIONS[unit]]
        names.append(f"{base}**{power}" if power else base)
        scale *= get_conversion_factor(unit, base) ** (sign * int(power or 1))
    return "/".join(names), scale


def _parse_dial_division_mm(text: str) -> float | None:
    """Return the size in mm of a dial gauge's division, such as ``0.01 mm`` or ``1/1000 in``."""
    written = re.sub(r"[\s^*()\[\]]", "", unicodedata.normalize("NFKC", text).lower())
    if not (division := _DIAL_DIVISION.fullmatch(written)):
        return None
    inverse, decimals, power, base = division.groups()
    decimal_count = int(power) if power else len(decimals) if decimals else len(inverse) - 1
    return float(10.0**-decimal_count * (MM_PER_INCH if base == "in" else 1.0))


@lru_cache(maxsize=4096)
def _normalize_spelling(text: str) -> str:
    text = unicodedata.normalize("NFKC", _THOUSAND.sub("thousand", text)).lower()
    return re.sub(r"[\s.·⋅*^_()\[\]]|-(?!\d)", "", text.replace("−", "-").replace("ɛ", "ε"))
