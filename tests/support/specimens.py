"""Specimens written in the symbols of the equations, in mm and MPa."""

import numpy as np
import pandas as pd

from patchload.formulas.evaluation import predict_specimens
from patchload.formulas.registry import get_catalogue
from patchload.schema.derived_fields import derive_fields
from patchload.schema.fields import FIELDS

SYMBOLS = {field.symbols[0]: name for name, field in FIELDS.items() if field.symbols}
# Round numbers: √(E fy) = 8000, tf/tw = 4, bf = 25 tf, d = 432 and h = 392.
GIRDER = {"hw": 400, "tw": 4, "tf": 16, "bf": 400, "k": 20, "lb": 80, "a": 800, "L": 800}
GIRDER |= {"fyw": 320, "fyf": 320, "E": 200_000, "z": 0, "load_case": "interior"}


def make_specimens(**values):
    columns = {
        SYMBOLS.get(name, name): np.atleast_1d(v) for name, v in values.items() if v is not None
    }
    count = max(map(len, columns.values()))
    frame = pd.DataFrame({name: np.resize(column, count) for name, column in columns.items()})
    defaults = {"campaign": "made-up", "specimen_id": [f"S{i}" for i in range(count)]}
    return derive_fields(frame.assign(**{k: v for k, v in defaults.items() if k not in frame}))


def make_girder(**changes):
    return make_specimens(**GIRDER | changes)


def predict_first(formula, specimens):
    return predict_specimens(specimens, [get_catalogue()[formula]]).iloc[0]


def predict_newtons(formula, **changes):
    return 1e3 * predict_first(formula, make_girder(**changes)).predicted_kn
