"""People read names: no id shows outside a formula's own page and the downloads."""

import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest

from patchload.formulas.registry import get_catalogue
from patchload.workspace import names
from support.ids import find_ids

LABELS = {"title", "h1", "h2", "h3", "h4", "th", "td", "summary", "nav", "option", "label", "text"}


class LabelParser(HTMLParser):
    """The text of the headings, tables, menus and legends of a page or a figure."""

    def __init__(self, path):
        super().__init__()
        self.open, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        if tag in LABELS:
            self.open.append(tag)

    def handle_endtag(self, tag):
        if self.open and self.open[-1] == tag:
            self.open.pop()

    def handle_data(self, text):
        if self.open:
            self.texts.append(text)


def test_the_names_that_readers_know():
    study = names.Names(get_catalogue())
    assert study.get_formula_name("aisc360_16_crippling") == "AISC 360 crippling"
    assert (
        study.get_subset_name("test/interior/fabrication=rolled") == "Interior loads, rolled beams"
    )
    assert study.get_campaign_name("elgaaly-1983") == "Elgaaly (1983)"
    assert names.get_constant_symbol("alpha_base") == "α₀"
    assert names.replace_field_ids("needs panel_length_mm") == "needs panel length"
    assert names.get_column_heading("ci_low_kn") == "Interval from (kN)"


def test_every_formula_and_constant_of_the_catalogue_has_a_name_of_its_own():
    formulas, study = get_catalogue(), names.Names(get_catalogue())
    assert [
        name for name in map(study.get_formula_name, formulas) if find_ids(name) or "[" in name
    ] == []
    for formula in formulas.values():
        symbols = list(map(names.get_constant_symbol, formula.constants))
        assert len(set(symbols)) == len(symbols) and not find_ids(" ".join(symbols)), formula.id


@pytest.mark.parametrize(
    ("row", "name"),
    [
        ({"campaign": "lab-2026", "title": "lab-2026"}, "Lab (2026)"),
        ({"campaign": "my_tests", "title": "Stub girders"}, "Stub girders"),
        ({"campaign": "munoz-2024-b", "citation": "Muñoz, A. (2024)"}, "Muñoz (2024), b"),
    ],
)
def test_a_users_campaign_is_named(row, name):
    assert names.Names(campaigns=[row]).get_campaign_name(row["campaign"]) == name


def test_a_users_proposals_and_constants_are_named_and_never_alike():
    code = get_catalogue()["aisc360_16_crippling"]
    titles = {"my_rule": "my_rule", "first": "A rule", "second": "A rule"}
    study = names.Names(
        {i: replace(code, id=i, title=t, origin="proposal") for i, t in titles.items()}
    )
    assert list(map(study.get_formula_name, titles)) == ["My rule", "A rule", "A rule [2]"]
    assert list(study.group_by_family(titles)) == ["Proposals"]
    assert list(map(names.get_constant_symbol, ["c1", "gamma_web", "k_2"])) == [
        "c₁",
        "γ (web)",
        "k₂",
    ]


def test_the_terminal_can_have_names_without_the_drawing_libraries():
    code = "import sys, patchload.workspace.names;"
    code += "print({'matplotlib', 'jinja2'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_no_id_shows_in_a_heading_table_legend_or_menu(built):
    site, ids_by_page = built / "reports", {}
    sources = pd.read_parquet(built / "data/processed/ingest/rows.parquet")
    errata = pd.read_parquet(built / "data/processed/ingest/errata.parquet")
    # A source's own headings are quoted, so that a reader can find the cell.
    quoted = {*errata.column, *re.findall(r'\["([^"]*)",', " ".join(sources.cells))}
    for path in [*site.rglob("*.html"), *site.rglob("*.svg")]:
        allowed = {path.stem} if path.parent == site / "pages/formulas" else set()
        texts = [text for text in LabelParser(path).texts if text not in quoted]
        if ids := find_ids(" ".join(texts)) - allowed:
            ids_by_page[path.relative_to(site).as_posix()] = sorted(ids)[:5]
    assert ids_by_page == {}


def test_a_recommended_formula_is_not_mistaken_for_the_code_that_it_builds_on():
    code = get_catalogue()["aisc360_16_crippling"]
    form = replace(code, id="recommended-end", origin="form", base=code.id, load_cases=("end",))
    study = names.Names({code.id: code, form.id: form})
    assert study.get_formula_name(form.id) == "Recommended end formula"
    assert list(study.group_by_family([form.id, code.id])) == ["AISC 360", "Recommended"]
