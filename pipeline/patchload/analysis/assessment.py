"""The evidence on proposed formulas, beside the code that they would go into.

The figures come from the stages' own functions, in memory, and each is computed on first use.
Loads are in kN, and every array follows the rows of the specimen table.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from patchload.analysis.fitting.evidence import CombinedEvidence, combine_evidence, select_fit_rows
from patchload.analysis.fitting.fits import FitResult, run_fit, substitute_held_out_loads
from patchload.analysis.fitting.settings import CalibrationSettings, FitSpec
from patchload.analysis.grouping import Clusters, build_clusters, compute_paired_difference
from patchload.analysis.predictions import PredictionSet
from patchload.analysis.ratio_statistics import (
    ComparisonSettings,
    build_trend_table,
    summarise_ratios,
)
from patchload.analysis.reliability.amendment import Amendment
from patchload.analysis.reliability.calibrator import Calibrator, DesignRule
from patchload.analysis.reliability.from_tests import CodeOnTests
from patchload.analysis.reliability.results import Calibration, FactorFromTests, Verdict
from patchload.analysis.reliability.sensitivities import judge_rule
from patchload.analysis.reliability.settings import ReliabilitySettings, Scope
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.simulation_validation import ROLLED_CAMPAIGN, SHIPPED_CAMPAIGNS
from patchload.analysis.strength_change import StrengthChange, compute_strength_changes
from patchload.analysis.subsets import (
    StatisticsSettings,
    Subset,
    build_holdout_subsets,
    build_subsets,
    select_counted_tests,
)
from patchload.formulas.design_codes import DesignCode, get_design_codes
from patchload.formulas.evaluation import (
    STATUSES,
    Prediction,
    evaluate_formula,
    format_magnitude_warning,
)
from patchload.formulas.formula import Formula
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.schema.fields import LOAD_CASES
from patchload.utils.rounding import round_significant

type Evidence = Literal["test", "both"]
"""What a refit uses: the counted tests, or also the stored simulations."""

_FIT_SELECTION_KEYS = ("formula", "load_case", "evidence", "where", "within_range", "target")
_MAX_FREE_CONSTANTS = 4
"""More constants than this take minutes to fit together, and are seldom determined."""


@dataclass(frozen=True)
class FormulaPrediction:
    """A formula and its load for every specimen."""

    formula: Formula
    kn: Array
    """Rounded as the stages store it, and NaN outside the formula's scope."""
    outside_range: Mask
    no_load: Mask
    out_of_scope: Mask

    @classmethod
    def evaluate(cls, formula: Formula, s: Specimens, prediction: Prediction | None = None) -> Self:
        """Evaluate ``formula`` on ``s``, unless its ``prediction`` is given."""
        prediction, in_scope = prediction or evaluate_formula(formula, s), formula.in_scope(s)
        return cls(
            formula,
            np.where(in_scope, round_significant(prediction.kn), np.nan),
            outside_range=prediction.status == STATUSES.index("outside_range"),
            no_load=prediction.no_load,
            out_of_scope=np.isfinite(prediction.kn) & ~in_scope,
        )


class Score(NamedTuple):
    """The statistics of predicted over test load."""

    n: int
    mean: float
    cov: float
    error: float
    share_unsafe: float

    @classmethod
    def from_ratios(cls, predicted_over_test: Array) -> Self:
        """Summarise the finite values of ``predicted_over_test``."""
        statistics = summarise_ratios(predicted_over_test)
        return cls(*(statistics[name] for name in cls._fields))


class PairedComparison:
    """Two formulas on the specimens that both predict, from their ratios of predicted to test."""

    def __init__(self, first: Array, second: Array, clusters: Clusters) -> None:
        rows = np.isfinite(first) & np.isfinite(second)
        self.of_formula = Score.from_ratios(first[rows])
        self.of_other = Score.from_ratios(second[rows])
        self.difference = compute_paired_difference(first, second, clusters)
        # Two spellings of one rule are neither a gain, a loss nor undecided.
        is_same = np.allclose(self.of_formula, self.of_other, rtol=1e-7)
        self.verdict = "same" if is_same else self.difference.verdict


