"""How often a test's combined interval holds the true load: the table of the methods' page."""

import numpy as np
import pytest

from patchload.analysis.southwell.asymptote import (
    GaugeRecord,
    SouthwellSettings,
    analyse_gauge,
    combine_gauges,
)

LOADS = np.linspace(0, 700, 13)
TESTS = 300


def is_covered(rng, gauges, noise):
    read = LOADS * rng.normal(1, 0.003, len(LOADS)) if noise == "load" else LOADS
    estimates = []
    for number in range(1, gauges + 1):
        bow = 0.6 * number * LOADS / (800 - LOADS)
        if noise == "proportional":
            bow *= rng.normal(1, 0.01, len(LOADS))
        else:
            bow[1:] += rng.normal(0, 0.01, len(LOADS) - 1)
        estimates.append(analyse_gauge(GaugeRecord(read, bow), SouthwellSettings()))
    test = combine_gauges(estimates)
    return test.ci_low_kn <= 800 <= test.ci_high_kn


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gauges", "noise", "stated"),
    [
        (1, "constant", 0.96),
        (1, "proportional", 0.88),
        (1, "load", 0.80),
        (3, "constant", 1.00),
        (3, "proportional", 0.97),
        (3, "load", 0.75),
    ],
)
def test_the_coverage_is_as_stated(gauges, noise, stated):
    rng = np.random.default_rng(0)
    coverage = np.mean([is_covered(rng, gauges, noise) for _ in range(TESTS)])
    assert coverage == pytest.approx(stated, abs=0.01)
