"""Every other formula, branch by branch, against arithmetic worked from its printed equation.

The specimen is ``support.specimens.GIRDER``, unless a case changes it.
"""

from math import cos, exp, pi, radians, sqrt

import pytest
from scipy.optimize import brentq

from patchload.formulas.registry import get_catalogue
from support.specimens import make_girder, predict_first, predict_newtons

KSI = 6.894757
FOLD = 16 * 8000  # tw² √(E fy)
WEB = 4 * 320  # tw fy
HINGE = 16 * sqrt(400 * 320 * WEB)  # tf √(bf fyf tw fyw)
INERTIA = (400 * 432**3 - 396 * 400**3) / 12
YIELD_MOMENT, PLASTIC_MOMENT = INERTIA / 216 * 320, (400 * 16 * 416 + 400**2) * 320
END, STOCKY = {"load_case": "end"}, {"tw": 16, "lb": 0}
OPPOSITE = {"load_case": "opposite", "lb": 432}
NARROW = {"a": 200, "L": None, "z": None}


def calculate_perry_stress(slenderness, eta, fy=320):
    euler = pi**2 * 200_000 / slenderness**2
    return brentq(lambda f: (euler - f) * (fy - f) - eta * euler * f, 0, min(euler, fy))


def calculate_bs449_stress(slenderness):
    return calculate_perry_stress(slenderness, 0.3 * (slenderness / 100) ** 2)


def calculate_draft_stress(fy=320, tw=4):
    slenderness = 2.5 * 392 / tw
    return calculate_perry_stress(
        slenderness, 0.0055 * (slenderness - 0.2 * pi * sqrt(200_000 / fy)), fy
    )


def solve_with_bending(unbent, z, n, m):
    return brentq(
        lambda p: p - unbent * (1 - (p * z / YIELD_MOMENT) ** n) ** (1 / m),
        0,
        0.9999999 * YIELD_MOMENT / z,
    )


def calculate_witte_load(angle, tw=4, A=0.6, B=0.05):
    c = cos(radians(angle))
    a, b = 392 / c, 432 * c + 0.8 * 432 / c
    critical = (1.67 * b / a + 0.6 * a / b) ** 2 / c**3 * pi**2 * 200_000 * tw**3 / (10.92 * b)
    slenderness = sqrt(b * tw * 320 / critical)
    return critical, A / slenderness * (1 - B / slenderness) * b * tw * 320


HERZOG = 1430 * KSI * 16 * (1.2 + 1.25 * (400 * 16**3 * 400) / (4 * 400**3 * 4) * 1.2**2 * 0.87)
SKALOUD = 0.55 * 1.2 * 2 * FOLD
AISC = 0.8 * 2 * FOLD * (1 + 3 * 80 / 432 / 8)
GAMMA = 80 / (13.4 * 16)
BERGFELT = 13 * 4 * GAMMA / (1 - exp(-GAMMA) * cos(GAMMA)) * 320 * 16
CIRIA_WIDTH = 0.0125 * 1.5 * sqrt(3) * 98 * 432 + 80
SIMPLE = 16 * sqrt(400 * 320 * 4 * calculate_draft_stress())
OWN = 1.2 * FOLD + 0.42 * HINGE
EULER = pi**2 * 200_000 / 12

