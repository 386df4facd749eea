"""US units, in each command that shows a load or a length."""

import html
import re

import pytest

from support.imports import ROOT
from support.terminal import collapse_whitespace, run_on_terminal


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        # 1000 mm is 39.37 in, 731 kN is 164.3 kips, and 800 kN is 179.8 kips.
        (["check", ROOT / "examples/tests.csv"], "A1 test interior welded 40.94 39.37"),
        (["predict", ROOT / "examples/tests.csv"], "failed at 164.3 kips"),
        (["southwell", ROOT / "examples/readings.csv"], "asymptote 179.8 kips"),
    ],
    ids=["check", "predict", "southwell"],
)
def test_a_file_is_shown_in_us_units(arguments, shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = collapse_whitespace(run_on_terminal(*arguments, "--display-units", "us").out)
    assert shown in text and not re.search(r"\b(kN|mm|MPa)\b", text)


@pytest.mark.slow
def test_a_brief_in_us_units_says_how_to_make_it_again(study):
    options = "--load-case", "end", "--display-units", "us", "--brief", "b.html"
    text = run_on_terminal("assess", "csa_s16_crippling", *options).out
    assert "Test (kips)" in text and not re.search(r"\b(kN|mm|MPa)\b", text)
    page = html.unescape(re.sub("<[^>]+>", " ", (study / "b.html").read_text(encoding="utf-8")))
    assert "--display-units us" in collapse_whitespace(page)
