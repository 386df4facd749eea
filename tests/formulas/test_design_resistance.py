"""The least of each code's factored checks, against hand calculations on the round girder."""

import numpy as np
import pytest

from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from support.specimens import make_girder

PLASTIC_MOMENT_KNMM = 0.320 * (400 * 16 * 416 + 4 * 400**2 / 4)
AISC_CRIPPLING_KN = 0.8 * 16 * (1 + 3 * 80 / 432 / 8) * 16


def compute_design(code, **changes):
    return get_design_codes()[code].compute_design_resistance(
        Specimens.from_frame(make_girder(**changes))
    )


def test_minimum_factored_limit_state_governs():
    # With lb = 60, yielding is 204.8 kN and crippling 215.5 kN, but its φ is 0.75.
    result = compute_design("aisc360", lb=60)
    assert result.factored_kn["yielding"] == pytest.approx([204.8])
    assert result.nominal_kn == pytest.approx([215.47], abs=0.01)
    assert (result.kn[0], result.limit_state[0]) == (pytest.approx(161.6), "crippling")


@pytest.mark.parametrize(
    ("code", "factor"), [("aisc360", 0.9), ("csa_s16", 0.9), ("as4100", 0.9), ("en1993_1_5", 1.0)]
)
def test_flexure_governs_a_long_span(code, factor):
    result = compute_design(code, z=100_000)
    assert result.kn == pytest.approx([factor * PLASTIC_MOMENT_KNMM / 100_000])
    assert result.limit_state[0] == "flexure"


def test_the_eurocode_passes_from_the_web_to_its_interaction():
    result = compute_design("en1993_1_5", z=[0, 100, 3000])
    assert list(result.limit_state) == ["transverse", "transverse", "interaction"]
    assert result.kn[0] == result.kn[1] > result.kn[2]


def test_limit_states_and_factors_depend_on_load_case():
    result = compute_design("csa_s16", load_case=["interior", "end"])
    assert result.kn == pytest.approx([0.80 * 1.45 * 128, 0.75 * 0.60 * 128])
    opposite = compute_design("aisc360", load_case="opposite")
    assert opposite.kn == pytest.approx([0.9 * 24 * 64 * 8 / 392])
    assert "buckling" not in [
        c.limit_state for c in get_design_codes()["aisc360"].get_checks("interior")
    ]


@pytest.mark.parametrize("unknown", [{"z": None, "L": None}, {"z": 500, "bf": None}])
def test_without_the_moment_the_web_is_checked_alone_and_flagged(unknown):
    result = compute_design("aisc360", **unknown)
    assert result.kn == pytest.approx([0.75 * AISC_CRIPPLING_KN])
    assert result.bending_unchecked[0] and not compute_design("aisc360").bending_unchecked[0]


def test_missing_web_input_gives_no_resistance():
    result = compute_design("aisc360", k=None, z=500)
    assert np.isnan(result.kn[0]) and result.limit_state[0] == ""


def test_every_code_takes_an_empty_table():
    empty_inputs = Specimens.from_frame(make_girder().head(0))
    assert [
        len(code.compute_design_resistance(empty_inputs).kn) for code in get_design_codes().values()
    ] == [0] * 4
    assert list(get_design_codes()) == ["aisc360", "csa_s16", "en1993_1_5", "as4100"]


def test_csa_end_equation_uses_end_factor():
    result = compute_design(
        "csa_s16", load_case=["opposite", "interior", "opposite"], x=[40, 432, 433]
    )
    assert result.kn[:2] == pytest.approx([0.75 * 0.60 * 128] * 2)
    assert result.kn[2] == pytest.approx(0.80 * 1.45 * 128)
    near = Specimens.from_frame(make_girder(load_case="opposite", x=[40, 433]))
    assert list(get_catalogue()["csa_s16_governing"].get_factor(near)) == [0.75, 0.80]