CASES = [
    ("granholm_1960_crippling", {}, 1209 * KSI * 16),
    ("delesques_1974_crippling", {}, 0.04 * 200_000 * 16),
    ("herzog_1974_crippling", {}, HERZOG),
    ("herzog_1974_bending", {"z": 3000}, solve_with_bending(HERZOG, 3000, 2, 8)),
    ("dubas_gehri_1975_crippling", {}, 0.75 * 2 * FOLD),
    ("skaloud_drdacky_1975_crippling", {}, SKALOUD),
    ("skaloud_drdacky_1975_bending", {"z": 3000}, solve_with_bending(SKALOUD, 3000, 2, 2)),
    ("winter_pian_crippling", {"lb": 64}, (15 + 3.25 * 4) * 16 * 320),
    ("winter_pian_crippling", {"lb": 64, **END}, (10 + 1.25 * 4) * 16 * 320),
    ("bergfelt_1979_yielding", {}, BERGFELT),
    ("bergfelt_1979_yielding", STOCKY, 13 * 0.65 * 320 * 256),
    ("bergfelt_1979_yielding", {"tw": 12.8, "lb": 700}, 13 * 0.75 * 1.25 * 1.3 * 320 * 12.8**2),
    ("bergfelt_1979_crippling_linear", {}, 0.6 * 2.6 * FOLD),
    ("bergfelt_1979_crippling_root", {}, 0.77 * 2 * FOLD),
    ("bergfelt_1979_crippling_root", {"bf": 25}, 0.77 * sqrt(2) * FOLD),
    ("bergfelt_1979_crippling_yield", {}, 1.3 * 4**0.6 * 0.0016**0.1 * FOLD),
    ("bergfelt_1979_crippling_power", {}, 0.68 * 4**0.6 * FOLD),
    ("bergfelt_1979_governing", {}, 0.77 * 2 * FOLD),
    ("bergfelt_1979_governing", STOCKY, 13 * 0.65 * 320 * 256),
    ("roberts_1981_yielding", {}, 2 * HINGE + WEB * 80),
    ("roberts_rockey_1979_yielding", {}, 2 * HINGE + WEB * 80),
    ("roberts_1981_crippling", {}, FOLD * (1 + 0.6 / 8)),
    ("roberts_1981_governing", {}, FOLD * (1 + 0.6 / 8)),
    ("roberts_1981_governing", STOCKY, 4 * HINGE),
    ("elgaaly_1983", {}, FOLD),
    ("elgaaly_1983", END, FOLD / 2),
    ("elgaaly_1983_capped", {}, FOLD),
    ("elgaaly_1983_capped", STOCKY, 4 * HINGE),
    ("elgaaly_1983_bending", {"z": 3000}, solve_with_bending(FOLD, 3000, 2, 2)),
    ("elgaaly_1983_bending_cubic", {"z": 3000}, solve_with_bending(FOLD, 3000, 3, 3)),
    ("elgaaly_1983_yielding", {}, (1.7 - 0.6) * WEB * 120),
    ("elgaaly_1983_yielding", {"lb": 320}, (0.525 - 0.05) * WEB * 360),
    ("elgaaly_1983_buckling", {}, 2.2 * 3 * KSI * 1600),
    ("aisc_1973_yielding", {}, 0.75 * WEB * 120),
    ("aisc_1973_yielding", END, 0.75 * WEB * 100),
    ("aisc_1979_yielding", {}, 0.75 * WEB * 120),
    ("aisc_1979_yielding", END, 0.75 * WEB * 100),
    ("aisc_1979_buckling", {}, 3 * KSI * 1600),
    ("aisc_1979_buckling", {"a": 200}, 18 * KSI * 800),
    ("aisc_1979_buckling", {"a": None}, 2 * KSI * 1600),
    ("aisc_1979_buckling_restrained", {}, 6.5 * KSI * 1600),
    ("aisc_1979_governing", {}, 3 * KSI * 1600),
    ("aisc_1979_governing", STOCKY, 0.75 * 4 * WEB * 40),
    ("aisc_1979_governing", END, 0.75 * WEB * 100),
    ("aisc_lrfd_1983_crippling", {}, 108 * sqrt(320 / KSI) * (4 / 25.4) ** 2 * 4448.222),
    ("aisc_lrfd_1983_crippling", END, 54 * sqrt(320 / KSI) * (4 / 25.4) ** 2 * 4448.222),
    ("aisc_lrfd_1983_yielding", {}, 140 * WEB),
    ("aisc_lrfd_1983_yielding", END, 90 * WEB),
    ("aisc_lrfd_1983_governing", {}, 108 * sqrt(320 * KSI) * 16),
    ("aisc_lrfd_1983_governing", STOCKY, 100 * 4 * WEB),
    ("aisc360_16_column", OPPOSITE, 0.877 * EULER / 49**2 * 432 * 4),
    ("aisc360_16_column", OPPOSITE | {"tw": 14}, 0.658 ** (320 * 14**2 / EULER) * 320 * 432 * 14),
    ("bs449_1969_bearing", {}, (80 + 40 * sqrt(3)) * WEB),
    ("bs449_1969_bearing", END, (80 + 20 * sqrt(3)) * WEB),
    ("bs449_1969_bearing", END | {"x": 50}, (90 + 20 * sqrt(3)) * WEB),
    ("bs449_1969_buckling", {}, 512 * 4 * calculate_bs449_stress(98 * sqrt(3))),
    ("bs449_1969_buckling", END, 296 * 4 * calculate_bs449_stress(98 * sqrt(3))),
    ("bs449_1969_governing", {}, 512 * 4 * calculate_bs449_stress(98 * sqrt(3))),
    ("bs449_1969_governing", STOCKY, 40 * sqrt(3) * 4 * WEB),
    ("shedd_1934_buckling", {}, 296 * 4 * calculate_bs449_stress(108 * sqrt(3))),
    ("shedd_1934_buckling", END, 188 * 4 * calculate_bs449_stress(108 * sqrt(3))),
    ("shedd_1934_bearing", {}, 80 * WEB),
    (
        "ciria_1977_buckling",
        {},
        CIRIA_WIDTH
        * 4
        * calculate_bs449_stress(147 * sqrt(3))
        / (1 + 800 * 432**3 * 4 / (28 * CIRIA_WIDTH * INERTIA)),
    ),
    ("bs_draft_1975_bearing", {}, 180 * WEB),
    ("bs_draft_1975_bearing", END, 130 * WEB),
    ("bs_draft_1975_bearing_py", {}, 0.93 * 180 * WEB),
    ("bs_draft_1975_buckling", {}, 512 * 4 * calculate_draft_stress()),
    ("bs_draft_1975_buckling", END, 296 * 4 * calculate_draft_stress()),
    ("bs_draft_1975_buckling_py", {}, 512 * 4 * calculate_draft_stress(297.6)),
    ("bs_draft_1975_interaction", {"z": 200}, 512 * 4 * calculate_draft_stress()),
    (
        "bs_draft_1975_interaction",
        {"z": 2e4},
        1.6 / (1 / (2048 * calculate_draft_stress()) + 2e4 / PLASTIC_MOMENT),
    ),
    (
        "bs_draft_1975_interaction_py",
        {"z": 2e4},
        1.6 / (1 / (2048 * calculate_draft_stress(297.6)) + 2e4 / (0.93 * PLASTIC_MOMENT)),
    ),
    ("bs_draft_1975_governing", {}, 512 * 4 * calculate_draft_stress()),
    ("bs_draft_1975_governing", STOCKY, 100 * 4 * WEB),
    ("bs_draft_1975_governing_py", STOCKY, 93 * 4 * WEB),
    ("chacon_narrow_panel_crippling", NARROW | {"sigma": 120}, AISC + 0.9 * 400 * 256 * 400 / 120),
    ("chacon_narrow_panel_crippling", NARROW | {"sigma": 330}, AISC),
    (
        "chacon_narrow_panel_crippling",
        NARROW | {"z": 1000},
        AISC + 0.9 * 400 * 256 * 640 * (1 - 1000 * AISC / YIELD_MOMENT) / 120,
    ),
    ("chacon_narrow_panel_yielding", NARROW | {"x": 100}, 180 * WEB),
    ("chacon_narrow_panel_governing", NARROW | {"sigma": 0}, 180 * WEB),
    ("chacon_narrow_panel_governing", NARROW | {"sigma": 320}, AISC),
    ("witte_elastic_buckling", OPPOSITE, calculate_witte_load(0)[0]),
    ("witte_elastic_buckling", OPPOSITE | {"theta": 30}, calculate_witte_load(30)[0]),
    ("kalyanaraman_1977_buckling", OPPOSITE, calculate_witte_load(0, A=1.19, B=0.3)[1]),
    ("witte_compression_buckling", OPPOSITE, calculate_witte_load(0)[1]),
    ("witte_compression_buckling", OPPOSITE | {"theta": 45}, calculate_witte_load(45)[1]),
    ("witte_compression_buckling", OPPOSITE | {"tw": 20}, 777.6 * 20 * 320),
    # With no bending β = 1. Then α is 5.35 h/L for a slender web, and at its cap for a stocky one.
    ("germanou_1979_von_mises", {}, HINGE * sqrt(2 * (1 + 5.35 * 0.49)) + WEB * 80),
    ("germanou_1979_von_mises", STOCKY, 2 * HINGE * sqrt(2 * 4.75)),
    ("germanou_1979_von_mises", END, HINGE * sqrt(0.5 * (2.35 + 0.29 * 4.9)) + WEB * 80),
    ("germanou_1979_von_mises", END | {"lb": 10}, HINGE * sqrt(0.5 * 5.5) + WEB * 10),
    ("germanou_1979_von_mises", END | {"x": 352}, HINGE * sqrt(2 * 2.64) + WEB * 80),
    ("germanou_1979", {}, HINGE * sqrt(2 * (1 + 5.35 * 0.49)) + WEB * 80),
    (
        "germanou_1979_simplified",
        {},
        2 * 8.85 * 48 / 392 * SIMPLE + 0.95 * 320 * calculate_draft_stress(),
    ),
    (
        "germanou_1979_simplified",
        {"L": 1960},
        2 * 1.6 * SIMPLE + (1 - 40 / 1960) * 320 * calculate_draft_stress(),
    ),
    ("germanou_1979_simplified", {"L": 4000}, 2 * SIMPLE + 0.99 * 320 * calculate_draft_stress()),
    ("germanou_1979_simplified", END, 2.5 * SIMPLE + 320 * calculate_draft_stress()),
    (
        "germanou_1979_simplified",
        END | {"lb": 200},
        2.5 * SIMPLE + 0.85 * 800 * calculate_draft_stress(),
    ),
    ("patchload_2026_interior", {}, OWN),
    ("patchload_2026_interior", {"z": 3000}, (OWN**-2 + (3000 / PLASTIC_MOMENT) ** 2) ** -0.5),
    ("patchload_2026_interior", {"a": None, "L": None, "z": None}, FOLD + 0.42 * HINGE),
    ("patchload_2026_end", END | {"x": 60}, (0.38 + 0.87 / 4) * FOLD),
]


