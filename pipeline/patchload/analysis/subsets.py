"""Select the specimens that a statistic is computed on.

No subset pools load cases, or tests with simulations.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import product
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, ConfigDict, Field, model_validator

from patchload.formulas.specimens import Mask, Specimens
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import CHECK, FIELDS, LOAD_CASES, TEXT, TEXT_VARIABLE
from patchload.utils.config import StrictModel
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list

TREND_VARIABLES = {
    "slenderness": "Web slenderness hw/tw",
    "thickness_ratio": "Thickness ratio tf/tw",
    "bearing_ratio": "Bearing length lb/hw",
    "aspect_ratio": "Panel aspect a/hw",
    "web_yield_mpa": "Web yield stress",
    "moment_ratio": "Moment at failure M/Mp",
}
LOGARITHMIC_VARIABLES = ("slenderness", "thickness_ratio", "aspect_ratio", "web_yield_mpa")
"""The variables that are never zero, whose logarithms are used in the trends."""
ORDINARY = "ordinary"
_EVIDENCE_KINDS = ("test", "simulation", "check", "check_stiffened", "check_simulation")


def compute_trend_variables(specimens: pd.DataFrame) -> pd.DataFrame:
    """Compute the variables against which residual trends are tested.

    Args:
        specimens: Specimen table with derived fields, n rows.

    Returns:
        A column for each of ``TREND_VARIABLES``, n rows. All are dimensionless except the yield
        stress in MPa. The span replaces a blank panel length.
    """
    inputs = Specimens.from_frame(specimens)
    moment = 1e3 * specimens.failure_load_kn * inputs.lever_arm_mm
    return pd.DataFrame(
        {
            "slenderness": specimens.web_depth_mm / specimens.web_thickness_mm,
            "thickness_ratio": specimens.flange_thickness_mm / specimens.web_thickness_mm,
            "bearing_ratio": specimens.bearing_length_mm / specimens.web_depth_mm,
            "aspect_ratio": inputs.panel_or_span_mm / inputs.web_depth_mm,
            "web_yield_mpa": specimens.web_yield_mpa,
            "moment_ratio": (moment / inputs.plastic_moment_nmm).mask(moment == 0, 0.0),
        }
    )


class StatisticsSettings(StrictModel):
    """The ``statistics`` section of ``params.yaml``."""

    include_doubtful: bool = True
    high_moment: float = Field(default=0.6, gt=0)


@dataclass(frozen=True)
class Subset:
    """The rows of one kind of evidence and one load case, or of one group among them."""

    evidence: str
    """"test" or "simulation"; in held-out campaigns, "check", "check_stiffened" or
    "check_simulation"."""
    load_case: str
    group_by: str
    """"all", "moment", "fabrication", "campaign", "programme", "girder" or "series". Held-out
    campaigns also have "odd_group", and "odd_groups", whose group "out" omits them all."""
    group: str
    rows: Mask

    @property
    def is_whole(self) -> bool:
        """Whether the subset is a whole load case."""
        return self.group_by == "all"

    @property
    def name(self) -> str:
        """The subset's id, such as ``test/interior`` or ``test/end/campaign=germanou-1979``."""
        load_case_subset = f"{self.evidence}/{self.load_case}"
        return (
            load_case_subset
            if self.is_whole
            else f"{load_case_subset}/{self.group_by}={self.group}"
        )

    def restrict_to_group(self, group_by: str, group: str, members: Mask) -> Self:
        """Return the intersection of this subset with the mask ``members`` of one group."""
        return replace(self, group_by=group_by, group=group, rows=self.rows & members)


def get_usable_mask(specimens: pd.DataFrame) -> Mask:
    """Find the rows that have a failure load and no ``exclusion_reason``.

    Any other row is predicted and shown, but enters no statistic. Every mask below is a subset of
    this one.

    Args:
        specimens: Specimen table with derived fields, n rows.

    Returns:
        Boolean mask, shape (n,).
    """
    return np.asarray(specimens.failure_load_kn.notna() & (specimens.exclusion_reason == ""))


def get_counted_mask(specimens: pd.DataFrame, settings: StatisticsSettings) -> Mask:
    """Find the usable rows that fits, rankings, factors and verdicts may use.

    Args:
        specimens: Specimen table with derived fields, n rows.
        settings: The ``statistics`` section of ``params.yaml``.

    Returns:
        Boolean mask, shape (n,). It is false for every row of a held-out campaign.
    """
    is_accepted = (specimens.doubtful == "") | settings.include_doubtful
    return get_usable_mask(specimens) & np.asarray(is_accepted & (specimens.role != CHECK))


