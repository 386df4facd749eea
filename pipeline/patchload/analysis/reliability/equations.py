"""The equations of a recommendation as clauses, and the fits of their constants.

Each template is a clause that ``patchload assess`` takes once its ``{constants}`` are filled in.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from patchload.analysis.reliability.calibrator import Calibrator
from patchload.analysis.reliability.methods import AISC
from patchload.analysis.reliability.shear import compute_shear_limit_kn
from patchload.formulas.design_codes import DesignCode, get_design_codes
from patchload.formulas.formula import Formula
from patchload.formulas.proposals import parse_clause_formula
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.derived_fields import derive_fields
from patchload.schema.fields import LOAD_CASES

_MAX_LOG_CHANGE = np.log(4)
"""A refitted constant stays within a factor of four of its starting value."""
_RIDGE = 0.005
"""The weight of ln(constant over its start), which holds a constant that nothing determines."""
_SIGNIFICANT_DIGITS = 2
_GOVERNING = "limit state: governing"


@dataclass(frozen=True)
class EquationTemplate:
    """A clause with named placeholders, and the published or starting value of each."""

    text: str
    constants: Mapping[str, float]

    def format_expression(self, constants: Mapping[str, float]) -> str:
        """Return the clause with the values of ``constants`` written in."""
        return self.text.format(**{name: f"{value:g}" for name, value in constants.items()})

    def parse_formula(self, load_case: str) -> Formula:
        """Parse the clause with each placeholder as a named constant."""
        text = self.text.format(**{name: name for name in self.constants})
        return parse_clause_formula(text, get_catalogue(), [load_case], self.constants)


def _build_aisc_template(load_case: str) -> EquationTemplate:
    """Build AISC 360, J10.2, J10.3 and J10.5. At other load positions it is unchanged."""
    is_end = load_case == "end"
    long_bearing = " + max(lb/d - 0.2, 0)" if is_end else ""
    parts = [
        "Y = fyw*tw*(lb + {c_spread}*k)",
        f"C = {{c_crippling}}*tw^2*(1 + ({{c_bearing}}*lb/d{long_bearing})*(tw/tf)^1.5)"
        "*sqrt(E*fyw*tf/tw)",
    ]
    constants = (
        {"c_spread": 2.5, "c_crippling": 0.4} if is_end else {"c_spread": 5, "c_crippling": 0.8}
    )
    constants["c_bearing"], least = 3, "min(Y, C)"
    if load_case == "opposite":
        parts.append("B = {c_buckling}*tw^3*sqrt(E*fyw)/hf")
        constants["c_buckling"], least = 24, "min(Y, C, B)"
    position = "overhang + lb/2 <= d/2" if is_end else "overhang + lb/2 > d"
    parts += [f"P = where({position}, {least}, aisc360_16_governing)", _GOVERNING]
    return EquationTemplate("; ".join(parts), constants)


def _build_csa_template(load_case: str) -> EquationTemplate:
    """Build CSA S16, clause 14.3.2. An interior load within d of the end is unchanged."""
    terms = "Y = fyw*tw*(lb + {c_spread}*tf); C = {c_crippling}*tw^2*sqrt(E*fyw)"
    if load_case == "end":
        text = f"{terms}; P = min(Y, C); {_GOVERNING}"
        return EquationTemplate(text, {"c_spread": 4, "c_crippling": 0.6})
    text = f"{terms}; P = where(overhang + lb/2 > d, min(Y, C), csa_s16_governing); {_GOVERNING}"
    return EquationTemplate(text, {"c_spread": 10, "c_crippling": 1.45})


def _build_eurocode_template(load_case: str) -> EquationTemplate:
    """Build EN 1993-1-5, section 6, for a web with no longitudinal stiffener."""
    constants: dict[str, float] = {"c_reduction": 0.5, "c_web": 0.02}
    if load_case == "end":
        constants["c_bearing"] = 6
        parts = [
            "kF = min(2 + {c_bearing}*(min(lb, hw) + overhang)/hw, 6)",
            "le = min(kF*E*tw^2/(2*fyw*hw), min(lb, hw) + overhang)",
        ]
        length = "le + tf*sqrt(min(m1/2 + (le/tf)^2, m1)@)"
    else:
        constants["c_spread"] = 2
        parts = [f"kF = {6 if load_case == 'interior' else 3.5} + 2*(hw/spacing)^2"]
        length = "min(min(lb, hw) + {c_spread}*tf*(1 + sqrt(m1@)), spacing)"
    parts += [
        "Fcr = 0.9*kF*E*tw^3/hw",
        "m1 = fyf*bf/(fyw*tw)",
        f"ly0 = {length.replace('@', '')}",
        "m2 = where(ly0*tw*fyw/Fcr > 0.25, {c_web}*(hw/tf)^2, 0)",
        f"ly = {length.replace('@', ' + m2')}",
        "P = min({c_reduction}/sqrt(ly*tw*fyw/Fcr), 1)*ly*tw*fyw",
        "modulus_mpa: 210000",
        _GOVERNING,
    ]
    return EquationTemplate("; ".join(parts), constants)


def _build_as4100_template(load_case: str) -> EquationTemplate:
    """Build AS 4100, clause 5.13, which is the same for every load case."""
    parts = [
        "Y = {c_yield}*(lb + {c_spread}*tf + min({c_spread}*tf, overhang))*tw*fyw",
        "bb = lb + 2.5*tf + hw/2 + min(2.5*tf + hw/2, overhang)",
        "lambda_n = {c_length}*hw/tw*sqrt(fyw/(250 MPa))",
        "lambda = lambda_n + 1050*(lambda_n - 13.5)/(lambda_n^2 - 15.3*lambda_n + 2050)",
        "xi = (1 + max(0.00326*(lambda - 13.5), 0) + (lambda/90)^2)/2",
        "P = min(Y, min(1/(xi + sqrt(xi^2 - (lambda/90)^2)), 1)*bb*tw*fyw)",
        _GOVERNING,
    ]
    return EquationTemplate("; ".join(parts), {"c_yield": 1.25, "c_spread": 2.5, "c_length": 2.5})


CODE_TEMPLATES: dict[str, Callable[[str], EquationTemplate]] = {
    "aisc360": _build_aisc_template,
    "csa_s16": _build_csa_template,
    "en1993_1_5": _build_eurocode_template,
    "as4100": _build_as4100_template,
}
"""By code id, the function that builds today's equations for a load case."""


