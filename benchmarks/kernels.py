"""Compare the vectorised kernels with the usual ways of doing the same work."""

import time
from math import sqrt

import numpy as np
from synthetic import make_simulations

from patchload.analysis.reliability import methods
from patchload.analysis.reliability.settings import Loads
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.schema.derived_fields import derive_fields


def compare_formulas_with_loop() -> float:
    """Return how many times faster four formulas are than the same equations in a loop."""
    frame = derive_fields(make_simulations(100_000))
    names = ("aisc360_16_yielding", "aisc360_16_crippling", "csa_s16_crippling", "elgaaly_1983")
    formulas, specimens = [get_catalogue()[name] for name in names], Specimens.from_frame(frame)
    fastest = np.inf
    for _ in range(5):
        start = time.perf_counter()
        columns = [formula(specimens) for formula in formulas]
        fastest = min(fastest, time.perf_counter() - start)

    needed = [
        "load_case",
        "depth_mm",
        "web_thickness_mm",
        "flange_thickness_mm",
        "fillet_distance_mm",
    ]
    needed += ["bearing_length_mm", "web_yield_mpa", "modulus_mpa"]
    start, rows = time.perf_counter(), []
    for row in frame[needed].itertuples():
        tw, tf, fy, d = (
            row.web_thickness_mm,
            row.flange_thickness_mm,
            row.web_yield_mpa,
            row.depth_mm,
        )
        lb, end = row.bearing_length_mm, row.load_case == "end"
        fold = tw**2 * sqrt(row.modulus_mpa * fy)
        psi = 4 * lb / d - 0.2 if end and lb / d > 0.2 else 3 * lb / d
        rows.append(
            (
                fy * tw * ((2.5 if end else 5) * row.fillet_distance_mm + lb),
                (0.4 if end else 0.8) * fold * sqrt(tf / tw) * (1 + psi * (tw / tf) ** 1.5),
                (0.6 if end else 1.45) * fold,
                (0.25 if end else 0.5) * fold * sqrt(tf / tw),
            )
        )
    looped = time.perf_counter() - start
    np.testing.assert_allclose(columns, np.transpose(rows))
    return looped / fastest


def compare_form_with_pystra() -> tuple[float, float]:
    """Return the speedup of FORM over pystra, and their largest difference in β."""
    import pystra

    rng, cases, sample = np.random.default_rng(0), 10_000, 100
    ranges = (0.9, 1.8), (0.05, 0.35), (0.6, 1.0), (0.5, 5.0)
    bias, cov, phi, ratio = (rng.uniform(low, high, cases) for low, high in ranges)
    start = time.perf_counter()
    ours = methods.compute_form_beta(bias, cov, phi, ratio, Loads())
    each = (time.perf_counter() - start) / cases

    start, theirs = time.perf_counter(), []
    for i in range(sample):
        mean, model = bias[i] * (1.2 + 1.6 * ratio[i]) / phi[i], pystra.StochasticModel()
        model.add_variable(pystra.Lognormal("r", mean, mean * cov[i]))
        model.add_variable(pystra.Normal("dead", 1.05, 0.105))
        model.add_variable(pystra.Gumbel("live", ratio[i], 0.25 * ratio[i]))
        state = pystra.LimitState(lambda r, dead, live: r - dead - live)
        theirs.append(pystra.FORM(model, state).run().beta)
    return (time.perf_counter() - start) / sample / each, float(
        np.abs(ours[:sample] - theirs).max()
    )
