"""The sections of an assessment, which the terminal and the ballot brief share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from patchload.analysis.assessment import (
    LoadCaseAssessment,
    PairedComparison,
    Score,
    SubsetAssessment,
)
from patchload.analysis.fitting.fits import FitResult
from patchload.analysis.ratio_statistics import is_unsafe
from patchload.analysis.reliability.methods import AnnexD
from patchload.analysis.reliability.results import Calibration
from patchload.analysis.strength_change import format_change, format_share
from patchload.analysis.subsets import TREND_VARIABLES
from patchload.formulas.registry import get_catalogue
from patchload.report.assessment.summary import collect_no_load_warnings
from patchload.report.assessment.view import (
    AssessmentView,
    format_beta,
    format_factor,
    format_specimen_count,
    format_stated_factor,
    lowercase_first,
)
from patchload.report.blocks import Block, Row, Section, Table, Text
from patchload.report.calibration_text import FACTOR_FROM_TESTS, FACTOR_NEEDED, format_probability
from patchload.schema.fields import LOAD_CASES
from patchload.utils.formatting import (
    BLANK,
    format_list,
    format_number,
    format_percent,
    format_with_interval,
)
from patchload.workspace.names import get_constant_symbol, get_load_case_name

_ACCURACY_PHRASES = {"gain": "more accurate", "loss": "less accurate", "same": "the same"}
_MAX_LISTED = 6
"""The most specimens or sections in a table, shared among its groups."""


def build_sections(view: AssessmentView) -> dict[str, Section]:
    """Return the sections by the names that the brief's template uses, in the terminal's order."""
    return {
        "accuracy": _build_accuracy(view),
        "held_out": _build_held_out(view),
        "side_by_side": _build_side_by_side(view),
        "refits": _build_refits(view),
        "factors": _build_factors(view),
        "trends": _build_trends(view),
        "most_unsafe": _build_most_unsafe(view),
        "simulated": _build_simulated(view),
        "beams": _build_strength_changes(view),
        "limits": _build_limits(view),
    }


def _build_table(headings: Row, groups: Mapping[str, list[Row]], numeric: range) -> list[Block]:
    """Return a table of ``groups`` without its empty groups and columns, or no block at all."""
    rows: list[Row] = []
    for name, members in groups.items():
        if members:
            rows += [[name], *members] if name else members
    return [Table(headings, rows, numeric).drop_blank_columns()] if rows else []


def _build_section(title: str, blocks: list[Block], note: str) -> Section:
    """Return ``blocks`` followed by ``note``, or an empty section if there are none."""
    return Section(title, [*blocks, Text(note, "note")] if blocks else [])


def _build_warnings(view: AssessmentView, samples: Iterable[SubsetAssessment]) -> list[Block]:
    return [Text(text, "warning") for text in collect_no_load_warnings(view, samples)]


def _group_by_subset(view: AssessmentView) -> dict[str, list[SubsetAssessment]]:
    """Return every formula's samples, by the name of their subset."""
    groups = defaultdict(list)
    for case in view.assessment.cases:
        for sample in case.samples:
            groups[view.get_subset_name(sample)].append(sample)
    return groups


def _build_accuracy(view: AssessmentView) -> Section:
    """Return the bias and scatter, beside those of today's codes."""
    note = (
        "The figures are of predicted over test, without factors, so above 1 is unsafe. Error is "
        "the root mean square of its logarithm, and counts bias and scatter together. The report's "
        "ranking keeps only the tests that all formulas share, which may be fewer."
    )
    return _build_section("Bias and scatter", _build_scores(view, held_out=False), note)


def _build_held_out(view: AssessmentView) -> Section:
    """Return the bias and scatter on the held-out campaigns."""
    note = "No constant or factor is fitted to these. Repeats and doubtful rows are left out."
    return _build_section("Held-out campaigns", _build_scores(view, held_out=True), note)


def _build_scores(view: AssessmentView, *, held_out: bool) -> list[Block]:
    """Return the table of scores on the counted subsets, or else on the held-out ones."""
    warnings, rows = list[Block](), defaultdict(list)
    for subset, samples in _group_by_subset(view).items():
        if samples[0].is_held_out != held_out:
            continue
        warnings += _build_warnings(view, samples)
        for sample in samples:
            rows[subset].append(
                _format_score(view.get_row_label(sample.case), sample.given, sample)
            )
            if (refitted := sample.refitted) and refitted.n:
                rows[subset].append(_format_score("Its refit, out of sample", refitted))
        rules = (tuple(row) for sample in samples for row in _format_rule_scores(view, sample))
        rows[subset] += map(list, dict.fromkeys(rules))
    headings = ["Rule", "n", "Out of scope", "Mean", "COV", "Error", "Unsafe"]
    return [*warnings, *_build_table([*headings, "Against it, this is"], rows, range(1, 7))]


