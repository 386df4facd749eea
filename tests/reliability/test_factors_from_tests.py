"""The codes on the tests alone: which tests count, and the conventional factor."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import patchload
from patchload.analysis.reliability import input_changes, methods
from patchload.analysis.reliability.from_tests import CodeOnTests, find_main_programme
from patchload.analysis.reliability.settings import (
    LoadFactors,
    Loads,
    ReliabilitySettings,
    Statistic,
    validate_scopes,
)
from patchload.formulas.design_codes import get_design_codes
from patchload.schema.derived_fields import derive_fields
from patchload.utils.config import validate_model
from patchload.utils.errors import InputError
from patchload.workspace.settings import StudySettings
from support.commands import FIXTURES
from support.imports import ROOT
from support.specimens import make_girder

# By hand, for the default girder: Eq. J10-4, and the plastic moment of its three plates.
CRIPPLING_KN = 0.8 * 4**2 * (1 + 3 * 80 / 432 * 0.25**1.5) * 8000 * 2 / 1e3
PLASTIC_KNMM = (400 * 16 * 416 + 4 * 400**2 / 4) * 320 / 1e3
LEVER_ARM_MM = 10_000
LABORATORIES = list("abcdefgh")


def make_scatter(n, log_sd):
    """Return lognormal quantiles about 1, in a fixed shuffled order."""
    deviates = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return np.exp(log_sd * np.random.default_rng(0).permutation(deviates))


def make_web_failures(strength, n=48, **changes):
    """Return girders that cripple at ``strength`` times the nominal resistance of AISC 360."""
    loads_kn = strength * CRIPPLING_KN * make_scatter(n, 0.08)
    return make_girder(Pu=loads_kn, programme=LABORATORIES[:n], **changes)


def make_settings(**given):
    return validate_model(
        ReliabilitySettings, {"resamples": 400} | given, "params.yaml", "reliability"
    )


def evaluate_code(code_id, *tables):
    tests = pd.concat(tables, ignore_index=True)
    return CodeOnTests.from_tests(
        get_design_codes()[code_id], tests.load_case[0], tests, make_settings()
    )


def calibrate_limit_state(on_tests, name):
    return on_tests.calibrate_limit_state(
        next(c for c in on_tests.code.checks if c.limit_state == name)
    )


def test_a_limit_state_is_calibrated_only_on_the_tests_that_it_governs():
    loads_kn = 1.08 * PLASTIC_KNMM / LEVER_ARM_MM * make_scatter(48, 0.03)
    bending = make_girder(Pu=loads_kn, z=LEVER_ARM_MM, programme=LABORATORIES)
    on_tests = evaluate_code("aisc360", make_web_failures(0.8), bending)
    result = calibrate_limit_state(on_tests, "crippling")
    assert (result.n, on_tests.calibrate_code().n) == (48, 96)
    assert result.mean == pytest.approx(0.8, 0.005)
    assert result.needed.low < result.needed.value < result.needed.high
    # Eq. J10-4 is tw^2 (E fy tf/tw)^0.5 times a bearing term, whose elasticity in tw/tf is:
    bearing = 1.5 * (1 - 1 / (1 + 3 * 80 / 432 * 0.25**1.5))
    properties = np.linalg.norm([0.035, 0.015, 0.03 * (1.5 + bearing), 0.03 * (0.5 - bearing)])
    bias, cov = result.mean * np.sqrt(1.1), np.hypot(result.cov, properties)
    beta = methods.compute_exact_beta(bias, cov, result.needed.value, 3, Loads())
    assert beta == pytest.approx(2.6, abs=0.01)

    rows = patchload.reliability(on_tests.tests, "aisc360_16_crippling")
    row = rows.query(
        "subset == 'test/interior/governs' and method == 'exact' and quantity == 'phi'"
    )
    assert (row.n.item(), row.value.item()) == (48, pytest.approx(result.needed.value, 1e-4))


def test_each_code_has_its_own_loads_and_steel():
    tests = make_web_failures(1.0)
    ratios = tests.failure_load_kn / (0.8 * 1.45 * 4**2 * 8)
    cov = np.linalg.norm([stats.variation(ratios, ddof=1), 0.063 / 2, 0.015, 0.06])
    loads = Loads(live=Statistic(bias=0.9, cov=0.27), factors=LoadFactors(dead=1.25, live=1.5))
    expected = methods.compute_exact_beta(ratios.mean() * np.sqrt(1.11), cov, 1.0, 3, loads)
    assert evaluate_code("csa_s16", tests).calibrate_code().beta.value == pytest.approx(
        expected, abs=0.005
    )


def test_the_eurocodes_factor_is_annex_d_with_the_tabulated_fractile():
    result = calibrate_limit_state(
        evaluate_code("en1993_1_5", make_web_failures(1, n=20)), "transverse"
    )
    # The resistance of a slender web is proportional to sqrt(E fy), and about to tw^2.
    q_rt, q_delta = 0.06, np.log(make_scatter(20, 0.08)).std(ddof=1)
    q = np.hypot(q_rt, q_delta)
    fractile = 3.04 * q_rt**2 / q + 3.64 * q_delta**2 / q  # kd,n = 3.64 in Table D2
    expected = np.exp(fractile + q**2 / 2) / (result.mean * np.sqrt(1.2))
    assert result.needed.value == pytest.approx(expected, 0.01)


def test_few_tests_give_the_counts_and_no_factor():
    result = evaluate_code("aisc360", make_web_failures(0.5, n=3)).calibrate_code()
    assert (result.n, result.below_design) == (3, 3)
    assert np.isnan([result.beta.value, result.needed.value]).all()


def test_identical_tests_give_a_finite_interval():
    tests = make_girder(Pu=[1.2 * CRIPPLING_KN] * 12, programme=list("abc"))
    beta = evaluate_code("aisc360", tests).calibrate_code().beta
    assert 2.6 < beta.low <= beta.value <= beta.high < 5


def test_programmes_of_one_laboratory_count_once():
    apart, grouped = (
        evaluate_code("aisc360", make_web_failures(2, **changes)).calibrate_code()
        for changes in ({}, {"laboratory": ["north", "south"]})
    )
    assert (apart.laboratories, grouped.laboratories) == (8, 2)
    assert grouped.beta.value == apart.beta.value and grouped.beta.low < apart.beta.low


@pytest.mark.parametrize(
    "kind",
    [
        {"material": "stainless"},
        {"restraint": "free"},
        {"load_eccentricity_mm": 10},
        {"stiffener_position_mm": 80, "stiffener_width_mm": 60, "stiffener_thickness_mm": 6},
    ],
)
def test_girders_out_of_scope_are_counted_and_change_nothing(kind):
    tests = make_web_failures(1.1)
    with_others = evaluate_code("aisc360", tests, make_web_failures(0.4, n=8).assign(**kind))
    assert with_others.out_of_scope == 8
    assert with_others.calibrate_code() == evaluate_code("aisc360", tests).calibrate_code()


def test_release_1_0_gives_the_figures_of_an_independent_computation():
    """That computation took one bias and COV of the properties for all, so β differs a little."""
    released = derive_fields(pd.read_parquet(FIXTURES / "release-1.0/specimens.parquet"))
    released = released[(released.campaign != "lab-2026") & (released.evidence == "test")]
    expected = {"interior": (167, 16, 1.27, 0.21, 2.33), "end": (116, 21, 1.28, 0.23, 2.24)}
    for load_case, (n, below_design, mean, cov, beta) in expected.items():
        result = evaluate_code(
            "aisc360", released[released.load_case == load_case]
        ).calibrate_code()
        assert (result.n, result.below_design) == (n, below_design)
        assert (result.mean, result.cov) == pytest.approx((mean, cov), abs=0.006)
        assert result.beta.value == pytest.approx(beta, abs=0.02)


def test_the_main_programme_has_two_thirds_of_at_least_three_tests():
    assert find_main_programme(pd.Series(list("aaaabc"))) == ("a", 4)
    assert {find_main_programme(pd.Series(list(each))) for each in ("aaabc", "aa", "")} == {("", 0)}


def test_a_partly_given_basis_keeps_the_rest_of_its_own_code():
    basis = make_settings(bases={"csa_s16": {"target_beta": 3.5}}).bases.csa_s16
    assert (basis.target_beta, basis.source, basis.loads.factors.dead) == (3.5, "Assumption", 1.25)


def test_the_shipped_bases_steel_and_scopes_are_the_defaults():
    shipped, default = StudySettings(ROOT).reliability, ReliabilitySettings()
    assert (shipped.bases, shipped.scopes) == (default.bases, default.scopes)
    assert shipped.en1990.yield_stress == default.en1990.yield_stress


def test_scopes_take_ranges_lists_ratios_user_variables_and_named_specimens():
    scopes = {
        "thick": {"where": {"web_thickness_mm": {"min": 5}, "programme": ["A", "b"]}},
        "stocky": {"where": {"slenderness": {"max": 80}, "bearing_length_mm": 80}},
        "blank": {"where": {"spreader_length_mm": {"min": 0}}},
        "flat": {"where": {"w0": {"max": 2}}},
        "less_one": {"leave_out": [{"campaign": "made-up", "specimen_id": "S3", "reason": "Slip"}]},
    }
    tests = make_web_failures(1, tw=[4, 5, 6]).assign(w0=[1.0, 3.0] * 24, variables="w0:mm")
    scopes = make_settings(scopes=scopes).scopes
    counts = {name: scope.select_specimens(tests).sum() for name, scope in scopes.items()}
    assert counts == {"all": 48, "thick": 8, "stocky": 32, "blank": 0, "flat": 24, "less_one": 47}


@pytest.mark.parametrize(
    ("scope", "message"),
    [
        ({"where": {"tw": {"min": 4}}}, "scopes.mine.where: .*web_thickness_mm"),
        ({"where": {"w00": {"max": 2}}}, "scopes.mine.where: w00"),
        ({"where": {"fabrication": "roled"}}, "rolled, welded"),
        ({"where": {"fabrication": {"min": 1}}}, "is text"),
        ({"where": {"span_mm": "long"}}, "takes numbers"),
        ({"where": {"span_mm": {"min": 9, "max": 1}}}, "swap"),
        ({"where": {"span_mm": {}}}, "range"),
        ({"leave_out": [{"campaign": "made-up", "specimen_id": "S1"}]}, "reason"),
        ({"leave_out": [{"campaign": "made-up", "specimen_id": 1, "reason": "x"}]}, "S1"),
        ({"leave_out": [{"campaign": "madeup", "specimen_id": "S1", "reason": "x"}]}, "made-up"),
    ],
)
def test_an_invalid_scope_is_refused_with_a_hint(scope, message):
    with pytest.raises(InputError, match=message):
        validate_scopes(make_settings(scopes={"mine": scope}).scopes, make_web_failures(1, n=8))


def test_the_scope_all_cannot_be_narrowed():
    with pytest.raises(InputError, match="another name"):
        make_settings(scopes={"all": {"where": {"fabrication": "rolled"}}})


def test_only_assumed_inputs_are_varied():
    varied = input_changes.assume_weld(make_girder(k=[np.nan, 20], fabrication="welded"), 8)
    assert list(varied.fillet_distance_mm) == [24, 20] and varied.flat_web_depth_mm[0] == 384
    tests = make_girder(load_case="end", x=40, programme=["a", "b"])
    tests["assumed"] = ["flange_width_mm;end_distance_mm", ""]
    assert list(input_changes.scale_assumed_flanges(tests, 0.5).flange_width_mm) == [200, 400]
    assert list(input_changes.assume_overhang(tests).end_distance_mm) == [40 + 0.1 * 400, 40]


def test_a_campaigns_other_values_change_only_their_specimens():
    tests = make_girder(k=[20, 20, 20]).set_axis([7, 8, 9])
    values = pd.DataFrame(
        {"row": [0, 2], "field": ["fillet_distance_mm", ""], "value": [30, np.nan]}
    )
    changed = input_changes.apply_campaign_values(tests, values)
    assert list(changed.fillet_distance_mm) == [30, 20]
    assert list(changed.flat_web_depth_mm) == [432 - 60, 432 - 40]
