"""Implement the empirical crippling formulas published from 1946 to 1979."""

from functools import partial

import numpy as np

from patchload.formulas.bending import solve_stress_interaction
from patchload.formulas.formula import ValidityLimit, declare_formula
from patchload.formulas.library.elgaaly import calculate_crippling_base_load
from patchload.formulas.limits import COLD_FORMED_LIMIT, MILD_STEEL_LIMIT
from patchload.formulas.mechanics import calculate_web_fold_load, calculate_web_slenderness
from patchload.formulas.specimens import Array, Newtons, Specimens
from patchload.schema.units import MPA_PER_KSI

_declare_interior = partial(declare_formula, load_cases=["interior"])
_HERZOG = (
    r"@stress_ksi@ \; \text{ksi} \; t_w^2 \left[@base@ + @flange@ \frac{I_c h_w}{I_w t_w}"
    r"\left(1 + \frac{l_b}{h_w}\right)^2 \left(0.85 + \frac{a}{100 h_w}\right)\right]"
)
_SKALOUD = r"@coefficient@ t_w^2 (@base@ + @bearing@ l_b/h_w) \sqrt{E F_{yw} t_f / t_w}"


@_declare_interior(
    title="Winter and Pian's crippling load",
    source="Winter and Pian, in Germanou (1979), Eqs. 4.9.1 and 4.9.2",
    equations=[
        r"P = (@base_interior@ + @bearing_interior@ \sqrt{l_b/t_w}) t_w^2 f_y",
        r"P = (@base_end@ + @bearing_end@ \sqrt{l_b/t_w}) t_w^2 f_y \quad \text{at an end}",
    ],
    load_cases=["interior", "end"],
    needs="tw lb fyw",
    limits=[COLD_FORMED_LIMIT],
)
def winter_pian_crippling(
    s: Specimens,
    *,
    base_interior: float = 15.0,
    bearing_interior: float = 3.25,
    base_end: float = 10.0,
    bearing_end: float = 1.25,
) -> Newtons:
    """Calculate Winter and Pian's crippling load (Germanou 1979, Eq. 4.9).

    The formula was fitted to cold-formed sections, whose flanges are as thin as their webs.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        base_interior: Constant term for an interior load.
        bearing_interior: Coefficient of √(lb/tw) for an interior load.
        base_end: Constant term for an end load.
        bearing_end: Coefficient of √(lb/tw) for an end load.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    root = np.sqrt(s.bearing_length_mm / s.web_thickness_mm)
    k = np.where(s.is_end, base_end + bearing_end * root, base_interior + bearing_interior * root)
    return k * s.web_thickness_mm**2 * s.web_yield_mpa


@_declare_interior(
    title="Granholm's crippling load",
    source="Granholm (1960), in Elgaaly (1983), Eq. 2",
    equations=[r"P_u = @stress_ksi@ \; \text{ksi} \; t_w^2"],
    needs="tw",
    limits=[
        ValidityLimit("hw/tw", calculate_web_slenderness, at_least=150, at_most=350),
        MILD_STEEL_LIMIT,
    ],
)
def granholm_1960_crippling(s: Specimens, *, stress_ksi: float = 1209.0) -> Newtons:
    """Calculate Granholm's crippling load (Elgaaly 1983, Eq. 2).

    The formula is for a concentrated load on a slender mild-steel girder with thin flanges.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        stress_ksi: Empirical stress that multiplies tw², in ksi.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return stress_ksi * MPA_PER_KSI * s.web_thickness_mm**2


@_declare_interior(
    title="Delesques's lower bound",
    source="Delesques (1974), in Germanou (1979), section 4.3.3",
    equations=[r"P = @coefficient@ E t_w^2"],
    needs="tw",
    limits=[ValidityLimit("hw/tw", calculate_web_slenderness, at_least=50, at_most=350)],
    modulus_mpa=210_000.0,
)
def delesques_1974_crippling(s: Specimens, *, coefficient: float = 0.04) -> Newtons:
    """Calculate Delesques's lower bound on the crippling load (Germanou 1979, section 4.3.3).

    The source states no modulus, so 210 GPa is used where the specimen has none.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return coefficient * s.modulus_mpa * s.web_thickness_mm**2


@_declare_interior(
    title="Herzog's crippling load",
    source="Herzog (1974), in Elgaaly (1983), Eq. 4",
    equations=["P_u = " + _HERZOG, r"I_c = b_f t_f^3 / 12, \quad I_w = t_w h_w^3 / 12"],
    needs="hw tw bf tf lb a",
    limits=[MILD_STEEL_LIMIT],
)
def herzog_1974_crippling(
    s: Specimens, *, stress_ksi: float = 1430.0, base: float = 1.2, flange: float = 1.25
) -> Newtons:
    """Calculate Herzog's crippling load (Elgaaly 1983, Eq. 4).

    The formula is for mild steel. Ic is the flange's second moment about its own weak axis.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        stress_ksi: Empirical stress that multiplies tw², in ksi.
        base: Dimensionless constant term.
        flange: Dimensionless coefficient of the flange term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    hw, tw = s.web_depth_mm, s.web_thickness_mm
    stiffness = s.flange_width_mm * s.flange_thickness_mm**3 / (tw * hw) ** 2
    shape = (1 + s.bearing_length_mm / hw) ** 2 * (0.85 + s.panel_length_mm / (100 * hw))
    return stress_ksi * MPA_PER_KSI * tw**2 * (base + flange * stiffness * shape)


