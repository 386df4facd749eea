"""Select a candidate form for each load case, and estimate the error of that selection."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from patchload.analysis.comparison import NESTED_CHOICE_ID, defines_common_rows, find_common_rows
from patchload.analysis.fitting.fits import fit_constants
from patchload.analysis.fitting.least_squares import Indices
from patchload.analysis.fitting.settings import CalibrationSettings, FitSpec
from patchload.analysis.grouping import (
    Clusters,
    ErrorDifference,
    Grouping,
    build_clusters,
    compute_log_error,
    compute_paired_difference,
    select_grouping,
)
from patchload.analysis.ratio_statistics import ComparisonSettings
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.registry import CandidateForm, get_catalogue, list_candidate_forms
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.schema.fields import KEY

_DECIMALS = 9
"""Errors that agree to this many decimals are a tie, which the earlier form wins."""
_MAX_FOLDS = 12
"""Nested validation refits each form for every pair of folds, so further groups share folds."""


def find_most_accurate_form(held_out: Mapping[CandidateForm, Array]) -> CandidateForm:
    """Find the form with the minimum log error. The earlier form wins a tie.

    Args:
        held_out: Out-of-sample predicted over test of each form, shape (n,), on the same tests.

    Returns:
        The form.
    """
    return min(held_out, key=lambda form: round(compute_log_error(held_out[form]), _DECIMALS))


def is_clearly_worse(excess: ErrorDifference) -> bool:
    """Return True if an error exceeds the minimum by more than one standard error."""
    return round(excess.value - excess.standard_error, _DECIMALS) > 0


def recommend_form(held_out: Mapping[CandidateForm, Array], clusters: Clusters) -> CandidateForm:
    """Select a form by the one-standard-error rule.

    Args:
        held_out: Out-of-sample predicted over test of each form, shape (n,), on the same tests.
        clusters: Group indices, shape (partitions, n).

    Returns:
        The simplest form that is not clearly worse than the best; among those, the most accurate.
    """
    best = held_out[find_most_accurate_form(held_out)]
    adequate = [
        form
        for form, ratios in held_out.items()
        if not is_clearly_worse(compute_paired_difference(ratios, best, clusters))
    ]
    simplest = min(form.complexity for form in adequate)
    return find_most_accurate_form({f: held_out[f] for f in adequate if f.complexity == simplest})


@dataclass(frozen=True)
class FormTrial:
    """One form's cross-validation on one load case. The arrays hold predicted over test."""

    constants: dict[str, float]
    """Fitted to every test that the form predicts."""
    held_out: Array
    """With each test's group left out of the fit."""
    nested: Array
    """Row k: with fold k, and each test's own fold, left out of the fit."""
    converged: bool
    """Whether all of those searches converged."""


@dataclass(frozen=True)
class FormSelection:
    """The selection for one load case. The arrays follow the rows of ``tests``."""

    load_case: str
    tests: pd.DataFrame
    trials: dict[CandidateForm, FormTrial]
    """The forms that predict every common test."""
    recommended: CandidateForm
    most_accurate: CandidateForm
    widest: Mask
    """The tests that all those forms predict, with an unknown moment taken as zero."""
    recommended_on_widest: CandidateForm
    """The form that the rule selects on those tests, which shows the selection's stability."""
    excess: dict[CandidateForm, ErrorDifference]
    """Each form's error minus that of the most accurate."""
    chosen_in_folds: list[CandidateForm]
    nested: Array
    """Predicted over test, by the form and the constants found without the test's fold."""

    @property
    def held_out_kn(self) -> pd.Series:
        """The recommended form's cross-validated load in kN, for each test it was fitted to."""
        if not self.recommended.free_constants:
            return pd.Series(dtype=float)
        return (self.tests.failure_load_kn * self.trials[self.recommended].held_out).dropna()


