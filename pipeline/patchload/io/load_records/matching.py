"""Find the load records of a campaign in files and directories, and match each to its specimen."""

import glob
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from patchload.io.load_records.headers import NamePattern
from patchload.io.load_records.reader import (
    LoadRecord,
    build_readings_table,
    find_record_layouts,
    find_unmatched_options,
    merge_notes,
    read_sheets,
)
from patchload.io.messages import Messages, ReadOptions, format_truncated_list
from patchload.io.text import NotATableError
from patchload.utils.errors import InputError

_WORD = re.compile(r"[^\W_]+")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_RECORD_OPTION = re.compile(r"(?<![\w/\\-])--(column|unit|sheet|decimal|encoding)\b")
_NON_DATA_SUFFIX = re.compile(
    r"\.(jpe?g|png|gif|bmp|tiff?|svg|pdf|docx?|odt|pptx?|md|mp4|mov|avi|zip|db|ini|lnk)", re.I
)
_HIGHEST_PEAK, _LOWEST_PEAK = 1.05, 0.25
"""A record's highest load over the failure load, beyond which one of them is in doubt."""


@dataclass(frozen=True)
class MatchedReadings:
    """The readings of a campaign, one to a row, and the files that they came from."""

    readings: pd.DataFrame
    files: list[Path]


@dataclass(frozen=True)
class RecordFile:
    """A file of load records, and how the user specified it."""

    path: Path
    specimen_id: str = ""
    """If it was given as ``SPECIMEN=FILE``."""
    directory: Path | None = None
    """The directory that was given, if the file was only found in it."""


def read_record_files(
    supplied: Sequence[str], options: ReadOptions, messages: Messages, skip: Path | None
) -> dict[RecordFile, list[LoadRecord]]:
    """Return the records in each file that the values of ``--readings`` name.

    Errors are collected in ``messages``. ``skip`` is a file to ignore in a directory.
    """
    records: dict[RecordFile, list[LoadRecord]] = {}
    record_messages, notes, record_headers, skipped_files = (
        Messages(),
        dict[str, list[str]](),
        [],
        [],
    )
    for file in _list_record_files(supplied, skip, record_messages):
        file_messages = Messages(warnings=record_messages.warnings)
        try:
            if file.directory and _NON_DATA_SUFFIX.fullmatch(file.path.suffix):
                raise NotATableError
            layouts = find_record_layouts(
                file.path, options, file_messages, in_directory=bool(file.directory)
            )
            record_headers += [layout.record_header for layout in layouts]
            records[file] = read_sheets(file.path, layouts, options, file_messages)
            notes.setdefault(file.path.name, []).extend(file_messages.notes)
        except InputError as error:
            if file.directory and isinstance(error, NotATableError):
                skipped_files.append(file.path.name)
            else:
                record_messages.errors += file_messages.errors or error.problems
    record_messages.errors[:0] = find_unmatched_options(options, record_headers)
    if skipped_files:
        record_messages.warnings.append(
            f"These hold no readings, and were left out: {format_truncated_list(skipped_files)}."
        )
    if not records and not record_messages.errors:
        record_messages.errors.append(
            f"--readings {' '.join(supplied)}: no file there holds readings."
        )
    messages.errors += map(rewrite_options_for_add, record_messages.errors)
    messages.warnings += map(rewrite_options_for_add, record_messages.warnings)
    messages.notes += map(rewrite_options_for_add, merge_notes(notes))
    return records


def match_to_specimens(
    records: Mapping[RecordFile, list[LoadRecord]], specimens: pd.DataFrame, messages: Messages
) -> MatchedReadings:
    """Assign each record to one of ``specimens``, and compare its peak with the failure load."""
    matched = _assign_specimens(records, specimens, messages)
    _compare_loads(matched, specimens, messages)
    readings = build_readings_table(matched)
    readings.loc[readings.along_load, "role"] = "vertical"
    if without := list(specimens.specimen_id[~specimens.specimen_id.isin(readings.specimen_id)]):
        messages.notes.append(f"No readings for {format_truncated_list(without)}.")
    if single := list(readings.gauge[(readings.kind == "strain") & (readings.pair == "")]):
        messages.notes.append(
            f"Plotted, but not analysed: {format_truncated_list(single)}. For a bending strain, "
            "give "
            "--readings-column HEADER=pair:NAME for the gauge on each face."
        )
    return MatchedReadings(readings, [file.path for file in records])


