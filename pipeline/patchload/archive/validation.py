"""Declare the archive's validation rules, and turn their violations into findings.

The ``validate`` stage evaluates the rules with Great Expectations (``archive.expectations``).
Commands call ``require_valid``, which evaluates the same rules without importing that library.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from patchload.io.messages import truncate_messages
from patchload.schema.derived_fields import VALIDATION_RULES
from patchload.schema.fields import FIELDS, GAUGE_ROLES, KEY, NUMERIC, READING_KINDS, TEXT
from patchload.utils.errors import InputError

if TYPE_CHECKING:
    from patchload.archive.ingestion import Archive

FINDING_COLUMNS = ["severity", "campaign", "table", "row", "column", "value", "cause", "known"]
_MAX_READINGS = {"strain": 300_000.0, "deflection": 2000.0}
"""The largest magnitude of a reading, in microstrain or mm."""


@dataclass(frozen=True)
class InRange:
    """The values of ``column`` are blank, or between ``low`` and ``high`` inclusive."""

    column: str
    low: float | None
    high: float | None = None


@dataclass(frozen=True)
class InSet:
    """The values of ``column`` are blank, or among ``choices``."""

    column: str
    choices: tuple[str, ...]


@dataclass(frozen=True)
class NotBlank:
    """No value of ``column`` is blank."""

    column: str


@dataclass(frozen=True)
class Unique:
    """No two rows have the same values in ``columns``."""

    columns: list[str]


type Constraint = InRange | InSet | NotBlank | Unique


@dataclass(frozen=True)
class TableRule:
    """A constraint on a table, and the wording of a violation."""

    name: str
    constraint: Constraint
    column: str = ""
    """The column that a finding names and quotes. If blank, the suite's ``locations`` supply it."""
    cause: str = ""
    """Completes the sentence "<value> ..."."""
    severity: Literal["error", "warning"] = "error"


@dataclass(frozen=True)
class RuleSuite:
    """A table and the rules that it must satisfy."""

    name: str
    table: pd.DataFrame
    locations: pd.DataFrame
    """For each row of ``table``, the columns of a finding that do not depend on the rule."""
    rules: list[TableRule]


def build_rule_suites(
    specimens: pd.DataFrame,
    readings: pd.DataFrame,
    campaigns: pd.DataFrame,
    cross_checks: pd.DataFrame,
    errata: pd.DataFrame,
) -> list[RuleSuite]:
    """Return the validation rules of each of the archive's tables that has rows."""
    specimens = specimens[list(FIELDS)]
    locations = _locate_specimens(specimens, errata)
    suites = [
        _build_specimen_suite(specimens, locations),
        _build_geometry_suite(specimens, locations),
        _build_range_suite(specimens, locations),
        _build_campaign_suite(campaigns),
    ]
    if len(cross_checks):
        suites.append(_build_source_suite(cross_checks, errata))
    if len(readings):
        suites.append(_build_reading_suite(readings, specimens))
    return [suite for suite in suites if len(suite.table) and suite.rules]


def require_valid(archive: Archive) -> None:
    """Raise an ``InputError`` with each error that would stop the ``validate`` stage."""
    suites = build_rule_suites(
        archive.specimens, archive.readings, archive.campaigns, archive.checks, archive.errata
    )
    findings = [
        describe_violations(suite, rule, rows)
        for suite in suites
        for rule in suite.rules
        if rule.severity == "error" and (rows := find_violations(suite.table, rule.constraint))
    ]
    if findings:
        raise InputError(*format_errors(collect_findings(findings)))


def find_violations(table: pd.DataFrame, constraint: Constraint) -> list[int]:
    """Return the index labels of the rows of ``table`` that violate ``constraint``."""
    match constraint:
        case InRange(column, low, high):
            values = table[column].to_numpy(float)
            is_violated = (low is not None and values < low) | (high is not None and values > high)
        case InSet(column, choices):
            is_violated = table[column].notna() & ~table[column].isin(choices)
        case NotBlank(column):
            is_violated = table[column].isna()
        case Unique(columns):
            is_violated = table.duplicated(columns, keep=False)
    return list(table.index[is_violated])


