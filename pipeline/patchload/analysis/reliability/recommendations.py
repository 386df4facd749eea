"""The four options for a code and a load case, and the one that is recommended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from patchload.analysis.reliability.amendment import Amendment, get_web_limit_states
from patchload.analysis.reliability.calibrator import Calibrator
from patchload.analysis.reliability.equations import refit_code_equations
from patchload.analysis.reliability.methods import get_basis
from patchload.analysis.reliability.results import (
    MEETS,
    MISSES,
    NEW_CLAUSE,
    NEW_FACTOR,
    NO_CHANGE,
    REFITTED_CONSTANTS,
    WHOLE_CODE,
    Calibration,
    Interval,
    Verdict,
)
from patchload.formulas.design_codes import DesignCode
from patchload.formulas.proposals import parse_clause_formula
from patchload.formulas.registry import get_catalogue
from patchload.utils.formatting import format_list
from patchload.utils.rounding import round_significant

MIN_STRENGTH_GAIN = 0.10
"""A larger change to a code's text must keep this much more of today's median design strength."""
_FACTOR_STEP = 0.01
"""Codes print their factors to two decimals."""


@dataclass(frozen=True)
class Option:
    """One way to write a code's web rules for a load case.

    Attributes:
        option: A key of ``OPTION_TITLES``.
        expression: A catalogue id or a clause, as ``patchload assess`` takes it.
        factor: The φ or γM of ``expression``.
        beta: β of the whole amended code, on the cases that a web limit state governs today.
        median_strength_change: The design strength over today's, less 1, over all design cases.
        strength_change_low: Its 5% quantile, as ``strength_change_high`` is its 95% quantile.
    """

    option: str
    expression: str
    factor: float
    beta: Interval
    tests_below_design: int
    test_count: int
    median_strength_change: float
    mean_strength_change: float
    strength_change_low: float
    strength_change_high: float
    reaches_target: bool
    description: str


@dataclass(frozen=True)
class Recommendation:
    """The options in the order of ``OPTION_TITLES``, the recommended one's key, and the reason."""

    options: list[Option]
    recommended: str
    reason: str


