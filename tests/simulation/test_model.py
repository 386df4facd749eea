"""The modelling rules, the mesh and the steel. None of these tests needs the solver."""

import math

import numpy as np
import pytest

import patchload
from patchload.simulation.calculix import find_increment_past_peak
from patchload.simulation.material import Coupon, build_carbon_steel, build_coupon_steel
from patchload.simulation.mesh import build_mesh
from patchload.simulation.model import Imperfection
from support.simulated_girder import build_girder

STIFFENER = {"stiffener_position_mm": 50, "stiffener_width_mm": 30, "stiffener_thickness_mm": 6}


@pytest.mark.parametrize(
    ("text", "mm"), [("hw/200", 1), ("0.13*tw", 1.3), ("2 mm", 2), ("TW * .5", 5), ("0.1in", 2.54)]
)
def test_a_requested_bow_replaces_the_measured_one(text, mm):
    assert build_girder(text, web_eccentricity_mm=7).bow == pytest.approx(mm)


@pytest.mark.parametrize(("measured", "expected"), [(None, 1), (0.3, 0.3), (10, 10), (0, 0.04)])
def test_the_default_bow_is_the_measured_one_or_hw_over_200(measured, expected):
    assert build_girder(web_eccentricity_mm=measured).bow == pytest.approx(expected)


@pytest.mark.parametrize("text", ["", "2", "hw/0", "0 mm", "-1 mm", "d/100", "hw/200; ls"])
def test_other_amplitudes_are_refused(text):
    with pytest.raises(patchload.InputError, match="like hw/200"):
        Imperfection.parse(text)


@pytest.mark.parametrize(("tw", "crest_mm"), [(10, 200 / 3), (1, 25)])
def test_the_crest_of_the_bow_is_at_the_fold(tw, crest_mm):
    mesh = build_mesh(build_girder(web_thickness_mm=tw), refinement=3)
    assert mesh.bow.max() == pytest.approx(1, rel=0.01)
    assert -mesh.perfect_nodes[mesh.bow.argmax(), 2] - 12 == pytest.approx(crest_mm, rel=0.05)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"load_angle_deg": 30}, "inclined load"),
        ({"load_eccentricity_mm": 5}, "eccentric load"),
        ({"spreader_thickness_mm": 10}, "spreader plate"),
        (STIFFENER | {"stiffener_width_mm": None}, "missing stiffener_width_mm"),
        (STIFFENER | {"load_case": "opposite"}, "stiffener between opposite loads"),
        (STIFFENER | {"stiffener_position_mm": 190}, "touches a flange"),
        ({"material": "stainless"}, "--material"),
        ({"moment_knm": 50, "span_mm": 2000}, "moment without a load"),
        ({"load_case": "opposite", "lever_arm_mm": 100}, "moment between opposite loads"),
        ({"flange_width_mm": None}, "missing flange_width_mm"),
        ({"fabrication": "rolled"}, "missing fillet_distance_mm"),
        ({"end_distance_mm": 100}, "within one depth of the end"),
        ({"panel_length_mm": 130, "bearing_length_mm": 100}, "too near a stiffener"),
    ],
)
def test_what_is_not_covered_gets_its_reason(change, reason):
    assert reason in build_girder(**change)


def test_neither_the_id_nor_the_failure_load_reaches_the_model():
    assert build_girder(specimen_id="*STEP\n../x", failure_load_kn=5) == build_girder()


@pytest.mark.parametrize(("rotation", "can_rock"), [("fixed", False), ("free", True), ("", True)])
def test_an_end_bearing_rocks_unless_it_is_fixed(rotation, can_rock):
    assert build_girder(load_case="end", bearing_rotation=rotation).can_rock == can_rock


@pytest.mark.parametrize(
    ("restraint", "expected"),
    [("held", (False, False, 458)), ("", (False, True, 2000)), ("free", (True, True, 2000))],
)
def test_only_a_held_beam_is_braced_at_an_interior_load(restraint, expected):
    beam = build_girder(restraint=restraint, span_mm=4000)
    assert (beam.can_twist, beam.can_sway, beam.length) == expected


