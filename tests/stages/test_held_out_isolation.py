"""A held-out campaign is predicted and reported, and changes no other result.

Every table that the analyses store is compared with and without Le's tests, so that a table added
later is covered too. A result on held-out tests belongs in a row that names them, or in a column,
key or table with "check", "held_out", "stiffen" or "virtual" in its name.
"""

import json
import re
import shutil

import pandas as pd

from support.commands import FIXTURES
from support.studies import ANALYSES, run_stages

HELD_OUT_CAMPAIGNS = ("le-2023", "le-2023-stiffened", "virtual-stiffened")
HELD_OUT_NAME = re.compile("(?i)check|held_out|(?:campaign=)?le-2023|stiffen|virtual")
DESCRIPTIVE_TABLES = {
    f"compare/{name}.parquet"
    for name in ("classes", "whole_code", "bending_evidence", "ranges", "counts")
}
"""These describe every specimen, or the range of all the tests. Only the report reads them."""


def read_results(study):
    """Return each table and JSON file under ``data/processed``, by relative path."""
    directory = study / "data/processed"
    readers = {".parquet": pd.read_parquet, ".json": lambda path: json.loads(path.read_bytes())}
    paths = [path for path in sorted(directory.rglob("*")) if path.suffix in readers]
    results = {path.relative_to(directory).as_posix(): readers[path.suffix](path) for path in paths}
    specimens = results["specimens.parquet"]
    return {name: resolve_row_numbers(result, specimens) for name, result in results.items()}


def resolve_row_numbers(table, specimens):
    """Replace specimens' row numbers, which shift when a campaign is removed, with their keys."""
    if not isinstance(table, pd.DataFrame) or "row" not in table or table.row.dtype.kind != "i":
        return table
    keys = (specimens.campaign + "/" + specimens.specimen_id).to_numpy()
    return table.assign(row=keys[table.row])


def drop_held_out_results(result):
    """Remove the rows, columns and keys of ``result`` that are about held-out tests."""
    if isinstance(result, pd.DataFrame):
        table = result[[c for c in result if not (HELD_OUT_NAME.match(c) or "check" in c)]]
        texts = table.select_dtypes(exclude=["number", "bool"]).astype(str)
        is_held_out = texts.apply(lambda column: column.str.match(HELD_OUT_NAME.pattern))
        return table[~is_held_out.any(axis=1)].reset_index(drop=True)
    if isinstance(result, dict):
        kept = {
            key: drop_held_out_results(value)
            for key, value in result.items()
            if not HELD_OUT_NAME.search(key)
        }
        return {key: value for key, value in kept.items() if not isinstance(value, dict) or value}
    return result


def are_different(first, second):
    if not isinstance(first, pd.DataFrame):
        return first != second
    try:
        pd.testing.assert_frame_equal(
            first, second, check_dtype=False, check_categorical=False, rtol=1e-7
        )
    except AssertionError:
        return True
    return False


def test_removing_the_held_out_tests_changes_no_constant_ranking_factor_or_verdict(built, study):
    shutil.copytree(FIXTURES / "format-1/lab-2026", study / "data/raw/lab-2026")
    for campaign in HELD_OUT_CAMPAIGNS:
        shutil.rmtree(study / "data/raw" / campaign, ignore_errors=True)
    full, reduced = read_results(built), read_results(run_stages(study, ANALYSES))
    assert {"calibrate/parameters.parquet", "codes/verdicts.parquet"} <= set(reduced)
    assert len(reduced["predictions.parquet"]) < len(full["predictions.parquet"])
    full, reduced = drop_held_out_results(full), drop_held_out_results(reduced)
    changed = {name for name in reduced if are_different(full[name], reduced[name])}
    assert changed - DESCRIPTIVE_TABLES == set()
