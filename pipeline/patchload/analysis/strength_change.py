"""The design strength under another rule, over that under the code in force, on real beams."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from patchload.analysis.design_cases import (
    CASE_COLUMNS,
    SITUATIONS,
    Situation,
    apply_situation,
    find_untested_cases,
)
from patchload.analysis.predictions import PredictionSet, build_recommended_formulas
from patchload.analysis.reliability.amendment import Amendment, get_stated_factor
from patchload.analysis.reliability.calibrator import Calibrator
from patchload.analysis.reliability.results import STORED_DIGITS
from patchload.formulas.design_codes import (
    DesignCode,
    DesignResistance,
    LimitStateCheck,
    get_design_codes,
)
from patchload.formulas.evaluation import STATUSES, evaluate_formula, format_magnitude_warning
from patchload.formulas.formula import Formula
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.schema.fields import LOAD_CASES
from patchload.utils.formatting import format_list
from patchload.utils.rounding import round_significant

NEEDED, STATED, INHERITED = "needed", "stated", "inherited"
"""The source of a formula's factor: the calibration, the proposal, or the code."""
MIN_CHANGE = 0.01
"""A smaller change is neither a gain nor a loss."""
_QUANTILES = {"least": 0, "low": 0.05, "lower_quartile": 0.25, "median": 0.5}
_QUANTILES |= {"upper_quartile": 0.75, "high": 0.95, "most": 1}
_EXTREME_COUNT = 3
_FACTOR_DECIMALS = 2


def format_factor(code: DesignCode, multiplier: float) -> str:
    """Format a multiplier on the resistance as the code would print it: "γM = 1.10"."""
    return f"γM = {1 / multiplier:.2f}" if code.has_partial_factors else f"φ = {multiplier:.2f}"


def format_change(ratio: float) -> str:
    """Format a ratio as a signed percentage: "+12%" for 1.12."""
    percent = round(100 * (ratio - 1))
    return f"{percent:+d}%".replace("-", "−") if percent else "0%"


def format_share(fraction: float) -> str:
    """Format a fraction as a percentage, which is 0% or 100% only if the fraction is exactly."""
    text = f"{fraction:.0%}"
    if 0 < fraction < 1:
        return {"0%": "under 1%", "100%": "over 99%"}.get(text, text)
    return text


@dataclass(frozen=True)
class RatioDistribution:
    """Quantiles of the ratio, with ``low`` and ``high`` at 5% and 95%, and shares of the cases."""

    n: int
    least: float
    low: float
    lower_quartile: float
    median: float
    upper_quartile: float
    high: float
    most: float
    losing: float
    gaining: float
    no_load: float
    outside_tested: float
    outside_limits: float
    """The share beyond the validity limits that the formula states."""
    median_inside: float
    """The median ratio of the cases within the tested range."""

    @classmethod
    def from_ratios(cls, ratios: Array, outside_tested: Mask, outside_limits: float) -> Self:
        """Summarise ``ratios`` of shape (cases,), which are NaN where there is no load."""
        series = pd.Series(ratios)
        return cls(
            n=len(ratios),
            **dict(zip(_QUANTILES, series.quantile(list(_QUANTILES.values())), strict=True)),
            losing=float(np.mean(ratios < 1 - MIN_CHANGE)),
            gaining=float(np.mean(ratios > 1 + MIN_CHANGE)),
            no_load=float(np.mean(np.isnan(ratios))),
            outside_tested=float(np.mean(outside_tested)),
            outside_limits=outside_limits,
            median_inside=series[~outside_tested].dropna().median(),
        )


