"""``reports/brief.html`` is one self-contained file with every finding, and it prints whole."""

import base64
import re
import shutil

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe

from patchload.report.blocks import read_findings
from support.pages import read_link_targets, read_visible_text

MARGINS_MM = 30
PIXELS_PER_MM = 96 / 25.4


def test_it_refers_to_nothing_outside(built):
    brief = built / "reports/brief.html"
    assert all(address.startswith("data:") for address in read_link_targets(brief))
    assert re.findall(r"url\(|@import|<script", brief.read_text(encoding="utf-8")) == []
    images = [base64.b64decode(a.partition("base64,")[2]) for a in read_link_targets(brief)[1:]]
    assert len(images) == 2
    assert [image for image in images if re.search(rb'href="(?!#|data:)', image)] == []


def test_it_holds_the_findings_the_verdicts_the_limits_and_the_hashes(built):
    text = read_visible_text(built / "reports/brief.html")
    for finding in read_findings(built / "reports"):
        assert finding.sentence in text
    for row in (
        pd.read_csv(built / "reports/tables/verdicts.csv")
        .query("scope == 'all' and n > 0")
        .itertuples()
    ):
        assert f"{row.below_design} of {row.n}" in text
    assert "Limits of the evidence" in text and "bundled tables come from OCR" in text
    hashes = re.findall(
        r"(?:data|parameters) [0-9a-f]{16}", read_visible_text(built / "reports/index.html")
    )
    assert len(hashes) == 2 and all(each in text for each in hashes)


@pytest.mark.parametrize(("paper", "width_mm"), [("A4", 210), ("Letter", 215.9)])
def test_a_mailed_copy_prints_with_nothing_cut_off(built, browser, tmp_path, paper, width_mm):
    shutil.copy(built / "reports/brief.html", tmp_path)
    width = int((width_mm - MARGINS_MM) * PIXELS_PER_MM)
    page = browser.new_page()
    page.set_viewport_size({"width": width, "height": 900})
    page.goto((tmp_path / "brief.html").as_uri())
    page.emulate_media(media="print")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= 5
    page.close()


def test_it_is_accessible_and_fits_a_phone(built, browser):
    page = browser.new_page()
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto((built / "reports/brief.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert [found["id"] for found in Axe().run(page).response["violations"]] == []
    page.close()
