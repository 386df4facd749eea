"""The current codes, against reference values that were worked outside this package."""

import pytest

from patchload.formulas.registry import get_catalogue
from support.specimens import make_specimens, predict_first, predict_newtons

INCH, KSI, KIP = 25.4, 6.894757, 4.448222


def make_w18x40(case, lb, x=None):
    sizes = {"d": 17.9, "tw": 0.315, "bf": 6.02, "tf": 0.525, "k": 0.927, "lb": lb, "x": x}
    return make_specimens(
        load_case=case, fyw=50 * KSI, **{k: v and v * INCH for k, v in sizes.items()}
    )


@pytest.mark.parametrize(
    ("state", "case", "lb", "x", "kips"),
    [
        ("yielding", "interior", 3.25, None, 124.19),
        ("yielding", "end", 3.25, None, 87.69),
        ("yielding", "interior", 3.25, 17.9, 87.69),
        ("yielding", "end", 3.25, 18.0, 124.19),
        ("crippling", "interior", 3.25, None, 154.64),
        ("crippling", "end", 3.25, None, 77.32),
        ("crippling", "interior", 6, None, 181.07),
        ("crippling", "end", 6, None, 94.41),
        ("crippling", "interior", 6, 8.9, 94.41),
        ("crippling", "end", 6, 8.95, 181.07),
        ("compression_buckling", "opposite", 6, None, 56.29),
        ("compression_buckling", "opposite", 6, 8.9, 28.15),
        ("governing", "interior", 3.25, None, 124.19),
        ("governing", "end", 3.25, None, 77.32),
        ("governing", "opposite", 6, None, 56.29),
    ],
)
def test_aisc_360_16(state, case, lb, x, kips):
    result = predict_first(f"aisc360_16_{state}", make_w18x40(case, lb, x))
    assert result.predicted_kn / KIP == pytest.approx(kips, abs=0.011)
    assert result.status == "ok"


@pytest.mark.parametrize(("state", "lb"), [("yielding", 2.63), ("crippling", 6.03)])
def test_aisc_design_example_ii_d_2_needs_these_bearings_for_90_kips(state, lb):
    sizes = {"d": 18.0, "tw": 0.355, "tf": 0.570, "k": 0.972, "lb": lb}
    beam = make_specimens(load_case="end", fyw=50 * KSI, **{k: v * INCH for k, v in sizes.items()})
    name = f"aisc360_16_{state}"
    design_kips = get_catalogue()[name].phi["end"] * predict_first(name, beam).predicted_kn / KIP
    assert design_kips == pytest.approx(90, rel=0.003)


def test_limit_flags_result_without_changing_it():
    result = predict_first("aisc360_16_compression_buckling", make_w18x40("opposite", 30))
    assert (result.status, round(result.predicted_kn / KIP, 2)) == ("outside_range", 56.29)
    assert "lb/d ≤ 1" in result.reason


GIRDER = {"fyw": 355, "hw": 1000, "tw": 8, "bf": 300, "tf": 20, "lb": 200, "a": 2000}


@pytest.mark.parametrize(
    ("changes", "kn"),
    [
        ({"load_case": "interior"}, 523.71),
        ({"load_case": "opposite"}, 410.84),
        ({"load_case": "end", "x": 150}, 242.64),
        ({"load_case": "interior", "a": 400}, 713.04),
        (
            {
                "load_case": "interior",
                "fyw": 275,
                "hw": 200,
                "tw": 12,
                "bf": 200,
                "lb": 50,
                "a": 1000,
            },
            835.89,
        ),
    ],
)
def test_en_1993_1_5(changes, kn):
    assert predict_first(
        "en1993_1_5_2006", make_specimens(**GIRDER | changes)
    ).predicted_kn == pytest.approx(kn, abs=0.006)


def test_en_1993_1_5_type_c_of_the_blue_book():
    beam = make_specimens(load_case="end", d=457, tw=9, tf=14.5, bf=190.4, r=10.2, fyw=355, lb=100)
    assert predict_first("en1993_1_5_2006", beam).predicted_kn == pytest.approx(408, abs=0.5)


