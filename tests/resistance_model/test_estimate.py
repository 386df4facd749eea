"""``patchload estimate`` and ``patchload.estimate``."""

import shutil

import numpy as np
import pandas as pd
import pytest

import patchload
from patchload.analysis.resistance_model.estimation import LOAD_COLUMNS, find_nearest_tests
from patchload.analysis.resistance_model.storage import MODEL_PATH, load_bundled_model, save_model
from patchload.workspace.resistance_model import (
    SOURCE_HASH_PATH,
    hash_model_sources,
    load_current_model,
)
from patchload.workspace.study import open_study
from support.campaigns import write_campaign
from support.commands import replace_in_file, run_command, run_python_process
from support.specimens import make_specimens
from support.terminal import run_on_terminal

GIRDER = {"hw": 1000, "tw": 8, "tf": 25, "bf": 300, "lb": 200, "a": 2000, "L": 2000, "fyw": 355}
GIRDER |= {"load_case": "interior", "fabrication": "welded"}
PLASTIC_MOMENT_KNM = (300 * 25 * 1025 + 8 * 1000**2 / 4) * 355 / 1e6
ONE_BEAM = ["--set=section=W18x40", "--set=load_case=end", "--set=lb=4 in", "--set=fyw=50 ksi"]


@pytest.fixture(autouse=True)
def _leave_the_repository(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def estimate_girder(**changes):
    return patchload.estimate(make_specimens(**GIRDER | changes))


def test_the_piped_table_has_the_documented_columns_and_equals_the_function():
    table = run_command("estimate", *ONE_BEAM).table
    assert list(table) == ["specimen_id", "median_kn", "lower_kn", "upper_kn", "status"]
    beam = {"section": ["W18x40"], "load_case": "end", "lb [in]": 4, "fyw [ksi]": 50}
    with pytest.warns(UserWarning):
        expected = patchload.estimate(pd.DataFrame(beam))
    assert table.to_dict("records") == expected.to_dict("records")
    row = table.iloc[0]
    # AISC 360 J10-5b gives a nominal 363 kN.
    assert row.lower_kn < 363 < row.upper_kn
    assert row.lower_kn * row.upper_kn == pytest.approx(row.median_kn**2, rel=1e-3)
    assert row.status == "ok"


def test_one_estimate_imports_no_library_that_fits_the_model(tmp_path):
    script = f"""
import sys
from patchload.cli.main import app
app(["estimate", *{ONE_BEAM}], standalone_mode=False)
print({{"sklearn", "scipy", "matplotlib"}} & sys.modules.keys())
"""
    assert run_python_process("-c", script, cwd=tmp_path).stdout.endswith("ok\nset()\n")


def test_a_girder_of_twice_the_size_carries_four_times_the_load():
    doubled = {name: 2 * GIRDER[name] for name in ("hw", "tw", "tf", "bf", "lb", "a", "L")}
    ratios = estimate_girder(**doubled)[LOAD_COLUMNS] / estimate_girder()[LOAD_COLUMNS]
    np.testing.assert_allclose(ratios, 4, rtol=2e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"tw": [5, 8, 12, 16]},
        {"tf": [12, 25, 40]},
        {"lb": [0, 300, 800]},
        {"fyw": [235, 355, 460, 690]},
        {"z": [8000, 4000, 2000]},
        {"load_case": "end", "x": [100, 300, 900]},
    ],
)
def test_the_median_rises_with_each_source_of_strength(changes):
    estimates = estimate_girder(**changes)
    assert (np.diff(estimates.median_kn) > 0).all()
    assert set(estimates.status) == {"ok"}


def test_the_failure_load_does_not_change_an_estimate():
    assert estimate_girder(Pu=[np.nan, 100, 900]).median_kn.nunique() == 1


@pytest.mark.parametrize(
    "changes",
    [
        {"b1": 200, "bst": 80, "tst": 8},
        {"material": "stainless"},
        {"load_eccentricity_mm": 10},
        {"theta": 20},
        {"restraint": "free"},
        {"x": 400, "a": np.nan, "L": np.nan},
        {"load_case": "opposite", "x": 100},
        {"lb": 1900},
        {"bf": np.nan},
        {"lb": np.nan},
        {"fabrication": "rolled"},
        {"M": 1.5 * PLASTIC_MOMENT_KNM},
    ],
    ids=str,
)
def test_a_girder_that_is_not_covered_gets_no_number(changes):
    row = estimate_girder(**changes).iloc[0]
    assert row.status == "not_covered"
    assert row[LOAD_COLUMNS].isna().all()


@pytest.mark.parametrize(
    "changes",
    [{"tw": 1.2}, {"fyw": 1100}, {"a": 400}, {"tf": 200}, {"load_case": "end", "z": 6000}],
    ids=str,
)
def test_a_girder_beyond_the_runs_is_flagged(changes):
    row = estimate_girder(**changes).iloc[0]
    assert row.status == "outside_range"
    assert 0 < row.lower_kn < row.median_kn < row.upper_kn


@pytest.mark.parametrize("column", LOAD_COLUMNS)
def test_a_design_moment_gives_the_load_whose_lever_arm_makes_that_moment(column):
    lever_arms_mm = np.array([500, 1500, 2500])
    expected_kn = estimate_girder(z=lever_arms_mm)[column].to_numpy()
    by_moment = estimate_girder(M=expected_kn * lever_arms_mm / 1e3)
    np.testing.assert_allclose(by_moment[column], expected_kn, rtol=0.005)