@_declare_interior(
    title="Herzog's load with his bending reduction",
    source="Herzog (1974), in Elgaaly (1983), Eq. 4 and Fig. 13",
    equations=[r"P_u = P_{\text{Eq. 4}} \; [1 - (f_b/F_y)^2]^{1/8}"],
    needs="d hw tw bf tf lb a z fyf",
    limits=[MILD_STEEL_LIMIT],
    limit_state="crippling",
)
def herzog_1974_bending(s: Specimens) -> Newtons:
    """Calculate Herzog's crippling load with his bending reduction (Elgaaly 1983, Fig. 13).

    This is the smallest of the three reductions that Elgaaly lists.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return solve_stress_interaction(s, herzog_1974_crippling(s), "Herzog")


@_declare_interior(
    title="Dubas and Gehri's crippling load",
    source="Dubas and Gehri (1975), in Elgaaly (1983), Eq. 6",
    equations=[r"P_u = @coefficient@ t_w^2 \sqrt{E F_{yw} t_f / t_w}"],
    needs="tw tf fyw",
)
def dubas_gehri_1975_crippling(s: Specimens, *, coefficient: float = 0.75) -> Newtons:
    """Calculate Dubas and Gehri's crippling load (Elgaaly 1983, Eq. 6).

    The load does not depend on the bearing length.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return coefficient * calculate_crippling_base_load(s)


@_declare_interior(
    title="Skaloud and Drdacky's crippling load",
    source="Skaloud and Drdacky (1975), in Elgaaly (1983), Eq. 7",
    equations=["P_u = " + _SKALOUD],
    needs="hw tw tf lb fyw",
)
def skaloud_drdacky_1975_crippling(
    s: Specimens, *, coefficient: float = 0.55, base: float = 0.9, bearing: float = 1.5
) -> Newtons:
    """Calculate Skaloud and Drdacky's crippling load (Elgaaly 1983, Eq. 7).

    The Czechoslovak code of the time used this rule.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.
        base: Dimensionless constant term.
        bearing: Dimensionless coefficient of the bearing-length term.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return (
        coefficient
        * (base + bearing * s.bearing_length_mm / s.web_depth_mm)
        * calculate_crippling_base_load(s)
    )


@_declare_interior(
    title="Skaloud and Drdacky's load with Skaloud's bending reduction",
    source="Skaloud and Drdacky (1975), in Elgaaly (1983), Eq. 7 and Fig. 13",
    equations=[skaloud_drdacky_1975_crippling.equations[0] + r" \; [1 - (f_b/F_y)^2]^{1/2}"],
    needs="d hw tw bf tf lb z fyw fyf",
    limit_state="crippling",
)
def skaloud_drdacky_1975_bending(s: Specimens) -> Newtons:
    """Calculate Skaloud and Drdacky's load with Skaloud's reduction (Elgaaly 1983, Fig. 13).

    This is the most conservative of the three bending reductions that Elgaaly lists.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return solve_stress_interaction(s, skaloud_drdacky_1975_crippling(s), "Skaloud")


# Bergfelt's formulas, as Elgaaly (1983) gives them.

_IDEAL_FLANGE = r"t_i = t_f \left(\frac{b_f}{25 t_f}\right)^{0.25}"


def _calculate_thickness_ratio(s: Specimens) -> Array:
    tf = s.flange_thickness_mm
    return tf * (s.flange_width_mm / (25 * tf)) ** 0.25 / s.web_thickness_mm


_declare_bergfelt = partial(
    _declare_interior,
    source="Bergfelt (1979), in Elgaaly (1983), Eq. 3b",
    needs="tw bf tf fyw",
    limits=[ValidityLimit("ti/tw", _calculate_thickness_ratio, at_least=2, at_most=5)],
)


