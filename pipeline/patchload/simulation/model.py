"""The modelling rules: which specimens are covered, and how much of each beam is analysed.

Lengths are in mm and stresses in MPa. x runs along the beam from the centre of the bearing.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from patchload.formulas.formula import resolve_field_names
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.units import MM_PER_INCH
from patchload.simulation.material import (
    CouponPair,
    Steel,
    build_carbon_steel,
    build_coupon_steel,
    estimate_ultimate_stress,
)
from patchload.utils.errors import InputError

DEFAULT_BOW_OVER_DEPTH = 1 / 200
"""The local imperfection of a panel in EN 1993-1-5:2006, Table C.2 (recalled)."""
MIN_BOW_OVER_DEPTH = 1 / 5000
"""A smaller measured bow is raised to this, since a flat web would not start to buckle."""
DEFAULT_MODULUS_MPA = 205_000.0
REACH_OVER_DEPTH = {"interior": 2.0, "end": 1.5, "opposite": 2.0}
"""How far the model runs beyond the bearing, unless a stiffener or a support comes first."""
FOLD_DEPTH_OVER_THICKNESS = 25
"""The depth of the fold that Roberts and Rockey observed in tests, as Elgaaly (1983) reports."""
INDENTATION_LIMIT = 0.03
"""The local part of the deformation limit, over hw."""
YIELD_DEFLECTION_LIMIT = 3
"""The bending part of the deformation limit, over the deflection at which the flanges yield."""

_DIMENSIONS = resolve_field_names("d tw bf tf lb fyw")
_STIFFENER_FIELDS = ("stiffener_position_mm", "stiffener_width_mm", "stiffener_thickness_mm")
_NUMBER = r"(\d+\.?\d*|\.\d+)"


@dataclass(frozen=True)
class Imperfection:
    """The amplitude of the web's initial bow: a multiple of ``hw``, ``tw``, ``mm`` or ``in``."""

    multiple: float
    reference: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """Parse an amplitude such as ``hw/200``, ``0.13*tw``, ``2 mm`` or ``0.1 in``."""
        compact = "".join(str(text).lower().split())
        multiple, reference = 0.0, "mm"
        if (match := re.fullmatch(rf"(hw|tw)/{_NUMBER}", compact)) and float(match[2]):
            multiple, reference = 1 / float(match[2]), match[1]
        elif match := re.fullmatch(rf"{_NUMBER}\*?(hw|tw|mm|in)", compact):
            multiple, reference = float(match[1]), match[2]
        elif match := re.fullmatch(rf"(hw|tw)\*{_NUMBER}", compact):
            multiple, reference = float(match[2]), match[1]
        if multiple == 0:
            raise InputError(
                f"The imperfection {text!r} is not an amplitude above zero. "
                "Write it like hw/200, 0.13*tw or '2 mm'."
            )
        return cls(multiple, reference)

    def compute_amplitude(self, hw: float, tw: float) -> float:
        """Return the amplitude in mm for a web of depth ``hw`` and thickness ``tw`` in mm."""
        return self.multiple * {"hw": hw, "tw": tw, "mm": 1.0, "in": MM_PER_INCH}[self.reference]


def compute_training_bow(hw: Array | pd.Series, tw: Array | pd.Series) -> Array:
    """Return the bow in mm of the runs that train the resistance model.

    The rule is min(hw/200, hw²/(25,000 tw)). For rolled beams it lies between Germanou's measured
    median of hw/1425 and Witte's 0.13 tw. From hw/tw = 125 it equals the default.

    Args:
        hw: Clear web depths in mm; shape (n,).
        tw: Web thicknesses in mm; shape (n,).
    """
    return np.asarray(hw * np.minimum(DEFAULT_BOW_OVER_DEPTH, hw / tw / 25_000))


@dataclass(frozen=True)
class Stiffener:
    """A flat longitudinal stiffener on one side of the web, made of the web's steel."""

    position: float
    """The clear distance from the loaded flange."""
    width: float
    thickness: float


