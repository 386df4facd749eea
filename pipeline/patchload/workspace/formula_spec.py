"""Resolve the ids, one-line clauses and search words that a user gives to formulas."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from numbers import Real
from os import PathLike

import pandas as pd

from patchload.formulas.expressions.syntax import NAME
from patchload.formulas.formula import Formula
from patchload.formulas.proposals import VariableUnits, parse_clause_formula
from patchload.formulas.registry import get_catalogue
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import LOAD_CASES
from patchload.utils.errors import InputError
from patchload.workspace.names import Names
from patchload.workspace.study import open_study

_ID = re.compile(r"\w+")
_FORM_ID = re.compile(rf"recommended-({'|'.join(LOAD_CASES)})")


@dataclass(frozen=True)
class FormulaSpec:
    """A formula as a user gave it."""

    text: str
    """An id, or a clause on one line."""
    load_cases: Sequence[str] = ()
    constants: Mapping[str, float] = field(default_factory=dict)
    phi: float | None = None
    gamma_m: float | None = None

    def build_formula(
        self, known: Mapping[str, Formula], variables: VariableUnits = None
    ) -> Formula:
        """Build the formula for these load cases, with these constants and this factor.

        ``variables`` has the unit of each user variable that a clause may name.
        """
        self._validate_numbers()
        if _FORM_ID.fullmatch(name := self.text.strip()):
            raise InputError(
                f"{name}: is a form in the report, and no formula of the catalogue. "
                f"'patchload assess {name}' prints the clause to give in its place."
            )
        cases = _parse_load_cases(self.load_cases)
        if is_id(self.text):
            formula = self._build_from_id(known, cases)
        else:
            formula = parse_clause_formula(self.text, known, cases, self.constants, variables)
        if not self.phi and not self.gamma_m:
            return formula
        phi = dict.fromkeys(formula.load_cases, self.phi) if self.phi else {}
        return replace(formula, phi=phi, gamma=self.gamma_m, current_code=False)

    def _validate_numbers(self) -> None:
        for name, value in self.constants.items():
            if not _is_number(value):
                raise InputError(f"The constant {name}: {value!r} is not a number, such as 0.8.")
        _validate_factor("φ", self.phi, low=0.01, high=2, hint="Write a fraction, such as 0.75.")
        _validate_factor("γM", self.gamma_m, low=0.5, high=10, hint="Write a divisor, such as 1.1.")
        if self.phi and self.gamma_m:
            raise InputError("The factors φ and γM are both given. Keep that of your code.")

    def _build_from_id(self, known: Mapping[str, Formula], cases: list[str]) -> Formula:
        formula = _get_formula(self.text.strip(), known)
        if unsupported := [case for case in cases if case not in formula.load_cases]:
            raise InputError(
                f"{formula.id}: is for {' and '.join(formula.load_cases)} loads, not for "
                f"{' or '.join(unsupported)} loads. Leave that load case out."
            )
        if unknown := [name for name in self.constants if name not in formula.constants]:
            raise InputError(
                f"{formula.id}: {', '.join(unknown)} is not among its constants: "
                f"{', '.join(formula.constants) or 'it has none'}."
            )
        formula = replace(formula, load_cases=cases or formula.load_cases)
        if all(formula.constants[name] == value for name, value in self.constants.items()):
            return formula
        # With other constants it is a proposal, and no longer one of its code's limit states.
        amended = formula.with_constants(self.constants)
        return replace(amended, governed_by="", current_code=False)


def load_known_formulas(
    requested: Sequence[str], study: str | PathLike[str] | None
) -> dict[str, Formula]:
    """Return the catalogue, with the study's proposals if it is named or an id may be one."""
    ids = [text.strip() for text in requested if is_id(text)]
    if study is None and requested and set(ids) <= set(get_catalogue()):
        return get_catalogue()
    opened = open_study(study)
    return opened.formulas if opened.is_study else get_catalogue()


def is_id(text: str) -> bool:
    """Return True if ``text`` is a single name. It cannot be a clause, as no symbol is a force."""
    return bool(_ID.fullmatch(text.strip()))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _validate_factor(name: str, value: float | None, low: float, high: float, hint: str) -> None:
    if value is not None and not (_is_number(value) and low <= value <= high):
        raise InputError(
            f"The factor {name}: {value!r} is not a number from {low} to {high}. {hint}"
        )


