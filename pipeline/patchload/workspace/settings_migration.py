"""Migrate the content of a ``params.yaml`` that an earlier release wrote.

A file without a ``format`` key is in format 1. It is migrated in memory whenever it is read, and
``patchload update`` writes the result.
"""

from collections.abc import Mapping, MutableMapping
from typing import Any

from patchload.utils.errors import InputError

FORMAT = 2

_DELETED_KEYS = ("reliability.tail_share", "reliability.en1990.tail_share")
_BORROWED_LIVE_LOAD = {"bias": 1.0, "cov": 0.25, "source": "Assumption: as for AISC 360"}
_REPLACED_DEFAULTS = {
    "reliability.bases.csa_s16.loads.live": _BORROWED_LIVE_LOAD,
    "reliability.bases.as4100.loads.live": _BORROWED_LIVE_LOAD,
}
"""The format 1 default of each key whose default has changed."""
_SHARED_YIELD_KEY = "reliability.properties.yield_stress"
_SHARED_YIELD_DEFAULT = (1.10, 0.07)
_CODE_YIELD_PARENTS = (
    "reliability.bases.csa_s16",
    "reliability.bases.as4100",
    "reliability.en1990",
)


def migrate_settings(content: MutableMapping[str, Any]) -> list[str]:
    """Convert ``content`` to the current format in place, and describe each change in meaning.

    Values that the user changed are kept. Values left at a superseded default are removed, so that
    the current default applies.
    """
    version = content.get("format", 1)
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"params.yaml, format: this release reads formats 1 to {FORMAT}, not {version!r}. "
            "If a later release wrote the file, upgrade patchload."
        )
    if version == FORMAT:
        return []
    content["format"] = FORMAT
    notes = []
    for key in _DELETED_KEYS:
        if (value := _pop_value(content, key)) is not None:
            notes.append(f"{key} ({value}) is no longer used.")
    for key, default in _REPLACED_DEFAULTS.items():
        if _get_value(content, key) == default:
            _pop_value(content, key)
            notes.append(f"{key} had the old default, so it takes the new one.")
    return notes + _migrate_yield_statistics(content)


def _migrate_yield_statistics(content: MutableMapping[str, Any]) -> list[str]:
    """Copy edited yield statistics to every code, since format 1 applied them to all codes."""
    statistics = _get_value(content, _SHARED_YIELD_KEY)
    if not isinstance(statistics, Mapping):
        return []
    if (statistics.get("bias"), statistics.get("cov")) == _SHARED_YIELD_DEFAULT:
        return [f"{_SHARED_YIELD_KEY} now serves AISC 360. The other codes take their own."]
    for key in _CODE_YIELD_PARENTS:
        parent: Any = content
        for name in key.split("."):
            if isinstance(parent, MutableMapping):  # otherwise validation reports the mistake
                parent = parent.setdefault(name, {})
        if isinstance(parent, MutableMapping):
            parent.setdefault("yield_stress", dict(statistics))
    return [f"{_SHARED_YIELD_KEY} has your values, so they still apply to every code."]


def _get_value(content: Any, dotted_key: str) -> Any:
    """Return the value at ``dotted_key``, or None if it is absent."""
    for name in filter(None, dotted_key.split(".")):
        content = content.get(name) if isinstance(content, Mapping) else None
    return content


def _pop_value(content: MutableMapping[str, Any], dotted_key: str) -> Any:
    """Remove and return the value at ``dotted_key``, or return None if it is absent."""
    parent_key, _, name = dotted_key.rpartition(".")
    parent = _get_value(content, parent_key)
    return parent.pop(name, None) if isinstance(parent, MutableMapping) else None
