"""Build the tables of Southwell results: one row for each gauge and method, and for each test.

An asymptote is an elastic buckling load only if the web was elastic. After yield it is a collapse
asymptote, and the column ``can_be`` says which. All loads are applied loads in kN.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.southwell import asymptote
from patchload.analysis.southwell.asymptote import GaugeRecord, SouthwellSettings
from patchload.schema.fields import KEY
from patchload.utils.parallel import run_jobs
from patchload.utils.rounding import round_table

BUCKLING, COLLAPSE, EITHER = "buckling load", "collapse asymptote", "either"
BENDING = "bending "
"""Before a pair's name, it names the pair's bending strain."""

GaugeRecords = dict[tuple[str, str], GaugeRecord]
"""One test's gauges, by kind and name."""

_GAUGE_TYPES = {field.name: field.type for field in fields(asymptote.GaugeResult)}
_TEST_TYPES = {field.name: field.type for field in fields(asymptote.CombinedResult)}
_GAUGE_COLUMNS = ["gauge", *(name for name in _GAUGE_TYPES if name != "combined")]
_TESTS_WORTH_WORKERS = 200
_DIGITS = 6
"""The search for an asymptote is no finer than this."""
_MODULUS_MPA = 205_000.0
"""For the yield strain of a specimen that states none."""
_STRONGEST_STEEL_MPA = 960.0


@dataclass(frozen=True)
class SouthwellAnalysis:
    """The results for each gauge and method, and for each test."""

    gauges: pd.DataFrame
    tests: pd.DataFrame


def analyse_archive(
    readings: pd.DataFrame, specimens: pd.DataFrame, settings: SouthwellSettings
) -> SouthwellAnalysis:
    """Apply Southwell's and Lundquist's methods to every instrumented test of the archive.

    Args:
        readings: One reading to a row, with loads in kN and values in mm or µε.
        specimens: The archive's specimens, which give the loads at failure and at first yield.
        settings: The ``southwell`` section of ``params.yaml``.
    """
    tests = _select_instrumented_tests(readings, specimens)
    failed = tests.assign(failure_kn=tests.applied_load_kn)
    analysis = _analyse_tests(extract_lateral_responses(readings), failed, settings)
    gauges = _add_failure_ratio(round_table(analysis.gauges, _DIGITS).merge(tests, on=KEY))
    return SouthwellAnalysis(
        gauges[[*KEY, *_GAUGE_COLUMNS, "kind", "critical_over_failure", "can_be", "combined"]],
        _add_failure_ratio(tests.merge(round_table(analysis.tests, _DIGITS), on=KEY)),
    )


def analyse_record(readings: pd.DataFrame, settings: SouthwellSettings) -> SouthwellAnalysis:
    """Apply both methods to a user's record, for which no specimen is known.

    An unpaired strain is treated as a bending strain. A gauge that measures the machine's travel is
    analysed, but is not part of its test's estimate.

    Args:
        readings: The table from ``build_readings_table``, in kN, mm and µε.
        settings: The ``southwell`` section of ``params.yaml``.

    Returns:
        The results. The gauges' table has ``specimen_id`` only if the record names its specimens.
    """
    readings = readings.assign(campaign="")
    tests = readings.groupby(KEY, sort=False, as_index=False).agg(
        applied_load_kn=("load_kn", "max"), failure_kn=("failure_kn", "max")
    )
    along = set(readings.gauge[readings.along_load])
    unyielded = tests.assign(first_yield_kn=np.nan)
    analysis = _analyse_tests(extract_record_responses(readings), unyielded, settings, along)
    yields = _find_upper_bound_yield_load(readings)
    for table in (analysis.gauges, analysis.tests):
        table["can_be"] = _classify_asymptotes(
            table.join(yields, on=KEY).assign(fillet_yield_kn=np.nan)
        )
    named = ["specimen_id"] if (tests.specimen_id != "").any() else []
    return SouthwellAnalysis(analysis.gauges[[*named, *_GAUGE_COLUMNS, "can_be"]], analysis.tests)


def summarise_tests(tests: pd.DataFrame) -> dict[str, Any]:
    """Count the rows of ``tests`` by verdict, and summarise the reliable ones."""
    reliable = tests[tests.verdict == asymptote.RELIABLE]
    return {
        "instrumented": len(tests),
        **_count_verdicts(tests),
        "collapse_asymptotes": int((reliable.can_be == COLLAPSE).sum()),
        "buckling_loads": int((reliable.can_be == BUCKLING).sum()),
        "median_critical_over_failure": float(reliable.critical_over_failure.median()),
    }


