"""Rank every strength formula and candidate form on common tests, out of sample."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.grouping import (
    Clusters,
    ErrorDifference,
    build_clusters,
    compute_log_error,
    compute_paired_differences,
)
from patchload.analysis.predictions import PredictionSet
from patchload.analysis.ratio_statistics import (
    ComparisonSettings,
    summarise_ratio_rows,
    summarise_ratios,
)
from patchload.analysis.subsets import ORDINARY, Subset
from patchload.formulas.design_codes import flexure, get_design_codes
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Mask, Specimens

NESTED_CHOICE_ID = "nested-choice"
"""The id of the nested cross-validation, which selects a form anew in each fold."""

_RANKED_GROUPINGS = ("all", "moment", "fabrication")
_STATISTICS = ("n", "mean", "cov", "error")
_DIFFERENCE_SUFFIXES = ("", "_low", "_high", "_verdict")
_REFERENCE_COLUMNS = ("vs_code", "vs_leader", "vs_whole_code")
_COLUMNS = [
    *("subset", "rank", "formula", "origin", "form", "recommended", "n_subset", *_STATISTICS),
    *("share_unsafe", "cov_test_over_predicted"),
    *("best_code", *(f"vs_code{part}" for part in _DIFFERENCE_SUFFIXES)),
    *("leader", *(f"vs_leader{part}" for part in _DIFFERENCE_SUFFIXES)),
    *(
        "error_with_flexure",
        "whole_code_error",
        *(f"vs_whole_code{part}" for part in _DIFFERENCE_SUFFIXES),
    ),
    *(f"{prefix}_{name}" for prefix in ("check", "check_odd_out") for name in _STATISTICS),
    *("check_no_load", "n_other_girders"),
]
_DECIMALS = 7
"""Errors that agree to this many decimals are tied. Loads are stored to eight digits."""
_LOAD_TOLERANCE = 1e-6

Row = dict[str, Any]


@dataclass(frozen=True)
class RankingEntry:
    """A formula, a refit, a candidate form or the nested selection, with its ratios."""

    id: str
    origin: str
    ratios: Array
    """Predicted over test for every specimen, out of sample."""
    form: str = ""
    """The candidate form that it is, if any."""
    recommended: bool = False


def get_code_formula_ids() -> list[str]:
    """Return one formula id per code: its minimum web resistance, with its own interaction."""
    return [
        next(
            (check.formula.id for check in code.checks if check.limit_state == "interaction"),
            code.governing_formula,
        )
        for code in get_design_codes().values()
    ]


def build_comparison_table(
    predictions: PredictionSet,
    forms: pd.DataFrame,
    form_loads_kn: pd.DataFrame,
    subsets: Sequence[Subset],
    holdout_subsets: Sequence[Subset],
    settings: ComparisonSettings,
) -> pd.DataFrame:
    """Build ``comparison.csv``, the entries in order of log error on each subset.

    A load case and its parts by moment and fabrication are ranked on ordinary girders, which every
    formula covers. Each other kind of girder has its own ranking. Results on held-out campaigns
    have separate columns and affect no rank.

    Args:
        predictions: Predictions of every formula on the whole specimen table.
        forms: The table of candidate forms.
        form_loads_kn: Out-of-sample load of each form in kN, one column per form, n rows.
        subsets: Subsets of the counted rows.
        holdout_subsets: Subsets of the held-out campaigns.
        settings: The ``comparison`` section of ``params.yaml``.

    Returns:
        A row for each subset and entry.
    """
    published = [
        predictions.get_in_scope_kn(name)
        for name, f in predictions.formulas.items()
        if defines_common_rows(f)
    ]
    inputs = Specimens.from_frame(predictions.specimens)
    flexure_ratios = _compute_flexure_ratios(predictions.specimens)
    whole_code = RankingEntry("aisc360", "published", compute_whole_code_ratios(predictions))
    rows = []
    for parent in subsets:
        is_special = parent.group_by == "girder" and parent.group != ORDINARY
        eligible = parent.rows if is_special else parent.rows & inputs.is_ordinary
        if not (parent.is_whole or is_special) or eligible.sum() < settings.min_n:
            continue
        common = find_common_rows(published, eligible, settings.min_coverage)
        if common.sum() < settings.min_n:
            continue
        entries = _build_entries(predictions, forms, form_loads_kn, parent, common)
        entries = [e for e in entries if _compute_coverage(e, common) >= settings.min_coverage]
        holdout_statistics = {
            e.id: _summarise_holdout(e, predictions, parent, holdout_subsets) for e in entries
        }
        for subset in [parent] if is_special else _select_partial_subsets(parent, subsets):
            shared = subset.rows & common
            if shared.sum() >= settings.min_n:
                labels = {"subset": subset.name, "n_subset": int(subset.rows.sum())}
                labels["n_other_girders"] = int((subset.rows & ~eligible).sum())
                clusters = build_clusters(predictions.specimens[shared])
                for row in _rank_entries(entries, shared, clusters, flexure_ratios, whole_code):
                    rows.append(
                        labels
                        | row
                        | (holdout_statistics[row["formula"]] if subset.is_whole else {})
                    )
    counts = ["rank", "check_n", "check_odd_out_n", "check_no_load"]
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(counts, "Int64"))


def compute_whole_code_ratios(predictions: PredictionSet) -> Array:
    """Return predicted over test for the least of AISC 360's nominal limit states, with flexure.

    Args:
        predictions: Predictions for n specimens.

    Returns:
        Shape (n,). Where the moment is unknown, only the web's limit states apply.
    """
    web_ratios = predictions.get_predicted_over_test(
        get_design_codes()["aisc360"].governing_formula
    )
    return np.minimum(web_ratios, _compute_flexure_ratios(predictions.specimens))


def _compute_flexure_ratios(specimens: pd.DataFrame) -> Array:
    """Return the load at the plastic moment over the failure load; infinite where it is unknown."""
    flexure_kn = evaluate_formula(flexure, Specimens.from_frame(specimens)).kn
    ratios: Array = flexure_kn / specimens.failure_load_kn.to_numpy(float)
    return np.nan_to_num(ratios, nan=np.inf)


def _select_partial_subsets(whole: Subset, subsets: Sequence[Subset]) -> list[Subset]:
    return [
        subset
        for subset in subsets
        if (subset.evidence, subset.load_case) == (whole.evidence, whole.load_case)
        and subset.group_by in _RANKED_GROUPINGS
        and (subset is whole or not np.array_equal(subset.rows, whole.rows))
    ]


def _compute_coverage(entry: RankingEntry, rows: Mask) -> float:
    return float(np.isfinite(entry.ratios[rows]).mean())


def _build_entries(
    predictions: PredictionSet,
    forms: pd.DataFrame,
    form_loads_kn: pd.DataFrame,
    parent: Subset,
    common: Mask,
) -> list[RankingEntry]:
    """Build the entries. A formula that was fitted to this archive enters only as its refit."""
    entries = {
        name: RankingEntry(name, formula.origin, predictions.get_predicted_over_test(name))
        for name, formula in predictions.formulas.items()
        if formula.kind == "strength" and formula.origin not in ("candidate", "form")
    }
    case_forms = forms[forms.load_case == parent.load_case]
    if parent.evidence != "test" or not parent.is_whole or case_forms.empty:
        return list(entries.values())
    measured_kn = predictions.specimens.failure_load_kn.to_numpy()
    for row in case_forms.itertuples():
        entry = RankingEntry(row.form, "form", form_loads_kn[row.form].to_numpy() / measured_kn)
        if row.fitted == "constants":
            entry = _find_equivalent_refit(entry, row.rule, entries, predictions, common) or entry
        entry = entries.get(entry.id, entry)
        entries[entry.id] = replace(entry, form=row.form, recommended=row.recommended)
    return [
        *entries.values(),
        RankingEntry(
            NESTED_CHOICE_ID, "procedure", form_loads_kn[NESTED_CHOICE_ID].to_numpy() / measured_kn
        ),
    ]


def _find_equivalent_refit(
    form: RankingEntry,
    rule: str,
    entries: Mapping[str, RankingEntry],
    predictions: PredictionSet,
    rows: Mask,
) -> RankingEntry | None:
    """Find the refit with the same predictions as ``form``, so that it is listed once."""
    for name, formula in predictions.formulas.items():
        if formula.base == rule and name in entries:
            ratios = entries[name].ratios[rows]
            if np.allclose(ratios, form.ratios[rows], rtol=_LOAD_TOLERANCE, equal_nan=True):
                return entries[name]
    return None


def _rank_entries(
    entries: Sequence[RankingEntry],
    rows: Mask,
    clusters: Clusters,
    flexure_ratios: Array,
    whole_code: RankingEntry,
) -> list[Row]:
    """Rank the entries that predict all ``rows``, and append the others without a rank.

    ``flexure_ratios`` is the load at the plastic moment over the test load, infinite without a
    moment. ``whole_code`` is the minimum of all AISC 360's nominal limit states, with flexure.
    """
    ranked = [e for e in entries if _compute_coverage(e, rows) == 1 and e.id != NESTED_CHOICE_ID]
    ranked.sort(key=lambda entry: round(compute_log_error(entry.ratios[rows]), _DECIMALS))
    if not ranked:
        return []
    ranks = {entry.id: rank for rank, entry in enumerate(ranked, 1)}
    code_ids = get_code_formula_ids()
    best_code = next((entry for entry in ranked if entry.id in code_ids), None)
    leader = next((entry for entry in ranked if entry.recommended), ranked[0])
    entries = [*ranked, *(entry for entry in entries if entry.id not in ranks)]
    ratios = np.array([entry.ratios[rows] for entry in entries])
    statistics = summarise_ratio_rows(ratios)
    with_flexure = summarise_ratio_rows(np.minimum(ratios, flexure_ratios[rows]))
    statistics["error_with_flexure"] = with_flexure["error"]
    shared = {
        "whole_code_error": compute_log_error(whole_code.ratios[rows]),
        "best_code": best_code.id if best_code else "",
        "leader": leader.id,
    }
    table = [
        {"rank": ranks.get(entry.id), "formula": entry.id, "origin": entry.origin}
        | {"form": entry.form, "recommended": entry.recommended, **shared}
        | {name: values[index] for name, values in statistics.items()}
        | {f"{column}_verdict": "" for column in _REFERENCE_COLUMNS}
        for index, entry in enumerate(entries)
    ]
    for column, reference in zip(_REFERENCE_COLUMNS, (best_code, leader, whole_code), strict=True):
        if reference is None:
            continue
        differences = compute_paired_differences(ratios, reference.ratios[rows], clusters)
        for row, entry, difference in zip(table, entries, differences, strict=True):
            if entry is not reference:
                row |= _tabulate_difference(column, difference)
    return table


def _tabulate_difference(column: str, difference: ErrorDifference) -> Row:
    return {
        column: round(difference.value, _DECIMALS),
        f"{column}_low": round(difference.low, _DECIMALS),
        f"{column}_high": round(difference.high, _DECIMALS),
        f"{column}_verdict": difference.verdict,
    }


def _summarise_holdout(
    entry: RankingEntry,
    predictions: PredictionSet,
    whole: Subset,
    holdout_subsets: Sequence[Subset],
) -> Row:
    """Summarise the entry on the load case's held-out tests, with and without odd groups."""
    if whole.evidence != "test" or entry.id == NESTED_CHOICE_ID:
        return {}
    rows, row = {check.name: check.rows for check in holdout_subsets}, Row()
    for prefix, part in (("check", ""), ("check_odd_out", "/odd_groups=out")):
        if (tests := rows.get(f"check/{whole.load_case}{part}")) is not None:
            statistics = summarise_ratios(entry.ratios[tests])
            row |= {f"{prefix}_{name}": statistics[name] for name in _STATISTICS}
            row.setdefault("check_no_load", predictions.count_no_load(entry.id, tests))
    return row


def defines_common_rows(formula: Formula) -> bool:
    """Return True for a published strength. Proposals and refits never change the common rows."""
    return formula.origin == "published" and formula.kind == "strength"


def find_common_rows(loads_kn: Iterable[Array], rows: Mask, min_coverage: float) -> Mask:
    """Find the rows that are predicted by every formula with sufficient coverage.

    Args:
        loads_kn: Each formula's predictions, shape (n,); NaN where there is none.
        rows: Candidate rows, shape (n,).
        min_coverage: Fraction of ``rows`` that a formula must predict to restrict the result.

    Returns:
        Boolean mask, shape (n,).
    """
    common = rows.copy()
    for predicted in map(np.isfinite, loads_kn):
        if predicted[rows].mean() >= min_coverage:
            common &= predicted
    return common
