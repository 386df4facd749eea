"""Reading the results that CalculiX prints to its .dat file.

Numbers are matched by pattern and not by column, because Windows builds write three-digit
exponents, and some write a decimal comma.
"""

import re

import numpy as np

from patchload.formulas.specimens import Array

_NUMBER = r"[-+]?\d+(?:[.,]\d*)?(?:[Ee][-+]?\d+|[-+]\d{3})?"
_VECTOR = rf"({_NUMBER})[ \t]*({_NUMBER})[ \t]*({_NUMBER})[ \t]*\r?\n"
_TOTAL_FORCE = re.compile(rf"total force .* time\s+({_NUMBER})\s+{_VECTOR}")
_DISPLACEMENT = re.compile(rf"^ *\d+ +{_VECTOR}", re.MULTILINE)
_BUCKLING_FACTOR = re.compile(rf"^ +\d+ +({_NUMBER})[ \t]*\r?\n", re.MULTILINE)


def parse_curve(text: str) -> tuple[list[float], list[float]]:
    """Return the bearing's travel in mm and its force in N at each printed increment."""
    points = _TOTAL_FORCE.findall(text)
    return [_parse_number(point[0]) for point in points], [
        -_parse_number(point[3]) for point in points
    ]


def parse_displacements(text: str) -> list[Array]:
    """Return the displacements in mm at each printed increment; shapes (nodes, 3)."""
    return [
        np.array([[_parse_number(value) for value in row] for row in _DISPLACEMENT.findall(block)])
        for block in text.split(" displacements (")[1:]
    ]


def parse_buckling_factors(text: str) -> list[float]:
    """Return the factors that an eigenvalue analysis printed, or none for another analysis."""
    table = text.partition("B U C K L I N G")[2]
    return [_parse_number(factor) for factor in _BUCKLING_FACTOR.findall(table)]


def _parse_number(text: str) -> float:
    """Parse a Fortran real, which omits the E before an exponent of three digits."""
    return float(re.sub(r"(?<=\d)(?=[-+])", "E", text.replace(",", ".")))
