"""What happens during a test must not move its critical load of 800 kN."""

import numpy as np
import pandas as pd
import pytest

from support.commands import replace_in_file, run_command

STEPS = np.array([0, 100, 200, 300, 400, 500, 600, 650, 700.0])


def compute_deflection(load, critical=800):
    return 1.2 * np.asarray(load) / (critical - np.asarray(load))


def run_southwell(tmp_path, load, web, *options, **others):
    table = pd.DataFrame({"Load (kN)": load, "Web (mm)": web, **others})
    table.to_csv(tmp_path / "record.csv", index=False)
    return run_command("southwell", tmp_path / "record.csv", *options)


def assert_800(result, within=0.5):
    web = result.table.query("gauge == 'Web'")
    assert list(web.critical_load_kn) == pytest.approx([800, 800], abs=within), result.err
    assert set(web.verdict) == {"reliable"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "preload", [[0, 50, 100, 50], [0, 100, 200, 300, 100, 0, 150, 300, 10], [0, 350]]
)
@pytest.mark.parametrize("permanent_set", [0, 0.15])
def test_preload_cycles_are_left_out(tmp_path, preload, permanent_set):
    result = run_southwell(
        tmp_path,
        [*preload, *STEPS],
        [*compute_deflection(preload), *(compute_deflection(STEPS) + permanent_set)],
    )
    assert_800(result)
    assert f"preload cycles (rows 2–{len(preload) + 1})" in result.err


def test_unloading_on_the_way_up_is_left_out(tmp_path):
    load = [0, 100, 200, 300, 400, 200, 0, 200, 400, 500, 600, 300, 0, 600, 650, 700]
    assert_800(run_southwell(tmp_path, load, compute_deflection(load)))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_descending_branch_and_the_reading_at_failure_are_left_out(tmp_path, sign):
    load, web = [*STEPS, 715, 690, 600, 480, 0], [*compute_deflection(STEPS), 19, 24, 30, 38, 31]
    result = run_southwell(tmp_path, sign * np.array(load), web)
    assert_800(result)
    assert "what follows the peak of 715 kN (rows 12–15)" in result.err
    assert set(result.table.window_to_kn) == {700}


def test_a_peak_from_which_the_web_is_unloaded_is_no_failure(tmp_path):
    load = [*STEPS, 400, 0]
    assert set(run_southwell(tmp_path, load, compute_deflection(load)).table.window_to_kn) == {700}


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "-9999",
        "9999",
        "-999",
        "-99999",
        "-6999",
        "9.9E+37",
        "-1.0E+6",
        "NAN",
        "",
        "OVER",
        "#N/A",
        "INF",
        "-32768",
        "-999.25",
        "8888.8",
    ],
)
@pytest.mark.parametrize(("column", "row"), [(0, 0), (0, 8), (1, 5)])
def test_a_missing_reading_or_an_error_code_is_left_out_and_named(tmp_path, code, column, row):
    columns = [list(STEPS), list(compute_deflection(STEPS))]
    columns[column][row] = code
    result = run_southwell(tmp_path, *columns)
    assert_800(result)
    assert f"row {row + 2}" in result.err


@pytest.mark.parametrize("code", [9999, 6999, 32767])
def test_a_true_reading_that_looks_like_a_code_is_kept(tmp_path, code):
    load = STEPS * code / 500
    pd.DataFrame({"Load (N)": load, "Web (mm)": compute_deflection(STEPS)}).to_csv(
        tmp_path / "r.csv", index=False
    )
    result = run_command("southwell", tmp_path / "r.csv")
    assert (list(result.table.points), result.err) == ([6, 6], "")


def test_a_gauge_may_be_called_a_maximum_but_a_held_peak_is_not_the_load(tmp_path):
    others = {"Max deflection (mm)": compute_deflection(STEPS), "Peak load (kN)": 700}
    table = run_southwell(tmp_path, STEPS, compute_deflection(STEPS), **others).table
    assert list(table.critical_load_kn) == pytest.approx([800] * 4, abs=0.1)


def test_a_dead_gauge_does_not_stop_the_others(tmp_path):
    result = run_southwell(
        tmp_path, STEPS, compute_deflection(STEPS), **{"Dead (mm)": -9999, "Spare (mm)": np.nan}
    )
    assert_800(result)
    assert set(result.table.gauge) == {"Web"} and "Dead" in result.err


