"""The first page answers the committee's question, and every display quotes the same figures."""

import json
import re
import runpy
from urllib.parse import unquote

import pandas as pd
import pytest
from playwright.sync_api import expect

from patchload.report.blocks import Finding, read_findings, write_findings
from patchload.report.calibration_text import describe_recommendation, format_probability
from support.ids import find_ids
from support.imports import ROOT
from support.pages import read_link_targets, read_published_table, read_visible_text
from support.terminal import collapse_whitespace, run_on_terminal

UNDECIDED = {"verdict": "undecided", "probability_below_target": 0.8, "source": "model"}
UNDECIDED |= {"code": "aisc360", "load_case": "end", "tests_disagree": False}
NEW_FACTOR = {"option": "new_factor", "description": "φ = 0.68 for crippling"}
NEW_FACTOR |= {"median_strength_change": -0.093, "strength_change_low": -0.093}
NEW_FACTOR |= {"strength_change_high": 0.0, "recommended": False}
NEW_FACTOR |= {"code": "aisc360", "load_case": "end"}


def open_first_page(page, built, width=1280):
    page.set_viewport_size({"width": width, "height": 844})
    page.goto((built / "reports/index.html").as_uri())


def test_it_has_at_most_800_words_and_no_id(built):
    text = read_visible_text(built / "reports/index.html")
    assert len(text.split()) <= 800
    assert find_ids(text) == set()


def test_the_picture_comes_first_then_each_recommendation_then_the_accuracy(built):
    text = read_visible_text(built / "reports/index.html")
    *recommendations, accuracy = read_findings(built / "reports")
    assert len(recommendations) == read_published_table(built, "recommendations").recommended.sum()
    parts = ["Reliability index β", *(f"{f.topic}. {f.sentence}" for f in recommendations)]
    offsets = [text.index(part) for part in [*parts, accuracy.sentence]]
    assert offsets == sorted(offsets)
    links = read_link_targets(built / "reports/index.html")
    assert {finding.link for finding in [*recommendations, accuracy]} <= set(links)


def test_the_first_page_the_brief_and_the_terminal_quote_the_stored_figures(built, monkeypatch):
    monkeypatch.chdir(built)
    texts = [read_visible_text(built / f"reports/{name}.html") for name in ("index", "brief")]
    texts.append(collapse_whitespace(run_on_terminal("reliability").out))
    *recommendations, _ = read_findings(built / "reports")
    figures = [f"{finding.topic}. {finding.sentence}" for finding in recommendations]
    for row in read_published_table(built, "factors").dropna(subset="factor_low").itertuples():
        from_tests = f"{row.factor_from_tests:.2f}".replace("nan", "–")
        interval = f"({row.factor_low:.2f} to {row.factor_high:.2f})"
        figures.append(f"{row.factor_needed:.2f} {interval} {from_tests} {row.n}")
    for text in texts:
        assert [figure for figure in figures if figure not in text] == []


def test_the_metrics_hold_the_documented_keys(built):
    metrics = json.loads((built / "reports/metrics.json").read_bytes())
    assert set(metrics) == {"reliability", "model", "southwell"}
    for row in read_published_table(built, "verdicts").dropna(subset="beta").itertuples():
        quoted = metrics["reliability"]["verdicts"][row.code][row.load_case][row.scope]
        assert (quoted["verdict"], quoted["beta"]) == (row.verdict, pytest.approx(row.beta, 1e-4))
    for row in read_published_table(built, "recommendations").query("recommended").itertuples():
        quoted = metrics["reliability"]["recommendations"][row.code][row.load_case]
        assert quoted["option"] == row.option


def test_every_dot_of_the_model_names_its_specimen_and_opens_it(page, built):
    tests = read_published_table(built, "model-validation").query("role == 'fit'")
    tests = tests.dropna(subset="median_kn")
    open_first_page(page, built)
    dots = page.locator("svg a[href*='explorer.html#']")
    pairs = dots.evaluate_all("all => all.map(a => [a.getAttribute('href'), a.textContent])")
    titles = {unquote(address.partition("#")[2]): title for address, title in pairs}
    assert set(titles) == set(tests.campaign + "/" + tests.specimen_id)
    assert all(key.partition("/")[2] in title for key, title in titles.items())
    dots.last.locator("path, use").click()
    expect(page).to_have_url(re.compile(re.escape(pairs[-1][0])))


def test_the_factor_table_shows_names_and_factors_together_on_a_phone(page, built):
    open_first_page(page, built, width=390)
    table = page.locator("table", has_text="Factor needed").bounding_box()
    assert table["x"] >= 0 and table["x"] + table["width"] <= 390


@pytest.mark.parametrize(
    ("verdict", "option", "expected"),
    [
        ({"verdict": "misses"}, {}, ["φ = 0.68", "−9%"]),
        ({"verdict": "misses"}, {"median_strength_change": 0.0}, ["−9% to 0%"]),
        ({"tests_disagree": True}, {}, ["Tests alone disagree"]),
        ({"source": "simulation"}, {}, ["Simulation only"]),
        ({}, {"option": "no_change"}, ["No change", "80%", "cost 9%"]),
        ({"verdict": "meets"}, {"option": "no_change"}, ["No change", "meets"]),
        ({"verdict": "misses"}, {"option": "no_change"}, ["misses", "no option"]),
    ],
)
def test_a_recommendation_states_its_cost_and_its_caveat(verdict, option, expected):
    options = pd.DataFrame([NEW_FACTOR | option | {"recommended": True}, NEW_FACTOR])
    line = describe_recommendation(UNDECIDED | verdict, options)
    assert [phrase for phrase in expected if phrase not in line] == []


def test_a_probability_is_never_rounded_to_certainty():
    assert list(map(format_probability, [0.001, 0.5, 0.996])) == ["<1%", "50%", ">99%"]


def test_the_stored_findings_are_read_back(tmp_path):
    findings = [Finding("Codes", "β is 0.7.", "verdicts.html")]
    write_findings(findings, tmp_path)
    assert read_findings(tmp_path) == findings


@pytest.mark.parametrize("content", [None, "", "{", '[{"topic": 1}]', "[1]", "null"])
def test_a_missing_or_damaged_file_holds_no_findings(tmp_path, content):
    if content is not None:
        (tmp_path / "findings.json").write_text(content)
    assert read_findings(tmp_path) == []


def test_the_readmes_findings_are_those_of_the_first_page(built):
    block = runpy.run_path(str(ROOT / "docs/generate.py"))["format_findings"](built / "reports")
    assert all(finding.sentence in block for finding in read_findings(built / "reports"))
