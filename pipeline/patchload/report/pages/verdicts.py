"""The page of each code's verdict, with the basis and the limits of the calibration."""

import pandas as pd

from patchload.analysis.reliability.methods import AISC, get_basis
from patchload.analysis.reliability.settings import ALL, ReliabilitySettings
from patchload.analysis.subsets import FilterCondition, compute_trend_variables, get_counted_mask
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.specimens import format_variable_label
from patchload.report import calibration_text as text
from patchload.report.blocks import Table
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import LOAD_CASES, TEXT_VARIABLE
from patchload.workspace.names import get_field_name, humanize_id

_RATIO_SYMBOLS = {
    "slenderness": "hw/tw",
    "bearing_ratio": "lb/hw",
    "overhang_ratio": "overhang/hw",
    "flange_ratio": "bf/tf",
    "moment_ratio": "M/Mp",
}


def build_pages(results: Results) -> list[Page]:
    """Return the page of the verdicts."""
    settings, verdicts = results.settings.reliability, results.load_table("codes/verdicts")
    held_out = results.load_table("codes/held_out")
    context = {
        "text": text,
        "verdicts": results.verdicts,
        "scopes": [
            {
                "title": scope.title or humanize_id(name),
                "conditions": [_describe_condition(results, *item) for item in scope.where.items()],
                "excluded": scope.leave_out,
                "table": text.build_verdict_table(verdicts[verdicts.scope == name]),
            }
            for name, scope in settings.scopes.items()
            if name != ALL
        ],
        "held_out": held_out[held_out.n > 0].sort_values("code", kind="stable"),
        "bases": _describe_bases(settings),
        "statistics": _list_statistics(settings),
        "controls": results.load_table("codes/controls"),
        "evidence_table": build_evidence_table(results),
    }
    return [Page("verdicts.html", "Do the codes meet their targets?", "verdicts.html", context)]


def _describe_condition(results: Results, name: str, condition: FilterCondition) -> str:
    """Return a scope's condition on the variable ``name``, as in "hw/tw ≤ 260"."""
    label, display = _RATIO_SYMBOLS.get(name) or get_field_name(name).lower(), results.display
    if (unit := get_user_variables(results.specimens).get(name)) is not None:
        label = format_variable_label(name, "" if unit == TEXT_VARIABLE else unit)
    if condition.one_of:
        values = list(map(results.names.get_column_formatters().get(name, str), condition.one_of))
        if display.get_unit(name):
            values = [display.format_quantity(float(value), name) for value in condition.one_of]
        return f"{label} = {' or '.join(values)}"
    limits = {"≥": condition.min, "≤": condition.max}
    return " and ".join(
        f"{label} {sign} {display.format_quantity(limit, name)}"
        for sign, limit in limits.items()
        if limit is not None
    )


def _describe_bases(settings: ReliabilitySettings) -> pd.DataFrame:
    """Return each code's target and load combination, with its source."""
    bases = {code: get_basis(code, settings) for code in get_design_codes()}
    return pd.DataFrame(
        {"code": code, "basis": basis.description, "source": basis.source}
        for code, basis in bases.items()
    )


def _list_statistics(settings: ReliabilitySettings) -> pd.DataFrame:
    """Return the bias, COV and source of each random variable in each code's calibration."""
    loads = {AISC: settings.loads} | {
        code: basis.loads for code, basis in settings.bases if hasattr(basis, "loads")
    }
    rows = []
    for code in get_design_codes():
        variables = dict(get_basis(code, settings).properties)
        if code in loads:
            variables |= {"dead_load": loads[code].dead, "live_load": loads[code].live}
        rows += [
            {"code": code, "variable": humanize_id(name), **statistic.model_dump()}
            for name, statistic in variables.items()
        ]
    return pd.DataFrame(rows)


def build_evidence_table(results: Results) -> Table:
    """Return what the counted tests cover and lack, with a column for each load case."""
    specimens, practice = results.specimens, results.settings.reliability.practice
    tests = specimens[get_counted_mask(specimens, results.statistics)].query("evidence == 'test'")
    columns = [_count_evidence(results, tests[tests.load_case == case]) for case in LOAD_CASES]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    thickness = results.display.format_quantity(practice.min_web_thickness_mm, "mm")
    caption = (
        f"A practical web is at least {thickness} thick, with hw/tw up to "
        f"{practice.max_slenderness:g}. A failure under a high moment says little about the web "
        "alone."
    )
    headings = ["Counted tests", *map(humanize_id, LOAD_CASES)]
    return Table(headings, rows, range(1, len(headings)), caption, compact=True)


def _count_evidence(results: Results, tests: pd.DataFrame) -> dict[str, str]:
    """Return the counts and the ranges that describe ``tests``, by their labels."""
    high_moment, practice = results.statistics.high_moment, results.settings.reliability.practice
    moment_ratios = compute_trend_variables(tests).moment_ratio
    counts = {
        "Tests": len(tests),
        "Laboratories": tests.laboratory.nunique(),
        "Known to be rolled": (tests.fabrication == "rolled").sum(),
        "Known to be welded": (tests.fabrication == "welded").sum(),
        "Thinner or more slender than practice": practice.is_exceeded_by(tests).sum(),
        "Ends of unknown restraint": ((tests.load_case == "end") & (tests.restraint == "")).sum(),
        f"Failed above {high_moment:g} Mp": (moment_ratios > high_moment).sum(),
        "With an inclined load": (tests.load_angle_deg > 0).sum(),
        "With the flange yield stress assumed": tests.assumed.str.contains("flange_yield").sum(),
    }
    labelled_counts = {label: f"{count:,}" for label, count in counts.items()}
    return labelled_counts | results.display.format_ranges(tests)
