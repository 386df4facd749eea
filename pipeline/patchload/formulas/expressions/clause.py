"""Evaluate a parsed clause on columns of specimens."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from patchload.formulas.expressions.symbols import (
    UNITS,
    Dimension,
    SymbolQuantity,
)
from patchload.formulas.expressions.syntax import (
    NameNode,
    Node,
    NumberNode,
    OperationNode,
)
from patchload.formulas.expressions.typesetting import typeset_node, typeset_symbol, typeset_text
from patchload.formulas.formula import Formula, ValidityLimit
from patchload.formulas.specimens import Array, Mask, Newtons, Specimens
from patchload.schema.fields import LOAD_CASES

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "negative": np.negative,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "where": np.where,
}
_BINARY_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "min": np.minimum,
    "max": np.maximum,
}
_ROUND_OFF = 1e-9
"""The relative tolerance of equality, so that 0.2 in equals 5.08 mm despite round-off."""


@dataclass(frozen=True)
class FormulaTerm:
    """A catalogue formula used as a term, with its published constants, modulus and limits."""

    formula: Formula
    load_cases: Sequence[str]
    """The load cases for which the clause uses the formula."""
    _cache: list[tuple[Specimens, Newtons]] = field(default_factory=list, compare=False, repr=False)
    """The last result, because a fit evaluates the same specimens hundreds of times."""

    def calculate_resistance(self, s: Specimens) -> Newtons:
        """Calculate the formula's resistance in N, shape (n,); NaN where it is not positive."""
        if not self._cache or self._cache[0][0] is not s:
            load = self.formula(self.formula.restore_default_modulus(s))
            self._cache[:] = [(s, np.where(load > 0, load, np.nan))]
        return self._cache[0][1]

    def build_limits(self, with_scope: bool) -> list[ValidityLimit]:
        """Build the formula's validity limits for the load cases in which the clause uses it."""
        return [
            ValidityLimit.from_predicate(
                str(limit),
                partial(self._is_limit_violated, index),
                restricts_scope=with_scope and limit.restricts_scope,
            )
            for index, limit in enumerate(self.formula.limits)
        ]

    def _is_limit_violated(self, index: int, s: Specimens) -> Mask:
        broken = self.formula.limits[index].is_violated(self.formula.restore_default_modulus(s))
        return broken & s.in_load_cases(self.load_cases)


@dataclass(frozen=True)
class Clause:
    """A validated clause, which is callable as the function of a ``Formula``."""

    resistance: Node
    terms: Mapping[str, Node]
    """In dependency order."""
    limits: Mapping[str, Node]
    """Syntax trees by the limit's text."""
    quantities: Mapping[str, SymbolQuantity]
    """The symbols, units and user-defined variables that the clause refers to."""
    formula_terms: Mapping[str, FormulaTerm]
    dimensions: Mapping[str, Dimension] = field(default_factory=dict)
    """The dimension of every name."""

    def __call__(self, s: Specimens, /, **constants: Any) -> Newtons:
        load = evaluate_node(self.resistance, self._collect_values(s, constants)) * np.ones(len(s))
        for term in self.resistance_formula_terms:
            # NaN in a condition would otherwise select a branch silently.
            is_missing = s.in_load_cases(term.load_cases) & np.isnan(term.calculate_resistance(s))
            load = np.where(is_missing, np.nan, load)
        return np.asarray(load)

    def compute_terms(
        self, s: Specimens, /, **constants: Any
    ) -> dict[str, tuple[Array, Dimension]]:
        """Compute each term and constant in N and mm, shape (n,), with its dimension."""
        values = self._collect_values(s, constants)
        return {
            name: (values[name] * np.ones(len(s)), self.dimensions[name])
            for name in (*self.terms, *constants)
        }

    def is_limit_violated(self, limit: str, s: Specimens, /, **constants: Any) -> Mask:
        """Return a mask, shape (n,), of the specimens that violate the limit with this text."""
        return np.full(
            len(s), ~is_within_limit(self.limits[limit], self._collect_values(s, constants))
        )

    @cached_property
    def resistance_formula_terms(self) -> list[FormulaTerm]:
        """The catalogue formulas in the resistance, excluding those used only in a limit."""
        return [term for name, term in self.formula_terms.items() if name in self.resistance_names]

    @property
    def inputs(self) -> list[SymbolQuantity]:
        """The quantities in the resistance, excluding those used only in a limit."""
        return [
            quantity for name, quantity in self.quantities.items() if name in self.resistance_names
        ]

    def typeset_equations(self, result: str, order: Iterable[str]) -> list[str]:
        """Typeset the resistance as the symbol ``result``, followed by the terms in ``order``."""
        special = {name: typeset_text(name) for name in self.quantities if name in UNITS}
        for name, term in self.formula_terms.items():
            special[name] = rf"P_{{{typeset_text(term.formula.title)}}}"
        lines = [f"{result} = {typeset_node(self.resistance, special)}"]
        return lines + [
            f"{typeset_symbol(name)} = {typeset_node(self.terms[name], special)}" for name in order
        ]

    @cached_property
    def resistance_names(self) -> set[str]:
        """The names that the resistance refers to, directly or through its terms."""
        return collect_referenced_names([self.resistance], self.terms)

    def _collect_values(self, s: Specimens, constants: Mapping[str, Any]) -> dict[str, Any]:
        values = {case: getattr(s, f"is_{case}") for case in LOAD_CASES}
        values |= {name: quantity.get_values(s) for name, quantity in self.quantities.items()}
        values |= {name: term.calculate_resistance(s) for name, term in self.formula_terms.items()}
        values |= constants
        for name, term in self.terms.items():
            values[name] = evaluate_node(term, values)
        return values


