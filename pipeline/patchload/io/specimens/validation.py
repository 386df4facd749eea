"""Check that the specimens could exist. Each fault is reported once, in the file's own terms."""

from itertools import compress

import numpy as np
import pandas as pd

from patchload.io.specimens.categories import parse_text_value
from patchload.io.specimens.headers import SECTION_FIELDS, get_field_dimension
from patchload.io.specimens.table import NO_FILE, SpecimenTable
from patchload.schema.derived_fields import VALIDATION_RULES
from patchload.schema.fields import FIELDS, NUMERIC
from patchload.schema.units import COMMON_UNITS, get_conversion_factor

_REQUIRED = [name for name, field in FIELDS.items() if field.required and name != "campaign"]
_SCALE_FIELDS = (*SECTION_FIELDS, "web_depth_mm")
_USUAL_RATIOS = (
    ("bearing_length_mm", "depth_mm", 0, 2.0),
    ("flange_width_mm", "depth_mm", 0, 1.6),
    ("panel_length_mm", "depth_mm", 0.3, np.inf),
    ("span_mm", "depth_mm", 0.7, np.inf),
    ("root_radius_mm", "flange_thickness_mm", 0, 3.5),
    ("fillet_distance_mm", "flange_thickness_mm", 0, 4.5),
    ("moment_knm", "Pu L / 4", 0, 1.3),
)
"""A field, its reference, and the limits of their ratio beyond which its header is suspect."""
_CRIPPLING_CASE = r"(?:^|[^A-Z])([IE][OT]F)(?:$|[^A-Z])"
_OUTLIER_FACTOR = 7.0
_MAX_TYPED_ROWS = 200
"""A longer table is taken to be generated, so that a few extreme proportions are intended."""
_MAX_REPORTED_ROWS = 1000


def validate_specimens(table: SpecimenTable, specimens: pd.DataFrame) -> None:
    """Record an error for each impossible value, and an ambiguity for each improbable one.

    A row with a value outside its range is not checked further. An excluded row enters no
    result, so it has no ambiguities.
    """
    for name in _REQUIRED:
        _check_required(table, specimens[name])
    given = [name for name in NUMERIC if name in table.columns]
    derived = [name for name in NUMERIC if name not in given]
    valid = specimens[[*NUMERIC, "specimen_id", "load_case", "exclusion_reason"]]
    for names in (given, derived):
        numbers = valid[names].to_numpy()
        lows, highs = (
            np.array([getattr(FIELDS[n], end) for n in names]) for end in ("low", "high")
        )
        invalid_rows = []
        for name in compress(names, ((numbers < lows) | (numbers > highs)).any(axis=0)):
            is_assumed = specimens.assumed[valid.index].str.contains(name, regex=False)
            invalid_rows += _check_range(table, valid[name][~is_assumed | (name in given)])
        valid = valid.drop(index=invalid_rows) if invalid_rows else valid
    _check_rules(table, valid)
    counted = valid[valid.exclusion_reason == ""]
    _check_proportions(table, counted)
    if len(counted) <= _MAX_TYPED_ROWS:
        _check_outliers(table, counted[[name for name in _SCALE_FIELDS if name in given]])
    _check_load_cases_in_ids(table, counted)


def validate_unique_ids(table: SpecimenTable, ids: pd.Series) -> None:
    """Record an error for each id that is used more than once."""
    if ids.is_unique:
        return
    repeated = ids[ids.duplicated(keep=False) & (ids != "")].head(_MAX_REPORTED_ROWS)
    for name, rows in repeated.groupby(repeated).groups.items():
        table.add_error(
            f"{table.locate(table.columns['specimen_id'], rows[-1])}: the id {name!r} is repeated; "
            f"it is first used in {table.format_rows(rows[:1])}."
        )


