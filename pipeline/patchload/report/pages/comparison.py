"""The page on which formula predicts best, which form is recommended, and on what evidence."""

from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.comparison import NESTED_CHOICE_ID
from patchload.analysis.grouping import MIN_GROUPS
from patchload.formulas.library.patchload_2026 import FORMS_TRIED
from patchload.report.figures import comparison as figures
from patchload.report.rankings import Ranking, add_formula_names, find_missed_target
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.utils.formatting import (
    format_count,
    format_list,
    format_number,
    format_percent,
    format_with_interval,
)
from patchload.workspace.names import get_formula_path

_PAIRING_NAMES = {
    "same_plates": "Against unstiffened tests with the same plates",
    "same_set_up": "Against those with the same bearing and panel too",
    "all": "Every stiffened test, with or without a partner",
}


def build_pages(results: Results) -> list[Page]:
    """Return the page of the comparison."""
    rankings, table = Ranking.load_all(results), results.load_table("compare/comparison")
    context = {
        "rankings": rankings,
        "test_rankings": [ranking for ranking in rankings if ranking.evidence == "test"],
        "laboratory_notes": {
            ranking.subset: _describe_laboratories(ranking, results) for ranking in rankings
        },
        "recommendations": [
            _describe_recommendation(ranking, results)
            for ranking in rankings
            if ranking.recommended
        ],
        "other_girders": add_formula_names(
            table[table.subset.astype("str").str.contains("/girder=")], results
        ),
        "stiffener": _tabulate_stiffener_gains(results),
        "has_pairs": results.load_table("compare/stiffener_gains").same_plates.notna().any(),
        "figures": figures,
        "get_formula_path": get_formula_path,
        "formula_ids": set(results.comparison.formulas),
        "forms_tried": format_list(FORMS_TRIED.values()),
    }
    return [Page("comparison.html", "Which formula predicts best?", "comparison.html", context)]


def describe_bending_interaction(
    ranking: Ranking, results: Results
) -> tuple[str, dict[str, str]] | None:
    """Return the finding on a recommended bending interaction and its evidence, if there is one.

    The interaction is compared with the whole of AISC 360, because a designer also applies that
    code's web yielding and flexure limit states.
    """
    form, rule = ranking.leader, ranking.base_rule
    if rule is None or not ranking.recommended_form.interaction:
        return None
    evidence = (
        results.load_table("compare/bending_evidence").set_index("load_case").loc[ranking.load_case]
    )
    is_high_moment = ranking.get_specimen_mask(results) & (
        results.load_table("compare/classes").moment == "high"
    )
    programmes = (
        results.specimens.programme[is_high_moment]
        .map(results.names.get_programme_name)
        .value_counts()
    )

    weaknesses, total = [], programmes.sum()
    if form.vs_whole_code_verdict != "gain":
        weaknesses.append("the gain over the whole code is not proven")
    if total and (largest := programmes.iloc[0]) > total / 2:
        share = "all" if largest == total else f"{largest} of the"
        weaknesses.append(f"{share} {total} high-moment tests are from {programmes.index[0]}")
    if evidence.held_out and not evidence.with_moment:
        weaknesses.append("the held-out tests record no moments")
    elif not evidence.with_high_moment:
        weaknesses.append("no held-out test has a high moment")
    status = (
        f"This is a hypothesis: {format_list(weaknesses)}" if weaknesses else "The gain is proven"
    )
    sentence = (
        f"With a bending interaction, {rule.name} has an error of {form.error:.2f}. The whole of "
        f"AISC 360, with web yielding and flexure, has {form.whole_code_error:.2f}. {status}."
    )
    recorded = f"{evidence.with_moment:.0f} of {evidence.held_out:.0f}"
    difference = form.vs_whole_code, form.vs_whole_code_low, form.vs_whole_code_high
    rows = {
        "Error with the interaction": format_number(form.error),
        "Error of the whole of AISC 360": format_number(form.whole_code_error),
        "Difference, with its 95% interval": format_with_interval(*difference, 3),
        f"Error of {rule.name} alone": format_number(rule.error),
        "The same, capped at the plastic moment": format_number(rule.error_with_flexure),
        "High-moment tests, by programme": format_list(
            f"{name}: {count}" for name, count in programmes.items()
        )
        or "none",
        "Held-out tests with a recorded moment": recorded,
        "Median reduction of their predictions": format_percent(evidence.median_reduction, 1),
    }
    return sentence, rows


def _describe_laboratories(ranking: Ranking, results: Results) -> str:
    """Return a note on the intervals if the tests come from few laboratories, or else ""."""
    count = results.specimens.laboratory[ranking.get_specimen_mask(results)].nunique()
    if count == 1:
        return "The tests come from one laboratory, so the intervals say nothing of others."
    if count > MIN_GROUPS:
        return ""
    return (
        f"The tests come from only {format_count(count, 'laboratory', 'laboratories')}. Where "
        "those disagree about two formulas, the interval can be wider than either error."
    )


def _describe_recommendation(ranking: Ranking, results: Results) -> dict[str, Any]:
    """Return the template's context for one recommended form."""
    new_forms = ranking.rows[ranking.rows.rule.isin(FORMS_TRIED) & (ranking.rows.form != "")]
    forms = ranking.forms.merge(ranking.rows[["form", "formula", "name", "error"]], on="form")
    is_contender = forms.most_accurate | forms.recommended_on_widest | (forms.folds_chosen > 0)
    rule = ranking.base_rule
    rival_ids = [ranking.leader.formula, *([rule.formula] if rule else []), *new_forms.formula]
    return {
        "ranking": ranking,
        "bending": describe_bending_interaction(ranking, results),
        "missed_target": find_missed_target(ranking, results),
        "rivals": ranking.rows[ranking.rows.formula.isin([*rival_ids, NESTED_CHOICE_ID])],
        "parts": ranking.parts[ranking.parts.formula.isin(rival_ids)],
        "forms": forms,
        "contenders": forms[is_contender | forms.recommended],
    }


def _tabulate_stiffener_gains(results: Results) -> pd.DataFrame:
    rows = results.load_table("compare/stiffener_summary")
    if rows.empty:
        return rows
    return rows.assign(
        pairing=rows.pairing.map(_PAIRING_NAMES),
        range=np.where(rows.within_range, "Within", "Outside"),
    )
