"""``patchload add``: what it stores, what it refuses, and what a replacement keeps."""

from pathlib import Path

import pytest

import patchload as api
from patchload.archive.campaign import load_campaign
from patchload.archive.errata import ERRATA_COLUMNS
from patchload.archive.ingestion import adapt_campaign
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import NUMERIC
from support.campaigns import GIRDER, HEADER
from support.commands import FIXTURES, run_command, run_python_process, snapshot_directory
from support.imports import ROOT
from support.studies import keep_campaigns

TESTS, READINGS = ROOT / "examples/tests.csv", ROOT / "examples/readings.csv"


@pytest.fixture
def study(study):
    """Keep one campaign, since each ``add`` searches the others for duplicates."""
    return keep_campaigns(study, "witte")


def read_stored_specimens(directory):
    return adapt_campaign(load_campaign(directory)).specimens


def test_check_add_and_python_refuse_alike_and_store_what_is_accepted(study):
    path, before = FIXTURES / "excluded-rows/kips-under-kn.csv", snapshot_directory(study)
    for command in (["check", path], ["add", path, "--name", "lab"]):
        result = run_command(*command)
        assert result.code == 1 and "--accept implausible-load" in " ".join(result.err.split())
    with pytest.raises(ValueError, match="--unit Pu=kips"):
        api.read_specimens(path)
    assert snapshot_directory(study) == before
    loads_kn = run_command("check", path, "--unit", "Pu=kips").table.failure_load_kn
    assert loads_kn[0] == pytest.approx(281.1, abs=0.1)
    with pytest.warns(UserWarning, match="Accepted"):
        assert api.read_specimens(path, accept="implausible-load").failure_load_kn[0] == 63.2
    assert run_command("add", path, "--name", "lab", "--accept", "implausible-load").code == 0
    assert list(load_campaign(study / "data/raw/lab").spec.accepted) == ["implausible-load"]
    assert set(read_stored_specimens(study / "data/raw/lab").exclusion_reason) == {""}


def test_check_add_and_python_exclude_alike(study):
    path = FIXTURES / "excluded-rows/fire.csv"
    assert run_command("add", path, "--name", "lab").code == 0
    reasons = list(read_stored_specimens(study / "data/raw/lab").exclusion_reason)
    assert list(map(bool, reasons)) == [False, True, True, False]
    assert list(run_command("check", path).table.exclusion_reason.fillna("")) == reasons
    with pytest.warns(UserWarning):
        assert list(api.read_specimens(path).exclusion_reason) == reasons
    assert "duplicate" in run_command("add", path, "--name", "again").err


def test_a_messy_file_is_stored_as_it_was_read_and_its_original_is_kept(study):
    text = "Lab 2026\nMark;h;tw;Pu;Notes;Notes\n;cm;in;tons;;\n"
    text += "007;40,5;0,25;30;=a, b;<i>\nNA;50;0,3;41,5;;\n"
    (study / "desk.csv").write_bytes(text.encode("utf-16"))
    options = [
        "--column",
        "h=hw",
        "--unit",
        "Pu=long tons",
        "--set",
        "load_case=end",
        "--set",
        "fyw=50 ksi",
    ]
    assert run_command("add", "desk.csv", "--name", "lab", "--citation", "A: b", *options).code == 0
    stored = read_stored_specimens(study / "data/raw/lab")
    assert list(stored.specimen_id) == ["007", "NA"] and list(stored.web_depth_mm) == [405, 500]
    assert list(stored.failure_load_kn) == pytest.approx([30 * 9.964016, 41.5 * 9.964016])
    assert (
        stored.web_yield_mpa.iloc[0] == pytest.approx(344.738, 1e-5)
        and "=a, b" in stored.extra.iloc[0]
    )
    assert (study / "data/raw/lab/original/desk.csv").read_bytes() == text.encode("utf-16")


def test_replacing_keeps_the_load_records_and_a_backup(study):
    assert run_command("add", TESTS, "--name", "lab", "--readings", READINGS).code == 0
    directory = study / "data/raw/lab"
    added, first = adapt_campaign(load_campaign(directory)), snapshot_directory(directory)
    assert len(added.readings) == 9
    stored = added.specimens.reset_index()
    assert stored[list(NUMERIC)].equals(api.read_specimens(TESTS)[list(NUMERIC)])
    for name in ("lab", "LAB"):
        assert "--replace" in run_command("add", TESTS, "--name", name).err
    assert run_command("add", TESTS, "--name", "lab", "--replace").code == 0
    assert snapshot_directory(directory) == first
    assert snapshot_directory(study / "data/replaced/lab-1") == first


def test_new_load_records_replace_only_those_of_their_specimens(study):
    assert run_command("add", TESTS, "--name", "lab", "--readings", READINGS).code == 0
    rows = (f"{load},{load / (500 - load):.4f}" for load in range(0, 401, 40))
    Path("A2.csv").write_text("\n".join(["Load [kN],Web deflection [mm]", *rows]))
    for _ in range(2):
        result = run_command("add", TESTS, "--name", "lab", "--replace", "--readings", "A2.csv")
        assert result.code == 0, result.err
    readings = adapt_campaign(load_campaign(study / "data/raw/lab")).readings
    assert readings.groupby("specimen_id").load_kn.max().to_dict() == {"A1": 700, "A2": 400}


