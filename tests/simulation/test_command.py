"""``patchload simulate``. Most tests run a stub of ccx, which is quick and can fail on demand."""

import os
import shutil
import signal
import subprocess
import sys
import threading

import pandas as pd
import psutil
import pytest

import patchload
from patchload.analysis.simulation_validation import pair_simulations
from patchload.simulation import calculix
from support.commands import run_command
from support.processes import wait_for_exit, wait_until

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stub is a shell script")

HEADER = (
    "specimen_id,load_case,fabrication,hw [mm],tw [mm],bf [mm],tf [mm],ss [mm],fyw [MPa],Pu [kN]"
)
STOCKY = "opposite,welded,100,3,60,8,20,300,60"
STUB = """#!/bin/sh
[ "$1" = -v ] && echo "This is Version ${{STUB_VERSION:-0.1}}" && exit
echo run >> {log}
point() {{
  echo " increment $((count += 1)) attempt 1"
  printf ' total force (fx,fy,fz) for set BEARING and time %s\\n\\n 0 0 %s\\n' $1 $2 >> job.dat
}}
point 1 -49500
point 2 -50000
{ending}
"""
PEAK = "point 3 -49000"


@pytest.fixture
def install_stub(tmp_path, monkeypatch):
    """Return a function that puts a stub on the PATH, and returns the path of its log of runs."""

    def install(ending=PEAK, name="ccx"):
        program, log = tmp_path / "bin" / name, tmp_path / "runs.log"
        program.parent.mkdir(exist_ok=True)
        program.write_text(STUB.format(log=log, ending=ending))
        program.chmod(0o755)
        monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")
        return log

    return install


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "beams.csv"
    path.write_text(f'{HEADER}\n"=../*STEP,1",{STOCKY}\nB,opposite,welded,100,3,,8,20,300,60\n')
    return path


@pytest.mark.slow
def test_a_real_run_with_its_curve_plot_and_deck(ccx, table, tmp_path):
    decks, plot, curves = tmp_path / "decks", tmp_path / "runs.svg", tmp_path / "curves.csv"
    table.write_text(table.read_text().replace('"=../*STEP,1"', "A"))
    record = tmp_path / "A.csv"
    loads = [*range(0, 61, 5), 55, 50]
    rows = [f"{load},{0.05 * step:.2f}" for step, load in enumerate(loads)]
    record.write_text("\n".join(["Load [kN],Stroke [mm]", *rows]))
    outputs = ["--plot", plot, "--keep", decks, "--curves", curves]
    result = run_command("simulate", table, "--buckling", "--readings", record, *outputs).table
    assert list(result.status) == ["peak", "not covered: missing flange_width_mm"]
    # Between the squash loads of the bearing with the flanges' spread, and of twice that length.
    load = result.simulated_kn[0]
    assert 1 < load / (0.3 * 3 * (20 + 5 * 8)) < 2 and result.elastic_buckling_kn[0] > load

    curve = pd.read_csv(curves)
    assert list(curve) == ["specimen_id", "load_kn", "vertical_mm", "lateral_mm"]
    assert curve.load_kn.max() == pytest.approx(load, rel=0.01)
    assert len(curve) > 40 and curve.load_kn.iloc[-1] < 0.9 * load
    assert curve.vertical_mm.is_monotonic_increasing and curve.lateral_mm.is_monotonic_increasing
    assert "Measured" in plot.read_text() and "magnified" in plot.read_text()

    assert sorted(path.name for path in decks.iterdir()) == ["decks.csv", "row-0001.inp"]
    bare = subprocess.run(["ccx", "row-0001"], cwd=decks, capture_output=True, text=True)
    assert "Job finished" in bare.stdout and "PE" in (decks / "row-0001.frd").read_text()
    printed = (decks / "row-0001.dat").read_text().split("total force")[1:]
    highest = max(-float(block.split()[-1]) for block in printed)
    assert 2 * highest / 1e3 == pytest.approx(load, rel=2e-3)


def test_a_second_command_resumes(install_stub, table):
    log = install_stub()
    first, second = (run_command("simulate", table) for _ in range(2))
    assert first.table.simulated_kn[0] == 100 and first.out == second.out
    assert log.read_text() == "run\n"
    run_command("simulate", table, "--imperfection", "2 mm")
    assert log.read_text() == "run\nrun\n"


