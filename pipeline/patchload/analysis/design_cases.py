"""The design cases: standard sections in the usual grades, on the usual bearings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from patchload.analysis.ratio_statistics import BeamSettings
from patchload.formulas.specimens import Mask, Specimens
from patchload.schema.derived_fields import derive_fields
from patchload.schema.sections import load_standard_sections
from patchload.utils.errors import InputError

CASE_COLUMNS = ["section", "family", "web_yield_mpa", "bearing_length_mm"]
"""The columns that tell one case from another."""
_TOLERANCE = 1e-6
"""Relative, so that a case equal to a test in other units is within the tested range."""


@dataclass(frozen=True)
class Situation:
    """The position of the force on a simply supported beam."""

    id: str
    name: str
    phrase: str
    """The situation as the opening of a sentence."""
    load_case: str
    lever_arm_over_span: float = 0.0


SITUATIONS = {
    situation.id: situation
    for situation in (
        Situation(
            "interior", "Interior, no moment", "Under an interior load with no moment", "interior"
        ),
        Situation("midspan", "Interior, at midspan", "Under a load at midspan", "interior", 0.25),
        Situation("end", "End reaction", "At an end reaction", "end"),
        Situation("opposite", "Opposite loads", "Between opposite loads", "opposite"),
    )
}


def build_design_cases(settings: BeamSettings) -> pd.DataFrame:
    """Combine each standard section with each usual grade and each bearing up to its depth.

    Args:
        settings: The grades in MPa, the bearings in mm, and the span over depth.

    Returns:
        A completed specimen table of simply supported rolled beams, with no load case yet.
    """
    sections = load_standard_sections().rename_axis("section").reset_index()
    sections["origin"] = sections.family.str.split().str[0].str.lower()
    grades = pd.DataFrame(
        [
            (origin, float(grade))
            for origin, usual_grades in settings.grades_mpa.model_dump().items()
            for grade in sorted(set(usual_grades))
        ],
        columns=["origin", "web_yield_mpa"],
    )
    bearings = pd.DataFrame({"bearing_length_mm": sorted(set(settings.bearings_mm))}, dtype=float)
    cases = sections.merge(grades, on="origin").merge(bearings, how="cross")
    cases = cases[cases.bearing_length_mm <= cases.depth_mm].reset_index(drop=True)
    if cases.empty:
        raise InputError(
            "params.yaml, comparison.beams.bearings_mm: every bearing is longer than the deepest "
            "section. Add a shorter one, such as 100."
        )
    span_mm = settings.span_over_depth * cases.depth_mm
    cases = derive_fields(
        cases.assign(
            fabrication="rolled",
            root_yield_mpa=cases.web_yield_mpa,
            span_mm=span_mm,
            panel_length_mm=span_mm,
        )
    )
    return cases.assign(root_radius_mm=cases.fillet_distance_mm - cases.flange_thickness_mm)


def build_situation_table(cases: pd.DataFrame, situation: Situation) -> pd.DataFrame:
    """Load the standard beams ``cases`` in one situation, as a completed specimen table.

    An end bearing is flush with the end of the beam. Every other load is central.
    """
    is_end = situation.load_case == "end"
    return cases.assign(
        situation=situation.id,
        load_case=situation.load_case,
        end_distance_mm=(cases.bearing_length_mm if is_end else cases.span_mm) / 2,
        lever_arm_mm=situation.lever_arm_over_span * cases.span_mm,
    )


def build_load_case_table(cases: pd.DataFrame, load_case: str) -> pd.DataFrame:
    """Stack the standard beams ``cases`` in each situation of ``load_case``."""
    situations = [each for each in SITUATIONS.values() if each.load_case == load_case]
    return pd.concat([build_situation_table(cases, each) for each in situations], ignore_index=True)


def apply_situation(cases: pd.DataFrame, situation: Situation) -> Specimens:
    """Return the formula inputs of the standard beams ``cases`` in one situation."""
    return Specimens.from_frame(build_situation_table(cases, situation))


def find_untested_cases(cases: pd.DataFrame, tests: pd.DataFrame) -> Mask:
    """Find the cases whose hw/tw, tf/tw, lb/hw or web thickness is beyond that of every test.

    The grade is not compared, since a nominal yield stress is no match for a measured one.

    Args:
        cases: The standard beams, n rows.
        tests: Tests of one load case. Only ordinary girders count; with none, all are untested.

    Returns:
        Boolean mask, shape (n,).
    """
    tested = _compute_proportions(tests[Specimens.from_frame(tests).is_ordinary])
    low, high = tested.min() * (1 - _TOLERANCE), tested.max() * (1 + _TOLERANCE)
    proportions = _compute_proportions(cases)
    return np.asarray(~(proportions.ge(low) & proportions.le(high)).all(axis=1))


def _compute_proportions(specimens: pd.DataFrame) -> pd.DataFrame:
    """Return the variables that define the tested range."""
    hw, tw = specimens.web_depth_mm, specimens.web_thickness_mm
    ratios = [hw / tw, specimens.flange_thickness_mm / tw, specimens.bearing_length_mm / hw]
    return pd.concat([*ratios, tw], axis=1, ignore_index=True)
