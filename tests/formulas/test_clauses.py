"""Terms, limits, catalogue formulas and bending in a proposal."""

import pickle
import re

import numpy as np
import pytest
from latex2mathml.converter import convert
from ruamel.yaml import YAML

from patchload.analysis.predictions import PROPERTIES, compute_elasticities
from patchload.formulas.evaluation import evaluate_formula, predict_specimens
from patchload.formulas.expressions.statements import parse_proposal_keys
from patchload.formulas.proposals import Proposals, build_proposal_formulas
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.utils.config import validate_model
from patchload.utils.errors import InputError
from support.imports import ROOT
from support.specimens import make_girder


def build_clause(expression, **keys):
    entry = {"expression": expression, "load_cases": ["interior"], **keys}
    return build_proposal_formulas(
        validate_model(Proposals, {"mine": entry}, "params.yaml"), get_catalogue()
    )["mine"]


def predict_kn(formula, **changes):
    return list(predict_specimens(make_girder(**changes), [formula]).predicted_kn)


def manual_formulas():
    manual, entries = (ROOT / "docs/clauses.md").read_text(encoding="utf-8"), {}
    for block in re.findall(r"```yaml\n(.*?)```", manual, re.S):
        entries |= YAML(typ="safe").load(block)["proposals"]
    return build_proposal_formulas(validate_model(Proposals, entries, "manual"), get_catalogue())


def test_the_manuals_eurocode_clause_equals_the_catalogues(archive):
    written, built_in = manual_formulas()["eurocode_section_6"], get_catalogue()["en1993_1_5_2006"]
    rng, count = np.random.default_rng(1), 600
    synthetic = make_girder(
        load_case=["interior", "end", "opposite"],
        tw=rng.uniform(2, 30, count),
        lb=rng.uniform(0, 600, count),
        x=np.where(rng.random(count) < 0.5, np.nan, rng.uniform(300, 500, count)),
        a=np.where(rng.random(count) < 0.5, np.nan, rng.uniform(100, 2000, count)),
        E=None,
    )
    unstiffened = archive.specimens.stiffener_position_mm.isna()
    for table in (archive.specimens[unstiffened], synthetic):
        actual, expected = (
            evaluate_formula(f, Specimens.from_frame(table)) for f in (written, built_in)
        )
        assert np.isfinite(expected.kn).sum() > 300
        np.testing.assert_allclose(actual.kn, expected.kn, rtol=1e-12)
        assert list(actual.status) == list(expected.status)


def test_every_term_of_the_manual_is_typeset():
    formulas = manual_formulas()
    lines = formulas["eurocode_section_6"].equations
    assert len(lines) == 13
    assert lines[0] == r"P = \chi \, l_{y} \, t_{w} \, f_{yw}"
    assert lines[2] == r"\lambda = \sqrt{\frac{l_{y} \, t_{w} \, f_{yw}}{F_{cr}}}"
    every = [line for formula in formulas.values() for line in formula.equations]
    assert [line for line in every if "\\" in convert(line)] == []


@pytest.mark.parametrize(
    ("ratio", "typeset"),
    [
        ("2 * (1 / 3)", r"2 \cdot \frac{1}{3}"),
        ("2 * 3^2", r"2 \cdot {3}^{2}"),
        ("1 - (2 - 3)", r"1 - \left(2 - 3\right)"),
        ("(-2)^2", r"{\left(-2\right)}^{2}"),
        ("0.123456789 + 1e-7", r"0.123456789 + 1 \times 10^{-7}"),
        ("235 MPa / fy", r"\frac{235 \, \text{MPa}}{f_{y}}"),
    ],
)
def test_typesetting_keeps_the_meaning(ratio, typeset):
    assert build_clause("n * tw^2 * fyw", terms={"n": ratio}).equations[1] == f"n = {typeset}"


