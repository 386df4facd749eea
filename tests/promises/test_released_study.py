"""An earlier release's study rebuilds, with its campaigns whole and its settings kept."""

from contextlib import chdir

import pandas as pd
import pytest

import patchload
from patchload.schema.fields import KEY
from patchload.stages.__main__ import main as run_stage
from patchload.workspace.release import read_input_files, read_original_files, read_released_files
from patchload.workspace.settings import StudySettings
from patchload.workspace.study import open_study
from support.commands import replace_in_file, run_command, snapshot_directory
from support.release import RELEASES, extract_released_study
from support.studies import STAGES, reduce_resolution, run_dvc, run_repro, run_stages_coarsely

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("releases")]  # to share cached results

LATEST = max(RELEASES)
USER_STAGE = """  mine:  # my own stage
    cmd: python -c "open('mine.txt', 'w').write('ran')"
    deps: [reports/tables/ratios.csv, "${code}/core/store.py"]
    outs: [mine.txt]
"""
OBSOLETE_OUTPUT = "reports/buckling.html"


def extract_with_edits(release, directory):
    """Extract a released study, and edit its settings as its user might have."""
    study = extract_released_study(release, directory)
    if release != LATEST:  # whose settings are edited already
        replace_in_file(study / "params.yaml", "resamples: 2000", "resamples: 100")
        replace_in_file(study / "params.yaml", "target_beta: 2.6", "target_beta: 2.8")
    return study


def get_campaign_files(files):
    return {name: content for name, content in files.items() if name != "params.yaml"}


def assert_same_specimens(actual, release):
    """Assert that ``actual`` has the rows and every number that ``release`` ingested."""
    expected = pd.read_parquet(RELEASES[release] / "specimens.parquet").set_index(KEY)
    actual, numbers = actual.set_index(KEY), expected.select_dtypes("number")
    assert actual.index.equals(expected.index)
    pd.testing.assert_frame_equal(
        actual[numbers.columns].where(numbers.notna()), numbers, rtol=1e-7
    )


@pytest.mark.parametrize("release", RELEASES)
def test_study_rebuilds_without_an_update(release, tmp_path):
    study = reduce_resolution(extract_with_edits(release, tmp_path))
    replace_in_file(study / "dvc.yaml", "\nstages:\n", "\nstages:\n" + USER_STAGE)
    (study / OBSOLETE_OUTPUT).touch()
    inputs = read_input_files(study)

    # The later stages share this process. DVC then accepts their outputs, and runs the user's.
    with chdir(study):
        result = run_command("repro", "ingest")
    assert result.code == 0, result.err
    run_stages_coarsely(study, STAGES[1:])
    if release == LATEST:
        run_dvc(study, "commit", "--force", *STAGES)
        assert run_repro(study) == ["mine"]
        assert (study / "mine.txt").read_text() == "ran"

    assert read_input_files(study) == inputs
    assert "patchload update" in result.err
    assert "# my own stage" in (study / "dvc.yaml").read_text(encoding="utf-8")
    assert USER_STAGE in (study / "dvc.yaml.old").read_text(encoding="utf-8")
    assert not (study / OBSOLETE_OUTPUT).exists()
    assert_same_specimens(pd.read_parquet(study / "data/processed/specimens.parquet"), release)
    verdicts = pd.read_csv(study / "reports/tables/verdicts.csv")
    assert set(verdicts.code) == {"aisc360", "csa_s16", "en1993_1_5", "as4100"}
    assert set(verdicts.target[verdicts.code == "aisc360"]) == {2.8}
    assert (study / "reports/campaigns/lab-2026.html").is_file()


@pytest.mark.parametrize("release", RELEASES)
def test_update_brings_the_released_campaigns_and_keeps_the_users_inputs(release, tmp_path):
    study = extract_with_edits(release, tmp_path)
    before, has_merge_base = read_input_files(study), bool(read_original_files(study))
    with chdir(study):
        result = run_command("update")
    assert result.code == 0, result.err

    after, released = read_input_files(study), get_campaign_files(read_released_files())
    if has_merge_base:
        user_files = {name: content for name, content in before.items() if "-2026/" in name}
        assert get_campaign_files(after) == released | user_files
        assert b"format: 2" in after["params.yaml"]
    else:
        assert before.items() <= after.items()
        assert {name.split("/")[2] for name in released} < {*open_study(study).specimens.campaign}
    settings = StudySettings(study)
    assert (settings.reliability.target_beta, settings.calibration.resamples) == (2.8, 100)
    with chdir(study):
        assert run_command("update").code == 0
    assert read_input_files(study) == after


@pytest.mark.parametrize("release", RELEASES)
def test_stage_refuses_to_run_under_another_releases_fingerprints(release, tmp_path, capsys):
    study = extract_released_study(release, tmp_path)
    before = snapshot_directory(study)
    with chdir(study):
        assert run_stage("ingest") == 1
    assert "patchload repro" in capsys.readouterr().err
    assert snapshot_directory(study) == before


@pytest.mark.filterwarnings("error:Columns kept")
@pytest.mark.parametrize("release", RELEASES)
def test_functions_accept_a_table_that_the_release_saved(release):
    saved = pd.read_parquet(RELEASES[release] / "specimens.parquet")
    tests = saved[saved.campaign == "elgaaly-1983-interior"]
    assert patchload.predict(tests, ["en1993_1_5_2006"]).predicted_kn.count() == 122
    assert len(patchload.calibrate(tests, "elgaaly_1983", ["k_interior"], resamples=100)) == 1
    assert patchload.reliability(tests, "aisc360_16_crippling").n.max() == 122
