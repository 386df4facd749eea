"""``patchload check``: show how a table of specimens is read, and what ``add`` would store."""

import math
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from patchload.cli import options
from patchload.cli.options import DisplayUnitsOption, print_csv, resolve_display, warn_if_piped
from patchload.report.blocks import Table, print_blocks
from patchload.utils.terminal import (
    get_display_width,
    get_terminal_width,
    print_message,
    print_warnings,
    wrap_line,
)

if TYPE_CHECKING:
    import pandas as pd

    from patchload.io.messages import Messages
    from patchload.schema.display import Display

_MAX_CELL_WIDTH = 28
_GAP = "  "
_LABEL_WIDTH = 12


def run_check(
    file: options.FileArgument,
    display_units: DisplayUnitsOption = None,
    name: Annotated[
        str, typer.Option(help="The campaign that it would replace, whose tests are no duplicates.")
    ] = "",
    role: options.RoleOption = None,
    accept: options.AcceptOption = None,
    column: options.ColumnOption = None,
    values: options.SetOption = None,
    unit: options.UnitOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    encoding: options.EncodingOption = None,
) -> None:
    """Read and validate a table of specimens, print it as it was understood, and write nothing.

    It excludes and refuses exactly what 'add' would, and takes the same options. Examples:

    \b
      patchload check tests.xlsx
      patchload check tests.xlsx --sheet Results --set load_case=interior
      patchload check tests.xlsx --display-units us
      patchload check no-units.csv --unit mm --unit MPa --unit 'Pu=long tons'
      patchload check paper.csv --column h=hw --column a/h=a/hw --column Fu=ignore
      patchload check tests.xlsx > understood.csv
    """
    from patchload.io.messages import truncate_messages
    from patchload.workspace.release import get_bundled_directory
    from patchload.workspace.review import describe_outcome, read_and_validate_specimens
    from patchload.workspace.study import find_enclosing_study

    read_options = options.build_read_options(column, values, unit, sheet, decimal, encoding)
    raw_directory = (find_enclosing_study() or get_bundled_directory()) / "data/raw"
    if name and not role:
        from patchload.workspace.add_campaign import get_campaign_role

        role = "check" if get_campaign_role(raw_directory / name) == "check" else "fit"
    specimen_file = read_and_validate_specimens(
        file, read_options, raw_directory, name, role or "fit", accept or []
    )
    specimens, warnings = specimen_file.specimens, specimen_file.messages.warnings
    _print_steps(specimen_file.messages)
    _print_groups(specimens)
    _print_labelled_lines("Outcome", truncate_messages(describe_outcome(specimen_file)))
    shown_columns = _select_informative_columns(specimens)
    if sys.stdout.isatty():
        _print_specimens(specimens[shown_columns], resolve_display(display_units))
    else:
        print_csv(specimens[shown_columns])
    warn_if_piped(display_units)
    print_warnings(*truncate_messages(warnings))
    excluded_count = int((specimens.exclusion_reason != "").sum())
    excluded = f" ({excluded_count} excluded)" if excluded_count else ""
    print_message(f"{len(specimens)} specimens{excluded}, no errors, {len(warnings)} warnings.")


def _print_steps(messages: Messages) -> None:
    """Print what each step of the reader decided, and then the other notes."""
    from patchload.io.messages import truncate_messages

    for step, decisions in messages.steps.items():
        _print_labelled_lines(step.capitalize(), truncate_messages(decisions))
    step_notes = {text for decisions in messages.steps.values() for text in decisions}
    _print_labelled_lines("Archive", [note for note in messages.notes if note not in step_notes])


