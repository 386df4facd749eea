"""The closed-form clause that is the emulator's mean function.

    P⁻⁴ = W⁻⁴ + V⁻⁴ + (z / Mp)⁴

W is the load at which the web folds or yields, helped by the flange where that spans between
stiffeners. V is the load at which the web yields in shear, and Mp / z the load at which the section
reaches its plastic moment. The form and its constants were chosen on finite-element runs, and on no
test. They only give the emulator its trend, and are no design rule.
"""

import numpy as np

from patchload.analysis.resistance_model.geometry import MAX_BEARING_OVER_PANEL, BeamGeometry
from patchload.formulas.specimens import Array

_FOLD_INTERIOR, _FOLD_END, _FOLD_OPPOSITE = 0.95, 0.32, 0.89
_FOLD_BEARING, _FOLD_FIXED_BEARING = 0.75, 0.5
_FLANGE_SPREAD = 1.26
_FLANGE_SPAN, _BEARING_NEAR_STIFFENERS = 11.0, 0.6
_SHEAR_STRESS_OVER_YIELD = 0.62


def _combine_limits(*loads: Array) -> Array:
    """Return a smooth minimum of ``loads``, which may be infinite: (Σ load⁻⁴)^(−1/4)."""
    return np.asarray(sum(load**-4 for load in loads) ** -0.25)


def _compute_local_resistance(beams: BeamGeometry) -> Array:
    """Return the load in N at which the web folds or yields under the bearing; shape (n,)."""
    is_end, is_opposite = beams.has_load_case("end"), beams.has_load_case("opposite")
    # A long overhang makes an end as strong as an interior load, and no stronger.
    end = np.minimum(_FOLD_END + _FOLD_BEARING * beams.overhang / beams.depth, _FOLD_INTERIOR)
    base = np.select([is_end, is_opposite], [end, _FOLD_OPPOSITE], _FOLD_INTERIOR)
    bearing = (_FOLD_BEARING + _FOLD_FIXED_BEARING * beams.fixed_bearing) * beams.lb / beams.depth
    plate = beams.tw**2 * np.sqrt(beams.modulus * beams.fyw) * (beams.tf / beams.tw) ** 0.25

    hinge = beams.tf * np.sqrt(beams.bf * beams.fyf / (beams.tw * beams.fyw))
    spread = beams.tf + beams.r + _FLANGE_SPREAD * hinge
    outer_spread = np.where(is_end, np.minimum(beams.overhang, spread), spread)
    yielding = beams.fyw * beams.tw * (beams.lb + spread + outer_spread)
    return _combine_limits((base + bearing) * plate, yielding)


def _compute_loaded_share(beams: BeamGeometry) -> Array:
    """Return the bearing length over the panel length, or 0 at an end; shape (n,)."""
    share = np.minimum(beams.lb * beams.depth_over_panel / beams.hw, MAX_BEARING_OVER_PANEL)
    return np.where(beams.has_load_case("end"), 0.0, share)


def compute_flange_ratio(beams: BeamGeometry) -> Array:
    """Return the load that the flange carries between stiffeners, over the web's local resistance.

    Args:
        beams: n beams.

    Returns:
        The ratio, which is 0 at an end, with the shape (n,).
    """
    loaded_share = _compute_loaded_share(beams)
    inverse_clear_span = loaded_share / (1 - loaded_share) / beams.lb
    flange = _FLANGE_SPAN * beams.bf * beams.tf**2 / 4 * beams.fyf * inverse_clear_span
    return flange / _compute_local_resistance(beams)


def compute_web_resistance(beams: BeamGeometry) -> Array:
    """Return the clause's resistance without a coexisting moment, (W⁻⁴ + V⁻⁴)^(−1/4).

    Args:
        beams: n beams.

    Returns:
        The resistance in N, with the shape (n,).
    """
    is_end = beams.has_load_case("end")
    loaded_share = _compute_loaded_share(beams)
    local = _compute_local_resistance(beams) * np.hypot(1, compute_flange_ratio(beams))
    local *= 1 + _BEARING_NEAR_STIFFENERS * loaded_share**2

    shear_planes = np.select([is_end, beams.has_load_case("interior")], [1.0, 2.0], np.inf)
    shear = shear_planes * _SHEAR_STRESS_OVER_YIELD * beams.fyw * beams.depth * beams.tw
    # An end reaction bends the beam too, and the runs can yield up to one depth from the bearing.
    end_arm = beams.depth + (1 - beams.fixed_bearing) * beams.lb / 2
    return _combine_limits(local, shear, np.where(is_end, beams.plastic_moment / end_arm, np.inf))


def compute_resistance(beams: BeamGeometry) -> Array:
    """Return the clause's resistance under the moment that the lever arm gives.

    Args:
        beams: n beams.

    Returns:
        The resistance in N, with the shape (n,).
    """
    return (compute_web_resistance(beams) ** -4 + (beams.z / beams.plastic_moment) ** 4) ** -0.25


def compute_lever_arm(beams: BeamGeometry, moment_ratio: Array | float) -> Array:
    """Return the lever arm at which the clause reaches its resistance with a given M/Mp.

    Args:
        beams: n beams. Their own lever arms are ignored.
        moment_ratio: M/Mp, from 0 to below 1; a scalar or the shape (n,).

    Returns:
        The lever arm in mm, with the shape (n,).
    """
    load = compute_web_resistance(beams) * (1 - moment_ratio**4) ** 0.25
    return np.asarray(moment_ratio * beams.plastic_moment / load)
