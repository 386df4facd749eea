"""The change in design strength on real beams: what a formula replaces, and the ratios."""

import math

import numpy as np
import pytest

from patchload.analysis.design_cases import build_design_cases
from patchload.analysis.ratio_statistics import BeamSettings
from patchload.analysis.reliability.amendment import Amendment
from patchload.analysis.strength_change import (
    RatioDistribution,
    compute_strength_changes,
    format_change,
    format_share,
    load_beams,
)
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.proposals import Proposal, build_proposal_formulas
from patchload.formulas.registry import get_catalogue
from patchload.utils.config import validate_model
from patchload.utils.errors import InputError
from support.specimens import make_specimens

AISC, EN = get_design_codes()["aisc360"], get_design_codes()["en1993_1_5"]
EUROPEAN_GRADES = {"aisc": [], "european": [355], "british": [], "australian": []}
CASES = build_design_cases(BeamSettings(grades_mpa=EUROPEAN_GRADES, bearings_mm=[100]))
NO_TESTS = make_specimens(load_case="end", tw=6, fyw=300)

# IPE 300 in S355 on 100 mm, worked by hand in newtons. It spans 8 x 300 mm, so z = 600 mm.
TW, TF, FY = 7.1, 10.7, 355
FOLD = TW**2 * math.sqrt(199_948 * FY * TF / TW)
YIELDING = FY * TW * (5 * 25.7 + 100)
CRIPPLING = 0.8 * FOLD * (1 + 3 * 100 / 300 * (TW / TF) ** 1.5)
PLASTIC_MOMENT = FY * (150 * TF * (300 - TF) + TW * (300 - 2 * TF) ** 2 / 4)


def make_clause(expression, load_case="interior", **keys):
    proposal = Proposal(expression=expression, load_cases=[load_case], **keys)
    return build_proposal_formulas({"mine": proposal}, get_catalogue())["mine"]


def compare_formula(formula, code=AISC, load_case="interior", factor=None):
    amendment = Amendment.from_formula(code, formula, load_case, factor)
    return [beams.compare_amendment(amendment) for beams in load_beams(load_case, CASES, NO_TESTS)]


def get_ipe_300_ratio(effect):
    return effect.cases.set_index("section").ratio["IPE 300"]


def test_a_crippling_proposal_leaves_yielding_and_flexure_in_place():
    today = min(YIELDING, 0.75 * CRIPPLING)
    unbent, midspan = compare_formula(make_clause("1000 * tw^2 * fyw"))
    assert get_ipe_300_ratio(unbent) == pytest.approx(YIELDING / today, rel=1e-4)
    assert today > 0.9 * PLASTIC_MOMENT / 600
    assert get_ipe_300_ratio(midspan) == 1

    unbent, midspan = compare_formula(make_clause("10 * tw^2 * fyw", phi=0.8))
    assert get_ipe_300_ratio(unbent) == pytest.approx(8 * TW**2 * FY / today, rel=1e-4)
    assert get_ipe_300_ratio(midspan) == pytest.approx(
        8 * TW**2 * FY * 600 / 0.9 / PLASTIC_MOMENT, rel=1e-4
    )
    assert "φ = 0.80" in unbent.basis and "Unchanged: web yielding and flexure" in unbent.basis


def test_a_governing_formula_replaces_every_web_limit_state_and_inherits_the_least_factor():
    unbent, _ = compare_formula(make_clause("1000 * tw^2 * fyw", limit_state="governing"))
    assert get_ipe_300_ratio(unbent) == pytest.approx(1000 * TW**2 * FY / CRIPPLING, rel=1e-4)


@pytest.mark.parametrize(
    ("code", "load_case", "limit_state", "replaced"),
    [
        ("aisc360", "opposite", "buckling", "buckling"),
        ("aisc360", "interior", "buckling", "crippling"),
        ("as4100", "end", "crippling", "buckling"),
        ("csa_s16", "end", "yielding", "yielding"),
        ("en1993_1_5", "interior", "yielding", "transverse"),
    ],
)
def test_the_limit_state_that_is_replaced(code, load_case, limit_state, replaced):
    formula = make_clause("tw^2 * fyw", load_case, limit_state=limit_state)
    (check,) = Amendment.from_formula(get_design_codes()[code], formula, load_case).replaced
    assert check.limit_state == replaced


