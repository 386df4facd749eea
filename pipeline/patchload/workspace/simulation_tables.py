"""The stored tables that compare a study's simulations with its tests. Nothing is simulated."""

import pandas as pd

from patchload.analysis.simulation_validation import (
    ROLLED_CAMPAIGN,
    VALIDATION_CAMPAIGNS,
    compare_with_codes,
    pair_simulations,
    summarise_programmes,
    summarise_ratios,
)
from patchload.schema.fields import KEY
from patchload.utils.formatting import format_count, format_list
from patchload.utils.terminal import print_warnings
from patchload.workspace import storage

_VALIDATION_COLUMNS = [*KEY, "load_case", "reference_kn", "simulated_kn"]


def save_simulation_tables(specimens: pd.DataFrame) -> None:
    """Store the tables of the page on finite-element runs, and publish ``simulation-*.csv``."""
    pairs, unmatched = pair_simulations(specimens)
    for campaign, rows in unmatched.groupby("campaign"):
        print_warnings(
            f"campaign {campaign} has {format_count(len(rows), 'simulation')} whose 'simulates' "
            f"names no single test: {format_list(rows.simulates, most=5)}. "
            "Add the tests, or write campaign/id."
        )
    by = ["model", "kind", "load_case", "fabrication"]
    tables = {
        "pairs": pairs,
        "unmatched": unmatched,
        "accuracy": summarise_ratios(pairs, by),
        "elastic": summarise_ratios(pairs, by, "elastic_over_reference"),
        "programmes": summarise_programmes(pairs, specimens),
        "statuses": _count_statuses(),
        "validation": pairs.loc[pairs.model.isin(VALIDATION_CAMPAIGNS), _VALIDATION_COLUMNS],
        "codes": compare_with_codes(specimens[specimens.campaign == ROLLED_CAMPAIGN]),
    }
    for name, table in tables.items():
        storage.save_table(f"virtual/{name}", table)
    for name in ("validation", "codes"):
        storage.publish_table(f"simulation-{name}", tables[name])


def _count_statuses() -> pd.DataFrame:
    """Count how each campaign's runs ended. A run without a load is only in its ``runs.csv``."""
    logs = {
        path.parent.name: pd.read_csv(path, dtype="str", encoding_errors="replace")
        for path in sorted(storage.RAW.glob("*/runs.csv"))
        if path.read_bytes().startswith(b"specimen_id,simulates,status")
    }
    rows = [
        (campaign, status, count)
        for campaign, log in logs.items()
        for status, count in log.groupby("status").size().items()
    ]
    table = pd.DataFrame(rows, columns=["campaign", "ending", "runs"])
    return table.astype({"campaign": "str", "ending": "str", "runs": "int64"})
