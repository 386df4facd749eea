"""The page on load records, and one page and one CSV file for each instrumented test."""

import csv
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.southwell.asymptote import INAPPLICABLE
from patchload.analysis.southwell.results import BENDING, summarise_tests
from patchload.report.blocks import Finding
from patchload.report.charts import Chart, Series
from patchload.report.figures import load_records as figures
from patchload.report.figures.style import GREY, select_evenly, truncate_label
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.schema.display import Display
from patchload.schema.fields import KEY
from patchload.utils.formatting import format_count
from patchload.utils.spreadsheet import write_piped_csv
from patchload.workspace.names import make_slug

_PATH = "tests.html"
_GERMANOU_REMARKS = {"54": "good", "55": "good", "56": "good", "25a": "poor", "26b": "poor"}
"""How Germanou (1979) describes her own Southwell plots."""
_ROLE_NAMES = {
    "web_strain": "Strain in the web",
    "web_lateral": "Lateral deflection of the web",
    "flange_lateral": "Lateral deflection of a flange",
    "lateral": "Lateral deflection",
    "vertical": "Vertical deflection",
}
_LOAD_LEVELS = {
    "applied_load_kn": "Failure",
    "fillet_yield_kn": "First yield at the fillet",
    "first_yield_kn": "First yield at a gauge",
}
_CSV_COLUMNS = ["kind", "gauge", "step", "load_kn", "value", "doubtful"]
_MAX_POINTS, _MAX_MARKERS = 150, 25


def get_test_path(campaign: str, specimen_id: str, suffix: str = "html") -> str:
    """Return the address under ``reports/`` of an instrumented test's page or CSV file."""
    return f"pages/tests/{make_slug(campaign, specimen_id)}.{suffix}"


def build_pages(results: Results) -> list[Page]:
    """Return the index of the instrumented tests, and a page for each."""
    tests, gauges = _load_results(results, "tests"), _load_results(results, "gauges")
    tests["path"] = list(map(get_test_path, tests.campaign, tests.specimen_id, strict=True))
    germanou_tests = tests[tests.campaign == "germanou-1979"]
    context = {
        "finding": build_finding(tests) if len(tests) else None,
        "tests": tests,
        "analysis_count": len(gauges),
        "reasons": gauges.reason[gauges.verdict == INAPPLICABLE]
        .str.capitalize()
        .value_counts()
        .reset_index(),
        "remarks": germanou_tests.assign(
            remark=germanou_tests.specimen_id.map(_GERMANOU_REMARKS)
        ).dropna(subset="remark"),
    }
    index = Page(_PATH, "What do the load records show?", "tests.html", context)
    return [index, *_build_test_pages(tests, gauges, results)]


