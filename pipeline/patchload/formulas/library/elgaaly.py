"""Implement Elgaaly's formulas of 1983, and those of Roberts and Rockey that he builds on."""

from functools import partial

import numpy as np

from patchload.formulas.bending import solve_stress_interaction
from patchload.formulas.formula import ValidityLimit, declare_formula
from patchload.formulas.library.aisc_historic import aisc_1979_buckling, calculate_toe_yield_load
from patchload.formulas.limits import COLD_FORMED_LIMIT, MILD_STEEL_LIMIT
from patchload.formulas.mechanics import ASPECTS, interpolate_buckling_coefficient
from patchload.formulas.specimens import Array, Newtons, Specimens
from patchload.schema.units import MPA_PER_KSI

# The mechanism solutions of Roberts and Rockey (1979) and Roberts (1981).

_declare_interior = partial(declare_formula, load_cases=["interior"])


def calculate_crippling_base_load(s: Specimens) -> Newtons:
    """Calculate tw² √(E Fyw tf/tw), the common factor of most crippling formulas.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Load in N, shape (n,).
    """
    tw = s.web_thickness_mm
    return tw**2 * np.sqrt(s.modulus_mpa * s.web_yield_mpa * s.flange_thickness_mm / tw)


@_declare_interior(
    title="Roberts's yielding load",
    source="Roberts (1981), in Elgaaly (1983), Eq. 8a",
    equations=[r"P_u = @flange@ \sqrt{b_f t_f^2 F_{yf} F_{yw} t_w} + F_{yw} t_w l_b"],
    needs="tw bf tf lb fyw fyf",
    governed_by="roberts_1981_governing",
)
def roberts_1981_yielding(s: Specimens, *, flange: float = 2.0) -> Newtons:
    """Calculate Roberts's yielding load (Elgaaly 1983, Eq. 8a).

    The mechanism has four flange hinges on a yielding web.

    The source's text has a sum under the root; only the product is a force, and Germanou's Eq. Ad.3
    confirms it.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        flange: Dimensionless coefficient of the flange term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    web = s.web_yield_mpa * s.web_thickness_mm
    hinges = s.flange_thickness_mm * np.sqrt(s.flange_width_mm * s.flange_yield_mpa * web)
    return flange * hinges + web * s.bearing_length_mm


@_declare_interior(
    title="Roberts's crippling load",
    source="Roberts (1981), in Elgaaly (1983), Eq. 8b",
    equations=[
        r"P_u = @coefficient@ t_w^2 \sqrt{\frac{E F_{yw} t_f}{t_w}}"
        r"\left[1 + \frac{@bearing@ l_b}{h_w} \left(\frac{t_w}{t_f}\right)^{1.5}\right]"
    ],
    needs="hw tw tf lb fyw",
    governed_by="roberts_1981_governing",
)
def roberts_1981_crippling(
    s: Specimens, *, coefficient: float = 0.5, bearing: float = 3.0
) -> Newtons:
    """Calculate Roberts's crippling load (Elgaaly 1983, Eq. 8b).

    The load is a lower bound from a mechanism of flange hinges and web yield lines.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.
        bearing: Dimensionless coefficient of the bearing-length term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    thicknesses = (s.web_thickness_mm / s.flange_thickness_mm) ** 1.5
    gain = 1 + bearing * s.bearing_length_mm / s.web_depth_mm * thicknesses
    return coefficient * calculate_crippling_base_load(s) * gain


@_declare_interior(
    title="Roberts's governing load",
    source="Roberts (1981), in Elgaaly (1983), Eqs. 8a and 8b",
    equations=[r"P_u = \min(P_{\text{yielding}}, P_{\text{crippling}})"],
    needs="hw tw bf tf lb fyw fyf",
)
def roberts_1981_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of Roberts's two loads (Elgaaly 1983, Eqs. 8a and 8b).

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(roberts_1981_yielding(s), roberts_1981_crippling(s))


