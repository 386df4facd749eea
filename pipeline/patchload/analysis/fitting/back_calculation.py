"""Back-calculate empirical factors from single tests, where a regression is not informative."""

import numpy as np
import pandas as pd

from patchload.formulas import crushing
from patchload.formulas.crushing import CrushingTheory
from patchload.formulas.evaluation import STATUSES, evaluate_formula
from patchload.formulas.formula import Formula
from patchload.formulas.library.germanou import (
    calculate_bearing_factor,
    germanou_1979,
    germanou_1979_simplified,
)
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.fields import KEY


def _select_within_range(formula: Formula, tests: pd.DataFrame) -> pd.DataFrame:
    return tests[
        evaluate_formula(formula, Specimens.from_frame(tests)).status == STATUSES.index("ok")
    ]


def back_calculate_crushing_factors(tests: pd.DataFrame) -> pd.DataFrame:
    """Back-calculate α and β of Germanou (1979), Eq. 6.5, from each measured load.

    Each factor is solved with the other from her rule, at the measured bending stress.

    Args:
        tests: Counted tests with derived fields.

    Returns:
        A row for each test in the theory's range, with the dimensionless factors and her rules'
        values.
    """
    tests = _select_within_range(germanou_1979, tests)
    inputs, load = Specimens.from_frame(tests), 1e3 * tests.failure_load_kn.to_numpy()
    theory = CrushingTheory(inputs, crushing.DESIGN_RULE)
    fbc = theory.calculate_bending_stress(load)
    hinges = np.where(inputs.is_end, 0.5, 1.0) * theory.hinges
    web = inputs.web_thickness_mm * theory.fyr * theory.la
    with np.errstate(all="ignore"):
        alpha, beta = theory.calculate_factors("von_mises", fbc)
        alpha_lines, beta_lines = theory.calculate_factors("pattern_1", fbc)
        flange = hinges * np.sqrt(1 + alpha_lines)

        def solve_alpha(beta: Array) -> Array:
            left = np.where((load > beta * web) & (beta > 0), load - beta * web, np.nan)
            return np.asarray((left / hinges) ** 2 / beta - 1)

        return tests[[*KEY, "load_case"]].assign(
            stress_ratio=fbc / theory.fy,
            depth_over_bearing=inputs.flat_web_depth_mm / theory.la,
            bearing_over_depth=theory.la / inputs.flat_web_depth_mm,
            alpha_von_mises=solve_alpha(beta),
            alpha_von_mises_rule=alpha,
            alpha_lines=solve_alpha(beta_lines),
            alpha_lines_rule=alpha_lines,
            beta=(2 * load / (flange + np.sqrt(flange**2 + 4 * web * load))) ** 2,
            beta_rule=beta_lines,
        )


def back_calculate_plate_bounds(tests: pd.DataFrame, stiff_fraction: float) -> pd.DataFrame:
    """Bound Z5 (interior) and Z6 (end) of Germanou (1979), Eqs. 7.11 and 7.13.

    A spreader plate counts as rigid if its beam reached a fraction of the load of matching tests:
    those with the same section and span on a rigid bearing as long as the plate. Loads are first
    divided by the simplified theory's, to correct for measured dimensions and yield stresses.

    Args:
        tests: Counted tests with derived fields.
        stiff_fraction: That fraction, from 0 to 1.

    Returns:
        A row for each test with a spreader plate. Thicknesses are in mm.
    """
    centred = np.isclose(tests.end_distance_mm, tests.spreader_length_mm / 2)
    plated = tests[(tests.spreader_yield_mpa > 0) & ((tests.load_case == "interior") | centred)]
    inputs = Specimens.from_frame(plated)
    rigid_plate, unit = (
        crushing.assume_rigid_plate(inputs),
        crushing.calculate_simplified_plate_thickness(inputs),
    )
    rigid = tests[tests.spreader_length_mm.isna() & (tests.section != "")]
    rigid = rigid.assign(
        reached=rigid.failure_load_kn / germanou_1979_simplified(Specimens.from_frame(rigid))
    )
    same = ["campaign", "section", "load_case", "span_mm"]
    reference_ratios = rigid.groupby([*same, "bearing_length_mm"]).reached.mean()
    expected = reference_ratios.reindex(
        pd.MultiIndex.from_frame(plated[[*same, "spreader_length_mm"]])
    )
    share = plated.failure_load_kn / germanou_1979_simplified(rigid_plate) / expected.to_numpy()
    with np.errstate(all="ignore"):
        full = crushing.calculate_full_plate_thickness(inputs)
    return plated[[*KEY, "spreader_length_mm", "spreader_thickness_mm"]].assign(
        parameter=np.where(inputs.is_end, "z6", "z5"),
        full_mm=full,
        simplified_mm=calculate_bearing_factor(rigid_plate) * unit,
        published=calculate_bearing_factor(rigid_plate),
        share_of_twins=share,
        bound=np.where(
            share.isna(), "no twin", np.where(share >= stiff_fraction, "at most", "above")
        ),
        z=inputs.spreader_thickness_mm / unit,
    )


def summarise_plate_bounds(bounds: pd.DataFrame) -> list[dict[str, object]]:
    """Summarise ``back_calculate_plate_bounds`` as rows of ``calibration.csv`` with no estimate."""
    rows: list[dict[str, object]] = []
    for name, tests in bounds[bounds.bound != "no twin"].groupby("parameter"):
        low, high = tests.z[tests.bound == "above"].max(), tests.z[tests.bound == "at most"].min()
        ends = [f"{side} {z:.3f}" for side, z in (("above", low), ("at most", high)) if z > 0]
        reason = f"only bounded: {' and '.join(ends)}"
        if low > high:
            reason += "; the tests conflict, so one value cannot serve every plate"
        rows.append(
            {
                "fit": "germanou_plate",
                "parameter": name,
                "published": tests.published.mean(),
                "n": len(tests),
                "status": "undetermined",
                "reason": reason,
                "formula": "",
            }
        )
    return rows
