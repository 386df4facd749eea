"""Provide the load spread, strut curves, plate buckling and root finders that formulas share."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from patchload.formulas.specimens import Array, Newtons, Specimens

COEFFICIENT_TABLE_PATH = Path(__file__).with_name("buckling_coefficients.csv")
ASPECTS = np.geomspace(0.25, 32, 57)
PATCH_FRACTIONS = np.linspace(0, 1, 25) ** 2
_BISECTION_STEPS = 12
_FALSE_POSITION_STEPS = 4
_BRACKET_TOLERANCE = 1e-9
_MIN_RESIDUAL_FRACTION = 0.01


def calculate_spread_length(s: Specimens, spread_mm: Array) -> Array:
    """Calculate the bearing length plus a spread on each side, truncated at the member end.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        spread_mm: Spread on one side of the bearing, shape (n,).

    Returns:
        Length in mm, shape (n,).
    """
    return s.bearing_length_mm + spread_mm + np.minimum(spread_mm, s.overhang_mm)


def calculate_web_slenderness(s: Specimens) -> Array:
    """Calculate the web slenderness hw/tw, shape (n,)."""
    return s.web_depth_mm / s.web_thickness_mm


def calculate_web_fold_load(s: Specimens) -> Newtons:
    """Calculate tw² √(E fyw), to which the web's effective-width strength is proportional.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Load in N, shape (n,).
    """
    return s.web_thickness_mm**2 * np.sqrt(s.modulus_mpa * s.web_yield_mpa)


def calculate_bs449_stress(slenderness: Array, fy: Array, modulus: Array) -> Array:
    """Calculate BS 449's strut stress with no factor of safety (Germanou 1979, Eq. 4.2).

    Args:
        slenderness: Strut slenderness L/r, shape (n,).
        fy: Yield stress in MPa, shape (n,).
        modulus: Elastic modulus in MPa, shape (n,).

    Returns:
        Stress in MPa, shape (n,).
    """
    imperfection = 0.3 * (slenderness / 100) ** 2
    return fy * calculate_perry_reduction(
        calculate_relative_slenderness(slenderness, fy, modulus), imperfection
    )


def calculate_draft_code_stress(s: Specimens, strength: Array) -> Array:
    """Calculate the web's compressive strength pc by Germanou (1979), Eq. 4.4.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).
        strength: Yield stress or design strength in MPa, shape (n,).

    Returns:
        Stress in MPa, shape (n,).
    """
    slenderness = 2.5 * s.flat_web_depth_mm / s.web_thickness_mm
    limiting = 0.2 * np.pi * np.sqrt(s.modulus_mpa / strength)
    imperfection = np.maximum(0.0055 * (slenderness - limiting), 0)
    relative = calculate_relative_slenderness(slenderness, strength, s.modulus_mpa)
    return strength * calculate_perry_reduction(relative, imperfection)


def calculate_relative_slenderness(slenderness: Array, fy: Array, modulus: Array) -> Array:
    """Calculate the square root of the yield stress over the Euler stress.

    Args:
        slenderness: Strut slenderness L/r, shape (n,).
        fy: Yield stress in MPa, shape (n,).
        modulus: Elastic modulus in MPa, shape (n,).

    Returns:
        Dimensionless values, shape (n,).
    """
    return slenderness / np.pi * np.sqrt(fy / modulus)


def calculate_perry_reduction(relative: Array, imperfection: Array) -> Array:
    """Calculate a strut's strength over its squash load, the lower root of Perry's equation.

    Args:
        relative: Relative slenderness, shape (n,).
        imperfection: Perry factor η, shape (n,).

    Returns:
        Dimensionless values, shape (n,).
    """
    half = (1 + imperfection + relative**2) / 2
    return 1 / (half + np.sqrt(half**2 - relative**2))


def interpolate_buckling_coefficient(aspect: Array, patch_fraction: Array) -> Array:
    """Interpolate K in Pcr = K π² D / hw for a simply supported plate on end shears.

    ln K is bilinear in ln(a/hw) and √(lb/a) between tabulated Ritz solutions, and is extrapolated
    beyond the table.

    Args:
        aspect: Panel aspect ratio a/hw, shape (n,).
        patch_fraction: Bearing length over panel length, lb/a, shape (n,).

    Returns:
        Dimensionless values, shape (n,).
    """
    table = _load_log_coefficients()
    row = np.log(aspect / ASPECTS[0]) / np.log(ASPECTS[1] / ASPECTS[0])
    column = np.sqrt(np.minimum(patch_fraction, 1)) * (len(PATCH_FRACTIONS) - 1)
    i = np.clip(np.nan_to_num(row), 0, len(ASPECTS) - 2).astype(int)
    j = np.clip(np.nan_to_num(column), 0, len(PATCH_FRACTIONS) - 2).astype(int)
    near, far = (table[r, j] + (column - j) * (table[r, j + 1] - table[r, j]) for r in (i, i + 1))
    return np.asarray(np.exp(near + (row - i) * (far - near)))


@cache
def _load_log_coefficients() -> Array:
    return np.log(np.loadtxt(COEFFICIENT_TABLE_PATH, delimiter=","))


def solve_load(resistance: Callable[[Array], Newtons], upper: Newtons) -> Newtons:
    """Solve P = resistance(P) for the load P in (0, ``upper``].

    Bisection handles the branches of design rules, and locates a discontinuity to 1/4000 of
    ``upper``. False position then refines a smooth root.

    Args:
        resistance: Function from a trial load to the resistance, both in N.
        upper: Upper bound in N, at which the resistance must not exceed the load; shape (n,).

    Returns:
        Load in N, shape (n,) or (m, n). NaN where the resistance at zero load is not positive,
        or that at ``upper`` exceeds it.
    """
    low_margin, high_margin = resistance(upper * 0.0), resistance(upper) - upper
    low, high = np.zeros_like(low_margin), upper + np.zeros_like(low_margin)
    has_root = (low_margin > 0) & ~(high_margin > _BRACKET_TOLERANCE * upper)
    for step in range(_BISECTION_STEPS + _FALSE_POSITION_STEPS):
        fraction = (
            0.5
            if step < _BISECTION_STEPS
            else np.nan_to_num(low_margin / (low_margin - high_margin), nan=0.5)
        )
        load = low + np.clip(fraction, 0, 1) * (high - low)
        margin = resistance(load) - load
        is_below_root = margin > 0
        low, low_margin = (
            np.where(is_below_root, load, low),
            np.where(is_below_root, margin, low_margin),
        )
        high, high_margin = (
            np.where(is_below_root, high, load),
            np.where(is_below_root, high_margin, margin),
        )
    return np.asarray(np.where(has_root, load, np.nan))


def solve_load_under_moment(resistance: Callable[[Array], Newtons], moment_nmm: Array) -> Newtons:
    """Solve P = resistance(M / P) for the load P that can act together with a fixed moment M.

    Args:
        resistance: Function from a lever arm z in mm to the failure load in N when the moment is
            the load times z, both of shape (n,).
        moment_nmm: The moment M, shape (n,).

    Returns:
        Load in N, shape (n,). NaN where the moment leaves less than 1% of the resistance.
    """
    unreduced_n = resistance(np.zeros_like(moment_nmm))
    # A small moment can raise a resistance, as in Germanou's theory.
    upper_n, lower_n = 2 * unreduced_n, _MIN_RESIDUAL_FRACTION * unreduced_n

    def add_scaled_margin(trial_n: Array) -> Newtons:
        # The relative margin keeps its sign as the load tends to zero; the absolute one vanishes.
        load_n = np.maximum(trial_n, lower_n)
        return trial_n + unreduced_n * (resistance(moment_nmm / load_n) / load_n - 1)

    with np.errstate(all="ignore"):
        return solve_load(add_scaled_margin, upper_n)


def find_largest_root(
    coefficients: Sequence[Array], start: float | Array, steps: int = 40
) -> Array:
    """Find the largest root of many polynomials by Newton's method.

    Args:
        coefficients: Coefficient arrays that broadcast together, highest power first.
        start: Starting value above the largest root.
        steps: Maximum number of iterations.

    Returns:
        Roots in the coefficients' broadcast shape. NaN where no positive root was found.
    """
    x = np.full(np.broadcast_shapes(*(np.shape(c) for c in coefficients)), start)
    for remaining_steps in reversed(range(steps)):
        value, slope = _evaluate_polynomial(coefficients, x)
        step = value / slope
        step[slope <= 0] = np.nan
        x -= step
        is_active = np.abs(step) > 1e-7
        if not (count := int(np.count_nonzero(is_active))):
            break
        if remaining_steps and x.size > max(3 * count, 1000):
            active_coefficients = [np.broadcast_to(c, x.shape)[is_active] for c in coefficients]
            x[is_active] = find_largest_root(active_coefficients, x[is_active], remaining_steps)
            return np.where(x > 0, x, np.nan)
    return np.where((x > 0) & ~is_active, x, np.nan)


def _evaluate_polynomial(coefficients: Sequence[Array], x: Array) -> tuple[Array, Array]:
    """Evaluate a polynomial and its derivative by Horner's scheme, in place for speed."""
    first, second, *others = coefficients
    value, slope = first * x + second, np.full(x.shape, first, dtype=float)
    for coefficient in others:
        slope *= x
        slope += value
        value *= x
        value += coefficient
    return value, slope