@dataclass(frozen=True)
class StrengthChange:
    """One rule against one code in one situation."""

    situation: Situation
    basis: str
    """What is compared with what, as a sentence."""
    cases: pd.DataFrame
    """``CASE_COLUMNS``, ``outside_tested``, and ``ratio``, which is NaN where there is no load."""
    spread: RatioDistribution

    @property
    def sentence(self) -> str:
        """A summary of the change for a reader."""
        spread, phrase = self.spread, self.situation.phrase
        if spread.no_load == 1:
            return f"{phrase}, the formula gives no load for any standard section."
        text = f"{phrase}, no design strength changes by more than {MIN_CHANGE:.0%}."
        if spread.losing or spread.gaining:
            text = (
                f"{phrase}, {format_share(spread.losing)} of the cases lose and "
                f"{format_share(spread.gaining)} gain. The median change is "
                f"{format_change(spread.median)}, and nine in ten lie between "
                f"{format_change(spread.low)} and {format_change(spread.high)}."
            )
        if spread.no_load:
            text += f" The formula gives no load for {format_share(spread.no_load)} of the cases."
        return text

    def find_largest_losses(self, count: int = 5) -> pd.DataFrame:
        """Return the ``count`` sections that lose most, each in its worst case."""
        losing = self.cases[self.cases.ratio < 1 - MIN_CHANGE]
        return _take_first_sections(losing.sort_values("ratio", kind="stable"), count)

    def find_largest_gains(self, count: int = 5) -> pd.DataFrame:
        """Return the ``count`` sections that gain most, each in its best case."""
        gaining = self.cases[self.cases.ratio > 1 + MIN_CHANGE]
        ranked = gaining.sort_values("ratio", kind="stable", ascending=False)
        return _take_first_sections(ranked, count)


def _take_first_sections(ranked: pd.DataFrame, count: int) -> pd.DataFrame:
    """Take the first row of the first sections. ``tied`` counts the others of equal ratio."""
    sections = ranked.drop_duplicates("section")
    first = sections.head(count)
    return first.assign(tied=(sections.ratio.to_numpy() == first[["ratio"]].to_numpy()).sum(1) - 1)


@dataclass(frozen=True)
class LoadedBeams:
    """The standard beams in one situation."""

    situation: Situation
    cases: pd.DataFrame
    """``CASE_COLUMNS``, and whether each case is ``outside_tested``."""
    specimens: Specimens
    _resistances: dict[str, DesignResistance] = field(default_factory=dict)

    def _get_resistance(self, code: DesignCode) -> DesignResistance:
        """Return the design resistance under ``code``, which is evaluated only once."""
        if code.id not in self._resistances:
            self._resistances[code.id] = code.compute_design_resistance(self.specimens)
        return self._resistances[code.id]

    def compare_amendment(self, amendment: Amendment) -> StrengthChange:
        """Compare the amended code with the code as it is."""
        status = evaluate_formula(amendment.formula, self.specimens).status
        outside_limits = float(np.mean(status == STATUSES.index("outside_range")))
        design_kn = amendment.compute_design_kn(
            self.specimens, self._get_resistance(amendment.code)
        )
        return self._compare(
            design_kn, amendment.code, _describe_amendment(amendment), outside_limits
        )

    def compare_codes(self, other: DesignCode, in_force: DesignCode) -> StrengthChange:
        """Compare the code ``other`` with the code ``in_force``."""
        basis = (
            f"{other.name} over {in_force.name}, each as the least of its factored limit states."
        )
        return self._compare(self._get_resistance(other).kn, in_force, basis, 0.0)

    def _compare(
        self, design_kn: Array, code: DesignCode, basis: str, outside_limits: float
    ) -> StrengthChange:
        today_kn = self._get_resistance(code).kn
        ratios = round_significant(design_kn / today_kn, STORED_DIGITS)
        outside_tested = self.cases.outside_tested.to_numpy()
        spread = RatioDistribution.from_ratios(ratios, outside_tested, outside_limits)
        return StrengthChange(self.situation, basis, self.cases.assign(ratio=ratios), spread)


