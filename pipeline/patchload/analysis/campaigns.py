"""Compare one campaign with the others: code performance, ranges, outliers and influence."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from patchload.analysis.predictions import PredictionSet
from patchload.analysis.ratio_statistics import compute_cov
from patchload.analysis.reliability.results import WHOLE_CODE
from patchload.analysis.subsets import (
    StatisticsSettings,
    Subset,
    add_ratio_columns,
    build_holdout_subsets,
    build_subsets,
)
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.specimens import Array, Mask
from patchload.schema.fields import CHECK, LOAD_CASES

PARAMETERS = {
    "web_thickness_mm": "tw",
    "slenderness": "hw/tw",
    "thickness_ratio": "tf/tw",
    "bearing_ratio": "lb/hw",
    "aspect_ratio": "a/hw",
    "web_yield_mpa": "fyw",
    "moment_ratio": "M/Mp",
}
"""The parameters whose ranges are compared, with their symbols."""
Z_SCORE_LIMIT = 3.5
MIN_REFERENCE_COUNT = 10

_PERFORMANCE_COLUMNS = ["subset", "code", "n", "mean", "cov", "weakest", "below_design"]
_RANGE_COLUMNS = ["load_case", "parameter", "low", "high", "others_low", "others_high", "beyond"]
_BETA_COLUMNS = ["beta", "beta_low", "beta_high", "probability_below_target"]
_RANGE_TOLERANCE = 0.005
"""A value within this fraction of a range's limit counts as inside the range."""
_MIN_DEVIATION = 0.03
"""Keeps a difference of a few per cent among near-identical specimens from being an outlier."""
_DEVIATIONS_PER_MAD = 1.4826
_MIN_COVERAGE = 0.9


@dataclass(frozen=True)
class CampaignSample:
    """A campaign's usable specimens of one load case and one kind of evidence.

    Attributes:
        subset: The specimens. Every mask has one entry per row of the archive.
        ordinary: Those of them that are in no odd group.
        others: The counted rows of the same load case and evidence in the other campaigns.
    """

    subset: Subset
    ordinary: Mask
    others: Mask

    def list_variants(self) -> list[Subset]:
        """Return the sample and, if it has odd groups, the sample without them."""
        without_odd = replace(self.subset, group_by="odd_groups", group="out", rows=self.ordinary)
        has_odd_groups = 0 < self.ordinary.sum() < self.subset.rows.sum()
        return [self.subset, without_odd] if has_odd_groups else [self.subset]


def get_evidence_pools(specimens: pd.DataFrame, settings: StatisticsSettings) -> list[Subset]:
    """Partition the usable rows by kind of evidence and load case.

    Args:
        specimens: The archive, n rows.
        settings: The ``statistics`` section of ``params.yaml``.

    Returns:
        Disjoint subsets, each with a mask of shape (n,).
    """
    subsets = [*build_subsets(specimens, settings), *build_holdout_subsets(specimens)]
    return [subset for subset in subsets if subset.is_whole]


def get_campaign_samples(
    specimens: pd.DataFrame, campaign: str, pools: Iterable[Subset]
) -> list[CampaignSample]:
    """Return the campaign's part of each pool in which it has rows.

    Args:
        specimens: The archive.
        campaign: The campaign's id.
        pools: The result of ``get_evidence_pools``.
    """
    in_campaign = np.asarray(specimens.campaign == campaign)
    is_ordinary = np.asarray(specimens.odd_group == "")
    pool_by_kind = {(pool.evidence, pool.load_case): pool for pool in pools}
    samples = []
    for pool in pool_by_kind.values():
        if (rows := in_campaign & pool.rows).any():
            counted = pool_by_kind.get((specimens.evidence[rows].iloc[0], pool.load_case))
            others = ~in_campaign & counted.rows if counted else np.zeros_like(in_campaign)
            samples.append(CampaignSample(replace(pool, rows=rows), rows & is_ordinary, others))
    return samples


