"""What the report shows can be assessed, and gives the report's figures."""

import pandas as pd
import pytest

import patchload
from patchload.workspace.assessment import resolve_formula_name
from patchload.workspace.formula_spec import FormulaSpec
from patchload.workspace.study import open_study
from support.specimens import make_girder


@pytest.mark.parametrize(
    ("name", "expected", "constants"),
    [
        ("AISC 360 crippling", "aisc360_16_crippling", {}),
        ("csa-s16-crippling", "csa_s16_crippling", {}),
        ("aisc360_16_crippling-plastic", "P = aisc360_16_crippling; bending: plastic;", {}),
        (
            "CSA S16 governing, scaled",
            "P = factor * csa_s16_governing; limit state: gov",
            {"factor": 1},
        ),
        ("aisc360_16_crippling - csa_s16_crippling", "aisc360_16_crippling - csa_s16_crip", {}),
    ],
)
def test_a_name_stands_for_an_id_or_a_clause(name, expected, constants):
    spec = resolve_formula_name(FormulaSpec(name), open_study())
    assert spec.text.startswith(expected) and spec.constants == constants
    assert spec.build_formula(open_study().formulas).load_cases


@pytest.mark.slow
def test_the_recommended_formula_has_the_reports_figures_and_its_loss_at_midspan(built):
    assessment = patchload.assess("recommended-interior", study=built)
    ratios = pd.read_csv(built / "reports/tables/ratios.csv").set_index(["formula", "subset"])
    figures = assessment.summary.set_index(["subset", "quantity"]).value
    for subset in ("test/interior", "check/interior"):
        stored = ratios.loc[("recommended-interior", subset), ["n", "mean", "cov"]]
        assert list(figures[subset][["n", "mean", "cov"]]) == pytest.approx(list(stored), 1e-4)
    text = " ".join(repr(assessment).split())
    assert text.startswith('recommended-interior is taken as "P = aisc360_16_crippling; bending')
    in_short = text.partition("In short")[2]
    # With 0.75 on the web and 0.90 on flexure, as a separate calculation gave for L/d = 8.
    assert "The median change is −13%" in in_short.partition("under a load at midspan")[2]
    assert "That may not hold beyond this one source." in in_short


def test_what_cannot_be_assessed_says_what_to_do():
    with pytest.raises(patchload.InputError, match="Leave the load case out"):
        patchload.assess("recommended-end", load_cases="interior")
    with pytest.raises(patchload.InputError, match="'patchload assess recommended-end' prints"):
        patchload.predict(make_girder(), "recommended-end")
    with pytest.raises(patchload.InputError, match="is not a number"):
        patchload.assess("csa_s16_crippling", phi="0.75")
    with pytest.raises(patchload.InputError, match="divide each quantity by its unit"):
        patchload.predict(make_girder(), "tw^2 * √(fyw)")
    assert (
        patchload.predict(make_girder(), "(tw/mm)^2 · √(fyw/(20 MPa)) · kN").predicted_kn[0] == 64
    )


@pytest.mark.slow
def test_the_round_off_of_a_zero_is_no_load(archive):
    tests = archive.specimens.query("campaign == 'elgaaly-1983-interior'")
    stocky = (tests.web_depth_mm / tests.web_thickness_mm).round(6) < 200
    clause = "c * tw^2 * sqrt(E*fyw) * (1 - hw/tw/200)"
    predicted = patchload.predict(tests, clause.replace("c *", ""))
    assert predicted.predicted_kn.count() == stocky.sum()
    assert patchload.calibrate(tests, clause, constants={"c": 1}, resamples=20).n[0] == stocky.sum()
