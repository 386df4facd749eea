"""Latin hypercube designs over specimen fields and their ratios, for parametric studies."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.io.specimens.reader import read_specimen_frame
from patchload.io.specimens.table import parse_field_name
from patchload.schema import units
from patchload.schema.derived_fields import derive_fields
from patchload.schema.fields import FIELDS
from patchload.schema.sections import fill_from_sections
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list
from patchload.utils.rounding import round_table

_DIGITS = 6
_MAX_REPORTED_PROBLEMS = 3
_QUANTITY = re.compile(
    r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>[^\d\s.,].*)?"
)
_SECTION_FIELDS = (
    "depth_mm",
    "web_depth_mm",
    "flat_web_depth_mm",
    "web_thickness_mm",
    "flange_width_mm",
    "flange_thickness_mm",
    "fillet_distance_mm",
    "root_radius_mm",
)
"""The fields that can follow from a section's name or from each other."""


@dataclass(frozen=True)
class DesignVariable:
    """A field, or the ratio of two fields, with the values that it takes.

    Attributes:
        option: The option as it was typed, for messages.
        fields: The field, or the numerator and the denominator.
        values: The levels, or the two ends of a range, in kN, mm and MPa.
        scale: "levels", "linear" or "log".
    """

    option: str
    fields: tuple[str, ...]
    values: tuple[Any, ...]
    scale: str

    @classmethod
    def parse(cls, flag: str, name: str, text: str) -> Self:
        """Read ``--vary NAME=TEXT`` or ``--set NAME=TEXT``, as ``flag`` says."""
        option = f"{flag} {name}={text}"
        fields, implied_unit = _parse_name(name, option)
        is_varied, is_text = flag == "--vary", not FIELDS[fields[0]].unit
        parts, scale = [text], "levels"
        if is_varied and ":" in text and not is_text:
            parts, scale = text.split(":"), "linear"
            if parts[-1].strip().lower() == "log":
                parts, scale = parts[:-1], "log"
        elif is_varied:
            parts = text.split(",")
        parts = [part.strip() for part in parts]
        if is_varied and (
            len(parts) < 2 or not all(parts) or (scale != "levels" and len(parts) > 2)
        ):
            raise InputError(
                f"{option}: expected a range, such as 60:200, 60:200:log or '235:460 MPa', or "
                "levels, such as end,interior. For one value, use --set."
            )
        if is_text:
            return cls(option, fields, tuple(parts), scale)
        values = _parse_quantities(parts, fields, implied_unit, option)
        if scale != "levels" and values[0] >= values[1]:
            raise InputError(f"{option}: the first end of the range must be below the second.")
        if min(values) < 0 or (scale == "log" and values[0] == 0):
            limit = "be above zero on a log scale" if scale == "log" else "not be negative"
            raise InputError(f"{option}: the values must {limit}.")
        return cls(option, fields, values, scale)

    @property
    def name(self) -> str:
        """The column's name: the field, or a user variable such as ``hw_over_tw`` for a ratio."""
        if len(self.fields) == 1:
            return self.fields[0]
        return "_over_".join((*FIELDS[field].symbols, field)[0] for field in self.fields)

    def compute_values(self, quantiles: NDArray[np.float64]) -> NDArray[Any]:
        """Map ``quantiles`` in [0, 1), of the shape (n,), to this variable's values."""
        if self.scale == "levels":
            return np.asarray(np.take(self.values, (quantiles * len(self.values)).astype(int)))
        low, high = self.values
        if self.scale == "log":
            return np.asarray(low * (high / low) ** quantiles)
        return np.asarray(low + (high - low) * quantiles)


def _parse_name(name: str, option: str) -> tuple[tuple[str, ...], str | None]:
    """Return the one or two fields that ``name`` holds, and the unit that a single name implies."""
    # The slash of a unit, as in "fyw [N/mm2]", makes no ratio.
    names = [name] if re.search(r"[\[(]", name) else name.split("/")
    parsed = [parse_field_name(part.strip(), option) for part in names]
    fields = tuple(field for field, _ in parsed)
    for field in fields:
        if field == "specimen_id" or (FIELDS[field].outcome and field != "moment_knm"):
            raise InputError(f"{option}: {field} is no input of a beam, so it cannot be sampled.")
    if len(fields) == 1:
        return fields, parsed[0][1]
    field_units = [FIELDS[field].unit for field in fields]
    if field_units not in (["mm", "mm"], ["MPa", "MPa"]) or fields[0] == fields[1]:
        raise InputError(f"{option}: a ratio takes two different lengths, or two stresses.")
    return fields, None


def _parse_quantities(
    texts: list[str], fields: tuple[str, ...], implied_unit: str | None, option: str
) -> tuple[float, ...]:
    """Convert numbers to the unit of their field. A unit after the last number serves them all."""
    matches = []
    for text in texts:
        if not (match := _QUANTITY.fullmatch(text)):
            raise InputError(f"{option}: {text!r} is not a number with a decimal point.")
        matches.append(match)
    if len(fields) == 2:
        if any(match["unit"] for match in matches):
            raise InputError(f"{option}: a ratio has no unit.")
        return tuple(float(match["number"]) for match in matches)

    target = FIELDS[fields[0]].unit or ""
    shared_unit = matches[-1]["unit"] or implied_unit or ("deg" if target == "deg" else None)
    if shared_unit is None:
        raise InputError(
            f"{option}: has no unit. Write one after the last number, such as {target}."
        )
    try:
        written = [match["unit"] or shared_unit for match in matches]
        resolved = [units.resolve_unit(unit, units.DIMENSIONS[target]) for unit in written]
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    return tuple(
        float(match["number"]) * units.get_conversion_factor(unit, target)
        for match, unit in zip(matches, resolved, strict=True)
    )


