"""The tables of the campaigns' pages. Each has a ``campaign`` column."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from patchload.analysis import campaigns
from patchload.analysis.campaigns import CampaignSample, OutlierSearch
from patchload.analysis.predictions import PredictionSet
from patchload.analysis.ratio_statistics import summarise_ratios
from patchload.analysis.subsets import StatisticsSettings
from patchload.analysis.summaries.specimens import select_code_columns
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Specimens
from patchload.schema.fields import INPUTS
from patchload.utils.rounding import round_significant

_MAX_OUTLIERS = 20
_ACCURACY_STATISTICS = ["n", "mean", "cov", "share_unsafe"]
_SEARCH_COLUMNS = [
    *("subset", "formula", "n", "uses_others"),
    *("median", "median_low", "median_high", "weak", "strong"),
]


def build_campaign_tables(
    campaign_ids: Iterable[str],
    predictions: PredictionSet,
    classes: pd.DataFrame,
    settings: StatisticsSettings,
) -> dict[str, pd.DataFrame]:
    """Compare each campaign with the rest of the archive, by the methods of ``analysis.campaigns``.

    Args:
        campaign_ids: Every campaign of the study.
        predictions: Every formula's predictions for the archive.
        classes: The result of ``classify_specimens`` for the archive.
        settings: The ``statistics`` section of ``params.yaml``.

    Returns:
        The tables ``counts``, ``girders``, ``scopes``, ``ranges``, ``performance``, ``accuracy``,
        ``outlier_searches``, ``outliers`` and ``missing_inputs``, in kN, mm and MPa.
    """
    specimens = predictions.specimens
    pools = campaigns.get_evidence_pools(specimens, settings)
    parameters = campaigns.compute_parameters(specimens)
    in_scope = select_code_columns(classes, "in_scope")
    over_design = select_code_columns(classes, "over_design").where(in_scope)
    published = [
        formula for formula in predictions.formulas.values() if formula.origin == "published"
    ]
    parts: defaultdict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    for campaign in campaign_ids:
        rows = specimens.campaign == campaign
        s, is_used = Specimens.from_frame(specimens[rows]), rows & (classes["sample"] != "")
        samples = campaigns.get_campaign_samples(specimens, campaign, pools)
        ranges, is_beyond = campaigns.compare_parameter_ranges(specimens, parameters, campaign)
        searches = {
            sample.subset.name: campaigns.find_outliers(sample, predictions) for sample in samples
        }
        counts = {
            "used": is_used.sum(),
            "judged": over_design[is_used].notna().any(axis=1).sum(),
            "below_design": (over_design[is_used] < 1).any(axis=1).sum(),
            "beyond_range": is_beyond.sum(),
        }
        tables = {
            "counts": pd.DataFrame([counts]),
            "girders": _count_girder_kinds(specimens[rows], s),
            "scopes": _count_out_of_scope(s, in_scope[rows]),
            "ranges": ranges,
            "performance": campaigns.summarise_code_performance(samples, over_design),
            "accuracy": _summarise_accuracy(samples, predictions),
            "outlier_searches": _summarise_searches(searches),
            "outliers": _list_outliers(filter(None, searches.values()), specimens),
            "missing_inputs": _count_missing_inputs(specimens.load_case[rows], s, published),
        }
        for name, table in tables.items():
            parts[name][campaign] = table
    return {name: stack_by_campaign(tables) for name, tables in parts.items()}


def stack_by_campaign(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Concatenate one table per campaign id, adding the column ``campaign``."""
    labelled = [table.assign(campaign=campaign) for campaign, table in tables.items()]
    # An empty table has no column types, and would turn those of the others into objects.
    return pd.concat([table for table in labelled if len(table)] or labelled[:1], ignore_index=True)


