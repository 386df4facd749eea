"""The page of downloads, and the files that it offers."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from patchload import __version__
from patchload.report.exports.data_package import write_data_package
from patchload.report.exports.latex import write_latex
from patchload.report.exports.paper_tables import PAPER_TABLES
from patchload.report.exports.workbook import MAX_SHEET_ROWS, write_workbook
from patchload.report.rendering import Page
from patchload.report.results import Results


@dataclass(frozen=True)
class Download:
    """A table that a stage stores as ``stored_name`` and publishes as ``tables/<name>.csv``."""

    name: str
    stored_name: str
    title: str


DOWNLOADS = {
    "The codes": (
        Download(
            "recommendations",
            "codes/recommendations",
            "The options for each code, and the recommended one",
        ),
        Download("factors", "codes/factors", "The factor that each limit state needs"),
        Download("verdicts", "codes/verdicts", "The verdict on each code"),
        Download(
            "sensitivities",
            "codes/sensitivities",
            "The reliability indices under other assumptions",
        ),
        Download(
            "beta-by-group",
            "codes/groups",
            "The reliability indices by bearing, slenderness and grade",
        ),
        Download("verdict-tests", "codes/tests", "Each test over each code's design resistance"),
        Download(
            "verdict-assumptions",
            "codes/assumptions",
            "The figures from tests alone under other inputs",
        ),
        Download("clause-scores", "codes/clause_scores", "The accuracy of the new clause"),
        Download("controls", "codes/controls", "The reliability of a perfect yield formula"),
        Download("beams", "beams/effects", "The effect of each rule on real beams"),
        Download("beams-by-section", "beams/by_section", "The same, section by section"),
    ),
    "The resistance model": (
        Download(
            "model-validation", "model/validation", "Each test, predicted without its laboratory"
        ),
        Download("model-accuracy", "model/accuracy", "The accuracy of the model and of the codes"),
        Download(
            "simulation-validation",
            "virtual/validation",
            "The finite-element runs beside their tests",
        ),
        Download("simulation-codes", "virtual/codes", "The codes on the runs of rolled sections"),
    ),
    "The formulas": (
        Download("comparison", "compare/comparison", "The formulas on common tests"),
        Download("ratios", "compare/ratios", "Predicted over test, for each formula and subset"),
        Download("calibration", "calibrate/parameters", "Refitted constants"),
        Download(
            "reliability",
            "reliability/values",
            "Each formula's indices and factors from tests alone",
        ),
        Download(
            "reliability-sweeps", "reliability/sweeps", "The same across load ratios and targets"
        ),
    ),
    "The tests and their sources": (
        Download("southwell_tests", "southwell/tests", "The asymptote of each instrumented test"),
        Download("southwell", "southwell/gauges", "The asymptote of each gauge"),
        Download("reproduction", "reproduce/values", "Printed values, recomputed"),
        Download(
            "placebo", "reproduce/placebo", "Printed values explained by a cause, and by chance"
        ),
        Download("validation", "validate/findings", "The findings of the validation rules"),
    ),
}
"""Every published table, under its heading."""
CSV_ONLY = ("beams-by-section", "reliability", "reliability-sweeps")
"""Long tables that are meant for programs, and would double the workbook's size."""


def build_pages(results: Results) -> list[Page]:
    """Return the page that offers the downloads."""
    context = {
        "downloads": DOWNLOADS,
        "row_counts": {name: len(table) for name, table in _load_published_tables(results).items()},
        "latex_names": set(PAPER_TABLES),
        "csv_only": CSV_ONLY,
        "max_rows": MAX_SHEET_ROWS,
    }
    return [Page("downloads.html", "Downloads", "downloads.html", context)]


def write_downloads(results: Results, output_directory: Path) -> None:
    """Write the LaTeX tables, the workbook and the data package under ``output_directory``."""
    output_directory.mkdir(parents=True, exist_ok=True)
    for name, (tabulate, decimals) in PAPER_TABLES.items():
        write_latex(*tabulate(results), output_directory / f"{name}.tex", decimals)
    archive = {
        "specimens": results.specimens,
        "readings": results.load_table("readings"),
        "errata": results.load_table("ingest/errata"),
    }
    tables = {
        name: table
        for name, table in _load_published_tables(results).items()
        if name not in CSV_ONLY
    }
    write_workbook(archive | tables, output_directory / "patchload.xlsx")
    campaigns, raw_directory = (
        results.load_table("ingest/campaigns"),
        results.processed.parent / "raw",
    )
    write_data_package(archive, campaigns, raw_directory, __version__, output_directory / "archive")


def _load_published_tables(results: Results) -> dict[str, pd.DataFrame]:
    downloads = (download for group in DOWNLOADS.values() for download in group)
    return {download.name: results.load_table(download.stored_name) for download in downloads}