def compute_metrics(tests: pd.DataFrame, gauges: pd.DataFrame) -> dict[str, object]:
    """Count the rows of ``gauges`` by verdict, and add the summary of ``tests``."""
    return {**_count_verdicts(gauges), "tests": summarise_tests(tests)}


def _count_verdicts(results: pd.DataFrame) -> dict[str, int]:
    return {name: int((results.verdict == name).sum()) for name in asymptote.VERDICTS}


def extract_lateral_responses(readings: pd.DataFrame) -> pd.DataFrame:
    """Return the lateral deflections (mm) and bending strains (µε) in ``readings``, by step."""
    lateral = readings[(readings.kind == "deflection") & (readings.role != "vertical")]
    pairs = compute_pair_strains(readings)
    bending = pairs.assign(gauge=BENDING + pairs.pair, value=pairs.bending, kind="strain")
    columns = [*KEY, "kind", "gauge", "step", "load_kn", "value"]
    both = pd.concat([lateral[~lateral.doubtful][columns], bending[columns]]).dropna()
    return both.sort_values([*KEY, "kind", "step"], kind="stable")


def extract_record_responses(readings: pd.DataFrame) -> pd.DataFrame:
    """Return the unpaired gauges of ``readings`` in file order, then the bending strains."""
    readings = readings.assign(campaign="", doubtful=False)
    single = readings[(readings.pair == "") & (readings.role != "vertical")]
    if (readings.pair == "").all():
        return single
    paired = extract_lateral_responses(readings[readings.pair != ""])
    return pd.concat([single[paired.columns], paired], ignore_index=True)


def compute_pair_strains(readings: pd.DataFrame) -> pd.DataFrame:
    """Return the direct strain (mean) and bending strain (half difference) of each pair, in µε.

    Args:
        readings: One reading to a row; the two gauges of a pair have the same ``pair``.
    """
    strains = readings[(readings.kind == "strain") & (readings.pair != "") & ~readings.doubtful]
    strains = strains.sort_values("gauge", key=lambda name: name.str.zfill(20), kind="stable")
    faces = strains.groupby([*KEY, "pair", "step"]).agg(
        load_kn=("load_kn", "first"),
        first=("value", "first"),
        second=("value", "last"),
        faces=("value", "count"),
    )
    faces = faces[faces.faces == 2].reset_index()
    first, second = faces.pop("first"), faces.pop("second")
    return faces.assign(direct=(first + second) / 2, bending=(first - second) / 2)


def _select_instrumented_tests(readings: pd.DataFrame, specimens: pd.DataFrame) -> pd.DataFrame:
    """Return the specimens that have readings, with the applied loads at failure and first yield.

    A reading has yielded if its source marks it so, or if it is a strain beyond fyw/E.
    """
    tests = specimens.merge(readings[KEY].drop_duplicates())
    limit = 1e6 * tests.web_yield_mpa / tests.modulus_mpa.fillna(_MODULUS_MPA)
    tests = tests[[*KEY, "load_case", "failure_load_kn"]].assign(
        applied_load_kn=tests.applied_load_kn.fillna(tests.failure_load_kn),
        yield_strain=limit,
        fillet_yield_kn=_compute_fillet_yield_kn(tests),
    )
    joined = readings[~readings.doubtful].merge(tests)
    beyond = (joined.kind == "strain") & (joined.value.abs() >= joined.yield_strain)
    first = joined[beyond | joined.yielded].groupby(KEY).load_kn.min().rename("first_yield_kn")
    return tests.join(first, on=KEY)


def _find_upper_bound_yield_load(readings: pd.DataFrame) -> pd.Series:
    """Return each test's least load (kN) at a strain beyond the yield of any structural steel."""
    limit = 1e6 * _STRONGEST_STEEL_MPA / _MODULUS_MPA
    beyond = (readings.kind == "strain") & (readings.value.abs() >= limit)
    loads = readings.assign(first_yield_kn=readings.load_kn.where(beyond))
    return loads.groupby(KEY).first_yield_kn.min()


