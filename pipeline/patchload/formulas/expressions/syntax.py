"""Parse a typed or pasted equation into a syntax tree."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from patchload.formulas.expressions.symbols import FORCES, LENGTHS, UNITS
from patchload.schema.fields import LOAD_CASES
from patchload.utils.errors import InputError

COMPARISONS = ("<", "<=", ">", ">=")
BRACKETS = {"(": ")", "[": "]", "{": "}"}
_OPERATOR_SPELLINGS = {
    "+": "+",
    "-": "-−–‐‑",
    "*": "*×·⋅∙•∗",
    "/": "/÷∕⁄",
    "^": ["^", "**"],
    "<=": ["<=", *"≤⩽≦"],
    ">=": [">=", *"≥⩾≧"],
    ",": ",;",
    **{sign: sign for sign in "<>%√∛()[]{}"},
}
_OPERATOR_BY_SPELLING = {
    printed: sign for sign, forms in _OPERATOR_SPELLINGS.items() for printed in forms
}
_PRECEDENCE = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5}

_FUNCTIONS = {
    "sqrt": ("sqrt", "x"),
    "abs": ("abs", "x"),
    "exp": ("exp", "x"),
    "ln": ("ln", "x"),
    "log10": ("log10", "x"),
    "min": ("min", "x, y, ..."),
    "max": ("max", "x, y, ..."),
    "where": ("where", "condition, x, y"),
    "if": ("where", "condition, x, y"),
    "power": ("^", "x, y"),
    "pow": ("^", "x, y"),
    "and": ("and", "condition, condition, ..."),
    "or": ("or", "condition, condition, ..."),
    "pi": ("pi", ""),
}
"""The operator and the signature by lower-case function name, including Excel's names."""

_SUPERSCRIPT_DIGITS, _FRACTIONS = "⁰¹²³⁴⁵⁶⁷⁸⁹", "¼-¾⅐-⅞"
NAME = (
    rf"[^\W\d{_SUPERSCRIPT_DIGITS}{_FRACTIONS}](?:[^\W{_SUPERSCRIPT_DIGITS}]|[\u0300-\u036f])*"
    r"(?:(?<=_)\{\w+\})?"
)
_TOKEN = re.compile(
    rf"(?P<number>(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?|[{_FRACTIONS}])"
    rf"|(?P<superscript>⁻?[{_SUPERSCRIPT_DIGITS}]+(?:(?:[.·⋅˙]|[/⁄](?!⁰))[{_SUPERSCRIPT_DIGITS}]+)?)"
    rf"|(?P<name>{NAME})"
    r"|(?P<sign>\*\*|[<>]=|[^\s\u200b\u2061\ufeff])"
)
_AS_DIGITS = str.maketrans("·⋅˙⁄−", ".../-")
_ARITHMETIC = re.compile(r"[+*/×·⋅^²³]| [-−] ")
_MAX_LENGTH = 2000
_MAX_DEPTH = 150
_MAX_NUMBER = 1e100


@dataclass(frozen=True)
class NumberNode:
    """A dimensionless number."""

    value: float


@dataclass(frozen=True)
class NameNode:
    """A symbol, unit, user-defined variable, constant, term, catalogue formula or load case."""

    name: str


@dataclass(frozen=True)
class OperationNode:
    """An operator such as ``+``, ``<=``, ``negative`` or ``and``, or a function call."""

    operator: str
    operands: tuple[Node, ...]
    text: str = field(compare=False)
    """The source text."""


Node = NumberNode | NameNode | OperationNode


