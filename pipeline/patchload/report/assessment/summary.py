"""The summary of an assessment, and the warnings that must accompany its figures."""

import math
from collections.abc import Iterable, Iterator

from patchload.analysis.assessment import FormulaCalibration, LoadCaseAssessment, SubsetAssessment
from patchload.analysis.fitting.evidence import CombinedEvidence
from patchload.analysis.reliability.results import TESTS, FactorFromTests
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.evaluation import describe_suspected_typos, format_no_load_warning
from patchload.report.assessment.view import (
    AssessmentView,
    format_beta,
    format_factor,
    format_specimen_count,
    format_stated_factor,
    lowercase_first,
)
from patchload.report.blocks import Text
from patchload.report.calibration_text import format_target
from patchload.utils.formatting import format_count, format_number

_COMPARISON_SENTENCES = {
    "gain": "It is more accurate than {}.",
    "loss": "It is less accurate than {}.",
    "undecided": "Whether it is more accurate than {} is undecided.",
    "same": "That is the same as {}.",
}
_VERDICT_CLAUSES = {
    "meets": "which meets the target",
    "misses": "which misses the target",
    "undecided": "and whether it meets the target is undecided",
}
_NON_STRENGTH_KINDS = {
    "allowable": "is an allowable load, with a factor of safety built in",
    "elastic": "is an elastic critical load, set against failure loads for interest",
}


def collect_warnings(view: AssessmentView) -> list[str]:
    """Return the warnings that open the summary and that follow piped output."""
    assessment, warnings = view.assessment, []
    for name, formula in assessment.formulas.items():
        warnings += describe_suspected_typos(formula, assessment.specimens)
        if description := _NON_STRENGTH_KINDS.get(formula.kind):
            warnings.append(f"{view.get_title(name)} {description}. It gets no factor.")
    for case in assessment.cases:
        heading = view.get_heading(case)
        if case.magnitude_warning:
            warnings.append(
                f"{heading}: {lowercase_first(case.magnitude_warning)} It gets no verdict."
            )
        if not any(each.given.n or each.no_load or each.out_of_scope for each in case.samples):
            warnings.append(f"{heading}: no specimen has all its inputs.")
        warnings += collect_no_load_warnings(view, case.samples)
        if (sample := case.basis) and sample.unshared:
            omitted = format_specimen_count(sample, sample.unshared)
            warnings.append(
                f"{heading}: its figures lack {omitted} that another of the formulas does not "
                "predict."
            )
    return warnings


def collect_no_load_warnings(
    view: AssessmentView, samples: Iterable[SubsetAssessment]
) -> Iterator[str]:
    """Yield a warning for each of ``samples`` in which some specimens get no positive load."""
    for sample in samples:
        if sample.no_load and sample.subset.is_whole:
            warning = lowercase_first(format_no_load_warning(sample.no_load, sample.given.n))
            yield f"{view.get_heading(sample.case, view.get_subset_name(sample))}: {warning}"


def build_summary(view: AssessmentView) -> list[Text]:
    """Return the warnings, and then a few points for each load case and formula."""
    blocks = [Text(text, "warning") for text in collect_warnings(view)]
    for case in view.assessment.cases:
        title = f": {view.titles[case.name]}" if view.has_several else ""
        blocks.append(Text(view.get_heading(case) + title, "heading"))
        blocks += [Text(point, "item") for point in _describe_case(view, case)]
    against = view.assessment.against
    for name, formula in view.assessment.formulas.items():
        for code in get_design_codes().values():
            rules = [code.governing_formula, *(check.formula.id for check in code.checks)]
            if formula.id in rules and code.id != against.id:
                text = f"{view.get_title(name)} is judged here as a rule of {against.name}."
                blocks.append(Text(f"{text} For its own code, give --against {code.id}.", "note"))
    return blocks


def _describe_case(view: AssessmentView, case: LoadCaseAssessment) -> Iterator[str]:
    """Yield the summary's points for one formula under one load case."""
    if case.basis:
        yield " ".join(_describe_accuracy(view, case.basis))
    else:
        yield "There is no test of this load case to fit it to."
    if case.calibration:
        yield " ".join(_describe_calibration(view, case, case.calibration))
        if case.calibration.own.tests.n:
            yield " ".join(_describe_tests_alone(view, case.calibration))
    if case.combined_evidence:
        yield " ".join(_describe_simulations(case, case.combined_evidence)).strip()
    if view.has_several or case.magnitude_warning:
        return
    for sample in case.samples:
        if (sample.subset.evidence, sample.subset.group_by) == ("check", "all"):
            yield " ".join(_describe_accuracy(view, sample))
    for change in case.beams:
        code_name = view.assessment.against.name
        yield f"Real beams, against {code_name}: {lowercase_first(change.sentence)}"


