"""Implement the withdrawn British codes, and the strut rules of Shedd and CIRIA."""

from functools import partial

import numpy as np

from patchload.formulas.formula import ValidityLimit, declare_formula
from patchload.formulas.limits import ROLLED_SECTION_LIMIT
from patchload.formulas.mechanics import (
    calculate_bs449_stress,
    calculate_draft_code_stress,
    calculate_spread_length,
)
from patchload.formulas.specimens import Array, Newtons, Specimens
from patchload.schema.fields import LOAD_CASES

# BS 449:1969, Shedd and CIRIA, as failure loads with no factor of safety.

_declare_bs449 = partial(declare_formula, load_cases=["interior", "end"], modulus_mpa=210_000.0)
_declare_bs449_clause = partial(_declare_bs449, covers=["member_end"])
_STIFF_BEARING = ValidityLimit("lb/d", lambda s: s.bearing_length_mm / s.depth_mm, at_most=0.5)
_PERRY = (
    r"(f_E - f_b)(f_y - f_b) = \eta f_E f_b, \quad f_E = \frac{\pi^2 E}{\lambda^2}, \quad "
    r"\eta = 0.3 \left(\frac{\lambda}{100}\right)^2"
)


def _calculate_strut_slenderness(s: Specimens) -> Array:
    return np.asarray(np.sqrt(3.0) * s.flat_web_depth_mm / s.web_thickness_mm)


_STRUT_LIMITS = [_STIFF_BEARING, ValidityLimit("λ", _calculate_strut_slenderness, at_least=30)]


@_declare_bs449_clause(
    title="BS 449 web bearing",
    source="BS 449:1969, in Germanou (1979), Eq. 4.3",
    equations=[r"P_c = [l_b + @spread@ k + \min(@spread@ k, c)] t_w f_y"],
    needs="tw k lb fyw",
    limits=[_STIFF_BEARING],
    limit_state="yielding",
    governed_by="bs449_1969_governing",
)
def bs449_1969_bearing(s: Specimens, *, spread: float = 3**0.5) -> Newtons:
    """Calculate the web bearing load of BS 449 (Germanou 1979, Eq. 4.3).

    The load spreads at 30° to the fillet toe. The overhang c limits the spread on one side.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread: Spread length on each side of the bearing, over k.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return (
        calculate_spread_length(s, spread * s.fillet_distance_mm)
        * s.web_thickness_mm
        * s.web_yield_mpa
    )


@_declare_bs449_clause(
    title="BS 449 web buckling",
    source="BS 449:1969, in Germanou (1979), Eqs. 4.1 and 4.2",
    equations=[
        r"P_B = [l_b + @spread@ d + \min(@spread@ d, c)] t_w f_b, \quad \lambda = \sqrt{3} h/t_w",
        _PERRY,
    ],
    needs="d hf tw lb fyw",
    limits=_STRUT_LIMITS,
    gamma=1.7,
    governed_by="bs449_1969_governing",
)
def bs449_1969_buckling(s: Specimens, *, spread: float = 0.5) -> Newtons:
    """Calculate the web buckling load of BS 449 (Germanou 1979, Eqs. 4.1 and 4.2).

    The web is a fixed-ended strut whose width is a 45° spread to mid-depth. The overhang c limits
    the spread on one side.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread: Spread length on each side of the bearing, over d.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    stress = calculate_bs449_stress(_calculate_strut_slenderness(s), s.web_yield_mpa, s.modulus_mpa)
    return calculate_spread_length(s, spread * s.depth_mm) * s.web_thickness_mm * stress


@_declare_bs449_clause(
    title="BS 449 governing limit state",
    source="BS 449:1969, in Germanou (1979), Eqs. 4.1 to 4.3",
    equations=[r"P = \min(P_c, P_B)"],
    needs="d hf tw k lb fyw",
    limits=_STRUT_LIMITS,
)
def bs449_1969_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of the bearing and buckling loads of BS 449.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(bs449_1969_bearing(s), bs449_1969_buckling(s))


