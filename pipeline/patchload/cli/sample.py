"""``patchload sample``."""

from typing import Annotated

import typer

from patchload.cli import options


def run_sample(
    varied: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="NAME=LOW:HIGH",
            help="A field or ratio to vary: a range, LOW:HIGH:log, or levels A,B. May be repeated.",
        ),
    ] = None,
    fixed: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="A field or ratio to hold fixed. May be repeated."
        ),
    ] = None,
    count: Annotated[int, typer.Option(min=1, max=1_000_000, help="The number of specimens.")] = 50,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same table.")] = 1,
) -> None:
    """Print a Latin hypercube of specimens as CSV, for simulate, predict or estimate.

    The table is in kN, mm and MPa. Each varied ratio is also kept as a user variable, such as
    hw_over_tw. Examples:

    \b
      patchload sample --vary 'hw/tw=60:200' --vary 'fyw=235:460 MPa' \\
        --set 'tw=4 mm' --set tf/tw=3 --set bf/tf=15 --set lb/hw=0.2 --set L/hw=2 \\
        --set load_case=interior --set fabrication=welded --count 40 > study.csv
      patchload sample --vary 'lb=50:200 mm' --set section=W18x40 --set load_case=end \\
        --set 'fyw=50 ksi' --seed 2 > bearings.csv
    """
    from patchload.simulation.sampling import sample_specimens

    ranges = options.parse_pairs(varied, "--vary", "NAME=LOW:HIGH, as in hw/tw=60:200")
    values = options.parse_pairs(fixed, "--set", "NAME=VALUE")
    options.print_csv(sample_specimens(ranges, values, count, seed))