def _describe_accuracy(view: AssessmentView, sample: SubsetAssessment) -> Iterator[str]:
    """Yield the sentences on the sample's bias and scatter, beside those of today's rule."""
    case, score = sample.case, sample.given
    origin = " of the held-out campaigns" if sample.is_held_out else ""
    if score.n:
        scatter = f", with a COV of {format_number(score.cov, 2)}" if score.n > 1 else ""
        mean = format_number(score.mean, None if case.magnitude_warning else 2)
        yield f"On {format_specimen_count(sample, score.n)}{origin},"
        yield f"predicted over test averages {mean}{scatter}."
    else:
        specimens = format_specimen_count(sample, int(sample.subset.rows.sum()))
        yield f"It predicts none of the {specimens}{origin}."
    if sample.out_of_scope:
        omitted = format_specimen_count(sample, sample.out_of_scope)
        yield f"Outside its scope, and left out: {omitted}."
    rule_id, pair = next(iter(sample.rules.items()), ("", None))
    if pair and (rule := pair.of_other).n > 1 and not case.magnitude_warning:
        figures = f"{format_number(rule.mean, 2)} and {format_number(rule.cov, 2)}"
        if rule.n < score.n:
            figures += f", on the {rule.n} that both predict"
        rule_name = view.names.get_formula_name(rule_id)
        yield _COMPARISON_SENTENCES[pair.verdict].format(f"{rule_name} ({figures})")
        if pair.verdict in ("gain", "loss") and sample.specimens.laboratory.nunique() == 1:
            yield "That may not hold beyond this one source."


def _describe_calibration(
    view: AssessmentView, case: LoadCaseAssessment, calibration: FormulaCalibration
) -> Iterator[str]:
    """Yield the sentences on β and the factor needed, in the terms of the code."""
    own, code_name = calibration.own, view.assessment.against.name
    if math.isnan(own.beta.value):
        yield f"It gets no factor. {case.verdict.reason}"
        return
    if calibration.is_whole_code:
        yield f"As a designer uses {code_name}, with a target of {format_target(own.target)},"
    else:
        subject = "its refit" if case.judged is case.refitted else "it"
        yield f"In {code_name}, {subject} needs {own.symbol} = {format_factor(own.needed)}"
        yield f"for the target of {format_target(own.target)}."
        yield f"At {own.symbol} = {format_stated_factor(own.factor)},"
    yield f"β is {format_beta(own.beta)}, {_VERDICT_CLAUSES[case.verdict.verdict]}."
    if calibration.is_whole_code:
        yield f"The target needs every design resistance times {format_factor(own.multiplier)}."
    elif calibration.amended_code:
        yield f"The code as a whole then has β = {format_beta(calibration.amended_code.beta)}."
    if own.note:
        yield own.note


def _describe_simulations(case: LoadCaseAssessment, evidence: CombinedEvidence) -> Iterator[str]:
    """Yield the sentences on how simulations were corrected, and the factor with them."""
    yield evidence.describe() or "The study has no simulation to add to the tests."
    calibration = case.calibration
    if calibration and (combined := calibration.with_simulations):
        yield f"On tests and simulations together ({combined.n}), the conventional factor is"
        yield f"{calibration.own.symbol} = {format_factor(combined.needed)}."


def _describe_tests_alone(view: AssessmentView, calibration: FormulaCalibration) -> Iterator[str]:
    """Yield the sentences on the factor from tests alone, and on the tests below design."""
    own = calibration.own
    tests: FactorFromTests = own.tests
    has_own_factor = own.source != TESTS and not calibration.is_whole_code
    if has_own_factor and not math.isnan(tests.needed.value):
        yield f"The factor from tests alone is {own.symbol} = {format_factor(tests.needed)}."
    governed = "" if calibration.is_whole_code else " that today's rule governs"
    yield f"Of {format_count(tests.n, 'test')}{governed},"
    yield f"{tests.below_design} failed below the design resistance."
    if tests.main_programme:
        programme = view.names.get_programme_name(tests.main_programme)
        yield f"{programme} supplies {tests.main_programme_below} of those."
