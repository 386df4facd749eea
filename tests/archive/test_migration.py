"""Campaigns that release 1.1 stored in format 1 get the current rules when they are read."""

import shutil

import pytest

from patchload.analysis.subsets import StatisticsSettings, get_counted_mask
from patchload.archive.ingestion import ingest_campaigns
from patchload.formulas.evaluation import predict_specimens
from patchload.formulas.registry import get_catalogue
from patchload.utils.errors import InputError
from support.campaigns import GIRDER, write_campaign
from support.commands import FIXTURES, snapshot_directory

STORED = FIXTURES / "format-1"


@pytest.fixture(scope="module")
def migrated():
    before = snapshot_directory(STORED)
    archive = ingest_campaigns(STORED)
    assert snapshot_directory(STORED) == before
    return archive


@pytest.fixture(scope="module")
def specimens(migrated):
    return migrated.specimens.set_index("specimen_id", drop=False)


def test_every_row_and_load_is_kept(specimens):
    expected = {"C1": 176, "X1": 158, "X2": 262, "U1": 288, "L1": 391, "L2": 347, "U2": 300}
    assert specimens.failure_load_kn[list(expected)].to_dict() == expected


def test_stainless_and_stiffened_girders_are_recognised(migrated, specimens):
    assert list(specimens.material[["C1", "X1", "X2"]]) == ["carbon", "stainless", "stainless"]
    assert list(specimens.filter(like="stiffener").loc["L1"]) == [110, 70, 6]
    assert specimens.filter(like="stiffener").loc["U1"].isna().all()
    conventions = migrated.campaigns.set_index("campaign").conventions
    assert "stiffener_position_mm" in conventions["stiffened-2026"]
    assert "cannot be used" not in conventions["stiffened-2026"]


def test_they_are_outside_the_scope_of_a_formula_for_ordinary_girders(specimens):
    girders = specimens.loc[["C1", "U1", "X1", "X2", "L1", "L2"]].reset_index(drop=True)
    statuses = predict_specimens(girders, [get_catalogue()["aisc360_16_crippling"]]).status
    assert [status == "ok" for status in statuses] == [True, True, False, False, False, False]


def test_a_test_that_did_not_fail_is_excluded(specimens):
    assert list(specimens.index[specimens.exclusion_reason != ""]) == ["U2"]
    is_counted = get_counted_mask(specimens, StatisticsSettings())
    assert "U1" in specimens.index[is_counted] and "U2" not in specimens.index[is_counted]


def test_a_variable_takes_the_decimal_mark_of_the_original_file(specimens):
    assert list(specimens.Masse[["T1", "T2"]]) == [1080, 1240]
    assert list(specimens.web_thickness_mm[["T1", "T2"]]) == [6.15, 6.15]


def test_a_campaign_opens_without_its_original_file(tmp_path):
    ignored = shutil.ignore_patterns("original")
    shutil.copytree(STORED / "stainless-2026", tmp_path / "lab", ignore=ignored)
    assert list(ingest_campaigns(tmp_path).specimens.material) == ["carbon", *["stainless"] * 2]


def test_format_2_reads_only_the_declared_columns(tmp_path):
    directory = write_campaign(tmp_path, "lab", [f"A,{GIRDER},150,1.080,0.1"], more=",m,bow")
    spec = directory / "campaign.yaml"
    spec.write_text("format: 2\ntables: {tests: {label: T}}\n")
    with pytest.raises(InputError, match="columns"):
        ingest_campaigns(tmp_path)
    spec.write_text(
        spec.read_text()
        + """
columns:
  id: {field: specimen_id}
  tw [mm]: {field: web_thickness_mm}
  fyw [MPa]: {field: web_yield_mpa}
  Pu [kN]: {field: failure_load_kn}
variables:
  bow: {name: w0, unit: in}
set: {load_case: end}
accepted: {implausible-load: [The loads are low.]}
"""
    )
    archive = ingest_campaigns(tmp_path)
    specimen = archive.specimens.iloc[0]
    assert (specimen.load_case, specimen.web_thickness_mm) == ("end", 4)
    assert specimen.w0 == pytest.approx(2.54)
    assert archive.specimens.web_depth_mm.isna().all() and "m" not in archive.specimens
    assert "hw [mm]: 500" in specimen.extra and "m: 1.080" in specimen.extra
    assert archive.campaigns.accepted[0] == "implausible-load: The loads are low."
