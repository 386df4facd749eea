"""Create a study outside the repository."""

import tempfile
from pathlib import Path

from patchload.utils.errors import InputError, report_write_errors
from patchload.workspace.dvc_files import configure_git_integration, sync_pipeline
from patchload.workspace.files import write_atomically
from patchload.workspace.release import ORIGIN, pack_files, read_released_files

_CONFIGURATION_FILES = {
    ".dvc/config": "[core]\n    analytics = false\n    check_update = false\n",
    ".dvc/.gitignore": "/config.local\n/tmp\n/cache\n",
    ".dvcignore": "__pycache__/\n.DS_Store\n",
    ".gitignore": "/dvc_plots/\n/data/.add-*/\n/data/processed/\n"
    "/reports/*\n!/reports/metrics.json\n",
    ".gitattributes": "* -text\n",
}


def create_study(directory: Path) -> None:
    """Create a study in ``directory``, which must be new, empty, or hold only ``.git``."""
    with report_write_errors(directory):
        if directory.exists() and (
            not directory.is_dir() or {path.name for path in directory.iterdir()} - {".git"}
        ):
            raise InputError(f"{directory}: exists and is not empty, so nothing was written.")
        directory.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=directory, prefix=".init-") as temporary:
            draft, released = Path(temporary), read_released_files()
            for name, content in (released | _CONFIGURATION_FILES).items():
                write_atomically(draft / name, content)
            write_atomically(draft / ORIGIN, pack_files(released))
            sync_pipeline(draft)
            for path in draft.iterdir():
                path.rename(directory / path.name)
        configure_git_integration(directory)
