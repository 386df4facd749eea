"""Bring the installed release's campaigns, errata and default settings into a study."""

import csv
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from ruamel.yaml.error import YAMLError

from patchload.utils.errors import UNFINISHED_UPDATE, InputError, handle_termination_signals
from patchload.utils.formatting import format_list
from patchload.workspace.files import write_transactionally
from patchload.workspace.merge import ThreeWayMerge
from patchload.workspace.release import (
    ORIGIN,
    pack_files,
    read_input_files,
    read_original_files,
    read_released_files,
)
from patchload.workspace.settings_migration import migrate_settings

_SETTINGS = "params.yaml"
_ERRATUM_KEY = ("table", "row", "column")
_MAX_LISTED_KEYS = 8


@dataclass
class UpdatePlan:
    """The files that an update writes, and its messages to the user."""

    files: dict[str, bytes | None] = field(default_factory=dict)
    """The new content by path. None deletes the file."""
    applied: list[str] = field(default_factory=list)
    """A message for each change that is made."""
    skipped: list[str] = field(default_factory=list)
    """A message for each change that is not made, because the user's version takes precedence."""
    summaries: list[str] = field(default_factory=list)
    """A short phrase for each changed campaign, and for the settings."""
    untracked: set[str] = field(default_factory=set)
    """Released files that the study does not receive, and that its origin must not record."""


@dataclass(frozen=True)
class _FileVersions:
    """One file as the study received it, as it is now, and as released. None means absent."""

    original: bytes | None
    edited: bytes | None
    released: bytes | None


type _Files = dict[str, _FileVersions]


def update_study(study: Path, dry_run: bool = False) -> UpdatePlan:
    """Make all pending changes to ``study`` or none of them, and return the plan."""
    from patchload.workspace.settings_validation import validate_settings

    try:
        if not (study / UNFINISHED_UPDATE).exists():
            validate_settings(study)
        plan = plan_update(study)
        if plan.files:
            _validate_update(study, plan)
        if not dry_run:
            released = read_released_files()
            origin = {name: released[name] for name in released if name not in plan.untracked}
            # The marker remains only if the process is killed. It blocks ingestion until the next
            # command repeats the update, which is possible because the origin is written last.
            files = {UNFINISHED_UPDATE: b""} | plan.files | {ORIGIN: pack_files(origin)}
            with handle_termination_signals():
                write_transactionally(study, files)
                (study / UNFINISHED_UPDATE).unlink()
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Nothing was changed.") from None
    return plan


def plan_update(study: Path) -> UpdatePlan:
    """Compare ``study`` with its origin and with the installed release, and write nothing."""
    original, released, plan = read_original_files(study), read_released_files(), UpdatePlan()
    if original == released:
        return plan
    edited = read_input_files(study)
    # A file belongs to the directory of its campaign. params.yaml is a group of its own.
    groups: dict[str, _Files] = defaultdict(dict)
    for name in sorted({*original, *edited, *released}):
        versions = _FileVersions(original.get(name), edited.get(name), released.get(name))
        groups["/".join(name.split("/")[:3])][name] = versions
    for group, files in groups.items():
        if all(file.original == file.released for file in files.values()):
            continue
        if all(file.original is None for file in files.values()):
            _plan_addition(plan, group, files)
        elif all(file.released is None for file in files.values()):
            _plan_removal(plan, group, files)
        elif all(file.edited is None for file in files.values()):
            plan.skipped.append(f"{group}: you deleted this campaign, so it stays out.")
        else:
            for name, file in files.items():
                _plan_file_update(plan, name, file)
            if written := plan.files.keys() & files.keys():
                plan.summaries.append(_summarise_changes(group, written))
    return plan


def _plan_addition(plan: UpdatePlan, group: str, files: _Files) -> None:
    """Add a group of files that has no merge base, unless the study has a different one."""
    if any(file.edited not in (None, file.released) for file in files.values()):
        plan.untracked |= files.keys()
        plan.skipped.append(
            f"{group}: the study has no record of its original, so yours stays."
            if group == _SETTINGS
            else f"{group}: you have a campaign of this name, so the release's stays out. "
            "To take the release's, move yours out of data/raw and update again."
        )
    elif missing := {name: file.released for name, file in files.items() if file.edited is None}:
        plan.files |= missing
        plan.applied.append(f"{group}: new campaign.")
        plan.summaries.append(f"the new campaign {PurePosixPath(group).name}")


