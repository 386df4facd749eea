"""The calibration on real beams: β, the factor needed, verdicts and recommendations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from patchload.analysis.ratio_statistics import BeamSettings
from patchload.analysis.reliability import methods
from patchload.analysis.reliability.amendment import Amendment
from patchload.analysis.reliability.calibrator import Calibrator
from patchload.analysis.reliability.code_tables import build_control_table
from patchload.analysis.reliability.equations import (
    CODE_TEMPLATES,
    build_new_clause_template,
    build_run_specimens,
    compute_run_shear_limits_kn,
    fit_new_clause,
)
from patchload.analysis.reliability.failure import FailureModel, Reliability
from patchload.analysis.reliability.population import TrueStrength
from patchload.analysis.reliability.recommendations import Option, choose_option
from patchload.analysis.reliability.results import OPTION_TITLES, Interval, Verdict
from patchload.analysis.reliability.sensitivities import (
    Sensitivity,
    decide_verdict,
    judge_rule,
    list_sensitivities,
)
from patchload.analysis.reliability.settings import Loads, ReliabilitySettings, Scope
from patchload.analysis.reliability.shear import compute_shear_limit_kn
from patchload.analysis.resistance_model.storage import load_bundled_model
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.proposals import parse_clause_formula
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.schema.fields import LOAD_CASES
from support.specimens import make_girder

SETTINGS = ReliabilitySettings(resamples=200)
CODES = get_design_codes()
AISC, EUROCODE = CODES["aisc360"], CODES["en1993_1_5"]
NO_STEEL_EFFECT = np.zeros((2, 6))


@pytest.fixture(scope="module")
def calibrator():
    """Return the bundled model on the default design cases, beside twelve invented tests."""
    tests = make_girder(Pu=np.linspace(180, 240, 12), programme=list("abc"))
    tests = tests.assign(w0=np.linspace(1, 2, 12), variables="w0:mm")
    return Calibrator.create(load_bundled_model(), tests, SETTINGS, BeamSettings())


def make_failure_model(code_id, medians_kn, log_sd, weights=(1.0,), elasticities=NO_STEEL_EFFECT):
    log_medians = np.log(np.array(medians_kn, dtype=float))
    strength = TrueStrength(np.array(weights), log_medians, np.full(log_medians.shape, log_sd**2))
    return FailureModel(
        strength, elasticities, methods.get_basis(code_id, SETTINGS), np.ones((2, 1))
    )


def test_beta_is_that_of_the_mean_failure_probability_over_cases_and_points():
    medians_kn = np.array([[110, 200], [130, 240]])
    model = make_failure_model("aisc360", medians_kn, 0.15, weights=(0.25, 0.75))
    (result,) = model.compute_reliabilities(np.array([100.0, 100.0]))
    bias, cov = medians_kn / 100 * np.exp(0.15**2 / 2), np.sqrt(np.expm1(0.15**2))
    betas = methods.compute_exact_beta(bias, cov, 1.0, 3, Loads())
    expected = stats.norm.isf(np.array([0.25, 0.75]) @ stats.norm.sf(betas).mean(axis=1))
    assert result.beta.value == pytest.approx(expected, abs=0.015)
    assert result.beta.value < betas.mean() - 0.5
    assert result.probability_below_target == 0.25


def test_the_eurocodes_beta_and_factor_by_hand():
    """The resistance is proportional to fy, whose mean is 1.2 times nominal with a COV of 0.05."""
    elasticities = np.tile([1.0, 0, 0, 0, 0, 0], (2, 1))
    model = make_failure_model("en1993_1_5", [[110, 110]], 0.1, elasticities=elasticities)
    log_median, log_sd = np.log(1.1 * 1.2) - 0.05**2 / 2, np.hypot(0.1, 0.05)
    (result,) = model.compute_reliabilities(np.full(2, 100.0))
    assert result.beta.value == pytest.approx(log_median / log_sd / 0.8, abs=0.03)
    multiplier = model.solve_multiplier(lambda multiplier: np.full(2, 100 * multiplier))
    assert multiplier.value == pytest.approx(np.exp(log_median - 3.04 * log_sd), 0.005)


def test_the_limits_of_the_factor_are_those_of_the_true_strength():
    log_factors = 0.1 * stats.norm.ppf((np.arange(400) + 0.5) / 400)
    medians_kn = 150 * np.exp(log_factors)[:, None] * np.ones(2)
    model = make_failure_model("aisc360", medians_kn, 0.1, weights=np.full(400, 1 / 400))
    multiplier = model.solve_multiplier(lambda multiplier: np.full(2, 100 * multiplier))
    assert np.log(multiplier.high / multiplier.low) == pytest.approx(2 * 0.196, 0.07)


@pytest.mark.parametrize("median_kn", [1, 1e5])
def test_a_formula_far_from_the_truth_has_a_finite_beta_and_factor(median_kn):
    model = make_failure_model("aisc360", [[median_kn, 1.1 * median_kn]], 0.15)
    (result,) = model.compute_reliabilities(np.full(2, 100.0))
    assert np.isfinite(result.beta.value) and (result.beta.value > 2.6) == (median_kn > 100)
    multiplier = model.solve_multiplier(lambda multiplier: np.full(2, 100 * multiplier))
    assert 0.6 < multiplier.value * 100 / median_kn < 1


def test_a_perfect_yield_formula_about_reaches_each_codes_target():
    controls = build_control_table(SETTINGS)
    assert list(controls.code) == list(CODES)
    assert list(controls.beta) == pytest.approx(list(controls.target), abs=0.2)


def test_the_eurocodes_control_fails_with_the_steel_of_aisc_360():
    rule = SETTINGS.en1990.model_copy(update={"yield_stress": SETTINGS.properties.yield_stress})
    controls = build_control_table(SETTINGS.model_copy(update={"en1990": rule})).set_index("code")
    assert controls.beta["en1993_1_5"] == pytest.approx(1.5, abs=0.05)


@pytest.mark.slow
def test_beta_agrees_with_a_monte_carlo_simulation_of_beams_steel_and_loads(calibrator):
    """The simulation draws from all design cases, and evaluates the model at the drawn steel."""
    rng, count, load_count = np.random.default_rng(0), 6000, 100
    population, posterior = calibrator.populations["end"], calibrator.model.posterior
    rows = rng.choice(np.flatnonzero(calibrator.build_code_rule(AISC, "end").rows), count)
    beams = population.cases.iloc[rows].reset_index(drop=True)

    def draw_factors(bias, cov):
        return rng.lognormal(*methods.compute_lognormal_parameters(bias, cov), count)

    steel, flange = draw_factors(1.1, 0.07), draw_factors(1, 0.03)
    beams[["web_yield_mpa", "flange_yield_mpa"]] *= steel[:, None]
    beams[["flange_thickness_mm", "fillet_distance_mm"]] *= flange[:, None]
    beams["web_thickness_mm"] *= draw_factors(1, 0.03)
    beams["modulus_mpa"] = 205_000 * draw_factors(1, 0.03)
    features, points = (
        calibrator.model.compute_features(beams),
        rng.choice(len(posterior.weights), count, p=posterior.weights),
    )
    entries = points, np.arange(count)
    log_kn = rng.normal(
        posterior.compute_log_medians(features)[entries],
        np.sqrt(posterior.compute_log_variances(features))[entries],
        (load_count, count),
    )
    scale = 0.75 * np.sqrt(6) / np.pi
    loads = rng.normal(1.05, 0.105, log_kn.shape)
    loads += rng.gumbel(3 - np.euler_gamma * scale, scale, log_kn.shape)
    loads_kn = loads / (1.2 + 1.6 * 3) * population.resistances["aisc360"].kn[rows]
    expected = stats.norm.isf(np.mean(np.exp(log_kn) < loads_kn))
    unsampled = replace(calibrator, populations={"end": replace(population, sample_size=10_000)})
    actual, sampled = (
        each.compute_reliability(each.build_code_rule(AISC, "end")).beta.value
        for each in (unsampled, calibrator)
    )
    assert actual == pytest.approx(expected, abs=0.05)
    assert sampled == pytest.approx(actual, abs=0.06)


@pytest.mark.slow
def test_the_intervals_of_beta_cover_a_known_truth(calibrator):
    """``benchmarks/coverage_of_intervals.py`` repeats this for every code and load case."""
    rng, population = np.random.default_rng(0), calibrator.populations["end"]
    rule, covered_count = calibrator.build_code_rule(AISC, "end"), 0
    for _ in range(40):
        truth, estimate = (
            calibrator.build_failure_model(rule, strength=population.compute_strength(posterior))
            .compute_reliabilities(rule.compute_design_kn(1.0))[0]
            .beta
            for posterior in calibrator.model.simulate_refit(rng)
        )
        covered_count += estimate.low <= truth.value <= estimate.high
    assert covered_count >= 35  # Fewer has a probability of 1.4% at a coverage of 95%.


@pytest.mark.parametrize("code", [AISC, EUROCODE], ids=["AISC 360", "EN 1993-1-5"])
def test_the_factor_needed_brings_beta_to_the_target(calibrator, code):
    check = code.checks[0]
    result = calibrator.calibrate_code(code, "interior", check)
    assert result.needed.low < result.needed.value < result.needed.high
    multiplier = methods.get_basis(code.id, SETTINGS).convert_factor(result.needed.value)
    rule = calibrator.build_amended_rule(Amendment(code, check.formula, "interior", multiplier))
    assert calibrator.compute_reliability(rule).beta.value == pytest.approx(
        result.target, abs=0.005
    )


def test_a_beam_that_bending_or_shear_governs_judges_no_web_rule(calibrator):
    population = calibrator.populations["interior"]
    factored_kn = population.resistances["en1993_1_5"].factored_kn
    rows = calibrator.build_code_rule(EUROCODE, "interior").rows
    assert not (rows & (factored_kn["flexure"] < factored_kn["transverse"])).any()
    assert set(population.cases.situation[rows]) == {"interior", "midspan"}

    population = calibrator.populations["end"]
    cases, web_kn = population.cases, population.resistances["aisc360"].kn
    shear_kn = 0.6 * cases.web_yield_mpa * cases.depth_mm * cases.web_thickness_mm / 1e3
    rows = calibrator.build_code_rule(AISC, "end").rows
    assert rows[web_kn < 0.999 * shear_kn].all() and not rows[web_kn > 1.001 * shear_kn].any()
    assert 0.1 < 1 - rows.mean() < 0.4


def test_the_eurocodes_shear_area_is_that_of_the_section_tables(calibrator):
    """An IPE 300 has Av = 25.68 cm², recalled from a manufacturer's table."""
    population = calibrator.populations["end"]
    rows = (population.cases.section == "IPE 300") & (population.cases.web_yield_mpa == 355)
    actual = compute_shear_limit_kn(EUROCODE, population.specimens)[rows]
    assert actual == pytest.approx(2568 * 355 / np.sqrt(3) / 1e3, 1e-3)


