"""Write the whole report: figures, pages, downloads, the brief and the headline figures."""

import shutil
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from patchload.report import registry
from patchload.report.blocks import write_findings
from patchload.report.brief import compute_provenance
from patchload.report.figures.saving import write_figures
from patchload.report.metrics import write_metrics
from patchload.report.pages.downloads import write_downloads
from patchload.report.pages.explorer import write_explorer
from patchload.report.pages.load_records import write_readings
from patchload.report.pages.lookup import write_lookup
from patchload.report.pages.overview import build_findings, write_brief
from patchload.report.rendering import write_page
from patchload.report.results import Results, open_results
from patchload.utils.config import read_yaml
from patchload.utils.parallel import run_jobs_with_context
from patchload.workspace.storage import PARAMS, REPORTS, load_table
from patchload.workspace.stored_predictions import iterate_stored_predictions

_STATIC_DIRECTORY = Path(__file__).parent / "static"
_FIRST_PAGE_TOPICS = ("model", "overview")
"""The first page shows a figure of the topic ``model``, so one job writes both, in this order."""

type Provenance = Mapping[str, str]
"""The release and the hashes that every page prints in its footer."""


def write_site() -> None:
    """Write ``reports/`` from the stored results of the study in the current directory."""
    provenance = compute_provenance(load_table("ingest/campaigns"), read_yaml(PARAMS))
    # DVC requires every output directory, even if the study leaves it empty.
    for name in ("campaigns", "downloads", "figures"):
        (REPORTS / name).mkdir(parents=True, exist_ok=True)
    shutil.copytree(
        _STATIC_DIRECTORY, REPORTS / "static", copy_function=shutil.copyfile, dirs_exist_ok=True
    )
    jobs: list[Callable[[Results], None]] = [
        partial(write_downloads, output_directory=REPORTS / "downloads"),
        _write_browser_data,
        partial(_write_first_page, provenance=provenance),
        *(
            partial(_write_topic, topic=topic, provenance=provenance)
            for topic in registry.TOPICS
            if topic not in _FIRST_PAGE_TOPICS
        ),
        partial(write_metrics, output_directory=REPORTS),
    ]
    run_jobs_with_context(jobs, open_results, "Writing the report")


def _write_topic(results: Results, topic: str, provenance: Provenance) -> None:
    """Write the figures of ``topic``, and then its pages, which may show no other figures."""
    write_figures(registry.build_figure_jobs(topic, results), REPORTS, results.display)
    for page in registry.build_pages(topic, results):
        write_page(page, REPORTS, results.display, results.names, provenance)


def _write_first_page(results: Results, provenance: Provenance) -> None:
    """Write the first page, and the findings and the brief that repeat it."""
    for topic in _FIRST_PAGE_TOPICS:
        _write_topic(results, topic, provenance)
    write_findings(build_findings(results), REPORTS)
    write_brief(results, provenance, REPORTS)


def _write_browser_data(results: Results) -> None:
    """Write the data files of the explorer, the beam lookup and the load records' charts."""
    write_explorer(results, iterate_stored_predictions(), REPORTS / "explorer")
    write_lookup(results, REPORTS / "explorer")
    write_readings(results, REPORTS)
