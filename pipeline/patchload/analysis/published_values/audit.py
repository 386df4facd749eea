"""Classify each printed value as match, explained or unexplained, with a placebo control.

With enough candidate causes, one will reproduce any number by chance. Each value that does not
match is therefore also shifted by a random 4 to 15%, which no cause can explain, and the causes are
tried again.
"""

import zlib
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, groupby

import numpy as np
import pandas as pd
from pydantic import Field

from patchload.formulas.specimens import Array, Mask
from patchload.utils.config import StrictModel

COLUMNS = ["campaign", "table", "column", "specimen_id", "printed", "computed", "verdict", "reason"]
COLUMNS += ["recomputed", "series", "unit"]
VERDICTS = ("match", "explained", "unexplained")
PLACEBO_SHIFT_RANGE = (0.04, 0.15)
"""The minimum and maximum fraction by which a placebo shifts a value, up or down."""
MIN_SPECIMENS = 2
"""A cause that recovers only one specimen cannot be distinguished from a coincidence."""
TABLE_KEY = ["campaign", "table"]
_CAUSE_COLUMNS = [*TABLE_KEY, "cause", "recovered", "specimens", "by_chance", "p_value", "counts"]
_PLACEBO_COLUMNS = [*TABLE_KEY, "unmatched", "explained", "by_chance", "recovered_by_any_cause"]
_PLACEBO_COLUMNS += ["by_chance_with_any_cause"]

CauseTexts = tuple[str, ...]
"""The text of one cause, or of two that are tried together."""


class ReproductionSettings(StrictModel):
    """The ``reproduction`` section of ``params.yaml``."""

    tolerance: float = Field(default=0.02, gt=0, lt=1)
    placebo_runs: int = Field(default=1000, ge=100, le=100_000)
    seed: int = Field(default=1, ge=0)
    chance_level: float = Field(default=0.05, gt=0, le=1)
    """A cause is accepted if at most this fraction of the placebo runs recover as many values."""


@dataclass(frozen=True)
class DiscrepancyCause:
    """A possible departure from the author's stated method, and the rows it may explain."""

    text: str
    scope: str
    """A ``DataFrame.eval`` condition."""
    change: Callable[[pd.DataFrame], pd.DataFrame]
    topic: str = ""
    """Causes with the same topic contradict each other, so they are never paired."""


@dataclass(frozen=True)
class PrintedColumn:
    """A printed column. ``rows`` has ``specimen_id``, ``printed`` and the inputs of ``compute``."""

    campaign: str
    table: str
    column: str
    unit: str
    rows: pd.DataFrame
    compute: Callable[[pd.DataFrame], object]
    causes: Sequence[DiscrepancyCause] = ()

    @cached_property
    def filled(self) -> pd.DataFrame:
        """The rows whose printed value is a number."""
        numbers = pd.to_numeric(self.rows.printed, errors="coerce")
        return self.rows[numbers.notna()].reset_index(drop=True)

    @cached_property
    def printed(self) -> Array:
        return np.asarray(pd.to_numeric(self.filled.printed), dtype=float)

    @cached_property
    def computed(self) -> Array:
        """The values from the source's own equations and conventions."""
        return self._compute_with_causes(())

    @cached_property
    def attempts(self) -> dict[CauseTexts, Array]:
        """The values with each cause, and then each pair of causes; NaN outside their scopes."""
        scopes = {c: self.filled.eval(c.scope, engine="python").to_numpy(bool) for c in self.causes}
        pairs = [
            (a, b) for a, b in combinations(self.causes, 2) if not a.topic or a.topic != b.topic
        ]
        attempts = {}
        for causes in (*combinations(self.causes, 1), *pairs):
            within = np.all([scopes[cause] for cause in causes], axis=0)
            if within.any():
                texts = tuple(cause.text for cause in causes)
                attempts[texts] = np.where(within, self._compute_with_causes(causes), np.nan)
        return attempts

    def _compute_with_causes(self, causes: Sequence[DiscrepancyCause]) -> Array:
        changed = self.filled
        for cause in causes:
            changed = cause.change(changed)
        with np.errstate(all="ignore"):
            return np.asarray(self.compute(changed), dtype=float)


