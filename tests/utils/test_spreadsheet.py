import io

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from patchload.utils.spreadsheet import write_piped_csv


def format_csv(table):
    write_piped_csv(table, stream := io.StringIO())
    return stream.getvalue()


def test_the_text_is_that_of_pandas():
    table = pd.DataFrame(
        {
            "name, in full": ["G1", 'a "b", c', "two\nlines", None, ""],
            "load_kn": [100.0, -0.1, np.nan, np.inf, 1 / 3],
            "count": [1, -2, 3, 4, 5],
            "optional": pd.array([1, None, 3, 4, 5], "Int64"),
            "flag": [True, False, True, True, False],
            "mixed": [1, True, "x", None, 2.5],
            "kind": pd.Categorical(["a", "b", None, "a", "a"]),
            "blank": [None] * 5,
        }
    )
    assert format_csv(table) == table.to_csv(index=False, lineterminator="\n")
    assert format_csv(table[:0]) == table[:0].to_csv(index=False, lineterminator="\n")


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_a_float_keeps_every_digit(values):
    lines = format_csv(pd.DataFrame({"value": values})).splitlines()
    assert list(map(float, lines[1:])) == values


def test_a_formula_gets_an_apostrophe_and_a_plain_id_does_not():
    table = pd.DataFrame({"=name": ["=1+1", "-A1", "@SUM(A1)", "-1.5"], "value": -1})
    assert format_csv(table) == "'=name,value\n'=1+1,-1\n-A1,-1\n'@SUM(A1),-1\n-1.5,-1\n"
