"""Implement Germanou's (1979) crushing theory, in its full and simplified forms."""

from functools import partial
from typing import Any

import numpy as np

from patchload.formulas import crushing
from patchload.formulas.crushing import CrushingTheory, calculate_loaded_length
from patchload.formulas.formula import ValidityLimit, declare_formula
from patchload.formulas.limits import ROLLED_SECTION_LIMIT
from patchload.formulas.mechanics import calculate_draft_code_stress
from patchload.formulas.specimens import Array, Mask, Newtons, Specimens

_TESTED_RANGE = ValidityLimit(
    "h/tw", lambda s: s.flat_web_depth_mm / s.web_thickness_mm, at_least=25, at_most=60
)
_LOAD = [
    r"P = t_f \sqrt{2 b_f \beta t_w (1 + \alpha) f_{yr} f_{yf}} + \beta t_w f_{yr} l_a",
    r"P = t_f \sqrt{0.5 b_f \beta t_w (1 + \alpha) f_{yr} f_{yf}} + \beta t_w f_{yr} l_a, \quad "
    r"\alpha = @alpha_end_base@ + @alpha_end_bearing@ h/l_a \le @alpha_end_cap@ "
    r"\quad \text{at an end}",
]
_LINES = [
    r"\alpha = \left(@alpha_bearing@ \frac{h}{l_a} - @alpha_span@ \frac{L}{h}\right)"
    r"\left[\times @alpha_short@ \frac{l_a}{h} \; \text{if} \; l_a < h\right], \quad "
    r"0 \le \alpha \le @alpha_lines_cap@",
    r"\frac{\Delta_H}{\Delta} = @shift_base@ - @shift_bending@ \left(\frac{f_{bc}}{f_y}\right)^4,"
    r" \quad \frac{\omega}{\Delta} = @omega_end@ \; \text{at an end}",
]
_CUBIC_TAIL = r" - 18 c \, l_a \beta^{1/2} - 18 c M = 0"
_CUBIC_TERMS = (
    r"c = \frac{t_w}{h} \frac{f_{yw}}{f_{yr}} \frac{\omega}{\Delta}, \quad "
    r"M = t_f \sqrt{\frac{b_f (1 + \alpha) f_{yf}}{2 t_w f_{yr}}}"
)
_TABULATED_CUBIC = [
    r"4 l_a \beta^{3/2} - \frac{2 c h^2}{M} \beta"
    + _CUBIC_TAIL
    + r" \quad \text{at an end with} \; h / l_a \le 4",
    _CUBIC_TERMS,
]
_RULE = [
    r"P = P_{\text{von Mises}}, \quad h / l_a > @switch@",
    r"P = P_{\text{pattern 1}}, \quad h / l_a \le @switch@",
]
_MAX_FLAGGED_SPAN_RATIO = 4.0
"""The L/h up to which Eq. 7.14.1 is flagged. The source has no test between 3.1 and 4.4."""


def _uses_misprinted_cubic(s: Specimens) -> Mask:
    depth_ratio = s.flat_web_depth_mm / calculate_loaded_length(s)
    by_yield_lines = depth_ratio <= crushing.DESIGN_RULE["switch"]
    return s.is_end & by_yield_lines & (depth_ratio > crushing.LONG_END_BEARING)


def _is_near_discontinuity(s: Specimens) -> Mask:
    span_ratio = s.span_mm / s.flat_web_depth_mm
    return s.is_interior & (span_ratio > 3) & (span_ratio < _MAX_FLAGGED_SPAN_RATIO)


_MISPRINT_LIMIT = ValidityLimit.from_predicate(
    "h/la outside 4 to 4.5 at an end, where her table keeps the misprint of Eq. 6.32",
    _uses_misprinted_cubic,
)
_DISCONTINUITY_LIMIT = ValidityLimit.from_predicate(
    "L/h outside 3 to 4, since Eq. 7.14 jumps at 3", _is_near_discontinuity
)
_declare_theory = partial(
    declare_formula,
    load_cases=["interior", "end"],
    needs="d hw hf tw bf tf lb z fyw fyf",
    needs_for={"interior": "L"},
    limits=[_TESTED_RANGE, ROLLED_SECTION_LIMIT],
    limit_state="crippling",
    modulus_mpa=205_000.0,
)


