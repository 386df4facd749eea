"""Stage: compute the specimens' elastic critical loads."""

from patchload.analysis.buckling import compute_critical_loads
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings


def run() -> None:
    """Write ``data/processed/buckling``."""
    loads = compute_critical_loads(storage.load_table("specimens"), StudySettings().buckling)
    storage.save_table("buckling/loads", loads)
