"""The conventional calibration: β and the factor needed from test over predicted load alone.

``RatioSample`` is the one engine for these figures. It serves ``reliability.csv``, the
``factor_from_tests`` of the codes, and ``patchload assess``.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.analysis.grouping import Grouping, group_by_laboratory
from patchload.analysis.predictions import PROPERTIES, compute_elasticities
from patchload.analysis.ratio_statistics import compute_cov
from patchload.analysis.reliability.amendment import Amendment, get_governing_limit_states
from patchload.analysis.reliability.methods import get_basis
from patchload.analysis.reliability.professional_factor import (
    ProfessionalFactor,
    compute_interval,
    compute_property_effect,
    compute_sample_moments,
    draw_population_moments,
)
from patchload.analysis.reliability.results import FactorFromTests, Interval
from patchload.analysis.reliability.settings import ReliabilitySettings, Statistic
from patchload.formulas.bending import add_bending_interaction, solve_en1993_interaction
from patchload.formulas.design_codes import DesignCode, DesignResistance, LimitStateCheck
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.utils.rounding import round_significant

_MAIN_PROGRAMME_SHARE = 2 / 3
_MAIN_PROGRAMME_MIN_COUNT = 3


@dataclass(frozen=True)
class RatioSample:
    """Tests beside the loads that one or more formulas predict for them.

    Attributes:
        test_kn: Failure loads in kN, shape (tests,).
        predicted_kn: Predicted loads in kN, shape (formulas, tests).
        laboratories: The laboratory of each test.
        settings: The number of draws and their seed.
    """

    test_kn: Array
    predicted_kn: Array
    laboratories: Grouping
    settings: ReliabilitySettings

    @classmethod
    def from_tests(
        cls, tests: pd.DataFrame, predicted_kn: Array, settings: ReliabilitySettings
    ) -> Self:
        """Take the failure loads and the laboratories from a specimen table."""
        test_kn = tests.failure_load_kn.to_numpy(float)
        return cls(test_kn, predicted_kn, group_by_laboratory(tests), settings)

    @cached_property
    def moments(self) -> ProfessionalFactor:
        """The sample moments; shape (formulas, 1)."""
        return compute_sample_moments(self.test_kn, self.predicted_kn)

    @cached_property
    def draws(self) -> ProfessionalFactor:
        """Posterior draws of the population's moments; shape (formulas, draws)."""
        loads, settings = (self.test_kn, self.predicted_kn), self.settings
        return draw_population_moments(*loads, self.laboratories, settings.resamples, settings.seed)

    @cached_property
    def jackknife(self) -> ProfessionalFactor:
        """The sample moments without each laboratory; shape (formulas, laboratories)."""
        included = self.laboratories.build_jackknife_weights()[:, self.laboratories.codes]
        return compute_sample_moments(self.test_kn, self.predicted_kn, included)

    def estimate_interval(self, function: Callable[[ProfessionalFactor], Array]) -> Interval:
        """Evaluate a function of the first formula's moments, with its 95% interval."""
        value = function(self.moments)[:1, 0]
        low, high = compute_interval(value, function(self.draws)[:1])
        return Interval(value.item(), low.item(), high.item())


def find_main_programme(programmes: pd.Series) -> tuple[str, int]:
    """Return the programme that supplies two thirds of these tests, and at least three.

    Returns:
        Its name and its number of tests, or ("", 0) if there is none.
    """
    names, counts = np.unique(programmes.to_numpy(str), return_counts=True)
    if counts.max(initial=0) < max(
        _MAIN_PROGRAMME_SHARE * len(programmes), _MAIN_PROGRAMME_MIN_COUNT
    ):
        return "", 0
    return str(names[counts.argmax()]), int(counts.max())


