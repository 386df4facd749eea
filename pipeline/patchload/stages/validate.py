"""The ``validate`` stage."""

from patchload.archive.expectations import validate_archive
from patchload.archive.validation import format_errors
from patchload.utils.errors import InputError
from patchload.workspace import storage


def run() -> None:
    """Validate the archive and save the findings. Raise afterwards if any is an error."""
    names = ("specimens", "readings", "ingest/campaigns", "ingest/checks", "ingest/errata")
    expectations, findings = validate_archive(*map(storage.load_table, names))
    storage.save_table("validate/expectations", expectations)
    storage.save_table("validate/findings", findings)
    storage.publish_table("validation", findings)
    if errors := format_errors(findings):
        raise InputError(*errors, "Every finding is in reports/tables/validation.csv.")
    # Later stages depend on this constant file, so a changed warning does not rerun them.
    storage.ensure_parent_directory(storage.PROCESSED / "validate/passed").write_bytes(b"passed\n")
