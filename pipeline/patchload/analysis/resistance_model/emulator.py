"""A Gaussian process for each load case that emulates the finite-element runs.

It is fitted to ln(run / clause), with a Matérn 5/2 kernel and one length scale for each input.
scikit-learn finds the hyperparameters. Prediction uses NumPy alone, so that ``patchload estimate``
does not have to import scikit-learn.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.analysis.resistance_model.clause import compute_resistance
from patchload.analysis.resistance_model.geometry import BeamGeometry, join_reasons
from patchload.analysis.resistance_model.inputs import (
    INPUTS,
    compute_inputs,
    compute_squared_distances,
    split_into_chunks,
)
from patchload.formulas.specimens import Array, Mask
from patchload.schema.fields import LOAD_CASES

_RANGE_MARGIN = 0.15
"""How far an input may lie beyond the runs and still be in range, in units of its scale."""
# Median and standard deviation of the lognormal prior of each hyperparameter.
_VARIANCE_PRIOR = (0.2**2, 2.0)
_LENGTH_SCALE_PRIOR = (5.0, 1.0)
_NOISE_VARIANCE_PRIOR = (0.015**2, 2.0)
_MIN_NOISE_VARIANCE = 0.02**2
"""The runs are converged to about 2%. Without this floor, repeated runs drive the noise to zero."""


@dataclass(frozen=True)
class Hyperparameters:
    """The kernel of one Gaussian process.

    Attributes:
        variance: Prior variance of ln(run / clause).
        length_scales: One for each of ``INPUTS``, in units of the input's scale.
        noise_variance: Variance of the part of a run that is not smooth, such as mesh effects.
    """

    variance: float
    length_scales: list[float]
    noise_variance: float


@dataclass(frozen=True)
class GaussianProcess:
    """The posterior of one load case.

    Attributes:
        inputs: Inputs of the m runs, with the shape (m, len(INPUTS)).
        log_ratios: ln(run / clause), with the shape (m,).
        hyperparameters: The kernel.
    """

    inputs: Array
    log_ratios: Array
    hyperparameters: Hyperparameters

    def compute_covariances(self, inputs: Array) -> Array:
        """Return the Matérn 5/2 covariances (n, m) between ``inputs`` (n, k) and the runs."""
        scales = np.array(self.hyperparameters.length_scales) / np.sqrt(5)
        squared = compute_squared_distances(inputs / scales, self.inputs / scales)
        distances = np.sqrt(squared)
        return self.hyperparameters.variance * (1 + distances + squared / 3) * np.exp(-distances)

    @cached_property
    def _precision(self) -> Array:
        noise = self.hyperparameters.noise_variance * np.eye(len(self.inputs))
        return np.asarray(np.linalg.inv(self.compute_covariances(self.inputs) + noise), float)

    @cached_property
    def _weights(self) -> Array:
        return np.asarray(self._precision @ (self.log_ratios - self.log_ratios.mean()))

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        """Return the mean and variance of ln(run / clause) for a new run.

        Args:
            inputs: Inputs with the shape (n, len(INPUTS)).

        Returns:
            Two arrays of the shape (n,).
        """
        covariances = self.compute_covariances(inputs)
        mean = self.log_ratios.mean() + covariances @ self._weights
        explained = np.einsum("ij,ij->i", covariances @ self._precision, covariances)
        prior = self.hyperparameters.variance + self.hyperparameters.noise_variance
        return mean, prior - explained

    def compute_leave_one_out_errors(self) -> Array:
        """Return ln(run / emulated) for each run, when that run is left out; shape (m,)."""
        return self._weights / np.diag(self._precision)


@dataclass(frozen=True, eq=False)
class Emulator:
    """The finite-element model's ultimate load, for any beam.

    Attributes:
        runs: The training runs: the columns of ``BeamGeometry``, and ``load_kn``.
        hyperparameters: The kernel of each load case.
    """

    runs: pd.DataFrame
    hyperparameters: dict[str, Hyperparameters]

    @cached_property
    def processes(self) -> dict[str, GaussianProcess]:
        """The Gaussian process of each load case."""
        return {
            load_case: GaussianProcess(*data, self.hyperparameters[load_case])
            for load_case, data in _split_by_load_case(self.runs).items()
        }

    def predict(self, specimens: pd.DataFrame) -> tuple[Array, Array]:
        """Return ``emulate`` for a completed specimen table."""
        return self.emulate(BeamGeometry.from_specimens(specimens))

    def emulate(self, beams: BeamGeometry) -> tuple[Array, Array]:
        """Return the mean and variance of the logarithm of the simulated load in kN.

        An end bearing whose rotation is unknown is fixed or free with equal probability.

        Args:
            beams: n beams.

        Returns:
            Two arrays of the shape (n,). They are NaN for a beam that lacks a dimension.
        """
        is_unknown = beams.fixed_bearing == 0.5
        free = replace(beams, fixed_bearing=np.floor(beams.fixed_bearing))
        mean, variance = self._emulate_known_bearings(free)
        if is_unknown.any():
            fixed = replace(beams, fixed_bearing=np.ceil(beams.fixed_bearing)).take(is_unknown)
            fixed_mean, fixed_variance = self._emulate_known_bearings(fixed)
            half_difference = (fixed_mean - mean[is_unknown]) / 2
            mean[is_unknown] += half_difference
            variance[is_unknown] = (variance[is_unknown] + fixed_variance) / 2 + half_difference**2
        return mean, variance

    def _emulate_known_bearings(self, beams: BeamGeometry) -> tuple[Array, Array]:
        """Return the mean and variance of ``emulate`` for beams whose bearing is fixed or free."""
        inputs = compute_inputs(beams)
        mean, variance = np.full((2, len(beams)), np.nan)
        for load_case, process in self.processes.items():
            for rows in split_into_chunks(np.flatnonzero(beams.has_load_case(load_case))):
                mean[rows], variance[rows] = process.predict(inputs[rows])
        return mean + np.log(compute_resistance(beams) / 1e3), variance

    def find_extrapolations(self, beams: BeamGeometry) -> NDArray[np.object_]:
        """Return the inputs in which each beam lies outside the runs of its load case.

        Args:
            beams: n beams.

        Returns:
            Phrases such as "tf/tw above 8.1", or "" for a beam in range, with the shape (n,).
        """
        inputs = compute_inputs(beams)
        conditions: dict[str, Mask] = {}
        for load_case, process in self.processes.items():
            rows = beams.has_load_case(load_case)
            for index, model_input in enumerate(INPUTS):
                values, simulated = inputs[:, index], process.inputs[:, index]
                # The other inputs start at zero, where their effect vanishes.
                low = simulated.min() if model_input.is_logarithmic else -np.inf
                for word, limit, is_outside in (
                    ("below", low, values < low - _RANGE_MARGIN),
                    ("above", simulated.max(), values > simulated.max() + _RANGE_MARGIN),
                ):
                    ratio = limit * model_input.scale
                    ratio = np.exp(ratio) if model_input.is_logarithmic else ratio
                    reason = f"{model_input.label} {word} {ratio:.3g}"
                    conditions[reason] = conditions.get(reason, False) | (rows & is_outside)
        return join_reasons(conditions, len(beams))


def _split_by_load_case(runs: pd.DataFrame) -> dict[str, tuple[Array, Array]]:
    """Return the inputs and ln(run / clause) of the runs of each load case."""
    beams = BeamGeometry.from_table(runs)
    inputs = compute_inputs(beams)
    log_ratios = np.log(1e3 * runs.load_kn.to_numpy(float) / compute_resistance(beams))
    rows = {load_case: beams.has_load_case(load_case) for load_case in LOAD_CASES}
    return {load_case: (inputs[mask], log_ratios[mask]) for load_case, mask in rows.items()}


def fit_emulator(runs: pd.DataFrame) -> Emulator:
    """Fit the hyperparameters of each load case.

    Args:
        runs: The columns of ``BeamGeometry`` and ``load_kn``, with runs of every load case.

    Returns:
        The emulator of those runs.
    """
    data = _split_by_load_case(runs)
    return Emulator(runs, {case: _fit_hyperparameters(*data[case]) for case in LOAD_CASES})


def _fit_hyperparameters(inputs: Array, log_ratios: Array) -> Hyperparameters:
    """Return the posterior mode of the kernel, rounded to two significant figures.

    The marginal likelihood alone is flat in the length scale of an input that has no effect. The
    priors give it a unique maximum, so that every processor rounds to the same values.
    """
    from scipy.optimize import minimize
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    priors = [_VARIANCE_PRIOR, *[_LENGTH_SCALE_PRIOR] * len(INPUTS), _NOISE_VARIANCE_PRIOR]
    medians, deviations = np.array(priors).T

    def find_posterior_mode(
        objective: Callable[[Array], tuple[float, Array]], start: Array, bounds: Array
    ) -> tuple[Array, float]:
        def add_prior(log_values: Array) -> tuple[float, Array]:
            value, gradient = objective(log_values)
            scores = (log_values - np.log(medians)) / deviations
            return value + scores @ scores / 2, gradient + scores / deviations

        options = {"ftol": 1e-12, "gtol": 1e-4, "maxcor": 30}
        result = minimize(add_prior, start, jac=True, bounds=bounds, options=options)
        return result.x, result.fun

    kernel = kernels.ConstantKernel(medians[0]) * kernels.Matern(medians[1:-1], nu=2.5)
    kernel += kernels.WhiteKernel(medians[-1], noise_level_bounds=(1e-8, 1.0))
    regressor = GaussianProcessRegressor(
        kernel, alpha=_MIN_NOISE_VARIANCE, optimizer=find_posterior_mode
    )
    regressor.fit(inputs, log_ratios - log_ratios.mean())
    values = np.exp(regressor.kernel_.theta)
    values[-1] += _MIN_NOISE_VARIANCE
    variance, *length_scales, noise = (float(f"{value:.2g}") for value in values)
    return Hyperparameters(variance, length_scales, noise)
