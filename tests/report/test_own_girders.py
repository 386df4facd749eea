"""Unusual girders, excluded rows and user-defined variables, on the archive's pages."""

import json
import shutil
from functools import partial

import frictionless
import pandas as pd
import pytest
from playwright.sync_api import expect

from patchload.analysis.predictions import PredictionSet
from patchload.analysis.subsets import StatisticsSettings
from patchload.archive.ingestion import ingest_campaigns
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.evaluation import predict_specimens
from patchload.formulas.registry import get_catalogue
from patchload.report.exports.data_package import write_data_package
from patchload.report.pages import archive as archive_pages
from patchload.report.pages import explorer
from patchload.report.rendering import write_page
from patchload.report.results import Results
from patchload.schema.display import Display
from support.browser import open_monitored_page, show_explorer_view
from support.campaigns import GIRDER, write_campaign
from support.pages import read_visible_text
from support.summaries import compute_summaries

PLATES = "interior,5,700,20,225,200,392"
EXTRA_HEADERS = ",material,restraint,load_eccentricity_mm,stiffener_position_mm,stiffener_width_mm"
EXTRA_HEADERS += ",stiffener_thickness_mm,w0 [in],slenderness,weld,plot"
ROWS = [
    f"G1,{PLATES},400,,held,,,,,0.1,1,fillet,north",
    f"G2,{PLATES},410,,,,,,,0.2,2,butt,north",
    f"G3,{PLATES},507,,held,,125,60,5,0.3,3,fillet,south",
    f"G4,{PLATES},380,stainless,,,,,,0.4,4,fillet,south",
    f"G5,{PLATES},300,,,25,,,,,5,,south",
    f"G6,{PLATES},200,,free,,,,,0.5,6,butt,south",
]


@pytest.fixture(scope="module")
def results(built, tmp_path_factory):
    """Return three campaigns with the codes' predictions. Other tables come from ``built``."""
    raw = tmp_path_factory.mktemp("raw")
    write_campaign(
        raw, "lab", ROWS, "set: {a: 1000 mm, L: 1000 mm, fabrication: welded}", EXTRA_HEADERS
    )
    write_campaign(raw, "runs", [f"R1,{PLATES},404"], "role: check\nset: {evidence: simulation}")
    oven_rows = [f"H1,{GIRDER},50,Tested at 600 °C", f"H2,{GIRDER},30,"]
    spec = "set: {fabrication: welded}\naccepted: {implausible-load: [the failure loads are low]}"
    write_campaign(raw, "oven", oven_rows, spec, ",exclusion_reason")
    archive = ingest_campaigns(raw)
    formula_ids = [
        "aisc360_16_crippling",
        *(code.governing_formula for code in get_design_codes().values()),
    ]
    predictions = PredictionSet.compute(
        archive.specimens, {key: get_catalogue()[key] for key in formula_ids}
    )
    tables = compute_summaries(predictions) | {"specimens": archive.specimens}
    for name in ("campaigns", "errata", "rows", "sensitivities"):
        tables[f"ingest/{name}"] = getattr(archive, name)
    return Results(
        built / "data/processed", Display(), StatisticsSettings(), lambda: predictions, tables
    )


@pytest.fixture(scope="module")
def site(results, built, tmp_path_factory):
    directory = tmp_path_factory.mktemp("site")
    for page in [*archive_pages.build_pages(results), *explorer.build_pages(results)]:
        write_page(page, directory, results.display, results.names, {})
    predictions = [
        (key, predict_specimens(results.specimens, [formula]))
        for key, formula in results.comparison.formulas.items()
    ]
    explorer.write_explorer(results, predictions, directory / "explorer")
    shutil.copytree(built / "reports/static", directory / "static")
    return directory


@pytest.fixture(scope="module")
def explore(browser, site):
    with open_monitored_page(browser, site) as page:
        yield partial(show_explorer_view, page, site)