def test_terms_may_be_unordered_and_greek():
    terms = {"χ": "1 / λ²", "λ": "sqrt(lambda)", "lambda": "tf / tw", "n": 2}
    assert predict_kn(build_clause("n × χ * tw^2 * fyw", terms=terms)) == pytest.approx(
        [2 / 4 * 16 * 0.32]
    )


def test_a_number_can_have_a_unit():
    assert predict_kn(build_clause("(2 in + 0.2 mm) * tw * 250 MPa + 3 mm^2 * fyw + 1 kN")) == [
        pytest.approx(51 + 0.96 + 1)
    ]
    assert predict_kn(build_clause("1 in^2 * 50 ksi - 49 kip")) == pytest.approx([4.4482216])


def test_constant_shadows_built_in_name():
    constants = {"Mp": 2, "mm": 3, "exp": 5, "overhang": 7, "elgaaly_1983": 0.5}
    formula = build_clause(" * ".join([*constants, "tw^2 * fyw"]), constants=constants)
    assert predict_kn(formula, hw=None, bf=None) == pytest.approx([105 * 16 * 0.32])


def test_the_plastic_moment_is_a_term():
    flanges, web = 400 * 16 * 416 * 320, 4 * 400**2 / 4 * 320
    assert predict_kn(build_clause("4 * Mp / L")) == pytest.approx(
        [4 * (flanges + web) / 800 / 1e3]
    )
    assert (
        predict_specimens(make_girder(bf=None), [build_clause("Mp / L")]).status[0]
        == "missing_input"
    )


def test_a_limit_flags_and_never_clamps_or_drops():
    formula = build_clause(
        "tw^2 * fyw", limits=["50 <= hw/tw <= 100", "a/hw > 1", "fyw <= 460 MPa"]
    )
    result = predict_specimens(
        make_girder(tw=[4, 2, 10, 4, 4], a=[800, 800, 800, 400, np.nan]), [formula]
    )
    assert list(result.predicted_kn) == pytest.approx([5.12, 1.28, 32, 5.12, 5.12])
    assert list(result.status == "outside_range") == [False, True, True, True, False]
    assert result.reason[1] == "valid for 50 ≤ hw/tw ≤ 100"


@pytest.mark.parametrize("bending", [None, "plastic"])
def test_a_limit_follows_the_refitted_constants(bending):
    keys = {"terms": {"n": "s * tf/tw"}, "limits": ["n <= 5"], "bending": bending}
    formula = build_clause("n*tw^2*fyw", constants={"s": 1}, **keys)
    refit = pickle.loads(pickle.dumps(formula.create_refit("refit", {"s": 2}, ["interior"])))
    assert list(predict_specimens(make_girder(), [formula, refit]).status) == [
        "ok",
        "outside_range",
    ]


@pytest.mark.parametrize("name", list(get_catalogue()))
def test_a_catalogue_formula_as_a_term_is_that_formula(archive, name):
    formula, s = get_catalogue()[name], Specimens.from_frame(archive.specimens)
    doubled = pickle.loads(
        pickle.dumps(build_clause(f"2 * {name}", load_cases=list(formula.load_cases)))
    )
    actual, expected = evaluate_formula(doubled, s), evaluate_formula(formula, s)
    np.testing.assert_allclose(actual.kn, 2 * expected.kn, rtol=1e-12)
    assert list(actual.status) == list(expected.status)


def test_each_catalogue_term_takes_its_own_codes_modulus():
    names, specimens = ["en1993_1_5_2006", "aisc360_16_crippling"], make_girder(E=None)
    separate_result = predict_specimens(
        specimens, [get_catalogue()[name] for name in names]
    ).predicted_kn
    assert predict_kn(build_clause(" + ".join(names)), E=None) == pytest.approx(
        [separate_result.sum()], rel=1e-12
    )
    slopes = compute_elasticities(build_clause(names[1]), Specimens.from_frame(specimens))
    assert slopes[:, list(PROPERTIES).index("modulus")] == pytest.approx([0.5])


