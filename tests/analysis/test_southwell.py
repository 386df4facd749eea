import numpy as np
import pytest

from patchload.analysis.southwell.asymptote import (
    GaugeRecord,
    GaugeResult,
    SouthwellSettings,
    analyse_gauge,
    combine_gauges,
)
from patchload.analysis.southwell.results import (
    analyse_archive,
    compute_metrics,
    compute_pair_strains,
)

LOAD = np.linspace(37.5, 450, 12)
BOW = 0.8 * LOAD / (500 - LOAD)


def analyse_readings(value, load=LOAD, settings=None, **known):
    return {
        row.method: vars(row)
        for row in analyse_gauge(GaugeRecord(load, value, **known), settings or SouthwellSettings())
    }


@pytest.mark.parametrize("sign", [1, -1])
def test_an_exact_record_gives_the_load_and_the_imperfection(sign):
    for row in analyse_readings(sign * BOW).values():
        assert (row["critical_load_kn"], row["imperfection"]) == pytest.approx(
            (500, sign * 0.8), 1e-3
        )
        assert (row["verdict"], row["window_from_kn"], row["points"]) == ("reliable", 187.5, 8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "offset", "proportional"),
    [
        ("southwell", 0, False),
        ("southwell", 0, True),
        ("lundquist", 0.5, False),
        ("lundquist", -0.3, True),
    ],
)
def test_noisy_records_recover_the_load_and_the_intervals_cover_it(method, offset, proportional):
    rng = np.random.default_rng(2)
    rows = [
        analyse_readings(offset + BOW + rng.normal(0, 0.01 * BOW**proportional))[method]
        for _ in range(200)
    ]
    assert max(abs(row["critical_load_kn"] / 500 - 1) for row in rows) < 0.03
    assert 0.9 <= np.mean([row["ci_low_kn"] <= 500 <= row["ci_high_kn"] for row in rows]) <= 0.99


def test_a_zero_reading_is_subtracted_and_an_unknown_offset_is_noticed():
    zeroed = analyse_readings(np.append(0, BOW) + 2.5, np.append(0, LOAD))["southwell"]
    assert (round(zeroed["critical_load_kn"]), zeroed["verdict"]) == (500, "reliable")
    shifted = analyse_readings(BOW + 1.0)
    assert shifted["southwell"]["verdict"] != "reliable"
    assert shifted["lundquist"]["critical_load_kn"] == pytest.approx(500, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.002, 0.02, 0.2])
def test_a_straight_line_is_never_reliable(noise):
    rng = np.random.default_rng(3)
    for _ in range(300):
        load = np.linspace(40, 400, rng.integers(5, 15))
        value = load / 400 + rng.choice([0, 0.3, -0.3]) + rng.normal(0, noise, len(load))
        assert "reliable" not in [row["verdict"] for row in analyse_readings(value, load).values()]


@pytest.mark.parametrize(
    ("value", "known", "reason"),
    [
        (BOW[:4], {}, "too few points: 4"),
        (np.sin(LOAD / 190), {}, "a reversal"),
        (np.sqrt(LOAD), {}, "no amplification"),
        (0 * LOAD, {}, "no amplification"),
        (BOW, {"yield_kn": 150}, "yielding"),
        (BOW, {"carried_kn": 600}, "below a load already carried"),
    ],
)
def test_an_inapplicable_record_says_why_and_gives_no_load(value, known, reason):
    for row in analyse_readings(value, LOAD[: len(value)], **known).values():
        assert row["verdict"] == "inapplicable" and reason in row["reason"]
        assert np.isnan(row["critical_load_kn"])


def test_yielded_readings_and_unloading_are_left_out():
    softened = BOW * np.where(LOAD > 400, 2, 1)
    assert analyse_readings(softened, yield_kn=410)["southwell"][
        "critical_load_kn"
    ] == pytest.approx(500, 1e-3)
    kept = analyse_readings(BOW, settings=SouthwellSettings(include_yielded=True), yield_kn=410)[
        "southwell"
    ]
    assert (kept["verdict"], kept["reason"]) == ("doubtful", "yielding within the window")
    unloaded = analyse_readings(np.append(BOW, [6, 4]), np.append(LOAD, [300, 0]))
    assert unloaded["southwell"]["critical_load_kn"] == pytest.approx(500, 1e-3)


def test_beam_54_agrees_with_the_classical_regression(archive):
    own = archive.readings[archive.readings.specimen_id == "54"]
    found = analyse_archive(own, archive.specimens, SouthwellSettings()).gauges
    assert found.reason.str.contains("plainly curved").all()
    assert not found.reason.str.contains("than a line").any()
    found = found.set_index(["gauge", "method"])
    for gauge in "23":
        last = own[(own.kind == "deflection") & (own.gauge == gauge)].tail(5)
        classical = 1 / np.polyfit(last.value, last.value / last.load_kn, 1)[0]
        assert 509 <= round(classical) <= 528
        assert (
            found.ci_low_kn[gauge, "southwell"] < classical < found.ci_high_kn[gauge, "southwell"]
        )
        assert (
            found.ci_low_kn[gauge, "lundquist"] < 481 < 486 < found.ci_high_kn[gauge, "lundquist"]
        )