def _plan_removal(plan: UpdatePlan, directory: str, files: _Files) -> None:
    """Remove a campaign that the release no longer ships, unless the user has edited it."""
    present = {name: file for name, file in files.items() if file.edited is not None}
    if any(file.edited != file.original for file in present.values()):
        plan.skipped.append(f"{directory}: the release dropped it, but you edited it, so it stays.")
    elif present:
        plan.files |= dict.fromkeys(present)
        plan.applied.append(f"{directory}: removed, as the release no longer has this campaign.")
        plan.summaries.append(f"the removal of {PurePosixPath(directory).name}")


def _plan_file_update(plan: UpdatePlan, name: str, file: _FileVersions) -> None:
    """Apply the release's change to one file, as far as the user's edits allow."""
    if file.released in (file.original, file.edited):
        return
    if file.edited is None and file.original is not None:
        plan.skipped.append(f"{name}: you deleted it, so it stays out.")
    elif result := _merge_file(name, file):
        content, merge = result
        if content != file.edited:
            plan.files[name] = content
            plan.applied += _describe_merge(name, merge)
        if merge.conflicts:
            plan.skipped.append(f"{name}: yours stays at {_format_keys(merge.conflicts)}.")
    elif file.edited == file.original:
        plan.files[name] = file.released
        action = (
            "new" if file.original is None else "removed" if file.released is None else "changed"
        )
        plan.applied.append(f"{name}: {action}.")
    else:
        plan.skipped.append(f"{name}: you changed it too, so yours stays.")


def _merge_file(name: str, file: _FileVersions) -> tuple[bytes, ThreeWayMerge] | None:
    """Merge a YAML file by key or an errata file by row. Return None for any other file."""
    if file.edited is None or file.released is None:
        return None
    merge = ThreeWayMerge()
    try:
        original, edited, released = (
            content.decode("utf-8-sig")
            for content in (file.original or b"", file.edited, file.released)
        )
        if name.endswith(".yaml"):
            migrate = migrate_settings if name == _SETTINGS else None
            return merge.merge_yaml(original, edited, released, migrate).encode(), merge
        if name.endswith("/errata.csv"):
            return merge.merge_csv(original, edited, released, _ERRATUM_KEY).encode(), merge
    except ValueError, YAMLError, csv.Error:
        pass  # the user's file cannot be parsed, so it is left as it is
    return None


def _summarise_changes(group: str, written: set[str]) -> str:
    """Return a short phrase for the files ``written`` in ``group``."""
    if group == _SETTINGS:
        return "new default settings"
    subject = "new errata" if f"{group}/errata.csv" in written else "changes"
    return f"{subject} for {PurePosixPath(group).name}"


def _describe_merge(name: str, merge: ThreeWayMerge) -> list[str]:
    """Return messages that list the keys which ``merge`` changed in the file ``name``."""
    groups = {"new": merge.added, "changed": merge.changed, "removed": merge.removed}
    lines = [
        f"{len(keys)} {action}: {_format_keys(keys)}." for action, keys in groups.items() if keys
    ]
    return [f"{name}: {line}" for line in merge.migration_notes + lines or ["comments or layout."]]


def _format_keys(keys: list[str]) -> str:
    """List ``keys`` in prose, quoting those that contain a comma."""
    return format_list([f"“{key}”" if "," in key else key for key in keys], most=_MAX_LISTED_KEYS)


def _validate_update(study: Path, plan: UpdatePlan) -> None:
    """Apply ``plan`` to a copy of ``study``, and raise if its inputs can no longer be read."""
    from patchload.archive.ingestion import ingest_campaigns
    from patchload.workspace.settings_validation import validate_settings

    with tempfile.TemporaryDirectory() as temporary:
        draft = Path(temporary)
        write_transactionally(draft, read_input_files(study) | plan.files)
        try:
            validate_settings(draft)
            ingest_campaigns(draft / "data/raw")
        except InputError as error:
            problems = (problem.replace(temporary, str(study)) for problem in error.problems)
            raise InputError(
                "Nothing was changed, because the updated study could not be read:",
                *problems,
                "Undo or repair your edit there, and run 'patchload update' again.",
            ) from None