def read_measured_curves(
    sources: Sequence[str],
    options: ReadOptions,
    specimens: pd.DataFrame,
    messages: Messages,
    skip: Path | None = None,
) -> pd.DataFrame:
    """Return the load-deflection curve of each deflection gauge, with its descending branch.

    Args:
        sources: The values of ``--readings``: files, directories, patterns or ``SPECIMEN=FILE``.
        options: The user's options for the records.
        specimens: The specimens to which the records must belong.
        messages: Receives the notes and warnings.
        skip: A file to ignore in a directory, such as the table of specimens.

    Returns:
        The columns ``specimen_id``, ``gauge``, ``direction`` (``vertical`` or ``lateral``),
        ``load_kn`` and ``deflection_mm``, in time order. Deflections are zeroed, and positive at
        the peak load.
    """
    records = read_record_files(sources, options, messages, skip)
    curves = []
    for record in _assign_specimens(records, specimens, messages):
        branch = record.loading
        for gauge, rising, post_peak in zip(
            record.gauges, branch.gauges, branch.post_peak_gauges, strict=True
        ):
            if gauge.dimension != "length" or np.isnan(rising).all():
                continue
            is_named_vertical = not gauge.stated and NamePattern.ALONG_THE_LOAD.is_in(gauge.name)
            is_vertical = gauge.role == "vertical" or (
                is_named_vertical and not NamePattern.SIDEWAYS.is_in(gauge.name)
            )
            sign = -1 if rising[~np.isnan(rising)][-1] < 0 else 1
            curve = {
                "specimen_id": record.specimen_id,
                "gauge": gauge.name,
                "direction": "vertical" if is_vertical else "lateral",
                "load_kn": np.append(branch.load, branch.post_peak_load),
                "deflection_mm": sign * np.append(rising, post_peak),
            }
            curves.append(pd.DataFrame(curve).dropna())
    if not curves:
        raise InputError(f"--readings {' '.join(sources)}: no record has a deflection gauge.")
    return pd.concat(curves, ignore_index=True)


def _assign_specimens(
    records: Mapping[RecordFile, list[LoadRecord]], specimens: pd.DataFrame, messages: Messages
) -> list[LoadRecord]:
    """Return ``records`` with their specimens' ids, or raise all the errors in ``messages``."""
    ids = list(specimens.specimen_id)
    matched: list[LoadRecord] = []
    for file, found in records.items():
        for record in found:
            try:
                name = _identify_specimen(record, file, len(found) == 1, ids, messages)
            except InputError as error:
                messages.errors += error.problems
            else:
                matched.append(replace(record, specimen_id=name))
    messages.errors += _find_repeated_gauges(matched)
    if messages.errors:
        raise InputError(*dict.fromkeys(messages.errors))
    return matched


def _list_record_files(
    supplied: Sequence[str], skip: Path | None, messages: Messages
) -> list[RecordFile]:
    """Expand files, directories, patterns and ``SPECIMEN=FILE`` into a list of distinct files.

    A file that the user names takes precedence over the same file found in a directory.
    """
    files: list[RecordFile] = []
    for text in supplied:
        name, _, rest = text.partition("=")
        if (path := Path(text)).is_dir():
            inside = (p for p in sorted(path.rglob("*")) if _is_visible(p, path))
            files += [
                RecordFile(p, directory=path)
                for p in inside
                if not (skip and p.resolve() == skip.resolve())
            ]
        elif path.exists():
            files.append(RecordFile(path))
        elif rest:
            files.append(RecordFile(Path(rest), name.strip()))
        elif matches := sorted(glob.glob(text)):  # noqa: PTH207  # the pattern may be absolute
            files += [RecordFile(Path(match)) for match in matches]
        else:
            messages.errors.append(f"--readings {text}: there is no such file or directory.")
    distinct: dict[Path, RecordFile] = {}
    for file in sorted(files, key=lambda file: (not file.specimen_id, file.directory is not None)):
        distinct.setdefault(file.path.resolve(), file)
    return list(distinct.values())


def _is_visible(path: Path, directory: Path) -> bool:
    """Return True if ``path`` is a file, and is neither hidden nor a spreadsheet's lock file."""
    parts = path.relative_to(directory).parts
    return path.is_file() and not any(part.startswith((".", "~$")) for part in parts)


def _identify_specimen(
    record: LoadRecord, file: RecordFile, is_single_test: bool, ids: list[str], messages: Messages
) -> str:
    """Return the one id in ``ids`` that ``record`` belongs to, or raise ``InputError``.

    ``SPECIMEN=FILE`` decides first, then the record's own name, and then its path and preamble.
    """
    if supplied := file.specimen_id:
        if supplied not in ids:
            raise InputError(f"{file.path}: {supplied!r} is not among the specimens.")
        if not is_single_test:
            raise InputError(f"{file.path}: holds several tests. Give it without {supplied}=.")
        return supplied
    if record.specimen_id in ids:
        return record.specimen_id
    texts = _list_name_candidates(record, file) if is_single_test else [record.specimen_id]
    found = list(dict.fromkeys(name for text in texts for name in find_named_specimens(text, ids)))
    if not found and len(ids) == 1 and not record.specimen_id:
        return ids[0]
    if len(found) == 1:
        if found[0] not in (file.path.stem, *record.hints):
            messages.notes.append(f"{record.location} was taken as {found[0]}.")
        return found[0]
    problem = f"could be of {' or '.join(found)}" if found else "names no specimen"
    if record.specimen_id and not found:
        problem = f"{record.specimen_id!r} is not among the specimens"
    hint = "Correct the name there, or in the table of specimens."
    if is_single_test:
        hint = "Name the file after its specimen, add a specimen_id column, or give --readings "
        hint += f"'SPECIMEN={file.path}'. If it is of none, move it out of the way."
    raise InputError(
        f"{record.location}: {problem}. The specimens are {format_truncated_list(ids)}. {hint}"
    )


