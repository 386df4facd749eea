"""The Ritz and one-term solvers, against classical and published buckling coefficients."""

from fractions import Fraction
from math import pi

import numpy as np
import pytest

from patchload.analysis.buckling import BucklingSettings, compute_critical_loads
from patchload.analysis.published_values.audit import extract_printed_table
from patchload.formulas import plate_buckling
from patchload.formulas.mechanics import ASPECTS, interpolate_buckling_coefficient
from patchload.formulas.plate_buckling import (
    WebPanel,
    solve_buckling_coefficient,
    solve_critical_factor,
    solve_membrane_field,
)
from support.specimens import make_girder


def test_uniform_compression_and_pure_bending():
    thrust = solve_membrane_field(WebPanel(1, 0), load=0, thrust=1)
    moment = solve_membrane_field(WebPanel(2 / 3, 0, end_moment=1 / 6), load=0)
    coefficients = [solve_critical_factor(field, "simple") for field in (thrust, moment)]
    assert coefficients == pytest.approx([4.0, 23.9], rel=1e-3)


def test_clamped_edges_in_uniform_compression():
    field = solve_membrane_field(WebPanel(0.66, 0), load=0, thrust=1)
    assert solve_critical_factor(field, "clamped") == pytest.approx(6.97, rel=2e-3)


def test_the_stress_field_is_in_equilibrium():
    field = solve_membrane_field(WebPanel(2, 0.4, "opposite"), 1.5)
    np.testing.assert_allclose(field.x.weights @ field.ny @ field.y.weights, -1, atol=1e-6)
    beam = solve_membrane_field(WebPanel(6, 0.2))
    cut = np.abs(beam.x.points - 1.5).argmin()
    moment = beam.nx[cut] @ (beam.y.weights * (0.5 - beam.y.points))
    assert moment == pytest.approx((3 - beam.x.points[cut]) / 2, rel=1e-3)


@pytest.mark.parametrize(("aspect", "leggett"), [(1, 2.457), (2, 1.507), (2.5, 1.470), (3, 1.460)])
def test_leggett_coefficients(aspect, leggett):
    assert solve_buckling_coefficient(WebPanel(aspect, 0, "opposite", beyond=3)) == pytest.approx(
        leggett, rel=0.02
    )


def test_khan_and_walker_coefficients(archive):
    ratios = []
    for _, row in extract_printed_table(archive.printed, "germanou-1979", "table-1.2").iterrows():
        panel = WebPanel(float(row["A/B"]), float(row["c/B"]))
        if row["c1/2B"] != "end shears":
            panel = WebPanel(panel.length, panel.patch, "bottom_edge", 2 * float(row["c1/2B"]))
        ratios.append(float(row["K"]) / solve_buckling_coefficient(panel))
    assert len(ratios) == 28 and min(ratios) >= 0.92 and max(ratios) <= 1.06


def test_zetlin_coefficients(archive):
    """His approximate energy solution agrees less closely."""
    ratios = []
    for _, row in extract_printed_table(archive.printed, "germanou-1979", "table-1.1").iterrows():
        aspect, fraction = float(Fraction(row["b/d"])), float(Fraction(row["c/b"]))
        aspect = max(aspect, 1 / aspect)  # a ratio below 1 is printed as its inverse
        ritz = solve_buckling_coefficient(WebPanel(aspect, aspect * fraction))
        ratios.append(float(row["K"]) * fraction / aspect / ritz)
    assert len(ratios) == 9 and min(ratios) >= 0.9 and max(ratios) <= 1.25, ratios


@pytest.mark.parametrize(
    ("panel", "edges"),
    [
        (WebPanel(1, 0.2), "simple"),
        (WebPanel(4, 0, flange_area=0.5), "simple"),
        (WebPanel(2, 0.2, flange_area=0.5), "clamped"),
        (WebPanel(3, 0, "opposite"), "simple"),
    ],
)
def test_default_mesh_is_converged(panel, edges):
    default, fine = (solve_buckling_coefficient(panel, edges, refinement) for refinement in (1, 2))
    assert default == pytest.approx(fine, rel=0.005)


def test_interpolated_coefficient_agrees_with_solver():
    rng = np.random.default_rng(0)
    aspects = np.exp(rng.uniform(np.log(ASPECTS[0]), np.log(ASPECTS[-1]), 24))
    fractions = rng.uniform(0, 1, 24) ** 2
    panels = (WebPanel(a, a * c) for a, c in zip(aspects, fractions, strict=True))
    expected = [solve_buckling_coefficient(panel) for panel in panels]
    assert interpolate_buckling_coefficient(aspects, fractions) == pytest.approx(expected, 0.005)


@pytest.mark.parametrize(
    ("aspect", "printed"), [(1, 2.766), (1.5, 1.652), (2, 1.338), (2.5, 1.207), (3, 1.139)]
)
def test_table_5_1(aspect, printed):
    assert plate_buckling.calculate_table_5_1_coefficient(aspect) == pytest.approx(
        printed, rel=0.005
    )


def test_one_term_under_a_uniform_load_against_its_closed_form():
    # Both harmonics across the depth, with λ² = 1/16, on a square plate.
    expected = ((1 + 1) ** 2 + (1 + 4) ** 2 / 16) / (1 + 4 / 16)
    assert plate_buckling.calculate_one_term_coefficient(
        1.0, 1.0, distribution="uniform"
    ) == pytest.approx(expected)


def test_restraint_raises_the_one_term_load_and_bending_lowers_it():
    k = {
        case: plate_buckling.minimise_one_term_coefficient(2, *edges)
        for case, edges in plate_buckling.EDGE_CONDITIONS.items()
    }
    assert k["b"] > k["a"] and k["c"] > k["a"] and k["e"] > k["d"]
    assert plate_buckling.minimise_one_term_coefficient(2, "simple", "simple", bending=1) < k["a"]


def test_a_specimens_critical_load_is_in_kilonewtons():
    plate = make_girder(load_case="opposite", lb=0, a=1200, Pu=100)
    result = compute_critical_loads(plate, BucklingSettings()).ritz_simple_kn.iloc[0]
    assert result == pytest.approx(1.460 * pi**2 * 200_000 * 64 / 10.92 / 400 / 1e3, rel=0.01)
