"""Running CalculiX's ``ccx`` on one input deck.

The run is watched from outside, and stopped once its load has peaked.
"""

import os
import re
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Event

import numpy as np

from patchload.simulation.solver_output import (
    parse_buckling_factors,
    parse_curve,
    parse_displacements,
)
from patchload.utils.errors import InputError

PEAK, FINISHED, NO_PEAK, DIVERGED = "peak", "finished", "no peak", "diverged"
TIMED_OUT, CRASHED = "timed out", "crashed"
PEAK_DROP = 0.003
"""A load is a peak once a later one is lower by this fraction."""
TIMEOUT_S = 600.0

_POLL_INTERVAL_S = 0.03
_CANCEL_POLL_INTERVAL_S = 0.5
_MIN_FREE_BYTES = 1_000_000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBER_OF_CPUS"), "1")
_UNBUFFERED = {"GFORTRAN_UNBUFFERED_ALL": "y"}  # or each force appears an increment late
_ENDINGS = {
    FINISHED: r"Job finished",
    NO_PEAK: r"max\. # of increments",
    DIVERGED: r"smaller than minimum|too many cutbacks",
}


@dataclass(frozen=True)
class Job:
    """An input deck, and whether to stop it at its first peak."""

    deck: str
    stops_at_peak: bool = False


@dataclass(frozen=True)
class Run:
    """How a job ended, and what it printed at each converged increment."""

    status: str
    travel_mm: list[float] = field(default_factory=list)
    force_n: list[float] = field(default_factory=list)
    """On the modelled part of the bearing."""
    lateral_mm: list[float] = field(default_factory=list)
    """Of the node that has moved furthest sideways at the highest load."""
    displacements_mm: list[list[float]] = field(default_factory=list)
    """Of each node at the highest load."""
    buckling_factor: float | None = None
    error: str = ""
    """Why the run crashed."""


def find_solver(program: str | None = None) -> str:
    """Return the absolute path of ``program``, or else of ``ccx`` or the newest ``ccx_2.N``."""
    if program:
        if path := shutil.which(program):
            return str(Path(path).absolute())
        raise InputError(f"--solver {program}: there is no such program, or it is not executable.")
    versions = {
        match[0]: (int(match[1]), int(match[2]))
        for directory in os.get_exec_path()
        for candidate in Path(directory).glob("ccx_*")
        if (match := re.match(r"ccx_(\d+)\.(\d+).*", candidate.name))
    }
    for name in ["ccx", *sorted(versions, key=versions.__getitem__, reverse=True)]:
        if path := shutil.which(name):
            return str(Path(path).absolute())
    raise InputError(
        "A simulation needs CalculiX's solver, the program ccx, and it is not on the PATH.\n"
        "Run 'sudo apt install calculix-ccx' or 'conda install -c conda-forge calculix', "
        "or give its path with --solver."
    )


def get_solver_version(program: str | None = None) -> str:
    """Return the name and version of the solver on this machine, such as "CalculiX 2.20"."""
    path = find_solver(program)
    try:
        process = subprocess.run([path, "-v"], capture_output=True, timeout=60, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"{path} does not start: {error}") from error
    output = (process.stdout + process.stderr).decode(errors="replace").strip()
    if version := re.search(r"Version (\S+)", output):
        return f"CalculiX {version[1]}"
    raise InputError(f"{path} does not answer as CalculiX does. To '-v' it prints: {output!r}")


def run_job(
    job: Job, cancel: Event, timeout_s: float = TIMEOUT_S, program: str | None = None
) -> Run:
    """Run ``job`` in a temporary directory until it ends, times out, or ``cancel`` is set."""
    try:
        with tempfile.TemporaryDirectory(prefix="patchload-ccx-") as directory:
            run = _run_in_directory(job, Path(directory), cancel, timeout_s, find_solver(program))
            if run.status == CRASHED and shutil.disk_usage(directory).free < _MIN_FREE_BYTES:
                return replace(run, error=_describe_disk_error("No space left on device"))
            return run
    except OSError as error:
        return Run(CRASHED, error=_describe_disk_error(error.strerror or str(error)))


def _describe_disk_error(cause: str) -> str:
    """Format the message for a run that the operating system could not start or store."""
    return f"{cause}. The solver works in the temporary directory, which TMPDIR can move."


