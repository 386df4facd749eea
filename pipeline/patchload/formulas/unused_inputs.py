"""Find the inputs that a user gave and that have no effect on a prediction."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Specimens
from patchload.utils.formatting import format_list

_SPECIAL_PURPOSE_FIELDS = (
    "web_ultimate_mpa",
    "root_yield_mpa",
    "flange_stress_mpa",
    "web_eccentricity_mm",
    "spreader_length_mm",
    "spreader_thickness_mm",
    "spreader_yield_mpa",
    "spreader_load_length_mm",
)
"""Inputs that few formulas read, and that no validity limit reports."""
_MAX_PROBED_ROWS = 100


def describe_unused_inputs(formulas: Sequence[Formula], specimens: pd.DataFrame) -> list[str]:
    """Describe the given inputs that none of the formulas uses.

    A special-purpose field is unused if blanking it changes no prediction.

    Args:
        formulas: The formulas whose results are shown.
        specimens: Specimen table with derived fields.

    Returns:
        One sentence for the unused fields, and one for lever arms that a design moment replaces.
    """
    inputs = Specimens.from_frame(specimens)
    unused = [name for name in _SPECIAL_PURPOSE_FIELDS if _is_unused(name, formulas, inputs)]
    if (specimens.bearing_rotation != "").any():
        unused.append("bearing_rotation")
    messages = [f"These resistances do not depend on {format_list(unused)}."] if unused else []
    has_lever_arm = specimens.lever_arm_mm.notna() & ~specimens.assumed.str.contains("lever_arm_mm")
    if (is_replaced := has_lever_arm & inputs.has_design_moment).any():
        specimen_ids = format_list(specimens.specimen_id[is_replaced], most=5)
        messages.append(f"The moment is used, and lever_arm_mm is not, for {specimen_ids}.")
    return messages


def _is_unused(name: str, formulas: Sequence[Formula], inputs: Specimens) -> bool:
    rows = np.flatnonzero(~np.isnan(inputs.get_column(name)))
    if not len(rows):
        return False
    given = inputs.take(rows[:: -(-len(rows) // _MAX_PROBED_ROWS)])
    blanked = given.replace_columns(**{name: np.full(len(given), np.nan)})
    return all(
        np.array_equal(
            evaluate_formula(formula, given).kn,
            evaluate_formula(formula, blanked).kn,
            equal_nan=True,
        )
        for formula in formulas
    )
