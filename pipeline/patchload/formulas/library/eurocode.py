"""Implement Eurocode 3's rules for transverse forces on girder webs and column webs."""

from functools import partial

import numpy as np

from patchload.formulas.bending import calculate_effective_moment, solve_en1993_interaction
from patchload.formulas.formula import ValidityLimit, declare_formula, record_clause, record_term
from patchload.formulas.mechanics import calculate_spread_length
from patchload.formulas.specimens import Array, Mask, Newtons, Specimens
from patchload.schema.fields import LOAD_CASES

_declare_eurocode = partial(
    declare_formula, limit_state="governing", current_code=True, gamma=1.0, modulus_mpa=210_000.0
)

# EN 1993-1-5:2006. Load types a, b and c are interior, opposite and end.


def _has_effective_stiffener(s: Specimens) -> Mask:
    size = s.stiffener_position_mm * s.stiffener_width_mm * s.stiffener_thickness_mm
    return s.is_interior & (size > 0)


def _calculate_m1(s: Specimens) -> Array:
    return s.flange_yield_mpa * s.flange_width_mm / (s.web_yield_mpa * s.web_thickness_mm)


_make_clause_6_4_limit = partial(ValidityLimit, at_most=0.3, restricts_scope=True)
_LIMITS = [
    # Eq. 6.10 spreads the load at least this far to each side, so there must be web to take it.
    ValidityLimit.from_predicate(
        "interior and opposite loads at least tf (1 + √m1) clear of the member end",
        lambda s: (
            ~s.is_end & (s.overhang_mm < s.flange_thickness_mm * (1 + np.sqrt(_calculate_m1(s))))
        ),
    ),
    ValidityLimit.from_predicate(
        "a longitudinal stiffener only under an interior load, with its position and size known",
        lambda s: s.is_longitudinally_stiffened & ~_has_effective_stiffener(s),
        restricts_scope=True,
    ),
    _make_clause_6_4_limit(
        "b1/a", lambda s: s.stiffener_position_mm / s.stiffener_spacing_mm, at_least=0.05
    ),
    _make_clause_6_4_limit("b1/hw", lambda s: s.stiffener_position_mm / s.web_depth_mm),
]
_declare_section_6 = partial(
    _declare_eurocode, load_cases=LOAD_CASES, limits=_LIMITS, covers=["stiffener"]
)


@_declare_section_6(
    title="EN 1993-1-5 resistance to transverse forces",
    source="EN 1993-1-5:2006, section 6, Eqs. 6.1 to 6.13",
    equations=[
        r"F_R = \chi l_y t_w f_{yw}, \quad \chi = \min(@reduction@ / \lambda, 1), \quad "
        r"\lambda = \sqrt{\frac{l_y t_w f_{yw}}{0.9 k_F E t_w^3 / h_w}}",
        r"k_F = 6 + 2 (h_w/a)^2 \; \text{(a)}, \quad 3.5 + 2 (h_w/a)^2 \; \text{(b)}, \quad "
        r"\min(2 + 6 (s_s + c)/h_w, 6) \; \text{(c)}",
        r"k_F = 6 + 2 (h_w/a)^2 + (5.44 b_1/a - 0.21) \sqrt{\gamma_s} \quad "
        r"\text{(a, with a longitudinal stiffener)}",
        r"\gamma_s = \min\left(\frac{10.9 I_{sl}}{h_w t_w^3}, \;"
        r"13 (a/h_w)^3 + 210 (0.3 - b_1/a)\right)",
        r"m_1 = \frac{f_{yf} b_f}{f_{yw} t_w}, \quad m_2 = 0.02 (h_w/t_f)^2 \;"
        r"\text{if} \; \lambda > 0.5, \; \text{else} \; 0",
        r"l_y = \min(s_s + 2 t_f (1 + \sqrt{m_1 + m_2}), a) \quad \text{(a, b)}",
        r"l_y = l_e + t_f \min(\sqrt{m_1/2 + (l_e/t_f)^2 + m_2}, \sqrt{m_1 + m_2}), \quad "
        r"l_e = \min\left(\frac{k_F E t_w^2}{2 f_{yw} h_w}, s_s + c\right) \quad \text{(c)}",
    ],
    needs="hw tw bf tf lb fyw fyf",
)
def en1993_1_5_2006(s: Specimens, *, reduction: float = 0.5) -> Newtons:
    """Calculate the resistance to transverse forces by EN 1993-1-5:2006, section 6.

    One equation covers yielding, crippling and buckling. A blank panel length means that the web
    has no transverse stiffeners.

    The standard takes ss as at most hw. m2 = 0 is tried first, and kept if λ ≤ 0.5. At an end, ly
    is from Eqs. 6.11 and 6.12 alone, so with a long overhang it can exceed that of Eq. 6.10.

    A longitudinal stiffener is taken as a flat on one side, by clause 6.4(2). Two independent
    programs agree on its equations but not on the cap of γs. The cap, the range and the definitions
    of b1 and Isl are recalled, and no worked example was found.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        reduction: Numerator of the reduction factor χ = reduction / λ.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return _calculate_resistance(s, reduction, bounded_at_ends=False)


def calculate_end_bounded_resistance(s: Specimens, *, reduction: float) -> Newtons:
    """Calculate EN 1993-1-5 section 6 with ly at an end limited to ly of an interior load.

    This is an alternative reading of clause 6.5. Eqs. 6.11 and 6.12 alone treat a long overhang as
    bearing length.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        reduction: Numerator of the reduction factor χ = reduction / λ.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return _calculate_resistance(s, reduction, bounded_at_ends=True)


