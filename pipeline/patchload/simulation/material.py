"""Stress–strain curves of steel, in the form that CalculiX takes. Stresses are in MPa."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from patchload.formulas.specimens import Array
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list

POISSON_RATIO = 0.3
PROOF_STRAIN = 0.002

_MAX_SHARED_YIELD_RATIO = 1.2
"""Specimens may share one coupon if their yield stresses differ by at most this factor."""
_SAMPLED_PLASTIC_STRAINS = np.concatenate(
    [np.geomspace(1e-4, 0.005, 10)[:-1], np.geomspace(0.005, 1, 40)]
)
"""A coupon's curve is resampled at these strains, which drops the noise of a dense record."""


@dataclass(frozen=True)
class Steel:
    """An isotropically hardening von Mises material."""

    yield_mpa: float
    """The yield stress, or the 0.2% proof stress."""
    curve: tuple[tuple[float, float], ...]
    """Points of true stress in MPa and logarithmic plastic strain. The first has zero strain."""


@dataclass(frozen=True, eq=False)
class Coupon:
    """A tensile test up to its highest stress, in engineering values; shapes (points,)."""

    strain: Array
    stress_mpa: Array


type CouponPair = tuple[Coupon, Coupon | None]
"""The web's coupon, and the flanges' if they have their own."""


def assign_coupons(curves: pd.DataFrame, specimens: pd.DataFrame) -> list[CouponPair]:
    """Return each specimen's coupons: those with its id, or else those with no id.

    Args:
        curves: The table of ``read_coupon_curves``.
        specimens: A table with every field.
    """
    coupons = {
        key: Coupon(curve.strain.to_numpy(float), curve.stress_mpa.to_numpy(float))
        for key, curve in curves.groupby(["specimen_id", "part"])
    }
    ids = specimens.specimen_id
    if unknown := sorted(set(curves.specimen_id) - {"", *ids}):
        raise InputError(f"--material: the table has no specimen {format_list(unknown, 'or', 5)}.")
    webs = [coupons.get((name, "web"), coupons.get(("", "web"))) for name in ids]
    if missing := [name for name, web in zip(ids, webs, strict=True) if web is None]:
        raise InputError(f"--material: there is no web curve for {format_list(missing, most=5)}.")
    shared = specimens.web_yield_mpa[[(name, "web") not in coupons for name in ids]]
    if shared.max() > _MAX_SHARED_YIELD_RATIO * shared.min():
        raise InputError(
            f"--material: one curve cannot stand for webs with yield stresses from "
            f"{shared.min():.0f} to {shared.max():.0f} MPa. Give each specimen its own curve, with "
            "a column specimen_id."
        )
    return [
        (web, coupons.get((name, "flange"), coupons.get(("", "flange"))))
        for name, web in zip(ids, webs, strict=True)
        if web
    ]


def estimate_ultimate_stress(yield_mpa: float) -> float:
    """Estimate the tensile strength of carbon steel in MPa from its yield stress in MPa.

    The line 0.83 fy + 204 MPa is Fukumoto's regression (recalled). It gives 499 MPa at a yield
    stress of 355 MPa and 777 MPa at 690 MPa. The result is at least 1.05 fy.
    """
    return max(0.83 * yield_mpa + 204, 1.05 * yield_mpa)


def build_carbon_steel(yield_mpa: float, ultimate_mpa: float, modulus_mpa: float) -> Steel:
    """Build the quad-linear curve of hot-rolled steel by Yun and Gardner (seen second-hand).

    The curve is elastic up to the yield stress, has a yield plateau, and then hardens along two
    straight lines up to the tensile strength.

    Args:
        yield_mpa: Yield stress fy.
        ultimate_mpa: Tensile strength fu, at least fy.
        modulus_mpa: Elastic modulus.
    """
    ratio = yield_mpa / ultimate_mpa
    hardening_strain = min(max(0.1 * ratio - 0.055, 0.015), 0.03)
    ultimate_strain = max(0.6 * (1 - ratio), 0.06)
    knee_strain = hardening_strain + 0.25 * (ultimate_strain - hardening_strain)
    knee_mpa = yield_mpa + (ultimate_mpa - yield_mpa) * 0.25 / 0.4
    stress, plastic_strain = _convert_to_true_values(
        np.array([hardening_strain, knee_strain, ultimate_strain]),
        np.array([yield_mpa, knee_mpa, ultimate_mpa]),
        modulus_mpa,
    )
    return Steel(yield_mpa, ((yield_mpa, 0.0), *zip(stress, plastic_strain, strict=True)))


def build_coupon_steel(coupon: Coupon, modulus_mpa: float, scale: float = 1.0) -> Steel:
    """Build a material that follows a measured curve.

    An upper yield point is removed, so that the stress never falls. Plastic flow starts at the
    0.005% proof stress.

    Args:
        coupon: The measured curve.
        modulus_mpa: Elastic modulus, which separates the elastic from the plastic strain.
        scale: Multiplies the stress at every plastic strain.
    """
    lower_envelope = np.minimum.accumulate(coupon.stress_mpa[::-1])[::-1]
    stress, plastic_strain = _convert_to_true_values(coupon.strain, lower_envelope, modulus_mpa)
    # Noise in the elastic range must not count as plastic flow.
    plastic_strain = np.minimum.accumulate(plastic_strain[::-1])[::-1]
    last = plastic_strain[-1]
    strains = np.append(_SAMPLED_PLASTIC_STRAINS[0.99 * last > _SAMPLED_PLASTIC_STRAINS], last)
    proof_mpa = scale * np.interp(PROOF_STRAIN, plastic_strain, lower_envelope)
    # A record may start with slack, which is no yielding either.
    stresses = np.maximum(
        scale * np.interp([5e-5, *strains], plastic_strain, stress), proof_mpa / 3
    )
    return Steel(float(proof_mpa), tuple(zip(stresses, [0.0, *strains], strict=True)))


def _convert_to_true_values(
    strain: Array, stress_mpa: Array, modulus_mpa: float
) -> tuple[Array, Array]:
    """Convert engineering strain and stress to true stress and logarithmic plastic strain."""
    true_stress = stress_mpa * (1 + strain)
    return true_stress, np.log1p(strain) - true_stress / modulus_mpa
