"""Implement the web bearing rules of CSA S16, AS 4100 and IS 800."""

from functools import partial

import numpy as np

from patchload.formulas.formula import declare_formula, record_clause, record_term
from patchload.formulas.mechanics import (
    calculate_perry_reduction,
    calculate_relative_slenderness,
    calculate_spread_length,
)
from patchload.formulas.specimens import Array, Mask, Newtons, Specimens
from patchload.schema.fields import LOAD_CASES

_declare_current_code = partial(
    declare_formula,
    load_cases=LOAD_CASES,
    current_code=True,
    modulus_mpa=200_000.0,
    covers=["member_end"],
)

# CSA S16, clause 14.3.2. The end forms apply to end reactions, and within d of the end.


def _is_at_end(s: Specimens) -> Mask:
    return s.is_end | s.is_near_end(s.depth_mm)


_declare_csa = partial(
    _declare_current_code,
    needs_for={"located": "d"},
    phi={"interior": 0.80, "end": 0.75, "opposite": 0.80},
    uses_end_phi=_is_at_end,
)


@_declare_csa(
    title="CSA S16 web yielding",
    source="CSA S16, clause 14.3.2 (a)(i) and (b)(i)",
    equations=[
        r"B = t_w (l_b + @spread_interior@ t_f) F_y",
        r"B = t_w (l_b + @spread_end@ t_f) F_y \quad \text{at an end}",
    ],
    needs="tw tf lb fyw",
    governed_by="csa_s16_governing",
)
def csa_s16_yielding(
    s: Specimens, *, spread_interior: float = 10.0, spread_end: float = 4.0
) -> Newtons:
    """Calculate the web yielding resistance by CSA S16, clause 14.3.2 (a)(i) and (b)(i).

    The end equation applies to end reactions, and to any load within d of the member end.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread_interior: Spread length over tf for an interior load.
        spread_end: Spread length over tf for an end load.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    end = _is_at_end(s)
    record_clause("clause 14.3.2 (a)(i)", ~end)
    record_clause("clause 14.3.2 (b)(i)", end)
    spread = np.where(end, spread_end, spread_interior) * s.flange_thickness_mm
    length = record_term(
        "lb + spread", s.bearing_length_mm + record_term("spread", spread, "mm"), "mm"
    )
    return s.web_thickness_mm * length * s.web_yield_mpa


@_declare_csa(
    title="CSA S16 web crippling",
    source="CSA S16, clause 14.3.2 (a)(ii) and (b)(ii)",
    equations=[
        r"B = @k_interior@ t_w^2 \sqrt{F_y E}",
        r"B = @k_end@ t_w^2 \sqrt{F_y E} \quad \text{at an end}",
    ],
    needs="tw fyw",
    governed_by="csa_s16_governing",
)
def csa_s16_crippling(s: Specimens, *, k_interior: float = 1.45, k_end: float = 0.60) -> Newtons:
    """Calculate the web crippling resistance by CSA S16, clause 14.3.2 (a)(ii) and (b)(ii).

    The resistance does not depend on the flange or on the bearing length.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        k_interior: Dimensionless coefficient for an interior load.
        k_end: Dimensionless coefficient for an end load.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    end = _is_at_end(s)
    record_clause("clause 14.3.2 (a)(ii)", ~end)
    record_clause("clause 14.3.2 (b)(ii)", end)
    modulus = record_term("E", s.modulus_mpa, "MPa")
    root = record_term("sqrt(E fyw)", np.sqrt(s.web_yield_mpa * modulus), "MPa")
    return record_term("C", np.where(end, k_end, k_interior)) * (s.web_thickness_mm**2 * root)


@_declare_csa(
    title="CSA S16 governing limit state",
    source="CSA S16, clause 14.3.2",
    equations=[r"B = \min(B_{\text{yielding}}, B_{\text{crippling}})"],
    needs="tw tf lb fyw",
)
def csa_s16_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of yielding and crippling by CSA S16, clause 14.3.2.

    Both limit states have the same φ.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(csa_s16_yielding(s), csa_s16_crippling(s))


# AS 4100:2020, clause 5.13, for an unstiffened web with both flanges held sideways.

_FLANGE_SPREAD = 2.5
"""The load spreads through the flange at 1 in 2.5."""
_WEB_SECTION_CONSTANT = 0.5
"""αb, which picks the column curve."""

_declare_as4100 = partial(
    _declare_current_code, source="AS 4100:2020, clause 5.13", phi=dict.fromkeys(LOAD_CASES, 0.9)
)


