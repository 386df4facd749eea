"""Invented records in layouts that laboratories use. Each has a critical load of 800 kN."""

from pathlib import Path

import pytest

from support.commands import run_command

SAMPLES = Path(__file__).with_name("samples")
ABAQUS = ["--column", "RF2=load", "--column", "X=ignore", "--unit", "N", "--unit", "mm"]


@pytest.mark.parametrize(
    ("name", "options", "gauge", "expected_message"),
    [
        ("abaqus.rpt", ABAQUS, "U3", "compression was taken as negative"),
        ("bluehill-preamble.csv", [], "Extension", "left out: rows 1–2"),
        ("extra-channels.csv", [], "Web", 'not used: "Scan", "Elapsed (s)", "Temp (°C)"'),
        ("gauge-not-zeroed.csv", [], "Web", "no load was subtracted from Web"),
        ("labview.lvm", [], "Web", 'not used: "X_Value"'),
        ("load-overrange.csv", [], "Web", '99999 in "Load (kN)", row 4'),
        ("mts-two-blocks.dat", [], "Web LVDT", "left out: rows 1, 3, 12–14"),
        ("negative-load-noisy-zero.csv", [], "Web", "compression was taken as negative"),
        ("reading-number-column.csv", [], "Web", 'not used: "No."'),
        ("readings-noisy-zero.csv", [], "Web", ""),
        ("remark-after-zero.csv", [], "Web", "left out: row 4"),
        ("toa5.dat", [], "Web", 'not used: "TIMESTAMP", "RECORD"'),
    ],
)
def test_both_methods_find_800(name, options, gauge, expected_message):
    outcome = run_command("southwell", SAMPLES / name, *options)
    table = outcome.table
    assert list(table.critical_load_kn) == pytest.approx([800, 800], abs=0.1)
    assert (set(table.gauge), set(table.verdict)) == ({gauge}, {"reliable"})
    assert expected_message in outcome.err


def test_stacked_tests_are_told_apart_by_their_labels():
    table = run_command("southwell", SAMPLES / "two-tests-stacked.csv").table
    loads = table.groupby("specimen_id").critical_load_kn.mean().to_dict()
    assert loads == pytest.approx({"Girder 1": 800, "Girder 2": 600}, abs=0.1)


def test_a_load_with_a_qualified_name_is_found():
    options = "--unit", "kN", "--unit", "mm"
    table = run_command("southwell", SAMPLES / "machine-load.csv", *options).table
    assert list(table.critical_load_kn) == pytest.approx([500, 500], abs=0.1)


def test_strains_in_percent_format_are_read_as_displayed():
    table = run_command("southwell", SAMPLES / "strain-percent-cells.xlsx").table
    assert table.imperfection[0] == pytest.approx(150, rel=0.01)
