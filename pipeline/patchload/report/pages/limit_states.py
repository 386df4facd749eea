"""One page for each limit state of each code: its recommendation and the evidence for it."""

from collections.abc import Callable
from urllib.parse import urlencode

import pandas as pd
from markupsafe import Markup

from patchload.analysis.reliability.results import (
    GROUP_VARIABLES,
    NO_CHANGE,
    OPTION_TITLES,
    TESTS,
    WHOLE_CODE,
)
from patchload.formulas.design_codes import LIMIT_STATE_NAMES
from patchload.report import calibration_text as text
from patchload.report.blocks import Table
from patchload.report.calibration_text import Record
from patchload.report.figures.limit_states import get_figure_name, select_governed_tests
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.utils.formatting import BLANK, format_count, format_number

_BAR = Markup(
    '<span class="interval" aria-hidden="true" '
    'style="--low:{:.0f}%;--value:{:.0f}%;--high:{:.0f}%;--target:{:.0f}%"></span>'
)


def build_pages(results: Results) -> list[Page]:
    """Return a page for each row of ``factors.csv``."""
    factors = results.load_table("codes/factors")
    return [_build_page(results, row) for row in factors.to_dict("records")]


def _build_page(results: Results, row: Record) -> Page:
    """Return the page of the limit state in ``row``."""
    (verdict,) = text.select_case(results.verdicts, row).to_dict("records")
    options = text.select_case(results.load_table("codes/recommendations"), row)
    siblings = text.select_case(results.load_table("codes/factors"), row)
    groups = text.select_case(results.load_table("codes/groups"), row)
    groups = groups[groups.limit_state == row["limit_state"]].dropna(subset="beta")
    filters = {"sample": "test", "load_case": row["load_case"]}
    filters["governing"] = f"{row['code']}/{row['limit_state']}"
    context = {
        "text": text,
        "row": row,
        "verdict": verdict,
        "limit_state_names": LIMIT_STATE_NAMES,
        "siblings": siblings[siblings.limit_state != row["limit_state"]].to_dict("records"),
        "recommendation": text.describe_recommendation(verdict, options),
        "recommended": text.get_recommended_option(options, row),
        "options": options.to_dict("records"),
        "option_titles": OPTION_TITLES,
        "option_table": build_option_table(options),
        "factor_table": _build_factor_table(row),
        "group_table": _build_group_table(results, groups, row["target"]),
        "sensitivity_table": _build_sensitivity_table(results, row, len(siblings) > 1),
        "tests": select_governed_tests(results, row),
        "figure": get_figure_name(row),
        "explorer_path": f"explorer.html#?{urlencode(filters, safe='/')}",
    }
    path, title = text.get_limit_state_path(row), text.format_limit_state_name(row)
    return Page(path, title, "limit_state.html", context)


def build_option_table(options: pd.DataFrame) -> Table:
    """Return the options for one code and load case side by side, marking the recommended one."""
    rows = []
    for option in options.to_dict("records"):
        title = OPTION_TITLES[option["option"]]
        name = Markup("<b>{} (recommended)</b>").format(title) if option["recommended"] else title
        if option["option"] != NO_CHANGE:
            name = Markup("{} <small>{}</small>").format(name, option["description"])
        change = text.format_strength_change(option["median_strength_change"])
        if option["option"] != NO_CHANGE and " to " in text.format_strength_range(option):
            change += f" ({text.format_strength_range(option)})"
        below = f"{option['tests_below_design']:,.0f} of {option['test_count']:,.0f}"
        rows.append(
            [name, text.format_beta(option), below if option["test_count"] else BLANK, change]
        )
    headings = ["Option", "β of the code", "Tests below design", "Change in design strength"]
    return Table(headings, rows, range(1, 4), compact=True)


def _build_factor_table(row: Record) -> Table:
    """Return the factor needed and the factor from tests alone, each with its basis."""
    laboratories = format_count(row["laboratories"], "laboratory", "laboratories")
    tests = f"{format_count(row['n'], 'test')} from {laboratories}" if row["n"] else "no test"
    cases = format_count(row["case_count"], "design case") if row["source"] != TESTS else tests
    rows = [
        [text.FACTOR_NEEDED, text.format_factor_needed(row), text.format_beta(row), cases],
        [
            text.FACTOR_FROM_TESTS,
            text.format_factor_from_tests(row),
            text.format_beta(row, "beta_from_tests"),
            tests,
        ],
    ]
    today = f"β at today's {format_number(row['factor'], text.FACTOR_DECIMALS)}"
    return Table(["Figure", row["symbol"], today, "Judged on"], rows, (1, 2), compact=True)


def _format_group(results: Results, group: Record) -> str:
    """Return the value or the range of a group of design cases, in display units."""
    variable = group["variable"]
    if not results.display.get_unit(variable):
        return str(group["label"])
    limits = dict.fromkeys((group["lower"], group["upper"]))
    return " to ".join(results.display.format_quantity(limit, variable) for limit in limits)


def _build_group_table(results: Results, groups: pd.DataFrame, target: float) -> Table:
    """Return β for each group of design cases, under the variable that defines the groups."""
    draw_bar, rows = _make_bar_renderer(groups, target), []
    for variable, members in groups.groupby("variable", sort=False):
        rows.append([GROUP_VARIABLES[str(variable)]])
        for group in members.to_dict("records"):
            label = _format_group(results, group)
            if group["is_lowest"] and len(members) > 1:
                label = Markup("<b>{} (lowest)</b>").format(label)
            rows.append(
                [label, f"{group['case_count']:,}", text.format_beta(group), draw_bar(group)]
            )
    return Table(["Beams", "Design cases", "β", "Against the target"], rows, (1, 2), compact=True)


def _build_sensitivity_table(results: Results, row: Record, shows_code: bool) -> Table:
    """Return β under each sensitivity, and the whole code's probability if ``shows_code``."""
    sensitivities = text.select_case(results.load_table("codes/sensitivities"), row)
    sensitivities = sensitivities[sensitivities.sets_verdict]
    of_code = sensitivities[sensitivities.limit_state == WHOLE_CODE]
    code_probabilities = dict(zip(of_code.label, of_code.probability_below_target, strict=True))
    variants = sensitivities[sensitivities.limit_state == row["limit_state"]].dropna(subset="beta")
    draw_bar = _make_bar_renderer(variants, row["target"])
    rows = [
        [
            variant["label"].replace(
                variant["change"], results.names.get_programme_name(variant["change"])
            ),
            text.format_beta(variant),
            text.format_probability(variant["probability_below_target"]),
            text.format_probability(code_probabilities[variant["label"]]) if shows_code else "",
            draw_bar(variant),
        ]
        for variant in variants.to_dict("records")
    ]
    headings = ["Sensitivity", "β", "P(β < target)", "P for the code", "Against the target"]
    table = Table(headings, rows, (1, 2, 3), compact=True)
    return table.drop_blank_columns() if rows else table


def _make_bar_renderer(rows: pd.DataFrame, target: float) -> Callable[[Record], Markup]:
    """Return a function that draws a row's interval of β on a scale that holds all ``rows``."""
    low = min([target, *rows.beta_low]) - 0.2
    high = max([target, *rows.beta_high]) + 0.2

    def draw_bar(row: Record) -> Markup:
        values = row["beta_low"], row["beta"], row["beta_high"], target
        return _BAR.format(*(100 * (value - low) / (high - low) for value in values))

    return draw_bar