def _compute_fillet_yield_kn(specimens: pd.DataFrame) -> pd.Series:
    """Return the applied load that first yields the web at the toe of the fillet, at a 45° spread.

    Germanou (1979), Eqs. 4.7.1 and 4.7.2. No gauge is fitted there, so the web may have yielded
    although no gauge shows it.
    """
    toe_mm = specimens.fillet_distance_mm.fillna(specimens.flange_thickness_mm)
    room_mm = specimens.end_distance_mm - specimens.bearing_length_mm / 2
    at_end = (specimens.load_case == "end") | (room_mm < toe_mm)
    length_mm = specimens.bearing_length_mm + np.where(at_end, 1, 2) * toe_mm
    local_kn = specimens.web_yield_mpa * specimens.web_thickness_mm * length_mm / 1000
    return local_kn * (specimens.applied_load_kn / specimens.failure_load_kn).fillna(1)


def _classify_asymptotes(results: pd.DataFrame) -> pd.Series:
    """Return ``can_be`` for each row of ``results``, or a blank for a row without an asymptote.

    Only a window that ends before any yield, at the fillet or at a gauge, can give a buckling load.
    """
    top = results.window_to_kn
    meaning = pd.Series(BUCKLING, index=results.index, dtype="str")
    meaning[results.fillet_yield_kn.isna()] = EITHER
    meaning[(top > results.fillet_yield_kn) | (top >= results.first_yield_kn)] = COLLAPSE
    meaning[results.critical_load_kn.isna()] = ""
    return meaning


def _analyse_tests(
    responses: pd.DataFrame,
    tests: pd.DataFrame,
    settings: SouthwellSettings,
    vertical: Collection[str] = (),
) -> SouthwellAnalysis:
    """Analyse each of ``tests``. The gauges named in ``vertical`` enter no combined estimate."""
    records = group_gauge_records(responses)
    limits = tests.fillna({"first_yield_kn": np.inf, "applied_load_kn": 0, "failure_kn": np.inf})
    jobs = [
        partial(_analyse_test, test, records[test.campaign, test.specimen_id], settings, vertical)
        for _, test in limits.iterrows()
    ]
    if len(jobs) >= _TESTS_WORTH_WORKERS:
        outcomes = run_jobs(jobs, "Southwell analyses")
    else:
        outcomes = [job() for job in jobs]
    gauges = _build_table(
        [row for rows, _ in outcomes for row in rows], ["kind", "gauge"], _GAUGE_TYPES
    )
    if gauges.points.notna().all():
        gauges["points"] = gauges.points.astype(int)
    return SouthwellAnalysis(gauges, _build_table([row for _, row in outcomes], [], _TEST_TYPES))


def group_gauge_records(readings: pd.DataFrame) -> defaultdict[tuple[str, str], GaugeRecords]:
    """Group ``readings`` by campaign and specimen, and then by kind and gauge, in file order."""
    records: defaultdict[tuple[str, str], GaugeRecords] = defaultdict(dict)
    load, value = readings.load_kn.to_numpy(), readings.value.to_numpy()
    positions = readings.groupby([*KEY, "kind", "gauge"]).indices
    for (campaign, name, kind, gauge), rows in sorted(positions.items(), key=lambda p: p[1][0]):
        records[campaign, name][kind, gauge] = GaugeRecord(load[rows], value[rows])
    return records


def _analyse_test(
    test: pd.Series, records: GaugeRecords, settings: SouthwellSettings, vertical: Collection[str]
) -> tuple[list[list[object]], list[object]]:
    """Return the table rows of one test's gauges, and the row of its combined estimate."""
    known = {"yield_kn": test.first_yield_kn, "carried_kn": test.applied_load_kn}
    gauges = {
        key: asymptote.analyse_gauge(replace(record, failure_kn=test.failure_kn, **known), settings)
        for key, record in records.items()
    }
    lateral = [estimates for (_, gauge), estimates in gauges.items() if gauge not in vertical]
    combined = asymptote.combine_gauges(lateral)
    if not records:
        combined = replace(combined, reason="no lateral gauge, and no pair of strain gauges")
    name = test.campaign, test.specimen_id
    rows = [[*name, *key, *vars(e).values()] for key, both in gauges.items() for e in both]
    return rows, [*name, *vars(combined).values()]


def _build_table(
    rows: list[list[object]], labels: list[str], types: dict[str, Any]
) -> pd.DataFrame:
    """Return ``rows`` as a table with the dtypes in ``types``, even if there are no rows."""
    types = dict.fromkeys([*KEY, *labels], str) | types
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _add_failure_ratio(results: pd.DataFrame) -> pd.DataFrame:
    over_failure = results.critical_load_kn / results.applied_load_kn
    return results.assign(critical_over_failure=over_failure, can_be=_classify_asymptotes(results))
