"""A known table in a random layout gives the same specimens or a refusal, never other numbers."""

import pandas as pd
import pytest

from patchload.io.messages import ReadOptions
from patchload.io.specimens.reader import read_specimens
from patchload.utils.errors import InputError
from support.layouts import RandomLayout
from support.tables import assert_stored_alike

LAYOUT_COUNT = 20
BATCHES = [pytest.param(batch, marks=pytest.mark.slow) for batch in range(5)]


def read_or_refuse(seed, directory, damaged=False):
    """The file that was read, once its specimens are known to be right; None if it is refused."""
    directory.mkdir()
    layout = RandomLayout(seed)
    try:
        file = read_specimens(layout.save(directory, damaged), ReadOptions())
    except InputError:
        return None
    known = pd.DataFrame(layout.girders).astype({"panel_length_mm": float})
    actual = file.specimens[list(known)].reset_index(drop=True)
    pd.testing.assert_frame_equal(actual, known, check_dtype=False, rtol=1e-9, obj=f"seed {seed}")
    return file


@pytest.mark.parametrize("batch", BATCHES)
def test_a_sound_table_is_read_and_stored_alike(batch, tmp_path):
    read = 0
    for seed in range(batch * LAYOUT_COUNT, (batch + 1) * LAYOUT_COUNT):
        if file := read_or_refuse(seed, tmp_path / str(seed)):
            assert_stored_alike(file, tmp_path / str(seed))
            read += 1
    assert read >= 0.9 * LAYOUT_COUNT, "a reader that refused everything would pass too"


@pytest.mark.parametrize("batch", BATCHES)
def test_a_damaged_cell_never_changes_a_number(batch, tmp_path):
    seeds = range(1000 + batch * LAYOUT_COUNT, 1000 + (batch + 1) * LAYOUT_COUNT)
    files = [read_or_refuse(seed, tmp_path / str(seed), damaged=True) for seed in seeds]
    assert files.count(None) > LAYOUT_COUNT / 2