def _run_in_directory(
    job: Job, directory: Path, cancel: Event, timeout_s: float, program: str
) -> Run:
    """Start the solver in ``directory``, wait for it, and read its results."""
    (directory / "job.inp").write_text(job.deck, encoding="ascii")
    results = directory / "job.dat"
    started = polled = time.monotonic()
    # Its output goes to a pipe, so the solver also ends if this process is killed outright.
    with subprocess.Popen(
        [program, "job"],
        cwd=directory,
        env={**os.environ, **_ONE_THREAD, **(_UNBUFFERED if job.stops_at_peak else {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        try:
            while True:
                log = _wait_for_log(process)
                if job.stops_at_peak and (run := _read_up_to_peak(results)):
                    return run
                if log is not None:
                    return _read_ended_run(job, _read_text(results), log, process.returncode)
                now = time.monotonic()
                if now - started > timeout_s:
                    return Run(TIMED_OUT)
                if now - polled > _CANCEL_POLL_INTERVAL_S:
                    polled = now
                    if cancel.is_set():
                        return Run(TIMED_OUT)
        finally:
            process.kill()


def _wait_for_log(process: subprocess.Popen[bytes]) -> str | None:
    """Wait briefly for the solver to exit. Return all of its output, or None if it still runs."""
    try:
        return process.communicate(timeout=_POLL_INTERVAL_S)[0].decode(errors="replace")
    except subprocess.TimeoutExpired:
        return None


def _read_text(path: Path) -> str:
    """Return the text of a results file, which is empty until the solver has created it."""
    return path.read_text("latin-1") if path.exists() else ""


def find_increment_past_peak(forces: list[float]) -> int | None:
    """Return the index of the first force that is ``PEAK_DROP`` below the highest before it."""
    highest = 0.0
    for increment, force in enumerate(forces):
        if highest and force < (1 - PEAK_DROP) * highest:
            return increment
        highest = max(highest, force)
    return None


def _read_up_to_peak(results: Path) -> Run | None:
    """Return the run up to the increment after its first peak, or None if it has no peak yet."""
    travel, force = parse_curve(_read_text(results))
    if (last := find_increment_past_peak(force)) is None:
        return None
    return Run(PEAK, travel[: last + 1], force[: last + 1])


def _read_ended_run(job: Job, text: str, log: str, exit_code: int) -> Run:
    """Interpret the results ``text`` and the ``log`` of a solver that has exited by itself."""
    status = next((name for name, pattern in _ENDINGS.items() if re.search(pattern, log)), CRASHED)
    if status == CRASHED:
        return Run(CRASHED, error=_describe_crash(log, exit_code))
    travel, force = parse_curve(text)
    factors, fields = parse_buckling_factors(text), parse_displacements(text)
    # The solver does not notice a full disk, so its results are checked against its log.
    started_count = max(map(int, re.findall(r"increment (\d+) attempt", log)), default=1)
    is_complete = len(force) >= started_count - (status != FINISHED)
    if "*NODE PRINT,NSET=BEAM" in job.deck:
        is_complete &= len(fields) == len(force) and len({len(each) for each in fields}) <= 1
    if not (is_complete or factors):
        return Run(CRASHED, error="The solver's results file is incomplete. The disk may be full.")
    run = Run(status, travel, force)
    if fields:
        at_peak = fields[int(np.argmax(force))]
        node = np.abs(at_peak[:, 1]).argmax()
        lateral = [float(np.sign(at_peak[node, 1]) * each[node, 1]) for each in fields]
        run = replace(run, lateral_mm=lateral, displacements_mm=at_peak.round(3).tolist())
    return replace(run, buckling_factor=min((each for each in factors if each > 0), default=None))


def _describe_crash(log: str, exit_code: int) -> str:
    """Return the solver's own error text, or else how it exited and its last lines."""
    if error := re.search(r"\*ERROR.*(?:\n.*\S.*){0,3}", log):
        return " ".join(error[0].split())
    ending = f"The solver exited with code {exit_code}."
    if exit_code in (-9, 137):
        ending = "The solver was killed, probably for lack of memory. Try fewer --workers."
    elif exit_code in (-25, 153):
        ending = "The solver exceeded the limit on the size of a file on disk."
    return " ".join([ending, *" ".join(log.strip().splitlines()[-3:]).split()])
