"""Figures of the audit of printed values, and of failure loads over elastic buckling loads."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from patchload.analysis.published_values.audit import TABLE_KEY
from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.results import Results
from patchload.workspace.names import Names

AUDIT, RESERVE = "sources/printed-values", "sources/elastic-buckling"
_SOURCE_PREFIXES = {
    "germanou-1979": "Germanou, Table ",
    "elgaaly-1983-interior": "Elgaaly, ",
    "elgaaly-1983-end": "Elgaaly, ",
    "chacon-2013": "Chacón, Table ",
    "csa-s16": "CSA S16, ",
}
_VERDICT_BARS = {
    "match": ("Recomputed", style.COLOURS[0]),
    "explained": ("With a cause", style.COLOURS[5]),
    "unexplained": ("Unexplained", style.COLOURS[1]),
}


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield the audit's figure and, if any test has an elastic load, the figure of those."""
    yield FigureJob(AUDIT, _draw_audit, tabulate_printed_tables(results))
    if len(tests := select_buckling_tests(results.load_table("buckling/loads"))):
        yield FigureJob(RESERVE, _draw_reserve, tests, results.names, results.display.max_points)


def add_source_names(rows: pd.DataFrame) -> pd.DataFrame:
    """Add a column ``source``, with values such as "Germanou, Table 6.1"."""
    return rows.assign(
        source=rows.campaign.map(_SOURCE_PREFIXES).astype("str") + rows.table.astype("str")
    )


def tabulate_printed_tables(results: Results) -> pd.DataFrame:
    """Return each printed table's count of each verdict, and the count expected by chance."""
    tally = results.load_table("reproduce/tally")
    totals = tally.groupby(TABLE_KEY, sort=False, as_index=False)[["n", *_VERDICT_BARS]].sum()
    placebo = results.load_table("reproduce/placebo")[[*TABLE_KEY, "by_chance"]]
    totals = totals.merge(placebo.astype({"by_chance": float}), "left", TABLE_KEY)
    return add_source_names(totals.assign(accounted=1 - totals.unexplained / totals.n))


def select_buckling_tests(loads: pd.DataFrame) -> pd.DataFrame:
    """Return the tests with an elastic load, and their failure load over it as ``reserve``."""
    tests = loads.assign(reserve=loads.failure_load_kn / loads.ritz_clamped_kn)
    return tests[(tests.evidence == "test") & tests.reserve.notna()]


def _draw_audit(tables: pd.DataFrame) -> Figure:
    figure, ax = style.create_figure(height=1)
    left = np.zeros(len(tables))
    for verdict, (label, colour) in _VERDICT_BARS.items():
        share = 100 * (tables[verdict] / tables.n).to_numpy()
        ax.barh(range(len(tables)), share, left=left, color=colour, height=0.75, label=label)
        left = left + share
    style.label_rows(ax, list(tables.source))
    ax.set(xlabel="Printed values (%)", xlim=(0, 100))
    return figure


def _draw_reserve(tests: pd.DataFrame, names: Names, max_points: int) -> Figure:
    figure, ax = style.create_figure()
    style.set_log_scale(ax, "x", tests.slenderness)
    style.set_log_scale(ax, "y", tests.reserve, include=(1,))
    style.draw_horizontal_line(ax, 1)
    style.SpecimenMarkers.from_specimens(tests, max_points, names).draw(
        ax, tests.slenderness, tests.reserve
    )
    ax.set(xlabel="Web slenderness hw/tw", ylabel="Failure over elastic load")
    return figure
