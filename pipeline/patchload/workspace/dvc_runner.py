"""Run DVC to bring a study's results up to date."""

import hashlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import psutil

from patchload.utils.config import read_yaml
from patchload.utils.errors import InputError, TerminationRequested, handle_termination_signals
from patchload.utils.terminal import print_message
from patchload.workspace import dvc_process, fingerprints
from patchload.workspace.dvc_files import (
    configure_git_integration,
    is_pipeline_current,
    sync_pipeline,
)
from patchload.workspace.files import write_atomically
from patchload.workspace.settings_migration import migrate_settings
from patchload.workspace.study import is_standalone_study

_VALIDATED_HASH = ".dvc/tmp/checked-parameters"


def reproduce_study(study: Path, arguments: Sequence[str]) -> int:
    """Validate the settings, sync the pipeline, and return the exit code of ``dvc repro``."""
    is_dry_run = bool({"--dr", "--dry"} & set(arguments))  # DVC accepts abbreviated options
    if is_dry_run and not (study / "data/processed").exists():
        arguments = [*arguments, "--force"]  # without it, DVC fails on inputs that are not built
    try:
        _validate_changed_settings(study)
        if is_standalone_study(study):
            if not is_dry_run:
                sync_pipeline(study)
            elif not is_pipeline_current(study):
                print_message(
                    "Another release built this study. Without --dry, this would bring dvc.yaml up "
                    "to date, and rerun each stage whose code has changed."
                )
                return 0
        configure_git_integration(study)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written ({error.strerror}).") from None
    return run_dvc(study, ["repro", *arguments])


def run_dvc(study: Path, arguments: Sequence[str]) -> int:
    """Run DVC in ``study`` with this interpreter first on the PATH, and return its exit code."""
    with handle_termination_signals(), _create_environment() as environment:
        command = [sys.executable, "-m", dvc_process.__name__, str(os.getpid()), *arguments]
        process = subprocess.Popen(command, cwd=study, env=environment)
        try:
            return process.wait()
        except TerminationRequested:
            dvc_process.stop_dvc(psutil.Process(process.pid))
            raise


def _validate_changed_settings(study: Path) -> None:
    """Validate ``params.yaml`` and report its migration, unless this code has already passed it.

    Validation imports every analysis, which would dominate a run that has nothing to rebuild.
    """
    content, cache = read_yaml(study / "params.yaml"), study / _VALIDATED_HASH
    digest = hashlib.sha256(f"{content!r}{fingerprints.hash_installed_files()}".encode())
    if cache.exists() and cache.read_text() == digest.hexdigest():
        return
    from patchload.workspace.settings_validation import validate_settings

    validate_settings(study)
    if notes := migrate_settings(content):
        print_message("\n  ".join(["params.yaml is in an earlier release's format:", *notes]))
    write_atomically(cache, digest.hexdigest())


@contextmanager
def _create_environment() -> Iterator[Mapping[str, str]]:
    """Yield environment variables under which ``python`` is this interpreter."""
    search_path = [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    with tempfile.TemporaryDirectory() as shim_directory:
        if os.name == "posix":  # a system installation may have only "python3"
            shim = Path(shim_directory, "python")
            shim.write_text('#!/bin/sh\nexec "$PATCHLOAD_PYTHON" "$@"\n')
            shim.chmod(0o755)
            search_path.insert(0, shim_directory)
        # DVC runs each stage in $SHELL, whose start-up files could reorder the PATH.
        inherited = {name: value for name, value in os.environ.items() if name != "SHELL"}
        yield inherited | {"PATH": os.pathsep.join(search_path), "PATCHLOAD_PYTHON": sys.executable}
