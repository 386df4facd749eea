"""Names, figures and sentences for the calibration of the design codes.

The pages, the brief, the README and the terminal all format the stored rows here, so that they
quote the same figures, each rounded once from its stored value.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.reliability.results import MEETS, MISSES, NEW_FACTOR, NO_CHANGE, SIMULATION
from patchload.analysis.strength_change import format_change
from patchload.formulas.design_codes import LIMIT_STATE_NAMES
from patchload.report.blocks import Table
from patchload.utils.formatting import (
    BLANK,
    format_list,
    format_number,
    format_percent,
    format_with_interval,
)
from patchload.workspace.names import get_code_name

type Record = Mapping[Any, Any]
"""One row of a stored table."""

FACTOR_NEEDED, FACTOR_FROM_TESTS = "Factor needed", "Factor from tests alone"
RECOMMENDATION_RULE = (
    "A shortfall is established only if it is over 95% probable in every sensitivity. The least "
    "change that reaches the target is then recommended."
)
BETA_DECIMALS, FACTOR_DECIMALS = 1, 2
_SMALLEST_PERCENT = 0.005
LIKELY_PROBABILITY = 0.5
"""From this probability of a shortfall, the cost of closing it is shown even if undecided."""


def format_case_name(row: Record) -> str:
    """Return the row's code and load case, as in "AISC 360, end loads"."""
    return f"{get_code_name(row['code'])}, {row['load_case']} loads"


def format_limit_state_name(row: Record) -> str:
    """Return the row's limit state, as in "AISC 360 web crippling, end loads"."""
    limit_state = LIMIT_STATE_NAMES[row["limit_state"]]
    return f"{get_code_name(row['code'])} {limit_state}, {row['load_case']} loads"


def get_limit_state_path(row: Record) -> str:
    """Return the address under ``reports/`` of the page of the row's limit state."""
    return f"pages/limit-states/{row['code']}-{row['load_case']}-{row['limit_state']}.html"


def select_case(table: pd.DataFrame, row: Record) -> pd.DataFrame:
    """Return the rows of ``table`` that have the code and load case of ``row``."""
    return table[_match_case(table, row)]


def _match_case(table: pd.DataFrame, row: Record) -> pd.Series:
    return (table.code == row["code"]) & (table.load_case == row["load_case"])


def format_beta(row: Record, column: str = "beta") -> str:
    """Return a reliability index with its 95% interval, as in "2.3 (1.8 to 2.7)"."""
    values = row[column], row[f"{column}_low"], row[f"{column}_high"]
    return format_with_interval(*values, BETA_DECIMALS)


def format_target(target: float) -> str:
    """Return a target β with at least one decimal, as in "3.0"."""
    return str(round(float(target), 3))


def format_factor_needed(row: Record) -> str:
    """Return the factor from the resistance model with its 95% interval."""
    values = row["factor_needed"], row["factor_low"], row["factor_high"]
    return format_with_interval(*values, FACTOR_DECIMALS)


def format_factor_from_tests(row: Record) -> str:
    """Return the factor from tests alone with its 95% interval."""
    value, low, high = (row[f"factor_from_tests{end}"] for end in ("", "_low", "_high"))
    return format_with_interval(value, low, high, FACTOR_DECIMALS)


def format_probability(probability: float) -> str:
    """Return a percentage that never claims certainty: "<1%" and ">99%" are the extremes."""
    if math.isnan(probability):
        return BLANK
    if probability < _SMALLEST_PERCENT:
        return "<1%"
    return ">99%" if probability >= 1 - _SMALLEST_PERCENT else format_percent(probability)


def format_below_design(row: Record) -> str:
    """Return how many of the row's tests failed below the design resistance: "21 of 116"."""
    return f"{row['below_design']:,} of {row['n']:,}" if row["n"] else BLANK


def format_strength_change(change: float) -> str:
    """Return a fractional change in design strength as a signed percentage."""
    return BLANK if math.isnan(change) else format_change(1 + change)


def format_strength_range(option: Record) -> str:
    """Return the range of the change in design strength that holds nine design cases in ten."""
    limits = (option["strength_change_low"], option["strength_change_high"])
    return " to ".join(dict.fromkeys(map(format_strength_change, limits)))


def get_recommended_option(recommendations: pd.DataFrame, row: Record) -> Record | None:
    """Return the recommended option for the code and load case of ``row``, if there is one."""
    indices = np.flatnonzero(_match_case(recommendations, row) & recommendations.recommended)
    return recommendations.iloc[indices[0]].to_dict() if len(indices) else None


