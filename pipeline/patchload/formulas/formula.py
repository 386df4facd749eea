"""Define a formula: its function, its validity limits and its catalogue entry."""

import importlib
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, Self, get_args

import numpy as np

from patchload.formulas.specimens import Array, Mask, Newtons, Specimens
from patchload.schema.fields import FIELDS
from patchload.schema.units import MPA_PER_KSI

US_MODULUS_MPA = 29_000 * MPA_PER_KSI
MAX_CODE_YIELD_MPA = 700.0
"""The highest steel grade that any of the current codes admits (recalled)."""

FormulaKind = Literal["strength", "allowable", "elastic"]
FormulaOrigin = Literal["published", "proposal", "candidate", "fitted", "form"]
LimitState = Literal["yielding", "crippling", "buckling", "governing"]
GirderFeature = Literal["stiffener", "eccentricity", "stainless", "free_restraint", "member_end"]

_CONSTANT_PLACEHOLDER = re.compile(r"@(\w+)(\+\d+)?@")


@dataclass(frozen=True)
class ValidityLimit:
    """A validity limit. It flags a result, and never clamps or removes it. NaN passes."""

    label: str
    quantity: Callable[[Specimens], Array]
    at_least: float = -np.inf
    at_most: float = np.inf
    plain: bool = False
    """True if the label is displayed without the bounds."""
    reads_constants: bool = False
    """True if ``quantity`` takes the formula's constants as keywords."""
    restricts_scope: bool = False
    """True if a specimen outside the limit is also omitted from the formula's statistics."""

    @classmethod
    def from_predicate(cls, label: str, predicate: Callable[..., Any], **options: bool) -> Self:
        """Create a limit that is violated where a predicate is true.

        Args:
            label: Description of the valid specimens.
            predicate: Function from ``Specimens`` to a mask of the invalid ones, shape (n,).
            **options: Further fields of the limit.

        Returns:
            The limit.
        """
        return cls(label, predicate, at_most=0, plain=True, **options)

    def with_constants(self, constants: Mapping[str, float]) -> Self:
        """Return the limit for the same formula with other constants."""
        if not self.reads_constants:
            return self
        return replace(self, quantity=partial(self.quantity, **constants))

    def is_violated(self, s: Specimens) -> Mask:
        """Return a mask, shape (n,), of the specimens outside the limit by more than round-off."""
        value = self.quantity(s)
        return (value < self.at_least * (1 - 1e-9)) | (value > self.at_most * (1 + 1e-9))

    def __str__(self) -> str:
        if self.plain:
            return self.label
        low = f"{self.at_least:.3g} ≤ " if np.isfinite(self.at_least) else ""
        high = f" ≤ {self.at_most:.3g}" if np.isfinite(self.at_most) else ""
        return f"{low}{self.label}{high}"


SCOPE_LIMITS: dict[GirderFeature, ValidityLimit] = {
    "stiffener": ValidityLimit.from_predicate(
        "webs with no longitudinal stiffener", lambda s: s.is_longitudinally_stiffened
    ),
    "eccentricity": ValidityLimit.from_predicate("centred loads", lambda s: s.is_eccentric),
    "stainless": ValidityLimit.from_predicate("carbon steel", lambda s: s.is_stainless),
    "free_restraint": ValidityLimit.from_predicate(
        "flanges held against twist and sway", lambda s: s.is_free
    ),
    "member_end": ValidityLimit.from_predicate(
        "interior and opposite loads at least d/2 clear of an unstiffened member end",
        lambda s: s.is_near_free_end,
    ),
}
"""The limits that restrict a formula's scope, unless it declares that it covers the feature."""


def get_web_yield(s: Specimens) -> Array:
    """Return the web yield stress in MPa, shape (n,), as the quantity of a validity limit."""
    return s.web_yield_mpa


@dataclass(frozen=True)
class WorkingTerm:
    """One intermediate value in a formula's working, in N, mm and MPa."""

    symbol: str
    values: Array
    """NaN where the specimen's equation does not have it."""
    unit: str = ""
    kind: Literal["clause", "input", "term", "result"] = "term"


_recorded_terms: ContextVar[list[WorkingTerm] | None] = ContextVar("working", default=None)


def record_term(symbol: str, values: Array, unit: str = "", where: Mask | bool = True) -> Array:
    """Record an intermediate value if the working is being recorded.

    Args:
        symbol: Name of the term.
        values: Its values, shape (n,).
        unit: Their unit, in N, mm and MPa; empty if dimensionless.
        where: Specimens whose equation has the term.

    Returns:
        ``values``, unchanged.
    """
    if (working := _recorded_terms.get()) is not None:
        working.append(WorkingTerm(symbol, np.where(where, values, np.nan), unit))
    return values


def record_clause(clause: str, where: Mask) -> None:
    """Record, for the working, that the specimens in the mask ``where`` use ``clause``."""
    if (working := _recorded_terms.get()) is not None:
        working.append(WorkingTerm(clause, np.where(where, 1.0, np.nan), kind="clause"))


