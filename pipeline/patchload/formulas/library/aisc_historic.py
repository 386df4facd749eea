"""Implement AISC's allowable-stress rules of 1973 and 1979, and the LRFD proposal of 1983."""

from functools import partial

import numpy as np

from patchload.formulas.formula import ValidityLimit, declare_formula
from patchload.formulas.specimens import Array, Newtons, Specimens
from patchload.schema.units import MPA_PER_KSI

_declare_allowable = partial(declare_formula, load_cases=["interior", "end"], kind="allowable")
_BEARING = [
    r"R = @allowable@ F_y t_w (l_b + 2k)",
    r"R = @allowable@ F_y t_w (l_b + k) \quad \text{at an end}",
]
_declare_yielding = partial(_declare_allowable, equations=_BEARING, needs="tw k lb fyw")
_declare_buckling = partial(
    _declare_allowable,
    equations=[
        r"R = \left[@base@ + \frac{4}{(a/h_w)^2}\right] \frac{10000 \; \text{ksi}}{(h_w/t_w)^2}"
        r"t_w \min(a, h_w)"
    ],
    load_cases=["interior"],
    needs="hw tw",
)
_declare_lrfd = partial(declare_formula, load_cases=["interior", "end"])


def calculate_toe_yield_load(s: Specimens) -> Newtons:
    """Calculate the load that yields the web at the fillet toe, with a 45° spread.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Load in N, shape (n,).
    """
    length = s.bearing_length_mm + np.where(s.is_end, 1, 2) * s.fillet_distance_mm
    return s.web_yield_mpa * s.web_thickness_mm * length


def calculate_slenderness_limit(s: Specimens) -> Array:
    """Calculate the maximum unstiffened hw/tw of AISC 1973 (Germanou 1979, Eq. 4.6).

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Dimensionless values, shape (n,).
    """
    flange_ksi = s.flange_yield_mpa / MPA_PER_KSI
    return 14_000 / np.sqrt(flange_ksi * (flange_ksi + 16.5))


@_declare_yielding(
    title="AISC 1973 web bearing",
    source="Germanou (1979), Eqs. 4.6, 4.7.1 and 4.7.2",
    equations=[
        *_BEARING,
        r"\frac{h_w}{t_w} \le \frac{14000}{\sqrt{F_{yf} (F_{yf} + 16.5)}} \quad \text{(ksi)}",
    ],
    limits=[
        ValidityLimit(
            "hw/tw ≤ 14000/√(Fyf (Fyf + 16.5)), in ksi",
            lambda s: s.web_depth_mm / s.web_thickness_mm / calculate_slenderness_limit(s),
            at_most=1,
            plain=True,
        )
    ],
)
def aisc_1973_yielding(s: Specimens, *, allowable: float = 0.75) -> Newtons:
    """Calculate the allowable bearing load of AISC 1973 (Germanou 1979, Eq. 4.7).

    The result is an allowable load, not a strength. The code prevents buckling only by a limit on
    hw/tw.

    The copy of Eq. 4.6 has the root over the first Fyf alone. That would allow 44 for a 36 ksi
    steel, and bar ordinary rolled beams; the root is taken over the product, which allows 322.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        allowable: Allowable stress over the yield stress.

    Returns:
        Allowable load in N, shape (n,).
    """
    return allowable * calculate_toe_yield_load(s)


@_declare_yielding(
    title="AISC 1979 web yielding",
    source="Elgaaly (1983), Eqs. 9 and 16",
    governed_by="aisc_1979_governing",
)
def aisc_1979_yielding(s: Specimens, *, allowable: float = 0.75) -> Newtons:
    """Calculate the allowable yielding load of AISC 1979 (Elgaaly 1983, Eqs. 9 and 16).

    The result is an allowable load, not a strength. The rule is unchanged from 1973.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        allowable: Allowable stress over the yield stress.

    Returns:
        Allowable load in N, shape (n,).
    """
    return allowable * calculate_toe_yield_load(s)


def _calculate_edge_load(s: Specimens, base: float) -> Newtons:
    hw, tw, a = s.web_depth_mm, s.web_thickness_mm, s.stiffener_spacing_mm
    stress: Array = (base + 4 * (hw / a) ** 2) * 10_000 * MPA_PER_KSI * (tw / hw) ** 2
    return stress * tw * np.minimum(a, hw)


