"""An assessment as tables for programs, with ids in place of names.

With several formulas, each table ends in a column ``formula``.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple
from math import isfinite, nan
from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.assessment import (
    Assessment,
    FormulaPrediction,
    LoadCaseAssessment,
    SubsetAssessment,
)
from patchload.analysis.design_cases import CASE_COLUMNS
from patchload.analysis.reliability.formula_tables import GOVERNS, calibrate_formulas
from patchload.analysis.reliability.results import STORED_DIGITS, Interval
from patchload.formulas.registry import get_catalogue
from patchload.schema.fields import KEY
from patchload.utils.rounding import round_significant

type _Row = tuple[Any, ...]
_SIMULATION_QUANTITIES = ("n_simulations", "simulation_bias", "simulation_scatter")
_QUANTITIES = {"n", "mean", "cov", "cov_held_out", "phi_needed", "beta", "error_difference"}
_QUANTITIES |= {"n_no_load", "n_out_of_scope", "n_refit", "n_code", "below_design"}
_QUANTITIES |= {"factor_needed", "beta_code", "factor_from_tests", "factor_with_simulations"}
_QUANTITIES |= {"probability_below_target", "beta_amended_code", *_SIMULATION_QUANTITIES}


def build_summary_table(assessment: Assessment) -> pd.DataFrame:
    """Build the piped output of ``assess``, with a row for each subset and quantity."""
    return _stack_rows(
        assessment, _iterate_summary_rows, ["subset", "quantity", "value", "ci_low", "ci_high"]
    )


def build_code_table(assessment: Assessment) -> pd.DataFrame:
    """Compare the formula with each code's rule, on the specimens that both predict."""

    def iterate_rows(case: LoadCaseAssessment) -> Iterator[_Row]:
        for sample in case.samples:
            for rule, pair in sample.rules.items():
                own, other, change = pair.of_formula, pair.of_other, pair.difference
                verdict = "" if case.magnitude_warning else pair.verdict
                yield (
                    *(sample.subset.name, case.code_rules[rule].id, rule, other.n),
                    *(own.mean, own.cov, other.mean, other.cov),
                    *(change.value, change.low, change.high, verdict, sample.no_load),
                )

    columns = ["subset", "code", "rule", "n", "mean", "cov", "rule_mean", "rule_cov"]
    columns += ["error_difference", "ci_low", "ci_high", "verdict", "n_no_load"]
    return _stack_rows(assessment, iterate_rows, columns)


def build_trend_table(assessment: Assessment) -> pd.DataFrame:
    """Tabulate the slope of the residuals against each variable."""
    columns = ["subset", "variable", "n", "slope", "change", "p_holm", "trend"]
    return _stack_rows(
        assessment, lambda case: case.trends[columns].itertuples(index=False), columns
    )


def build_specimen_table(assessment: Assessment) -> pd.DataFrame:
    """List each predicted specimen, with the most unsafe of each subset first."""
    columns = ["subset", *KEY, "failure_load_kn", "predicted_kn", "predicted_over_test"]
    columns += ["outside_range"]

    def iterate_rows(case: LoadCaseAssessment) -> Iterator[_Row]:
        for sample in [*case.samples, case.simulated]:
            if sample and sample.subset.group_by != "odd_groups":
                ranked = sample.most_unsafe_first.assign(subset=sample.subset.name)
                yield from ranked[columns].itertuples(index=False)

    return _stack_rows(assessment, iterate_rows, columns)


def build_beam_table(assessment: Assessment) -> pd.DataFrame:
    """Tabulate design strength over the code's, for each standard section, grade and bearing."""
    columns = [*CASE_COLUMNS, "outside_tested", "ratio", "load_case", "situation"]

    def iterate_rows(case: LoadCaseAssessment) -> Iterator[_Row]:
        for effect in case.beams:
            beams = effect.cases.assign(load_case=case.load_case, situation=effect.situation.name)
            yield from beams[columns].itertuples(index=False)

    return _stack_rows(assessment, iterate_rows, columns)


def _stack_rows(
    assessment: Assessment,
    iterate_rows: Callable[[LoadCaseAssessment], Iterable[_Row]],
    columns: Sequence[str],
) -> pd.DataFrame:
    rows = [(*row, case.name) for case in assessment.cases for row in iterate_rows(case)]
    table = pd.DataFrame(rows, columns=[*columns, "formula"])
    return table if len(assessment.formulas) > 1 else table.drop(columns="formula")


