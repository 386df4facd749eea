"""The rows of ``reliability.csv`` for the formulas that a user names, without a rebuild."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import pandas as pd

from patchload.analysis.predictions import PredictionSet
from patchload.analysis.reliability.formula_tables import calibrate_formulas, is_calibrated
from patchload.analysis.reliability.settings import ReliabilitySettings
from patchload.analysis.subsets import StatisticsSettings, build_subsets, select_counted_tests
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Specimens
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list


def compute_factor_rows(
    specimens: pd.DataFrame,
    formula_ids: Sequence[str],
    formulas: Mapping[str, Formula],
    statistics: StatisticsSettings,
    settings: ReliabilitySettings,
) -> pd.DataFrame:
    """Calibrate formulas from the tests alone, on each load case and where they govern.

    Args:
        specimens: A completed specimen table.
        formula_ids: The keys of ``formulas`` to calibrate.
        formulas: Every known formula, by id.
        statistics: Which tests count.
        settings: The loads, steel and targets.

    Returns:
        Rows with the columns of ``reliability.csv``.
    """
    _validate_formula_ids(formula_ids, formulas)
    governing_ids = filter(None, (formulas[name].governed_by for name in formula_ids))
    needed = {name: formulas[name] for name in [*formula_ids, *governing_ids]}
    subsets = [subset for subset in build_subsets(specimens, statistics) if subset.is_whole]
    study = calibrate_formulas(PredictionSet.compute(specimens, needed), subsets, settings)
    values = study.build_value_table()
    return values[values.formula.isin(formula_ids)].reset_index(drop=True)


def explain_missing_factor(
    formula: Formula, values: pd.DataFrame, specimens: pd.DataFrame, statistics: StatisticsSettings
) -> str:
    """Return why ``values``, from ``compute_factor_rows``, has no figure for ``formula``.

    The result is blank if it has one.
    """
    rows = values[values.formula == formula.id]
    if rows.value.notna().any():
        return ""
    tests = select_counted_tests(specimens, statistics)
    applicable = tests[tests.load_case.isin(formula.load_cases)]
    if len(rows):
        cause = " ".join(rows.note.unique())
    elif tests.empty:
        cause = "No row is a test with a failure load. "
        cause += "Simulations, excluded rows and held-out campaigns do not count."
    elif applicable.empty:
        expected, actual = format_list(formula.load_cases), format_list(tests.load_case.unique())
        cause = f"It is for {expected} loads, and the tests have {actual} loads."
    else:
        notes = evaluate_formula(formula, Specimens.from_frame(applicable)).notes
        cause = f"It {format_list(dict.fromkeys(note for note, mask in notes if mask.any()))}."
    return f"{formula.id}: {cause}"


def _validate_formula_ids(formula_ids: Sequence[str], formulas: Mapping[str, Formula]) -> None:
    problems = (
        [] if formula_ids else ["Name at least one formula. 'patchload formulas' lists them."]
    )
    for name in formula_ids:
        if name not in formulas:
            similar = get_close_matches(name.lower(), formulas, 3, 0.5)
            hint = f" Is it {' or '.join(similar)}?" if similar else ""
            problems.append(f"There is no formula {name!r}.{hint} 'patchload formulas' lists them.")
        elif not is_calibrated(formulas[name]):
            problems.append(f"{name}: not a strength, or fitted to this archive's tests.")
    if problems:
        raise InputError(*problems)
