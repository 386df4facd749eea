"""Hold a study's predictions, build its fitted formulas, and compute elasticities."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from patchload.formulas.evaluation import STATUSES, evaluate_formula
from patchload.formulas.formula import Formula
from patchload.formulas.registry import CandidateForm
from patchload.formulas.specimens import Array, Mask, Specimens


@dataclass(frozen=True)
class PredictionSet:
    """Predictions by formula id, as arrays of shape (n,) that follow ``specimens``.

    For a fitted formula, ``predicted_kn`` is out of sample: on the rows that it was fitted to, it
    is the cross-validated prediction. The arrays include excluded and held-out rows, so apply a
    mask of ``analysis.subsets`` before computing a statistic.
    """

    specimens: pd.DataFrame
    formulas: Mapping[str, Formula]
    predicted_kn: Mapping[str, Array]
    outside_range: Mapping[str, Mask]
    no_load: Mapping[str, Mask]
    """Where a formula applies and has its inputs, yet gives no positive load."""

    @classmethod
    def compute(cls, specimens: pd.DataFrame, formulas: Mapping[str, Formula]) -> Self:
        """Evaluate ``formulas`` on a specimen table with derived fields."""
        s = Specimens.from_frame(specimens)
        results = {name: evaluate_formula(formula, s) for name, formula in formulas.items()}
        outside = STATUSES.index("outside_range")
        return cls(
            specimens,
            formulas,
            {name: result.kn for name, result in results.items()},
            {name: result.status == outside for name, result in results.items()},
            {name: result.no_load for name, result in results.items()},
        )

    @cached_property
    def out_of_scope(self) -> dict[str, Mask]:
        """The specimens that each formula predicts although they are outside its scope."""
        s = Specimens.from_frame(self.specimens)
        return {
            name: np.isfinite(self.predicted_kn[name]) & ~formula.in_scope(s)
            for name, formula in self.formulas.items()
        }

    def get_in_scope_kn(self, formula: str) -> Array:
        """Return a formula's predictions in kN, shape (n,), with NaN outside its scope."""
        return np.where(self.out_of_scope[formula], np.nan, self.predicted_kn[formula])

    def get_predicted_over_test(self, formula: str) -> Array:
        """Return a formula's ratios, shape (n,), with NaN outside its scope. Above 1 is unsafe."""
        return np.asarray(self.get_in_scope_kn(formula) / self.specimens.failure_load_kn.to_numpy())

    def count_no_load(self, formula: str, rows: Mask) -> int:
        """Count the specimens of the mask ``rows`` that get no positive load from a formula."""
        return int(self.no_load[formula][rows].sum()) if formula in self.no_load else 0


def build_refit_formulas(
    formulas: Mapping[str, Formula], entries: pd.DataFrame
) -> dict[str, Formula]:
    """Build the refits in the table ``calibrate/formulas`` from their base formulas, by id."""
    return {
        row.formula: formulas[row.base].create_refit(
            row.formula, json.loads(row.constants), [row.load_case]
        )
        for row in entries.itertuples()
    }


def build_recommended_formulas(forms: pd.DataFrame) -> dict[str, Formula]:
    """Build the recommended forms in the table ``calibrate/forms``, by load case."""
    return {
        row.load_case: replace(
            CandidateForm(row.rule, row.interaction or None, row.fitted).get_formula(
                json.loads(row.constants)
            ),
            id=f"recommended-{row.load_case}",
            origin="form",
            base=row.rule,
            load_cases=(row.load_case,),
            current_code=False,
            phi={},
            gamma=None,
            governed_by="",
        )
        for row in forms.itertuples()
        if row.recommended
    }


PROPERTIES = {
    "yield_stress": ("web_yield_mpa", "flange_yield_mpa", "root_yield_mpa"),
    "modulus": ("modulus_mpa",),
    "web_thickness": ("web_thickness_mm",),
    "flange_thickness": ("flange_thickness_mm", "fillet_distance_mm"),
    "flange_width": ("flange_width_mm",),
    "depth": ("depth_mm", "web_depth_mm", "flat_web_depth_mm"),
}
"""The fields that each property scales together."""
_STEPS = np.array([1e-3, -1e-3])
_DECIMALS = 6


def compute_elasticities(formula: Formula, s: Specimens) -> Array:
    """Compute ∂ ln R / ∂ ln X for each of ``PROPERTIES`` by finite differences.

    The smaller of the two one-sided differences is used, so that a discontinuity is not taken for a
    slope.

    Args:
        formula: Formula that gives the resistance R.
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Dimensionless elasticities, shape (n, properties).
    """
    s = formula.fill_default_modulus(s)
    with np.errstate(all="ignore"):
        # All perturbations share one call, because the call overhead exceeds the cost per row.
        perturbed = formula(_build_perturbed_copies(s)).reshape(
            len(PROPERTIES), len(_STEPS), len(s)
        )
        slopes = np.round(np.log(perturbed / formula(s)) / _STEPS[:, None], _DECIMALS)
    up, down = slopes[:, 0].T, slopes[:, 1].T
    return np.asarray(np.nan_to_num(np.where(np.isnan(down) | (abs(up) < abs(down)), up, down)))


def _build_perturbed_copies(s: Specimens) -> Specimens:
    """Tile the specimens, with each property in turn scaled up and down by one step."""
    shape = (len(PROPERTIES), len(_STEPS), len(s))
    copies = s.take(np.tile(np.arange(len(s)), len(PROPERTIES) * len(_STEPS)))
    columns: dict[str, Array] = {}
    for index, fields in enumerate(PROPERTIES.values()):
        factor = np.ones(shape)
        factor[index] = np.exp(_STEPS)[:, None]
        columns |= {field: getattr(copies, field) * factor.ravel() for field in fields}
    return copies.replace_columns(**columns)
