"""Misleading columns, ids and rows in a known table: the same specimens, a warning or a refusal."""

import csv
import random

import pandas as pd
import pytest

from patchload.io.messages import ReadOptions
from patchload.io.specimens.reader import read_specimens
from patchload.schema.fields import NUMERIC
from patchload.utils.errors import InputError

TABLE_COUNT = 25
# Field: the names that it may go by, and the values that it may take.
KNOWN = {
    "web_depth_mm": (["hw [mm]", "Web depth (mm)"], [600, 700, 800]),
    "web_thickness_mm": (["tw [mm]"], [4, 5, 6]),
    "flange_width_mm": (["bf [mm]", "b (mm)"], [200, 220, 250]),
    "flange_thickness_mm": (["tf [mm]"], [12, 14, 15]),
    "bearing_length_mm": (["ss [mm]", "N (mm)", "Patch (mm)", "Load length [mm]"], [80, 100, 120]),
    "web_yield_mpa": (["fyw [MPa]", "Fy (MPa)"], [340, 355, 372]),
    "failure_load_kn": (["Pu [kN]", "Failure [kN]", "Pt (kN)", "F [kN]"], range(180, 400)),
}
# Columns that hold no field of an ordinary girder: a group, a header, and a typical value.
DECOYS = [
    ("", "Load [kN]", 100),
    ("", "P [kN]", 50),
    ("", "Py [kN]", 150),
    ("", "Fy [kN]", 150),
    ("", "N [kN]", 40),
    ("", "Lb (ft)", 4),
    ("", "Lb (m)", 1),
    ("", "b1 (mm)", 130),
    ("", "Mu [kNm]", 700),
    ("", "n", 6),
    ("", "R", 1),
    ("", "t [s]", 300),
    ("", "T [°C]", 20),
    ("", "A [mm²]", 7800),
    ("", "r [mm]", 55),
    ("", "e [mm]", 40),
    ("", "fu [MPa]", 500),
    ("", "Case", 3),
    ("", "Load", "static"),
    ("", "Grade", "S355"),
    ("", "Notes", "mean of two coupons"),
    ("Opening", "a [mm]", 250),
    ("Opening", "r [mm]", 20),
    ("Hole", "d [mm]", 100),
    ("Weld", "a [mm]", 4),
    ("Bolts", "L [mm]", 900),
    ("Predicted", "Pu [kN]", 200),
]
IDS = ["Viga media", "Media", "Average web", "Max", "STD1", "SD-2", "Mean stress", "Total", "N"]
IDS += ["Note 1", "#7", "CV 3", "Mittel", "Min web", "do", "tw", "Sum B", "Range 2", "AVG"]
REMARKS = [["Note: loads are peaks"], ["* 2 gauges failed"], ["Series B"]]


def generate_decoy_table(seed):
    """The true specimens, and the rows of a file that holds them among decoys."""
    rng = random.Random(seed)
    count = rng.randint(2, 5)
    ids = [f"G{number}" for number in range(count)]
    ids[rng.randrange(count)] = rng.choice(IDS)
    expected = pd.DataFrame({name: rng.choices(known[1], k=count) for name, known in KNOWN.items()})
    columns = [["", rng.choice(KNOWN[name][0]), *expected[name]] for name in KNOWN]
    for group, title, value in rng.sample(DECOYS, rng.randint(1, 2)):
        cells = [value if isinstance(value, str) else value + step for step in range(count)]
        columns.insert(
            len(columns) if group else rng.randint(0, len(KNOWN)), [group, title, *cells]
        )
    columns = [["", "id", *ids], ["", "load_case", *["interior"] * count], *columns]
    rows = [list(row) for row in zip(*columns, strict=True)]
    if rng.random() < 0.3:
        means = [sum(c[2:]) / count if isinstance(c[2], int) else c[2] for c in columns[1:]]
        rows.append([rng.choice(["Mean", "Media", "Mittelwert"]), *means])
    rows.insert(rng.randint(3, len(rows)), rng.choice(REMARKS))
    return expected.assign(specimen_id=ids), rows


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(4))
def test_a_decoy_never_changes_a_specimen_without_an_ambiguity(batch, tmp_path):
    path, correct_count = tmp_path / "tests.csv", 0
    for seed in range(batch * TABLE_COUNT, (batch + 1) * TABLE_COUNT):
        expected, rows = generate_decoy_table(seed)
        with path.open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream).writerows(rows)
        try:
            file = read_specimens(path, ReadOptions())
        except InputError:
            continue
        actual = file.specimens.reset_index(drop=True)
        derived = ["depth_mm", "flange_yield_mpa", "load_angle_deg", "web_ultimate_mpa"]
        others = actual[[name for name in NUMERIC if name not in (*KNOWN, *derived)]]
        is_correct = actual[list(expected)].to_numpy().tolist() == expected.to_numpy().tolist()
        is_correct &= not others.notna().any(axis=None)
        is_excluded = (actual.exclusion_reason != "").all()
        assert is_correct or is_excluded or file.messages.ambiguities, f"seed {seed}"
        correct_count += is_correct
    assert correct_count > TABLE_COUNT / 3, "a reader that refused everything would pass too"