def build_new_clause_template(load_case: str) -> EquationTemplate:
    """Build the new clause, P⁻⁴ = F⁻⁴ + Y⁻⁴ + (z/Mp)⁴, of web folding, yielding and bending.

    Its form was the best of twelve on simulated standard beams. Its exponents are not fitted.
    """
    bearing, spread = "lb", "2*s"
    if load_case == "end":
        bearing, spread = "(lb + min(overhang, d/2))", "s + min(overhang, s)"
    parts = [
        "s = k + {c_flange}*tf*sqrt(bf*fyf/(tw*fyw))",
        f"Y = fyw*tw*(lb + {spread})",
        f"F = ({{c_{load_case}}} + {{c_bearing}}*{bearing}/d)*tw^2*sqrt(E*fyw)*(tf/tw)^0.25",
        "P = (F^-4 + Y^-4)^(-1/4)",
        "bending: quartic",
        _GOVERNING,
    ]
    constants = {"c_flange": 1.0, "c_bearing": 1.0, f"c_{load_case}": 0.6}
    return EquationTemplate("; ".join(parts), constants)


def _fit_constants(
    compute_residuals: Callable[[dict[str, float]], Array], start: Mapping[str, float]
) -> dict[str, float]:
    """Minimise the squared residuals over the constants' logarithms, and round the result."""
    initial = np.array(list(start.values()), dtype=float)

    def build_constants(log_changes: Array) -> dict[str, float]:
        return dict(zip(start, initial * np.exp(log_changes), strict=True))

    solution = least_squares(
        lambda changes: np.append(compute_residuals(build_constants(changes)), _RIDGE * changes),
        np.zeros(len(start)),
        bounds=(-_MAX_LOG_CHANGE, _MAX_LOG_CHANGE),
        ftol=1e-6,
    )
    constants = build_constants(solution.x)
    return {name: float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for name, value in constants.items()}


