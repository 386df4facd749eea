"""Define the commands ``patchload predict`` and ``patchload formulas``."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from patchload.cli import options
from patchload.cli.options import (
    DisplayUnitsOption,
    print_csv,
    print_reader_messages,
    resolve_display,
    warn_if_piped,
)
from patchload.utils.errors import InputError
from patchload.utils.terminal import print_warnings

if TYPE_CHECKING:
    import pandas as pd

    from patchload.io.messages import Messages, ReadOptions

_NUMBER_AND_UNIT = re.compile(
    r"(?P<number>[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?) *(?P<unit>[^\d ,.;:][^;:]*)?"
)


def run_predict(
    file: Annotated[
        Path | None,
        typer.Argument(help="A CSV, TSV, xlsx, xls or ods file. Without one, --set gives a beam."),
    ] = None,
    formula: Annotated[
        list[str] | None,
        typer.Option(metavar="ID|CLAUSE", help="Only this formula. May be repeated."),
    ] = None,
    constant: options.ConstantOption = None,
    working: Annotated[
        bool, typer.Option("--working", help="Each limit state of today's codes, term by term.")
    ] = False,
    show_all: Annotated[
        bool,
        typer.Option("--all", help="Also the other formulas, and every specimen of a long table."),
    ] = False,
    display_units: DisplayUnitsOption = None,
    column: options.ColumnOption = None,
    values: options.SetOption = None,
    unit: options.UnitOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    encoding: options.EncodingOption = None,
) -> None:
    """Predict the resistance of one beam or of a table. It needs no study and no failure load.

    A terminal shows today's codes: the limit state that governs, and its nominal and design
    resistance. Piped, it prints CSV: every formula's nominal resistance in kN, with no φ or γ.
    A moment M with no failure load is a design moment, which acts with the resistance. Examples:

    \b
      patchload predict tests.xlsx --all --display-units us
      patchload predict tests.xlsx --formula elgaaly_1983 --formula "tw^2*sqrt(E*fyw)"
      patchload predict tests.xlsx > predictions.csv
      patchload predict --set section=W18x40 --set load_case=end \\
        --set 'lb=4 in' --set 'fyw=50 ksi' --working
    """
    from patchload.formulas import evaluation
    from patchload.formulas.design_codes import get_design_codes
    from patchload.formulas.unused_inputs import describe_unused_inputs
    from patchload.workspace.formula_spec import select_formulas

    if file is None and not values:
        raise InputError(
            "Give a FILE, or one beam, as in --set section=W18x40 --set load_case=end "
            "--set 'lb=4 in' --set 'fyw=50 ksi'."
        )
    if working and (formula or constant):
        raise InputError("--working shows today's codes, and no other formula. Leave one out.")
    read_options = options.build_read_options(column, values, unit, sheet, decimal, encoding)
    specimens, messages, variables = _read_specimens(file, read_options, formula or [])
    is_piped, selected = not sys.stdout.isatty(), []
    if not working and (is_piped or formula or constant or show_all):
        selected = select_formulas(formula or [], specimens, options.parse_constants(constant))
    required = {label.split()[0] for each in selected for label in each.needs}
    if unused := [name for name in variables if name not in required]:
        raise InputError(f"--set {unused[0]}: is not a variable of any clause's resistance.")
    code_formulas = [check.formula for code in get_design_codes().values() for check in code.checks]
    messages.notes += describe_unused_inputs(selected or code_formulas, specimens)
    messages.warnings += evaluation.collect_formula_warnings(selected, specimens)
    print_reader_messages(messages)
    warn_if_piped(display_units)

    if is_piped and not working:
        results = evaluation.iterate_predictions(specimens, selected)
        print_csv(evaluation.tabulate_predictions(specimens, results).drop(columns="campaign"))
        return

    from patchload.report.terminal import predictions
    from patchload.report.terminal.working import build_piped_working, print_working

    if is_piped:
        table, warnings = build_piped_working(specimens)
        print_warnings(*warnings)
        print_csv(table)
        return
    display = resolve_display(display_units)
    if working:
        print_working(specimens, display, show_all)
    elif formula:
        predictions.print_selected_formulas(specimens, selected, display, show_all)
    else:
        if show_all:
            predictions.print_all_formulas(specimens, selected, display)
        predictions.print_codes(specimens, display, show_all)


def _read_specimens(
    file: Path | None, read_options: ReadOptions, clauses: list[str]
) -> tuple[pd.DataFrame, Messages, list[str]]:
    """Read the specimens, and assign the ``--set`` values that are variables of ``clauses``.

    Returns:
        The specimens, the reader's messages, and the names of those variables.
    """
    from patchload.io.specimens.reader import read_specimen_options, read_specimens

    values = dict(read_options.values)
    variables = {name: values.pop(name) for name in list(values) if _is_variable(name, clauses)}
    read_options = replace(read_options, values=values)
    result = read_specimens(file, read_options) if file else read_specimen_options(read_options)
    specimens = result.specimens
    for name, text in variables.items():
        specimens = _assign_variable(specimens, name, text)
    return specimens, result.messages, list(variables)


def _is_variable(name: str, clauses: list[str]) -> bool:
    """Return True if ``name`` occurs in one of ``clauses``, and is not a field or a symbol."""
    from patchload.io.specimens.variables import RESERVED_NAMES

    spellings = {name, name.replace("_", "")}
    words = re.findall(r"\w+", " ".join(clauses))
    is_named = name in words or name in (word.replace("_", "") for word in words)
    return is_named and spellings.isdisjoint(RESERVED_NAMES)


def _assign_variable(specimens: pd.DataFrame, name: str, text: str) -> pd.DataFrame:
    """Fill the blanks of the user-defined variable ``name`` with a value such as "5 mm"."""
    from patchload.schema.derived_fields import get_user_variables
    from patchload.schema.units import convert_to_base_unit

    if not (match := _NUMBER_AND_UNIT.fullmatch(text)):
        raise InputError(f"--set {name}={text}: expected a number and its unit, such as '2.5 mm'.")
    unit, scale = convert_to_base_unit(match["unit"] or "")
    units, value = get_user_variables(specimens), float(match["number"]) * scale
    if units.setdefault(name, unit) != unit:
        raise InputError(f"--set {name}={text}: its column holds {units[name] or 'pure numbers'}.")
    declarations = ";".join(map(":".join, units.items()))
    column = specimens[name].fillna(value) if name in specimens else value
    return specimens.assign(variables=declarations, **{name: column})


def list_formulas(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="WORD",
            help="Only formulas with every word: of a name, id, source, load case or limit state.",
        ),
    ] = None,
) -> None:
    """List or search the catalogue and, inside a study, its proposals.

    A terminal shows up to three formulas in full, with their inputs, limits and factors. Examples:

    \b
      patchload formulas
      patchload formulas end crippling
      patchload formulas "EN 1993-1-5"
      patchload formulas aisc360_16_crippling
    """
    import pandas as pd

    from patchload.workspace.formula_spec import load_known_formulas, search_formulas

    matches = search_formulas(list(load_known_formulas([], None).values()), words or [])
    if sys.stdout.isatty():
        from patchload.report.terminal.catalogue import print_formulas

        print_formulas(matches)
        return
    rows = [(f.id, f.kind, " ".join(f.load_cases), f.limit_state, f.source) for f in matches]
    print_csv(
        pd.DataFrame(rows, columns=["formula", "kind", "load_cases", "limit_state", "source"])
    )
