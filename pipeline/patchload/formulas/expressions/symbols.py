"""Define the built-in names of the expression language, and their dimensions."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from patchload.formulas.specimens import Array, Specimens
from patchload.schema.fields import (
    FIELDS,
    INPUTS,
    LOAD_CASES,
)
from patchload.schema.units import get_conversion_factor


@dataclass(frozen=True)
class Dimension:
    """A physical dimension, as exponents of force and length."""

    force: Fraction = Fraction(0)
    length: Fraction = Fraction(0)

    def __mul__(self, other: Self) -> Dimension:
        return Dimension(self.force + other.force, self.length + other.length)

    def __pow__(self, power: Fraction | int) -> Dimension:
        return Dimension(self.force * power, self.length * power)

    def __str__(self) -> str:
        if self == STRESS:
            return "MPa"
        powers = (("N", self.force), ("mm", self.length))
        return "·".join(u if p == 1 else f"{u}^{float(p):g}" for u, p in powers if p) or "1"


RATIO = Dimension()
FORCE = Dimension(force=Fraction(1))
LENGTH = Dimension(length=Fraction(1))
STRESS = FORCE * LENGTH**-2
MOMENT = FORCE * LENGTH
USUAL_UNITS = {LENGTH: "mm", STRESS: "MPa", FORCE: "kN"}


@dataclass(frozen=True)
class SymbolQuantity:
    """A quantity that is known before the test: a specimen property, a unit or π."""

    dimension: Dimension
    attribute: str = ""
    """The attribute of ``Specimens`` that gives the value, if any."""
    needs: tuple[str, ...] = ()
    """The fields, or the one user-defined variable, that the value requires."""
    size: float = 1.0

    def get_values(self, s: Specimens) -> Array | float:
        """Return the quantity in N and mm, as an array of shape (n,) or a scalar."""
        if self.attribute:
            return np.asarray(getattr(s, self.attribute))
        return self.size * s.get_column(*self.needs) if self.needs else self.size


SYMBOLS = {FIELDS[name].symbols[0]: name for name in INPUTS if FIELDS[name].symbols}
SYMBOLS |= {
    alias: SYMBOLS[symbol]
    for symbol, aliases in {"fyw": "Fyw Fy fy", "fyf": "Fyf", "lb": "ss N"}.items()
    for alias in aliases.split()
}
"""The field that each symbol stands for."""


def _build_field_quantity(name: str) -> SymbolQuantity:
    dimension = {"mm": LENGTH, "MPa": STRESS, "deg": RATIO}[FIELDS[name].unit or ""]
    return SymbolQuantity(dimension, name, () if name == "modulus_mpa" else (name,))


def _build_derived_quantity(
    attribute: str, dimension: Dimension, needs: str = ""
) -> SymbolQuantity:
    return SymbolQuantity(dimension, attribute, tuple(SYMBOLS[x] for x in needs.split()))


DERIVED = {
    "Mp": _build_derived_quantity("plastic_moment_nmm", MOMENT, "hw tw bf tf fyw fyf"),
    "overhang": _build_derived_quantity("overhang_mm", LENGTH, "lb"),
    "spacing": _build_derived_quantity("stiffener_spacing_mm", LENGTH),
    "ecc": _build_derived_quantity("off_centre_mm", LENGTH),
}
QUANTITIES = {symbol: _build_field_quantity(name) for symbol, name in SYMBOLS.items()}
QUANTITIES |= {name: _build_field_quantity(name) for name in INPUTS} | DERIVED
QUANTITIES |= {"load_eccentricity_mm": DERIVED["ecc"]}
QUANTITIES |= {"pi": SymbolQuantity(RATIO, size=math.pi)}
OTHER_SPELLINGS = {"π": "pi", "θ": "theta", "σ": "sigma"}

RESERVED = {*SYMBOLS, *INPUTS, *LOAD_CASES, "pi", "sqrt", "min", "max", "where"}
RESERVED -= {"b1", "bst", "tst"}
"""Names that no constant or term may take. A clause may redefine any other name."""

_STORED_SPELLINGS = {"in": "inch", "kips": "kip"}


def _get_unit_sizes(units: str, base_unit: str) -> dict[str, float]:
    return {
        unit: get_conversion_factor(_STORED_SPELLINGS.get(unit, unit), base_unit)
        for unit in units.split()
    }


LENGTHS = _get_unit_sizes("mm cm m in ft", "mm")
FORCES = _get_unit_sizes("N kN MN lbf kip kips", "N")
_SIZES = {
    LENGTH: LENGTHS,
    FORCE: FORCES,
    STRESS: _get_unit_sizes("Pa kPa MPa GPa psi ksi", "MPa"),
    MOMENT: {f + m: FORCES[f] * LENGTHS[m] for f, m in (("N", "mm"), ("N", "m"), ("kN", "m"))},
    **{LENGTH**n: {f"{unit}{n}": size**n for unit, size in LENGTHS.items()} for n in (2, 3, 4)},
}
UNITS = {
    f"[{unit}]": SymbolQuantity(dimension, size=size)
    for dimension, sizes in _SIZES.items()
    for unit, size in sizes.items()
}
"""In a syntax tree a unit's name has brackets, because N, m and psi can also be symbols."""
PLAIN_UNITS = ("mm", "MPa", "GPa", "kN", "in", "ksi", "kip", "kips")
"""The units that need no number before them, as in tw/mm."""
