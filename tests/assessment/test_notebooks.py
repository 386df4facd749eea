"""Clauses and a study's settings, from Python."""

import re

import numpy as np
import pytest

import patchload
from support.commands import replace_in_file
from support.imports import ROOT
from support.specimens import make_girder

CLAUSE = "ly = lb + 5*tf; P = c * ly * tw * fyw"


def read_manual_blocks(language):
    manual = (ROOT / "docs/proposing-a-formula.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", manual, re.S)


@pytest.fixture
def interior(archive):
    return archive.specimens.query("load_case == 'interior' and evidence == 'test'")


def test_a_clause_is_predicted_beside_an_id():
    clause = "ly = 100 mm + 5*tf; ly * tw * fyw; limit: hw/tw <= 50"
    table = patchload.predict(
        make_girder(load_case=["interior", "end"]), [clause, "csa_s16_yielding"]
    )
    assert list(table.formula) == [clause, clause, "csa_s16_yielding", "csa_s16_yielding"]
    assert list(table.predicted_kn[:2]) == pytest.approx([180 * 4 * 0.32] * 2)
    assert list(table.status[:2]) == ["outside_range"] * 2


def test_a_clause_is_calibrated_and_never_on_a_held_out_campaign(interior):
    with pytest.warns(UserWarning, match=f"{328 + 170} specimens of check campaigns are left out"):
        fitted = patchload.calibrate(interior, CLAUSE, constants={"c": 1}, resamples=20).iloc[0]
    tests = interior.query("role != 'check'")
    length = tests.bearing_length_mm + 5 * tests.flange_thickness_mm
    shares = 1e3 * tests.failure_load_kn / (length * tests.web_thickness_mm * tests.web_yield_mpa)
    assert (fitted.parameter, fitted.n) == ("c", len(tests))
    assert fitted.estimate == pytest.approx(np.exp(np.log(shares).mean()), rel=1e-4)
    with pytest.raises(patchload.InputError, match="nothing is fitted to those"):
        patchload.calibrate(interior.query("role == 'check'"), CLAUSE, constants={"c": 1})


def test_a_study_supplies_its_proposals_and_settings(interior, study, monkeypatch):
    monkeypatch.chdir(study.parent)
    tests = interior.query("role != 'check'")
    replace_in_file(study / "params.yaml", "include_doubtful: true", "include_doubtful: false")
    replace_in_file(study / "params.yaml", "min_rows: 8", "min_rows: 500")
    fitted = patchload.calibrate(tests, "example_crippling", study=study).iloc[0]
    assert fitted.n == (tests.doubtful == "").sum() < len(tests)
    assert "500 are needed" in fitted.reason
    assert "example_crippling" in set(patchload.predict(make_girder(), study=study).formula)
    with pytest.raises(patchload.InputError, match="There is no formula"):
        patchload.predict(make_girder(), "example_crippling")
    with pytest.raises(patchload.InputError, match="is not a study"):
        patchload.assess("example_crippling", study=study.parent)


@pytest.mark.slow
def test_the_manuals_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (program,) = read_manual_blocks("python")
    exec(program, variables := {})
    assert "Factor needed" in str(variables["assessment"])
