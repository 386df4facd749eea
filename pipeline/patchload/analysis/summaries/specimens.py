"""What the report's filters and tables need to know about each specimen."""

import numpy as np
import pandas as pd

from patchload.analysis.campaigns import get_evidence_pools, is_virtual
from patchload.analysis.subsets import (
    StatisticsSettings,
    classify_girders,
    classify_moments,
    compute_trend_variables,
)
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.specimens import Specimens
from patchload.utils.rounding import round_significant


def classify_specimens(specimens: pd.DataFrame, settings: StatisticsSettings) -> pd.DataFrame:
    """Compute each specimen's classes, its dimensionless ratios and its result under each code.

    Args:
        specimens: The archive, n rows, in kN, mm and MPa.
        settings: The ``statistics`` section of ``params.yaml``.

    Returns:
        n rows, with the trend variables and these columns:

        - ``sample``: the evidence that the row counts as, or "" if no statistic counts it.
        - ``girder``, ``moment``, ``is_ordinary`` and ``is_virtual``: its classes.
        - ``<code>_over_design``: the failure load over the design resistance, in scope or not.
        - ``<code>_in_scope``: whether the code covers that kind of girder.
        - ``<code>_limit_state``: the limit state that governs, or "" out of scope. The Eurocode's
          interaction with bending counts as its transverse force, as in ``factors.csv``.
    """
    s, samples = Specimens.from_frame(specimens), pd.Series("", specimens.index, dtype="str")
    for pool in get_evidence_pools(specimens, settings):
        samples[pool.rows] = pool.evidence
    table = compute_trend_variables(specimens).assign(
        sample=samples,
        girder=classify_girders(specimens),
        moment=classify_moments(specimens, settings),
        is_ordinary=s.is_ordinary,
        is_virtual=is_virtual(specimens),
    )
    for code_id, code in get_design_codes().items():
        resistance, in_scope = code.compute_design_resistance(s), code.in_scope(s)
        limit_state = pd.Series(
            np.where(in_scope, resistance.limit_state, ""), specimens.index, "str"
        )
        table[f"{code_id}_over_design"] = specimens.failure_load_kn / round_significant(
            resistance.kn
        )
        table[f"{code_id}_in_scope"] = in_scope
        table[f"{code_id}_limit_state"] = limit_state.replace("interaction", "transverse")
    return table


def select_code_columns(classes: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Select the columns ``<code>_<quantity>`` of ``classify_specimens``, named by code id."""
    code_ids = list(get_design_codes())
    return classes[[f"{code_id}_{quantity}" for code_id in code_ids]].set_axis(code_ids, axis=1)
