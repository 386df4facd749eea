"""Germanou's crushing theory, against her Table 6.1 and against its own equations."""

from math import sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

from patchload.analysis.fitting.fits import run_fit
from patchload.analysis.fitting.settings import CalibrationSettings, FitSpec
from patchload.analysis.published_values import sources
from patchload.analysis.published_values.audit import audit_column
from patchload.formulas import crushing
from patchload.formulas.crushing import CrushingTheory
from patchload.formulas.mechanics import find_largest_root, solve_load
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from support.specimens import make_girder, predict_first, predict_newtons

BEAM = {"hw": 240, "tw": 6, "tf": 7, "bf": 100, "k": 15, "a": None, "L": 1000, "z": 250}


@pytest.mark.parametrize(
    ("column", "test", "printed"),
    [
        ("P1", "11a", 224.91),  # an end, α at its cap
        ("P1", "26b", 342.24),  # an end, α below it
        ("P1", "31", 174.25),  # a knife edge in the span
        ("P1", "63", 598.24),  # d/t > 45
        ("P2", "26b", 201.26),
        ("P2", "32", 307.33),  # L/d ≤ 5
        ("P2", "51", 185.54),  # L/d > 5
        ("P3", "26b", 283.31),
        ("P3", "34", 410.11),  # L/d > 3, la ≥ d
        ("P3", "44", 230.18),  # L/d ≤ 3
    ],
)
def test_table_6_1(archive, column, test, printed):
    columns = sources.iterate_printed_columns(archive.specimens, archive.printed)
    result = audit_column(next(c for c in columns if (c.table, c.column) == ("6.1", column)), 0.02)
    assert result.computed[result.specimen_id == test].iloc[0] == pytest.approx(printed, rel=0.02)


@pytest.mark.parametrize("method", ["von_mises", "pattern_1", "pattern_2"])
def test_the_predicted_load_carries_its_own_bending_stress(method):
    load = predict_newtons(f"germanou_1979_{method}", **BEAM)
    stress = load * 250 / ((100 * 254**3 - 94 * 240**3) / 12 / 127)
    theory = CrushingTheory(
        Specimens.from_frame(make_girder(**BEAM)),
        crushing.VON_MISES | getattr(crushing, method.upper()),
    )
    assert theory.calculate_resistance(method, np.array([stress]))[0] == pytest.approx(
        load, rel=1e-5
    )


@pytest.mark.parametrize("method", ["pattern_1", "pattern_2"])
@pytest.mark.parametrize("hw", [240, 600])
@np.errstate(divide="ignore")
def test_yield_line_load_is_the_lowest_solution_or_the_bending_limit(method, hw):
    beams = BEAM | {"hw": hw, "L": 4.5 * hw, "z": np.geomspace(100, 20_000, 25)}
    specimens = Specimens.from_frame(make_girder(**beams))
    theory = CrushingTheory(specimens, getattr(crushing, method.upper()))
    stresses = np.linspace(0.001, 1.37, 4000)[:, None] * 320
    loads = stresses * specimens.section_modulus_mm3 / beams["z"]
    has_failed = ~(theory.calculate_resistance(method, stresses) > loads)
    has_solution = has_failed.any(axis=0)
    expected = np.where(has_solution, np.where(has_failed, loads, np.inf).min(axis=0), loads[-1])
    assert has_solution.any() and not has_solution.all()
    np.testing.assert_allclose(theory.solve_failure_load(method), expected, rtol=0.01)


@pytest.mark.parametrize(("stress_ratio", "has_load"), [(1.3, True), (1.4, False)])
def test_design_moment_beyond_the_bending_limit_leaves_no_load(stress_ratio, has_load):
    moment_knm = stress_ratio * 320 * ((100 * 254**3 - 94 * 240**3) / 12 / 127) / 1e6
    load = predict_newtons("germanou_1979_pattern_1", **BEAM | {"z": None, "M": moment_knm})
    assert np.isfinite(load) == has_load


@np.errstate(divide="ignore")
def test_solver_gives_no_load_for_a_root_above_its_bound():
    loads = solve_load(lambda load: 3 + load / 2, upper=np.array([10.0, 5.0]))
    np.testing.assert_allclose(loads, [6, np.nan])


@pytest.mark.parametrize(("lb", "method"), [(49, "von_mises"), (50, "pattern_1")])
def test_design_rule_switches_at_depth_ratio_4_5(lb, method):
    assert predict_newtons("germanou_1979", **BEAM, lb=lb) == predict_newtons(
        f"germanou_1979_{method}", **BEAM, lb=lb
    )


def make_germanou_specimen(archive, name):
    return archive.specimens.query("campaign == 'germanou-1979' and specimen_id == @name")