def generate_latin_hypercube(count: int, dimension: int, seed: int) -> NDArray[np.float64]:
    """Return ``count`` points in the unit cube, with one point in each of ``count`` equal strata.

    Args:
        count: The number of points.
        dimension: The number of variables.
        seed: Seeds the permutations and the position within each stratum.

    Returns:
        The points, with the shape (count, dimension).
    """
    from scipy.stats import qmc

    return np.asarray(qmc.LatinHypercube(dimension, rng=seed).random(count))


def sample_specimens(
    varied: Mapping[str, str], fixed: Mapping[str, str], count: int, seed: int
) -> pd.DataFrame:
    """Draw a Latin hypercube of specimens.

    Args:
        varied: The range or levels of each varied field or ratio, as ``{"hw/tw": "60:200"}``.
        fixed: The value of each other field or ratio, as ``{"tw": "4 mm"}``.
        count: The number of specimens.
        seed: The seed of the design.

    Returns:
        A table that the specimen reader accepts, in kN, mm and MPa. Each varied ratio is also a
        column of its own, which the reader keeps as a user variable.

    Raises:
        InputError: If the options leave a ratio open or fix a field twice, or if a specimen is
            incomplete or impossible.
    """
    if not varied:
        raise InputError("Nothing varies. Give a range, as in --vary 'hw/tw=60:200'.")
    variables = [DesignVariable.parse("--vary", *item) for item in varied.items()]
    constants = [DesignVariable.parse("--set", *item) for item in fixed.items()]
    _reject_repeated_variables([*variables, *constants])
    quantiles = generate_latin_hypercube(count, len(variables), seed)
    values = {
        each: each.compute_values(column)
        for each, column in zip(variables, quantiles.T, strict=True)
    }
    values |= {each: each.compute_values(np.zeros(count)) for each in constants}

    table = pd.DataFrame(
        {each.name: column for each, column in values.items() if len(each.fields) == 1},
        index=range(count),
    )
    _apply_ratios(table, {each: column for each, column in values.items() if len(each.fields) == 2})
    width = len(str(count))
    table["specimen_id"] = [f"sample-{number:0{width}}" for number in range(1, count + 1)]
    table = table[[field for field in FIELDS if field in table]]
    ratios = {each.name: values[each] for each in variables if len(each.fields) == 2}
    table = round_table(table.assign(**ratios), _DIGITS)
    _validate_specimens(table)
    return table


def _reject_repeated_variables(variables: list[DesignVariable]) -> None:
    """Raise an error if two options name the same field or ratio."""
    seen: dict[frozenset[str], DesignVariable] = {}
    for variable in variables:
        if (earlier := seen.setdefault(frozenset(variable.fields), variable)) is not variable:
            raise InputError(f"{earlier.option} and {variable.option} give the same quantity.")


def _apply_ratios(table: pd.DataFrame, ratios: dict[DesignVariable, NDArray[Any]]) -> None:
    """Add to ``table``, in place, the field that each ratio gives from one that is known."""
    pending = dict(ratios)
    while pending:
        known = _find_known_fields(table)
        ratio = next((each for each in pending if any(map(known.__contains__, each.fields))), None)
        if ratio is None:
            open_ratio = next(iter(pending))
            raise InputError(
                f"{open_ratio.option}: neither {format_list(open_ratio.fields, 'nor')} is known. "
                "Give one dimension its size, as in --set 'tw=4 mm'."
            )
        numerator, denominator = ratio.fields
        values = pending.pop(ratio)
        if numerator in known and denominator in known:
            raise InputError(
                f"{ratio.option}: the other options already fix {numerator} and {denominator}. "
                "Leave one of them out."
            )
        if denominator in known:
            table[numerator] = known[denominator] * values
        elif (values == 0).any():
            raise InputError(f"{ratio.option}: a ratio of zero cannot give {denominator}.")
        else:
            table[denominator] = known[numerator] / values


def _find_known_fields(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the columns of ``table``, and the section dimensions that follow from them."""
    completed, findings = fill_from_sections(derive_fields(table))
    if errors := [finding.text for finding in findings if finding.is_error]:
        raise InputError(f"section: {errors[0]}")
    derived = [field for field in _SECTION_FIELDS if completed[field].notna().all()]
    return {field: completed[field] for field in derived} | dict(table.items())


def _validate_specimens(table: pd.DataFrame) -> None:
    """Raise an error if ``simulate`` and ``predict`` would refuse ``table``."""
    try:
        read_specimen_frame(table)
    except InputError as error:
        problems = [
            re.sub(r"^DataFrame\b", "The sample", problem)
            for problem in error.problems[:_MAX_REPORTED_PROBLEMS]
        ]
        raise InputError(
            *problems, "Change the ranges, or give the missing field with --set."
        ) from None
