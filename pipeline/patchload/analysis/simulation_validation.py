"""Comparing stored simulations with the tests that they model. Loads are in kN.

The shipped campaigns are known by their names. Any other campaign that fills the field
``simulates`` gets the same comparison with its tests.
"""

import numpy as np
import pandas as pd

from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.specimens import Specimens
from patchload.schema.fields import CHECK, KEY

ROLLED_CAMPAIGN, WELDED_CAMPAIGN = TRAINING_CAMPAIGNS = ("virtual-rolled", "virtual-welded")
TESTS_CAMPAIGN, WITTE_CAMPAIGN, STIFFENED_CAMPAIGN = VALIDATION_CAMPAIGNS = (
    "virtual-tests",
    "virtual-witte",
    "virtual-stiffened",
)
SHIPPED_CAMPAIGNS = (
    *TRAINING_CAMPAIGNS,
    *VALIDATION_CAMPAIGNS,
    # Studies made by earlier releases still hold these.
    *("virtual-beams", "virtual-beams-bowed", "virtual-free", "virtual-seated"),
)

COUNTED_TESTS, HELD_OUT_TESTS, ANALYSES = "Counted tests", "Held-out tests", "Other analyses"
OUTLIER_FACTOR = 4 / 3
"""A test is listed as an outlier if either load is this many times the other."""
REPEAT_TOLERANCE = 0.05
"""Two tests are repeats if every input agrees to within this fraction."""

_WEB_TOLERANCE = 0.15
_LOAD_TOLERANCE = 1e-4
_QUALIFIED_ID = r"(?s)^(?P<test_id>.*?)(?: @ (?P<test_kn>\d+\.?\d*) kN)?$"
_TEST_COLUMNS = ["load_case", "fabrication", "programme", "doubtful"]
_REPEAT_FIELDS = [
    "depth_mm",
    "web_thickness_mm",
    "flange_thickness_mm",
    "bearing_length_mm",
    "end_distance_mm",
    "span_mm",
    "web_yield_mpa",
]


def format_test_references(tests: pd.DataFrame) -> pd.Series:
    """Return a value of ``simulates`` for each test whose campaign is not known.

    The reference holds the id and the failure load, as in ``G1 @ 412.5 kN``, so it cannot match
    another girder with the same id.
    """
    return tests.specimen_id + " @ " + tests.failure_load_kn.map("{:.6g} kN".format).astype("str")


def resolve_simulated_tests(links: pd.DataFrame, specimens: pd.DataFrame) -> pd.Series:
    """Find the row of ``specimens`` that each simulation models.

    ``simulates`` is ``campaign/id``, or else an id in the same campaign, or else an id elsewhere.
    Ids such as "S1" recur, so a row elsewhere must have the same load case, a web within 15%, and
    the failure load if the reference states one.

    Args:
        links: The simulations, with every field.
        specimens: The rows that they may refer to, with every field.

    Returns:
        Index labels of ``specimens`` on the index of ``links``; -1 unless exactly one row matches.
    """
    web = ["web_thickness_mm", "web_depth_mm"]
    columns = ["campaign", "load_case", *web]
    targets = specimens[specimens.simulates == ""]
    targets = targets[[*columns, "specimen_id", "failure_load_kn"]].assign(target=targets.index)
    sources = links[[*columns, "simulates"]].assign(link=links.index)
    sources = sources.join(sources.simulates.astype("str").str.extract(_QUALIFIED_ID))
    addressed = targets.assign(simulates=targets.campaign + "/" + targets.specimen_id)
    by_id = sources.merge(
        targets[~targets.campaign.isin(SHIPPED_CAMPAIGNS)],
        left_on="test_id",
        right_on="specimen_id",
        suffixes=("", "_test"),
    )
    is_similar = by_id.load_case == by_id.load_case_test
    is_similar &= ~(
        (by_id.test_kn.astype(float) / by_id.failure_load_kn - 1).abs() > _LOAD_TOLERANCE
    )
    for size in web:
        is_similar &= ~((by_id[size] / by_id[f"{size}_test"] - 1).abs() > _WEB_TOLERANCE)
    found = pd.Series(-1, links.index)
    for matches in (
        by_id[is_similar].drop_duplicates("link", keep=False),
        by_id[by_id.campaign == by_id.campaign_test],
        sources.merge(addressed, on="simulates"),
    ):
        found.loc[matches.link] = matches.target.to_numpy()
    return found


