"""``patchload estimate``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from patchload.cli import options
from patchload.utils.errors import InputError


def run_estimate(
    file: Annotated[
        Path | None,
        typer.Argument(help="A CSV, TSV, xlsx, xls or ods file. Without one, --set gives a beam."),
    ] = None,
    show_all: Annotated[
        bool, typer.Option("--all", help="Show the codes and nearest tests of every specimen.")
    ] = False,
    display_units: options.DisplayUnitsOption = None,
    column: options.ColumnOption = None,
    values: options.SetOption = None,
    unit: options.UnitOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    encoding: options.EncodingOption = None,
) -> None:
    """Estimate the median resistance of one beam or of a table, with a 90% prediction interval.

    It needs no solver and no study. Inside a study it uses that study's tests. A terminal also
    shows each code's design resistance and the five nearest tests. Piped, it prints CSV in kN.
    The estimate is no design value. Examples:

    \b
      patchload estimate --set section=W18x40 --set load_case=end \\
        --set 'lb=4 in' --set 'fyw=50 ksi'
      patchload estimate tests.xlsx > estimates.csv
    """
    from patchload.analysis.resistance_model import estimation
    from patchload.io.specimens.reader import read_specimen_options, read_specimens
    from patchload.utils.terminal import print_warnings
    from patchload.workspace.resistance_model import load_current_model
    from patchload.workspace.study import open_study

    if file is None and not values:
        raise InputError(
            "Give a FILE, or one beam, as in --set section=W18x40 --set load_case=end "
            "--set 'lb=4 in' --set 'fyw=50 ksi'."
        )
    read_options = options.build_read_options(column, values, unit, sheet, decimal, encoding)
    table = read_specimens(file, read_options) if file else read_specimen_options(read_options)
    options.print_reader_messages(table.messages)
    options.warn_if_piped(display_units)
    model = load_current_model(open_study())
    estimates = estimation.estimate_resistance(model, table.specimens)
    if not sys.stdout.isatty():
        print_warnings(*estimation.describe_statuses(estimates))
        options.print_csv(estimates[estimation.ESTIMATE_COLUMNS])
        return

    from patchload.report.terminal import estimates as terminal

    display = options.resolve_display(display_units)
    if len(estimates) > terminal.MAX_DETAILED_COUNT and not show_all:
        terminal.print_estimate_table(table.specimens, estimates, display)
    else:
        nearest = estimation.find_nearest_tests(model, table.specimens)
        terminal.print_estimate_details(table.specimens, estimates, model.tests, nearest, display)