@_declare_bs449(
    title="Shedd's web buckling",
    source="Shedd (1934), in Germanou (1979), section 4.3.1",
    equations=[
        r"P = t_w (l_b + 2 \cdot @spread@ d) f_b, \quad \lambda = \sqrt{3} d / t_w",
        r"P = t_w (l_b + @spread@ d) f_b \quad \text{at an end}",
        _PERRY,
    ],
    needs="d tw lb fyw",
)
def shedd_1934_buckling(s: Specimens, *, spread: float = 0.25) -> Newtons:
    """Calculate Shedd's web buckling load (Germanou 1979, section 4.3.1).

    The web is a fixed-ended column. The source names no column stress, so that of BS 449 is
    assumed.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread: Spread length on each side of the bearing, over d.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    d, tw = s.depth_mm, s.web_thickness_mm
    stress = calculate_bs449_stress(np.sqrt(3.0) * d / tw, s.web_yield_mpa, s.modulus_mpa)
    return tw * (s.bearing_length_mm + np.where(s.is_end, 1, 2) * spread * d) * stress


@_declare_bs449(
    title="Shedd's web bearing",
    source="Shedd (1934), in Germanou (1979), section 4.3.1",
    equations=[r"P = l_b t_w f_y"],
    needs="tw lb fyw",
    limit_state="yielding",
)
def shedd_1934_bearing(s: Specimens) -> Newtons:
    """Calculate Shedd's web bearing load (Germanou 1979, section 4.3.1).

    The load does not spread, so a knife edge has no result. The limiting stress is assumed to be
    the yield stress.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return s.bearing_length_mm * s.web_thickness_mm * s.web_yield_mpa


@_declare_bs449(
    title="CIRIA equivalent strut",
    source="CIRIA RP 219 (1977), in Germanou (1979), Eq. 4.11",
    equations=[
        r"W = \frac{b_e t_w f_b}{1 + \frac{L d^3 t_w}{@bending@ b_e I}}, \quad "
        r"b_e = @width@ \lambda d + l_b, \quad \lambda = 1.5 \sqrt{3} h / t_w",
        _PERRY,
    ],
    load_cases=["interior"],
    needs="d hw hf tw bf lb L fyw",
    limits=[
        ValidityLimit("h/tw", lambda s: s.flat_web_depth_mm / s.web_thickness_mm, at_most=60),
        ROLLED_SECTION_LIMIT,
    ],
)
def ciria_1977_buckling(s: Specimens, *, width: float = 0.0125, bending: float = 28.0) -> Newtons:
    """Calculate the load of CIRIA's equivalent strut (Germanou 1979, Eq. 4.11).

    The rule is for a rolled beam loaded at mid-span. I is that of three plates, without the
    fillets.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        width: Coefficient of λ d in the strut's effective width.
        bending: Divisor of the bending term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    d, tw, slenderness = s.depth_mm, s.web_thickness_mm, 1.5 * _calculate_strut_slenderness(s)
    effective = width * slenderness * d + s.bearing_length_mm
    strut = effective * tw * calculate_bs449_stress(slenderness, s.web_yield_mpa, s.modulus_mpa)
    return strut / (1 + s.span_mm * d**3 * tw / (bending * effective * s.second_moment_mm4))


# The draft code of 1975, on the yield stress fy and on the design strength py.

_SOURCE = "British draft code (1975), in Germanou (1979), "
_PY = r"p_y = 0.93 f_y \quad \text{in place of} \; f_y"
_BEARING = [r"P_b = [l_b + @spread@ k + \min(@spread@ k, c)] t_w f_y"]
_BUCKLING = [
    r"P_w = [l_b + @spread@ d + \min(@spread@ d, c)] t_w p_c, \quad \lambda = 2.5 h / t_w",
    r"(p_E - p_c)(f_y - p_c) = \eta p_E p_c, \quad p_E = \frac{\pi^2 E}{\lambda^2}, \quad "
    r"\eta = 0.0055 (\lambda - 0.2 \pi \sqrt{E / f_y}) \ge 0",
]
_INTERACTION = [r"\frac{P}{P_w} + \frac{P z}{M_p} \le 1.6, \quad P \le P_w"]
_GOVERNING = [r"P = \min(P_b, P_{\text{interaction}})"]

_declare_draft = partial(
    declare_formula, load_cases=["interior", "end"], modulus_mpa=205_000.0, covers=["member_end"]
)
_declare_draft_bearing = partial(
    _declare_draft, source=_SOURCE + "Eq. 4.6", needs="tw k lb fyw", limit_state="yielding"
)
_declare_draft_buckling = partial(
    _declare_draft, source=_SOURCE + "Eq. 4.4", needs="d hf tw lb fyw"
)
_declare_draft_with_moment = partial(
    _declare_draft, needs="d hf tw k lb z fyw", needs_for={"bent": "hw bf tf fyf"}
)
_declare_draft_interaction = partial(
    _declare_draft_with_moment, source=_SOURCE + "Eq. 4.5", limit_state="buckling"
)
_declare_draft_governing = partial(_declare_draft_with_moment, source=_SOURCE + "Eqs. 4.4 to 4.6")


def _apply_design_strength(s: Specimens) -> Specimens:
    return s.replace_columns(
        web_yield_mpa=0.93 * s.web_yield_mpa, flange_yield_mpa=0.93 * s.flange_yield_mpa
    )


@_declare_draft_bearing(
    title="British draft code web bearing",
    equations=_BEARING,
    governed_by="bs_draft_1975_governing",
)
def bs_draft_1975_bearing(s: Specimens, *, spread: float = 2.5) -> Newtons:
    """Calculate the web bearing load of the 1975 British draft code (Germanou 1979, Eq. 4.6).

    The load spreads at 1 in 2.5 to the fillet toe. The overhang c limits the spread on one side.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread: Spread length on each side of the bearing, over k.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return (
        calculate_spread_length(s, spread * s.fillet_distance_mm)
        * s.web_thickness_mm
        * s.web_yield_mpa
    )


