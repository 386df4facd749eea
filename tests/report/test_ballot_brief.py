"""The ballot brief: self-contained, reproducible, and legible on paper."""

import base64
import html
import re
import shlex

import matplotlib as mpl
import pytest
from ruamel.yaml import YAML

import patchload as api
from support.commands import run_command
from support.imports import ROOT

pytestmark = pytest.mark.slow

_WIDE = " + ".join(f"{i / 100:g} * (lb / hw + {i}) * tw^2 * fyw" for i in range(1, 16))
_EVERY_CASE = "interior,end,opposite"
_POINTS = "all => all.map(each => 0.75 * parseFloat(getComputedStyle(each).fontSize))"


def write_brief(directory, *arguments):
    outcome = run_command("assess", "--brief", directory / "brief.html", *arguments)
    assert outcome.code == 0, outcome.err
    return (directory / "brief.html").read_text(encoding="utf-8")


def strip_tags(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup))


def read_manual_proposals():
    manual = (ROOT / "docs/clauses.md").read_text(encoding="utf-8")
    return YAML(typ="safe").load(re.search("```yaml\n(.*?)```", manual, re.S)[1])["proposals"]


def add_manual_proposals(study):
    yaml = YAML()
    parameters = yaml.load(study / "params.yaml")
    parameters["proposals"].update(read_manual_proposals())
    yaml.dump(parameters, study / "params.yaml")


def test_it_holds_everything_and_refers_to_nothing_outside(study):
    add_manual_proposals(study)
    page = write_brief(study, "eurocode_section_6", "--load-case", "end", "--phi", 0.9)
    assert page.count("<math") == 1 + len(read_manual_proposals()["eurocode_section_6"]["terms"])
    assert {"The clause", "Factor needed", "Effect on real beams", "Limits of the evidence"} <= set(
        re.findall("<h2>(.*?)</h2>", page)
    )
    assert len(re.findall(r"(?:data|parameters|code) <code>[0-9a-f]{16}</code>", page)) == 3
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(address.startswith("data:") for address in addresses)
    assert re.findall(r"https?:|url\(|@import|<script", page) == []
    images = [base64.b64decode(a.partition("base64,")[2]) for a in addresses if "base64," in a]
    assert len(images) == 2
    assert [image for image in images if re.search(rb'href="(?!#|data:)', image)] == []


def test_its_command_writes_the_same_bytes_again(tmp_path, monkeypatch):
    clause = '-n * tw^2 * fyw;\n n = -c * sqrt(E / fyw); title: <b>Bob\'s "$5" rule</b>'
    monkeypatch.chdir(tmp_path)
    (first := tmp_path / "first").mkdir()
    page = write_brief(
        first,
        "--constant",
        "c=1.2345678901",
        "--phi",
        0.8,
        "--against",
        "csa",
        "--scope",
        "rolled",
        "--",
        clause,
    )
    assert "<b>" not in page
    program, *arguments = shlex.split(strip_tags(re.search("<pre>(.*?)</pre>", page, re.S)[1]))
    assert (program, run_command(*arguments).code) == ("patchload", 0)
    assert (tmp_path / "brief.html").read_text(encoding="utf-8") == page


def test_an_amended_rule_is_typeset_as_amended_and_has_its_references(study):
    amendment = ["--load-case", "end", "--constant", "k_end=0.53", "--against", "csa_s16"]
    page = write_brief(study, "csa_s16_crippling", *amendment)
    assert "CSA S16 crippling, amended" in page and "= 0.53 in place of 0.6." in page
    numbers = set(map(float, re.findall("<mn>(.*?)</mn>", page)))
    assert 0.53 in numbers and 0.6 not in numbers
    references = strip_tags(page.partition("<h2>References")[2])
    for source in ("CSA S16", "Germanou", "Elgaaly", "Bartlett, Hong and Zhou (2003)"):
        assert source in references
    assert "Witte" not in references.replace("virtual-witte", "")


def test_a_notebook_keeps_its_matplotlib_settings(study):
    with mpl.rc_context({"font.size": 17, "text.parse_math": True}):
        before = dict(mpl.rcParams)
        api.assess("0.8*tw^2*sqrt(E*fyw*tf/tw)", brief="brief.html")
        assert dict(mpl.rcParams) == before


@pytest.mark.parametrize(
    ("arguments", "max_pages"),
    [
        (["0.8*tw^2*sqrt(E*fyw*tf/tw)"], 4),
        ([f"c * ({_WIDE}) + {_WIDE}", "--constant", "c=1"], 5),
        (["eurocode_section_6", "--phi", 0.9], 6),
        (["aisc360_16_crippling"], 6),
        (["(c - hw/tw) * tw^2 * fyw", "--constant", "c=55", "--load-case", _EVERY_CASE], 6),
    ],
    ids=["an equation", "a wide one", "a whole clause", "a code's rule", "warnings everywhere"],
)
def test_it_prints_legibly_and_nothing_is_cut_off(study, browser, arguments, max_pages):
    """An equation for one load case takes four pages. Longer briefs keep the font size."""
    add_manual_proposals(study)
    write_brief(study, *arguments)
    page = browser.new_page()
    page.set_viewport_size({"width": 680, "height": 900})  # A4 within its margins
    page.goto((study / "brief.html").as_uri())
    for paper in ("A4", "Letter"):
        assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= max_pages
    page.emulate_media(media="print")
    assert min(page.eval_on_selector_all("p, td, th, small, figcaption", _POINTS)) >= 7.9
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.close()