def pair_simulations(specimens: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Put each simulation beside the result that it models.

    Args:
        specimens: The archive, with every field.

    Returns:
        The pairs, in which ``model`` is the simulation's campaign and ``campaign`` the test's;
        and the user's simulations that name no single test. An excluded test makes no pair.
    """
    links = specimens[(specimens.evidence == "simulation") & (specimens.simulates != "")]
    targets = resolve_simulated_tests(links, specimens)
    # A shipped simulation is unmatched only because the study has dropped its test.
    unmatched = links[(targets < 0) & ~links.campaign.isin(SHIPPED_CAMPAIGNS)]
    links = links[targets >= 0].reset_index(drop=True)
    tests = specimens.loc[targets[targets >= 0]].reset_index(drop=True)
    kinds = [tests.evidence == "simulation", tests.role == CHECK]
    pairs = tests[[*KEY, *_TEST_COLUMNS]].assign(
        model=links.campaign,
        kind=np.select(kinds, [ANALYSES, HELD_OUT_TESTS], COUNTED_TESTS),
        slenderness=tests.web_depth_mm / tests.web_thickness_mm,
        reference_kn=tests.failure_load_kn,
        simulated_kn=links.failure_load_kn,
        simulated_over_test=links.failure_load_kn / tests.failure_load_kn,
        elastic_over_reference=links.elastic_buckling_load_kn / tests.elastic_buckling_load_kn,
    )
    pairs["is_outlier"] = np.log(pairs.simulated_over_test).abs() > np.log(OUTLIER_FACTOR)
    return pairs[tests.exclusion_reason == ""], unmatched[[*KEY, "simulates"]]


def summarise_ratios(
    pairs: pd.DataFrame, by: list[str], column: str = "simulated_over_test"
) -> pd.DataFrame:
    """Return ``n``, ``mean`` and ``cov`` of a ratio, for each group of the columns ``by``."""
    table = pairs.groupby(by)[column].agg(n="count", mean="mean", cov="std").reset_index()
    return table.assign(cov=table["cov"] / table["mean"]).query("n > 0")


def summarise_programmes(pairs: pd.DataFrame, specimens: pd.DataFrame) -> pd.DataFrame:
    """Return the model's accuracy on each programme of counted tests, and the tests' own scatter.

    ``repeat_scatter`` is the standard deviation of one test's log load that the differences
    between near-identical tests imply. No model can have a lower COV, except by chance.

    Args:
        pairs: The pairs of ``pair_simulations``.
        specimens: The archive, with every field.
    """
    by = ["load_case", "programme"]
    counted = pairs[(pairs.model == TESTS_CAMPAIGN) & (pairs.kind == COUNTED_TESTS)]
    counted = counted.merge(specimens[[*KEY, *_REPEAT_FIELDS]], on=KEY)
    scatters = [_compute_repeat_scatter(tests) for _, tests in counted.groupby(by)]
    return summarise_ratios(counted, by).assign(repeat_scatter=np.array(scatters, dtype=float))


def _compute_repeat_scatter(tests: pd.DataFrame) -> float:
    """Return the scatter between repeats, or NaN with fewer than five pairs of them."""
    logs = np.log1p(tests[_REPEAT_FIELDS].fillna(0).to_numpy())
    is_repeat = np.triu((np.abs(logs[:, None] - logs) < REPEAT_TOLERANCE).all(axis=2), 1)
    loads = np.log(tests.reference_kn.to_numpy())
    differences = (loads[:, None] - loads)[is_repeat]
    return float(np.sqrt(np.mean(differences**2) / 2)) if len(differences) >= 5 else np.nan


def compare_with_codes(runs: pd.DataFrame) -> pd.DataFrame:
    """Summarise simulated load over design resistance, for each code and load case.

    A run is left out of a code's row if the beam's plastic moment or shear is reached before that
    code's web resistance, since the run then measures those. No bias of the model is removed.

    Args:
        runs: Simulations of beams with nominal properties, with every field.

    Returns:
        The columns ``code``, ``load_case``, ``n``, ``mean``, ``cov`` and ``below_design``.
    """
    shear_kn = runs.web_yield_mpa * runs.depth_mm * runs.web_thickness_mm / np.sqrt(3) / 1e3
    load_over_shear = runs.load_case.map({"interior": 2, "end": 1, "opposite": np.inf})
    shear_limit_kn = shear_kn * load_over_shear.astype(float)
    inputs, tables = Specimens.from_frame(runs), []
    for code in get_design_codes().values():
        design = code.compute_design_resistance(inputs)
        ratios = runs[["load_case"]].assign(code=code.id, ratio=runs.failure_load_kn / design.kn)
        tables.append(ratios[(design.limit_state != "flexure") & (design.kn <= shear_limit_kn)])
    ratios, by = pd.concat(tables).dropna(), ["code", "load_case"]
    below = ratios.assign(below_design=ratios.ratio < 1).groupby(by).below_design.sum()
    return summarise_ratios(ratios, by, "ratio").join(below, on=by)
