"""The table behind "Look up a beam": every standard section, grade, bearing and load case."""

import numpy as np
import pandas as pd

from patchload.analysis.resistance_model.estimation import estimate_resistance, find_nearest_tests
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.specimens import Specimens
from patchload.schema.derived_fields import derive_fields
from patchload.schema.fields import LOAD_CASES
from patchload.schema.sections import fill_from_sections, load_standard_sections
from patchload.schema.units import MM_PER_INCH, MPA_PER_KSI

_EUROPEAN_GRADES = {f"S{yield_mpa}": (yield_mpa, "MPa") for yield_mpa in (235, 275, 355, 460)}
GRADES: dict[str, dict[str, tuple[int, str]]] = {
    "AISC": {"A36": (36, "ksi"), "A992": (50, "ksi"), "A913-65": (65, "ksi")},
    "European": _EUROPEAN_GRADES,
    "British": _EUROPEAN_GRADES,
    "Australian": {"300": (300, "MPa"), "350": (350, "MPa")},
}
"""The nominal yield stress of each grade and its unit, by the origin of the section."""
BEARINGS = {
    "si": ("mm", (25, 50, 75, 100, 150, 200, 250, 300)),
    "us": ("in", (1, 2, 3, 4, 6, 8, 10, 12)),
}
"""The unit and the lengths of the bearings, by the report's system of units."""
NEAREST_COLUMNS = [f"nearest_{rank}" for rank in range(5)]
_UNIT_SCALES = {"MPa": 1.0, "ksi": MPA_PER_KSI, "mm": 1.0, "in": MM_PER_INCH}
_SECTION_FIELDS = [
    "depth_mm",
    "web_thickness_mm",
    "flange_width_mm",
    "flange_thickness_mm",
    "root_radius_mm",
    "fillet_distance_mm",
]


def build_lookup_beams(units: str) -> pd.DataFrame:
    """List the beams of the lookup, completed as ``patchload estimate --set`` completes one.

    Args:
        units: "si" or "us", which selects the bearing lengths.

    Returns:
        A specimen table in mm and MPa, with the further columns ``grade`` and ``bearing``.
    """
    catalogue = load_standard_sections()
    sections, _ = fill_from_sections(derive_fields(pd.DataFrame({"section": catalogue.index})))
    sections = sections[["section", "fabrication", *_SECTION_FIELDS]]
    grades = pd.DataFrame(
        [
            (origin, grade, value * _UNIT_SCALES[unit])
            for origin, origin_grades in GRADES.items()
            for grade, (value, unit) in origin_grades.items()
        ],
        columns=["origin", "grade", "web_yield_mpa"],
    )
    unit, lengths = BEARINGS[units]
    bearings = pd.DataFrame(
        {
            "bearing": map(str, lengths),
            "bearing_length_mm": np.multiply(lengths, _UNIT_SCALES[unit]),
        }
    )
    beams = sections.assign(origin=catalogue.family.str.split().str[0].to_numpy()).merge(grades)
    beams = beams.merge(bearings, "cross").merge(pd.DataFrame({"load_case": LOAD_CASES}), "cross")
    return derive_fields(beams.drop(columns=["origin", "grade", "bearing"])).assign(
        grade=beams.grade, bearing=beams.bearing
    )


def build_lookup_table(model: ResistanceModel, beams: pd.DataFrame) -> pd.DataFrame:
    """Evaluate the resistance model and the design codes on each beam.

    Args:
        model: The study's resistance model.
        beams: The result of ``build_lookup_beams``.

    Returns:
        One row per beam, in kN: its ``section``, ``grade``, ``bearing`` and ``load_case``; the
        columns of ``estimate_resistance``; ``<code>_kn`` and ``<code>_limit_state``, which are the
        design resistance and the limit state that governs; and ``NEAREST_COLUMNS``, which are row
        numbers in ``model.tests`` or -1.
    """
    estimates = estimate_resistance(model, beams).drop(columns="specimen_id")
    table = beams[["section", "grade", "bearing", "load_case"]].join(estimates)
    s = Specimens.from_frame(beams)
    for code_id, code in get_design_codes().items():
        resistance = code.compute_design_resistance(s)
        table[f"{code_id}_kn"], table[f"{code_id}_limit_state"] = (
            resistance.kn,
            resistance.limit_state,
        )
    table[NEAREST_COLUMNS] = find_nearest_tests(model, beams, len(NEAREST_COLUMNS))
    return table