@dataclass(frozen=True)
class CodeOnTests:
    """A code on those tests of one load case that it covers and has the inputs for.

    Attributes:
        tests: The n tests. Every array follows their rows.
        out_of_scope: The number of further tests of a kind that the code does not cover.
        lacking_inputs: The number of further tests that lack an input.
        yield_stress: Other statistics of the yield stress than the code's.
    """

    code: DesignCode
    load_case: str
    tests: pd.DataFrame
    specimens: Specimens
    resistance: DesignResistance
    out_of_scope: int
    lacking_inputs: int
    settings: ReliabilitySettings
    yield_stress: Statistic | None = None

    @classmethod
    def from_tests(
        cls,
        code: DesignCode,
        load_case: str,
        tests: pd.DataFrame,
        settings: ReliabilitySettings,
        s: Specimens | None = None,
    ) -> Self:
        """Evaluate ``code`` on ``tests``, a completed table of this load case.

        ``s`` is the formula inputs of ``tests``, if they have been extracted already.
        """
        s = Specimens.from_frame(tests) if s is None else s
        resistance, in_scope = code.compute_design_resistance(s), code.in_scope(s)
        rows = in_scope & np.isfinite(resistance.kn)
        if not rows.all():
            tests, s = tests[rows], s.take(rows)
            resistance = code.compute_design_resistance(s)
        counts = int((~in_scope).sum()), int((in_scope & ~rows).sum())
        return cls(code, load_case, tests, s, resistance, *counts, settings)

    @cached_property
    def design_kn(self) -> Array:
        return round_significant(self.resistance.kn)

    @cached_property
    def governing(self) -> NDArray[np.str_]:
        """The limit state whose factor sets each test's design resistance."""
        return get_governing_limit_states(self.resistance)

    @cached_property
    def elasticities(self) -> Array:
        """∂ ln R / ∂ ln X of the limit state that governs; shape (n, properties)."""
        elasticities = np.zeros((len(self.tests), len(PROPERTIES)))
        for check in self.code.checks:
            if (rows := self.resistance.limit_state == check.limit_state).any():
                elasticities[rows] = compute_elasticities(check.formula, self.specimens.take(rows))
        return elasticities

    def calibrate_code(self) -> FactorFromTests:
        """Calibrate the least of the code's factored limit states, on all the tests."""
        rows = np.ones(len(self.tests), dtype=bool)
        return self._calibrate(rows, self.design_kn, self.design_kn, self.elasticities)

    def calibrate_limit_state(self, check: LimitStateCheck) -> FactorFromTests:
        """Calibrate one of the code's limit states on the tests that it governs.

        β takes the factor of the equation that each test falls under. The factor needed is one
        value for all the tests.
        """
        nominal_kn = self.design_kn / check.get_factor(self.specimens)
        rows = self.governing == check.limit_state
        return self._calibrate(rows, nominal_kn, self.design_kn, self.elasticities)

    def calibrate_amendment(self, amendment: Amendment, nominal_kn: Array) -> FactorFromTests:
        """Calibrate a formula on the tests that the limit states which it replaces govern today.

        Args:
            amendment: The formula and its factor.
            nominal_kn: Its loads in kN, which may be cross-validated; NaN for a test to leave
                out; shape (n,). The code's bending interaction is applied if it has none.
        """
        formula, s = amendment.formula, self.specimens
        if amendment.takes_code_interaction(s):
            formula = add_bending_interaction(formula, "en1993")
            nominal_kn = np.minimum(nominal_kn, solve_en1993_interaction(s, 1e3 * nominal_kn) / 1e3)
        rows = np.isin(self.governing, amendment.limit_states) & np.isfinite(nominal_kn)
        elasticities = np.zeros((len(s), len(PROPERTIES)))
        if rows.any():
            elasticities[rows] = compute_elasticities(formula, s.take(rows))
        return self._calibrate(rows, nominal_kn, amendment.factor * nominal_kn, elasticities)

    def calibrate_amended_code(self, amendment: Amendment) -> FactorFromTests:
        """Calibrate the least factored limit state of the amended code, on all that it predicts."""
        design_kn = round_significant(amendment.compute_design_kn(self.specimens, self.resistance))
        return self._calibrate(np.isfinite(design_kn), design_kn, design_kn, self.elasticities)

    def _calibrate(
        self, rows: Mask, nominal_kn: Array, design_kn: Array, elasticities: Array
    ) -> FactorFromTests:
        """Summarise the tests ``rows``; below ``min_n`` tests there is no β and no factor."""
        tests = self.tests[["failure_load_kn", "laboratory", "programme"]][rows]
        nominal = RatioSample.from_tests(tests, nominal_kn[None, rows], self.settings)
        design = nominal
        if design_kn is not nominal_kn:
            design = replace(nominal, predicted_kn=design_kn[None, rows])
        over_nominal, over_design = (nominal.test_kn / kn[rows] for kn in (nominal_kn, design_kn))
        beta = needed = Interval()
        if len(tests) >= self.settings.min_n:
            basis = get_basis(self.code.id, self.settings)
            steel = self.yield_stress or basis.properties.yield_stress
            properties = basis.properties.with_yield_stress(steel)
            effect = compute_property_effect(elasticities[None, rows], properties)
            beta = design.estimate_interval(lambda ratio: basis.compute_beta(ratio, effect))
            needed = nominal.estimate_interval(
                lambda ratio: basis.compute_multiplier(ratio, effect)
            ).convert(basis.convert_factor)
        programme, programme_count = find_main_programme(tests.programme[over_design < 1])
        return FactorFromTests(
            n=len(tests),
            mean=float(over_nominal.mean()) if len(tests) else np.nan,
            cov=compute_cov(over_nominal),
            below_design=int((over_design < 1).sum()),
            weakest=float(over_design.min()) if len(tests) else np.nan,
            laboratories=len(nominal.laboratories),
            main_programme=programme,
            main_programme_below=programme_count,
            beta=beta,
            needed=needed,
        )
