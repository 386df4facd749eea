"""The first page's picture: each code's reliability index against its target."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from patchload.report import calibration_text
from patchload.report.calibration_text import BETA_DECIMALS, Record
from patchload.report.figures import style
from patchload.report.figures.saving import FigureJob
from patchload.report.results import Results
from patchload.utils.formatting import format_number
from patchload.workspace.names import get_code_name

BETA_FIGURE = "overview/beta"
_ROW_HEIGHT = 0.215
_MAX_BETA_SHOWN = 7.0
_VERDICT_MARKERS = {"meets": "o", "undecided": "D", "misses": "s"}


def build_figure_jobs(results: Results) -> Iterator[FigureJob]:
    """Yield the picture of β against the target."""
    verdicts = results.verdicts
    paths = [get_case_path(results, row) for row in verdicts.to_dict("records")]
    yield FigureJob(BETA_FIGURE, draw_beta_against_target, verdicts.assign(path=paths))


def get_case_path(results: Results, row: Record) -> str:
    """Return the page of the limit state with the lowest β in the row's code and load case."""
    limit_states = calibration_text.select_case(results.load_table("codes/factors"), row)
    lowest = limit_states.sort_values("beta", kind="stable").to_dict("records")
    return calibration_text.get_limit_state_path(lowest[0]) if lowest else "verdicts.html"


def draw_beta_against_target(verdicts: pd.DataFrame) -> Figure:
    """Draw one row for each code and load case of ``verdicts``, linked to its ``path``."""
    verdicts = verdicts.dropna(subset="beta")
    row_count = len(verdicts) + verdicts.code.nunique()
    figure, ax = style.create_figure(max(_ROW_HEIGHT * row_count, 1))
    low = min(verdicts.beta_low.min(), verdicts.target.min(), 1.0) - 0.2
    high = max(min(verdicts.beta_high.max(), _MAX_BETA_SHOWN), verdicts.target.max(), 4.0) + 0.2
    labels: list[str] = []
    for code, rows in verdicts.groupby("code", sort=False):
        labels.append(get_code_name(str(code)))
        target, extent = rows.target.iloc[0], [len(labels) - 0.5, len(labels) + len(rows) - 0.5]
        ax.fill_betweenx(extent, low, target, **style.UNSAFE)
        ax.plot([target, target], extent, color="black", linewidth=1.4, solid_capstyle="butt")
        label = f"target {calibration_text.format_target(target)}"
        ax.text(target, extent[0] - 0.12, label, ha="center", fontsize=8.5)
        for row in rows.to_dict("records"):
            y, colour = len(labels), style.VERDICT_COLOURS[row["verdict"]]
            labels.append(row["load_case"])
            interval = [row["beta_low"], row["beta_high"]]
            ax.plot(interval, [y, y], color=colour, linewidth=3, alpha=0.5, solid_capstyle="butt")
            name = calibration_text.format_case_name(row)
            style.plot_links(
                ax,
                [min(row["beta"], high - 0.1)],
                [y],
                [row["path"]],
                [f"{name}: β = {calibration_text.format_beta(row)}"],
                row["verdict"],
                color=colour,
                marker=_VERDICT_MARKERS[row["verdict"]],
                markerfacecolor="white" if row["source"] == "simulation" else colour,
                markersize=6,
                alpha=1,
                zorder=3,
            )
            value = format_number(row["beta"], BETA_DECIMALS)
            ax.text(1.02, y, value, transform=ax.get_yaxis_transform(), va="center")
    ax.set_yticks(range(len(labels)), labels)
    for tick in ax.get_yticklabels():
        tick.set_fontweight("normal" if tick.get_text() in set(verdicts.load_case) else "bold")
    ax.tick_params(axis="y", length=0)
    ax.spines.left.set_visible(False)
    ax.set(xlim=(low, high), ylim=(len(labels) - 0.3, -0.5), xlabel="Reliability index β")
    return figure