@dataclass(frozen=True, eq=False)
class Assessment:
    """Formulas, by the names that the user gave, against a code and a study's specimens.

    Attributes:
        specimens: The specimens in ``scope``.
        load_model: Returns the study's resistance model. It is called on first need.
    """

    formulas: Mapping[str, Formula]
    against: DesignCode
    specimens: pd.DataFrame
    statistics: StatisticsSettings
    comparison: ComparisonSettings
    calibration: CalibrationSettings
    reliability: ReliabilitySettings
    load_model: Callable[[], ResistanceModel]
    scope: Scope
    evidence: Evidence = "test"

    @cached_property
    def cases(self) -> list[LoadCaseAssessment]:
        """By load case, and then by formula."""
        return [
            LoadCaseAssessment(self, name, load_case)
            for load_case in LOAD_CASES
            for name, formula in self.formulas.items()
            if load_case in formula.load_cases
        ]

    @cached_property
    def calibrator(self) -> Calibrator:
        tests, beams = select_counted_tests(self.specimens, self.statistics), self.comparison.beams
        calibrator = Calibrator.create(self.load_model(), tests, self.reliability, beams)
        return calibrator.restrict_to_scope(self.scope)

    @cached_property
    def inputs(self) -> Specimens:
        return Specimens.from_frame(self.specimens)

    @cached_property
    def given(self) -> dict[str, FormulaPrediction]:
        """The predictions with the constants as given."""
        return {n: FormulaPrediction.evaluate(f, self.inputs) for n, f in self.formulas.items()}

    @cached_property
    def subsets(self) -> list[Subset]:
        """Each kind of evidence and load case.

        Of the shipped simulations only the rolled beams count, and only those that reached a peak
        load, since the others failed in bending or in shear.
        """
        is_shipped, subsets = self.specimens.campaign.isin(SHIPPED_CAMPAIGNS).to_numpy(), []
        has_peak = (self.specimens.failure_mode == "peak").to_numpy()
        holdout = build_holdout_subsets(self.specimens)
        for subset in [*build_subsets(self.specimens, self.statistics), *holdout]:
            if subset.group_by in ("all", "odd_groups") and (subset.rows & ~is_shipped).any():
                subsets.append(replace(subset, rows=subset.rows & ~is_shipped))
            elif (subset.group_by, subset.group) == ("campaign", ROLLED_CAMPAIGN):
                subsets.append(replace(subset, rows=subset.rows & has_peak))
        return subsets

    def restrict_to_shared(self, subset: Subset) -> Subset:
        """Keep the specimens that all the formulas predict, ignoring one that predicts none."""
        masks = [subset.rows & np.isfinite(each.kn) for each in self.given.values()]
        masks = [rows for rows in masks if rows.any()]
        return replace(subset, rows=np.all(masks, axis=0)) if len(masks) > 1 else subset

    def build_prediction_set(self, *predictions: FormulaPrediction) -> PredictionSet:
        """Convert predictions to the type that the stages' functions take."""
        by_id = {each.formula.id: each for each in predictions}
        return PredictionSet(
            self.specimens,
            {name: each.formula for name, each in by_id.items()},
            {name: each.kn for name, each in by_id.items()},
            {name: each.outside_range for name, each in by_id.items()},
            {name: each.no_load for name, each in by_id.items()},
        )


