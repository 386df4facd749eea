"""Run a declared fit: estimates, bootstrap intervals and cross-validated error."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.fitting import uncertainty
from patchload.analysis.fitting.evidence import CombinedEvidence, combine_evidence
from patchload.analysis.fitting.least_squares import FitSolution, solve_on_grid, solve_problem
from patchload.analysis.fitting.problem import FitProblem
from patchload.analysis.fitting.settings import CalibrationSettings, FitSpec
from patchload.analysis.fitting.uncertainty import UNDETERMINED, ConstantEstimate
from patchload.analysis.grouping import (
    Clusters,
    Grouping,
    build_clusters,
    compute_paired_difference,
    group_by_labels,
    group_by_laboratory,
    select_grouping,
)
from patchload.analysis.ratio_statistics import compute_cov, summarise_ratios
from patchload.formulas.evaluation import (
    STATUSES,
    Prediction,
    evaluate_formula,
    format_no_load_warning,
)
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.fields import KEY
from patchload.utils.formatting import format_count

Row = dict[str, Any]

_MAX_ROUNDS = 10
STAGES = ("before", "after", "held_out")
STATISTICS = ("mean", "cov", "error")


@dataclass(frozen=True)
class PointFit:
    """A fit's constants without their uncertainty. With too few rows there is no solution."""

    names: list[str]
    tests: pd.DataFrame
    """The rows that the constants were fitted to, sorted by key."""
    no_load: int
    """The number of further rows that have the formula's inputs, but get no positive load."""
    out_of_scope: int
    """The number of further rows of a kind that the formula does not cover."""
    solution: FitSolution | None


def fit_constants(
    spec: FitSpec, formula: Formula, specimens: pd.DataFrame, settings: CalibrationSettings
) -> PointFit:
    """Fit the constants by least squares on the log residuals.

    The fit is repeated until the rows used are those that get a positive load from its constants.

    Args:
        spec: Declaration of the fit.
        formula: Formula to fit.
        specimens: Eligible rows with derived fields, as from ``select_fit_rows``.
        settings: The ``calibration`` section of ``params.yaml``.

    Returns:
        The point estimate, and the rows used.
    """
    names = spec.parameters or list(formula.constants)
    min_rows = settings.get_min_rows(len(names))
    tests = specimens[spec.match_rows(specimens)].sort_values(KEY)
    inputs = Specimens.from_frame(tests)
    prediction, in_scope = evaluate_formula(formula, inputs), formula.in_scope(inputs)
    has_inputs = np.isfinite(prediction.kn) | prediction.no_load
    out_of_scope = int((has_inputs & ~in_scope).sum())
    usable = has_inputs & in_scope
    if spec.within_range:
        usable &= prediction.status != STATUSES.index("outside_range")
    tests, inputs = tests[usable], inputs.take(usable)
    target_kn = tests[spec.target].to_numpy()
    full_problem = FitProblem.from_formula(formula, names, spec.bounds, inputs, target_kn)

    robust = settings.robust if spec.robust is None else spec.robust
    constants, solution = full_problem.find_feasible_start(min_rows), None
    used = predicted = full_problem.has_positive_load(constants)
    for _ in range(_MAX_ROUNDS):
        if predicted.sum() < min_rows or (solution and (predicted == used).all()):
            break
        used = predicted
        problem = FitProblem.from_formula(
            formula, names, spec.bounds, inputs.take(used), target_kn[used], constants
        )
        solution = solve_on_grid(problem) if spec.scan else solve_problem(problem, robust)
        constants = solution.constants
        predicted = full_problem.has_positive_load(constants)
    return PointFit(names, tests[used], int((~used).sum()), out_of_scope, solution)


@dataclass(frozen=True)
class FitResult:
    """A fit's results as table rows. With too few specimens, only the first two are filled."""

    summary: Row
    parameters: list[Row]
    constants: dict[str, float] = field(default_factory=dict)
    """Every fitted constant, or none if the data determine none."""
    correlations: list[Row] = field(default_factory=list)
    residuals: pd.DataFrame | None = None
    """Indexed like the specimens. ``before``, ``after``, ``held_out``: predicted over test."""
    without_campaign: list[Row] = field(default_factory=list)

    @property
    def refit_id(self) -> str:
        """The id of the formula with the fitted constants."""
        return f"{self.summary['fit']}_refit"

    @property
    def held_out_kn(self) -> pd.Series:
        """The cross-validated load in kN of each specimen in the fit."""
        if self.residuals is None:
            return pd.Series(dtype=float)
        return self.residuals.held_out * self.residuals.target_kn

    def prepend_warning(self, text: str) -> None:
        """Prepend ``text`` to the fit's warning and to its remark."""
        for key in ("warning", "remark"):
            self.summary[key] = f"{text} {self.summary[key]}".strip()


