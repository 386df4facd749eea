import os
import subprocess
import sys
import time
from functools import partial
from operator import methodcaller
from types import SimpleNamespace

import psutil
import pytest

from patchload.utils import parallel
from support.processes import wait_for_exit, wait_until

BLOCKING_SCRIPT = """
import os, time
from patchload.utils.parallel import run_jobs

def job():
    os.write(1, f"{os.getpid()}\\n".encode())
    time.sleep(600)

if __name__ == "__main__":
    run_jobs([job, job], "", processes=2)
"""


@pytest.mark.slow
def test_jobs_are_shared_with_a_worker_and_return_in_order(tmp_path):
    marker = tmp_path / "marker"
    jobs = [partial(wait_until, marker.exists), os.getpid, marker.touch]
    jobs += [partial(pow, n, 2) for n in range(8)]
    _, worker_pid, _, *squares = parallel.run_jobs(jobs, "", processes=2)
    assert worker_pid != os.getpid()
    assert squares == [0, 1, 4, 9, 16, 25, 36, 49]


def test_a_context_is_created_once_for_each_run():
    for _ in range(2):
        jobs = [methodcaller("append", 1), methodcaller("append", 2), list]
        assert parallel.run_jobs_with_context(jobs, list, "")[-1] == [1, 2]


def test_a_failed_job_does_not_wait_for_the_others():
    with pytest.raises(ValueError, match="invalid literal"):
        parallel.run_jobs([partial(int, "x"), partial(time.sleep, 6000)], "", processes=2)


@pytest.mark.slow
def test_a_workers_error_is_raised_in_the_caller():
    with pytest.raises(ValueError, match="invalid literal"):
        parallel.run_jobs([list, partial(int, "x")], "", processes=2)


def test_windows_gets_at_most_61_workers(monkeypatch):
    assert parallel.get_worker_count(200, processes=128) == 128
    monkeypatch.setattr(parallel, "os", SimpleNamespace(name="nt"))
    assert parallel.get_worker_count(200, processes=128) == 61


def test_workers_end_with_a_killed_stage(tmp_path):
    (script := tmp_path / "stage.py").write_text(BLOCKING_SCRIPT)
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as stage:
        workers = [psutil.Process(int(stage.stdout.readline())) for _ in range(2)]
        stage.kill()
    assert wait_for_exit(workers)
