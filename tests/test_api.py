"""The Python interface."""

import pandas as pd
import pytest

import patchload
from support.imports import ROOT


def test_a_file_and_a_frame_give_the_same_predictions():
    path = ROOT / "examples/tests.csv"
    from_file = patchload.predict(patchload.read_specimens(path), "en1993_1_5_2006")
    from_frame = patchload.predict(pd.read_csv(path), ["en1993_1_5_2006"])
    assert from_file.predicted_kn.equals(from_frame.predicted_kn)
    assert round(from_file.predicted_kn[0], 2) == 523.71


def test_a_fit_refuses_to_pool_load_cases(study):
    with pytest.raises(patchload.InputError, match="test/interior, test/end, simulation/opposite"):
        patchload.calibrate(patchload.load_archive(study), "csa_s16_crippling")


def test_a_frame_with_no_units_is_refused():
    with pytest.raises(patchload.InputError, match="has no unit"):
        patchload.predict(pd.DataFrame({"load_case": ["end"], "tw": [8], "fyw": [355]}))


def test_southwell_takes_a_frame():
    record = pd.DataFrame({"Load [kips]": range(10, 100, 10)})
    record["Web [in]"] = 0.03 * record["Load [kips]"] / (100 - record["Load [kips]"])
    assert list(patchload.southwell(record).critical_load_kn) == pytest.approx([444.82] * 2, 1e-3)