def run_fit(
    name: str,
    spec: FitSpec,
    formula: Formula,
    specimens: pd.DataFrame,
    settings: CalibrationSettings,
    diagnose: bool = True,
) -> FitResult:
    """Fit a formula, with a cluster bootstrap and leave-one-group-out cross-validation.

    Args:
        name: Label of the result's rows.
        spec: Declaration of the fit.
        formula: Formula to fit.
        specimens: Eligible rows with derived fields, as from ``select_fit_rows``.
        settings: The ``calibration`` section of ``params.yaml``.
        diagnose: False omits the variance components and the refits without each campaign.

    Returns:
        The result. Its numbers do not depend on ``name`` or on the order of the rows.
    """
    combined = None
    if spec.evidence == "both":
        combined = combine_evidence(specimens[spec.match_rows(specimens)], specimens)
        # A corrected row must not be filtered again by its new load or laboratory.
        spec, specimens = spec.model_copy(update={"where": {}}), combined.specimens
    fitted = fit_constants(spec, formula, specimens, settings)
    tests, solution = fitted.tests, fitted.solution
    label = {"fit": name, "formula": formula.id, "n": len(tests)}
    summary = label | {"load_case": spec.load_case, "evidence": spec.evidence, "warning": ""}
    summary |= {"no_load": fitted.no_load, "out_of_scope": fitted.out_of_scope}
    if solution is None:
        reason = _describe_row_shortage(fitted, settings)
        constants = [
            ConstantEstimate(key, formula.constants[key], reason=reason) for key in fitted.names
        ]
        rows = [label | asdict(constant) for constant in constants]
        result = FitResult(summary | {"remark": f"No calibration; {reason}."}, rows)
        return _describe_corrections(result, combined)

    groups = select_grouping(tests)
    bias_error = np.zeros(len(tests))
    if combined:
        bias_error = combined.bias_error[combined.specimens.index.get_indexer(tests.index)]
    constants, folds, resamples = uncertainty.bootstrap_constants(
        fitted.names, solution, groups, settings, bias_error
    )
    is_determined = any(constant.status != UNDETERMINED for constant in constants)
    before, after = solution.problem.compute_ratios(
        np.array([solution.problem.published, solution.constants])
    )
    residuals = tests[[*KEY, "programme"]].assign(
        target_kn=tests[spec.target],
        before=before,
        after=after,
        held_out=solution.compute_held_out_ratios(folds, groups.codes),
        cooks_distance=uncertainty.compute_cooks_distance(solution) if is_determined else np.nan,
        fit=name,
    )
    summary |= {
        "solver": solution.method,
        "grouped_by": groups.by,
        "groups": len(groups),
        "converged": solution.converged,
        "unconverged_resamples": int((~resamples.converged).sum()),
        "unconverged_folds": int((~folds.converged).sum()),
        **_summarise_errors(residuals, formula, build_clusters(tests)),
    }
    summary["warning"] = _format_convergence_warning(summary)
    summary["remark"] = _format_remark(summary, residuals, formula)
    values = dict(zip(fitted.names, solution.constants.tolist(), strict=True))
    without = _refit_without_each_campaign(tests, solution, constants, settings) if diagnose else []
    result = FitResult(
        summary=summary | (_split_variance(tests, after, groups) if diagnose else {}),
        parameters=[label | asdict(constant) for constant in constants],
        constants=values if is_determined else {},
        correlations=[
            label | row for row in uncertainty.compute_correlations(constants, resamples)
        ],
        residuals=residuals,
        without_campaign=[label | row for row in without],
    )
    return _describe_corrections(result, combined)


def _describe_corrections(result: FitResult, combined: CombinedEvidence | None) -> FitResult:
    """Add the correction of the simulations, if there is one, to the summary of ``result``."""
    if combined is None:
        return result
    summary = result.summary
    summary["remark"] = f"{combined.describe()} {summary['remark']}".strip()
    summary["warning"] = f"{combined.describe_omissions()} {summary['warning']}".strip()
    if result.residuals is not None:
        held_out = result.residuals.held_out.reindex(combined.specimens.index).to_numpy()
        summary.update(combined.summarise_corrections(result.residuals.index))
        summary["cov_with_model_scatter"] = compute_cov(combined.add_model_scatter(held_out))
    return result


def _describe_row_shortage(fitted: PointFit, settings: CalibrationSettings) -> str:
    min_rows = settings.get_min_rows(len(fitted.names))
    reason = f"too few rows: {len(fitted.tests)}, where {min_rows} are needed"
    if fitted.no_load:
        reason += f"; {fitted.no_load} get no positive load"
    if fitted.out_of_scope:
        reason += f"; {fitted.out_of_scope} out of the formula's scope"
    return reason


