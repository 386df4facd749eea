"""The command line. Each command imports its libraries only when it runs."""

import io
import sys
from collections.abc import Callable
from typing import Annotated, Any, cast

import typer

from patchload import __version__
from patchload.cli import (
    add,
    assess,
    check,
    estimate,
    plot,
    predict,
    reliability,
    sample,
    simulate,
    southwell,
    study,
)
from patchload.utils.errors import INTERRUPT_EXIT_CODE, InputError, TerminationRequested
from patchload.utils.terminal import MAX_WIDTH, print_message

COMMANDS: dict[str, tuple[Callable[..., None], str]] = {
    "init": (study.run_init, "Make a study directory."),
    "repro": (study.run_repro, "Bring the study's results and report up to date."),
    "update": (study.run_update, "Bring this release's campaigns and errata into the study."),
    "check": (check.run_check, "Show how a table of specimens is read."),
    "add": (add.run_add, "Add specimens and load records to the study."),
    "predict": (predict.run_predict, "Predict resistances by today's codes, or by any formula."),
    "estimate": (estimate.run_estimate, "Estimate a beam's resistance, with its interval."),
    "simulate": (simulate.run_simulate, "Find ultimate loads by finite-element analysis."),
    "sample": (sample.run_sample, "Make a Latin hypercube of specimens for a parametric study."),
    "plot": (plot.run_plot, "Plot one expression against another, with formulas as curves."),
    "assess": (assess.run_assess, "Compare a formula with the tests, the codes and real beams."),
    "southwell": (
        southwell.run_southwell,
        "Find Southwell's asymptote of a load record.",
    ),
    "reliability": (
        reliability.run_reliability,
        "Show the verdicts on the codes, or a formula's factors.",
    ),
    "formulas": (predict.list_formulas, "List or search the formulas."),
}
_HELP = """Test archive and calibration pipeline for steel I-section webs under concentrated load.

'patchload COMMAND --help' describes a command. Examples:

\b
  patchload estimate tests.xlsx
  patchload predict tests.xlsx
  patchload formulas end crippling
  patchload init study
"""

app = typer.Typer(
    help=_HELP,
    context_settings={"max_content_width": MAX_WIDTH},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name, (_command, _summary) in COMMANDS.items():
    _context_settings = {"ignore_unknown_options": _name == "repro"}
    app.command(_name, short_help=_summary, context_settings=_context_settings)(_command)


def _show_version(is_requested: bool) -> None:
    """Print the version and exit if ``--version`` was given."""
    if is_requested:
        print(f"patchload {__version__}")
        raise typer.Exit


@app.callback()
def _initialize_process(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the release and exit.")
    ] = False,
) -> None:
    """Apply the process-wide settings before any command runs."""
    from patchload.utils.parallel import reuse_array_memory

    reuse_array_memory()


def main() -> None:
    """Run a command, and report bad input without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        sys.exit(app(prog_name="patchload", standalone_mode=False))
    except typer.TyperException as usage_error:  # Typer's own message, but wrapped
        cast("Any", usage_error).show(message := io.StringIO())
        print_message(message.getvalue().rstrip("\n"))
        sys.exit(usage_error.exit_code)
    except InputError as error:
        print_message(str(error))
        sys.exit(1)
    except TerminationRequested as stop:
        print_message("Stopped. Run the command again to go on.")
        sys.exit(stop.exit_code)
    except KeyboardInterrupt:
        sys.exit(INTERRUPT_EXIT_CODE)
