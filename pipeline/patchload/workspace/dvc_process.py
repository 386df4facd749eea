"""Run DVC in a process that stops when its parent does, even if the parent is killed.

Usage: ``python -m patchload.workspace.dvc_process PARENT_PID DVC_ARGUMENT...``
"""

import gc
import sys
import threading
import time
from contextlib import suppress

import psutil

_POLL_INTERVAL_S = 0.1
_UNLOCK_TIMEOUT_S = 5.0


def stop_dvc(dvc: psutil.Process) -> None:
    """Terminate the running stage, so that ``dvc`` unlocks the study and exits.

    Whatever still runs after a timeout is killed.
    """
    stage_processes = _list_descendants(dvc)
    for process in stage_processes or [dvc]:
        with suppress(psutil.NoSuchProcess):
            process.terminate()
    with suppress(psutil.TimeoutExpired):
        dvc.wait(_UNLOCK_TIMEOUT_S)
    for process in (*_list_descendants(dvc), *stage_processes, dvc):
        with suppress(psutil.NoSuchProcess):
            process.kill()


def _list_descendants(process: psutil.Process) -> list[psutil.Process]:
    """Return the descendants of ``process``, or an empty list if it has exited."""
    try:
        return list(process.children(recursive=True))
    except psutil.NoSuchProcess:
        return []


def _stop_when_orphaned(parent_pid: int) -> None:
    """Wait until the process ``parent_pid`` has exited, and then stop this process."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_INTERVAL_S)
    stop_dvc(psutil.Process())


if __name__ == "__main__":
    threading.Thread(target=_stop_when_orphaned, args=[int(sys.argv[1])], daemon=True).start()

    gc.set_threshold(200_000, 20, 20)  # parsing dvc.lock after each stage makes many objects

    from dvc.cli import main

    sys.exit(main(sys.argv[2:]))
