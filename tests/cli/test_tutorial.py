"""The tutorial leads from a spreadsheet to a brief."""

import re

import pandas as pd
import pytest

from patchload.report.blocks import read_findings
from support.terminal import collapse_whitespace, get_max_line_width
from support.tutorial import PAGE

pytestmark = pytest.mark.xdist_group("tutorial")  # so that only one worker runs the tutorial


def test_the_screen_shows_what_the_page_quotes(tutorial):
    assert len(tutorial.quoted) == 3
    for block, screen in tutorial.quoted:
        assert [
            line
            for line in block.splitlines()
            if collapse_whitespace(line) not in collapse_whitespace(screen)
        ] == []


def test_it_leaves_the_files_that_the_page_names(tutorial):
    for path in re.findall(r"`(reports/\S+)`", PAGE.read_text(encoding="utf-8")):
        assert (tutorial.study / path).is_file()
    ballot = (tutorial.study / "ballot.html").read_text(encoding="utf-8")
    assert "AISC 360 crippling, amended" in ballot


def test_the_rebuild_ends_with_the_findings_and_three_paths(tutorial):
    ending = tutorial.outputs["repro"].rpartition("\nFindings:\n")[2]
    findings = read_findings(tutorial.study / "reports")
    assert findings and all(
        collapse_whitespace(finding.sentence) in collapse_whitespace(ending) for finding in findings
    )
    assert re.findall(r"reports/\S+", ending) == [
        "reports/campaigns/girders-2026.html",
        "reports/brief.html",
        "reports/index.html",
    ]
    assert max(map(get_max_line_width, (tutorial.outputs | {"repro": ending}).values())) <= 100


def test_the_records_give_the_asymptotes_that_they_were_made_with(tutorial):
    tests = pd.read_csv(tutorial.study / "reports/tables/southwell_tests.csv")
    critical_kn = tests[tests.campaign == "girders-2026"].critical_load_kn
    assert list(critical_kn) == pytest.approx([225, 262, 350, 385], rel=0.01)
