"""Print specimens against the design codes or other formulas, for ``patchload predict``."""

from collections.abc import Iterable, Sequence
from itertools import batched

import numpy as np
import pandas as pd

from patchload.analysis.subsets import get_usable_mask
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.report.blocks import Block, Table, Text, print_blocks
from patchload.report.terminal.catalogue import sort_by_family
from patchload.report.terminal.resistances import (
    BLANK_LINE,
    PREVIEW_ROWS,
    ResistanceView,
    build_code_footnotes,
    build_code_view,
    build_formula_views,
    describe_assumptions,
    format_specimen_title,
)
from patchload.schema.display import Display
from patchload.schema.fields import LOAD_CASES
from patchload.utils.formatting import format_number
from patchload.utils.terminal import wrap_line
from patchload.workspace.names import get_load_case_name

_MAX_FULL_TABLE_ROWS = 40
"""A longer table is shown as a preview, unless every specimen is requested."""
_SPECIMENS_PER_TABLE = 3
_MAX_ID_WIDTH = 14
_MIN_SUMMARY_ROWS = 3


def print_codes(specimens: pd.DataFrame, display: Display, show_all: bool) -> None:
    """Print each code's governing limit state and resistance for each specimen."""
    inputs = Specimens.from_frame(specimens)
    views = [build_code_view(code, inputs) for code in get_design_codes().values()]
    legend = Text(
        "Today's codes. The nominal resistance is the lowest of a code's limit states with no "
        "factor. The design resistance is the lowest with φ or 1/γM, and its limit state is named."
    )
    tables = _build_comparison_blocks("Code", specimens, views, display, show_all)
    print_blocks(BLANK_LINE, legend, *tables, BLANK_LINE, *build_code_footnotes(specimens, inputs))
    if not show_all:
        print_blocks(
            Text("--working shows the terms of each limit state. --all adds other formulas.")
        )


def print_selected_formulas(
    specimens: pd.DataFrame, formulas: Sequence[Formula], display: Display, show_all: bool
) -> None:
    """Print the requested formulas for each specimen, including where they do not apply."""
    views = build_formula_views(formulas, Specimens.from_frame(specimens))
    tables = _build_comparison_blocks("Formula", specimens, views, display, show_all)
    legend = Text("Nominal resistances, with no φ or γ.")
    print_blocks(BLANK_LINE, legend, *tables, *describe_assumptions(specimens))


def print_all_formulas(
    specimens: pd.DataFrame, formulas: Sequence[Formula], display: Display
) -> None:
    """Print tables for each load case, with a row per formula and a column per specimen."""
    shown = specimens.head(PREVIEW_ROWS) if len(specimens) > _MAX_FULL_TABLE_ROWS else specimens
    formulas = sort_by_family(formulas)
    views = build_formula_views(formulas, Specimens.from_frame(shown))
    legend = Text(
        f"Every formula's nominal resistance in {display.get_unit('kn')}, with no φ or γ. "
        "Where there is a failure load, predicted over test follows in brackets."
    )
    print_blocks(BLANK_LINE, legend)
    for case in LOAD_CASES:
        title, indices = get_load_case_name(case), np.flatnonzero(shown.load_case == case).tolist()
        case_views = [v for v, f in zip(views, formulas, strict=True) if case in f.load_cases]
        for rows in batched(indices, _SPECIMENS_PER_TABLE, strict=False):
            blocks = _build_side_by_side_table(title, shown, rows, case_views, display)
            print_blocks(BLANK_LINE, *blocks)
    if len(shown) < len(specimens):
        hint = Text(
            f"These are the first {PREVIEW_ROWS} of {len(specimens):,} specimens. For the rest, "
            "add '> predictions.csv' to the command."
        )
        print_blocks(BLANK_LINE, hint)


def _build_side_by_side_table(
    title: str,
    specimens: pd.DataFrame,
    rows: Sequence[int],
    views: list[ResistanceView],
    display: Display,
) -> list[Block]:
    """Build a table with a load column and a footnote column for each of ``rows``."""
    footnotes: dict[str, str] = {}
    test_kn = specimens.failure_load_kn.to_numpy()
    lines = []
    for view in views:
        line = [view.name]
        for row in rows:
            ratio = _format_ratio(view.nominal_kn[row] / test_kn[row])
            load = format_number(display.convert_values(view.nominal_kn[row], "kn"))
            notes = view.format_notes(row)
            marker = footnotes.setdefault(notes, f"[{len(footnotes) + 1}]") if notes else ""
            line += [f"{load} ({ratio})" if ratio else load, marker]
        lines.append(line)
    headings = [title]
    for specimen_id in specimens.specimen_id.iloc[list(rows)]:
        headings += ["\n".join(wrap_line(specimen_id, _MAX_ID_WIDTH)), ""]
    table = Table(headings, lines, range(1, len(headings), 2)).drop_blank_columns()
    return [table, *(Text(f"{marker} {notes}") for notes, marker in footnotes.items())]


