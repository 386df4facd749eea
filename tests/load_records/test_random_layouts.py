"""A known record in a random layout gives the same numbers or a refusal, never other numbers."""

import random
import re

import numpy as np
import openpyxl
import pytest

from patchload.io.load_records.reader import read_records
from patchload.io.messages import Messages, ReadOptions
from patchload.utils.errors import InputError

# Each unit with its size in kN, mm or microstrain.
FORCES = {"kN": 1, "N": 1e-3, "MN": 1e3, "kip": 4.4482216, "lbf": 4.4482216e-3}
LENGTHS = {"mm": 1, "in": 25.4, "µm": 1e-3, "m": 1e3}
STRAINS = {"µε": 1, "µm/m": 1, "microstrain": 1, "mm/m": 1e3, "%": 1e4, "mm/mm": 1e6}
PREAMBLE = [
    ["Web crippling rig"],
    ["Operator", "A. Ng"],
    ["Rate", "0.5", "mm/min"],
    ["Maximum load", "712.5", "kN"],
    ["Channels", "4"],
    ["Gauge factor", "2.1", "2.1", "2.08"],
    ["Date", "2026-03-04", "10:15:00"],
    ["1", "2", "3"],
    [],
]
FOOTERS = [[], [["End of test"]], [[], ["Peak load", "712.5", "kN"]]]


def make_record(rng):
    count = rng.choice([8, 15, 40])
    load = np.linspace(0, rng.uniform(50, 2000), count)
    growth = load / (1.2 * load[-1] - load)
    return load, {"Web": rng.uniform(0.3, 2) * growth, "Strain A": -rng.uniform(50, 300) * growth}


def make_channels(rng, load, gauges):
    """Each column's name, unit and cells, in a random order."""
    spell = rng.choice(["{:.8g}", "{:.7E}", "{:+.9f}"]).format
    force, length, strain = (rng.choice(list(units)) for units in (FORCES, LENGTHS, STRAINS))
    name = rng.choice(["Load", "Force", "Axial Force", "Kraft", "P", "Cell 1"])
    measured = [
        (name, force, rng.choice([1, -1]) * load / FORCES[force]),
        ("Web", length, (gauges["Web"] + rng.choice([0, 7.5])) / LENGTHS[length]),
        ("Strain A", strain, (gauges["Strain A"] + rng.choice([0, -220])) / STRAINS[strain]),
    ]
    steps = range(len(load))
    others = [
        ("Time", "s", [f"{0.5 * i}" for i in steps]),
        ("Scan", "", [f"{i + 1}" for i in steps]),
        ("Temp", "°C", [f"{20 + i / 50:.2f}" for i in steps]),
        ("Timestamp", "", [f"10:00:{i:02}" for i in steps]),
        ("Status", "", ["OK" for _ in steps]),
    ]
    columns = [(name, unit, list(map(spell, values))) for name, unit, values in measured]
    columns += rng.sample(others, rng.randint(0, 4))
    return rng.sample(columns, len(columns))


def make_rows(rng, columns):
    """Rows of cells: a preamble, the header, and the readings, perhaps in two blocks."""
    if form := rng.choice(["{} ({})", "{} [{}]", ""]):
        header = [[form.format(name, unit) if unit else name for name, unit, _ in columns]]
    else:
        bracket = rng.choice(["{}", "({})", "[{}]"])
        header = [
            [name for name, _, _ in columns],
            [bracket.format(unit) if unit else "" for _, unit, _ in columns],
        ]
    readings = [list(row) for row in zip(*(cells for _, _, cells in columns), strict=True)]
    split = rng.randrange(2, len(readings) - 1)
    readings[split:split] = rng.choice([[], [[]], [["Paused"]], [[], ["Block 2"], *header], header])
    return [*rng.sample(PREAMBLE, rng.randint(0, 6)), *header, *readings, *rng.choice(FOOTERS)]


def is_number(cell):
    return re.fullmatch(r"[+-]?[\d.]+([eE][+-]\d+)?", cell)


def write_rows(rng, rows, path):
    delimiter = rng.choice([",", ";", "\t", "aligned", "workbook"])
    if delimiter == "workbook":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([float(cell) if is_number(cell) else cell for cell in row])
        book.save(path)
        return
    if delimiter != "," and rng.random() < 0.5:
        rows = [
            [cell.replace(".", ",") if is_number(cell) else cell for cell in row] for row in rows
        ]
    if delimiter == "aligned":
        lines = ["".join(cell.rjust(28) for cell in row) for row in rows]
    else:
        quote, end = rng.choice(["{}", '"{}"', " {}"]), rng.choice(["", delimiter])
        lines = [delimiter.join(map(quote.format, row)) + end for row in rows]
    text = rng.choice(["\n", "\r\n"]).join([*lines, ""])
    path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))


def is_read(seed, path):
    """False for a refusal. Other numbers fail."""
    rng = random.Random(seed)
    load, gauges = make_record(rng)
    write_rows(rng, make_rows(rng, make_channels(rng, load, gauges)), path)
    try:
        (record,) = read_records(path, ReadOptions(), Messages())
    except InputError:
        return False
    found = dict(zip((gauge.name for gauge in record.gauges), record.loading.gauges, strict=True))
    assert record.loading.load == pytest.approx(load, rel=1e-5), seed
    assert found.keys() == gauges.keys(), seed
    for name, values in gauges.items():
        assert found[name] == pytest.approx(values, rel=1e-3, abs=1e-3), seed
    return True


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", range(0, 120, 20))
def test_a_random_layout_gives_the_same_readings(tmp_path, first_seed):
    read = [is_read(seed, tmp_path / "record") for seed in range(first_seed, first_seed + 20)]
    assert sum(read) >= 18
