"""A moment without a failure load, against the closed-form solution of each interaction."""

import numpy as np
import pytest

from patchload.formulas.bending import add_bending_interaction
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.evaluation import predict_specimens
from patchload.formulas.proposals import parse_clause_formula
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from support.specimens import make_girder, predict_first

# Flanges of 200 × 16 and a web of 400 × 4 at 320 MPa form a fully effective section.
CRIPPLING_KN = 1.45 * 4**2 * 8
PLASTIC_MOMENT_KNM = (200 * 16 * 416 + 4 * 400**2 / 4) * 320e-6
SECOND_MOMENT_MM4 = (200 * 432**3 - 196 * 400**3) / 12
YIELD_MOMENT_KNM = SECOND_MOMENT_MM4 / 216 * 320e-6
EFFECTIVE_MOMENT_KNM = SECOND_MOMENT_MM4 / 208 * 320e-6
MOMENT_KNM = 380


def make_loaded_girder(moment_knm, **changes):
    return make_girder(**{"bf": 200, "z": None, "M": moment_knm} | changes)


def compute_design(code, moment_knm):
    inputs = Specimens.from_frame(make_loaded_girder(moment_knm))
    return get_design_codes()[code].compute_design_resistance(inputs)


@pytest.mark.parametrize(
    ("interaction", "reduction"),
    [
        ("plastic", (1 - (MOMENT_KNM / PLASTIC_MOMENT_KNM) ** 2) ** (1 / 2)),
        ("quartic", (1 - (MOMENT_KNM / PLASTIC_MOMENT_KNM) ** 4) ** (1 / 4)),
        ("skaloud", (1 - (MOMENT_KNM / YIELD_MOMENT_KNM) ** 2) ** (1 / 2)),
        ("herzog", (1 - (MOMENT_KNM / YIELD_MOMENT_KNM) ** 2) ** (1 / 8)),
        ("en1993", 1.4 - 0.8 * MOMENT_KNM / EFFECTIVE_MOMENT_KNM),
    ],
)
def test_interaction_reduces_resistance_for_design_moment(interaction, reduction):
    formula = add_bending_interaction(get_catalogue()["csa_s16_crippling"], interaction)
    table = predict_specimens(make_loaded_girder([MOMENT_KNM, 0]), [formula])
    assert list(table.predicted_kn) == pytest.approx([reduction * CRIPPLING_KN, CRIPPLING_KN], 1e-6)
    assert list(table.status) == ["ok", "ok"]


def test_clause_with_lever_arm_is_solved_for_design_moment():
    """P = P0 / (1 + z / 10 m) with z = M / P gives P = P0 − M / 10 m."""
    formula = parse_clause_formula("csa_s16_crippling / (1 + z / 10 m)", get_catalogue())
    table = predict_specimens(make_loaded_girder(MOMENT_KNM), [formula])
    assert table.predicted_kn[0] == pytest.approx(CRIPPLING_KN - MOMENT_KNM / 10, 1e-6)


@pytest.mark.parametrize(
    "formula_id",
    ["germanou_1979", "bs_draft_1975_governing", "elgaaly_1983_bending", "patchload_2026_interior"],
)
def test_design_moment_agrees_with_lever_arm_of_same_moment(formula_id):
    by_lever_arm = predict_first(formula_id, make_girder(bf=200, tw=8, z=600)).predicted_kn
    by_moment = predict_first(formula_id, make_loaded_girder(0.6 * by_lever_arm, tw=8))
    assert by_moment.predicted_kn == pytest.approx(by_lever_arm, 1e-4)


def test_eurocode_resistance_follows_clause_7_2():
    design = compute_design("en1993_1_5", [0, 100, MOMENT_KNM])
    reduction = 1.4 - 0.8 * MOMENT_KNM / EFFECTIVE_MOMENT_KNM
    assert design.kn == pytest.approx(design.kn[0] * np.array([1, 1, reduction]))
    assert list(design.limit_state) == ["transverse", "transverse", "interaction"]
    assert not design.bending_unchecked.any()


@pytest.mark.parametrize(("code", "phi"), [("aisc360", 0.9), ("csa_s16", 0.9), ("en1993_1_5", 1)])
def test_moment_above_factored_plastic_moment_leaves_no_resistance(code, phi):
    design = compute_design(code, phi * PLASTIC_MOMENT_KNM * np.array([0.99, 1.01, 5]))
    assert design.kn[0] > 0 and list(design.kn[1:]) == [0, 0]
    assert design.limit_state[1] == "flexure"


def test_formula_without_bending_reports_unused_or_excessive_moment():
    girders = make_loaded_girder([MOMENT_KNM, 1.01 * PLASTIC_MOMENT_KNM])
    table = predict_specimens(girders, [get_catalogue()["csa_s16_crippling"]])
    assert list(table.predicted_kn) == pytest.approx([CRIPPLING_KN] * 2)
    assert list(table.status) == ["ok", "outside_range"] and "moment" in table.reason[0]


def test_moment_with_failure_load_gives_lever_arm():
    inputs = Specimens.from_frame(make_loaded_girder(100, Pu=200))
    assert inputs.lever_arm_mm == pytest.approx([500]) and not inputs.has_design_moment.any()
