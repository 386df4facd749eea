"""Tell the user what a rebuild changed in the report."""

import csv
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from patchload.report.blocks import read_findings
from patchload.utils.terminal import get_display_width, get_terminal_width, print_message


@dataclass(frozen=True)
class ReportSnapshot:
    """The conclusions of a study's report at one moment. Without a report, all are empty."""

    findings: dict[str, str]
    """Each finding's sentence, by topic."""
    verdicts: dict[tuple[str, str], str]
    """The headline verdict, by code and load case."""
    campaign_pages: set[Path]
    modified_ns: int
    """The modification time of the report's first page."""


def read_report_snapshot(study: Path) -> ReportSnapshot:
    """Read the findings, verdicts and campaign pages of the report in ``study``."""
    reports = study / "reports"
    index = reports / "index.html"
    return ReportSnapshot(
        {finding.topic: finding.sentence for finding in read_findings(reports)},
        _read_verdicts(reports / "tables/verdicts.csv"),
        set(reports.glob("campaigns/*.html")),
        index.stat().st_mtime_ns if index.exists() else 0,
    )


def print_changes(study: Path, before: ReportSnapshot, after: ReportSnapshot) -> None:
    """Print the verdicts and findings that changed, and the paths of the pages to open."""
    lines = _describe_changed_verdicts(before, after) + _describe_changed_findings(before, after)
    for line in ("", *(lines or ["No finding changed."]), ""):
        print_message(line)
    for page in _find_new_campaign_pages(study, before, after):
        _print_path("Your new campaign's page is", page)
    _print_path("The brief to mail or print is", study / "reports/brief.html")
    _print_path("The report is", study / "reports/index.html")


def _read_verdicts(path: Path) -> dict[tuple[str, str], str]:
    """Return the verdicts of the scope ``all`` in ``verdicts.csv``, if that file exists."""
    if not path.exists():
        return {}
    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    return {
        (row["code"], row["load_case"]): row["verdict"] for row in rows if row.get("scope") == "all"
    }


def _describe_changed_verdicts(before: ReportSnapshot, after: ReportSnapshot) -> list[str]:
    """Return a sentence for each verdict that both snapshots have, and that differs."""
    from patchload.workspace.glossary import CODES

    return [
        f"The verdict on {CODES[code]}, {load_case} loads, was “{old}” and is now “{new}”."
        for (code, load_case), new in after.verdicts.items()
        if (old := before.verdicts.get((code, load_case), new)) != new
    ]


def _describe_changed_findings(before: ReportSnapshot, after: ReportSnapshot) -> list[str]:
    """Return lines that compare the findings, or that list all of them for a first report."""
    old, new = before.findings, after.findings
    if old == new:
        return []
    if not old:
        return ["Findings:", *(f"  {topic}: {sentence}" for topic, sentence in new.items())]
    changed = [topic for topic in new | old if old.get(topic) != new.get(topic)]
    lines = [f"{len(changed)} of {len(new | old)} findings changed."]
    for topic in changed:
        lines += ["", topic]
        lines.append(f"  Was: {old.get(topic, 'no finding.')}")
        lines.append(f"  Now: {new.get(topic, 'no finding.')}")
    return lines


def _find_new_campaign_pages(
    study: Path, before: ReportSnapshot, after: ReportSnapshot
) -> list[Path]:
    """Return the new pages of campaigns that ``patchload add`` or the user has created."""
    pages = after.campaign_pages - before.campaign_pages
    if pages and not before.campaign_pages:  # in a first report, the bundled campaigns are new too
        from patchload.workspace.names import get_campaign_path

        added = (original.parent.name for original in study.glob("data/raw/*/original"))
        pages &= {study / "reports" / get_campaign_path(name) for name in added}
    return sorted(pages)


def _print_path(introduction: str, path: Path) -> None:
    """Print ``path`` in full, or as a relative path if the terminal would wrap it."""
    line = f"{introduction} {path}"
    if sys.stderr.isatty() and get_display_width(line) > get_terminal_width(sys.stderr):
        line = f"{introduction} {os.path.relpath(path)}"
    print_message(line)