def describe_violations(suite: RuleSuite, rule: TableRule, rows: Sequence[int]) -> pd.DataFrame:
    """Return a finding for each of ``rows``, which are the index labels that violate ``rule``."""
    findings = suite.locations.loc[rows].assign(severity=rule.severity)
    if rule.column:
        values = suite.table.loc[rows, rule.column]
        findings = findings.assign(column=rule.column, value=values, cause=rule.cause)
    return findings.assign(value=findings.value.map(_format_value))


def collect_findings(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate findings, with errors first and those that have an erratum (``known``) last."""
    findings = pd.concat([pd.DataFrame(), *parts]).reindex(columns=FINDING_COLUMNS)
    findings = findings.astype(dict.fromkeys(FINDING_COLUMNS, "str") | {"known": bool})
    return findings.sort_values(["severity", "known"], kind="stable", ignore_index=True)


def format_errors(findings: pd.DataFrame) -> list[str]:
    """Return a message for each error in ``findings``, up to the limit on messages."""
    return truncate_messages(
        [
            f"Campaign {error.campaign}, {error.table}, row {error.row}, column {error.column}: "
            f"{error.value} {error.cause}."
            for error in findings[findings.severity == "error"].itertuples()
        ]
    )


def _build_campaign_suite(campaigns: pd.DataFrame) -> RuleSuite:
    """Require each campaign to have specimens."""
    rules = [TableRule("has specimens", InRange("n", 1), "n", "specimens: the table is empty")]
    locations = _locate_rows(campaigns, "campaign", campaigns.campaign)
    return RuleSuite("campaigns", campaigns, locations, rules)


def _build_specimen_suite(specimens: pd.DataFrame, locations: pd.DataFrame) -> RuleSuite:
    """Constrain the specimens' key, their required fields and their fields with fixed choices."""
    required = [name for name, field in FIELDS.items() if field.required]
    required += ["failure_load_kn", "source"]
    choices = {name: FIELDS[name].choices for name in TEXT if FIELDS[name].choices}
    table = specimens[list(dict.fromkeys([*required, *choices, "simulates"]))].replace("", None)
    ids = specimens.specimen_id
    is_resolved = table.simulates.isin(pd.concat([ids, specimens.campaign + "/" + ids]))
    table["has_its_test"] = (table.simulates.isna() | is_resolved).astype(int)
    rules = [
        TableRule("the key is unique", Unique(KEY), "specimen_id", "is used twice in the campaign"),
        *map(_require_value, required),
        *(_require_choice(name, words) for name, words in choices.items()),
        TableRule(
            "a simulated test is in the archive",
            InRange("has_its_test", 1),
            "simulates",
            "is no specimen of this study",
            "warning",
        ),
    ]
    return RuleSuite("specimens", table, locations, rules)


def _build_range_suite(specimens: pd.DataFrame, locations: pd.DataFrame) -> RuleSuite:
    """Constrain each numeric field that has values to its physical range."""
    table = specimens[list(NUMERIC)].dropna(axis=1, how="all")
    rules = [
        TableRule(
            f"{field.name} is in its physical range",
            InRange(field.name, field.low, field.high),
            field.name,
            f"is outside the physical range, {field.low:g} to {field.high:g} {field.unit}",
        )
        for field in (FIELDS[name] for name in table)
    ]
    return RuleSuite("physical ranges", table, locations, rules)


def _build_geometry_suite(specimens: pd.DataFrame, locations: pd.DataFrame) -> RuleSuite:
    """Constrain the ratios between a specimen's fields, as ``VALIDATION_RULES`` declares them."""
    quantities = {rule.name: rule.quantity(specimens) for rule in VALIDATION_RULES}
    rules = [
        TableRule(
            rule.name.replace("_", " "),
            InRange(rule.name, rule.low, rule.high),
            rule.field,
            rule.cause,
            rule.severity,
        )
        for rule in VALIDATION_RULES
        if quantities[rule.name].notna().any()
    ]
    fields = specimens[sorted({rule.field for rule in VALIDATION_RULES})]
    table = pd.concat([fields, pd.DataFrame(quantities)], axis=1)
    return RuleSuite("geometry", table, locations, rules)


def _build_reading_suite(readings: pd.DataFrame, specimens: pd.DataFrame) -> RuleSuite:
    """Constrain the readings, and their relation to the specimens."""
    peaks = specimens[[*KEY, "applied_load_kn"]].drop_duplicates(KEY).assign(has_specimen=1.0)
    joined = readings.merge(peaks, "left", KEY)
    by_gauge = joined.sort_values("step", kind="stable").groupby([*KEY, "kind", "gauge"])
    table = joined.assign(
        has_specimen=joined.has_specimen.fillna(0.0),
        load_increment=by_gauge.load_kn.diff(),
        load_over_peak=joined.load_kn / joined.applied_load_kn,
        value_over_limit=joined.value.abs() / joined.kind.map(_MAX_READINGS).astype(float),
    )
    rules = [
        TableRule(
            "each step is read once", Unique([*KEY, "kind", "gauge", "step"]), "step", "is repeated"
        ),
        *map(_require_value, ("gauge", "load_kn", "value", "role")),
        _require_choice("kind", READING_KINDS),
        _require_choice("role", GAUGE_ROLES),
        TableRule(
            "belongs to a specimen",
            InRange("has_specimen", 1),
            "specimen_id",
            "is not a specimen of the campaign",
        ),
        TableRule("the load is not negative", InRange("load_kn", 0), "load_kn", "is negative"),
        TableRule(
            "the value is in range",
            InRange("value_over_limit", 0, 1),
            "value",
            "is beyond any gauge's range",
        ),
        TableRule(
            "load steps rise",
            InRange("load_increment", 1e-9),
            "load_kn",
            "does not rise from the step before",
            "warning",
        ),
        TableRule(
            "the load is within the peak",
            InRange("load_over_peak", 0, 1.001),
            "load_kn",
            "is above the failure load",
            "warning",
        ),
    ]
    gauges = readings.specimen_id + ", " + readings.kind + " gauge " + readings.gauge
    locations = _locate_rows(readings, "readings", gauges + ", step " + readings.step.astype("str"))
    return RuleSuite("readings", table, locations, rules)


def _build_source_suite(cross_checks: pd.DataFrame, errata: pd.DataFrame) -> RuleSuite:
    """Warn of each printed value that disagrees with the rest of its source."""
    names = cross_checks.check
    misfits = {name: cross_checks.misfit.where(names == name) for name in names.unique()}
    locations = cross_checks.assign(
        cause="should be " + cross_checks.expected + " by the check: " + names,
        known=_get_membership_mask(cross_checks[["campaign", "table", "line"]], errata),
    )
    rules = [TableRule(name, InRange(name, 0, 1), severity="warning") for name in misfits]
    return RuleSuite("sources", pd.DataFrame(misfits), locations, rules)


def _require_value(column: str) -> TableRule:
    """Return the rule that ``column`` has no blank."""
    return TableRule(f"{column} is given", NotBlank(column), column, "is required")


def _require_choice(column: str, choices: tuple[str, ...]) -> TableRule:
    """Return the rule that ``column`` holds only ``choices``."""
    cause = f"is not one of {', '.join(choices)}"
    return TableRule(f"{column} is a known word", InSet(column, choices), column, cause)


def _locate_specimens(specimens: pd.DataFrame, errata: pd.DataFrame) -> pd.DataFrame:
    """Return each specimen's location, and whether an erratum affects it."""
    affected = errata.assign(specimen_id=errata.specimens.str.split("\n")).explode("specimen_id")
    names = specimens.specimen_id + " (" + specimens.source + ")"
    locations = _locate_rows(specimens, "specimens", names)
    return locations.assign(known=_get_membership_mask(specimens[KEY], affected))


def _locate_rows(table: pd.DataFrame, table_name: str, row_names: pd.Series) -> pd.DataFrame:
    """Return the columns of a finding that locate each row of ``table``."""
    return pd.DataFrame(
        {"campaign": table.campaign, "table": table_name, "row": row_names, "known": False}
    )


def _get_membership_mask(keys: pd.DataFrame, others: pd.DataFrame) -> Any:
    """Return True for each row of ``keys`` that occurs in the same columns of ``others``."""
    return pd.MultiIndex.from_frame(keys).isin(pd.MultiIndex.from_frame(others[keys.columns]))


def _format_value(value: object) -> str:
    """Format ``value`` as a finding quotes it."""
    if pd.isna(value):
        return "(blank)"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
