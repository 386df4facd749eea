"""Derive the fields that follow from others, and declare the rules that tie fields together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.schema.fields import FIELDS, NUMERIC, TEXT

type Array = NDArray[np.float64]


def derive_fields(frame: pd.DataFrame) -> pd.DataFrame:
    """Return ``frame`` with every field, followed by its other columns.

    Blanks that follow from other fields are filled, and listed in ``assumed`` if they rest on an
    assumption. Other blank numbers are NaN and blank text is "". The function is idempotent.
    """
    blank_text = pd.array([""], dtype="str").repeat(len(frame))
    texts = {
        name: frame[name].astype("str").array.fillna("") if name in frame else blank_text
        for name in TEXT
    }
    numbers = {
        name: frame[name].to_numpy(float, na_value=np.nan)
        if name in frame
        else np.full(len(frame), np.nan)
        for name in NUMERIC
    }

    def fill_text(name: str, default: Any) -> None:
        texts[name] = pd.Series(texts[name]).mask(texts[name] == "", default).array

    def assume(name: str, values: Array | float, applies: Any = True) -> None:
        is_filled = np.isnan(numbers[name]) & ~np.isnan(values) & applies
        if is_filled.any():
            numbers[name] = np.where(is_filled, values, numbers[name])
            texts["assumed"] = _append_name(pd.Series(texts["assumed"]), name, is_filled).array

    fill_text("evidence", "test")
    fill_text("material", "carbon")
    fill_text("programme", pd.Series(texts["campaign"]))
    fill_text("laboratory", pd.Series(texts["programme"]))
    numbers["load_angle_deg"] = _fill_blanks(numbers["load_angle_deg"], 0.0)
    _derive_depths(numbers)
    assume("fillet_distance_mm", numbers["flange_thickness_mm"], texts["fabrication"] == "welded")
    _derive_depths(numbers)
    assume("flange_yield_mpa", numbers["web_yield_mpa"])
    has_no_moment, load_cases = np.isnan(numbers["moment_knm"]), texts["load_case"]
    assume("lever_arm_mm", numbers["span_mm"] / 4, has_no_moment & (load_cases == "interior"))
    assume("lever_arm_mm", 0.0, has_no_moment & load_cases.isin(["end", "opposite"]))
    columns = numbers | texts
    fields = pd.DataFrame({name: columns[name] for name in FIELDS}, index=frame.index)
    others = [name for name in frame.columns if name not in FIELDS]
    return pd.concat([fields, frame[others]], axis=1) if others else fields


def fill_assumed(frame: pd.DataFrame, field: str, values: pd.Series) -> None:
    """Fill the blanks of ``field`` from ``values``, in place, and list the field as assumed."""
    if field not in frame:
        frame[field] = np.nan
    is_filled = frame[field].isna() & values.notna()
    frame[field] = frame[field].mask(is_filled, values)
    mark_assumed(frame, field, is_filled)


def mark_assumed(frame: pd.DataFrame, field: str, rows: pd.Series) -> None:
    """Add ``field`` to the ``assumed`` list of the rows in the mask ``rows``, in place."""
    frame["assumed"] = _append_name(_get_text_column(frame, "assumed"), field, rows)


def get_user_variables(frame: pd.DataFrame) -> dict[str, str]:
    """Return the unit of each user-defined variable in ``frame``, such as ``{"w0": "mm"}``."""
    listings = _get_text_column(frame, "variables").unique()
    entries = (entry for listing in listings for entry in listing.split(";"))
    units = dict(entry.split(":", 1) for entry in entries if entry)
    return {name: unit for name, unit in units.items() if name in frame}


def _derive_depths(numbers: dict[str, Array]) -> None:
    """Apply d = hw + 2 tf = hf + 2 k and k = tf + r. These are identities, not assumptions."""
    hw, hf = numbers["web_depth_mm"], numbers["flat_web_depth_mm"]
    tf = numbers["flange_thickness_mm"]
    k = _fill_blanks(numbers["fillet_distance_mm"], tf + numbers["root_radius_mm"])
    d = _fill_blanks(_fill_blanks(numbers["depth_mm"], hw + 2 * tf), hf + 2 * k)
    numbers["depth_mm"] = d
    numbers["web_depth_mm"] = _fill_blanks(hw, d - 2 * tf)
    numbers["flange_thickness_mm"] = _fill_blanks(tf, (d - hw) / 2)
    numbers["flat_web_depth_mm"] = _fill_blanks(hf, d - 2 * k)
    numbers["fillet_distance_mm"] = _fill_blanks(k, (d - hf) / 2)


def _fill_blanks(values: Array, defaults: Array | float) -> Array:
    return np.where(np.isnan(values), defaults, values)


def _append_name(listings: pd.Series, name: str, mask: Any) -> pd.Series:
    """Return the ';'-separated ``listings``, with ``name`` appended where ``mask`` is True."""
    return listings.mask(mask, (listings + f";{name}").str.lstrip(";")) if mask.any() else listings


def _get_text_column(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame:
        return pd.Series("", index=frame.index, dtype="str")
    return frame[name].astype("str").fillna("")


@dataclass(frozen=True)
class ValidationRule:
    """A quantity of a completed specimen table that must stay in a range. NaN passes."""

    name: str
    field: str
    """The field that a failure is reported against."""
    quantity: Callable[[pd.DataFrame], pd.Series]
    cause: str
    """Completes the sentence "<value> ..."."""
    low: float | None = None
    high: float | None = None
    severity: Literal["error", "warning"] = "error"


VALIDATION_RULES = (
    ValidationRule(
        "web_narrower_than_flange",
        "web_thickness_mm",
        lambda s: s.web_thickness_mm / s.flange_width_mm,
        "is thicker than the flange is wide",
        high=1,
    ),
    ValidationRule(
        "web_slenderness",
        "web_thickness_mm",
        lambda s: s.web_depth_mm / s.web_thickness_mm,
        "gives a web depth over thickness outside 2 to 1500",
        low=2,
        high=1500,
    ),
    ValidationRule(
        "flange_is_a_plate",
        "flange_thickness_mm",
        lambda s: s.flange_thickness_mm / s.flange_width_mm,
        "is more than the flange's width",
        high=1,
    ),
    ValidationRule(
        "clear_depth_adds_up",
        "web_depth_mm",
        lambda s: (s.web_depth_mm + 2 * s.flange_thickness_mm) / s.depth_mm,
        "plus two flanges differs from the overall depth by more than 2%",
        low=0.98,
        high=1.02,
    ),
    ValidationRule(
        "flat_depth_adds_up",
        "flat_web_depth_mm",
        lambda s: (s.flat_web_depth_mm + 2 * s.fillet_distance_mm) / s.depth_mm,
        "plus twice k differs from the overall depth by more than 2%",
        low=0.98,
        high=1.02,
    ),
    ValidationRule(
        "fillet_beyond_flange",
        "fillet_distance_mm",
        lambda s: s.fillet_distance_mm / s.flange_thickness_mm,
        "is less than the flange thickness, but k is measured from the flange's outer face",
        low=0.99,
    ),
    ValidationRule(
        "bearing_within_panel",
        "bearing_length_mm",
        lambda s: s.bearing_length_mm / s.panel_length_mm,
        "is longer than the panel",
        high=1.001,
    ),
    ValidationRule(
        "bearing_within_span",
        "bearing_length_mm",
        lambda s: s.bearing_length_mm / s.span_mm,
        "is longer than the span",
        high=1.001,
    ),
    ValidationRule(
        "bearing_on_the_member",
        "end_distance_mm",
        lambda s: s.end_distance_mm - 0.499 * s.bearing_length_mm,
        "is less than half the bearing length, but it is measured to the bearing's centre",
        low=0,
    ),
    ValidationRule(
        "stiffener_within_web",
        "stiffener_position_mm",
        lambda s: (s.stiffener_position_mm + s.stiffener_thickness_mm.fillna(0)) / s.web_depth_mm,
        "puts the stiffener outside the web, but it is measured from the loaded flange",
        high=1,
    ),
    ValidationRule(
        "stiffener_has_a_position",
        "stiffener_thickness_mm",
        lambda s: s.stiffener_thickness_mm.where(s.stiffener_position_mm.isna()),
        "is that of a longitudinal stiffener, whose position b1 is blank. Give b1 or, for a "
        "transverse stiffener, leave this column out",
        high=0,
    ),
    ValidationRule(
        "load_on_the_flange",
        "load_eccentricity_mm",
        lambda s: s.load_eccentricity_mm / s.flange_width_mm,
        "is more than half the flange's width, but it is measured from the web's mid-plane",
        high=0.5,
    ),
    ValidationRule(
        "stiffener_is_a_plate",
        "stiffener_thickness_mm",
        lambda s: s.stiffener_thickness_mm / s.stiffener_width_mm,
        "is more than the stiffener's width. Are its width and thickness swapped?",
        high=1,
        severity="warning",
    ),
    ValidationRule(
        "rolled_web_thinner_than_flange",
        "web_thickness_mm",
        lambda s: s.web_thickness_mm / s.flange_thickness_mm,
        "is thicker than the flange. Are the web and flange thicknesses swapped?",
        high=1.1,
        severity="warning",
    ),
    ValidationRule(
        "load_near_web_strength",
        "failure_load_kn",
        lambda s: 1e3 * s.failure_load_kn / (s.web_thickness_mm**2 * s.web_yield_mpa),
        "is outside 2 to 500 times tw² fyw. Is the unit right?",
        low=2,
        high=500,
        severity="warning",
    ),
)
