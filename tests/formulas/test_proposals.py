import pytest
from latex2mathml.converter import convert

from patchload.formulas.evaluation import predict_specimens
from patchload.formulas.proposals import Proposal, build_proposal_formulas
from patchload.formulas.registry import get_catalogue
from patchload.utils.errors import InputError
from support.specimens import make_girder


def build_proposal(expression, name="mine", **constants):
    entry = Proposal(expression=expression, load_cases=["interior", "end"], constants=constants)
    return build_proposal_formulas({name: entry}, get_catalogue())[name]


def test_an_expression_is_evaluated_for_each_load_case():
    formula = build_proposal(
        "where(end, c/2, c) * tw^2 * sqrt(E * Fy) * min(tf/tw, 9)^0.5 + max(lb, 5*k)*tw*fyw", c=0.5
    )
    result = predict_specimens(make_girder(load_case=["interior", "end", "opposite"]), [formula])
    assert list(result.predicted_kn[:2]) == pytest.approx([128 + 128, 64 + 128])
    assert result.status[2] == "not_applicable"


def test_a_missing_input_is_not_hidden_by_a_branch():
    formula = build_proposal("where(lb < 0.2 * a, 1, 2) * tw^2 * fyw")
    assert predict_specimens(make_girder(a=None), [formula]).status[0] == "missing_input"


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("tw * fyw", "must be a force"),
        ("tw^2 * fyw + lb", "lb"),
        ("tw^2 * fyww", "fyww"),
        ("tw^2 * fyw * Pu", "Pu"),
        ("tw^(tf/tw) * fyw", "tw"),
        ("2 tw^2 fyw", "cannot be read"),
        ("open('x')", "not allowed"),
        ("tw.real^2 * fyw", "not allowed"),
        ("[tw][0]^2 * fyw", "with no sign"),
        ("where(lb > 10, 1, 2) * tw^2 * fyw", "lb > 10"),
        ("(" * 400 + "tw" + ")" * 400, "proposals.mine"),
    ],
    ids=range(11),
)
def test_invalid_proposal_is_reported(expression, message):
    with pytest.raises(InputError, match=r"params\.yaml, proposals\.mine\.expression") as error:
        build_proposal(expression)
    assert message in str(error.value)


def test_conflicting_names_are_rejected():
    with pytest.raises(InputError, match="belongs to the catalogue"):
        build_proposal("tw^2 * fyw", "elgaaly_1983")
    with pytest.raises(InputError, match="k is a symbol already"):
        build_proposal("k * tw^2 * fyw", k=1)
    with pytest.raises(InputError, match="c is not used"):
        build_proposal("tw^2 * fyw", c=1)


def test_the_equations_show_every_amended_constant():
    for formula in get_catalogue().values():
        assert not set("@\\") & set("".join(map(convert, formula.equations))), formula.id
        for name in formula.constants:
            assert "7.6543" in "".join(formula.with_constants({name: 7.6543}).equations), name
    crippling = get_catalogue()["aisc360_16_crippling"].with_constants(
        {"k_end": 0.35, "bearing": 2}
    )
    assert crippling.equations[3].startswith(r"C = 0.35, \quad \psi = 3 l_b / d - 0.2")
    assert len(crippling.equations) == 4