def _calculate_resistance(s: Specimens, reduction: float, *, bounded_at_ends: bool) -> Newtons:
    hw, tw, tf, fyw = s.web_depth_mm, s.web_thickness_mm, s.flange_thickness_mm, s.web_yield_mpa
    record_clause("section 6, load type (a)", s.is_interior)
    record_clause("section 6, load type (b)", s.is_opposite)
    record_clause("section 6, load type (c)", s.is_end)
    ss, a = record_term("ss", np.minimum(s.bearing_length_mm, hw), "mm"), s.stiffener_spacing_mm
    to_end = ss + record_term("c", s.overhang_mm, "mm", s.is_end)
    in_span = np.where(s.is_opposite, 3.5, 6) + 2 * (hw / a) ** 2 + _calculate_stiffener_term(s)
    kf = record_term("kF", np.where(s.is_end, np.minimum(2 + 6 * to_end / hw, 6), in_span))
    modulus = record_term("E", s.modulus_mpa, "MPa")
    critical = record_term("Fcr", 0.9 * kf * modulus * tw**3 / hw, "N")
    le = record_term(
        "le", np.minimum(kf * modulus * tw**2 / (2 * fyw * hw), to_end), "mm", s.is_end
    )
    m1 = record_term("m1", _calculate_m1(s))

    def calculate_ly(m2: Array | float) -> Array:
        at_end = le + tf * np.sqrt(np.minimum(m1 / 2 + (le / tf) ** 2, m1) + m2)
        interior = np.minimum(ss + 2 * tf * (1 + np.sqrt(m1 + m2)), a)
        if bounded_at_ends:
            at_end = np.minimum(at_end, interior)
        return np.where(s.is_end, at_end, interior)

    stocky = calculate_ly(0.0) * tw * fyw / critical <= 0.5**2
    m2 = record_term("m2", np.where(stocky, 0, 0.02 * (hw / tf) ** 2))
    plastic = record_term("ly", calculate_ly(m2), "mm") * tw * fyw
    slenderness = record_term("lambda", np.sqrt(plastic / critical))
    return record_term("chi", np.minimum(reduction / slenderness, 1)) * plastic


