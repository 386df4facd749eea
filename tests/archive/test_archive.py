"""The published campaigns, their errata, and the stored format."""

import shutil

import pandas as pd
import pytest

from patchload.archive.ingestion import ArchiveSettings, ingest_campaigns
from patchload.schema.derived_fields import get_user_variables
from patchload.utils.errors import InputError
from support.campaigns import GIRDER, write_campaign
from support.commands import FIXTURES


def test_every_specimen_is_there_once(archive):
    counts = {
        "chacon-2013": 2,
        "elgaaly-1983-end": 69,
        "elgaaly-1983-interior": 122,
        "germanou-1979": 90,
        "le-2023": 328,
        "le-2023-stiffened": 170,
        "witte": 60,
    }
    printed = archive.specimens[~archive.specimens.campaign.str.startswith("virtual-")]
    assert printed.groupby("campaign").specimen_id.nunique().to_dict() == counts
    assert len(printed) == 343 + 328 + 170
    assert archive.specimens.query("campaign == 'elgaaly-1983-interior'").programme.nunique() == 8
    assert (
        len(archive.readings) == pytest.approx(6350, abs=10)
        and archive.readings.yielded.sum() == 49
    )


@pytest.mark.parametrize(
    ("campaign", "name", "kn"),
    [
        ("elgaaly-1983-interior", "1", 8.99),
        ("elgaaly-1983-interior", "48", 95.7),
        ("elgaaly-1983-end", "1", 62.8),
        ("germanou-1979", "11a", 255 / 2),
        ("germanou-1979", "23b", 198 * 0.6),
        ("germanou-1979", "54", 470),
        ("chacon-2013", "1VPL450", 95.77 * 4.448222),
        ("witte", "1", 441.1 * 4.448222),
    ],
)
def test_the_failure_load_is_the_force_where_the_web_failed(archive, campaign, name, kn):
    assert archive.specimens.set_index(["campaign", "specimen_id"]).failure_load_kn[
        campaign, name
    ] == pytest.approx(kn, 1e-3)


def test_an_erratum_is_applied_and_leads_to_its_specimens(archive):
    nine = archive.specimens.query(
        "campaign == 'elgaaly-1983-interior' and specimen_id == '9'"
    ).iloc[0]
    assert nine.flange_thickness_mm / nine.web_thickness_mm == pytest.approx(3.85)
    affected = archive.errata.set_index(["table", "row", "column"]).specimens.to_dict()
    assert affected["appendix-1", "9", "tf/tw"] == "9"
    assert "31" in affected["table-2.3", "T8 Large fy", "web"].split("\n")
    assert affected["table-3.1", "V 23a #1", "test"] == "23b"


def test_an_erratum_must_quote_what_the_table_prints(study):
    errata = study / "data/raw/elgaaly-1983-interior/errata.csv"
    errata.write_bytes(errata.read_bytes().replace(b"tf/tw,2.85", b"tf/tw,2.58"))
    with pytest.raises(InputError, match=r"errata.csv, row 2: .*2\.58"):
        ingest_campaigns(study / "data/raw")


def test_specimens_only_gives_the_same_specimens(archive, published):
    specimens = ingest_campaigns(published / "data/raw", specimens_only=True).specimens
    assert specimens.equals(archive.specimens)


def test_germanous_supports_follow_her_series(archive):
    tests = archive.specimens.query("campaign == 'germanou-1979'").set_index("specimen_id")
    supports = tests[["restraint", "bearing_rotation"]]
    assert list(supports.loc["28"]) == list(supports.loc["4b"]) == ["held", "fixed"]
    assert list(supports.loc["12a"]) == ["held", ""]
    assert set(supports[tests.load_case == "interior"].stack()) == {""}
    assert tests.web_ultimate_mpa.between(450, 510).all()


def test_elgaalys_flange_yields_are_those_of_les_rows_with_the_same_plates(archive, published):
    specimens = archive.specimens.set_index(["campaign", "specimen_id"])
    matches = pd.read_csv(published / "data/raw/elgaaly-1983-interior/flange-yields.csv", dtype=str)
    all_tests = specimens.loc["elgaaly-1983-interior"]
    tests, rows = all_tests.loc[matches.test], specimens.loc["le-2023"].loc[matches["Le row"]]
    assert list(tests.flange_yield_mpa) == list(rows.flange_yield_mpa)
    plates = ["web_thickness_mm", "web_depth_mm", "flange_thickness_mm", "flange_width_mm"]
    assert tests[plates].to_numpy() == pytest.approx(rows[plates].to_numpy(), rel=0.07)
    assert tests.source.str.contains("second-hand").all()
    assert (rows.twin != "").all()  # so no held-out test informs a counted one
    others = all_tests.drop(index=matches.test)
    assert others.flange_yield_mpa.equals(others.web_yield_mpa)


def test_a_format_1_campaign_opens_whole(tmp_path):
    shutil.copytree(FIXTURES / "format-1/lab-2026", tmp_path / "lab-2026")
    stored = ingest_campaigns(tmp_path)
    assert list(stored.specimens.specimen_id) == ["A1", "A2", "007", "A4", "A5"]
    assert list(stored.specimens.failure_load_kn) == [731, 402, 251.5, 140, 288]
    assert list(stored.readings.value[-2:]) == [5.2, 8.4]
    assert stored.campaigns.citation[0] == "Invented, for the tests"


