"""``patchload plot``."""

from pathlib import Path
from typing import Annotated

import typer

from patchload.cli import options
from patchload.utils.terminal import print_message


def run_plot(
    x: Annotated[str, typer.Option("--x", metavar="EXPRESSION", help="The abscissa, as in hw/tw.")],
    y: Annotated[str, typer.Option("--y", metavar="EXPRESSION", help="The ordinate, as in Pu.")],
    output: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="An SVG, PDF or PNG file. The points go to its stem.csv."
        ),
    ],
    campaign: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Plot only this campaign. May be repeated."),
    ] = None,
    curve: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID|EXPRESSION",
            help="Draw a formula, which takes the place of Pu, or y as an expression of x. "
            "May be repeated.",
        ),
    ] = None,
    where: Annotated[
        str | None,
        typer.Option(metavar="CONDITION", help="Plot only these specimens: 'end and hw/tw > 50'."),
    ] = None,
    constant: options.ConstantOption = None,
    x_label: Annotated[str | None, typer.Option(help="The label of x. It may hold $math$.")] = None,
    y_label: Annotated[str | None, typer.Option(help="The label of y. It may hold $math$.")] = None,
    log_x: Annotated[bool, typer.Option("--log-x", help="Give x a logarithmic scale.")] = False,
    log_y: Annotated[bool, typer.Option("--log-y", help="Give y a logarithmic scale.")] = False,
) -> None:
    """Plot one expression against another, for tests and simulations, with formulas as curves.

    An expression may name the symbols, the failure load Pu, a user variable, a formula, and a
    term of a proposal or of a curve. The figure is one journal column wide. Examples:

    \b
      patchload plot --x hw/tw --y Pu/aisc360_16_governing --output ratio.png
      patchload plot --x lambda --y 'Pu/(ly*tw*fyw)' --curve en1993_1_5_2006 \\
        --campaign germanou-1979 --output chi.pdf
    """
    from patchload.report import plot
    from patchload.utils.formatting import format_count
    from patchload.workspace.plotting import PlotRequest, collect_plot_data
    from patchload.workspace.study import open_study

    plot.validate_output_path(output)
    constants = options.parse_constants(constant)
    request = PlotRequest(x, y, campaign or (), curve or (), where, constants)
    data, names = collect_plot_data(request, open_study())
    plot.write_plot(plot.draw_plot(data, names, (x_label, y_label), (log_x, log_y)), data, output)
    points = format_count(len(data.points), "point")
    for message in [
        *data.notes,
        f"Wrote {output}, and its {points} to {output.with_suffix('.csv')}.",
    ]:
        print_message(message)