def select_form(
    load_case: str,
    tests: pd.DataFrame,
    comparison: ComparisonSettings,
    calibration: CalibrationSettings,
) -> FormSelection | None:
    """Select among the candidate forms by nested cross-validation on the ordinary tests.

    Args:
        load_case: The load case.
        tests: Its counted tests, with derived fields.
        comparison: The ``comparison`` section of ``params.yaml``.
        calibration: The ``calibration`` section of ``params.yaml``.

    Returns:
        The selection, or None if there are too few tests.
    """
    tests = tests[Specimens.from_frame(tests).is_ordinary].sort_values(KEY)
    if len(tests) < comparison.min_n:
        return None
    inputs = Specimens.from_frame(tests)
    published = (
        evaluate_formula(f, inputs).kn for f in get_catalogue().values() if defines_common_rows(f)
    )
    common = find_common_rows(published, np.ones(len(tests), dtype=bool), comparison.min_coverage)
    if common.sum() < max(comparison.min_n, calibration.min_rows):
        return None

    groups, trials = select_grouping(tests), {}
    for form in list_candidate_forms(load_case):
        trial = _cross_validate_form(form, tests, inputs, groups, calibration)
        if trial and np.isfinite(trial.held_out[common]).all():
            trials[form] = trial
    if not trials:
        return None

    clusters = build_clusters(tests[common])
    held_out = {form: trial.held_out[common] for form, trial in trials.items()}
    best = find_most_accurate_form(held_out)
    chosen_in_folds, nested = _run_nested_selection(
        trials, groups.codes % _MAX_FOLDS, common, clusters
    )
    widest = np.logical_and.reduce([np.isfinite(trial.held_out) for trial in trials.values()])
    on_widest = {form: trial.held_out[widest] for form, trial in trials.items()}
    return FormSelection(
        load_case=load_case,
        tests=tests,
        trials=trials,
        recommended=recommend_form(held_out, clusters),
        most_accurate=best,
        widest=widest,
        recommended_on_widest=recommend_form(on_widest, build_clusters(tests[widest])),
        excess={
            f: compute_paired_difference(held_out[f], held_out[best], clusters) for f in trials
        },
        chosen_in_folds=chosen_in_folds,
        nested=nested,
    )


def _run_nested_selection(
    trials: Mapping[CandidateForm, FormTrial], fold_of: Indices, common: Mask, clusters: Clusters
) -> tuple[list[CandidateForm], Array]:
    """Run the outer loop: select a form without each fold, and predict that fold."""
    chosen, ratios = [], np.full(len(fold_of), np.nan)
    for fold in np.unique(fold_of[common]):
        inside, outside = common & (fold_of == fold), common & (fold_of != fold)
        if not outside.any():
            continue
        inner_held_out = {form: trial.nested[fold, outside] for form, trial in trials.items()}
        form = recommend_form(inner_held_out, clusters[:, outside[common]])
        chosen.append(form)
        ratios[inside] = trials[form].nested[fold, inside]
    return chosen, ratios


def _cross_validate_form(
    form: CandidateForm,
    tests: pd.DataFrame,
    inputs: Specimens,
    groups: Grouping,
    settings: CalibrationSettings,
) -> FormTrial | None:
    """Fit and cross-validate one form. Return None if it predicts too few tests."""
    formula, fold_of = form.assemble_formula(), groups.codes % _MAX_FOLDS
    folds = int(fold_of.max()) + 1
    if not form.free_constants:
        ratios = evaluate_formula(formula, inputs).kn / tests.failure_load_kn.to_numpy()
        return FormTrial({}, ratios, np.tile(ratios, (folds, 1)), converged=True)

    spec = FitSpec.model_validate({"formula": form.id, "load_case": tests.load_case.iloc[0]})
    fitted = fit_constants(spec, formula, tests, settings)
    if (solution := fitted.solution) is None:
        return None
    used = tests.index.isin(fitted.tests.index)
    subset = groups if used.all() else select_grouping(fitted.tests)
    pair_weights, pair_of = _build_fold_pairs(folds)
    singles = solution.cross_validate(subset.build_jackknife_weights()[:, subset.codes])
    pairs = solution.cross_validate(pair_weights[:, fold_of[used]])
    held_out, nested = np.full(len(tests), np.nan), np.full((folds, len(tests)), np.nan)
    held_out[used] = solution.compute_held_out_ratios(singles, subset.codes)
    nested[:, used] = solution.compute_held_out_ratios(pairs, pair_of[:, fold_of[used]])
    constants = dict(zip(fitted.names, solution.constants.tolist(), strict=True))
    converged = solution.converged and singles.converged.all() and pairs.converged.all()
    return FormTrial(constants, held_out, nested, bool(converged))


