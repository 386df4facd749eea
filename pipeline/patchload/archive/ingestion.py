"""Combine the campaign directories into the archive's tables."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, count
from pathlib import Path

import pandas as pd
from pydantic import Field

from patchload.archive import provenance
from patchload.archive.adapters import elgaaly, germanou
from patchload.archive.adapters.base import (
    CROSS_CHECK_COLUMNS,
    SENSITIVITY_COLUMNS,
    AdaptedCampaign,
)
from patchload.archive.adapters.plain import adapt_plain
from patchload.archive.campaign import Campaign, list_campaign_directories, load_campaign
from patchload.archive.duplicates import find_duplicate_specimens
from patchload.archive.tables import parse_numeric_column, read_printed_table
from patchload.schema.derived_fields import derive_fields, fill_assumed, get_user_variables
from patchload.schema.fields import CHECK, INPUTS, READING_COLUMNS, TEXT_VARIABLE
from patchload.utils.config import StrictModel
from patchload.utils.errors import InputError

type _ReadCampaign = tuple[Campaign, AdaptedCampaign]


class ArchiveSettings(StrictModel):
    """The ``archive`` section of ``params.yaml``."""

    apply_errata: bool = True
    assumed_flange_width_over_tf: float | None = Field(default=15.0, ge=4, le=50)
    """For Elgaaly's end tests without a catalogue width; None leaves it blank. His Appendix 1
    prints 15.2 for the 22-inch beams, which Appendix 2 holds too."""


_DEFAULT_SETTINGS = ArchiveSettings()


@dataclass(frozen=True)
class Archive:
    """All campaigns of a study, in shared tables."""

    specimens: pd.DataFrame
    readings: pd.DataFrame
    campaigns: pd.DataFrame
    errata: pd.DataFrame
    checks: pd.DataFrame
    """The cross-checks: printed values beside the values that the rest of their source implies."""
    printed: pd.DataFrame
    """The cells of the tables that computed values are compared with."""
    rows: pd.DataFrame
    """The printed rows that each specimen comes from."""
    sensitivities: pd.DataFrame
    warnings: list[str]


def ingest_campaigns(
    raw: Path, settings: ArchiveSettings = _DEFAULT_SETTINGS, *, specimens_only: bool = False
) -> Archive:
    """Read every campaign under ``raw``, and raise one error with the problems of all of them.

    With ``specimens_only``, the tables ``readings``, ``checks``, ``printed`` and ``rows`` are left
    empty, which is faster.
    """
    # Most tables are small, and each operation on Arrow's strings has a large fixed cost.
    with pd.option_context("mode.string_storage", "python"):
        loaded, warnings = _read_campaigns(raw, settings, specimens_only)
        specimens, unit_conflicts = _merge_user_variables([each.specimens for _, each in loaded])
        specimens["twin"] = find_duplicate_specimens(specimens)
    readings, errata, cross_checks, printed, rows, sensitivities = [], [], [], [], [], []
    for campaign, adapted in loaded:
        errata.append(provenance.build_errata_table(campaign, adapted, settings.apply_errata))
        sensitivities += [table.assign(campaign=campaign.name) for table in adapted.sensitivities]
        cross_checks += adapted.cross_checks
        if adapted.readings is not None:
            readings.append(adapted.readings.assign(campaign=campaign.name))
        if not specimens_only:
            printed += provenance.build_printed_cells(campaign)
            rows.append(provenance.build_source_rows(campaign, adapted))
    return Archive(
        specimens=_restore_string_storage(specimens),
        readings=_concat_tables(readings, READING_COLUMNS, **READING_COLUMNS),
        campaigns=pd.DataFrame([provenance.describe_campaign(*pair) for pair in loaded]),
        errata=_restore_string_storage(pd.concat(errata, ignore_index=True)),
        checks=_concat_tables(cross_checks, CROSS_CHECK_COLUMNS, line="int64", misfit="float64"),
        printed=_concat_tables(printed, provenance.PRINTED_CELL_COLUMNS, line="int64"),
        rows=_concat_tables(rows, provenance.SOURCE_ROW_COLUMNS),
        sensitivities=_concat_tables(sensitivities, SENSITIVITY_COLUMNS, value="float64"),
        warnings=warnings + unit_conflicts,
    )


def read_campaign_specimens(directory: Path) -> pd.DataFrame:
    """Return the corrected specimens of the campaign in ``directory``, under default settings."""
    outcome = _read_campaign(directory, _DEFAULT_SETTINGS, True)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome[1].specimens


def adapt_campaign(
    campaign: Campaign, settings: ArchiveSettings = _DEFAULT_SETTINGS, specimens_only: bool = False
) -> AdaptedCampaign:
    """Run the campaign's adapter, and complete its specimens from ``campaign.yaml``."""
    spec, flange_width = campaign.spec, settings.assumed_flange_width_over_tf
    adapters: dict[str, Callable[[Campaign, bool], AdaptedCampaign]] = {
        "plain": adapt_plain,
        "elgaaly_interior": elgaaly.adapt_interior,
        "elgaaly_end": partial(elgaaly.adapt_end, flange_width_over_tf=flange_width),
        "germanou": germanou.adapt_thesis,
    }
    try:
        adapted = adapters[spec.adapter](campaign, specimens_only)
    except (KeyError, AttributeError) as error:
        if spec.adapter == "plain":
            raise
        raise InputError(
            f"{campaign.directory}: lacks a table, column or constant that the "
            f"{spec.adapter} adapter needs ({error})."
        ) from None
    specimens = adapted.specimens.assign(campaign=campaign.name, role=spec.role)
    if spec.adapter != "plain":  # the plain adapter has derived its fields already
        specimens = derive_fields(specimens)
    if spec.assumed_equal:
        for field, source_field in spec.assumed_equal.items():
            fill_assumed(specimens, field, specimens[source_field])
        specimens = derive_fields(specimens)
    ids = specimens.specimen_id
    specimens["laboratory"] = _assign_laboratories(campaign, specimens)
    specimens["odd_group"] = _assign_odd_groups(campaign, ids)
    return replace(
        adapted,
        specimens=specimens,
        row_specimens=adapted.row_specimens or {next(iter(campaign.tables)): ids},
        sensitivities=[*adapted.sensitivities, *_read_sensitivities(campaign, ids)],
    )


