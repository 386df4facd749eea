"""Misleading names in a known record give the same result, a warning or a refusal."""

import random
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import patchload as api
from patchload.io.load_records.reader import read_records
from patchload.io.messages import Messages, ReadOptions
from patchload.utils.errors import InputError
from support.commands import run_command

SAMPLES = Path(__file__).with_name("samples")
LOAD = np.arange(0, 1001, 125.0)
WEB = 1.2 * LOAD / (1200 - LOAD)


def run_southwell(columns, *options, below=""):
    Path("r.csv").write_text(pd.DataFrame(columns).round(5).to_csv(index=False) + below, "utf-8")
    return run_command("southwell", "r.csv", *options)


def assert_1200(result, gauges=("Web",)):
    table = result.table
    assert list(table.gauge.unique()) == list(gauges), result.err
    assert list(table.critical_load_kn) == pytest.approx([1200] * len(table), rel=5e-3)


@pytest.mark.parametrize(
    ("name", "options", "gauges"),
    [
        ("name-in", ["--unit", "mm"], ["Gauge in", "Gauge out"]),
        ("name-t-m-b", ["--unit", "mm"], ["LVDT_T", "LVDT_M", "LVDT_B"]),
        ("peak-999-kn", [], ["Web"]),
        ("label-row-p1", [], ["Flèche âme"]),
    ],
)
def test_a_sample_is_read_without_a_warning(name, options, gauges):
    ignored = ["--column", "Écart outils=ignore"] if name == "label-row-p1" else []
    result = run_command("southwell", SAMPLES / f"{name}.csv", *options, *ignored)
    assert_1200(result, gauges)
    assert result.table.imperfection.max() == pytest.approx(1.2, rel=0.01)
    assert "Warning" not in result.err


def test_a_laser_target_is_a_gauge():
    table = run_command("southwell", SAMPLES / "target-laser.csv").table
    loads = table.groupby("gauge").critical_load_kn.mean().to_dict()
    assert loads == pytest.approx({"LVDT flange": 1500, "Laser target": 1200}, rel=1e-3)


def test_a_true_peak_of_999_is_kept():
    assert "the peak of 999 kN" in run_command("southwell", SAMPLES / "peak-999-kn.csv").err


def test_a_specimen_may_be_called_like_a_statistic():
    table = run_command("southwell", SAMPLES / "id-std1.csv").table
    loads = table.groupby("specimen_id").critical_load_kn.mean().to_dict()
    assert loads == pytest.approx({"STD1": 1200, "HS1": 1400}, rel=1e-3)


def test_two_jacks_are_asked_about():
    result = run_command("southwell", SAMPLES / "rh-jack.csv")
    assert result.code == 1 and "LH jack [kN], RH jack [kN]. Give --column" in result.err


def test_a_small_force_is_not_the_load_because_the_large_one_is_called_a_reaction():
    path = SAMPLES / "reaction-and-brace.csv"
    assert "--column HEADER=load" in run_command("southwell", path).err
    assert_1200(run_command("southwell", path, "--column", "Reaction=load"))


def test_a_missing_load_is_said_to_be_missing():
    result = run_command("southwell", SAMPLES / "no-load-column.csv")
    assert result.code == 1 and "the load is missing" in result.err


@pytest.mark.parametrize(
    "others",
    [
        {"East [kN]": 0.4 * LOAD, "West [kips]": -0.6 * LOAD / 4.448222},
        {"Axial preload [kN]": 1500},
        {"TC1 [K]": 293 + LOAD / 10},
        {"Support [kN]": LOAD / 2},
    ],
)
def test_the_values_show_which_force_is_the_load(others):
    result = run_southwell({**others, "Cell [kN]": LOAD, "Web [mm]": WEB})
    assert_1200(result)
    assert "Warning" not in result.err


@pytest.mark.parametrize(
    ("columns", "options", "hint"),
    [
        ({"Load [kN]": LOAD, "Stroke command [mm]": LOAD / 50}, [], "'Stroke command=deflection'"),
        ({"Load [kN]": LOAD, "RH": WEB}, ["--unit", "mm"], "'RH=deflection'"),
        ({"Load": LOAD, "RH": LOAD}, ["--unit", "kN"], '"RH": was not used'),
        ({"Load [kN]": LOAD, "": WEB}, [], "column 2, which has no name"),
    ],
)
def test_a_column_that_is_left_out_for_its_name_draws_a_warning(columns, options, hint):
    result = run_southwell({**columns, "Web [mm]": WEB}, *options)
    assert_1200(result)
    assert "Warning" in result.err and hint in result.err


@pytest.mark.parametrize("raw", ["Jack [bar]", "Oil [MPa]", "Pump (psi)", "CH1 [mV/V]", "Ram [mA]"])
@pytest.mark.parametrize("others", [{}, {"Tie [kN]": 5}])
def test_a_pressure_or_a_signal_beside_a_force_may_be_the_load(raw, others):
    columns = {raw: 4 + LOAD / 60, "Brace [kN]": LOAD / 50, "Web [mm]": WEB, **others}
    refused = run_southwell(columns)
    assert refused.code == 1 and raw in refused.err and "--column 'Brace=load'" in refused.err
    assert run_southwell(columns, "--column", "Brace=load").code == 0


