from dataclasses import replace

import numpy as np
import pytest

from patchload.archive.expectations import validate_archive
from patchload.archive.ingestion import ArchiveSettings, ingest_campaigns
from patchload.archive.validation import format_errors, require_valid
from patchload.utils.errors import InputError
from support.campaigns import GIRDER, write_campaign

pytestmark = pytest.mark.xdist_group("validation")


def get_findings(archive):
    tables = archive.specimens, archive.readings, archive.campaigns, archive.checks, archive.errata
    return validate_archive(*tables)[1]


def test_the_corrected_archive_has_no_error_and_two_warnings_without_an_erratum(archive):
    findings = get_findings(archive)
    assert set(findings.severity) == {"warning"}
    # Two of Le's girders have a web thicker than the flange, and nothing says that they did not.
    unexplained = findings[~findings.known & ~findings.campaign.str.startswith("virtual-")]
    assert [row.split()[0] for row in unexplained.row] == ["U79", "U299"]


def test_with_errata_off_it_finds_the_misprints_by_itself(study):
    findings = get_findings(
        ingest_campaigns(study / "data/raw", ArchiveSettings(apply_errata=False))
    )
    misprinted = (9, 21, 22, 23, 74, 63, 87, 88, 89, 101, 104, 107, 111)
    rows = set(zip(findings.table, findings.row, strict=True))
    assert {("appendix-1", str(test)) for test in misprinted} <= rows
    assert {
        ("appendix-2", "5"),
        ("appendix-2", "6"),
        ("table-2.3", "T8 Large fy"),
        ("table-2.5", "50"),
    } <= rows
    assert {
        ("table-4.3", "I 3"),
        ("table-7.1", "VIII 76"),
        ("table-4.5", "VI 72"),
        ("table-ad.1", "VI 61"),
    } <= rows
    assert {
        ("table-a.1", row)
        for row in ("11a strain 1", "27 strain 1", "31 strain 1", "18 load", "64 load")
    } <= rows
    assert ("readings", "37, strain gauge 1, step 6") in rows


def test_each_kind_of_fault_is_an_error_with_its_location(archive):
    specimens, readings = archive.specimens.copy(), archive.readings.copy()
    specimens.loc[0, "web_yield_mpa"] = np.nan
    specimens.loc[1, "modulus_mpa"] = 29_000
    specimens.loc[3, "specimen_id"] = "1"
    specimens.loc[100, "depth_mm"] *= 2
    readings.loc[:299, "specimen_id"] = "nobody"
    campaigns = archive.campaigns.assign(
        n=(archive.campaigns.campaign != "chacon-2013").astype(int)
    )
    findings = get_findings(
        replace(archive, specimens=specimens, readings=readings, campaigns=campaigns)
    )
    errors = findings[findings.severity == "error"]
    cells = set(zip(errors.campaign, errors.column, errors.value, strict=True))
    assert {
        ("chacon-2013", "web_yield_mpa", "(blank)"),
        ("chacon-2013", "modulus_mpa", "29000"),
    } <= cells
    assert {("elgaaly-1983-end", "specimen_id", "1"), ("chacon-2013", "n", "0")} <= cells
    assert errors.cause.str.contains("differs from the overall depth").any()
    assert (errors.value == "nobody").sum() == 300  # more than the library lists by default


def test_commands_report_the_same_errors_as_the_stage(archive):
    specimens, readings = archive.specimens.copy(), archive.readings.copy()
    specimens.loc[0, ["web_yield_mpa", "load_case"]] = np.nan, "sideways"
    specimens.loc[1, ["modulus_mpa", "flange_width_mm"]] = 29_000, 4000
    specimens.loc[3, "specimen_id"] = "1"
    readings.loc[0, "load_kn"] = -1
    invalid = replace(archive, specimens=specimens, readings=readings)
    with pytest.raises(InputError) as raised:
        require_valid(invalid)
    assert list(raised.value.problems) == format_errors(get_findings(invalid))
    assert len(raised.value.problems) > 6
    require_valid(archive)


def test_a_missing_column_is_an_error(archive):
    findings = get_findings(replace(archive, specimens=archive.specimens.drop(columns="span_mm")))
    assert list(findings.cause) == ["fails: has the declared columns"]


@pytest.fixture
def small_archive(tmp_path):
    write_campaign(tmp_path, "lab", [f"{n},{GIRDER},150,1" for n in "ABCDE"], more=",w0 [mm]")
    return ingest_campaigns(tmp_path)


def test_a_stiffener_lies_in_the_web_and_a_load_on_the_flange(small_archive):
    specimens = small_archive.specimens.assign(
        stiffener_position_mm=[100, 498, np.nan, 100, 100],
        stiffener_thickness_mm=5.0,
        stiffener_width_mm=[60, 60, 60, 60, 4],
        load_eccentricity_mm=[75, 0, 0, 76, 0],
        simulates=["", "A", "lab/A", "", "lab/Z"],
    )
    findings = get_findings(replace(small_archive, specimens=specimens))
    assert set(zip(findings.severity, findings.row.str[0], findings.column, strict=True)) == {
        ("error", "B", "stiffener_position_mm"),
        ("error", "C", "stiffener_thickness_mm"),
        ("error", "D", "load_eccentricity_mm"),
        ("warning", "E", "stiffener_thickness_mm"),
        ("warning", "E", "simulates"),
    }


def test_a_rule_that_raises_is_not_reported_as_a_data_error(small_archive):
    """The library cannot compare a list with a number."""
    campaigns = small_archive.campaigns.assign(n=[[5]])
    with pytest.raises(RuntimeError, match=r"'has specimens' .* not of the data"):
        get_findings(replace(small_archive, campaigns=campaigns))
