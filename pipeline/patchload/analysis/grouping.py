"""Group correlated tests, and compute cluster bootstrap and jackknife intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from patchload.formulas.specimens import Array
from patchload.schema.fields import KEY

MIN_GROUPS = 4
_MIN_RELATIVE_GROUP_SIZE = 0.1
_MAX_BLOCKS = 100


@dataclass(frozen=True)
class Grouping:
    """A partition of n tests. Groups are numbered in label order, so row order has no effect."""

    by: str
    codes: NDArray[np.intp]
    labels: list[str]

    def __len__(self) -> int:
        return len(self.labels)

    def sum_by_group(self, values: Array) -> Array:
        """Sum the last axis of ``values`` within each group, from (..., n) to (..., groups)."""
        return _sum_by_code(values, self.codes)

    def build_jackknife_weights(self) -> Array:
        """Build weights that omit one group per row, shape (groups, groups)."""
        return 1 - np.eye(len(self))

    def draw_bootstrap_weights(self, resamples: int, seed: int) -> tuple[Array, NDArray[np.intp]]:
        """Draw cluster bootstrap resamples of the groups.

        Args:
            resamples: Number of resamples.
            seed: Seed of the random generator.

        Returns:
            The distinct weightings, shape (distinct, groups), and the index of each resample's
            weighting, shape (resamples,).
        """
        rng = np.random.default_rng(seed)
        counts = rng.multinomial(len(self), np.full(len(self), 1 / len(self)), resamples)
        distinct, drawn = np.unique(counts, axis=0, return_inverse=True)
        return distinct.astype(float), drawn.ravel()


def _sum_by_code(values: Array, codes: NDArray[np.intp]) -> Array:
    """Sum the last axis of ``values`` for each distinct value of ``codes``, in ascending order."""
    order = np.argsort(codes, kind="stable")
    starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return np.add.reduceat(values[..., order], starts, axis=-1)


def group_by_labels(by: str, labels: pd.Series) -> Grouping:
    """Group rows by ``labels`` (n,). ``by`` names the unit of grouping."""
    codes, names = pd.factorize(labels, sort=True)
    return Grouping(by, codes, list(names))


def group_by_laboratory(specimens: pd.DataFrame) -> Grouping:
    """Group tests by laboratory. The unit is named "programme" if no laboratory is given."""
    is_named = (specimens.laboratory != specimens.programme).any()
    return group_by_labels("laboratory" if is_named else "programme", specimens.laboratory)


def select_grouping(specimens: pd.DataFrame) -> Grouping:
    """Select the coarsest grouping that has at least ``MIN_GROUPS`` groups.

    The order is laboratory, programme, series or section, and specimen. A group smaller than a
    tenth of the largest is not counted, so that one added test cannot change the grouping.

    Args:
        specimens: Specimen table with derived fields, n rows.

    Returns:
        The grouping of the n rows.
    """
    if _count_substantial_groups(coarsest := group_by_laboratory(specimens)) >= MIN_GROUPS:
        return coarsest
    within = specimens.programme + ": "
    series = specimens.series.str.replace(r";.*", "", regex=True)
    choices = {
        "series or section": within + series.mask(series == "", specimens.section),
        "section": within + specimens.section,
    }
    finest = max(labels.nunique() for labels in choices.values())
    for groups in (coarsest, group_by_labels("programme", specimens.programme)):
        if (
            _count_substantial_groups(groups) if finest > len(groups) else len(groups)
        ) >= MIN_GROUPS:
            return groups
    for by, labels in choices.items():
        if labels.nunique() >= MIN_GROUPS:
            if by == "series or section" and (series == "").nunique() == 1:
                by = "section" if series.iloc[0] == "" else "series"
            return group_by_labels(by, labels)
    names = specimens[KEY[0]] + ": " + specimens[KEY[1]]
    if len(names) <= _MAX_BLOCKS:
        return group_by_labels("specimen", names)
    return group_by_labels(
        "block of specimens", (names.rank(method="first") % _MAX_BLOCKS).astype("str")
    )


def _count_substantial_groups(groups: Grouping) -> int:
    sizes = np.bincount(groups.codes)
    return int((sizes >= _MIN_RELATIVE_GROUP_SIZE * sizes.max(initial=0)).sum())


def compute_bootstrap_interval(
    estimate: Array, resampled: Array, left_out: Array
) -> tuple[Array, Array]:
    """Compute 95% bootstrap percentile intervals, widened for a small number of groups.

    Each interval is widened about its estimate by Student's t over z, and by the ratio of the
    jackknife's standard error to the bootstrap's if that is larger. NaN is skipped.

    Args:
        estimate: Estimates, shape (p,).
        resampled: Bootstrap estimates, shape (resamples, p).
        left_out: Jackknife estimates, shape (groups, p).

    Returns:
        The lower and upper bounds, each of shape (p,).
    """
    groups, resamples, folds = len(left_out), pd.DataFrame(resampled), pd.DataFrame(left_out)
    low, high = resamples.quantile([0.025, 0.975], interpolation="nearest").to_numpy()
    jackknife = np.sqrt((groups - 1) * folds.var(ddof=0) / resamples.var(ddof=0))
    spread = np.fmax(np.sqrt(groups / max(groups - 1, 1)), np.nan_to_num(jackknife, posinf=0))
    widening = spread * stdtrit(groups - 1, 0.975) / ndtri(0.975)
    below, above = np.maximum(estimate - low, 0), np.maximum(high - estimate, 0)
    return estimate - widening * below, estimate + widening * above


DifferenceVerdict = Literal["gain", "loss", "undecided"]
Clusters = NDArray[np.intp]
"""Each test's group index in each partition, shape (partitions, tests)."""

