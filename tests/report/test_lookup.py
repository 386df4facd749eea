"""The page "Look up a beam" gives the numbers of ``patchload estimate``."""

import io
import re
import shlex

import pandas as pd
import pytest
from playwright.sync_api import expect

from patchload.analysis.summaries.lookup import build_lookup_beams
from patchload.schema.sections import load_standard_sections
from support.browser import open_monitored_page
from support.commands import run_command


class TerminalStream(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(scope="module")
def page(browser, built):
    """Return one tab, with the lookup open, for all the tests of this module."""
    with open_monitored_page(browser, built / "reports") as page:
        page.goto((built / "reports/lookup.html").as_uri())
        page.wait_for_selector("#estimate")
        yield page


def choose_beam(page, section, **options):
    page.fill("#section", section)
    page.press("#section", "Enter")
    for name, value in options.items():
        page.select_option(f"#{name}", value)


def read_loads(text):
    return [float(load.replace(",", "")) for load in re.findall(r"([\d,.]+)\skN", text)]


@pytest.mark.parametrize(
    ("section", "grade", "bearing", "load_case"),
    [
        ("W18x40", "A992", "100", "end"),
        ("ipe300", "S275", "50", "interior"),
        ("UB 457x191x67", "S460", "200", "end"),
        ("310UB40.4", "350", "150", "opposite"),
    ],
)
def test_the_page_agrees_with_the_command_that_it_prints(
    page, built, monkeypatch, section, grade, bearing, load_case
):
    choose_beam(page, section, grade=grade, bearing=bearing, load_case=load_case)
    _, *arguments = shlex.split(page.inner_text("#command"))
    assert {f"lb={bearing} mm", f"load_case={load_case}"} <= set(arguments)
    monkeypatch.chdir(built)
    (expected,) = pd.read_csv(io.StringIO(run_command(*arguments).out)).itertuples()
    estimate = [expected.median_kn, expected.lower_kn, expected.upper_kn]
    assert read_loads(page.inner_text("#estimate")) == pytest.approx(estimate, abs=0.51)

    terminal = run_command(*arguments, stream=TerminalStream).out
    for code, actual in zip(
        ("AISC 360", "CSA S16", "EN 1993-1-5", "AS 4100"),
        read_loads(page.inner_text("#codes")),
        strict=True,
    ):
        assert actual == pytest.approx(
            float(re.search(rf"{code} +[a-z ]+([\d.]+)", terminal)[1]), abs=0.55
        )
    addresses = page.locator("#nearest a").evaluate_all("links => links.map(a => a.hash.slice(1))")
    assert addresses == re.findall(r"^ *([\w-]+/\w+) +\d", terminal, re.MULTILINE)


def test_the_w18x40_has_the_design_resistance_of_a_hand_calculation(page):
    """AISC 360 Eq. J10-5b governs, since lb/d = 0.22: with tw = 0.315, tf = 0.525 and d = 17.9 in,
    0.75 × 0.40 × 0.315² × [1 + (4 × 3.937/17.9 − 0.2) × 0.6^1.5] × √(29000 × 50 / 0.6) = 60.9 kips.
    """
    choose_beam(page, "W460x60", grade="A992", bearing="100", load_case="end")
    assert page.input_value("#section") == "W18x40"
    assert "crippling" in page.locator("#codes small").first.inner_text()
    assert read_loads(page.inner_text("#codes"))[0] == pytest.approx(60.9 * 4.448, abs=1)


def test_an_unknown_section_shows_an_error_and_no_numbers(page):
    choose_beam(page, "W18x41")
    expect(page.get_by_role("alert")).to_contain_text("W18x41")
    assert read_loads(page.inner_text("#result")) == []


def test_the_address_restores_the_beam_and_reports_a_value_that_the_table_lacks(page):
    choose_beam(page, "HE 300 B", grade="S235", bearing="75", load_case="interior")
    expected = page.inner_text("#result")
    page.reload()
    expect(page.locator("#result")).to_have_text(expected, use_inner_text=True)
    page.goto(page.url.replace("bearing=75", "bearing=80"))
    expect(page.get_by_role("alert")).to_contain_text("“80”")


def test_every_standard_section_is_found_by_its_own_name(page):
    names = load_standard_sections().index.tolist()
    assert page.evaluate("names => names.map((name) => findSection(name)?.name)", names) == names


def test_us_units_take_bearings_in_whole_inches():
    beams = build_lookup_beams("us")
    assert beams.bearing_length_mm[beams.bearing == "4"].unique() == pytest.approx([101.6])
