"""Add a user's file to a study as a campaign, completely or not at all."""

import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from ruamel.yaml import YAML

from patchload.archive.campaign import FORMAT, load_campaign
from patchload.archive.errata import locate_errata, read_errata
from patchload.archive.ingestion import ingest_campaigns, read_campaign_specimens
from patchload.archive.tables import read_printed_table
from patchload.archive.validation import require_valid
from patchload.io.load_records.matching import MatchedReadings
from patchload.io.messages import Messages, format_truncated_list
from patchload.io.specimens.reader import SpecimenFile
from patchload.io.specimens.stored import make_unique_names, serialize_specimens
from patchload.schema.fields import CHECK, FIT
from patchload.utils.config import read_yaml
from patchload.utils.errors import InputError, report_write_errors
from patchload.utils.formatting import format_count, format_list

_CAMPAIGN_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,78}[A-Za-z0-9])?")
_WINDOWS_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)
_READING_COLUMNS = ["specimen_id", "kind", "gauge", "step", "load_kn", "value", "role", "pair"]
_INHERITED_KEYS = (
    *("title", "citation", "licence", "laboratories"),
    *("odd_groups", "assumed", "assumed_equal", "assumptions"),
)
"""The keys of ``campaign.yaml`` that a table does not give, and so a replacement keeps."""


@dataclass(frozen=True)
class NewCampaign:
    """A table of specimens and its load records, which have been read without errors."""

    path: Path
    file: SpecimenFile
    records: MatchedReadings | None
    title: str = ""
    citation: str = ""
    role: str = FIT


def resolve_campaign_directory(study: Path, name: str, replace: bool) -> Path:
    """Return the campaign's directory, if ``name`` is valid on every system and may be used."""
    if not _CAMPAIGN_NAME.fullmatch(name) or _WINDOWS_DEVICE_NAME.fullmatch(name):
        raise InputError(
            f"--name {name}: use up to 80 letters, digits, '-', '_' and '.', starting and ending "
            "with a letter or digit, as in lab-2026."
        )
    for other in (study / "data/raw").iterdir():
        if other.name.lower() == name.lower() and (other.name != name or not replace):
            raise InputError(
                f"The campaign {other.name} exists. Choose another name, or give "
                f"--name {other.name} --replace."
            )
    return study / "data/raw" / name


def read_campaign_spec(directory: Path) -> dict[str, Any]:
    """Return the ``campaign.yaml`` in ``directory``; nothing if it is absent or unreadable.

    Replacing a campaign is one way to repair it, so a broken one is no error.
    """
    try:
        return read_yaml(directory / "campaign.yaml") if directory.exists() else {}
    except InputError:
        return {}


def get_campaign_role(directory: Path) -> str:
    """Return the role of the campaign in ``directory``; "fit" if there is no such campaign."""
    return CHECK if read_campaign_spec(directory).get("role") == CHECK else FIT


def add_campaign(campaign: NewCampaign, target: Path, messages: Messages) -> Path | None:
    """Store ``campaign`` as ``target``.

    If it replaces a campaign, it inherits that one's load records, errata and description.

    Returns:
        The directory to which a replaced campaign was moved.
    """

    def write_draft(draft: Path) -> None:
        write_campaign(campaign, draft, target, messages)
        if target.exists():
            _copy_applicable_errata(target, draft, messages)

    return install_campaign(target, write_draft)


def install_campaign(target: Path, write: Callable[[Path], None]) -> Path | None:
    """Have ``write`` create a campaign beside the archive, validate it, and move it to ``target``.

    Returns:
        The directory under ``data/replaced`` to which an existing ``target`` was moved.
    """
    data = target.parents[1]
    with (
        report_write_errors(target),
        tempfile.TemporaryDirectory(dir=data, prefix=".add-") as scratch,
    ):
        draft = Path(scratch, target.name)
        write(draft)
        _validate_draft(draft)
        if not target.exists():
            draft.rename(target)
            return None
        (data / "replaced").mkdir(exist_ok=True)
        candidates = (data / "replaced" / f"{target.name}-{number}" for number in count(1))
        backup = target.rename(next(path for path in candidates if not path.exists()))
        try:
            draft.rename(target)
        except BaseException:
            if not target.exists():
                backup.rename(target)
            raise
        return backup


def write_campaign(
    campaign: NewCampaign, directory: Path, previous_directory: Path, messages: Messages
) -> None:
    """Write the tables, originals and ``campaign.yaml`` of ``campaign`` to ``directory``.

    ``previous_directory`` holds the campaign that it replaces, and need not exist.
    """
    specimens, previous = campaign.file.specimens, read_campaign_spec(previous_directory)
    readings, record_paths = _merge_readings(campaign, previous_directory, previous, messages)
    originals = _copy_originals([campaign.path, *record_paths], directory / "original")
    cells, declaration = serialize_specimens(campaign.file)
    cells.to_csv(directory / "specimens.csv", index=False, lineterminator="\n")
    id_title = next(t for t, c in (declaration.columns or {}).items() if c.field == "specimen_id")
    spec: dict[str, Any] = {
        "format": FORMAT,
        "role": campaign.role,
        "title": campaign.title,
        "citation": campaign.citation,
        "original": [f"original/{name}" for name in originals],
        "tables": {"specimens": {"label": originals[0], "key": [id_title]}},
        **declaration.model_dump(exclude_defaults=True),
        "conventions": [note for note in campaign.file.messages.notes if note.startswith("Read ")],
    }
    if specimens.failure_load_kn.isna().any():
        spec["skip_without_load"] = True
    if len(readings):
        readings.to_csv(directory / "readings.csv", index=False, lineterminator="\n")
        label = originals[1] if len(originals) == 2 else "Load records"
        spec["tables"]["readings"] = {"label": label, "units": "kN, mm and microstrain"}
        spec["readings"] = "readings"
    spec |= _select_inherited_keys(previous, spec, specimens, messages)
    with (directory / "campaign.yaml").open("w", encoding="utf-8", newline="\n") as stream:
        YAML().dump(spec, stream)