def test_a_record_that_contradicts_its_failure_load_is_refused(study):
    Path("r.csv").write_text(READINGS.read_text().replace("A1", "A4"))
    result = run_command("add", TESTS, "--name", "lab", "--readings", "r.csv")
    assert result.code == 1 and "record-load" in result.err


@pytest.mark.parametrize("name", ["../lab", "a/b", "/lab", "..", ".hidden", "", "nul", "lab."])
def test_a_name_cannot_leave_the_archive(study, name):
    before = snapshot_directory(study.parent)
    assert "--name" in run_command("add", TESTS, "--name", name).err
    assert snapshot_directory(study.parent) == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("A1,700", "Z9,700", "row 10: 'Z9' is not among"),
        ("8.400", "8400", "beyond any gauge's range"),
    ],
)
def test_bad_readings_leave_the_study_as_it_was(study, tmp_path, old, new, message):
    (tmp_path / "readings.csv").write_text(READINGS.read_text().replace(old, new))
    before = snapshot_directory(study)
    result = run_command(
        "add", TESTS, "--name", "witte", "--replace", "--readings", tmp_path / "readings.csv"
    )
    assert result.code == 1 and message in result.err and snapshot_directory(study) == before


def test_replacing_keeps_the_errata_that_still_apply_and_names_what_does_not(study):
    table, directory = study / "tests.csv", study / "data/raw/lab"
    table.write_text(f"{HEADER}\nA,{GIRDER},150\nB,{GIRDER},160\nC,{GIRDER},170\n")
    assert run_command("add", table, "--name", "lab", "--role", "check", "--title", "T").code == 0
    errata = "table,row,column,printed,corrected,evidence\n"
    errata += 'specimens,A,Pu [kN],150,155,"The log, page 2"\n'
    (directory / "errata.csv").write_text(
        errata + "specimens,B,Pu [kN],160,165,Log\nspecimens,C,Pu [kN],170,doubtful,Slipped\n"
    )
    before = snapshot_directory(directory)
    table.write_text(f"{HEADER}\nB,{GIRDER},165\nA,{GIRDER},150\n")
    stderr = " ".join(run_command("add", table, "--name", "lab", "--replace").err.split())
    assert (directory / "errata.csv").read_text() == errata
    assert list(read_stored_specimens(directory).failure_load_kn) == [165, 155]
    spec = load_campaign(directory).spec
    assert (spec.role, spec.title) == ("check", "T")
    assert "row 3 of the replaced" in stderr and "prints '165', not '160'" in stderr
    assert "row 4 of the replaced" in stderr and "has no row 'C'" in stderr
    assert snapshot_directory(study / "data/replaced/lab-1") == before


def test_an_erratum_does_not_pass_to_another_row_that_takes_its_number(study):
    table, directory = study / "tests.csv", study / "data/raw/lab"
    header = HEADER.removeprefix("id,")
    table.write_text(f"{header}\n{GIRDER},150\n{GIRDER},160\n")
    assert run_command("add", table, "--name", "lab").code == 0
    errata = [f"specimens,{row},tw [mm],4,4.2,Remeasured" for row in (1, 2)]
    (directory / "errata.csv").write_text("\n".join([",".join(ERRATA_COLUMNS), *errata]))
    table.write_text(f"{header}\n{GIRDER},150\n{GIRDER},155\n{GIRDER},160\n")
    assert "row 3 of the replaced" in run_command("add", table, "--name", "lab", "--replace").err
    assert list(read_stored_specimens(directory).web_thickness_mm) == [4.2, 4, 4]


def test_every_new_field_and_variable_is_stored_as_it_was_read(study):
    suffix = ",Laboratory,Material,Restraint,Load eccentricity [mm],b1 [in],bst [mm],tst [mm]"
    rows = [
        f"A,{GIRDER},150,Graz,1.4301,held,12.5,4,60,5,0.125,3,007",
        f"B,{GIRDER},160,Oslo,S355,free,,,,,,0.333333333333,butt",
    ]
    (study / "tests.csv").write_text("\n".join([HEADER + suffix + ",w0 (in),n,weld", *rows]))
    assert run_command("add", "tests.csv", "--name", "lab").code == 0
    stored = read_stored_specimens(study / "data/raw/lab")
    columns = [*stored.loc[:, "laboratory":"stiffener_thickness_mm"], "w0", "n", "weld"]
    first = ["Graz", "", "stainless", "held", 12.5, 101.6, 60, 5, 3.175, 3, "007"]
    assert list(stored[columns].iloc[0]) == pytest.approx(first)
    assert get_user_variables(stored).items() >= {"w0": "mm", "n": "", "weld": "text"}.items()
    assert stored.n.iloc[1] == 0.333333333333


def test_a_kill_before_the_rename_leaves_the_archive_as_it_was(study):
    before = snapshot_directory(study / "data/raw")
    script = (
        "import os; from patchload.cli.main import main; from patchload.workspace import "
        "add_campaign;"
        "add_campaign._validate_draft = lambda draft: os._exit(9); main()"
    )
    assert (
        run_python_process(
            "-c", script, "add", TESTS, "--name", "witte", "--replace", cwd=study
        ).returncode
        == 9
    )
    assert snapshot_directory(study / "data/raw") == before


def test_init_refuses_to_overwrite(study):
    before = snapshot_directory(study)
    for directory in (study, study / "params.yaml"):
        assert "nothing was written" in run_command("init", directory).err
    assert snapshot_directory(study) == before and Path("dvc.yaml").exists()