def _print_groups(specimens: pd.DataFrame) -> None:
    """Print the specimens of each programme, and those of each special girder type."""
    from patchload.io.messages import format_truncated_list, truncate_messages

    lines = []
    for name, ids in specimens.specimen_id.groupby(specimens.programme, sort=False):
        title = "named after the campaign" if name == specimens.campaign.iloc[0] else name
        lines.append(f"Programme {title}: {format_truncated_list(ids)}")
    kinds = {
        "With a longitudinal stiffener": specimens.stiffener_position_mm.notna(),
        "Stainless": specimens.material == "stainless",
        "Loaded eccentrically": specimens.load_eccentricity_mm > 0,
        "Not restrained": specimens.restraint == "free",
    }
    lines = truncate_messages(lines) + [
        f"{kind}: {format_truncated_list(specimens.specimen_id[rows])}"
        for kind, rows in kinds.items()
        if rows.any()
    ]
    _print_labelled_lines("Groups", lines)


def _select_informative_columns(specimens: pd.DataFrame) -> list[str]:
    """Return the columns with a non-default value in some row, except campaign and programme."""
    is_informative = specimens.notna() & (specimens != "")
    is_informative["laboratory"] = specimens.laboratory != specimens.programme
    is_informative["material"] = specimens.material != "carbon"
    return [
        name
        for name in specimens
        if is_informative[name].any() and name not in ("campaign", "programme")
    ]


def _print_specimens(specimens: pd.DataFrame, display: Display) -> None:
    """Print the columns in as many blocks as the terminal's width needs, each with the ids."""
    from patchload.schema.derived_fields import get_user_variables
    from patchload.schema.fields import COMPUTED, FIELDS, TEXT_VARIABLE
    from patchload.workspace import names

    shown_columns = specimens.columns.difference(["specimen_id", *COMPUTED], sort=False)
    units = get_user_variables(specimens)
    ids = ["specimen", *map(_format_cell, specimens.specimen_id)]
    blocks = [[ids]]
    for name in shown_columns:
        heading, values = name if name in units else name.replace("_", " "), specimens[name]
        if units.get(name, TEXT_VARIABLE) != TEXT_VARIABLE:
            heading = f"{name}\n{units[name]}"
        elif name in FIELDS and FIELDS[name].unit:
            symbol = (*FIELDS[name].symbols, heading.rpartition(" ")[0])[0]
            heading, values = (
                f"{symbol}\n{display.get_unit(name)}",
                display.convert_values(values, name),
            )
        column = [heading, *map(_format_cell, values)]
        if sum(map(_measure_column_width, (*blocks[-1], column))) > get_terminal_width(sys.stdout):
            blocks.append([ids])
        blocks[-1].append(column)
    for block in blocks:
        headings, *rows = zip(*block, strict=True)
        # A figure has a second line of heading, for its unit.
        numeric_columns = [position for position, heading in enumerate(headings) if "\n" in heading]
        print()
        print_blocks(Table(headings, rows, numeric_columns))
    print()
    if "assumed" in specimens:
        counts = specimens.assumed[specimens.assumed != ""].str.split(";").explode().value_counts()
        assumed = (
            f"{names.get_field_name(name).lower()} ({count})" for name, count in counts.items()
        )
        _print_labelled_lines("Assumed", [", ".join(assumed)])


def _print_labelled_lines(label: str, lines: list[str]) -> None:
    """Print ``lines`` to standard error; on a terminal, wrapped and beside ``label``."""
    for line in lines:
        if sys.stderr.isatty():
            labelled, hanging = label.ljust(_LABEL_WIDTH) + line, " " * _LABEL_WIDTH + _GAP
            line = "\n".join(wrap_line(labelled, get_terminal_width(sys.stderr), hanging))
        print_message(line)
        label = ""


def _format_cell(value: str | float) -> str:
    """Return wrapped text, or a number to four significant figures."""
    if isinstance(value, str):
        return "\n".join(wrap_line(" ".join(value.split()), _MAX_CELL_WIDTH))
    return "–" if math.isnan(value) else f"{float(f'{value:.4g}'):.10g}"


def _measure_column_width(column: list[str]) -> int:
    """Return the display width of ``column``, including the gap before it."""
    return len(_GAP) + max(map(get_display_width, "\n".join(set(column)).split("\n")))
