"""The finite-element model against closed forms, the Ritz solver, a finer mesh and itself."""

import math
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from patchload.formulas.plate_buckling import WebPanel, solve_buckling_coefficient
from patchload.schema.derived_fields import derive_fields
from patchload.simulation import input_deck
from patchload.simulation.calculix import Job, run_job
from patchload.simulation.input_deck import X, Y, Z
from patchload.simulation.material import Steel
from patchload.simulation.mesh import build_mesh
from patchload.simulation.results import SimulationSettings, simulate_specimens
from support.imports import ROOT
from support.simulated_girder import build_girder

pytestmark = pytest.mark.usefixtures("ccx")

PERFECTLY_PLASTIC = Steel(300, ((300, 0),))


def run_deck(deck, stops_at_peak=False):
    return run_job(Job(deck, stops_at_peak), threading.Event())


def run_until(beam, travel_mm, step_count):
    deck = input_deck.build_ultimate_deck(beam, build_mesh(beam), travel_mm / step_count, travel_mm)
    return run_deck(deck)


def compute_plate_rigidity(beam):
    return beam.modulus * beam.tw**3 / (12 * (1 - 0.3**2))


def test_the_deflection_is_timoshenkos():
    inertia, span = (100 * 224**3 - 90 * 200**3) / 12, 4000
    run = run_until(build_girder(span_mm=span), 2, 1)
    flexibility = span**3 / (48 * 200_000 * inertia) + span / (4 * 200_000 / 2.6 * 10 * 212)
    assert run.travel_mm[0] / (2 * run.force_n[0]) == pytest.approx(flexibility, rel=0.01)


def test_a_long_beam_on_its_lever_reaches_the_plastic_moment():
    beam = build_girder(span_mm=6000, restraint="held")
    beam = replace(beam, web_steel=PERFECTLY_PLASTIC, flange_steel=PERFECTLY_PLASTIC)
    load = 2 * max(run_until(beam, 40, 6).force_n)
    plastic_moment = 300 * (100 * 12 * 212 + 10 * 200**2 / 4)
    assert load * (6000 - 20) / 4 == pytest.approx(plastic_moment, rel=0.03)


@pytest.mark.parametrize(("layers", "expected"), [(1, 2 / math.sqrt(3)), (2, 1)])
def test_two_layers_give_the_web_its_own_plastic_moment(layers, expected):
    """Bend a short strip of web in plane strain by turning its edge, whose moment is uniform."""
    beam = build_girder(load_case="opposite", web_depth_mm=60, web_thickness_mm=4)
    beam = replace(beam, bow=0, length=30, flange_steel=Steel(1e5, ((1e5, 0),)))
    beam = replace(beam, web_steel=PERFECTLY_PLASTIC)
    mesh = build_mesh(beam, layers=layers)
    x, y, z = mesh.perfect_nodes.T
    is_top, pilot = np.isclose(z, 0), len(x) + 1
    lines = [*input_deck.generate_solid(beam, mesh), f"*NODE\n{pilot},0,0,0\n{pilot + 1},0,0,0"]
    # The top face stays plane. The pilot's z is its rotation, and a spring measures the moment.
    lines.append(f"*NODE,NSET=BEARING\n{pilot + 2},0,0,1\n*BOUNDARY\nBEARING,1,2\n{pilot},1,2")
    lines.append(f"*ELEMENT,TYPE=SPRINGA,ELSET=GAUGE\n{pilot},{pilot},{pilot + 2}")
    lines.append("*SPRING,ELSET=GAUGE\n\n1.e7")
    lines += [
        f"*EQUATION\n3\n{node + 1},3,1,{pilot},3,{y[node]:.6f},{pilot + 1},3,-1"
        for node in np.flatnonzero(is_top)
    ]
    is_bottom = np.isclose(z, -beam.d / 2)
    lines += input_deck.fix_nodes(mesh, np.isclose(x, 0) | np.isclose(x, beam.length), X)
    lines += input_deck.fix_nodes(mesh, is_bottom, Z)
    lines += input_deck.fix_nodes(mesh, is_bottom & np.isclose(y, 0), Y)
    lines.append(f"*STEP\n*STATIC\n0.25,1\n*BOUNDARY\n{pilot + 2},3,3,-0.2")
    lines.append("*NODE PRINT,NSET=BEARING,TOTALS=ONLY\nRF\n*END STEP")
    moment = run_deck("\n".join(lines) + "\n").force_n[-1]
    plastic_moment = 2 / math.sqrt(3) * 300 * beam.tw**2 / 4 * beam.length
    assert moment / plastic_moment == pytest.approx(expected, rel=0.02)


def compute_critical_load(beam):
    deck, force_n = input_deck.build_buckling_deck(beam, build_mesh(beam))
    return run_deck(deck).buckling_factor * force_n / beam.load_share


@pytest.mark.parametrize("load_case", ["opposite", "interior"])
def test_the_elastic_critical_load_is_the_ritz_solvers(load_case):
    """Thick flanges clamp the web, as the Ritz solver assumes. Its flanges spread no load."""
    beam = build_girder(
        load_case=load_case,
        restraint="held",
        web_thickness_mm=0.4,
        flange_thickness_mm=2,
        flange_width_mm=20,
        bearing_length_mm=20,
        panel_length_mm=400,
        span_mm=400,
    )
    reaction = "opposite" if load_case == "opposite" else "end_shear"
    panel = WebPanel(2, (20 + 2 * 2) / 200, reaction, flange_area=0.5 * (load_case == "interior"))
    ritz = solve_buckling_coefficient(panel, "clamped") * math.pi**2 * compute_plate_rigidity(beam)
    assert compute_critical_load(beam) == pytest.approx(ritz / 200, rel=0.05)


@pytest.mark.slow
def test_a_finer_mesh_changes_a_slender_web_by_under_two_percent():
    beam = build_girder(web_thickness_mm=1.2, flange_thickness_mm=3, panel_length_mm=200)
    decks = (input_deck.build_ultimate_deck(beam, build_mesh(beam, each)) for each in (1, 1.5))
    coarse, fine = (max(run_deck(deck, stops_at_peak=True).force_n) for deck in decks)
    assert coarse == pytest.approx(fine, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("campaign", "specimen_id"),
    [
        ("virtual-tests", "elgaaly-1983-interior:73"),
        ("virtual-rolled", "end-001"),
        ("virtual-witte", "46"),
    ],
)
def test_a_shipped_run_is_reproduced_from_its_stored_row(campaign, specimen_id):
    stored = pd.read_csv(ROOT / "data/raw" / campaign / "specimens.csv", dtype={"specimen_id": str})
    row = stored[stored.specimen_id == specimen_id].reset_index(drop=True)
    settings = SimulationSettings(buckling="elastic_buckling_load_kn" in row)
    table = simulate_specimens(derive_fields(row), settings).build_table()
    expected = row.filter(["failure_load_kn", "elastic_buckling_load_kn"]).to_numpy()
    assert table.filter(like="_kn").to_numpy() == pytest.approx(expected, rel=0.005)
