"""Compare the resistance model and the design codes with tests that the model did not see."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from patchload.analysis.resistance_model.estimation import LOAD_COLUMNS, estimate_resistance
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.subsets import get_ordinary_holdout_mask
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.specimens import Specimens
from patchload.schema.fields import CHECK, KEY, LOAD_CASES

_IDENTIFYING_COLUMNS = [*KEY, "load_case", "laboratory", "role", "failure_load_kn"]
_ACCURACY_COLUMNS = [
    "group",
    "predictor",
    "n",
    "mean",
    "cov",
    "rms_log_error",
    "coverage",
    "below_lower",
    "not_covered",
    "coverage_of_all",
]


def build_validation_table(model: ResistanceModel, specimens: pd.DataFrame) -> pd.DataFrame:
    """Predict the counted tests without their laboratories, and the held-out tests with all.

    Args:
        model: The model, as ``fit_model`` returns it for ``specimens``.
        specimens: The specimens of every campaign.

    Returns:
        A row for each test: its identifiers and load, ``LOAD_COLUMNS``, the status, and each
        code's nominal resistance in kN. A held-out test that is not covered has no prediction.
    """
    predictions = model.tests[[*KEY, *LOAD_COLUMNS]].assign(status=model.test_features.status)
    counted = specimens.merge(predictions, on=KEY, suffixes=("_variable", ""))
    held_out = specimens[get_ordinary_holdout_mask(specimens)]
    estimates = estimate_resistance(model, held_out)[[*LOAD_COLUMNS, "status"]]
    tests = pd.concat([counted, held_out.assign(**estimates)], ignore_index=True)
    inputs = Specimens.from_frame(tests)
    codes = {
        f"{code.id}_kn": code.compute_design_resistance(inputs).least_nominal_kn
        for code in get_design_codes().values()
    }
    return tests[[*_IDENTIFYING_COLUMNS, *LOAD_COLUMNS, "status"]].assign(**codes)


def summarise_accuracy(validation: pd.DataFrame) -> pd.DataFrame:
    """Summarise test over predicted for the model and each code.

    Args:
        validation: The result of ``build_validation_table``.

    Returns:
        A row for each group of tests and each predictor. ``coverage`` is the share of the tests
        within the model's interval, and ``below_lower`` the share below it. The
        ``not_covered`` tests have no estimate and enter no figure but ``coverage_of_all``, in which
        they count as outside the interval.
    """
    columns = {"model": "median_kn"} | {code: f"{code}_kn" for code in get_design_codes()}
    rows = []
    for group, all_tests in _iterate_groups(validation):
        tests = all_tests[all_tests.median_kn.notna()]
        if tests.empty:
            continue
        loads = tests.failure_load_kn
        is_within = loads.between(tests.lower_kn, tests.upper_kn)
        interval = {
            "coverage": is_within.mean(),
            "below_lower": (loads < tests.lower_kn).mean(),
            "not_covered": len(all_tests) - len(tests),
            "coverage_of_all": is_within.sum() / len(all_tests),
        }
        for predictor, column in columns.items():
            ratios = (loads / tests[column]).dropna()
            statistics = {
                "n": len(ratios),
                "mean": ratios.mean(),
                "cov": ratios.std() / ratios.mean(),
                "rms_log_error": np.sqrt((np.log(ratios) ** 2).mean()),
            }
            statistics |= interval if predictor == "model" else {}
            rows.append({"group": group, "predictor": predictor, **statistics})
    return pd.DataFrame(rows, columns=_ACCURACY_COLUMNS)


def _iterate_groups(validation: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the name and the rows of each group that has tests."""
    is_held_out = validation.role == CHECK
    counted = validation[~is_held_out]
    groups = {case: counted[counted.load_case == case] for case in LOAD_CASES}
    groups |= {"counted": counted, "held_out": validation[is_held_out]}
    for (campaign, load_case), tests in validation.groupby(["campaign", "load_case"]):
        groups[f"campaign={campaign}/{load_case}"] = tests
    yield from ((name, tests) for name, tests in groups.items() if len(tests))