@pytest.mark.parametrize(
    ("ending", "status", "load_kn", "run_count"),
    [
        ("echo ' *ERROR: increment size smaller than minimum'", "diverged", None, 1),
        ("point 3 -49900; echo ' *ERROR: too many cutbacks'", "peak", 100, 1),
        ("echo ' *ERROR: max. # of increments reached'", "no peak", None, 1),
        ("echo ' Job finished'", "deformation limit", 100, 1),
        ("point 3 -30000", "peak", 100, 2),  # repeated in shorter increments
        ("point 0,3000E+001 -4,90000E+004", "peak", 100, 1),
        ("exec sleep 600", "timed out", None, 2),
    ],
)
def test_how_a_run_ends_sets_its_status(install_stub, table, ending, status, load_kn, run_count):
    log, timeout_s = install_stub(ending), 1 if status == "timed out" else 600
    for _ in range(2):
        result = run_command("simulate", table, "--time-limit", timeout_s)
        assert (result.code, result.table.status[0]) == (0, status)
        assert list(result.table.simulated_kn.dropna()) == ([load_kn] if load_kn else [])
    assert log.read_text().count("run") == run_count


def test_a_narrow_panel_continues_past_its_first_peak(install_stub, table):
    install_stub("point 3 -45000; point 4 -60000; echo ' Job finished'")
    wide, narrow = (run_command("simulate", table, "--set", f"a={a} mm").table for a in (400, 100))
    assert (wide.simulated_kn[0], wide.status[0]) == (100, "peak")
    assert (narrow.simulated_kn[0], narrow.status[0]) == (120, "deformation limit")


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("echo ' *ERROR in u_calloc: error allocating memory'; exit 16", "allocating memory"),
        ("kill -9 $$", "memory"),
        ("echo 'Segmentation fault'; exit 139", "Segmentation fault"),
        (": > job.dat; echo ' Job finished'", "disk"),
        ("echo ' increment 9 attempt 1'; echo ' *ERROR: too many cutbacks'", "disk"),
    ],
)
def test_a_crash_says_why_fails_the_command_and_is_not_cached(install_stub, table, ending, cause):
    install_stub(ending)
    result = run_command("simulate", table)
    assert result.code == 1 and cause in " ".join(result.err.split()) and ",crashed" in result.out
    install_stub()
    assert run_command("simulate", table).table.simulated_kn[0] == 100


def test_a_temporary_directory_that_cannot_be_written_is_a_crash(install_stub, monkeypatch, table):
    install_stub()
    monkeypatch.setattr("tempfile.tempdir", str(table))
    run = calculix.run_job(calculix.Job("deck"), threading.Event())
    assert run.status == "crashed" and "TMPDIR" in run.error


@pytest.mark.slow
@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_no_solver_outlives_the_command(install_stub, table, signal_number):
    log = install_stub("exec sleep 600")
    command = psutil.Popen(
        [sys.executable, "-m", "patchload", "simulate", table], stderr=subprocess.PIPE, text=True
    )
    assert wait_until(log.exists)
    solvers = command.children(recursive=True)
    command.send_signal(signal_number)
    assert "Run the command again" in command.communicate()[1]
    assert command.returncode == 128 + signal_number and solvers and wait_for_exit(solvers)


@pytest.mark.slow
@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_no_solver_on_a_cluster_outlives_the_command(dask, install_stub, tmp_path, signal_number):
    log, table = install_stub("exec sleep 600"), tmp_path / "beams.csv"
    rows = [f"B{lb},opposite,welded,100,5,60,8,{lb},300,110" for lb in range(20, 30)]
    table.write_text("\n".join([HEADER, *rows]))
    with open_local_cluster(threads_per_worker=2) as cluster:
        worker = psutil.Process(cluster.workers[0].pid)
        arguments = ["patchload", "simulate", table, "--scheduler", cluster.scheduler_address]
        command = psutil.Popen(
            [sys.executable, "-m", *arguments], stderr=subprocess.PIPE, text=True
        )
        assert wait_until(lambda: log.exists() and log.read_text().count("run") == 2)
        solvers = worker.children(recursive=True)
        command.send_signal(signal_number)
        errors = command.communicate()[1]
        assert "Run the command again" in errors and "Traceback" not in errors
        assert command.returncode == 128 + signal_number and solvers and wait_for_exit(solvers)
        assert wait_until(
            lambda: not cluster.scheduler.tasks and not worker.children(), timeout_s=30
        )
        assert log.read_text().count("run") < len(rows)


def test_the_solver_is_named_or_found_under_its_version(install_stub, table, tmp_path, monkeypatch):
    install_stub("point 3 -70000; point 4 -69900; point 5 -69000", name="ccx_2.9")
    install_stub(name="ccx_2.22")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    assert run_command("simulate", table).table.simulated_kn[0] == 100
    monkeypatch.setenv("STUB_VERSION", "2.9")
    monkeypatch.chdir(tmp_path)
    assert run_command("simulate", table, "--solver", "bin/ccx_2.9").table.simulated_kn[0] == 140