def test_a_design_moment_lowers_the_estimate_until_the_lower_bound_is_zero():
    estimates = estimate_girder(M=PLASTIC_MOMENT_KNM * np.array([0, 0.3, 0.5, 0.76]))
    assert estimates.median_kn[0] == estimate_girder(z=0).median_kn[0]
    assert (np.diff(estimates.median_kn[1:]) < 0).all()
    assert estimates.lower_kn[2] > 0
    assert estimates.lower_kn[3] == 0


def test_the_nearest_test_to_a_test_is_itself_and_all_share_its_load_case(archive):
    model = load_bundled_model()
    tests = archive.specimens.merge(model.tests[["campaign", "specimen_id"]]).iloc[::10]
    nearest = find_nearest_tests(model, tests)
    first = model.test_geometry.take(nearest[:, 0]).to_table()
    np.testing.assert_allclose(
        first.hw / first.tw, tests.web_depth_mm / tests.web_thickness_mm, 1e-4
    )
    assert (tests.load_case.to_numpy() == model.tests.load_case.to_numpy()[nearest].T).all()
    opposite = make_specimens(**GIRDER | {"load_case": "opposite"})
    assert (find_nearest_tests(model, opposite) == -1).all()


def test_a_terminal_shows_the_estimate_each_code_and_five_tests():
    median_kn = run_command("estimate", *ONE_BEAM).table.median_kn[0]
    output = run_on_terminal("estimate", *ONE_BEAM, "--display-units", "us").out
    assert f"{median_kn / 4.44822:.2f} kips" in output
    # 0.75 × J10-5b, with tw = 0.315 in, tf = 0.525 in and d = 17.9 in.
    crippling_kips = (
        0.3 * 0.315**2 * (1 + (16 / 17.9 - 0.2) * 0.6**1.5) * (29_000 * 50 / 0.6) ** 0.5
    )
    lines = {line.split("  ")[1]: line for line in output.splitlines() if line.startswith("  ")}
    assert f"{crippling_kips:.1f}" in lines["AISC 360"]
    assert {"CSA S16", "EN 1993-1-5", "AS 4100"} < lines.keys()
    assert sum(name.startswith(("elgaaly-1983-end/", "germanou-1979/")) for name in lines) == 5


def test_a_mixed_table_keeps_its_order_and_names_each_reason(tmp_path):
    rows = [f"G{index},interior,8,1000,25,300,200,355,carbon" for index in range(6)]
    rows += ["SS,interior,8,1000,25,300,200,355,stainless", "HS,end,8,1000,25,300,200,1100,carbon"]
    header = "id,load case,tw [mm],hw [mm],tf [mm],bf [mm],lb [mm],fyw [MPa],material"
    (tmp_path / "girders.csv").write_text("\n".join([header, *rows]))
    piped = run_command("estimate", "girders.csv")
    assert piped.table.status.tolist() == ["ok"] * 6 + ["not_covered", "outside_range"]
    summary, details = (run_on_terminal("estimate", "girders.csv", *x).out for x in ([], ["--all"]))
    for text in (piped.err, summary, details):
        assert "stainless" in text
        assert "fyw/E" in text
    assert "Nearest tests" in details
    assert "Nearest tests" not in summary


def test_without_a_file_or_a_beam_it_fails_with_a_message():
    result = run_command("estimate")
    assert (result.code, result.out) == (1, "")
    assert "--set" in result.err


def test_a_study_moves_the_estimate_as_soon_as_a_campaign_is_added(study):
    def estimate_median_kn():
        return estimate_girder(hw=500, tw=4, tf=10, bf=150, lb=50, fyw=300).median_kn[0]

    before = estimate_median_kn()
    save_model(load_bundled_model(), study / MODEL_PATH)
    (study / SOURCE_HASH_PATH).write_text(hash_model_sources(open_study(study)))
    rows = [
        f"T{index},interior,4,500,10,150,50,300,{1.5 * before + index:.1f}" for index in range(6)
    ]
    write_campaign(study / "data/raw", "strong", rows)
    assert estimate_median_kn() > 1.02 * before


def test_a_new_study_uses_the_bundled_model_until_a_setting_changes(study):
    """If the first assertion fails, run ``python tools/build_model.py``."""
    assert load_current_model(open_study(study)) is load_bundled_model()
    replace_in_file(study / "params.yaml", "include_doubtful: true", "include_doubtful: false")
    assert len(load_current_model(open_study(study)).tests) < len(load_bundled_model().tests)


def test_the_stored_model_is_used_only_while_its_sources_are_unchanged(built, tmp_path):
    for name in ("data/raw", MODEL_PATH.parent):
        shutil.copytree(built / name, tmp_path / name)
    shutil.copy(built / "params.yaml", tmp_path)
    replace_in_file(tmp_path / MODEL_PATH, '"Aston"', '"Stored"')
    assert "Stored" in load_current_model(open_study(tmp_path)).laboratories
    replace_in_file(tmp_path / "params.yaml", "include_doubtful: true", "include_doubtful: false")
    assert "Aston" in load_current_model(open_study(tmp_path)).laboratories