@_declare_draft_buckling(title="British draft code web buckling", equations=_BUCKLING)
def bs_draft_1975_buckling(s: Specimens, *, spread: float = 0.5) -> Newtons:
    """Calculate the web buckling load of the 1975 British draft code (Germanou 1979, Eq. 4.4).

    The web is a strut whose width is a 45° spread to mid-depth. The loaded flange is assumed
    restrained.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread: Spread length on each side of the bearing, over d.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    stress = calculate_draft_code_stress(s, s.web_yield_mpa)
    return calculate_spread_length(s, spread * s.depth_mm) * s.web_thickness_mm * stress


@_declare_draft_interaction(
    title="British draft code web buckling with bending",
    equations=_INTERACTION,
    governed_by="bs_draft_1975_governing",
)
def bs_draft_1975_interaction(s: Specimens) -> Newtons:
    """Calculate the draft code's buckling load with bending (Germanou 1979, Eq. 4.5).

    The interaction is solved for the load, with no axial force. It reduces the load once the moment
    exceeds 0.6 Mp.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    buckling = bs_draft_1975_buckling(s)
    bending = np.where(s.is_bent, s.lever_arm_mm / s.plastic_moment_nmm, 0.0)
    return np.minimum(buckling, 1.6 / (1 / buckling + bending))


@_declare_draft_governing(title="British draft code governing limit state", equations=_GOVERNING)
def bs_draft_1975_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of the draft code's bearing load and buckling load with bending.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(bs_draft_1975_bearing(s), bs_draft_1975_interaction(s))


@_declare_draft_bearing(
    title="British draft code web bearing, on py", equations=[*bs_draft_1975_bearing.equations, _PY]
)
def bs_draft_1975_bearing_py(s: Specimens) -> Newtons:
    """Calculate the draft code's bearing load with the design strength py = 0.93 fy.

    The code also limits py to 0.73 times the tensile strength. That limit is not applied.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return bs_draft_1975_bearing(_apply_design_strength(s))


@_declare_draft_buckling(
    title="British draft code web buckling, on py",
    equations=[*bs_draft_1975_buckling.equations, _PY],
)
def bs_draft_1975_buckling_py(s: Specimens) -> Newtons:
    """Calculate the draft code's buckling load with the design strength py = 0.93 fy.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return bs_draft_1975_buckling(_apply_design_strength(s))