def test_a_plain_campaign_needs_only_a_table_and_a_later_format_is_refused(tmp_path):
    (directory := tmp_path / "plain").mkdir()
    shutil.copy(FIXTURES / "format-1/lab-2026/original/tests.csv", directory)
    (directory / "campaign.yaml").write_text("format: 1\ntables: {tests: {label: Table 3}}\n")
    assert ingest_campaigns(tmp_path).specimens.source[0] == "Table 3, row 2"
    (directory / "campaign.yaml").write_text("format: 99\n")
    with pytest.raises(InputError, match="Upgrade patchload"):
        ingest_campaigns(tmp_path)


def test_the_programmes_are_grouped_into_laboratories(archive):
    tests = archive.specimens.query("role == 'fit' and evidence == 'test'")
    counts = tests.groupby("load_case")[["programme", "laboratory"]].nunique()
    assert counts.to_numpy().tolist() == [[3, 3], [10, 6]]
    assert set(tests.programme[tests.laboratory == "Chalmers"]) == {"Bergfelt", "Bergfelt & Hovik"}


def test_the_end_tests_have_their_restraint_and_catalogue_flanges(archive):
    ends = archive.specimens.query("role == 'fit' and load_case == 'end'")
    assert set(zip(ends.laboratory, ends.restraint, strict=True)) == {
        ("Aston", "held"),
        ("Illinois", ""),
        ("Lehigh", ""),
    }
    light = ends[ends.programme == "Ketchum & Draffin"]
    inches = (light[["flange_thickness_mm", "flange_width_mm"]] / 25.4).round(3).drop_duplicates()
    assert inches.to_numpy().tolist() == [[0.171, 1.84], [0.206, 2.69], [0.225, 3.07]]
    assert light.assumed.str.contains("flange_width_mm").all()


@pytest.mark.parametrize(("width", "blanks"), [(12, 0), (None, 3)])
def test_the_assumed_flange_width_serves_where_there_is_no_catalogue_width(
    published, tmp_path, width, blanks
):
    shutil.copytree(published / "data/raw/elgaaly-1983-end", tmp_path / "ends")
    settings = ArchiveSettings(assumed_flange_width_over_tf=width)
    widths = ingest_campaigns(tmp_path, settings).specimens.flange_width_mm / 25.4
    assert widths[0] == pytest.approx(1.84) and widths.isna().sum() == blanks
    assert list(widths[66:].dropna()) == pytest.approx([12 * 0.559] * (3 - blanks))


def test_an_inference_is_a_sensitivity_and_no_correction(archive):
    eleven = "campaign == 'elgaaly-1983-end' and specimen_id == '11'"
    (stored,) = archive.specimens.query(eleven).itertuples()
    changed = archive.sensitivities.query(eleven).groupby("assumption").value.first()
    assert stored.end_distance_mm == stored.bearing_length_mm / 2
    assert changed.overhang - stored.end_distance_mm == pytest.approx(0.75 * 25.4, abs=0.05)
    assert changed.web_thickness == pytest.approx(0.163 * 25.4)


@pytest.mark.parametrize(
    ("spec", "sensitivity", "message"),
    [
        ("laboratories: {L: [gone]}", "", "no programme 'gone'"),
        ("laboratories: {L: [lab], M: [lab]}", "", "lists 'lab' twice"),
        ("", "a,c,A;Z,web_yield_mpa,250,r", 'row 2, column "specimens"'),
        ("", "a,c,A,failure_load_kn,250,r", 'row 2, column "field"'),
        ("", "a,c,A,web_yield_mpa,,r", 'row 2, column "value"'),
    ],
)
def test_a_wrong_laboratory_or_sensitivity_is_refused(tmp_path, spec, sensitivity, message):
    directory = write_campaign(tmp_path, "lab", [f"A,{GIRDER},150"], spec)
    header = "assumption,change,specimens,field,value,reason\n"
    (directory / "sensitivities.csv").write_text(header + sensitivity)
    with pytest.raises(InputError, match=message):
        ingest_campaigns(tmp_path)


def test_a_stored_column_whose_name_clashes_with_a_symbol_is_noted(tmp_path):
    write_campaign(tmp_path, "lab", [f"A,{GIRDER},150,2"], more=",pi")
    assert "clashes with pi" in ingest_campaigns(tmp_path).campaigns.conventions[0]


def test_campaigns_share_a_variable_only_if_its_unit_is_the_same(tmp_path):
    two = [f"A,{GIRDER},150,9,x", f"B,{GIRDER},160,9,y"]
    write_campaign(tmp_path, "a-check", two, "role: check", more=",w0 [kN],weld")
    write_campaign(tmp_path, "b", [f"A,{GIRDER},150,2"], more=",w0 [mm]")
    write_campaign(tmp_path, "c", [f"A,{GIRDER},150,1"], more=",w0 [in]")
    archive = ingest_campaigns(tmp_path)
    stored = archive.specimens
    assert get_user_variables(stored) == {"w0": "mm", "w0_2": "kN", "weld": "text"}
    assert list(stored.w0.fillna(0)) == pytest.approx([0, 0, 2, 25.4])
    assert list(stored.w0_2.fillna(0)) == [9, 9, 0, 0] and list(stored.weld) == ["x", "y", "", ""]
    (warning,) = archive.warnings
    assert warning.startswith("Campaign a-check: its variable w0 is called w0_2, since it is in kN")
