"""Run independent jobs in worker processes, with a progress bar on a terminal."""

import atexit
import gc
import importlib
import multiprocessing
import operator
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

_MAX_WINDOWS_WORKERS = 61
_MAX_CONTEXT_COUNT = 4
"""Each process holds its own copy of a context, so more would cost memory and save little time."""
_MMAP_THRESHOLD_BYTES = 30_000_000
_started_pool: ContextVar[ProcessPoolExecutor | None] = ContextVar("started_pool", default=None)

type _IndexedJob[T] = tuple[int, Callable[[], T]]


def run_jobs[T](
    jobs: Sequence[Callable[[], T]], label: str, processes: int | None = None
) -> list[T]:
    """Call each job, here or in a worker process, and return the results in the order of ``jobs``.

    This process runs the first job, and each process takes the next when it becomes idle. A worker
    imports its libraries anew, which takes about a second, so use a plain loop for less than a few
    seconds of work.

    Args:
        jobs: Picklable callables, such as partials of a module-level function, slowest first.
        label: The text beside the progress bar.
        processes: The number of processes, including this one. Default: one for each core.
    """
    worker_count = get_worker_count(len(jobs), processes) - 1
    if worker_count < 1:
        return [job() for job in track_progress(jobs, label, len(jobs))]
    pending, lock = iter(track_progress(enumerate(jobs), label, len(jobs))), threading.Lock()
    results: dict[int, T] = {}

    def take_job() -> _IndexedJob[T] | None:
        with lock:
            return next(pending, None)

    def run_from(entry: _IndexedJob[T] | None, call: Callable[[Callable[[], T]], T]) -> None:
        """Run the job ``entry`` through ``call``, and then each job that is still pending."""
        nonlocal pending
        try:
            while entry:
                index, job = entry
                results[index] = call(job)
                entry = take_job()
        finally:
            pending = iter(())  # after a failure, no further job starts

    started_pool = _started_pool.get()
    with (
        nullcontext(started_pool) if started_pool else _create_pool(worker_count) as pool,
        ThreadPoolExecutor(worker_count) as threads,
        _kill_workers_on_error(pool),
    ):
        first_entry, *worker_entries = (take_job() for _ in range(worker_count + 1))
        dispatchers = [
            threads.submit(run_from, entry, lambda job: pool.submit(job).result())
            for entry in worker_entries
        ]
        run_from(first_entry, operator.call)
        for dispatcher in dispatchers:
            dispatcher.result()
    return [results[index] for index in range(len(jobs))]


def run_jobs_with_context[C, T](
    jobs: Sequence[Callable[[C], T]], create_context: Callable[[], C], label: str
) -> list[T]:
    """Run ``jobs`` as ``run_jobs`` does, passing each the context of the process that runs it.

    Args:
        jobs: Picklable callables of one argument, slowest first.
        create_context: A module-level function or class, which each process calls once. Use it to
            load inputs that would be slow to send with every job.
        label: The text beside the progress bar.
    """
    bound_jobs = [partial(_call_with_context, job, create_context) for job in jobs]
    try:
        return run_jobs(bound_jobs, label, min(_get_core_count(), _MAX_CONTEXT_COUNT))
    finally:
        _get_context.cache_clear()


def _call_with_context[C, T](job: Callable[[C], T], create_context: Callable[[], C]) -> T:
    return job(_get_context(create_context))


@cache
def _get_context(create_context: Callable[[], Any]) -> Any:
    return create_context()


@contextmanager
def start_workers(module_name: str) -> Iterator[None]:
    """Start workers for ``run_jobs``, which import ``module_name`` while this process does."""
    if (worker_count := get_worker_count(sys.maxsize) - 1) < 1:
        yield
        return
    with (
        _create_pool(worker_count) as pool,
        _kill_workers_on_error(pool),
        _started_pool.set(pool),
    ):
        for _ in range(min(worker_count, _MAX_CONTEXT_COUNT - 1)):
            pool.submit(_import_module, module_name)
        yield


def _import_module(name: str) -> None:
    """Import the module ``name`` without returning it, since a module cannot be pickled."""
    importlib.import_module(name)


def _create_pool(worker_count: int) -> ProcessPoolExecutor:
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(worker_count, context, _initialize_worker)


@contextmanager
def _kill_workers_on_error(pool: ProcessPoolExecutor) -> Iterator[None]:
    """Kill the workers if the block raises, as closing ``pool`` would wait for their jobs."""
    try:
        yield
    except BaseException:
        pool.kill_workers()
        raise


def track_progress[T](steps: Iterable[T], label: str, total: int) -> Iterable[T]:
    """Return ``steps``, wrapped in a progress bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        return steps
    from rich.console import Console
    from rich.progress import track

    return track(steps, label, total, console=Console(stderr=True), transient=True)


def get_worker_count(job_count: int, processes: int | None = None) -> int:
    """Return the number of workers for ``job_count`` jobs: ``processes``, or one for each core."""
    count = min(processes or _get_core_count(), job_count)
    return min(count, _MAX_WINDOWS_WORKERS) if os.name == "nt" else count


def _get_core_count() -> int:
    """Return the number of cores that this process may use."""
    return os.process_cpu_count() or 1


def _initialize_worker() -> None:
    """Ignore SIGINT, which the parent handles, watch the parent, and configure the process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    configure_batch_process()


def _exit_with_parent() -> None:
    """Exit this worker as soon as its parent process ends, even by SIGKILL."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def configure_batch_process() -> None:
    """Apply the process-wide settings of a stage or a worker: threads, memory and pandas.

    The Python API must not call this in its caller's process.
    """
    # With one thread, the last bits of a result do not depend on the number of cores.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    # A stage makes millions of long-lived objects, so frequent collections only cost time.
    gc.set_threshold(1_000_000, 20, 20)
    atexit.register(gc.freeze)  # skips the final garbage collection at interpreter exit
    reuse_array_memory()

    import pandas as pd  # only now, as NumPy reads the variables above when it loads

    # Most tables are small, and each operation on Arrow's strings has a large fixed cost.
    pd.set_option("mode.string_storage", "python")


def reuse_array_memory() -> None:
    """Make temporary arrays reuse heap memory instead of mapping new pages for each.

    glibc raises M_MMAP_THRESHOLD (see mallopt(3)) to the size of the largest block freed. The
    setting holds for the whole process, so commands and stages call this, and the API does not.
    """
    bytes(_MMAP_THRESHOLD_BYTES)
