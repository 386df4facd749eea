"""Compile user-defined formulas, from ``proposals`` in ``params.yaml`` or from one line."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StringConstraints

from patchload.formulas.bending import InteractionName, add_bending_interaction
from patchload.formulas.expressions import symbols, syntax
from patchload.formulas.expressions.clause import (
    Clause,
    FormulaTerm,
    collect_referenced_names,
)
from patchload.formulas.expressions.dimensions import build_variable_quantity, infer_dimension
from patchload.formulas.expressions.statements import parse_proposal_keys
from patchload.formulas.expressions.symbols import FORCE, QUANTITIES, RATIO, UNITS, SymbolQuantity
from patchload.formulas.expressions.syntax import NAME, Node, iterate_names, normalise_name
from patchload.formulas.formula import (
    SCOPE_LIMITS,
    Formula,
    GirderFeature,
    LimitState,
    ValidityLimit,
)
from patchload.schema.fields import FIELDS, LOAD_CASES, TEXT_VARIABLE
from patchload.utils.config import StrictModel, validate_model
from patchload.utils.errors import InputError

VariableUnits = Mapping[str, str] | Callable[[], Mapping[str, str]] | None
"""The unit of each user-defined variable. A function is called only for an unresolved name."""
_MAX_LIMITS = 20
_FEATURE_SYMBOLS = {
    "stiffener": ("b1", "bst", "tst"),
    "eccentricity": ("ecc",),
    "member_end": ("x", "overhang"),
}


def _convert_number_to_text(term: object) -> object:
    return repr(term) if type(term) in (int, float) else term


Identifier = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$", max_length=60)]
LoadCase = Literal["interior", "end", "opposite"]
Symbol = Annotated[str, StringConstraints(pattern=r"^\p{L}\w*$")]


class Proposal(StrictModel):
    """A declared clause, which gives a force in N from lengths in mm and stresses in MPa."""

    expression: str
    load_cases: list[LoadCase] = Field(min_length=1)
    constants: dict[Symbol, float] = {}
    terms: dict[Symbol, Annotated[str, BeforeValidator(_convert_number_to_text)]] = {}
    limits: list[str] = Field(default=[], max_length=_MAX_LIMITS)
    covers: list[GirderFeature] | None = None
    bending: InteractionName | None = None
    title: str = ""
    source: str = "Proposed in params.yaml"
    limit_state: LimitState = "crippling"
    phi: float | None = Field(default=None, gt=0)
    modulus_mpa: float = Field(default=200_000.0, ge=150_000, le=250_000)


Proposals = dict[Identifier, Proposal]


def build_proposal_formulas(
    proposals: Mapping[str, Proposal],
    catalogue: Mapping[str, Formula],
    variables: VariableUnits = None,
) -> dict[str, Formula]:
    """Compile every proposal of ``params.yaml``.

    Args:
        proposals: Declarations by id.
        catalogue: Formulas that a proposal may use as terms, by id.
        variables: Unit of each user-defined variable, or a function that returns that mapping.

    Returns:
        The formulas by id.

    Raises:
        InputError: With every problem of every proposal.
    """
    formulas, problems = {}, []
    for name, proposal in proposals.items():
        location = f"params.yaml, proposals.{name}"
        if name in catalogue or name.endswith("_refit"):
            problems.append(f"{location}: that id belongs to the catalogue or a refit. Rename it.")
        try:
            formulas[name] = _compile_proposal(
                name, _ProposalValidator(proposal, catalogue, variables, location)
            )
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return formulas


def parse_clause_formula(
    line: str,
    formulas: Mapping[str, Formula],
    load_cases: Sequence[str] = (),
    constants: Mapping[str, float] | None = None,
    variables: VariableUnits = None,
) -> Formula:
    """Compile a clause written on one line, such as ``ly = lb + 5*tf; ly * tw * fyw``.

    Args:
        line: Statements separated by semicolons.
        formulas: Formulas by id. The clause may use any but a proposal as a term.
        load_cases: Load cases of the clause. If empty, they are inferred from its text.
        constants: Dimensionless value of each constant.
        variables: Unit of each user-defined variable, or a function that returns that mapping.

    Returns:
        A formula with the id ``clause``.
    """
    known = {name: formula for name, formula in formulas.items() if formula.origin != "proposal"}
    keys = {"title": "Proposed clause", "source": ""} | parse_proposal_keys(line)
    keys["constants"] = dict(constants or {})
    keys["load_cases"] = list(load_cases) or _infer_load_cases(line, known)
    proposal = validate_model(Proposal, keys, "The clause")
    return _compile_proposal(
        "clause", _ProposalValidator(proposal, known, variables), reject_decimal_commas=True
    )


def _compile_proposal(
    name: str, validator: _ProposalValidator, *, reject_decimal_commas: bool = False
) -> Formula:
    """Compile a proposal, and attach each typo correction that would also be valid."""
    proposal, typos, notes, has_comma = validator.proposal, [], [], False
    texts = {"expression": proposal.expression}
    texts |= {f"terms.{term}": text for term, text in proposal.terms.items()}
    for key, written in texts.items():
        for corrected_text, hint, is_comma in syntax.iterate_typo_corrections(written):
            with suppress(InputError):
                corrected_formula = _build_formula(
                    name, proposal, validator.build_clause(texts | {key: corrected_text})
                )
                typos.append((f"{validator.format_location(key)}: {hint}", corrected_formula))
                notes.append(hint)
                has_comma |= is_comma
    warnings = [warning for warning, _ in typos]
    try:
        formula = _build_formula(name, proposal, validator.build_clause(texts))
    except InputError as error:
        raise InputError(*error.problems, *warnings) from None
    if reject_decimal_commas and has_comma:
        raise InputError(*warnings)
    return replace(
        formula, description="\n\n".join([formula.description, *notes]), suspected_typos=typos
    )


def _build_formula(name: str, proposal: Proposal, clause: Clause) -> Formula:
    cases = list(dict.fromkeys(proposal.load_cases))
    needs = _collect_required_fields(clause, cases)
    formula_terms = [term.formula for term in clause.resistance_formula_terms]
    only_inclined_terms = bool(formula_terms) and all(formula.inclined for formula in formula_terms)
    terms = [f"{term} = {text.strip()}" for term, text in proposal.terms.items()]
    formula = Formula(
        id=name,
        function=clause,
        term_function=clause.compute_terms,
        constants=proposal.constants,
        description=f"As written: {'; '.join([*terms, proposal.expression])}",
        title=proposal.title or name,
        source=proposal.source,
        latex=clause.typeset_equations("P_0" if proposal.bending else "P", proposal.terms),
        load_cases=cases,
        needs=needs.pop(""),
        needs_for=needs,
        limits=_collect_limits(clause, proposal),
        covers=_infer_covered_features(clause) if proposal.covers is None else proposal.covers,
        max_yield_mpa=min((term.max_yield_mpa for term in formula_terms), default=math.inf),
        limit_state=proposal.limit_state,
        origin="proposal",
        phi=dict.fromkeys(cases, proposal.phi) if proposal.phi else {},
        modulus_mpa=proposal.modulus_mpa,
        inclined=QUANTITIES["theta"] in clause.inputs or only_inclined_terms,
        borrows=[formula.id for formula in formula_terms],
    )
    return add_bending_interaction(formula, proposal.bending) if proposal.bending else formula


def _collect_required_fields(clause: Clause, load_cases: list[LoadCase]) -> dict[str, list[str]]:
    """Collect the required fields by condition of ``Formula.needs_for``; "" means always."""
    needs = defaultdict(set, {"": {field for each in clause.inputs for field in each.needs}})
    for term in clause.resistance_formula_terms:
        for condition in [""] if term.load_cases == load_cases else term.load_cases:
            needs[condition].update(term.formula.needs)
        for condition, fields in term.formula.needs_for.items():
            needs[condition].update(fields)
    return {condition: sorted(fields) for condition, fields in needs.items()}


def _collect_limits(clause: Clause, proposal: Proposal) -> list[ValidityLimit]:
    limits = [
        ValidityLimit.from_predicate(
            text.replace("<=", "≤").replace(">=", "≥"),
            partial(clause.is_limit_violated, text, **proposal.constants),
            reads_constants=True,
        )
        for text in clause.limits
    ]
    for term in clause.resistance_formula_terms:
        limits += term.build_limits(with_scope=proposal.covers is None)
    return limits


def _infer_covered_features(clause: Clause) -> list[GirderFeature]:
    """Infer the features whose symbols the clause names, or that all its formula terms cover."""
    term_features = [term.formula.covers for term in clause.resistance_formula_terms]
    return [
        feature
        for feature in SCOPE_LIMITS
        if any(QUANTITIES[symbol] in clause.inputs for symbol in _FEATURE_SYMBOLS.get(feature, ()))
        or (term_features and all(feature in features for features in term_features))
    ]


class _ProposalValidator:
    """A validator of a proposal's names and dimensions, which collects every problem.

    A name resolves first to a term or constant, then to a symbol or catalogue id, and last to a
    user-defined variable.
    """

    def __init__(
        self,
        proposal: Proposal,
        known: Mapping[str, Formula],
        variables: VariableUnits,
        path: str = "",
    ) -> None:
        self.proposal, self.given_variables, self.path = proposal, variables, path
        self.local_names = [*proposal.terms, *proposal.constants]
        self.formulas = {
            name: formula for name, formula in known.items() if name not in self.local_names
        }
        self.problems: list[str] = []

    def build_clause(self, texts: Mapping[str, str]) -> Clause:
        """Build the clause from the texts of its expression and terms, keyed as in YAML."""
        self.problems, quantities = [], {}
        self._check_names()

        def parse_text(key: str, text: str) -> Node:
            with self._collect_problems(key):
                node = syntax.parse_expression(
                    text, self._resolve_name, self.local_names, condition=key == "limits"
                )
                for name in set(iterate_names(node)).difference(
                    self.local_names, self.formulas, LOAD_CASES
                ):
                    quantities[name] = self._resolve_quantity(name)
                return node
            return syntax.NumberNode(0.0)

        terms = {n: parse_text(f"terms.{n}", texts[f"terms.{n}"]) for n in self.proposal.terms}
        limits = {
            " ".join(text.split()): parse_text("limits", text) for text in self.proposal.limits
        }
        resistance = parse_text("expression", texts["expression"])
        self._raise_problems()
        terms = self._sort_terms(terms)
        formula_terms = self._resolve_formula_terms([resistance, *limits.values()], terms)
        clause = Clause(resistance, terms, limits, quantities, formula_terms)
        clause = replace(clause, dimensions=self._check_dimensions(clause))
        self._raise_problems()
        self._check_all_are_used(clause)
        self._raise_problems()
        return clause

    def format_location(self, key: str) -> str:
        """Format the location of a key such as ``terms.ly`` for an error message."""
        if self.path:
            return f"{self.path}.{key}"
        return f"The {key.replace('terms.', 'term ').replace('load_cases', 'load cases')}"

    @cached_property
    def _variables(self) -> Mapping[str, str]:
        given = self.given_variables
        return given() if callable(given) else given or {}

    def _resolve_name(self, written: str) -> str:
        """Return the canonical name: ``tw`` for t_w, unless t_w is defined itself."""
        for name in (written, written.replace("_", ""), symbols.OTHER_SPELLINGS.get(written, "")):
            if name in (*self.local_names, *QUANTITIES, *self.formulas, *LOAD_CASES):
                return name
            if name in symbols.PLAIN_UNITS:
                return f"[{name}]"
            if name in self._variables:
                return name
        raise InputError(self._describe_unknown_name(written))

    def _describe_unknown_name(self, name: str) -> str:
        if any(each.outcome and name in (each.name, *each.symbols) for each in FIELDS.values()):
            cure = " Ask for a bending interaction instead." if name in ("M", "moment_knm") else ""
            return f"{name} is a result of the test, which a prediction may not read.{cure}"
        listed = [*symbols.SYMBOLS, *symbols.DERIVED, *self._variables]
        known = {
            each.lower(): each for each in reversed([*self.local_names, *listed, *self.formulas])
        }
        close = difflib.get_close_matches(name.lower().replace("_", "", 1), known, 1, 0.75)
        hint = f" Did you mean {known[close[0]]}?" if close else ""
        return (
            f"{name} is neither a constant, a term, a catalogue formula nor one of the symbols "
            f"{', '.join(listed)}.{hint} If it is a constant, give its value, as in "
            f"--constant {name}=1 or constants: {{{name}: 1}}."
        )

    def _resolve_quantity(self, name: str) -> SymbolQuantity:
        """Return the quantity of a symbol, a unit or a numeric user-defined variable."""
        if name in QUANTITIES or name in UNITS:
            return QUANTITIES.get(name) or UNITS[name]
        if (unit := self._variables[name]) == TEXT_VARIABLE:
            raise InputError(f"{name} holds text, so it can choose specimens but has no value.")
        return build_variable_quantity(name, unit)

    def _check_names(self) -> None:
        terms, constants = self.proposal.terms, self.proposal.constants
        for key, given in (("constants", constants), ("terms", terms)):
            for name in given:
                if name in symbols.RESERVED:
                    self._add_problem(key, f"{name} is a symbol already. Rename it.")
                elif name != (plain := normalise_name(name)):
                    self._add_problem(key, f"{name} is read as {plain}. Write it so.")
        for name in terms:
            if name in constants:
                self._add_problem("terms", f"{name} is a constant too. Rename one of them.")

    def _sort_terms(self, terms: Mapping[str, Node]) -> dict[str, Node]:
        uses = {
            name: [x for x in iterate_names(node) if x in terms] for name, node in terms.items()
        }
        try:
            return {name: terms[name] for name in TopologicalSorter(uses).static_order()}
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise InputError(
                f"{self.format_location(f'terms.{cycle[0]}')}: depends on itself "
                f"({' needs '.join(cycle)}). Work out a first value in a term of its own, and "
                "choose with where()."
            ) from None

    def _resolve_formula_terms(
        self, roots: Sequence[Node], terms: Mapping[str, Node]
    ) -> dict[str, FormulaTerm]:
        by_case = {
            case: collect_referenced_names(roots, terms, case) for case in self.proposal.load_cases
        }
        formula_terms = {}
        for name in sorted(collect_referenced_names(roots, terms).intersection(self.formulas)):
            formula, used_for = self.formulas[name], [c for c in by_case if name in by_case[c]]
            formula_terms[name] = FormulaTerm(formula, used_for)
            if unsupported_cases := [case for case in used_for if case not in formula.load_cases]:
                self._add_problem(
                    "load_cases",
                    f"{name} is for {' and '.join(formula.load_cases)} loads, not for "
                    f"{' or '.join(unsupported_cases)} loads. Leave that case out, or choose "
                    "with where().",
                )
        return formula_terms

    def _check_dimensions(self, clause: Clause) -> dict[str, symbols.Dimension]:
        """Return each name's dimension. An error in a term is not repeated at its uses."""
        known = {name: quantity.dimension for name, quantity in clause.quantities.items()}
        known |= dict.fromkeys(clause.formula_terms, FORCE)
        known |= dict.fromkeys([*self.proposal.constants, *LOAD_CASES], RATIO)

        def infer_dimension_at(key: str, node: Node) -> symbols.Dimension | None:
            if all(name in known for name in iterate_names(node)):
                with self._collect_problems(key):
                    return infer_dimension(node, known)
            return None

        for name, node in clause.terms.items():
            if unit := infer_dimension_at(f"terms.{name}", node):
                known[name] = unit
        for node in clause.limits.values():
            infer_dimension_at("limits", node)
        if (unit := infer_dimension_at("expression", clause.resistance)) not in (None, FORCE):
            terms = ", ".join(f"{name} [{known[name]}]" for name in known if name in clause.terms)
            hint = f" Its terms are {terms}." if terms else ""
            hint += " If it is empirical, divide each quantity by its unit, as in tw/mm."
            self._add_problem(
                "expression", f"has the dimension {unit}, but must be a force (N).{hint}"
            )
        return known

    def _check_all_are_used(self, clause: Clause) -> None:
        in_limits = collect_referenced_names(clause.limits.values(), clause.terms)
        for name in clause.terms:
            if name not in clause.resistance_names | in_limits:
                self._add_problem(f"terms.{name}", "is not used in the expression or in a limit.")
        for name in sorted(set(self.proposal.constants) - clause.resistance_names):
            hint = " In a limit, write its value." if name in in_limits else ""
            self._add_problem("constants", f"{name} is not used in the expression.{hint}")

    def _add_problem(self, key: str, problem: str) -> None:
        self.problems.append(f"{self.format_location(key)}: {problem}")

    @contextmanager
    def _collect_problems(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._add_problem(key, str(error))

    def _raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)


def _infer_load_cases(line: str, known: Mapping[str, Formula]) -> list[str]:
    """Infer interior plus any named load case, or else the first case of the formula terms."""
    words = set(re.findall(NAME, re.sub(r"(?i)(title|source)\s*:[^;]*", "", line)))
    if named := words.intersection(LOAD_CASES):
        return [case for case in LOAD_CASES if case in {"interior", *named}]
    formula_terms = [known[word] for word in words.intersection(known)]
    shared = [case for case in LOAD_CASES if all(case in f.load_cases for f in formula_terms)]
    return shared[:1] or ["interior"]