def evaluate_node(node: Node, values: Mapping[str, Any]) -> Any:
    """Evaluate a syntax tree.

    Args:
        node: Root of a syntax tree.
        values: Value of every name in the tree, in N and mm; scalars or arrays that broadcast.

    Returns:
        The value, in the broadcast shape of its operands.
    """
    if isinstance(node, NumberNode):
        return np.float64(node.value)
    if isinstance(node, NameNode):
        return values[node.name]
    operands = [evaluate_node(operand, values) for operand in node.operands]
    if node.operator in _FUNCTIONS:
        return _FUNCTIONS[node.operator](*operands)
    return reduce(_BINARY_OPERATORS[node.operator], operands)


def is_within_limit(node: Node, values: Mapping[str, Any]) -> Any:
    """Evaluate a validity condition. NaN passes, and values equal to round-off are equal.

    Args:
        node: Root of a syntax tree.
        values: Value of every name in the tree, in N and mm; scalars or arrays that broadcast.

    Returns:
        Boolean mask in the broadcast shape of its operands.
    """
    if isinstance(node, NumberNode | NameNode):
        return evaluate_node(node, values)
    if node.operator in ("and", "or"):
        parts = [is_within_limit(operand, values) for operand in node.operands]
        return reduce(_BINARY_OPERATORS[node.operator], parts)
    left, right = (evaluate_node(operand, values) for operand in node.operands)
    equal = np.isclose(left, right, rtol=_ROUND_OFF, atol=0)
    holds = np.where(
        equal, node.operator.endswith("="), _BINARY_OPERATORS[node.operator](left, right)
    )
    return holds | np.isnan(left) | np.isnan(right)


def collect_referenced_names(
    roots: Iterable[Node], terms: Mapping[str, Node], load_case: str = ""
) -> set[str]:
    """Collect the names that syntax trees refer to, directly or through terms.

    Args:
        roots: Syntax trees to search.
        terms: Syntax tree of each term, by name.
        load_case: If given, branches that this load case never takes are skipped.

    Returns:
        The names.
    """
    names: set[str] = set()
    pending = list(roots)
    while pending:
        match pending.pop():
            case NameNode(name) if name not in names:
                names.add(name)
                pending += [terms[name]] if name in terms else []
            case OperationNode("where", (condition, if_true, if_false)) if load_case:
                holds = _resolve_condition_by_load_case(load_case, condition)
                both = [condition, if_true, if_false]
                pending += both if holds is None else [if_true if holds else if_false]
            case OperationNode(_, operands):
                pending += operands
    return names


def _resolve_condition_by_load_case(load_case: str, condition: Node) -> bool | None:
    """Return the truth of ``condition``, or None if the load case does not determine it."""
    if isinstance(condition, NameNode):
        return condition.name == load_case
    if not isinstance(condition, OperationNode) or condition.operator not in ("and", "or"):
        return None
    parts = [_resolve_condition_by_load_case(load_case, part) for part in condition.operands]
    deciding = condition.operator == "or"
    if deciding in parts:
        return deciding
    return None if None in parts else not deciding
