"""Compute the elastic critical loads of the archive's specimens."""

import numpy as np
import pandas as pd
from pydantic import Field

from patchload.analysis.subsets import get_usable_mask
from patchload.formulas import plate_buckling
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.library.elgaaly import elgaaly_1983_elastic_buckling
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.fields import CHECK, KEY
from patchload.utils.config import StrictModel

_FLANGE_SUPPORTS: tuple[plate_buckling.Flanges, ...] = ("simple", "fixed")
_LONG_WEB_LENGTH = 6.0
"""The unstiffened length beside opposite loads, in web depths. More changes K by under 0.1%."""
_MAX_PANEL_ASPECT = 40
_TOTAL_OVERHANG_MM = 150.0
"""Germanou's plate is the whole beam, which was this much longer than its span."""


class BucklingSettings(StrictModel):
    """The ``buckling`` section of ``params.yaml``."""

    refinement: float = Field(default=1.0, ge=0.3, le=3)
    max_panels: int = Field(default=300, ge=0)


def compute_critical_loads(specimens: pd.DataFrame, settings: BucklingSettings) -> pd.DataFrame:
    """Compute elastic critical loads by the Ritz method and by Germanou's (1979) one-term solution.

    Args:
        specimens: Specimen table with derived fields.
        settings: The ``buckling`` section of ``params.yaml``.

    Returns:
        Loads in kN, with a row for each usable vertical interior or opposite load outside the
        held-out campaigns. Neither theory covers an end load.
    """
    is_covered = (specimens.load_case != "end") & (specimens.load_angle_deg == 0)
    selected = specimens[is_covered & (specimens.role != CHECK) & get_usable_mask(specimens)]
    selected = selected.sort_values("evidence", ascending=False, kind="stable")
    inputs = elgaaly_1983_elastic_buckling.fill_default_modulus(Specimens.from_frame(selected))

    shapes = _compute_panel_shapes(inputs)
    distinct = shapes.dropna().drop_duplicates().head(settings.max_panels)
    solutions = [
        _solve_ritz_coefficients(settings.refinement, *shape)
        for shape in distinct.itertuples(index=False)
    ]
    simple, clamped = np.reshape(solutions, (-1, 2)).T
    coefficients = shapes.merge(distinct.assign(simple=simple, clamped=clamped), how="left")
    unit_load_kn = np.pi**2 * inputs.plate_rigidity_nmm / inputs.web_depth_mm / 1e3

    one_term_kn = np.full((2, len(inputs)), np.nan)
    is_beam = inputs.is_interior & inputs.is_unstiffened & coefficients.simple.notna().to_numpy()
    is_beam &= np.isfinite(inputs.span_mm + inputs.second_moment_mm4 + inputs.flat_web_depth_mm)
    one_term_kn[:, is_beam] = compute_one_term_loads(inputs.take(is_beam))
    labels = [*KEY, "evidence", "load_case", "section"]
    return selected[[*labels, "failure_load_kn", "elastic_buckling_load_kn"]].assign(
        slenderness=inputs.web_depth_mm / inputs.web_thickness_mm,
        bearing_over_depth=inputs.bearing_length_mm / inputs.depth_mm,
        span_mm=inputs.span_mm,
        interpolated_kn=evaluate_formula(elgaaly_1983_elastic_buckling, inputs).kn,
        ritz_simple_kn=coefficients.simple.to_numpy() * unit_load_kn,
        ritz_clamped_kn=coefficients.clamped.to_numpy() * unit_load_kn,
        one_term_simple_kn=one_term_kn[0],
        one_term_fixed_kn=one_term_kn[1],
    )


def _compute_panel_shapes(s: Specimens) -> pd.DataFrame:
    """Compute each panel in web depths, rounded so that similar specimens share one solution."""
    hw, patch = s.web_depth_mm, s.bearing_length_mm / s.web_depth_mm
    opposite_length = np.fmin(s.panel_length_mm / hw, patch + _LONG_WEB_LENGTH)
    length = np.where(s.is_opposite, opposite_length, s.panel_or_span_mm / hw)
    flange_area = s.flange_width_mm * s.flange_thickness_mm / (hw * s.web_thickness_mm)
    shapes = {
        "length": np.where(length <= _MAX_PANEL_ASPECT, length, np.nan),
        "patch": np.minimum(patch, length),
        "moment": s.is_interior * np.nan_to_num(s.lever_arm_mm / hw - length / 4),
        "flange_area": s.is_interior * np.nan_to_num(flange_area),
    }
    return pd.DataFrame(shapes).round(2).assign(is_opposite=s.is_opposite)


def _solve_ritz_coefficients(
    refinement: float,
    length: float,
    patch: float,
    moment: float,
    flange_area: float,
    is_opposite: bool,
) -> tuple[float, float]:
    """Solve K for simply supported and for clamped flange edges. Lengths are in web depths."""
    panel = plate_buckling.WebPanel(
        length, patch, "opposite" if is_opposite else "end_shear", 0, moment, flange_area
    )
    field = plate_buckling.solve_membrane_field(panel, refinement)
    return (
        plate_buckling.solve_critical_factor(field, "simple"),
        plate_buckling.solve_critical_factor(field, "clamped"),
    )


def compute_one_term_loads(s: Specimens) -> Array:
    """Compute the one-term critical load with bending, by Germanou (1979), Eqs. 5.10 and 5.13.

    Args:
        s: Specimen columns in mm and MPa with a modulus, each of shape (n,).

    Returns:
        Loads in kN for simply supported and for fixed flange edges, shape (2, n).
    """
    d = s.flat_web_depth_mm
    bending = s.span_mm * d**2 * s.web_thickness_mm / (8 * s.second_moment_mm4)
    plates = list(zip((s.span_mm + _TOTAL_OVERHANG_MM) / d, bending, strict=True))
    coefficients = [
        [plate_buckling.calculate_envelope_coefficient(length, support, b) for length, b in plates]
        for support in _FLANGE_SUPPORTS
    ]
    return np.asarray(coefficients * (np.pi**2 * s.plate_rigidity_nmm / d) / 1e3)
