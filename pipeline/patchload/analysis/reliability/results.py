"""The results of a calibration, and the labels that their tables use."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan, nan

MEETS, MISSES, UNDECIDED = "meets", "misses", "undecided"
CONFIDENCE = 0.95
"""A verdict needs this probability on its side of the target, in every sensitivity."""
WHOLE_CODE = "all"
"""The ``limit_state`` of a row that describes all the web limit states of a code together."""
MODEL, SIMULATION, TESTS = "model", "simulation", "tests"
"""The ``source`` of a result: the model, the model with no test of the load case, or the tests."""
NO_CHANGE, NEW_FACTOR = "no_change", "new_factor"
REFITTED_CONSTANTS, NEW_CLAUSE = "refitted_constants", "new_clause"
OPTION_TITLES = {
    NO_CHANGE: "No change",
    NEW_FACTOR: "A new factor",
    REFITTED_CONSTANTS: "Today's equation, refitted",
    NEW_CLAUSE: "A new clause",
}
"""The options of a recommendation, from the smallest change to the code's text to the largest."""
GROUP_VARIABLES = {
    "bearing_length_mm": "Bearing length",
    "slenderness": "Web slenderness hw/tw",
    "web_yield_mpa": "Nominal yield stress",
    "situation": "Position of the load",
}
STORED_DIGITS = 5
"""Significant figures stored of results that come from iterations and quantiles of draws."""


@dataclass(frozen=True)
class Interval:
    """A value and its 95% limits. Each is NaN if it is unknown."""

    value: float = nan
    low: float = nan
    high: float = nan

    def to_columns(self, name: str) -> dict[str, float]:
        """Return the columns ``name``, ``name_low`` and ``name_high`` of a table row."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    def convert(self, function: Callable[[float], float]) -> Interval:
        """Apply a monotonic function, and keep the limits in ascending order."""
        return Interval(function(self.value), *sorted([function(self.low), function(self.high)]))


@dataclass(frozen=True)
class FactorFromTests:
    """The conventional calibration of a design rule, from the tests alone."""

    n: int
    mean: float
    """The mean of test over nominal resistance; for a whole code, over design resistance."""
    cov: float
    below_design: int
    weakest: float
    """The least ratio of test to design resistance."""
    laboratories: int
    main_programme: str
    """The programme that supplies two thirds of the tests below design, or blank."""
    main_programme_below: int
    beta: Interval
    needed: Interval
    """The φ or γM that reaches the target. For a whole code, 1 stands for today's factors."""


@dataclass(frozen=True)
class Calibration:
    """The reliability of a design rule on real beams, beside the figures from the tests alone."""

    symbol: str
    """φ or γM, as the code writes its factors."""
    target: float
    factor: float
    """The factor at which ``beta`` holds. NaN for a whole code, whose factors differ."""
    needed: Interval
    multiplier: Interval
    """The multiplier on the design resistance that reaches the target."""
    beta: Interval
    probability_below_target: float
    case_count: int
    """The design cases that the rule governs."""
    source: str
    tests: FactorFromTests

    @property
    def tests_disagree(self) -> bool:
        """Whether the model is confident of one side of the target, and the tests alone are not."""
        probability = self.probability_below_target
        if isnan(self.tests.beta.value) or not max(probability, 1 - probability) > CONFIDENCE:
            return False
        if self.beta.value >= self.target:
            return self.tests.beta.value < self.target
        return self.tests.beta.value >= self.target or not self.tests.below_design

    @property
    def note(self) -> str:
        """The qualification to print beside the verdict, or blank."""
        if self.source == SIMULATION:
            return "This rests on simulation alone: the load case has no test."
        if self.source == TESTS:
            return "These figures come from the tests alone: too few design cases apply."
        if not self.tests_disagree:
            return ""
        tests = self.tests
        if self.beta.value < self.target and not tests.below_design:
            return (
                f"The tests alone disagree: none of the {tests.n} failed below the design "
                "resistance, so the shortfall rests on the model."
            )
        return f"The tests alone disagree: they give β = {tests.beta.value:.1f}."


@dataclass(frozen=True)
class Verdict:
    """``meets``, ``misses`` or ``undecided``, with its reason as one sentence."""

    verdict: str
    reason: str