@_declare_interior(
    title="Roberts and Rockey's load for stocky girders",
    source="Roberts and Rockey (1979), in Germanou (1979), Eqs. Ad.3 and Ad.4",
    equations=[
        r"P_u = \frac{4 M_f}{\beta} + f_{yw} t_w (\beta + l_b), \quad "
        r"\beta^2 = \frac{4 M_f}{f_{yw} t_w}, \quad M_f = \frac{f_{yf} b_f t_f^2}{4}"
    ],
    needs="tw bf tf lb fyw fyf",
)
def roberts_rockey_1979_yielding(s: Specimens) -> Newtons:
    """Calculate Roberts and Rockey's load for stocky girders (Germanou 1979, Eq. Ad.3).

    The equation is algebraically equal to Roberts's Eq. 8a.

    Their slender-girder solution (Eqs. Ad.1 and Ad.2) cannot be evaluated: the source gives no rule
    for its α, θ or n.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    web = s.web_yield_mpa * s.web_thickness_mm
    hinge = s.flange_yield_mpa * s.flange_width_mm * s.flange_thickness_mm**2 / 4
    beta = np.sqrt(4 * hinge / web)
    return 4 * hinge / beta + web * (beta + s.bearing_length_mm)


# The elastic buckling load of a web panel, and the strength that Rockey and others tied to it.

_TABULATED = ValidityLimit(
    "a/hw", lambda s: s.panel_or_span_mm / s.web_depth_mm, at_least=ASPECTS[0], at_most=ASPECTS[-1]
)
_declare_panel = partial(_declare_interior, needs="hw tw lb", needs_for={"unstiffened": "L"})


def _interpolate_panel_coefficient(s: Specimens) -> Array:
    length = s.panel_or_span_mm
    return interpolate_buckling_coefficient(length / s.web_depth_mm, s.bearing_length_mm / length)


@_declare_panel(
    title="Elastic buckling load of a simply supported panel",
    source="Elgaaly (1983), Eq. 1, with k from this package's Ritz solver",
    equations=[r"P_{cr} = k \frac{a}{h_w} \frac{\pi^2 E t_w^3}{12 (1 - \nu^2) h_w}"],
    limits=[_TABULATED],
    kind="elastic",
)
def elgaaly_1983_elastic_buckling(s: Specimens) -> Newtons:
    """Calculate the elastic buckling load of a simply supported panel (Elgaaly 1983, Eq. 1).

    The result is a critical load, not a strength. Without stiffeners, the panel length is the span.

    The plate has no flanges and is supported by end shears. A long panel therefore carries the
    whole moment, and buckles at a lower load than the web of a girder.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Elastic critical load in N, shape (n,).
    """
    return _interpolate_panel_coefficient(s) * np.pi**2 * s.plate_rigidity_nmm / s.web_depth_mm


@_declare_panel(
    title="Rockey, Elgaaly and Bagchi's crippling load",
    source="Rockey, Elgaaly and Bagchi (1972), in Elgaaly (1983), Eq. 5",
    equations=[r"P_u = 26.2 \; \text{ksi} \; t_w^2 (@base@ + @bearing@ l_b/a) \; k \frac{a}{h_w}"],
    limits=[
        _TABULATED,
        COLD_FORMED_LIMIT,
        MILD_STEEL_LIMIT,
    ],
)
def rockey_1972_crippling(s: Specimens, *, base: float = 4.5, bearing: float = 6.4) -> Newtons:
    """Calculate Rockey, Elgaaly and Bagchi's crippling load (Elgaaly 1983, Eq. 5).

    The formula was fitted to cold-formed mild-steel troughs with tf = tw. k is the coefficient of
    Eq. 1, from the Ritz solver.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        base: Dimensionless constant term.
        bearing: Dimensionless coefficient of the bearing-length term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    gain = base + bearing * s.bearing_length_mm / s.panel_or_span_mm
    return 26.2 * MPA_PER_KSI * s.web_thickness_mm**2 * gain * _interpolate_panel_coefficient(s)


# Elgaaly's own formulas.

_SHORT_BEARING = ValidityLimit(
    "lb/hw", lambda s: s.bearing_length_mm / s.web_depth_mm, at_most=1 / 3
)
_declare_elgaaly = partial(_declare_interior, limits=[_SHORT_BEARING], limit_state="crippling")


@_declare_elgaaly(
    title="Elgaaly's crippling load",
    source="Elgaaly (1983), Eqs. 13 and 17",
    equations=[
        r"P_u = @k_interior@ t_w^2 \sqrt{E F_{yw} t_f / t_w}",
        r"P_u = @k_end@ t_w^2 \sqrt{E F_{yw} t_f / t_w} \quad \text{at an end}",
    ],
    load_cases=["interior", "end"],
    needs="tw tf fyw",
)
def elgaaly_1983(s: Specimens, *, k_interior: float = 0.5, k_end: float = 0.25) -> Newtons:
    """Calculate Elgaaly's crippling load (Elgaaly 1983, Eqs. 13 and 17).

    The load is a lower bound that does not depend on the bearing length.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        k_interior: Dimensionless coefficient for an interior load.
        k_end: Dimensionless coefficient for an end load.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.where(s.is_end, k_end, k_interior) * calculate_crippling_base_load(s)


@_declare_elgaaly(
    title="Elgaaly's load, capped by yielding",
    source="Elgaaly (1983), Eqs. 13 and 8a",
    equations=[
        r"P_u = \min\left(0.5 t_w^2 \sqrt{E F_{yw} t_f / t_w}, \;"
        r"2 \sqrt{b_f t_f^2 F_{yf} F_{yw} t_w} + F_{yw} t_w l_b\right)"
    ],
    needs="tw bf tf lb fyw fyf",
    limit_state="governing",
)
def elgaaly_1983_capped(s: Specimens) -> Newtons:
    """Calculate Elgaaly's load limited by Roberts's yielding load (Eqs. 13 and 8a).

    The limit controls the flange's local deflection. Eq. 8a is for interior loads only.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(elgaaly_1983(s), roberts_1981_yielding(s))


