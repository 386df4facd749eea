"""Run one stage in the working directory: ``python -m patchload.stages NAME``."""

import importlib
import os
import subprocess
import sys
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext
from pathlib import Path

from patchload.utils.errors import INTERRUPT_EXIT_CODE, InputError
from patchload.utils.parallel import configure_batch_process, start_workers
from patchload.utils.terminal import print_message
from patchload.workspace import fingerprints

_CLONE_PACKAGE = Path("pipeline/patchload")
_PARALLEL_STAGES = ("calibrate", "reliability", "report")


def main(stage: str) -> int:
    """Run ``stage`` and report bad input without a traceback."""
    try:
        if _is_installed_elsewhere():
            return _run_in_clone(stage)
        fingerprints.require_current(Path())
        module_name = f"patchload.stages.{stage}"
        with start_workers(module_name) if stage in _PARALLEL_STAGES else nullcontext():
            configure_batch_process()
            importlib.import_module(module_name).run()
    except InputError as error:
        print_message(str(error))
        return 1
    except BrokenExecutor:
        print_message(f"A worker of the stage {stage} was killed. Did memory run out?")
        return 1
    except KeyboardInterrupt:
        return INTERRUPT_EXIT_CODE
    return 0


def _is_installed_elsewhere() -> bool:
    """Return True if the study is a clone of the repository, but another copy is running."""
    is_clone = (_CLONE_PACKAGE / "stages").is_dir() and not fingerprints.DIRECTORY.is_dir()
    return is_clone and not _CLONE_PACKAGE.samefile(fingerprints.PACKAGE)


def _run_in_clone(stage: str) -> int:
    """Run ``stage`` with the clone's code, which is the code that DVC has hashed."""
    search_path = [str(_CLONE_PACKAGE.parent.resolve()), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, search_path))}
    return subprocess.call([sys.executable, "-m", "patchload.stages", stage], env=environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