class SubsetAssessment:
    """A formula on one subset. The counts are of the specimens that its figures leave out."""

    def __init__(self, case: LoadCaseAssessment, whole: Subset) -> None:
        given, self.case = case.given, case
        self.subset = case.assessment.restrict_to_shared(whole)
        self.is_held_out = whole.evidence.startswith("check")
        self.specimens = case.assessment.specimens[self.subset.rows]
        self.predicted_over_test = self._divide_by_test(given.kn[self.subset.rows])
        self.given = Score.from_ratios(self.predicted_over_test)
        is_predicted = np.isfinite(given.kn)
        self.no_load = int((whole.rows & given.no_load).sum())
        self.out_of_scope = int((whole.rows & given.out_of_scope).sum())
        has_inputs = is_predicted | given.no_load | given.out_of_scope
        self.lacking_inputs = int((whole.rows & ~has_inputs).sum())
        self.unshared = int((whole.rows & is_predicted & ~self.subset.rows).sum())

    def _divide_by_test(self, kn: Array) -> Array:
        return np.asarray(kn / self.specimens.failure_load_kn.to_numpy())

    @property
    def refitted(self) -> Score | None:
        """The score with the refitted constants, out of sample."""
        if not (refit := self.case.refitted):
            return None
        return Score.from_ratios(self._divide_by_test(refit.kn[self.subset.rows]))

    @cached_property
    def rules(self) -> dict[str, PairedComparison]:
        """The formula beside each of the case's ``code_rules`` that predicts any, by its id."""
        s = self.case.assessment.inputs.take(self.subset.rows)
        clusters, pairs = build_clusters(self.specimens), {}
        for rule in self.case.code_rules:
            ratios = self._divide_by_test(FormulaPrediction.evaluate(get_catalogue()[rule], s).kn)
            pairs[rule] = PairedComparison(self.predicted_over_test, ratios, clusters)
        return {rule: pair for rule, pair in pairs.items() if pair.of_other.n}

    @property
    def today(self) -> PairedComparison | None:
        """The formula beside the rule that it would replace, unless it is that rule."""
        return self.rules.get(self.case.todays_rule)

    def compare_with(self, other: SubsetAssessment) -> PairedComparison:
        """Compare the formula with another on the same subset."""
        clusters = build_clusters(self.specimens)
        return PairedComparison(self.predicted_over_test, other.predicted_over_test, clusters)

    @cached_property
    def most_unsafe_first(self) -> pd.DataFrame:
        """The specimens that the formula predicts, in descending order of predicted over test."""
        given, rows = self.case.given, self.subset.rows
        table = self.specimens.assign(
            predicted_kn=given.kn[rows],
            predicted_over_test=self.predicted_over_test,
            outside_range=given.outside_range[rows],
        ).dropna(subset="predicted_kn")
        return table.sort_values("predicted_over_test", ascending=False, kind="stable")


@dataclass(frozen=True)
class FormulaCalibration:
    """A formula's β and factors, beside those of today's code.

    Attributes:
        own: The formula, where the limit states that it replaces govern today.
        amended_code: The whole code with the formula in it; None if the design cases cannot
            evaluate the formula.
        today: By formula id, the rule that it replaces or, for a whole code, each limit state.
        is_whole_code: If True, ``own`` has a β and a multiplier, but no single factor.
        with_simulations: The conventional figures from tests and corrected simulations together,
            if that evidence was requested.
    """

    own: Calibration
    amended_code: Calibration | None
    today: dict[str, Calibration]
    is_whole_code: bool = False
    with_simulations: FactorFromTests | None = None