@pytest.mark.parametrize(("formula", "changes", "expected"), CASES, ids=[case[0] for case in CASES])
def test_worked_value(formula, changes, expected):
    assert predict_newtons(formula, **changes) == pytest.approx(expected, rel=2e-5)


def test_the_elastic_load_and_rockeys_share_a_coefficient():
    square = {"a": 400, "lb": 20}
    k = (
        predict_newtons("elgaaly_1983_elastic_buckling", **square)
        * 400
        * 10.92
        / (pi**2 * 200_000 * 64)
    )
    assert k == pytest.approx(67.3 / 20, rel=0.04)  # Zetlin, in Germanou (1979), Table 1.1
    assert predict_newtons("rockey_1972_crippling", **square) == pytest.approx(
        26.2 * KSI * 16 * 4.82 * k, 1e-5
    )


@pytest.mark.parametrize(("slenderness", "status"), [(321, "ok"), (323, "outside_range")])
def test_aisc_1973_flags_a_web_beyond_its_slenderness_limit(slenderness, status):
    # 14000/√(36 × 52.5) = 322.03, and it is the flange's steel that counts.
    specimen = make_girder(hw=4 * slenderness, fyf=36 * KSI, fyw=100 * KSI)
    assert predict_first("aisc_1973_yielding", specimen).status == status


def test_kalyanaramans_curve_is_flagged_past_its_peak():
    is_flagged = [
        "Py/Pcr"
        in predict_first("kalyanaraman_1977_buckling", make_girder(**OPPOSITE, tw=tw)).reason
        for tw in (8, 30)
    ]
    assert is_flagged == [False, True]


def test_every_formula_has_worked_value():
    elsewhere = (
        "aisc360_16",
        "as4100",
        "bs5950",
        "csa_s16",
        "is800",
        "en1993",
        "germanou_1979_pattern",
        "germanou_1979_printed",
        "germanou_1979_derived",
        "elgaaly_1983_elastic",
        "rockey",
    )
    worked = {case[0] for case in CASES}
    assert [
        name for name in get_catalogue() if name not in worked and not name.startswith(elsewhere)
    ] == []
