"""The median resistance and prediction interval of any beam, and the tests nearest to it."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from patchload.analysis.resistance_model import clause
from patchload.analysis.resistance_model.geometry import BeamGeometry, find_coverage_gaps
from patchload.analysis.resistance_model.inputs import (
    compute_inputs,
    compute_squared_distances,
    split_into_chunks,
)
from patchload.analysis.resistance_model.model import NOT_COVERED, OUTSIDE_RANGE, ResistanceModel
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.fields import LOAD_CASES
from patchload.utils.formatting import format_list
from patchload.utils.rounding import round_significant

INTERVAL_PROBABILITY = 0.90
LOAD_COLUMNS = ["median_kn", "lower_kn", "upper_kn"]
ESTIMATE_COLUMNS = ["specimen_id", *LOAD_COLUMNS, "status"]
"""What ``patchload estimate`` prints when it is piped."""
MOMENT_TOO_HIGH = "the design moment alone exceeds the median bending resistance"
_SCORES = np.array([0.0, -1.0, 1.0]) * NormalDist().inv_cdf((1 + INTERVAL_PROBABILITY) / 2)
"""The standard normal scores of ``LOAD_COLUMNS``."""
_DIGITS = 5
_MOMENT_RATIO_NODES = 0.9999 * (1 - np.cos(np.linspace(0, np.pi, 6))) / 2
"""The Chebyshev points in M/Mp at which the model is evaluated under a design moment."""
_BISECTION_COUNT = 30


def compute_interval_kn(log_median_kn: Array, deviation: Array) -> Array:
    """Return ``LOAD_COLUMNS`` for a lognormal resistance.

    Args:
        log_median_kn: Mean of ln(resistance in kN); shape (n,).
        deviation: Its standard deviation; shape (n,).

    Returns:
        The median and the bounds in kN, rounded, with the shape (n, 3).
    """
    loads_kn = np.exp(log_median_kn[:, None] + deviation[:, None] * _SCORES)
    return round_significant(loads_kn, _DIGITS)


def estimate_resistance(model: ResistanceModel, specimens: pd.DataFrame) -> pd.DataFrame:
    """Estimate the resistance of each specimen, with a 90% prediction interval.

    The moment normally grows with the load, by the lever arm. A moment that is given without a
    failure load is a design moment, and stays constant.

    Args:
        model: The fitted model.
        specimens: A completed specimen table.

    Returns:
        ``ESTIMATE_COLUMNS`` and ``reason``, on the index of ``specimens``. A specimen that is not
        covered has no loads.
    """
    beams, gaps = BeamGeometry.from_specimens(specimens), find_coverage_gaps(specimens)
    moment = Specimens.from_frame(specimens).design_moment_nmm
    is_bent = (moment > 0) & (gaps == "")
    bent_beams, moment = beams.take(is_bent), moment[is_bent]
    coefficients = _fit_log_ratio_polynomials(model, bent_beams)
    moment_ratio = _solve_moment_ratio(bent_beams, coefficients[0], moment)
    lever_arms = beams.z.copy()
    lever_arms[is_bent] = clause.compute_lever_arm(bent_beams, moment_ratio.clip(max=0.9999))
    gaps[np.flatnonzero(is_bent)[moment_ratio == 1]] = MOMENT_TOO_HIGH

    features = model.compute_geometry_features(replace(beams, z=lever_arms), gaps)
    loads_kn = compute_interval_kn(*model.moments.predict(features))
    for index, column_coefficients in enumerate(coefficients):
        loads_kn[is_bent, index] = _compute_load_under_moment(
            bent_beams, column_coefficients, moment
        )
    loads_kn[features.status == NOT_COVERED] = np.nan
    table = pd.DataFrame(loads_kn, specimens.index, LOAD_COLUMNS)
    table.insert(0, "specimen_id", specimens.specimen_id)
    return table.assign(status=features.status, reason=features.reason)


def describe_statuses(estimates: pd.DataFrame) -> list[str]:
    """Return a sentence for each status other than "ok" in a result of ``estimate_resistance``."""
    openings = {OUTSIDE_RANGE: "Outside the simulated range", NOT_COVERED: "Not covered"}
    sentences = []
    for status, opening in openings.items():
        if len(rows := estimates[estimates.status == status]):
            reasons = format_list(dict.fromkeys(", ".join(rows.reason).split(", ")), most=5)
            sentences.append(f"{opening}: {format_list(rows.specimen_id, most=5)} ({reasons}).")
    return sentences


def _fit_log_ratio_polynomials(model: ResistanceModel, beams: BeamGeometry) -> Array:
    """Interpolate ln(load / clause) of n beams in the clause's M/Mp, for each of ``LOAD_COLUMNS``.

    Returns:
        Polynomial coefficients, lowest power first, with the shape (3, number of nodes, n).
    """
    log_ratios = []
    for moment_ratio in _MOMENT_RATIO_NODES:
        bent = replace(beams, z=clause.compute_lever_arm(beams, moment_ratio))
        log_median_kn, deviation = model.moments.predict(model.compute_geometry_features(bent))
        log_clause_kn = np.log(clause.compute_resistance(bent) / 1e3)
        log_ratios.append(log_median_kn - log_clause_kn + np.outer(_SCORES, deviation))
    powers = np.vander(_MOMENT_RATIO_NODES, increasing=True)
    return np.asarray(np.linalg.solve(powers, np.stack(log_ratios, axis=1)), float)


def _solve_moment_ratio(beams: BeamGeometry, coefficients: Array, moment: Array) -> Array:
    """Return the clause's M/Mp at which each beam fails under ``moment`` (N mm), by bisection.

    The result is exactly 1 where the beam cannot carry the moment even without a load.
    """
    target = moment / beams.plastic_moment
    low, high = np.zeros(len(beams)), np.ones(len(beams))
    for _ in range(_BISECTION_COUNT):
        middle = (low + high) / 2
        carried = middle * np.exp(polynomial.polyval(middle, coefficients, tensor=False))
        low, high = np.where(carried < target, (middle, high), (low, middle))
    return high


def _compute_load_under_moment(beams: BeamGeometry, coefficients: Array, moment: Array) -> Array:
    """Return the load in kN at which each beam fails under a constant ``moment`` (N mm)."""
    moment_ratio = _solve_moment_ratio(beams, coefficients, moment)
    clause_kn = clause.compute_web_resistance(beams) * (1 - moment_ratio**4) ** 0.25 / 1e3
    ratio = np.exp(polynomial.polyval(moment_ratio, coefficients, tensor=False))
    return round_significant(ratio * clause_kn, _DIGITS)


def find_nearest_tests(
    model: ResistanceModel, specimens: pd.DataFrame, count: int = 5
) -> NDArray[np.intp]:
    """Find the tests of the same load case that are nearest in the model's dimensionless inputs.

    Args:
        model: The fitted model.
        specimens: A completed specimen table of n rows.
        count: How many tests to find for each.

    Returns:
        Positions in ``model.tests``, nearest first, with the shape (n, count). The position is -1
        where there are too few tests, and for a specimen that is not covered.
    """
    beams = BeamGeometry.from_specimens(specimens)
    inputs, test_inputs = compute_inputs(beams), compute_inputs(model.test_geometry)
    is_covered = find_coverage_gaps(specimens) == ""
    nearest = np.full((len(beams), count), -1)
    for load_case in LOAD_CASES:
        tests = np.flatnonzero(model.test_geometry.has_load_case(load_case))
        for rows in split_into_chunks(np.flatnonzero(beams.has_load_case(load_case) & is_covered)):
            # Rounding makes repeated tests tie exactly, so their order is that of the archive.
            distances = compute_squared_distances(inputs[rows], test_inputs[tests]).round(8)
            order = np.argsort(distances, axis=1, kind="stable")[:, :count]
            nearest[rows, : order.shape[1]] = tests[order]
    return nearest
