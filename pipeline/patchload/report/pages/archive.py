"""The archive's page, which lists the campaigns and the results of validation."""

import numpy as np
import pandas as pd

from patchload.analysis.subsets import TREND_VARIABLES
from patchload.report.charts import Chart, Series
from patchload.report.figures.style import SpecimenMarkers
from patchload.report.pages.campaign import add_table_labels, build_campaign_page
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.schema.fields import CHECK
from patchload.utils.formatting import format_count, format_list

_KINDS = ("test", "simulation", "held-out test", "finite-element run", "excluded row")
_COVERAGE_AXES = (("slenderness", "web_thickness_mm"), ("thickness_ratio", "bearing_ratio"))
_AXIS_LABELS = TREND_VARIABLES | {"web_thickness_mm": "Web thickness tw"}


def build_pages(results: Results) -> list[Page]:
    """Return the archive's page and one page for each campaign."""
    campaigns = results.load_table("ingest/campaigns").to_dict("records")
    return [_build_archive_page(results), *(build_campaign_page(row, results) for row in campaigns)]


def _build_archive_page(results: Results) -> Page:
    specimens = results.specimens.assign(**results.load_table("compare/classes"))
    conditions = [specimens.exclusion_reason != "", specimens.is_virtual, specimens.role == CHECK]
    specimens["kind"] = np.select(conditions, _KINDS[:1:-1], specimens.evidence)
    plotted = specimens[~specimens.kind.isin(_KINDS[3:])]
    context = {
        "holdings": _describe_kinds(specimens),
        "tests": specimens[specimens.kind == "test"],
        "has_held_out": (specimens.kind == "held-out test").any(),
        "repeats": int((specimens.twin != "").sum()),
        "campaigns": _tabulate_campaigns(results, specimens),
        "programmes": _tabulate_programmes(plotted),
        "coverage": [_build_coverage_chart(plotted, x, y, results) for x, y in _COVERAGE_AXES],
        "expectations": results.load_table("validate/expectations"),
        "findings": add_table_labels(results, results.load_table("validate/findings")),
        "include_doubtful": results.statistics.include_doubtful,
    }
    return Page("archive.html", "The archive", "archive.html", context)


def _describe_kinds(specimens: pd.DataFrame) -> str:
    """Count the specimens of each kind, as in "283 tests and 498 held-out tests"."""
    counts = specimens.kind.value_counts()
    return format_list(format_count(counts[kind], kind) for kind in _KINDS if kind in counts)


def _tabulate_campaigns(results: Results, specimens: pd.DataFrame) -> pd.DataFrame:
    table, errata = results.load_table("ingest/campaigns"), results.load_table("ingest/errata")
    members = [specimens[specimens.campaign == campaign] for campaign in table.campaign]
    return table.assign(
        title=table.title.mask(table.title == table.campaign, table.citation),
        holds=[_describe_kinds(rows) for rows in members],
        loads=[", ".join(sorted(set(rows.load_case))).capitalize() for rows in members],
        errata=[int((errata.campaign == campaign).sum()) for campaign in table.campaign],
    )


def _tabulate_programmes(specimens: pd.DataFrame) -> pd.DataFrame:
    """Return each programme's count and its ranges of slenderness, thickness and yield stress."""
    fields = ("slenderness", "web_thickness_mm", "web_yield_mpa")
    groups = specimens.groupby(["kind", "laboratory", "programme", "campaign", "load_case"])
    ranges = {f"{limit}_{field}": (field, limit) for field in fields for limit in ("min", "max")}
    table = groups.agg(n=("kind", "size"), **ranges).reset_index()
    table = table.sort_values("kind", key=lambda kinds: kinds.map(_KINDS.index), kind="stable")
    return table.assign(kind=table.kind.str.capitalize() + "s")


def _build_coverage_chart(specimens: pd.DataFrame, x: str, y: str, results: Results) -> Chart:
    """Plot the column ``y`` against the column ``x``, with a series per campaign and load case."""
    display, series = results.display, []
    markers = SpecimenMarkers.from_specimens(specimens, display.max_points, results.names)
    for label, indices in markers.rows.items():
        rows = specimens.iloc[indices]
        values = rows[x], display.convert_values(rows[y], y)
        is_simulation = rows.evidence.iloc[0] == "simulation"
        series.append(
            Series.from_specimens(label, *values, rows, results.names, is_simulation=is_simulation)
        )
    y_label = display.format_label(_AXIS_LABELS[y], y)
    return Chart(_AXIS_LABELS[x], y_label, series, log_x=True, log_y=y == "web_thickness_mm")