@_declare_theory(
    title="Germanou's crushing theory, β by von Mises",
    source="Germanou (1979), Eqs. 6.5, 6.9, 6.28, 6.52 and 6.57",
    equations=[
        *_LOAD,
        r"\beta = \frac{f_{bc}}{2 f_{yr}} + \sqrt{1 - \frac{3}{4} (f_{bc}/f_{yr})^2}",
        r"\alpha = \left(@alpha_base@ - @alpha_bending@ (f_{bc}/f_y)^6\right)"
        r"\left[\times \frac{h}{L} \; \text{if} \; h/t_w > 45\right], \quad "
        r"0 \le \alpha \le @alpha_cap@",
    ],
    constants=crushing.VON_MISES,
)
def germanou_1979_von_mises(s: Specimens, **constants: Any) -> Newtons:
    """Calculate the crushing load with β by von Mises (Germanou 1979, Eqs. 6.5, 6.9, 6.28).

    The mechanism has flange hinges on a web that yields at its root. It is intended for short
    bearings.

    The bending stress fbc is that of the predicted load. At an end, la runs from the member end to
    the inner face of the bearing. A blank root yield stress fyr is taken as the web's.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        **constants: Dimensionless empirical constants, as scalars or arrays of shape (m, 1).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return CrushingTheory(s, constants).solve_failure_load("von_mises")


@_declare_theory(
    title="Germanou's crushing theory, β by yield-line pattern 1",
    source="Germanou (1979), Eqs. 6.5, 6.17, 6.28, 6.32, 6.53, 6.54 and 6.56 to 6.58",
    equations=[
        *_LOAD,
        *_LINES,
        r"\frac{\omega}{\Delta} = \left(@omega_base@ - @omega_bearing@ \frac{l_a}{h}\right)"
        r"\left[\times @omega_long@ \frac{h}{L} \; \text{if} \; L/h > 5\right]",
        *_TABULATED_CUBIC,
    ],
    constants=crushing.PATTERN_1,
)
def germanou_1979_pattern_1(s: Specimens, **constants: Any) -> Newtons:
    """Calculate the crushing load with β by yield-line pattern 1 (Germanou 1979, Eq. 6.17).

    β is the root of a cubic from yield lines in the web. It is intended for long bearings.

    In the span, the result is the lowest load that equals the resistance at its own bending stress.
    It is at most the load at fbc = 1.37 fy, the largest stress that her beams reached.

    Eq. 6.17 is used as printed, since her constants were fitted with it, although it does not
    follow exactly from its work equation. At an end the cubic is the one behind her Table 6.1: it
    starts with 4 la up to h/la = 4, and for shorter bearings with 4 (la + M), as Eq. 6.32 has it.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        **constants: Dimensionless empirical constants, as scalars or arrays of shape (m, 1).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return CrushingTheory(s, constants).solve_failure_load("pattern_1")


