"""The bending interactions, against their defining equations."""

import pickle

import pytest

from patchload.formulas.bending import INTERACTIONS, add_bending_interaction
from patchload.formulas.evaluation import predict_specimens
from patchload.formulas.registry import get_catalogue
from support.specimens import make_girder

# The girder's flanges are 400 × 16 and its web 400 × 4, all at 320 MPa.
UNBENT = 1.45 * 4**2 * 8000
PLASTIC_MOMENT = (400 * 16 * 416 + 4 * 400**2 / 4) * 320
YIELD_MOMENT = (400 * 432**3 - 396 * 400**3) / 12 / 216 * 320


def predict_with_bending(name, **changes):
    return predict_specimens(
        make_girder(**changes),
        [add_bending_interaction(get_catalogue()["csa_s16_crippling"], name)],
    ).iloc[0]


@pytest.mark.parametrize(
    ("name", "moment", "n", "m"),
    [
        ("plastic", PLASTIC_MOMENT, 2, 2),
        ("skaloud", YIELD_MOMENT, 2, 2),
        ("elgaaly_rockey", YIELD_MOMENT, 3, 3),
        ("herzog", YIELD_MOMENT, 2, 8),
    ],
)
def test_the_load_lies_on_the_interaction_curve(name, moment, n, m):
    load = 1e3 * predict_with_bending(name, z=4000).predicted_kn
    assert load < UNBENT
    assert (load / UNBENT) ** m + (load * 4000 / moment) ** n == pytest.approx(1, 1e-6)


@pytest.mark.parametrize(("z", "bites"), [(500, False), (4000, True)])
def test_clause_7_2_on_a_section_that_is_fully_effective(z, bites):
    moment = (200 * 432**3 - 196 * 400**3) / 12 / 208 * 320
    expected = 1.4 / (1 / UNBENT + 0.8 * z / moment) if bites else UNBENT
    assert 1e3 * predict_with_bending("en1993", bf=200, z=z).predicted_kn == pytest.approx(expected)


@pytest.mark.parametrize("name", INTERACTIONS)
def test_an_unknown_moment_reduces_nothing_and_is_flagged(name):
    result = predict_with_bending(name, z=None, L=None, a=None, bf=None)
    assert 1e3 * result.predicted_kn == pytest.approx(UNBENT)
    assert (result.status, result.reason) == ("outside_range", "valid for a known moment")


@pytest.mark.slow
@pytest.mark.parametrize("name", INTERACTIONS)
def test_the_flange_width_is_needed_only_under_a_moment(name):
    assert predict_with_bending(name, z=0, bf=None).status == "ok"
    assert predict_with_bending(name, z=4000, bf=None).reason == "needs flange_width_mm"


def test_formula_with_bending_is_picklable():
    formula = add_bending_interaction(get_catalogue()["csa_s16_crippling"], "herzog")
    unpickled = pickle.loads(pickle.dumps(formula))
    assert predict_specimens(make_girder(z=4000), [unpickled]).equals(
        predict_specimens(make_girder(z=4000), [formula])
    )
