"""The beams as the resistance model describes them, and which specimens it covers."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.schema.fields import LOAD_CASES

DEFAULT_MODULUS_MPA = 205_000.0
"""The elastic modulus where a specimen gives none, as in the finite-element runs."""
DEFAULT_SPAN_OVER_DEPTH = 4.0
"""The span of an interior load whose span, lever arm and moment are all blank."""
MAX_BEARING_OVER_PANEL = 0.75
"""A longer bearing passes its load straight into the transverse stiffeners."""
_REQUIRED_FIELDS = (
    "web_depth_mm",
    "web_thickness_mm",
    "flange_width_mm",
    "flange_thickness_mm",
    "bearing_length_mm",
    "web_yield_mpa",
)


@dataclass(frozen=True)
class BeamGeometry:
    """Beams with every blank resolved. Each attribute has the shape (n,), in mm and MPa.

    Attributes:
        load_case: Index into ``LOAD_CASES``.
        welded: 1 for a section without root fillets, else 0.
        fixed_bearing: 1 for an end bearing that cannot rotate, 0 for one that can, and 0.5 if
            that is unknown. It is 0 for the other load cases.
        hw: Clear depth between the flanges.
        tw: Web thickness.
        bf: Flange width.
        tf: Flange thickness.
        r: Root radius.
        lb: Bearing length, at least ``tw``.
        overhang: Member end to the near edge of an end bearing; 0 for the other load cases.
        depth_over_panel: ``hw`` over the distance between stiffeners or supports; 0 without any.
        z: Coexisting moment over load.
        fyw: Web yield stress.
        fyf: Flange yield stress.
        modulus: Elastic modulus.
    """

    load_case: Array
    welded: Array
    fixed_bearing: Array
    hw: Array
    tw: Array
    bf: Array
    tf: Array
    r: Array
    lb: Array
    overhang: Array
    depth_over_panel: Array
    z: Array
    fyw: Array
    fyf: Array
    modulus: Array

    @classmethod
    def from_specimens(cls, specimens: pd.DataFrame) -> Self:
        """Resolve the blanks of a completed specimen table. A missing dimension stays NaN."""
        s = Specimens.from_frame(specimens)
        radius = np.nan_to_num(s.fillet_distance_mm - s.flange_thickness_mm)
        radius = np.where(s.is_welded, 0.0, np.maximum(radius, 0.0))
        panel = _compute_panel_length(s)
        default_arm = np.minimum(panel, DEFAULT_SPAN_OVER_DEPTH * s.depth_mm) / 4
        rotation = specimens.bearing_rotation
        fixed = np.select([rotation == "fixed", rotation == "free"], [1.0, 0.0], 0.5)
        return cls(
            load_case=1.0 * s.is_end + 2.0 * s.is_opposite,
            welded=1.0 * (radius == 0),
            fixed_bearing=np.where(s.is_end, fixed, 0.0),
            hw=s.web_depth_mm,
            tw=s.web_thickness_mm,
            bf=s.flange_width_mm,
            tf=s.flange_thickness_mm,
            r=radius,
            lb=np.maximum(s.bearing_length_mm, s.web_thickness_mm),
            overhang=np.where(s.is_end, s.overhang_mm, 0.0),
            depth_over_panel=s.web_depth_mm / panel,
            z=np.where(np.isnan(s.lever_arm_mm), default_arm * s.is_interior, s.lever_arm_mm),
            fyw=s.web_yield_mpa,
            fyf=s.flange_yield_mpa,
            modulus=np.nan_to_num(s.modulus_mpa, nan=DEFAULT_MODULUS_MPA),
        )

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        """Read a table that has a column for each attribute, as ``to_table`` returns."""
        return cls(**{field.name: table[field.name].to_numpy(float) for field in fields(cls)})

    def to_table(self) -> pd.DataFrame:
        """Return a table with a column for each attribute."""
        return pd.DataFrame(vars(self))

    def __len__(self) -> int:
        return len(self.hw)

    def take(self, rows: NDArray[Any] | slice) -> Self:
        """Return the beams selected by a mask, an index array or a slice."""
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    def has_load_case(self, load_case: str) -> Mask:
        """Return True for each beam whose load case is ``load_case``."""
        return np.asarray(self.load_case == LOAD_CASES.index(load_case))

    @property
    def depth(self) -> Array:
        """The overall depth, in mm."""
        return self.hw + 2 * self.tf

    @property
    def plastic_moment(self) -> Array:
        """The plastic moment of the three plates, in N mm."""
        flanges = self.bf * self.tf * (self.hw + self.tf) * self.fyf
        return flanges + self.tw * self.hw**2 / 4 * self.fyw


def _compute_panel_length(s: Specimens) -> Array:
    """Return the length of web that stiffeners or supports bound, in mm; infinite without any."""
    span = np.where(s.is_interior, s.span_mm, np.nan)
    return np.asarray(np.fmin(s.stiffener_spacing_mm, span))


def find_coverage_gaps(specimens: pd.DataFrame) -> NDArray[np.object_]:
    """Return why the model does not cover each specimen, or "" where it does.

    A specimen is not covered if it has a feature that no training run has and that changes its
    resistance, or if it lacks a dimension.

    Args:
        specimens: A completed specimen table of n rows.

    Returns:
        The reasons, separated by commas, with the shape (n,).
    """
    s = Specimens.from_frame(specimens)
    panel = _compute_panel_length(s)
    # A support or a stiffener between the load and the member end shields the load from that end.
    is_near_end = (s.overhang_mm < s.depth_mm) & (s.centre_to_end_mm < panel / 2)
    gaps = {
        "longitudinal stiffener": s.is_longitudinally_stiffened,
        "stainless steel": s.is_stainless,
        "eccentric load": s.is_eccentric,
        "inclined load": s.load_angle_deg > 0,
        "flanges free to twist": s.is_free,
        "interior or opposite load within one depth of the end": is_near_end & ~s.is_end,
        "bearing nearly as long as the panel": s.bearing_length_mm > MAX_BEARING_OVER_PANEL * panel,
        **{
            f"missing {name}": np.isnan(specimens[name].to_numpy(float))
            for name in _REQUIRED_FIELDS
        },
        "missing fillet_distance_mm": (specimens.fabrication == "rolled").to_numpy(bool)
        & np.isnan(s.fillet_distance_mm),
    }
    return join_reasons(gaps, len(s))


def join_reasons(conditions: dict[str, Mask], row_count: int) -> NDArray[np.object_]:
    """Return, for each of ``row_count`` rows, the names of the conditions that it meets."""
    reasons = np.full(row_count, "", dtype=object)
    for reason, rows in conditions.items():
        reasons[rows] = [f"{earlier}, {reason}" if earlier else reason for earlier in reasons[rows]]
    return reasons