def test_without_the_solver_it_says_how_to_install_it(table, monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = run_command("simulate", table)
    assert result.code == 1 and "calculix-ccx" in result.err and "conda-forge" in result.err


@pytest.mark.parametrize(
    "option",
    [
        ("--plot", "runs.gif"),
        ("--name", "../x"),
        ("--keep", "dvc.yaml"),
        ("--curves", "absent/curves.csv"),
        ("--curves", "../beams.csv"),
        ("--material", "params.yaml"),
        ("--readings", "logs"),
        ("--solver", "absent"),
    ],
)
def test_a_bad_option_is_refused_before_any_run(install_stub, table, study, option):
    log = install_stub()
    result = run_command("simulate", table, *option)
    assert result.code == 1 and option[0] in result.err and not log.exists()


def test_an_edited_deck_is_never_overwritten(install_stub, table, tmp_path):
    install_stub()
    decks = tmp_path / "decks"
    for bow in ("1 mm", "2 mm"):
        assert run_command("simulate", table, "--keep", decks, "--imperfection", bow).code == 0
    assert pd.read_csv(decks / "decks.csv").specimen_id[0] == "'=../*STEP,1"
    deck = decks / "row-0001.inp"
    deck.write_text(edited := deck.read_text().replace("C3D20R", "C3D20"))
    result = run_command("simulate", table, "--keep", decks)
    assert result.code == 1 and deck.name in result.err and deck.read_text() == edited


def test_a_name_stores_what_was_simulated_with_its_variables(install_stub, study, tmp_path):
    install_stub()
    table = tmp_path / "sample.csv"
    table.write_text(f"{HEADER},hw_over_tw,w1 [in]\nA,{STOCKY.replace('opposite', 'end')},33.3,2\n")
    assert run_command("simulate", table, "--name", "mine", "--imperfection", "2 mm").code == 0
    stored = patchload.load_archive(study, include_checks=True).query("campaign == 'mine'")
    (row,) = stored.itertuples()
    assert (row.evidence, row.role, row.failure_load_kn) == ("simulation", "check", 50)
    assert (row.web_eccentricity_mm, row.bearing_rotation, row.failure_mode) == (2, "free", "peak")
    assert (row.hw_over_tw, row.w1) == pytest.approx((33.3, 50.8))
    description = " ".join((study / "data/raw/mine/campaign.yaml").read_text().split())
    assert all(fact in description for fact in ("CalculiX 0.1", "bow of 2 mm", "--name mine"))


@pytest.mark.parametrize("is_added_first", [True, False])
def test_stored_runs_attach_only_to_their_own_tests(install_stub, study, tmp_path, is_added_first):
    install_stub()
    for campaign in (study / "data/raw").iterdir():
        if campaign.name != "chacon-2013":
            shutil.rmtree(campaign)
    for name, load in (("mine", 60), ("other", 66)):
        (tmp_path / f"{name}.csv").write_text(f"{HEADER}\nG1,{STOCKY[:-2]}{load}\n")
    commands = [
        ("simulate", tmp_path / "mine.csv", "--name", "runs"),
        ("add", tmp_path / "mine.csv", "--name", "mine", "--role", "check"),
    ]
    assert run_command("add", tmp_path / "other.csv", "--name", "other").code == 0
    for command in reversed(commands) if is_added_first else commands:
        assert run_command(*command).code == 0
    specimens = patchload.load_archive(study, include_checks=True)
    assert list(pair_simulations(specimens)[0].campaign) == ["mine"]
    assert ("mine/G1" in set(specimens.simulates)) == is_added_first


def open_local_cluster(**options):
    from distributed import LocalCluster

    return LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, **options)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_load(install_stub, dask, table, monkeypatch, tmp_path):
    install_stub()
    specimens = pd.read_csv(table).head(1)
    expected = patchload.simulate(specimens)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "another"))
    with open_local_cluster(processes=False, protocol="tcp") as cluster:
        result = patchload.simulate(specimens, scheduler=cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count == 1
    pd.testing.assert_frame_equal(result, expected)


@pytest.mark.slow
def test_workers_with_different_solvers_are_refused(install_stub, dask, table):
    from distributed import Client

    log = install_stub()
    with open_local_cluster() as cluster, Client(cluster, set_as_default=False) as client:
        client.run(os.putenv, "STUB_VERSION", "2.20")
        cluster.scale(2)
        client.wait_for_workers(2)
        result = run_command("simulate", table, "--scheduler", cluster.scheduler_address)
    assert result.code == 1 and "2.20" in result.err and "0.1" in result.err and not log.exists()


@pytest.mark.slow
def test_a_lost_scheduler_is_reported(install_stub, dask, table):
    log = install_stub("exec sleep 3")
    with open_local_cluster(processes=False, protocol="tcp") as cluster:
        closer = threading.Thread(target=lambda: wait_until(log.exists) and cluster.close())
        closer.start()
        result = run_command("simulate", table, "--scheduler", cluster.scheduler_address)
        closer.join()
    assert result.code == 1 and "Dask cluster" in result.err
