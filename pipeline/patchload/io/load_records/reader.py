"""Read the load records in one file or DataFrame.

The data passes through these modules in order, and each reports its decisions in ``Messages``:

1. ``io.grids`` turns the file into a grid of cells.
2. ``layout`` and ``headers`` locate the table and parse its names and units.
3. ``channels`` identifies the load and the gauges.
4. ``rows`` separates the readings from remarks, and one test from the next.
5. ``cleaning`` removes faulty readings, zeroes the gauges and extracts the loading branch.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from patchload.io.grids import Array, FrameGrid, RowIndices, open_grids
from patchload.io.load_records import cleaning, headers
from patchload.io.load_records.channels import EXPECTED_COLUMNS, Channel, ChannelClassifier
from patchload.io.load_records.cleaning import LoadingBranch
from patchload.io.load_records.headers import RecordHeader
from patchload.io.load_records.layout import MIN_READINGS, RecordLayout, find_layout, reshape_grid
from patchload.io.load_records.rows import RowParser
from patchload.io.messages import Messages, ReadOptions, format_row_numbers, format_truncated_list
from patchload.io.text import NotATableError
from patchload.utils.errors import InputError

_STORED_ROLES = {"deflection": "lateral", "strain": "web_strain"}


@dataclass(frozen=True)
class LoadRecord:
    """The cleaned readings of one test."""

    specimen_id: str
    """From a column, a label or a sheet. Blank if the file holds one test and no such column."""
    location: str
    gauges: list[Channel]
    loading: LoadingBranch
    hints: tuple[str, ...]
    """What else may name the specimen: a line of the preamble, or the sheet."""


def read_records(path: Path, options: ReadOptions, messages: Messages) -> list[LoadRecord]:
    """Return one record for each test in the file at ``path``."""
    layouts = find_record_layouts(path, options, messages)
    problems = find_unmatched_options(options, [layout.record_header for layout in layouts])
    try:
        records = read_sheets(path, layouts, options, messages)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    if problems:
        raise InputError(*problems)
    return records


def read_records_from_frame(frame: pd.DataFrame, messages: Messages) -> list[LoadRecord]:
    """Return the records in ``frame``, read like a file with the same headers."""
    if frame.empty:
        raise InputError(f"DataFrame: is empty. Expected {EXPECTED_COLUMNS}.")
    grid, width = FrameGrid(frame), frame.shape[1]
    record_header = RecordHeader([str(title) for title in frame.columns], [], row=1, width=width)
    layout = RecordLayout.from_header(record_header, grid)
    return _read_table(layout, ReadOptions(decimal="point"), messages)


def build_readings_table(records: Sequence[LoadRecord]) -> pd.DataFrame:
    """Return the loading branches of ``records``, one reading to a row, in kN, mm and µε."""
    parts = []
    for record in records:
        load = record.loading.load
        failure = {"failure_kn": load[-1] if record.loading.failed else np.nan}
        for gauge, values in zip(record.gauges, record.loading.gauges, strict=True):
            kind = "strain" if gauge.dimension == "strain" else "deflection"
            role = _STORED_ROLES[kind] if gauge.pair else _STORED_ROLES.get(gauge.role, gauge.role)
            columns = {"specimen_id": record.specimen_id, "kind": kind, "gauge": gauge.name}
            steps = {"step": np.arange(len(load)) + 1, "load_kn": load, "value": values}
            use = {"role": role, "pair": gauge.pair, "along_load": gauge.along_load}
            parts.append(pd.DataFrame(columns | steps | use | failure))
    return pd.concat(parts, ignore_index=True).dropna(subset="value").reset_index(drop=True)


def find_record_layouts(
    path: Path, options: ReadOptions, messages: Messages, in_directory: bool = False
) -> list[RecordLayout]:
    """Return the layout of each sheet of ``path`` that holds readings.

    With ``in_directory``, the user did not name the file, so a table of specimens is skipped.
    """
    grids = [reshape_grid(grid, messages) for grid in open_grids(path, options, messages)]
    detected = layouts = list(filter(None, map(find_layout, grids)))
    if len(layouts) > 1:
        detected = [layout for layout in layouts if _is_record(layout, options)] or layouts[:1]
    if in_directory:
        detected = [layout for layout in detected if not _is_specimen_table(layout)]
    elif not detected:  # with a single column of numbers, the next step says what is missing
        narrow = filter(None, (find_layout(grid, least_numbers=1) for grid in grids))
        detected = [layout for layout in narrow if layout.record_header.has_quantity][:1]
    if not detected:
        raise NotATableError(
            f"{path}: no readings were found. Expected rows of plain numbers under "
            f"{EXPECTED_COLUMNS}."
        )
    if len(grids) > 1:
        chosen = ", ".join(f'"{layout.grid.sheet}"' for layout in detected)
        all_sheets = ", ".join(f'"{grid.sheet}"' for grid in grids)
        messages.notes.append(f"Read {chosen}, of the sheets {all_sheets}. --sheet chooses one.")
    messages.warnings += [
        f"{layout.grid.location}: has rows of numbers, but does not look like a record and was "
        "left "
        f"out. If it is one, give --sheet '{layout.grid.sheet}'."
        for layout in layouts
        if layout not in detected and len(layout.first_readings) >= MIN_READINGS
    ]
    return detected


def _is_record(layout: RecordLayout, options: ReadOptions) -> bool:
    """Return True if a sheet of a workbook has a load column and holds readings."""
    is_stated = any(layout.record_header.find_columns(title) for title in options.columns)
    has_load = is_stated or any(map(headers.is_load, layout.record_header.headers))
    return len(layout.first_readings) > 3 and has_load and not _is_specimen_table(layout)


def _is_specimen_table(layout: RecordLayout) -> bool:
    """Return True if the table has a different name on each row, as a table of specimens does."""
    if not layout.record_header.row and len(layout.first_readings) < 3:
        return True
    for column, header in enumerate(layout.record_header.headers):
        cells = layout.get_first_cells(column)
        is_name = headers.is_specimen_key(header.name) or column not in layout.shape.numeric
        is_varied = len(set(cells)) == len(cells) and cells[0][:1].isalpha()
        if is_name and is_varied and not headers.is_auxiliary(header.name):
            return True
    return False


def find_unmatched_options(options: ReadOptions, headings: list[RecordHeader]) -> list[str]:
    """Return an error for each ``--column`` or ``--unit`` whose column is in no header."""
    given = {f"--column {title}={role}": title for title, role in options.columns.items()}
    given |= {f"--unit {text}": text.rpartition("=")[0] for text in options.units if "=" in text}
    known = ", ".join(dict.fromkeys(title for h in headings for title in h.titles if title))
    return [
        f"{option}: the record has no column {title!r}. Its columns are {known}."
        for option, title in given.items()
        if headings and not any(record_header.find_columns(title) for record_header in headings)
    ]


def read_sheets(
    path: Path, layouts: list[RecordLayout], options: ReadOptions, messages: Messages
) -> list[LoadRecord]:
    """Return the records in ``layouts``. Among several, an unnamed test takes its sheet's name."""
    records = []
    for layout in layouts:
        sheet = layout.grid.sheet if len(layouts) > 1 else ""
        detected = _read_table(layout, options, messages)
        records += [replace(record, specimen_id=record.specimen_id or sheet) for record in detected]
    name, count = Counter(record.specimen_id for record in records).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path}: several sheets hold {name}. Choose one with --sheet.")
    return records