def test_many_faults_take_a_line_each_kind(tmp_path):
    load = np.linspace(0, 700, 900)
    web = compute_deflection(load)
    web[5::7], web[3::11] = -9999, np.nan
    result = run_southwell(tmp_path, load, web)
    assert_800(result)
    assert len(result.err.splitlines()) == 2


@pytest.mark.slow
@pytest.mark.parametrize("first_load", [0, 0.02, -0.02, 0.6, -0.9, 5])
def test_a_gauge_is_zeroed_from_a_noisy_zero_or_a_seating_load(tmp_path, first_load):
    load = np.array([first_load, *STEPS[1:]])
    assert_800(run_southwell(tmp_path, load, 12.5 - compute_deflection(load)))


def test_a_load_that_restarts_draws_a_warning(tmp_path):
    second = STEPS * 0.75
    result = run_southwell(
        tmp_path, [*STEPS, *second], [*compute_deflection(STEPS), *compute_deflection(second, 600)]
    )
    assert_800(result)
    assert "the load restarts at row 11" in result.err


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_noisy_logged_test_with_everything_at_once(tmp_path, seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([150, 1000, 8000]))
    rest, preload = np.zeros(count // 10), np.linspace(0, rng.uniform(50, 300), count // 6)
    rising = np.linspace(0, 700, count)
    rising = np.sort(np.append(rising, np.full(count // 8, 400)))  # a hold
    falling = np.linspace(700, 350, count // 4)
    load = np.concatenate([rest, preload, preload[::-1], rest, rising, falling])
    web = compute_deflection(load)
    web[-len(falling) :] = np.linspace(8.4, 25, len(falling))
    load = rng.choice([-1, 1]) * load + rng.normal(0, rng.choice([0.02, 0.5]), len(load))
    web = rng.uniform(-20, 20) + web + rng.normal(0, 0.003, len(load))
    web[rng.integers(len(web), size=5)] = -9999
    load[rng.integers(len(web), size=2)] = 99999
    result = run_southwell(tmp_path, load.round(3), web.round(4))
    assert_800(result, within=2.5)
    assert len(result.err.splitlines()) <= 6


@pytest.mark.slow
def test_in_a_study_its_settings_are_used(study, tmp_path):
    assert set(run_southwell(tmp_path, STEPS, compute_deflection(STEPS)).table.window_from_kn) == {
        300
    }
    replace_in_file(study / "params.yaml", "window_from: 0.4", "window_from: 0.1")
    result = run_southwell(tmp_path, STEPS, compute_deflection(STEPS))
    assert set(result.table.window_from_kn) == {100} and "params.yaml" in result.err


def test_an_offset_that_cannot_be_known_leaves_only_lundquist_reliable(tmp_path):
    table = run_southwell(
        tmp_path, STEPS[1:], compute_deflection(STEPS[1:]) + 0.25
    ).table.set_index("method")
    assert table.verdict.to_dict() == {"southwell": "doubtful", "lundquist": "reliable"}
    assert table.critical_load_kn["lundquist"] == pytest.approx(800, abs=0.1)


RAMP = np.append(np.zeros(10), np.linspace(0, 700, 141))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rest_in_tension_is_the_load_cell_s_offset(tmp_path, sign):
    result = run_southwell(tmp_path, sign * (RAMP - 25), compute_deflection(RAMP))
    assert_800(result)
    real = run_southwell(
        tmp_path, sign * (RAMP - 25), compute_deflection(RAMP), "--column", "Load=load"
    ).table
    assert real.critical_load_kn[1] == pytest.approx(775, abs=0.1)


def test_a_single_first_reading_in_tension_is_an_offset(tmp_path):
    assert_800(run_southwell(tmp_path, STEPS - 12, compute_deflection(STEPS)))


@pytest.mark.parametrize(("load", "offset"), [(RAMP, 25), (RAMP, 120), (STEPS, 12)])
def test_a_start_that_may_be_an_offset_is_refused_until_it_is_declared(tmp_path, load, offset):
    refused = run_southwell(tmp_path, load + offset, compute_deflection(load))
    assert refused.code == 1 and "--column 'Load=unzeroed_load'" in refused.err
    assert_800(
        run_southwell(
            tmp_path, load + offset, compute_deflection(load), "--column", "Load=unzeroed_load"
        )
    )
    seated = run_southwell(
        tmp_path, load + offset, compute_deflection(load), "--column", "Load=load"
    ).table
    assert seated.critical_load_kn[1] == pytest.approx(800 + offset, abs=0.1)


@pytest.mark.parametrize("load", [STEPS[1:], STEPS[3:], np.arange(25, 701, 25)])
def test_a_table_that_starts_at_its_first_step_draws_no_warning(tmp_path, load):
    assert run_southwell(tmp_path, load, compute_deflection(load)).err == ""


@pytest.mark.parametrize("before", [33, -33])
def test_a_load_that_is_tared_during_the_record_has_no_offset(tmp_path, before):
    result = run_southwell(
        tmp_path, [*[before] * 10, *RAMP], [*[0] * 10, *compute_deflection(RAMP)]
    )
    assert_800(result)
    assert "offset" not in result.err


@pytest.mark.parametrize(("column", "value"), [(0, 2000), (1, 25.4)])
def test_a_short_burst_at_full_scale_is_left_out(tmp_path, column, value):
    columns = [RAMP.copy(), compute_deflection(RAMP)]
    columns[column][100:103] = value
    result = run_southwell(tmp_path, *columns)
    assert_800(result)
    assert "rows 102–104" in result.err


@pytest.mark.parametrize("typed", ["(0.02)", "0.02-", "about 0"])
def test_a_first_reading_with_a_mistyped_load_draws_a_warning(tmp_path, typed):
    result = run_southwell(tmp_path, [typed, *STEPS[1:]], compute_deflection(STEPS))
    assert f"row 2: left out, since its load {typed!r}" in result.err


def test_a_load_that_drops_out_is_no_unloading(tmp_path):
    load = RAMP.copy()
    load[70:74] = 0
    result = run_southwell(tmp_path, load, compute_deflection(RAMP))
    assert_800(result)
    assert "rows 72–75" in result.err and "preload" not in result.err


@pytest.mark.parametrize("reading", [0, -99.99, 99, ">10"])
def test_a_gauge_that_drops_out_of_a_short_table(tmp_path, reading):
    web = list(compute_deflection(STEPS))
    web[5] = reading
    result = run_southwell(tmp_path, STEPS, web)
    assert_800(result)
    assert "row 7" in result.err


def test_a_gauge_at_the_end_of_its_travel_is_used_up_to_there(tmp_path):
    result = run_southwell(tmp_path, RAMP, np.minimum(compute_deflection(RAMP), 4))
    assert_800(result)
    assert "does not move from row 136 (620 kN)" in result.err


def test_a_coarse_or_idle_gauge_draws_no_warning(tmp_path):
    idle = np.random.default_rng(0).integers(-2, 3, len(RAMP)) / 100
    others = {"Coarse (mm)": np.floor(RAMP / 150) / 100, "Idle (mm)": idle}
    assert "Warning" not in run_southwell(tmp_path, RAMP, compute_deflection(RAMP), **others).err


def test_the_stroke_does_not_make_a_lateral_gauge_doubtful(tmp_path):
    stroke = {"Stroke (mm)": compute_deflection(STEPS, 1000)}
    result = run_southwell(tmp_path, STEPS, compute_deflection(STEPS), **stroke)
    assert_800(result)
    assert "--column 'Stroke=deflection'" in result.err
    both = run_southwell(
        tmp_path, STEPS, compute_deflection(STEPS), "--column", "Stroke=deflection", **stroke
    )
    assert set(both.table.verdict) == {"doubtful"}


@pytest.mark.parametrize(
    ("last_strain", "can_be"), [(1500, "either"), (9000, "collapse asymptote")]
)
def test_a_strain_that_no_steel_takes_elastically_shows_a_collapse(tmp_path, last_strain, can_be):
    strain = {"SG (µε)": compute_deflection(STEPS) / compute_deflection(700) * last_strain}
    assert (
        list(run_southwell(tmp_path, STEPS, compute_deflection(STEPS), **strain).table.can_be)
        == [can_be] * 4
    )
