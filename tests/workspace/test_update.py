"""``patchload update``, against an invented later release."""

import shutil
from itertools import count
from pathlib import Path
from unittest.mock import patch

import pytest

from patchload.archive.campaign import list_campaign_directories
from patchload.utils.config import read_yaml
from patchload.utils.errors import InputError
from patchload.workspace import files, update
from patchload.workspace.release import ORIGIN, pack_files, read_input_files
from patchload.workspace.update import plan_update
from support.commands import FIXTURES, replace_in_file, run_command, snapshot_directory

ERRATA = "data/raw/elgaaly-1983-end/errata.csv"
BUNDLED_ERRATUM = "appendix-2,5,tf/tw2,1.41,1.20,"
VALIDATE_UPDATE = update._validate_update


@pytest.fixture
def release(study, tmp_path, monkeypatch):
    """Return a release with a new campaign, a new erratum, a new fit and two new defaults."""
    directory = shutil.copytree(study, tmp_path / "release")
    files.write_atomically(study / ORIGIN, pack_files(read_input_files(study)))
    shutil.copytree(FIXTURES / "format-1/lab-2026", directory / "data/raw/lab-2027")
    append_text(directory / ERRATA, "appendix-2,7,Test No.,7,7,The release's.\n")
    replace_in_file(directory / "params.yaml", "target_beta: 2.6", "target_beta: 2.7")
    replace_in_file(directory / "params.yaml", "min_points: 5", "min_points: 6")
    fit = "    later: {formula: elgaaly_1983, load_case: end}  # new\n"
    replace_in_file(directory / "params.yaml", "    granholm:", fit + "    granholm:")
    monkeypatch.setattr("patchload.workspace.release.get_bundled_directory", lambda: directory)
    monkeypatch.setattr(update, "_validate_update", lambda *_: None)  # it has a test of its own
    return directory


def append_text(path, text):
    path.write_bytes(path.read_bytes() + text.encode())


def test_a_new_study_is_up_to_date(study):
    before = snapshot_directory(study)
    assert "up to date" in run_command("update").err
    assert snapshot_directory(study) == before


def test_an_unedited_study_becomes_the_release_and_reports_what_changed(study, release):
    assert plan_update(study).summaries == [
        "new errata for elgaaly-1983-end",
        "the new campaign lab-2027",
        "new default settings",
    ]
    messages = run_command("update").err
    assert read_input_files(study) == read_input_files(release)
    for expected in ("lab-2027: new campaign", "appendix-2, 7", "fits.later", "target_beta"):
        assert expected in messages
    assert not plan_update(study).files


def test_a_dry_run_changes_nothing(study, release):
    before = snapshot_directory(study)
    assert "lab-2027" in run_command("update", "--dry-run").err
    assert snapshot_directory(study) == before


def test_edited_settings_and_comments_stay(study, release):
    replace_in_file(
        study / "params.yaml", "target_beta: 2.6", "# Agreed in May\n  target_beta: 3.5"
    )
    replace_in_file(
        study / "params.yaml", "    granholm: {formula: granholm_1960_crippling", "    #"
    )
    messages = run_command("update").err
    settings = read_yaml(study / "params.yaml")
    assert settings["reliability"]["target_beta"] == 3.5
    assert settings["southwell"]["min_points"] == 6
    assert {"later", "granholm"} & set(settings["calibration"]["fits"]) == {"later"}
    assert "# Agreed in May" in (study / "params.yaml").read_text(encoding="utf-8")
    assert "yours stays at reliability.target_beta" in messages


def test_errata_merge_by_cell(study, release):
    replace_in_file(study / ERRATA, BUNDLED_ERRATUM, "appendix-2,5,tf/tw2,1.41,1.21,")
    append_text(study / ERRATA, "appendix-2,8,Test No.,8,8,Mine.\n")
    run_command("update")
    errata = (study / ERRATA).read_text(encoding="utf-8")
    assert all(text in errata for text in ("1.41,1.21", "Mine.", "The release's."))
    assert BUNDLED_ERRATUM not in errata


@pytest.mark.parametrize("deleted", [ERRATA, "data/raw/elgaaly-1983-end"])
def test_a_deletion_stays(study, release, deleted):
    (shutil.rmtree if Path(deleted).is_dir() else Path.unlink)(Path(deleted))
    assert "stays out" in run_command("update").err
    assert not Path(deleted).exists()