def test_a_pair_gives_the_mean_and_half_the_difference(archive):
    own = archive.readings.query("specimen_id == '11a' and kind == 'strain' and step == 3")
    first, second = own.sort_values("gauge").value
    pair = compute_pair_strains(own).iloc[0]
    assert first == -346  # printed as 1346
    assert (pair.direct, pair.bending) == ((first + second) / 2, (first - second) / 2)


@pytest.mark.parametrize("failure_kn", [450, 451])
def test_the_reading_at_failure_is_left_out(failure_kn):
    collapsing = np.append(BOW[:-1], 3 * BOW[-1])
    for row in analyse_readings(collapsing, failure_kn=failure_kn).values():
        assert (round(row["critical_load_kn"]), row["window_to_kn"]) == (500, 412.5)


def test_a_nearly_straight_record_is_not_called_curved():
    value = LOAD / (3000 - LOAD) + 0.001 * (-1) ** np.arange(12)
    reason = analyse_readings(value)["lundquist"]["reason"]
    assert "line" in reason and "curved" not in reason


def make_estimate(load, low, high, verdict="reliable"):
    return GaugeResult("southwell", load, low, high, verdict, window_to_kn=100.0)


def test_gauges_are_combined_by_the_precision_of_their_slopes():
    # Slopes of 0.0020 ± 0.0001 and 0.0021 ± 0.0002 weigh 4 to 1: 0.00202, ± 0.00012 on average,
    # with a scatter of 0.00004, so ± √(0.00012² + (1.96 × 0.00004)²) = ± 0.0001433.
    first = make_estimate(1 / 0.0020, 1 / 0.0021, 1 / 0.0019)
    second = make_estimate(1 / 0.0021, 1 / 0.0023, 1 / 0.0019)
    gauges = [[first], [second], [make_estimate(900, 890, 910, "doubtful")]]
    test = combine_gauges(gauges)
    assert (test.critical_load_kn, test.ci_low_kn, test.ci_high_kn) == pytest.approx(
        (1 / 0.00202, 1 / 0.0021633, 1 / 0.0018767), 1e-4
    )
    assert (test.verdict, [gauge[0].combined for gauge in gauges]) == ("reliable", [1, 1, 0])


def test_a_gauge_counts_once_and_repeating_it_does_not_narrow_the_interval():
    narrow, wide = make_estimate(500, 490, 512), make_estimate(530, 480, 560)
    test = combine_gauges([[wide, narrow]] * 3)
    assert (test.critical_load_kn, test.ci_low_kn, test.ci_high_kn) == pytest.approx(
        (500, 490, 512)
    )
    assert test.gauges_used == 3


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        ((520, 511, 530), "doubtful"),
        ((520, 505, 540), "reliable"),
        ((503, 502.9, 503.1), "reliable"),
    ],
)
def test_gauges_disagree_when_their_intervals_are_apart(other, verdict):
    own = (500, 499.9, 500.1) if other[0] == 503 else (500, 490, 510)
    gauges = [[make_estimate(*own)], [make_estimate(*other)]]
    test = combine_gauges(gauges)
    assert {test.verdict, gauges[0][0].verdict, gauges[1][0].verdict} == {verdict}


def analyse_specimens(archive, *ids):
    own = archive.readings[archive.readings.specimen_id.isin(ids)]
    return analyse_archive(own, archive.specimens, SouthwellSettings())


def test_the_gauges_of_48_60_and_80_disagree(archive):
    found = analyse_specimens(archive, "48", "60", "80")
    assert "reliable" not in set(found.gauges.verdict)
    assert found.tests.reason.str.contains("disagree").all() and len(found.tests) == 3
    counts = compute_metrics(found.tests, found.gauges)
    assert (counts["reliable"], counts["tests"]["doubtful"]) == (0, 3)


def test_a_window_past_first_yield_at_the_fillet_is_a_collapse(archive):
    found = analyse_specimens(archive, "6b", "56", "64")
    tests, beams = found.tests.set_index("specimen_id"), archive.specimens
    beams = beams[beams.campaign == "germanou-1979"].set_index("specimen_id")
    # An end reaction is half the jack load, and spreads to one side only.
    for name, sides, jack in (("6b", 1, 2), ("56", 2, 1)):
        beam = beams.loc[name]
        area = beam.web_thickness_mm * (beam.bearing_length_mm + sides * beam.fillet_distance_mm)
        assert tests.fillet_yield_kn[name] == pytest.approx(
            jack * area * beam.web_yield_mpa / 1000, 5e-3
        )
    assert tests.can_be.to_dict() == {
        "6b": "collapse asymptote",
        "64": "collapse asymptote",
        "56": "buckling load",
    }
    assert ((found.gauges.can_be == "") == (found.gauges.verdict == "inapplicable")).all()


def test_a_study_without_readings_has_empty_results(archive):
    found = analyse_specimens(archive)
    assert found.tests.empty and found.gauges.empty and "can_be" in found.gauges
    assert compute_metrics(found.tests, found.gauges)["tests"]["instrumented"] == 0
