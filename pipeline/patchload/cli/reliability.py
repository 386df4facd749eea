"""``patchload reliability``."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from patchload.cli.options import DisplayUnitsOption, print_csv
from patchload.utils.errors import InputError
from patchload.utils.terminal import print_message
from patchload.workspace.study import Study, open_study

if TYPE_CHECKING:
    from patchload.analysis.reliability.settings import ReliabilitySettings

_RANGES = {
    "--bias": (0.01, 100.0),
    "--cov": (0.0, 2.0),
    "--phi": (0.01, 10.0),
    "--target-beta": (0.0, 8.0),
    "--live-to-dead": (0.0, 1000.0),
}


def run_reliability(
    bias: Annotated[
        float | None, typer.Option(help="Mean over nominal, of the whole resistance.")
    ] = None,
    cov: Annotated[
        float | None, typer.Option(help="Its coefficient of variation, such as 0.15.")
    ] = None,
    phi: Annotated[float | None, typer.Option(help="With --bias: the factor, to find β.")] = None,
    target_beta: Annotated[
        float | None,
        typer.Option(help="The target β of AISC 360 and of --formula. With --bias: to find φ."),
    ] = None,
    live_to_dead: Annotated[
        float | None, typer.Option(help="Nominal live load over dead load. Usually 3.")
    ] = None,
    formula: Annotated[
        list[str] | None,
        typer.Option(help="A formula or proposal, for its figures from the tests alone."),
    ] = None,
    scope: Annotated[str | None, typer.Option(help="The scope of the verdicts.")] = None,
    display_units: DisplayUnitsOption = None,
) -> None:
    """Print the codes' factors and verdicts, a formula's factors, or β for a known bias and COV.

    The codes are judged on real beams by the study's resistance model, or else the published one.
    --formula uses the tests alone. --bias and --cov are taken as exact, under the loads of AISC
    360. Examples:

    \b
      patchload reliability
      patchload reliability --scope rolled
      patchload reliability --formula aisc360_16_crippling --target-beta 3
      patchload reliability --bias 1.1 --cov 0.15 --phi 0.75
    """
    _validate_ranges(bias, cov, phi, target_beta, live_to_dead)
    if (bias, cov, phi) != (None, None, None):
        if formula or scope:
            raise InputError("--bias, --cov and --phi use no tests. Drop --formula and --scope.")
        _print_known_resistance(bias, cov, phi, target_beta, live_to_dead)
    elif formula and scope:
        raise InputError("--scope narrows the verdicts on the codes. Drop it, or drop --formula.")
    else:
        study = open_study()
        overrides = {"target_beta": target_beta, "live_to_dead": live_to_dead}
        settings = study.settings.reliability.with_overrides(**overrides)
        if formula:
            _print_formula_factors(formula, study, settings)
        else:
            _print_code_verdicts(scope or "all", study, settings)


def _validate_ranges(*values: float | None) -> None:
    problems = []
    for (option, (low, high)), value in zip(_RANGES.items(), values, strict=True):
        if value is not None and not low <= value <= high:
            problem = f"{option} {value:g}: must lie between {low:g} and {high:g}."
            if option == "--cov" and value > high:
                problem += " Write a fraction, not a percentage."
            problems.append(problem)
    if problems:
        raise InputError(*problems)


def _print_known_resistance(
    bias: float | None,
    cov: float | None,
    phi: float | None,
    target_beta: float | None,
    live_to_dead: float | None,
) -> None:
    if bias is None or cov is None:
        raise InputError("Give both --bias and --cov, or none of them and no --phi.")
    if phi is None and target_beta is None:
        raise InputError("Give --phi to find β, or --target-beta to find φ.")

    import pandas as pd

    from patchload.analysis.reliability.methods import METHODS, solve_resistance_factor
    from patchload.analysis.reliability.settings import ReliabilitySettings

    defaults = ReliabilitySettings().with_overrides(live_to_dead=live_to_dead)
    table, loading = (
        pd.DataFrame({"method": list(METHODS)}),
        (defaults.live_to_dead, defaults.loads),
    )
    if phi is not None:
        table["beta"] = [float(method(bias, cov, phi, *loading)) for method in METHODS.values()]
    if target_beta is not None:
        given = (bias, cov, target_beta, *loading)
        table["phi"] = [
            float(solve_resistance_factor(method, *given)) for method in METHODS.values()
        ]
    if sys.stdout.isatty():
        from patchload.report.terminal.reliability import print_method_comparison

        print_method_comparison(table)
    else:
        print_csv(table)


def _print_formula_factors(
    formula_ids: list[str], study: Study, settings: ReliabilitySettings
) -> None:
    """Print the formulas' rows of ``reliability.csv``, which come from the tests alone."""
    from patchload.analysis.reliability.formula_query import (
        compute_factor_rows,
        explain_missing_factor,
    )

    specimens, statistics = study.specimens, study.settings.statistics
    values = compute_factor_rows(specimens, formula_ids, study.formulas, statistics, settings)
    if sys.stdout.isatty():
        from patchload.report.terminal.reliability import print_factors
        from patchload.workspace.names import Names

        print_factors(values, Names(study.formulas), settings.target_beta)
    else:
        print_csv(values)
    for name in (name for name in formula_ids if name not in set(values.formula)):
        print_message(explain_missing_factor(study.formulas[name], values, specimens, statistics))


def _print_code_verdicts(scope_name: str, study: Study, settings: ReliabilitySettings) -> None:
    """Print a scope's verdicts and, on a terminal, its factors and any recommendations."""
    from patchload.analysis.reliability.study_tables import build_scope_tables, create_calibrator
    from patchload.workspace.resistance_model import load_current_model

    settings.get_scope(scope_name, "--scope")
    model, beams = load_current_model(study), study.settings.comparison.beams
    calibrator = create_calibrator(
        model, study.specimens, study.settings.statistics, settings, beams
    )
    verdicts, factors, recommendations = build_scope_tables(
        calibrator, scope_name, only_verdicts=not sys.stdout.isatty()
    )
    if factors is None:
        print_csv(verdicts)
    else:
        from patchload.report.terminal.reliability import print_verdicts

        print_verdicts(factors, verdicts, recommendations)
