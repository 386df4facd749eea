"""The ``where`` filter, and fitting a clause in user-defined variables."""

import numpy as np
import pandas as pd
import pytest

import patchload
from patchload.analysis.fitting.settings import FitSpec
from patchload.analysis.subsets import validate_where
from patchload.utils.errors import InputError
from support.specimens import make_girder

CLAUSE = "en1993_1_5_2006 * (1 - c*w0/hw)"


def make_filter_specimens():
    return make_girder(
        campaign="lab-2026",
        hw=[200, 400, 600, 800],
        series=["I", "I;II", "II", "3"],
        w0=[1.0, 2.0, 3.0, np.nan],
        grade=["S355", "s355", "S690", ""],
        variables="w0:mm;grade:text",
        failure_load_kn=100.0,
    )


def make_spec(**where):
    return FitSpec.model_validate({"formula": "any", "load_case": "interior", "where": where})


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"web_depth_mm": [300, 600]}, [1, 2]),
        ({"web_depth_mm": {"one_of": [200, 600]}}, [0, 2]),
        ({"web_depth_mm": 400}, [1]),
        ({"slenderness": {"min": 150}}, [2, 3]),
        ({"series": ["II", 3]}, [1, 2, 3]),
        ({"w0": {"min": 2}}, [1, 2]),
        ({"w0": [0, 2], "grade": "S355", "series": "II"}, [1]),
        ({"grade": "S355"}, [0, 1]),
    ],
)
def test_filter_matches_fields_ratios_variables_and_text(where, kept):
    assert list(np.flatnonzero(make_spec(**where).match_rows(make_filter_specimens()))) == kept


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"W0": 1}, "here: W0 is no field, ratio or user-defined variable. Write w0"),
        ({"grade": {"min": 1}}, "grade is text"),
        ({"w0": "large"}, "w0 takes numbers"),
    ],
)
def test_invalid_name_or_type_is_rejected(where, message):
    with pytest.raises(InputError, match=message):
        validate_where(make_spec(**where).where, make_filter_specimens(), "here")


@pytest.mark.parametrize(
    ("where", "is_counted", "warning"),
    [
        ({"campaign": "lab"}, True, "No specimen has the campaign 'lab'. They have lab-2026."),
        ({"grade": ["S355", "S69"]}, True, "No specimen has the grade 'S69'. They have S690"),
        ({"w0": {"min": 9}}, True, "condition on w0, which runs from 1 to 3."),
        ({"w0": 1, "grade": "S690"}, True, "conditions on w0 and grade together."),
        ({"campaign": "lab-2026"}, False, "of a check campaign"),
    ],
)
def test_empty_selection_warning_names_cause(where, is_counted, warning):
    assert warning in make_spec(**where).format_where_warning(
        make_filter_specimens(), np.full(4, is_counted)
    )


def make_campaign():
    """Loads with c = 12 for one grade and c = 30 for the other. The last girder is stainless."""
    table = pd.DataFrame({"id": [f"G{i}" for i in range(21)], "load case": "interior"})
    table = table.assign(**{"hw (mm)": np.linspace(400, 900, 21), "tw (mm)": 5, "tf (mm)": 15})
    table = table.assign(**{"bf (mm)": 200, "lb (mm)": 100, "a (mm)": 1000, "fyw (MPa)": 355})
    table["w0 (in)"] = np.resize([0.05, 0.1, 0.2, 0.3, 0.15], 21)
    table["batch"] = np.resize(["first", "second"], 21)
    table["material"] = ["carbon"] * 20 + ["stainless"]
    kn = patchload.predict(table, "en1993_1_5_2006").predicted_kn.to_numpy()
    c = np.where(table.material == "stainless", 0, np.where(table.batch == "first", 12, 30))
    return table.assign(**{"Pu (kN)": kn * (1 - c * 25.4 * table["w0 (in)"] / table["hw (mm)"])})


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_clause_with_user_variable_is_fitted_from_python():
    (found,) = patchload.calibrate(
        make_campaign(), CLAUSE, "c", where={"batch": "first"}
    ).itertuples()
    assert found.estimate == pytest.approx(12, 1e-3)
    assert (found.n, found.out_of_scope, found.converged) == (10, 1, True)
    with pytest.raises(InputError, match="No specimen has the batch 'frist'"):
        patchload.calibrate(make_campaign(), CLAUSE, "c", where={"batch": "frist"})