def _format_rule_scores(view: AssessmentView, sample: SubsetAssessment) -> Iterator[Row]:
    """Yield a row for each code's rule on ``sample``; only today's if the sample is held out."""
    for rule_id, pair in list(sample.rules.items())[: 1 if sample.is_held_out else None]:
        verdict = (
            "" if view.has_several or sample.case.magnitude_warning else _describe_comparison(pair)
        )
        yield [*_format_score(view.names.get_formula_name(rule_id), pair.of_other)[:-1], verdict]
        if (shared_count := pair.of_other.n) < sample.given.n:
            label = f"{view.get_row_label(sample.case)}, on those {shared_count}"
            yield _format_score(label, pair.of_formula)


def _format_score(label: str, score: Score, sample: SubsetAssessment | None = None) -> Row:
    """Return the row of ``score``. With ``sample``, it also counts the specimens left out."""
    size = f"{score.n} of {score.n + sample.no_load}" if sample and sample.no_load else str(score.n)
    out_of_scope = str(sample.out_of_scope) if sample and sample.out_of_scope else ""
    figures = [format_number(value) for value in (score.mean, score.cov, score.error)]
    return [label, size, out_of_scope, *figures, format_percent(score.share_unsafe), ""]


def _describe_comparison(pair: PairedComparison) -> str:
    return _ACCURACY_PHRASES.get(pair.verdict, pair.verdict)


def _build_side_by_side(view: AssessmentView) -> Section:
    """Return each formula's error minus that of today's rule, and of each earlier formula."""
    rows = defaultdict(list)
    for subset, samples in _group_by_subset(view).items():
        valid = [
            s for s in samples if s.subset.is_whole and s.given.n and not s.case.magnitude_warning
        ]
        pairs = [
            (sample, view.names.get_formula_name(sample.case.todays_rule), sample.today)
            for sample in valid
            if sample.today
        ]
        for earlier, sample in combinations(valid, 2):
            pairs.append((sample, view.get_row_label(earlier.case), sample.compare_with(earlier)))
        for sample, against, pair in pairs:
            difference = pair.difference
            interval = format_with_interval(difference.value, difference.low, difference.high, 3)
            label, count = view.get_row_label(sample.case), str(pair.of_other.n)
            rows[subset].append([label, against, count, interval, _describe_comparison(pair)])
    note = (
        "Each pair is compared on the same tests. A difference is undecided if its 95% interval "
        "holds zero. The interval leaves out one laboratory at a time, so tests from one source "
        "cannot show the scatter between laboratories."
    )
    headings = ["Formula", "Against", "n", "Difference in error", "It is"]
    return _build_section("Side by side", _build_table(headings, rows, range(2, 4)), note)


def _build_refits(view: AssessmentView) -> Section:
    """Return the refitted constants and their cross-validated error."""
    rows, remarks = {}, []
    for sample in view.primary_samples:
        case = sample.case
        heading = view.get_heading(case, view.get_subset_name(sample))
        if case.fit:
            rows[heading] = list(_format_fitted_constants(case, case.fit))
            remarks.append(Text(f"{heading}: {_describe_fit(sample, case.fit)}"))
        elif case.formula.constants:
            hint = "it has too many to fit together. Give one another value to refit it."
            remarks.append(Text(f"{heading}: {hint}"))
    headings = ["Constant", "Given", "Refitted", "95% interval", "Caution"]
    return Section("Refitted constants", [*_build_table(headings, rows, range(1, 4)), *remarks])


def _format_fitted_constants(case: LoadCaseAssessment, fit: FitResult) -> Iterator[Row]:
    """Yield a row for each constant of ``fit``."""
    for row in fit.parameters:
        given, estimate, low, high = (
            f"{row[key]:.4g}".replace("-", "−") if np.isfinite(row[key]) else BLANK
            for key in ("published", "estimate", "ci_low", "ci_high")
        )
        interval = BLANK if low == BLANK else f"{low} to {high}"
        symbol = get_constant_symbol(row["parameter"], case.formula.origin)
        yield [symbol, given, estimate, interval, row["reason"]]


