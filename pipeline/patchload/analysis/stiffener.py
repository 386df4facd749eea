"""Compare a longitudinal stiffener's gain in tests with EN 1993-1-5, clause 6.4(2).

No girder was tested both with and without its stiffener. Each stiffened test is therefore matched
to unstiffened tests with the same plates, within the tolerances of the duplicate search. Every load
is first divided by the Eurocode's unstiffened resistance, to correct for the remaining differences.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from patchload.archive.duplicates import SAME_GIRDER_TOLERANCES, compute_relative_difference
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.library.eurocode import en1993_1_5_2006
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.fields import KEY

_STIFFENER = ("stiffener_position_mm", "stiffener_width_mm", "stiffener_thickness_mm")
_SAME_PLATES = {
    name: share for name, share in SAME_GIRDER_TOLERANCES.items() if name not in _STIFFENER
}
_SAME_SET_UP = _SAME_PLATES | {"bearing_length_mm": 0.10, "panel_length_mm": 0.10}


def compute_stiffener_gains(tests: pd.DataFrame) -> pd.DataFrame:
    """Compute the ratio of load with a stiffener to load without it, from matched tests.

    Args:
        tests: Stiffened and unstiffened tests, with derived fields.

    Returns:
        A row for each interior test that is ordinary except for its stiffener. ``credited`` is the
        clause's gain. ``same_plates`` is the measured gain, NaN without a match. ``same_set_up``
        also requires the same bearing and panel. ``within_range`` refers to the clause's range.
    """
    tests = tests[tests.load_case == "interior"]
    inputs, test_kn = Specimens.from_frame(tests), tests.failure_load_kn.to_numpy()
    unstiffened = inputs.replace_columns(**dict.fromkeys(_STIFFENER, np.full(len(inputs), np.nan)))
    with_kn, without_kn = (
        evaluate_formula(en1993_1_5_2006, each).kn for each in (inputs, unstiffened)
    )
    usable = unstiffened.is_ordinary & np.isfinite(with_kn)
    stiffened, is_reference = usable & ~inputs.is_ordinary, usable & inputs.is_ordinary
    log_reserve = np.log(test_kn / without_kn)

    def measure_gain(tolerances: Mapping[str, float]) -> Array:
        values = tests[list(tolerances)].fillna(0).to_numpy()
        differences = compute_relative_difference(values[stiffened, None], values[is_reference])
        is_match = (differences <= list(tolerances.values())).all(axis=-1)
        with np.errstate(invalid="ignore"):
            expected = is_match @ log_reserve[is_reference] / is_match.sum(axis=1)
        return np.asarray(np.exp(log_reserve[stiffened] - expected))

    return tests.loc[stiffened, KEY].assign(
        within_range=en1993_1_5_2006.in_scope(inputs)[stiffened],
        credited=(with_kn / without_kn)[stiffened],
        same_plates=measure_gain(_SAME_PLATES),
        same_set_up=measure_gain(_SAME_SET_UP),
        test_over_predicted=(test_kn / with_kn)[stiffened],
    )


def summarise_stiffener_gains(gains: pd.DataFrame) -> pd.DataFrame:
    """Average the gains for each way of matching, inside and outside the clause's range.

    Args:
        gains: Result of ``compute_stiffener_gains``.

    Returns:
        A row for each ``pairing`` and ``within_range``.
    """
    rows = []
    for pairing in ("same_plates", "same_set_up", "all"):
        measured = gains.assign(gain=gains.get(pairing, np.nan))
        paired = measured if pairing == "all" else measured.dropna(subset="gain")
        for within_range, group in reversed(list(paired.groupby("within_range"))):
            rows.append(
                {
                    "pairing": pairing,
                    "within_range": within_range,
                    "n": len(group),
                    "gain": group.gain.mean(),
                    "gain_sd": group.gain.std(),
                    "credited": group.credited.mean(),
                    "below_credited": None
                    if pairing == "all"
                    else (group.gain < group.credited).sum(),
                    "test_over_predicted": group.test_over_predicted.mean(),
                    "least": group.test_over_predicted.min(),
                }
            )
    return pd.DataFrame(rows).astype({"below_credited": "Int64"})