def _merge_readings(
    campaign: NewCampaign, previous_directory: Path, previous: Mapping[str, Any], messages: Messages
) -> tuple[pd.DataFrame, list[Path]]:
    """Return the readings to store, and the files that they came from.

    A specimen keeps the readings of the replaced campaign, unless it has new ones.
    """
    records = campaign.records
    readings = (
        records.readings[_READING_COLUMNS] if records else pd.DataFrame(columns=_READING_COLUMNS)
    )
    paths = list(records.files) if records else []
    if not previous.get("readings"):
        return readings, paths
    stored = read_printed_table(previous_directory / f"{previous['readings']}.csv", ["specimen_id"])
    has_specimen = stored.specimen_id.isin(campaign.file.specimens.specimen_id)
    if not has_specimen.all():
        messages.warnings.append(
            f"The table no longer has {format_truncated_list(stored.specimen_id[~has_specimen])}, "
            "so those load records stay with the replaced campaign only."
        )
    kept = stored[has_specimen & ~stored.specimen_id.isin(readings.specimen_id)]
    if kept.empty:
        return readings, paths
    messages.notes.append(f"Kept the load records of {format_truncated_list(kept.specimen_id)}.")
    previous_paths = [previous_directory / name for name in previous.get("original", [])[1:]]
    paths += [path for path in previous_paths if path.is_file()]
    return (pd.concat([kept, readings]) if len(readings) else kept), paths


def _select_inherited_keys(
    previous: Mapping[str, Any],
    spec: Mapping[str, Any],
    specimens: pd.DataFrame,
    messages: Messages,
) -> dict[str, Any]:
    """Return the replaced campaign's keys that ``spec`` lacks and that suit the new table."""
    inherited = {
        key: previous[key] for key in _INHERITED_KEYS if previous.get(key) and not spec.get(key)
    }
    programmes, ids = set(specimens.programme), set(specimens.specimen_id)
    try:
        is_applicable = {
            "laboratories": all(
                {*names} <= programmes for names in inherited.get("laboratories", {}).values()
            ),
            "odd_groups": all(
                {str(group["first"]), str(group["last"])} <= ids
                for group in inherited.get("odd_groups", {}).values()
            ),
        }
    except AttributeError, KeyError, TypeError:  # the replaced campaign.yaml is malformed
        is_applicable = dict.fromkeys(("laboratories", "odd_groups"), False)
    for key in [key for key in inherited if not is_applicable.get(key, True)]:
        del inherited[key]
        messages.warnings.append(
            f"The replaced campaign.yaml set {key}, which does not fit the new table. Copy what "
            "still holds."
        )
    if inherited:
        messages.notes.append(f"Kept {format_list(inherited)} from the replaced campaign.yaml.")
    return inherited


def _copy_originals(paths: list[Path], directory: Path) -> list[str]:
    """Copy the user's files into ``directory``, and return their names there."""
    directory.mkdir(parents=True)
    # DVC and git would obey a file with a name such as ".gitignore".
    names = make_unique_names([path.name.lstrip(".") for path in paths])
    for path, name in zip(paths, names, strict=True):
        shutil.copyfile(path, directory / name)
    return names


def _copy_applicable_errata(old: Path, new: Path, messages: Messages) -> None:
    """Copy each erratum whose cell still prints what it quotes, and warn of every other."""
    if (errata := read_errata(old)).empty:
        return
    campaign = load_campaign(new)
    _, faults = locate_errata(errata, campaign.printed, campaign.spec)
    for name, table_errata in errata.drop(index=list(faults)).groupby("table"):
        row_names, after = campaign.get_row_names(name), campaign.printed[name]
        is_numbered = list(row_names) == [str(n + 1) for n in range(len(row_names))]
        if is_numbered or not campaign.spec.tables[name].key:
            # Another row with the same value may have taken the number.
            before = read_printed_table(old / f"{name}.csv")
            shared = after.columns.intersection(before.columns)
            is_same = (before[shared].reindex(after.index) == after[shared]).all(axis=1)
            moved = table_errata.index[~table_errata.row.isin(row_names[is_same])]
            faults |= dict.fromkeys(moved, "its row has changed, and is known only by its number")
    if len(kept := errata.drop(index=list(faults))):
        kept.to_csv(new / "errata.csv", index=False, lineterminator="\n")
        messages.notes.append(f"Kept {format_count(len(kept), 'erratum', 'errata')} in errata.csv.")
    messages.warnings += [
        f"The erratum in row {row} of the replaced errata.csv no longer applies: {fault}."
        for row, fault in faults.items()
    ]


def _validate_draft(draft: Path) -> None:
    """Ingest and validate a draft campaign, so that it cannot stop the pipeline."""
    spec = read_campaign_spec(draft)
    # A campaign with no failure load yet is left out by the pipeline, and has nothing to validate.
    if not spec.get("skip_without_load") or len(read_campaign_specimens(draft)):
        require_valid(ingest_campaigns(draft.parent, specimens_only="readings" not in spec))
