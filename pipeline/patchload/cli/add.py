"""``patchload add``."""

from pathlib import Path
from typing import Annotated

import typer

from patchload.cli import options
from patchload.cli.options import print_reader_messages
from patchload.utils.errors import InputError
from patchload.utils.terminal import print_message


def run_add(
    file: options.FileArgument,
    name: Annotated[str, typer.Option(help="The campaign's name, such as lab-2026.")],
    more_readings: Annotated[
        list[str] | None, typer.Argument(hidden=True, metavar="RECORD")
    ] = None,
    citation: Annotated[str, typer.Option(help="Who made the tests, and where they appear.")] = "",
    title: Annotated[str, typer.Option(help="A few words on what was tested.")] = "",
    role: options.RoleOption = None,
    replace: options.ReplaceOption = False,
    accept: options.AcceptOption = None,
    column: options.ColumnOption = None,
    values: options.SetOption = None,
    unit: options.UnitOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    encoding: options.EncodingOption = None,
    readings: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[SPECIMEN=]PATH...",
            help="Load records: a directory or files named after their specimens, or one file with "
            "a specimen_id column.",
        ),
    ] = None,
    readings_column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER=ROLE",
            help="load, unzeroed_load, lateral, web_lateral, flange_lateral, vertical, strain, "
            "pair:NAME, specimen_id or ignore.",
        ),
    ] = None,
    readings_unit: options.ReadingsUnitOption = None,
    readings_sheet: options.ReadingsSheetOption = None,
    readings_decimal: options.ReadingsDecimalOption = None,
    readings_encoding: options.ReadingsEncodingOption = None,
) -> None:
    """Add a table of specimens to the study as a campaign.

    Each row counts, or is stored with the reason for its exclusion. If the table is ambiguous,
    nothing is stored, and the message names the option that settles it. Examples:

    \b
      patchload add tests.xlsx --name lab-2026 --citation "Ng and Ruiz (2026)"
      patchload add tests.xlsx --name lab-2026 --readings logs/
      patchload add tests.xlsx --name lab-2026 --readings G1.dat G2.dat \\
          --readings-column SG1=pair:mid --readings-column SG2=pair:mid
      patchload add tests.xlsx --name lab-2026 --replace --accept implausible-load
      patchload add literature.csv --name survey --role check
    """
    from patchload.io.load_records import matching
    from patchload.io.messages import Messages, truncate_messages
    from patchload.utils.formatting import format_count
    from patchload.workspace import add_campaign
    from patchload.workspace.names import get_campaign_path
    from patchload.workspace.review import describe_outcome, read_and_validate_specimens
    from patchload.workspace.study import require_enclosing_study

    if more_readings and not readings:
        raise InputError(
            f"{more_readings[0]}: add takes one table of specimens. Put --readings before records."
        )
    study = require_enclosing_study()
    target = add_campaign.resolve_campaign_directory(study, name, replace)
    campaign_role = role or add_campaign.get_campaign_role(target)
    table_options = options.build_read_options(column, values, unit, sheet, decimal, encoding)
    text_format = readings_decimal or decimal, readings_encoding or encoding
    try:
        record_options = options.build_read_options(
            readings_column, None, readings_unit, readings_sheet, *text_format
        )
    except InputError as error:
        raise InputError(*map(matching.rewrite_options_for_add, error.problems)) from None
    messages, records, accepted_codes = Messages(), {}, accept or []
    if readings:
        sources = [*readings, *(more_readings or [])]
        records = matching.read_record_files(sources, record_options, messages, skip=file)
    elif readings_column or readings_unit or readings_sheet:
        raise InputError("The options for records need --readings, with their directory or files.")
    try:
        specimen_file = read_and_validate_specimens(
            file, table_options, target.parent, name, campaign_role, accepted_codes
        )
    except InputError as error:
        raise InputError(*error.problems, *messages.errors) from None
    specimens = specimen_file.specimens
    matched = matching.match_to_specimens(records, specimens, messages) if readings else None
    messages.resolve_ambiguities(accepted_codes)
    specimen_file.messages.accepted |= messages.accepted

    campaign = add_campaign.NewCampaign(
        file, specimen_file, matched, title, citation, campaign_role
    )
    backup = add_campaign.add_campaign(campaign, target, messages)
    print_reader_messages(specimen_file.messages)
    print_reader_messages(messages)
    for line in truncate_messages(describe_outcome(specimen_file)):
        print_message(line)
    if backup:
        print_message(f"The campaign that it replaces is now in {backup.relative_to(study)}.")
    location, has_load = target.relative_to(study), specimens.failure_load_kn.notna()
    if load_count := int(has_load.sum()):
        excluded_count = int((has_load & (specimens.exclusion_reason != "")).sum())
        excluded = f", of which {excluded_count} excluded" if excluded_count else ""
        rebuild = "make repro" if (study / "Makefile").exists() else "patchload repro"
        print_message(
            f"Added {format_count(load_count, 'specimen')} as {location}{excluded}. Next: {rebuild}"
        )
        print_message(f"Its page will then be {Path('reports', get_campaign_path(name))}")
    if blank_count := len(specimens) - load_count:
        print_message(
            f"Stored {format_count(blank_count, 'specimen')} without a failure load in {location}. "
            "Once the table has the loads, add it with --replace."
        )
