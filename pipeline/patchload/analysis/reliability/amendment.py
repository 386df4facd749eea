"""A formula and a factor written into a code, in place of some of its web limit states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from patchload.analysis.reliability.shear import SHEAR
from patchload.formulas.bending import solve_en1993_interaction
from patchload.formulas.design_codes import DesignCode, DesignResistance, LimitStateCheck
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Specimens

_REPLACEMENT_ORDER = {
    "yielding": ("yielding", "transverse"),
    "crippling": ("crippling", "buckling", "transverse"),
    "buckling": ("buckling", "crippling", "transverse"),
}
"""A formula replaces the first of these limit states that the code has."""


def get_web_limit_states(code: DesignCode, load_case: str) -> list[LimitStateCheck]:
    """Return the code's limit states for a load case, without flexure and the interaction."""
    return [check for check in code.get_checks(load_case) if not check.needs_moment]


def get_governing_limit_states(resistance: DesignResistance) -> NDArray[np.str_]:
    """Return the limit state whose factor sets each design resistance; shape (n,).

    Section 6 and clause 7.2 of EN 1993-1-5 share γM1, so both count as ``transverse``.
    """
    return np.where(resistance.limit_state == "interaction", "transverse", resistance.limit_state)


def get_stated_factor(formula: Formula, load_case: str) -> float | None:
    """Return the φ or 1/γM that ``formula`` states, or None."""
    return formula.phi.get(load_case) or (1 / formula.gamma if formula.gamma else None)


def has_own_interaction(formula: Formula, s: Specimens) -> bool:
    """Return True if the formula's load for any of the specimens depends on the moment."""
    if not s.is_bent.any():
        return False
    unbent = s.replace_columns(lever_arm_mm=np.where(s.is_bent, 0.0, s.lever_arm_mm))
    bent_kn, unbent_kn = (evaluate_formula(formula, each).kn for each in (s, unbent))
    return not np.allclose(bent_kn, unbent_kn, equal_nan=True)


def compute_scaled_design_kn(
    code: DesignCode,
    s: Specimens,
    factored_kn: Mapping[str, Array],
    limit_states: Sequence[str],
    multiplier: float,
) -> Array:
    """Compute a design resistance with the factors of some web limit states multiplied.

    Args:
        code: The code, whose flexure and bending interaction also apply.
        s: n specimens.
        factored_kn: Today's factored resistance in kN by limit state, each of shape (n,).
        limit_states: The web limit states to apply. Any others are ignored.
        multiplier: The multiplier on their factors.

    Returns:
        The design resistance in kN, shape (n,).
    """
    web_kn = multiplier * np.min([factored_kn[state] for state in limit_states], axis=0)
    return _apply_limits(s, web_kn, _get_member_limits(factored_kn), code.has_interaction)


def _get_member_limits(factored_kn: Mapping[str, Array]) -> list[Array]:
    """Return the resistances in flexure and, if it was evaluated, in shear."""
    return [factored_kn[name] for name in ("flexure", SHEAR) if name in factored_kn]


def _apply_limits(
    s: Specimens, web_kn: Array, limits_kn: list[Array], has_interaction: bool
) -> Array:
    """Return ``web_kn`` capped by ``limits_kn`` and the interaction; NaN where ``web_kn`` is."""
    if has_interaction:
        limits_kn = [*limits_kn, solve_en1993_interaction(s, 1e3 * web_kn) / 1e3]
    return np.where(np.isnan(web_kn), np.nan, np.fmin.reduce([web_kn, *limits_kn]))


@dataclass(frozen=True)
class Amendment:
    """``formula`` times ``factor``, in place of some of a code's limit states for one load case."""

    code: DesignCode
    formula: Formula
    load_case: str
    factor: float
    """φ, or 1/γM."""

    @classmethod
    def from_formula(
        cls, code: DesignCode, formula: Formula, load_case: str, factor: float | None = None
    ) -> Self:
        """Default to the formula's stated factor, or else the least of those that it replaces."""
        replaced = cls(code, formula, load_case, 1.0).replaced
        inherited = min(check.factors[load_case] for check in replaced)
        factor = factor or get_stated_factor(formula, load_case) or inherited
        return cls(code, formula, load_case, factor)

    @property
    def replaced(self) -> list[LimitStateCheck]:
        """The code's limit state of the formula's kind; all of them, for a governing formula."""
        checks = get_web_limit_states(self.code, self.load_case)
        if self.formula.limit_state == "governing":
            return checks
        by_name = {check.limit_state: check for check in checks}
        order = _REPLACEMENT_ORDER[self.formula.limit_state]
        return [next(by_name[name] for name in order if name in by_name)]

    @property
    def limit_states(self) -> list[str]:
        """The names of ``replaced``."""
        return [check.limit_state for check in self.replaced]

    def takes_code_interaction(self, s: Specimens) -> bool:
        """Return True if the code has a bending interaction and the formula has none."""
        return self.code.has_interaction and not has_own_interaction(self.formula, s)

    def compute_design_kn(
        self,
        s: Specimens,
        today: DesignResistance | None = None,
        *,
        with_other_web_limits: bool = True,
    ) -> Array:
        """Compute the least factored limit state of the amended code, flexure included.

        Args:
            s: n specimens.
            today: The unamended code on ``s``, if it has been evaluated already.
            with_other_web_limits: Whether the web limit states that are not replaced apply.

        Returns:
            The design resistance in kN, NaN where the formula gives no load; shape (n,).
        """
        factored_kn = (today or self.code.compute_design_resistance(s)).factored_kn
        limits_kn = _get_member_limits(factored_kn)
        if with_other_web_limits:
            dropped = {*self.limit_states, "interaction"}
            limits_kn = [kn for name, kn in factored_kn.items() if name not in dropped]
        web_kn = self.factor * self.compute_nominal_kn(s)
        return _apply_limits(s, web_kn, limits_kn, self.takes_code_interaction(s))

    def compute_nominal_kn(self, s: Specimens) -> Array:
        """Compute the load in kN that ``factor`` multiplies, so that flexure keeps its own factor.

        An interaction f(P/(φ P0), P z/(φb Mp)) = 1 is solved by φ times the formula's load at the
        lever arm z φ/φb, where φb is the code's factor on flexure.
        """
        flexure = next(check for check in self.code.checks if check.limit_state == "flexure")
        lever_arm_mm = s.lever_arm_mm * self.factor / flexure.factors[self.load_case]
        return evaluate_formula(self.formula, s.replace_columns(lever_arm_mm=lever_arm_mm)).kn