def _iterate_summary_rows(case: LoadCaseAssessment) -> Iterator[_Row]:
    for sample in case.samples:
        yield from _iterate_score_rows(sample)
        if len(case.assessment.formulas) > 1 and sample.today:
            change = sample.today.difference
            yield sample.subset.name, "error_difference", change.value, change.low, change.high
        if sample is case.basis:
            yield from _iterate_fit_rows(case, sample)
            yield from _iterate_formula_table_rows(case, sample)
            yield from _iterate_calibration_rows(case, sample.subset.name)
    if not case.basis:
        yield from _iterate_calibration_rows(case, f"test/{case.load_case}")
    if beams := case.simulated:
        yield from _iterate_score_rows(beams)
        yield (
            beams.subset.name,
            "below_design",
            (case.compute_design_margins(beams).amended < 1).sum(),
            nan,
            nan,
        )


def _iterate_score_rows(sample: SubsetAssessment) -> Iterator[_Row]:
    left_out = {"n_no_load": sample.no_load, "n_out_of_scope": sample.out_of_scope}
    values = {"n": sample.given.n, **left_out, "mean": sample.given.mean, "cov": sample.given.cov}
    for quantity, value in values.items():
        if value or quantity not in left_out:
            yield sample.subset.name, quantity, value, nan, nan


def _iterate_fit_rows(case: LoadCaseAssessment, basis: SubsetAssessment) -> Iterator[_Row]:
    if not (fit := case.fit):
        return
    subset = basis.subset.name
    if fit.summary["n"] != basis.given.n:
        yield subset, "n_refit", fit.summary["n"], nan, nan
    yield subset, "cov_held_out", fit.summary.get("cov_held_out", nan), nan, nan
    if case.assessment.evidence == "both":
        for quantity in _SIMULATION_QUANTITIES:
            yield subset, quantity, fit.summary.get(quantity, nan), nan, nan
    for row in fit.parameters:
        name = row["parameter"]
        quantity = f"constant:{name}" if name in _QUANTITIES else name
        yield subset, quantity, *(row.get(key, nan) for key in ("estimate", "ci_low", "ci_high"))


def _iterate_formula_table_rows(
    case: LoadCaseAssessment, basis: SubsetAssessment
) -> Iterator[_Row]:
    """Yield the figures of ``reliability.csv``: the formula alone, against no code."""
    if case.magnitude_warning or not (judged := case.judged):
        return
    assessment, predictions = case.assessment, [judged]
    if governing_id := judged.formula.governed_by:
        predictions.append(
            FormulaPrediction.evaluate(get_catalogue()[governing_id], assessment.inputs)
        )
    prediction_set = assessment.build_prediction_set(*predictions)
    table = calibrate_formulas(
        prediction_set, [basis.subset], assessment.reliability
    ).build_case_table()
    for row in table[table.formula == judged.formula.id].to_dict("records"):
        if row["group_by"] == GOVERNS:
            yield row["subset"], "n", row["n"], nan, nan
        for name in ["phi_needed", "beta"] if isfinite(row["beta"]) else ["phi_needed"]:
            yield row["subset"], name, row[name], row[f"{name}_low"], row[f"{name}_high"]


def _iterate_calibration_rows(case: LoadCaseAssessment, subset: str) -> Iterator[_Row]:
    """Yield β and the factors on the code's basis; for a whole code, also of each limit state."""
    if not (result := case.calibration):
        return
    by_subset = {subset: result.own}
    if result.is_whole_code:
        for rule, calibration in result.today.items():
            by_subset[f"{subset}/check={get_catalogue()[rule].limit_state}"] = calibration
    for name, calibration in by_subset.items():
        has_factor = isfinite(calibration.factor)
        intervals = {
            "n_code": Interval(calibration.tests.n),
            "factor_needed": calibration.needed,
            "factor_from_tests": calibration.tests.needed if has_factor else Interval(),
            "beta_code": calibration.beta,
            "probability_below_target": Interval(round(calibration.probability_below_target, 4)),
        }
        if name == subset and result.amended_code:
            intervals["beta_amended_code"] = result.amended_code.beta
        if name == subset and result.with_simulations:
            intervals["factor_with_simulations"] = result.with_simulations.needed
        for quantity, interval in intervals.items():
            yield (
                name,
                quantity,
                *round_significant(np.array(astuple(interval), float), STORED_DIGITS),
            )
