"""The display settings: SI or US units, the figure format and the most points in a plot."""

import math
from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from patchload.schema.units import get_conversion_factor
from patchload.utils import formatting
from patchload.utils.config import StrictModel

# Column suffix: SI label, US label, SI units in one US unit.
_UNITS = {
    "kn": ("kN", "kips", get_conversion_factor("kip", "kN")),
    "mm": ("mm", "in", get_conversion_factor("inch", "mm")),
    "mpa": ("MPa", "ksi", get_conversion_factor("ksi", "MPa")),
    "knm": ("kN·m", "kip·ft", get_conversion_factor("kip*ft", "kN*m")),
    "deg": ("°", "°", 1.0),
}


class Display(StrictModel):
    """The ``report`` section of ``params.yaml``.

    A quantity's unit is read from the end of its name: ``"kn"`` and ``"failure_load_kn"`` are both
    forces. Any other name is dimensionless.
    """

    units: Literal["si", "us"] = "si"
    figure_format: Literal["svg", "png", "pdf"] = "svg"
    max_points: int = Field(default=3000, ge=100)

    def get_unit(self, name: str) -> str:
        """Return the display unit of the quantity ``name``, or "" if it is dimensionless."""
        si, us, _ = _UNITS.get(name.rsplit("_", 1)[-1], ("", "", 1.0))
        return si if self.units == "si" else us

    def convert_values(self, values: Any, name: str) -> Any:
        """Convert ``values`` of the quantity ``name`` from kN, mm or MPa to display units."""
        entry = _UNITS.get(name.rsplit("_", 1)[-1])
        return values / entry[2] if entry and self.units == "us" else values

    def format_label(self, text: str, name: str) -> str:
        """Return ``text`` followed by the display unit of ``name``, for an axis or a column."""
        return f"{text} ({self.get_unit(name)})" if self.get_unit(name) else text

    def format_quantity(self, value: float, name: str) -> str:
        """Return ``value`` of the quantity ``name`` in display units, as in "100 mm"."""
        text = formatting.format_number(self.convert_values(value, name))
        return (
            f"{text.rstrip('0').rstrip('.') if '.' in text else text} {self.get_unit(name)}".strip()
        )

    def format_ranges(self, tests: pd.DataFrame) -> dict[str, str]:
        """Return the range of tw, hw/tw, lb/hw and fyw over ``tests``, by their labels."""
        return {
            self.format_label("tw", "mm"): format_range(
                self.convert_values(tests.web_thickness_mm, "mm")
            ),
            "hw/tw": format_range(tests.web_depth_mm / tests.web_thickness_mm),
            "lb/hw": format_range(tests.bearing_length_mm / tests.web_depth_mm),
            self.format_label("fyw", "mpa"): format_range(
                self.convert_values(tests.web_yield_mpa, "mpa")
            ),
        }

    @property
    def page_format(self) -> str:
        """The format that pages embed. A page cannot embed a PDF, so that comes with an SVG."""
        return "png" if self.figure_format == "png" else "svg"


def format_range(values: Iterable[float]) -> str:
    """Return the least and the greatest of ``values`` to three figures, as in "3.81 to 12"."""
    known = sorted(value for value in values if not math.isnan(value))
    ends = (f"{float(f'{end:.3g}'):g}" for end in known[:1] + known[-1:])
    return " to ".join(dict.fromkeys(ends)) or formatting.BLANK
