"""The clause and the Gaussian-process emulator."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from patchload.analysis.resistance_model import clause
from patchload.analysis.resistance_model.geometry import BeamGeometry
from patchload.analysis.resistance_model.storage import load_bundled_model
from patchload.schema.fields import LOAD_CASES
from support.specimens import make_girder


def test_the_clause_equals_a_hand_calculation():
    # hw 400, tw 4, tf 16, bf 400, r 4, lb 80, √(E fy) = 8000, so s = 20 + 1.26 × 16 × 10 = 221.6.
    fold = (0.95 + 0.75 * 80 / 432) * 16 * 8000 * 4**0.25
    yielding = 320 * 4 * (80 + 2 * 221.6)
    bending = (400 * 16 * 416 + 4 * 400**2 / 4) * 320 / 5000
    flange = 11 * (400 * 16**2 / 4 * 320) / (800 - 80)
    web = np.hypot((fold**-4 + yielding**-4) ** -0.25, flange) * (1 + 0.6 * 0.1**2)
    shear = 2 * 0.62 * 320 * 432 * 4
    beams = BeamGeometry.from_specimens(make_girder(z=5000))
    expected = (web**-4 + shear**-4 + bending**-4) ** -0.25
    assert clause.compute_resistance(beams) == pytest.approx([expected])


def test_the_lever_arm_of_a_moment_ratio_gives_that_ratio():
    beams = BeamGeometry.from_specimens(make_girder(lb=[40, 80, 160]))
    bent = replace(beams, z=clause.compute_lever_arm(beams, 0.7))
    assert clause.compute_resistance(bent) * bent.z / bent.plastic_moment == pytest.approx(0.7)


@pytest.mark.parametrize("load_case", LOAD_CASES)
def test_predictions_equal_those_of_scikit_learn(load_case):
    process = load_bundled_model().emulator.processes[load_case]
    parameters, offset = process.hyperparameters, process.log_ratios.mean()
    kernel = parameters.variance * kernels.Matern(parameters.length_scales, nu=2.5)
    kernel += kernels.WhiteKernel(parameters.noise_variance)
    reference = GaussianProcessRegressor(kernel, alpha=0, optimizer=None)
    reference.fit(process.inputs, process.log_ratios - offset)
    inputs = process.inputs[:20] + np.random.default_rng(1).normal(
        0, 0.3, process.inputs[:20].shape
    )
    expected_mean, expected_deviation = reference.predict(inputs, return_std=True)
    mean, variance = process.predict(inputs)
    np.testing.assert_allclose(mean, expected_mean + offset, atol=1e-8)
    np.testing.assert_allclose(np.sqrt(variance), expected_deviation, rtol=1e-6)


@pytest.mark.parametrize("load_case", LOAD_CASES)
def test_a_run_that_is_left_out_is_predicted_better_than_by_the_clause(load_case):
    process = load_bundled_model().emulator.processes[load_case]
    error = np.sqrt((process.compute_leave_one_out_errors() ** 2).mean())
    assert error < min(0.1, process.log_ratios.std())


def test_a_moment_never_raises_the_emulated_load_by_more_than_the_emulators_error():
    emulator = load_bundled_model().emulator
    beams = BeamGeometry.from_table(emulator.runs)
    beams = beams.take(beams.has_load_case("interior"))
    lever_arms = [clause.compute_lever_arm(beams, ratio) for ratio in np.linspace(0, 0.98, 10)]
    log_kn = np.array([emulator.emulate(replace(beams, z=z))[0] for z in lever_arms])
    assert (log_kn - np.minimum.accumulate(log_kn)).max() < 0.1


def test_an_unknown_bearing_lies_between_a_fixed_and_a_free_one_and_is_less_certain():
    beams = make_girder(load_case="end", tw=8, bf=160, bearing_rotation=["free", "", "fixed"])
    (free, unknown, fixed), variances = load_bundled_model().emulator.predict(beams)
    assert free < fixed
    assert unknown == pytest.approx((free + fixed) / 2)
    assert variances[1] == pytest.approx(variances[[0, 2]].mean() + ((fixed - free) / 2) ** 2)
