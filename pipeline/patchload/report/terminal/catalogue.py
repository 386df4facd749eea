"""Print the formula catalogue on a terminal."""

from collections.abc import Sequence

from patchload.formulas.formula import Formula
from patchload.report.blocks import Section, Table, Text, print_blocks
from patchload.report.terminal.resistances import BLANK_LINE, KIND_DESCRIPTIONS
from patchload.schema.fields import LOAD_CASES
from patchload.utils.formatting import format_count
from patchload.workspace.names import Names, get_field_name

_MAX_DETAILED_FORMULAS = 3


def print_formulas(formulas: Sequence[Formula]) -> None:
    """Print a list of formulas with their ids or, if there are at most three, their details."""
    names, formulas = Names({f.id: f for f in formulas}), sort_by_family(formulas)
    if len(formulas) <= _MAX_DETAILED_FORMULAS:
        for formula in formulas:
            heading, *rows = [row for row in _list_formula_properties(formula) if row[1]]
            print_blocks(Section(names.get_formula_name(formula.id), [Table(heading, rows)]))
        return
    listing = [(names.get_formula_name(f.id), _format_load_cases(f), f.id) for f in formulas]
    total = f"{format_count(len(formulas), 'formula')}. 'patchload formulas ID' shows one in full."
    print_blocks(Table(["Formula", "Loads", "Id, for commands"], listing), BLANK_LINE, Text(total))


def sort_by_family(formulas: Sequence[Formula]) -> list[Formula]:
    """Sort formulas into design codes (newest first), then authors, then proposals."""
    by_id = {formula.id: formula for formula in formulas}
    families = Names(by_id).group_by_family(by_id)
    return [by_id[formula_id] for family in families.values() for formula_id in family]


def _format_load_cases(formula: Formula) -> str:
    return "all" if set(formula.load_cases) == set(LOAD_CASES) else ", ".join(formula.load_cases)


def _list_formula_properties(formula: Formula) -> list[tuple[str, str]]:
    factors = [f"φ = {phi:g} ({case})" for case, phi in formula.phi.items()]
    if formula.gamma:
        factors.append(f"γ = {formula.gamma:g}")
    return [
        ("Id", formula.id),
        ("Source", formula.source),
        ("Gives", KIND_DESCRIPTIONS[formula.kind]),
        ("Limit state", formula.limit_state),
        ("Loads", ", ".join(formula.load_cases)),
        ("Needs", ", ".join(get_field_name(field).lower() for field in formula.needs)),
        ("Valid for", "; ".join(map(str, formula.validity))),
        ("Constants", ", ".join(f"{name}={x:g}" for name, x in formula.constants.items())),
        ("Factors", ", ".join(factors)),
        ("Notes", " ".join(formula.description.split())),
    ]
