"""The Python interface, which takes and returns DataFrames in kN, mm and MPa.

Each function imports its own analysis, so that a script pays only for what it calls.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from patchload.io.messages import Messages, ReadOptions, truncate_messages
from patchload.io.specimens.frames import convert_frame
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import CHECK, FIELDS
from patchload.utils.config import validate_model
from patchload.utils.errors import InputError
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def load_archive(
    study: str | PathLike[str] | None = None, *, include_checks: bool = False
) -> pd.DataFrame:
    """Load the specimens of a study, with their errata applied.

    Args:
        study: The study's directory. Default: the published archive.
        include_checks: Whether to include the held-out campaigns. Their rows have the ``role``
            "check", and a ``twin`` where they repeat another row.

    Returns:
        One row for each specimen. A row with an ``exclusion_reason`` is not an ordinary test that
        failed, and ``calibrate`` and ``reliability`` ignore it.
    """
    from patchload.archive.ingestion import ArchiveSettings, ingest_campaigns
    from patchload.workspace.release import get_bundled_directory

    directory = get_bundled_directory() if study is None else Path(study)
    settings = ArchiveSettings()
    if (directory / storage.PARAMS).exists():
        settings = StudySettings(directory).archive
    archive = ingest_campaigns(
        directory / storage.RAW, settings.model_copy(update={"apply_errata": True})
    )
    for warning in archive.warnings:
        warnings.warn(warning, stacklevel=2)
    if include_checks:
        return archive.specimens
    fitted = archive.specimens[archive.specimens.role != CHECK].reset_index(drop=True)
    return fitted[[*FIELDS, *get_user_variables(fitted)]]


def read_specimens(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    units: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    accept: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Read a table of specimens as ``patchload check`` does. The keywords are its options.

    A row that is not an ordinary test that failed has an ``exclusion_reason``. An ambiguity
    raises an ``InputError`` that names its code, unless that code is in ``accept``.
    """
    from patchload.workspace.review import describe_outcome, read_and_validate_specimens

    texts = {field: str(value) for field, value in (values or {}).items()}
    options = ReadOptions(columns or {}, texts, _to_list(units) or (), sheet, decimal, encoding)
    file = read_and_validate_specimens(Path(path), options, accept=_to_list(accept) or ())
    file.messages.notes += describe_outcome(file)
    _emit_reader_warnings(file.messages)
    return file.specimens.reset_index(drop=True)


