import os

# One thread to a process, as in the stages. This must come before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc
import importlib.util
import shutil
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from patchload.archive import ingestion
from patchload.simulation import results
from patchload.simulation.mesh import build_mesh
from patchload.utils import parallel
from support.caching import cache_slow_functions
from support.commands import FIXTURES, replace_in_file, run_command_process
from support.studies import create_published_study
from support.tutorial import run_tutorial

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")

# pytest already keeps every core busy, and a worker would only repeat the imports.
parallel._get_core_count = lambda: 1
# Every library stays loaded, so a collection at the default frequency finds little and is slow.
gc.set_threshold(200_000, 20, 20)

USER_STAGE = """  mine:  # my own stage
    cmd: python -c "open('mine.txt', 'w').write('ran')"
    deps: [reports/tables/ratios.csv]
    outs: [mine.txt]
"""
_SLOW_FIXTURES = {"archive", "built", "tutorial"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that ingest the archive or read a built study as slow.

    The browser tests of a module go to one worker, so that they share one browser.
    """
    for item in items:
        if _SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.fixture(scope="session", autouse=True)
def _cache_slow_functions():
    with cache_slow_functions():
        yield


def _require_dependency(is_installed, name):
    """Skip a test that needs a missing program, or fail it if PATCHLOAD_REQUIRE_SOLVER is set."""
    if not is_installed:
        abort = pytest.fail if os.environ.get("PATCHLOAD_REQUIRE_SOLVER") else pytest.skip
        abort(f"{name} is not installed")


@pytest.fixture
def ccx():
    _require_dependency(shutil.which("ccx"), "ccx")


@pytest.fixture
def coarse_mesh(monkeypatch):
    """Halve the density of the mesh, for a real run whose accuracy is not the subject."""
    monkeypatch.setattr(
        results, "build_mesh", lambda beam, refinement=1: build_mesh(beam, refinement / 2)
    )


@pytest.fixture
def dask():
    _require_dependency(importlib.util.find_spec("distributed"), "Dask")


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """Point the cache of simulations at an empty temporary directory."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """Return a new, unbuilt study, which tests may read or copy."""
    return create_published_study(tmp_path_factory.mktemp("published"))


@pytest.fixture(scope="session")
def archive(published):
    return ingestion.ingest_campaigns(published / "data/raw")


@pytest.fixture
def study(published, tmp_path, monkeypatch):
    """Return a new, unbuilt study, and make it the working directory."""
    monkeypatch.chdir(shutil.copytree(published, tmp_path / "study"))
    return tmp_path / "study"


@pytest.fixture(scope="session")
def built(published, tmp_path_factory):
    """Return the shared study, which ``patchload repro`` builds once for all pytest workers.

    It has today's settings, the published archive, the user's campaign ``lab-2026`` and a stage of
    the user's. Tests must not change it. Set PATCHLOAD_BUILT to a built study to skip the build.
    """
    if prebuilt := os.environ.get("PATCHLOAD_BUILT"):
        return Path(prebuilt)
    root = tmp_path_factory.getbasetemp()
    directory = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "built"
    log = directory.with_suffix(".log")
    with FileLock(directory.with_suffix(".lock")):
        if not directory.exists():
            shutil.copytree(published, directory)
            shutil.copytree(FIXTURES / "format-1/lab-2026", directory / "data/raw/lab-2026")
            replace_in_file(directory / "dvc.yaml", "\nstages:\n", "\nstages:\n" + USER_STAGE)
            result = run_command_process("repro", cwd=directory)
            log.write_text(result.stdout + result.stderr if result.returncode else "", "utf-8")
    assert not log.read_text("utf-8"), log.read_text("utf-8")
    return directory


@pytest.fixture(scope="session")
def tutorial(tmp_path_factory):
    """Return the tutorial's study, and the output of each of its commands."""
    return run_tutorial(tmp_path_factory.mktemp("tutorial"))
