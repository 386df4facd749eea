"""The explorer in Chromium: its statistics, its address, its download and its specimens."""

import shutil
from functools import partial

import pandas as pd
import pytest
from playwright.sync_api import expect

from patchload.utils.formatting import format_percent
from support.browser import open_monitored_page, show_explorer_view
from support.ids import find_ids
from support.pages import read_published_table


@pytest.fixture(scope="module")
def page(browser, built):
    """Return one tab for all the tests of this module."""
    with open_monitored_page(browser, built / "reports") as page:
        yield page


@pytest.fixture
def explore(page, built):
    return partial(show_explorer_view, page, built / "reports")


@pytest.fixture(scope="module")
def ratios(built):
    return read_published_table(built, "ratios").set_index(["formula", "subset"])


def assert_statistics(page, formula_name, row):
    expected = [
        str(row.n),
        f"{row['mean']:.3f}",
        f"{row['cov']:.3f}",
        format_percent(row.share_unsafe),
    ]
    cells = page.locator("#statistics tr", has_text=formula_name).locator("td.n")
    expect(cells).to_contain_text(expected)


def select_options(page, **values):
    for name, value in values.items():
        page.select_option(f"#{name}", value)


def download_selection(page):
    with page.expect_download() as download:
        page.click("#download")
    return pd.read_csv(download.value.path(), dtype={"specimen_id": str})


def test_the_statistics_follow_the_filters(page, explore, ratios):
    explore()
    assert_statistics(page, "EN 1993-1-5", ratios.loc["en1993_1_5_2006", "test/interior"])
    select_options(page, moment="high")
    assert_statistics(
        page, "AISC 360", ratios.loc["aisc360_16_crippling", "test/interior/moment=high"]
    )
    select_options(page, moment="", load_case="end", campaign="germanou-1979")
    page.get_by_label("Search the formulas").fill("elgaaly end refit")
    page.get_by_label("Elgaaly crippling, end refit").check()
    assert_statistics(
        page, "Elgaaly", ratios.loc["elgaaly_end_refit", "test/end/campaign=germanou-1979"]
    )
    select_options(page, x="bearing_length_mm")
    expect(page.locator(".xtitle")).to_have_text("Bearing length (mm)")
    expect(page.locator(".scatterlayer .point")).to_have_count(3 * 47)


@pytest.mark.parametrize(
    "subset",
    [
        "test/interior",
        "test/end",
        "simulation/opposite",
        "check/interior",
        "check_stiffened/interior",
    ],
)
def test_every_formula_has_the_count_and_unsafe_share_of_its_page(page, explore, ratios, subset):
    expected = ratios.xs(subset, level="subset").query("n > 0")
    sample, load_case = subset.split("/")
    explore()
    actual = page.evaluate(
        """async (fragment) => {
          const view = parseFragment(fragment), selected = selectRows(view);
          return (await Promise.all(view.formulas.map(loadPredictions))).map((predictions) => {
            const rows = selected.filter((row) => isCounted(predictions, row, view));
            const [, count, , , unsafe] = computeStatistics({ predictions, rows });
            return [Number(count), unsafe];
          });
        }""",
        f"#?sample={sample}&load_case={load_case}&formula=" + "&formula=".join(expected.index),
    )
    assert actual == [[row.n, format_percent(row.share_unsafe)] for row in expected.itertuples()]


def test_held_out_specimens_are_never_pooled_with_the_others(page, explore, ratios):
    explore()
    assert "Le (2023)" not in page.locator("#campaign option").all_inner_texts()
    expect(page.locator("#held-out-note")).to_be_hidden()
    select_options(page, sample="check", odd_groups="out")
    expect(page.locator("#held-out-note")).to_be_visible()
    assert_statistics(
        page, "EN 1993-1-5", ratios.loc["en1993_1_5_2006", "check/interior/odd_groups=out"]
    )
    explore("#le-2023/U275")
    expect(page.locator("#record .warning")).to_contain_text("It repeats U274 of Le (2023)")


def test_campaigns_of_simulations_are_never_pooled(page, explore):
    explore("#?sample=check_simulation&load_case=interior")
    campaigns = page.locator("#campaign option").evaluate_all("all => all.map(o => o.value)")
    assert len(campaigns) > 1 and "" not in campaigns
    assert download_selection(page).campaign.unique().tolist() == [page.input_value("#campaign")]


@pytest.mark.parametrize(
    ("code", "load_case", "limit_state"),
    [("aisc360", "end", "crippling"), ("en1993_1_5", "interior", "transverse")],
)
def test_the_filter_by_limit_state_selects_the_tests_behind_its_factor(
    page, explore, built, code, load_case, limit_state
):
    explore(f"#?load_case={load_case}")
    select_options(page, governing=f"{code}/{limit_state}")
    expected = read_published_table(built, "verdict-tests").query(
        "code == @code and load_case == @load_case and governed_by == @limit_state"
    )
    actual = download_selection(page)
    assert len(expected) > 50
    assert set(actual.campaign + actual.specimen_id) == set(
        expected.campaign + expected.specimen_id
    )


