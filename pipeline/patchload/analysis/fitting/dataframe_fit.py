"""Prepare and tabulate a fit to a caller's DataFrame, for ``patchload.calibrate``."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import pandas as pd

from patchload.analysis.fitting.evidence import FitEvidence, get_fit_mask
from patchload.analysis.fitting.fits import FitResult
from patchload.analysis.fitting.settings import FitWhere
from patchload.analysis.fitting.tables import build_fit_tables
from patchload.analysis.subsets import (
    StatisticsSettings,
    describe_unmatched_conditions,
    match_conditions,
    validate_where,
)
from patchload.schema.fields import CHECK
from patchload.utils.config import validate_model
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_count

_FIT_COLUMNS = [
    *("mean_before", "cov_before", "mean_after", "cov_after", "cov_held_out", "grouped_by"),
    "remark",
]
_SIMULATION_COLUMNS = [
    *("n_simulations", "simulation_bias", "simulation_scatter", "cov_with_model_scatter"),
]


@dataclass(frozen=True)
class FitSample:
    """The rows that a fit may use, and the keys of its ``FitSpec`` that follow from them."""

    specimens: pd.DataFrame
    load_case: str
    evidence: FitEvidence
    warnings: list[str]


def select_fit_sample(
    specimens: pd.DataFrame,
    where: Mapping[str, object],
    evidence: FitEvidence | None,
    statistics: StatisticsSettings,
) -> FitSample:
    """Determine the eligible rows, the load case and the evidence of a fit to a DataFrame.

    Args:
        specimens: Specimen table with derived fields.
        where: Conditions as in ``params.yaml``.
        evidence: The evidence to fit, or None if the selected rows are all of one kind.
        statistics: The ``statistics`` section of ``params.yaml``.

    Returns:
        The sample. Its rows are not yet filtered by ``where``, because rows outside the filter can
        give the simulations' bias.

    Raises:
        InputError: If no row can be fitted, or the rows mix load cases or kinds of evidence.
    """
    if evidence not in (None, *get_args(FitEvidence)):
        raise InputError(f"calibrate, evidence: {evidence!r} is not test, simulation or both.")
    conditions: FitWhere = validate_model(FitWhere, where, "calibrate", "where")
    validate_where(conditions, specimens, "calibrate, where")
    is_matched = match_conditions(conditions, specimens)
    warnings = describe_unmatched_conditions(conditions, specimens)
    if not is_matched.any():
        cause = " ".join(warnings) or "No specimen meets all the conditions."
        raise InputError(f"calibrate, where: {cause}")
    if evidence in ("test", "simulation"):
        is_matched &= (specimens.evidence == evidence).to_numpy()

    has_only_simulations = bool((specimens.evidence[is_matched] == "simulation").all())
    is_eligible = get_fit_mask(specimens, statistics, evidence == "both" or has_only_simulations)
    omitted, selected = specimens[is_matched & ~is_eligible], specimens[is_matched & is_eligible]
    if count := (omitted.role == CHECK).sum():
        if count == is_matched.sum():
            raise InputError(
                "Every specimen is of a check campaign, and nothing is fitted to those. "
                'To fit them all the same, set their role to "fit".'
            )
        warnings.append(f"{count} specimens of check campaigns are left out.")
    if count := (omitted.exclusion_reason != "").sum():
        warnings.append(f"Left out, with an exclusion_reason: {format_count(count, 'specimen')}.")
    if selected.empty:
        raise InputError(
            f"No {evidence if evidence in ('test', 'simulation') else 'specimen'} can be fitted. "
            "A fit needs a failure load and a blank exclusion_reason."
        )

    kinds = selected[["load_case", "evidence"]].drop_duplicates()
    if kinds.load_case.nunique() > 1 or (evidence is None and len(kinds) > 1):
        raise InputError(
            "A fit takes one load case and one kind of evidence, but these hold "
            f"{', '.join(kinds.evidence + '/' + kinds.load_case)}. Select a load case with where, "
            'and pass evidence="both" to fit tests and simulations together.'
        )
    load_case, only_evidence = kinds.iloc[0]
    return FitSample(specimens[is_eligible], load_case, evidence or only_evidence, warnings)


def build_constant_table(fit: FitResult) -> pd.DataFrame:
    """Tabulate a fit with one row per constant, and repeat the fit's statistics on each row."""
    tables = build_fit_tables([fit])
    columns = _FIT_COLUMNS + _SIMULATION_COLUMNS * (fit.summary["evidence"] == "both")
    table = tables["parameters"].merge(tables["fits"][["fit", *columns]])
    return table.drop(columns=["fit", "formula"])
