"""What an assessment keeps apart or leaves out, and user-defined variables."""

import shutil

import numpy as np
import pandas as pd
import pytest

import patchload as api
from patchload.analysis.simulation_validation import ROLLED_CAMPAIGN
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.specimens import Specimens
from support.commands import run_command

pytestmark = pytest.mark.slow

CLAUSE = "0.8*tw^2*sqrt(E*fyw*tf/tw)"
SUBSET = f"check_simulation/interior/campaign={ROLLED_CAMPAIGN}"


def make_girder_table(count, **columns):
    plates = {"hw [mm]": np.linspace(500, 900, count), "tw [mm]": 6, "bf [mm]": 200, "tf [mm]": 15}
    loading = {"ss [mm]": 100, "fyw [MPa]": 355, "fyf [MPa]": 355, "load_case": "interior"}
    ids = {"specimen_id": [f"G{number}" for number in range(count)], "fabrication": "welded"}
    return pd.DataFrame(ids | plates | loading | {"Pu [kN]": 400.0} | columns)


def add_campaign(table, name):
    table.to_csv("table.csv", index=False)
    outcome = run_command("add", "table.csv", "--name", name)
    assert outcome.code == 0, outcome.err


def index_values(assessment):
    return assessment.summary.set_index(["subset", "quantity"]).sort_index().value


def test_simulated_beams_are_scored_apart_from_the_tests(study, archive):
    assessment = api.assess(CLAUSE, load_cases="interior,opposite", phi=0.75)
    interior = archive.specimens.query("load_case == 'interior'")
    runs = interior[(interior.campaign == ROLLED_CAMPAIGN) & (interior.failure_mode == "peak")]
    product = runs.modulus_mpa.fillna(200_000) * runs.web_yield_mpa * runs.flange_thickness_mm
    ratios = 0.8 * runs.web_thickness_mm**1.5 * np.sqrt(product) / 1e3 / runs.failure_load_kn
    piped = index_values(assessment)
    assert (piped[SUBSET, "n"], piped[SUBSET, "mean"]) == (len(runs), pytest.approx(ratios.mean()))
    # The clause replaces crippling, so the code's other limit states still bound the design load.
    today = get_design_codes()["aisc360"].compute_design_resistance(Specimens.from_frame(runs))
    others_kn = np.fmin(today.factored_kn["yielding"], today.factored_kn["flexure"])
    is_below = (0.75 * ratios > 1) & (others_kn > runs.failure_load_kn)
    assert piped[SUBSET, "below_design"] == is_below.sum()
    assert piped["test/interior", "n"] == len(
        interior.query("evidence == 'test' and role == 'fit'")
    )
    assert "simulation alone" in " ".join(str(assessment).split())


def test_simulations_that_join_a_fit_are_reported_with_their_factor(study):
    assessment = api.assess(f"c * {CLAUSE}", constants={"c": 1}, phi=0.75, evidence="both")
    piped, text = index_values(assessment)["test/interior"], " ".join(str(assessment).split())
    assert f"{piped.n_simulations:.0f} of them simulated" in text
    assert f"the conventional factor is φ = {piped.factor_with_simulations:.2f}" in text


def test_girders_outside_its_scope_are_counted_and_change_no_figure(study):
    options = {"formula": f"c * {CLAUSE}", "constants": {"c": 1}, "phi": 0.75}
    before = index_values(api.assess(**options))["test/interior"]
    add_campaign(make_girder_table(3, material="stainless", **{"Pu [kN]": 300.0}), "stainless-2026")
    assessment = api.assess(**options)
    after = index_values(assessment)["test/interior"]
    assert after.pop("n_out_of_scope") == 3
    pd.testing.assert_series_equal(after, before)
    assert "Outside its scope, and left out: 3 tests." in " ".join(str(assessment).split())


def test_stiffened_held_out_girders_are_kept_apart(study, archive):
    piped = index_values(api.assess("en1993_1_5_2006", load_cases="interior"))
    checks = archive.specimens.query("role == 'check' and twin == '' and doubtful == ''")
    count = checks.campaign.value_counts()
    assert piped["check/interior", "n"] == count["le-2023"]
    stiffened = piped["check_stiffened/interior"]
    assert stiffened.n + stiffened.get("n_out_of_scope", 0) == count["le-2023-stiffened"]


@pytest.mark.filterwarnings("ignore:.*w0")
def test_a_clause_is_refitted_on_a_user_variable(study):
    table = make_girder_table(12, **{"w0 (cm)": np.tile([0.1, 0.5, 0.9], 4)})
    add_campaign(table, "bowed-2026")
    specimens = api.read_specimens("table.csv")
    bow = 10 * table["w0 (cm)"] / table["hw [mm]"]
    table["Pu [kN]"] = api.predict(specimens, "en1993_1_5_2006").predicted_kn * (1 - 12 * bow)
    shutil.rmtree(study / "data/raw/bowed-2026")
    add_campaign(table, "bowed-2026")
    piped = index_values(api.assess("en1993_1_5_2006 * (1 - c*w0/hw)", constants={"c": 5}))
    assert piped["test/interior", "n"] == 12
    assert piped["test/interior", "c"] == pytest.approx(12, rel=1e-3)
