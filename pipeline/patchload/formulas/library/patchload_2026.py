"""Implement the formulas that were fitted to this archive, with rounded constants."""

from functools import partial

import numpy as np

from patchload.formulas.bending import INTERACTIONS, KNOWN_MOMENT, solve_plastic_interaction
from patchload.formulas.crushing import calculate_loaded_length
from patchload.formulas.formula import ValidityLimit, declare_formula
from patchload.formulas.mechanics import calculate_web_fold_load, calculate_web_slenderness
from patchload.formulas.specimens import Array, Newtons, Specimens

FORMS_TRIED = {"patchload_2026_interior": 20, "patchload_2026_end": 5}
"""The number of forms that were compared on the bundled tests, by the error that is reported."""

_declare_candidate = partial(
    declare_formula,
    source="patchload",
    origin="candidate",
    limit_state="governing",
    modulus_mpa=200_000.0,
)


def _calculate_thickness_ratio(s: Specimens) -> Array:
    return s.flange_thickness_mm / s.web_thickness_mm


@_declare_candidate(
    title="Web fold and flange hinges, with bending",
    equations=[
        r"P_0 = \left(c_{web} + c_{bearing} \frac{l_b}{a}\right) t_w^2 \sqrt{E f_{yw}}"
        r" + c_{flange} t_f \sqrt{b_f t_w f_{yf} f_{yw}}",
        r"c_{web} = @web@, \quad c_{bearing} = @bearing@, \quad c_{flange} = @flange@",
        INTERACTIONS["plastic"].equation,
    ],
    load_cases=["interior"],
    needs="hw tw bf tf lb fyw fyf",
    limits=[
        ValidityLimit("hw/tw", calculate_web_slenderness, at_least=28, at_most=510),
        ValidityLimit("tf/tw", _calculate_thickness_ratio, at_least=1, at_most=12.5),
        ValidityLimit("lb/hw", lambda s: s.bearing_length_mm / s.web_depth_mm, at_most=1.05),
        ValidityLimit.from_predicate("a known panel", lambda s: np.isnan(s.panel_or_span_mm)),
        KNOWN_MOMENT,
    ],
)
def patchload_2026_interior(
    s: Specimens, *, web: float = 1.0, bearing: float = 2.0, flange: float = 0.42
) -> Newtons:
    """Calculate the interior resistance as a web term plus a flange hinge term, with bending.

    The bending interaction has no fitted constant, because only one programme has high moments.
    Without stiffeners, a is the span. If the span is also unknown, the bearing term and the bending
    reduction are omitted and the result is flagged.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        web: Coefficient of the web term tw² √(E fyw).
        bearing: Dimensionless coefficient of the bearing-length term.
        flange: Dimensionless coefficient of the flange term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    web_force = s.web_thickness_mm * s.web_yield_mpa
    hinges = s.flange_thickness_mm * np.sqrt(s.flange_width_mm * s.flange_yield_mpa * web_force)
    patch = np.nan_to_num(s.bearing_length_mm / s.panel_or_span_mm)
    return solve_plastic_interaction(
        s, (web + bearing * patch) * calculate_web_fold_load(s) + flange * hinges
    )


@_declare_candidate(
    title="Web fold at an end",
    equations=[
        r"P = \left(c_{web} + c_{bearing} \frac{l_b + c}{h_w}\right) t_w^2 \sqrt{E f_{yw}}",
        r"c_{web} = @web@, \quad c_{bearing} = @bearing@",
    ],
    load_cases=["end"],
    needs="hw tw lb fyw",
    limits=[
        ValidityLimit("hw/tw", calculate_web_slenderness, at_least=36, at_most=70),
        ValidityLimit("tf/tw", _calculate_thickness_ratio, at_least=1, at_most=1.5),
        ValidityLimit(
            "(lb + c)/hw", lambda s: calculate_loaded_length(s) / s.web_depth_mm, at_most=0.6
        ),
    ],
)
def patchload_2026_end(s: Specimens, *, web: float = 0.38, bearing: float = 0.87) -> Newtons:
    """Calculate the end resistance as a web term that increases with the loaded length.

    The loaded length is the bearing plus its overhang c. The formula has no flange term, because
    tf/tw varies little among the end tests.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        web: Coefficient of the web term tw² √(E fyw).
        bearing: Dimensionless coefficient of the bearing-length term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return (web + bearing * calculate_loaded_length(s) / s.web_depth_mm) * calculate_web_fold_load(
        s
    )
