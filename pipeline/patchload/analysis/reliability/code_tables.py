"""The calibration of the codes as tables. ``docs/reliability.md`` describes their columns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd

from patchload.analysis.design_cases import SITUATIONS
from patchload.analysis.predictions import PROPERTIES
from patchload.analysis.reliability.calibrator import MIN_CASE_COUNT, Calibrator
from patchload.analysis.reliability.code_study import CodeResult
from patchload.analysis.reliability.failure import Reliability
from patchload.analysis.reliability.from_tests import CodeOnTests
from patchload.analysis.reliability.methods import EUROCODE, get_basis
from patchload.analysis.reliability.population import compute_property_moments
from patchload.analysis.reliability.results import STORED_DIGITS, WHOLE_CODE, FactorFromTests
from patchload.analysis.reliability.settings import ReliabilitySettings, Statistic
from patchload.analysis.resistance_model.geometry import BeamGeometry, find_coverage_gaps
from patchload.analysis.resistance_model.model import OUTSIDE_RANGE, ResistanceModel
from patchload.analysis.subsets import build_holdout_subsets
from patchload.formulas.design_codes import DesignCode, get_design_codes
from patchload.formulas.library.eurocode import calculate_end_bounded_resistance
from patchload.formulas.specimens import Mask
from patchload.schema.fields import KEY, LOAD_CASES
from patchload.utils.rounding import round_table

type Row = dict[str, object]

_SLENDERNESS_EDGES = (0, 20, 30, 40, 50, np.inf)
_NOMINAL_YIELD = "nominal_yield"
"""Over a nominal yield stress, the tests themselves hold the steel's bias and scatter."""
_TEST_STATISTICS = ("n", "mean", "cov", "below_design", "weakest")