@dataclass(frozen=True)
class BeamModel:
    """The part of a specimen that is analysed. It holds no name and no outcome."""

    load_case: str
    can_twist: bool
    """Whether the loaded flange can rotate about the beam's axis, with its bearing."""
    can_sway: bool
    """Whether the far flange can move sideways at the load."""
    can_rock: bool
    """Whether the bearing can rotate in the plane of the web."""
    d: float
    tw: float
    bf: float
    tf: float
    r: float
    """The root radius; zero without fillets."""
    lb: float
    web_steel: Steel
    flange_steel: Steel
    modulus: float
    bow: float
    stiffener: Stiffener | None
    panel_length: float
    """The spacing of the transverse stiffeners; infinite if there are none."""
    free_end: float | None
    """From the centre of the bearing back to the beam's end. None: symmetric about that centre."""
    length: float
    """From the centre of the bearing to the cut."""
    lever: float
    """From the cut on to the support of an interior load, which sets the coexisting moment."""

    @property
    def hw(self) -> float:
        """The clear depth between the flanges."""
        return self.d - 2 * self.tf

    @property
    def fyw(self) -> float:
        """The web's yield stress."""
        return self.web_steel.yield_mpa

    @property
    def fyf(self) -> float:
        """The flanges' yield stress."""
        return self.flange_steel.yield_mpa

    @property
    def load_share(self) -> float:
        """The part of the bearing's force that the model carries."""
        return 0.5 if self.free_end is None else 1.0

    @property
    def fold_depth(self) -> float:
        """From the loaded flange to the crest of the bow, where the web is expected to fold."""
        if self.load_case == "opposite":
            return self.hw / 2
        stocky = min(self.hw / 3, self.stiffener.position / 2 if self.stiffener else math.inf)
        return min(stocky, FOLD_DEPTH_OVER_THICKNESS * self.tw)

    @property
    def hinge_distance(self) -> float:
        """From the bearing's edge to the flange's outer hinge, by ly of EN 1993-1-5:2006, 6.5."""
        m1, m2 = self.fyf * self.bf / (self.fyw * self.tw), 0.02 * (self.hw / self.tf) ** 2
        return self.tf * (1 + math.sqrt(m1 + m2))

    @property
    def is_narrow_panel(self) -> bool:
        """Whether the flange's hinges reach the stiffeners, so that the load can rise again."""
        return self.free_end is None and self.lb + 2 * self.hinge_distance > self.panel_length

    @property
    def deformation_limit(self) -> float:
        """The travel of the bearing at which a run ends if its load has not peaked."""
        indentation, arm = INDENTATION_LIMIT * self.hw, self.length + self.lever
        if self.load_case == "opposite" or arm <= 0:
            return indentation
        curvature = 2 * self.fyf / (self.modulus * self.d)
        deflection = curvature * (arm**3 - max(self.lever, 0) ** 3) / (3 * arm)
        return indentation + YIELD_DEFLECTION_LIMIT * deflection


def build_models(
    specimens: pd.DataFrame,
    imperfection: Imperfection | None = None,
    coupons: Sequence[CouponPair | None] | None = None,
) -> list[BeamModel | str]:
    """Return the model of each specimen, or the reason why it is not covered.

    Args:
        specimens: A table with every field, as ``derive_fields`` returns it.
        imperfection: The bow of every row. Default: its measured bow, or else hw/200.
        coupons: For each row, the measured curves that replace the default carbon steel.
    """
    inputs = Specimens.from_frame(specimens)
    rows = specimens.assign(lever_arm_mm=inputs.lever_arm_mm, to_end_mm=inputs.centre_to_end_mm)
    return [
        _find_unsupported_features(row, pair is not None) or _build_model(row, imperfection, pair)
        for row, pair in zip(rows.itertuples(), coupons or [None] * len(rows), strict=True)
    ]


def _find_unsupported_features(row: Any, has_coupons: bool) -> str:
    """List the specimen's features that the model lacks, and the missing fields that it needs."""
    is_stiffened = any(pd.notna(getattr(row, field)) for field in _STIFFENER_FIELDS)
    is_opposite = row.load_case == "opposite"
    features = {
        "inclined load": row.load_angle_deg > 0,
        "eccentric load": row.load_eccentricity_mm > 0,
        "spreader plate": pd.notna([row.spreader_length_mm, row.spreader_thickness_mm]).any(),
        "longitudinal stiffener between opposite loads": is_stiffened and is_opposite,
        "moment between opposite loads": is_opposite and row.lever_arm_mm > 0,
        "moment without a load or lever arm": row.moment_knm > 0 and pd.isna(row.lever_arm_mm),
        "stainless steel without --material": row.material == "stainless" and not has_coupons,
    }
    required = [
        *_DIMENSIONS,
        *(["fillet_distance_mm"] if row.fabrication == "rolled" else []),
        *(_STIFFENER_FIELDS if is_stiffened else []),
    ]
    reasons = [feature for feature, is_present in features.items() if is_present]
    reasons += [f"missing {field}" for field in required if pd.isna(getattr(row, field))]
    return ", ".join(reasons)


