"""Fingerprint the installed code, so that a study outside the repository can depend on it.

DVC can only depend on files in the study. So a study holds one small file for each file of the
package, with its hash, and an upgrade reruns the stages whose code changed.
"""

import hashlib
import os
from pathlib import Path

from patchload.utils.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]
DIRECTORY = Path(".patchload/code")
_NOT_CODE = {"__pycache__", "_bundled", ".DS_Store"}


def refresh_fingerprints(study: Path) -> None:
    """Replace the fingerprints in ``study`` with those of the installed package."""
    current, stored = hash_installed_files(), _read_files(study / DIRECTORY)
    for name in stored.keys() - current.keys():
        (study / DIRECTORY / name).unlink()
    for name, fingerprint in current.items():
        if stored.get(name) != fingerprint:
            (study / DIRECTORY / name).parent.mkdir(parents=True, exist_ok=True)
            (study / DIRECTORY / name).write_bytes(fingerprint)


def are_current(study: Path) -> bool:
    """Return True if the fingerprints in ``study`` are those of the installed package."""
    return _read_files(study / DIRECTORY) == hash_installed_files()


def require_current(study: Path) -> None:
    """Raise if DVC would take another release's results in ``study`` to be up to date."""
    if (study / DIRECTORY).is_dir() and not are_current(study):
        raise InputError(
            f"{DIRECTORY}: these fingerprints are stale: another release of patchload wrote them, "
            "so "
            "this stage would mix its results with that release's. Run 'patchload repro' once, "
            "commit what it changes if you use git, and then repeat your command."
        )


def hash_installed_files() -> dict[str, bytes]:
    """Return the fingerprint of each file of the package, by relative path."""
    return {
        name: f"# {hashlib.sha256(content).hexdigest()}\n".encode()
        for name, content in _read_files(PACKAGE).items()
    }


def _read_files(directory: Path) -> dict[str, bytes]:
    """Return the content of each file under ``directory``, by relative path.

    Every stage calls this at start-up, and ``os.scandir`` is much faster than ``Path.rglob``.
    """
    if not directory.is_dir():
        return {}
    files: dict[str, bytes] = {}
    for entry in sorted(os.scandir(directory), key=lambda entry: entry.name):
        if entry.name in _NOT_CODE:
            continue
        if entry.is_dir():
            inside = _read_files(directory / entry.name)
            files |= {f"{entry.name}/{name}": content for name, content in inside.items()}
        elif entry.is_file():
            files[entry.name] = (directory / entry.name).read_bytes()
    return files
