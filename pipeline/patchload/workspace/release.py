"""Read the input files that the installed release ships, and a study's record of them.

A study keeps a copy of the files that it was given, its *origin*. ``patchload update`` uses it as
the merge base that distinguishes the user's edits from a release's changes.
"""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

from patchload.utils.errors import InputError
from patchload.workspace.files import DRAFT_SUFFIX
from patchload.workspace.fingerprints import PACKAGE

ORIGIN = ".patchload/origin.zip"
_IGNORED_FILES = (".DS_Store", "Thumbs.db")


def get_bundled_directory() -> Path:
    """Return the directory that holds the published archive, ``params.yaml`` and ``dvc.yaml``."""
    in_wheel = PACKAGE / "_bundled"
    return in_wheel if in_wheel.is_dir() else PACKAGE.parents[1]


def read_released_files() -> dict[str, bytes]:
    """Return the installed release's ``params.yaml`` and campaign files, by path in a study."""
    return read_input_files(get_bundled_directory())


def read_input_files(study: Path) -> dict[str, bytes]:
    """Return the current ``params.yaml`` and campaign files of ``study``, by relative path."""
    paths = [study / "params.yaml", *sorted((study / "data/raw").glob("*/**/*"))]
    return {
        path.relative_to(study).as_posix(): path.read_bytes()
        for path in paths
        if path.is_file() and path.suffix != DRAFT_SUFFIX and path.name not in _IGNORED_FILES
    }


def read_original_files(study: Path) -> dict[str, bytes]:
    """Return the files as ``study`` received them. A study of release 1.0 recorded none."""
    if not (path := study / ORIGIN).exists():
        return {}
    try:
        with zipfile.ZipFile(path) as origin:
            return {name: origin.read(name) for name in origin.namelist() if not name.endswith("/")}
    except zipfile.BadZipFile:
        raise InputError(
            f"{path}: is damaged. Restore it from git or a backup. If you delete it, "
            "'patchload update' only adds new campaigns."
        ) from None


def pack_files(files: Mapping[str, bytes]) -> bytes:
    """Return ``files`` as a zip archive without timestamps, so that its bytes are reproducible."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
