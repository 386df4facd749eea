"""Find the tests that repeat other tests, in the archive or in a table that is being added.

A held-out test repeats the archive if a fitted test had the same plates and a similar steel. That
rule ignores the failure load, so the outcome of a test cannot decide whether it is held out. It
also ignores the bearing and the panel, which compilations often copy differently: they only select
the closest of several tests on one girder. The rule errs towards leaving a row out, since a second
test on a fitted girder is not independent of the first.

A stiffener, an eccentric load, another type of steel or a free flange makes another test, whatever
the plates. Simulations repeat a girder on purpose and excluded rows count nowhere, so neither is
searched.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.schema.fields import CHECK, NUMERIC

SAME_GIRDER_TOLERANCES = {
    "web_thickness_mm": 0.06,
    "web_depth_mm": 0.04,
    "flange_thickness_mm": 0.08,
    "flange_width_mm": 0.10,
    "web_yield_mpa": 0.30,
    "stiffener_position_mm": 0.10,
    "load_eccentricity_mm": 0.10,
}
"""How much the larger of two values may exceed the smaller. Compilations round the plates
differently, and quote different coupons of one steel."""
_RETYPING_TOLERANCE = 0.01
"""The same for a test that was typed again, perhaps in other units."""
_SAME_TEST_TOLERANCES = dict.fromkeys(
    ["failure_load_kn", *SAME_GIRDER_TOLERANCES, "bearing_length_mm"], _RETYPING_TOLERANCE
)
_SETUP_FIELDS = ["bearing_length_mm", "panel_length_mm", "span_mm"]
_CHUNK_ROWS = 2000

type Indices = NDArray[np.intp]


def find_duplicate_specimens(specimens: pd.DataFrame) -> pd.Series:
    """Return ``campaign/specimen_id`` of the test that each held-out row repeats; else ""."""
    twins = pd.Series("", specimens.index, dtype="str")
    names = specimens.campaign + "/" + specimens.specimen_id
    for group in _group_comparable_tests(specimens):
        held_out = group[group.role == CHECK]
        fitted = group[(group.role != CHECK) & group.failure_load_kn.notna()]
        if not held_out.empty:
            pairs = _match_earlier_rows(held_out) | _match_fitted_girders(held_out, fitted)
            twins[list(pairs)] = names[list(pairs.values())].to_numpy()
    return twins


def find_repeated_tests(specimens: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """Return the ``stored`` tests with the dimensions, steel and load of one of ``specimens``.

    The result is indexed by the repeating row of ``specimens``, with one row for each campaign.
    """
    columns = [*_SAME_TEST_TOLERANCES, "assumed", "evidence", "exclusion_reason", "load_case"]
    columns += ["material", "restraint", "campaign", "specimen_id"]
    both = pd.concat([specimens[columns], stored[columns]], keys=["new", "stored"])
    repeats = [stored[columns].iloc[:0]]
    for group in _group_comparable_tests(both):
        is_new = group.index.get_level_values(0) == "new"
        new, old = group[is_new].droplevel(0), group[~is_new]
        rows, matches = _find_matching_pairs(new, old, _SAME_TEST_TOLERANCES)
        first = ~pd.MultiIndex.from_arrays([rows, old.campaign.to_numpy()[matches]]).duplicated()
        repeats.append(old.iloc[matches[first]].set_axis(new.index[rows[first]]))
    return pd.concat(repeats).sort_index(kind="stable")


def _group_comparable_tests(specimens: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the tests of each load case and girder type."""
    tests = specimens[(specimens.evidence == "test") & (specimens.exclusion_reason == "")]
    is_stiffened, is_eccentric = tests.stiffener_position_mm.notna(), tests.load_eccentricity_mm > 0
    keys = ["load_case", "material", is_stiffened, is_eccentric, tests.restraint == "free"]
    for _, group in tests.groupby(keys):
        yield group


