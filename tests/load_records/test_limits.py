"""A long or absurd file is read or refused, without first taking all the memory."""

import pytest

from patchload.io import grids
from support.commands import run_command

HEADER = "Load (kN),Web (mm)"
READINGS = [f"{p},{1.2 * p / (800 - p):.5f}" for p in range(0, 701, 10)]
COMMAS = "," * 16_000


def run_southwell(tmp_path, lines):
    (tmp_path / "record.csv").write_text("\n".join(lines))
    return run_command("southwell", tmp_path / "record.csv")


@pytest.mark.parametrize("row", [0, 1, 30])
def test_trailing_commas_are_ignored(tmp_path, row):
    lines = [HEADER, *READINGS]
    lines[row] += COMMAS
    assert list(run_southwell(tmp_path, lines).table.critical_load_kn.round()) == [800, 800]


@pytest.mark.parametrize("delimiter", [",", ";", "   "])
def test_rows_keep_their_numbers_from_one_block_to_the_next(tmp_path, monkeypatch, delimiter):
    monkeypatch.setattr(grids, "_BLOCK_ROWS", 7)
    lines = [HEADER, *READINGS[:29], "", HEADER, *READINGS[29:50], "500,OVER", *READINGS[51:]]
    outcome = run_southwell(tmp_path, [line.replace(",", delimiter) for line in lines])
    assert list(outcome.table.critical_load_kn.round()) == [800, 800]
    assert "left out: row 32." in outcome.err and '"Web (mm)", row 54.' in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "limit"),
    [
        (lambda: [HEADER, "1," * 200_000], "characters in a line"),
        (lambda: [HEADER, *["1," * 1500] * 3], "columns"),
        (lambda: [HEADER, *READINGS, *["abc"] * 40_000], "lines that are not readings"),
        (lambda: [f"specimen_id,{HEADER}", *(f"S{i},1,1" for i in range(2500))], "tests"),
        (lambda: [HEADER, *["1,1"] * 1_100_000], "1,000,000 rows"),
    ],
)
def test_a_limit_is_named(tmp_path, lines, limit):
    outcome = run_southwell(tmp_path, lines())
    assert outcome.code == 1 and "beyond the limit" in outcome.err and limit in outcome.err
