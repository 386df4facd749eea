"""The gain from a longitudinal stiffener, in the tests and by the clause."""

import numpy as np
import pytest

from patchload.analysis.stiffener import compute_stiffener_gains, summarise_stiffener_gains
from patchload.analysis.subsets import build_holdout_subsets
from support.specimens import make_girder

NONE = np.nan


def test_gain_is_load_over_matched_unstiffened_load():
    tests = make_girder(
        tw=[4, 4, 8, 4, 4, 6],
        b1=[NONE, NONE, NONE, 80, 200, 80],
        bst=[NONE, NONE, NONE, 60, 60, 60],
        tst=[NONE, NONE, NONE, 6, 6, 6],
        failure_load_kn=[160, 250, 900, 260, 210, 500],
    )
    gains = compute_stiffener_gains(tests)
    # The partners' geometric mean is 200 kN. At b1/hw = 0.5 the second is outside the range.
    assert list(gains.same_plates) == pytest.approx([1.3, 1.05, NONE], nan_ok=True)
    assert list(gains.within_range) == [True, False, True]
    summary = summarise_stiffener_gains(gains).set_index(["pairing", "within_range"])
    assert summary.n["same_plates", True] == 1 and summary.n["all", True] == 2
    assert summary.credited["same_plates", True] == gains.credited.iloc[0]


def test_le_stiffener_gains_match_independent_calculation(archive):
    gains = compute_stiffener_gains(archive.specimens.query("evidence == 'test'"))
    with_stiffener = gains.test_over_predicted
    assert len(gains) == 170
    assert with_stiffener.mean() == pytest.approx(1.48, abs=0.01)
    assert (with_stiffener * gains.credited).mean() == pytest.approx(1.74, abs=0.01)


def test_stiffened_tests_are_not_in_ordinary_holdout(archive):
    sizes = {subset.name: subset.rows.sum() for subset in build_holdout_subsets(archive.specimens)}
    assert (sizes["check/interior"], sizes["check_stiffened/interior"]) == (195, 162)
