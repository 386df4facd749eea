"""Run all of a study's fits and form selections, and predict with their results."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from patchload.analysis.fitting import back_calculation, form_selection
from patchload.analysis.fitting.evidence import get_fit_mask
from patchload.analysis.fitting.fits import FitResult, run_fit, substitute_held_out_loads
from patchload.analysis.fitting.settings import CalibrationSettings
from patchload.analysis.fitting.tables import build_fit_tables, build_refit_table
from patchload.analysis.predictions import build_recommended_formulas, build_refit_formulas
from patchload.analysis.ratio_statistics import ComparisonSettings
from patchload.analysis.subsets import StatisticsSettings, select_counted_tests, validate_where
from patchload.formulas.evaluation import Prediction, evaluate_formula
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Specimens
from patchload.utils.formatting import format_list
from patchload.utils.parallel import run_jobs

_LOCATION = "params.yaml, calibration.fits."


@dataclass(frozen=True)
class StudyFits:
    """The results of the calibrate stage."""

    tables: dict[str, pd.DataFrame]
    fitted_formulas: list[tuple[Formula, pd.Series]]
    """Each refit and recommended form, with its cross-validated loads in kN."""

    def iterate_predictions(self, specimens: pd.DataFrame) -> Iterator[tuple[str, Prediction]]:
        """Yield each fitted formula's id and out-of-sample prediction for ``specimens``."""
        inputs = Specimens.from_frame(specimens)
        for formula, held_out_kn in self.fitted_formulas:
            prediction = evaluate_formula(formula, inputs)
            prediction = substitute_held_out_loads(prediction, held_out_kn, specimens.index)
            yield formula.id, prediction

    def format_warnings(self) -> list[str]:
        """Format one line per distinct warning, because one cause can affect many fits."""
        fits = self.tables["fits"]
        return [
            f"{_LOCATION}{format_list(names, most=3)}: {warning}"
            for warning, names in fits[fits.warning != ""].groupby("warning", sort=False).fit
        ]


def run_study_fits(
    specimens: pd.DataFrame,
    formulas: Mapping[str, Formula],
    calibration: CalibrationSettings,
    comparison: ComparisonSettings,
    statistics: StatisticsSettings,
    processes: int | None = None,
) -> StudyFits:
    """Run every declared fit, select a form for each load case, and back-calculate factors.

    Args:
        specimens: The study's specimen table.
        formulas: The catalogue and the study's proposals, by id.
        calibration: The ``calibration`` section of ``params.yaml``.
        comparison: The ``comparison`` section.
        statistics: The ``statistics`` section.
        processes: Number of worker processes. Default: one per core.

    Returns:
        The tables and the fitted formulas, which do not depend on ``processes``.
    """
    specs, tests = calibration.resolve_fits(formulas), select_counted_tests(specimens, statistics)
    masks = {
        flag: get_fit_mask(specimens, statistics, flag)
        for flag in {spec.includes_stored_simulations for spec in specs.values()}
    }
    jobs: list[Callable[[], Any]] = []
    for name, spec in specs.items():
        validate_where(spec.where, specimens, f"{_LOCATION}{name}.where")
        rows = masks[spec.includes_stored_simulations]
        if spec.evidence != "both":  # a worker is sent only the rows that it needs
            rows = rows & spec.match_rows(specimens)
        formula = formulas[spec.formula]
        jobs.append(partial(run_fit, name, spec, formula, specimens[rows], calibration))
    jobs += [
        partial(form_selection.select_form, str(load_case), case_tests, comparison, calibration)
        for load_case, case_tests in tests.groupby("load_case")
    ]
    results = run_jobs(jobs, "Fitting", processes)
    fits: list[FitResult] = results[: len(specs)]
    selections = [selection for selection in results[len(specs) :] if selection]
    for fit, spec in zip(fits, specs.values(), strict=True):
        is_eligible = masks[spec.includes_stored_simulations]
        fit.prepend_warning(spec.format_where_warning(specimens, is_eligible))

    tables = build_fit_tables(fits) | {
        "formulas": build_refit_table(fits),
        "forms": form_selection.build_form_table(selections),
        "form_predictions": form_selection.build_form_predictions(selections, specimens),
        "crushing": back_calculation.back_calculate_crushing_factors(tests),
    }
    tables["plates"] = back_calculation.back_calculate_plate_bounds(
        tests, calibration.stiff_plate_share
    )
    if plate_rows := back_calculation.summarise_plate_bounds(tables["plates"]):
        tables["parameters"] = pd.concat([tables["parameters"], pd.DataFrame(plate_rows)])

    refits = build_refit_formulas(formulas, tables["formulas"])
    recommended = build_recommended_formulas(tables["forms"])
    fitted_formulas = [(refits[fit.refit_id], fit.held_out_kn) for fit in fits if fit.constants]
    fitted_formulas += [(recommended[each.load_case], each.held_out_kn) for each in selections]
    return StudyFits(tables, fitted_formulas)