@_declare_theory(
    title="Germanou's crushing theory, β by yield-line pattern 2",
    source="Germanou (1979), Eqs. 6.5, 6.25, 6.28, 6.36, 6.53 and 6.55 to 6.58",
    equations=[
        *_LOAD,
        *_LINES,
        r"\frac{\omega}{\Delta} = \left(@omega_base@ - @omega_span@ \frac{L}{h}\right)"
        r"\left[\times @omega_short@ \frac{L}{h} \; \text{if} \; L/h \le 3\right]",
    ],
    needs="d hw hf tw bf tf lb z L fyw fyf",
    constants=crushing.PATTERN_2,
)
def germanou_1979_pattern_2(s: Specimens, **constants: Any) -> Newtons:
    """Calculate the crushing load with β by yield-line pattern 2 (Germanou 1979, Eq. 6.25).

    β is the largest root of a quartic from yield lines that extend along the span.

    In the span, the result is the lowest load that equals the resistance at its own bending stress.
    It is at most the load at fbc = 1.37 fy, the largest stress that her beams reached.

    Eq. 6.36 is used as printed, with a last term that is not dimensionally consistent.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        **constants: Dimensionless empirical constants, as scalars or arrays of shape (m, 1).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return CrushingTheory(s, constants).solve_failure_load("pattern_2")


def _apply_design_rule(
    s: Specimens, constants: dict[str, Any], end_cubic: crushing.EndCubic
) -> Newtons:
    short = s.flat_web_depth_mm / calculate_loaded_length(s) > constants["switch"]
    theory = CrushingTheory(s, constants, end_cubic)
    return np.where(
        short, theory.solve_failure_load("von_mises"), theory.solve_failure_load("pattern_1")
    )


@_declare_theory(
    title="Germanou's crushing theory",
    source="Germanou (1979), chapter 6, with the rule of section 6.6",
    equations=[*_RULE, *_TABULATED_CUBIC],
    limits=[_TESTED_RANGE, ROLLED_SECTION_LIMIT, _MISPRINT_LIMIT],
    constants=crushing.DESIGN_RULE,
)
def germanou_1979(s: Specimens, **constants: Any) -> Newtons:
    """Calculate the crushing load by the design rule of Germanou (1979), section 6.6.

    The rule is applied as in her Table 6.1. The load is discontinuous where the method changes.

    At an end, the cubic for β has three forms. Her work equation gives 4 la β^1.5 + 4 M β. Her text
    prints 4 (la + M) β^1.5. Her table, for long bearings, has 4 la β^1.5 alone, which gives the
    highest load of the three and is used here. Between h/la = 4 and 4.5 the table keeps the printed
    form, and so does this rule, with a flag: the load there is about 0.6 of her tests'.

    Her table takes the one-sided mechanism of Eq. 6.59 for every overhang that she tested. The
    two-sided one of section 6.5 (b) is checked as well once la exceeds h.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        **constants: Dimensionless empirical constants, as scalars or arrays of shape (m, 1).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return _apply_design_rule(s, constants, "tabulated")


_declare_end_variant = partial(
    _declare_theory,
    load_cases=["end"],
    needs_for={},
    constants={
        name: crushing.DESIGN_RULE[name]
        for name in ("alpha_end_base", "alpha_end_bearing", "alpha_end_cap", "omega_end", "switch")
    },
)