def _find_matching_pairs(
    first: pd.DataFrame, second: pd.DataFrame, tolerances: Mapping[str, float]
) -> tuple[Indices, Indices]:
    """Return the positions of the row pairs whose measured fields agree within ``tolerances``.

    The first field is the sort key, and must be given. A blank in any other matches every value.
    The pairs are ordered by their position in ``first``, then in ``second``.
    """
    values, others = (_get_measured_values(rows, list(tolerances)) for rows in (first, second))
    key, limits = next(iter(tolerances)), list(tolerances.values())
    keys, other_keys = first[key].to_numpy(), second[key].to_numpy()
    order = np.argsort(other_keys, kind="stable")[: np.isfinite(other_keys).sum()]
    window = 1 + 1.01 * limits[0]
    starts = np.searchsorted(other_keys[order], keys / window, "left")
    counts = np.searchsorted(other_keys[order], keys * window, "right") - starts
    pairs = [np.empty((2, 0), np.intp)]
    for chunk in np.array_split(np.arange(len(first)), len(first) // _CHUNK_ROWS + 1):
        rows = np.repeat(chunk, counts[chunk])
        offsets = np.arange(len(rows)) - np.repeat(
            counts[chunk].cumsum() - counts[chunk], counts[chunk]
        )
        matches = order[starts[rows] + offsets]
        for field in np.roll(np.arange(len(limits)), -1):  # the key rejects the fewest pairs
            difference = compute_relative_difference(values[rows, field], others[matches, field])
            rows, matches = rows[difference <= limits[field]], matches[difference <= limits[field]]
        pairs.append(np.stack([rows, matches])[:, np.lexsort([matches, rows])])
    rows, matches = np.concatenate(pairs, axis=1)
    return rows, matches


def _match_fitted_girders(held_out: pd.DataFrame, fitted: pd.DataFrame) -> dict[int, int]:
    """Map each held-out row with the girder of a fitted test to the most similar such test."""
    held_out, fitted = (rows[rows.web_depth_mm.notna()] for rows in (held_out, fitted))
    rows, matches = _find_matching_pairs(held_out, fitted, SAME_GIRDER_TOLERANCES)
    girder_difference, setup_difference = (
        compute_relative_difference(
            _get_measured_values(held_out, fields)[rows],
            _get_measured_values(fitted, fields)[matches],
        )
        for fields in (list(SAME_GIRDER_TOLERANCES), _SETUP_FIELDS)
    )
    distance = girder_difference.sum(axis=1) + np.minimum(setup_difference, 1).sum(axis=1)
    farthest_first = np.argsort(distance, kind="stable")[::-1]  # the last entry of a key is kept
    return dict(
        zip(
            held_out.index[rows[farthest_first]], fitted.index[matches[farthest_first]], strict=True
        )
    )


def _match_earlier_rows(held_out: pd.DataFrame) -> dict[int, int]:
    """Map each held-out row that repeats an earlier one in every number to the first such row.

    Within a campaign the numbers must be equal, since tests on equal girders are evidence too.
    """
    tolerances = _SAME_TEST_TOLERANCES | dict.fromkeys(NUMERIC, _RETYPING_TOLERANCE)
    rows, matches = _find_matching_pairs(held_out, held_out, tolerances)
    rows, matches = rows[matches < rows], matches[matches < rows]
    numbers, campaigns = _get_measured_values(held_out, list(NUMERIC)), held_out.campaign.to_numpy()
    is_equal = (compute_relative_difference(numbers[rows], numbers[matches]) == 0).all(axis=1)
    is_repeat = is_equal | (campaigns[rows] != campaigns[matches])
    rows, matches = rows[is_repeat][::-1], matches[is_repeat][::-1]
    return dict(zip(held_out.index[rows], held_out.index[matches], strict=True))


def _get_measured_values(specimens: pd.DataFrame, fields: list[str]) -> NDArray[np.float64]:
    """Return an array of shape (rows, fields), with NaN where a value is only assumed."""
    values: NDArray[np.float64] = specimens[fields].to_numpy(float, copy=True)
    codes, assumed_lists = pd.factorize(specimens.assumed)
    is_assumed = [[field in names.split(";") for field in fields] for names in assumed_lists]
    values[np.array(is_assumed, bool).reshape(-1, len(fields))[codes]] = np.nan
    return values


def compute_relative_difference(
    values: NDArray[np.float64], others: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the absolute difference over the smaller value, or zero where either is blank."""
    with np.errstate(divide="ignore", invalid="ignore"):
        difference = np.abs(values - others) / np.minimum(values, others)
    return np.where(np.isnan(difference), 0.0, difference)
