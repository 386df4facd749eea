"""A small welded girder that the tests of the finite-element model vary."""

import pandas as pd

from patchload.schema.derived_fields import derive_fields
from patchload.simulation.model import Imperfection, build_models

GIRDER = {
    "specimen_id": "G",
    "load_case": "interior",
    "fabrication": "welded",
    "web_depth_mm": 200,
    "web_thickness_mm": 10,
    "flange_width_mm": 100,
    "flange_thickness_mm": 12,
    "bearing_length_mm": 20,
    "web_yield_mpa": 300,
    "modulus_mpa": 200_000,
}


def build_girder(imperfection=None, **changes):
    """Return the model of the girder with some fields changed, or why it is not covered."""
    specimens = derive_fields(pd.DataFrame([GIRDER | changes]))
    return build_models(specimens, imperfection and Imperfection.parse(imperfection))[0]
