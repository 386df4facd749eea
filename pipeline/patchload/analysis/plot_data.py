"""Evaluate the expressions of ``patchload plot``: a point for each specimen, and the curves."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.expressions import symbols, syntax
from patchload.formulas.expressions.clause import evaluate_node
from patchload.formulas.expressions.dimensions import (
    build_variable_quantity,
    compute_named_terms,
    infer_dimension,
)
from patchload.formulas.expressions.symbols import FORCE, MOMENT, RATIO, Dimension
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import KEY, LOAD_CASES
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list

type Value = tuple[Any, Dimension]
"""A scalar or an array of the shape (n,) in N and mm, and its dimension."""

TERM_SEPARATOR = "__"
"""Replaces the point of ``formula.term`` before an expression is parsed."""
_DEFAULT_MODULUS_MPA = 200_000.0
_DISPLAY_UNITS = {FORCE: ("kN", 1e3), MOMENT: ("kN·m", 1e6), RATIO: ("", 1.0)}
_OUTCOMES = {
    "failure_load_kn": ("Pu", FORCE, 1e3),
    "moment_knm": ("M", MOMENT, 1e6),
    "elastic_buckling_load_kn": ("Pcr", FORCE, 1e3),
}
"""The results that an expression may name: the symbol, the dimension, and the size of the unit."""
_OTHER_SPELLINGS = {"λ": "lambda", "χ": "chi", **symbols.OTHER_SPELLINGS}
_GRID_SIZE = 200
_BIN_COUNT = 12
_MAX_LINE_ROUGHNESS = 0.01
"""Points lie on one line if they stray from it by less than this share of their range."""


@dataclass(frozen=True)
class Axis:
    """An evaluated expression: its syntax tree, and its values in the unit that ``unit`` names."""

    node: syntax.Node
    values: Array
    dimension: Dimension

    @property
    def unit(self) -> str:
        """kN for a force and kN·m for a moment; any other unit is made of N and mm."""
        return _DISPLAY_UNITS.get(self.dimension, (str(self.dimension), 1.0))[0]

    @property
    def unit_size(self) -> float:
        """One ``unit`` in N and mm."""
        return _DISPLAY_UNITS.get(self.dimension, ("", 1.0))[1]


@dataclass(frozen=True)
class Curve:
    """A line through ``x`` and ``y``. If the formula is no function of x alone, ``y`` is its
    median over the plotted specimens, and ``band`` holds its 5th and 95th percentiles."""

    text: str
    x: Array
    y: Array
    band: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class PlotData:
    """What a plot shows. ``points`` has ``campaign, specimen_id, evidence, x, y``."""

    x: Axis
    y: Axis
    points: pd.DataFrame
    curves: list[Curve]
    notes: list[str]


@dataclass(frozen=True)
class ExpressionScope:
    """The names that the expressions of one plot may use.

    Attributes:
        specimens: A completed specimen table.
        formulas: The catalogue, the proposals and the clauses of the curves, by id.
        curve_ids: The formulas that are drawn. A bare term is sought in them first, and then in
            the proposals.
        constants: Values that the user named.
    """

    specimens: pd.DataFrame
    formulas: Mapping[str, Formula]
    curve_ids: Sequence[str] = ()
    constants: Mapping[str, float] = field(default_factory=dict)

    def evaluate(
        self,
        text: str,
        option: str,
        overrides: Mapping[str, Value] | None = None,
        is_condition: bool = False,
    ) -> Axis:
        """Evaluate the expression ``text`` on every specimen.

        Args:
            text: The expression.
            option: The option that gave it, for messages.
            overrides: Values that take the place of these names.
            is_condition: Whether it must be true or false, rather than have a value.

        Returns:
            Its values, with the shape (n,).
        """
        values = dict(overrides or {})

        def resolve_name(written: str) -> str:
            if written in symbols.PLAIN_UNITS and written not in self.constants:
                return f"[{written}]"
            for name in (written, written.replace("_", ""), _OTHER_SPELLINGS.get(written, written)):
                if (value := values.get(name) or self._find_value(name)) is not None:
                    values[name] = value
                    return name
            raise InputError(self._describe_unknown_name(written))

        def join_qualified_term(match: re.Match[str]) -> str:
            return match[1] + TERM_SEPARATOR if match[1] in self.formulas else match[0]

        try:
            joined = re.sub(r"(\w+)\.(?=[^\W\d])", join_qualified_term, text)
            node = syntax.parse_expression(joined, resolve_name, condition=is_condition)
            for name in set(syntax.iterate_names(node)) & symbols.UNITS.keys():
                values[name] = symbols.UNITS[name].size, symbols.UNITS[name].dimension
            dimension = infer_dimension(node, {name: value[1] for name, value in values.items()})
        except InputError as error:
            raise InputError(f"{option} {text}: {error}") from None
        with np.errstate(all="ignore"):
            result = evaluate_node(node, {name: value[0] for name, value in values.items()})
        size = _DISPLAY_UNITS.get(dimension, ("", 1.0))[1]
        return Axis(node, np.asarray(result, dtype=float) / size, dimension)

    @cached_property
    def inputs(self) -> Specimens:
        """The specimens as formulas see them."""
        return Specimens.from_frame(self.specimens)

    def _find_value(self, name: str) -> Value | None:
        """Return the value of ``name``, or None if it is unknown."""
        inputs, variables = self.inputs, get_user_variables(self.specimens)
        if name in self.constants:
            return self.constants[name], RATIO
        if name in LOAD_CASES:
            return inputs.in_load_cases([name]), RATIO
        if name in (outcomes := self.compute_outcomes()):
            return outcomes[name]
        if name in ("E", "modulus_mpa"):
            return np.nan_to_num(inputs.modulus_mpa, nan=_DEFAULT_MODULUS_MPA), symbols.STRESS
        if name in symbols.QUANTITIES or name in variables:
            quantity = symbols.QUANTITIES.get(name) or build_variable_quantity(
                name, variables[name]
            )
            return quantity.get_values(inputs), quantity.dimension
        if name in self.formulas:
            return 1e3 * evaluate_formula(self.formulas[name], inputs).kn, FORCE
        formula_id, _, term = name.partition(TERM_SEPARATOR)
        if formula_id in self.formulas:
            return self._compute_terms(formula_id).get(_OTHER_SPELLINGS.get(term, term))
        proposals = [key for key, formula in self.formulas.items() if formula.origin == "proposal"]
        for candidates in (self.curve_ids, proposals):
            owners = [key for key in candidates if name in self._compute_terms(key)]
            if len(owners) > 1:
                qualified = format_list((f"{owner}.{name}" for owner in owners), "or")
                raise InputError(f"several formulas have a term {name}. Write {qualified}.")
            if owners:
                return self._compute_terms(owners[0])[name]
        return None

    def compute_outcomes(self, load_n: Array | None = None) -> dict[str, Value]:
        """Return the results by field and symbol, optionally with another failure load in N."""
        columns = {
            name: size * self.specimens[name].to_numpy(float)
            for name, (_, _, size) in _OUTCOMES.items()
        }
        if load_n is not None:
            columns["failure_load_kn"] = load_n
        columns["moment_knm"] = columns["failure_load_kn"] * self.inputs.lever_arm_mm
        return {
            name: (columns[field_name], dimension)
            for field_name, (symbol, dimension, _) in _OUTCOMES.items()
            for name in (field_name, symbol)
        }

    def _compute_terms(self, formula_id: str) -> dict[str, Value]:
        """Return the terms of a formula, with NaN wherever the formula gives no load."""
        formula, inputs = self.formulas[formula_id], self.inputs
        has_load = np.isfinite(evaluate_formula(formula, inputs).kn)
        terms = compute_named_terms(formula, inputs) if has_load.any() else {}
        return {
            name: (np.where(has_load, values, np.nan), dimension)
            for name, (values, dimension) in terms.items()
        }

    def _describe_unknown_name(self, name: str) -> str:
        """Return the message for an unknown name, with the likeliest remedy."""
        formula_id, _, term = name.partition(TERM_SEPARATOR)
        if formula_id in self.formulas:
            terms = format_list(self._compute_terms(formula_id)) or "none on these specimens"
            return f"{formula_id} has no term {term}. Its terms are {terms}."
        term = _OTHER_SPELLINGS.get(name, name)
        if owners := [key for key in self.formulas if term in self._compute_terms(key)]:
            qualified = format_list((f"{owner}.{term}" for owner in owners), "or", most=4)
            return (
                f"{name} is a formula's term. Draw that formula with --curve, or write {qualified}."
            )
        known = [*symbols.SYMBOLS, *symbols.DERIVED, "Pu", "M", "Pcr"]
        known += get_user_variables(self.specimens)
        close = get_close_matches(name, [*known, *self.formulas], 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        return f"{name} is no formula, no term, and none of {', '.join(known)}.{hint}"


def select_rows(scope: ExpressionScope, condition: str) -> Mask:
    """Return True for each specimen that meets ``condition``, such as ``end and hw/tw > 60``."""
    holds = scope.evaluate(condition, "--where", is_condition=True).values
    return np.broadcast_to(holds.astype(bool), len(scope.specimens))


def compute_plot_data(scope: ExpressionScope, x: str, y: str, curves: Sequence[str]) -> PlotData:
    """Evaluate the two axes on every specimen, and then each curve.

    Args:
        scope: The specimens, and the names that the expressions may use.
        x: The expression of the abscissa.
        y: The expression of the ordinate.
        curves: Ids of ``scope.formulas``, or expressions.

    Returns:
        The points and curves. A specimen that lacks either value is left out, with a note.
    """
    x_axis, y_axis = scope.evaluate(x, "--x"), scope.evaluate(y, "--y")
    points = scope.specimens[[*KEY, "evidence"]].assign(x=x_axis.values, y=y_axis.values)
    is_plotted = np.isfinite(points[["x", "y"]].to_numpy()).all(axis=1)
    if not is_plotted.any():
        raise InputError(f"None of the {len(points)} specimens has a value of both {x} and {y}.")
    notes = []
    if not is_plotted.all():
        notes.append(
            f"Left out {(~is_plotted).sum()} of {len(points)} specimens, for which x or y has no "
            "value: an input is blank, or a formula is for another load case."
        )
    lines = [_compute_curve(scope, text, (x, y), (x_axis, y_axis), is_plotted) for text in curves]
    return PlotData(x_axis, y_axis, points[is_plotted].reset_index(drop=True), lines, notes)


def _compute_curve(
    scope: ExpressionScope,
    text: str,
    expressions: tuple[str, str],
    axes: tuple[Axis, Axis],
    is_plotted: Mask,
) -> Curve:
    """Evaluate one curve over the plotted specimens.

    A resistance takes the place of the failure load in both axes. Any other expression gives y
    itself, and may name the abscissa as ``x``.
    """
    x_axis, y_axis = axes
    x_values = np.broadcast_to(x_axis.values, is_plotted.shape)
    if text in scope.formulas:
        formula, inputs = scope.formulas[text], scope.inputs
        load_kn = np.where(formula.in_scope(inputs), evaluate_formula(formula, inputs).kn, np.nan)
    else:
        abscissa: dict[str, Value] = {"x": (x_values * x_axis.unit_size, x_axis.dimension)}
        curve = scope.evaluate(text, "--curve", abscissa)
        names = set(syntax.iterate_names(curve.node)) - symbols.UNITS.keys()
        if curve.dimension == y_axis.dimension and names <= {"x", "pi", *scope.constants}:
            grid = np.linspace(x_values[is_plotted].min(), x_values[is_plotted].max(), _GRID_SIZE)
            if grid[0] > 0:  # the geometric points keep it smooth on a logarithmic axis too
                grid = np.union1d(grid, np.geomspace(grid[0], grid[-1], _GRID_SIZE))
            abscissa = {"x": (grid * x_axis.unit_size, x_axis.dimension)}
            ordinates = scope.evaluate(text, "--curve", abscissa).values
            return Curve(text, grid, np.broadcast_to(ordinates, grid.shape))
        if curve.dimension == y_axis.dimension:
            return _fit_line(text, x_values, curve.values, is_plotted)
        if curve.dimension != FORCE:
            raise InputError(
                f"--curve {text}: has the dimension {curve.dimension}, but must be a resistance "
                f"or have the dimension of y, which is {y_axis.dimension}."
            )
        load_kn = curve.values
    outcomes = scope.compute_outcomes(1e3 * load_kn)
    names = {name for axis in axes for name in syntax.iterate_names(axis.node)}
    if names.isdisjoint(outcomes):
        raise InputError(
            f"--curve {text}: a resistance is drawn by putting it in the place of Pu, but neither "
            "axis uses Pu."
        )
    curve_x, curve_y = (scope.evaluate(each, "--curve", outcomes).values for each in expressions)
    return _fit_line(text, curve_x, curve_y, is_plotted)


def _fit_line(text: str, x: Array, y: Array, is_plotted: Mask) -> Curve:
    """Join a formula's points if they lie on one line, or else summarise them in bins of x."""
    x, y = np.broadcast_to(x, is_plotted.shape), np.broadcast_to(y, is_plotted.shape)
    points = pd.DataFrame({"x": x, "y": y})[is_plotted & np.isfinite(x) & np.isfinite(y)]
    if points.empty:
        raise InputError(f"--curve {text}: has no value for any of the plotted specimens.")
    ordered = points.sort_values("x")
    # On one line, each point is near the chord between its neighbours, or equals them if x repeats.
    before, after = ordered.shift(1), ordered.shift(-1)
    shares = ((ordered.x - before.x) / (after.x - before.x)).fillna(0.5)
    strays = (ordered.y - before.y - shares * (after.y - before.y)).abs().dropna()
    tolerance = _MAX_LINE_ROUGHNESS * np.ptp(ordered.y) + 1e-9 * ordered.y.abs().max()
    if len(points) < _BIN_COUNT or strays.quantile(0.9) <= tolerance:
        return Curve(text, ordered.x.to_numpy(), ordered.y.to_numpy())
    bin_count = min(_BIN_COUNT, len(points) // 4)
    bins = points.groupby(np.ceil(points.x.rank(pct=True) * bin_count))
    low, median, high = (bins.y.quantile(level).to_numpy() for level in (0.05, 0.5, 0.95))
    return Curve(text, bins.x.median().to_numpy(), median, (low, high))
