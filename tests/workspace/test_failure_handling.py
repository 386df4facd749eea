"""Invalid settings, a signal or a dry run leave the study's existing results intact."""

import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

from patchload.utils.errors import InputError
from patchload.workspace import dvc_runner, fingerprints, storage
from support.commands import (
    replace_in_file,
    run_command,
    run_python_process,
    snapshot_directory,
)
from support.processes import wait_for_exit, wait_until

WAITING_STAGE = """
stages:
  wait:
    desc: In place of patchload.stages
    cmd: python wait.py
    outs: [done]
"""
WAITING_SCRIPT = """
import pathlib, sys, time, types
from patchload.stages import __main__ as stages

def run():
    if not pathlib.Path("started").exists():
        pathlib.Path("started").touch()
        time.sleep(600)
    pathlib.Path("done").touch()

sys.modules["patchload.stages.wait"] = types.SimpleNamespace(run=run)
stages.configure_batch_process = lambda: None  # saves importing pandas
sys.exit(stages.main("wait"))
"""


@pytest.mark.parametrize(
    ("valid", "invalid", "message"),
    [
        ("units: si", "units: metric", "report.units"),
        ("target_beta: 2.6", "target_beta: true", "reliability.target_beta: .*number"),
        ("c1 * tw^2", "c1 * tww^2", "example_crippling.*tww"),
        ("formula: granholm_1960_crippling", "formula: granholm", "fits.granholm"),
        ("reproduction:\n  tolerance", "#", "reproduction: missing"),
    ],
)
def test_a_mistake_in_any_section_stops_repro_before_a_file_is_touched(
    study, valid, invalid, message
):
    replace_in_file(study / "params.yaml", valid, invalid)
    storage.ensure_parent_directory(study / "reports/index.html").write_text("the last report")
    before = snapshot_directory(study)
    result = run_command("repro")
    assert result.code == 1 and re.search(message, result.err)
    assert snapshot_directory(study) == before


def test_mistakes_in_two_sections_are_reported_together(study):
    replace_in_file(study / "params.yaml", "units: si", "units: metric")
    replace_in_file(study / "params.yaml", "min_points: 5", "min_points: five")
    assert len(run_command("repro").err.splitlines()) == 2


@pytest.mark.parametrize("difference", ["changed", "added", "removed"])
def test_any_difference_from_the_installed_code_is_stale_until_refreshed(study, difference):
    fingerprints.require_current(study)
    directory = study / fingerprints.DIRECTORY / "formulas"
    if difference == "added":
        (directory / "formula.py").unlink()
    else:
        (directory / ("formula.py" if difference == "changed" else "gone.py")).write_text("# old\n")
    with pytest.raises(InputError, match="Run 'patchload repro'"):
        fingerprints.require_current(study)
    fingerprints.refresh_fingerprints(study)
    fingerprints.require_current(study)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("send", "number"),
    [
        ("kill", signal.SIGTERM),
        ("kill", signal.SIGINT),
        ("killpg", signal.SIGINT),
        ("kill", getattr(signal, "SIGKILL", None)),
    ],
    ids=["SIGTERM", "SIGINT", "Ctrl-C", "SIGKILL"],
)
def test_a_stopped_run_leaves_no_process_no_lock_and_no_traceback(study, capfd, send, number):
    (study / "dvc.yaml").write_text(WAITING_STAGE)
    (study / "wait.py").write_text(WAITING_SCRIPT)
    dvc_runner._validate_changed_settings(study)  # so that the subprocess imports no analysis
    command = [sys.executable, "-m", "patchload", "repro"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as repro:
        assert wait_until((study / "started").exists)
        descendants = psutil.Process(repro.pid).children(recursive=True)
        getattr(os, send)(repro.pid, number)
        assert len(descendants) >= 2 and wait_for_exit(descendants)
        assert "Traceback" not in repro.stderr.read()
    assert repro.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert run_command("repro").code == 0
    assert "lock" not in capfd.readouterr().err
    assert (study / "done").exists()


def test_a_clone_runs_its_own_code_and_not_a_copy_installed_elsewhere(tmp_path):
    stages = tmp_path / "pipeline/patchload/stages"
    stages.mkdir(parents=True)
    (stages.parent / "__init__.py").touch()
    (stages / "__main__.py").write_text("import sys; print('the clone ran', sys.argv[1])")
    assert run_python_process("-m", "patchload.stages", "predict", cwd=tmp_path).stdout == (
        "the clone ran predict\n"
    )


def drop_temporary_files(files):
    return {name: content for name, content in files.items() if not name.startswith(".dvc/tmp")}


@pytest.mark.parametrize("stale", [".patchload/pipeline.txt", ".patchload/code/schema/fields.py"])
def test_a_dry_run_leaves_another_releases_study_as_it_is(study, stale):
    (study / stale).write_text("stages: {}\n")
    before = snapshot_directory(study)
    result = run_command("repro", "--dry")
    assert result.code == 0 and "Another release" in result.err
    assert drop_temporary_files(snapshot_directory(study)) == drop_temporary_files(before)


@pytest.mark.slow
def test_a_dry_run_lists_the_stages_of_a_study_that_was_never_built(study, capfd):
    before = snapshot_directory(study)
    assert run_command("repro", "--dry").code == 0
    assert "patchload.stages report" in capfd.readouterr().out
    assert drop_temporary_files(snapshot_directory(study)) == drop_temporary_files(before)