class LoadCaseAssessment:
    """One formula under one load case.

    Attributes:
        samples: The formula on each kind of evidence.
        basis: The sample of the fit and the trends: the tests or, without any, the simulations.
        magnitude_warning: Set if the loads are orders of magnitude off. There is then no factor.
        simulated: The formula on the shipped simulations of rolled beams.
    """

    def __init__(self, assessment: Assessment, name: str, load_case: str) -> None:
        self.assessment, self.name, self.load_case = assessment, name, load_case
        self.given, self.formula = assessment.given[name], assessment.formulas[name]
        subsets = [subset for subset in assessment.subsets if subset.load_case == load_case]
        samples = [SubsetAssessment(self, subset) for subset in subsets]
        self.samples = [sample for sample in samples if sample.subset.group != ROLLED_CAMPAIGN]
        self.basis = next((sample for sample in self.samples if not sample.is_held_out), None)
        predicted = [sample for sample in samples if sample.given.n]
        self.magnitude_warning = ""
        if predicted:
            kn, tests = self.given.kn[predicted[0].subset.rows], predicted[0].specimens
            test_kn = tests.failure_load_kn.to_numpy()
            self.magnitude_warning = format_magnitude_warning(self.formula, kn, test_kn)
        self.is_design_rule = self.formula.kind == "strength" and not self.magnitude_warning
        simulated = (sample for sample in predicted if sample.subset.group == ROLLED_CAMPAIGN)
        self.simulated = next(simulated, None) if self.is_design_rule else None

    @cached_property
    def amendment(self) -> Amendment:
        """The formula in the code, with its own factor or that of the limit state it replaces."""
        return Amendment.from_formula(self.assessment.against, self.formula, self.load_case)

    @property
    def todays_rule(self) -> str:
        """The id of the formula that it would replace; if several, that of their least."""
        code, checks = self.amendment.code, self.amendment.replaced
        return checks[0].formula.id if len(checks) == 1 else code.governing_formula

    @property
    def is_todays_rule(self) -> bool:
        """Whether the formula is that rule, with the same constants and factor."""
        return self.formula.current_code and self.formula.id == self.todays_rule

    @property
    def code_rules(self) -> dict[str, DesignCode]:
        """By id, today's rule and then each code's governing one, except the formula itself."""
        formula, against = self.formula, self.assessment.against
        rules = {self.todays_rule: against}
        rules |= {code.governing_formula: code for code in (against, *get_design_codes().values())}
        if formula.id in rules and formula.constants == get_catalogue()[formula.id].constants:
            del rules[formula.id]
        return rules

    @cached_property
    def trends(self) -> pd.DataFrame:
        assessment, subsets = self.assessment, [self.basis.subset] if self.basis else []
        predictions = assessment.build_prediction_set(self.given)
        return build_trend_table(predictions, subsets, assessment.comparison)

    @cached_property
    def _fit_rows(self) -> pd.DataFrame:
        """The counted tests and the stored simulations, of every load case."""
        return select_fit_rows(self.assessment.specimens, "both", self.assessment.statistics)

    @cached_property
    def combined_evidence(self) -> CombinedEvidence | None:
        """The tests with the bias-corrected simulations, if they were requested."""
        if self.assessment.evidence != "both":
            return None
        rows = self._fit_rows
        return combine_evidence(rows[rows.load_case == self.load_case], rows)

    @cached_property
    def fit(self) -> FitResult | None:
        """The refit of the constants; None if there is nothing to fit."""
        formula, settings = self.formula, self.assessment.calibration
        if not self.basis:
            return None
        evidence, rows = self.basis.subset.evidence, self.basis.specimens
        if self.assessment.evidence == "both" and evidence == "test":
            evidence, rows = "both", self._fit_rows
        if not (spec := _select_fit_spec(formula, self.load_case, evidence, settings)):
            return None
        return run_fit(
            f"{formula.id}_{self.load_case}", spec, formula, rows, settings, diagnose=False
        )

    @cached_property
    def refitted(self) -> FormulaPrediction | None:
        """The refit out of sample: a specimen that was fitted gets its cross-validated load."""
        if not (self.fit and self.fit.constants):
            return None
        s, index = self.assessment.inputs, self.assessment.specimens.index
        refit = self.formula.create_refit(self.fit.refit_id, self.fit.constants, [self.load_case])
        prediction = substitute_held_out_loads(
            evaluate_formula(refit, s), self.fit.held_out_kn, index
        )
        return FormulaPrediction.evaluate(refit, s, prediction)

    @property
    def judged(self) -> FormulaPrediction | None:
        """What is calibrated: the refit, if the given constants were fitted to these tests."""
        return self.refitted if self.formula.origin == "candidate" else self.given

    @cached_property
    def calibration(self) -> FormulaCalibration | None:
        """β and the factors, as in ``factors.csv``; None for a formula that gets none."""
        if not (self.is_design_rule and self.judged):
            return None
        calibrator, code, checks = (
            self.assessment.calibrator,
            self.amendment.code,
            self.amendment.replaced,
        )
        single = checks[0] if len(checks) == 1 else None
        today = calibrator.calibrate_code(code, self.load_case, single)
        with_simulations = self._calibrate_with_simulations(self.judged)
        if self.is_todays_rule and single:
            whole = calibrator.calibrate_code(code, self.load_case)
            return FormulaCalibration(today, whole, {}, with_simulations=with_simulations)
        if self.is_todays_rule:
            by_id = {
                c.formula.id: calibrator.calibrate_code(code, self.load_case, c) for c in checks
            }
            return FormulaCalibration(today, today, by_id, is_whole_code=True)
        amendment = replace(self.amendment, formula=self.judged.formula)
        nominal_kn = pd.Series(self.judged.kn, self.assessment.specimens.index)
        own = calibrator.calibrate_amendment(
            amendment, nominal_kn[self.basis.subset.rows] if self.basis else nominal_kn
        )
        if with_simulations and not own.case_count:
            own = replace(
                calibrator.calibrate_rule(self._build_rule(), with_simulations), tests=own.tests
            )
        if not (own.case_count or own.tests.n):
            return None
        amended_code = calibrator.calibrate_amended_code(amendment) if own.case_count else None
        return FormulaCalibration(
            own, amended_code, {self.todays_rule: today}, False, with_simulations
        )

    def _calibrate_with_simulations(self, judged: FormulaPrediction) -> FactorFromTests | None:
        """Calibrate on tests and corrected simulations, with their model's scatter added."""
        if not (combined := self.combined_evidence):
            return None
        specimens, amendment = combined.specimens, replace(self.amendment, formula=judged.formula)
        predicted_kn = pd.Series(judged.kn, self.assessment.specimens.index)[specimens.index]
        ratios = combined.add_model_scatter((specimens.failure_load_kn / predicted_kn).to_numpy())
        nominal_kn, settings = specimens.failure_load_kn / ratios, self.assessment.reliability
        on_rows = CodeOnTests.from_tests(amendment.code, self.load_case, specimens, settings)
        return on_rows.calibrate_amendment(amendment, nominal_kn[on_rows.tests.index].to_numpy())

    def _build_rule(self) -> DesignRule:
        """Build the design rule whose figures are ``calibration.own``."""
        calibrator, checks = self.assessment.calibrator, self.amendment.replaced
        if self.is_todays_rule:
            single = checks[0] if len(checks) == 1 else None
            return calibrator.build_code_rule(self.amendment.code, self.load_case, single)
        formula = (self.judged or self.given).formula
        return calibrator.build_amended_rule(replace(self.amendment, formula=formula))

    @cached_property
    def verdict(self) -> Verdict:
        """The verdict on ``calibration.own``. It can take a refit for each sensitivity."""
        return judge_rule(self.assessment.calibrator, self._build_rule())

    @cached_property
    def beams(self) -> list[StrengthChange]:
        """The change in design strength on real beams, in each situation."""
        if not self.is_design_rule:
            return []
        formula, published = self.formula, get_catalogue().get(self.formula.id, self.formula)
        if any(getattr(formula, k) != getattr(published, k) for k in ("constants", "phi", "gamma")):
            # Under its own id, a code's governing formula would stand for that code as it is.
            formula = replace(formula, id=f"{formula.id}-amended")
        calibrator, code = self.assessment.calibrator, self.assessment.against
        cases = calibrator.populations[self.load_case].standard_beams
        return compute_strength_changes(formula, code, self.load_case, cases, calibrator.tests)

    def compute_design_margins(self, simulated: SubsetAssessment) -> pd.DataFrame:
        """Add each beam's load over the design resistance of ``today`` and as ``amended``."""
        beams = simulated.specimens[np.isfinite(simulated.predicted_over_test)]
        s, load_kn = Specimens.from_frame(beams), beams.failure_load_kn
        today_kn = self.amendment.code.compute_design_resistance(s).kn
        amended_kn = today_kn if self.is_todays_rule else self.amendment.compute_design_kn(s)
        return beams.assign(today=load_kn / today_kn, amended=load_kn / amended_kn)


def _select_fit_spec(
    formula: Formula, load_case: str, evidence: str, settings: CalibrationSettings
) -> FitSpec | None:
    """Return the study's own fit to these specimens, if it declares one.

    Otherwise every constant is free or, in a catalogue formula with many, each amended one.
    """
    keys = {"formula": formula.id, "load_case": load_case, "evidence": evidence}
    default = FitSpec.model_validate(keys)
    for name, spec in settings.fits.items():
        if all(getattr(spec, key) == getattr(default, key) for key in _FIT_SELECTION_KEYS):
            spec.validate_against({formula.id: formula}, f"params.yaml, calibration.fits.{name}")
            return spec
    free = list(formula.constants)
    if (published := get_catalogue().get(formula.id)) and len(free) > _MAX_FREE_CONSTANTS:
        free = [name for name in free if formula.constants[name] != published.constants[name]]
    return FitSpec.model_validate(keys | {"parameters": free}) if free else None
