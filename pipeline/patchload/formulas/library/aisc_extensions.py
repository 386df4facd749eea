"""Implement published extensions of AISC 360 to narrow panels and to wide or inclined loads."""

from functools import partial

import numpy as np

from patchload.formulas.formula import ValidityLimit, declare_formula
from patchload.formulas.library.aisc360_16 import aisc360_16_crippling
from patchload.formulas.specimens import Array, Newtons, Specimens

# Chacón and Fargier-Gabaldon's strength of narrow panels.


def _calculate_loaded_length_ratio(s: Specimens) -> Array:
    """Calculate ly/a, with the slender-web ly of EN 1993-1-5 not limited to the panel length."""
    tf = s.flange_thickness_mm
    m1 = s.flange_yield_mpa * s.flange_width_mm / (s.web_yield_mpa * s.web_thickness_mm)
    length = s.bearing_length_mm + 2 * tf * (1 + np.sqrt(m1 + 0.02 * (s.web_depth_mm / tf) ** 2))
    return np.asarray(length / s.panel_length_mm)


_declare_narrow_panel = partial(
    declare_formula,
    load_cases=["interior"],
    limits=[
        ValidityLimit("ly/a, with ly of EN 1993-1-5", _calculate_loaded_length_ratio, at_least=1)
    ],
)
_declare_with_flange_mechanism = partial(
    _declare_narrow_panel, needs_for={"without_flange_stress": "z"}
)


def calculate_flange_reserve(s: Specimens, stress_mpa: Array) -> Newtons:
    """Calculate the flange mechanism load ΔF by Chacón and Fargier-Gabaldon, Eq. 8.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        stress_mpa: Flange bending stress at both the inner and the outer hinges, shape (n,).

    Returns:
        ΔF in N, shape (n,). NaN where the bearing is as long as the panel.
    """
    hinges = s.flange_width_mm * s.flange_thickness_mm**2
    gap = s.panel_length_mm - s.bearing_length_mm
    reserve_mpa = np.maximum(s.flange_yield_mpa - stress_mpa, 0)
    return hinges * 2 * reserve_mpa / np.where(gap > 0, gap, np.nan)


@_declare_with_flange_mechanism(
    title="Chacón's narrow-panel crippling load",
    source="Chacón and Fargier-Gabaldon, Eqs. 8 to 10",
    equations=[
        r"R_n = R_{n,\text{AISC}} + \alpha \Delta F, \quad "
        r"\alpha = @alpha_base@ - \frac{h_w/t_w}{@alpha_slenderness@}",
        r"\Delta F = \frac{b_f t_f^2}{a - l_b} (2 f_{yf} - \sigma_i - \sigma_o)",
    ],
    needs="d hw tw bf tf lb a fyw fyf",
    governed_by="chacon_narrow_panel_governing",
)
def chacon_narrow_panel_crippling(
    s: Specimens, *, alpha_base: float = 1.0, alpha_slenderness: float = 1000.0
) -> Newtons:
    """Calculate the narrow-panel crippling load by Chacón and Fargier-Gabaldon, Eqs. 8 to 10.

    The load is AISC 360 crippling plus a fraction α of the flange's four-hinge mechanism. σi and σo
    are both the specimen's flange stress. Where that is blank, they are the extreme-fibre stress
    under the design moment or, without one, under the AISC load.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        alpha_base: α at zero web slenderness.
        alpha_slenderness: Web slenderness hw/tw that lowers α by 1.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    onset = aisc360_16_crippling(s)
    moment_nmm = np.where(s.has_design_moment, s.design_moment_nmm, onset * s.lever_arm_mm)
    elastic = moment_nmm / s.section_modulus_mm3
    stress = np.where(s.is_without_flange_stress, elastic, s.flange_stress_mpa)
    alpha = alpha_base - s.web_depth_mm / s.web_thickness_mm / alpha_slenderness
    return onset + alpha * calculate_flange_reserve(s, stress)


@_declare_narrow_panel(
    title="Chacón's narrow-panel yielding load",
    source="Chacón and Fargier-Gabaldon, Eq. 1",
    equations=[r"R_n = f_{yw} t_w (@spread@ k + l_b)"],
    needs="tw k lb a fyw",
    governed_by="chacon_narrow_panel_governing",
)
def chacon_narrow_panel_yielding(s: Specimens, *, spread: float = 5.0) -> Newtons:
    """Calculate the narrow-panel yielding load by Chacón and Fargier-Gabaldon, Eq. 1.

    AISC's interior equation applies even near the member end, because the panel has a stiffener
    there.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread: Spread length over k.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    length = spread * s.fillet_distance_mm + s.bearing_length_mm
    return s.web_yield_mpa * s.web_thickness_mm * length