@_declare_elgaaly(
    title="Elgaaly's load with Skaloud's bending reduction",
    source="Elgaaly (1983), Eq. 13 and Fig. 13",
    equations=[r"P_u = 0.5 t_w^2 \sqrt{E F_{yw} t_f / t_w} \; [1 - (f_b/F_y)^2]^{1/2}"],
    needs="d tw bf tf z fyw fyf",
)
def elgaaly_1983_bending(s: Specimens) -> Newtons:
    """Calculate Elgaaly's load with Skaloud's bending reduction (Eq. 13 and Fig. 13).

    Elgaaly recommends this reduction, which is the most conservative of the three that he lists.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return solve_stress_interaction(s, elgaaly_1983(s), "Skaloud")


@_declare_elgaaly(
    title="Elgaaly's load with Elgaaly and Rockey's bending reduction",
    source="Elgaaly (1983), Eq. 13 and Fig. 13; Elgaaly and Rockey (1973)",
    equations=[r"P_u = 0.5 t_w^2 \sqrt{E F_{yw} t_f / t_w} \; [1 - (f_b/F_y)^3]^{1/3}"],
    needs="d tw bf tf z fyw fyf",
)
def elgaaly_1983_bending_cubic(s: Specimens) -> Newtons:
    """Calculate Elgaaly's load with Elgaaly and Rockey's reduction (Eq. 13 and Fig. 13).

    The bending reduction comes from tests on cold-formed troughs.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return solve_stress_interaction(s, elgaaly_1983(s), "Elgaaly and Rockey")


def calculate_bearing_parameter(s: Specimens) -> Array:
    """Calculate (hw/tw)(lb/tf), the abscissa of Elgaaly (1983), Figs. 15 and 19.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Dimensionless values, shape (n,).
    """
    return s.web_depth_mm / s.web_thickness_mm * s.bearing_length_mm / s.flange_thickness_mm


def calculate_flange_parameter(s: Specimens) -> Array:
    """Calculate (hw/tw)(tf/tw), the abscissa of Elgaaly (1983), Fig. 16.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Dimensionless values, shape (n,).
    """
    return s.web_depth_mm * s.flange_thickness_mm / s.web_thickness_mm**2


@_declare_interior(
    title="Elgaaly's yield formula",
    source="Elgaaly (1983), Eq. 11",
    equations=[
        r"P_u = R F_y t_w (l_b + 2k), \quad X = \frac{h_w}{t_w} \frac{l_b}{t_f}",
        r"R = @stocky_intercept@ - @stocky_slope@ X / 1000, \quad X \le 1000",
        r"R = @slender_intercept@ - @slender_slope@ X / 1000, \quad X > 1000",
    ],
    needs="hw tw tf k lb fyw",
)
def elgaaly_1983_yielding(
    s: Specimens,
    *,
    stocky_intercept: float = 1.7,
    stocky_slope: float = 1.2,
    slender_intercept: float = 0.525,
    slender_slope: float = 0.025,
) -> Newtons:
    """Calculate Elgaaly's yield load (Elgaaly 1983, Eq. 11).

    The factor R is a bilinear lower bound on the test results.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        stocky_intercept: R at X = 0, on the branch X ≤ 1000.
        stocky_slope: Decrease in R per 1000 of X on that branch.
        slender_intercept: R at X = 0, on the branch X > 1000.
        slender_slope: Decrease in R per 1000 of X on that branch.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    x = calculate_bearing_parameter(s) / 1000
    r = np.where(x <= 1, stocky_intercept - stocky_slope * x, slender_intercept - slender_slope * x)
    return r * calculate_toe_yield_load(s)


@_declare_interior(
    title="AISC 1979 buckling load times Elgaaly's factor of safety",
    source="Elgaaly (1983), Eqs. 10b and 12",
    equations=[
        r"P_u = \left(@intercept@ + @slope@ \frac{h_w}{t_w} \frac{t_f}{t_w}\right) "
        r"R_{\text{Eq. 10b}}"
    ],
    needs="hw tw tf",
)
def elgaaly_1983_buckling(s: Specimens, *, intercept: float = 1.0, slope: float = 0.003) -> Newtons:
    """Calculate AISC 1979's buckling load times Elgaaly's factor of safety (Eqs. 10b and 12).

    The minimum factor of safety in the tests converts the allowable load into a strength.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        intercept: Constant term of the factor of safety.
        slope: Coefficient of (hw/tw)(tf/tw) in the factor of safety.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return (intercept + slope * calculate_flange_parameter(s)) * aisc_1979_buckling(s)
