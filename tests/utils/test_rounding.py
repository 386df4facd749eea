import numpy as np
import pandas as pd
import pytest

from patchload.utils.rounding import round_significant
from patchload.workspace import storage


def test_rounding_agrees_with_pythons_own_formatting():
    random = np.random.default_rng(1)
    values = random.normal(size=2000) * 10.0 ** random.integers(-40, 40, size=2000)
    assert round_significant(values).tolist() == [float(f"{value:.8g}") for value in values]


def test_blanks_infinities_and_zeros_survive():
    result = round_significant(np.array([np.nan, np.inf, -np.inf, 0.0, -0.0]))
    assert [str(value) for value in result] == ["nan", "inf", "-inf", "0.0", "0.0"]


@pytest.mark.parametrize("write", [storage.save_table, storage.publish_table])
def test_results_that_differ_in_the_last_bit_are_stored_alike(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.exp(np.arange(-50.0, 50.0))
    write("first", pd.DataFrame({"beta": values, "n": 3, "code": "aisc360"}))
    write("second", pd.DataFrame({"beta": np.nextafter(values, 0), "n": 3, "code": "aisc360"}))
    first, second = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert first.read_bytes() == second.read_bytes()
