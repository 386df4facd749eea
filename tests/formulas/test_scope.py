"""What each formula covers, the longitudinal stiffener of EN 1993-1-5, and own variables."""

import pickle

import numpy as np
import pandas as pd
import pytest

from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.evaluation import evaluate_formula, predict_specimens
from patchload.formulas.expressions.dimensions import compute_named_terms
from patchload.formulas.proposals import Proposal, build_proposal_formulas, parse_clause_formula
from patchload.formulas.registry import CandidateForm, get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.utils.errors import InputError
from support.specimens import make_girder, make_specimens

EUROCODE = get_catalogue()["en1993_1_5_2006"]
STIFFENER = {"b1": 80, "bst": 60, "tst": 6}
KINDS = {
    "ordinary": {"restraint": "held", "load_eccentricity_mm": 0},
    "stiffener": STIFFENER,
    "eccentricity": {"load_eccentricity_mm": 10},
    "stainless": {"material": "stainless"},
    "free_restraint": {"restraint": "free"},
}
MIXED = pd.concat([make_girder(**changes) for changes in KINDS.values()], ignore_index=True)


def get_covered_features(rule):
    return {
        kind for kind, x in zip(KINDS, rule.in_scope(Specimens.from_frame(MIXED)), strict=True) if x
    }


def test_a_specimen_out_of_scope_is_predicted_and_flagged():
    result = predict_specimens(MIXED, [get_catalogue()["aisc360_16_crippling"]])
    assert result.predicted_kn.nunique(dropna=False) == 1
    assert list(result.status) == ["ok"] + ["outside_range"] * 4
    assert result.reason[3] == "valid for carbon steel"
    assert list(Specimens.from_frame(MIXED).is_ordinary) == [True] + [False] * 4


def test_of_the_codes_only_the_eurocode_covers_a_stiffener():
    for name, code in get_design_codes().items():
        assert get_covered_features(code) - {"ordinary"} == (
            {"stiffener"} if name == "en1993_1_5" else set()
        )
    form = CandidateForm("en1993_1_5_2006", "plastic", "factor").get_formula({"factor": 1.2})
    assert get_covered_features(pickle.loads(pickle.dumps(form))) == {"ordinary", "stiffener"}


@pytest.mark.parametrize(
    ("clause", "kinds"),
    [
        ("tw^2*fyw", set()),
        ("2*en1993_1_5_2006; bending: plastic", {"stiffener"}),
        ("min(en1993_1_5_2006, csa_s16_crippling)", set()),
        ("en1993_1_5_2006*(1 - ecc/bf)", {"stiffener", "eccentricity"}),
        ("tw^2*fyw*(1 + b_1/hw)", {"stiffener"}),
        ("en1993_1_5_2006; covers: stainless, free_restraint", {"stainless", "free_restraint"}),
    ],
)
def test_a_clause_inherits_its_scope_or_declares_it(clause, kinds):
    assert get_covered_features(parse_clause_formula(clause, get_catalogue())) == {
        "ordinary",
        *kinds,
    }


@pytest.mark.parametrize(
    ("stiffener", "inertia", "stiffness", "coefficient", "kn"),
    [((60, 5), 303_177, 37.77, 9.868, 303.1), ((80, 10), 1_064_985, 74.65, 11.041, 320.7)],
)
def test_clause_6_4_2_on_two_of_les_girders(stiffener, inertia, stiffness, coefficient, kn):
    """S2, and S3 at the cap of γs, as they were worked out apart from this code."""
    plates = {"tw": 5, "a": 1000, "hw": 700, "fyw": 392, "tf": 20, "bf": 225, "fyf": 355, "lb": 200}
    s = Specimens.from_frame(
        make_specimens(**plates, load_case="interior", b1=125, bst=stiffener[0], tst=stiffener[1])
    )
    terms = {term.symbol: term.values[0] for term in EUROCODE.record_working(s)}
    result = terms["Isl"], terms["gamma_s"], terms["kF"], evaluate_formula(EUROCODE, s).kn[0]
    assert result == pytest.approx((inertia, stiffness, coefficient, kn), rel=2e-4)


