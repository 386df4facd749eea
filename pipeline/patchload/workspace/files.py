"""Write a study's files so that a failure leaves none of them incomplete."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

DRAFT_SUFFIX = ".draft"


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace ``path`` in one step, unless it already holds ``content``."""
    data = content.encode() if isinstance(content, str) else content
    if path.is_file() and path.read_bytes() == data:
        return
    path = path.resolve()  # write through a symbolic link instead of replacing it
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}{DRAFT_SUFFIX}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_transactionally(directory: Path, files: Mapping[str, bytes | None]) -> None:
    """Write ``files`` under ``directory``, and roll all of them back if one write fails.

    A file whose content is None is deleted.
    """
    backups: dict[Path, bytes | None] = {}
    try:
        for name, content in files.items():
            path = directory / name
            backups[path] = path.read_bytes() if path.is_file() else None
            _write_or_delete(path, content)
    except BaseException:
        for path, content in reversed(backups.items()):
            with suppress(OSError):  # the write that failed may fail again
                _write_or_delete(path, content)
        raise


def _write_or_delete(path: Path, content: bytes | None) -> None:
    """Write ``content`` to ``path``. For None, delete ``path``, and its directory if empty."""
    if content is not None:
        write_atomically(path, content)
        return
    path.unlink(missing_ok=True)
    with suppress(OSError):  # ingestion rejects an empty campaign directory
        path.parent.rmdir()