def test_the_page_counts_each_kind_of_girder_and_those_out_of_scope(site):
    page = read_visible_text(site / "campaigns/lab.html")
    for girder in ("yes no carbon held", "no no stainless unknown"):
        assert f"{girder} 1" in page
    assert "no yes carbon unknown 1" in page and "no no carbon free 1" in page
    # Only the Eurocode has a clause for G3's stiffener.
    assert "AISC 360 4 " in page and "EN 1993-1-5 3 " in page
    assert "AISC 360 0 of 2" in page and "EN 1993-1-5 0 of 3" in page
    assert "w0 mm 5 2.54 to 12.7" in page and "weld text 5 fillet and butt" in page


def test_the_page_says_what_was_excluded_and_what_was_accepted(site):
    text = read_visible_text(site / "campaigns/oven.html")
    assert "1 specimen is excluded" in text and "H1 Tested at 600 °C" in text
    assert "implausible-load: the failure loads are low" in text
    assert "AISC 360 1 of 1" in text  # H2 is low, and counts


def test_the_explorer_shows_an_excluded_specimen_but_does_not_count_it(explore):
    page = explore("#oven/H1?campaign=oven&formula=aisc360_16_crippling")
    expect(page.locator("#record .warning")).to_contain_text("Tested at 600 °C")
    expect(page.locator("#statistics td:nth-child(2)")).to_have_text("1")


def test_finite_element_runs_have_no_chart_and_are_not_plotted_among_the_tests(site):
    assert "1 simulation under interior loads" in read_visible_text(site / "campaigns/runs.html")
    assert "<figure" not in (site / "campaigns/runs.html").read_text(encoding="utf-8")
    archive_page = (site / "pages/archive.html").read_text(encoding="utf-8")
    assert "#lab/G1" in archive_page and "#runs/R1" not in archive_page


def test_the_explorer_leaves_out_what_is_out_of_scope_until_asked(explore):
    page = explore("#?campaign=lab&formula=aisc360_16_crippling")
    counts = page.locator("#statistics td:is(:nth-child(2), :nth-child(6))")
    expect(counts).to_have_text(["2", "4"])
    page.check("#unscoped")
    expect(counts).to_have_text(["6", "4"])
    page.select_option("#girder", "stainless")
    expect(counts).to_have_text(["1", "1"])


def test_user_defined_variables_are_axes_filters_and_downloads(explore):
    page = explore("#?x=w0&weld=fillet&own-plot=south&unscoped=yes&formula=en1993_1_5_2006")
    expect(page.locator(".xtitle")).to_have_text("w0 (mm)")
    assert page.evaluate("getElement('plot').data[0].x") == pytest.approx([7.62, 10.16])
    page.select_option("#x", label="slenderness")
    expect(page.locator(".xtitle")).to_have_text("slenderness")
    assert page.evaluate("getElement('plot').data[0].x") == [3, 4]
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path())
    assert table[["w0", "slenderness", "plot"]].to_numpy().tolist() == [
        [7.62, 3, "south"],
        [10.16, 4, "south"],
    ]
    assert "w0:mm" in table.variables[0]


def test_the_drawing_has_the_stiffener_the_eccentricity_the_steel_and_the_restraint(explore):
    page = explore("#lab/G3")
    view = page.locator(".views svg").first
    web, stiffener = view.locator(".open"), view.locator(".stiffener")
    below_top = float(stiffener.get_attribute("y")) - float(web.get_attribute("y"))
    assert below_top / float(web.get_attribute("height")) == pytest.approx((20 + 125) / 740)
    for name, expected in (
        ("G3", "flanges are held"),
        ("G4", "Stainless steel."),
        ("G5", "e = 25"),
        ("G6", "free to twist"),
    ):
        expect(explore(f"#lab/{name}").locator("#record figure").first).to_contain_text(expected)


def test_the_package_gives_each_variable_its_type_and_unit(results, tmp_path):
    tables = {"specimens": results.specimens}
    write_data_package(tables, results.load_table("ingest/campaigns"), tmp_path, "1.0.0", tmp_path)
    assert frictionless.validate(str(tmp_path / "datapackage.json")).valid
    specimens, *_ = json.loads((tmp_path / "datapackage.json").read_bytes())["resources"]
    fields = {f["name"]: (f["type"], f.get("unit")) for f in specimens["schema"]["fields"]}
    assert (fields["w0"], fields["weld"]) == (("number", "mm"), ("string", None))
