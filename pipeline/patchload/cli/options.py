"""Options and output functions that the commands share.

Tables go to standard output and messages to standard error.
"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from patchload.utils.errors import InputError
from patchload.utils.terminal import print_message, print_warnings

if TYPE_CHECKING:
    import pandas as pd

    from patchload.io.messages import Messages, ReadOptions
    from patchload.schema.display import Display

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A CSV, TSV, xlsx, xls or ods file.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADER=FIELD",
        help="What a column holds: a field, a ratio such as a/hw, or 'ignore'.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="FIELD=VALUE", help="A value for rows with none: fyw='50 ksi'."),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit", metavar="[HEADER=]UNIT", help="The unit of a column, or of all that have none."
    ),
]
SheetOption = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]
DecimalOption = Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")]
EncodingOption = Annotated[str | None, typer.Option(help="A text file's encoding, such as cp1250.")]
ReadingsUnitOption = Annotated[
    list[str] | None, typer.Option(metavar="[HEADER=]UNIT", help="As --unit, for the records.")
]
ReadingsSheetOption = Annotated[str | None, typer.Option(help="As --sheet, for the records.")]
ReadingsDecimalOption = Annotated[
    str | None, typer.Option(metavar="point|comma", help="If it differs from --decimal.")
]
ReadingsEncodingOption = Annotated[str | None, typer.Option(help="If it differs from --encoding.")]
ConstantOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="A constant of the formula. May be repeated."),
]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the plots in an SVG, PDF or PNG file.")
]
AcceptOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CODE", help="Confirm an ambiguity that a refusal names. May be repeated."
    ),
]
RoleOption = Annotated[
    Literal["fit", "check"] | None,
    typer.Option(
        metavar="fit|check",
        case_sensitive=False,
        help="'check' holds the campaign out: it is predicted and reported, but enters no fit, "
        "ranking or factor. Default: fit, or the role of the campaign that is replaced.",
    ),
]
ReplaceOption = Annotated[
    bool, typer.Option("--replace", help="Replace the campaign of that name.")
]


def build_read_options(
    columns: ColumnOption,
    values: SetOption,
    units: UnitOption,
    sheet: SheetOption,
    decimal: DecimalOption,
    encoding: EncodingOption,
) -> ReadOptions:
    """Convert the values of the command-line options to the reader's ``ReadOptions``."""
    from patchload.io.messages import ReadOptions

    named = (
        parse_pairs(columns, "--column", "HEADER=FIELD"),
        parse_pairs(values, "--set", "FIELD=VALUE"),
    )
    return ReadOptions(*named, units or (), sheet, decimal, encoding)


def parse_constants(arguments: ConstantOption) -> dict[str, float]:
    """Parse the values of ``--constant NAME=VALUE`` into numbers by name."""
    constants, form = {}, "one NAME=VALUE with a decimal point, as in c=0.8"
    for name, value in parse_pairs(arguments, "--constant", form).items():
        try:
            constants[name] = float(value.replace("−", "-"))
        except ValueError:
            raise InputError(f"--constant {name}={value}: expected {form}.") from None
    return constants


def parse_pairs(arguments: list[str] | None, option: str, form: str) -> dict[str, str]:
    """Parse the ``KEY=VALUE`` arguments of ``option``. ``form`` describes them in an error."""
    pairs: dict[str, str] = {}
    for text in arguments or ():
        split = text.rpartition if option == "--column" else text.partition
        key, _, value = map(str.strip, split("="))
        if not key or not value:
            raise InputError(f"{option} {text}: expected {form}.")
        if pairs.setdefault(key, value) != value:
            raise InputError(f"{option} {text}: {key} is given twice.")
    return pairs


DisplayUnitsOption = Annotated[
    Literal["si", "us"] | None,
    typer.Option(
        "--display-units",
        metavar="si|us",
        case_sensitive=False,
        help="Show kN, mm and MPa, or kips, in and ksi. Default: the study's report.units, or si. "
        "Piped output is always SI.",
    ),
]


def resolve_display(requested_units: DisplayUnitsOption) -> Display:
    """Return the enclosing study's display settings, with ``requested_units`` if they are given."""
    from patchload.schema.display import Display
    from patchload.workspace.settings import StudySettings
    from patchload.workspace.study import find_enclosing_study

    study = find_enclosing_study()
    display = StudySettings(study).report if study else Display()
    return display.model_copy(update={"units": requested_units}) if requested_units else display


def warn_if_piped(requested_units: DisplayUnitsOption) -> None:
    """Warn that piped output is in SI units if ``--display-units us`` was given."""
    if requested_units == "us" and not sys.stdout.isatty():
        print_warnings("piped output is in kN, mm and MPa, whatever --display-units says.")


def print_reader_messages(messages: Messages) -> None:
    """Print the reader's notes and warnings to standard error."""
    from patchload.io.messages import truncate_messages

    for note in truncate_messages(messages.notes):
        print_message(note)
    print_warnings(*truncate_messages(messages.warnings))


def print_csv(table: pd.DataFrame) -> None:
    """Print ``table`` to standard output as CSV at full precision."""
    from patchload.utils.spreadsheet import write_piped_csv

    write_piped_csv(table, sys.stdout)