def _build_fold_pairs(folds: int) -> tuple[Array, Indices]:
    """Build weights (pairs, folds) that omit each pair, and each pair's index (folds, folds)."""
    pairs = list(combinations_with_replacement(range(folds), 2))
    weights, pair_of = np.ones((len(pairs), folds)), np.zeros((folds, folds), dtype=np.intp)
    for index, (first, second) in enumerate(pairs):
        weights[index, [first, second]] = 0
        pair_of[first, second] = pair_of[second, first] = index
    return weights, pair_of


_FORM_COLUMNS = ["load_case", "form", "rule", "interaction", "fitted", "constants"]
_FORM_COLUMNS += ["free_constants", "excess", "standard_error", "adequate", "most_accurate"]
_FORM_COLUMNS += ["recommended", "folds", "folds_chosen", "n_widest", "recommended_on_widest"]
_FORM_COLUMNS += ["converged"]


def build_form_table(selections: Sequence[FormSelection]) -> pd.DataFrame:
    """Tabulate each load case's forms, simplest first, with the outcome of the selection."""
    rows = [
        {
            "load_case": selection.load_case,
            "form": form.id,
            "rule": form.rule,
            "interaction": form.interaction or "",
            "fitted": form.fitted,
            "constants": json.dumps(trial.constants),
            "free_constants": len(trial.constants),
            "excess": round(selection.excess[form].value, _DECIMALS),
            "standard_error": round(selection.excess[form].standard_error, _DECIMALS),
            "adequate": not is_clearly_worse(selection.excess[form]),
            "most_accurate": form == selection.most_accurate,
            "recommended": form == selection.recommended,
            "folds": len(selection.chosen_in_folds),
            "folds_chosen": selection.chosen_in_folds.count(form),
            "n_widest": int(selection.widest.sum()),
            "recommended_on_widest": form == selection.recommended_on_widest,
            "converged": trial.converged,
        }
        for selection in selections
        for form, trial in selection.trials.items()
    ]
    return pd.DataFrame(rows, columns=_FORM_COLUMNS)


def build_form_predictions(
    selections: Sequence[FormSelection], specimens: pd.DataFrame
) -> pd.DataFrame:
    """Predict the ordinary tests with each form and with the nested selection.

    Args:
        selections: Selection for each load case.
        specimens: Specimen table with derived fields, n rows.

    Returns:
        The key and one column of loads in kN per form, n rows. Fitted tests are cross-validated.
    """
    inputs = Specimens.from_frame(specimens)
    loads_kn: dict[str, Array] = defaultdict(lambda: np.full(len(inputs), np.nan))
    for selection in selections:
        rows = inputs.in_load_cases([selection.load_case]) & inputs.is_ordinary
        rows &= np.asarray(specimens.evidence == "test")
        case_inputs, fitted = inputs.take(rows), specimens.index.get_indexer(selection.tests.index)
        test_kn = selection.tests.failure_load_kn.to_numpy()
        loads_kn[NESTED_CHOICE_ID][fitted] = test_kn * selection.nested
        for form, trial in selection.trials.items():
            loads_kn[form.id][rows] = evaluate_formula(
                form.get_formula(trial.constants), case_inputs
            ).kn
            if form.free_constants:
                loads_kn[form.id][fitted] = test_kn * trial.held_out
    return pd.concat([specimens[KEY], pd.DataFrame(loads_kn, index=specimens.index)], axis=1)
