"""Evaluate the archive's validation rules with Great Expectations."""

import os
from typing import Any

import pandas as pd

os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
from great_expectations import expectations as gxe
from great_expectations.data_context.types.base import ProgressBarsConfig

from patchload.archive.validation import (
    FINDING_COLUMNS,
    Constraint,
    InRange,
    InSet,
    NotBlank,
    Unique,
    build_rule_suites,
    collect_findings,
    describe_violations,
)
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import FIELDS, READING_COLUMNS

_RESULT_COLUMNS = ["suite", "expectation", "severity", "passed", "failing_rows"]
_SCHEMA_RULE = "has the declared columns"


def validate_archive(
    specimens: pd.DataFrame,
    readings: pd.DataFrame,
    campaigns: pd.DataFrame,
    cross_checks: pd.DataFrame,
    errata: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Validate the columns of the archive's tables and then, if they are right, every row.

    Returns:
        The result of each expectation, and a finding for each violation.
    """
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    source = context.data_sources.add_pandas("archive")
    results, findings = [], []
    schemas = {
        "specimen schema": (specimens, [*FIELDS, *get_user_variables(specimens)]),
        "reading schema": (readings, list(READING_COLUMNS)),
    }
    for name, (table, columns) in schemas.items():
        expectation = gxe.ExpectTableColumnsToMatchOrderedList(column_list=columns)
        passed = bool(_run_suite(source, name, table, {_SCHEMA_RULE: expectation})[0].success)
        results.append((name, _SCHEMA_RULE, "error", passed, 0))
        if not passed:
            finding = {"severity": "error", "table": name, "cause": f"fails: {_SCHEMA_RULE}"}
            findings.append(pd.DataFrame([dict.fromkeys(FINDING_COLUMNS, "") | finding]))
    tables = specimens, readings, campaigns, cross_checks, errata
    for suite in [] if findings else build_rule_suites(*tables):
        expectations = {rule.name: _create_expectation(rule.constraint) for rule in suite.rules}
        outcomes = _run_suite(source, suite.name, suite.table, expectations)
        for rule, outcome in zip(suite.rules, outcomes, strict=True):
            # unexpected_list stops at 200 entries; the index list does not.
            rows = outcome.result.get("unexpected_index_list") or []
            results.append((suite.name, rule.name, rule.severity, bool(outcome.success), len(rows)))
            if rows:
                findings.append(describe_violations(suite, rule, rows))
    return pd.DataFrame(results, columns=_RESULT_COLUMNS), collect_findings(findings)


def _create_expectation(constraint: Constraint) -> Any:
    """Return the library's expectation that is equivalent to ``constraint``."""
    match constraint:
        case InRange(column, low, high):
            return gxe.ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high)
        case InSet(column, choices):
            return gxe.ExpectColumnValuesToBeInSet(column=column, value_set=list(choices))
        case NotBlank(column):
            return gxe.ExpectColumnValuesToNotBeNull(column=column)
        case Unique(columns):
            return gxe.ExpectCompoundColumnsToBeUnique(column_list=columns)


def _run_suite(
    source: Any, name: str, table: pd.DataFrame, expectations: dict[str, Any]
) -> list[Any]:
    """Validate ``table`` against ``expectations``, and return their results in the same order."""
    definition = source.add_dataframe_asset(name).add_batch_definition_whole_dataframe(name)
    for rule_name, expectation in expectations.items():
        expectation.meta = {"rule": rule_name}
    suite = gx.ExpectationSuite(name, expectations=list(expectations.values()))
    validation = definition.get_batch({"dataframe": table}).validate(
        suite, result_format="COMPLETE"
    )
    results = {result.expectation_config.meta["rule"]: result for result in validation.results}
    for rule_name, result in results.items():
        _raise_caught_exception(result, name, rule_name)
    return [results[rule_name] for rule_name in expectations]


def _raise_caught_exception(result: Any, suite_name: str, rule_name: str) -> None:
    """Raise if the library caught an exception, which it would report as an ordinary failure."""
    info = result.exception_info  # a single record, or one for each metric
    for caught in [info] if "raised_exception" in info else info.values():
        if caught["raised_exception"]:
            raise RuntimeError(
                f"The validation rule '{rule_name}' of the {suite_name} could not be evaluated. "
                "That is a fault of patchload or of Great Expectations, and not of the data: "
                f"{caught['exception_message']}"
            )
