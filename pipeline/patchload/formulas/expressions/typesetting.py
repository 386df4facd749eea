"""Typeset a syntax tree in LaTeX, as a design standard would print it."""

import re
import unicodedata
from collections.abc import Mapping

from patchload.formulas.expressions.syntax import NameNode, Node, NumberNode, OperationNode
from patchload.schema.fields import LOAD_CASES

_SIGNS = {
    "+": "+",
    "<": r"\lt",
    "<=": r"\le",
    ">": r"\gt",
    ">=": r"\ge",
    "and": r"\;\text{and}\;",
    "or": r"\;\text{or}\;",
}
_SUMS = ("+", "-", "negative")
_PRODUCTS = ("*", "/", "^")
_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi|"
    "psi|omega|Gamma|Delta|Theta|Lambda|Sigma|Phi|Psi|Omega"
)
_LETTER_AND_SUBSCRIPT = re.compile(
    rf"({_GREEK}|[^\W\d_])(?:(\d*)|_(\w+))|([^\W\d_])([^\W_]{{1,2}})"
)
"""``lambda``, ``c1`` and ``lambda_F``; and a name as short as ``ly`` or ``Fcr``."""


def typeset_symbol(name: str) -> str:
    """Typeset a name in LaTeX, as a subscripted letter if possible and otherwise as text."""
    parts = _LETTER_AND_SUBSCRIPT.fullmatch(name)
    if parts is None or name in LOAD_CASES:
        return typeset_text(name.replace("_", " "))
    letter, *subscript = (part for part in parts.groups() if part)
    letter = rf"\{letter}" if len(letter) > 1 else letter
    if not subscript:
        return letter
    below = subscript[0].replace("_", ",")
    if re.fullmatch(_GREEK, below):
        return rf"{letter}_{{\{below}}}"
    return (
        f"{letter}_{{{typeset_text(below) if len(below) > 2 and not below.isdigit() else below}}}"
    )


def typeset_text(text: str) -> str:
    """Typeset upright text, without the characters that are special in LaTeX or HTML."""
    kept = (c for c in text if c in " .,:()-–'" or unicodedata.category(c)[0] in "LN")
    return rf"\text{{{''.join(kept)}}}"


def typeset_node(node: Node, special: Mapping[str, str]) -> str:
    """Typeset a syntax tree in LaTeX. ``special`` overrides the typesetting of some names."""
    if isinstance(node, NumberNode):
        return _typeset_number(node.value)
    if isinstance(node, NameNode):
        return special.get(node.name) or typeset_symbol(node.name)

    def typeset_operand(part: Node, bracketed: tuple[str, ...] = ()) -> str:
        if isinstance(part, OperationNode) and part.operator in bracketed:
            return rf"\left({typeset_node(part, special)}\right)"
        return typeset_node(part, special)

    match node.operator, node.operands:
        case "negative", (operand,):
            return "-" + typeset_operand(operand, (*_SUMS, "where"))
        case "-", (left, right):
            return (
                f"{typeset_operand(left, ('where',))} - {typeset_operand(right, (*_SUMS, 'where'))}"
            )
        case "*", (left, right):
            first, second = (
                typeset_operand(left, (*_SUMS, "where")),
                typeset_operand(right, (*_SUMS, "where")),
            )
            # Side by side, 2 and 3 would read as 23, and 2 and 1/3 as two and a third.
            digit_next = re.match(r"(\{|\\frac\{)*\d", second)
            return (r" \cdot " if digit_next else r" \, ").join([first, second])
        case "/", (left, right):
            return rf"\frac{{{typeset_operand(left)}}}{{{typeset_operand(right)}}}"
        case "^", (base, exponent):
            below = typeset_operand(base, (*_SUMS, *_PRODUCTS, "where", "sqrt"))
            if isinstance(base, NumberNode) and r"\times" in below:
                below = rf"\left({below}\right)"
            return f"{{{below}}}^{{{typeset_operand(exponent)}}}"
        case "sqrt", (operand,):
            return rf"\sqrt{{{typeset_operand(operand)}}}"
        case "abs", (operand,):
            return rf"\left|{typeset_operand(operand)}\right|"
        case "where", _:
            return _typeset_cases(node, special)
        case "min" | "max" | "exp" | "ln" | "log10", operands:
            return (
                rf"\text{{{node.operator}}}\left({', '.join(map(typeset_operand, operands))}\right)"
            )
    parts = (typeset_operand(part, ("and", "or", "where")) for part in node.operands)
    return f" {_SIGNS[node.operator]} ".join(parts)


def _typeset_number(value: float) -> str:
    digits, _, power = f"{value:.12g}".partition("e")
    return rf"{digits} \times 10^{{{int(power)}}}" if power else digits


def _typeset_cases(node: Node, special: Mapping[str, str]) -> str:
    """Typeset nested ``where`` calls as a cases environment with one row per branch."""
    rows = []
    while isinstance(node, OperationNode) and node.operator == "where":
        condition, chosen, node = node.operands
        rows.append(
            rf"{typeset_node(chosen, special)} & \text{{if}}\; {typeset_node(condition, special)}"
        )
    rows.append(rf"{typeset_node(node, special)} & \text{{otherwise}}")
    return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"
