"""A section's name stands in for its dimensions wherever specimens are read."""

import io

import numpy as np
import pandas as pd
import pytest

import patchload as api
from patchload.archive.ingestion import ingest_campaigns
from patchload.utils.errors import InputError
from support.commands import run_command
from support.specimens import make_specimens

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TESTS = """id,section,tw [mm],load case,lb [mm],fyw [MPa],Pu [kN]
A,W18x40,,end,100,345,400
B,IPE 300,7.4,end,100,355,330
C,HEB300,,end,100,355,900
D,HE 300 B,,end,150,355,990
E,457x191x67 UB,,end,100,355,480
"""
WEBS_MM = [8.001, 7.4, 11, 11, 8.5]
FLANGES_MM = [13.335, 10.7, 19, 19, 12.7]
YIELDING = "csa_s16_yielding"
YIELDING_KN = (
    np.array(WEBS_MM)
    * ([100, 100, 100, 150, 100] + 4 * np.array(FLANGES_MM))
    * [0.345, 0.355, 0.355, 0.355, 0.355]
)


def write_table(directory, text=TESTS):
    (directory / "tests.csv").write_text(text, encoding="utf-8")
    return directory / "tests.csv"


def assert_filled(specimens):
    assert list(specimens.web_thickness_mm) == pytest.approx(WEBS_MM)
    assert list(specimens.flange_thickness_mm) == pytest.approx(FLANGES_MM)
    assert specimens.assumed.str.contains("flange_thickness_mm").all()
    assert list(specimens.assumed.str.contains("web_thickness_mm")) == [1, 0, 1, 1, 1]


def test_predict_fills_standard_sections(tmp_path):
    actual = run_command("predict", write_table(tmp_path), "--formula", YIELDING).table
    assert list(actual.predicted_kn) == pytest.approx(YIELDING_KN, rel=1e-4)
    assert actual.reason.str.contains("flange_thickness_mm assumed").all()


def test_check_refuses_a_measurement_far_from_nominal(tmp_path):
    result = run_command("check", write_table(tmp_path, TESTS.replace("7.4", "9.4")))
    stderr = " ".join((result.out + result.err).split())
    assert result.code == 1 and "32% above the nominal 7.1 mm of IPE 300" in stderr


def test_an_unknown_name_gets_one_error_with_the_nearest_names(tmp_path):
    result = run_command("check", write_table(tmp_path, TESTS.replace("W18x40", "W18x41")))
    stderr = " ".join(result.err.split())
    assert result.code == 1 and "The nearest are W18x40" in stderr and stderr.count("row 2") == 1


def test_the_python_api_fills_standard_sections(tmp_path):
    assert_filled(api.read_specimens(write_table(tmp_path)))
    actual = api.predict(pd.read_csv(io.StringIO(TESTS)), YIELDING)
    assert list(actual.predicted_kn) == pytest.approx(YIELDING_KN)


def test_a_frame_in_the_archives_own_columns():
    def make_beam(name):
        return make_specimens(section=name, load_case="end", lb=100, fyw=345)

    assert api.predict(make_beam("W18x40"), YIELDING).predicted_kn[0] == pytest.approx(
        YIELDING_KN[0]
    )
    with pytest.raises(InputError, match=r"row 1.*W18x40"):
        api.predict(make_beam("W18x41"), YIELDING)


@pytest.mark.slow
@pytest.mark.xdist_group("validation")
def test_add_stores_standard_sections(study):
    result = run_command("add", write_table(study), "--name", "lab", "--citation", "Lab (2026)")
    assert result.code == 0, result.err
    assert_filled(api.load_archive(study).query("campaign == 'lab'"))


def test_a_stored_campaign_fills_standard_sections(tmp_path):
    directory = tmp_path / "lab"
    directory.mkdir()
    write_table(directory)
    spec = "format: 1\ncitation: Lab (2026)\ntables:\n  tests: {label: Tests, key: [id]}\n"
    (directory / "campaign.yaml").write_text(spec, encoding="utf-8")
    assert_filled(ingest_campaigns(tmp_path).specimens)


def test_no_bundled_dimension_comes_from_the_table(archive):
    """Witte's and Germanou's rows name standard sections, and keep their own values."""
    named = archive.specimens[archive.specimens.campaign.isin(["witte", "germanou-1979"])]
    assert not named.assumed.str.contains("thickness|width|fabrication|root_radius").any()
