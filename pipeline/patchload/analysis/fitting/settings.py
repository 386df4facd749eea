"""Define the ``calibration`` section of ``params.yaml``."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from patchload.analysis.fitting.evidence import FitEvidence
from patchload.analysis.subsets import Where, describe_unmatched_conditions, match_conditions
from patchload.formulas.formula import Formula
from patchload.formulas.proposals import Identifier, LoadCase
from patchload.formulas.specimens import Mask
from patchload.schema.fields import TEXT
from patchload.utils.config import StrictModel
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list

_ROWS_PER_CONSTANT = 2


def _convert_pairs_to_ranges(where: object) -> object:
    """Convert each list of two numbers in a fit's ``where`` to a range."""
    if not isinstance(where, Mapping):
        return where
    conditions = dict(where)
    for name, expected in where.items():
        is_pair = isinstance(expected, list | tuple) and len(expected) == 2
        if is_pair and name not in TEXT and all(isinstance(end, Real) for end in expected):
            conditions[name] = {"min": min(expected), "max": max(expected)}
    return conditions


FitWhere = Annotated[Where, BeforeValidator(_convert_pairs_to_ranges)]


class FitSpec(StrictModel):
    """The declaration of a fit: a formula, its free constants and its specimens."""

    formula: str
    load_case: LoadCase
    parameters: list[str] | None = Field(default=None, min_length=1)
    """Default: every constant."""
    evidence: FitEvidence = "test"
    """With "both", each simulation is first divided by its model's bias on tests."""
    where: FitWhere = Field(default={})
    target: Literal["failure_load_kn", "elastic_buckling_load_kn"] = "failure_load_kn"
    bounds: dict[str, tuple[float, float]] = {}
    scan: bool = False
    """Search a grid between the bounds, for one constant at which the formula jumps."""
    within_range: bool = False
    """Leave out the specimens that the formula flags as outside its range."""
    robust: bool | None = None
    """Default: the section's."""

    @property
    def includes_stored_simulations(self) -> bool:
        """Whether the fit takes simulations with the role ``check``, which ``simulate`` gives."""
        is_named = self.evidence == "simulation" and "campaign" in self.where
        return is_named or self.evidence == "both"

    def validate_against(self, formulas: Mapping[str, Formula], location: str) -> None:
        """Raise InputError, citing ``location``, if the fit does not suit one of ``formulas``."""
        if (formula := formulas.get(self.formula)) is None:
            raise InputError(f"{location}.formula: no {self.formula!r}. See 'patchload formulas'.")
        names = self.parameters or list(formula.constants)
        problems = [
            f"{location}: {name} is not among the constants of {formula.id}: "
            f"{', '.join(formula.constants) or 'it has none'}."
            for name in (*names, *self.bounds)
            if name not in formula.constants
        ]
        faults = {
            f"{formula.id} has no constants to fit": not names,
            "a parameter is listed twice": len(set(names)) < len(names),
            f"{formula.id} is not for {self.load_case} loads": self.load_case
            not in formula.load_cases,
            "evidence: both takes only the target failure_load_kn": self.evidence == "both"
            and self.target != "failure_load_kn",
            "bounds must be [low, high]": any(low >= high for low, high in self.bounds.values()),
            "a scan takes one parameter, with bounds": self.scan
            and (len(names) != 1 or names[0] not in self.bounds),
        }
        problems += [f"{location}: {text}." for text, is_present in faults.items() if is_present]
        if problems:
            raise InputError(*problems)

    def match_rows(self, specimens: pd.DataFrame) -> Mask:
        """Return a mask, shape (n,), of the usable specimens that the fit selects."""
        has_target = specimens[self.target].notna() & (specimens.exclusion_reason == "")
        has_evidence = (specimens.evidence == self.evidence) | (self.evidence == "both")
        is_same_kind = (specimens.load_case == self.load_case) & has_evidence
        return np.asarray(is_same_kind & has_target & match_conditions(self.where, specimens))

    def format_where_warning(self, specimens: pd.DataFrame, is_eligible: Mask) -> str:
        """Explain why ``where`` matches no eligible row, or names a value that no row has."""
        if causes := describe_unmatched_conditions(self.where, specimens):
            return " ".join(causes)
        is_selected = self.match_rows(specimens)
        if not self.where or (is_selected & is_eligible).any():
            return ""
        if is_selected.any():
            return (
                "Its specimens are doubtful or of a check campaign, so nothing is fitted to them. "
                "To fit stored simulations, name their campaign in where."
            )
        if match_conditions(self.where, specimens).any():
            kind = "specimen" if self.evidence == "both" else self.evidence
            return f"None of its specimens is an {self.load_case} {kind} with a load to fit."
        return f"No specimen meets the conditions on {format_list(self.where)} together."


class CalibrationSettings(StrictModel):
    """The settings that all fits share, and the fits."""

    resamples: int = Field(default=2000, ge=20, le=100_000)
    seed: int = Field(default=1, ge=0)
    robust: bool = False
    min_rows: int = Field(default=8, ge=3)
    stiff_plate_share: float = Field(default=0.95, gt=0, le=1)
    fits: dict[Identifier, FitSpec] = {}

    def get_min_rows(self, constant_count: int) -> int:
        """Return the minimum number of rows for a fit of ``constant_count`` constants."""
        return max(self.min_rows, _ROWS_PER_CONSTANT * constant_count)

    def resolve_fits(self, formulas: Mapping[str, Formula]) -> dict[str, FitSpec]:
        """Validate the declared fits, and add one per load case for each proposal without one."""
        fits, problems = dict(self.fits), list[str]()
        for name, spec in fits.items():
            try:
                spec.validate_against(formulas, f"params.yaml, calibration.fits.{name}")
            except InputError as error:
                problems += error.problems
        declared = {spec.formula for spec in fits.values()}
        for formula in formulas.values():
            if formula.origin == "proposal" and formula.constants and formula.id not in declared:
                for case in formula.load_cases:
                    name = formula.id if len(formula.load_cases) == 1 else f"{formula.id}_{case}"
                    if name in fits:
                        problems.append(f"params.yaml, proposals.{formula.id}: {name} names a fit.")
                    fits[name] = FitSpec.model_validate({"formula": formula.id, "load_case": case})
        if problems:
            raise InputError(*problems)
        return fits