@pytest.mark.parametrize(
    "clause", ["30 * tw^2 * fyw * (1 - w0/hw)", "30 * tw^2 * fyw; limit: hw/tw >= 90"]
)
def test_a_clause_that_the_design_cases_cannot_evaluate_keeps_its_figures_from_the_tests(
    calibrator, clause
):
    formula = parse_clause_formula(clause, get_catalogue(), ["interior"], {}, lambda: {"w0": "mm"})
    nominal_kn = pd.Series(evaluate_formula(formula, Specimens.from_frame(calibrator.tests)).kn)
    result = calibrator.calibrate_amendment(Amendment(AISC, formula, "interior", 0.8), nominal_kn)
    assert (result.source, result.case_count, result.beta) == ("tests", 0, result.tests.beta)
    assert result.needed.value == pytest.approx(result.tests.needed.value)


def test_a_scope_narrows_the_design_cases_only_by_what_describes_a_beam(calibrator):
    def count_cases(where):
        scoped = replace(calibrator, scope=Scope(where=where))
        return scoped.build_code_rule(AISC, "end").rows.sum()

    cases = calibrator.populations["end"].cases[calibrator.build_code_rule(AISC, "end").rows]
    assert count_cases({"bearing_length_mm": 100}) == (cases.bearing_length_mm == 100).sum()
    of_tests = {"campaign": "a", "restraint": "held", "moment_ratio": {"max": 1}}
    assert count_cases(of_tests) == len(cases)
    assert count_cases({"fabrication": "welded"}) == 0