@pytest.mark.parametrize(
    ("name", "mean", "cov"), [("en1993_1_5_2006", 1.49, 0.22), ("aisc360_16_crippling", 1.12, 0.17)]
)
def test_all_170_stiffened_girders(archive, name, mean, cov):
    """By a separate calculation. The cap of γs is negative for S42 to S44, and is taken as zero."""
    tests = archive.specimens.query("campaign == 'le-2023-stiffened'")
    ratios = 1 / predict_specimens(tests, [get_catalogue()[name]]).predicted_over_test
    assert ratios.count() == 170
    assert (ratios.mean(), ratios.std() / ratios.mean()) == pytest.approx((mean, cov), abs=0.005)


@pytest.mark.parametrize(
    ("changes", "reason", "gains"),
    [
        ({"b1": 130}, "b1/hw ≤ 0.3", True),
        ({"b1": 35}, "0.05 ≤ b1/a ≤ 0.3", True),
        ({"a": None}, "0.05 ≤ b1/a ≤ 0.3", False),
        ({"load_case": "end"}, "under an interior load", False),
        ({"tst": None}, "position and size known", False),
    ],
)
def test_a_stiffener_beyond_the_clause_is_out_of_scope(changes, reason, gains):
    stiffened = make_girder(**STIFFENER | changes)
    plain = make_girder(**changes | dict.fromkeys(STIFFENER))
    for formula in (
        EUROCODE,
        parse_clause_formula("1*en1993_1_5_2006", get_catalogue(), ["interior", "end"]),
    ):
        result = predict_specimens(pd.concat([stiffened, plain]), [formula])
        assert reason in result.reason[0] and not formula.in_scope(Specimens.from_frame(stiffened))
        assert np.sign(result.predicted_kn[0] - result.predicted_kn[1]) == gains


UNITS = {"w0": "mm", "n": "", "Q": "kN", "Ist": "mm**4", "T": "°C", "grade": "text"}


def make_girders_with_variables(units=UNITS):
    listed = ";".join(f"{name}:{unit}" for name, unit in units.items())
    values = {"w0": [4, np.nan], "n": 2, "Q": 3, "Ist": 256, "T": 20, "grade": "S355"}
    return make_girder(tw=[4, 4]).assign(variables=listed, **values)


def test_clause_uses_user_variables_with_dimensions():
    clause = "en1993_1_5_2006*(1 - c*w_0/hw) + n*Q*Ist/tw^4*T/20; limit: n <= 1"
    formula = parse_clause_formula(clause, get_catalogue(), constants={"c": 10}, variables=UNITS)
    result = predict_specimens(
        make_girders_with_variables(), [pickle.loads(pickle.dumps(formula)), EUROCODE]
    )
    assert result.predicted_kn[0] == pytest.approx(0.9 * result.predicted_kn[2] + 6)
    assert list(result.reason[:2]) == ["valid for n ≤ 1", "needs w0 [mm]"]
    for other in (make_girder(), make_girders_with_variables(UNITS | {"w0": "kN"})):
        assert predict_specimens(other, [formula]).status[0] == "missing_input"


@pytest.mark.parametrize(
    ("clause", "message"),
    [("(1 - w0)*tw^2*fyw", "mixes the dimensions 1 and mm"), ("grade*tw^2*fyw", "holds text")],
)
def test_invalid_variable_use_is_reported(clause, message):
    with pytest.raises(InputError, match=message):
        parse_clause_formula(clause, get_catalogue(), variables=UNITS)


def test_a_stored_constant_or_term_keeps_its_meaning_and_needs_no_archive():
    keys = {"constants": {"n": 5}, "terms": {"w0": "2"}, "load_cases": ["interior"]}
    entries = {"mine": Proposal(expression="n*w0*tw^2*fyw", **keys)}
    for variables in (UNITS, lambda: pytest.fail("The study's variables were looked up.")):
        formulas = build_proposal_formulas(entries, get_catalogue(), variables).values()
        assert list(
            predict_specimens(make_girders_with_variables(), formulas).predicted_kn
        ) == pytest.approx([51.2] * 2)


