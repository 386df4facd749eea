"""The counted tests with other values for the inputs that their sources leave uncertain."""

import numpy as np
import pandas as pd

from patchload.analysis.subsets import StatisticsSettings, select_counted_tests
from patchload.schema.fields import KEY

WELD_MM = 5 / 16 * 25.4
"""The weld that Elgaaly (1983) adds to tf in his stress columns."""
FLANGE_WIDTH_MULTIPLIERS = (0.5, 1.5)
OVERHANG_OVER_DEPTH = 0.1


def build_input_changes(
    specimens: pd.DataFrame, statistics: StatisticsSettings, campaign_values: pd.DataFrame
) -> dict[tuple[str, str], pd.DataFrame]:
    """Build each version of the counted tests that differs from the usual one.

    Args:
        specimens: The completed table of every campaign.
        statistics: Which tests count.
        campaign_values: The other values that the campaigns declare under ``sensitivities``.

    Returns:
        The changed tests, by the assumption's id and the change as a phrase.
    """
    tests = select_counted_tests(specimens, statistics)
    toggled = statistics.model_copy(update={"include_doubtful": not statistics.include_doubtful})
    doubtful = f"Doubtful tests {'left out' if statistics.include_doubtful else 'counted'}"
    changes = {
        ("doubtful", doubtful): select_counted_tests(specimens, toggled),
        ("weld", "Welded girders: k = tf"): assume_weld(tests, 0.0),
        ("weld", "Welded girders: k = tf + 5/16 in"): assume_weld(tests, WELD_MM),
    }
    for multiplier in FLANGE_WIDTH_MULTIPLIERS:
        phrase = f"Assumed flange widths × {multiplier:g}"
        changes["flange_width", phrase] = scale_assumed_flanges(tests, multiplier)
    phrase = f"Bearings assumed flush overhang by {OVERHANG_OVER_DEPTH:g} hw"
    changes["overhang", phrase] = assume_overhang(tests)
    indexed_values = campaign_values.merge(tests[KEY].assign(row=np.arange(len(tests))))
    for (assumption, change), values in indexed_values.groupby(
        ["assumption", "change"], sort=False
    ):
        changes[str(assumption), str(change)] = apply_campaign_values(tests, values)
    return {key: changed for key, changed in changes.items() if not changed.equals(tests)}


def assume_weld(tests: pd.DataFrame, weld_mm: float) -> pd.DataFrame:
    """Set k = tf + ``weld_mm`` for each welded girder whose k was not measured."""
    is_assumed = (tests.fabrication == "welded") & tests.assumed.str.contains("fillet_distance_mm")
    k_mm = tests.fillet_distance_mm.mask(is_assumed, tests.flange_thickness_mm + weld_mm)
    return _set_fillet_distance(tests, k_mm)


def _set_fillet_distance(tests: pd.DataFrame, k_mm: pd.Series) -> pd.DataFrame:
    """Set k, and the depth between the fillets wherever k changes."""
    has_changed = k_mm.notna() & (k_mm != tests.fillet_distance_mm)
    flat_depth_mm = tests.flat_web_depth_mm.mask(has_changed, tests.depth_mm - 2 * k_mm)
    return tests.assign(fillet_distance_mm=k_mm, flat_web_depth_mm=flat_depth_mm)


def scale_assumed_flanges(tests: pd.DataFrame, multiplier: float) -> pd.DataFrame:
    """Multiply each flange width that was not measured by ``multiplier``."""
    is_assumed, width_mm = tests.assumed.str.contains("flange_width_mm"), tests.flange_width_mm
    return tests.assign(flange_width_mm=width_mm.mask(is_assumed, multiplier * width_mm))


def assume_overhang(tests: pd.DataFrame) -> pd.DataFrame:
    """Add an overhang of ``OVERHANG_OVER_DEPTH`` hw beyond each bearing that is assumed flush."""
    is_assumed = (tests.load_case == "end") & tests.assumed.str.contains("end_distance_mm")
    distance_mm = tests.bearing_length_mm / 2 + OVERHANG_OVER_DEPTH * tests.web_depth_mm
    return tests.assign(end_distance_mm=tests.end_distance_mm.mask(is_assumed, distance_mm))


def apply_campaign_values(tests: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """Replace fields of ``tests`` with a campaign's other values.

    Args:
        tests: A completed specimen table.
        values: The ``value`` of a ``field`` at each index ``row``. A blank field drops the test.
    """
    changed = tests.copy()
    for field, rows in values[values.field != ""].groupby("field"):
        changed.loc[tests.index[rows.row], field] = rows.value.to_numpy()
    k_mm = changed.fillet_distance_mm
    changed = _set_fillet_distance(
        changed.assign(fillet_distance_mm=tests.fillet_distance_mm), k_mm
    )
    return changed.drop(tests.index[values.row[values.field == ""]])