def test_a_campaign_deleted_after_an_update_does_not_come_back(study, release):
    run_command("update")
    shutil.rmtree(study / "data/raw/lab-2027")
    replace_in_file(release / "data/raw/lab-2027/campaign.yaml", "Invented", "Made up")
    run_command("update")
    assert not (study / "data/raw/lab-2027").exists()


def test_a_dropped_campaign_is_removed_unless_the_user_edited_it(study, release):
    for name in ("chacon-2013", "le-2023-stiffened", "witte"):
        shutil.rmtree(release / "data/raw" / name)
    append_text(study / "data/raw/witte/errata.csv", "table-2,1,w,1,doubtful,Mine.\n")
    (study / "data/raw/chacon-2013/notes.txt").write_text("Mine.")
    edited = {
        name: snapshot_directory(study / "data/raw" / name) for name in ("chacon-2013", "witte")
    }
    assert run_command("update").code == 0
    assert not (study / "data/raw/le-2023-stiffened").exists()
    assert {name: snapshot_directory(study / "data/raw" / name) for name in edited} == edited


def test_without_a_merge_base_new_campaigns_are_added_and_nothing_is_overwritten(study, release):
    (study / ORIGIN).unlink()
    before = read_input_files(study)
    assert run_command("update").code == 0
    new_files = {n: data for n, data in read_input_files(release).items() if "lab-2027" in n}
    assert read_input_files(study) == before | new_files
    assert not plan_update(study).files

    shutil.rmtree((study / ERRATA).parent)
    run_command("update")
    assert (study / ERRATA).read_bytes() == (release / ERRATA).read_bytes()


def test_a_users_campaign_of_the_same_name_is_never_touched(study, release):
    user_campaign = shutil.copytree(study / "data/raw/witte", study / "data/raw/lab-2027")
    before = snapshot_directory(user_campaign)
    assert "you have a campaign of this name" in run_command("update").err
    append_text(release / "data/raw/lab-2027/campaign.yaml", "later: true\n")
    run_command("update")
    assert snapshot_directory(user_campaign) == before


@pytest.mark.slow
def test_an_update_that_would_break_the_study_changes_nothing(study, release, monkeypatch):
    monkeypatch.setattr(update, "_validate_update", VALIDATE_UPDATE)
    append_text(release / ERRATA, "appendix-2,999,tf/tw2,1,2,No such row.\n")
    before = snapshot_directory(study)
    result = run_command("update")
    assert result.code == 1 and "Nothing was changed" in result.err
    assert f"{study / ERRATA}, row" in result.err
    assert snapshot_directory(study) == before


def test_a_full_disk_at_the_last_file_undoes_the_others(study, release, monkeypatch):
    def write_until_full(path, content, write=files.write_atomically):
        if path.name == "origin.zip":
            raise OSError(28, "No space left on device", str(path))
        write(path, content)

    monkeypatch.setattr(files, "write_atomically", write_until_full)
    before = snapshot_directory(study)
    result = run_command("update")
    assert result.code == 1 and "No space left" in result.err
    assert snapshot_directory(study) == before and not (study / "data/raw/lab-2027").exists()


def test_a_killed_update_is_never_read_and_the_next_command_finishes_it(
    study, release, tmp_path, monkeypatch
):
    """A copy taken just before a rename is what a kill at that moment would leave."""
    rename_count, replace = count(), Path.replace

    def copy_and_replace(source, target):
        if (number := next(rename_count)) in (1, 2, 4, 8):
            shutil.copytree(study, tmp_path / f"killed-{number}")
        return replace(source, target)

    with patch.object(Path, "replace", copy_and_replace):
        run_command("update")
    copies = list(tmp_path.glob("killed-*"))
    assert len(copies) == 4
    for killed in copies:
        monkeypatch.chdir(killed)
        with pytest.raises(InputError, match="patchload update"):
            list_campaign_directories(killed / "data/raw")
        assert "now finished" in run_command("formulas").err
        assert read_input_files(killed) == read_input_files(release)
        assert not list(killed.rglob("*.draft")) and list_campaign_directories(killed / "data/raw")
