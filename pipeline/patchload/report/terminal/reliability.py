"""Print the output of ``patchload reliability`` on a terminal."""

import pandas as pd

from patchload.report import calibration_text as text
from patchload.report.blocks import Block, Section, Table, Text, print_blocks
from patchload.utils.formatting import format_count, format_number, format_with_interval
from patchload.workspace.names import Names, get_column_heading, humanize_id

_QUANTITY_LABELS = {
    ("statistics", "professional_mean"): "Mean of test over predicted",
    ("statistics", "professional_cov"): "COV",
    ("exact", "beta"): "β at its own φ",
    ("exact", "phi"): "φ from tests alone",
    ("en1990", "gamma_m_star"): "γM*, least-squares b",
    ("en1990_mean", "gamma_m_star"): "γM*, mean ratio",
}
_METHOD_NAMES = {"form": "FORM", "fosm": "First order, second moment"}


def print_verdicts(
    factors: pd.DataFrame, verdicts: pd.DataFrame, recommendations: pd.DataFrame | None
) -> None:
    """Print one scope's factors and verdicts. The recommendations come last, to stay on screen."""
    factor_note = (
        "The factor needed reaches the target on real beams, by the resistance model. Brackets "
        "hold 95% intervals."
    )
    notes = [Text(note, "item") for note in text.collect_verdict_notes(verdicts)]
    print_blocks(
        Section("Factors", [text.build_factor_table(factors), Text(factor_note)]),
        Section("Verdicts", [text.build_verdict_table(verdicts), *notes]),
    )
    if recommendations is not None:
        lines = [
            Text(
                f"{text.format_case_name(row)}. "
                f"{text.describe_recommendation(row, recommendations)}",
                "item",
            )
            for row, _ in text.pair_with_recommended_options(verdicts, recommendations)
        ]
        print_blocks(Section("Recommendations", [*lines, Text(text.RECOMMENDATION_RULE)]))


def print_factors(values: pd.DataFrame, names: Names, target_beta: float) -> None:
    """Print the main figures among ``values``, which are rows of ``reliability.csv``."""
    print_blocks(
        Text(f"From the tests alone, for a target β of {target_beta:g}, with 95% intervals.")
    )
    for (formula_id, subset), rows in values.groupby(["formula", "subset"], sort=False):
        by_quantity = {(row["method"], row["quantity"]): row for row in rows.to_dict("records")}
        figures = [
            [label, format_with_interval(row["value"], row["ci_low"], row["ci_high"], decimals)]
            for key, label in _QUANTITY_LABELS.items()
            if (row := by_quantity.get(key))
            for decimals in [text.BETA_DECIMALS if key[1] == "beta" else text.FACTOR_DECIMALS]
        ]
        blocks: list[Block] = [Table(figures[0], figures[1:])] if figures else []
        if note := max(rows.note, key=len):
            blocks.append(Text(note))
        formula, tests = (
            names.get_formula_name(str(formula_id)),
            format_count(rows.n.iloc[0], "test"),
        )
        print_blocks(Section(f"{formula}. {names.get_subset_name(str(subset))}: {tests}.", blocks))


def print_method_comparison(table: pd.DataFrame) -> None:
    """Print β or φ by each method, for a known bias and COV."""
    rows = [
        [_METHOD_NAMES.get(method) or humanize_id(method), *map(format_number, figures)]
        for method, *figures in table.to_numpy()
    ]
    print_blocks(Table(list(map(get_column_heading, table.columns)), rows, figures=(1, 2)))