def refit_code_equations(calibrator: Calibrator, code: DesignCode, load_case: str) -> str:
    """Refit a code's constants to the model's median strength of its design cases with no moment.

    The fit is by weighted least squares on the logarithm of the load.

    Returns:
        The code's equations for ``load_case`` as one clause, with the constants written in.
    """
    population, strength = calibrator.populations[load_case], calibrator.get_strength(load_case)
    is_governed = calibrator.build_code_rule(code, load_case).rows
    weights = population.get_sample_weights(is_governed & ~population.specimens.is_bent)
    rows = weights > 0
    specimens, root_weights = population.sample.take(rows), np.sqrt(weights[rows] / weights.sum())
    log_median_kn = (strength.weights @ strength.log_medians)[rows]
    template = CODE_TEMPLATES[code.id](load_case)
    formula = template.parse_formula(load_case)

    def compute_residuals(constants: dict[str, float]) -> Array:
        return np.asarray(
            root_weights * (np.log(formula(specimens, **constants) / 1e3) - log_median_kn)
        )

    return template.format_expression(_fit_constants(compute_residuals, template.constants))


def build_run_specimens(runs: pd.DataFrame) -> pd.DataFrame:
    """Convert the emulator's table of finite-element runs to a completed specimen table."""
    load_cases = np.array(LOAD_CASES)[runs.load_case.to_numpy(int)]
    columns = {
        "evidence": "simulation",
        "load_case": load_cases,
        "web_depth_mm": runs.hw,
        "web_thickness_mm": runs.tw,
        "flange_width_mm": runs.bf,
        "flange_thickness_mm": runs.tf,
        "fillet_distance_mm": runs.tf + runs.r,
        "bearing_length_mm": runs.lb,
        "end_distance_mm": (runs.overhang + runs.lb / 2).where(load_cases == "end"),
        "lever_arm_mm": runs.z,
        "web_yield_mpa": runs.fyw,
        "flange_yield_mpa": runs.fyf,
        "modulus_mpa": runs.modulus,
        "failure_load_kn": runs.load_kn,
    }
    return derive_fields(pd.DataFrame(columns))


def compute_run_shear_limits_kn(runs: pd.DataFrame) -> Array:
    """Compute the force in kN at which each run's web yields in shear, at 0.6 fy d tw."""
    return compute_shear_limit_kn(get_design_codes()[AISC], Specimens.from_frame(runs))


def fit_new_clause(runs: pd.DataFrame) -> dict[str, str]:
    """Fit the new clause to finite-element runs alone, by least squares on the load's logarithm.

    The load cases share ``c_flange`` and ``c_bearing``. The prediction is capped at the web's
    shear resistance, which a code has its own rule for, so runs that fail in shear have no effect.

    Args:
        runs: A completed specimen table of simulations of every load case. No test enters.

    Returns:
        By load case, the clause with its constants written in.
    """
    templates = {case: build_new_clause_template(case) for case in LOAD_CASES}
    specimens, limits_kn = Specimens.from_frame(runs), compute_run_shear_limits_kn(runs)
    log_loads_kn = np.log(runs.failure_load_kn.to_numpy())
    problems = [
        (template.parse_formula(case), rows, specimens.take(rows))
        for case, template in templates.items()
        if (rows := specimens.in_load_cases([case])).any()
    ]

    def compute_residuals(constants: dict[str, float]) -> Array:
        predicted_kn = np.empty(len(runs))
        for formula, rows, s in problems:
            predicted_kn[rows] = formula(s, **{n: constants[n] for n in formula.constants}) / 1e3
        residuals = np.log(np.minimum(predicted_kn, limits_kn)) - log_loads_kn
        return np.asarray(residuals / np.sqrt(len(runs)))

    start = {name: x for template in templates.values() for name, x in template.constants.items()}
    constants = _fit_constants(compute_residuals, start)
    return {case: template.format_expression(constants) for case, template in templates.items()}