@dataclass(frozen=True)
class ControlledAudit:
    """The audit's tables, counting only the causes that do better than chance."""

    values: pd.DataFrame
    causes: pd.DataFrame
    """For each table and each cause that recovers a value: how many, and how many by chance."""
    placebo: pd.DataFrame
    """The same for each table that has causes: with those that count, and with all of them."""


def extract_printed_table(
    printed: pd.DataFrame, campaign: str, table: str, *, corrected: bool = True
) -> pd.DataFrame:
    """Extract one printed table from the long table of cells.

    Args:
        printed: One row per cell of every printed table.
        campaign: Name of the campaign.
        table: Name of the table.
        corrected: True for the text after errata, and False for the text as printed.

    Returns:
        The table's text in its printed shape; empty if the study lacks it.
    """
    cells = printed[(printed.campaign == campaign) & (printed.table == table)]
    return cells.pivot(
        index="line", columns="column", values="text" if corrected else "uncorrected"
    )


def is_within_tolerance(values: Array, printed: Array, tolerance: float) -> Mask:
    """Return a mask of the ``values`` within the relative ``tolerance`` of ``printed``."""
    return np.abs(values - printed) <= tolerance * np.abs(printed)


def audit_column(
    column: PrintedColumn, tolerance: float, discounted: Set[str] = frozenset()
) -> pd.DataFrame:
    """Compare each printed value with its recomputation, and try each cause on the mismatches.

    Args:
        column: The printed column.
        tolerance: Relative tolerance of a match.
        discounted: Texts of the causes that do no better than chance, and so explain nothing.

    Returns:
        A row for each printed number, in the column's unit.
    """
    rows, printed, computed = column.filled, column.printed, column.computed
    rounding = 0.5 / 10.0 ** np.array([len(text.partition(".")[2]) for text in rows.printed])
    is_resolved = is_within_tolerance(computed, printed, tolerance)
    verdict = np.where(is_resolved, "match", "unexplained").astype(object)
    reason = np.where(np.isnan(computed), "The equations give no result here.", "").astype(object)
    reason[~is_resolved & (np.abs(computed - printed) <= rounding)] = (
        "It rounds to the printed digits."
    )
    recomputed = np.full(len(rows), np.nan)
    for causes, values in column.attempts.items():
        is_recovered = ~is_resolved & is_within_tolerance(values, printed, tolerance)
        if not discounted.isdisjoint(causes):
            reason[is_recovered] = f"Possibly chance: {' '.join(causes)}"
        else:
            verdict[is_recovered], recomputed[is_recovered] = "explained", values[is_recovered]
            reason[is_recovered] = " ".join(causes)
            is_resolved |= is_recovered
    labels = {name: getattr(column, name) for name in ("campaign", "table", "column", "unit")}
    results = {"computed": computed, "verdict": verdict, "reason": reason, "recomputed": recomputed}
    listed = rows[["specimen_id"]].assign(series=rows.get("series", ""))
    return listed.assign(**labels, **results, printed=printed)[COLUMNS]


def count_verdicts(
    audited: pd.DataFrame, by: Sequence[str] = (*TABLE_KEY, "column")
) -> pd.DataFrame:
    """Count each verdict in each group ``by``, and add the fraction accounted for."""
    flags = audited.assign(n=1, **{name: audited.verdict == name for name in VERDICTS})
    counts = flags.groupby(list(by), sort=False)[["n", *VERDICTS]].sum()
    return counts.assign(accounted=1 - counts.unexplained / counts.n).reset_index()


def run_controlled_audit(
    columns: Sequence[PrintedColumn], settings: ReproductionSettings
) -> ControlledAudit:
    """Audit every column, with a randomisation test of each cause in each table.

    Args:
        columns: Printed columns, with those of one table adjacent.
        settings: The ``reproduction`` section of ``params.yaml``.

    Returns:
        The values, causes and placebo tables.
    """
    tables = [list(group) for _, group in groupby(columns, lambda c: (c.campaign, c.table))]
    audits = [_audit_table(table, settings) for table in tables]
    values, causes, placebo = (list(chain(*part)) for part in zip(*audits, strict=True))
    return ControlledAudit(
        pd.concat(values, ignore_index=True),
        pd.DataFrame(causes, columns=_CAUSE_COLUMNS),
        pd.DataFrame(placebo, columns=_PLACEBO_COLUMNS),
    )


