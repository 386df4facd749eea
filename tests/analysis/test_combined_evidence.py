"""Fits to tests and simulations together, and rows with an exclusion reason."""

import numpy as np
import pandas as pd
import pytest

import patchload
from patchload.analysis.fitting.evidence import combine_evidence, select_fit_rows
from patchload.analysis.fitting.settings import CalibrationSettings
from patchload.analysis.fitting.study_fits import run_study_fits
from patchload.analysis.ratio_statistics import ComparisonSettings
from patchload.analysis.subsets import StatisticsSettings, build_holdout_subsets, build_subsets
from patchload.formulas.registry import get_catalogue
from patchload.utils.errors import InputError
from support.specimens import make_girder

FORMULA = "csa_s16_crippling"
TRUE_KN = 1.2 * 4**2 * 8  # the true coefficient is 1.2
MODEL_ERRORS = np.resize([0.1, -0.1], 8)
"""ln(test / true load). The model is exact but for its bias, so these are its errors."""
MODEL_SCATTER = MODEL_ERRORS.std(ddof=1)


def make_study(bias=1.25, role="check"):
    """Make 8 tests, their 8 simulations, and a parametric campaign of 24 by the same model."""
    ids = [f"T{index}" for index in range(8)]
    tests = make_girder(campaign="lab", specimen_id=ids, Pu=TRUE_KN * np.exp(MODEL_ERRORS))
    model = {"evidence": "simulation", "laboratory": "model", "role": role}
    validation = make_girder(
        campaign="validation", simulates=[f"lab/{name}" for name in ids], Pu=bias * TRUE_KN, **model
    )
    sweep = make_girder(campaign="sweep", Pu=np.full(24, bias * TRUE_KN), **model)
    return pd.concat([tests.assign(role="fit"), validation, sweep], ignore_index=True)


def calibrate(specimens, **options):
    return patchload.calibrate(specimens, FORMULA, "k_interior", resamples=400, **options).iloc[0]


def run_declared_fit(specimens, **keys):
    spec = {"formula": FORMULA, "load_case": "interior", "parameters": ["k_interior"], **keys}
    settings = CalibrationSettings(resamples=50, fits={"fit": spec})
    sections = settings, ComparisonSettings(min_n=1000), StatisticsSettings()
    results = run_study_fits(specimens, get_catalogue(), *sections, processes=1)
    return results.tables["parameters"].iloc[0]


def test_simulations_are_divided_by_model_bias():
    row = calibrate(make_study(), evidence="both")
    assert (row.estimate, row.n, row.n_simulations) == (pytest.approx(1.2, 1e-4), 40, 32)
    assert (row.simulation_bias, row.simulation_scatter) == pytest.approx((1.25, MODEL_SCATTER))
    assert row.cov_with_model_scatter > 0.1 > row.cov_held_out


def test_interval_includes_error_of_model_bias():
    """The simulations add no information on the mean, so the interval stays that of 8 tests."""
    row = calibrate(make_study(), evidence="both", where={"campaign": ["lab", "sweep"]})
    half_width = np.log(row.ci_high / row.ci_low) / 2
    assert row.n == 32 and half_width > 0.7 * 1.96 * MODEL_SCATTER / np.sqrt(8)


def test_model_scatter_is_added_to_variance_of_simulations():
    study = make_study()
    combined = combine_evidence(study, study)
    logs = np.r_[MODEL_ERRORS, np.resize([0.03, 0.01], 32)]
    widened = np.log(combined.add_model_scatter(np.exp(logs)))
    assert widened[:8] == pytest.approx(MODEL_ERRORS) and widened[8:].mean() == pytest.approx(0.02)
    added_variance = widened[8:].var(ddof=1) - logs[8:].var(ddof=1)
    assert added_variance == pytest.approx(MODEL_SCATTER**2 * (1 + 1 / 8))


def test_simulation_of_test_joins_its_group():
    study = make_study()
    laboratories = combine_evidence(study, study).specimens.laboratory
    assert list(laboratories) == ["lab"] * 16 + ["model"] * 24


def test_simulations_of_unvalidated_model_are_omitted():
    study = make_study()
    study.loc[study.campaign == "sweep", ["laboratory", "failure_load_kn"]] = "other", 3 * TRUE_KN
    with pytest.warns(UserWarning, match="24 simulations of sweep"):
        row = calibrate(study, evidence="both")
    assert (row.estimate, row.n) == (pytest.approx(1.2, 1e-4), 16)


def test_evidence_is_mixed_only_on_request():
    with pytest.raises(InputError, match='evidence="both"'):
        calibrate(make_study(role="fit"))
    assert calibrate(make_study(role="fit"), evidence="test").n == 8


def test_held_out_tests_and_their_simulations_enter_no_fit():
    study = make_study()
    study.loc[:1, "role"] = "check"
    rows = select_fit_rows(study, "both", StatisticsSettings())
    assert sorted(set(study.index) - set(rows.index)) == [0, 1, 8, 9]


@pytest.mark.parametrize(
    ("keys", "row_count", "estimate"),
    [
        ({}, 8, 1.2),
        ({"evidence": "both"}, 40, 1.2),
        ({"evidence": "simulation", "where": {"campaign": "sweep"}}, 24, 1.5),
        ({"evidence": "simulation"}, 0, np.nan),
    ],
)
def test_stored_simulations_enter_declared_fit_on_request(keys, row_count, estimate):
    row = run_declared_fit(make_study(), **keys)
    assert (row.n, row.estimate) == (row_count, pytest.approx(estimate, 1e-4, nan_ok=True))


def test_excluded_rows_enter_no_fit_or_subset():
    excluded = make_girder(campaign="hot", Pu=10, role=["fit", "check"], exclusion_reason="600 °C")
    study = pd.concat([make_study(), excluded], ignore_index=True)
    assert run_declared_fit(study, evidence="both").estimate == pytest.approx(1.2, 1e-4)
    with pytest.warns(UserWarning, match="exclusion_reason"):
        assert calibrate(study.query("role == 'fit'")).estimate == pytest.approx(1.2, 1e-4)
    subsets = [*build_subsets(study, StatisticsSettings()), *build_holdout_subsets(study)]
    assert not any(subset.rows[-2:].any() for subset in subsets)