def _build_comparison_blocks(
    heading: str,
    specimens: pd.DataFrame,
    views: list[ResistanceView],
    display: Display,
    show_all: bool,
) -> list[Block]:
    """Build the table of single specimens, followed by the summary of all of them."""
    rows: Iterable[int] = range(len(specimens))
    blocks: list[Block] = []
    if len(specimens) > _MAX_FULL_TABLE_ROWS and not show_all:
        rows, selection = _select_preview_rows(specimens, views)
        text = f"Of {len(specimens):,} specimens, these are {selection}. --all shows every one."
        blocks = [Text(text)]
    blocks += [BLANK_LINE, _build_specimen_table(heading, specimens, rows, views, display)]
    if (summary := _build_summary_table(heading, specimens, views)).rows:
        blocks += [BLANK_LINE, summary.drop_blank_columns()]
    return blocks


def _select_preview_rows(
    specimens: pd.DataFrame, views: list[ResistanceView]
) -> tuple[list[int], str]:
    """Select and describe the usable rows with the highest resistance over test, or the first."""
    predicted_kn = [np.where(np.isnan(v.design_kn), v.nominal_kn, v.design_kn) for v in views]
    ratios = pd.Series(np.fmax.reduce(predicted_kn) / specimens.failure_load_kn.to_numpy())
    ratios = ratios[get_usable_mask(specimens)].dropna()
    if len(ratios) < PREVIEW_ROWS:
        return list(range(PREVIEW_ROWS)), f"the first {PREVIEW_ROWS}"
    rows = list(ratios.nlargest(PREVIEW_ROWS).index)
    return rows, f"the {PREVIEW_ROWS} with the highest resistance over test"


def _build_specimen_table(
    heading: str,
    specimens: pd.DataFrame,
    rows: Iterable[int],
    views: list[ResistanceView],
    display: Display,
) -> Table:
    def format_load(kn: float) -> str:
        return "" if np.isnan(kn) else format_number(display.convert_values(kn, "kn"))

    lines: list[Sequence[str]] = []
    for row in rows:
        specimen = specimens.iloc[row]
        test_kn = specimen.failure_load_kn
        lines.append([format_specimen_title(specimen, display)])
        for view in views:
            nominal_kn, design_kn = view.nominal_kn[row], view.design_kn[row]
            loads = format_load(nominal_kn) or "–", format_load(design_kn)
            ratios = _format_ratio(nominal_kn / test_kn), _format_ratio(design_kn / test_kn)
            is_below = test_kn < design_kn and not specimen.exclusion_reason
            notes = filter(None, ["failed below design" * bool(is_below), view.format_notes(row)])
            lines.append([view.name, view.limit_states[row], *loads, *ratios, "; ".join(notes)])
    unit = display.get_unit("kn")
    headings = [heading, "Limit state", f"Nominal\n{unit}", f"Design\n{unit}"]
    headings += ["Nominal\n/ test", "Design\n/ test", "Note"]
    return Table(headings, lines, figures=range(2, 6)).drop_blank_columns()


def _build_summary_table(
    heading: str, specimens: pd.DataFrame, views: list[ResistanceView]
) -> Table:
    """Summarise the usable rows, separately for each load case and each kind of evidence."""
    lines: list[Sequence[str]] = []
    test_kn, is_usable = specimens.failure_load_kn.to_numpy(), get_usable_mask(specimens)
    for evidence in ("test", "simulation"):
        for case in LOAD_CASES:
            group = ((specimens.evidence == evidence) & (specimens.load_case == case)).to_numpy()
            rows = [_format_summary_row(view, test_kn, group & is_usable) for view in views]
            if any(rows):
                selection = "counted" if (group & ~is_usable).any() else "all"
                title = f"{get_load_case_name(case)}, {selection} {evidence}s of the file"
                lines += [[title], *filter(None, rows)]
    headings = [heading, "n", "Mean of\nnominal / test", "COV"]
    headings += ["Failed below\ndesign", "Out of\nscope"]
    return Table(headings, lines, figures=range(1, 6))


def _format_summary_row(view: ResistanceView, test_kn: Array, group: Mask) -> list[str]:
    """Format the statistics of the rows of ``group`` in scope; empty if too few are predicted."""
    ratios = view.nominal_kn / test_kn
    is_predicted = group & np.isfinite(ratios)
    if is_predicted.sum() < _MIN_SUMMARY_ROWS:
        return []
    rows, outside_count = is_predicted & view.in_scope, (is_predicted & ~view.in_scope).sum()
    statistics, design_kn = ["", ""], view.design_kn[rows]
    if rows.sum() >= _MIN_SUMMARY_ROWS:
        mean = ratios[rows].mean()
        statistics = [_format_ratio(mean), format_number(ratios[rows].std(ddof=1) / mean, 3)]
    below = f"{(test_kn[rows] < design_kn).sum():,}" if np.isfinite(design_kn).any() else ""
    out_of_scope = f"{outside_count:,}" if outside_count else ""
    return [view.name, f"{rows.sum():,}", *statistics, below, out_of_scope]


def _format_ratio(ratio: float) -> str:
    return "" if np.isnan(ratio) else format_number(ratio, 2)