def _read_campaigns(
    raw: Path, settings: ArchiveSettings, specimens_only: bool
) -> tuple[list[_ReadCampaign], list[str]]:
    """Return the campaigns under ``raw`` that have a failure load, and the warnings of all."""
    loaded: list[_ReadCampaign] = []
    problems: list[str] = []
    warnings: list[str] = []
    directories = list_campaign_directories(raw)
    for directory in directories:
        outcome = _read_campaign(directory, settings, specimens_only)
        if isinstance(outcome, InputError):
            problems += outcome.problems
            continue
        campaign, adapted = outcome
        warnings += adapted.warnings
        if campaign.spec.skip_without_load and adapted.specimens.empty:
            warnings.append(f"Campaign {campaign.name} has no failure load, so it is left out.")
        else:
            loaded.append(outcome)
    if problems or not directories:
        raise InputError(*problems or [f"{raw}: holds no campaign."])
    if not loaded:
        raise InputError(f"{raw}: holds no specimen with a failure load. Add some, or their loads.")
    return loaded, warnings


def _read_campaign(
    directory: Path, settings: ArchiveSettings, specimens_only: bool
) -> _ReadCampaign | InputError:
    """Load and adapt the campaign in ``directory``, returning any input error as a value."""
    try:
        campaign = load_campaign(directory, settings.apply_errata)
        return campaign, adapt_campaign(campaign, settings, specimens_only)
    except InputError as error:
        return error


def _assign_laboratories(campaign: Campaign, specimens: pd.DataFrame) -> pd.Series:
    """Return the laboratory that each row names, or else the one that lists its programme."""
    location, programmes = f"{campaign.spec_path}, laboratories", specimens.programme.unique()
    laboratory_by_programme = {}
    for laboratory, listed in campaign.spec.laboratories.items():
        for programme in listed:
            if programme in laboratory_by_programme:
                raise InputError(f"{location}: lists {programme!r} twice. Give it one laboratory.")
            if programme not in programmes:
                raise InputError(
                    f"{location}.{laboratory}: there is no programme {programme!r}. "
                    f"There are {', '.join(programmes)}."
                )
            laboratory_by_programme[programme] = laboratory
    is_default = specimens.laboratory == specimens.programme
    return specimens.laboratory.mask(
        is_default, specimens.programme.replace(laboratory_by_programme)
    )