def _list_name_candidates(record: LoadRecord, file: RecordFile) -> list[str]:
    """Return the texts that may name a file's only test. Labels like Test 1 are ignored."""
    if record.specimen_id and not NamePattern.DEFAULT_LABEL.is_in(record.specimen_id):
        return [record.specimen_id]
    labels = [hint for hint in record.hints if not NamePattern.DEFAULT_LABEL.is_in(hint)]
    subdirectories = file.path.relative_to(file.directory).parts[:-1] if file.directory else ()
    return [file.path.stem, *subdirectories, *labels]


def find_named_specimens(text: str, ids: Sequence[str]) -> list[str]:
    """Return the ``ids`` that occur in ``text``; more than one means that ``text`` is ambiguous.

    An exact match is tried first, then one that ignores case, punctuation and leading zeros, and
    then one among other words. ``g-01`` and ``2026-03-04 G1 run2`` match ``G1``; ``G10`` does not.
    """
    if text in ids:
        return [text]
    if same := [name for name in ids if _tokenize_name(name) == _tokenize_name(text) != ()]:
        return same
    words = [_tokenize_name(word) for word in _WORD.findall(text)]
    indices_by_name = {
        name: word_indices
        for name in ids
        if (word_indices := _find_word_indices(_tokenize_name(name), words))
    }
    numbers = sum(token.isdigit() for token in _tokenize_name(text))
    return [
        name
        for name, word_indices in indices_by_name.items()
        # A bare number may be a day or a run, so it counts only if there is no other.
        if (numbers == 1 or not name.isdigit())
        and not any(word_indices < other for other in indices_by_name.values())
    ]


def _tokenize_name(text: str) -> tuple[str, ...]:
    """Split ``text`` into runs of letters and of digits: ``("g", "1")`` for ``G-01``."""
    found = _TOKEN.findall(text.casefold())
    return tuple(token.lstrip("0") or "0" if token.isdigit() else token for token in found)


def _find_word_indices(name: tuple[str, ...], words: list[tuple[str, ...]]) -> set[int]:
    """Return the indices of the consecutive ``words`` that spell ``name``, or an empty set."""
    for first in range(len(words)):
        for last in range(first, min(first + len(name), len(words))):
            if sum(words[first : last + 1], ()) == name:
                return set(range(first, last + 1))
    return set()


def _find_repeated_gauges(records: list[LoadRecord]) -> list[str]:
    """Return an error for each record that repeats a gauge of another record of its specimen."""
    first: dict[tuple[str, str], LoadRecord] = {}
    errors = []
    for record in records:
        for gauge in record.gauges:
            other = first.setdefault((record.specimen_id, gauge.pair or gauge.name), record)
            if other is not record:
                errors.append(
                    f'{other.location} and {record.location}: both hold "{gauge.name}" of '
                    f"{record.specimen_id}. Give only one of them, or rename the gauge."
                )
                break
    return errors


def _compare_loads(records: list[LoadRecord], specimens: pd.DataFrame, messages: Messages) -> None:
    """Report each record whose peak contradicts the failure load of its specimen."""
    applied = specimens.applied_load_kn.fillna(specimens.failure_load_kn)
    failure_kn = dict(zip(specimens.specimen_id, applied, strict=True))
    for record in records:
        peak, failure = record.loading.load[-1], failure_kn[record.specimen_id]
        if peak > _HIGHEST_PEAK * failure or peak < _LOWEST_PEAK * failure:
            messages.add_ambiguity(
                "record-load",
                f"{record.location}: the load reaches {peak:.4g} kN, but {record.specimen_id} "
                "failed "
                f"at {failure:.4g} kN. Check the specimen and the unit. If this is the jack's load "
                "and that a reaction, give the table a column 'applied_load [kN]'.",
            )


def rewrite_options_for_add(text: str) -> str:
    """Replace ``--column`` and similar options in ``text`` with their ``--readings-`` forms."""
    return _RECORD_OPTION.sub(r"--readings-\1", text)
