"""Print the resistance model's estimates on a terminal."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.formulas.design_codes import LIMIT_STATE_NAMES, get_design_codes
from patchload.formulas.specimens import Specimens
from patchload.report.blocks import Block, Table, Text, print_blocks
from patchload.schema.display import Display
from patchload.utils.formatting import format_number
from patchload.workspace.names import replace_field_ids

MAX_DETAILED_COUNT = 5
"""A table of more specimens gets one line for each, unless ``--all`` is given."""
_MAX_LISTED_COUNT = 40
_BLANK_LINE = Text("")
_LEGEND = Text(
    "The interval holds 90% of tests of such a beam. It is no design value: it takes the yield "
    "stress and dimensions as actual values, and the flanges as held against twist and sway."
)


def print_estimate_details(
    specimens: pd.DataFrame,
    estimates: pd.DataFrame,
    tests: pd.DataFrame,
    nearest: NDArray[np.intp],
    display: Display,
) -> None:
    """Print each specimen's estimate, the codes' design resistances and the nearest tests.

    Args:
        specimens: A completed specimen table of n rows.
        estimates: The result of ``estimate_resistance``.
        tests: ``ResistanceModel.tests``.
        nearest: The result of ``find_nearest_tests``.
        display: The units to print in.
    """
    inputs = Specimens.from_frame(specimens)
    codes = [
        (code.name, code.compute_design_resistance(inputs), code.in_scope(inputs))
        for code in get_design_codes().values()
    ]
    code_headings = ["Code", "Limit state", display.format_label("Design", "kn"), "Design / median"]
    for row in range(len(specimens)):
        specimen, estimate = specimens.iloc[row], estimates.iloc[row]
        code_rows = [
            [
                name if in_scope[row] else f"{name} (out of its scope)",
                LIMIT_STATE_NAMES[design.limit_state[row]],
                _format_load(design.kn[row], display),
                _format_ratio(design.kn[row] / estimate.median_kn),
            ]
            for name, design, in_scope in codes
            if np.isfinite(design.kn[row])
        ]
        blocks: list[Block] = [*map(Text, _describe_estimate(specimen, estimate, display))]
        if code_rows:
            blocks += [_BLANK_LINE, Table(code_headings, code_rows, (2, 3)).drop_blank_columns()]
        if (positions := nearest[row][nearest[row] >= 0]).size:
            blocks += [_BLANK_LINE, _build_test_table(tests.iloc[positions], display)]
        print_blocks(_BLANK_LINE, *blocks)
    if (nearest >= 0).any():
        ratio_note = Text("Test / model is from the model fitted without that test's laboratory.")
        print_blocks(_BLANK_LINE, _LEGEND, ratio_note)
    elif estimates.median_kn.notna().any():
        print_blocks(_BLANK_LINE, _LEGEND)


def print_estimate_table(
    specimens: pd.DataFrame, estimates: pd.DataFrame, display: Display
) -> None:
    """Print one line for each specimen, with its estimate and each code's design resistance."""
    shown = specimens.head(_MAX_LISTED_COUNT)
    inputs, codes = Specimens.from_frame(shown), get_design_codes().values()
    loads = {
        "Median": estimates.median_kn,
        "Lower": estimates.lower_kn,
        "Upper": estimates.upper_kn,
        "Test": shown.failure_load_kn,
        **{code.name: code.compute_design_resistance(inputs).kn for code in codes},
    }
    columns = [[_format_load(load, display) for load in values] for values in loads.values()]
    notes = map(_describe_status, estimates.status, estimates.reason, strict=True)
    rows = list(zip(shown.specimen_id, *columns, notes, strict=False))
    table = Table(["Specimen", *loads, "Note"], rows, range(1, len(loads) + 1))
    caption = (
        f"Loads are in {display.get_unit('kn')}, and those of the codes are design resistances."
    )
    hint = "--all shows the nearest tests of every specimen."
    if len(shown) < len(specimens):
        hint += (
            f" These are the first {len(shown)} of {len(specimens):,} specimens. For the rest, add"
            " '> estimates.csv' to the command."
        )
    print_blocks(_BLANK_LINE, Text(caption), table.drop_blank_columns())
    print_blocks(_BLANK_LINE, _LEGEND, Text(hint))


def _describe_estimate(specimen: pd.Series, estimate: pd.Series, display: Display) -> Iterator[str]:
    """Yield the title of one specimen, its estimate, and what the estimate assumes."""
    section = f", {specimen.section}" if specimen.section else ""
    yield f"{specimen.specimen_id}{section}: {specimen.load_case} load"
    if not np.isnan(estimate.median_kn):
        median, lower, upper = (
            _format_load(estimate[name], display) for name in ("median_kn", "lower_kn", "upper_kn")
        )
        unit = display.get_unit("kn")
        yield f"Median resistance {median} {unit}, 90% interval {lower} to {upper} {unit}."
    if status := _describe_status(estimate.status, estimate.reason):
        yield f"{status}."
    if np.isnan(estimate.median_kn):
        return
    if not np.isnan(specimen.failure_load_kn):
        load = display.format_quantity(specimen.failure_load_kn, "kn")
        ratio = _format_ratio(specimen.failure_load_kn / estimate.median_kn)
        yield f"It failed at {load}, which is {ratio} times the median."
    elif specimen.moment_knm > 0:
        yield f"The moment is constant at {display.format_quantity(specimen.moment_knm, 'knm')}."
    if np.isnan(specimen.moment_knm) and np.isnan(specimen.lever_arm_mm):
        yield "No span or moment is given, so the span is taken as at most four times the depth."
    if specimen.load_case == "end" and not specimen.bearing_rotation:
        yield (
            "The interval covers both a fixed and a rocking bearing. If you know which it is, "
            "give bearing_rotation as fixed or free."
        )
    if specimen.load_case == "opposite":
        yield "For opposite loads the bundled archive has no test: the runs alone give the trend."


def _describe_status(status: str, reason: str) -> str:
    """Return a sentence, without its full stop, for a status other than "ok"."""
    openings = {"outside_range": "Outside the simulated range", "not_covered": "Not covered"}
    return f"{openings[status]}: {replace_field_ids(reason)}" if status in openings else ""


def _build_test_table(tests: pd.DataFrame, display: Display) -> Table:
    """Return the table of the nearest tests."""
    columns = {
        display.format_label("hw", "mm"): display.convert_values(tests.web_depth_mm, "mm"),
        "hw/tw": tests.web_depth_mm / tests.web_thickness_mm,
        "lb/hw": tests.bearing_length_mm / tests.web_depth_mm,
        display.format_label("fyw", "mpa"): display.convert_values(tests.web_yield_mpa, "mpa"),
        display.format_label("Test", "kn"): display.convert_values(tests.failure_load_kn, "kn"),
    }
    cells = [
        [format_number(value, 2 if heading == "lb/hw" else None) for value in values]
        for heading, values in columns.items()
    ]
    ratios = map(_format_ratio, tests.failure_load_kn / tests.median_kn)
    rows = list(zip(tests.campaign + "/" + tests.specimen_id, *cells, ratios, strict=True))
    return Table(["Nearest tests", *columns, "Test / model"], rows, range(1, len(columns) + 2))


def _format_load(load_kn: float, display: Display) -> str:
    """Format a load in the display unit; NaN is blank."""
    return "" if np.isnan(load_kn) else format_number(display.convert_values(load_kn, "kn"))


def _format_ratio(ratio: float) -> str:
    """Format a ratio to two decimals; NaN is blank."""
    return "" if np.isnan(ratio) else format_number(ratio, 2)