def select_counted_tests(specimens: pd.DataFrame, settings: StatisticsSettings) -> pd.DataFrame:
    """Select the rows of ``get_counted_mask`` that are physical tests and not simulations."""
    return specimens[get_counted_mask(specimens, settings) & (specimens.evidence == "test")]


def get_holdout_mask(specimens: pd.DataFrame) -> Mask:
    """Find the usable rows of held-out campaigns that are neither duplicates nor doubtful.

    Doubtful rows are omitted whatever the settings say, because one wrong digit would dominate the
    result.

    Args:
        specimens: Specimen table with derived fields, n rows.

    Returns:
        Boolean mask, shape (n,).
    """
    is_reliable = (specimens.twin == "") & (specimens.doubtful == "")
    return get_usable_mask(specimens) & np.asarray(is_reliable & (specimens.role == CHECK))


def get_ordinary_holdout_mask(specimens: pd.DataFrame) -> Mask:
    """Restrict ``get_holdout_mask`` to physical tests with no longitudinal stiffener."""
    return get_holdout_mask(specimens) & np.asarray(_classify_holdout_rows(specimens) == "check")


def _classify_holdout_rows(specimens: pd.DataFrame) -> pd.Series:
    kinds = pd.Series("check", index=specimens.index, dtype="str")
    kinds = kinds.mask(
        Specimens.from_frame(specimens).is_longitudinally_stiffened, "check_stiffened"
    )
    return kinds.mask(specimens.evidence == "simulation", "check_simulation")


def classify_girders(specimens: pd.DataFrame) -> pd.Series:
    """Label each row ``ordinary``, or by its first feature that restricts a formula's scope."""
    inputs = Specimens.from_frame(specimens)
    features = [
        inputs.is_stainless,
        inputs.is_eccentric,
        inputs.is_free,
        inputs.is_longitudinally_stiffened,
        inputs.is_near_free_end,
    ]
    labels = np.select(
        features, ["stainless", "eccentric", "free", "stiffened", "near_end"], ORDINARY
    )
    return pd.Series(labels, index=specimens.index, dtype="str")


def classify_moments(specimens: pd.DataFrame, settings: StatisticsSettings) -> pd.Series:
    """Label each row ``low`` or ``high`` by M/Mp at failure; blank if the moment is unknown."""
    moment_ratio = compute_trend_variables(specimens).moment_ratio
    labels = np.where(moment_ratio > settings.high_moment, "high", "low")
    return pd.Series(np.where(moment_ratio.isna(), "", labels), index=specimens.index, dtype="str")


def build_subsets(specimens: pd.DataFrame, settings: StatisticsSettings) -> list[Subset]:
    """Build every non-empty subset of the counted rows.

    A specimen that belongs to several series is in the subset of each.

    Args:
        specimens: Specimen table with derived fields, n rows.
        settings: The ``statistics`` section of ``params.yaml``.

    Returns:
        Each whole load case of each kind of evidence, followed by its groups.
    """
    interior = specimens.load_case == "interior"
    groupings = {
        "moment": classify_moments(specimens, settings).where(interior, ""),
        "fabrication": specimens.fabrication,
        "campaign": specimens.campaign,
        "programme": specimens.programme,
    }
    girders, subsets = classify_girders(specimens), []
    for load_case_subset in _iterate_load_case_subsets(
        specimens, specimens.evidence, get_counted_mask(specimens, settings)
    ):
        subsets += [load_case_subset, *_iterate_group_subsets(load_case_subset, groupings)]
        if (girders[load_case_subset.rows] != ORDINARY).any():
            subsets += _iterate_group_subsets(load_case_subset, {"girder": girders})
        for label, members in _get_series_masks(specimens, load_case_subset.rows).items():
            subsets.append(load_case_subset.restrict_to_group("series", label, members))
    return subsets


