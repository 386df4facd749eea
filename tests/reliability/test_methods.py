"""β and the factors from tests alone, against hand calculations and other methods."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import patchload
from patchload.analysis.predictions import PredictionSet, compute_elasticities
from patchload.analysis.reliability import methods
from patchload.analysis.reliability.formula_tables import build_sweep_table, calibrate_formulas
from patchload.analysis.reliability.professional_factor import (
    PropertyEffect,
    compute_lognormal_moments,
)
from patchload.analysis.reliability.settings import Aisi, Loads, ReliabilitySettings
from patchload.analysis.subsets import StatisticsSettings, build_subsets
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from support.specimens import make_girder

LOADS = Loads()
CSA = get_catalogue()["csa_s16_crippling"]
REFERENCE = np.array([(1.10, 0.20, 0.75, 3), (1.05, 0.10, 0.90, 3), (1.60, 0.30, 1.00, 1)]).T


def test_form_and_exact_agree_with_the_reference_values():
    assert methods.compute_form_beta(*REFERENCE, LOADS) == pytest.approx(
        [2.7509, 2.4681, 2.3520], abs=0.0005
    )
    assert methods.compute_exact_beta(*REFERENCE, LOADS) == pytest.approx(
        [2.7340, 2.4616, 2.3110], abs=0.0005
    )


def test_first_order_by_hand():
    load_cov = np.hypot(0.105, 0.75) / 4.05
    assert methods.compute_fosm_beta(1.1, 0.2, 0.75, 3, LOADS) == pytest.approx(
        np.log(8.8 / 4.05) / np.hypot(0.2, load_cov)
    )
    assert methods.compute_factored_load(np.array([0, 0.1, 3]), LOADS) == pytest.approx(
        [1.4, 1.4, 6.0]
    )
    assert methods.compute_safety_factor(0.75, 3, LOADS) == pytest.approx(2.0)


@pytest.mark.parametrize(
    ("bias", "cov", "phi", "ratio"),
    [(1.1, 0.2, 0.75, 3), (0.9, 0.03, 1, 8), (1.2, 0.6, 0.9, 0.1), (0.5, 0.2, 1, 1)],
)
def test_exact_agrees_with_monte_carlo(bias, cov, phi, ratio):
    rng, n = np.random.default_rng(1), 400_000
    sigma, scale = np.sqrt(np.log(1 + cov**2)), 0.25 * ratio * 0.779697
    resistance = bias * max(1.2 + 1.6 * ratio, 1.4) / phi * rng.lognormal(-(sigma**2) / 2, sigma, n)
    failed = np.mean(
        resistance < rng.normal(1.05, 0.105, n) + rng.gumbel(ratio - 0.577216 * scale, scale, n)
    )
    probability = stats.norm.sf(methods.compute_exact_beta(bias, cov, phi, ratio, LOADS))
    assert probability == pytest.approx(failed, abs=4 * np.sqrt(failed * (1 - failed) / n))


@pytest.mark.parametrize("name", ["normal", "gumbel", "lognormal"])
def test_a_distribution_returns_its_mean_and_cov(name):
    u, weights = np.polynomial.hermite_e.hermegauss(40)
    if name == "lognormal":
        log_mean, log_sd = methods.compute_lognormal_parameters(3.0, 0.25)
        values = np.exp(log_mean + log_sd * u)
    else:
        values = getattr(methods, f"transform_to_{name}")(3.0, 0.25, u)[0]
    mean = np.average(values, weights=weights)
    assert (
        mean,
        np.sqrt(np.average((values - mean) ** 2, weights=weights)) / mean,
    ) == pytest.approx((3, 0.25))


@pytest.mark.parametrize("method", methods.METHODS.values())
def test_solving_for_phi_inverts_each_method(method):
    bias, cov, phi, ratio = REFERENCE
    beta = method(bias, cov, phi, ratio, LOADS)
    assert methods.solve_resistance_factor(method, bias, cov, beta, ratio, LOADS) == pytest.approx(
        phi, 1e-5
    )


def test_the_interpolated_surface_follows_the_direct_solution():
    basis, rng = methods.get_aisc_basis(ReliabilitySettings()), np.random.default_rng(0)
    bias, cov = rng.uniform(0.5, 4, 500), rng.uniform(0.04, 1, 500)
    log_median, log_sd = methods.compute_lognormal_parameters(bias, cov)
    ratio = compute_lognormal_moments(1, log_median, log_sd**2)
    exact_properties = PropertyEffect(np.ones(1), np.zeros(1))
    assert basis.compute_beta(ratio, exact_properties, 0.8) == pytest.approx(
        methods.compute_exact_beta(bias, cov, 0.8, 3, LOADS), abs=0.005
    )
    assert basis.compute_multiplier(ratio, exact_properties) == pytest.approx(
        methods.solve_resistance_factor(methods.compute_exact_beta, bias, cov, 2.6, 3, LOADS), 0.002
    )


def test_the_two_closed_forms_for_phi():
    assert methods.compute_galambos_ravindra_factor(1.1, 0.2, 3, 0.55) == pytest.approx(
        1.1 * np.exp(-0.33)
    )
    for n, test_cov, term in ((10, 0.1, 1.1 * 9 / 7 * 0.01), (3, 0.01, 5.7 * 0.065**2)):
        expected = 1.52 * 1.1 * np.exp(-2.5 * np.sqrt(0.0064 + term + 0.0441))
        assert methods.compute_aisi_factor(1.1, 0.08, test_cov, n, 2.5, Aisi()) == pytest.approx(
            expected
        )


def test_tables_d1_and_d2():
    n = np.array([4, 5, 6, 8, 10, 20, 30])
    assert methods.compute_fractile_factor(0.95, n) == pytest.approx(
        [2.63, 2.33, 2.18, 2.00, 1.92, 1.76, 1.73], abs=0.015
    )
    assert methods.compute_fractile_factor(0.999, n) == pytest.approx(
        [11.40, 7.85, 6.36, 5.07, 4.51, 3.64, 3.44], abs=0.03
    )


RT = np.array([100, 120, 150, 180, 200, 240, 260, 300, 340, 400])
RE = np.array([112, 125, 171, 190, 236, 251, 299, 318, 391, 436])


def evaluate_annex_d(b, log_variance, n, v_rt, nominal_bias, gamma):
    ratio = replace(
        compute_lognormal_moments(n, np.log([b]), np.array([log_variance])), is_known=False
    )
    basis = methods.get_eurocode_basis(ReliabilitySettings())
    return basis.compute_partial_factors(b, ratio, PropertyEffect(nominal_bias, v_rt), gamma)


def test_annex_d_worked_example():
    result = evaluate_annex_d(1.1047, np.log(RE / RT).var(ddof=1), 10, 0.08, 1.0, 1.0)
    assert result.v_delta == pytest.approx(0.0461, abs=5e-5)
    assert result.gamma_m == pytest.approx(1.170, abs=1e-3)  # worked with the rounded tables
    at_its_own = evaluate_annex_d(1.1047, 0.002, 10, 0.08, 1.1, 1.0).gamma_m_star
    assert evaluate_annex_d(1.1047, 0.002, 10, 0.08, 1.1, at_its_own).beta == pytest.approx(3.8)


def test_annex_d_with_many_tests():
    q = np.sqrt(np.log(1 + 0.1**2 + 0.08**2))
    result = evaluate_annex_d(1.2, np.log(1.01), 100, 0.08, 1.1, 1.0)
    assert result.gamma_m == pytest.approx(np.exp(1.4 * q))
    assert result.gamma_m_star == pytest.approx(np.exp(3.04 * q + q**2 / 2) / 1.32)


def test_sensitivities_are_the_formulas_own_exponents():
    result = compute_elasticities(
        get_catalogue()["elgaaly_1983"], Specimens.from_frame(make_girder())
    )
    assert result[0] == pytest.approx([0.5, 0.5, 1.5, 0.5, 0, 0])


def make_tests():
    """Webs for which CSA S16 crippling predicts RT, and governs."""
    tw = np.sqrt(1e3 * RT / (1.45 * 8000))
    return make_girder(tw=tw, Pu=RE, programme=list("aabbccddee"))


def compute_values(specimens):
    result = patchload.reliability(specimens, "csa_s16_crippling")
    return result[result.subset == "test/interior"].set_index(["method", "quantity"])


def test_a_study_joins_the_tests_with_the_formulas_sensitivities():
    result, p = compute_values(make_tests()), RE / RT
    bias = p.mean() * np.sqrt(1.1)
    cov = np.sqrt(stats.variation(p, ddof=1) ** 2 + 0.035**2 + 0.015**2 + 0.06**2)
    assert result.value["statistics", "resistance_bias"] == pytest.approx(bias, 1e-4)
    assert result.value["statistics", "resistance_cov"] == pytest.approx(cov, 1e-4)
    assert result.value["en1990", "b"] == pytest.approx(1.1047, abs=5e-5)
    assert result.value["exact", "beta"] == pytest.approx(
        methods.compute_exact_beta(bias, cov, 0.8, 3, LOADS), abs=0.005
    )
    beta = result.loc["exact", "beta"]
    assert beta.ci_low < beta.left_out_low < beta.value < beta.left_out_high < beta.ci_high
    means = [np.delete(p, [i, i + 1]).mean() for i in range(0, 10, 2)]
    assert result.left_out_low["statistics", "professional_mean"] == pytest.approx(min(means), 1e-4)


def test_simulations_never_count_and_few_tests_give_no_factor():
    tests = make_tests()
    simulated = tests.assign(evidence="simulation", campaign="model")
    with pytest.warns(UserWarning, match="9 tests"):
        result = compute_values(pd.concat([tests.head(9), simulated]))
    assert result.value.isna().all() and "9 tests" in result.note.iloc[0]


def test_the_first_order_factor_inverts_its_index():
    bias, cov, phi, _ = REFERENCE
    beta = methods.compute_fosm_beta(bias, cov, phi, 3, LOADS)
    assert methods.compute_fosm_factor(bias, cov, beta, 3, LOADS) == pytest.approx(phi)


def test_annex_d_takes_the_mean_ratio_and_the_eurocodes_steel():
    result = compute_values(make_tests())
    assert result.value["en1990_mean", "b"] == pytest.approx((RE / RT).mean(), 1e-4)
    assert result.value["en1990", "v_rt"] == pytest.approx(
        np.linalg.norm([0.025, 0.015, 0.06]), 1e-4
    )


@pytest.mark.parametrize(("laboratories", "has_note"), [("a", True), ("ab", True), ("abc", False)])
def test_intervals_from_one_or_two_laboratories_are_qualified(laboratories, has_note):
    result = compute_values(make_tests().assign(laboratory=np.resize(list(laboratories), 10)))
    with_interval = result[result.ci_low.notna()]
    assert len(with_interval) > 5
    assert set(with_interval.note != "") == {has_note}


def test_a_proposal_says_beside_every_figure_that_it_gives_some_tests_no_load(tmp_path):
    (tmp_path / "params.yaml").write_text(
        "proposals:\n  short: {title: Short, expression: 20 * tw * fyw * (tf - 3 * tw), "
        "load_cases: [interior], phi: 0.8}\nreliability: {target_beta: 3.5}\n"
    )
    tests = make_girder(tw=[4] * 12 + [6] * 5, Pu=np.linspace(100, 130, 17), programme=list("abc"))
    result = patchload.reliability(tests, "short", study=tmp_path)
    assert set(result.n) == {12} and {"beta", "phi"} <= set(result.quantity)
    assert result.note.str.contains("No positive load for 5 of 17 tests").all()

    easier = patchload.reliability(tests, "short", study=tmp_path, target_beta=2.6)
    assert (easier.query("quantity == 'phi'").value > result.query("quantity == 'phi'").value).all()
    with pytest.warns(UserWarning, match="5 of 5"):
        none = patchload.reliability(tests.tail(5), "short", study=tmp_path)
    assert none.value.isna().all() and "5 of 5" in none.note.item()


def make_crippled_tests(**changes):
    return make_girder(Pu=np.linspace(180, 240, 12), programme=list("abc"), **changes)


def test_a_clause_gets_the_figures_of_the_formula_that_it_copies():
    clause = "c * tw^2 * (1 + 3 * lb / d * (tw / tf)^1.5) * sqrt(E * fyw * tf / tw)"
    written = patchload.reliability(make_crippled_tests(), clause, constants={"c": 0.8}, phi=0.75)
    named = patchload.reliability(make_crippled_tests(), "aisc360_16_crippling")
    assert set(written.formula) == {"clause"}
    assert list(written.value) == pytest.approx(
        list(named.value[named.subset == "test/interior"]), 1e-4
    )
    both = patchload.reliability(make_crippled_tests(), ["30 * tw^2 * fyw", "40 * tw^2 * fyw"])
    assert set(both.formula) == {"clause", "clause_2"}


@pytest.mark.parametrize(
    ("tests", "formula", "cause"),
    [
        (
            make_crippled_tests().assign(evidence="simulation"),
            "30 * tw^2 * fyw",
            "No row is a test",
        ),
        (
            make_crippled_tests(),
            "aisc360_16_compression_buckling",
            "is for opposite loads, and the tests have interior",
        ),
        (
            make_crippled_tests().assign(flange_width_mm=np.nan),
            "tw * bf * fyw",
            "needs flange_width_mm",
        ),
        (
            make_crippled_tests().head(5),
            "30 * tw^2 * fyw",
            "5 tests, where 10 are needed",
        ),
        (make_crippled_tests().assign(material="stainless"), "30 * tw^2 * fyw", "scope: 12 tests"),
        (make_crippled_tests(), "0.03 * tw^2 * fyw", "times too low"),
    ],
)
def test_with_nothing_to_return_it_says_why(tests, formula, cause):
    with pytest.warns(UserWarning, match=cause):
        assert patchload.reliability(tests, formula, phi=0.8).value.isna().all()


def test_an_interior_load_near_an_end_takes_the_phi_of_the_end_equation():
    """CSA S16: 0.75 on 0.60 tw² √(Fy E) within d of the end, and elsewhere 0.80 on 1.45 of it."""
    near_end = np.arange(10) < 4
    tw = np.sqrt(1e3 * RT / (np.where(near_end, 0.60, 1.45) * 8000))
    tests = make_girder(tw=tw, Pu=RE, x=np.where(near_end, 300, 900), programme=list("aabbccddee"))
    over_design = RE / (np.where(near_end, 0.75, 0.80) * RT)
    bias = over_design.mean() * np.sqrt(1.1)
    cov = np.sqrt(stats.variation(over_design, ddof=1) ** 2 + 0.035**2 + 0.015**2 + 0.06**2)

    predictions = PredictionSet.compute(tests, {CSA.id: replace(CSA, governed_by="")})
    subsets, settings = build_subsets(tests, StatisticsSettings())[:1], ReliabilitySettings()
    swept = build_sweep_table(
        calibrate_formulas(predictions, subsets, settings).build_case_table(), settings
    )
    swept = swept.query("solved_for == 'beta' and live_to_dead == 3").set_index("method")
    result, far_from_ends = compute_values(tests), compute_values(make_tests())
    for name, method in methods.METHODS.items():
        expected = pytest.approx(method(bias, cov, 1.0, 3, LOADS), abs=0.005)
        assert result.value[name, "beta"] == expected and swept.beta[name] == expected
    for key in (("statistics", "professional_mean"), ("exact", "phi")):
        assert result.value[key] == pytest.approx(far_from_ends.value[key], 1e-4)
