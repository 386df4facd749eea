"""The specimen fields and their units. The reader, validation and docs all derive from these."""

from dataclasses import dataclass

LOAD_CASES = ("interior", "end", "opposite")
KEY = ["campaign", "specimen_id"]
FIT, CHECK = ROLES = ("fit", "check")
"""A held-out campaign (role: check) is predicted, but enters no fit, ranking, choice or factor."""


@dataclass(frozen=True)
class Field:
    """One column of ``specimens.parquet``. A field with no unit is text."""

    name: str
    meaning: str
    unit: str | None = None
    symbols: tuple[str, ...] = ()
    """The first symbol is the one that equations and proposals use."""
    low: float = 0.0
    high: float = 0.0
    """The physical range, inclusive: a value outside it is an error."""
    choices: tuple[str, ...] = ()
    required: bool = False
    outcome: bool = False
    """Known only once the specimen has failed, so hidden from every formula."""


_DECLARED = (
    Field("campaign", "Directory under data/raw", required=True),
    Field("specimen_id", "Name of the specimen, as text", required=True),
    Field("programme", "One laboratory's series of tests. Default: the campaign"),
    Field("series", "Series within the programme; several are separated by ';'"),
    Field("section", "Name of the cross-section. A standard name fills blank dimensions"),
    Field("evidence", "Default: test", choices=("test", "simulation")),
    Field(
        "load_case",
        "One flange, an unstiffened end, or both flanges",
        choices=LOAD_CASES,
        required=True,
    ),
    Field("fabrication", "How the section was made", choices=("rolled", "welded")),
    Field("depth_mm", "Overall depth", "mm", ("d",), 20, 10_000),
    Field("web_depth_mm", "Clear depth between the flanges", "mm", ("hw",), 15, 10_000),
    Field("flat_web_depth_mm", "Depth between the fillets", "mm", ("hf",), 10, 10_000),
    Field("web_thickness_mm", "Web thickness", "mm", ("tw",), 0.3, 150, required=True),
    Field("flange_width_mm", "Width of the loaded flange", "mm", ("bf",), 10, 3000),
    Field("flange_thickness_mm", "Thickness of the loaded flange", "mm", ("tf",), 0.3, 250),
    Field(
        "fillet_distance_mm", "Outer face of the flange to the fillet's toe", "mm", ("k",), 0.3, 350
    ),
    Field("root_radius_mm", "Root radius of a rolled section: k = tf + r", "mm", ("r",), 0, 100),
    Field("bearing_length_mm", "Stiff bearing; 0 for a knife edge", "mm", ("lb",), 0, 20_000),
    Field(
        "end_distance_mm",
        "Member end to the centre of the bearing. Blank: far from the end or, for an end load, "
        "a bearing flush with it",
        "mm",
        ("x",),
        0,
        200_000,
    ),
    Field("panel_length_mm", "Stiffener spacing. Blank: no stiffeners", "mm", ("a",), 20, 200_000),
    Field("span_mm", "Span", "mm", ("L",), 50, 200_000),
    Field(
        "lever_arm_mm",
        "Coexisting moment over load. Needed only without both of them",
        "mm",
        ("z",),
        0,
        1_000_000,
    ),
    Field("load_angle_deg", "Angle from the vertical. Default: 0", "deg", ("theta",), 0, 80),
    Field("web_yield_mpa", "Web yield stress", "MPa", ("fyw",), 120, 1400, required=True),
    Field("flange_yield_mpa", "Flange yield stress", "MPa", ("fyf",), 120, 1400),
    Field("root_yield_mpa", "Yield stress at the web-flange junction", "MPa", ("fyr",), 120, 1400),
    Field(
        "modulus_mpa",
        "Elastic modulus. Blank: each formula takes its own code's",
        "MPa",
        ("E",),
        150_000,
        250_000,
    ),
    Field(
        "flange_stress_mpa",
        "Flange bending stress to assume in the narrow-panel mechanism",
        "MPa",
        ("sigma",),
        0,
        1400,
    ),
    Field("web_eccentricity_mm", "Initial out-of-flatness of the web", "mm", (), 0, 200),
    Field("spreader_length_mm", "Length of a plate between bearing and flange", "mm", (), 1, 5000),
    Field("spreader_thickness_mm", "Thickness of that plate", "mm", (), 0.5, 300),
    Field("spreader_yield_mpa", "Yield stress of that plate", "MPa", (), 120, 1400),
    Field("spreader_load_length_mm", "Length over which that plate is loaded", "mm", (), 0, 5000),
    Field(
        "failure_load_kn",
        "Force at the location that failed: the reaction, for an end failure",
        "kN",
        ("Pu",),
        0.1,
        200_000,
        outcome=True,
    ),
    Field("moment_knm", "Moment there, at failure", "kN*m", ("M",), 0, 1e6, outcome=True),
    Field("applied_load_kn", "Jack load at failure", "kN", (), 0.1, 400_000, outcome=True),
    Field("retest_1_kn", "Jack load on a first reloading", "kN", (), 0.1, 400_000, outcome=True),
    Field("retest_2_kn", "Jack load on a second reloading", "kN", (), 0.1, 400_000, outcome=True),
    Field(
        "elastic_buckling_load_kn",
        "Eigenvalue buckling load",
        "kN",
        ("Pcr",),
        0.01,
        1e7,
        outcome=True,
    ),
    Field("failure_mode", "Failure mode, in the source's terms", outcome=True),
    Field("extra", "The file's other columns, as 'header: value'"),
    Field("source", "Table and row"),
    Field("assumed", "Fields filled in by a rule, separated by ';'"),
    Field("doubtful", "Why the row is in doubt; blank if it is not"),
    Field(
        "role",
        "The campaign's role: 'check' holds it out of every fit, ranking and factor",
        choices=ROLES,
    ),
    Field(
        "twin", "The row that a held-out row repeats, as campaign/specimen_id; blank if it is new"
    ),
    Field("odd_group", "The group with which a held-out row is reported both in and out"),
    Field("laboratory", "Where it was tested; intervals group by it. Default: the programme"),
    Field("simulates", "The test that a simulation models: its id, or campaign/id"),
    Field("material", "The kind of steel. Default: carbon", choices=("carbon", "stainless")),
    Field(
        "restraint",
        "Whether the flanges are held against twist and sway at the load. Blank: unknown",
        choices=("held", "free"),
    ),
    Field("load_eccentricity_mm", "Load to the web's mid-plane. Blank: centred", "mm", (), 0, 1500),
    Field(
        "stiffener_position_mm",
        "Loaded flange to a longitudinal stiffener, clear. Blank: no such stiffener",
        "mm",
        ("b1",),
        1,
        10_000,
    ),
    Field("stiffener_width_mm", "Outstand of that stiffener", "mm", ("bst",), 1, 2000),
    Field("stiffener_thickness_mm", "Thickness of that stiffener", "mm", ("tst",), 0.3, 250),
    Field("web_ultimate_mpa", "Ultimate tensile strength of the web", "MPa", (), 200, 2000),
    Field(
        "bearing_rotation",
        "Whether the bearing can rotate in the plane of the web. Blank: unknown",
        choices=("fixed", "free"),
    ),
    Field(
        "exclusion_reason",
        "Why the row enters no fit, factor or verdict. Blank if it counts",
    ),
    Field("variables", "The other columns that are usable by name, as name:unit, separated by ';'"),
)

FIELDS = {field.name: field for field in _DECLARED}
NUMERIC = tuple(field.name for field in _DECLARED if field.unit)
TEXT = tuple(field.name for field in _DECLARED if not field.unit)
FROM_CAMPAIGN = ("role", "twin", "odd_group")
"""Fields that only a campaign in a study has. A table of specimens is whole without them."""
COMPUTED = ("campaign", "extra", "variables", "assumed", *FROM_CAMPAIGN)
"""Fields that a file cannot set."""
INPUTS = tuple(name for name in NUMERIC if not FIELDS[name].outcome)

TEXT_VARIABLE = "text"
"""Stands for the unit of a user's own variable that holds words. A pure number's unit is ""."""

READING_COLUMNS = {
    "campaign": "str",
    "specimen_id": "str",
    "kind": "str",
    "gauge": "str",
    "step": "int64",
    "load_kn": "float64",
    "value": "float64",
    "yielded": "bool",
    "doubtful": "bool",
    "role": "str",
    "pair": "str",
    "position": "str",
    "span_fraction": "float64",
    "role_inferred": "bool",
}
READING_KINDS = ("strain", "deflection")
GAUGE_ROLES = ("web_strain", "web_lateral", "flange_lateral", "lateral", "vertical")