def summarise_code_performance(samples: list[CampaignSample], ratios: pd.DataFrame) -> pd.DataFrame:
    """Summarise failure load over design resistance for each sample and each code.

    Args:
        samples: The samples of one campaign.
        ratios: Failure load over design resistance, NaN out of scope; shape (specimens, codes).

    Returns:
        One row per sample variant and code. ``others_mean`` is the mean of the other campaigns,
        and ``others_low`` and ``others_high`` are their 5th and 95th percentiles.
    """
    rows = []
    for sample in samples:
        for subset, code in product(sample.list_variants(), ratios.columns):
            if len(values := ratios[code][subset.rows].dropna().to_numpy()):
                others = ratios[code][sample.others]
                statistics = len(values), values.mean(), compute_cov(values), values.min()
                reference = others.mean(), *others.quantile([0.05, 0.95])
                rows.append((subset.name, code, *statistics, (values < 1).sum(), *reference))
    reference_columns = ["others_mean", "others_low", "others_high"]
    return pd.DataFrame(rows, columns=[*_PERFORMANCE_COLUMNS, *reference_columns])


def compute_parameters(specimens: pd.DataFrame) -> pd.DataFrame:
    """Return one column for each of ``PARAMETERS``, in mm and MPa, and one row per specimen."""
    return add_ratio_columns(specimens)[list(PARAMETERS)]


def is_virtual(specimens: pd.DataFrame) -> Mask:
    """Return a mask of the simulations in held-out campaigns, such as the finite-element runs."""
    return np.asarray((specimens.role == CHECK) & (specimens.evidence == "simulation"))


def get_reference_mask(specimens: pd.DataFrame, campaign: str) -> Mask:
    """Return a mask of the rows that ``campaign`` is compared with.

    They are the rows of other campaigns that are not duplicates, doubtful, excluded or virtual.
    """
    is_flagged = (specimens[["twin", "doubtful", "exclusion_reason"]] != "").any(axis=1)
    return np.asarray((specimens.campaign != campaign) & ~is_flagged & ~is_virtual(specimens))


def compare_parameter_ranges(
    specimens: pd.DataFrame, parameters: pd.DataFrame, campaign: str
) -> tuple[pd.DataFrame, Mask]:
    """Compare the campaign's range of each parameter with that of the other campaigns.

    Args:
        specimens: The archive, n rows.
        parameters: The result of ``compute_parameters``, n rows.
        campaign: The campaign's id.

    Returns:
        One row per load case and parameter, in which ``beyond`` counts the specimens outside the
        others' range; and a mask of those specimens, shape (n,). Duplicates are not counted.
    """
    in_campaign = np.asarray(specimens.campaign == campaign)
    is_reference, is_original = get_reference_mask(specimens, campaign), specimens.twin == ""
    rows, is_beyond_any = [], np.zeros_like(in_campaign)
    for load_case in LOAD_CASES:
        in_case = np.asarray(specimens.load_case == load_case)
        for parameter, values in parameters.items():
            campaign_values, reference = (
                values[in_campaign & in_case],
                values[is_reference & in_case],
            )
            if not campaign_values.count():
                continue
            low, high = reference.min(), reference.max()
            is_outside = (values < low * (1 - _RANGE_TOLERANCE)) | (
                values > high * (1 + _RANGE_TOLERANCE)
            )
            is_beyond = in_campaign & in_case & np.asarray(is_original & is_outside)
            is_beyond_any |= is_beyond
            limits = campaign_values.min(), campaign_values.max(), low, high
            rows.append((load_case, parameter, *limits, int(is_beyond.sum())))
    return pd.DataFrame(rows, columns=_RANGE_COLUMNS), is_beyond_any


@dataclass(frozen=True)
class OutlierSearch:
    """One sample's ratios to one formula, with the limits beyond which a ratio is an outlier.

    Attributes:
        formula: The formula's id.
        test_over_predicted: The ratio of every specimen of the archive.
        median: The reference median of the ratio.
        deviation: The robust standard deviation of the ratio's logarithm.
        uses_others: Whether the sample is so small that the other campaigns are the reference.
        is_predicted: The rows of the sample that the formula predicts.
    """

    formula: str
    test_over_predicted: Array
    median: float
    deviation: float
    uses_others: bool
    is_predicted: Mask

    @property
    def limits(self) -> tuple[float, float]:
        """The smallest and the largest ratio that is not an outlier."""
        factor = float(np.exp(Z_SCORE_LIMIT * self.deviation))
        return self.median / factor, self.median * factor

    @property
    def is_outlier(self) -> Mask:
        """The rows of the sample whose ratio lies beyond the limits."""
        (low, high), ratios = self.limits, self.test_over_predicted
        return self.is_predicted & ((ratios < low) | (ratios > high))


