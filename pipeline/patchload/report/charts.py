"""Charts that the browser draws from data in the page, with ``static/charts.js``.

They serve the pages whose number grows with the archive, where Matplotlib would be too slow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from numpy.typing import ArrayLike

from patchload.report.figures.style import describe_specimens
from patchload.workspace.names import Names

_SIGNIFICANT_DIGITS = 5


@dataclass(frozen=True)
class Series:
    """One legend entry. A NaN in ``x`` or ``y`` breaks a line."""

    label: str
    x: ArrayLike
    y: ArrayLike
    mode: Literal["markers", "lines", "lines+markers"] = "markers"
    style_index: int | None = None
    """Selects the colour, the marker and the dashes. The default is the index of the series."""
    colour: str = ""
    """Overrides the colour of ``style_index``."""
    is_simulation: bool = False
    """Whether the markers are open."""
    addresses: Sequence[str] = ()
    """For each point, the address under ``reports/`` that a click opens."""
    titles: Sequence[str] = ()
    """For each point, its tooltip."""

    @classmethod
    def from_specimens(
        cls,
        label: str,
        x: ArrayLike,
        y: ArrayLike,
        specimens: pd.DataFrame,
        names: Names,
        **style: Any,
    ) -> Self:
        """Create a series in which each point names a row of ``specimens`` and opens it."""
        addresses, titles = describe_specimens(specimens, names)
        return cls(label, x, y, addresses=addresses, titles=titles, **style)


@dataclass(frozen=True)
class Chart:
    """A plot of some series. A template shows it as ``{{ chart }}``."""

    x_label: str
    y_label: str
    series: Sequence[Series]
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    y_from_zero: bool = False
    x_range: tuple[float, float] | None = None
    x_guide: float | None = None
    """The position of a vertical reference line."""
    y_guide: float | None = None
    """The position of a horizontal reference line."""
    row_labels: Sequence[str] = ()
    """Labels for y = 0, 1, … from the top down."""

    def __html__(self) -> str:
        specification = _drop_defaults(vars(self))
        specification["series"] = [
            _drop_defaults(
                vars(series) | {"x": _round_values(series.x), "y": _round_values(series.y)}
            )
            for series in self.series
        ]
        content = htmlsafe_json_dumps(specification, separators=(",", ":"), ensure_ascii=False)
        element = Markup('<div class="chart"><script type="application/json">{}</script></div>')
        return element.format(content)


def _drop_defaults(fields: dict[str, Any]) -> dict[str, Any]:
    """Return ``fields`` without those that are None, False or empty."""
    return {
        name: value
        for name, value in fields.items()
        if value is not None and value is not False and value not in ("", ())
    }


def _round_values(values: ArrayLike) -> list[float | None]:
    """Round ``values`` for JSON, in which a value that is not finite becomes null."""
    return [
        float(f"{value:.{_SIGNIFICANT_DIGITS}g}") if math.isfinite(value) else None
        for value in np.asarray(values, dtype=float).tolist()
    ]