def compute_placebo_rate(placebo: pd.DataFrame) -> float:
    """Compute the fraction of shifted values that the accepted causes reproduce; NaN if none."""
    unmatched = placebo.unmatched.sum()
    return float(placebo.by_chance.sum() / unmatched) if unmatched else np.nan


def _audit_table(
    columns: Sequence[PrintedColumn], settings: ReproductionSettings
) -> tuple[list[pd.DataFrame], list[tuple[object, ...]], list[tuple[object, ...]]]:
    """Audit one printed table, and return its rows of each table of a ``ControlledAudit``."""
    table_key = columns[0].campaign, columns[0].table
    specimens, hits = _run_placebo_trials(columns, settings)
    causes: list[tuple[object, ...]] = []
    discounted = set()
    for cause in (texts[0] for texts in hits if len(texts) == 1):
        attributed = _get_values_attributed_to(cause, hits)
        recovered, n_specimens = attributed.sum(axis=1), specimens[attributed[0]].nunique()
        p_value = float((recovered >= recovered[0]).mean())
        counts = p_value <= settings.chance_level and n_specimens >= MIN_SPECIMENS
        if not counts:
            discounted.add(cause)
        if recovered[0]:
            by_chance = recovered[1:].mean()
            causes.append(
                (*table_key, cause, recovered[0], n_specimens, by_chance, p_value, counts)
            )
    values = [audit_column(column, settings.tolerance, discounted) for column in columns]
    if not hits:
        return values, [], []
    placebo = (
        *table_key,
        len(specimens),
        *_count_recovered(hits, discounted),
        *_count_recovered(hits, set()),
    )
    return values, causes, [placebo]


def _get_values_attributed_to(cause: str, hits: dict[CauseTexts, Mask]) -> Mask:
    """Return the values that ``cause`` recovers alone, or with a cause that cannot alone."""
    is_recovered = hits[(cause,)].copy()
    for pair in (texts for texts in hits if len(texts) == 2 and cause in texts):
        (partner,) = set(pair) - {cause}
        is_recovered |= hits[pair] & ~hits[(partner,)]
    return is_recovered


def _count_recovered(hits: dict[CauseTexts, Mask], without: Set[str]) -> tuple[int, float]:
    """Count the values recovered without the causes ``without``: as printed, and by chance."""
    masks = [hit & without.isdisjoint(causes) for causes, hit in hits.items()]
    counts = np.any(masks, axis=0).sum(axis=1)
    return counts[0], counts[1:].mean()


def _run_placebo_trials(
    columns: Sequence[PrintedColumn], settings: ReproductionSettings
) -> tuple[pd.Series, dict[CauseTexts, Mask]]:
    """Find each unmatched value's specimen, and the values that each attempt recovers.

    Each mask has shape (1 + placebo runs, values). Row 0 is the table as printed.
    """
    printed = np.concatenate([column.printed for column in columns])
    computed = np.concatenate([column.computed for column in columns])
    unmatched = ~is_within_tolerance(computed, printed, settings.tolerance)
    specimens = pd.concat([column.filled.specimen_id for column in columns])[unmatched]
    table = zlib.crc32(f"{columns[0].campaign} {columns[0].table}".encode())
    random = np.random.default_rng([settings.seed, table])
    targets = printed[unmatched] * _draw_placebo_factors(specimens, settings.placebo_runs, random)
    still_unmatched = ~is_within_tolerance(computed[unmatched], targets, settings.tolerance)
    hits = {}
    for causes in dict.fromkeys(causes for column in columns for causes in column.attempts):
        values = np.concatenate([c.attempts.get(causes, np.nan * c.printed) for c in columns])
        hits[causes] = still_unmatched & is_within_tolerance(
            values[unmatched], targets, settings.tolerance
        )
    return specimens, hits


def _draw_placebo_factors(specimens: pd.Series, runs: int, random: np.random.Generator) -> Array:
    """Draw shift factors of shape (1 + runs, values), with ones in the first row.

    A specimen's values share a factor, because a table repeats values and one coincidence then
    counts several times.
    """
    codes, names = pd.factorize(specimens)
    size = (runs, len(names))
    factors = 1 + random.choice([-1, 1], size) * random.uniform(*PLACEBO_SHIFT_RANGE, size)
    return np.vstack([np.ones(len(codes)), factors[:, codes]])
