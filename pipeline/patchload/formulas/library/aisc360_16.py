"""Implement section J10 of AISC 360-16 and 360-22, whose equations are identical, with Qf = 1."""

from functools import partial

import numpy as np

from patchload.formulas.formula import ValidityLimit, declare_formula, record_clause, record_term
from patchload.formulas.specimens import Newtons, Specimens
from patchload.schema.fields import LOAD_CASES

_declare_aisc = partial(declare_formula, load_cases=LOAD_CASES, current_code=True)
_declare_limit_state = partial(
    _declare_aisc, governed_by="aisc360_16_governing", covers=["member_end"]
)
_END_BEARING_LIMIT = ValidityLimit.from_predicate(
    "an end bearing with lb ≥ k in the 2016 edition (any lb in the 2022 edition)",
    lambda s: s.is_end & (s.bearing_length_mm < s.fillet_distance_mm * (1 - 1e-9)),
)


@_declare_limit_state(
    title="AISC 360-16 web local yielding",
    source="AISC 360-16, Eqs. J10-2 and J10-3",
    equations=[
        r"R_n = F_{yw} t_w (@spread_interior@ k + l_b)",
        r"R_n = F_{yw} t_w (@spread_end@ k + l_b), \quad x \le d",
    ],
    needs="tw k lb fyw",
    limits=[_END_BEARING_LIMIT],
    needs_for={"located": "d"},
    phi=dict.fromkeys(LOAD_CASES, 1.0),
)
def aisc360_16_yielding(
    s: Specimens, *, spread_interior: float = 5.0, spread_end: float = 2.5
) -> Newtons:
    """Calculate the web local yielding strength by AISC 360, section J10.2.

    The end equation applies within d of the member end, whatever the load case. The 2016 edition
    requires a bearing length of at least k for an end reaction, so a shorter bearing is flagged.
    The 2022 edition has the same equations without that requirement.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread_interior: Spread length over k for an interior load.
        spread_end: Spread length over k for an end load.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    end = s.is_near_end(s.depth_mm)
    record_clause("Eq. J10-2", ~end)
    record_clause("Eq. J10-3", end)
    spread = record_term(
        "spread", np.where(end, spread_end, spread_interior) * s.fillet_distance_mm, "mm"
    )
    length = record_term("lb + spread", spread + s.bearing_length_mm, "mm")
    return s.web_yield_mpa * s.web_thickness_mm * length


@_declare_limit_state(
    title="AISC 360-16 web local crippling",
    source="AISC 360-16, Eqs. J10-4, J10-5a and J10-5b",
    equations=[
        r"R_n = C t_w^2 \left[1 + \psi \left(\frac{t_w}{t_f}\right)^{1.5}\right]"
        r"\sqrt{\frac{E F_{yw} t_f}{t_w}}",
        r"C = @k_interior@, \quad \psi = @bearing@ l_b / d, \quad x \ge d/2",
        r"C = @k_end@, \quad \psi = @bearing@ l_b / d, \quad x < d/2, \; l_b/d \le 0.2",
        r"C = @k_end@, \quad \psi = @bearing+1@ l_b / d - 0.2, \quad x < d/2, \; l_b/d > 0.2",
    ],
    needs="d tw tf lb fyw",
    phi=dict.fromkeys(LOAD_CASES, 0.75),
)
def aisc360_16_crippling(
    s: Specimens, *, k_interior: float = 0.80, k_end: float = 0.40, bearing: float = 3.0
) -> Newtons:
    """Calculate the web local crippling strength by AISC 360, section J10.3.

    The end equations apply within d/2 of the member end, and to any bearing flush with it.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        k_interior: Dimensionless coefficient for an interior load.
        k_end: Dimensionless coefficient for an end load.
        bearing: Dimensionless coefficient of the bearing-length term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    tw, tf = s.web_thickness_mm, s.flange_thickness_mm
    end = s.is_near_end(np.nextafter(s.depth_mm / 2, 0))
    relative = record_term("lb/d", s.bearing_length_mm / s.depth_mm)
    record_clause("Eq. J10-4", ~end)
    record_clause("Eq. J10-5a", end & (relative <= 0.2))
    record_clause("Eq. J10-5b", end & (relative > 0.2))
    psi = record_term("psi", bearing * relative + np.where(end, np.maximum(relative - 0.2, 0), 0))
    gain = record_term("1 + psi (tw/tf)^1.5", 1 + psi * (tw / tf) ** 1.5)
    modulus = record_term("E", s.modulus_mpa, "MPa")
    root = record_term("sqrt(E fyw tf/tw)", np.sqrt(modulus * s.web_yield_mpa * tf / tw), "MPa")
    return record_term("C", np.where(end, k_end, k_interior)) * gain * (tw**2 * root)


