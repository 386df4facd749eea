"""Infer the physical dimension of a syntax tree, and reject inconsistent ones."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from patchload.formulas.evaluation import resolve_design_moment
from patchload.formulas.expressions.clause import evaluate_node
from patchload.formulas.expressions.symbols import (
    RATIO,
    UNITS,
    USUAL_UNITS,
    Dimension,
    SymbolQuantity,
)
from patchload.formulas.expressions.syntax import (
    NameNode,
    Node,
    NumberNode,
    OperationNode,
    iterate_names,
    parse_expression,
)
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Specimens, format_variable_label
from patchload.utils.errors import InputError

_MAX_EXPONENT_DENOMINATOR = 10_000
"""The largest denominator of an exponent, so that 1/3 + 2/3 is exactly 1."""


def infer_dimension(node: Node, known: Mapping[str, Dimension]) -> Dimension:
    """Infer the dimension of a syntax tree. A condition is dimensionless.

    Args:
        node: Root of a syntax tree.
        known: Dimension of every name in the tree.

    Returns:
        The dimension.

    Raises:
        InputError: If the tree combines incompatible dimensions.
    """
    if isinstance(node, NumberNode):
        return RATIO
    if isinstance(node, NameNode):
        return known[node.name]
    match node.operator, node.operands:
        case "*", (left, right):
            return infer_dimension(left, known) * infer_dimension(right, known)
        case "/", (left, right):
            return infer_dimension(left, known) * infer_dimension(right, known) ** -1
        case "^", _:
            return _infer_power_dimension(node, known)
        case "sqrt", (argument,):
            return infer_dimension(argument, known) ** Fraction(1, 2)
        case "exp" | "ln" | "log10", (argument,):
            if (unit := infer_dimension(argument, known)) != RATIO:
                raise InputError(f"'{node.text}' needs a ratio, but is given {unit}.")
            return RATIO
        case "<" | "<=" | ">" | ">=", sides:
            _infer_common_dimension(node, sides, known)
            return RATIO
        case "where", (condition, *choices):
            infer_dimension(condition, known)
            return _infer_common_dimension(node, choices, known)
    return _infer_common_dimension(node, node.operands, known)


def _infer_common_dimension(
    node: OperationNode, parts: Sequence[Node], known: Mapping[str, Dimension]
) -> Dimension:
    """Infer the dimension that all ``parts`` share. A literal zero matches any dimension."""
    parts = [part for part in parts if part != NumberNode(0.0)]
    dimensions = list(dict.fromkeys(infer_dimension(part, known) for part in parts))
    if len(dimensions) <= 1:
        return dimensions[0] if dimensions else RATIO
    problem = f"'{node.text}' mixes the dimensions {' and '.join(map(str, dimensions))}."
    numbers = [part.value for part in parts if isinstance(part, NumberNode)]
    units = [USUAL_UNITS[each] for each in dimensions if each in USUAL_UNITS]
    if numbers and len(units) == 1:
        problem += f" Give the number its unit, as in '{numbers[0]:g} {units[0]}'."
    raise InputError(problem)


def _infer_power_dimension(node: OperationNode, known: Mapping[str, Dimension]) -> Dimension:
    base, exponent = node.operands
    of_base = infer_dimension(base, known)
    if infer_dimension(exponent, known) != RATIO:
        raise InputError(f"the exponent of '{node.text}' has a dimension.")
    if of_base == RATIO:
        return RATIO
    with np.errstate(all="ignore"):
        power = math.nan if any(iterate_names(exponent)) else float(evaluate_node(exponent, {}))
    if not math.isfinite(power):
        raise InputError(
            f"'{node.text}' has no fixed dimension. Only a ratio can take a named exponent."
        )
    return of_base ** Fraction(power).limit_denominator(_MAX_EXPONENT_DENOMINATOR)


def build_variable_quantity(name: str, unit: str) -> SymbolQuantity:
    """Build the quantity of a numeric user-defined variable.

    Args:
        name: Name of its column.
        unit: Its unit. One that is not made of forces and lengths counts as dimensionless.

    Returns:
        The quantity, whose values are in N and mm.
    """
    needs = (format_variable_label(name, unit),)
    try:
        dimension, size = _parse_unit(unit)
    except InputError, KeyError:
        return SymbolQuantity(RATIO, needs=needs)
    return SymbolQuantity(dimension, needs=needs, size=size)


def compute_named_terms(formula: Formula, s: Specimens) -> dict[str, tuple[Array, Dimension]]:
    """Compute a clause's terms and constants, or the terms of a catalogue formula's working.

    Args:
        formula: The formula.
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Each term's values in N and mm, shape (n,), and its dimension, by name.
    """
    s, _ = resolve_design_moment(formula, formula.fill_default_modulus(s))
    if formula.term_function:
        with np.errstate(all="ignore"):
            return formula.term_function(s, **formula.constants)
    return {
        term.symbol: (term.values, _parse_unit(term.unit)[0] if term.unit else RATIO)
        for term in formula.record_working(s)
        if term.kind == "term"
    }


def _parse_unit(unit: str) -> tuple[Dimension, float]:
    """Return the dimension of a unit such as ``kN*m``, and its size in N and mm."""
    tree = parse_expression(unit, "[{}]".format)
    parts = {name: UNITS[name] for name in iterate_names(tree)}
    dimension = infer_dimension(tree, {name: part.dimension for name, part in parts.items()})
    return dimension, evaluate_node(tree, {name: part.size for name, part in parts.items()})
