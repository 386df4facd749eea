"""One campaign beside the others, on archives small enough to count by hand."""

import numpy as np
import pandas as pd
import pytest

from patchload.analysis import campaigns as influence
from patchload.analysis.campaigns import (
    compare_parameter_ranges,
    compute_parameters,
    find_outliers,
    get_campaign_samples,
    get_evidence_pools,
    summarise_code_performance,
)
from patchload.analysis.predictions import PredictionSet
from patchload.analysis.subsets import StatisticsSettings
from patchload.analysis.summaries.specimens import classify_specimens, select_code_columns
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.registry import get_catalogue
from patchload.schema.derived_fields import derive_fields

GIRDER = {
    "load_case": "interior",
    "fabrication": "welded",
    "web_depth_mm": 600,
    "web_thickness_mm": 10,
    "flange_width_mm": 300,
    "flange_thickness_mm": 20,
    "bearing_length_mm": 50,
    "web_yield_mpa": 300,
    "lever_arm_mm": 0,
    "role": "fit",
}
# AISC 360 Eq. J10-2 governs, with φ = 1: 300 × 10 × (5 × 20 + 50) N.
DESIGN_KN = 450
USUAL_KN = [500, 510, 520, 530, 540, 550, 560, 570, 580, 590, 600]


def make_campaign(name, loads, **changes):
    ids = [f"{name}{number}" for number in range(len(loads))]
    return pd.DataFrame(
        GIRDER | {"campaign": name, "specimen_id": ids, "failure_load_kn": loads} | changes
    )


def make_archive(*campaigns):
    return derive_fields(pd.concat(campaigns, ignore_index=True))


def compute_test_over_design(archive):
    return select_code_columns(classify_specimens(archive, StatisticsSettings()), "over_design")


def get_sample(archive, name):
    (sample,) = get_campaign_samples(
        archive, name, get_evidence_pools(archive, StatisticsSettings())
    )
    return sample


def search_outliers(archive, name):
    formulas = {
        c.governing_formula: get_catalogue()[c.governing_formula]
        for c in get_design_codes().values()
    }
    return find_outliers(get_sample(archive, name), PredictionSet.compute(archive, formulas))


def test_a_code_is_judged_on_the_campaign_and_beside_the_other_tests_only():
    archive = make_archive(
        make_campaign("a", [405, 495, 720]),
        make_campaign("b", [900]),
        make_campaign("c", [90], evidence="simulation"),
        make_campaign("d", [90], role="check"),
    )
    table = summarise_code_performance(
        [get_sample(archive, "a")], compute_test_over_design(archive)
    ).set_index("code")
    row = table.loc["aisc360"]
    assert (row.n, row.below_design) == (3, 1)
    assert [row.weakest, row["mean"], row.others_mean] == pytest.approx(
        np.array([405, 540, 900]) / DESIGN_KN
    )


def test_a_held_out_campaign_is_given_with_and_without_its_odd_groups_and_never_with_a_repeat():
    flags = {"twin": ["b/b0", "", "", "", ""], "doubtful": ["", "why", "", "", ""]}
    held_out = make_campaign(
        "a", [90, 90, 90, 400, 900], role="check", odd_group=[*"  o  "], **flags
    )
    archive = make_archive(held_out.replace(" ", ""), make_campaign("b", [90]))
    sample = get_sample(archive, "a")
    table = summarise_code_performance([sample], compute_test_over_design(archive)[["aisc360"]])
    assert table[["below_design", "n"]].to_numpy().tolist() == [[2, 3], [1, 2]]


def test_a_stainless_girder_has_a_ratio_but_is_out_of_every_codes_scope():
    archive = make_archive(make_campaign("a", [405, 405], material=["carbon", "stainless"]))
    assert list(compute_test_over_design(archive).aisc360) == pytest.approx([405 / DESIGN_KN] * 2)
    assert list(
        select_code_columns(classify_specimens(archive, StatisticsSettings()), "in_scope").sum(
            axis=1
        )
    ) == [len(get_design_codes()), 0]


def test_a_misprinted_load_is_an_outlier_and_the_usual_scatter_is_not():
    archive = make_archive(make_campaign("a", [*USUAL_KN, 55, 5500]))
    search = search_outliers(archive, "a")
    assert list(archive.failure_load_kn[search.is_outlier]) == [55, 5500]


def test_a_small_campaign_is_measured_by_the_others_and_alone_not_at_all():
    in_kips = make_campaign("a", [120, 122, 124])
    search = search_outliers(make_archive(in_kips, make_campaign("b", USUAL_KN)), "a")
    assert search.uses_others and search.is_outlier.sum() == 3
    assert search_outliers(make_archive(in_kips), "a") is None


def test_near_copies_do_not_make_an_outlier_of_a_few_per_cent():
    archive = make_archive(make_campaign("a", [500] * 12 + [520], evidence="simulation"))
    assert not search_outliers(archive, "a").is_outlier.any()


def test_a_specimen_is_beyond_the_others_of_its_own_load_case_and_counts_once():
    rows = make_campaign(
        "a", [500] * 3, web_thickness_mm=[9, 20, 9], load_case=[*["interior"] * 2, "end"]
    )
    others = make_campaign("b", [500] * 3, web_thickness_mm=[8, 10, 30], doubtful=["", "", "why"])
    virtual = make_campaign("c", [500], web_thickness_mm=30, role="check", evidence="simulation")
    archive = make_archive(rows, others, virtual)
    ranges, beyond = compare_parameter_ranges(archive, compute_parameters(archive), "a")
    assert list(archive.specimen_id[beyond]) == ["a1"]
    outside = ranges[ranges.beyond > 0]
    assert list(outside.parameter) == ["web_thickness_mm", "slenderness", "thickness_ratio"]
    assert ranges.query("load_case == 'end'").others_low.isna().all()


def test_the_verdict_influence_pairs_each_whole_code_with_its_refit_without_the_campaign():
    rows = [
        ("all", "baseline", "", 2.0),
        ("all", "campaign", "a", 2.5),
        ("all", "campaign", "b", 9),
        ("all", "laboratory", "a", 9),
        ("crippling", "campaign", "a", 9),
    ]
    table = pd.DataFrame(rows, columns=["limit_state", "kind", "change", "beta"])
    table = table.assign(
        code="aisc360", load_case="end", beta_low=1, beta_high=3, probability_below_target=0.5
    )
    result = influence.compute_verdict_influence(table, "a")
    assert result[["beta", "without_beta"]].to_numpy().tolist() == [[2.0, 2.5]]
    assert influence.compute_verdict_influence(table, "c").empty


def test_a_constants_shift_is_measured_by_its_interval_even_near_zero():
    """Relative to its own value, the constant "near_zero" would change by −1,600%."""
    key = {"fit": "f", "parameter": ["near_zero", "leaves", "unfitted"]}
    fitted = pd.DataFrame(key | {"ci_low": [-1, 1.9, 1], "ci_high": [1, 2.1, 3]})
    refits = {"campaign": "a", "estimate": [0.01, 2, 2], "estimate_without": [-0.15, 2.2, np.nan]}
    table = influence.compute_constant_influence(fitted, pd.DataFrame(key | refits), "a")
    assert list(table.parameter) == ["leaves", "near_zero", "unfitted"]
    assert list(table["shift"][:2]) == pytest.approx([2, -0.16])
    assert list(table.outside) == [True, False, False]