def _count_girder_kinds(specimens: pd.DataFrame, s: Specimens) -> pd.DataFrame:
    kinds = {
        "is_stiffened": s.is_longitudinally_stiffened,
        "is_eccentric": s.is_eccentric,
        "material": specimens.material,
        "restraint": specimens.restraint.replace("", "unknown"),
    }
    return pd.DataFrame(kinds).value_counts().reset_index(name="n")


def _count_out_of_scope(s: Specimens, in_scope: pd.DataFrame) -> pd.DataFrame:
    """Count the specimens outside each code's scope, and list the limits that they violate."""
    rows = []
    for code_id, code in get_design_codes().items():
        limits = (limit for check in code.checks for limit in check.formula.scope)
        violated = dict.fromkeys(str(limit) for limit in limits if limit.is_violated(s).any())
        rows.append((code_id, int((~in_scope[code_id]).sum()), "; ".join(violated)))
    return pd.DataFrame(rows, columns=["code", "outside", "limits"])


def _summarise_accuracy(samples: list[CampaignSample], predictions: PredictionSet) -> pd.DataFrame:
    """Summarise predicted over test for the recommended formulas and each code's nominal value."""
    rows = []
    for subset in (variant for sample in samples for variant in sample.list_variants()):
        for formula_id in campaigns.get_reference_formula_ids(predictions):
            statistics = summarise_ratios(
                predictions.get_predicted_over_test(formula_id)[subset.rows]
            )
            if statistics["n"]:
                rows.append((subset.name, formula_id, *map(statistics.get, _ACCURACY_STATISTICS)))
    return pd.DataFrame(rows, columns=["subset", "formula", *_ACCURACY_STATISTICS])


def _summarise_searches(searches: dict[str, OutlierSearch | None]) -> pd.DataFrame:
    """Return one row per subset. The ``formula`` is blank for a subset that was not searched."""
    rows: list[tuple[object, ...]] = []
    for subset, search in searches.items():
        if search is None:
            rows.append((subset, "", 0, False, np.nan, np.nan, np.nan, 0, 0))
            continue
        is_weak = search.test_over_predicted[search.is_outlier] < search.median
        basis = subset, search.formula, search.is_predicted.sum(), search.uses_others
        rows.append((*basis, search.median, *search.limits, is_weak.sum(), (~is_weak).sum()))
    return pd.DataFrame(rows, columns=_SEARCH_COLUMNS)


def _list_outliers(searches: Iterable[OutlierSearch], specimens: pd.DataFrame) -> pd.DataFrame:
    """List each search's outliers, the farthest from the median first."""
    rows = []
    for search in searches:
        indices = np.flatnonzero(search.is_outlier)
        distances = round_significant(
            np.abs(np.log(search.test_over_predicted[indices] / search.median))
        )
        for index in indices[np.argsort(-distances, kind="stable")[:_MAX_OUTLIERS]]:
            specimen, ratio = specimens.iloc[index], search.test_over_predicted[index]
            rows.append((specimen.specimen_id, ratio, specimen.failure_load_kn / ratio))
    return pd.DataFrame(rows, columns=["specimen_id", "ratio", "predicted_kn"])


def _count_missing_inputs(
    load_cases: pd.Series, s: Specimens, formulas: list[Formula]
) -> pd.DataFrame:
    """Count, for each blank input, the formulas that need it and the specimens that lack it."""
    rows = []
    for field in INPUTS:
        is_blank = pd.isna(getattr(s, field))
        blank_cases = set(load_cases[is_blank])
        if dependent := [
            formula for formula in formulas if _requires_field(formula, field, blank_cases)
        ]:
            covered_cases = {case for formula in dependent for case in formula.load_cases}
            rows.append(
                (field, int((is_blank & load_cases.isin(covered_cases)).sum()), len(dependent))
            )
    return pd.DataFrame(rows, columns=["field", "specimens", "formulas"])


def _requires_field(formula: Formula, field: str, load_cases: set[str]) -> bool:
    return any(
        field in (*formula.needs, *formula.needs_for.get(load_case, ()))
        for load_case in load_cases.intersection(formula.load_cases)
    )
