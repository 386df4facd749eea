"""Stage: write the site, its downloads and the headline figures."""

from patchload.report.site import write_site


def run() -> None:
    """Write ``reports/`` from the results that the other stages stored."""
    write_site()
