"""Running many jobs, on this machine's cores or on a Dask cluster, with a cache of the runs."""

import hashlib
import importlib
import json
import os
import sys
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from threading import Event

from patchload.simulation.calculix import (
    CRASHED,
    TIMED_OUT,
    TIMEOUT_S,
    Job,
    Run,
    get_solver_version,
    run_job,
)
from patchload.utils.errors import InputError
from patchload.utils.parallel import get_worker_count, track_progress
from patchload.utils.terminal import print_message

_CONNECT_TIMEOUT_S = 15


@dataclass(frozen=True)
class SolverOptions:
    """Where the solver runs, and for how long."""

    program: str | None = None
    workers: int | None = None
    scheduler: str | None = None
    timeout_s: float = TIMEOUT_S


@dataclass(frozen=True)
class SolverPool:
    """An executor whose workers all have the same ``version`` of the solver."""

    executor: Executor
    cancel: Event
    version: str
    options: SolverOptions

    def run_jobs(self, jobs: Sequence[Job], label: str) -> list[Run]:
        """Return the run of each job, in order. A cached or repeated job is not run again."""
        paths = {job: _get_cache_path(job, self.version) for job in jobs}
        runs = {job: run for job, path in paths.items() if (run := _load_cached_run(path))}
        if runs:
            print_message(f"{label}: {len(runs)} of {len(paths)} runs are already done.")
        pending = {
            self.executor.submit(_run_on_worker, job, self.cancel, self.options, self.version): job
            for job in paths
            if job not in runs
        }
        for future in track_progress(as_completed(pending), label, len(pending)):
            job = pending[future]
            runs[job] = self._get_result(future)
            _cache_run(paths[job], runs[job])
            _log_progress(label, len(runs), len(paths))
        return [runs[job] for job in jobs]

    def _get_result(self, future: Future[Run]) -> Run:
        """Return the result of a finished job, and report a lost cluster as an ``InputError``."""
        try:
            return future.result()
        except Exception as error:
            if isinstance(error, InputError) or not self.options.scheduler:
                raise
            raise InputError(
                f"The Dask cluster at {self.options.scheduler} lost a run ({error!r}). "
                "The finished runs are cached, so the same command resumes."
            ) from error


@contextmanager
def open_pool(options: SolverOptions) -> Iterator[SolverPool]:
    """Provide a pool of solvers, and stop every running solver when the block ends."""
    with (_open_cluster if options.scheduler else _open_threads)(options) as pool:
        yield pool


@contextmanager
def _open_threads(options: SolverOptions) -> Iterator[SolverPool]:
    """Provide a pool on this machine. Threads are enough, since each only watches a solver."""
    version = get_solver_version(options.program)
    executor, cancel = ThreadPoolExecutor(get_worker_count(sys.maxsize, options.workers)), Event()
    try:
        yield SolverPool(executor, cancel, version, options)
    finally:
        cancel.set()
        executor.shutdown(cancel_futures=True)


@contextmanager
def _open_cluster(options: SolverOptions) -> Iterator[SolverPool]:
    """Provide a pool on a Dask cluster, whose executor and event act as the standard ones do."""
    address = options.scheduler
    try:
        dask = importlib.import_module("distributed")
    except ImportError as error:
        raise InputError("A scheduler needs Dask: pip install 'patchload[dask]'") from error
    try:
        client = dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            print_message(f"Waiting for a worker to join {address}.")
            client.wait_for_workers(1)
        version = _require_one_version(
            set(client.run(get_solver_version, options.program).values())
        )
        executor = client.get_executor(pure=False)
        cancel = dask.Event(f"cancel-{uuid.uuid4()}", client)
        try:
            yield SolverPool(executor, cancel, version, options)
        finally:
            # A scheduler that is gone has nothing to cancel, and must not hide the first error.
            if client.status == "running":
                with suppress(OSError):
                    cancel.set()
                    executor.shutdown(wait=False)


def _require_one_version(versions: set[str]) -> str:
    """Return the only item of ``versions``, or raise an ``InputError`` that lists them."""
    if len(versions) > 1:
        raise InputError(
            f"The workers have different solvers: {', '.join(sorted(versions))}. "
            "Install one version on all of them, or name it with --solver."
        )
    return versions.pop()


def _run_on_worker(job: Job, cancel: Event, options: SolverOptions, version: str) -> Run:
    """Run a job. A cluster's worker may have joined late, so its ``version`` is verified first."""
    if options.scheduler:
        _require_one_version({version, get_solver_version(options.program)})
    return run_job(job, cancel, options.timeout_s, options.program)


def _get_cache_path(job: Job, version: str) -> Path:
    """Return the file that caches the run of ``job`` by this ``version`` of the solver."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "patchload", "runs")
    digest = hashlib.sha256(f"{version}\n{job.stops_at_peak}\n{job.deck}".encode()).hexdigest()
    return cache / f"{digest[:32]}.json"


def _load_cached_run(path: Path) -> Run | None:
    """Return a cached run, or None if its file is absent or truncated."""
    try:
        return Run(**json.loads(path.read_text(encoding="utf-8")))
    except OSError, ValueError, TypeError:
        return None


def _cache_run(path: Path, run: Run) -> None:
    """Cache a run, unless its ending depended on the machine. A read-only cache is no error."""
    if run.status not in (TIMED_OUT, CRASHED):
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(asdict(run)), encoding="utf-8")


def _log_progress(label: str, done_count: int, total_count: int) -> None:
    """Print a line for each twentieth of the runs, if there is no terminal to show a bar."""
    is_due = done_count == total_count or done_count % max(total_count // 20, 1) == 0
    if is_due and not sys.stderr.isatty():
        print_message(f"{label}: {done_count} of {total_count}.")
