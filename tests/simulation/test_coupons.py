"""Reading coupon curves, and assigning them to specimens."""

import pandas as pd
import pytest

from patchload import InputError
from patchload.io.coupons import read_coupon_curves
from patchload.io.messages import Messages, ReadOptions
from patchload.schema.derived_fields import derive_fields
from patchload.simulation.material import assign_coupons
from patchload.simulation.model import build_models
from support.simulated_girder import GIRDER

CLEAN = "strain,stress [MPa]\n0,0\n0.002,400\n0.02,400\n0.15,550\n0.25,480\n"


@pytest.fixture
def read_text(tmp_path):
    def read(text):
        path = tmp_path / "coupon.csv"
        path.write_text(text, encoding="utf-8")
        return read_coupon_curves(path, ReadOptions(), Messages())

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "strain,stress_mpa\n0,0\n0.002,400\n0.02,400\n0.15,550\n",
        "Coupon "
        "3\n\nTime;Stress;Strain\ns;N/mm²;%\n0;0;0\n1;400;0,2\n2;400;2\n3;550;15\n4;0;15,1\n",
        "ε (µε)\tσ (GPa)\n0\t0\n2000\t0.4\n20000\t0.4\n150000\t0.55\n",
        "Engineering strain (mm/mm),Engineering stress (MPa)\n0,0\n2e-3,400\n.02,400\n.15,550\n,\n",
    ],
)
def test_a_curve_is_read_up_to_its_tensile_strength(read_text, text):
    curve = read_text(text)
    assert list(curve.strain) == pytest.approx([0, 0.002, 0.02, 0.15])
    assert list(curve.stress_mpa) == pytest.approx([0, 400, 400, 550])


def test_a_workbook_gives_the_same_curve(read_text, tmp_path):
    expected = read_text(CLEAN)
    pd.read_csv(tmp_path / "coupon.csv").to_excel(tmp_path / "coupon.xlsx", index=False)
    curve = read_coupon_curves(tmp_path / "coupon.xlsx", ReadOptions(), Messages())
    pd.testing.assert_frame_equal(curve, expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("strain,stress [MPa]\n0,0\n0.2,400\n15,550\n", "slope of 2,000 MPa"),
        ("strain [%],stress [MPa]\n0,0\n0.002,400\n0.15,550\n", "unit of the strain"),
        ("strain,stress [MPa]\n0,400\n0.15,550\n", "total strain"),
        (CLEAN.replace(" [MPa]", ""), "no unit"),
        (CLEAN.replace("stress", "true stress"), "engineering stress"),
        (CLEAN.replace("550", "x"), "row 5"),
        (CLEAN + "0,0\n0.002,300\n0.2,500\n", "one test in each curve"),
        ("strain 1,strain 2,stress [MPa]\n0,0,0\n", "could each be the strain"),
        ("load,extension\n1,2\n", "a column of strain"),
        ("strain,stress [MPa]\n", "no points"),
    ],
)
def test_an_ambiguous_curve_is_refused(read_text, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text)


def make_curves(*plates):
    lines = [
        f"{name},{part},{strain},{stress}"
        for name, part, fy in plates
        for strain, stress in ((0, 0), (fy / 200_000, fy), (0.02, fy), (0.15, 1.4 * fy))
    ]
    return "\n".join(["specimen_id,part,strain,stress [MPa]", *lines])


def make_specimens(**yields):
    rows = [
        GIRDER | {"specimen_id": name, "web_yield_mpa": web, "flange_yield_mpa": flange}
        for name, (web, flange) in yields.items()
    ]
    return derive_fields(pd.DataFrame(rows).assign(material="stainless"))


def test_each_plate_takes_its_own_curve_or_the_shared_one(read_text):
    specimens = make_specimens(A=(300, 450), B=(500, 500))
    curves = read_text(make_curves(("", "web", 320), ("B", "web", 510), ("B", "flange", 270)))
    first, second = build_models(specimens, coupons=assign_coupons(curves, specimens))
    assert [first.fyw, first.fyf, second.fyw, second.fyf] == pytest.approx([320, 480, 510, 270])


@pytest.mark.parametrize(
    ("plate", "cause"),
    [(("", "web", 300), "300 to 500"), (("A", "web", 300), "for B"), (("C", "web", 300), "men C")],
)
def test_a_curve_that_cannot_serve_every_specimen_is_refused(read_text, plate, cause):
    with pytest.raises(InputError, match=cause):
        assign_coupons(read_text(make_curves(plate)), make_specimens(A=(300, 300), B=(500, 500)))