@pytest.mark.parametrize(
    ("y", "unsafe_side"), [("predicted_over_test", "Above 1"), ("test_over_predicted", "Below 1")]
)
def test_the_caption_names_the_unsafe_side_of_the_plotted_ratio(page, explore, y, unsafe_side):
    explore()
    select_options(page, y=y)
    expect(page.locator("#plot-caption")).to_contain_text(f"{unsafe_side} is unsafe")
    assert page.inner_text("main").count(" 1 is unsafe") == 1


def test_the_address_restores_the_view(page, explore):
    explore()
    select_options(page, load_case="end", fabrication="rolled", x="web_thickness_mm", y="predicted")
    page.fill("#low", "6")
    page.check("#within")
    page.get_by_label("EN 1993-1-5", exact=True).dispatch_event("click")
    page.select_option("#specimen", label="13a, Germanou (1979)")
    page.get_by_role("button", name="Open").click()
    expect(page.locator("#record h2")).to_have_text("Specimen 13a, Germanou (1979)")
    expected = page.inner_text("#statistics"), page.inner_text("#download"), page.url
    page.reload()
    expect(page.locator("#record h2")).to_have_text("Specimen 13a, Germanou (1979)")
    assert (page.inner_text("#statistics"), page.inner_text("#download"), page.url) == expected
    assert page.input_value("#low") == "6" and page.is_checked("#within")
    expect(page.locator("#statistics tbody tr")).to_have_count(1)


def test_the_skip_link_keeps_the_filters_of_a_shared_address(page, explore):
    explore("#?load_case=end&campaign=germanou-1979")
    expected_url = page.url
    page.focus("a.skip")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_be_focused()
    assert page.url == expected_url and page.input_value("#campaign") == "germanou-1979"


def test_arrow_keys_in_the_list_of_specimens_open_no_record(page, explore):
    explore()
    expected = page.url, page.evaluate("history.length")
    page.focus("#specimen")
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    assert page.evaluate("getElement('specimen').selectedIndex") == 3
    assert (page.url, page.evaluate("history.length")) == expected
    expect(page.locator("#record h2")).to_have_count(0)


def test_an_address_from_another_study_falls_back_to_the_defaults(page, explore, ratios):
    explore("#gone/%E0?campaign=gone&x=gone&formula=gone&formula=en1993_1_5_2006")
    assert_statistics(page, "EN 1993-1-5", ratios.loc["en1993_1_5_2006", "test/interior"])
    expect(page.locator("#record")).to_have_text("The archive has no such specimen.")


def test_the_csv_holds_the_stored_predictions_and_both_plotted_values(page, explore, built):
    formula = "aisc360_16_crippling"
    explore(
        f"#?load_case=end&campaign=germanou-1979&formula={formula}&x=bearing_ratio&y=test_over_predicted"
    )
    table = download_selection(page)
    stored = pd.read_parquet(
        built / "data/processed/predictions.parquet", filters=[("formula", "==", formula)]
    )
    merged = table.merge(stored, on=["campaign", "specimen_id"])
    assert len(table) == len(merged) == 47
    for column in ("predicted_kn", "predicted_over_test"):
        assert list(merged[f"{formula}.{column}"]) == pytest.approx(merged[column], rel=1e-5)
    plotted = page.evaluate("(({ x, y }) => ({ x, y }))(getElement('plot').data[0])")
    assert list(table.bearing_ratio) == pytest.approx(plotted["x"])
    assert list(table[f"{formula}.test_over_predicted"]) == pytest.approx(plotted["y"], rel=1e-5)


def test_formulas_are_grouped_and_no_id_is_shown(page, explore):
    explore("#germanou-1979/13a")
    family = page.locator("#formulas details").first
    assert family.locator("summary").inner_text() == "AISC 360"
    assert "AISC 360 crippling" in family.locator("label").all_text_contents()
    texts = page.locator("main :is(h2, td, dt, dd, label, option, text, .bars a)")
    assert find_ids(" ".join(texts.all_text_contents())) == set()


def test_a_record_shows_its_printed_row_errata_and_assumptions(page, explore):
    explore("#elgaaly-1983-interior/9")
    expect(page.locator("#record .printed td")).to_contain_text(["0.083", "2.85", ".120"])
    for text in ("Appendix 1, test 9", "3.85", "(assumed)"):
        expect(page.locator("#record")).to_contain_text(text)