def _describe_fit(sample: SubsetAssessment, fit: FitResult) -> str:
    """Return the COV of ``fit`` in and out of sample, or the reason why it failed."""
    summary = fit.summary
    if fit.residuals is None:
        return lowercase_first(summary["remark"])
    specimens = format_specimen_count(sample, summary["n"])
    if (simulation_count := summary.get("n_simulations", 0)) > 0:
        specimens = f"{summary['n']} specimens, {simulation_count:.0f} of them simulated"
    return (
        f"fitted to {specimens}, the COV is "
        f"{format_number(summary['cov_after'])}, and {format_number(summary['cov_held_out'])} with "
        f"each {summary['grouped_by']} left out in turn. {summary['remark']}"
    ).strip()


def _build_factors(view: AssessmentView) -> Section:
    """Return β and the two factors on the code's own basis, beside those of today's rule."""
    rules: dict[str, dict[str, Calibration]] = defaultdict(dict)
    calibrated = [(case, case.calibration) for case in view.assessment.cases if case.calibration]
    remarks = []
    for case, calibration in calibrated:
        label = view.get_row_label(case) + (", refitted" if case.judged is case.refitted else "")
        rules[get_load_case_name(case.load_case)][label] = calibration.own
        verdict = f"{view.get_heading(case)}: {case.verdict.verdict}. {case.verdict.reason}"
        remarks.append(Text(f"{verdict} {calibration.own.note}".strip(), "item"))
    for case, calibration in calibrated:
        for rule_id, today in calibration.today.items():
            label = f"{view.names.get_formula_name(rule_id)}, today"
            rules[get_load_case_name(case.load_case)][label] = today
    model_rows, test_rows = defaultdict(list), defaultdict(list)
    for load_case, calibrations in rules.items():
        for label, each in calibrations.items():
            model_rows[load_case].append([label, *_format_model_calibration(each)])
            if each.tests.n:
                test_rows[load_case].append([label, *_format_test_calibration(each)])
    note = (
        f"The basis is that of {view.assessment.against.name}: {view.basis.description}. "
        "The factor needed comes from the resistance model, on the standard beams that the "
        "replaced limit state governs today. The factor from tests alone rests on the tests that "
        "it governs. Brackets hold 95% intervals. Mean and COV are of test over nominal resistance."
    )
    if isinstance(view.basis, AnnexD):
        note += " Clause 7.2 applies, unless the formula has its own bending interaction."
    model_headings = ["On real beams", view.basis.symbol, "β", "P(β < target)", FACTOR_NEEDED]
    test_headings = ["On tests", "n", "Labs", "Below design", "Mean", "COV", FACTOR_FROM_TESTS]
    blocks = [
        *_build_warnings(view, [case.basis for case, _ in calibrated if case.basis]),
        *_build_table(model_headings, model_rows, range(1, 5)),
        *_build_table(test_headings, test_rows, range(1, 7)),
        *remarks,
    ]
    return _build_section("Factor needed", blocks, note)


def _format_model_calibration(calibration: Calibration) -> Row:
    """Return the stated factor, β, the probability of a shortfall and the factor needed."""
    return [
        format_stated_factor(calibration.factor),
        format_beta(calibration.beta),
        format_probability(calibration.probability_below_target),
        format_factor(calibration.needed),
    ]


def _format_test_calibration(calibration: Calibration) -> Row:
    """Return the statistics of the tests, and the factor from tests alone."""
    tests = calibration.tests
    counts = [str(count) for count in (tests.n, tests.laboratories, tests.below_design)]
    # A whole code has no single factor, and its ``tests.needed`` is a multiplier.
    factor = BLANK if np.isnan(calibration.factor) else format_factor(tests.needed)
    return [*counts, format_number(tests.mean, 2), format_number(tests.cov, 2), factor]


def _build_trends(view: AssessmentView) -> Section:
    """Return the variables with which predicted over test has a significant trend."""
    samples = [sample for sample in view.primary_samples if sample.given.n]
    rows, remarks = defaultdict(list), []
    for case in (sample.case for sample in samples):
        heading, trends = view.get_heading(case), case.trends
        significant = trends[trends.trend].sort_values("p_holm")
        for row in significant.to_dict("records"):
            p_value = "< 0.001" if row["p_holm"] < 0.001 else f"{row['p_holm']:.3f}"
            change = format_change(1 + row["change"])
            rows[heading].append([TREND_VARIABLES[row["variable"]], change, p_value])
        if trends.empty:
            remarks.append(Text(f"{heading}: too few specimens or sources for a trend."))
        elif significant.empty:
            remarks.append(Text(f"{heading}: no trend in {len(trends)} variables."))
    headings = ["Trend with", "Change in predicted over test across its range", "p (Holm)"]
    table = _build_table(headings, rows, range(1, 3))
    return Section("Trends", [*_build_warnings(view, samples), *table, *remarks])