def build_table(rows: Iterable[Row], columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Build a table rounded for storage. ``columns`` is needed only if there can be no rows."""
    return round_table(pd.DataFrame(list(rows), columns=columns), STORED_DIGITS)


def _get_reliability_columns(reliability: Reliability) -> Row:
    probability = round(reliability.probability_below_target, 4)
    return {**reliability.beta.to_columns("beta"), "probability_below_target": probability}


def _get_test_columns(tests: FactorFromTests) -> Row:
    return {name: getattr(tests, name) for name in _TEST_STATISTICS}


def _build_common_columns(calibrator: Calibrator, result: CodeResult, limit_state: str) -> Row:
    """Build the columns that ``factors.csv`` and ``verdicts.csv`` share."""
    calibration, verdict = result.calibrations[limit_state], result.verdicts[limit_state]
    tests, population = calibration.tests, calibrator.populations[result.load_case]
    weights = population.get_sample_weights(result.rules[limit_state].rows)
    outside_weight = weights[population.features.status == OUTSIDE_RANGE].sum()
    return {
        **_get_reliability_columns(
            Reliability(calibration.beta, calibration.probability_below_target)
        ),
        "target": calibration.target,
        "verdict": verdict.verdict,
        "case_count": calibration.case_count,
        "share_outside_range": outside_weight / weights.sum() if weights.any() else np.nan,
        **_get_test_columns(tests),
        "laboratories": tests.laboratories,
        "out_of_scope": calibrator.get_code_on_tests(result.code, result.load_case).out_of_scope,
        "main_programme": tests.main_programme,
        "main_programme_below": tests.main_programme_below,
        **tests.beta.to_columns("beta_from_tests"),
        "tests_disagree": calibration.tests_disagree,
        "source": calibration.source,
        "reason": verdict.reason,
        "note": calibration.note,
    }


def build_factor_table(calibrator: Calibrator, results: Iterable[CodeResult]) -> pd.DataFrame:
    """Build ``factors.csv``, with a row for each code, load case and web limit state."""
    return build_table(
        {
            **result.key,
            "limit_state": name,
            "symbol": calibration.symbol,
            "factor": calibration.factor,
            "factor_needed": calibration.needed.value,
            "factor_low": calibration.needed.low,
            "factor_high": calibration.needed.high,
            **calibration.tests.needed.to_columns("factor_from_tests"),
            "case_share": calibration.case_count
            / max(result.calibrations[WHOLE_CODE].case_count, 1),
            **_build_common_columns(calibrator, result, name),
        }
        for result in results
        for name, calibration in result.calibrations.items()
        if name != WHOLE_CODE
    )


def build_verdict_table(
    calibrator: Calibrator, results: Iterable[CodeResult], scope_name: str
) -> pd.DataFrame:
    """Build one scope's rows of ``verdicts.csv``, with a row for each code and load case."""

    def build_row(result: CodeResult) -> Row:
        on_tests = calibrator.get_code_on_tests(result.code, result.load_case)
        return {
            **result.key,
            "scope": scope_name,
            **result.calibrations[WHOLE_CODE].multiplier.to_columns("multiplier"),
            "bending_unchecked": int(on_tests.resistance.bending_unchecked.sum()),
            "lacking_inputs": on_tests.lacking_inputs,
            **_build_common_columns(calibrator, result, WHOLE_CODE),
        }

    return build_table(map(build_row, results))


def build_sensitivity_table(results: Iterable[CodeResult]) -> pd.DataFrame:
    """Build ``sensitivities.csv``, with a row for each limit state and sensitivity."""
    return build_table(
        {
            **result.key,
            "limit_state": name,
            "kind": sensitivity.kind,
            "change": sensitivity.change,
            "label": sensitivity.label,
            **_get_reliability_columns(reliability),
            "sets_verdict": sensitivity.sets_verdict,
        }
        for result in results
        for name, outcomes in result.outcomes.items()
        for sensitivity, reliability in outcomes
    )


def _iterate_groups(cases: pd.DataFrame) -> Iterator[tuple[Row, Mask]]:
    """Yield the description and the mask of each group of design cases."""
    for variable in ("bearing_length_mm", "web_yield_mpa"):
        for value in np.unique(cases[variable]):
            group = {"variable": variable, "lower": value, "upper": value, "label": f"{value:g}"}
            yield group, (cases[variable] == value).to_numpy()
    for lower, upper in pairwise(_SLENDERNESS_EDGES):
        rows = cases.slenderness.between(lower, upper, "left").to_numpy()
        label = f"{lower:g} to {upper:g}" if lower else f"below {upper:g}"
        if np.isinf(upper):
            label, upper = f"{lower:g} or more", cases.slenderness.max()
        yield {"variable": "slenderness", "lower": lower, "upper": upper, "label": label}, rows
    if len(situations := cases.situation.unique()) > 1:
        for situation in situations:
            group = {"variable": "situation", "label": SITUATIONS[situation].name}
            yield group, (cases.situation == situation).to_numpy()


def build_group_table(calibrator: Calibrator, results: Iterable[CodeResult]) -> pd.DataFrame:
    """Build ``beta-by-group.csv``: β by bearing length, grade, slenderness and situation."""
    table_rows = []
    for result in results:
        population, whole = calibrator.populations[result.load_case], result.rules[WHOLE_CODE]
        groups = [
            ({"limit_state": name, **group, "case_count": int(rows.sum())}, rows)
            for group, members in _iterate_groups(population.cases)
            for name, rule in result.rules.items()
            if population.count_sampled(rows := members & rule.rows) >= MIN_CASE_COUNT
        ]
        if groups:
            failure_model = calibrator.build_failure_model(whole, [rows for _, rows in groups])
            reliabilities = failure_model.compute_reliabilities(whole.compute_design_kn(1.0))
            for (group, _), reliability in zip(groups, reliabilities, strict=True):
                table_rows.append(result.key | group | reliability.beta.to_columns("beta"))
    key = ["code", "load_case", "limit_state", "variable"]
    columns = [*key, "lower", "upper", "label", "case_count", "beta", "beta_low", "beta_high"]
    table = build_table(table_rows, columns)
    return table.assign(is_lowest=table.beta == table.groupby(key).beta.transform("min"))


def build_test_table(calibrator: Calibrator, results: Iterable[CodeResult]) -> pd.DataFrame:
    """Build ``verdict-tests.csv``, with each code's design resistance for each counted test."""
    tables = []
    for result in results:
        on_tests = calibrator.get_code_on_tests(result.code, result.load_case)
        tests = on_tests.tests
        columns = {
            **result.key,
            **dict(tests[[*KEY, "laboratory", "programme"]].items()),
            "limit_state": on_tests.resistance.limit_state,
            "governed_by": on_tests.governing,
            "failure_load_kn": tests.failure_load_kn,
            "design_kn": on_tests.design_kn,
            "test_over_design": tests.failure_load_kn / on_tests.design_kn,
            "slenderness": tests.web_depth_mm / tests.web_thickness_mm,
            "bearing_ratio": tests.bearing_length_mm / tests.web_depth_mm,
            "bending_unchecked": on_tests.resistance.bending_unchecked,
        }
        tables.append(pd.DataFrame(columns))
    return round_table(pd.concat(tables, ignore_index=True), STORED_DIGITS)


def build_control_table(settings: ReliabilitySettings) -> pd.DataFrame:
    """Build ``controls.csv``: β of a perfect yield formula, R = fy tw l, at each code's factor.

    The factor is the code's on flexure. A β far from the target would show that the statistics of
    steel and loads are not those that the code was calibrated on.
    """
    elasticities = np.array([[float(p in ("yield_stress", "web_thickness")) for p in PROPERTIES]])

    def build_row(code: DesignCode) -> Row:
        basis = get_basis(code.id, settings)
        flexure = next(check for check in code.checks if check.limit_state == "flexure")
        multiplier, steel = flexure.factors["interior"], basis.properties.yield_stress
        log_bias, log_variance = compute_property_moments(elasticities, basis.properties)
        log_margin = log_bias - np.log(multiplier)
        probability = basis.compute_failure_probability(log_margin, np.sqrt(log_variance))
        return {
            "code": code.id,
            "symbol": basis.symbol,
            "factor": basis.convert_factor(multiplier),
            "yield_bias": steel.bias,
            "yield_cov": steel.cov,
            "source": steel.source,
            "beta": basis.convert_to_beta(probability).item(),
            "target": basis.target,
        }

    return build_table(map(build_row, get_design_codes().values()))


def build_holdout_table(specimens: pd.DataFrame, settings: ReliabilitySettings) -> pd.DataFrame:
    """Summarise test over design resistance on the held-out campaigns, which set no figure."""
    subsets = [each for each in build_holdout_subsets(specimens) if each.evidence == "check"]
    campaigns = {subset.group for subset in subsets if subset.group_by == "campaign"}
    groupings = ["all", "odd_groups", "campaign"] if len(campaigns) > 1 else ["all", "odd_groups"]
    rows = []
    for subset in (subset for subset in subsets if subset.group_by in groupings):
        for code in get_design_codes().values():
            tests = CodeOnTests.from_tests(code, subset.load_case, specimens[subset.rows], settings)
            key = {"code": code.id, "load_case": subset.load_case, "subset": subset.name}
            rows.append(key | _get_test_columns(tests.calibrate_code()))
    return build_table(rows, ["code", "load_case", "subset", *_TEST_STATISTICS])


def build_assumption_table(
    calibrator: Calibrator, input_changes: Mapping[tuple[str, str], pd.DataFrame]
) -> pd.DataFrame:
    """Build ``verdict-assumptions.csv``: each whole code with other inputs for the tests.

    Args:
        calibrator: The calibrator of the scope ``all``.
        input_changes: The result of ``build_input_changes``.
    """
    rows: list[Row] = []
    usual_tests = {
        case: calibrator.tests[calibrator.tests.load_case == case] for case in LOAD_CASES
    }
    for (assumption, change), tests in input_changes.items():
        covered = tests[find_coverage_gaps(tests) == ""].reset_index(drop=True)
        geometry = BeamGeometry.from_specimens(covered)
        model = ResistanceModel(calibrator.model.emulator, covered, geometry)
        refitted = replace(calibrator, model=model, tests=tests)
        changed_cases = [
            case
            for case, usual in usual_tests.items()
            if not usual.equals(tests[tests.load_case == case])
        ]
        for code, load_case in product(get_design_codes().values(), changed_cases):
            on_tests, beta = refitted.get_code_on_tests(code, load_case), np.nan
            if assumption == _NOMINAL_YIELD:
                on_tests = replace(on_tests, yield_stress=Statistic(bias=1, cov=0))
            else:
                rule = calibrator.build_code_rule(code, load_case)
                beta = refitted.compute_reliability(rule).beta.value
            rows.append(_build_assumption_row(on_tests, assumption, change, beta))
    eurocode = _limit_loaded_length(get_design_codes()[EUROCODE])
    on_tests = CodeOnTests.from_tests(eurocode, "end", usual_tests["end"], calibrator.settings)
    change = "Loaded length also limited by Eq. 6.10"
    return build_table([*rows, _build_assumption_row(on_tests, "reading", change, np.nan)])


def _build_assumption_row(on_tests: CodeOnTests, assumption: str, change: str, beta: float) -> Row:
    from_tests = on_tests.calibrate_code()
    return {
        "code": on_tests.code.id,
        "load_case": on_tests.load_case,
        "assumption": assumption,
        "change": change,
        **_get_test_columns(from_tests),
        "beta": beta,
        "beta_from_tests": from_tests.beta.value,
    }


def _limit_loaded_length(eurocode: DesignCode) -> DesignCode:
    """Return EN 1993-1-5 with the loaded length at an end at most that of an interior load."""
    transverse, *others = eurocode.checks
    bounded = replace(transverse.formula, function=calculate_end_bounded_resistance)
    return replace(eurocode, checks=(replace(transverse, formula=bounded), *others))
