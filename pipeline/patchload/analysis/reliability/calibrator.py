"""The calibration of a design rule on real beams. Every command and stage gets its figures here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from patchload.analysis.design_cases import build_design_cases
from patchload.analysis.ratio_statistics import BeamSettings
from patchload.analysis.reliability.amendment import (
    Amendment,
    compute_scaled_design_kn,
    get_web_limit_states,
)
from patchload.analysis.reliability.failure import FailureModel, Reliability
from patchload.analysis.reliability.from_tests import CodeOnTests
from patchload.analysis.reliability.methods import get_basis
from patchload.analysis.reliability.population import BeamPopulation, TrueStrength
from patchload.analysis.reliability.results import (
    MODEL,
    SIMULATION,
    TESTS,
    Calibration,
    FactorFromTests,
    Interval,
)
from patchload.analysis.reliability.settings import ReliabilitySettings, Scope, Statistic
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.formulas.design_codes import DesignCode, LimitStateCheck
from patchload.formulas.evaluation import STATUSES, evaluate_formula
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.schema.fields import KEY, LOAD_CASES

MIN_CASE_COUNT = 10
"""A rule that governs fewer design cases keeps its figures from the tests."""
_MIN_VALID_SHARE = 0.5
"""So does a formula that gives a load, within its limits, for a smaller share of its cases."""


@dataclass(frozen=True)
class DesignRule:
    """A design resistance, and the design cases on which it is judged.

    Attributes:
        code: The code whose loads, steel and target apply.
        load_case: interior, end or opposite.
        factor: φ or 1/γM; NaN for a whole code, whose factors differ.
        rows: A mask of the load case's design cases, shape (n,). It is all False if the
            design cases cannot evaluate the rule.
        compute_design_kn: The design resistances of the sampled cases in kN, shape (m,), with
            the rule's web factors times the given multiplier.
    """

    code: DesignCode
    load_case: str
    factor: float
    rows: Mask
    compute_design_kn: Callable[[float], Array]

    @property
    def has_cases(self) -> bool:
        return bool(self.rows.sum() >= MIN_CASE_COUNT)


@dataclass(frozen=True, eq=False)
class Calibrator:
    """The resistance model, the counted tests and the design cases of one scope."""

    model: ResistanceModel
    tests: pd.DataFrame
    settings: ReliabilitySettings
    populations: Mapping[str, BeamPopulation]
    """By load case. Each is evaluated when it is first used, and is shared between scopes."""
    scope: Scope = field(default_factory=Scope)

    @classmethod
    def create(
        cls,
        model: ResistanceModel,
        tests: pd.DataFrame,
        settings: ReliabilitySettings,
        beam_settings: BeamSettings,
    ) -> Self:
        """Create the calibrator of the scope ``all``.

        Args:
            model: The resistance model, fitted to ``tests``.
            tests: The counted tests, as a completed specimen table.
            settings: The codes' loads, steel and targets.
            beam_settings: The grades, bearings and span of the design cases.
        """
        beams = build_design_cases(beam_settings)
        populations = {case: BeamPopulation(model, case, beams) for case in LOAD_CASES}
        return cls(model, tests, settings, populations)

    def restrict_to_scope(self, scope: Scope) -> Self:
        """Return the calibrator of ``scope``, with the model refitted to the tests in it."""
        if not (scope.where or scope.leave_out):
            return self
        tests = self.tests[scope.select_specimens(self.tests)]
        keys = pd.MultiIndex.from_frame(tests[KEY])
        rows = pd.MultiIndex.from_frame(self.model.tests[KEY]).isin(keys)
        return replace(self, model=self.model.select_tests(rows), tests=tests, scope=scope)

    @cached_property
    def _strengths(self) -> dict[str, TrueStrength]:
        return {}

    @cached_property
    def _codes_on_tests(self) -> dict[tuple[str, str], CodeOnTests]:
        return {}

    @cached_property
    def _tests_by_load_case(self) -> dict[str, tuple[pd.DataFrame, Specimens]]:
        s = Specimens.from_frame(self.tests)
        masks = {case: s.in_load_cases([case]) for case in LOAD_CASES}
        return {case: (self.tests[rows], s.take(rows)) for case, rows in masks.items()}

    @cached_property
    def _cases_in_scope(self) -> dict[str, Mask]:
        return {}

    def get_strength(self, load_case: str) -> TrueStrength:
        """Return the strength of the load case's sampled design cases under the fitted model."""
        if load_case not in self._strengths:
            population = self.populations[load_case]
            self._strengths[load_case] = population.compute_strength(self.model.posterior)
        return self._strengths[load_case]

    def get_code_on_tests(self, code: DesignCode, load_case: str) -> CodeOnTests:
        """Return ``code`` evaluated on the scope's tests of ``load_case``."""
        if (key := (code.id, load_case)) not in self._codes_on_tests:
            tests, s = self._tests_by_load_case[load_case]
            on_tests = CodeOnTests.from_tests(code, load_case, tests, self.settings, s)
            self._codes_on_tests[key] = on_tests
        return self._codes_on_tests[key]

    def select_governed_cases(
        self, code: DesignCode, load_case: str, limit_states: Sequence[str]
    ) -> Mask:
        """Return a mask (n,) of the scope's design cases that ``limit_states`` govern today.

        It is all False if the sample holds fewer than ``MIN_CASE_COUNT`` of them.
        """
        population = self.populations[load_case]
        if load_case not in self._cases_in_scope:
            self._cases_in_scope[load_case] = population.select_cases(self.scope)
        rows = (
            np.isin(population.governing[code.id], limit_states) & self._cases_in_scope[load_case]
        )
        return np.asarray(rows & (population.count_sampled(rows) >= MIN_CASE_COUNT))

    def build_code_rule(
        self, code: DesignCode, load_case: str, check: LimitStateCheck | None = None
    ) -> DesignRule:
        """Build the rule of one web limit state of ``code`` or, by default, of the whole code."""
        checks = [check] if check else get_web_limit_states(code, load_case)
        names, population = [each.limit_state for each in checks], self.populations[load_case]
        factored_kn = population.sample_resistances[code.id].factored_kn
        return DesignRule(
            code,
            load_case,
            check.factors[load_case] if check else np.nan,
            self.select_governed_cases(code, load_case, names),
            partial(compute_scaled_design_kn, code, population.sample, factored_kn, names),
        )

    def build_amended_rule(self, amendment: Amendment, *, whole_code: bool = False) -> DesignRule:
        """Build the rule of a formula, on the cases that the replaced limit states govern today.

        With ``whole_code`` the code's other web limit states apply too, and the cases are all
        that any web limit state governs today, whatever the formula's validity limits.
        """
        code, load_case = amendment.code, amendment.load_case
        population = self.populations[load_case]
        checks = get_web_limit_states(code, load_case) if whole_code else amendment.replaced
        rows = self.select_governed_cases(code, load_case, [each.limit_state for each in checks])
        prediction = evaluate_formula(amendment.formula, population.specimens)
        has_load = np.isfinite(prediction.kn)
        is_usable = has_load if whole_code else prediction.status == STATUSES.index("ok")
        is_valid = (rows & is_usable).sum() >= _MIN_VALID_SHARE * rows.sum()

        def compute_design_kn(multiplier: float) -> Array:
            scaled = replace(amendment, factor=multiplier * amendment.factor)
            today = population.sample_resistances[code.id]
            return scaled.compute_design_kn(
                population.sample, today, with_other_web_limits=whole_code
            )

        rows &= has_load
        rows &= is_valid and population.count_sampled(rows) >= MIN_CASE_COUNT
        return DesignRule(code, load_case, amendment.factor, rows, compute_design_kn)

    def build_failure_model(
        self,
        rule: DesignRule,
        groups: Sequence[Mask] = (),
        strength: TrueStrength | None = None,
        yield_stress: Statistic | None = None,
    ) -> FailureModel:
        """Build the failure model of a rule's cases.

        Args:
            rule: The rule, which must have cases.
            groups: Masks (n,) of groups of its cases. The default is one group of all of them.
            strength: Another true strength than the fitted model's.
            yield_stress: Other statistics of the yield stress than the code's.
        """
        population, basis = self.populations[rule.load_case], get_basis(rule.code.id, self.settings)
        if yield_stress:
            basis = replace(basis, properties=basis.properties.with_yield_stress(yield_stress))
        weights = np.column_stack([population.get_sample_weights(g) for g in groups or [rule.rows]])
        strength = strength or self.get_strength(rule.load_case)
        return FailureModel(strength, population.elasticities, basis, weights)

    def compute_reliability(self, rule: DesignRule) -> Reliability:
        """Compute β of ``rule`` at its own factor; NaN if it has too few cases."""
        if not rule.has_cases:
            return Reliability(Interval(), np.nan)
        return self.build_failure_model(rule).compute_reliabilities(rule.compute_design_kn(1.0))[0]

    def solve_multiplier(self, rule: DesignRule) -> Interval:
        """Solve for the multiplier on the rule's factor that reaches the target; NaN if none."""
        if not rule.has_cases:
            return Interval()
        return self.build_failure_model(rule).solve_multiplier(rule.compute_design_kn)

    def get_source(self, rule: DesignRule) -> str:
        """Return what the rule's figures rest on: the model, simulation alone, or tests alone."""
        if not rule.has_cases:
            return TESTS
        return MODEL if (self.model.tests.load_case == rule.load_case).any() else SIMULATION

    def calibrate_rule(
        self, rule: DesignRule, from_tests: FactorFromTests, *, with_factor: bool = True
    ) -> Calibration:
        """Compute β and the factor needed of ``rule``, and set them beside ``from_tests``.

        A rule that the design cases cannot evaluate takes both from the tests. Without
        ``with_factor``, no factor is solved for.
        """
        basis, multiplier = get_basis(rule.code.id, self.settings), Interval()
        if rule.has_cases:
            failure_model = self.build_failure_model(rule)
            (reliability,) = failure_model.compute_reliabilities(rule.compute_design_kn(1.0))
            if with_factor:
                multiplier = failure_model.solve_multiplier(rule.compute_design_kn)
        else:
            today = 1.0 if np.isnan(rule.factor) else rule.factor
            reliability = Reliability(from_tests.beta, np.nan)
            multiplier = from_tests.needed.convert(lambda x: basis.convert_factor(x) / today)
        return Calibration(
            symbol=basis.symbol,
            target=basis.target,
            factor=basis.convert_factor(rule.factor),
            needed=multiplier.convert(lambda x: basis.convert_factor(x * rule.factor)),
            multiplier=multiplier,
            beta=reliability.beta,
            probability_below_target=reliability.probability_below_target,
            case_count=int(rule.rows.sum()),
            source=self.get_source(rule),
            tests=from_tests,
        )

    def calibrate_code(
        self, code: DesignCode, load_case: str, check: LimitStateCheck | None = None
    ) -> Calibration:
        """Calibrate one web limit state of ``code`` or, by default, the whole code."""
        on_tests = self.get_code_on_tests(code, load_case)
        from_tests = on_tests.calibrate_limit_state(check) if check else on_tests.calibrate_code()
        return self.calibrate_rule(self.build_code_rule(code, load_case, check), from_tests)

    def calibrate_amendment(self, amendment: Amendment, nominal_kn: pd.Series) -> Calibration:
        """Calibrate a formula where the limit states that it replaces govern today.

        Args:
            amendment: The formula and its factor.
            nominal_kn: Its loads in kN for the tests, which may be cross-validated, by the index
                of ``tests``. A test that is missing or NaN is left out.
        """
        on_tests = self.get_code_on_tests(amendment.code, amendment.load_case)
        loads_kn = nominal_kn.reindex(on_tests.tests.index).to_numpy(float)
        from_tests = on_tests.calibrate_amendment(amendment, loads_kn)
        return self.calibrate_rule(self.build_amended_rule(amendment), from_tests)

    def calibrate_amended_code(self, amendment: Amendment) -> Calibration | None:
        """Calibrate the whole code with a formula in it; None if the design cases cannot.

        It has a β, but no factor needed, as the other limit states keep theirs.
        """
        if not (rule := self.build_amended_rule(amendment, whole_code=True)).has_cases:
            return None
        on_tests = self.get_code_on_tests(amendment.code, amendment.load_case)
        from_tests = on_tests.calibrate_amended_code(amendment)
        return self.calibrate_rule(rule, from_tests, with_factor=False)