@pytest.mark.parametrize("code", get_design_codes().values(), ids=get_design_codes())
def test_a_code_amended_with_its_own_clause_is_unchanged(code):
    for check in code.checks:
        for load_case, factor in check.factors.items() if check.limit_state != "flexure" else ():
            for effect in compare_formula(check.formula, code, load_case, factor):
                assert (effect.cases.ratio == 1).all(), (check.limit_state, effect.situation)
                assert (
                    effect.find_largest_losses().empty
                    and "no design strength changes" in effect.sentence
                )
    (whole,) = compute_strength_changes(
        get_catalogue()[code.governing_formula], code, "end", CASES, NO_TESTS
    )
    assert (whole.cases.ratio == 1).all()


@pytest.mark.parametrize("code", [AISC, EN], ids=["AISC 360", "EN 1993-1-5"])
def test_the_webs_factor_does_not_fall_on_flexure(code):
    """On a boundless web the circle gives Mp/z, which must have the code's factor on flexure."""
    _, without = compare_formula(
        make_clause("1e9 * tw^2 * fyw", limit_state="governing"), code, factor=0.5
    )
    _, circle = compare_formula(
        make_clause("1e9 * tw^2 * fyw", limit_state="governing", bending="plastic"),
        code,
        factor=0.5,
    )
    assert get_ipe_300_ratio(circle) == pytest.approx(get_ipe_300_ratio(without), rel=1e-4)


def test_an_interaction_takes_each_factor_on_its_own_term():
    _, midspan = compare_formula(make_clause("20 * tw^2 * fyw", bending="plastic"), factor=0.7)
    flexure = 0.9 * PLASTIC_MOMENT / 600
    circle = 1 / math.hypot(1 / (0.7 * 20 * TW**2 * FY), 1 / flexure)
    assert get_ipe_300_ratio(midspan) == pytest.approx(circle / flexure, rel=1e-4)


def test_the_extremes_name_each_section_once_and_a_lack_of_load_is_stated():
    deep_only = make_clause("tw * (d - 40 * tw) * fyw", "end")
    (effect,) = compute_strength_changes(deep_only, AISC, "end", CASES, NO_TESTS)
    losers, cases = effect.find_largest_losses(5), CASES
    assert losers.section.is_unique and losers.ratio.iloc[0] == effect.spread.least
    stocky = (cases.depth_mm <= 40 * cases.web_thickness_mm).mean()
    assert effect.spread.no_load == pytest.approx(stocky)
    assert f"no load for {stocky:.0%} of the cases" in effect.sentence


def test_sections_that_lose_alike_are_counted_as_tied():
    (effect,) = compare_formula(get_catalogue()["en1993_1_5_2006"], EN, "end", factor=0.8)
    assert list(effect.find_largest_losses(2).tied) == [len(effect.cases) - 1] * 2


def test_between_codes_at_an_end():
    (change,) = compute_strength_changes(
        get_catalogue()["csa_s16_governing"], AISC, "end", CASES, NO_TESTS
    )
    aisc = min(FY * TW * (2.5 * 25.7 + 100), 0.3 * FOLD * (1 + (4 / 3 - 0.2) * (TW / TF) ** 1.5))
    csa = 0.75 * min(TW * (100 + 4 * TF) * FY, 0.6 * TW**2 * math.sqrt(FY * 200_000))
    assert get_ipe_300_ratio(change) == pytest.approx(csa / aisc, abs=5e-4)


def test_design_cases_leave_out_a_bearing_longer_than_the_section_is_deep():
    cases = build_design_cases(BeamSettings())
    assert list(cases[cases.section == "IPE 120"].bearing_length_mm) == [50, 100, 50, 100]
    assert set(cases[cases.section == "310UB40.4"].web_yield_mpa) == {300, 350}


def test_settings_that_leave_no_case_are_refused():
    with pytest.raises(InputError, match="every list is empty"):
        validate_model(
            BeamSettings, {"grades_mpa": EUROPEAN_GRADES | {"european": []}}, "params.yaml"
        )
    australian = EUROPEAN_GRADES | {"european": [], "australian": [300]}
    with pytest.raises(InputError, match="bearings_mm"):
        build_design_cases(BeamSettings(grades_mpa=australian, bearings_mm=[900]))


def test_the_spread_in_figures_and_words():
    ratio = np.array([0.5, 0.995, 1.2, 1.4, np.nan])
    spread = RatioDistribution.from_ratios(ratio, np.array([True, True, False, False, False]), 0)
    assert (spread.losing, spread.gaining, spread.no_load) == (0.2, 0.4, 0.2)
    assert (spread.outside_tested, spread.median_inside) == pytest.approx((0.4, 1.3))
    assert spread.median == pytest.approx(1.0975)
    assert [format_change(0.72), format_change(1.004)] == ["−28%", "0%"]
    assert [format_share(s) for s in (0, 0.001, 0.999, 1)] == ["0%", "under 1%", "over 99%", "100%"]