def _check_required(table: SpecimenTable, values: pd.Series) -> None:
    name = values.name
    is_blank = values.isna() if FIELDS[name].unit else values == ""
    if not is_blank.any():
        return
    is_blank &= ~values.index.isin(table.reported_rows.get(name, []))
    if (column := table.columns.get(name)) is not None:
        for row in values.index[is_blank][:_MAX_REPORTED_ROWS]:
            table.add_error(f"{table.locate(column, row)}: is blank, but {name} is required.")
    elif is_blank.any():
        options = " or ".join(f"--set {name}={word}" for word in FIELDS[name].choices or ["VALUE"])
        hint = f"Name one with --column HEADER={name}, or give every row one value with"
        table.add_error(
            f"The specimen needs {name}. Give {options}."
            if table.location == NO_FILE
            else f"{table.locate()}: no column gives {name}. {hint} {options}."
        )


def _check_range(table: SpecimenTable, values: pd.Series) -> list[int]:
    """Record an error for each row outside the field's physical range, and return those rows."""
    name, field = values.name, FIELDS[values.name]
    is_outside = (values < field.low) | (values > field.high)
    if not is_outside.any():
        return []
    unit, scale = _get_source_unit(table, name)
    limits = f"{field.low / scale:.6g} to {field.high / scale:.6g} {unit}"
    context = _describe_other_rows(table, values, is_outside)
    for row in values.index[is_outside][:_MAX_REPORTED_ROWS]:
        hint = context or _suggest_unit(table, name, values[row])
        cell = _describe_cell(table, values, row)
        table.add_error(f"{cell} is outside the physical range of {name}, {limits}.{hint}")
    return list(values.index[is_outside])


def _check_rules(table: SpecimenTable, specimens: pd.DataFrame) -> None:
    """Apply the validation rules. One of severity "warning" gives an ambiguity."""
    for rule in VALIDATION_RULES:
        if np.isnan(specimens[rule.field].to_numpy()).all():
            continue
        quantity = rule.quantity(specimens).to_numpy()
        low = -np.inf if rule.low is None else rule.low
        high = np.inf if rule.high is None else rule.high
        if not (is_violated := (quantity < low) | (quantity > high)).any():
            continue
        is_load = rule.field == "failure_load_kn"
        if rule.severity != "error":
            is_violated &= (specimens.exclusion_reason == "").to_numpy()
            if not is_load and len(specimens) > _MAX_TYPED_ROWS and is_violated.mean() <= 0.5:
                continue
        cause = rule.cause if rule.cause.endswith("?") else f"{rule.cause}."
        for row in specimens.index[is_violated][:_MAX_REPORTED_ROWS]:
            text = f"{_describe_cell(table, specimens[rule.field], row)} {cause}"
            if rule.severity == "error":
                table.add_error(text)
            else:
                table.add_ambiguity("implausible-load" if is_load else "unusual-dimensions", text)


def _check_proportions(table: SpecimenTable, s: pd.DataFrame) -> None:
    """Query the header of a column if most of its values are unusual for the inferred field."""
    for name, reference, low, high in _USUAL_RATIOS:
        if (column := table.columns.get(name)) is None or not table.overrides.is_inferred(column):
            continue
        ratio = s[name] / (s[reference] if reference in s else s.failure_load_kn * s.span_mm / 4000)
        is_unusual = ~ratio.between(low, high) & ratio.notna()
        if not is_unusual.any():
            continue
        if name == "bearing_length_mm":  # a load may be spread over the whole panel or span
            is_unusual &= ~((s[name] == s.panel_length_mm) | (s[name] == s.span_mm))
        if 2 * is_unusual.sum() >= ratio.count():
            row = is_unusual.idxmax()
            table.add_ambiguity(
                "unusual-dimensions",
                f"{_describe_cell(table, s[name], row)} is {ratio[row]:.2g} times {reference}, "
                f"which is unusual. Is the column {name}? Give "
                f"{table.format_options(column, name, 'ignore')}.",
            )


