"""Every kind of page in Chromium, opened from disk."""

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from patchload.report.registry import MENU, PAGES

PAGE_KINDS = [
    *(spec.path for name, spec in PAGES.items() if name != "explorer"),
    "pages/formulas/aisc360_16_crippling.html",
    "pages/formulas/germanou_1979_pattern_1.html",
    "pages/limit-states/aisc360-end-crippling.html",
    "pages/tests/germanou-1979--28.html",
    "campaigns/germanou-1979.html",
    "campaigns/le-2023.html",
    "explorer.html#germanou-1979/13a",
]
READY_SELECTORS = {"explorer.html": "#plot-caption:not(:empty)", "lookup.html": "#estimate"}
# Without preload, axe would fetch the style sheets again, which a page on disk may not do.
AXE_OPTIONS = {"resultTypes": ["violations"], "preload": False}
# The rows of a table and the points of a figure are alike, and axe is slow on thousands of them.
REMOVE_REPEATED_ELEMENTS = """document.querySelectorAll(
  "tbody tr:nth-child(n+5), svg a:nth-of-type(n+3), svg use, .chart, option:nth-child(n+5)"
).forEach((element) => element.remove())"""


def open_page(page, built, address):
    page.goto(f"{(built / 'reports').as_uri()}/{address}")
    if selector := READY_SELECTORS.get(address.partition("#")[0]):
        page.wait_for_selector(selector)


@pytest.mark.parametrize("address", PAGE_KINDS)
def test_a_page_is_accessible_and_fits_a_phone(page, built, address):
    page.set_viewport_size({"width": 360, "height": 800})
    open_page(page, built, address)
    page.evaluate(REMOVE_REPEATED_ELEMENTS)
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    page.get_by_text("Menu", exact=True).click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    violations = Axe().run(page, options=AXE_OPTIONS).response["violations"]
    assert {violation["id"]: violation["nodes"][0]["html"][:200] for violation in violations} == {}


def test_every_page_is_reached_from_the_menu_and_its_tabs(page, built):
    open_page(page, built, "index.html")
    for entry, (first, *others) in MENU.items():
        page.get_by_role("navigation", name="Report").get_by_role("link", name=entry).click()
        page.wait_for_url(f"**/{first.path}")
        for spec in others:
            page.locator("nav").get_by_role("link", name=spec.label, exact=True).click()
            page.wait_for_url(f"**/{spec.path}")
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), spec.path


def test_a_long_page_lists_its_sections_and_a_long_table_sorts_and_filters(page, built):
    open_page(page, built, "pages/tests.html")
    tests = page.locator("table.long").first
    tests.get_by_role("button", name="Failure").first.click()
    loads = [
        int(text.replace(",", "")) for text in tests.locator("td:nth-child(5)").all_inner_texts()
    ]
    assert loads == sorted(loads) and loads[0] < loads[-1]
    page.get_by_role("searchbox").first.fill("lab a1")
    expect(tests.locator("tbody tr:visible")).to_contain_text(["A1"])
    expect(page.locator("output").first).to_have_text(f"1 of {len(loads)} rows")
    open_page(page, built, "pages/comparison.html")
    page.get_by_role("navigation", name="On this page").get_by_text("Every formula").click()
    assert page.url.endswith("#every-formula")


def test_germanous_test_28_is_found_without_its_verdict_and_plots_and_links_its_readings(
    page, built
):
    page.set_viewport_size({"width": 390, "height": 800})
    open_page(page, built, "pages/tests.html")
    page.get_by_role("link", name="28", exact=True).click()
    expect(page.locator("h1")).to_have_text("Test 28 of Germanou (1979)")
    stored = pd.read_parquet(built / "data/processed/readings.parquet").query(
        "campaign == 'germanou-1979' and specimen_id == '28'"
    )
    linked = pd.read_csv(page.get_by_role("link", name="readings").evaluate("link => link.href"))
    assert list(linked.value) == pytest.approx(stored.value, nan_ok=True)

    page.locator(".chart").first.scroll_into_view_if_needed()
    page.wait_for_selector(".chart .scatterlayer .point")
    plotted = page.locator(".chart > div").first.evaluate("plot => plot.data[1].x")
    assert plotted == pytest.approx(stored.query("kind == 'deflection' and gauge == '2'").value)
    assert page.locator(".chart .nsewdrag").first.bounding_box()["width"] > 250
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_point_of_a_chart_opens_its_specimen(page, built):
    open_page(page, built, "campaigns/lab-2026.html#codes")
    point = page.locator(".chart .scatterlayer .point").first
    point.scroll_into_view_if_needed()
    point.click(force=True, delay=150)
    page.wait_for_url("**/explorer.html#lab-2026/*")
