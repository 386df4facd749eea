"""Show each design code's working, term by term, for ``patchload predict --working``."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from patchload.formulas.design_codes import (
    LIMIT_STATE_NAMES,
    DesignCode,
    build_working_table,
    get_design_codes,
)
from patchload.formulas.evaluation import PredictionNote
from patchload.formulas.specimens import Mask, Specimens
from patchload.report.blocks import Block, Section, Table, Text, print_blocks
from patchload.report.terminal.resistances import (
    BLANK_LINE,
    PREVIEW_ROWS,
    ResistanceView,
    build_code_footnotes,
    build_code_view,
    format_note,
    format_specimen_title,
)
from patchload.schema.display import Display
from patchload.schema.fields import FIELDS, INPUTS
from patchload.utils.formatting import format_list, format_number
from patchload.workspace.glossary import GREEK

_QUANTITY_BY_UNIT = {"kN": "kn", "mm": "mm", "MPa": "mpa", "kN*m": "knm", "deg": "deg"}
_SYMBOLS = {**GREEK, "sqrt": "√", "nominal": "Nominal resistance", "design": "Design resistance"}
_INPUTS_PER_LINE = 5
_WORD = re.compile(r"([a-z]+)_?")


def build_piped_working(specimens: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the working as a table for CSV output, and each note on a code as a warning."""
    inputs, codes, warnings = Specimens.from_frame(specimens), get_design_codes().values(), []
    for code in codes:
        rows_by_note: dict[PredictionNote, Mask] = {}
        for note, rows in build_code_view(code, inputs).notes:
            rows_by_note[note] = rows | rows_by_note.get(note, False)
        warnings += [
            f"{code.name}, {format_list(specimens.specimen_id[rows], most=5)}: {format_note(note)}."
            for note, rows in rows_by_note.items()
            if rows.any()
        ]
    steps = build_working_table(codes, inputs)
    steps["specimen_id"] = pd.Categorical(specimens.specimen_id).take(steps.row)
    return steps[["specimen_id", "code", "limit_state", "term", "value", "unit"]], warnings


def print_working(specimens: pd.DataFrame, display: Display, show_all: bool) -> None:
    """Print each specimen's inputs, followed by one table of terms per code."""
    shown = specimens if show_all else specimens.head(PREVIEW_ROWS)
    inputs, codes = Specimens.from_frame(shown), get_design_codes()
    views = {code.id: build_code_view(code, inputs) for code in codes.values()}
    for row, steps in build_working_table(codes.values(), inputs).groupby("row"):
        title = format_specimen_title(shown.iloc[row], display)
        print_blocks(Section(title, _format_inputs(inputs, row, display)))
        for code_id, code_steps in steps.groupby("code", sort=False):
            section = _build_code_section(codes[code_id], views[code_id], code_steps, row, display)
            print_blocks(section)
    print_blocks(BLANK_LINE, *build_code_footnotes(shown, inputs))
    if len(shown) < len(specimens):
        print_blocks(Text(f"These are the first {PREVIEW_ROWS} specimens. --all shows every one."))


def _format_inputs(inputs: Specimens, row: int, display: Display) -> list[Text]:
    parts = [
        f"{FIELDS[name].symbols[0]} = {display.format_quantity(value, name)}"
        for name in INPUTS
        if FIELDS[name].symbols and (value := inputs.get_column(name)[row]) > 0
    ]
    starts = range(0, len(parts), _INPUTS_PER_LINE)
    return [Text(", ".join(parts[start : start + _INPUTS_PER_LINE])) for start in starts]


def _build_code_section(
    code: DesignCode, view: ResistanceView, steps: pd.DataFrame, row: int, display: Display
) -> Section:
    lines: list[Sequence[str]] = []
    for limit_state, terms in steps.groupby("limit_state", sort=False):
        heading = LIMIT_STATE_NAMES[str(limit_state)].capitalize()
        clauses = "; ".join(terms.term[terms.kind == "clause"])
        governs = terms.value[terms.term == "governs"].any()
        lines.append([f"{heading}: {clauses}" if clauses else heading])
        for step in terms[terms.kind.isin(["term", "result"])].itertuples():
            if step.term != "governs":
                marker = "governs" if governs and step.term == "design" else ""
                value = _format_value(step.value, step.unit, display)
                lines.append([_format_symbol(step.term, code), *value, marker])
    blocks: list[Block] = [Table(["Term", "Value", "Unit", ""], lines, figures=[1])]
    if notes := view.format_notes(row):
        blocks.append(Text(f"Note: {notes}."))
    if np.isnan(design_kn := view.design_kn[row]):
        return Section(f"{code.name}: no resistance", blocks)
    resistance = display.format_quantity(design_kn, "kn")
    return Section(f"{code.name}: {resistance} by {view.limit_states[row]}", blocks)


def _format_symbol(term: str, code: DesignCode) -> str:
    if term == "factor":
        return "γM" if code.has_partial_factors else "φ"
    return _WORD.sub(lambda word: _SYMBOLS.get(word[1], word[0]), term)


def _format_value(value: float, unit: str, display: Display) -> tuple[str, str]:
    if unit == "mm^4":
        converted = value * display.convert_values(1.0, "mm") ** 4
        return format_number(converted), f"{display.get_unit('mm')}⁴"
    quantity = _QUANTITY_BY_UNIT.get(unit, "")
    return format_number(display.convert_values(value, quantity)), display.get_unit(quantity)