def test_a_load_case_without_tests_rests_on_simulation(calibrator):
    result = calibrator.calibrate_code(AISC, "opposite")
    assert result.source == "simulation" and result.note and result.tests.n == 0


def test_the_sensitivities_are_those_that_a_verdict_must_survive(calibrator):
    changes = {}
    for sensitivity in list_sensitivities(calibrator):
        if sensitivity.applies_to(calibrator.build_code_rule(AISC, "end")):
            changes.setdefault(sensitivity.kind, set()).add(sensitivity.change)
    assert changes == {
        "baseline": {""},
        "steel": set(CODES) - {"aisc360"},
        "bearing": {"fixed", "free"},
        "prior": {"halved", "doubled"},
        "laboratory": set(calibrator.model.laboratories),
    }


@pytest.mark.parametrize(
    ("probabilities", "expected"),
    [
        ({"baseline": 0.99, "steel": 0.96}, "misses"),
        ({"baseline": 0.99, "steel": 0.94}, "undecided"),
        ({"baseline": 0.94, "steel": 0.99}, "undecided"),
        ({"baseline": 0.01, "prior": 0.04}, "meets"),
        ({"baseline": 0.01, "laboratory": 0.99}, "undecided"),
        ({"baseline": 0.99, "campaign": 0.5}, "misses"),
        ({}, "undecided"),
    ],
)
def test_a_verdict_needs_95_percent_in_every_sensitivity(probabilities, expected):
    outcomes = [
        (Sensitivity(k, "", k), Reliability(Interval(), p)) for k, p in probabilities.items()
    ]
    assert decide_verdict(outcomes).verdict == expected


