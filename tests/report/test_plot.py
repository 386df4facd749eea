"""``patchload plot`` and ``patchload.plot``."""

import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import patchload
from support.campaigns import write_campaign
from support.commands import replace_in_file, run_command

PROPOSAL = """proposals:
  mine:
    expression: chi * Ry
    load_cases: [interior]
    constants: {c: 0.5}
    terms: {Ry: "fyw * tw * 100 mm", lam: "hw / tw / 100", chi: "min(1, c / lam)"}
    bending: plastic
"""


pytestmark = pytest.mark.filterwarnings("ignore:Left out 1 excluded")


@pytest.fixture(scope="module")
def small_study(published, tmp_path_factory):
    """Return a study of Chacón's two tests, four more, an excluded one and a simulation."""
    study = tmp_path_factory.mktemp("plot")
    shutil.copytree(published / "data/raw/chacon-2013", study / "data/raw/chacon-2013")
    for name in ("params.yaml", "dvc.yaml"):
        shutil.copy(published / name, study)
    rows = [
        f"T{index},interior,4,{depth},10,150,50,300,{load},test,,{index}"
        for index, (depth, load) in enumerate([(160, 120), (400, 90), (600, 60), (800, 48)])
    ]
    rows += ["S,interior,4,500,10,150,50,300,72,simulation,,9"]
    rows += ["X,interior,4,500,10,150,50,300,30,test,Did not fail,9"]
    write_campaign(study / "data/raw", "mine", rows, more=",evidence,exclusion_reason,w0 [mm]")
    replace_in_file(study / "params.yaml", "proposals:\n", PROPOSAL)
    return study


@pytest.fixture(autouse=True)
def study(small_study, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(small_study, tmp_path / "study"))
    return tmp_path / "study"


def run_plot(line):
    return run_command("plot", *shlex.split(line))


def get_line_data(figure):
    return [line.get_xydata() for line in figure.axes[0].lines]


def test_it_writes_a_figure_of_journal_width_and_its_points(study):
    result = run_plot("--x hw/tw --y Pu --campaign mine --output figures/loads.png")
    assert result.code == 0, result.err
    assert imread(study / "figures/loads.png").shape[1] == 3.5 * 600
    points = pd.read_csv(study / "figures/loads.csv")
    assert points.to_dict("list") == {
        "campaign": ["mine"] * 5,
        "specimen_id": ["T0", "T1", "T2", "T3", "S"],
        "evidence": ["test"] * 4 + ["simulation"],
        "x": [40, 100, 150, 200, 125],
        "y": [120, 90, 60, 48, 72],
    }
    assert "1 excluded" in result.err


def test_a_proposals_terms_are_axes_and_a_simulation_has_an_open_marker():
    figure = patchload.plot(
        "lam", "Pu / Ry", campaign="mine", curve="chi * Ry", constants={"c": 0.6}
    )
    tests, simulation, curve = get_line_data(figure)
    np.testing.assert_allclose(tests, [[0.4, 1], [1, 0.75], [1.5, 0.5], [2, 0.4]])
    np.testing.assert_allclose(simulation, [[1.25, 0.6]])
    np.testing.assert_allclose(curve[:, 1], np.minimum(1, 0.6 / curve[:, 0]))
    assert [line.get_markerfacecolor() == "none" for line in figure.axes[0].lines[:2]] == [
        False,
        True,
    ]


def test_a_codes_terms_give_its_own_buckling_curve():
    figure = patchload.plot("λ", "Pu / (ly * tw * fyw)", curve=["en1993_1_5_2006", "min(1, 0.5/x)"])
    for curve in get_line_data(figure)[-2:]:
        np.testing.assert_allclose(curve[:, 1], np.minimum(1, 0.5 / curve[:, 0]))
    assert len(get_line_data(figure)) == 5


def test_units_variables_conditions_and_qualified_terms():
    figure = patchload.plot("w0 / 1 in", "mine.Ry", where="interior and 50 < hw/tw < 120")
    np.testing.assert_allclose(*get_line_data(figure), [[1 / 25.4, 120]])
    assert figure.axes[0].get_ylabel().endswith("(kN)")


def test_a_clause_with_terms_is_a_curve_whose_terms_are_axes():
    figure = patchload.plot("s", "Pu", campaign="mine", curve="s = hw / tw; s * 1 kN")
    np.testing.assert_allclose(*get_line_data(figure)[-1].T)


def test_a_formula_that_is_no_function_of_x_is_drawn_as_a_median_with_a_band(published):
    options = {"campaign": "elgaaly-1983-interior", "curve": "tw^2 * fyw", "study": published}
    assert len(patchload.plot("hw/tw", "Pu", **options).axes[0].collections) == 1
    assert len(patchload.plot("tw", "Pu/fyw", **options).axes[0].collections) == 0


@pytest.mark.parametrize("suffix", ["svg", "pdf"])
def test_a_second_run_replaces_its_own_files_with_the_same_bytes(study, suffix):
    line = f"--x hw/tw --y 'where(end, 1, Pu/aisc360_16_crippling)' --log-x --output a.{suffix}"
    contents = [(run_plot(line).code, (study / f"a.{suffix}").read_bytes()) for _ in range(2)]
    assert contents[0] == contents[1]


def test_the_points_never_replace_a_users_table(study):
    (study / "tests.csv").write_text("id,tw\n1,4\n")
    assert run_plot("--x hw --y Pu --output tests.png").code == 1
    assert (study / "tests.csv").read_text() == "id,tw\n1,4\n"


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("--x hw --y Pu --output a.doc", ".svg"),
        ("--x 'hw + fyw' --y Pu", "dimensions"),
        ("--x hww --y Pu", "Did you mean hw?"),
        ("--x lambda --y Pu", "en1993_1_5_2006.lambda"),
        ("--x mine.mu --y Pu", "lam"),
        ("--x chi --y Pu --curve mine --curve en1993_1_5_2006", "mine.chi"),
        ("--x hw --y Pu --campaign min", "Did you mean mine?"),
        ("--x hw --y Pu --where end", "--where"),
        ("--x hw --y Pcr", "Pcr"),
        ("--x hw --y Pu --curve tw", "dimension"),
        ("--x hw --y tw --curve mine", "Pu"),
        ("--x hw --y Pu --constant q=1", "--constant q"),
        ("--x w0 --y Pu --log-x", "--log-x"),
        ("--x hw --y Pu --x-label '$\\nosuch$'", "--x-label"),
    ],
)
def test_a_faulty_request_is_refused_and_writes_nothing(study, line, named):
    result = run_plot(f"--output a.png {line}")
    assert result.code == 1
    assert named in " ".join(result.err.split())
    assert not list(study.glob("a.*"))