@_declare_buckling(
    title="AISC 1979 web buckling, flange restrained", source="Elgaaly (1983), Eq. 10a"
)
def aisc_1979_buckling_restrained(s: Specimens, *, base: float = 5.5) -> Newtons:
    """Calculate the allowable buckling load of AISC 1979 (Elgaaly 1983, Eq. 10a).

    The result is an allowable load for a flange that is restrained against rotation.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        base: Dimensionless constant term.

    Returns:
        Allowable load in N, shape (n,).
    """
    return _calculate_edge_load(s, base)


@_declare_buckling(
    title="AISC 1979 web buckling, flange free to rotate",
    source="Elgaaly (1983), Eq. 10b",
    governed_by="aisc_1979_governing",
)
def aisc_1979_buckling(s: Specimens, *, base: float = 2.0) -> Newtons:
    """Calculate the allowable buckling load of AISC 1979 (Elgaaly 1983, Eq. 10b).

    The result is an allowable load for a flange that is free to rotate.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        base: Dimensionless constant term.

    Returns:
        Allowable load in N, shape (n,).
    """
    return _calculate_edge_load(s, base)


@_declare_allowable(
    title="AISC 1979 governing limit state",
    source="Elgaaly (1983), Eqs. 9, 10b and 16",
    equations=[r"R = \min(R_{\text{yielding}}, R_{\text{buckling}})"],
    needs="tw k lb fyw",
    needs_for={"interior": "hw"},
)
def aisc_1979_governing(s: Specimens) -> Newtons:
    """Calculate the minimum allowable load of AISC 1979 (Elgaaly 1983, Eqs. 9, 10b and 16).

    The flange is assumed free to rotate. The code has no buckling rule for an end load.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Allowable load in N, shape (n,).
    """
    return np.minimum(aisc_1979_yielding(s), np.where(s.is_end, np.inf, aisc_1979_buckling(s)))


@_declare_lrfd(
    title="Proposed LRFD (1983) web crippling",
    source="Elgaaly (1983), Eqs. 14 and 18a",
    equations=[
        r"P_u = @k_interior@ \sqrt{F_y} t_w^2 \quad \text{(kips, inches, ksi)}",
        r"P_u = @k_end@ \sqrt{F_y} t_w^2 \quad \text{at an end}",
    ],
    needs="tw fyw",
    governed_by="aisc_lrfd_1983_governing",
)
def aisc_lrfd_1983_crippling(
    s: Specimens, *, k_interior: float = 108.0, k_end: float = 54.0
) -> Newtons:
    """Calculate the crippling load of the 1983 LRFD proposal (Elgaaly 1983, Eqs. 14 and 18a).

    The constants are in √ksi.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        k_interior: Coefficient for an interior load, in √ksi.
        k_end: Coefficient for an end load, in √ksi.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    basic = np.sqrt(s.web_yield_mpa * MPA_PER_KSI) * s.web_thickness_mm**2
    return np.where(s.is_end, k_end, k_interior) * basic


@_declare_lrfd(
    title="Proposed LRFD (1983) web yielding",
    source="Elgaaly (1983), Eqs. 15 and 18b",
    equations=[
        r"P_u = (@bearing@ l_b + @spread_interior@ k) F_{yw} t_w",
        r"P_u = (@bearing@ l_b + @spread_end@ k) F_{yw} t_w \quad \text{at an end}",
    ],
    needs="tw k lb fyw",
    governed_by="aisc_lrfd_1983_governing",
)
def aisc_lrfd_1983_yielding(
    s: Specimens, *, bearing: float = 0.5, spread_interior: float = 5.0, spread_end: float = 2.5
) -> Newtons:
    """Calculate the yielding load of the 1983 LRFD proposal (Elgaaly 1983, Eqs. 15 and 18b).

    The equation is that of AISC 360, but with half the bearing length.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        bearing: Dimensionless coefficient of the bearing-length term.
        spread_interior: Spread length over k for an interior load.
        spread_end: Spread length over k for an end load.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    spread = np.where(s.is_end, spread_end, spread_interior) * s.fillet_distance_mm
    return (bearing * s.bearing_length_mm + spread) * s.web_yield_mpa * s.web_thickness_mm


@_declare_lrfd(
    title="Proposed LRFD (1983) governing limit state",
    source="Elgaaly (1983), Eqs. 14, 15, 18a and 18b",
    equations=[r"P_u = \min(P_{\text{yielding}}, P_{\text{crippling}})"],
    needs="tw k lb fyw",
)
def aisc_lrfd_1983_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of yielding and crippling in the 1983 LRFD proposal.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(aisc_lrfd_1983_yielding(s), aisc_lrfd_1983_crippling(s))
