"""Hold the specimen columns that a formula may read, which exclude the test's outcome."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import INPUTS, LOAD_CASES, TEXT_VARIABLE

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Newtons = Array


def format_variable_label(name: str, unit: str) -> str:
    """Format a user-defined variable's key, such as ``w0 [mm]``, which includes its unit."""
    return f"{name} [{unit}]" if unit else name


@dataclass(frozen=True)
class Specimens:
    """Columns of shape (n,) in mm and MPa, so that forces are in N. A blank value is NaN."""

    is_interior: Mask
    is_end: Mask
    is_opposite: Mask
    is_welded: Mask
    is_stainless: Mask
    is_free: Mask
    """Whether the flanges are known not to be held against twist and sway."""
    depth_mm: Array
    web_depth_mm: Array
    flat_web_depth_mm: Array
    web_thickness_mm: Array
    flange_width_mm: Array
    flange_thickness_mm: Array
    fillet_distance_mm: Array
    root_radius_mm: Array
    bearing_length_mm: Array
    end_distance_mm: Array
    panel_length_mm: Array
    span_mm: Array
    lever_arm_mm: Array
    """Coexisting moment over load. It is NaN where there is a design moment."""
    design_moment_nmm: Array
    """A moment that is given without a failure load, and so does not grow with the load."""
    load_angle_deg: Array
    load_eccentricity_mm: Array
    stiffener_position_mm: Array
    stiffener_width_mm: Array
    stiffener_thickness_mm: Array
    web_yield_mpa: Array
    web_ultimate_mpa: Array
    flange_yield_mpa: Array
    root_yield_mpa: Array
    modulus_mpa: Array
    assumed_modulus_mpa: Array
    """The default that a formula wrote to ``modulus_mpa``; NaN where the modulus was given."""
    flange_stress_mpa: Array
    web_eccentricity_mm: Array
    spreader_length_mm: Array
    spreader_thickness_mm: Array
    spreader_yield_mpa: Array
    spreader_load_length_mm: Array
    variables: Mapping[str, Array]
    """The user-defined numeric columns, by ``format_variable_label``."""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """Extract the inputs from a specimen table.

        A moment with a failure load enters only as their quotient, the lever arm. A moment without
        a failure load is a design moment, and replaces the table's lever arm.

        Args:
            frame: Specimen table with derived fields, in kN, mm and MPa.

        Returns:
            The columns, in the order of the table's rows.
        """
        columns = {name: frame[name].to_numpy(dtype=float) for name in INPUTS}
        measured = (1e3 * frame.moment_knm / frame.failure_load_kn).to_numpy(dtype=float)
        columns["lever_arm_mm"] = np.where(np.isnan(measured), columns["lever_arm_mm"], measured)
        moment_nmm = 1e6 * frame.moment_knm.to_numpy(dtype=float)
        is_design_moment = frame.failure_load_kn.isna().to_numpy() & (moment_nmm > 0)
        columns["lever_arm_mm"][is_design_moment] = np.nan
        columns["lever_arm_mm"][moment_nmm == 0] = 0.0
        columns["design_moment_nmm"] = np.where(is_design_moment, moment_nmm, np.nan)
        cases = {f"is_{case}": (frame.load_case == case).to_numpy(bool) for case in LOAD_CASES}
        return cls(
            **cases,
            **columns,
            assumed_modulus_mpa=np.full(len(frame), np.nan),
            is_welded=(frame.fabrication == "welded").to_numpy(bool),
            is_stainless=(frame.material == "stainless").to_numpy(bool),
            is_free=(frame.restraint == "free").to_numpy(bool),
            variables={
                format_variable_label(name, unit): frame[name].to_numpy(dtype=float)
                for name, unit in get_user_variables(frame).items()
                if unit != TEXT_VARIABLE
            },
        )

    def __len__(self) -> int:
        return len(self.is_end)

    def take(self, rows: NDArray[Any]) -> Self:
        """Return the specimens selected by a boolean mask or by indices."""
        columns = {name: x[rows] for name, x in vars(self).items() if name != "variables"}
        variables = {label: x[rows] for label, x in self.variables.items()}
        return type(self)(**columns, variables=variables)

    def replace_columns(self, **columns: Any) -> Self:
        """Return a copy with some columns replaced. Dependent columns are not updated."""
        return replace(self, **columns)

    def get_column(self, name: str) -> Array:
        """Return an input field or a user-defined variable; all NaN if the table lacks it."""
        if name in INPUTS:
            return np.asarray(getattr(self, name))
        return self.variables.get(name, np.full(len(self), np.nan))

    def in_load_cases(self, load_cases: Iterable[str]) -> Mask:
        """Return a mask, shape (n,), of the specimens with one of ``load_cases``."""
        rows = np.zeros(len(self), dtype=bool)
        for case in load_cases:
            rows |= getattr(self, f"is_{case}")
        return rows

    @property
    def is_longitudinally_stiffened(self) -> Mask:
        """Whether any dimension of a longitudinal stiffener is given."""
        plate = (self.stiffener_width_mm > 0) | (self.stiffener_thickness_mm > 0)
        return plate | (self.stiffener_position_mm > 0)

    @property
    def is_eccentric(self) -> Mask:
        """Whether the load is known to act off the web's mid-plane."""
        return self.load_eccentricity_mm > 0

    @property
    def is_near_free_end(self) -> Mask:
        """Whether an interior or opposite load is less than d/2 clear of an unstiffened end."""
        depth_mm = np.where(np.isnan(self.depth_mm), self.web_depth_mm, self.depth_mm)
        to_stiffener_mm = (self.panel_length_mm - self.bearing_length_mm) / 2
        has_end_stiffener = self.overhang_mm >= 0.99 * to_stiffener_mm
        return ~self.is_end & ~has_end_stiffener & (self.overhang_mm < depth_mm / 2)

    @property
    def is_ordinary(self) -> Mask:
        """Whether the girder has none of the features that restrict a formula's scope."""
        special = self.is_stainless | self.is_eccentric | self.is_free | self.is_near_free_end
        return ~(special | self.is_longitudinally_stiffened)

    @property
    def is_located(self) -> Mask:
        """Whether the distance to the member end is given."""
        return ~np.isnan(self.end_distance_mm)

    @property
    def is_unstiffened(self) -> Mask:
        """Whether the web has no transverse stiffeners: the panel length is blank."""
        return np.isnan(self.panel_length_mm)

    @property
    def is_bent(self) -> Mask:
        """Whether a moment is known to act with the load."""
        return (self.lever_arm_mm > 0) | self.has_design_moment

    @property
    def has_design_moment(self) -> Mask:
        """Whether a moment is given that does not depend on the load."""
        return self.design_moment_nmm > 0

    @property
    def has_known_moment(self) -> Mask:
        """Whether a lever arm, which may be zero, or a design moment is given."""
        return ~np.isnan(self.lever_arm_mm) | self.has_design_moment

    @property
    def is_without_flange_stress(self) -> Mask:
        """Whether the flange stress is blank, and must be calculated from the moment."""
        return np.isnan(self.flange_stress_mpa)

    def is_near_end(self, distance_mm: Array) -> Mask:
        """Return a mask of loads flush with the end, or centred within ``distance_mm`` of it."""
        return (self.overhang_mm < 1e-6) | (self.end_distance_mm <= distance_mm)

    @property
    def centre_to_end_mm(self) -> Array:
        """The end distance, where a blank is flush for an end load and otherwise infinite."""
        blank = np.where(self.is_end, self.bearing_length_mm / 2, np.inf)
        return np.where(np.isnan(self.end_distance_mm), blank, self.end_distance_mm)

    @property
    def overhang_mm(self) -> Array:
        """The distance from the member end to the near edge of the bearing."""
        return np.maximum(self.centre_to_end_mm - self.bearing_length_mm / 2, 0.0)

    @property
    def off_centre_mm(self) -> Array:
        """The load eccentricity, which is zero where it is blank."""
        return np.nan_to_num(self.load_eccentricity_mm)

    @property
    def stiffener_spacing_mm(self) -> Array:
        """The panel length, which is infinite for a web with no transverse stiffeners."""
        return np.where(np.isnan(self.panel_length_mm), np.inf, self.panel_length_mm)

    @property
    def panel_or_span_mm(self) -> Array:
        """The stiffener spacing; without stiffeners, the span."""
        return np.where(self.is_unstiffened, self.span_mm, self.panel_length_mm)

    @property
    def plate_rigidity_nmm(self) -> Array:
        """The web's flexural rigidity D, with ν = 0.3."""
        return self.modulus_mpa * self.web_thickness_mm**3 / (12 * (1 - 0.3**2))

    @property
    def second_moment_mm4(self) -> Array:
        """Major-axis second moment of a doubly symmetric section of three plates."""
        bf, tw = self.flange_width_mm, self.web_thickness_mm
        return (bf * self.depth_mm**3 - (bf - tw) * self.web_depth_mm**3) / 12

    @property
    def section_modulus_mm3(self) -> Array:
        """The elastic section modulus of three plates, at the extreme fibre."""
        return 2 * self.second_moment_mm4 / self.depth_mm

    @property
    def plastic_moment_nmm(self) -> Array:
        """The plastic moment of a doubly symmetric section of three plates."""
        tf, hw = self.flange_thickness_mm, self.web_depth_mm
        flanges = self.flange_width_mm * tf * (hw + tf) * self.flange_yield_mpa
        return flanges + self.web_thickness_mm * hw**2 / 4 * self.web_yield_mpa
