"""Compute statistics of predicted over test by subset, and trends in the residuals."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy.special import stdtr

from patchload.analysis.grouping import Grouping, select_grouping
from patchload.analysis.predictions import PredictionSet
from patchload.analysis.subsets import LOGARITHMIC_VARIABLES, Subset, compute_trend_variables
from patchload.formulas.specimens import Array, Mask
from patchload.utils.config import StrictModel

Grades = Annotated[list[Annotated[float, Field(ge=120, le=1400)]], Field(max_length=4)]


class UsualGrades(StrictModel):
    """Nominal yield stresses in MPa by family of sections. An empty list omits that family."""

    aisc: Grades = Field(default=[250, 345])
    european: Grades = Field(default=[275, 355])
    british: Grades = Field(default=[275, 355])
    australian: Grades = Field(default=[300, 350])

    @model_validator(mode="after")
    def _require_one_grade(self) -> Self:
        if not any(self.model_dump().values()):
            raise ValueError("every list is empty. Give one a grade, as in aisc: [345]")
        return self


class BeamSettings(StrictModel):
    """The code in force, and the grades, bearings and span that each standard section is given."""

    code: Literal["aisc360", "csa_s16", "en1993_1_5", "as4100"] = "aisc360"
    grades_mpa: UsualGrades = UsualGrades()
    bearings_mm: list[Annotated[float, Field(gt=0, le=1000)]] = Field(
        default=[50, 100, 150, 200], min_length=1, max_length=8
    )
    span_over_depth: float = Field(default=8.0, ge=2, le=40)


_SUMMARY = ["n", "mean", "cov", "min", "max", "share_unsafe", "cov_test_over_predicted"]
_RATIO_COLUMNS = [
    "formula",
    "subset",
    "kind",
    "origin",
    *_SUMMARY,
    "error",
    "n_outside_range",
    "n_no_load",
    "n_out_of_scope",
]
_TREND_COLUMNS = ["formula", "subset", "variable", "n", "slope", "change", "p", "p_holm", "trend"]
_TREND_COLUMNS += ["grouped_by"]

_MIN_TREND_GROUPS = 3
_MIN_RANGE = 1e-6
_MIN_STANDARD_ERROR = 1e-12


class ComparisonSettings(StrictModel):
    """The ``comparison`` section of ``params.yaml``."""

    min_coverage: float = Field(default=0.9, gt=0, le=1)
    min_n: int = Field(default=10, ge=3)
    trend_level: float = Field(default=0.05, gt=0, lt=1)
    beams: BeamSettings = BeamSettings()


def compute_cov(values: Array) -> float:
    """Compute the sample coefficient of variation of the finite values; NaN if fewer than two."""
    is_finite = values[np.isfinite(values)]
    return float(is_finite.std(ddof=1) / is_finite.mean()) if len(is_finite) > 1 else np.nan


def is_unsafe(predicted_over_test: Array) -> Mask:
    """Return a mask of the ratios whose nominal resistance exceeds the failure load."""
    return predicted_over_test > 1


def summarise_ratios(predicted_over_test: Array) -> dict[str, Any]:
    """Summarise the finite values of predicted over test.

    Args:
        predicted_over_test: Ratios, shape (n,).

    Returns:
        The scalar statistics of ``summarise_ratio_rows``.
    """
    return {
        name: values[0] for name, values in summarise_ratio_rows(predicted_over_test[None]).items()
    }


def summarise_ratio_rows(predicted_over_test: Array) -> dict[str, NDArray[Any]]:
    """Summarise the finite values in each row of predicted over test.

    Args:
        predicted_over_test: Ratios, shape (formulas, n).

    Returns:
        ``n``, ``mean``, ``cov``, ``min``, ``max``, ``share_unsafe``, ``cov_test_over_predicted``
        and the root mean square log ``error``, each of shape (formulas,).
    """
    is_finite = np.isfinite(predicted_over_test)
    n = is_finite.sum(axis=1)

    def compute_mean_and_cov(values: Array) -> tuple[Array, Array]:
        mean = values.sum(axis=1, where=is_finite) / n
        squares = ((values - mean[:, None]) ** 2).sum(axis=1, where=is_finite)
        return mean, np.sqrt(squares / np.maximum(n - 1, 0)) / mean

    with np.errstate(all="ignore"):
        mean, scatter = compute_mean_and_cov(predicted_over_test)
        return {
            "n": n,
            "mean": mean,
            "cov": scatter,
            "min": np.fmin.reduce(predicted_over_test, axis=1, where=is_finite, initial=np.nan),
            "max": np.fmax.reduce(predicted_over_test, axis=1, where=is_finite, initial=np.nan),
            "share_unsafe": is_unsafe(predicted_over_test).sum(axis=1, where=is_finite) / n,
            "cov_test_over_predicted": compute_mean_and_cov(1 / predicted_over_test)[1],
            "error": np.sqrt((np.log(predicted_over_test) ** 2).sum(axis=1, where=is_finite) / n),
        }


def build_ratio_table(predictions: PredictionSet, subsets: Sequence[Subset]) -> pd.DataFrame:
    """Build ``ratios.csv``, the statistics of each formula on each subset.

    Args:
        predictions: Predictions of every formula on the whole specimen table.
        subsets: Subsets of that table.

    Returns:
        A row for each formula and subset with a prediction in scope. A whole load case that is out
        of scope also has a row, for its count.
    """
    formulas = predictions.formulas
    ratios = np.array([predictions.get_predicted_over_test(name) for name in formulas])
    out_of_scope = np.array([predictions.out_of_scope[name] for name in formulas])
    flags = {
        "n_outside_range": np.array([predictions.outside_range[name] for name in formulas])
        & ~out_of_scope,
        "n_no_load": np.array([predictions.no_load[name] for name in formulas]),
        "n_out_of_scope": out_of_scope,
    }
    labels = {
        "formula": list(formulas),
        "kind": [formula.kind for formula in formulas.values()],
        "origin": [formula.origin for formula in formulas.values()],
    }
    parts = []
    for subset in subsets:
        counts = {name: rows[:, subset.rows].sum(axis=1) for name, rows in flags.items()}
        statistics = summarise_ratio_rows(ratios[:, subset.rows])
        is_shown = (statistics["n"] > 0) | ((counts["n_out_of_scope"] > 0) & subset.is_whole)
        parts.append(pd.DataFrame(labels | {"subset": subset.name} | statistics | counts)[is_shown])
    if not parts:
        return pd.DataFrame(columns=_RATIO_COLUMNS)
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)[_RATIO_COLUMNS]


def build_trend_table(
    predictions: PredictionSet, subsets: Sequence[Subset], settings: ComparisonSettings
) -> pd.DataFrame:
    """Regress ln(predicted over test) on each trend variable, for each whole load case.

    Standard errors are cluster-robust. The p values have Holm's correction within each formula and
    subset.

    Args:
        predictions: Predictions of every formula on the whole specimen table.
        subsets: Subsets of that table.
        settings: The ``comparison`` section of ``params.yaml``.

    Returns:
        A row for each formula, subset and variable that has enough data.
    """
    variables = compute_trend_variables(predictions.specimens)
    variables[list(LOGARITHMIC_VARIABLES)] = np.log(variables[list(LOGARITHMIC_VARIABLES)])
    rows = []
    for subset in (subset for subset in subsets if subset.is_whole):
        groups = select_grouping(predictions.specimens[subset.rows])
        columns = {name: values.to_numpy()[subset.rows] for name, values in variables.items()}
        for name in predictions.formulas:
            residual = np.log(predictions.get_predicted_over_test(name)[subset.rows])
            rows += [
                {"formula": name, "subset": subset.name, "variable": variable, **trend}
                for variable, x in columns.items()
                if (trend := fit_trend_slope(x, residual, groups, settings.min_n))
            ]
    table = pd.DataFrame(rows, columns=_TREND_COLUMNS)
    families = list(table.groupby(["formula", "subset"]).indices.values())
    p_holm = apply_holm_correction(table.p.to_numpy(dtype=float), families)
    return table.assign(p_holm=p_holm, trend=p_holm < settings.trend_level)


def apply_holm_correction(p: Array, families: Sequence[Sequence[int]]) -> Array:
    """Apply Holm's step-down correction within each family of tests.

    Args:
        p: Uncorrected p values, shape (n,).
        families: Indices into ``p`` of each family.

    Returns:
        Corrected p values, shape (n,).
    """
    corrected = np.full(len(p), np.nan)
    for family in map(np.asarray, families):
        ascending = family[np.argsort(p[family])]
        corrected[ascending] = np.maximum.accumulate(p[ascending] * np.arange(len(family), 0, -1))
    return corrected.clip(max=1)


def fit_trend_slope(x: Array, y: Array, groups: Grouping, min_n: int) -> dict[str, Any]:
    """Fit a least-squares slope with a cluster-robust t test.

    Args:
        x: Explanatory variable, shape (n,).
        y: Log residual, shape (n,).
        groups: Clusters of the n rows.
        min_n: Minimum number of finite pairs.

    Returns:
        ``n``, ``slope``, ``p``, ``grouped_by`` and ``change``, the fitted relative change of exp(y)
        over the range of x. Empty if the data cannot give a slope.
    """
    is_finite = np.isfinite(x) & np.isfinite(y)
    x, y, codes = x[is_finite], y[is_finite], groups.codes[is_finite]
    n, clusters = len(x), np.count_nonzero(np.bincount(codes))
    if n < min_n or clusters < _MIN_TREND_GROUPS or np.ptp(x) < _MIN_RANGE:
        return {}
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x)
    scores = np.bincount(codes, x * (y - slope * x))
    small_sample = clusters / (clusters - 1) * (n - 1) / (n - 2)
    standard_error = np.sqrt(small_sample * scores @ scores) / (x @ x)
    p = 2 * stdtr(clusters - 1, -abs(slope) / max(standard_error, _MIN_STANDARD_ERROR))
    change = np.expm1(slope * np.ptp(x))
    return {"n": n, "slope": slope, "change": change, "p": p, "grouped_by": groups.by}