@dataclass(frozen=True)
class Formula:
    """A nominal resistance in N, evaluated for whole columns of specimens."""

    id: str
    function: Callable[..., Newtons]
    constants: Mapping[str, float]
    """Empirical constants. The function also accepts them as (m, 1) arrays, giving (m, n)."""
    description: str
    title: str
    source: str
    latex: Sequence[str]
    """One line each. ``@name@`` stands for the value of a constant, and ``@name+1@`` for a sum."""
    load_cases: Sequence[str]
    needs: Sequence[str]
    """Fields, or labels of user-defined variables, without which there is no result."""
    limit_state: LimitState
    needs_for: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Further fields needed only where ``Specimens.is_<key>`` holds."""
    limits: Sequence[ValidityLimit] = ()
    covers: Sequence[GirderFeature] = ()
    """A specimen with any other feature is predicted, but is out of scope."""
    max_yield_mpa: float = np.inf
    """A result for a higher web yield stress is flagged."""
    kind: FormulaKind = "strength"
    origin: FormulaOrigin = "published"
    """A candidate's constants come from this archive, so only its refit is ranked."""
    current_code: bool = False
    phi: Mapping[str, float] = field(default_factory=dict)
    """The code's resistance factor, by load case."""
    uses_end_phi: Callable[[Specimens], Mask] | None = None
    """Where the end equation applies whatever the load case, and so its factor does too."""
    gamma: float | None = None
    """The code's partial factor or factor of safety."""
    governed_by: str = ""
    """The id of the formula that takes the minimum of this and the code's other limit states."""
    modulus_mpa: float = US_MODULUS_MPA
    """The default for a specimen with a blank modulus."""
    inclined: bool = False
    """True if the formula allows for the load angle."""
    base: str = ""
    """For a refit, the id of the formula that was refitted."""
    borrows: Sequence[str] = ()
    """For a proposal, the ids of the catalogue formulas that are among its terms."""
    term_function: Callable[..., dict[str, Any]] | None = None
    """For a proposal, ``Clause.compute_terms``."""
    suspected_typos: Sequence[tuple[str, Formula]] = ()
    """For a proposal, each suspected typo in its text: a warning, and the corrected formula."""

    def __call__(self, s: Specimens, /, **constants: Any) -> Newtons:
        """Evaluate the function with no validation of the load case or the inputs.

        Use ``evaluate_formula`` for a status, and for specimens with a design moment.

        Args:
            s: Specimen columns in mm and MPa, each of shape (n,).
            **constants: Overrides of the constants, as scalars or arrays of shape (m, 1).

        Returns:
            Resistance in N, shape (n,) or (m, n).
        """
        return self._call_function(s, constants, None)

    def record_working(self, s: Specimens) -> list[WorkingTerm]:
        """Return the terms that the function records, excluding those of formulas that it calls."""
        working: list[WorkingTerm] = []
        self._call_function(s, {}, working)
        return working

    def _call_function(
        self, s: Specimens, constants: dict[str, Any], working: list[WorkingTerm] | None
    ) -> Newtons:
        token = _recorded_terms.set(working)
        try:
            with np.errstate(all="ignore"):
                return self.function(
                    self.fill_default_modulus(s), **{**self.constants, **constants}
                )
        finally:
            _recorded_terms.reset(token)

    @property
    def equations(self) -> list[str]:
        """The LaTeX equations, one per line, with the current values of the constants."""

        def format_constant(match: re.Match[str]) -> str:
            number = self.constants[match[1]] + int(match[2] or 0)
            digits = np.format_float_positional(number, 5, fractional=False, trim="-")
            return f"({digits})" if number < 0 else digits

        return [_CONSTANT_PLACEHOLDER.sub(format_constant, line) for line in self.latex]

    @property
    def scope(self) -> list[ValidityLimit]:
        """The limits outside which a specimen enters none of its fits, factors or verdicts."""
        uncovered = [limit for feature, limit in SCOPE_LIMITS.items() if feature not in self.covers]
        return uncovered + [limit for limit in self.limits if limit.restricts_scope]

    @property
    def validity(self) -> list[ValidityLimit]:
        """All limits outside which a result is flagged."""
        limits = [*self.limits, *self.scope]
        if np.isfinite(self.max_yield_mpa):
            limits.append(ValidityLimit("fyw in MPa", get_web_yield, at_most=self.max_yield_mpa))
        return list(dict.fromkeys(limits))

    def in_scope(self, s: Specimens) -> Mask:
        """Return a mask, shape (n,), of the girders in scope, whatever their load case."""
        outside = np.zeros(len(s), dtype=bool)
        for limit in self.scope:
            outside |= limit.is_violated(s)
        return ~outside

    @property
    def factors(self) -> Mapping[str, float]:
        """The factor φ, or else 1/γ, by load case."""
        return self.phi or (dict.fromkeys(self.load_cases, 1 / self.gamma) if self.gamma else {})

    def get_factor(self, s: Specimens) -> Array:
        """Return φ or 1/γ of the equation that each specimen uses, shape (n,); NaN if none."""
        factor = np.full(len(s), np.nan)
        for case, case_factor in self.factors.items():
            factor[s.in_load_cases([case])] = case_factor
        if self.uses_end_phi and "end" in self.phi:
            factor[self.uses_end_phi(s)] = self.phi["end"]
        return np.where(s.in_load_cases(self.load_cases), factor, np.nan)

    def fill_default_modulus(self, s: Specimens) -> Specimens:
        """Return ``s`` with this formula's default modulus wherever the modulus is blank."""
        is_blank = np.isnan(s.modulus_mpa)
        if not is_blank.any():
            return s
        moduli: dict[str, Any] = {
            "modulus_mpa": np.where(is_blank, self.modulus_mpa, s.modulus_mpa),
            "assumed_modulus_mpa": np.where(is_blank, self.modulus_mpa, np.nan),
        }
        return Specimens(**vars(s) | moduli)

    def restore_default_modulus(self, s: Specimens) -> Specimens:
        """Return ``s`` with this formula's default modulus in place of another formula's.

        The modulus is scaled and not overwritten, so that a perturbation of it is preserved.
        """
        s = self.fill_default_modulus(s)
        scaled = self.modulus_mpa * (s.modulus_mpa / s.assumed_modulus_mpa)
        return s.replace_columns(modulus_mpa=np.where(np.isnan(scaled), s.modulus_mpa, scaled))

    def with_constants(self, constants: Mapping[str, float]) -> Self:
        """Return the same formula with other values for some of its constants."""
        limits = [limit.with_constants(constants) for limit in self.limits]
        typeset_names = {
            match[1] for line in self.latex for match in _CONSTANT_PLACEHOLDER.finditer(line)
        }
        # A published formula's equations may omit a constant, so a changed one gets its own line.
        extra_equations = [
            rf"\text{{{name.replace('_', ' ')}}} = @{name}@"
            for name, value in constants.items()
            if name not in typeset_names
            and value != self.constants.get(name)
            and self.origin == "published"
        ]
        amended = {**self.constants, **constants}
        return replace(
            self, constants=amended, limits=limits, latex=[*self.latex, *extra_equations]
        )

    def create_refit(
        self, new_id: str, constants: Mapping[str, float], load_cases: Sequence[str]
    ) -> Self:
        """Create a separate formula with fitted constants and no safety factors.

        Args:
            new_id: Id of the refit.
            constants: Values by constant name.
            load_cases: Load cases to which the constants were fitted.

        Returns:
            The refitted formula.
        """
        return replace(
            self.with_constants(constants),
            id=new_id,
            title=f"{self.title}, refitted",
            origin="fitted",
            current_code=False,
            phi={},
            gamma=None,
            governed_by="",
            load_cases=tuple(load_cases),
            base=self.id,
        )

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Pickle by reference, because the decorator rebinds the name and limits are lambdas."""
        if not inspect.isfunction(self.function):
            return super().__reduce_ex__(protocol)
        state = {name: x for name, x in vars(self).items() if name not in ("function", "limits")}
        return _restore_formula, (self.function.__module__, self.function.__name__, state)


def _restore_formula(module: str, name: str, state: dict[str, Any]) -> Formula:
    declared: Formula = getattr(importlib.import_module(module), name)
    return replace(declared, **state)


def declare_formula(
    equations: Sequence[str], **fields: Any
) -> Callable[[Callable[..., Newtons]], Formula]:
    """Return a decorator that turns a function into a ``Formula``.

    The function's name is the id, and its keyword-only arguments are the constants. The name also
    gives ``limit_state``, as in ``csa_s16_crippling``, unless that is declared. The paragraphs of
    its docstring between the summary and ``Args`` are the description that users see.

    Args:
        equations: LaTeX equations, one per line.
        **fields: Fields of ``Formula``. ``needs`` and ``needs_for`` take symbols in one string,
            such as ``"tw tf fyw"``. Formulas that share constants pass them as ``constants``.

    Returns:
        The decorator.
    """

    def create_formula(function: Callable[..., Newtons]) -> Formula:
        name, docstring = function.__name__, inspect.getdoc(function) or ""
        summary, _, details = docstring.partition("\n\nArgs:")[0].partition("\n\n")
        description, constants = details or summary, dict(function.__kwdefaults__ or {})
        declared = {"constants": constants, "max_yield_mpa": MAX_CODE_YIELD_MPA, **fields}
        for word in name.split("_"):
            if word in get_args(LimitState):
                declared.setdefault("limit_state", word)
        needs_for = {
            case: resolve_field_names(text) for case, text in fields.get("needs_for", {}).items()
        }
        declared |= {"needs": resolve_field_names(fields["needs"]), "needs_for": needs_for}
        return Formula(name, function, description=description, latex=equations, **declared)

    return create_formula


def resolve_field_names(symbols: str) -> tuple[str, ...]:
    """Convert symbols such as ``"tw tf fyw"`` to field names."""
    by_symbol = {f.symbols[0]: f.name for f in FIELDS.values() if f.symbols}
    return tuple(word if word in FIELDS else by_symbol[word] for word in symbols.split())