@_declare_limit_state(
    title="AISC 360-16 web compression buckling",
    source="AISC 360-16, Eq. J10-8",
    equations=[r"R_n = \frac{@coefficient@ t_w^3 \sqrt{E F_{yw}}}{h}, \quad h = d - 2k"],
    load_cases=["opposite"],
    needs="hf tw fyw",
    needs_for={"located": "d"},
    limits=[ValidityLimit("lb/d", lambda s: s.bearing_length_mm / s.depth_mm, at_most=1)],
    phi={"opposite": 0.90},
)
def aisc360_16_compression_buckling(s: Specimens, *, coefficient: float = 24.0) -> Newtons:
    """Calculate the web compression buckling strength by AISC 360, section J10.5.

    The equation is for a pair of forces on both flanges. The strength is halved within d/2 of the
    member end.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    modulus = record_term("E", s.modulus_mpa, "MPa")
    root = record_term("sqrt(E fyw)", np.sqrt(modulus * s.web_yield_mpa), "MPa")
    strength = s.web_thickness_mm**3 * root
    is_near_end = s.is_near_end(np.nextafter(s.depth_mm / 2, 0))
    reduction = record_term("end reduction", np.where(is_near_end, 0.5, 1.0))
    return coefficient * reduction * strength / s.flat_web_depth_mm


@_declare_aisc(
    title="AISC 360-16 governing limit state",
    source="AISC 360-16, sections J10.2, J10.3 and J10.5",
    equations=[r"R_n = \min(R_{\text{yielding}}, R_{\text{crippling}}, R_{\text{buckling}})"],
    needs="d tw tf k lb fyw",
    covers=["member_end"],
    limits=[
        _END_BEARING_LIMIT,
        ValidityLimit(
            "lb/d for opposite loads",
            lambda s: s.is_opposite * s.bearing_length_mm / s.depth_mm,
            at_most=1,
        ),
    ],
)
def aisc360_16_governing(s: Specimens) -> Newtons:
    """Calculate the minimum nominal web strength by AISC 360, sections J10.2, J10.3 and J10.5.

    The minimum has no φ, because each limit state has its own. AISC 360-22 has the same equations
    as AISC 360-16.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    buckling = np.where(s.is_opposite, aisc360_16_compression_buckling(s), np.inf)
    return np.minimum(np.minimum(aisc360_16_yielding(s), aisc360_16_crippling(s)), buckling)


@_declare_aisc(
    title="AISC 360-16 column analogy",
    source="AISC 360-16, Eqs. E3-1 to E3-4, as Witte, Sener and Varma apply them (section 5.1)",
    equations=[
        r"F_e = \frac{\pi^2 E}{12 (K h / t_w)^2}, \quad K = @length_factor@",
        r"R_n = 0.658^{F_y/F_e} F_y l_b t_w, \quad F_y / F_e \le 2.25",
        r"R_n = 0.877 F_e l_b t_w, \quad F_y / F_e > 2.25",
    ],
    load_cases=["opposite"],
    needs="hf tw lb fyw",
    limits=[ValidityLimit("lb/d", lambda s: s.bearing_length_mm / s.depth_mm, at_least=0.5)],
    limit_state="buckling",
    phi={"opposite": 0.90},
)
def aisc360_16_column(s: Specimens, *, length_factor: float = 0.5) -> Newtons:
    """Calculate the strength of the web as a fixed-ended column by AISC 360, section E3.

    The column is as wide as the bearing, so a knife edge has no result. The paper states neither K
    nor the column's width: the theoretical K = 0.5 and the loaded width are assumed. The column
    curve agrees with the text of the specification.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        length_factor: Effective length factor of the web as a column.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    tw, fy = s.web_thickness_mm, s.web_yield_mpa
    euler = np.pi**2 * s.modulus_mpa / (12 * (length_factor * s.flat_web_depth_mm / tw) ** 2)
    stress = np.where(fy / euler <= 2.25, 0.658 ** (fy / euler) * fy, 0.877 * euler)
    return stress * s.bearing_length_mm * tw
