"""The fitted resistance model."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.analysis.resistance_model.emulator import Emulator
from patchload.analysis.resistance_model.features import CorrectionBasis, Features
from patchload.analysis.resistance_model.geometry import BeamGeometry, find_coverage_gaps
from patchload.analysis.resistance_model.posterior import Posterior, PredictiveMoments
from patchload.formulas.specimens import Mask

if TYPE_CHECKING:
    from patchload.analysis.resistance_model.inference import ProgrammeStatistics

OK, OUTSIDE_RANGE, NOT_COVERED = "ok", "outside_range", "not_covered"


@dataclass(frozen=True, eq=False)
class ResistanceModel:
    """The emulator, and the tests that correct it.

    ``inference`` imports SciPy, so it is imported only by the methods that refit.

    Attributes:
        emulator: The emulator of the finite-element runs.
        tests: The n tests that correct it, with their identifiers, groups and ``failure_load_kn``.
            In a stored model, ``median_kn`` is predicted without the test's laboratory.
        test_geometry: The geometry of those tests.
        stored_moments: The moments of ``posterior``, if they have been computed before.
    """

    emulator: Emulator
    tests: pd.DataFrame
    test_geometry: BeamGeometry
    stored_moments: PredictiveMoments | None = None

    @property
    def moments(self) -> PredictiveMoments:
        """The moments of the posterior."""
        return self.stored_moments or self.posterior.moments

    @cached_property
    def posterior(self) -> Posterior:
        """The posterior given all tests."""
        return self.refit()

    @property
    def laboratories(self) -> list[str]:
        """The laboratories of the tests, in alphabetical order."""
        return sorted(self.tests.laboratory.unique())

    @cached_property
    def basis(self) -> CorrectionBasis:
        """The basis functions of the correction."""
        return CorrectionBasis.from_runs(BeamGeometry.from_table(self.emulator.runs))

    @cached_property
    def test_features(self) -> Features:
        """The features of the tests."""
        return self.compute_geometry_features(self.test_geometry)

    @cached_property
    def statistics(self) -> ProgrammeStatistics:
        """The sufficient statistics of the tests."""
        from patchload.analysis.resistance_model.inference import ProgrammeStatistics

        log_loads = np.log(self.tests.failure_load_kn.to_numpy(float))
        log_ratios = log_loads - self.test_features.log_emulated_kn
        return ProgrammeStatistics.from_tests(self.tests, self.test_features.basis, log_ratios)

    def compute_features(self, specimens: pd.DataFrame) -> Features:
        """Evaluate the emulator and the basis functions on a completed specimen table.

        Args:
            specimens: n specimens. A moment counts only as its quotient with a failure load.

        Returns:
            Their features, which serve every refit of this model.
        """
        beams = BeamGeometry.from_specimens(specimens)
        return self.compute_geometry_features(beams, find_coverage_gaps(specimens))

    def compute_geometry_features(
        self, beams: BeamGeometry, coverage_gaps: NDArray[np.object_] | None = None
    ) -> Features:
        """Evaluate the emulator and the basis functions on resolved beams.

        Args:
            beams: n beams.
            coverage_gaps: Why each is not covered, or ""; shape (n,). Default: all are covered.

        Returns:
            Their features.
        """
        log_kn, variance = self.emulator.emulate(beams)
        reason = self.emulator.find_extrapolations(beams)
        status = np.where(reason == "", OK, OUTSIDE_RANGE).astype(object)
        if coverage_gaps is not None:
            rows = coverage_gaps != ""
            log_kn[rows], status[rows], reason[rows] = np.nan, NOT_COVERED, coverage_gaps[rows]
        return Features(log_kn, variance, self.basis.evaluate(beams), status, reason)

    def select_tests(self, rows: Mask) -> Self:
        """Return the model corrected by only those of ``tests`` that the mask ``rows`` selects.

        It starts with this model's cached basis and features.
        """
        tests = self.tests[rows].reset_index(drop=True)
        selected = type(self)(self.emulator, tests, self.test_geometry.take(rows))
        vars(selected).update(basis=self.basis, test_features=self.test_features.take(rows))
        return selected

    def refit(
        self, without_laboratory: str | list[str] | None = None, prior_scale: float = 1.0
    ) -> Posterior:
        """Fit the correction to the tests.

        Args:
            without_laboratory: One or more laboratories whose tests are left out.
            prior_scale: Multiplies the standard deviation of every prior.

        Returns:
            The posterior.
        """
        from patchload.analysis.resistance_model.inference import fit_posterior

        is_left_out = np.isin(self.statistics.laboratories, without_laboratory or [])
        return fit_posterior(self.statistics.take(~is_left_out), prior_scale)

    def simulate_refit(
        self, rng: np.random.Generator, from_posterior: bool = False
    ) -> tuple[Posterior, Posterior]:
        """Draw true parameters, simulate the loads of the tests from them, and refit.

        Args:
            rng: The source of random numbers.
            from_posterior: Draw the true parameters from the posterior instead of the prior.

        Returns:
            The true parameters as a posterior of one point, and the refitted posterior.
        """
        from patchload.analysis.resistance_model.synthetic import simulate_refit

        source = self.posterior if from_posterior else None
        return simulate_refit(self.tests, self.test_features.basis, rng, source)
