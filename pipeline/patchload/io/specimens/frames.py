"""Convert a user's DataFrame to specimens in the archive's columns."""

import pandas as pd

from patchload.io.messages import Messages
from patchload.io.specimens.reader import read_specimen_frame
from patchload.schema.derived_fields import derive_fields
from patchload.schema.fields import FIELDS
from patchload.schema.sections import fill_from_sections, find_section, relies_on_sections
from patchload.utils.errors import InputError

_ARCHIVE_COLUMNS = {"extra", "assumed", *(name for name, field in FIELDS.items() if field.required)}
"""A table with all of these was written by patchload, so its columns are fields."""


def convert_frame(frame: pd.DataFrame) -> tuple[pd.DataFrame, Messages]:
    """Return the specimens in ``frame`` in kN, mm and MPa, and the reader's messages.

    A table that is already in the archive's columns only has its blanks filled. Any other table is
    read like a file with the same headers.
    """
    if frame.empty:
        raise InputError("The DataFrame has no specimens.")
    if not _ARCHIVE_COLUMNS.issubset(frame.columns):
        file = read_specimen_frame(frame)
        return file.specimens.reset_index(drop=True), file.messages
    specimens, messages = derive_fields(frame.reset_index(drop=True)), Messages()
    if relies_on_sections(specimens):
        specimens = _fill_section_dimensions(specimens, messages)
    return specimens, messages


def _fill_section_dimensions(specimens: pd.DataFrame, messages: Messages) -> pd.DataFrame:
    """Return ``specimens`` with blank dimensions taken from their standard sections."""
    filled, remarks = fill_from_sections(specimens)
    for remark in remarks:
        target = messages.errors if remark.is_error else messages.warnings
        target.append(f'DataFrame, row {remark.row + 1}, column "{remark.field}": {remark.text}')
    messages.raise_errors()
    for name in specimens.section[filled.assumed != specimens.assumed].unique():
        messages.notes.append(f"Read {name!r} as the standard section {find_section(name)}.")
    return filled
