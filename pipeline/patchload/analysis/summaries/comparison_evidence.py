"""The evidence behind the comparison's findings on bending and on longitudinal stiffeners."""

import pandas as pd

from patchload.analysis.comparison import compute_whole_code_ratios
from patchload.analysis.predictions import PredictionSet
from patchload.analysis.stiffener import compute_stiffener_gains, summarise_stiffener_gains

_EVIDENCE_COLUMNS = ["load_case", "held_out", "with_moment", "with_high_moment", "median_reduction"]


def build_comparison_evidence(
    predictions: PredictionSet, classes: pd.DataFrame, forms: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Compute what the comparison's page shows besides the rankings.

    The stiffeners' gains are found among the usable tests, held-out ones included, that are in no
    odd group.

    Args:
        predictions: Every formula's predictions for the archive.
        classes: The result of ``classify_specimens`` for the archive.
        forms: The stored table ``calibrate/forms``.

    Returns:
        ``bending_evidence``; ``whole_code``, with each specimen's ``predicted_over_test`` by the
        whole of AISC 360; ``stiffener_gains``, with one row per stiffened test; and
        ``stiffener_summary``.
    """
    specimens = predictions.specimens
    is_test = (classes["sample"] != "") & (specimens.evidence == "test")
    gains = compute_stiffener_gains(specimens[is_test & (specimens.odd_group == "")])
    return {
        "bending_evidence": summarise_bending_evidence(predictions, classes, forms),
        "whole_code": pd.DataFrame({"predicted_over_test": compute_whole_code_ratios(predictions)}),
        "stiffener_gains": gains,
        "stiffener_summary": summarise_stiffener_gains(gains)
        if len(gains)
        else pd.DataFrame(columns=["pairing"]),
    }


def summarise_bending_evidence(
    predictions: PredictionSet, classes: pd.DataFrame, forms: pd.DataFrame
) -> pd.DataFrame:
    """Measure how far the held-out tests can verify a recommended bending interaction.

    Args:
        predictions: Every formula's predictions for the archive.
        classes: The result of ``classify_specimens`` for the archive.
        forms: The stored table ``calibrate/forms``.

    Returns:
        One row per load case whose recommended form has an interaction: the number of ordinary
        held-out tests, of those whose moment is recorded, and of those whose recorded moment is
        high; and the median fraction by which the interaction reduces their predictions.
    """
    specimens, predicted_kn = predictions.specimens, predictions.predicted_kn
    has_lever_arm = specimens.lever_arm_mm.notna() & ~specimens.assumed.str.contains("lever_arm_mm")
    has_moment = specimens.moment_knm.notna() | has_lever_arm
    rows = []
    for form in forms.itertuples():
        if not (form.recommended and form.interaction):
            continue
        formula_id = f"recommended-{form.load_case}"
        is_held_out = (
            (classes["sample"] == "check")
            & classes.is_ordinary
            & (specimens.load_case == form.load_case)
        )
        factor = predictions.formulas[formula_id].constants.get("factor", 1)
        reductions = pd.Series(1 - predicted_kn[formula_id] / (factor * predicted_kn[form.rule]))
        is_recorded = is_held_out & has_moment
        counts = (
            is_held_out.sum(),
            is_recorded.sum(),
            (is_recorded & (classes.moment == "high")).sum(),
        )
        rows.append((form.load_case, *counts, reductions[is_held_out].median()))
    return pd.DataFrame(rows, columns=_EVIDENCE_COLUMNS)