def _assign_odd_groups(campaign: Campaign, ids: pd.Series) -> pd.Series:
    """Return the name of each specimen's odd group, or "" if it belongs to none."""
    groups, order = pd.Series("", ids.index, dtype="str"), ids.tolist()
    for name, group in campaign.spec.odd_groups.items():
        location = f"{campaign.spec_path}, odd_groups.{name}"
        if unknown := [end for end in (group.first, group.last) if end not in order]:
            raise InputError(
                f"{location}: there is no specimen {unknown[0]!r}. Give an id of the table."
            )
        first, last = sorted((order.index(group.first), order.index(group.last)))
        if overlapping := set(groups.iloc[first : last + 1]) - {""}:
            raise InputError(
                f"{location}: overlaps {min(overlapping)}. Give each specimen one group."
            )
        groups.iloc[first : last + 1] = name
    return groups


def _read_sensitivities(campaign: Campaign, ids: pd.Series) -> list[pd.DataFrame]:
    """Read the campaign's optional ``sensitivities.csv``, expanded to one row per specimen."""
    if not (path := campaign.directory / "sensitivities.csv").exists():
        return []
    columns = ["assumption", "change", "specimens", "field", "value", "reason"]
    table = read_printed_table(path, columns)
    table = table.assign(
        value=parse_numeric_column(table, "value"), specimen_id=table.specimens.str.split(";")
    ).explode("specimen_id")
    violations = {
        "specimens": (~table.specimen_id.isin(ids), "lists an id that the campaign does not have"),
        "field": (~table.field.isin(["", *INPUTS]), "is not an input, such as web_yield_mpa"),
        "value": (table.value.isna() != (table.field == ""), "give it with a field, or neither"),
    }
    if problems := [
        f'{path}, row {row}, column "{column}": {cause}.'
        for column, (is_invalid, cause) in violations.items()
        for row in table.index[is_invalid].unique()
    ]:
        raise InputError(*problems)
    return [table.assign(reason=table.groupby("change").reason.transform("first"))]


def _merge_user_variables(campaigns: list[pd.DataFrame]) -> tuple[pd.DataFrame, list[str]]:
    """Concatenate the campaigns' specimens, and return them with a warning per unit conflict.

    Campaigns share a user-defined variable that has the same name and unit. If the units differ,
    the largest campaign that is not held out keeps the name, and the others get a numeric suffix.
    """
    used_names = {name for table in campaigns for name in table}
    units: dict[str, str] = {}
    merged, warnings = list(campaigns), []
    precedence = [((table.role == CHECK).any(), -len(table)) for table in campaigns]
    for index in sorted(range(len(campaigns)), key=precedence.__getitem__):
        table, variables = campaigns[index], {}
        for name, unit in get_user_variables(table).items():
            suffixed = (f"{name}_{n}" for n in count(2) if f"{name}_{n}" not in used_names)
            new_name = next(
                option for option in chain([name], suffixed) if units.get(option, unit) == unit
            )
            units[new_name] = variables[new_name] = unit
            if new_name != name:
                table = table.rename(columns={name: new_name})
                warnings.append(
                    f"Campaign {table.campaign.iloc[0]}: its variable {name} is called {new_name}, "
                    f"since it is {_describe_unit(unit)} and another campaign's {name} is "
                    f"{_describe_unit(units[name])}. If they are one quantity, give both its unit."
                )
        listing = ";".join(f"{name}:{unit}" for name, unit in variables.items())
        merged[index] = table.assign(variables=listing)
    blank_texts = {name: "" for name, unit in units.items() if unit == TEXT_VARIABLE}
    return pd.concat(merged, ignore_index=True).fillna(blank_texts), warnings


def _describe_unit(unit: str) -> str:
    """Describe a variable's ``unit`` as "in mm", "a pure number" or "text"."""
    return {"": "a pure number", TEXT_VARIABLE: "text"}.get(unit, f"in {unit}")


def _restore_string_storage(table: pd.DataFrame) -> pd.DataFrame:
    """Return ``table`` with its text columns in the storage that pandas is set to use."""
    text_columns = [name for name, dtype in table.dtypes.items() if dtype == "str"]
    return table.astype(dict.fromkeys(text_columns, "str"))


def _concat_tables(
    tables: list[pd.DataFrame], columns: Iterable[str], **dtypes: str
) -> pd.DataFrame:
    """Concatenate any number of ``tables``. A column is text unless ``dtypes`` gives its type."""
    dtypes = dict.fromkeys(columns, "str") | dtypes
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(dtypes))
    return table[list(dtypes)].astype(dtypes)