@_declare_end_variant(
    title="Germanou's crushing theory, Eq. 6.32 as printed",
    source="Germanou (1979), Eqs. 6.28, 6.32, 6.57 and 6.58, with the rule of section 6.6",
    equations=[
        *_RULE,
        r"4 (l_a + M) \beta^{3/2} - \frac{2 c h^2}{M} \beta" + _CUBIC_TAIL,
        _CUBIC_TERMS,
    ],
)
def germanou_1979_printed(s: Specimens, **constants: Any) -> Newtons:
    """Calculate Germanou's design rule at an end, with the cubic of Eq. 6.32 as printed.

    The term 4M multiplies β^1.5 where the work equation has β. For long bearings this gives a fifth
    to a third less than her own Table 6.1.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        **constants: Dimensionless empirical constants, as scalars or arrays of shape (m, 1).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return _apply_design_rule(s, crushing.DESIGN_RULE | constants, "printed")


@_declare_end_variant(
    title="Germanou's crushing theory, Eq. 6.32 as derived",
    source="Germanou (1979), Eqs. 6.28, 6.31, 6.57 and 6.58, with the rule of section 6.6",
    equations=[
        *_RULE,
        r"4 l_a \beta^{3/2} + \left(4 M - \frac{2 c h^2}{M}\right) \beta" + _CUBIC_TAIL,
        _CUBIC_TERMS,
    ],
)
def germanou_1979_derived(s: Specimens, **constants: Any) -> Newtons:
    """Calculate Germanou's design rule at an end, with the cubic derived from Eq. 6.31.

    This form is consistent with her work equation. Her ω/Δ of 1.75 was not fitted with it, and it
    gives the lowest load of the three forms of the cubic.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        **constants: Dimensionless empirical constants, as scalars or arrays of shape (m, 1).

    Returns:
        Nominal resistance in N, shape (n,).
    """
    return _apply_design_rule(s, crushing.DESIGN_RULE | constants, "derived")


def calculate_bearing_factor(s: Specimens, z2_slope: float = 0.5, z4_long: float = 0.85) -> Array:
    """Calculate Z2 by Germanou (1979), Eq. 7.15, or Z4 by Eq. 7.16 for an end load.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        z2_slope: Coefficient of la/L in Z2.
        z4_long: Z4 for h/la ≤ 3.

    Returns:
        Dimensionless values, shape (n,).
    """
    la = calculate_loaded_length(s)
    z4 = np.where(s.flat_web_depth_mm / la > 3, 1.0, z4_long)
    return np.where(s.is_end, z4, np.clip(1 - z2_slope * la / s.span_mm, 0.5, 1))


@_declare_theory(
    title="Germanou's simplified crushing theory",
    source="Germanou (1979), Eqs. 7.4, 7.6 and 7.14 to 7.16",
    equations=[
        r"P = 2 Z_1 t_f \sqrt{b_f t_w f_{yf} p_c} + Z_2 t_w p_c l_a",
        r"Z_1 = \left(@z1_depth@ \frac{h}{L} - @z1_offset@\right)"
        r"\left[\times @z1_short@ \frac{t_w}{h} \; \text{if} \; L/h \le 3\right] \ge 1, \quad "
        r"Z_2 = 1 - @z2_slope@ \frac{l_a}{L} \ge 0.5",
        r"P = Z_3 t_f \sqrt{b_f t_w f_{yf} p_c} + Z_4 t_w p_c l_a \quad \text{at an end}",
        r"Z_3 = @z3@, \quad Z_4 = @z4@ \; \text{if} \; h/l_a > 3, \; \text{else} \; @z4_long@",
    ],
    needs="hf tw bf tf lb fyw fyf",
    limits=[_TESTED_RANGE, ROLLED_SECTION_LIMIT, _DISCONTINUITY_LIMIT],
)
def germanou_1979_simplified(
    s: Specimens,
    *,
    z1_depth: float = 25.0,
    z1_offset: float = 3.4,
    z1_short: float = 12.0,
    z2_slope: float = 0.5,
    z3: float = 2.5,
    z4: float = 1.0,
    z4_long: float = 0.85,
) -> Newtons:
    """Calculate the simplified crushing load (Germanou 1979, Eqs. 7.4, 7.6 and 7.14 to 7.16).

    pc is the web's strut strength by the British draft code.

    Eq. 7.14.2 prints d/t for t/d, and omits the floor of 1 on Z1; Table 7.1 needs both.

    Z1 jumps at L/h = 3, by the factor h/(12 tw), so results just above 3 are flagged. Her beam 60,
    at 3.09, gets twice the 860 kN at which it failed, where she prints 427.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        z1_depth: Coefficient of h/L in Z1.
        z1_offset: Constant subtracted in Z1.
        z1_short: Coefficient of tw/h in Z1 for L/h ≤ 3.
        z2_slope: Coefficient of la/L in Z2.
        z3: Z3, the flange coefficient for an end load.
        z4: Z4 for h/la > 3.
        z4_long: Z4 for h/la ≤ 3.

    Returns:
        Nominal resistance in N, shape (n,).
    """
    d, tw = s.flat_web_depth_mm, s.web_thickness_mm
    web = tw * calculate_draft_code_stress(s, s.web_yield_mpa)
    z1 = (z1_depth * d / s.span_mm - z1_offset) * np.where(s.span_mm / d > 3, 1, z1_short * tw / d)
    hinges = s.flange_thickness_mm * np.sqrt(s.flange_width_mm * s.flange_yield_mpa * web)
    la = calculate_loaded_length(s)
    bearing = np.where(s.is_end & (d / la > 3), z4, calculate_bearing_factor(s, z2_slope, z4_long))
    return np.asarray(np.where(s.is_end, z3, 2 * np.maximum(z1, 1)) * hinges + bearing * web * la)