@_declare_with_flange_mechanism(
    title="Chacón's narrow-panel governing load",
    source="Chacón and Fargier-Gabaldon, Eqs. 1 and 9",
    equations=[r"R_n = \min(R_{\text{yielding}}, R_{\text{crippling}})"],
    needs="d hw tw bf tf k lb a fyw fyf",
)
def chacon_narrow_panel_governing(s: Specimens) -> Newtons:
    """Calculate the minimum of Chacón and Fargier-Gabaldon's Eqs. 1 and 9.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return np.minimum(chacon_narrow_panel_yielding(s), chacon_narrow_panel_crippling(s))


# Witte, Sener and Varma's web compression buckling under a wide, possibly inclined, load.

_PLATE_EQUATIONS = [
    r"P_{cr} = k \frac{\pi^2 E t_w^3}{12 (1 - \nu^2) b}, \quad "
    r"k = \frac{(1.002 b/(@m@ a) + @m@ a/b)^2}{\cos^3 \theta}",
    r"a = \frac{h}{\cos \theta}, \quad b = l_b \cos \theta + \frac{@spread@ d}{\cos \theta}",
]
_SIMULATED_RANGE = [
    ValidityLimit("lb/d", lambda s: s.bearing_length_mm / s.depth_mm, at_least=0.5, at_most=2.5),
    ValidityLimit("h/tw", lambda s: s.flat_web_depth_mm / s.web_thickness_mm, 38, 57),
    ValidityLimit("load angle", lambda s: s.load_angle_deg, at_most=45),
]
_declare_opposite = partial(
    declare_formula, load_cases=["opposite"], limits=_SIMULATED_RANGE, inclined=True
)


def calculate_effective_plate(s: Specimens, spread: float = 0.8) -> tuple[Array, Array]:
    """Calculate the effective plate's size by Witte, Sener and Varma, Eqs. 11 and 12.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread: Width added to the bearing length, over the depth d.

    Returns:
        The height a and the width b in mm, each of shape (n,).
    """
    cosine = np.cos(np.radians(s.load_angle_deg))
    return s.flat_web_depth_mm / cosine, s.bearing_length_mm * cosine + spread * s.depth_mm / cosine


@_declare_opposite(
    title="Witte's elastic buckling load",
    source="Witte, Sener and Varma, Eqs. 4, 6 and 11 to 14",
    equations=_PLATE_EQUATIONS,
    needs="d hf tw lb",
    kind="elastic",
)
def witte_elastic_buckling(s: Specimens, *, m: float = 0.6, spread: float = 0.8) -> Newtons:
    """Calculate the elastic buckling load by Witte, Sener and Varma, Eqs. 4, 6 and 11 to 14.

    The result is a critical load, not a strength. The printed coefficient 1.67 equals 1.002/m, and
    changes with m in a refit.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        m: Dimensionless buckling-mode parameter.
        spread: Width added to the bearing length, over the depth d.

    Returns:
        Elastic critical load in N, shape (n,).
    """
    a, b = calculate_effective_plate(s, spread)
    k = (1.002 / m * b / a + m * a / b) ** 2 / np.cos(np.radians(s.load_angle_deg)) ** 3
    return np.asarray(k * np.pi**2 * s.plate_rigidity_nmm / b)


def _calculate_plastic_load(s: Specimens, spread: float = 0.8) -> Newtons:
    """Calculate Py in N by Witte, Sener and Varma, Eq. 9."""
    return calculate_effective_plate(s, spread)[1] * s.web_thickness_mm * s.web_yield_mpa


def _calculate_slenderness(s: Specimens, m: float = 0.6, spread: float = 0.8) -> Array:
    """Calculate λ by Witte, Sener and Varma, Eq. 8."""
    return np.sqrt(
        _calculate_plastic_load(s, spread) / witte_elastic_buckling(s, m=m, spread=spread)
    )


@_declare_opposite(
    title="Witte's compression buckling strength",
    source="Witte, Sener and Varma, Eqs. 8 to 14",
    equations=[
        r"\frac{R_n}{P_y} = \frac{A}{\lambda} \left(1 - \frac{B}{\lambda}\right) \le 1, \quad "
        r"A = @A@, \quad B = @B@",
        r"P_y = b t_w F_y, \quad \lambda = \sqrt{P_y / P_{cr}}",
        *_PLATE_EQUATIONS,
    ],
    needs="d hf tw lb fyw",
)
def witte_compression_buckling(
    s: Specimens, *, A: float = 0.6, B: float = 0.05, m: float = 0.6, spread: float = 0.8
) -> Newtons:
    """Calculate the compression buckling strength by Witte, Sener and Varma, Eqs. 8 to 14.

    The effective-width curve was fitted to simulations of beams that extend far beyond the load on
    both sides. The force acts along the line of the load.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        A: Leading coefficient of the effective-width curve.
        B: Coefficient of 1/λ in the effective-width curve.
        m: Dimensionless buckling-mode parameter.
        spread: Width added to the bearing length, over the depth d.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    slenderness = _calculate_slenderness(s, m, spread)
    return np.minimum(A / slenderness * (1 - B / slenderness), 1) * _calculate_plastic_load(
        s, spread
    )


@_declare_opposite(
    title="Kalyanaraman's effective-width curve on Witte's plate",
    source="Kalyanaraman et al. (1977), as Witte, Sener and Varma print it in Eq. 7",
    equations=[
        r"\frac{P_{ult}}{P_y} = @A@ \sqrt{P_{cr} / P_y} \left(1 - @B@ \sqrt{P_{cr} / P_y}\right), "
        r"\quad P_y = b t_w F_y",
        *witte_elastic_buckling.equations,
    ],
    needs="d hf tw lb fyw",
    limits=[*_SIMULATED_RANGE, ValidityLimit("√(Py/Pcr)", _calculate_slenderness, at_least=0.6)],
)
def kalyanaraman_1977_buckling(s: Specimens, *, A: float = 1.19, B: float = 0.3) -> Newtons:
    """Calculate Kalyanaraman's effective-width strength by Witte, Sener and Varma, Eq. 7.

    This is the curve for cold-formed members that Witte refitted. It has its maximum at √(Py/Pcr) =
    0.6 and decreases for stockier webs, which are flagged.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        A: Leading coefficient of the effective-width curve.
        B: Coefficient of 1/λ in the effective-width curve.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    slenderness = _calculate_slenderness(s)
    return A / slenderness * (1 - B / slenderness) * _calculate_plastic_load(s)