def _parse_load_cases(given: Sequence[str]) -> list[str]:
    requested = [case.strip().lower() for text in given for case in text.split(",")]
    if unknown := [case for case in requested if case not in LOAD_CASES]:
        raise InputError(f"The load case: {unknown[0]!r} is not one of {', '.join(LOAD_CASES)}.")
    return [case for case in LOAD_CASES if case in requested]


def _get_formula(name: str, known: Mapping[str, Formula]) -> Formula:
    if name in known:
        return known[name]
    if name.endswith("_refit"):
        raise InputError(
            f"{name}: is a refit. Give the id of the formula itself, which is then refitted."
        )
    similar = get_close_matches(name.lower(), known, 3, 0.5)
    hint = f" Is it {' or '.join(similar)}?" if similar else ""
    raise InputError(f"There is no formula {name!r}.{hint} 'patchload formulas' lists them.")


def select_formulas(
    requested: Sequence[str],
    specimens: pd.DataFrame,
    constants: Mapping[str, float],
    study: str | PathLike[str] | None = None,
) -> list[Formula]:
    """Build each requested id or clause under its own text; by default, every known formula.

    A clause is for every load case of the specimens, and may name their user variables. Each
    formula takes those of the ``constants`` that it has.
    """
    known, variables = load_known_formulas(requested, study), get_user_variables(specimens)
    cases = list(specimens.load_case.unique())
    specs = [FormulaSpec(text, () if is_id(text) else cases) for text in dict.fromkeys(requested)]
    formulas = [
        replace(spec.build_formula(known, variables), id=spec.text)
        for spec in distribute_constants(specs, constants, known)
    ]
    return formulas or list(known.values())


def distribute_constants(
    specs: Sequence[FormulaSpec], constants: Mapping[str, float], known: Mapping[str, Formula]
) -> list[FormulaSpec]:
    """Give each formula those of ``constants`` that it names. A single formula gets them all."""
    found = []
    for spec in specs:
        text = spec.text
        names = known[text].constants if text in known else re.findall(NAME, text)
        own_constants = {
            name: x for name, x in constants.items() if name in names or len(specs) == 1
        }
        found.append(replace(spec, constants={**spec.constants, **own_constants}))
    if unused := [name for name in constants if not any(name in s.constants for s in found)]:
        raise InputError(f"The constant {unused[0]}: is in none of the formulas that were named.")
    return found


def search_formulas(formulas: Sequence[Formula], words: Sequence[str]) -> list[Formula]:
    """Return the formulas that match every word, ignoring case, accents and punctuation.

    A word matches from the start of one of theirs, so "end" does not find "bending". An id finds
    that formula alone.
    """
    if set(words) <= {formula.id for formula in formulas}:
        return [formula for formula in formulas if formula.id in words or not words]
    names = Names({formula.id: formula for formula in formulas})
    texts = {formula.id: _build_search_text(formula, names) for formula in formulas}
    query_tokens = [_tokenize_text(word) for phrase in words for word in phrase.split()]
    found = [f for f in formulas if all(word in texts[f.id] for word in query_tokens)]
    if found:
        return found
    vocabulary = sorted({word for text in texts.values() for word in text.split()})
    unknown = [word for word in query_tokens if not any(word in text for text in texts.values())]
    similar = [
        match for word in unknown for match in get_close_matches(word.strip(), vocabulary, 1)
    ]
    hint = (
        f"Did you mean {' '.join(similar)}?"
        if similar
        else "Try fewer words, or none for them all."
    )
    raise InputError(f"No formula matches {' '.join(words)!r}. {hint}")


def _build_search_text(formula: Formula, names: Names) -> str:
    parts = [formula.id, names.get_formula_name(formula.id), formula.title, formula.source]
    parts += [*formula.load_cases, formula.limit_state, formula.kind, formula.origin]
    if formula.id.startswith("en199"):
        parts.append("Eurocode")
    if formula.current_code:
        parts.append("current code")
    return _tokenize_text(" ".join(parts))


def _tokenize_text(text: str) -> str:
    """Put a space before each run of letters or digits: " en 1993 1 5" for "EN1993-1-5"."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return "".join(f" {run}" for run in re.findall(r"\d+|[^\W\d_]+", unaccented))