def get_reference_formula_ids(predictions: PredictionSet) -> list[str]:
    """Return the ids of each code's nominal resistance and of the recommended formulas."""
    recommended = [key for key, formula in predictions.formulas.items() if formula.origin == "form"]
    return [*(code.governing_formula for code in get_design_codes().values()), *recommended]


def find_outliers(sample: CampaignSample, predictions: PredictionSet) -> OutlierSearch | None:
    """Find outliers of ln(test/predicted) by the modified z-score (Iglewicz and Hoaglin, 1993).

    The prediction is that of the reference formula with the least scatter, among those that predict
    nearly all of the sample.

    Args:
        sample: One campaign's specimens of one load case.
        predictions: Predictions for the whole archive.

    Returns:
        None if no formula predicts the sample, or if the reference has too few specimens.
    """
    searches = [
        search
        for formula_id in get_reference_formula_ids(predictions)
        if (search := _search_with_formula(formula_id, sample, predictions))
    ]
    min_count = _MIN_COVERAGE * max((search.is_predicted.sum() for search in searches), default=0)
    eligible = [search for search in searches if search.is_predicted.sum() >= min_count]
    return min(eligible, key=lambda search: round(search.deviation, 6), default=None)


def _search_with_formula(
    formula_id: str, sample: CampaignSample, predictions: PredictionSet
) -> OutlierSearch | None:
    ratios = 1 / predictions.get_predicted_over_test(formula_id)
    is_finite = np.isfinite(ratios)
    is_predicted, is_ordinary = sample.subset.rows & is_finite, sample.ordinary & is_finite
    uses_others = bool(is_ordinary.sum() < MIN_REFERENCE_COUNT)
    logs = np.log(ratios[sample.others & is_finite if uses_others else is_ordinary])
    if len(logs) < MIN_REFERENCE_COUNT or not is_predicted.any():
        return None
    log_median = np.median(logs)
    deviation = max(_DEVIATIONS_PER_MAD * np.median(np.abs(logs - log_median)), _MIN_DEVIATION)
    median = float(np.exp(log_median))
    return OutlierSearch(formula_id, ratios, median, deviation, uses_others, is_predicted)


def compute_verdict_influence(sensitivities: pd.DataFrame, campaign: str) -> pd.DataFrame:
    """Pair each whole code's reliability index with the one from a model fitted without a campaign.

    Args:
        sensitivities: The stored table ``codes/sensitivities``.
        campaign: The campaign's id.

    Returns:
        One row per code and load case, with ``beta``, its 95% limits and
        ``probability_below_target``, and the same with the prefix ``without_``. The table is empty
        if the campaign does not train the model.
    """
    key, whole_code = ["code", "load_case"], sensitivities[sensitivities.limit_state == WHOLE_CODE]
    baseline = whole_code[whole_code.kind == "baseline"]
    without = whole_code[(whole_code.kind == "campaign") & (whole_code.change == campaign)]
    without = without.set_index(key)[_BETA_COLUMNS].add_prefix("without_")
    return baseline[key + _BETA_COLUMNS].merge(without.reset_index(), on=key)


def compute_constant_influence(
    fitted: pd.DataFrame, without_campaign: pd.DataFrame, campaign: str
) -> pd.DataFrame:
    """Measure how far each fitted constant moves when it is refitted without a campaign.

    The move is measured against the constant's interval and not against its value, because the
    relative change of a constant near zero is meaningless.

    Args:
        fitted: The stored table ``calibrate/parameters``.
        without_campaign: The stored table ``calibrate/without_campaign``.
        campaign: The campaign's id.

    Returns:
        One row per constant that the campaign helps to fit, the largest move first. ``shift`` is
        the move in half-widths of the 95% interval, and ``outside`` is whether the constant leaves
        that interval.
    """
    key = ["fit", "parameter"]
    intervals = fitted[key].assign(estimate_low=fitted.ci_low, estimate_high=fitted.ci_high)
    table = without_campaign[without_campaign.campaign == campaign].merge(intervals, on=key)
    refitted, half_width = table.estimate_without, (table.estimate_high - table.estimate_low) / 2
    table = table.assign(
        shift=(refitted - table.estimate) / half_width.where(half_width > 0),
        outside=(refitted < table.estimate_low) | (refitted > table.estimate_high),
    )
    return table.sort_values(["outside", "shift"], key=abs, ascending=False, kind="stable")
