"""Stage: Southwell's and Lundquist's methods on every lateral gauge and gauge pair."""

from patchload.analysis.southwell.results import analyse_archive, compute_metrics
from patchload.analysis.summaries.southwell_points import build_southwell_points
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings


def run() -> None:
    """Analyse the archive's readings, and store the tables for gauges and for tests."""
    settings, readings = StudySettings().southwell, storage.load_table("readings")
    analysis = analyse_archive(readings, storage.load_table("specimens"), settings)
    storage.save_table("southwell/tests", analysis.tests)
    storage.save_table("southwell/gauges", analysis.gauges)
    points = build_southwell_points(readings, storage.load_table("southwell/gauges"))
    storage.save_table("southwell/points", points)
    storage.publish_table("southwell", analysis.gauges)
    storage.publish_table("southwell_tests", analysis.tests)
    storage.save_metrics(
        "southwell", {"southwell": compute_metrics(analysis.tests, analysis.gauges)}
    )