def write_readings(results: Results, reports: Path) -> None:
    """Write each instrumented test's readings as a CSV file beside its page."""
    # Formatting the whole table once is several times faster than formatting each test's rows.
    readings, buffer = results.load_table("readings"), io.StringIO(newline="")
    write_piped_csv(readings[_CSV_COLUMNS], buffer)
    buffer.seek(0)
    header, *rows = csv.reader(buffer)
    for (campaign, specimen_id), indices in readings.groupby(KEY).indices.items():
        path = reports / get_test_path(campaign, specimen_id, "csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *(rows[i] for i in indices)])


def build_finding(tests: pd.DataFrame) -> Finding:
    """State what Southwell's method measures in the instrumented ``tests``."""
    counts = summarise_tests(tests)
    sentence = (
        f"Southwell's method finds a reliable asymptote in {counts['reliable']} of "
        f"{format_count(len(tests), 'test')} with gauge readings"
    )
    if counts["reliable"]:
        sentence += (
            f", at a median of {counts['median_critical_over_failure']:.2f} times the failure "
            f"load. That is {format_count(counts['collapse_asymptotes'], 'collapse asymptote')}, "
            "fitted past first yield, and "
            f"{format_count(counts['buckling_loads'], 'possible buckling load')}"
        )
    return Finding(
        topic="Load records",
        sentence=f"{sentence}.",
        link=_PATH,
        figure=figures.OVERVIEW if len(figures.select_overview_tests(tests)) else "",
        caption="Each test with a reliable asymptote, and its nominal 95% interval. Only "
        "readings left of the dashed line can measure elastic buckling.",
        caveat="First yield at the fillet is calculated, with a spread of 45°. A wider "
        "spread would give a higher load.",
    )


def _load_results(results: Results, name: str) -> pd.DataFrame:
    """Load the results of the tests or of the gauges, with the interval named as tables need it."""
    rows = results.load_table(f"southwell/{name}")
    return rows.assign(critical_load_kn_low=rows.ci_low_kn, critical_load_kn_high=rows.ci_high_kn)


def _format_gauge(kind: str, gauge: str, pair: str = "") -> str:
    """Return a label such as "Deflection 2" or "Strain pair 1-2". A name is not prefixed."""
    if kind == "strain" and pair:
        return f"Strain pair {truncate_label(pair)}"
    return f"{kind.title()} {gauge}" if gauge[:1].isdigit() else truncate_label(gauge)


def _format_analysed_gauge(kind: str, gauge: str) -> str:
    """Return the label of a gauge in the results, where every strain is that of a pair."""
    return _format_gauge(kind, gauge, pair=gauge.removeprefix(BENDING))


def _build_test_pages(
    tests: pd.DataFrame, gauges: pd.DataFrame, results: Results
) -> Iterator[Page]:
    readings, points = (
        results.load_table("readings"),
        results.load_table("southwell/points"),
    )
    gauges = gauges.sort_values(
        ["kind", "gauge"], key=lambda column: column.str.rjust(40), kind="stable"
    )
    gauges = gauges.assign(
        gauge=list(map(_format_analysed_gauge, gauges.kind, gauges.gauge, strict=True)),
        method=gauges.method.str.title(),
    )
    roles = readings.drop_duplicates([*KEY, "kind", "gauge"])
    roles = roles.assign(
        gauge=list(map(_format_gauge, roles.kind, roles.gauge, strict=True)),
        role=roles.role.map(_ROLE_NAMES),
    )
    tables = [
        (table, table.groupby(KEY).indices)
        for table in (gauges, roles, readings[~readings.doubtful], points)
    ]
    for test in tests.to_dict("records"):
        key = test["campaign"], test["specimen_id"]
        test_gauges, test_roles, test_readings, test_points = (
            table.iloc[indices.get(key, [])] for table, indices in tables
        )
        style_indices: dict[str, int] = {}
        reading_charts = list(
            _build_reading_charts(test, test_readings, style_indices, results.display)
        )
        southwell_charts = (
            [_build_southwell_chart(test_points, style_indices, results.display)]
            if len(test_points)
            else []
        )
        context = {
            "test": test,
            "test_charts": reading_charts + southwell_charts,
            "has_southwell_plot": bool(southwell_charts),
            "gauges": test_gauges,
            "roles": test_roles,
            "csv_path": get_test_path(*key, "csv"),
        }
        title = f"Test {key[1]} of {results.names.get_campaign_name(key[0])}"
        yield Page(test["path"], title, "test.html", context, contents=False)


def _build_reading_charts(
    test: Mapping[str, Any], readings: pd.DataFrame, style_indices: dict[str, int], display: Display
) -> Iterator[Chart]:
    """Yield load against deflection and against strain, and record each label's style index."""
    columns = {name: readings[name].to_numpy() for name in ("pair", "role", "value", "load_kn")}
    gauge_rows = sorted(
        readings.groupby(["kind", "gauge"]).indices.items(), key=lambda item: item[1][0]
    )
    for kind, title in (("deflection", "Deflections"), ("strain", "Strains")):
        series = []
        for (gauge_kind, gauge), rows in gauge_rows:
            if gauge_kind != kind or len(rows) < 2:
                continue
            label = _format_gauge(kind, gauge, columns["pair"][rows[0]])
            label += " (vertical)" if columns["role"][rows[0]] == "vertical" else ""
            legend_label = "" if label in style_indices else label  # a pair shares one entry
            style_index = style_indices.setdefault(label, len(style_indices))
            rows = rows[select_evenly(len(rows), _MAX_POINTS)]
            x = figures.convert_readings(columns["value"][rows], kind, display)
            y = display.convert_values(columns["load_kn"][rows], "kn")
            series.append(
                Series(
                    legend_label,
                    x,
                    y,
                    "lines+markers" if len(rows) <= _MAX_MARKERS else "lines",
                    style_index,
                )
            )
        if not series:
            continue
        x_range = _get_x_range(series, exclude_peak=kind == "strain")
        for style_index, (column, label) in enumerate(_LOAD_LEVELS.items()):
            if test[column] <= test["applied_load_kn"]:
                level = [display.convert_values(test[column], "kn")] * 2
                series.append(Series(label, x_range, level, "lines", style_index, GREY))
        labels = (
            figures.format_reading_label(kind, display),
            display.format_label("Applied load", "kn"),
        )
        yield Chart(*labels, series, title, y_from_zero=True, x_range=x_range)


def _get_x_range(series: list[Series], *, exclude_peak: bool) -> tuple[float, float]:
    """Return the limits of x. Strains at the peak load can dwarf the others, so may be cut off."""
    x, y = np.concatenate([each.x for each in series]), np.concatenate([each.y for each in series])
    if exclude_peak and (y < y.max()).any():
        x = x[y < y.max()]
    margin = 0.12 * np.ptp(x) or 1
    return float(f"{x.min() - margin:.4g}"), float(f"{x.max() + margin:.4g}")


def _build_southwell_chart(
    points: pd.DataFrame, style_indices: dict[str, int], display: Display
) -> Chart:
    """Plot δ against δ/P for each fitted gauge, in the style that its readings have."""
    kind, series = points.kind.iloc[0], []
    for gauge, rows in points.groupby("gauge", sort=False):
        label, load = (
            _format_analysed_gauge(kind, gauge),
            display.convert_values(rows.load_kn.to_numpy(), "kn"),
        )
        style_index = style_indices.setdefault(label, len(style_indices))
        measured, fitted = (
            figures.convert_readings(rows[name].to_numpy(), kind, display)
            for name in ("measured", "fitted")
        )
        label += f": {figures.format_load(rows.critical_load_kn.iloc[0], display)}"
        series.append(Series(label, measured / load, measured, "markers", style_index))
        series.append(Series("", fitted / load, fitted, "lines", style_index))
    return Chart(*figures.format_southwell_labels(kind, display), series, "Southwell plot")