@pytest.mark.parametrize(
    ("test", "jack_kn", "tolerance", "status"),
    [
        ("15", 370.93, 0.002, "ok"),
        ("16", 365.49, 0.032, "ok"),
        ("18", 356.57, 0.002, "ok"),
        ("20", 379.59, 0.002, "ok"),
        ("22", 377.56, 0.002, "ok"),
        ("24b", 320.61, 0.002, "ok"),
        ("27", 351.20, 0.002, "ok"),
        ("28", 354.56, 0.002, "ok"),
        ("R2", 397.26, 0.002, "ok"),
        ("26b", 201.26, 0.01, "outside_range"),  # d/la = 4.49: the table keeps the printed form
    ],
)
def test_design_rule_matches_table_for_long_end_bearings(archive, test, jack_kn, tolerance, status):
    result = predict_first("germanou_1979", make_germanou_specimen(archive, test))
    assert 2 * result.predicted_kn == pytest.approx(jack_kn, rel=tolerance)
    assert result.status == status


@pytest.mark.parametrize("form", ["", "_printed", "_derived"])
def test_each_form_of_the_end_cubic_against_its_equation(form):
    la, d, t, omega = 100, 224, 6, 1.75
    alpha = 1.35 + 0.29 * d / la
    m = 7 * sqrt(100 * (1 + alpha) / (2 * t))
    c = t / d * omega

    def work_equation(beta):  # Eq. 6.31, before any algebra
        tangent = 6 / d * m / sqrt(beta)
        return (
            beta * (la + m / sqrt(beta)) - 0.75 * t * (6 * la / d + tangent + 4 / tangent) * omega
        )

    def make_cubic(lead):
        return lambda b: lead * b**1.5 - 2 * c * d**2 / m * b - 18 * c * (la * sqrt(b) + m)

    equation = {
        "": make_cubic(4 * la),
        "_printed": make_cubic(4 * (la + m)),
        "_derived": work_equation,
    }[form]
    beta = brentq(equation, 0.01, 4)
    load = 7 * sqrt(0.5 * 100 * beta * t * (1 + alpha) * 320**2) + beta * t * 320 * la
    at_end = BEAM | {"load_case": "end", "lb": la, "z": 0}
    assert predict_newtons(f"germanou_1979{form}", **at_end) == pytest.approx(load, rel=1e-5)


def test_a_long_overhang_is_limited_by_the_two_sided_mechanism():
    at_end = BEAM | {"load_case": "end", "lb": 50, "z": 0}
    far, near = (predict_newtons("germanou_1979", **at_end, end_distance_mm=e) for e in (2000, 100))
    assert far < near


@pytest.mark.parametrize("formula", ["germanou_1979", "germanou_1979_pattern_1"])
def test_omega_refit_does_not_compensate_for_misprint(archive, formula):
    spec = FitSpec(
        formula=formula,
        load_case="end",
        parameters=["omega_end"],
        where={"campaign": "germanou-1979"},
    )
    result = run_fit(
        "omega",
        spec,
        get_catalogue()[formula],
        archive.specimens,
        CalibrationSettings(resamples=20),
    )
    # Her table is 7 to 19% below these tests, so a modest rise is right; the misprint gave 3.17.
    assert 1.75 < result.constants["omega_end"] < 2.2


@pytest.mark.parametrize(("test", "status"), [("60", "outside_range"), ("55", "ok"), ("35", "ok")])
def test_discontinuity_of_eq_7_14_is_flagged(archive, test, status):
    result = predict_first("germanou_1979_simplified", make_germanou_specimen(archive, test))
    assert result.status == status and ("Eq. 7.14" in result.reason) == (test == "60")


def test_largest_root_agrees_with_numpy():
    roots = np.random.default_rng(0).uniform(-1, 1.8, (50, 4))
    result = find_largest_root(list(np.array([np.poly(r) for r in roots]).T), 2.0)
    np.testing.assert_allclose(result, np.where(roots.max(1) > 0, roots.max(1), np.nan), atol=1e-6)


@pytest.mark.parametrize(
    ("case", "n", "alpha"), [("interior", 2, 5.35 * 0.49), ("end", 0.5, 2.771)]
)
def test_least_plate_thickness(case, n, alpha):
    plate = {"spreader_length_mm": 80, "spreader_load_length_mm": 30, "spreader_yield_mpa": 250}
    s = Specimens.from_frame(make_girder(load_case=case, **plate))
    full = 2 * 16 * 50 * sqrt(n * 400 * 4 * (1 + alpha) * 320**2) + 4 * 320 * 50**2
    assert crushing.calculate_full_plate_thickness(s)[0] == pytest.approx(
        sqrt(full / (n * 400 * 250))
    )
    pc = predict_newtons("bs_draft_1975_buckling") / (512 * 4)
    simple = 2 * 16 * 50 * sqrt(2 * n * 400 * 4 * 320 * pc) + 4 * pc * 50**2
    assert crushing.calculate_simplified_plate_thickness(s)[0] == pytest.approx(
        sqrt(simple / (n * 400 * 250))
    )
