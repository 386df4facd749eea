"""The figure of ``simulate --plot``: each run's load–deflection curves and deformed mesh."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from patchload.formulas.specimens import Array
from patchload.report.figures import style
from patchload.report.figures.saving import save_figure
from patchload.schema.display import Display
from patchload.simulation.mesh import Mesh
from patchload.simulation.results import Simulation, SimulationResults
from patchload.utils.errors import report_write_errors
from patchload.utils.formatting import format_number
from patchload.utils.terminal import print_message
from patchload.workspace.simulation_task import MAX_PLOTTED_RUNS

_AXIS_LABELS = {"vertical": "Vertical deflection", "lateral": "Lateral deflection of the web"}
_MAX_MEASURED_POINTS = 2000
_BULGE_OVER_DEPTH = 0.08
"""The web's lateral displacement is magnified to about this."""
# The nodes around the three visible faces of a brick: towards −x, towards −y, and up.
_FACES = [[0, 11, 3, 19, 7, 15, 4, 16], [0, 8, 1, 17, 5, 12, 4, 16], [4, 12, 5, 13, 6, 14, 7, 15]]
_FACE_BRIGHTNESS = np.array([0.7, 1.0, 0.88])
_PROJECTION = np.array([[0.72, 0.2], [-0.69, 0.21], [0.0, 0.96]])
"""From x, y and z to the page."""


def save_run_figure(
    results: SimulationResults, measured: pd.DataFrame | None, display: Display, path: Path
) -> None:
    """Save a row of three panels for each of the first runs, with any ``measured`` curves."""
    if (count := len(results.simulations)) > MAX_PLOTTED_RUNS:
        print_message(f"{path} shows the first {MAX_PLOTTED_RUNS} of {count} specimens.")
    simulations = results.simulations[:MAX_PLOTTED_RUNS]
    with style.use_style(), report_write_errors(f"--plot {path}"):
        figure, axes = style.create_panels(3 * len(simulations), 3, 2.2)
        for row, each in enumerate(simulations):
            *curve_axes, shape_ax = axes[3 * row : 3 * row + 3]
            for ax, direction in zip(curve_axes, _AXIS_LABELS, strict=True):
                gauges = None
                if measured is not None:
                    is_own = measured.specimen_id == each.specimen_id
                    gauges = measured[is_own & (measured.direction == direction)]
                _draw_curves(ax, each.build_curve(), gauges, direction, display)
            curve_axes[0].set_title(_format_title(each, display))
            if each.beam and each.curve_run and each.curve_run.displacements_mm:
                mesh = each.build_mesh()
                moved = mesh.nodes + each.curve_run.displacements_mm - mesh.perfect_nodes
                scale = _draw_deformed_mesh(shape_ax, mesh, moved, each.beam.d)
                shape_ax.set_title(f"At the highest load, magnified ×{scale}", fontweight="normal")
            else:
                style.mark_empty(shape_ax, each.status.replace(": ", ":\n").replace(", ", ",\n"))
            shape_ax.set_axis_off()
        save_figure(figure, path)


def _format_title(simulation: Simulation, display: Display) -> str:
    """Format a specimen's id, with its ultimate load if it has one."""
    title = style.truncate_label(simulation.specimen_id)
    if np.isfinite(simulation.ultimate_kn):
        load = format_number(display.convert_values(simulation.ultimate_kn, "kn"))
        title += f": {load} {display.get_unit('kn')}"
    return title


def _draw_curves(
    ax: Axes, curve: pd.DataFrame, gauges: pd.DataFrame | None, direction: str, display: Display
) -> None:
    """Draw the load against the deflection in one ``direction``, simulated and measured."""

    def draw(deflection_mm: pd.Series, load_kn: pd.Series, label: str, index: int) -> None:
        x = display.convert_values(deflection_mm.to_numpy(float), "mm")
        y = display.convert_values(load_kn.to_numpy(float), "kn")
        ax.plot(x, y, label=label, **style.get_curve_style(index))

    draw(curve[f"{direction}_mm"], curve.load_kn, "" if gauges is None else "Simulated", 0)
    for _, points in () if gauges is None else gauges.groupby("gauge", sort=False):
        kept = np.union1d(
            style.select_evenly(len(points), _MAX_MEASURED_POINTS), [points.load_kn.argmax()]
        )
        draw(points.deflection_mm.iloc[kept], points.load_kn.iloc[kept], "Measured", 1)
    ax.set_xlabel(display.format_label(_AXIS_LABELS[direction], "mm"))
    ax.set(ylabel=display.format_label("Load", "kn"), ylim=(0, None))
    if ax.dataLim.x0 > -0.02 * ax.dataLim.x1:
        ax.set_xlim(left=0)


def _draw_deformed_mesh(ax: Axes, mesh: Mesh, displacements: Array, depth_mm: float) -> int:
    """Draw the modelled part, coloured by its lateral displacement. Return the magnification."""
    lateral = np.abs(displacements[:, 1])
    largest = max(lateral.max(), np.abs(displacements[:, 2]).max() / 2)
    scale = max(round(_BULGE_OVER_DEPTH * depth_mm / largest), 1)
    # Draw from the bottom up and from the back forwards, so that nearer faces cover the rest.
    x, y, z = mesh.perfect_nodes[mesh.bricks].mean(axis=1).round(3).T
    faces = mesh.bricks[np.lexsort((-y, -x, z))][:, _FACES]
    colours = colormaps["Oranges"](0.05 + 0.7 * lateral[faces].mean(axis=2) / lateral.max())
    colours[..., :3] *= _FACE_BRIGHTNESS[:, None]
    outlines = ((mesh.perfect_nodes + scale * displacements) @ _PROJECTION)[faces].reshape(-1, 8, 2)
    ax.add_collection(
        PolyCollection(
            list(outlines), facecolors=colours.reshape(-1, 4), edgecolors="#444444", linewidths=0.25
        )
    )
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    return int(scale)