def load_beams(load_case: str, cases: pd.DataFrame, tests: pd.DataFrame) -> list[LoadedBeams]:
    """Apply each situation of a load case to the standard beams.

    Args:
        load_case: interior, end or opposite.
        cases: The table of ``build_design_cases``.
        tests: The counted tests, which set the tested range.
    """
    is_untested = find_untested_cases(cases, tests[tests.load_case == load_case])
    flagged = cases[CASE_COLUMNS].assign(outside_tested=is_untested)
    situations = [each for each in SITUATIONS.values() if each.load_case == load_case]
    return [LoadedBeams(each, flagged, apply_situation(cases, each)) for each in situations]


def compute_strength_changes(
    formula: Formula, code: DesignCode, load_case: str, cases: pd.DataFrame, tests: pd.DataFrame
) -> list[StrengthChange]:
    """Compute the effect of writing ``formula`` into ``code``, in each situation of a load case.

    The formula has its stated factor, or else that of the limit state which it replaces. A code's
    governing formula stands for that code, with all its factors. The last three arguments are
    those of ``load_beams``.
    """
    beams, codes = load_beams(load_case, cases, tests), get_design_codes().values()
    if other := next((each for each in codes if each.governing_formula == formula.id), None):
        return [each.compare_codes(other, code) for each in beams]
    amendment = Amendment.from_formula(code, formula, load_case)
    return [each.compare_amendment(amendment) for each in beams]


def _describe_amendment(amendment: Amendment) -> str:
    """Describe which limit states an amendment replaces, and which it leaves."""
    code, replaced = amendment.code, [check.name for check in amendment.replaced]
    checks = code.get_checks(amendment.load_case)
    kept = [check.name for check in checks if check.name not in replaced and not check.needs_moment]
    if amendment.load_case == "interior":
        kept.append("flexure, with its own factor")
    factor = format_factor(code, amendment.factor)
    text = f"With {factor}, it replaces {code.name}'s {format_list(replaced)}."
    return f"{text} Unchanged: {format_list(kept)}." if kept else text


type _KeyedChange = tuple[dict[str, object], StrengthChange]
"""A change in strength, after the table columns that identify it."""


