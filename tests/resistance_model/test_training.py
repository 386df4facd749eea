"""What trains the model, its validation tables, and the model that ships with the package."""

import runpy

import numpy as np
import pandas as pd
import pytest

from patchload.analysis.resistance_model.storage import (
    BUNDLED_MODEL_PATH,
    MODEL_PATH,
    load_bundled_model,
    load_model,
    save_model,
)
from patchload.analysis.resistance_model.training import (
    fit_model,
    select_training_tests,
)
from patchload.analysis.resistance_model.validation import (
    build_validation_table,
    summarise_accuracy,
)
from patchload.analysis.simulation_validation import TRAINING_CAMPAIGNS
from patchload.analysis.subsets import StatisticsSettings
from patchload.utils.rounding import round_table
from support.imports import ROOT

SETTINGS = StatisticsSettings()


@pytest.fixture(scope="module")
def specimens(archive):
    return round_table(archive.specimens)


@pytest.fixture(scope="module")
def accuracy(specimens):
    validation = build_validation_table(load_bundled_model(), specimens)
    return summarise_accuracy(validation).set_index(["group", "predictor"])


def scale_loads(specimens, rows, factor):
    """Return a copy in which the loads and moments of ``rows`` are multiplied by ``factor``."""
    scaled = specimens.copy()
    scaled.loc[rows, ["failure_load_kn", "moment_knm"]] *= factor
    return scaled


def serialise_model(model, directory):
    save_model(model, directory / "model.json")
    return (directory / "model.json").read_bytes()


def test_the_bundled_model_is_current(published, tmp_path):
    """If this fails, run ``python tools/build_model.py``."""
    runpy.run_path(ROOT / "tools/build_model.py")["build_model"](published, tmp_path / "model.json")
    assert (tmp_path / "model.json").read_bytes() == BUNDLED_MODEL_PATH.read_bytes()


def test_a_stored_model_reads_back_unchanged(tmp_path):
    assert serialise_model(load_bundled_model(), tmp_path) == BUNDLED_MODEL_PATH.read_bytes()


def test_an_old_study_and_held_out_loads_give_the_bundled_model(specimens, tmp_path):
    without_runs = specimens[~specimens.campaign.isin(TRAINING_CAMPAIGNS)]
    changed = scale_loads(without_runs, without_runs.role == "check", 2.0)
    assert (
        serialise_model(fit_model(changed, SETTINGS), tmp_path) == BUNDLED_MODEL_PATH.read_bytes()
    )


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("exclusion_reason", "Did not fail"),
        ("evidence", "simulation"),
        ("role", "check"),
        ("material", "stainless"),
        ("restraint", "free"),
        ("stiffener_position_mm", 50.0),
        ("flange_width_mm", np.nan),
    ],
)
def test_only_ordinary_counted_tests_correct_the_emulator(specimens, field, value):
    changed = specimens.copy()
    changed.loc[changed.laboratory == "Aston", field] = value
    laboratories = set(select_training_tests(changed, SETTINGS).laboratory)
    assert laboratories == set(load_bundled_model().laboratories) - {"Aston"}


def test_a_laboratory_is_predicted_without_its_own_loads(specimens):
    before = load_bundled_model().tests
    after = fit_model(scale_loads(specimens, specimens.laboratory == "Aston", 1.5), SETTINGS).tests
    is_aston = before.laboratory == "Aston"
    change = after.median_kn / before.median_kn
    np.testing.assert_allclose(change[is_aston], 1, rtol=2e-4)
    assert change[before.laboratory == "Illinois"].mean() > 1.05


def test_changed_runs_are_emulated_afresh(specimens):
    is_run = specimens.campaign.isin(TRAINING_CAMPAIGNS)
    few_runs = specimens[is_run].groupby(["campaign", "load_case"]).head(7)
    model = fit_model(few_runs.assign(failure_load_kn=2 * few_runs.failure_load_kn), SETTINGS)
    log_kn, _ = model.emulator.predict(few_runs)
    np.testing.assert_allclose(np.exp(log_kn), 2 * few_runs.failure_load_kn, rtol=0.1)
    assert model.tests.empty


def test_accuracy_equals_a_hand_calculation():
    validation = pd.DataFrame(
        {"campaign": "a", "load_case": "end", "role": "fit", "failure_load_kn": [50, 100, 200, 90]}
    ).assign(median_kn=[100, 100, 100, np.nan], lower_kn=80, upper_kn=125)
    codes = dict.fromkeys(["aisc360_kn", "csa_s16_kn", "en1993_1_5_kn", "as4100_kn"], 50.0)
    table = summarise_accuracy(validation.assign(**codes)).set_index(["group", "predictor"])
    row = table.loc["end", "model"]
    expected = [3, 3.5 / 3, np.log(2) * np.sqrt(2 / 3), 1 / 3, 1 / 3]
    assert list(row[["n", "mean", "rms_log_error", "coverage", "below_lower"]]) == pytest.approx(
        expected
    )
    assert table.loc[("end", "aisc360"), ["n", "mean"]].tolist() == pytest.approx([3, 7 / 3])


@pytest.mark.parametrize("group", ["interior", "end", "held_out"])
def test_the_model_is_more_accurate_than_every_code_on_the_same_tests(accuracy, group):
    rows = accuracy.loc[group]
    assert rows.rms_log_error.idxmin() == "model"
    assert rows.n.nunique() == 1


def test_the_intervals_hold_about_90_percent_of_the_counted_tests(accuracy):
    assert 0.85 <= accuracy.coverage["counted", "model"] <= 0.96


def test_the_stage_adds_a_users_campaign_to_the_model_and_its_validation(built):
    tests = load_model(built / MODEL_PATH).tests
    validation = pd.read_csv(built / "reports/tables/model-validation.csv")
    assert set(tests.campaign) == {*load_bundled_model().tests.campaign, "lab-2026"}
    counted = validation[validation.role == "fit"]
    assert counted.median_kn.tolist() == tests.median_kn.tolist()
    assert ((counted.lower_kn < counted.median_kn) & (counted.median_kn < counted.upper_kn)).all()
    assert set(validation.campaign[validation.role == "check"]) == {"le-2023"}