def predict(
    specimens: pd.DataFrame,
    formulas: str | Sequence[str] | None = None,
    *,
    study: str | PathLike[str] | None = None,
    constants: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Predict nominal resistances, one row for each specimen and formula.

    Args:
        specimens: A table in the archive's columns, or with the headers of a user's file.
        formulas: Formula ids or expressions. Default: all formulas. An expression applies to every
            load case of ``specimens``, and may use their user-defined variables.
        study: The study whose proposals are available. Default: the enclosing study, if any.
        constants: The constants of an expression, or replacements for those of an id.

    Returns:
        The columns of ``predictions.parquet``, with loads in kN.
    """
    from patchload.formulas import evaluation
    from patchload.workspace.formula_spec import select_formulas

    table = _prepare_specimens(specimens)
    selected = select_formulas(_to_list(formulas) or [], table, constants or {}, study)
    for text in evaluation.collect_formula_warnings(selected, table):
        warnings.warn(text, stacklevel=2)
    return evaluation.predict_specimens(table, selected)


def estimate(specimens: pd.DataFrame, *, study: str | PathLike[str] | None = None) -> pd.DataFrame:
    """Estimate each specimen's median resistance and its 90% prediction interval, in kN.

    Args:
        specimens: Any table that ``predict`` takes.
        study: The study whose tests correct the model. Default: the study that encloses the
            current directory, or else the published archive.

    Returns:
        ``specimen_id``, ``median_kn``, ``lower_kn``, ``upper_kn`` and ``status``, which is ``ok``,
        ``outside_range`` or ``not_covered``. A specimen that is not covered has no loads.
    """
    from patchload.analysis.resistance_model import estimation
    from patchload.workspace.resistance_model import load_current_model
    from patchload.workspace.study import open_study

    table = _prepare_specimens(specimens)
    estimates = estimation.estimate_resistance(load_current_model(open_study(study)), table)
    return estimates[estimation.ESTIMATE_COLUMNS]


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """The result of ``assess``, which prints as ``patchload assess`` does on a terminal.

    With several formulas, each table has a last column ``formula``.
    """

    summary: pd.DataFrame
    """What ``patchload assess`` prints when it is piped."""
    codes: pd.DataFrame
    """The formula beside each code's rule, on the specimens that both predict."""
    trends: pd.DataFrame
    specimens: pd.DataFrame
    """With the most unsafe of each subset first."""
    beams: pd.DataFrame
    """Design strength over that of the code, for each standard section, grade and bearing."""
    _text: str

    def __repr__(self) -> str:
        return self._text


def assess(
    formula: str | Sequence[str],
    *,
    load_cases: str | Sequence[str] | None = None,
    constants: Mapping[str, float] | None = None,
    phi: float | None = None,
    against: str | None = None,
    brief: str | PathLike[str] | None = None,
    study: str | PathLike[str] | None = None,
    gamma_m: float | None = None,
    scope: str = "all",
    evidence: str = "test",
) -> Assessment:
    """Assess formulas against the tests, the codes and real beams.

    ``formula`` is an id or an expression, or a list of them. The keywords are the options of
    ``patchload assess``. ``study`` is the directory whose campaigns, proposals and settings are
    used. It defaults to the enclosing study, or else to the published archive.
    """
    from patchload.analysis import assessment_tables as tables
    from patchload.report.assessment import running, summary
    from patchload.report.terminal.assessment import format_assessment
    from patchload.workspace.assessment import AssessmentRequest, run_assessment
    from patchload.workspace.study import open_study

    formulas, cases = _to_list(formula) or (), _to_list(load_cases) or ()
    path = None if brief is None else Path(brief)
    request = AssessmentRequest(
        formulas, cases, dict(constants or {}), phi, gamma_m, against, scope, path, evidence
    )
    run = run_assessment(request, open_study(study))
    view = running.create_view(run)
    if path:
        running.write_ballot_brief(run, path)
    for warning in summary.collect_warnings(view):
        warnings.warn(warning, stacklevel=2)
    assessment = view.assessment
    return Assessment(
        tables.build_summary_table(assessment),
        tables.build_code_table(assessment),
        tables.build_trend_table(assessment),
        tables.build_specimen_table(assessment),
        tables.build_beam_table(assessment),
        "\n".join([*view.taken_as, format_assessment(view)]),
    )


def calibrate(
    specimens: pd.DataFrame,
    formula: str,
    parameters: str | Sequence[str] | None = None,
    *,
    robust: bool | None = None,
    resamples: int | None = None,
    seed: int | None = None,
    constants: Mapping[str, float] | None = None,
    study: str | PathLike[str] | None = None,
    where: Mapping[str, object] | None = None,
    evidence: Literal["test", "simulation", "both"] | None = None,
) -> pd.DataFrame:
    """Refit a formula's constants on specimens of one load case.

    Args:
        specimens: A table in the archive's columns, or with the headers of a user's file.
        formula: A formula id, or an expression, which may use the specimens' user-defined
            variables.
        parameters: The constants to fit. Default: all.
        robust: Whether to use Huber's loss in place of least squares.
        resamples: The number of bootstrap resamples.
        seed: The seed of the bootstrap.
        constants: Initial values. The ``parameters`` of an expression otherwise start from 1.
        study: The study whose proposals and settings are used. Without it, the fit uses least
            squares, 2000 resamples and the seed 1.
        where: Conditions on the specimens, as in ``{"w0": {"max": 5}, "grade": "S355"}``.
        evidence: Which specimens to fit. Without it, they must be all tests or all simulations.
            With "both", each simulation is first divided by its model's bias on the tests that it
            simulates.

    Returns:
        One row for each constant. The fit's errors, whether it converged, and the number of
        specimens outside the formula's scope are repeated on each row.
    """
    from patchload.analysis.fitting.dataframe_fit import build_constant_table, select_fit_sample
    from patchload.analysis.fitting.fits import run_fit
    from patchload.analysis.fitting.settings import CalibrationSettings, FitSpec
    from patchload.analysis.subsets import StatisticsSettings
    from patchload.workspace.formula_spec import FormulaSpec, is_id, load_known_formulas
    from patchload.workspace.study import open_study

    statistics, settings = StatisticsSettings(), CalibrationSettings()
    if study is not None:
        statistics = open_study(study).settings.statistics
        settings = open_study(study).settings.calibration
    overrides = {"robust": robust, "resamples": resamples, "seed": seed}
    changes = {key: value for key, value in overrides.items() if value is not None}
    settings = validate_model(CalibrationSettings, dict(settings) | changes, "calibrate")

    sample = select_fit_sample(_prepare_specimens(specimens), where or {}, evidence, statistics)
    initial_constants = {} if is_id(formula) else dict.fromkeys(_to_list(parameters) or (), 1.0)
    formula_spec = FormulaSpec(
        formula, [sample.load_case], initial_constants | dict(constants or {})
    )
    known = load_known_formulas([formula], study)
    fitted_formula = formula_spec.build_formula(known, get_user_variables(sample.specimens))
    keys = {"formula": fitted_formula.id, "parameters": _to_list(parameters), "where": where or {}}
    keys |= {"load_case": sample.load_case, "evidence": sample.evidence}
    spec = validate_model(FitSpec, keys, "calibrate")
    spec.validate_against({fitted_formula.id: fitted_formula}, "calibrate")

    fit = run_fit(
        fitted_formula.id, spec, fitted_formula, sample.specimens, settings, diagnose=False
    )
    for warning in filter(None, [*sample.warnings, fit.summary["warning"]]):
        warnings.warn(warning, stacklevel=2)
    return build_constant_table(fit)


def reliability(
    specimens: pd.DataFrame,
    formulas: str | Sequence[str],
    *,
    target_beta: float | None = None,
    live_to_dead: float | None = None,
    study: str | PathLike[str] | None = None,
    load_cases: str | Sequence[str] | None = None,
    constants: Mapping[str, float] | None = None,
    phi: float | None = None,
) -> pd.DataFrame:
    """Compute the factors that formulas need from the tests in ``specimens`` alone.

    Simulations, held-out campaigns, excluded rows and tests outside a formula's scope are ignored.
    A formula that gets no factor causes a warning that gives the reason.

    Args:
        specimens: A table in the archive's columns, or with the headers of a user's file.
        formulas: Formula ids or expressions. Expressions get the ids ``clause``, ``clause_2`` and
            so on.
        target_beta: The target reliability index. Default: 2.6, or the study's.
        live_to_dead: The ratio of live to dead load. Default: 3, or the study's.
        study: The study whose proposals and settings are used.
        load_cases: The load cases to which an expression applies.
        constants: The constants of an expression, or replacements for those of an id.
        phi: The resistance factor at which β is computed.

    Returns:
        Rows as in ``reliability.csv``. The 95% intervals allow for scatter between laboratories.
    """
    from patchload.analysis.reliability.formula_query import (
        compute_factor_rows,
        explain_missing_factor,
    )
    from patchload.analysis.reliability.settings import ReliabilitySettings
    from patchload.analysis.subsets import StatisticsSettings
    from patchload.workspace.formula_spec import FormulaSpec, is_id, load_known_formulas
    from patchload.workspace.study import open_study

    statistics, settings = StatisticsSettings(), ReliabilitySettings()
    if study is not None:
        statistics = open_study(study).settings.statistics
        settings = open_study(study).settings.reliability
    settings = settings.with_overrides(target_beta=target_beta, live_to_dead=live_to_dead)
    formula_texts, tests = _to_list(formulas) or [], _prepare_specimens(specimens)
    known, selected, clause_count = load_known_formulas(formula_texts, study), {}, 0
    for text in formula_texts:
        formula_spec = FormulaSpec(text, _to_list(load_cases) or (), constants or {}, phi)
        formula = formula_spec.build_formula(known, get_user_variables(tests))
        if not is_id(text) and (clause_count := clause_count + 1) > 1:
            formula = replace(formula, id=f"{formula.id}_{clause_count}")
        selected[formula.id] = formula
    values = compute_factor_rows(tests, list(selected), known | selected, statistics, settings)
    for formula in selected.values():
        if cause := explain_missing_factor(formula, values, tests, statistics):
            warnings.warn(cause, stacklevel=2)
    return values


def simulate(
    specimens: pd.DataFrame,
    imperfection: str | None = None,
    *,
    material: str | PathLike[str] | None = None,
    buckling: bool = False,
    curves: str | PathLike[str] | None = None,
    plot: str | PathLike[str] | None = None,
    readings: str | PathLike[str] | Sequence[str | PathLike[str]] = (),
    name: str | None = None,
    keep: str | PathLike[str] | None = None,
    solver: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    study: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Find each specimen's ultimate load by a nonlinear finite-element analysis.

    The arguments are the options of ``patchload simulate``. ``study`` is the directory in which
    ``name`` stores the campaign. Default: the study that the working directory is in.

    Returns:
        ``specimen_id``, ``simulated_kn`` and ``status``, and ``elastic_buckling_kn`` if asked for.
    """
    from patchload.io.messages import Messages
    from patchload.schema.display import Display
    from patchload.simulation.scheduling import SolverOptions
    from patchload.workspace.add_campaign import resolve_campaign_directory
    from patchload.workspace.simulation_task import SimulationTask
    from patchload.workspace.study import is_study, require_enclosing_study

    if workers is not None and workers < 1:
        raise InputError(f"workers={workers}: give at least 1, or None for every core.")
    table, campaign_directory, messages = _prepare_specimens(specimens), None, Messages()
    if name is not None:
        if study and not is_study(Path(study)):
            raise InputError(f"{study} is not a study. Make one with 'patchload init DIR'.")
        campaign_directory = resolve_campaign_directory(
            Path(study) if study else require_enclosing_study(), name, replace=False
        )
    task = SimulationTask(
        command=f"patchload.simulate(specimens, {imperfection!r})",
        imperfection=imperfection,
        material=Path(material) if material else None,
        readings=list(map(str, [readings] if isinstance(readings, str | PathLike) else readings)),
        buckling=buckling,
        curves=Path(curves) if curves else None,
        plot=Path(plot) if plot else None,
        keep=Path(keep) if keep else None,
        campaign_directory=campaign_directory,
        solver=SolverOptions(str(solver) if solver else None, workers, scheduler),
    )
    settings, measured = task.read_inputs(table, messages)
    for warning in messages.warnings:
        warnings.warn(warning, stacklevel=2)
    results = task.run(table, settings)
    if task.plot:
        from patchload.report.figures.simulation_runs import save_run_figure

        save_run_figure(results, measured, Display(), task.plot)
    task.write_outputs(results)
    return results.build_table()


def plot(
    x: str,
    y: str,
    output: str | PathLike[str] | None = None,
    *,
    campaign: str | Sequence[str] | None = None,
    curve: str | Sequence[str] | None = None,
    where: str | None = None,
    constants: Mapping[str, float] | None = None,
    x_label: str | None = None,
    y_label: str | None = None,
    log_x: bool = False,
    log_y: bool = False,
    study: str | PathLike[str] | None = None,
) -> Figure:
    """Plot the expression ``y`` against ``x``, and return the Matplotlib figure.

    The keywords are the options of ``patchload plot``. With ``output``, the figure is saved there
    and its points are written to the CSV file of the same stem. ``study`` defaults to the study
    that encloses the current directory, or else to the published archive.
    """
    from patchload.report.plot import draw_plot, validate_output_path, write_plot
    from patchload.workspace.plotting import PlotRequest, collect_plot_data
    from patchload.workspace.study import open_study

    if output is not None:
        validate_output_path(Path(output))
    campaigns, curves = _to_list(campaign) or (), _to_list(curve) or ()
    request = PlotRequest(x, y, campaigns, curves, where, constants or {})
    data, names = collect_plot_data(request, open_study(study))
    for note in data.notes:
        warnings.warn(note, stacklevel=2)
    figure = draw_plot(data, names, (x_label, y_label), (log_x, log_y))
    if output is not None:
        write_plot(figure, data, Path(output))
    return figure


def southwell(record: pd.DataFrame) -> pd.DataFrame:
    """Estimate Southwell's asymptotes from columns such as ``Load [kN]`` and ``Web [mm]``.

    Returns:
        One row for each gauge and method, as ``patchload southwell`` prints when it is piped.
    """
    from patchload.analysis.southwell.asymptote import SouthwellSettings
    from patchload.analysis.southwell.results import analyse_record
    from patchload.io.load_records.reader import build_readings_table, read_records_from_frame

    messages = Messages()
    readings = build_readings_table(read_records_from_frame(record, messages))
    _emit_reader_warnings(messages)
    return analyse_record(readings, SouthwellSettings()).gauges


def _prepare_specimens(frame: pd.DataFrame) -> pd.DataFrame:
    """Convert ``frame`` to the archive's columns, and emit the reader's messages as warnings."""
    specimens, messages = convert_frame(frame)
    _emit_reader_warnings(messages)
    return specimens


def _to_list(names: str | Sequence[str] | None) -> list[str] | None:
    """Return ``names`` as a list, wrapping a single string. None stays None."""
    return [names] if isinstance(names, str) else None if names is None else list(names)


def _emit_reader_warnings(messages: Messages) -> None:
    """Emit the reader's warnings and notes as Python warnings."""
    for text in truncate_messages(messages.warnings + messages.notes):
        warnings.warn(text, stacklevel=3)