_UPPER_QUANTILE = 0.975
_ROUND_OFF = 1e-9
"""A smaller difference in error is round-off, as between two forms of one equation."""


def compute_log_error(predicted_over_test: Array) -> float:
    """Compute the root mean square of ln(predicted over test), over the finite values.

    Its square is the squared bias plus the variance of the logarithms.

    Args:
        predicted_over_test: Ratios, shape (n,).

    Returns:
        The error, or NaN if no ratio is finite.
    """
    finite_values = predicted_over_test[np.isfinite(predicted_over_test)]
    return float(np.sqrt(np.mean(np.log(finite_values) ** 2))) if len(finite_values) else np.nan


def build_clusters(specimens: pd.DataFrame) -> Clusters:
    """Build the partitions for a jackknife: laboratories, and the finer grouping if it differs.

    Args:
        specimens: Specimen table with derived fields, n rows.

    Returns:
        Group indices, shape (1 or 2, n).
    """
    coarse, fine = group_by_laboratory(specimens).codes, select_grouping(specimens).codes
    return np.array([coarse] if np.array_equal(coarse, fine) else [coarse, fine])


@dataclass(frozen=True)
class ErrorDifference:
    """One formula's log error minus another's on the same tests, with its 95% interval."""

    value: float
    standard_error: float
    low: float
    high: float

    @property
    def verdict(self) -> DifferenceVerdict:
        """A gain or a loss for the first formula if the interval excludes zero."""
        if self.high < -_ROUND_OFF:
            return "gain"
        return "loss" if self.low > _ROUND_OFF else "undecided"


def compute_paired_difference(first: Array, second: Array, clusters: Clusters) -> ErrorDifference:
    """Compute the difference in log error of two formulas, on the tests that both predict.

    The interval is Student's, from a delete-one-cluster jackknife. Of two partitions, the one with
    the wider interval is used.

    Args:
        first: Predicted over test of the first formula, shape (n,).
        second: The same for the second formula.
        clusters: Group indices, shape (partitions, n).

    Returns:
        The first error minus the second.
    """
    return compute_paired_differences(first[None], second, clusters)[0]


def compute_paired_differences(
    ratios: Array, reference: Array, clusters: Clusters
) -> list[ErrorDifference]:
    """Apply ``compute_paired_difference`` to many formulas against one reference.

    Args:
        ratios: Predicted over test, shape (formulas, n).
        reference: Predicted over test of the reference, shape (n,).
        clusters: Group indices, shape (partitions, n).

    Returns:
        Each formula's error minus the reference's.
    """
    is_paired = np.isfinite(ratios) & np.isfinite(reference)
    standard_errors, half_widths = np.full((2, len(ratios)), np.nan)
    with np.errstate(all="ignore"):
        logs: Array = np.log([ratios, np.broadcast_to(reference, ratios.shape)])
        # The first axis holds the formula's squares, the reference's squares, and the count.
        terms: Array = np.concatenate([np.where(is_paired, logs**2, 0), is_paired[None]])
        totals: Array = terms.sum(axis=-1)
        values = np.where(totals[2] > 1, np.subtract(*np.sqrt(totals[:2] / totals[2])), np.nan)
        for codes in clusters if ratios.size else ():
            sums = _sum_by_code(terms, codes)
            is_present = sums[2] > 0
            remainders: Array = np.maximum(totals[..., None] - sums, 0)
            jackknife: Array = np.subtract(*np.sqrt(remainders[:2] / remainders[2]))
            counts = is_present.sum(axis=1)
            means = jackknife.sum(axis=1, where=is_present) / counts
            variances = ((jackknife - means[:, None]) ** 2).sum(axis=1, where=is_present) / counts
            errors = np.where(counts > 1, np.sqrt((counts - 1) * variances), np.nan)
            standard_errors = np.fmax(standard_errors, errors)
            half_widths = np.fmax(half_widths, stdtrit(counts - 1, _UPPER_QUANTILE) * errors)
    table = np.column_stack([values, standard_errors, values - half_widths, values + half_widths])
    return [ErrorDifference(*row) for row in table.tolist()]