def test_en_1993_1_5_short_end_bearing_takes_the_other_length():
    # kF = 2.12, le = 20, m1 = 37.5, m2 = 50: ly = 20 + 20 √(18.75 + 1 + 50) = 187.03.
    result = predict_first(
        "en1993_1_5_2006", make_specimens(**GIRDER | {"load_case": "end", "lb": 20})
    )
    critical = 0.9 * 2.12 * 210_000 * 8**3 / 1000
    assert 1e3 * result.predicted_kn == pytest.approx(
        0.5 * (187.03 * 8 * 355 * critical) ** 0.5, 1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(("z", "bites"), [(50, False), (500, True)])
def test_en_1993_1_5_with_bending_on_a_stocky_section(z, bites):
    beam = make_specimens(
        load_case="interior", fyw=275, hw=200, tw=12, bf=200, tf=20, lb=50, a=1000, z=z
    )
    moment = (200 * 240**3 - 188 * 200**3) / 12 / 110 * 275  # to the flange's mid-plane
    expected = 1.4 / (1 / 835_890 + 0.8 * z / moment) if bites else 835_890
    assert 1e3 * predict_first("en1993_1_5_2006_bending", beam).predicted_kn == pytest.approx(
        expected, 1e-4
    )


@pytest.mark.parametrize(
    "name",
    [
        "en1993_1_5_2006_bending",
        "elgaaly_1983_bending",
        "elgaaly_1983_bending_cubic",
        "herzog_1974_bending",
        "skaloud_drdacky_1975_bending",
        "bs_draft_1975_interaction",
    ],
)
def test_a_published_rule_with_bending_gives_no_load_for_an_unknown_moment(name):
    assert (
        predict_first(name, make_specimens(**GIRDER, load_case="interior")).status
        == "missing_input"
    )


def test_en_1993_1_5_with_bending_loses_part_of_a_slender_web():
    # λp = 125/(28.4 × 0.8136 × √23.9) = 1.1066, ρ = 0.8138: a hole of 93.1 mm, 290.7 mm up.
    hole, area = 93.1 * 8, 20_000 - 93.1 * 8
    shift = hole * 290.7 / area
    inertia = (
        (300 * 1040**3 - 292 * 1000**3) / 12 - hole * (290.7**2 + 93.1**2 / 12) - area * shift**2
    )
    expected = 1.4 / (1 / 523_710 + 0.8 * 5000 / (inertia / (510 + shift) * 355))
    result = predict_first(
        "en1993_1_5_2006_bending", make_specimens(**GIRDER, load_case="interior", z=5000)
    )
    assert 1e3 * result.predicted_kn == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize(
    ("state", "kn"), [("yielding", 780.1), ("crippling", 468.9), ("governing", 468.9)]
)
def test_csa_example_4_9(state, kn):
    beam = make_specimens(load_case="end", tw=11.2, tf=17.3, lb=200, fyw=345)
    phi = get_catalogue()[f"csa_s16_{state}"].phi["end"]
    assert phi * predict_first(f"csa_s16_{state}", beam).predicted_kn == pytest.approx(kn, abs=0.06)


def test_csa_in_the_span_and_near_the_end():
    assert predict_newtons("csa_s16_yielding") == pytest.approx(4 * (80 + 160) * 320)
    assert predict_newtons("csa_s16_crippling") == pytest.approx(1.45 * 16 * 8000)
    assert predict_newtons("csa_s16_crippling", x=430) == pytest.approx(0.6 * 16 * 8000)
    assert predict_newtons("csa_s16_governing", tf=4, k=4, lb=0) == pytest.approx(4 * 40 * 320)


def test_status_names_missing_input():
    bare = make_specimens(load_case="interior", tw=8, fyw=355)
    assert tuple(predict_first("csa_s16_yielding", bare)[["status", "reason"]]) == (
        "missing_input",
        "needs flange_thickness_mm; needs bearing_length_mm",
    )
    assert predict_first("aisc360_16_compression_buckling", bare).status == "not_applicable"
    assert (
        "flange_yield_mpa assumed"
        in predict_first("en1993_1_5_2006", make_specimens(**GIRDER, load_case="end")).reason
    )