def pair_with_recommended_options(
    verdicts: pd.DataFrame, recommendations: pd.DataFrame
) -> list[tuple[Record, Record]]:
    """Return each row of ``verdicts`` with its recommended option, the changes first."""
    pairs = [
        (verdict, option)
        for verdict in verdicts.to_dict("records")
        if (option := get_recommended_option(recommendations, verdict))
    ]
    return sorted(pairs, key=lambda pair: pair[1]["option"] == NO_CHANGE)


def describe_recommendation(verdict: Record, recommendations: pd.DataFrame) -> str:
    """Return one short line with the recommended option, its cost and its main caveat.

    Args:
        verdict: The row of ``verdicts.csv`` for one code and load case.
        recommendations: The stored table ``codes/recommendations``.
    """
    option = get_recommended_option(recommendations, verdict)
    if option and option["option"] != NO_CHANGE:
        text = f"Adopt {option['description']}. {_describe_cost(option)}"
    elif verdict["verdict"] == MEETS:
        text = "No change: it meets its target."
    elif verdict["verdict"] == MISSES:
        text = "It misses its target, but no option tried reaches it."
    else:
        text = _describe_undecided(verdict, select_case(recommendations, verdict))
    if verdict["source"] == SIMULATION:
        return f"{text} Simulation only."
    return f"{text} Tests alone disagree." if verdict["tests_disagree"] else text


def _describe_undecided(verdict: Record, options: pd.DataFrame) -> str:
    """Give the probability of a shortfall and, if that is high, the cost of a new factor."""
    probability = verdict["probability_below_target"]
    text = f"No change: a shortfall is {format_probability(probability)} probable, not established."
    changes = options.median_strength_change[options.option == NEW_FACTOR]
    if probability >= LIKELY_PROBABILITY and len(changes) and changes.iloc[0] <= -_SMALLEST_PERCENT:
        cost = format_strength_change(changes.iloc[0]).lstrip("−")
        text += f" Closing it would cost {cost} in median strength."
    return text


def _describe_cost(option: Record) -> str:
    """Give the median change in design strength, or its range if most beams do not change."""
    if abs(option["median_strength_change"]) >= _SMALLEST_PERCENT:
        return f"Median design strength {format_strength_change(option['median_strength_change'])}."
    return f"Design strength {format_strength_range(option)}, mostly unchanged."


def build_factor_table(
    factors: pd.DataFrame, link: Callable[[str, str], str] | None = None
) -> Table:
    """Return the rows of ``factors.csv`` grouped by code, narrow enough for a phone.

    Args:
        factors: The stored table ``codes/factors``.
        link: A function of an address and a text. With it, each name links to its page.
    """
    rows = []
    for code, code_rows in factors.groupby("code", sort=False):
        rows.append([f"{get_code_name(str(code))}: {code_rows.symbol.iloc[0]}"])
        for row in code_rows.to_dict("records"):
            limit_state = "" if row["limit_state"] == "transverse" else row["limit_state"]
            name = f"{row['load_case'].capitalize()} {limit_state}".strip()
            rows.append(
                [
                    link(get_limit_state_path(row), name) if link else name,
                    format_number(row["factor"], FACTOR_DECIMALS),
                    format_factor_needed(row),
                    format_number(row["factor_from_tests"], FACTOR_DECIMALS),
                    f"{row['n']:,}",
                ]
            )
    headings = ["Limit state", "Today", FACTOR_NEEDED, FACTOR_FROM_TESTS, "Tests"]
    return Table(headings, rows, range(1, 5), compact=True)


def build_verdict_table(verdicts: pd.DataFrame) -> Table:
    """Return the rows of one scope of ``verdicts.csv``, grouped by code."""
    rows = []
    for code, code_rows in verdicts.groupby("code", sort=False):
        rows.append(
            [f"{get_code_name(str(code))}: target β = {format_target(code_rows.target.iloc[0])}"]
        )
        rows += [
            [
                row["load_case"].capitalize(),
                row["verdict"],
                format_beta(row),
                format_probability(row["probability_below_target"]),
                format_beta(row, "beta_from_tests"),
                format_below_design(row),
            ]
            for row in code_rows.to_dict("records")
        ]
    headings = ["Load", "Verdict", "β", "P(β < target)", "β from tests alone", "Tests below design"]
    return Table(headings, rows, range(2, 6), compact=True)


def collect_verdict_notes(verdicts: pd.DataFrame) -> list[str]:
    """Return each distinct note of ``verdicts`` once, after the cases that it concerns."""
    notes = []
    for note, rows in verdicts[verdicts.note != ""].groupby("note", sort=False):
        cases = [
            f"{format_list(map(get_code_name, case_rows.code))}, {load_case} loads"
            for load_case, case_rows in rows.groupby("load_case", sort=False)
        ]
        notes.append(f"{'; '.join(cases)}: {note}")
    return notes
