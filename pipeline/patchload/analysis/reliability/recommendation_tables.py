"""The recommendations, and the accuracy of the new clause, as tables."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from patchload.analysis.ratio_statistics import compute_cov
from patchload.analysis.reliability.calibrator import Calibrator
from patchload.analysis.reliability.code_study import CodeResult
from patchload.analysis.reliability.code_tables import Row, build_table
from patchload.analysis.reliability.equations import compute_run_shear_limits_kn
from patchload.analysis.reliability.recommendations import OptionBuilder
from patchload.analysis.reliability.results import SIMULATION, WHOLE_CODE
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.proposals import parse_clause_formula
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens


def build_recommendation_table(
    calibrator: Calibrator, results: Iterable[CodeResult], new_clauses: Mapping[str, str]
) -> pd.DataFrame:
    """Build ``recommendations.csv``, with four options for each code and load case.

    Args:
        calibrator: The calibrator of the scope ``all``.
        results: Its results, with the limit states.
        new_clauses: The result of ``fit_new_clause``.
    """

    def iterate_rows(result: CodeResult) -> Iterator[Row]:
        code, load_case, whole = result.code, result.load_case, result.calibrations[WHOLE_CODE]
        recommendation = OptionBuilder(calibrator, code, load_case).build_recommendation(
            result.calibrations, result.verdicts, new_clauses[load_case]
        )
        factor_flag = "--gamma-m" if code.has_partial_factors else "--phi"
        for option in recommendation.options:
            is_recommended = option.option == recommendation.recommended
            yield {
                **result.key,
                "option": option.option,
                "expression": option.expression,
                "factor": option.factor,
                "beta": option.beta.value,
                "tests_below_design": option.tests_below_design,
                "median_strength_change": option.median_strength_change,
                "recommended": is_recommended,
                "symbol": whole.symbol,
                "target": whole.target,
                **vars(option),
                **option.beta.to_columns("beta"),
                "reason": recommendation.reason if is_recommended else "",
                "source": whole.source,
                "command": f'patchload assess "{option.expression}" --against {code.id} '
                f"--load-case {load_case} {factor_flag} {option.factor:g}",
            }

    return build_table(row for result in results for row in iterate_rows(result))


def build_clause_score_table(
    new_clauses: Mapping[str, str], evidence: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Build ``clause-scores.csv``: observed over predicted load for the new clause.

    Args:
        new_clauses: The result of ``fit_new_clause``.
        evidence: Completed specimen tables by their label. Rows outside the clause's scope, such
            as stainless girders, are left out, and so are the simulations that shear governs.
    """
    rows: list[Row] = []
    for load_case, expression in new_clauses.items():
        formula = parse_clause_formula(expression, get_catalogue(), [load_case])
        for label, specimens in evidence.items():
            s = Specimens.from_frame(specimens)
            predicted_kn = evaluate_formula(formula, s).kn
            is_scored = formula.in_scope(s) & np.isfinite(predicted_kn)
            if label == SIMULATION:
                is_scored &= predicted_kn < compute_run_shear_limits_kn(specimens)
            if len(ratios := (specimens.failure_load_kn.to_numpy() / predicted_kn)[is_scored]):
                rows.append(
                    {
                        "load_case": load_case,
                        "evidence": label,
                        "n": len(ratios),
                        "mean": ratios.mean(),
                        "cov": compute_cov(ratios),
                        "rms_log_error": np.sqrt(np.mean(np.log(ratios) ** 2)),
                    }
                )
    return build_table(rows)
