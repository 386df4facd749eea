"""Implement the mechanics of Germanou's (1979) crushing theory, chapter 6."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from patchload.formulas.mechanics import calculate_draft_code_stress, find_largest_root, solve_load
from patchload.formulas.specimens import Array, Mask, Newtons, Specimens

CrushingMethod = Literal["von_mises", "pattern_1", "pattern_2"]
EndCubic = Literal["tabulated", "printed", "derived"]
"""The three forms of Eq. 6.32: behind her Table 6.1, in her text, and from her Eq. 6.31."""

_Polynomial = tuple[list[Array], dict[int, Array | float]]
"""The coefficients in √β without bending, and by position what a unit of bending work adds."""

LONG_END_BEARING = 4.0
"""The d/la up to which Table 6.1 departs from Eq. 6.32. It does at 3.74, and does not at 4.37."""

MAX_BENDING_STRESS_RATIO = 1.37
"""The largest fbc/fy that any of her beams reached, and so the limit of the empirical Eq. 6.56."""
_TRIAL_STRESS_RATIOS = (0.8, 1.0, 1.2, MAX_BENDING_STRESS_RATIO)
"""The values of fbc/fy at which the lowest solution of a yield-line pattern is bracketed."""
_MAX_BENDING_GAIN = 1.2
"""Bending can raise the von Mises β by a factor of 2/√3 at most."""

VON_MISES = {
    "alpha_base": 5.35,
    "alpha_bending": 3.2,
    "alpha_cap": 3.75,
    "alpha_end_base": 1.35,
    "alpha_end_bearing": 0.29,
    "alpha_end_cap": 4.5,
}
_YIELD_LINES = {
    "alpha_bearing": 7.24,
    "alpha_span": 1.01,
    "alpha_short": 0.85,
    "alpha_lines_cap": 5.75,
    "shift_base": 0.3,
    "shift_bending": 0.185,
    "omega_end": 1.75,
    **{name: value for name, value in VON_MISES.items() if "_end" in name},
}
PATTERN_1 = {
    **_YIELD_LINES,
    "omega_base": 14.75,
    "omega_bearing": 5.6125,
    "omega_long": 4.0,
    "omega_end_short": 1.75,
}
PATTERN_2 = {**_YIELD_LINES, "omega_base": 5.95, "omega_span": 0.6174, "omega_short": 0.3}
DESIGN_RULE = {**VON_MISES, **PATTERN_1, "switch": 4.5}


def calculate_loaded_length(s: Specimens) -> Array:
    """Calculate Germanou's la: the bearing length, plus the overhang for an end load.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Length in mm, shape (n,).
    """
    return s.bearing_length_mm + np.where(s.is_end, s.overhang_mm, 0.0)


@dataclass(frozen=True)
class CrushingTheory:
    """The crushing theory for a set of specimens, in Germanou's notation.

    d is the depth between the fillets, and fyr is the yield stress at the root.
    """

    s: Specimens
    constants: Mapping[str, Any]
    end_cubic: EndCubic = "tabulated"

    @cached_property
    def la(self) -> Array:
        """The loaded length in mm."""
        return calculate_loaded_length(self.s)

    @cached_property
    def fyr(self) -> Array:
        """The root yield stress in MPa, or the web yield stress where that is blank."""
        s = self.s
        return np.where(np.isnan(s.root_yield_mpa), s.web_yield_mpa, s.root_yield_mpa)

    @cached_property
    def fy(self) -> Array:
        """The mean of the web and flange yield stresses in MPa."""
        return (self.s.web_yield_mpa + self.s.flange_yield_mpa) / 2

    @cached_property
    def hinges(self) -> Newtons:
        """The flange term of Eq. 6.5 in N, at β = 1 and α = 0. Eq. 6.28 has half of it."""
        s = self.s
        web = s.web_thickness_mm * self.fyr
        return s.flange_thickness_mm * np.sqrt(2 * s.flange_width_mm * web * s.flange_yield_mpa)

    def calculate_bending_stress(self, load: Newtons) -> Array:
        """Calculate the extreme-fibre bending stress fbc that a load causes.

        Args:
            load: Load in N, shape (n,).

        Returns:
            Stress in MPa, shape (n,).
        """
        return load * self.s.lever_arm_mm / self.s.section_modulus_mm3

    def solve_failure_load(self, method: CrushingMethod) -> Newtons:
        """Solve for the load that equals the resistance at its own bending stress.

        Args:
            method: Method that determines β.

        Returns:
            Load in N, shape (n,).
        """
        s = self.s
        fixed_stress = np.where(s.has_design_moment, s.design_moment_nmm / s.section_modulus_mm3, 0)
        at_fixed_stress = self.calculate_resistance(method, fixed_stress)
        grows_with_load = s.is_bent & ~s.has_design_moment
        if method != "von_mises":
            grows_with_load &= ~s.is_end  # The yield lines at an end do no bending work.
            is_overloaded = ~s.is_end & (fixed_stress > MAX_BENDING_STRESS_RATIO * self.fy)
            at_fixed_stress = np.where(is_overloaded, 0.0, at_fixed_stress)
        if not grows_with_load.any():
            return at_fixed_stress

        def calculate_bent_resistance(load: Newtons) -> Newtons:
            return self.calculate_resistance(method, self.calculate_bending_stress(load))

        upper = _MAX_BENDING_GAIN * at_fixed_stress
        if method == "von_mises":
            load = solve_load(calculate_bent_resistance, upper)
        else:
            load = self._solve_yield_line_load(calculate_bent_resistance, upper)
        return np.where(grows_with_load, load, at_fixed_stress)

    def _solve_yield_line_load(
        self, resistance: Callable[[Newtons], Newtons], trial_load: Newtons
    ) -> Newtons:
        """Solve for the lowest load that equals ``resistance``, up to the limit of Eq. 6.56.

        That equation turns negative at fbc = 1.13 fy, and the resistance can then grow faster than
        the load. So there may be several solutions, or none. With none, the result is the load at
        ``MAX_BENDING_STRESS_RATIO``. Two solutions that lie between adjacent trial stresses are
        about to merge and vanish, and count as none.

        Args:
            resistance: Function from a load to the resistance at its bending stress, both in N.
            trial_load: A load in N that exceeds the solution if the bending stress is low.
        """
        yield_load = self.fy / self.calculate_bending_stress(np.ones_like(self.fy))
        limit = MAX_BENDING_STRESS_RATIO * yield_load
        stress_loads = (ratio * yield_load for ratio in _TRIAL_STRESS_RATIOS)
        trials = np.stack(np.broadcast_arrays(np.minimum(trial_load, limit), *stress_loads))
        upper = np.where(resistance(trials) > trials, np.inf, trials).min(axis=0)
        return np.where(np.isinf(upper), limit, solve_load(resistance, np.minimum(upper, limit)))

    def calculate_resistance(self, method: CrushingMethod, fbc: Array) -> Newtons:
        """Calculate the crushing load at a given bending stress (sections 6.2 to 6.5).

        For an end load it is the minimum of the two mechanisms of section 6.5 (b). The source
        requires the two-sided mechanism only for large overhangs, and Table 6.1 never uses it. The
        tabulated form of pattern 1 therefore omits it until la exceeds the depth.

        Args:
            method: Method that determines β.
            fbc: Extreme-fibre bending stress in MPa, shape (n,).

        Returns:
            Load in N, shape (n,).
        """
        alpha, beta = self.calculate_factors(method, fbc)
        two_sided = self.calculate_mechanism_load(alpha, beta, one_sided=False)
        if not self.s.is_end.any():
            return two_sided
        one_sided = self.calculate_mechanism_load(alpha, beta, one_sided=self.s.is_end)
        as_tabulated = method == "pattern_1" and self.end_cubic == "tabulated"
        first_only = as_tabulated & (self.la <= self.s.flat_web_depth_mm)
        return np.where(first_only, one_sided, np.minimum(two_sided, one_sided))

    def calculate_mechanism_load(
        self, alpha: Array, beta: Array, one_sided: Mask | bool
    ) -> Newtons:
        """Calculate the mechanism load by Eq. 6.28 (one-sided) or Eq. 6.5 (two-sided).

        Args:
            alpha: Flange factor α, shape (n,).
            beta: Web stress factor β, shape (n,).
            one_sided: Where Eq. 6.28 applies, shape (n,) or scalar.

        Returns:
            Load in N, shape (n,).
        """
        flange = np.where(one_sided, 0.5, 1.0) * self.hinges * np.sqrt(beta * (1 + alpha))
        length = np.where(one_sided, self.la, self.s.bearing_length_mm)
        return np.asarray(flange + beta * self.s.web_thickness_mm * self.fyr * length)

    def calculate_factors(self, method: CrushingMethod, fbc: Array) -> tuple[Array, Array]:
        """Calculate the flange factor α and the web stress factor β.

        Args:
            method: Method that determines β.
            fbc: Extreme-fibre bending stress in MPa, shape (n,).

        Returns:
            Dimensionless α and β, each of shape (n,).
        """
        if method == "von_mises":
            stress = fbc / self.fyr
            # Beyond 2/√3 the criterion has no solution, and the web no strength.
            radicand = 1 - 0.75 * stress**2
            beta = np.where(radicand < 0, 0.0, stress / 2 + np.sqrt(np.abs(radicand)))
            return self._calculate_von_mises_alpha(fbc), beta
        without_bending, per_work = self._pattern_1 if method == "pattern_1" else self._pattern_2
        work = np.where(self.s.is_end, 0, self._calculate_bending_work(fbc))
        with_bending = [
            c + per_work[i] * work if i in per_work else c for i, c in enumerate(without_bending)
        ]
        return self._alpha_yield_lines, find_largest_root(with_bending, 2.0) ** 2

    def _calculate_von_mises_alpha(self, fbc: Array) -> Array:
        """Calculate α by Eq. 6.52."""
        s, c, d = self.s, self.constants, self.s.flat_web_depth_mm
        alpha = c["alpha_base"] - c["alpha_bending"] * np.square(
            np.square(fbc / self.fy) * fbc / self.fy
        )
        alpha = alpha * np.where(d / s.web_thickness_mm > 45, d / s.span_mm, 1)
        return self._substitute_end_alpha(np.minimum(alpha, c["alpha_cap"]))

    @cached_property
    def _alpha_yield_lines(self) -> Array:
        """The factor α of Eq. 6.53."""
        c, la, d = self.constants, self.la, self.s.flat_web_depth_mm
        times_la = c["alpha_bearing"] * d - c["alpha_span"] * self.s.span_mm * la / d
        alpha = times_la * np.where(la >= d, 1 / la, c["alpha_short"] / d)
        return self._substitute_end_alpha(np.minimum(alpha, c["alpha_lines_cap"]))

    def _substitute_end_alpha(self, alpha: Array) -> Array:
        """Replace α with that of Eq. 6.57 for end loads."""
        s, c = self.s, self.constants
        at_end = c["alpha_end_base"] + c["alpha_end_bearing"] * s.flat_web_depth_mm / self.la
        return np.maximum(np.where(s.is_end, np.minimum(at_end, c["alpha_end_cap"]), alpha), 0)

    @cached_property
    def _m(self) -> Array:
        """The length M of the yield-line equations, in mm."""
        web = self.s.web_thickness_mm * self.fyr
        return np.asarray(self.hinges * np.sqrt(1 + self._alpha_yield_lines) / (2 * web))

    def _calculate_bending_work(self, fbc: Array) -> Array:
        """Calculate (d/3)(fbc/fyr)(ΔH/Δ) in mm, with Eq. 6.56."""
        c = self.constants
        shift = c["shift_base"] - c["shift_bending"] * np.square(np.square(fbc / self.fy))
        return np.asarray(self.s.flat_web_depth_mm / 3 * fbc / self.fyr * shift)

    def _calculate_fold_term(self, omega: Array) -> Array:
        """Calculate (t/d)(fyw/fyr)(ω/Δ)."""
        s = self.s
        return s.web_thickness_mm / s.flat_web_depth_mm * s.web_yield_mpa / self.fyr * omega

    @cached_property
    def _pattern_1(self) -> _Polynomial:
        """The polynomial of Eqs. 6.18 and 6.54, with the printed sign of its second term."""
        c, la, d, span = self.constants, self.la, self.s.flat_web_depth_mm, self.s.span_mm
        m, omega = self._m, c["omega_base"] - c["omega_bearing"] * la / d
        fold = self._calculate_fold_term(
            omega * np.where(span / d > 5, c["omega_long"] * d / span, 1)
        )
        central = [la, 2 * m + fold * d**2 / (2 * m), -4.5 * fold * la, -9 * fold * m]
        return self._select_by_load_case(central, self._build_end_cubic), {2: 1.0}

    @cached_property
    def _pattern_2(self) -> _Polynomial:
        """The polynomial of Eqs. 6.25 and 6.55."""
        c, la, d, span = self.constants, self.la, self.s.flat_web_depth_mm, self.s.span_mm
        m, omega = self._m, c["omega_base"] - c["omega_span"] * span / d
        fold = self._calculate_fold_term(
            omega * np.where(span / d > 3, 1, c["omega_short"] * span / d)
        )
        lines = 0.75 * (4 * la * span + span**2 - 5 * la**2) + 6 * d**2
        central = [
            la * (span - la),
            2 * (span - 2 * la) * m,
            -4 * m**2 - lines * fold,
            -3 * m * (2 * span - 5 * la) * fold,
            15 * m**2 * fold,
        ]
        return self._select_by_load_case(central, self._build_end_quartic), {
            2: span - la,
            3: -2 * m,
        }

    def _select_by_load_case(
        self, central: list[Array], end: Callable[[Array], list[Array]]
    ) -> list[Array]:
        if not self.s.is_end.any():
            return central
        pairs = zip(end(self._m), central, strict=True)
        return [np.where(self.s.is_end, *pair) for pair in pairs]

    def _build_end_cubic(self, m: Array) -> list[Array]:
        """Build the cubic in √β of Eqs. 6.33 and 6.58. Its forms differ only in the term 4M."""
        la, d, omega = self.la, self.s.flat_web_depth_mm, self.constants["omega_end"]
        cubic, square = 4 * la, np.zeros_like(m)
        if self.end_cubic == "printed":
            cubic = 4 * (la + m)
        elif self.end_cubic == "derived":
            square = 4 * m
        else:
            # Each branch has its own ω/Δ, or a refit would make up for the misprint with it.
            short = d / la > LONG_END_BEARING
            cubic = np.where(short, 4 * (la + m), 4 * la)
            omega = np.where(short, self.constants["omega_end_short"], omega)
        fold = self._calculate_fold_term(omega)
        return [cubic, square - 2 * fold * d**2 / m, -18 * fold * la, -18 * fold * m]

    def _build_end_quartic(self, m: Array) -> list[Array]:
        """Build the quartic in √β of Eqs. 6.37 and 6.58 as printed. The last term needs mm."""
        la, d, span = self.la, self.s.flat_web_depth_mm, self.s.span_mm
        omega = self.constants["omega_end"]
        fold = self._calculate_fold_term(omega)
        return [
            la * (span - la),
            m * (span - 3 * la),
            -(1.5 * (2 * la + span) * (span - la) - 6 * d**2) * fold - 2 * m**2,
            -1.5 * m * (5 * la + span) * fold,
            2 * m**2 / d * omega,
        ]


# The least thickness for a loading plate to spread a load over its whole length. The plate is taken
# to be as wide as the flange, and loaded at its middle over a length c.

PLATE_EQUATIONS = {
    "Eqs. 6.43 and 6.50": r"t_p^2 = \frac{2 t_f (l_a - c) \sqrt{n b_f \beta t_w (1 + \alpha) f_{yr}"
    r" f_{yf}} + \beta t_w f_{yr} (l_a - c)^2}{n b f_{yp}}, \quad n = 2 \; (0.5 \text{ at an end})",
    "Eqs. 7.11 and 7.13": r"t_p = Z \sqrt{\frac{2 t_f (l_a - c) \sqrt{2 n b_f t_w f_{yf} p_c}"
    r" + t_w p_c (l_a - c)^2}{n b f_{yp}}}, \quad n = 2 \; (0.5 \text{ at an end})",
}


def assume_rigid_plate(s: Specimens) -> Specimens:
    """Return the specimens with the spreader plate's length as the bearing length."""
    return s.replace_columns(bearing_length_mm=s.spreader_length_mm)


