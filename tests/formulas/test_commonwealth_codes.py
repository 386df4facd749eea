"""AS 4100, BS 5950, EN 1993-1-8 and IS 800, against published and hand-worked values."""

import pytest

from patchload.formulas.registry import get_catalogue
from support.specimens import make_specimens, predict_first


def predict_kn(formula, **values):
    return predict_first(formula, make_specimens(**values)).predicted_kn


TABLE_ROUNDING = 0.0005 / 0.485
WEB = {"hw": 400, "tw": 10, "tf": 16, "lb": 100, "fyw": 250}


@pytest.mark.parametrize(
    ("modified_slenderness", "reduction"),
    [(10, 1.0), (30, 0.917), (50, 0.808), (100, 0.485), (150, 0.273), (200, 0.168), (300, 0.081)],
)
def test_as_4100_column_curve(modified_slenderness, reduction):
    hw = 4 * modified_slenderness  # λn = 2.5 hw/tw at 250 MPa
    squash_kn = (100 + 80 + hw) * 10 * 250 / 1e3
    result = predict_kn("as4100_2020_buckling", **WEB | {"hw": hw}, load_case="interior")
    assert result / squash_kn == pytest.approx(reduction, abs=5e-4)


def test_as_4100_slenderness_grows_with_the_root_of_the_yield_stress():
    # λn = 2.5 × 20 × √(1000/250) = 100.
    result = predict_kn(
        "as4100_2020_buckling", **WEB | {"hw": 200, "fyw": 1000}, load_case="interior"
    )
    assert result == pytest.approx(0.485 * 380 * 10, rel=TABLE_ROUNDING)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "x", "bbf", "bb"),
    [
        ("interior", None, 180, 580),
        ("opposite", None, 180, 580),
        ("end", None, 140, 340),
        ("end", 75, 165, 365),  # the overhang of 25 ends within the flange's spread of 40
        ("end", 150, 180, 440),  # that of 100, within the web's
        ("interior", 150, 180, 440),
        ("end", 1000, 180, 580),
    ],
)
def test_as_4100_spreads_are_cut_off_by_the_overhang(case, x, bbf, bb):
    beam = WEB | {"load_case": case, "x": x}
    yielding, buckling = 1.25 * bbf * 2.5, 0.485 * bb * 2.5
    assert predict_kn("as4100_2020_yielding", **beam) == pytest.approx(yielding)
    assert predict_kn("as4100_2020_buckling", **beam) == pytest.approx(buckling, rel=TABLE_ROUNDING)
    assert predict_kn("as4100_2020_governing", **beam) == pytest.approx(
        min(yielding, buckling), rel=TABLE_ROUNDING
    )


UB = {"lb": 50, "k": 22.9, "tw": 8.5, "hf": 407.6, "fyw": 275}


def test_bs_5950_at_a_flush_end():
    assert predict_kn("bs5950_2000_bearing", **UB, load_case="end") == pytest.approx(
        223.9, abs=0.05
    )
    for state in ("buckling", "governing"):
        result = predict_kn(f"bs5950_2000_{state}", **UB, load_case="end", x=25)
        assert result == pytest.approx(240.8 * 0.5438, abs=0.05)


@pytest.mark.parametrize(
    ("case", "x", "length", "near_end"),
    [
        ("interior", None, 164.5, 1),
        ("opposite", None, 164.5, 1),
        ("end", 75, 125.8, 360.32 / 570.64),  # n k = 2 × 22.9 + 0.6 × 50
        ("interior", 200, 164.5, 485.32 / 570.64),
        ("end", 300, 164.5, 1),
    ],
)
def test_bs_5950_away_from_the_end(case, x, length, near_end):
    bearing = length * 8.5 * 0.275
    buckling = near_end * 25 * 8.5 * bearing / (length * 407.6) ** 0.5
    assert predict_kn("bs5950_2000_bearing", **UB, load_case=case, x=x) == pytest.approx(bearing)
    assert predict_kn("bs5950_2000_buckling", **UB, load_case=case, x=x) == pytest.approx(buckling)


def test_bs_5950_gives_no_credit_for_a_weld():
    welded = UB | {"tf": 15, "fabrication": "welded", "load_case": "interior"}
    assert predict_kn("bs5950_2000_bearing", **welded) == pytest.approx((50 + 5 * 15) * 8.5 * 0.275)


def test_bs_5950_buckling_grows_with_the_root_of_the_design_strength():
    weak, strong = (
        predict_kn("bs5950_2000_buckling", **UB | {"fyw": py}, load_case="end")
        for py in (275, 1100)
    )
    assert strong == pytest.approx(2 * weak)


COLUMN = {"load_case": "opposite", "lb": 130, "k": 30, "tw": 10, "hf": 260, "fyw": 275}


def test_en_1993_1_8_stocky_web_of_sci_p398_example_c1():
    stocky = COLUMN | {"lb": 98, "tw": 12.8, "hf": 200.3, "fyw": 265}
    assert predict_kn("en1993_1_8_2005_column_web", **stocky) == pytest.approx(841, abs=0.5)


def test_en_1993_1_8_slender_web():
    assert predict_kn("en1993_1_8_2005_column_web", **COLUMN) == pytest.approx(660.19, abs=0.006)


def test_en_1993_1_8_near_the_top_of_a_column_is_cut_off_and_flagged():
    result = predict_first(
        "en1993_1_8_2005_column_web", make_specimens(**COLUMN | {"tw": 20}, x=75)
    )
    assert result.predicted_kn == pytest.approx((130 + 75 + 10) * 20 * 0.275)
    assert result.status == "outside_range"


SUPPORT = {"load_case": "end", "lb": 75, "tf": 20, "r": 10, "tw": 8, "d": 400, "fyw": 250}


@pytest.mark.parametrize("x", [None, 200])
def test_is_800_bearing(x):
    assert predict_kn("is800_2007_bearing", **SUPPORT, x=x) == pytest.approx(1200 * 0.25)


def test_is_800_buckling():
    # KL/r = 0.7 × 340 × √12/8 = 103.06, λ = 1.1598, φ = 1.4077, χ = 0.4534.
    assert predict_kn("is800_2007_buckling", **SUPPORT) == pytest.approx(
        0.4534 * 275 * 8 * 0.25, 2e-4
    )
    assert predict_kn("is800_2007_buckling", **SUPPORT | {"tw": 50}) == pytest.approx(
        275 * 50 * 0.25
    )


@pytest.mark.parametrize(
    "formula", ["is800_2007_bearing", "is800_2007_buckling", "en1993_1_8_2005_column_web"]
)
def test_rule_does_not_apply_to_other_load_cases(formula):
    assert (
        predict_first(formula, make_specimens(**SUPPORT | {"load_case": "interior"})).status
        == "not_applicable"
    )


def test_a_withdrawn_code_is_not_current():
    formulas = get_catalogue()
    assert formulas["as4100_2020_governing"].current_code
    assert not formulas["bs5950_2000_governing"].current_code