def build_strength_change_tables(
    calibrator: Calibrator, code: DesignCode, predictions: PredictionSet, forms: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Compare the best-fitting formulas, the proposals and the other codes with ``code``.

    Args:
        calibrator: Supplies the standard beams, the counted tests and the factors needed.
        code: The code in force.
        predictions: Every formula on the specimens that ``calibrator.tests`` is a part of.
        forms: The stored table of candidate forms.

    Returns:
        The tables, by their stored names.
    """
    best_fits = build_recommended_formulas(forms)
    formulas = [best_fits[case] for case in LOAD_CASES if case in best_fits]
    formulas += [each for each in predictions.formulas.values() if each.origin == "proposal"]
    beams = [
        each
        for case, population in calibrator.populations.items()
        for each in load_beams(case, population.standard_beams, calibrator.tests)
    ]
    changes: list[_KeyedChange] = []
    for formula in formulas:
        nominal_kn = pd.Series(predictions.get_in_scope_kn(formula.id), predictions.specimens.index)
        for load_case in (case for case in LOAD_CASES if case in formula.load_cases):
            amendment = Amendment.from_formula(code, formula, load_case)
            needed = _compute_needed_multiplier(calibrator, amendment, nominal_kn)
            changes += _iterate_formula_changes(amendment, needed, beams)
    changes += _iterate_code_changes(code, beams)
    rows = [key | vars(change.spread) | {"basis": change.basis} for key, change in changes]
    against_code = [(key, change) for key, change in changes if key["code"] == code.id]
    extremes = [
        table.assign(**key)
        for key, change in against_code
        for table in (
            change.find_largest_losses(_EXTREME_COUNT),
            change.find_largest_gains(_EXTREME_COUNT),
        )
    ]
    return {
        "effects": pd.DataFrame(rows),
        "extremes": pd.concat(extremes, ignore_index=True),
        "by_section": _summarise_by_section(against_code),
    }


def _compute_needed_multiplier(
    calibrator: Calibrator, amendment: Amendment, nominal_kn: pd.Series
) -> float | None:
    """Return φ or 1/γM for the factor needed as a code would print it, or None if there is none."""
    tests = calibrator.tests[calibrator.tests.load_case == amendment.load_case]
    loads_kn = nominal_kn[tests.index].to_numpy(), tests.failure_load_kn.to_numpy()
    if format_magnitude_warning(amendment.formula, *loads_kn):
        return None
    needed = round(
        calibrator.calibrate_amendment(amendment, nominal_kn).needed.value, _FACTOR_DECIMALS
    )
    if not needed > 0:
        return None
    return 1 / needed if amendment.code.has_partial_factors else needed


def _add_key(
    change: StrengthChange, rule: str, name: str, code: DesignCode, **factor: object
) -> _KeyedChange:
    """Prefix a change with its table columns. ``rule`` is the id of a formula or of a code."""
    key = {"rule": rule, "name": name, "code": code.id, "load_case": change.situation.load_case}
    blanks = {"factor_from": "", "factor": np.nan}
    return {**key, "situation": change.situation.id, **blanks, **factor}, change


def _iterate_formula_changes(
    amendment: Amendment, needed: float | None, beams: Sequence[LoadedBeams]
) -> Iterator[_KeyedChange]:
    """Yield a formula's change in each situation, with each factor in order of preference."""
    code, formula, load_case = amendment.code, amendment.formula, amendment.load_case
    stated = get_stated_factor(formula, load_case)
    factors = {STATED: stated, NEEDED: needed, INHERITED: None if stated else amendment.factor}
    for each in (each for each in beams if each.situation.load_case == load_case):
        for source, factor in factors.items():
            if factor:
                change = each.compare_amendment(Amendment(code, formula, load_case, factor))
                yield _add_key(
                    change, formula.id, formula.title, code, factor_from=source, factor=factor
                )


def _iterate_code_changes(
    in_force: DesignCode, beams: Sequence[LoadedBeams]
) -> Iterator[_KeyedChange]:
    """Yield each other code against the code in force, and then against each other."""
    others = [code for code in get_design_codes().values() if code.id != in_force.id]
    pairs = [(in_force, other) for other in (*others, *_build_single_case_codes())]
    for code, other in (*pairs, *combinations(others, 2)):
        for each in beams:
            if other.get_checks(each.situation.load_case):
                yield _add_key(each.compare_codes(other, code), other.id, other.name, code)


def _build_single_case_codes() -> list[DesignCode]:
    """Build the current codes of which the catalogue has only one load case, and so no verdict."""

    def build_check(limit_state: str, formula_id: str) -> LimitStateCheck:
        return LimitStateCheck(limit_state, get_catalogue()[formula_id])

    column_web = (build_check("transverse", "en1993_1_8_2005_column_web"),)
    indian = (
        build_check("yielding", "is800_2007_bearing"),
        build_check("buckling", "is800_2007_buckling"),
    )
    return [
        DesignCode("en1993_1_8", "EN 1993-1-8", column_web, ""),
        DesignCode("is800", "IS 800", indian, ""),
    ]


def _summarise_by_section(changes: list[_KeyedChange]) -> pd.DataFrame:
    """Return the least, median and greatest ratio over each section's grades and bearings."""
    cases = changes[0][1].cases
    ratios = pd.DataFrame(np.transpose([change.cases.ratio for _, change in changes]))
    groups = ratios.groupby(cases.section.to_numpy(), sort=False)
    statistics = {"least": groups.min(), "median": groups.median(), "most": groups.max()}
    long = pd.DataFrame({name: wide.unstack() for name, wide in statistics.items()})
    keys = pd.DataFrame([key for key, _ in changes])[["rule", "code", "situation", "factor_from"]]
    long = long.rename_axis([None, "section"]).reset_index("section")
    return keys.join(long).round(3).reset_index(drop=True)