def _summarise_errors(residuals: pd.DataFrame, formula: Formula, clusters: Clusters) -> Row:
    """Summarise the ratios as published, as fitted and held out, and the change in error."""
    ratios = {stage: residuals[stage].to_numpy() for stage in STAGES}
    errors: Row = {"worse": False}
    for stage, statistics in zip(STAGES, map(summarise_ratios, ratios.values()), strict=True):
        errors |= {f"{statistic}_{stage}": statistics[statistic] for statistic in STATISTICS}
    if formula.origin == "candidate":
        return errors
    change = compute_paired_difference(ratios["held_out"], ratios["before"], clusters)
    return errors | {
        "change": change.value,
        "change_low": change.low,
        "change_high": change.high,
        "verdict": change.verdict,
        "worse": change.value > 0,
    }


def _format_convergence_warning(summary: Row) -> str:
    if not summary["converged"]:
        return "The search did not converge. Start nearer, set bounds, or free fewer constants."
    resamples, folds = summary["unconverged_resamples"], summary["unconverged_folds"]
    if resamples or folds:
        searches = f"{format_count(resamples, 'resample')} and {format_count(folds, 'fold')}"
        return f"The search did not converge in {searches}, which count where it stopped."
    return ""


def _format_remark(summary: Row, residuals: pd.DataFrame, formula: Formula) -> str:
    remarks = [format_no_load_warning(summary["no_load"], len(residuals)), summary["warning"]]
    if count := summary["out_of_scope"]:
        remarks.append(
            f"Left out, as out of the formula's scope: {format_count(count, 'specimen')}."
        )
    provenance = "given" if formula.origin == "proposal" else "published"
    if formula.origin == "candidate":
        remarks.append("The starting constants come from this archive, so 'before' is in-sample.")
    elif summary["worse"]:
        remarks.append(f"It cross-validates worse than the {provenance} constants.")
    elif summary["cov_held_out"] > summary["cov_before"]:
        remarks.append(f"Out of sample, its COV is higher than that of the {provenance} constants.")
    if missing_count := residuals.before.isna().sum():
        remarks.append(
            f"The starting constants give no positive load for {missing_count} of these tests."
        )
    if missing_count := residuals.held_out.isna().sum():
        remarks.append(
            f"The cross-validated statistics lack {missing_count} that got no load when held out."
        )
    return " ".join(filter(None, remarks))


def _split_variance(tests: pd.DataFrame, ratios: Array, groups: Grouping) -> Row:
    """Split the variance between and within laboratories, or finer groups if they are few."""
    coarse = group_by_laboratory(tests)
    split = coarse if len(coarse) >= uncertainty.MIN_VARIANCE_GROUPS else groups
    between, within = uncertainty.estimate_variance_components(np.log(ratios), split)
    return {"split_by": split.by, "sd_between": between, "sd_within": within}


def _refit_without_each_campaign(
    tests: pd.DataFrame,
    solution: FitSolution,
    constants: list[ConstantEstimate],
    settings: CalibrationSettings,
) -> list[Row]:
    """Refit without each campaign. A constant is NaN where the other rows cannot give it."""
    campaigns = group_by_labels("campaign", tests.campaign)
    remaining = len(tests) - np.bincount(campaigns.codes)
    is_enough = remaining >= settings.get_min_rows(len(constants))
    values = np.full((len(campaigns), len(constants)), np.nan)
    if is_enough.any():
        refits = solution.cross_validate(
            campaigns.build_jackknife_weights()[is_enough][:, campaigns.codes]
        )
        u = np.where(refits.converged[:, None], refits.informed_u, np.nan)
        values[is_enough] = solution.problem.to_rounded_constants(u)
    return [
        {
            "parameter": constant.parameter,
            "campaign": campaign,
            "estimate": constant.estimate,
            "n_without": int(count),
            "estimate_without": value,
        }
        for campaign, count, without in zip(campaigns.labels, remaining, values, strict=True)
        for constant, value in zip(constants, without, strict=True)
        if constant.status != UNDETERMINED
    ]


def substitute_held_out_loads(
    prediction: Prediction, held_out_kn: pd.Series, index: pd.Index
) -> Prediction:
    """Substitute the cross-validated load of each specimen that the formula was fitted to.

    Args:
        prediction: Prediction for n specimens.
        held_out_kn: Cross-validated loads in kN, indexed by a subset of ``index``.
        index: Index of the n specimens.

    Returns:
        The out-of-sample prediction.
    """
    was_fitted = index.isin(held_out_kn.index)
    return prediction.substitute_held_out(was_fitted, held_out_kn.reindex(index).to_numpy())