def test_a_panel_is_narrow_if_it_is_shorter_than_the_loaded_length():
    # ly = 20 + 2 × 12 × (1 + √(10 + 5.56)) = 138.7 mm
    assert build_girder(panel_length_mm=138).is_narrow_panel
    assert not build_girder(panel_length_mm=139).is_narrow_panel


def test_the_fillets_have_their_true_area():
    mesh = build_mesh(build_girder(fabrication="rolled", root_radius_mm=15))
    x, y, z = mesh.perfect_nodes.T
    widths = [2 * y[(x == 0) & np.isclose(z, -depth) & (y < 20)].max() for depth in (12, 19.5, 27)]
    simpson = 15 / 6 * (widths[0] + 4 * widths[1] + widths[2])
    assert simpson == pytest.approx(10 * 15 + 2 * (1 - math.pi / 4) * 15**2)


@pytest.mark.parametrize("change", [{}, STIFFENER, {"load_case": "end", "end_distance_mm": 300}])
def test_the_ties_carry_a_quadratic_field_exactly(change):
    mesh = build_mesh(build_girder(web_thickness_mm=3, **change))
    x, y, z = mesh.perfect_nodes.T
    field = x * z + y**2 + z**2 + x
    assert mesh.ties
    for node, weights in mesh.ties.items():
        assert mesh.is_independent[list(weights)].all()
        assert field[list(weights)] @ list(weights.values()) == pytest.approx(field[node])


def test_the_elements_fill_the_section_and_its_stiffener():
    beam = build_girder(**STIFFENER)
    mesh = build_mesh(beam)
    volume = np.ptp(mesh.perfect_nodes[mesh.bricks], axis=1).prod(axis=1).sum()
    assert volume / beam.length == pytest.approx(2 * 100 * 12 + 200 * 10 + 30 * 6)


def test_carbon_steel_follows_yun_and_gardner():
    # fy/fu = 0.72, so the plateau ends at a strain of 0.017 and fu is reached at 0.168.
    stress, plastic_strain = np.transpose(build_carbon_steel(360, 500, 200_000).curve[1:])
    strain = np.expm1(plastic_strain + stress / 200_000)
    assert strain == pytest.approx([0.017, 0.05475, 0.168])
    assert stress / (1 + strain) == pytest.approx([360, 447.5, 500])


def test_a_measured_ultimate_stress_is_used():
    expected = build_carbon_steel(300, 390, 200_000)
    assert build_girder(web_ultimate_mpa=390).web_steel == expected != build_girder().web_steel


def test_a_noisy_ramberg_osgood_coupon_keeps_its_proof_stress():
    stress = np.linspace(0, 560, 3000)
    strain = stress / 200_000 + 0.002 * (stress / 280) ** 7
    noise = np.random.default_rng(0).normal(0, 1e-5, len(stress))
    steel = build_coupon_steel(Coupon(strain + noise, stress), 200_000)
    assert steel.yield_mpa == pytest.approx(280, rel=0.005)
    assert steel.curve[0][0] == pytest.approx(280 * (5e-5 / 0.002) ** (1 / 7), rel=0.1)
    assert len(steel.curve) < 50 and (np.diff(steel.curve, axis=0) > 0).all()


@pytest.mark.parametrize("modulus", [195_000, 205_000, 215_000])
def test_a_coupon_of_four_points_yields_at_its_plateau(modulus):
    coupon = Coupon(np.array([0, 355 / modulus, 0.02, 0.15]), np.array([0, 355, 355, 500.0]))
    steel = build_coupon_steel(coupon, 205_000)
    stress, strain = np.transpose(steel.curve)
    assert steel.yield_mpa == pytest.approx(355)
    assert np.interp(2e-4, strain, stress) == pytest.approx(355, rel=0.005)


def test_an_upper_yield_point_is_removed():
    strain, stress = np.array([[0, 0.0019, 0.0022, 0.02, 0.15], [0, 380, 350, 350, 500]])
    curve = build_coupon_steel(Coupon(strain, stress), 200_000).curve
    assert max(stress for stress, strain in curve if strain < 0.002) == pytest.approx(351, rel=0.01)


def test_a_peak_needs_a_fall_of_three_in_a_thousand():
    assert find_increment_past_peak([50, 100, 99.8, 101]) is None
    assert find_increment_past_peak([50, 100, 99.8, 99.6, 120]) == 3
