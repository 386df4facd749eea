"""The first page, the brief and a campaign's page, with the bundled campaigns deleted."""

import re
import shutil

import pytest

from patchload.report.blocks import read_findings
from patchload.utils import parallel
from patchload.utils.config import read_yaml
from support.commands import FIXTURES, replace_in_file
from support.imports import ROOT
from support.pages import read_link_targets, read_visible_text
from support.studies import (
    create_published_study,
    keep_campaigns,
    reduce_resolution,
    run_stages_coarsely,
)

pytestmark = pytest.mark.slow


def build_report(directory, campaign, **display):
    keep_campaigns(create_published_study(directory))
    shutil.copytree(campaign, directory / "data/raw" / campaign.name)
    defaults = read_yaml(directory / "params.yaml")["report"]
    for name, value in display.items():
        replace_in_file(directory / "params.yaml", f"{name}: {defaults[name]}", f"{name}: {value}")
    return run_stages_coarsely(reduce_resolution(directory)) / "reports"


def assert_claims_only_what_ran(reports):
    sentences = [finding.sentence for finding in read_findings(reports)]
    assert len(sentences) == 13
    for page in (reports / "index.html", reports / "brief.html"):
        assert all(sentence in read_visible_text(page) for sentence in sentences)
        assert not re.search(r"\bnan\b|\b1 tests|Germanou|Elgaaly|OCR", read_visible_text(page))
    files = [
        a.partition("#")[0] for a in read_link_targets(reports / "index.html") if a != "data:,"
    ]
    assert all((reports / file).exists() for file in files)
    assert all(address.startswith("data:") for address in read_link_targets(reports / "brief.html"))


def test_with_one_small_campaign_in_us_units_and_png(tmp_path):
    reports = build_report(
        tmp_path, FIXTURES / "format-1/lab-2026", units="us", figure_format="png"
    )
    assert_claims_only_what_ran(reports)
    assert "5 tests from 1 laboratory" in read_visible_text(reports / "index.html")
    brief, campaign = reports / "brief.html", read_visible_text(reports / "campaigns/lab-2026.html")
    assert read_link_targets(brief)[1].startswith("data:image/svg")
    assert "figures/overview/beta.png" in read_link_targets(reports / "index.html")
    assert "ksi" in read_visible_text(brief) and not re.search(
        r"\d (mm|MPa|kN)", read_visible_text(brief)
    )
    assert "Failure (kips)" in campaign and " 164.3 " in campaign  # A1 failed at 731 kN


def test_with_only_a_held_out_campaign_in_pdf(tmp_path, monkeypatch):
    # Workers finish the jobs in any order, so no job may need the files of an earlier one.
    run_jobs = parallel.run_jobs
    monkeypatch.setattr(
        parallel, "run_jobs", lambda jobs, *arguments: run_jobs(jobs[::-1], *arguments)[::-1]
    )

    reports = build_report(tmp_path, ROOT / "data/raw/le-2023", figure_format="pdf")
    assert_claims_only_what_ran(reports)
    first_page = read_visible_text(reports / "index.html")
    assert "no test counts" in first_page and "tests held out" in first_page
    assert read_link_targets(reports / "brief.html")[1].startswith("data:image/svg")
