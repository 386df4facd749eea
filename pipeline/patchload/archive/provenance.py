"""Build the tables that trace each specimen back to its source, printed rows and errata."""

import hashlib
import json
from collections.abc import Iterable

import numpy as np
import pandas as pd

from patchload.archive.adapters.base import AdaptedCampaign
from patchload.archive.campaign import Campaign

SOURCE_ROW_COLUMNS = ["campaign", "specimens", "table", "label", "units", "cells"]
PRINTED_CELL_COLUMNS = ["campaign", "table", "line", "column", "text", "uncorrected"]
_MAX_ROWS_PER_SPECIMEN = 3
"""A table with more rows about one specimen holds readings, which are stored separately."""


def describe_campaign(campaign: Campaign, adapted: AdaptedCampaign) -> dict[str, object]:
    """Return the campaign's row of the ``campaigns`` table."""
    spec = campaign.spec
    return {
        "campaign": campaign.name,
        "title": spec.title or campaign.name,
        "citation": spec.citation,
        "n": len(adapted.specimens),
        "sha256": _hash_campaign_files(campaign),
        "conventions": _join_lines([*spec.conventions, *adapted.conventions]),
        "assumptions": _join_lines([*spec.assumptions, *adapted.assumptions]),
        "role": spec.role,
        "licence": spec.licence,
        "odd_groups": _join_lines(f"{name}: {odd.reason}" for name, odd in spec.odd_groups.items()),
        "accepted": _join_lines(
            f"{code}: {message}" for code, messages in spec.accepted.items() for message in messages
        ),
    }


def build_errata_table(
    campaign: Campaign, adapted: AdaptedCampaign, apply_errata: bool
) -> pd.DataFrame:
    """Return the campaign's errata, with the ids of the affected specimens one to a line."""
    errata = campaign.errata
    ids = [
        adapted.row_specimens.get(table, {}).get(line, "")
        for table, line in zip(errata.table, errata.line, strict=True)
    ]
    return errata.assign(
        campaign=campaign.name,
        applied=apply_errata & ~errata.doubtful,
        specimens=pd.Series(ids, errata.index, dtype="str"),
    )


def build_source_rows(campaign: Campaign, adapted: AdaptedCampaign) -> pd.DataFrame:
    """Return the printed rows that describe specimens.

    The column ``cells`` is a JSON list with a header and a text for each non-blank cell.
    """
    rows = []
    for name, all_ids in adapted.row_specimens.items():
        ids = all_ids[all_ids != ""]
        if ids.value_counts().max() > _MAX_ROWS_PER_SPECIMEN:
            continue
        spec, table = campaign.spec.tables[name], campaign.printed[name].loc[ids.index]
        headers = table.columns.tolist()
        for row_ids, texts in zip(ids.tolist(), table.to_numpy().tolist(), strict=True):
            cells = [cell for cell in zip(headers, texts, strict=True) if cell[1]]
            rows.append((campaign.name, row_ids, name, spec.label, spec.units, json.dumps(cells)))
    return pd.DataFrame(rows, columns=SOURCE_ROW_COLUMNS, dtype="str")


def build_printed_cells(campaign: Campaign) -> list[pd.DataFrame]:
    """Return each table that is marked ``compare`` with one row per cell."""
    return [
        pd.DataFrame(
            {
                "campaign": campaign.name,
                "table": name,
                "line": np.repeat(table.index, table.shape[1]),
                "column": np.tile(table.columns, len(table)),
                "text": table.to_numpy().ravel(),
                "uncorrected": campaign.printed[name].to_numpy().ravel(),
            }
        )
        for name, table in campaign.tables.items()
        if campaign.spec.tables[name].compare
    ]


def _hash_campaign_files(campaign: Campaign) -> str:
    """Return the SHA-256 of the campaign's declaration, tables, errata and sensitivities."""
    tables = ["errata", *campaign.tables, "sensitivities"]
    paths = [campaign.spec_path, *(campaign.directory / f"{table}.csv" for table in tables)]
    contents = [path.read_bytes() for path in paths if path.exists()]
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


def _join_lines(texts: Iterable[str]) -> str:
    """Join ``texts`` with one to a line, collapsing the whitespace within each."""
    return "\n".join(" ".join(text.split()) for text in texts)