def test_the_drawing_is_to_scale(page, explore):
    """Germanou's beam 67 is 400.56 mm deep, with a bearing of 300 mm on a span of 2 m."""
    explore("#germanou-1979/67")
    elevation = page.locator(".views svg").first
    depth = float(elevation.locator(".open").get_attribute("height"))
    bearing = float(elevation.locator(".plate").get_attribute("width"))
    left, right = (support.bounding_box()["x"] for support in elevation.locator("path.web").all())
    assert bearing / depth == pytest.approx(300 / 400.56)
    assert (right - left) / depth == pytest.approx(2000 / 400.56, rel=0.01)


def test_every_specimen_can_be_drawn_whichever_fields_are_blank(page, explore):
    explore()
    fields = ["", "span_mm", "flange_width_mm", "flange_thickness_mm", "bearing_length_mm"]
    failures = page.evaluate(
        """(fields) => {
          const numbers = { ...archive.numbers }, seen = new Set(), failures = [];
          // The drawing's branches depend on the load case and on which fields are blank or zero.
          const getPattern = (row) => getText("load_case", row)
            + Object.keys(numbers).map((field) => Math.sign(getNumber(field, row)));
          for (const field of fields) {
            delete archive.numbers[field];
            for (const row of archive.rows) {
              if (seen.has(getPattern(row))) continue;
              seen.add(getPattern(row));
              const markup = drawSpecimen(row, 400).outerHTML;
              if (/NaN|Infinity|undefined/.test(markup)) failures.push([field, row]);
            }
          }
          archive.numbers = numbers;
          return failures;
        }""",
        [*fields, "failure_load_kn", "depth_mm", "web_depth_mm"],
    )
    assert failures == []


def test_the_plot_is_subsampled_and_the_statistics_are_not(page, explore, ratios):
    explore()
    max_points = page.evaluate("archive.max_points")
    page.evaluate("archive.max_points = 100")
    explore()
    page.evaluate("count => archive.max_points = count", max_points)
    expect(page.locator("#plot-caption")).to_contain_text("the statistics use all of them")
    assert page.locator(".scatterlayer .point").count() <= 100
    assert_statistics(page, "EN 1993-1-5", ratios.loc["en1993_1_5_2006", "test/interior"])


def test_a_point_opens_its_specimen_which_links_to_its_readings(page, explore):
    explore("#?campaign=lab-2026")
    expect(page.locator(".scatterlayer .point")).to_have_count(6)
    page.locator(".scatterlayer .point").first.scroll_into_view_if_needed()
    page.locator(".scatterlayer .point").first.click(force=True, delay=150)
    expect(page.locator("#record h2")).to_have_text("Specimen A1, Lab (2026)")
    expect(page.locator("#record")).to_contain_text("tests.csv, row A1")
    expect(page.locator("#record .bars")).to_contain_text("EN 1993-1-5523.7 kN")
    page.get_by_role("link", name="Its readings").click()
    expect(page.locator("h1")).to_contain_text("A1")


def test_a_swipe_on_the_plot_scrolls_the_page_and_does_not_zoom(browser, built):
    phone = {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True}
    with open_monitored_page(browser.browser.new_context(**phone), built / "reports") as page:
        show_explorer_view(page, built / "reports")
        page.evaluate("getElement('plot').scrollIntoView({ block: 'center' })")
        read_state = "[scrollY, getElement('plot').layout.yaxis.range]"
        initial_scroll, initial_range = page.evaluate(read_state)
        session, box = page.context.new_cdp_session(page), page.locator("#plot").bounding_box()
        for step, event in enumerate(["touchStart", *["touchMove"] * 6]):
            point = {"x": 200, "y": box["y"] + 120 + 25 * step}
            session.send("Input.dispatchTouchEvent", {"type": event, "touchPoints": [point]})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.wait_for_function("initial => scrollY < initial - 50", arg=initial_scroll)
        assert page.evaluate(read_state)[1] == initial_range


def test_a_missing_script_replaces_the_statistics_with_an_error(browser, built, tmp_path):
    for name in ("static", "explorer"):
        shutil.copytree(built / "reports" / name, tmp_path / name)
    shutil.copy(built / "reports/explorer.html", tmp_path)
    script = tmp_path / "explorer/formulas/elgaaly_1983.js"
    script.rename(tmp_path / "moved.js")
    page = show_explorer_view(browser.new_page(), tmp_path)
    expect(page.locator("#statistics table")).to_be_visible()
    page.get_by_label("Search the formulas").fill("elgaaly")
    page.check("input[value=elgaaly_1983]")
    expect(page.get_by_role("alert")).to_contain_text("elgaaly_1983.js")
    expect(page.locator("#statistics table")).to_have_count(0)
    expect(page.locator("#plot")).to_be_hidden()

    (tmp_path / "moved.js").rename(script)
    select_options(page, moment="high")
    expect(page.locator("#statistics tbody tr")).to_have_count(3)
    expect(page.locator("#plot")).to_be_visible()
    page.close()