def parse_expression(
    text: str,
    resolve_name: Callable[[str], str],
    local_names: Collection[str] = (),
    *,
    condition: bool = False,
) -> Node:
    """Parse an expression or a condition by precedence climbing.

    Args:
        text: The equation, optionally with a leading ``=`` and a trailing ``#`` comment.
        resolve_name: Function from a name as written to its canonical name.
        local_names: Names that the clause defines, which are never parsed as units.
        condition: True if the text must be a condition, and False if it must have a value.

    Returns:
        The syntax tree.

    Raises:
        InputError: If the text cannot be parsed. The message gives the position.
    """
    if len(text) > _MAX_LENGTH:
        raise InputError(
            f"is longer than {_MAX_LENGTH} characters. Give its parts names, as terms."
        )
    text, _, comment = " ".join(text.split()).removeprefix("=").partition("#")
    if _ARITHMETIC.search(comment):
        raise InputError(
            f"has '{comment.strip()[:30]}' after a #, where it would be ignored. "
            "Put the comment on a line of its own, outside the equation."
        )
    try:
        tree = _ExpressionParser(text.strip(), resolve_name, local_names).parse_text()
        _validate_node_type(tree, condition, depth=0)
    except RecursionError:
        raise InputError("is nested too deeply. Give its parts names, as terms.") from None
    return tree


def iterate_names(node: Node) -> Iterator[str]:
    """Yield every name in a syntax tree, from left to right."""
    if isinstance(node, NameNode):
        yield node.name
    elif isinstance(node, OperationNode):
        for operand in node.operands:
            yield from iterate_names(operand)


def normalise_name(written: str) -> str:
    """Convert a name to plain characters: ``c1`` for c₁, and ``t_w`` for ``t_{w}``."""
    return re.sub("[{}]", "", unicodedata.normalize("NFKC", written))


@dataclass(frozen=True)
class _Token:
    kind: str
    """``number``, ``superscript``, ``name``, ``end``, or the sign itself."""
    text: str
    start: int


