"""Merge a release's changes to a YAML or CSV file into the copy that a user has edited.

*Original* is the merge base: the file as the study received it. *Edited* is the study's current
file, and *released* is the installed package's. In a conflict, the user's change wins.
"""

import csv
import io
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap

_ABSENT = object()
_MAX_LINE_WIDTH = 4096  # wide enough that no line is folded

type Migration = Callable[[MutableMapping[str, Any]], list[str]]
"""Converts parsed YAML to the current format in place, and returns notes for the user."""


@dataclass
class ThreeWayMerge:
    """One merge, with the dotted keys that it added, changed, removed or found in conflict."""

    lists_by_item: bool = False
    """Whether lists are merged item by item. Otherwise a list is a single value."""
    added: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    migration_notes: list[str] = field(default_factory=list)

    @property
    def has_changes(self) -> bool:
        """Whether the merged content differs from the edited content."""
        return bool(self.added or self.changed or self.removed or self.migration_notes)

    def merge_yaml(
        self, original: str, edited: str, released: str, migrate: Migration | None = None
    ) -> str:
        """Merge YAML texts key by key, keeping the user's comments.

        If given, ``migrate`` is first applied to the original and to the edited content.
        """
        yaml = YAML()
        yaml.preserve_quotes, yaml.width = True, _MAX_LINE_WIDTH
        yaml.indent(mapping=2, sequence=4, offset=2)
        base, merged = yaml.load(original) or {}, yaml.load(edited)
        if not isinstance(merged, CommentedMap):
            raise ValueError("the edited file is not a mapping")
        if migrate:
            migrate(base)
            keys_before = set(merged)
            self.migration_notes = migrate(merged)
            for key in merged.keys() - keys_before:  # such as the format, which belongs at the top
                merged.move_to_end(key, last=False)
        self._merge_mapping(base, merged, yaml.load(released), "")
        if _have_same_lines(edited, original):
            return released
        if not self.has_changes:
            return edited
        yaml.dump(merged, text := io.StringIO())
        return _recover_comments(original, edited, text.getvalue()) + text.getvalue()

    def merge_csv(self, original: str, edited: str, released: str, key: Sequence[str]) -> str:
        """Merge CSV texts row by row. The columns in ``key`` identify a row."""
        merged = _index_rows(edited, key)
        self._merge_mapping(_index_rows(original, key), merged, _index_rows(released, key), "")
        if _have_same_lines(edited, original):
            return released
        if not self.has_changes:
            return edited
        columns = dict.fromkeys([*_read_column_names(edited), *_read_column_names(released)])
        writer = csv.DictWriter(text := io.StringIO(), list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(dict(cells) for cells in merged.values())
        return text.getvalue()

    def _merge_mapping(
        self,
        original: Mapping[Any, Any],
        edited: MutableMapping[Any, Any],
        released: Mapping[Any, Any],
        prefix: str,
    ) -> None:
        """Apply the differences between ``original`` and ``released`` to ``edited``, in place."""
        for key in dict.fromkeys([*released, *original]):
            base, ours, theirs = (part.get(key, _ABSENT) for part in (original, edited, released))
            dotted_key = f"{prefix}{key}"
            if theirs in (base, ours):
                continue
            are_mappings = isinstance(ours, MutableMapping) and isinstance(theirs, Mapping)
            are_lists = all(isinstance(value, list) for value in (base, ours, theirs))
            if are_mappings and base is not _ABSENT:
                nested_base = base if isinstance(base, Mapping) else {}
                self._merge_mapping(nested_base, ours, theirs, f"{dotted_key}.")
            elif ours == base:
                self._take_released_value(key, edited, released, dotted_key)
            elif self.lists_by_item and are_lists:
                edited[key] = _merge_lists(base, ours, theirs)
                self.changed.append(dotted_key)
            else:
                self.conflicts.append(dotted_key)

    def _take_released_value(
        self,
        key: object,
        edited: MutableMapping[Any, Any],
        released: Mapping[Any, Any],
        dotted_key: str,
    ) -> None:
        """Add, change or remove ``key`` in ``edited`` so that it matches ``released``."""
        if key not in released:
            del edited[key]
            self.removed.append(dotted_key)
            return
        is_new = key not in edited
        (self.added if is_new else self.changed).append(dotted_key)
        edited[key] = released[key]
        has_comments = isinstance(edited, CommentedMap) and isinstance(released, CommentedMap)
        if is_new and has_comments and key in released.ca.items:  # type: ignore[attr-defined]
            edited.ca.items[key] = released.ca.items[key]  # type: ignore[attr-defined]


def _merge_lists(original: Any, edited: Any, released: Any) -> list[object]:
    """Return ``released`` without the items that the user deleted, plus those the user added."""
    deleted = [item for item in original if item not in edited]
    added = [item for item in edited if item not in original and item not in released]
    return [item for item in released if item not in deleted] + added


def _have_same_lines(first: str, second: str) -> bool:
    """Return True if two texts differ at most in their line endings."""
    return first.splitlines() == second.splitlines()


def _recover_comments(original: str, edited: str, merged: str) -> str:
    """Return the user's comments that ``merged`` has lost, as lines for the top of the file."""
    comments = ("#" + line.partition("#")[2] for line in edited.splitlines() if "#" in line)
    return "".join(f"{text}\n" for text in comments if text not in original and text not in merged)


def _create_csv_reader(text: str) -> csv.DictReader[str]:
    """Return a reader of ``text`` that pads short rows with blanks."""
    return csv.DictReader(io.StringIO(text, newline=""), restval="")


def _read_column_names(text: str) -> Sequence[str]:
    """Return the header row of the CSV ``text``."""
    return _create_csv_reader(text).fieldnames or ()


def _index_rows(text: str, key: Sequence[str]) -> dict[str, frozenset[tuple[str, str]]]:
    """Map each row's ``key`` to its non-blank cells, as one value that is merged whole."""
    rows = {}
    for row in _create_csv_reader(text):
        name = ", ".join(row.get(column, "") for column in key)
        if name in rows or None in row:
            raise ValueError(f"the row {name} is repeated or has too many cells")
        rows[name] = frozenset((column, cell) for column, cell in row.items() if cell)
    return rows