@_declare_as4100(
    title="AS 4100 web bearing yield",
    equations=[
        r"R_{by} = @coefficient@ b_{bf} t_w f_y, \quad "
        r"b_{bf} = l_b + @spread@ t_f + \min(@spread@ t_f, c)"
    ],
    needs="tw tf lb fyw",
    governed_by="as4100_2020_governing",
)
def as4100_2020_yielding(
    s: Specimens, *, coefficient: float = 1.25, spread: float = _FLANGE_SPREAD
) -> Newtons:
    """Calculate the bearing yield capacity by AS 4100:2020, clause 5.13.

    The load spreads at 1 in 2.5 through the flange. The overhang c limits the spread on one side.

    Taken from notes on the standard, and not checked against its text or an example.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.
        spread: Spread length on each side of the bearing, over tf.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    width = record_term("bbf", calculate_spread_length(s, spread * s.flange_thickness_mm), "mm")
    return coefficient * width * s.web_thickness_mm * s.web_yield_mpa


@_declare_as4100(
    title="AS 4100 web bearing buckling",
    equations=[
        r"R_{bb} = \alpha_c b_b t_w f_y, \quad "
        r"b_b = l_b + (2.5 t_f + h_w/2) + \min(2.5 t_f + h_w/2, c)",
        r"\lambda_n = @length_factor@ \frac{h_w}{t_w} \sqrt{\frac{f_y}{250}}, \quad "
        r"\lambda = \lambda_n + 0.5 \alpha_a, \quad "
        r"\alpha_a = \frac{2100 (\lambda_n - 13.5)}{\lambda_n^2 - 15.3 \lambda_n + 2050}",
        r"\eta = 0.00326 (\lambda - 13.5) \ge 0, \quad "
        r"\xi = \frac{(\lambda/90)^2 + 1 + \eta}{2 (\lambda/90)^2}",
        r"\alpha_c = \xi \left[1 - \sqrt{1 - \left(\frac{90}{\xi \lambda}\right)^2}\right]",
    ],
    needs="hw tw tf lb fyw",
    governed_by="as4100_2020_governing",
)
def as4100_2020_buckling(s: Specimens, *, length_factor: float = 2.5) -> Newtons:
    """Calculate the bearing buckling capacity by AS 4100:2020, clause 5.13.

    The web is a strut whose width includes a further 45° spread to mid-depth. The overhang c limits
    the spread on one side.

    Both flanges are taken as held sideways; with only one held, the length factor is 5.0. Taken
    from notes on the standard: only the column curve was checked, against tabulated values.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        length_factor: Slenderness ratio of the strut over hw/tw.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    hw, tw, fy = s.web_depth_mm, s.web_thickness_mm, s.web_yield_mpa
    width = record_term(
        "bb", calculate_spread_length(s, _FLANGE_SPREAD * s.flange_thickness_mm + hw / 2), "mm"
    )
    modified = record_term("lambda_n", length_factor * hw / tw * np.sqrt(fy / 250))
    return record_term("alpha_c", _calculate_slenderness_reduction(modified)) * width * tw * fy


@_declare_as4100(
    title="AS 4100 governing limit state",
    equations=[r"R_b = \min(R_{by}, R_{bb})"],
    needs="hw tw tf lb fyw",
)
def as4100_2020_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of the yield and buckling capacities by AS 4100:2020, clause 5.13.

    Both limit states have the same φ. Only the column curve was verified.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(as4100_2020_yielding(s), as4100_2020_buckling(s))


def _calculate_slenderness_reduction(modified: Array) -> Array:
    """Calculate αc from the modified slenderness λn. The code's equation in ξ equals Perry's."""
    shift = record_term(
        "alpha_a", 2100 * (modified - 13.5) / (modified**2 - 15.3 * modified + 2050)
    )
    slenderness = record_term("lambda", modified + _WEB_SECTION_CONSTANT * shift)
    imperfection = record_term("eta", np.maximum(0.00326 * (slenderness - 13.5), 0))
    return calculate_perry_reduction(slenderness / 90, imperfection)


# IS 800:2007, at supports: the only load case for which its rules were available.

_CURVE_C = 0.49

_declare_is800 = partial(_declare_current_code, load_cases=["end"], gamma=1.10)


@_declare_is800(
    title="IS 800 web bearing",
    source="IS 800:2007, clause 8.7.4",
    equations=[r"F_w = (l_b + @spread@ k) t_w f_y"],
    needs="tw k lb fyw",
    limit_state="yielding",
)
def is800_2007_bearing(s: Specimens, *, spread: float = 2.5) -> Newtons:
    """Calculate the web bearing resistance at a support by IS 800:2007, clause 8.7.4.

    An overhang is not credited. The code takes the minimum of this resistance and buckling.

    Seen in the Osdag program, and checked against one of its values; the text was not seen.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread: Spread length over k.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    length = s.bearing_length_mm + spread * s.fillet_distance_mm
    return length * s.web_thickness_mm * s.web_yield_mpa


@_declare_is800(
    title="IS 800 web buckling",
    source="IS 800:2007, clause 8.7.3.1",
    equations=[
        r"F = \chi (l_b + d/2) t_w f_y, \quad "
        r"\lambda = \frac{@length_factor@ h \sqrt{12}}{\pi t_w} \sqrt{\frac{f_y}{E}}",
        r"\chi = \frac{1}{\phi + \sqrt{\phi^2 - \lambda^2}} \le 1, \quad "
        r"\phi = 0.5 [1 + 0.49 (\lambda - 0.2) + \lambda^2]",
    ],
    needs="d hf tw lb fyw",
)
def is800_2007_buckling(s: Specimens, *, length_factor: float = 0.7) -> Newtons:
    """Calculate the web buckling resistance at a support by IS 800:2007, clause 8.7.3.1.

    The web is a strut on buckling curve c. An overhang is not credited.

    Seen in the Osdag program; neither the text nor a worked example was found.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        length_factor: Effective length factor of the web as a column.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    tw, fy = s.web_thickness_mm, s.web_yield_mpa
    slenderness = length_factor * s.flat_web_depth_mm * np.sqrt(12) / tw
    relative = calculate_relative_slenderness(slenderness, fy, s.modulus_mpa)
    reduction = calculate_perry_reduction(relative, _CURVE_C * np.maximum(relative - 0.2, 0))
    return reduction * (s.bearing_length_mm + s.depth_mm / 2) * tw * fy
