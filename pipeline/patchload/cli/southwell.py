"""``patchload southwell``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from patchload.cli import options
from patchload.cli.options import (
    DisplayUnitsOption,
    print_csv,
    print_reader_messages,
    resolve_display,
    warn_if_piped,
)
from patchload.utils.errors import InputError, report_write_errors


def run_southwell(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A machine's or logger's export, or a workbook.")
    ],
    plot: options.PlotOption = None,
    display_units: DisplayUnitsOption = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER=ROLE",
            help="load, unzeroed_load, deflection, strain, pair:NAME, vertical, specimen_id or "
            "ignore.",
        ),
    ] = None,
    unit: options.UnitOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    encoding: options.EncodingOption = None,
) -> None:
    """Find Southwell's asymptote from a load column and lateral deflections or bending strains.

    It is a buckling load only while the web is elastic; after yield it is a collapse asymptote. In
    a study, its settings are used. Examples:

    \b
      patchload southwell girder-3.csv --plot girder-3.png
      patchload southwell logger.dat --column SG1=pair:mid --column SG2=pair:mid
      patchload southwell abaqus.rpt --column RF2=load --column X=ignore --unit N --unit mm
    """
    from patchload.analysis.southwell.asymptote import SouthwellSettings
    from patchload.analysis.southwell.results import analyse_record, extract_record_responses
    from patchload.io.load_records.reader import build_readings_table, read_records
    from patchload.io.messages import Messages
    from patchload.workspace import storage
    from patchload.workspace.settings import StudySettings
    from patchload.workspace.study import find_enclosing_study

    if plot and plot.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise InputError(f"--plot {plot}: the name must end in .svg, .pdf or .png.")
    settings, messages = SouthwellSettings(), Messages()
    if study := find_enclosing_study():
        settings = StudySettings(study).southwell
        if settings != SouthwellSettings():
            messages.notes.append(f"The settings are those of {study / storage.PARAMS}.")
    chosen = options.build_read_options(column, None, unit, sheet, decimal, encoding)
    readings = build_readings_table(read_records(file, chosen, messages))
    print_reader_messages(messages)
    analysis = analyse_record(readings, settings)
    if analysis.gauges.empty:
        raise InputError(f"{file}: has no lateral deflection or bending strain to analyse.")
    if plot:
        from patchload.report.figures.load_records import draw_record_figure
        from patchload.report.figures.saving import save_figure
        from patchload.report.figures.style import use_style

        responses, display = extract_record_responses(readings), resolve_display(display_units)
        with report_write_errors(f"--plot {plot}"), use_style():
            save_figure(draw_record_figure(responses, analysis.gauges, display), plot)
    warn_if_piped(display_units)
    if sys.stdout.isatty():
        from patchload.report.terminal.southwell import print_asymptotes

        print_asymptotes(analysis, resolve_display(display_units))
    else:
        print_csv(analysis.gauges)