@pytest.mark.slow
def test_one_weak_laboratory_cannot_make_a_code_miss(calibrator):
    def judge_scaled_loads(scale):
        tests = calibrator.model.tests
        model = replace(
            calibrator.model, tests=tests.assign(failure_load_kn=tests.failure_load_kn * scale)
        )
        scaled = replace(calibrator, model=model)
        return judge_rule(scaled, scaled.build_code_rule(AISC, "interior")).verdict

    assert (judge_scaled_loads(0.6), judge_scaled_loads(1.6)) == ("misses", "meets")
    laboratories = calibrator.model.tests.laboratory
    assert (
        judge_scaled_loads(np.where(laboratories == laboratories.mode()[0], 0.5, 1)) == "undecided"
    )


@pytest.mark.parametrize(
    ("beta_from_tests", "below_design", "expected"),
    [(2.0, 3, False), (2.0, 0, True), (3.0, 3, True)],
)
def test_a_shortfall_is_qualified_where_the_tests_alone_disagree(
    calibrator, beta_from_tests, below_design, expected
):
    result = calibrator.calibrate_code(AISC, "interior")
    tests = replace(result.tests, beta=Interval(beta_from_tests), below_design=below_design)
    result = replace(result, beta=Interval(1.5), probability_below_target=0.99, tests=tests)
    assert (result.tests_disagree, bool(result.note)) == (expected, expected)


@pytest.mark.parametrize(
    ("verdicts", "changes", "expected"),
    [
        (["undecided", "undecided"], [0, -0.3, 0, 0], "no_change"),
        (["meets", "meets"], [0, 0.2, 0.3, 0.4], "no_change"),
        (["misses", "undecided"], [0, -0.2, -0.15, -0.11], "new_factor"),
        (["undecided", "misses"], [0, -0.2, -0.15, -0.11], "new_factor"),
        (["misses", "misses"], [0, -0.3, -0.15, -0.1], "refitted_constants"),
        (["misses", "misses"], [0, -0.3, -0.25, -0.1], "new_clause"),
        (["misses", "misses"], [0, None, -0.25, -0.2], "refitted_constants"),
    ],
)
def test_the_least_change_that_reaches_the_target_is_recommended(verdicts, changes, expected):
    """A change of None marks an option that does not reach the target."""
    options = [
        Option(name, "", 1, Interval(), 0, 0, change or 0, 0, 0, 0, change is not None, "")
        for name, change in zip(OPTION_TITLES, changes, strict=True)
    ]
    by_name = {name: Verdict(v, "") for name, v in zip(("all", "yielding"), verdicts, strict=True)}
    assert choose_option(options, by_name).recommended == expected


@pytest.mark.parametrize("load_case", LOAD_CASES)
@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_a_template_with_the_published_constants_is_the_codes_equation(calibrator, code, load_case):
    template = CODE_TEMPLATES[code.id](load_case)
    expression = template.format_expression(template.constants)
    formula = parse_clause_formula(expression, get_catalogue(), [load_case])
    off_centre = make_girder(load_case=load_case, x=[40, 150, 300, 500, np.nan])
    for s in (calibrator.populations[load_case].sample, Specimens.from_frame(off_centre)):
        expected = evaluate_formula(get_catalogue()[code.governing_formula], s).kn
        assert evaluate_formula(formula, s).kn == pytest.approx(expected, 2e-4)


def test_the_new_clause_recovers_the_constants_of_its_simulations(calibrator):
    runs = build_run_specimens(calibrator.model.emulator.runs)
    constants = {
        "c_flange": 1.3,
        "c_bearing": 0.75,
        "c_interior": 0.95,
        "c_end": 0.32,
        "c_opposite": 0.89,
    }
    expected = {
        case: build_new_clause_template(case).format_expression(constants) for case in LOAD_CASES
    }
    s = Specimens.from_frame(runs)
    loads_kn = [
        evaluate_formula(parse_clause_formula(text, get_catalogue(), [case]), s).kn
        for case, text in expected.items()
    ]
    loads_kn = np.minimum(np.nansum(loads_kn, axis=0), compute_run_shear_limits_kn(runs))
    assert fit_new_clause(runs.assign(failure_load_kn=loads_kn)) == expected
