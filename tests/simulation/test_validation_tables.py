"""Stored simulations beside their tests."""

import shutil

import numpy as np
import pandas as pd
import pytest

from patchload.analysis import simulation_validation as validation
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.specimens import Specimens
from patchload.report.figures import virtual as figures
from patchload.report.pages import virtual as page
from patchload.report.results import open_results
from patchload.schema.derived_fields import derive_fields
from patchload.simulation.model import compute_training_bow
from patchload.workspace import storage
from patchload.workspace.names import Names
from patchload.workspace.simulation_tables import save_simulation_tables
from support.imports import ROOT


def make_specimens(*rows):
    """Build a table from rows of campaign, id, simulates, load and optionally other fields."""
    defaults = {"load_case": "end", "web_thickness_mm": 8, "web_depth_mm": 400, "role": "fit"}
    return derive_fields(
        pd.DataFrame(
            defaults
            | {"campaign": campaign, "specimen_id": name, "simulates": test, "failure_load_kn": kn}
            | {"evidence": "simulation" if test else "test"}
            | dict(*other)
            for campaign, name, test, kn, *other in rows
        )
    )


def test_a_reference_is_an_address_a_local_id_or_the_id_of_one_similar_girder():
    table = make_specimens(
        ("lab", "A", "", 100),
        ("lab", "B", "", 200),
        ("old", "A", "", 300),
        ("old", "B", "", 400, {"web_thickness_mm": 3}),
        ("old", "C", "", 500, {"load_case": "interior"}),
        ("lab", "local", "A", 110),
        ("fe", "address", "old/A", 270),
        ("fe", "B", "B", 240),
        ("fe", "with its load", "A @ 300 kN", 150),
        ("fe", "ambiguous", "A", 1),
        ("fe", "other load case", "C", 1),
        ("fe", "other load", "B @ 201 kN", 1),
        ("fe", "absent", "lab/Z", 1),
    )
    pairs, unmatched = validation.pair_simulations(table)
    assert list(pairs.reference_kn) == [100, 300, 200, 300]
    assert list(pairs.simulated_over_test) == pytest.approx([1.1, 0.9, 1.2, 0.5])
    assert list(unmatched.specimen_id) == ["ambiguous", "other load case", "other load", "absent"]


def test_an_excluded_test_does_not_enter_the_accuracy():
    tests = [("lab", "A", "", 100), ("lab", "B", "", 100)]
    excluded = ("lab", "C", "", 10, {"exclusion_reason": "Did not fail"})
    runs = [("fe", "1", "A", 90), ("fe", "2", "B", 110), ("fe", "3", "C", 100)]
    pairs, _ = validation.pair_simulations(make_specimens(*tests, excluded, *runs))
    row = validation.summarise_ratios(pairs, ["model"]).iloc[0]
    assert list(row[["n", "mean", "cov"]]) == pytest.approx([2, 1, 0.02**0.5])


def test_the_scatter_of_repeats_is_their_sample_standard_deviation():
    loads = [80, 95, 100, 130]
    tests = [("lab", str(load), "", load) for load in loads]
    tests.append(("lab", "thicker", "", 900, {"web_thickness_mm": 12}))
    runs = [(validation.TESTS_CAMPAIGN, name, f"lab/{name}", 100) for _, name, *_ in tests]
    table = make_specimens(*tests, *runs)
    summary = validation.summarise_programmes(validation.pair_simulations(table)[0], table)
    assert summary.repeat_scatter[0] == pytest.approx(np.log(loads).std(ddof=1))


def test_runs_are_counted_against_the_design_resistance():
    section = {"flange_width_mm": 180, "flange_thickness_mm": 14, "fabrication": "welded"}
    section |= {"web_yield_mpa": 355, "bearing_length_mm": 100}
    runs = make_specimens(*(("fe", name, "", 1, section) for name in "AB"))
    design = get_design_codes()["en1993_1_5"].compute_design_resistance(Specimens.from_frame(runs))
    runs["failure_load_kn"] = design.kn * [0.9, 1.5]
    row = validation.compare_with_codes(runs).set_index("code").loc["en1993_1_5"]
    assert list(row[["n", "mean", "below_design"]]) == pytest.approx([2, 1.2, 1])


@pytest.mark.parametrize("runs", [[], [("fe", "1", "A", 150), ("fe", "2", "Z9", 1)]])
def test_the_page_needs_no_shipped_simulation(tmp_path, monkeypatch, runs):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "params.yaml", tmp_path)
    specimens = make_specimens(("lab", "A", "", 100), *runs)
    storage.save_table("specimens", specimens)
    save_simulation_tables(specimens)
    results = open_results()
    results.names = Names()
    context = page.build_pages(results)[0].context
    assert list(context["own"]["mean"]) == [1.5][: len(runs)]
    assert list(context["unmatched"].simulates) == ["Z9"][: len(runs)]
    axes = [job.draw().axes[0] for job in figures.build_figure_jobs(results)]
    assert [ax.collections[0].get_offsets().tolist() for ax in axes] == [[[100, 150]]][: len(runs)]
    assert pd.read_csv(storage.REPORTS / "tables/simulation-validation.csv").empty


def test_the_shipped_runs_model_the_tests_as_they_stand(archive):
    """An erratum that changes a simulated test calls for tools/simulate_archive.py."""
    specimens = archive.specimens
    runs = specimens[specimens.campaign.isin(validation.VALIDATION_CAMPAIGNS)]
    tests = specimens.loc[validation.resolve_simulated_tests(runs, specimens)]
    inputs = runs.filter(regex=r"_(mm|mpa|deg)$").columns.drop(
        ["lever_arm_mm", "web_eccentricity_mm"]
    )
    np.testing.assert_allclose(runs[inputs], tests[inputs], rtol=1e-6)
    assert list(runs.restraint) == list(tests.restraint)
    assert list(runs.bearing_rotation == "fixed") == list(tests.bearing_rotation == "fixed")


def test_the_training_runs_share_one_bow_rule(archive):
    runs = archive.specimens[archive.specimens.campaign.isin(validation.TRAINING_CAMPAIGNS)]
    expected = compute_training_bow(runs.web_depth_mm, runs.web_thickness_mm)
    np.testing.assert_allclose(runs.web_eccentricity_mm, expected, rtol=1e-4)
    assert runs.groupby(["fabrication", "load_case"]).ngroups == 6