@dataclass(frozen=True)
class OptionBuilder:
    """Builds and evaluates the options of one code and load case."""

    calibrator: Calibrator
    code: DesignCode
    load_case: str

    def build_amendment(self, expression: str, factor: float) -> Amendment:
        """Read ``expression`` as ``patchload assess`` does, with the φ or γM ``factor``."""
        catalogue, basis = get_catalogue(), get_basis(self.code.id, self.calibrator.settings)
        formula = catalogue.get(expression) or parse_clause_formula(
            expression, catalogue, [self.load_case]
        )
        return Amendment(self.code, formula, self.load_case, basis.convert_factor(factor))

    def evaluate_option(
        self, option: str, expression: str, factor: float, description: str
    ) -> Option:
        """Compute β, the tests below design and the change in strength of the amended code."""
        calibrator, amendment = self.calibrator, self.build_amendment(expression, factor)
        rule = calibrator.build_amended_rule(amendment, whole_code=True)
        beta = calibrator.compute_reliability(rule).beta
        population = calibrator.populations[self.load_case]
        today = population.resistances[self.code.id]
        changes = np.round(
            amendment.compute_design_kn(population.specimens, today) / today.kn - 1, 6
        )
        low, median, high = np.nanquantile(changes, [0.05, 0.5, 0.95])
        on_tests = calibrator.get_code_on_tests(self.code, self.load_case)
        design_kn = on_tests.design_kn
        if option != NO_CHANGE and len(design_kn):
            design_kn = round_significant(
                amendment.compute_design_kn(on_tests.specimens, on_tests.resistance)
            )
        return Option(
            option=option,
            expression=expression,
            factor=factor,
            beta=beta,
            tests_below_design=int((on_tests.tests.failure_load_kn < design_kn).sum()),
            test_count=int(np.isfinite(design_kn).sum()),
            median_strength_change=median,
            mean_strength_change=float(np.nanmean(changes)),
            strength_change_low=low,
            strength_change_high=high,
            reaches_target=beta.value >= get_basis(self.code.id, calibrator.settings).target,
            description=description,
        )

    def evaluate_factors(self, option: str, new_factors: Mapping[str, float]) -> Option:
        """Evaluate today's equations with ``new_factors`` (φ or γM, by limit state) for today's."""
        basis = get_basis(self.code.id, self.calibrator.settings)
        checks = {c.limit_state: c for c in get_web_limit_states(self.code, self.load_case)}
        today = {
            name: basis.convert_factor(c.factors[self.load_case]) for name, c in checks.items()
        }
        factors = today | dict(new_factors)
        changed = [name for name in checks if factors[name] != today[name]]
        factor = factors[changed[0]] if len(changed) == 1 else min(factors.values())
        if len(changed) == 1:
            expression = checks[changed[0]].formula.id
        elif len(set(factors.values())) == 1:
            expression = self.code.governing_formula
        else:
            terms = (
                ("" if value == factor else f"{value:g}/{factor:g}*") + checks[name].formula.id
                for name, value in factors.items()
            )
            expression = f"min({', '.join(terms)}); limit state: governing"
        phrases = [f"{factors[name]:.2f} for {name}" for name in changed or checks]
        if expression == self.code.governing_formula:
            phrases = [f"{factor:.2f}"]
        description = f"{basis.symbol} = {format_list(phrases)}"
        return self.evaluate_option(option, expression, factor, description)

    def round_factors(self, needed: float) -> list[float]:
        """Return the φ or γM ``needed`` to two decimals, and one step further on the safe side."""
        nearest = max(round(needed, 2), 2 * _FACTOR_STEP)
        step = _FACTOR_STEP if self.code.has_partial_factors else -_FACTOR_STEP
        return [nearest, round(nearest + step, 2)]

    def build_new_factor(
        self, calibrations: Mapping[str, Calibration], verdicts: Mapping[str, Verdict]
    ) -> Option:
        """Give the limit states their factors needed.

        If the code is below its target, only as many change as it takes to reach it: those that
        miss first, and then the lowest β. Otherwise all change.
        """
        names = [
            name
            for name, calibration in calibrations.items()
            if name != WHOLE_CODE and np.isfinite(calibration.needed.value)
        ]
        whole, missing = (
            calibrations[WHOLE_CODE],
            [n for n in names if verdicts[n].verdict == MISSES],
        )
        selections = [names]
        if missing or whole.beta.value < whole.target:
            names = [name for name in names if calibrations[name].beta.value < whole.target]
            names.sort(key=lambda name: (name not in missing, calibrations[name].beta.value))
            selections = [names[:count] for count in range(max(len(missing), 1), len(names) + 1)]
        for selection in selections or [[]]:
            candidates = {n: self.round_factors(calibrations[n].needed.value) for n in selection}
            for index in range(2):
                factors = {name: values[index] for name, values in candidates.items()}
                if (option := self.evaluate_factors(NEW_FACTOR, factors)).reaches_target:
                    return option
        return option

    def build_equation(self, option: str, expression: str, title: str) -> Option:
        """Evaluate a clause with the factor that it needs, to two decimals."""
        basis = get_basis(self.code.id, self.calibrator.settings)
        amendment = self.build_amendment(expression, 1.0)
        rule = self.calibrator.build_amended_rule(amendment, whole_code=True)
        multiplier = np.nan_to_num(self.calibrator.solve_multiplier(rule).value, nan=1.0)
        for factor in self.round_factors(basis.convert_factor(float(multiplier))):
            description = f"{title} with {basis.symbol} = {factor:.2f}"
            if (
                result := self.evaluate_option(option, expression, factor, description)
            ).reaches_target:
                break
        return result

    def build_recommendation(
        self,
        calibrations: Mapping[str, Calibration],
        verdicts: Mapping[str, Verdict],
        new_clause: str,
    ) -> Recommendation:
        """Evaluate the four options, and choose one.

        Args:
            calibrations: Of the whole code and of each web limit state, by ``limit_state``.
            verdicts: Their verdicts.
            new_clause: The new clause for this load case, with its constants written in.
        """
        refitted = refit_code_equations(self.calibrator, self.code, self.load_case)
        today = self.evaluate_factors(NO_CHANGE, {})
        options = [
            replace(today, beta=calibrations[WHOLE_CODE].beta),
            self.build_new_factor(calibrations, verdicts),
            self.build_equation(REFITTED_CONSTANTS, refitted, "refitted constants"),
            self.build_equation(NEW_CLAUSE, new_clause, "a new clause"),
        ]
        return choose_option(options, verdicts)


def choose_option(options: Sequence[Option], verdicts: Mapping[str, Verdict]) -> Recommendation:
    """Recommend the least change that reaches the target, if a verdict of ``misses`` calls for one.

    Args:
        options: In the order of ``OPTION_TITLES``. A later one displaces an earlier one only if it
            keeps ``MIN_STRENGTH_GAIN`` more of today's median design strength.
        verdicts: Of the whole code and of each web limit state, by ``limit_state``.
    """
    whole = verdicts[WHOLE_CODE]
    if all(verdict.verdict != MISSES for verdict in verdicts.values()):
        opening = (
            "The code meets its target." if whole.verdict == MEETS else "No shortfall is shown."
        )
        return Recommendation(list(options), NO_CHANGE, f"{opening} {whole.reason}")
    opening = "The code" if whole.verdict == MISSES else "One of the code's limit states"
    opening += " misses the target in every sensitivity"
    candidates = [option for option in options[1:] if option.reaches_target]
    if not candidates:
        return Recommendation(list(options), NO_CHANGE, f"{opening}, but no option reaches it.")
    chosen, reason = candidates[0], f"{opening}, and this is the least change that reaches it."
    for option in candidates[1:]:
        if option.median_strength_change - chosen.median_strength_change >= MIN_STRENGTH_GAIN:
            gain = option.median_strength_change - candidates[0].median_strength_change
            chosen = option
            reason = f"{opening}. A simpler change would cost a further {gain:.0%} of the strength."
    return Recommendation(list(options), chosen.option, reason)