@pytest.mark.parametrize(
    "others", [{"Load support side [kN]": LOAD}, {"Load [V]": LOAD / 100}], ids=["equal", "volts"]
)
def test_a_second_candidate_for_the_load_is_refused_until_the_load_is_named(others):
    columns = {"Cell [kN]": LOAD, **others, "Web [mm]": WEB}
    assert run_southwell(columns).code == 1
    assert_1200(run_southwell(columns, "--column", "Cell=load"))


@pytest.mark.parametrize("name", ["Machine_Load", "ActuatorForce", "Force Z", "Load cell A"])
def test_a_qualified_load_name_needs_no_unit_in_its_header(name):
    columns = {"Load rate": 5, name: LOAD, "Web under load": WEB}
    options = "--unit", "kN", "--unit", "mm", "--column", "Load rate=ignore"
    assert_1200(run_southwell(columns, *options), ["Web under load"])


@pytest.mark.parametrize("names", [("LVDT (H)", "LVDT (V)"), ("Web [H]", "Flange [V]")])
def test_a_letter_in_brackets_gives_the_direction_of_a_gauge(names):
    columns = {"Load": LOAD, names[0]: WEB, names[1]: LOAD / (2000 - LOAD)}
    table = run_southwell(columns, "--unit", "kN", "--unit", "mm").table.groupby("gauge").first()
    assert table.critical_load_kn.to_dict() == pytest.approx({names[0]: 1200, names[1]: 2000}, 1e-3)
    assert table.verdict[names[0]] == "reliable"


@pytest.mark.parametrize(("load", "other"), [("Load [kN]", LOAD / 3), ("Cell [kN]", 5.0)])
def test_a_signal_draws_no_warning_if_it_is_steady_or_the_load_is_named(load, other):
    assert "Warning" not in run_southwell({load: LOAD, "Supply [V]": other, "Web [mm]": WEB}).err


@pytest.mark.parametrize("name", ["Crosshead", "Stroke", "Vertical LVDT"])
def test_a_gauge_that_is_named_as_vertical_is_reported(name):
    columns = {"Load [kN]": LOAD, f"{name} [mm]": LOAD / 200, "Web [mm]": WEB}
    assert f"--column '{name}=deflection'" in run_southwell(columns).err
    for role in ("vertical", "deflection"):
        assert "--column" not in run_southwell(columns, "--column", f"{name}={role}").err
    with pytest.warns(UserWarning, match="was taken as vertical"):
        api.southwell(pd.DataFrame(columns))


@pytest.mark.parametrize(
    ("load_header", "options", "imperfection"),
    [
        ("Load [kN]", ["--unit", "mm"], 1.2),
        ("Load [kN]", ["--unit", "Dial in=in"], 30.48),
        ("Load [kN]", ["--unit", "mm", "--unit", "Dial in=in"], 30.48),
        ("Load kN", [], 30.48),
    ],
)
def test_a_last_word_is_a_unit_by_an_option_or_by_the_header_style(
    load_header, options, imperfection
):
    table = run_southwell({load_header: LOAD, "Dial in": WEB}, *options).table
    assert table.imperfection[0] == pytest.approx(imperfection, rel=1e-3)


def test_a_last_word_that_may_be_a_unit_is_refused():
    refused = run_southwell({"Load [kN]": LOAD, "Dial in": WEB})
    assert refused.code == 1 and "--unit 'Dial in=UNIT'" in refused.err


@pytest.mark.parametrize(
    ("row", "top", "is_warned"),
    [
        ("Summe,4500,14.393", 1000, False),
        ("Mean,500,1.6\nMax,1000,6\nStd dev,342.3,2", 1000, False),
        ("Total,4000,14", 1000, True),
        ("Peak,1100,13.2", 1100, True),
        ("Last,1100,13.2", 1100, False),
    ],
)
@pytest.mark.parametrize("steps", [range(9), ["Loading"] * 9])
def test_a_row_is_a_statistic_only_if_its_numbers_show_it(steps, row, top, is_warned):
    result = run_southwell({"Step": steps, "Load [kN]": LOAD, "Web [mm]": WEB}, below=row)
    assert_1200(result)
    assert (result.table.window_to_kn[0], "Warning" in result.err) == (top, is_warned)


def test_the_first_reading_is_no_statistic_whatever_its_label():
    stages = ["Min", *["Loading"] * 8]
    assert_1200(run_southwell({"Stage": stages, "Load [kN]": LOAD, "Web [mm]": WEB + 5}))