@_declare_interior(
    title="Bergfelt's yielding load",
    source="Bergfelt (1979), in Elgaaly (1983), Eq. 3a",
    equations=[
        r"P_u = @coefficient@ \eta \frac{t_i}{t_w} f F_{yw} t_w^2, \quad " + _IDEAL_FLANGE,
        r"f = \frac{\gamma}{1 - e^{-\gamma} \cos \gamma} \le 1.3, \quad "
        r"\gamma = \frac{l_b}{13.4 t_f}",
        r"\eta = 0.55, 0.65, 0.85, 1.00 \quad \text{at} \quad t_i/t_w = 0.5, 1.0, 1.5, 2.0",
    ],
    needs="tw bf tf lb fyw",
    limits=[ValidityLimit("ti/tw", _calculate_thickness_ratio, at_least=0.5, at_most=2)],
    governed_by="bergfelt_1979_governing",
)
def bergfelt_1979_yielding(s: Specimens, *, coefficient: float = 13.0) -> Newtons:
    """Calculate Bergfelt's yielding load (Elgaaly 1983, Eq. 3a).

    η is interpolated between the four tabulated values, and is constant outside their range.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    ratio = _calculate_thickness_ratio(s)
    eta = np.interp(ratio, [0.5, 1.0, 1.5, 2.0], [0.55, 0.65, 0.85, 1.0])
    gamma = s.bearing_length_mm / (13.4 * s.flange_thickness_mm)
    gain = np.where(gamma < 1e-6, 1.0, gamma / (1 - np.exp(-gamma) * np.cos(gamma)))
    unit = s.web_yield_mpa * s.web_thickness_mm**2
    return np.asarray(coefficient * eta * ratio * np.minimum(gain, 1.3) * unit)


@_declare_bergfelt(
    title="Bergfelt's crippling load, linear k2",
    equations=[
        r"P_u = @coefficient@ (1 + @slope@ t_i/t_w) \sqrt{E F_{yw}} t_w^2, \quad " + _IDEAL_FLANGE
    ],
)
def bergfelt_1979_crippling_linear(
    s: Specimens, *, coefficient: float = 0.6, slope: float = 0.4
) -> Newtons:
    """Calculate Bergfelt's crippling load with k2 linear in ti/tw (Elgaaly 1983, Eq. 3b).

    The source gives four nearly equal forms of k2.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.
        slope: Coefficient of ti/tw.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return coefficient * (1 + slope * _calculate_thickness_ratio(s)) * calculate_web_fold_load(s)


@_declare_bergfelt(
    title="Bergfelt's crippling load, square-root k2",
    equations=[r"P_u = @coefficient@ \sqrt{t_i/t_w} \sqrt{E F_{yw}} t_w^2, \quad " + _IDEAL_FLANGE],
    governed_by="bergfelt_1979_governing",
)
def bergfelt_1979_crippling_root(s: Specimens, *, coefficient: float = 0.77) -> Newtons:
    """Calculate Bergfelt's crippling load with k2 in √(ti/tw) (Elgaaly 1983, Eq. 3b).

    The source gives four nearly equal forms of k2.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return coefficient * np.sqrt(_calculate_thickness_ratio(s)) * calculate_web_fold_load(s)


@_declare_bergfelt(
    title="Bergfelt's crippling load, k2 with the yield strain",
    equations=[
        r"P_u = @coefficient@ (t_i/t_w)^{@exponent@} (F_{yw}/E)^{@strain_exponent@} "
        r"\sqrt{E F_{yw}} t_w^2, \quad " + _IDEAL_FLANGE
    ],
)
def bergfelt_1979_crippling_yield(
    s: Specimens, *, coefficient: float = 1.3, exponent: float = 0.6, strain_exponent: float = 0.1
) -> Newtons:
    """Calculate Bergfelt's crippling load with the yield strain in k2 (Elgaaly 1983, Eq. 3b).

    The source gives four nearly equal forms of k2.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.
        exponent: Exponent of ti/tw.
        strain_exponent: Exponent of the yield strain Fyw/E.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    strain = s.web_yield_mpa / s.modulus_mpa
    return (
        coefficient
        * _calculate_thickness_ratio(s) ** exponent
        * strain**strain_exponent
        * calculate_web_fold_load(s)
    )


@_declare_bergfelt(
    title="Bergfelt's crippling load, power-law k2",
    equations=[
        r"P_u = @coefficient@ (t_i/t_w)^{@exponent@} \sqrt{E F_{yw}} t_w^2, \quad " + _IDEAL_FLANGE
    ],
)
def bergfelt_1979_crippling_power(
    s: Specimens, *, coefficient: float = 0.68, exponent: float = 0.6
) -> Newtons:
    """Calculate Bergfelt's crippling load with k2 a power of ti/tw (Elgaaly 1983, Eq. 3b).

    The source gives four nearly equal forms of k2.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        coefficient: Dimensionless leading coefficient.
        exponent: Exponent of ti/tw.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return coefficient * _calculate_thickness_ratio(s) ** exponent * calculate_web_fold_load(s)


@_declare_interior(
    title="Bergfelt's governing load",
    source="Bergfelt (1979), in Elgaaly (1983), Eqs. 3a and 3b",
    equations=[r"P_u = \min(P_{\text{yielding}}, P_{\text{crippling}})"],
    needs="tw bf tf lb fyw",
    limits=[ValidityLimit("ti/tw", _calculate_thickness_ratio, at_least=0.5, at_most=5)],
)
def bergfelt_1979_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of Bergfelt's two loads (Elgaaly 1983, Eqs. 3a and 3b).

    The source does not choose among the forms of k2. The square-root form is used.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(bergfelt_1979_yielding(s), bergfelt_1979_crippling_root(s))