def test_a_catalogue_term_can_be_chosen_by_load_case():
    both = {"load_cases": ["interior", "end"]}
    formula = build_clause("where(end, tw^2 * fyw, roberts_1981_crippling)", **both)
    separate_result = predict_kn(get_catalogue()["roberts_1981_crippling"])
    assert predict_kn(formula, load_case=["interior", "end"]) == pytest.approx(
        [*separate_result, 5.12]
    )
    with pytest.raises(InputError, match=r"load_cases: roberts_1981_crippling is for interior"):
        build_clause("roberts_1981_crippling", **both)


def test_bending_is_solved_for_the_load():
    formula = build_clause("c * tw^2 * fyw", constants={"c": 100}, bending="plastic")
    (load,) = predict_kn(formula, z=2000)
    plastic_knm = (400 * 16 * 416 + 4 * 400**2 / 4) * 320 / 1e6
    assert (load / 512) ** 2 + (load * 2 / plastic_knm) ** 2 == pytest.approx(1)
    assert formula.equations[0].startswith("P_0 = ")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"terms": {"n": "lb + fyw"}}, r"terms\.n: 'lb \+ fyw' mixes the dimensions mm and MPa"),
        ({"terms": {"n": "lb"}}, r"expression: has the dimension N·mm.* terms are n \[mm\]"),
        ({"terms": {"n": "m", "m": "n"}}, r"terms\.n: depends on itself \(n needs m needs n\)"),
        ({"terms": {"n": "1 # web\n + lb / hw"}}, r"terms\.n: has 'web \+ lb / hw' after a #"),
        ({"terms": {"n": "2 tw"}}, r"terms\.n: cannot be read"),
        ({"terms": {"n": "__import__('os')"}}, r"terms\.n: .* is not allowed"),
        ({"terms": {"n": "M / Mp"}}, r"terms\.n: M is a result of the test"),
        ({"terms": {"n": "exp(lb)"}}, r"terms\.n: 'exp\(lb\)' needs a ratio"),
        ({"terms": {"n": "1", "m": "2"}}, r"terms\.m: is not used"),
        ({"terms": {"n": "1", "m": "elgaaly_1983"}}, r"terms\.m: is not used"),
        ({"terms": {"n": "1", "k": "2"}}, "terms: k is a symbol already"),
        ({"terms": {"n": "1"}, "constants": {"n": 1}}, "terms: n is a constant too"),
        ({"terms": {"n": "1"}, "limits": ["fyw < 460"]}, "limits: .* as in '460 MPa'"),
        ({"terms": {"n": "1"}, "limits": ["hw/tw"]}, "limits: 'hw/tw' is not a condition"),
        ({"terms": {"n": "1"}, "limits": ["Pu < 9 kN"]}, "limits: Pu is a result"),
        ({"terms": {"n": "1"}, "bending": "linear"}, "bending: .*'plastic'"),
    ],
)
def test_error_is_reported_once_with_location(keys, message):
    with pytest.raises(InputError, match=rf"mine\.{message}") as error:
        build_clause("n * tw^2 * fyw", **keys)
    assert len(error.value.problems) == 1


@pytest.mark.parametrize("resistance", ["ly*tw*fyw", "P = ly*tw*fyw", "Rn=ly*tw*fyw"])
def test_a_clause_fits_on_one_line(resistance):
    line = f"ly = lb + 5*k; {resistance}; limit: hw/tw <= 200; bending: plastic;"
    assert parse_proposal_keys(f"{line} Limit state: yielding") == {
        "expression": "ly*tw*fyw",
        "terms": {"ly": "lb + 5*k"},
        "limits": ["hw/tw <= 200"],
        "bending": "plastic",
        "limit_state": "yielding",
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("n = 1; n = 2; n", "twice"),
        ("tw; hw < lb", "limit: "),
        ("n = 1; m = 2", "P = "),
        ("", "P"),
        ("ly: lb; ly", "'ly:' is not one of"),
    ],
)
def test_ambiguous_line_is_rejected(line, message):
    with pytest.raises(InputError, match=message):
        parse_proposal_keys(line)
