"""The points and the fitted lines of Southwell plots."""

from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.southwell.asymptote import GaugeRecord
from patchload.analysis.southwell.results import extract_lateral_responses, group_gauge_records
from patchload.formulas.specimens import Array
from patchload.schema.fields import KEY

_MAX_POINTS = 60
_MAX_GAUGES = 4
_WINDOW_TOLERANCE = 1e-5
"""The limits of a fitted window are stored to six significant figures."""
_COLUMNS = [*KEY, "kind", "gauge", "critical_load_kn", "load_kn", "measured", "fitted"]


def compute_southwell_points(record: GaugeRecord, result: Any) -> tuple[Array, Array, Array]:
    """Evaluate δ = δ0 P / (Pcr − P), and the measured δ, at the loads of the fitted window.

    δ is measured from the fitted origin, and is positive in the direction of the imperfection δ0.

    Args:
        record: One gauge's readings, in kN and in mm or µε.
        result: The gauge's row of results, with the attributes of ``GaugeResult``.

    Returns:
        The load in kN, the measured δ and the fitted δ, each of shape (points,).
    """
    load_kn, value = record.extract_first_loading()
    low_kn = result.window_from_kn * (1 - _WINDOW_TOLERANCE)
    high_kn = result.window_to_kn * (1 + _WINDOW_TOLERANCE)
    window = np.flatnonzero((load_kn >= low_kn) & (load_kn <= high_kn))
    window = window[
        np.linspace(0, len(window) - 1, min(len(window), _MAX_POINTS)).round().astype(int)
    ]
    load_kn = load_kn[window]
    measured = (value[window] - result.offset) * np.sign(result.imperfection)
    return (
        load_kn,
        measured,
        abs(result.imperfection) * load_kn / (result.critical_load_kn - load_kn),
    )


def build_southwell_points(readings: pd.DataFrame, gauges: pd.DataFrame) -> pd.DataFrame:
    """Tabulate ``compute_southwell_points`` for the gauges with most weight in each test.

    A test's gauges are all of the same kind, strain or deflection, as its narrowest estimate.

    Args:
        readings: The archive's load records.
        gauges: The stored table ``southwell/gauges``.

    Returns:
        One row per point, in kN and in mm or µε.
    """
    records = group_gauge_records(extract_lateral_responses(readings))
    used = gauges[gauges.combined].assign(width=1 / gauges.ci_low_kn - 1 / gauges.ci_high_kn)
    used = used.sort_values("width", kind="stable")
    used = used[used.kind == used.groupby(KEY).kind.transform("first")]
    rows = []
    for result in used.groupby(KEY).head(_MAX_GAUGES).sort_index().itertuples():
        test, gauge = (result.campaign, result.specimen_id), (result.kind, result.gauge)
        points = zip(*compute_southwell_points(records[test][gauge], result), strict=True)
        rows += [(*test, *gauge, result.critical_load_kn, *point) for point in points]
    return pd.DataFrame(rows, columns=_COLUMNS)
