"""The ``ingest`` stage."""

from patchload.archive.ingestion import ingest_campaigns
from patchload.utils.terminal import print_message
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings


def run() -> None:
    """Convert the campaign directories to the archive's tables, and save them."""
    settings = StudySettings().archive
    archive = ingest_campaigns(storage.RAW, settings)
    for warning in archive.warnings:
        print_message(f"Warning: {warning}")
    storage.save_unrounded_table("specimens", archive.specimens)
    storage.save_unrounded_table("readings", archive.readings)
    for name in ("campaigns", "errata", "checks", "printed", "rows", "sensitivities"):
        storage.save_unrounded_table(f"ingest/{name}", getattr(archive, name))