class _ExpressionParser:
    """A precedence-climbing parser with mathematical precedence: −x^2 is −(x^2)."""

    def __init__(
        self, text: str, resolve_name: Callable[[str], str], local_names: Collection[str]
    ) -> None:
        self.text, self.resolve_name, self.local_names = text, resolve_name, local_names
        self.tokens, self.position = [*map(self._build_token, _TOKEN.finditer(text))], 0
        self.tokens += [_Token("end", "", len(text))] * 2

    def parse_text(self) -> Node:
        if self._next_token.kind == "end":
            raise InputError("is blank.")
        tree = self._parse_binary()
        if self._next_token.kind != "end":
            raise self._make_unexpected_token_error()
        return tree

    def _parse_binary(self, min_precedence: int = 1) -> Node:
        """Parse operands joined by operators of at least ``min_precedence``."""
        first = self._next_token
        node, last_compared = self._parse_unary(), None
        while (level := _PRECEDENCE.get(sign := self._next_operator, 0)) >= min_precedence:
            self._consume_token()
            right = self._parse_binary(level + 1)
            if sign in COMPARISONS and last_compared:  # a < b < c
                link = self._build_operation(first, sign, last_compared, right)
                node = self._build_operation(first, "and", node, link)
            else:
                node = self._build_operation(first, sign, node, right)
            last_compared = right if sign in COMPARISONS else None
        return node

    def _parse_unary(self, in_exponent: bool = False) -> Node:
        first = self._next_token
        if first.kind in ("+", "-"):
            self._consume_token()
            operand = self._parse_unary(in_exponent)
            return (
                operand if first.kind == "+" else self._build_operation(first, "negative", operand)
            )
        node = self._parse_power(first, self._parse_operand())
        if first.kind == "number" and not in_exponent and self._is_unit(self._next_token):
            return self._build_operation(first, "*", node, self._parse_unit())
        return node

    def _parse_power(self, first: _Token, base: Node) -> Node:
        if self._next_token.kind == "superscript":
            return self._build_operation(
                first, "^", base, self._parse_power(self._next_token, self._parse_number())
            )
        if self._next_token.kind == "^":
            self._consume_token()
            return self._build_operation(first, "^", base, self._parse_unary(in_exponent=True))
        return base

    def _parse_operand(self) -> Node:
        first = self._next_token
        if first.kind == "number":
            number = self._parse_number()
            if self._next_token.kind == "%":
                self._consume_token()
                return NumberNode(number.value / 100)
            return number
        if first.kind in BRACKETS:
            opening, node = self._consume_token(), self._parse_binary()
            self._consume_closing_bracket(opening)
            return node
        if first.kind in ("√", "∛"):
            self._consume_token()
            radicand = (
                self._parse_unary() if self._next_token.kind == "number" else self._parse_operand()
            )
            if first.kind == "∛":
                return self._build_operation(first, "^", radicand, NumberNode(1 / 3))
            return self._build_operation(first, "sqrt", radicand)
        if first.kind != "name":
            raise self._make_error(first, "stands where a number, a name or a bracket should")
        self._consume_token()
        if self._next_token.kind in BRACKETS:
            return self._parse_call(first)
        return NameNode(self.resolve_name(normalise_name(first.text)))

    def _parse_call(self, function: _Token) -> Node:
        if function.text.lower() not in _FUNCTIONS:
            raise self._make_error(
                function,
                "is not allowed before a bracket. Write * for a product. The functions are sqrt, "
                "abs, exp, ln, log10, min, max and where",
            )
        operator, form = _FUNCTIONS[function.text.lower()]
        opening, arguments = self._consume_token(), []
        while self._next_token.kind not in (*BRACKETS.values(), "end"):
            arguments.append(self._parse_binary())
            if self._next_token.kind != ",":
                break
            self._consume_token()
        self._consume_closing_bracket(opening)
        min_arguments = len(re.findall(r"\w+", form))
        if len(arguments) < min_arguments or (len(arguments) > min_arguments and "..." not in form):
            cause = f"has {len(arguments)} arguments, but is written {function.text}({form})"
            raise self._make_error(function, cause)
        return (
            NameNode("pi")
            if operator == "pi"
            else self._build_operation(function, operator, *arguments)
        )

    def _parse_number(self) -> NumberNode:
        digits = unicodedata.normalize("NFKC", self._consume_token().text.translate(_AS_DIGITS))
        digits = digits.translate(_AS_DIGITS)
        value = float(Fraction(digits) if "/" in digits else digits)
        if not abs(value) < _MAX_NUMBER:
            raise InputError("holds a number that is too large.")
        return NumberNode(value)

    def _parse_unit(self) -> Node:
        """Parse a unit with its power, or a compound of a force and a length such as N/mm²."""
        first = self._consume_token()
        unit = self._parse_power(first, NameNode(f"[{first.text}]"))
        length = self.tokens[self.position + 1]
        joined = (
            first.text in FORCES and self._next_token.kind in ("*", "/") and self._is_unit(length)
        )
        if joined and length.text.rstrip("234") in LENGTHS:
            return self._build_operation(
                first, self._consume_token().kind, unit, self._parse_unit()
            )
        return unit

    def _is_unit(self, token: _Token) -> bool:
        return f"[{token.text}]" in UNITS and token.text not in self.local_names

    def _consume_closing_bracket(self, opening: _Token) -> None:
        if self._next_token.kind == "end":
            raise self._make_error(opening, "is never closed")
        if (
            self._next_token.kind in BRACKETS.values()
            and self._next_token.kind != BRACKETS[opening.kind]
        ):
            raise self._make_error(self._next_token, f"does not match the bracket '{opening.text}'")
        if self._next_token.kind not in BRACKETS.values():
            raise self._make_unexpected_token_error()
        self._consume_token()

    @property
    def _next_token(self) -> _Token:
        return self.tokens[self.position]

    @property
    def _next_operator(self) -> str:
        return (
            self._next_token.text.lower()
            if self._next_token.kind == "name"
            else self._next_token.kind
        )

    def _consume_token(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _build_operation(self, first: _Token, operator: str, *operands: Node) -> OperationNode:
        return OperationNode(
            operator, operands, self.text[first.start : self._next_token.start].strip()
        )

    def _build_token(self, match: re.Match[str]) -> _Token:
        kind = (
            _OPERATOR_BY_SPELLING.get(match[0], "")
            if match.lastgroup == "sign"
            else match.lastgroup
        )
        token = _Token(kind or "", match[0], match.start())
        if not kind:
            known_as = unicodedata.name(match[0][0], f"U+{ord(match[0][0]):04X}").lower()
            raise self._make_error(token, f"is not allowed ({known_as})")
        return token

    def _make_unexpected_token_error(self) -> InputError:
        """Make the error for a token that cannot follow a complete operand."""
        token, before = self._next_token, self.tokens[self.position - 1]
        if token.kind in BRACKETS.values():
            return self._make_error(token, "closes no bracket")
        if token.kind == ",":
            return self._make_error(
                token, "only separates a function's arguments. Write 0.8, not 0,8"
            )
        return self._make_error(
            token, f"follows '{before.text}' with no sign. Write * for a product"
        )

    def _make_error(self, token: _Token, cause: str) -> InputError:
        if token.kind == "end":
            return InputError(f"cannot be read: nothing follows the last '{self.text[-1]}'.")
        near = self.text[max(token.start - 12, 0) : token.start + 12].strip()
        return InputError(
            f"cannot be read at character {token.start + 1}, near '{near}': '{token.text}' {cause}."
        )


def _validate_node_type(node: Node, condition: bool, depth: int) -> None:
    """Raise InputError if a condition is used as a value, or a value as a condition."""
    if depth > _MAX_DEPTH:
        raise RecursionError
    if isinstance(node, OperationNode):
        text, is_condition = node.text, node.operator in (*COMPARISONS, "and", "or")
    else:
        text = node.name if isinstance(node, NameNode) else f"{node.value:g}"
        is_condition = text in LOAD_CASES
    if is_condition and not condition:
        raise InputError(f"'{text}' is a condition, and has no value. Write where({text}, x, y).")
    if condition and not is_condition:
        raise InputError(
            f"'{text}' is not a condition. Compare two quantities with <, <=, > "
            f"or >=, or name a load case ({', '.join(LOAD_CASES)}); join them with and, or."
        )
    if isinstance(node, OperationNode):
        for index, operand in enumerate(node.operands):
            chooses = node.operator == "where" and index == 0
            _validate_node_type(operand, chooses or node.operator in ("and", "or"), depth + 1)


# Suspected typos: valid text that was probably intended to have another meaning.

_FRACTIONAL_POWER = re.compile(r"(\^|\*\*)\s*([-−]?\d)(?:\.0?)?\s*/\s*(\d+)(?:\.0?)?(?![\w.])")
_DECIMAL_MARK = re.compile(r"(?<![\w.])(\d+)([,·])(\d+)(?![\d.^⁰-⁹²³⁻])")


def iterate_typo_corrections(text: str) -> Iterator[tuple[str, str, bool]]:
    """Find fractional powers without brackets, and decimal commas or middle dots.

    Args:
        text: The equation as written.

    Yields:
        The text with one typo corrected, a warning, and whether the typo is a decimal comma.
    """

    def apply_correction(match: re.Match[str], correction: str) -> str:
        return text[: match.start()] + correction + text[match.end() :]

    for match in _FRACTIONAL_POWER.finditer(text):
        sign, over, under = match.groups()
        if over[-1] == "1" or (int(under) <= 5 and math.gcd(int(over[-1]), int(under)) == 1):
            correction = f"{sign}({over}/{under})"
            cause = f"'{match[0]}' raises to the power {over} and then divides by {under}."
            yield (
                apply_correction(match, correction),
                f"{cause} For a fraction, write {correction}.",
                False,
            )
    for match in _DECIMAL_MARK.finditer(text):
        whole, mark, part = match.groups()
        thousands = f" or {whole}{part}" if mark == "," and len(part) == 3 else ""
        hint = (
            f"'{match[0]}' is read as two numbers. If it is one, write {whole}.{part}{thousands}; "
            f"if it is two, put a space after the '{mark}'."
        )
        yield apply_correction(match, f"{whole}.{part}"), hint, mark == ","


def split_statements(line: str) -> list[str]:
    """Split a line at its semicolons, except those between brackets, which separate arguments."""
    cuts, opened = [-1], []
    for index, character in enumerate(line):
        if character == ";":
            cuts.append(index)
        elif character in BRACKETS:
            opened.append(len(cuts))
        elif character in BRACKETS.values() and opened:
            del cuts[opened.pop() :]
    return [line[start + 1 : end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]
