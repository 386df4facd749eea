"""Keep a study's ``dvc.yaml``, code fingerprints and DVC configuration up to date."""

import re
import shutil
import subprocess
from collections.abc import MutableMapping
from itertools import count
from pathlib import Path
from typing import Any

from patchload.utils.config import read_yaml
from patchload.utils.terminal import print_message
from patchload.workspace import fingerprints
from patchload.workspace.files import write_atomically
from patchload.workspace.merge import ThreeWayMerge
from patchload.workspace.release import get_bundled_directory

_MERGE_BASE = ".patchload/pipeline.txt"
"""The unedited ``dvc.yaml`` of the release that last ran in the study."""
_STAGE_COMMAND = re.compile(r"python -m patchload\.stages (\w+)")
_CODE_PATH = re.compile(r"\$\{code\}/([\w./-]+)")


def is_pipeline_current(study: Path) -> bool:
    """Return True if the installed release wrote the fingerprints and ``dvc.yaml`` of ``study``."""
    is_same_pipeline = _read_text(study / _MERGE_BASE) == _read_released_pipeline()
    return is_same_pipeline and fingerprints.are_current(study)


def sync_pipeline(study: Path) -> None:
    """Write the installed release's fingerprints and ``dvc.yaml``, merging in the user's edits."""
    path, base = study / "dvc.yaml", study / _MERGE_BASE
    original, edited, released = _read_text(base), _read_text(path), _read_released_pipeline()
    if edited in ("", original, released):
        write_atomically(path, released)
    elif original != released:
        read_yaml(path)  # raises for a syntax error, which the user must repair
        merged = ThreeWayMerge(lists_by_item=True).merge_yaml(
            original, edited, released, _drop_removed_stages
        )
        names = (f"dvc.yaml.old{number or ''}" for number in count())
        backup = next(name for name in names if not (study / name).exists())
        write_atomically(study / backup, edited)
        write_atomically(study / "dvc.yaml.new", released)
        write_atomically(path, _CODE_PATH.sub(_resolve_code_path, merged))
        print_message(
            "dvc.yaml has your edits, so this release's changes were merged into it. "
            f"Yours is kept as {backup}, and the release's own as dvc.yaml.new."
        )
    if original not in ("", released):
        _remove_obsolete_outputs(study)
    write_atomically(base, released)
    fingerprints.refresh_fingerprints(study)


def configure_git_integration(study: Path) -> None:
    """Set ``core.no_scm`` in DVC's local configuration to match whether git tracks ``study``."""
    is_tracked = (study / ".git").exists()
    if not is_tracked and shutil.which("git"):
        listing = subprocess.run(["git", "ls-files", "dvc.yaml"], cwd=study, capture_output=True)
        is_tracked = bool(listing.stdout)
    local_config = study / ".dvc/config.local"
    if is_tracked == (local_config.exists() and b"no_scm" in local_config.read_bytes()):
        from dvc.config import Config

        with Config(str(study / ".dvc"), validate=False).edit("local") as config:
            if is_tracked:
                config["core"].pop("no_scm", None)
            else:
                config["core"]["no_scm"] = True


def _drop_removed_stages(pipeline: MutableMapping[str, Any]) -> list[str]:
    """Delete each stage that runs a module which this release lacks, and return their names.

    A three-way merge alone would keep such a stage if the user had edited it.
    """
    stages = pipeline.get("stages") or {}
    removed = [
        name
        for name, stage in stages.items()
        if (command := _STAGE_COMMAND.fullmatch(str((stage or {}).get("cmd"))))
        and not (fingerprints.PACKAGE / f"stages/{command[1]}.py").exists()
    ]
    for name in removed:
        del stages[name]
    return removed


def _remove_obsolete_outputs(study: Path) -> None:
    """Delete the outputs that the previous release declared and ``dvc.yaml`` no longer declares.

    DVC would leave them in place, where an outdated table or page would pass for a current one.
    """
    current = _list_outputs(study / "dvc.yaml")
    for output in _list_outputs(study / _MERGE_BASE):
        path = study / output
        is_result = ".." not in output.parts and output.parts[0] in ("reports", "data")
        if not is_result or any(output.is_relative_to(other) for other in current):
            continue
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _list_outputs(pipeline: Path) -> set[Path]:
    """Return the ``outs`` of all stages in the ``dvc.yaml`` file at ``pipeline``."""
    stages = (read_yaml(pipeline).get("stages") or {}).values()
    entries = [entry for stage in stages for entry in (stage or {}).get("outs") or ()]
    return {Path(next(iter(entry)) if isinstance(entry, dict) else str(entry)) for entry in entries}


def _read_released_pipeline() -> str:
    """Return the release's ``dvc.yaml``, with its code dependencies pointing at fingerprints."""
    text = _read_text(get_bundled_directory() / "dvc.yaml")
    return text.replace("code: pipeline/patchload", f"code: {fingerprints.DIRECTORY.as_posix()}")


def _read_text(path: Path) -> str:
    """Return the text of ``path``, or "" if it does not exist."""
    return path.read_text(encoding="utf-8-sig") if path.exists() else ""


def _resolve_code_path(dependency: re.Match[str]) -> str:
    """Replace a dependency on a module that no longer exists with one on the whole package."""
    return dependency[0] if (fingerprints.PACKAGE / dependency[1]).exists() else "${code}"
