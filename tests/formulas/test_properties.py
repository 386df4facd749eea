"""What must hold for every formula of the catalogue."""

import pickle

import numpy as np
import pandas as pd
import pytest
from latex2mathml.converter import convert

import patchload
from patchload.analysis.design_cases import SITUATIONS, apply_situation, build_design_cases
from patchload.analysis.ratio_statistics import BeamSettings
from patchload.formulas.evaluation import evaluate_formula, predict_specimens
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.schema.fields import LOAD_CASES
from support.specimens import make_specimens

FORMULAS = list(get_catalogue().values())
LENGTHS = ("hw", "tw", "tf", "bf", "k", "lb", "a", "L")


def draw_sections(count=60):
    """Draw seeded random sections, each under every load case, as columns by symbol."""
    rng = np.random.default_rng(0)

    def draw(low, high):
        return np.repeat(rng.uniform(low, high, count), len(LOAD_CASES))

    tw = draw(3, 20)
    hw, tf = tw * draw(25, 200), tw * draw(1.05, 4)
    span = hw * draw(1.1, 8)
    sizes = {"hw": hw, "tw": tw, "tf": tf, "bf": tf * draw(8, 30), "k": tf * draw(1.01, 1.9)}
    sizes |= {"lb": hw * draw(0.013, 0.9), "a": span, "L": span}
    return sizes | {"fyw": draw(220, 600), "fyf": draw(220, 600), "load_case": LOAD_CASES * count}


SECTIONS = draw_sections()


def predict_loads(specimens, formulas=FORMULAS):
    s = Specimens.from_frame(specimens)
    return np.array([evaluate_formula(formula, s).kn for formula in formulas])


def test_us_and_si_units_give_the_same_force():
    def predict_in_units(length, per_length, stress, per_stress):
        columns = {f"{name} [{length}]": SECTIONS[name] / per_length for name in LENGTHS}
        columns |= {f"{name} [{stress}]": SECTIONS[name] / per_stress for name in ("fyw", "fyf")}
        frame = pd.DataFrame(columns | {"load case": SECTIONS["load_case"]})
        frame["id"] = [f"G{index}" for index in frame.index]
        return patchload.predict(frame).predicted_kn

    np.testing.assert_allclose(
        predict_in_units("in", 25.4, "ksi", 6.894757293168),
        predict_in_units("mm", 1, "MPa", 1),
        1e-6,
    )


@pytest.mark.parametrize("scale", [0.25, 4])
def test_a_consistent_formula_scales_with_length_squared(scale):
    # Germanou's Eq. 6.36 has a term that takes millimetres.
    consistent = [formula for formula in FORMULAS if formula.id != "germanou_1979_pattern_2"]
    larger = make_specimens(**SECTIONS | {name: SECTIONS[name] * scale for name in LENGTHS})
    np.testing.assert_allclose(
        predict_loads(larger, consistent),
        scale**2 * predict_loads(make_specimens(**SECTIONS), consistent),
        1e-6,
    )


def test_resistance_is_continuous_at_zero_bearing_length():
    # These two are proportional to the bearing length.
    spreading = [f for f in FORMULAS if f.id not in ("shedd_1934_bearing", "aisc360_16_column")]
    edge, short_bearing = (
        predict_loads(make_specimens(**SECTIONS | {"lb": lb}), spreading) for lb in (0.0, 1e-7)
    )
    np.testing.assert_allclose(edge, short_bearing, 2e-3)


def test_a_result_is_positive_or_has_a_status_and_a_reason():
    rng, optional = np.random.default_rng(1), ["hw", "tf", "bf", "k", "lb", "a", "L", "fyf"]
    is_blank = rng.random((len(optional), len(SECTIONS["tw"]))) < 0.2
    blanked = {
        name: np.where(rows, np.nan, SECTIONS[name])
        for name, rows in zip(optional, is_blank, strict=True)
    }
    result = predict_specimens(make_specimens(**SECTIONS | blanked), FORMULAS)
    solved = result.status.isin(["ok", "outside_range"])
    assert (result.predicted_kn[solved] > 0).all() and np.isfinite(
        result.predicted_kn[solved]
    ).all()
    assert result.predicted_kn[~solved].isna().all()
    assert (result.reason[result.status != "ok"] != "").all()


def test_each_current_code_gives_a_load_for_every_standard_section():
    cases = build_design_cases(BeamSettings())
    for situation in SITUATIONS.values():
        beams = apply_situation(cases, situation)
        for formula in FORMULAS:
            if formula.current_code and situation.load_case in formula.load_cases:
                assert (evaluate_formula(formula, beams).kn > 0).all(), (formula.id, situation.id)


def test_no_prediction_reads_the_measured_load(archive):
    measured = ["failure_load_kn", "moment_knm", "applied_load_kn", "elastic_buckling_load_kn"]
    changed = archive.specimens.assign(**archive.specimens[measured] * 4)
    np.testing.assert_array_equal(predict_loads(changed), predict_loads(archive.specimens))


@pytest.mark.parametrize("formula", FORMULAS, ids=lambda formula: formula.id)
def test_formula_is_documented_and_picklable(formula):
    assert formula.source and formula.title and formula.description and formula.equations
    assert [line for line in formula.equations if "\\" in convert(line)] == []
    assert pickle.loads(pickle.dumps(formula)).constants == formula.constants
