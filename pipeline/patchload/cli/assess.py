"""``patchload assess``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from patchload.cli import options
from patchload.cli.options import DisplayUnitsOption, print_csv, resolve_display
from patchload.utils.terminal import get_terminal_width, print_message, print_warnings


def run_assess(
    formulas: Annotated[
        list[str],
        typer.Argument(
            metavar="EXPRESSION-OR-ID...",
            help="A clause, or a formula's id or name in the report. Several are set side by side.",
        ),
    ],
    load_case: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CASE",
            help="interior, end or opposite. May be repeated. Default: all of an id's; for a "
            "clause, interior and any that it names.",
        ),
    ] = None,
    constant: options.ConstantOption = None,
    phi: Annotated[
        float | None, typer.Option(help="The resistance factor, for β and for real beams.")
    ] = None,
    gamma_m: Annotated[
        float | None, typer.Option(help="The Eurocode's partial factor, in place of --phi.")
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(
            metavar="CODE",
            help="The code that it would go into, whose basis β and the factor are on: aisc360, "
            "csa_s16, en1993_1_5 or as4100. Default: aisc360; with --gamma-m, en1993_1_5.",
        ),
    ] = None,
    scope: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="Only the tests of a scope, such as practical or rolled."
        ),
    ] = "all",
    evidence: Annotated[
        str,
        typer.Option(
            metavar="KIND",
            help="What constants are refitted to: test, or both to add the stored simulations, "
            "corrected by their bias on the tests.",
        ),
    ] = "test",
    brief: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also write a brief, to print or to mail."),
    ] = None,
    display_units: DisplayUnitsOption = None,
) -> None:
    """Set formulas against the tests, today's codes and real beams.

    It needs no study and no rebuild. In a study it uses that study's campaigns and settings.
    Piped, it prints CSV: subset, quantity, value, ci_low, ci_high; with several, also formula.

    \b
    An equation, in mm and MPa, with a constant to refit:
      patchload assess "c*tw^2*sqrt(E*fyw*tf/tw)" --constant c=0.8

    \b
    A clause with a term, a validity limit and a bending interaction:
      patchload assess "ly = lb + 5*k; P = ly*tw*fyw;
        limit: hw/tw <= 60; bending: plastic" --phi 0.9

    \b
    A code's rule with another constant, as a brief for a ballot:
      patchload assess csa_s16_crippling --constant k_end=0.5
        --against csa_s16 --brief ballot.html
    """
    from patchload.analysis.assessment_tables import build_summary_table
    from patchload.report.assessment import running, summary
    from patchload.report.terminal.assessment import format_assessment
    from patchload.workspace.assessment import AssessmentRequest, run_assessment
    from patchload.workspace.study import open_study

    constants = options.parse_constants(constant)
    request = AssessmentRequest(
        formulas, load_case or (), constants, phi, gamma_m, against, scope, brief, evidence
    )
    display = resolve_display(display_units) if display_units else None
    run = run_assessment(request, open_study(), display)
    view = running.create_view(run)
    if brief is not None:
        running.write_ballot_brief(run, brief)
    for sentence in view.taken_as:
        print_message(sentence)
    if sys.stdout.isatty():
        print(format_assessment(view, get_terminal_width(sys.stdout)))
    else:
        print_csv(build_summary_table(view.assessment))
        print_warnings(*summary.collect_warnings(view))
    if brief is not None:
        print_message(f"Wrote {brief}.")