def _build_most_unsafe(view: AssessmentView) -> Section:
    """Return the specimens whose strength each formula overstates most."""
    samples = [sample for sample in view.primary_samples if not sample.case.magnitude_warning]
    flags = {"doubtful": "doubtful", "outside_range": "outside its limits"}
    display, rows = view.display, defaultdict(list)
    for sample in samples:
        ranked = sample.most_unsafe_first.head(max(_MAX_LISTED // len(samples), 2))
        for test in ranked[is_unsafe(ranked.predicted_over_test.to_numpy())].to_dict("records"):
            loads = (test["failure_load_kn"], test["predicted_kn"])
            rows[view.get_heading(sample.case, view.get_subset_name(sample))].append(
                [
                    test["specimen_id"],
                    view.names.get_campaign_name(test["campaign"]),
                    format_number(test["web_depth_mm"] / test["web_thickness_mm"], 0),
                    *(format_number(display.convert_values(load, "kn"), 1) for load in loads),
                    format_number(test["predicted_over_test"], 2),
                    ", ".join(text for key, text in flags.items() if test[key]),
                ]
            )
    load_headings = [display.format_label(text, "kn") for text in ("Test", "Predicted")]
    headings = ["Specimen", "Campaign", "hw/tw", *load_headings, "Ratio", "Note"]
    table = _build_table(headings, rows, range(2, 6))
    blocks = [*_build_warnings(view, samples), *table] if table else []
    return Section("Most unsafe specimens", blocks)


def _build_simulated(view: AssessmentView) -> Section:
    """Return the formula's accuracy and reserve on the simulated standard beams."""
    rules: dict[str, dict[str, Row]] = defaultdict(dict)
    for case in view.assessment.cases:
        if sample := case.simulated:
            beams = case.compute_design_margins(sample)
            case_rules = rules[get_load_case_name(case.load_case)]
            case_rules[view.get_row_label(case)] = _format_reserve(sample.given, beams, "amended")
            if sample.today:
                label = f"{view.names.get_formula_name(case.todays_rule)}, today"
                case_rules[label] = _format_reserve(sample.today.of_other, beams, "today")
    rows = {name: [[label, *row] for label, row in each.items()] for name, each in rules.items()}
    note = (
        "These are finite-element runs that reached a peak load, not corrected by the tests. Mean "
        "and COV are of predicted "
        "over simulated. The reserve is the simulated load over the design resistance of "
        f"{view.assessment.against.name}, with the rule in it."
    )
    headings = ["Rule", "n", "Mean", "COV", "Below design", "Least reserve", "In"]
    table = _build_table(headings, rows, range(1, 6))
    return _build_section("Simulated standard beams", table, note)


def _format_reserve(score: Score, beams: pd.DataFrame, column: str) -> Row:
    """Return ``score`` with the count below 1 and the least value of the reserves in ``column``."""
    weakest = beams.sort_values(column, kind="stable").iloc[0]
    figures = [format_number(score.mean), format_number(score.cov), str((beams[column] < 1).sum())]
    name = weakest.section or weakest.specimen_id
    return [str(score.n), *figures, format_number(weakest[column], 2), name]


def _build_strength_changes(view: AssessmentView) -> Section:
    """Return the change in design strength across the standard sections."""
    changes = [(case, change) for case in view.assessment.cases for change in case.beams]
    if not changes:
        return Section("Effect on real beams", [])
    rows: list[Row] = []
    extremes, notes = [], []
    extreme_count = max(_MAX_LISTED // (2 * len(changes)), 1)
    for case, change in changes:
        spread, heading = change.spread, view.get_heading(case, change.situation.name)
        quantiles = [BLANK, BLANK]
        if spread.no_load < 1:
            interval = f"{format_change(spread.low)} to {format_change(spread.high)}"
            quantiles = [format_change(spread.median), interval]
        shares = [format_share(spread.losing), format_share(spread.gaining)]
        flagged = [format_share(x) if x else "" for x in (spread.outside_limits, spread.no_load)]
        rows.append([heading, *shares, *quantiles, format_share(spread.outside_tested), *flagged])
        for cases in (
            change.find_largest_losses(extreme_count),
            change.find_largest_gains(extreme_count),
        ):
            extremes.append(cases.assign(heading=heading))
        notes.append(f"{view.get_heading(case)}. {change.basis}")
    headings = [f"Of {changes[0][1].spread.n:,} cases", "Lose", "Gain", "Median", "Nine in ten"]
    headings += ["Untested", "Beyond its limits", "No load"]
    tables = _build_table(headings, {"": rows}, range(1, 8))
    if len(most_changed := pd.concat(extremes)):
        columns = {"heading": "Most changed", "section": "Section", "bearing_length_mm": "Bearing"}
        columns |= {"web_yield_mpa": "Yield stress", "ratio": "Change"}
        decimals = {"bearing_length_mm": int(view.display.units == "us"), "web_yield_mpa": 0}
        cells = {"ratio": lambda row: format_change(row["ratio"])}
        tables.append(view.build_table(most_changed, columns, decimals=decimals, cells=cells))
    note = "A case is a standard section with a usual grade and bearing. "
    return _build_section("Effect on real beams", tables, note + " ".join(dict.fromkeys(notes)))


def _build_limits(view: AssessmentView) -> Section:
    """Return what the fits rest on, with a column for each load case, and then the caveats."""
    columns = defaultdict(list)
    for sample in view.primary_samples:
        columns[view.get_subset_name(sample)].append(_count_evidence(view, sample))
    labels = dict.fromkeys(label for facts in columns.values() for each in facts for label in each)
    rows = [[label, *(_join_cells(facts, label) for facts in columns.values())] for label in labels]
    rows = [row for row in rows if set(row[1:]) - {"0", BLANK}]
    table = _build_table(["The evidence", *columns], {"": rows}, range(1, len(columns) + 1))
    caveats = [Text(caveat, "item") for caveat in _list_caveats(view)]
    return Section("Limits of the evidence", [*table, *caveats])


def _join_cells(facts: list[dict[str, str]], label: str) -> str:
    """Return the formulas' common value for ``label``, or all their values if they differ."""
    texts = [each.get(label, BLANK) for each in facts]
    return " / ".join(texts) if len(set(texts)) > 1 else texts[0]


def _count_evidence(view: AssessmentView, sample: SubsetAssessment) -> dict[str, str]:
    """Return the counts and the ranges that describe the predicted specimens of ``sample``."""
    tests, inputs = sample.most_unsafe_first, set(sample.case.formula.needs)
    is_impractical = view.assessment.reliability.practice.is_exceeded_by(tests)
    counts = {
        "Specimens": len(tests),
        "Laboratories": tests.laboratory.nunique(),
        "In the largest programme": max(tests.programme.value_counts(), default=0),
        "Rolled beams": (tests.fabrication == "rolled").sum(),
        "Thinner or more slender than practice": is_impractical.sum(),
        "Outside its validity limits": tests.outside_range.sum(),
        "With an assumed input": sum(bool(inputs & {*text.split(";")}) for text in tests.assumed),
        "Doubtful": (tests.doubtful != "").sum(),
        "Left out: outside its scope": sample.out_of_scope,
        "Left out: an input is missing": sample.lacking_inputs,
        "Left out: no positive load": sample.no_load,
        "Left out: not predicted by all": sample.unshared,
    }
    labelled_counts = {label: str(count) for label, count in counts.items()}
    return labelled_counts | view.display.format_ranges(tests)


def _list_caveats(view: AssessmentView) -> Iterator[str]:
    """Yield the limits of the assessment that no table shows."""
    cases = view.assessment.cases
    validated = {
        case.load_case
        for case in cases
        for sample in case.samples
        if sample.subset.evidence == "check" and sample.given.n
    }
    unvalidated = {case.load_case for case in cases} - validated
    if loads := [f"{load_case} loads" for load_case in LOAD_CASES if load_case in unvalidated]:
        yield f"No held-out test bears on {format_list(loads, 'or')}."
    for name, formula in view.assessment.formulas.items():
        parts = [formula, *(get_catalogue()[rule_id] for rule_id in formula.borrows)]
        if any(part.origin == "candidate" for part in parts):
            title = view.get_title(name)
            yield f"{title} has constants from this archive: as given, it is in sample."
    if any(case.formula.origin == "proposal" for case in cases):
        yield (
            "If the constants were chosen from these tests, quote the refit, which is out of "
            "sample. Nothing here allows for a form that is the best of many tried."
        )
    if any(case.calibration for case in cases):
        yield "The factors rest on assumed statistics of the loads, the steel and the dimensions."