@_declare_draft_interaction(
    title="British draft code web buckling with bending, on py", equations=[*_INTERACTION, _PY]
)
def bs_draft_1975_interaction_py(s: Specimens) -> Newtons:
    """Calculate the draft code's buckling load with bending, with py = 0.93 fy.

    The design strength enters both the strut curve and the plastic moment.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return bs_draft_1975_interaction(_apply_design_strength(s))


@_declare_draft_governing(
    title="British draft code governing limit state, on py", equations=[*_GOVERNING, _PY]
)
def bs_draft_1975_governing_py(s: Specimens) -> Newtons:
    """Calculate the draft code's minimum load with the design strength py = 0.93 fy.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return bs_draft_1975_governing(_apply_design_strength(s))


# BS 5950-1:2000, for an unstiffened web.

_declare_bs5950 = partial(
    declare_formula,
    load_cases=LOAD_CASES,
    needs_for={"welded": "tf"},
    covers=["member_end"],
    gamma=1.0,
    modulus_mpa=205_000.0,
)


@_declare_bs5950(
    title="BS 5950 web bearing",
    source="BS 5950-1:2000 (withdrawn), clause 4.5.2.1",
    equations=[r"P_{bw} = (l_b + n k) t_w p_y, \quad n = \min(2 + 0.6 c / k, 5)"],
    needs="tw k lb fyw",
    limit_state="yielding",
    governed_by="bs5950_2000_governing",
)
def bs5950_2000_bearing(s: Specimens) -> Newtons:
    """Calculate the web bearing capacity by BS 5950-1:2000, clause 4.5.2.1.

    n increases from 2 to 5 with the overhang c. py is the yield stress, and k is tf for a welded
    section. It was tested against the text and an independent program.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return _calculate_bs5950_loaded_length(s) * s.web_thickness_mm * s.web_yield_mpa


@_declare_bs5950(
    title="BS 5950 web buckling",
    source="BS 5950-1:2000 (withdrawn), clause 4.5.3.1",
    equations=[
        r"P_x = \frac{@coefficient@ \varepsilon t_w}{\sqrt{(l_b + n k) h}} P_{bw} "
        r"\min\left(\frac{x + 0.7 h}{1.4 h}, 1\right), \quad \varepsilon = \sqrt{275 / p_y}"
    ],
    needs="hf tw k lb fyw",
    governed_by="bs5950_2000_governing",
)
def bs5950_2000_buckling(s: Specimens, *, coefficient: float = 25.0) -> Newtons:
    """Calculate the web buckling resistance by BS 5950-1:2000, clause 4.5.3.1.

    The flange is assumed restrained. The resistance is reduced where the load's centre is x < 0.7 h
    from the member end. It was tested against the text and an independent program.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    h, epsilon = s.flat_web_depth_mm, np.sqrt(275 / s.web_yield_mpa)
    stockiness = (
        coefficient * epsilon * s.web_thickness_mm / np.sqrt(_calculate_bs5950_loaded_length(s) * h)
    )
    near_end = np.minimum((s.centre_to_end_mm + 0.7 * h) / (1.4 * h), 1)
    return np.asarray(near_end * stockiness * bs5950_2000_bearing(s))


@_declare_bs5950(
    title="BS 5950 governing limit state",
    source="BS 5950-1:2000 (withdrawn), clauses 4.5.2.1 and 4.5.3.1",
    equations=[r"P = \min(P_{bw}, P_x)"],
    needs="hf tw k lb fyw",
)
def bs5950_2000_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of the bearing and buckling resistances of BS 5950-1:2000.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(bs5950_2000_bearing(s), bs5950_2000_buckling(s))


def _calculate_bs5950_loaded_length(s: Specimens) -> Array:
    k = np.where(s.is_welded, s.flange_thickness_mm, s.fillet_distance_mm)
    spread: Array = np.minimum(2 + 0.6 * s.overhang_mm / k, 5) * k
    return s.bearing_length_mm + spread
