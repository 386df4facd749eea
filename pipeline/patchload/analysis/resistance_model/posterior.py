"""The posterior of the correction, as weighted points and as moments."""

from dataclasses import dataclass

import numpy as np

from patchload.analysis.resistance_model.features import Features
from patchload.formulas.specimens import Array


@dataclass(frozen=True)
class PredictiveMoments:
    """The first two moments of the correction, with every parameter integrated out.

    Attributes:
        mean: Posterior mean of the basis coefficients; shape (k,).
        covariance: Their posterior covariance; shape (k, k).
        scatter_variance: Expected variance of laboratory, programme and noise together.
        discrepancy_variance: Expected prior variance of the discrepancy.
    """

    mean: Array
    covariance: Array
    scatter_variance: float
    discrepancy_variance: float

    def predict(self, features: Features) -> tuple[Array, Array]:
        """Return the mean and standard deviation of ln(resistance in kN) for n beams.

        Each beam is treated as a test of a new programme in a new laboratory.

        Args:
            features: The features of the beams.

        Returns:
            Two arrays of the shape (n,).
        """
        variance = (
            np.einsum("ij,ij->i", features.basis @ self.covariance, features.basis)
            + self.scatter_variance
            + self.discrepancy_variance * features.truncated_share
            + features.fixed_variance
        )
        return features.log_emulated_kn + features.basis @ self.mean, np.sqrt(variance)


@dataclass(frozen=True)
class Posterior:
    """D weighted points that stand for the posterior. Standard deviations are of ln(load).

    Attributes:
        weights: They sum to 1; shape (D,).
        coefficients: Of the basis functions; shape (D, k).
        laboratory_deviations: Between laboratories; shape (D,).
        programme_deviations: Between the programmes of one laboratory; shape (D,).
        discrepancy_deviations: Of the discrepancy's prior; shape (D,).
        noise_deviations: Within a programme, as the root mean square over programmes; (D,).
        moments: The moments, in which the coefficients are integrated exactly.
    """

    weights: Array
    coefficients: Array
    laboratory_deviations: Array
    programme_deviations: Array
    discrepancy_deviations: Array
    noise_deviations: Array
    moments: PredictiveMoments

    def compute_log_medians(self, features: Features) -> Array:
        """Return ln(median resistance in kN) of n beams at each point, with the shape (D, n)."""
        log_medians: Array = features.basis @ self.coefficients.T
        log_medians += features.log_emulated_kn[:, None]
        return log_medians.T

    def compute_log_variances(self, features: Features) -> Array:
        """Return the variance of ln(resistance) about the median; shape (D, n).

        It holds the laboratory, the programme, the noise, ``fixed_variance`` and the part of
        the discrepancy that the basis leaves out.
        """
        variances: Array = np.outer(features.truncated_share, self.discrepancy_deviations**2)
        variances += (
            self.laboratory_deviations**2 + self.programme_deviations**2 + self.noise_deviations**2
        )
        variances += features.fixed_variance[:, None]
        return variances.T

    def compute_moments(self, features: Features) -> tuple[Array, Array]:
        """Return the mean and standard deviation of ln(resistance in kN); each has shape (n,)."""
        return self.moments.predict(features)