def _check_outliers(table: SpecimenTable, dimensions: pd.DataFrame) -> None:
    """Query a dimension far from its column's median, unless its whole row is scaled alike."""
    deviations = np.log(dimensions / dimensions.median())
    if not (np.abs(deviations.to_numpy()) > np.log(_OUTLIER_FACTOR)).any():
        return
    for name, values in dimensions.items():
        is_scaled_model = deviations.drop(columns=name).median(axis=1) / deviations[name] > 0.5
        is_outlier = (deviations[name].abs() > np.log(_OUTLIER_FACTOR)) & ~is_scaled_model
        if values.count() > 2 and is_outlier.any():
            context = _describe_other_rows(table, values, is_outlier)
            for row in values.index[is_outlier]:
                text = f"{_describe_cell(table, values, row)} stands apart.{context}"
                table.add_ambiguity("unusual-dimensions", text)


def _check_load_cases_in_ids(table: SpecimenTable, specimens: pd.DataFrame) -> None:
    """Query a row whose id, such as ITF-N100, names another load case than the row has."""
    ids, load_cases = specimens.specimen_id, specimens.load_case
    if not (has_name := ids.str.contains("[IE][OT]F")).any():
        return
    named = ids[has_name].str.extract(_CRIPPLING_CASE, expand=False).dropna()
    rows = [
        row
        for row, name in named.items()
        if load_cases[row] not in ("", parse_text_value(name, "load_case"))
    ]
    if rows:
        table.add_ambiguity(
            "load-case",
            f"{table.location}, {table.format_rows(rows)}: the id says {named[rows[0]]}, but the "
            f"load case is {load_cases[rows[0]]}. Give each row its own, in a column load_case.",
        )


def _describe_other_rows(table: SpecimenTable, values: pd.Series, is_odd: pd.Series) -> str:
    """Return a hint that quotes the range of the rows that are not ``is_odd``."""
    name = values.name
    others = values[~is_odd].dropna() / _get_source_unit(table, name)[1]
    if len(others) <= is_odd.sum() or name not in table.columns or (values[is_odd] <= 0).any():
        return ""
    unit_hint = _suggest_unit(table, name, values[is_odd].iloc[0]) if name.endswith("_mpa") else ""
    span = f" The other rows lie between {others.min():.6g} and {others.max():.6g}."
    if values[is_odd].between(values[~is_odd].min(), values[~is_odd].max()).any():
        span = ""  # Rows that are scaled as a whole can enclose the odd value.
    return span + (unit_hint or " Is a decimal point missing or misplaced?")


def _suggest_unit(table: SpecimenTable, name: str, stored_value: float) -> str:
    """Return a hint with the first common unit that brings the written value into range."""
    field, written_value = FIELDS[name], stored_value / _get_source_unit(table, name)[1]
    units = COMMON_UNITS.get(get_field_dimension(name) or "", ()) if name in table.units else ()
    for unit in units:
        if field.low <= written_value * get_conversion_factor(unit, field.unit or "") <= field.high:
            return f" Is the unit {unit}?"
    return ""


def _get_source_unit(table: SpecimenTable, name: str) -> tuple[str, float]:
    """Return the unit in which a field is written, and its size in the field's stored unit."""
    stored_unit = FIELDS[name].unit or ""
    unit = table.units.get(name, stored_unit)
    return unit, get_conversion_factor(unit, stored_unit)


def _describe_cell(table: SpecimenTable, values: pd.Series, row: int) -> str:
    """Return the location and value of a cell, or of a derived value, to start a message."""
    name, column = values.name, table.columns.get(values.name)
    if column is None or not (text := table.values[column].plain[row]):
        value = f"{values[row]:.6g} {FIELDS[name].unit}"
        return f"{table.locate(row=row)}: {name}, which comes to {value},"
    return f"{table.locate(column, row)}: {text} {_get_source_unit(table, name)[0]}"