def _build_model(
    row: Any, imperfection: Imperfection | None, coupons: CouponPair | None
) -> BeamModel | str:
    """Build the model of a specimen, or return the reason why its geometry is not covered."""
    d, tw, tf = row.depth_mm, row.web_thickness_mm, row.flange_thickness_mm
    hw, radius = d - 2 * tf, row.fillet_distance_mm - tf
    # Welds are left out, and so is a fillet too small to stiffen the web.
    r = radius if row.fabrication != "welded" and radius > tw / 2 else 0.0
    if row.flange_width_mm <= tw + 1.5 * r or hw - 2 * r <= tw:
        return "the web and its fillets leave no I-section"
    bow = _choose_bow(row, imperfection, hw)
    if bow > hw / 10:
        return "imperfection above hw/10"
    stiffener = None
    if pd.notna(row.stiffener_position_mm):
        stiffener = Stiffener(*(getattr(row, field) for field in _STIFFENER_FIELDS))
        if min(stiffener.position, hw - stiffener.position - stiffener.thickness) < r + 2 * tw:
            return "the longitudinal stiffener touches a flange"
    lb = max(row.bearing_length_mm, tw)  # a knife edge beds in
    to_end = max(row.to_end_mm, lb / 2)
    is_interior = row.load_case == "interior"
    can_sway = row.restraint == "free" or (is_interior and row.restraint != "held")
    free_end, length = _compute_extent(row, lb, to_end, can_sway)
    if is_interior and to_end < min(length, lb / 2 + d):
        return "interior load within one depth of the end"
    # The cut is rigid, and would carry a load that spreads to it at 1 in 2.5.
    if length < min(lb / 2 + 2.5 * (tf + r), lb / 2 + d) or length < hw / 4:
        return "the bearing is too near a stiffener or a support"
    modulus = DEFAULT_MODULUS_MPA if pd.isna(row.modulus_mpa) else row.modulus_mpa
    web_steel, flange_steel = _build_steels(row, modulus, coupons)
    is_bent = is_interior and pd.notna(row.lever_arm_mm)
    default_rotation = "free" if row.load_case == "end" else "fixed"
    return BeamModel(
        load_case=row.load_case,
        can_twist=row.restraint == "free",
        can_sway=can_sway,
        can_rock=free_end is not None and (row.bearing_rotation or default_rotation) == "free",
        d=d,
        tw=tw,
        bf=row.flange_width_mm,
        tf=tf,
        r=r,
        lb=lb,
        web_steel=web_steel,
        flange_steel=flange_steel,
        modulus=modulus,
        bow=bow,
        stiffener=stiffener,
        panel_length=math.inf if pd.isna(row.panel_length_mm) else row.panel_length_mm,
        free_end=free_end,
        length=length,
        lever=round(2 * row.lever_arm_mm - length, 1) if is_bent else 0.0,
    )


def _choose_bow(row: Any, imperfection: Imperfection | None, hw: float) -> float:
    """Return the bow in mm: the one requested, else the measured one, else the default."""
    if imperfection:
        return imperfection.compute_amplitude(hw, row.web_thickness_mm)
    if pd.isna(row.web_eccentricity_mm):
        return DEFAULT_BOW_OVER_DEPTH * hw
    return float(max(row.web_eccentricity_mm, MIN_BOW_OVER_DEPTH * hw))


def _build_steels(row: Any, modulus: float, coupons: CouponPair | None) -> tuple[Steel, Steel]:
    """Return the steels of the web and the flanges.

    Without its own coupon, the flange takes the web's curve times fyf/fyw. Without any coupon, a
    rolled flange takes the web's ratio fu/fy, and a welded flange the estimate for its own fy.
    """
    fyw, fyf = row.web_yield_mpa, row.flange_yield_mpa
    if coupons:
        web, flange = coupons
        flange_steel = build_coupon_steel(flange or web, modulus, 1.0 if flange else fyf / fyw)
        return build_coupon_steel(web, modulus), flange_steel
    web_ultimate, flange_ultimate = estimate_ultimate_stress(fyw), estimate_ultimate_stress(fyf)
    if pd.notna(row.web_ultimate_mpa):
        web_ultimate = max(row.web_ultimate_mpa, fyw)
        if row.fabrication != "welded":
            flange_ultimate = web_ultimate * fyf / fyw
    return (
        build_carbon_steel(fyw, web_ultimate, modulus),
        build_carbon_steel(fyf, flange_ultimate, modulus),
    )


def _compute_extent(
    row: Any, lb: float, to_end: float, can_sway: bool
) -> tuple[float | None, float]:
    """Return the distances in mm from the bearing's centre to the free end, if any, and the cut.

    An interior load on a flange that can sway is modelled up to the next stiffener or support,
    because that length sets the flange's lateral stiffness.
    """
    reach = lb / 2 + REACH_OVER_DEPTH[row.load_case] * row.depth_mm
    panel = math.inf if pd.isna(row.panel_length_mm) else row.panel_length_mm
    span = math.inf if pd.isna(row.span_mm) else row.span_mm
    if row.load_case == "end":
        return min(to_end, reach), min(reach, panel, span / 2)
    if row.load_case == "opposite":
        length = min(reach, panel / 2)
        return (to_end if to_end < length else None), length
    to_support = min(panel, span) / 2
    return None, to_support if can_sway and math.isfinite(to_support) else min(reach, to_support)
