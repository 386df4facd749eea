"""``patchload simulate``."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from patchload.cli import options
from patchload.utils.errors import InputError, handle_termination_signals


def run_simulate(
    file: options.FileArgument,
    more_readings: Annotated[
        list[str] | None, typer.Argument(hidden=True, metavar="RECORD")
    ] = None,
    imperfection: Annotated[
        str | None,
        typer.Option(
            metavar="AMPLITUDE",
            help="The web's initial bow in every row: hw/200, 0.13*tw, '2 mm'. "
            "Default: the row's measured bow, or else hw/200.",
        ),
    ] = None,
    material: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A coupon's engineering stress against its strain."),
    ] = None,
    buckling: Annotated[
        bool, typer.Option("--buckling", help="Add the elastic critical load.")
    ] = False,
    curves: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write whole load–deflection curves to a CSV file."),
    ] = None,
    plot: options.PlotOption = None,
    readings: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[SPECIMEN=]PATH...", help="Load records to draw over the curves of --plot."
        ),
    ] = None,
    readings_column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER=ROLE", help="A record's column: load, vertical, lateral, ignore."
        ),
    ] = None,
    readings_unit: options.ReadingsUnitOption = None,
    readings_sheet: options.ReadingsSheetOption = None,
    readings_decimal: options.ReadingsDecimalOption = None,
    readings_encoding: options.ReadingsEncodingOption = None,
    name: Annotated[
        str | None, typer.Option(help="Store the results in the study, as this campaign.")
    ] = None,
    replace: options.ReplaceOption = False,
    keep: Annotated[
        Path | None, typer.Option(metavar="DIRECTORY", help="Leave the CalculiX decks here.")
    ] = None,
    solver: Annotated[
        str | None,
        typer.Option(metavar="PROGRAM", help="CalculiX's solver. Default: ccx on the PATH."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Runs at a time. Default: every core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, and not on this machine."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="The longest that one run may take.")
    ] = 600,
    display_units: options.DisplayUnitsOption = None,
    column: options.ColumnOption = None,
    values: options.SetOption = None,
    unit: options.UnitOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    encoding: options.EncodingOption = None,
) -> None:
    """Find each specimen's ultimate load by a nonlinear finite-element analysis.

    It needs CalculiX's program ccx. A run takes a few seconds and is cached, so the command
    resumes after an interruption. Piped, it prints CSV in kN. The plots are each run's curve and
    deformed shape. Examples:

    \b
      patchload simulate tests.xlsx --plot runs.png --readings logs
      patchload simulate tests.xlsx --material coupon.csv --curves curves.csv
      patchload simulate study.csv --buckling --name my-study > loads.csv
    """
    from patchload.io.messages import Messages, ReadOptions
    from patchload.io.specimens.reader import read_specimens
    from patchload.simulation.scheduling import SolverOptions
    from patchload.workspace.simulation_task import SimulationTask

    if more_readings and not readings:
        raise InputError(
            f"{more_readings[0]}: simulate takes one table of specimens. "
            "Put --readings before records."
        )
    if not readings and (readings_column or readings_unit or readings_sheet):
        raise InputError("The options for records need --readings, with their directory or files.")
    display, campaign_directory = options.resolve_display(display_units), None
    if name is not None:
        from patchload.workspace.add_campaign import resolve_campaign_directory
        from patchload.workspace.study import require_enclosing_study

        campaign_directory = resolve_campaign_directory(require_enclosing_study(), name, replace)
    task = SimulationTask(
        command=shlex.join(["patchload", *sys.argv[1:]]),
        imperfection=imperfection,
        material=material,
        readings=[*(readings or []), *(more_readings or [])],
        record_options=options.build_read_options(
            readings_column,
            None,
            readings_unit,
            readings_sheet,
            readings_decimal or decimal,
            readings_encoding or encoding,
        ),
        material_options=ReadOptions(decimal=decimal, encoding=encoding),
        buckling=buckling,
        curves=curves,
        plot=plot,
        keep=keep,
        campaign_directory=campaign_directory,
        solver=SolverOptions(solver, workers, scheduler, time_limit),
    )
    table = read_specimens(
        file, options.build_read_options(column, values, unit, sheet, decimal, encoding)
    )
    options.print_reader_messages(table.messages)
    messages = Messages()
    settings, measured = task.read_inputs(table.specimens, messages, file)
    options.print_reader_messages(messages)
    options.warn_if_piped(display_units)
    with handle_termination_signals():
        results = task.run(table.specimens, settings)
    if sys.stdout.isatty():
        from patchload.report.terminal.simulations import print_simulations

        print_simulations(results, display)
    else:
        options.print_csv(results.build_table())
    if plot:
        from patchload.report.figures.simulation_runs import save_run_figure

        save_run_figure(results, measured, display, plot)
    task.write_outputs(results)
