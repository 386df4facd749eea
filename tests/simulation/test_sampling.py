"""``patchload sample``."""

import shlex

import numpy as np
import pytest

import patchload
from patchload.schema.derived_fields import get_user_variables
from support.commands import run_command

PLATES = "--set 'tw=4 mm' --set tf/tw=3 --set bf/tf=15"
GIRDER = f"{PLATES} --set lb/hw=0.2 --set load_case=interior --set fabrication=welded"
STUDY = f"--vary hw/tw=60:200 --vary 'fyw=235:460 MPa' {GIRDER}"


def run_sample(line):
    return run_command("sample", *shlex.split(line))


def test_each_stratum_of_each_variable_holds_one_specimen():
    table = run_sample(
        f"--vary hw/tw=50:400:log --vary 'fyw=30 ksi:50 ksi' {GIRDER} --count 20"
    ).table
    log_shares = np.log(table.web_depth_mm / 4 / 50) / np.log(8)
    linear_shares = (table.web_yield_mpa / 6.894757 - 30) / 20
    for shares in (log_shares, linear_shares):
        assert sorted((20 * shares).astype(int)) == list(range(20))
    assert table.specimen_id.is_unique


def test_ratios_give_fields_in_any_order_and_through_the_depth():
    table = run_sample(
        "--set L/d=5 --vary lb/hw=0.1:0.5 --set bf/tf=10 --set tf/tw=2 --vary hw/tw=80:160 "
        "--set 'hw=1.2 m' --set fyf/fyw=1.2 --set web_yield_mpa=300 --set load_case=interior"
    ).table
    np.testing.assert_allclose(table.web_thickness_mm, 1200 / table.hw_over_tw, rtol=2e-5)
    np.testing.assert_allclose(table.flange_width_mm, 20 * table.web_thickness_mm, rtol=2e-5)
    np.testing.assert_allclose(table.bearing_length_mm, 1200 * table.lb_over_hw, rtol=2e-5)
    np.testing.assert_allclose(table.span_mm, 5 * (1200 + 4 * table.web_thickness_mm), rtol=2e-5)
    assert set(table.flange_yield_mpa) == {360}


def test_levels_are_balanced_and_a_section_gives_its_dimensions_to_a_ratio():
    table = run_sample(
        "--vary section=W18x40,W24x84 --vary 'fyw=36,50 ksi' --set lb/d=0.25 --set load_case=end "
        "--count 10"
    ).table
    assert (
        table.section.value_counts().tolist()
        == table.web_yield_mpa.value_counts().tolist()
        == [5, 5]
    )
    expected_mm = table.section.map({"W18x40": 17.9, "W24x84": 24.1}) * 25.4 / 4
    np.testing.assert_allclose(table.bearing_length_mm, expected_mm, rtol=1e-5)


def test_the_seed_alone_decides_the_table():
    first, again, other = (run_sample(f"{STUDY} --seed {seed}").out for seed in (7, 7, 8))
    assert first == again != other


def test_the_table_is_read_without_a_message_and_keeps_its_ratios_as_variables(tmp_path):
    sample = run_sample(f"{STUDY} --vary a/hw=1:3 --count 8")
    (path := tmp_path / "study.csv").write_text(sample.out)
    predicted = run_command("predict", path, "--formula", "hw_over_tw * a_over_hw * 1 kN")
    assert "Warning" not in predicted.err
    expected_kn = sample.table.panel_length_mm / 4
    np.testing.assert_allclose(predicted.table.predicted_kn, expected_kn, rtol=2e-5)
    assert run_command("estimate", path).table.median_kn.count() == 8


@pytest.mark.usefixtures("ccx", "own_cache")
def test_the_variables_survive_into_a_stored_campaign(study):
    sample = run_sample(f"--vary hw/tw=30:40 --set 'fyw=300 MPa' {GIRDER} --set a/hw=1 --count 1")
    (study / "sample.csv").write_text(sample.out)
    assert run_command("simulate", "sample.csv", "--name", "parametric").code == 0
    stored = patchload.load_archive(study, include_checks=True).query("campaign == 'parametric'")
    assert get_user_variables(stored) == {"hw_over_tw": ""}
    assert stored.hw_over_tw.tolist() == sample.table.hw_over_tw.tolist()


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (GIRDER, "--vary"),
        (f"{STUDY} --vary a/hw=2", "a/hw=2"),
        (f"{STUDY} --vary a/hw=3:1", "a/hw=3:1"),
        (f"{STUDY} --vary a/hw=1:2:3", "a/hw=1:2:3"),
        (f"{STUDY} --vary a/hw=1,5:2,5", "'1,5'"),
        (f"{STUDY} --vary a/hw=0:2:log", "log scale"),
        (f"{STUDY} --vary 'a/hw=1:2 mm'", "no unit"),
        (f"{STUDY} --vary a=500:900", "no unit"),
        (f"{STUDY} --vary 'a=500:900 MPa'", "length"),
        (f"{STUDY} --set 'a=1,500 mm'", "'1,500 mm'"),
        (f"{STUDY} --vary a/fyw=1:2", "two different lengths"),
        (f"{STUDY} --vary slenderness=1:2", "slenderness"),
        (f"{STUDY} --vary 'Pu=1:2 kN'", "failure_load_kn"),
        (f"{STUDY} --set tw/hw=0.01", "same quantity"),
        (f"{STUDY} --set 'hw=500 mm'", "already fix"),
        (f"{STUDY} --set L/a=2", "neither span_mm nor panel_length_mm"),
        (f"{STUDY} --set 'a=60 mm'", "longer than the panel"),
        (f"--vary hw/tw=60:200 {GIRDER}", "web_yield_mpa"),
        ("--vary section=W18x40,W18x41 --set lb/d=0.2 --set load_case=end", "W18x41"),
    ],
)
def test_a_faulty_design_is_refused_with_its_cause(line, named):
    result = run_sample(line)
    assert (result.code, result.out) == (1, "")
    assert named in " ".join(result.err.split())