def _calculate_stiffener_term(s: Specimens) -> Array | float:
    """Calculate the non-negative increase in kF from a longitudinal stiffener, clause 6.4(2)."""
    if not (has_stiffener := _has_effective_stiffener(s)).any():
        return 0.0
    record_clause("clause 6.4(2)", has_stiffener)
    hw, tw, a = s.web_depth_mm, s.web_thickness_mm, s.stiffener_spacing_mm
    bst, tst, position_ratio = (
        s.stiffener_width_mm,
        s.stiffener_thickness_mm,
        s.stiffener_position_mm / a,
    )
    # The flat acts with 15 ε tw of web on each side, about their common centroid.
    strip, flat = (30 * np.sqrt(235 / s.web_yield_mpa) * tw + tst) * tw, bst * tst
    offsets = strip * flat / (strip + flat) * ((bst + tw) / 2) ** 2
    inertia = record_term(
        "Isl", (strip * tw**2 + flat * bst**2) / 12 + offsets, "mm^4", has_stiffener
    )
    cap = np.maximum(13 * (a / hw) ** 3 + 210 * (0.3 - position_ratio), 0)
    stiffness = record_term(
        "gamma_s", np.minimum(10.9 * inertia / (hw * tw**3), cap), where=has_stiffener
    )
    return np.where(
        has_stiffener, np.maximum(5.44 * position_ratio - 0.21, 0) * np.sqrt(stiffness), 0
    )


@_declare_section_6(
    title="EN 1993-1-5 with bending",
    source="EN 1993-1-5:2006, sections 6 and 7.2",
    equations=[
        r"\frac{F}{F_R} + 0.8 \frac{F z}{M_R} \le 1.4, \quad F \le F_R",
        r"M_R = W_{\text{eff}} f_{yf}",
    ],
    needs="d hw tw bf tf lb z fyw fyf",
    limits=[
        *_LIMITS,
        ValidityLimit.from_predicate(
            "a design moment up to MR",
            lambda s: s.design_moment_nmm > calculate_effective_moment(s),
        ),
    ],
)
def en1993_1_5_2006_bending(s: Specimens) -> Newtons:
    """Calculate the resistance with bending interaction by EN 1993-1-5:2006, clause 7.2.

    The interaction equation is solved for the load.

    MR is the elastic resistance of the effective section of three plates (clause 4.4), with the
    flanges taken as equal and no stiffener. Clauses 4.4 and 7.2 agree with independent programs.
    The web's ψ stays −1 after the flange loses area, which gave 1% more load in one slender case.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    record_clause("clause 7.2", s.is_bent)
    record_term("M", s.design_moment_nmm, "N*mm")
    return solve_en1993_interaction(s, record_term("FR", en1993_1_5_2006(s), "N"))


# EN 1993-1-8:2005: the web of a column between two beam flanges.

_SPREAD = 2.5
_PLATEAU = 0.72


@_declare_eurocode(
    title="EN 1993-1-8 column web in compression",
    source="EN 1993-1-8:2005, clause 6.2.6.2",
    equations=[
        r"F = \omega k_{wc} \rho b_{\text{eff}} t_w f_y, \quad b_{\text{eff}} = l_b + 5 k, \quad "
        r"\omega = k_{wc} = 1",
        r"\lambda = 0.932 \sqrt{\frac{b_{\text{eff}} h f_y}{E t_w^2}}",
        r"\rho = 1 \; \text{if} \; \lambda \le 0.72, \; \text{else} \; "
        r"\min\left(\frac{\lambda - 0.2}{\lambda^2}, 1\right)",
    ],
    load_cases=["opposite"],
    needs="hf tw k lb fyw",
    covers=["member_end"],
    limits=[
        ValidityLimit(
            "overhang/k", lambda s: s.overhang_mm / s.fillet_distance_mm, at_least=_SPREAD
        )
    ],
)
def en1993_1_8_2005_column_web(s: Specimens) -> Newtons:
    """Calculate the resistance of a column web in compression by EN 1993-1-8, clause 6.2.6.2.

    The forces are assumed balanced (ω = 1) and the column's axial stress low (kwc = 1).

    The clause is for a column that continues past the joint. Near the member end, the spread is
    truncated and the result is flagged. It was tested against a published example and an
    independent program.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    tw, fy = s.web_thickness_mm, s.web_yield_mpa
    width = calculate_spread_length(s, _SPREAD * s.fillet_distance_mm)
    slenderness = 0.932 * np.sqrt(width * s.flat_web_depth_mm * fy / (s.modulus_mpa * tw**2))
    buckled = np.minimum((slenderness - 0.2) / slenderness**2, 1)
    return np.where(slenderness <= _PLATEAU, 1.0, buckled) * width * tw * fy
