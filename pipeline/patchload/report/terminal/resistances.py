"""Prepare the resistances of codes and formulas, with their notes, for terminal display."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from patchload.formulas.design_codes import LIMIT_STATE_NAMES, DesignCode, get_design_codes
from patchload.formulas.evaluation import NoteCause, PredictionNote, evaluate_formula
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.report.blocks import Text
from patchload.schema.display import Display
from patchload.utils.formatting import format_count, format_list
from patchload.workspace import names

PREVIEW_ROWS = 10
BLANK_LINE = Text("")
KIND_DESCRIPTIONS = {
    "strength": "a nominal resistance",
    "allowable": "an allowable load",
    "elastic": "an elastic buckling load",
}


@dataclass(frozen=True)
class ResistanceView:
    """One code or formula on n specimens. A formula has no design resistance or limit state."""

    name: str
    nominal_kn: Array
    design_kn: Array
    limit_states: Sequence[str]
    in_scope: Mask
    notes: list[tuple[PredictionNote, Mask]]
    remarks: list[tuple[str, Mask]]
    """Texts that explain a resistance, each with the rows that it applies to."""

    def format_notes(self, row: int) -> str:
        """Join the remarks and notes on one specimen. Notes with one cause form one list."""
        subjects: dict[NoteCause, list[str]] = {}
        for note in dict.fromkeys(note for note, rows in self.notes if rows[row]):
            subjects.setdefault(note.cause, []).append(note.subject)
        notes = (
            format_note(PredictionNote(cause, format_list(listed)))
            for cause, listed in subjects.items()
        )
        return "; ".join([*(text for text, rows in self.remarks if rows[row]), *notes])


def format_note(note: PredictionNote) -> str:
    """Format a note with field names in place of field ids."""
    return names.replace_field_ids(f"only {note}" if note.cause is NoteCause.LIMIT else str(note))


def build_code_view(code: DesignCode, inputs: Specimens) -> ResistanceView:
    """Build a code's view. Different limit states may give its nominal and design resistances."""
    design, in_scope = code.compute_design_resistance(inputs), code.in_scope(inputs)
    is_known = np.isfinite(design.kn)
    unfactored_kn = [design.factored_kn[c.limit_state] / c.get_factor(inputs) for c in code.checks]
    nominal_kn = design.least_nominal_kn
    has_two_limit_states = is_known & ~np.isclose(nominal_kn, design.nominal_kn)
    notes, remarks = [], [("cannot carry the moment", design.kn == 0)]
    for check, check_kn in zip(code.checks, unfactored_kn, strict=True):
        gives_nominal = has_two_limit_states & (check_kn == nominal_kn)
        remarks.append((f"nominal load is of {check.name}", gives_nominal))
        is_relevant = gives_nominal | (design.limit_state == check.limit_state)
        if not check.needs_moment:
            is_relevant |= ~(is_known & in_scope) & np.isfinite(check.get_factor(inputs))
        notes += [
            (note, rows & is_relevant)
            for note, rows in design.predictions[check.limit_state].notes
            if note.cause is not NoteCause.MOMENT_UNUSED
        ]
    # A section that fails under the design moment alone has no nominal resistance to a load.
    nominal_kn = np.where(design.kn == 0, np.nan, nominal_kn)
    limit_states = [LIMIT_STATE_NAMES.get(state, "") for state in design.limit_state.tolist()]
    return ResistanceView(code.name, nominal_kn, design.kn, limit_states, in_scope, notes, remarks)


def build_formula_views(formulas: Sequence[Formula], inputs: Specimens) -> list[ResistanceView]:
    """Build each formula's view."""
    formula_names = names.Names({formula.id: formula for formula in formulas})
    no_design_kn, no_limit_states = np.full(len(inputs), np.nan), [""] * len(inputs)
    views = []
    for formula in formulas:
        prediction = evaluate_formula(formula, inputs)
        is_other_kind = np.isfinite(prediction.kn) & (formula.kind != "strength")
        views.append(
            ResistanceView(
                name=formula_names.get_formula_name(formula.id),
                nominal_kn=prediction.kn,
                design_kn=no_design_kn,
                limit_states=no_limit_states,
                in_scope=formula.in_scope(inputs),
                notes=prediction.notes,
                remarks=[(KIND_DESCRIPTIONS[formula.kind], is_other_kind)],
            )
        )
    return views


def format_specimen_title(specimen: pd.Series, display: Display) -> str:
    """Format a heading such as "B1: interior load, failed at 731 kN"."""
    title = f"{' '.join(specimen.specimen_id.split())}: {specimen.load_case} load"
    if specimen.evidence == "simulation":
        title += ", simulated"
    if not np.isnan(specimen.failure_load_kn):
        verb = "reached" if specimen.exclusion_reason else "failed at"
        title += f", {verb} {display.format_quantity(specimen.failure_load_kn, 'kn')}"
    elif specimen.moment_knm > 0:
        title += f", with a moment of {display.format_quantity(specimen.moment_knm, 'knm')}"
    if specimen.exclusion_reason:
        title += f"; excluded: {specimen.exclusion_reason}"
    return title


def build_code_footnotes(specimens: pd.DataFrame, inputs: Specimens) -> list[Text]:
    """State what the codes' resistances omit or assume."""
    codes, footnotes = get_design_codes().values(), []
    designs = [code.compute_design_resistance(inputs) for code in codes]
    is_unchecked = np.any([design.bending_unchecked for design in designs], axis=0)
    if is_unchecked.any():
        specimen_ids = format_list(specimens.specimen_id[is_unchecked], most=5)
        footnotes.append(
            f"Bending is not checked for {specimen_ids}. That requires the flange's size, and the "
            "moment, the span or the lever arm."
        )
    if any(np.isnan(design.kn).any() for design in designs):
        footnotes.append(
            "Give a missing input in a column, or as in --set 'lb=100 mm'. With --set "
            "fabrication=welded, the distance to the fillet's toe is the flange's thickness."
        )
    if inputs.has_design_moment.any():
        with_interaction = format_list(code.name for code in codes if code.has_interaction)
        footnotes.append(
            f"A moment without a failure load is a factored design moment. {with_interaction} "
            "reduces the web's resistance for it. The other codes have no such interaction, and "
            "only require the section to carry it."
        )
    if inputs.has_design_moment.any() or any((d.limit_state == "flexure").any() for d in designs):
        footnotes.append("Flexure is the plastic moment. A slender or unbraced section has less.")
    return [*map(Text, footnotes), *describe_assumptions(specimens)]


def describe_assumptions(specimens: pd.DataFrame) -> list[Text]:
    """List the assumed fields, with a count where only some specimens have the assumption."""
    counts = Counter(field for fields in specimens.assumed for field in fields.split(";") if field)
    parts = [
        names.get_field_name(field).lower()
        + ("" if count == len(specimens) else f" ({format_count(count, 'specimen')})")
        for field, count in counts.items()
    ]
    return [Text(f"Not given, and assumed: {', '.join(parts)}.")] if parts else []
