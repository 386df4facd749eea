"""Solve interactions between a resistance and the moment M = P z that the load causes.

Each interaction applies to any resistance. Where the lever arm z is unknown, the resistance is not
reduced and ``add_bending_interaction`` flags the result. A published formula that includes bending
gives no result there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from patchload.formulas.formula import Formula, ValidityLimit, record_term, resolve_field_names
from patchload.formulas.mechanics import solve_load
from patchload.formulas.specimens import Array, Mask, Newtons, Specimens

InteractionName = Literal["plastic", "quartic", "skaloud", "elgaaly_rockey", "herzog", "en1993"]

REDUCTIONS = {"Herzog": (2, 8), "Elgaaly and Rockey": (3, 3), "Skaloud": (2, 2)}
"""n and m of [1 − (fb/Fy)^n]^(1/m), as Elgaaly (1983) lists them in Fig. 13: by Herzog (1974),
Elgaaly and Rockey (1973), and Skaloud."""
_SECTION_FIELDS = resolve_field_names("d hw tw bf tf fyw fyf")


def _is_moment_unknown(s: Specimens) -> Mask:
    return ~s.has_known_moment


KNOWN_MOMENT = ValidityLimit.from_predicate("a known moment", _is_moment_unknown)


def _calculate_utilisation_per_newton(s: Specimens, moment_resistance_nmm: Array) -> Array:
    """Calculate M over a moment resistance for a load of 1 N, or zero where z is unknown."""
    return np.where(s.is_bent, s.lever_arm_mm / moment_resistance_nmm, 0.0)


def solve_plastic_interaction(s: Specimens, resistance_n: Newtons, exponent: int = 2) -> Newtons:
    """Solve (P/P0)^n + (M/Mp)^n = 1 for the load P.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        resistance_n: Resistance P0 without bending, in N, shape (n,) or (m, n).
        exponent: The exponent n.

    Returns:
        Load in N, in the shape of ``resistance_n``.
    """
    bending = resistance_n * _calculate_utilisation_per_newton(s, s.plastic_moment_nmm)
    return resistance_n / (1 + bending**exponent) ** (1 / exponent)


def solve_en1993_interaction(s: Specimens, resistance_n: Newtons) -> Newtons:
    """Solve P/P0 + 0.8 M/MR = 1.4 for P ≤ P0 (EN 1993-1-5:2006, Eq. 7.2).

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        resistance_n: Resistance P0 without bending, in N, shape (n,) or (m, n).

    Returns:
        Load in N, in the shape of ``resistance_n``.
    """
    bending = resistance_n * _calculate_utilisation_per_newton(
        s, record_term("MR", calculate_effective_moment(s), "N*mm")
    )
    return resistance_n * np.minimum(1.4 / (1 + 0.8 * bending), 1)


def calculate_stress_reduction(stress_over_yield: Array, author: str) -> Array:
    """Calculate the bending reduction [1 − (fb/Fy)^n]^(1/m) of Elgaaly (1983), Fig. 13.

    Args:
        stress_over_yield: fb/Fy, of any shape.
        author: Key of ``REDUCTIONS``.

    Returns:
        Factor on the resistance in the same shape, zero once the flange yields.
    """
    n, m = REDUCTIONS[author]
    return np.maximum(1 - stress_over_yield**n, 0) ** (1 / m)


def solve_stress_interaction(s: Specimens, resistance_n: Newtons, author: str) -> Newtons:
    """Solve P = P0 [1 − (fb/Fy)^n]^(1/m) for P, with fb at the extreme fibre.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        resistance_n: Resistance P0 without bending, in N, shape (n,) or (m, n).
        author: Key of ``REDUCTIONS``.

    Returns:
        Load in N, in the shape of ``resistance_n``.
    """
    n, m = REDUCTIONS[author]
    per_newton = _calculate_utilisation_per_newton(s, s.section_modulus_mm3 * s.flange_yield_mpa)
    if n == m:
        return resistance_n / (1 + (resistance_n * per_newton) ** n) ** (1 / n)
    upper = resistance_n / np.maximum(resistance_n * per_newton, 1)
    # In the m-th power the equation is smooth where the flange yields; the factor is not.
    return solve_load(
        lambda load: load + upper * (1 - (load * per_newton) ** n - (load / resistance_n) ** m),
        upper,
    )


@dataclass(frozen=True)
class BendingInteraction:
    """A named equation that reduces a resistance P0 for bending."""

    title: str
    """A phrase that follows "with" in the formula's title."""
    equation: str
    """LaTeX."""
    load: Callable[[Specimens, Newtons], Newtons]
    """Function from the specimens and P0 to the reduced load P, both in N."""


def _build_stress_interaction(author: str) -> BendingInteraction:
    n, m = REDUCTIONS[author]
    equation = rf"P = P_0 \; [1 - (f_b/F_y)^{n}]^{{1/{m}}}"
    return BendingInteraction(
        f"{author}'s bending reduction", equation, partial(solve_stress_interaction, author=author)
    )


