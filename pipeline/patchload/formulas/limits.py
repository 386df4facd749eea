"""Define the validity limits that formulas of several authors share."""

from patchload.formulas.formula import ValidityLimit, get_web_yield

ROLLED_SECTION_LIMIT = ValidityLimit.from_predicate("rolled sections", lambda s: s.is_welded)
COLD_FORMED_LIMIT = ValidityLimit(
    "tf/tw", lambda s: s.flange_thickness_mm / s.web_thickness_mm, at_most=1.05
)
"""For a formula that was fitted to cold-formed sections, whose flanges are as thin as the web."""
MILD_STEEL_LIMIT = ValidityLimit(
    "mild steel, fyw ≤ 360 MPa", get_web_yield, at_most=360, plain=True
)
"""For a formula that was fitted to mild steel and has no yield stress in it. The sources give no
number; 360 MPa is above the yield stress of every interior test in Elgaaly (1983)."""