def build_holdout_subsets(specimens: pd.DataFrame) -> list[Subset]:
    """Build the subsets of the held-out campaigns, which are reported but never fitted or ranked.

    ``check/interior`` includes the odd groups, and ``check/interior/odd_groups=out`` omits them.

    Args:
        specimens: Specimen table with derived fields, n rows.

    Returns:
        Each whole load case of each kind of held-out evidence, followed by its groups.
    """
    groupings = {"odd_group": specimens.odd_group, "campaign": specimens.campaign}
    ordinary = np.asarray(specimens.odd_group == "")
    subsets = []
    for load_case_subset in _iterate_load_case_subsets(
        specimens, _classify_holdout_rows(specimens), get_holdout_mask(specimens)
    ):
        subsets.append(load_case_subset)
        if (load_case_subset.rows & ordinary).any() and (load_case_subset.rows & ~ordinary).any():
            subsets.append(load_case_subset.restrict_to_group("odd_groups", "out", ordinary))
        subsets += _iterate_group_subsets(load_case_subset, groupings)
    return subsets


def _iterate_load_case_subsets(
    specimens: pd.DataFrame, kinds: pd.Series, usable: Mask
) -> Iterator[Subset]:
    """Yield the rows of ``usable`` for each kind of evidence and each load case."""
    for evidence, case in product(_EVIDENCE_KINDS, LOAD_CASES):
        rows = usable & np.asarray((kinds == evidence) & (specimens.load_case == case))
        if rows.any():
            yield Subset(evidence, case, "all", "", rows)


def _iterate_group_subsets(
    load_case_subset: Subset, groupings: Mapping[str, pd.Series]
) -> Iterator[Subset]:
    for by, labels in groupings.items():
        for label in sorted(set(labels[load_case_subset.rows].unique()) - {""}):
            yield load_case_subset.restrict_to_group(by, label, np.asarray(labels == label))


def _get_series_masks(specimens: pd.DataFrame, rows: Mask) -> dict[str, Mask]:
    members: dict[str, Mask] = {}
    listed = specimens[["campaign", "series"]].reset_index(drop=True)[rows]
    for (campaign, names), group in listed[listed.series != ""].groupby(["campaign", "series"]):
        for name in names.split(";"):
            mask = members.setdefault(f"{campaign}:{name.strip()}", np.zeros_like(rows))
            mask[group.index] = True
    return dict(sorted(members.items()))


RATIOS = {name: label for name, label in TREND_VARIABLES.items() if name not in FIELDS} | {
    "overhang_ratio": "Overhang beyond the bearing over hw",
    "flange_ratio": "Flange proportion bf/tf",
}
_ROUND_OFF = 1e-6
"""A limit is inclusive, even for a value that was converted from inches."""
_MAX_LISTED = 6


