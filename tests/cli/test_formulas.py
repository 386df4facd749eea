import pytest

from patchload.formulas.registry import get_catalogue
from support.commands import run_command
from support.terminal import collapse_whitespace, get_max_line_width, run_on_terminal


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["aisc", "360", "crippling"], ["aisc360_16_crippling"]),
        (["EN1993-1-5"], ["en1993_1_5_2006", "en1993_1_5_2006_bending"]),
        (["eurocode", "column"], ["en1993_1_8_2005_column_web"]),
        (["CHACÓN", "yield"], ["chacon_narrow_panel_yielding"]),
        (["J10-8"], ["aisc360_16_compression_buckling"]),
        (["elgaaly_1983"], ["elgaaly_1983"]),
    ],
)
def test_search_matches_common_spellings(words, expected):
    assert list(run_command("formulas", *words).table.formula) == expected


def test_end_does_not_find_bending():
    result = run_command("formulas", "end").table
    assert len(result) and result.load_cases.str.contains("end").all()


@pytest.mark.parametrize(
    ("words", "hint"), [(["elgaly"], "Did you mean elgaaly?"), (["witte", "shedd"], "fewer words")]
)
def test_empty_search_gives_hint(words, hint):
    outcome = run_command("formulas", *words)
    assert (outcome.code, outcome.out) == (1, "") and hint in outcome.err


def test_the_list_has_names_and_whole_ids():
    output = run_on_terminal("formulas").out
    assert get_max_line_width(output) <= 100 and set(get_catalogue()) <= set(output.split())
    assert output.index("AISC 360 crippling") < output.index("BS 449") < output.index("Bergfelt")


def test_one_formula_is_shown_in_full():
    output = collapse_whitespace(run_on_terminal("formulas", "aisc360_16_crippling").out)
    assert "J10-4" in output and "k_interior=0.8" in output and "φ = 0.75 (end)" in output