def calculate_full_plate_thickness(s: Specimens) -> Array:
    """Calculate the minimum thickness of a rigid spreader plate by Eqs. 6.43 and 6.50.

    α and β are those of the design rule at its predicted load.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Thickness in mm, shape (n,).
    """
    theory = CrushingTheory(assume_rigid_plate(s), DESIGN_RULE)
    thickness = []
    for method in ("von_mises", "pattern_1"):
        alpha, beta = theory.calculate_factors(
            method, theory.calculate_bending_stress(theory.solve_failure_load(method))
        )
        flange = np.where(s.is_end, 0.5, 1.0) * theory.hinges * np.sqrt(beta * (1 + alpha))
        thickness.append(
            _calculate_plate_thickness(s, flange, beta * s.web_thickness_mm * theory.fyr)
        )
    return np.where(s.flat_web_depth_mm / theory.la > DESIGN_RULE["switch"], *thickness)


def calculate_simplified_plate_thickness(s: Specimens) -> Array:
    """Calculate the spreader plate thickness of Eqs. 7.11 and 7.13, without Z5 or Z6.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Thickness in mm, shape (n,).
    """
    web = s.web_thickness_mm * calculate_draft_code_stress(s, s.web_yield_mpa)
    hinges = s.flange_thickness_mm * np.sqrt(s.flange_width_mm * s.flange_yield_mpa * web)
    return _calculate_plate_thickness(s, np.where(s.is_end, 1.0, 2.0) * hinges, web)


def _calculate_plate_thickness(s: Specimens, flange_force: Array, web_force_per_mm: Array) -> Array:
    free = s.spreader_length_mm - s.spreader_load_length_mm
    moment = 2 * flange_force * free + web_force_per_mm * free**2
    return np.sqrt(moment / (np.where(s.is_end, 0.5, 2) * s.flange_width_mm * s.spreader_yield_mpa))
