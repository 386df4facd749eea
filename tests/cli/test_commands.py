import numpy as np
import pytest

from patchload.formulas.registry import get_catalogue
from support.commands import run_command, run_python_process, snapshot_directory
from support.imports import ROOT

TESTS, READINGS = ROOT / "examples/tests.csv", ROOT / "examples/readings.csv"


def test_predict_needs_no_study_and_no_failure_load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beam.csv").write_text(
        "Specimen,Load case,d (in),tw (in),tf (in),lb (in),Fy (ksi)\n"
        "B1,interior,17.9,0.315,0.525,3.25,50\n"
    )
    table = run_command("predict", "beam.csv").table
    assert list(table) == [
        "specimen_id",
        "formula",
        "predicted_kn",
        "predicted_over_test",
        "status",
        "reason",
    ]
    assert list(table.formula) == list(get_catalogue()) and table.predicted_over_test.isna().all()
    assert table.set_index("formula").predicted_kn["aisc360_16_crippling"] == pytest.approx(
        154.64 * 4.448222, 1e-4
    )


def test_predict_with_a_studys_proposal(study):
    table = run_command(
        "predict", TESTS, "--formula", "en1993_1_5_2006", "--formula", "example_crippling"
    ).table
    assert table.predicted_over_test[0] == pytest.approx(523.71 / 731, 1e-4)
    assert table.predicted_kn[5] == pytest.approx(0.75 * 64 * np.sqrt(2e5 * 355 * 2.5) * 1.1 / 1e3)
    assert "example_crippling" in list(run_command("formulas").table.formula)


def test_check_prints_the_reading_refuses_a_duplicate_and_writes_nothing(study):
    (study / "mine.csv").write_text(
        "id,case,hw [mm],tw [mm],fyw [MPa],Pu [kN]\nX,interior,500,4,355,426\n"
    )
    before = snapshot_directory(study)
    refused = run_command("check", "mine.csv")
    assert refused.code == 1 and "1VPL450 in chacon-2013" in refused.err
    result = run_command("check", "mine.csv", "--accept", "duplicate")
    assert result.table.web_thickness_mm[0] == 4 and "tw [mm] → web_thickness_mm" in result.err
    assert snapshot_directory(study) == before


@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")]
)
def test_southwell_with_a_plot(tmp_path, suffix, start):
    table = run_command("southwell", READINGS, "--plot", tmp_path / f"plot.{suffix}").table
    assert list(table.critical_load_kn) == pytest.approx([800, 800], 1e-3) and set(
        table.verdict
    ) == {"reliable"}
    assert list(table.imperfection) == pytest.approx([1.2, 1.2], 1e-2)
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)


def test_reliability_both_ways():
    arguments = ["reliability", "--bias", 1.1, "--cov", 0.2, "--live-to-dead", 3]
    table = run_command(*arguments, "--phi", 0.75).table
    assert list(table) == ["method", "beta"] and list(table.beta[1:]) == pytest.approx(
        [2.7509, 2.7340], abs=1e-4
    )
    assert run_command(*arguments, "--target-beta", 2.7340).table.phi[2] == pytest.approx(
        0.75, 1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reliability", "--bias", 1, "--cov", -0.1, "--phi", 1], "--cov -0.1: must lie between"),
        (["reliability", "--bias", 1, "--cov", 0.1, "--phi", 0], "--phi 0: must lie between"),
        (["reliability", "--bias", "nan", "--cov", 0.1, "--phi", 1], "--bias nan"),
        (["reliability", "--bias", 1, "--cov", 0.1], "Give --phi"),
        (["predict", "absent.csv"], "absent.csv: cannot be read"),
        (["predict", TESTS, "--formula", "elgaly_1983"], "Is it elgaaly_1983"),
        (["check", TESTS, "--set", "fyw"], "expected FIELD=VALUE"),
        (["southwell", READINGS, "--plot", "plot.bmp"], "must end in"),
        (["southwell", READINGS, "--plot", "no/directory.svg"], "cannot be written"),
        (["repro"], "not in a study"),
        (["add", TESTS, "--name", "lab"], "not in a study"),
    ],
)
def test_bad_input_is_a_message_on_standard_error(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    result = run_command(*arguments)
    assert (result.code, result.out) == (1, "") and message in result.err


def test_the_command_line_starts_without_the_heavy_libraries(tmp_path):
    script = (
        "import sys, patchload.cli.main; print({'pandas', 'numpy', 'pydantic'} & set(sys.modules))"
    )
    assert run_python_process("-c", script, cwd=tmp_path).stdout == "set()\n"
