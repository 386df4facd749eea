"""Discover the formulas of ``formulas.library``, and define the candidate forms."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Literal

from patchload.formulas import library
from patchload.formulas.bending import InteractionName, add_bending_interaction, inherit_limits
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Newtons, Specimens


@cache
def _discover_formulas() -> dict[str, Formula]:
    formulas = {}
    for module in pkgutil.iter_modules(library.__path__, f"{library.__name__}."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, Formula):
                formulas[value.id] = value
    return dict(sorted(formulas.items()))


def get_catalogue() -> dict[str, Formula]:
    """Return the built-in formulas by id, in alphabetical order."""
    return dict(_discover_formulas())


# The list of candidate forms is fixed. Nothing may be added, dropped or reordered for its result
# on a held-out campaign.

CODE_RULES = (
    "aisc360_16_crippling",
    "aisc360_16_governing",
    "csa_s16_crippling",
    "csa_s16_governing",
    "en1993_1_5_2006",
    "as4100_2020_governing",
)
PUBLISHED_RULES = ("roberts_1981_crippling",)
NEW_FORMULAS = ("patchload_2026_interior", "patchload_2026_end")
CUSTOMARY_INTERACTION: dict[str, InteractionName] = {
    "en1993_1_5_2006": "en1993",
    "roberts_1981_crippling": "skaloud",
}
"""Tried in addition to the plastic interaction, which ``patchload_2026_interior`` also has."""

_CATALOGUE_ID_BY_FORM_ID = {"en1993_1_5_2006-en1993": "en1993_1_5_2006_bending"}

FittedPart = Literal["nothing", "factor", "constants"]


@dataclass(frozen=True)
class CandidateForm:
    """A catalogue formula with an optional bending interaction and optional fitted constants."""

    rule: str
    interaction: InteractionName | None = None
    fitted: FittedPart = "nothing"
    """A ``factor`` multiplies the rule before the interaction; ``constants`` are the rule's own."""

    @property
    def id(self) -> str:
        """The form's id. Its hyphens distinguish it from the id of any proposal."""
        suffix = {"nothing": None, "factor": "scaled", "constants": "refitted"}[self.fitted]
        joined = "-".join(part for part in (self.rule, self.interaction, suffix) if part)
        return _CATALOGUE_ID_BY_FORM_ID.get(joined, joined)

    @property
    def free_constants(self) -> list[str]:
        """The names of the constants that are fitted."""
        if self.fitted == "constants":
            return list(get_catalogue()[self.rule].constants)
        return ["factor"] if self.fitted == "factor" else []

    @property
    def complexity(self) -> tuple[int, bool, bool]:
        """A sort key: fewest fitted constants, then a code's rule, then no interaction."""
        return len(self.free_constants), self.rule not in CODE_RULES, self.interaction is not None

    def get_formula(self, constants: Mapping[str, float] | None = None) -> Formula:
        """Return the catalogue's equivalent formula, or else assemble one with ``constants``."""
        return get_catalogue().get(self.id) or self.assemble_formula(constants)

    def assemble_formula(self, constants: Mapping[str, float] | None = None) -> Formula:
        """Assemble the form from its parts. An unknown moment is then treated as zero."""
        rule = get_catalogue()[self.rule]
        formula = _add_scale_factor(rule) if self.fitted == "factor" else rule
        if self.interaction:
            formula = add_bending_interaction(formula, self.interaction)
        if self.fitted != "nothing":
            formula = formula.create_refit(self.id, constants or {}, rule.load_cases)
        return replace(formula, id=self.id, origin="form", base=rule.id)


def list_candidate_forms(load_case: str) -> list[CandidateForm]:
    """List the candidate forms for one load case, simplest first."""
    forms = [CandidateForm(rule, fitted="constants") for rule in NEW_FORMULAS]
    for rule in (*CODE_RULES, *PUBLISHED_RULES):
        interactions: list[InteractionName | None] = [None, "plastic"]
        if rule in CUSTOMARY_INTERACTION:
            interactions.append(CUSTOMARY_INTERACTION[rule])
        for interaction in interactions:
            forms += [CandidateForm(rule, interaction), CandidateForm(rule, interaction, "factor")]
    applicable = [form for form in forms if load_case in get_catalogue()[form.rule].load_cases]
    return sorted(applicable, key=lambda form: form.complexity)


def _calculate_scaled_resistance(rule: Formula, s: Specimens, factor: float | Array) -> Newtons:
    return factor * rule.function(s, **rule.constants)


def _add_scale_factor(rule: Formula) -> Formula:
    return replace(
        rule,
        function=partial(_calculate_scaled_resistance, rule),
        constants={"factor": 1.0},
        latex=[*rule.equations, r"\text{factor} = @factor@"],
        description=f"{rule.description}\n\nThe rule's load is multiplied by a fitted factor.",
        limits=inherit_limits(rule),
    )
