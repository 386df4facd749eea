"""The archive as a Frictionless data package, with each campaign's credit and licence."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import FIELDS, KEY, TEXT_VARIABLE
from patchload.utils.spreadsheet import write_csv
from patchload.workspace.names import make_slug

_ID_COLUMNS = (
    *KEY,
    "programme",
    "series",
    "twin",
    "simulates",
    "gauge",
    "pair",
    "table",
    "row",
    "specimens",
)
"""Columns that join tables, and so are written without the apostrophe that guards a formula."""
_FIELD_TYPES = {"f": "number", "i": "integer", "b": "boolean"}
_DESCRIPTIONS = {
    "load_kn": "Applied load, kN",
    "value": "Microstrain for a strain, mm for a deflection",
    "role": "What the gauge measures; model-labelled where role_inferred",
    "specimens": "The specimens that the row concerns, one to a line",
}
_KEYS: dict[str, dict[str, Any]] = {
    "specimens": {"primaryKey": KEY},
    "readings": {
        "primaryKey": [*KEY, "kind", "gauge", "step"],
        "foreignKeys": [{"fields": KEY, "reference": {"resource": "specimens", "fields": KEY}}],
    },
}


def write_data_package(
    tables: Mapping[str, pd.DataFrame],
    campaigns: pd.DataFrame,
    raw_directory: Path,
    version: str,
    output_directory: Path,
) -> None:
    """Write ``tables`` as CSV files, with their ``datapackage.json`` and the licence notices.

    Args:
        tables: The tables ``specimens``, ``readings`` and ``errata``.
        campaigns: The stored table ``ingest/campaigns``.
        raw_directory: The study's ``data/raw``, where a campaign may have a ``LICENSE.txt``.
        version: The version of patchload.
        output_directory: The directory of the package.
    """
    output_directory.mkdir(parents=True, exist_ok=True)
    resources = []
    for name, table in tables.items():
        write_csv(table, output_directory / f"{name}.csv", verbatim=_ID_COLUMNS)
        resources.append(
            {
                "name": name,
                "path": f"{name}.csv",
                "profile": "tabular-data-resource",
                "encoding": "utf-8",
                "schema": {"fields": _describe_fields(table, name), **_KEYS.get(name, {})},
            }
        )
    licences = [
        _write_licence(row, raw_directory, output_directory)
        for row in campaigns.itertuples()
        if row.licence
    ]
    package = {
        "name": "patchload-archive",
        "profile": "tabular-data-package",
        "title": "Steel I-section webs under concentrated load",
        "description": "The data keeps the credit of its sources. Each licence applies only to the "
        "rows of the campaign that its title names. "
        "The bundled errata, laboratories and restraints are model-labelled.",
        "version": version,
        "sources": [
            {"title": f"{row.campaign}: {row.citation or row.title}"}
            for row in campaigns.itertuples()
        ],
        **({"licenses": licences} if licences else {}),
        "resources": resources,
    }
    text = json.dumps(package, indent=2, ensure_ascii=False)
    (output_directory / "datapackage.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def _write_licence(campaign: Any, raw_directory: Path, output_directory: Path) -> dict[str, str]:
    """Write a campaign's licence notice, or else its statement, and return the package's entry."""
    notice = raw_directory / campaign.campaign / "LICENSE.txt"
    path = f"LICENSE-{make_slug(campaign.campaign)}.txt"
    content = notice.read_bytes() if notice.is_file() else f"{campaign.licence}\n".encode()
    (output_directory / path).write_bytes(content)
    return {"title": f"{campaign.campaign}: {campaign.licence}", "path": path}


def _describe_fields(table: pd.DataFrame, table_name: str) -> list[dict[str, str]]:
    """Return each column's type and, where they are known, its description and its unit."""
    descriptions, units = _DESCRIPTIONS, {}
    if table_name == "specimens":
        variables = get_user_variables(table)
        descriptions = dict.fromkeys(variables, "A user-defined variable")
        descriptions |= {name: field.meaning for name, field in FIELDS.items()}
        units = {name: unit for name, unit in variables.items() if unit != TEXT_VARIABLE}
        units |= {name: field.unit or "" for name, field in FIELDS.items()}
    fields = []
    for name, values in table.items():
        field = {"name": name, "type": _FIELD_TYPES.get(values.dtype.kind, "string")}
        field |= {"description": descriptions.get(name), "unit": units.get(name)}
        fields.append({key: value for key, value in field.items() if value})
    return fields