def test_999_is_an_error_code_if_the_load_goes_on_rising_below_it():
    load = np.array([0, 200, 400, 600, 800, 850, 900, 950, 980])
    typed = np.where(load == 850, 999, load)
    result = run_southwell({"Load [kN]": typed, "Web [mm]": 1.2 * load / (1200 - load)})
    assert_1200(result)
    assert '999 in "Load [kN]", row 7' in result.err


def test_single_letters_beside_a_load_are_names_and_not_a_row_of_units():
    assert_1200(run_southwell({"Load [kN]": LOAD, "M": WEB, "N": WEB}, "--unit", "mm"), ["M", "N"])


def test_a_name_that_stands_in_the_middle_of_its_readings_is_refused():
    columns = {"Specimen": [""] * 4 + ["G1"] + [""] * 4, "Load [kN]": LOAD, "Web [mm]": WEB}
    refused = run_southwell(columns)
    assert refused.code == 1 and "row 6" in refused.err


def test_a_reading_that_is_left_out_for_its_label_draws_a_warning():
    result = run_southwell({"Step": ["Seated", *range(8)], "Load [kN]": LOAD, "Web [mm]": WEB})
    assert "row 2: left out for a label" in result.err


def test_a_sheet_of_numbers_that_is_left_out_draws_a_warning():
    book = openpyxl.Workbook()
    for sheet, load in ((book.active, "Load [kN]"), (book.create_sheet("G2"), "Cell")):
        for row in [(load, "Web [mm]"), *zip(LOAD, WEB, strict=True)]:
            sheet.append(row)
    book.save("r.xlsx")
    result = run_command("southwell", "r.xlsx")
    assert_1200(result)
    assert "Warning" in result.err and "--sheet 'G2'" in result.err


@pytest.mark.filterwarnings("ignore:Columns not used")
def test_a_data_frame_is_read_by_the_same_rules():
    record = pd.DataFrame({"LH jack [kN]": LOAD / 2, "RH jack [kN]": LOAD / 2, "Web [mm]": WEB})
    with pytest.raises(InputError, match="found 2"):
        api.southwell(record)
    found = api.southwell(record.assign(**{"Both [kN]": LOAD}))
    assert list(found.critical_load_kn) == pytest.approx([1200] * 2, rel=1e-4)


MISLEADING = (
    "RH LH T M N S K in min max Peak Target Demand Support Reaction Total Mean STD Temp Time "
    "Ambient Point Line Sample Test Beam Error Command Battery P F Load Restraint TF FT LB"
)


def make_misleading_name(rng, stem):
    word = rng.choice(MISLEADING.split())
    return rng.choice([f"{word} {stem}", f"{stem} {word}", f"{stem}_{word}", word])


def make_record_with_decoys(rng):
    """The columns, the options, and the load and gauges that they hold."""
    load = np.linspace(0, rng.choice([999, 9999, 99.9, rng.uniform(50, 900)]), rng.choice([9, 40]))
    growth = load / (1.2 * load[-1] - load)
    gauges = [size * growth for size in rng.sample([0.4, 1.1, 2.3], rng.randint(1, 3))]
    unit = rng.choice([" [mm]", ""])
    columns = [(make_misleading_name(rng, "LVDT") + unit, values) for values in gauges]
    shares = rng.choice([[1], [1], [1, 0.02], [1, 0.5], [0.5, 0.5], [1, 0.3, 0.7]])
    columns += [(f"{make_misleading_name(rng, 'cell')} [kN]", share * load) for share in shares]
    steps = np.arange(len(load))
    others = [("RH [%]", 40 + np.sin(steps)), ("Load time [s]", 2.5 * steps), ("Step", steps)]
    columns += rng.sample(others, rng.randint(0, 3))
    rng.shuffle(columns)
    if rng.random() < 0.5:
        name = rng.choice(MISLEADING.split()) + rng.choice(["", "1", "-A"])
        columns.insert(0, ("Specimen", [name] + [rng.choice([name, ""])] * (len(load) - 1)))
    return columns, ReadOptions(units=[] if unit else ["mm"]), load, gauges


def classify_outcome(seed):
    rng = random.Random(seed)
    columns, options, load, gauges = make_record_with_decoys(rng)
    titles, values = zip(*columns, strict=True)
    table = pd.DataFrame(dict(enumerate(values))).set_axis(titles, axis=1)
    label = ",".join([rng.choice(["P1", "F2", "Load test"])] * len(titles)) + "\n"
    Path("r.csv").write_text(rng.choice(["", label]) + table.to_csv(index=False))
    messages = Messages()
    try:
        (record,) = read_records(Path("r.csv"), options, messages)
    except InputError:
        return "refused"
    if messages.warnings:
        return "warned"
    assert record.loading.load == pytest.approx(load), (seed, titles)
    found, known = (np.array(sorted(map(list, g))) for g in (record.loading.gauges, gauges))
    assert found == pytest.approx(known), (seed, titles)
    return "read"


@pytest.mark.slow
def test_random_decoys_never_change_a_record_in_silence():
    outcomes = list(map(classify_outcome, range(300)))
    assert outcomes.count("read") > len(outcomes) / 3
