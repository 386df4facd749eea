"""One more test from a new laboratory does not change how the other tests are judged."""

import pandas as pd
import pytest

from patchload.analysis.fitting.form_selection import select_form
from patchload.analysis.fitting.settings import CalibrationSettings
from patchload.analysis.grouping import select_grouping
from patchload.analysis.ratio_statistics import ComparisonSettings


def make_labels(sizes, series):
    programmes = [name for name, size in zip("abcd", sizes, strict=True) for _ in range(size)]
    table = pd.DataFrame({"programme": programmes, "laboratory": programmes, "series": ""})
    table["section"] = ""
    return table.assign(series=(table.index % 3).astype("str")) if series else table


@pytest.mark.parametrize(
    ("sizes", "series", "by"),
    [
        ((40, 30, 20, 1), True, "series"),
        ((40, 30, 20, 4), True, "programme"),
        ((40, 30, 20, 1), False, "programme"),
    ],
)
def test_a_token_programme_does_not_make_the_programmes_enough(sizes, series, by):
    assert select_grouping(make_labels(sizes, series)).by == by


@pytest.mark.slow
def test_one_typical_test_leaves_the_choice_and_its_standard_error(archive):
    ends = archive.specimens.query("load_case == 'end'")
    new = ends.head(1).assign(campaign="new", programme="new", laboratory="new")
    before, after = (
        select_form("end", tests, ComparisonSettings(), CalibrationSettings())
        for tests in (ends, pd.concat([ends, new], ignore_index=True))
    )
    assert after.recommended == before.recommended
    errors = [choice.excess[before.recommended].standard_error for choice in (before, after)]
    assert errors[1] == pytest.approx(errors[0], rel=0.2)
