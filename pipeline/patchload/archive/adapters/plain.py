"""The adapter for a campaign whose first table holds one specimen to a row."""

import pandas as pd

from patchload.archive.adapters.base import AdaptedCampaign
from patchload.archive.campaign import Campaign
from patchload.archive.tables import parse_numeric_column
from patchload.io.messages import Messages, format_truncated_list
from patchload.io.specimens.stored import TableDeclaration, read_declared_table
from patchload.schema.derived_fields import mark_assumed
from patchload.schema.fields import FIELDS
from patchload.utils.errors import InputError


def adapt_plain(campaign: Campaign, specimens_only: bool) -> AdaptedCampaign:
    """Read the first table, and any tables that are joined to it, by their declared columns."""
    spec, name = campaign.spec, next(iter(campaign.tables))
    location = campaign.tables[name].attrs["path"]
    cells, declaration, migration = _migrate_to_current_format(campaign, name)
    specimens, messages = read_declared_table(cells, declaration, location, campaign.name)
    for field in spec.assumed:
        if field not in FIELDS:
            raise InputError(f"{campaign.spec_path}, assumed: no field {field!r}.")
        mark_assumed(specimens, field, specimens[field].notna())
    default_source = f"{spec.tables[name].label}, row " + campaign.get_row_names(name)
    specimens["source"] = specimens.source.mask(specimens.source == "", default_source)
    evidence = campaign.collect_doubtful_evidence(name, list(declaration.columns or ()))
    specimens["doubtful"] = (specimens.doubtful + " " + evidence).str.strip()
    adapted = AdaptedCampaign(
        specimens,
        conventions=migration.notes + messages.notes,
        warnings=migration.warnings + messages.warnings,
    )
    if spec.readings and not specimens_only:
        adapted.readings = _read_readings(campaign, spec.readings)
    if spec.skip_without_load:
        _drop_specimens_without_load(adapted)
    return adapted


def _migrate_to_current_format(
    campaign: Campaign, name: str
) -> tuple[pd.DataFrame, TableDeclaration, Messages]:
    """Return the joined table ``name`` and its declaration, migrated in memory if in format 1."""
    spec, cells, attributes = (
        campaign.spec,
        _join_tables(campaign, name),
        campaign.tables[name].attrs,
    )
    if spec.format > 1:
        return cells, spec, Messages()
    from patchload.io.specimens.migration import migrate_stored_table

    original = campaign.directory / spec.original[0] if spec.original else None
    return migrate_stored_table(cells, spec, attributes["path"], attributes["delimiter"], original)


def _join_tables(campaign: Campaign, name: str) -> pd.DataFrame:
    """Return the table ``name`` with the columns of the tables that ``join`` lists."""
    joined = campaign.tables[name]
    for other, column in campaign.spec.join.items():
        lookup, path = campaign.tables[other], campaign.directory / f"{other}.csv"
        if column not in joined or column not in lookup or lookup[column].duplicated().any():
            raise InputError(
                f'{path}: must share the column "{column}" with {name}, without repeats.'
            )
        if unknown := sorted(set(joined[column]) - set(lookup[column])):
            raise InputError(f'{path}, column "{column}": has no row for {", ".join(unknown)}.')
        added = lookup.set_index(column)
        added.columns = [f"{title} ({other})" if title in joined else title for title in added]
        joined = joined.join(added, on=column)
    return joined


def _drop_specimens_without_load(adapted: AdaptedCampaign) -> None:
    """Remove the specimens that have no failure load, and their readings, in place."""
    ids = adapted.specimens.specimen_id[adapted.specimens.failure_load_kn.isna()]
    if ids.empty:
        return
    adapted.specimens = adapted.specimens.drop(index=ids.index)
    if adapted.readings is not None:
        adapted.readings = adapted.readings[~adapted.readings.specimen_id.isin(ids)]
    adapted.assumptions.append(
        f"Left out, for want of a failure load: {format_truncated_list(ids)}."
    )


def _read_readings(campaign: Campaign, name: str) -> pd.DataFrame:
    """Read the table ``name``, which has one reading to a row, in kN, mm and microstrain."""
    table = campaign.tables[name]
    if missing := [column for column in ("specimen_id", "kind", "gauge") if column not in table]:
        raise InputError(f"{table.attrs['path']}: has no column {', '.join(missing)}.")
    default_role = table.kind.map({"strain": "web_strain"}).fillna("lateral")
    return pd.DataFrame(
        {
            "specimen_id": table.specimen_id,
            "kind": table.kind,
            "gauge": table.gauge,
            "step": parse_numeric_column(table, "step").fillna(0),
            "load_kn": parse_numeric_column(table, "load_kn"),
            "value": parse_numeric_column(table, "value"),
            "yielded": table.yielded.str.lower().isin(["true", "y", "yes", "1"])
            if "yielded" in table
            else False,
            "doubtful": campaign.collect_doubtful_evidence(name, ["load_kn", "value"]) != "",
            "role": table.get("role", default_role),
            "pair": table.get("pair", ""),
            "position": table.get("position", ""),
            "span_fraction": parse_numeric_column(table, "span_fraction")
            if "span_fraction" in table
            else None,
            "role_inferred": "role" not in table,
        }
    )
