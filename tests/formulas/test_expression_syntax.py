"""Expressions as engineers paste them, on a girder for which tw² √(E fyw) is 210.65 kN."""

import warnings
from math import sqrt

import pytest

import patchload
from patchload.formulas.evaluation import describe_suspected_typos, evaluate_formula
from patchload.formulas.proposals import Proposal, build_proposal_formulas
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.utils.errors import InputError
from support.specimens import make_specimens

GIRDER = make_specimens(
    load_case="interior", hw=600, tw=5, bf=200, tf=12, a=1200, lb=100, fyw=355, Pu=262
)
FOLD = 25 * sqrt(200_000 * 355) / 1e3
PLAIN = 0.8 * FOLD * sqrt(12 / 5)


def predict_clause(clause, specimens=GIRDER, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = patchload.predict(specimens, clause, **keys)
    return result.predicted_kn[0], " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("clause", "kn"),
    [
        ("=0.8*tw^2*SQRT(E*fyw*tf/tw)", PLAIN),
        ("=80%*POWER(tw;2)*Sqrt(E*fyw*tf/tw)*PI()/π", PLAIN),
        ("=IF(AND(hw/tw>100,OR(end,tf>tw)),0.8,9)*tw^2*SQRT(E*fyw*tf/tw)", PLAIN),
        ("0.8⋅t_w²⋅[1+3*(l_b/d)*(t_w/t_f)^1.5]⋅√(E⋅F_y⋅t_f/t_w)", PLAIN * 1.129308),
        ("0.8 × t_{w}² × {E ∙ f_yw ∙ t_f ÷ t_w}^½", PLAIN),
        ("0.8∗𝑡_𝑤¹·⁵∗√[E∗F_yw]∗√t_f", PLAIN),
        ("R_n = c_1·t_w³·t_w⁻¹·(E·f_y)¹⁄²; c₁ = 2 – ∛1", FOLD),
        ("P = λ²*tw^2*sqrt(E*fyw); λ = -(-1)^2 + 2^2^0 + 2^-1 - 0.5", FOLD),
        ("tw^2*sqrt(210 GPa*fyw)", FOLD * sqrt(1.05)),
        ("tw^2*sqrt(2.1×10⁵ N/mm²*fyw)", FOLD * sqrt(1.05)),
        ("tw^2*sqrt(E*fyw) * fyw/355 N/mm2", FOLD),
        ("0.5 kN·m/1 cm + 2 kNm/0.1 m + 9000 N + 1 MN/8 + 1 cm2*10 MPa", 205),
        ("1 ft*1 in*4000 psi + 2 kips", 50 * 4.4482216),
        ("tw^2*sqrt(E*fyw) * max(1,2*lb/hw) * where(end,2,1)", FOLD),
        ("tw^2*sqrt(E*fyw) * max(1, 25*lb/hw, 1) * tw^2/3/tw/tw", FOLD * 25 / 18),
        ("tw^2*sqrt(E*fyw) * LOG10(10) * min(1,0.5*tf/tw,2)", FOLD),
    ],
)
def test_pasted_expression_parses_without_warning(clause, kn):
    assert predict_clause(clause) == (pytest.approx(kn, rel=1e-5), "")


@pytest.mark.parametrize(
    ("clause", "message"),
    [
        ("tw^2*sqrt(E*fyw)*max(1,25*lb/hw,1)", "'1,25' is read as two numbers.* write 1.25;"),
        ("n = MIN(lb/hw;0,2); n*tw^2*sqrt(E*fyw)", "The term n: '0,2' is read as two"),
        ("0,8*tw^2*sqrt(E*fyw)", "character 2.*Write 0.8"),
        ("tw^2*sqrt(29,000 ksi*fyw)", "write 29.000 or 29000"),
        ("tw^2*(E*fyw)^1/2", r"write \^\(1/2\)"),
        ("0.8 tw^2*fyw", "'tw' follows '0.8' with no sign"),
        ("3(lb/d)*tw^2*fyw", r"'\(' follows '3'"),
        ("$B$2*tw^2*fyw", r"character 1.*'\$' is not allowed \(dollar sign\)"),
        ("tw^2*[fyw)", r"'\)' does not match the bracket '\['"),
        ("tw^2*sqrt(E*fyw", r"'\(' is never closed"),
        ("tw^2*fyw)", "closes no bracket"),
        ("tw^2* *fyw", r"character 7.*'\*' stands where"),
        ("tw^2*fyw*", r"nothing follows the last '\*'"),
        ("LOG(hw/tw)*tw^2*fyw", "'LOG' is not allowed.*ln, log10"),
        ("sqrt(E, fyw)*tw^2", r"written sqrt\(x\)"),
        ("(hw > tw)*tw^2*fyw", "is a condition"),
        ("L_b*tw*fyw", "L_b is neither.*Did you mean lb"),
        ("+".join(["tw"] * 400), "nested too deeply"),
    ],
)
def test_error_names_character_or_typo(clause, message):
    with pytest.raises(InputError, match=message):
        predict_clause(clause)


@pytest.mark.parametrize(
    ("clause", "warning"),
    [
        ("0.8*tw^2*sqrt(E*fyw)*(tf/tw)^1/2", "^(1/2). Specimen S0 would then get 261 kN, not 202"),
        ("n = (tf/tw)**3 / 2; n*tw^2*sqrt(E*fyw)/4", "write **(3/2)"),
        ("1·2*tw^2*sqrt(E*fyw)", "write 1.2"),
        ("0.8*tw^2*sqrt(E*fyw*tf/tw)/1000", "about 1,000 times too low"),
        ("8*tw^2*sqrt(E*fyw*tf/tw)", "about 10 times too high"),
    ],
)
def test_typo_that_changes_load_gives_warning(clause, warning):
    assert warning in predict_clause(clause)[1]


def test_magnitude_warning_needs_no_test_and_skips_published_formulas():
    untested = GIRDER.assign(failure_load_kn=float("nan"))
    assert "1,000 times too high" in predict_clause("1000*aisc360_16_crippling", untested)[1]
    assert "times too high" in predict_clause("csa_s16_crippling", constants={"k_interior": 145})[1]
    assert predict_clause("shedd_1934_bearing", GIRDER.assign(bearing_length_mm=1))[1] == ""


def test_stored_proposal_with_typo_is_unchanged_and_warns():
    entry = Proposal(
        expression="b1*t_w*m*tw^2*sqrt(E*fyw)*max(1,25*lb/hw,1)",
        terms={"t_w": "2", "m": "3"},
        constants={"b1": 1 / 6},
        load_cases=["interior"],
    )
    formula = build_proposal_formulas({"mine": entry}, get_catalogue())["mine"]
    assert evaluate_formula(formula, Specimens.from_frame(GIRDER)).kn == pytest.approx(
        [FOLD * 25 / 6]
    )
    assert "would then get 211 kN, not 878 kN" in describe_suspected_typos(formula, GIRDER)[0]