class FilterCondition(StrictModel):
    """A range or a list of allowed values, in kN, mm and MPa. The list may be written bare."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    min: float | None = None
    max: float | None = None
    one_of: list[str] | None = Field(default=None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _wrap_bare_values(cls, value: object) -> object:
        if isinstance(value, dict | cls):
            return value
        return {"one_of": value if isinstance(value, list | tuple) else [value]}

    @model_validator(mode="after")
    def _require_range_or_list(self) -> Self:
        if (self.min is None and self.max is None) == (self.one_of is None):
            raise ValueError("write a range, such as {min: 4, max: 12}, or a list of values")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min, {self.min:g}, is above max, {self.max:g}; swap them")
        return self

    def validate_type(self, name: str, is_text: bool) -> None:
        """Raise ValueError for a range on a text field, or for text on a numeric field."""
        if is_text and self.one_of is None:
            raise ValueError(f"{name} is text, so it takes a list of values and not a range")
        for value in self.one_of or ():
            if not is_text and np.isnan(pd.to_numeric(value, errors="coerce")):
                raise ValueError(
                    f"{name} takes numbers, not {value!r}. A range is {{min: 4, max: 12}}"
                )

    def match_values(self, values: pd.Series) -> Mask:
        """Return a mask of the matching values. NaN never matches; any listed series may."""
        if not pd.api.types.is_numeric_dtype(values):
            expected = {text.casefold() for text in self.one_of or ()}
            present_labels = [
                text for text in values.dropna().unique() if expected & _split_labels(text)
            ]
            return np.asarray(values.isin(present_labels), dtype=bool)
        numbers = values.to_numpy(dtype=float)
        if self.one_of is not None:
            allowed = np.array(self.one_of, dtype=float)
            return np.asarray(np.isclose(numbers[:, None], allowed, _ROUND_OFF).any(axis=1))
        low = -np.inf if self.min is None else self.min - _ROUND_OFF * abs(self.min)
        high = np.inf if self.max is None else self.max + _ROUND_OFF * abs(self.max)
        return np.asarray((numbers >= low) & (numbers <= high))


def _split_labels(text: str) -> set[str]:
    return {part.strip().casefold() for part in (text, *text.split(";"))}


def _validate_field_conditions(where: dict[str, FilterCondition]) -> dict[str, FilterCondition]:
    """Validate the conditions on fields and ratios. Other names may be user-defined."""
    for name, condition in where.items():
        if name in FIELDS or name in RATIOS:
            condition.validate_type(name, name in TEXT)
        elif field_names := [field.name for field in FIELDS.values() if name in field.symbols]:
            raise ValueError(f"{name} is a symbol, not a field. Write {field_names[0]}")
    return where


Where = Annotated[dict[str, FilterCondition], AfterValidator(_validate_field_conditions)]


def add_ratio_columns(specimens: pd.DataFrame) -> pd.DataFrame:
    """Return ``specimens`` with a dimensionless column for each of ``RATIOS``."""
    return specimens.assign(
        **compute_trend_variables(specimens),
        overhang_ratio=Specimens.from_frame(specimens).overhang_mm / specimens.web_depth_mm,
        flange_ratio=specimens.flange_width_mm / specimens.flange_thickness_mm,
    )


def validate_where(
    where: Mapping[str, FilterCondition], specimens: pd.DataFrame, location: str
) -> None:
    """Validate the names and types of a filter against the whole specimen table.

    Args:
        where: Condition by field, ratio or user-defined variable.
        specimens: Specimen table with derived fields, n rows.
        location: Where the filter was written, for the error message.

    Raises:
        InputError: If a name is unknown, or its condition has the wrong type.
    """
    variable_units = get_user_variables(specimens)
    for name, condition in where.items():
        if name in FIELDS or name in RATIOS:
            continue
        if name not in variable_units:
            suggestions = [known for known in variable_units if known.casefold() == name.casefold()]
            suggestions += get_close_matches(name, [*variable_units, *FIELDS, *RATIOS], 1)
            hint = (
                f"Write {suggestions[0]}"
                if suggestions
                else f"Besides the fields: {format_list([*variable_units, *RATIOS])}"
            )
            raise InputError(
                f"{location}: {name} is no field, ratio or user-defined variable. {hint}."
            )
        try:
            condition.validate_type(name, variable_units[name] == TEXT_VARIABLE)
        except ValueError as error:
            raise InputError(f"{location}: {error}.") from None


def match_conditions(where: Mapping[str, FilterCondition], specimens: pd.DataFrame) -> Mask:
    """Find the specimens that satisfy every condition of a validated filter.

    Args:
        where: Condition by field, ratio or user-defined variable.
        specimens: Specimen table with derived fields, n rows.

    Returns:
        Boolean mask, shape (n,).
    """
    rows = np.ones(len(specimens), dtype=bool)
    for name, condition in where.items():
        rows &= condition.match_values(_get_filter_column(name, specimens))
    return rows


def describe_unmatched_conditions(
    where: Mapping[str, FilterCondition], specimens: pd.DataFrame
) -> list[str]:
    """Describe each value or range of ``where`` that no specimen has, one sentence each."""
    causes = []
    for name, condition in where.items():
        values = _get_filter_column(name, specimens).dropna()
        if not pd.api.types.is_numeric_dtype(values):
            present_labels = sorted(
                {part.strip() for text in values.unique() for part in text.split(";")}
            )
            for word in condition.one_of or ():
                if not FilterCondition(one_of=[word]).match_values(values).any():
                    hint = _format_nearest_labels(word, present_labels)
                    causes.append(f"No specimen has the {name} {word!r}. {hint}")
        elif values.empty:
            causes.append(f"No specimen gives {name}.")
        elif not condition.match_values(values).any():
            span = f"{values.min():.4g} to {values.max():.4g}"
            causes.append(f"No specimen meets the condition on {name}, which runs from {span}.")
    return causes


def _get_filter_column(name: str, specimens: pd.DataFrame) -> pd.Series:
    return (add_ratio_columns(specimens) if name in RATIOS else specimens)[name]


def _format_nearest_labels(word: str, present_labels: list[str]) -> str:
    nearest_first = get_close_matches(
        word, list(filter(None, present_labels)), len(present_labels) or 1, cutoff=0
    )
    return f"They have {format_list(nearest_first, most=_MAX_LISTED) or 'none'}."