def _read_table(layout: RecordLayout, options: ReadOptions, messages: Messages) -> list[LoadRecord]:
    """Return one cleaned record for each test in the table at ``layout``."""
    table_location = layout.grid.location
    channels, specimen_column = ChannelClassifier(layout, options, messages).classify()
    readings = RowParser(layout, channels, specimen_column, messages)
    rows, columns, labels = readings.read(options.decimal)
    local_messages = Messages(notes=messages.notes)
    cleaning.blank_faults(rows, columns, [channel.title for channel in channels], local_messages)
    messages.warnings += [f"{table_location}: {warning}" for warning in local_messages.warnings]
    for channel, column in zip(channels, columns, strict=True):
        column *= channel.unit_scale  # in place, since copies of a long record are slow
    tests = readings.split_tests(rows, columns[0], labels)
    hints = tuple(
        filter(None, (readings.find_keyed_label(layout.remarks_above), layout.grid.sheet))
    )
    records, notes = [], {}
    for name, positions in tests.items():
        location = (
            f"{table_location}, row {rows[positions][0]}"
            if name or len(tests) > 1
            else table_location
        )
        local_messages, (load, *gauges) = Messages(), (column[positions] for column in columns)
        if not (np.abs(load) > 0).any():
            load_description = f'the load "{channels[0].title}"' + (f" of {name!r}" if name else "")
            raise InputError(f"{location}: {load_description} is blank or zero throughout.")
        if detected := _extract_test_loading(
            rows[positions], load, gauges, channels, local_messages
        ):
            records.append(LoadRecord(name, location, channels[1:], detected, hints))
        elif len(tests) > 1:
            local_messages.warnings.append(f"{name!r} has no gauge readings, and was left out.")
        messages.warnings += [f"{location}: {warning}" for warning in local_messages.warnings]
        messages.errors += [f"{location}: {error}" for error in local_messages.errors]
        notes[name] = local_messages.notes
    messages.raise_errors()
    messages.notes += merge_notes(notes) if len(tests) > 1 else local_messages.notes
    if not records:
        raise InputError(f"{table_location}: every gauge column is blank.")
    return records


def _extract_test_loading(
    rows: RowIndices, load: Array, gauges: list[Array], channels: list[Channel], messages: Messages
) -> LoadingBranch | None:
    """Return the loading branch of one test, or None if no gauge was read under load."""
    # A load with no gauge beside it is no reading. It may be a result, such as the peak.
    is_read = ~np.isnan(load) & ~np.logical_and.reduce([np.isnan(gauge) for gauge in gauges])
    if not (is_read & (load != 0)).any():
        return None
    if count := cleaning.count_readings_before_tare(load[is_read]):
        early = np.flatnonzero(is_read)[:count]
        messages.notes.append(
            f"Left out: what precedes the zeroing ({format_row_numbers(rows[early])})."
        )
        is_read[early] = False
    kept, load_channel = slice(None) if is_read.all() else is_read, channels[0]
    by_name = {c.name: gauge[kept] for c, gauge in zip(channels[1:], gauges, strict=True)}
    load = cleaning.remove_load_offset(
        load[kept], load_channel.name, load_channel.role if load_channel.stated else "", messages
    )
    return cleaning.extract_loading_branch(rows[kept], load, by_name, messages)


def merge_notes(notes: Mapping[str, list[str]]) -> list[str]:
    """Return each distinct note once, prefixed with the tests or files that have it."""
    test_names_by_note: dict[str, list[str]] = {}
    for name, local_messages in notes.items():
        for note in local_messages:
            test_names_by_note.setdefault(note, []).append(name)
    return [
        f"{format_truncated_list(test_names)}: {note}"
        for note, test_names in test_names_by_note.items()
    ]