@pytest.mark.parametrize("name", ["en1993_1_5_2006", "en1993_1_5_2006_bending"])
@pytest.mark.parametrize("load_case", ["opposite", "interior", "end"])
def test_eurocode_flags_load_near_member_end(name, load_case):
    """m1 is 100, so the load spreads 16 × 11 = 176 mm beyond the bearing, which is 80 mm long."""
    beams = make_girder(load_case=load_case, x=[40, 215, 217, np.nan], hw=300, z=100)
    flagged = predict_specimens(beams, [get_catalogue()[name]]).status == "outside_range"
    assert list(flagged) == [load_case != "end"] * 2 + [False] * 2


HAS_END_RULE = ("aisc360_16_", "csa_s16", "as4100", "bs449", "bs_draft", "bs5950", "en1993_1_8")


@pytest.mark.parametrize("load_case", ["interior", "opposite"])
def test_every_formula_reduces_or_flags_load_flush_with_end(load_case):
    girders = make_girder(load_case=load_case, tw=8, lb=300, a=[800, 800], x=[150, np.nan], z=100)
    for formula in get_catalogue().values():
        prediction = predict_specimens(girders, [formula])
        if prediction.predicted_kn.isna().all():
            continue
        in_scope = list(formula.in_scope(Specimens.from_frame(girders)))
        if formula.id.startswith(HAS_END_RULE) and formula.id != "aisc360_16_column":
            assert prediction.predicted_kn[0] < prediction.predicted_kn[1], formula.id
        else:
            assert prediction.status[0] == "outside_range" and in_scope == [False, True], formula.id


def test_stiffener_at_member_end_keeps_load_in_scope():
    girders = make_girder(a=[300, np.nan], x=150)
    assert list(Specimens.from_frame(girders).is_ordinary) == [True, False]


@pytest.mark.parametrize(
    ("formula_id", "inside", "outside"),
    [
        ("aisc360_16_crippling", {"fyw": 690}, {"fyw": 960}),
        ("aisc360_16_yielding", {"load_case": "end", "lb": 20}, {"load_case": "end", "lb": 19}),
        ("herzog_1974_crippling", {"fyw": 355}, {"fyw": 460}),
        ("winter_pian_crippling", {"tf": 4}, {"tf": 8}),
        ("germanou_1979", {"tw": 8}, {"tw": 8, "fabrication": "welded"}),
        ("witte_elastic_buckling", {"tw": 8}, {"tw": 4}),
    ],
)
def test_formula_flags_specimen_outside_its_range(formula_id, inside, outside):
    formula = get_catalogue()[formula_id]
    base = {"load_case": formula.load_cases[0], "lb": 300}
    girders = pd.concat([make_girder(**base | inside), make_girder(**base | outside)])
    assert list(predict_specimens(girders, [formula]).status) == ["ok", "outside_range"]
    assert formula.in_scope(Specimens.from_frame(girders)).all()


def test_excluded_row_is_predicted_with_its_reason():
    girders = make_girder(Pu=100, exclusion_reason=["", "did not fail"])
    table = predict_specimens(girders, [get_catalogue()["csa_s16_crippling"]])
    assert table.predicted_kn.nunique(dropna=False) == 1
    assert list(table.reason) == ["", "excluded: did not fail"]


def test_named_terms_have_values_and_dimensions():
    clause = parse_clause_formula(
        "ly = lb + c*tf; ly*tw*fyw; bending: plastic", get_catalogue(), constants={"c": 5}
    )
    inputs = Specimens.from_frame(make_girder())
    terms = compute_named_terms(EUROCODE, inputs) | compute_named_terms(clause, inputs)
    assert (terms["c"][0][0], terms["m1"][0][0]) == (5, 100)
    assert terms["ly"][0][0] == 160
    assert [str(terms[name][1]) for name in ("ly", "Fcr", "m1")] == ["mm", "N", "1"]