INTERACTIONS: dict[InteractionName, BendingInteraction] = {
    "plastic": BendingInteraction(
        "the plastic bending interaction",
        r"\left(\frac{P}{P_0}\right)^2 + \left(\frac{P z}{M_p}\right)^2 = 1",
        solve_plastic_interaction,
    ),
    "quartic": BendingInteraction(
        "the quartic bending interaction",
        r"\left(\frac{P}{P_0}\right)^4 + \left(\frac{P z}{M_p}\right)^4 = 1",
        partial(solve_plastic_interaction, exponent=4),
    ),
    "skaloud": _build_stress_interaction("Skaloud"),
    "elgaaly_rockey": _build_stress_interaction("Elgaaly and Rockey"),
    "herzog": _build_stress_interaction("Herzog"),
    "en1993": BendingInteraction(
        "the Eurocode's bending interaction",
        r"\frac{P}{P_0} + 0.8 \frac{P z}{M_R} \le 1.4, \quad P \le P_0",
        solve_en1993_interaction,
    ),
}


def _calculate_resistance_with_bending(
    resistance_n: Formula, name: InteractionName, s: Specimens, /, **constants: Any
) -> Newtons:
    return INTERACTIONS[name].load(s, resistance_n.function(s, **constants))


def inherit_limits(formula: Formula) -> list[ValidityLimit]:
    """Return picklable copies of a formula's limits, for a formula that is built on it."""
    return [
        replace(limit, quantity=partial(_evaluate_limit_quantity, formula, index))
        for index, limit in enumerate(formula.limits)
    ]


def _evaluate_limit_quantity(
    formula: Formula, index: int, s: Specimens, /, **constants: Any
) -> Array:
    return formula.limits[index].quantity(s, **constants)


def add_bending_interaction(formula: Formula, name: InteractionName) -> Formula:
    """Return a formula reduced for bending, with the same id and constants.

    The result requires the section's plate dimensions only where a moment acts.

    Args:
        formula: Formula that gives P0.
        name: Key of ``INTERACTIONS``.

    Returns:
        The reduced formula.
    """
    interaction = INTERACTIONS[name]
    needed_if_bent = dict.fromkeys([*formula.needs_for.get("bent", ()), *_SECTION_FIELDS])
    return replace(
        formula,
        function=partial(_calculate_resistance_with_bending, formula, name),
        title=f"{formula.title}, with {interaction.title}",
        description=f"{formula.description}\n\nThat load is P0, which is then reduced for bending.",
        latex=[*formula.latex, interaction.equation],
        needs_for={**formula.needs_for, "bent": tuple(needed_if_bent)},
        limits=[*inherit_limits(formula), KNOWN_MOMENT],
        current_code=False,
        governed_by="",
    )


# The effective section of three plates in bending, by EN 1993-1-5:2006, clause 4.4.


def _calculate_plate_slenderness(
    width_over_thickness: Array, yield_mpa: Array, k_sigma: float
) -> Array:
    return width_over_thickness / (28.4 * np.sqrt(235 / yield_mpa * k_sigma))


def _calculate_ineffective_outstand_fraction(
    width_over_thickness: Array, yield_mpa: Array
) -> Array:
    """Calculate 1 − ρ for an outstand in uniform compression (Eq. 4.3)."""
    slenderness = _calculate_plate_slenderness(width_over_thickness, yield_mpa, k_sigma=0.43)
    kept = np.minimum((slenderness - 0.188) / slenderness**2, 1)
    return np.where(slenderness > 0.748, 1 - kept, 0)


def _calculate_ineffective_web_fraction(depth_over_thickness: Array, yield_mpa: Array) -> Array:
    """Calculate 1 − ρ for an internal plate in pure bending, ψ = −1 (Eq. 4.2)."""
    slenderness = _calculate_plate_slenderness(depth_over_thickness, yield_mpa, k_sigma=23.9)
    kept = np.minimum((slenderness - 0.11) / slenderness**2, 1)
    return np.where(slenderness > 0.874, 1 - kept, 0)


def calculate_effective_moment(s: Specimens) -> Array:
    """Calculate the elastic moment resistance Weff fyf by EN 1993-1-5:2006, clause 4.4.

    The flanges are assumed equal. The web's ψ stays −1 after the flange loses area.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Moment in N mm, shape (n,).
    """
    hw, tw, tf, fy = s.web_depth_mm, s.web_thickness_mm, s.flange_thickness_mm, s.flange_yield_mpa
    outstand = (s.flange_width_mm - tw) / 2
    flange_hole = 2 * outstand * tf * _calculate_ineffective_outstand_fraction(outstand / tf, fy)
    flange_arm = (hw + tf) / 2
    web_gap = hw / 2 * _calculate_ineffective_web_fraction(hw / tw, fy)
    web_hole = web_gap * tw
    web_arm = 0.6 * (hw / 2 - web_gap) + web_gap / 2

    area = 2 * s.flange_width_mm * tf + hw * tw - flange_hole - web_hole
    axis_shift = (flange_hole * flange_arm + web_hole * web_arm) / area
    second_moment = (
        s.second_moment_mm4
        - flange_hole * (flange_arm**2 + tf**2 / 12)
        - web_hole * (web_arm**2 + web_gap**2 / 12)
        - area * axis_shift**2
    )
    return second_moment / (flange_arm + axis_shift) * fy
