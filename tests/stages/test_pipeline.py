"""The whole pipeline, in the shared study that holds the archive and a user's campaign."""

import json
import re
import shutil
import subprocess

import pandas as pd
import pytest

from patchload.formulas.registry import get_catalogue
from patchload.utils.errors import InputError
from support.commands import (
    replace_in_file,
    snapshot_directory,
)
from support.studies import keep_campaigns, run_dvc, run_repro, run_stages

DEPENDS_ON_TARGET = re.compile(
    r"codes/|reliability|beams|verdict|factors|recommendations|sensitivities|controls|limit-states/"
    r"|overview/|campaigns/.*html|pages/formulas/|pages/(comparison|downloads)|xlsx|^plots/"
    r"|^(index|brief|findings|metrics)\."
)
DOCUMENTED_COLUMNS = {
    "ratios": "formula subset n mean cov",
    "reproduction": "campaign table column specimen_id printed computed verdict reason",
    "calibration": "fit parameter published estimate ci_low ci_high n",
    "reliability": "formula subset method quantity value n",
    "southwell": "campaign specimen_id gauge method critical_load_kn ci_low_kn ci_high_kn verdict",
}


def read_results(study):
    """Return the bytes of each result, without the hash of the settings in a page's footer."""
    files = snapshot_directory(study / "data/processed") | snapshot_directory(study / "reports")
    return {name: re.sub(rb"<code>[0-9a-f]{16}<", b"", content) for name, content in files.items()}


def read_published_table(study, name):
    return pd.read_csv(study / f"reports/tables/{name}.csv", low_memory=False)


@pytest.fixture
def built_copy(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


@pytest.mark.parametrize("name", DOCUMENTED_COLUMNS)
def test_table_has_its_documented_columns(built, name):
    assert set(DOCUMENTED_COLUMNS[name].split()) <= set(read_published_table(built, name))


def test_every_specimen_and_formula_has_a_status(built):
    predictions = pd.read_parquet(built / "data/processed/predictions.parquet")
    specimen_count = len(pd.read_parquet(built / "data/processed/specimens.parquet"))
    formula_count = len(get_catalogue()) + 1  # with the example proposal
    pairs = predictions.drop_duplicates(["campaign", "specimen_id", "formula"])
    assert len(pairs) == specimen_count * formula_count
    assert set(predictions.status) == {"ok", "outside_range", "missing_input", "not_applicable"}


def test_an_added_campaign_a_proposal_and_a_users_stage_reach_the_results(built):
    ratios = read_published_table(built, "ratios").set_index(["formula", "subset"])
    assert ratios.n["en1993_1_5_2006", "test/interior/campaign=lab-2026"] == 3
    assert read_published_table(built, "calibration").set_index("fit").n["elgaaly_interior"] == 170
    southwell = read_published_table(built, "southwell").query("campaign == 'lab-2026'")
    assert southwell.critical_load_kn.round().tolist() == [800, 800]
    factors = read_published_table(built, "reliability").query(
        "subset == 'test/interior' and quantity == 'gamma_m'"
    )
    assert {"example_crippling", "example_crippling_refit"} <= set(factors.formula)
    page = (built / "reports/campaigns/lab-2026.html").read_text(encoding="utf-8")
    assert "Invented, for the tests" in page
    assert (built / "mine.txt").read_text() == "ran"


def test_a_refit_is_compared_out_of_sample(built):
    ratios = read_published_table(built, "ratios").set_index(["formula", "subset"])
    fits = pd.read_parquet(built / "data/processed/calibrate/fits.parquet")
    fit = fits.set_index("fit").loc["granholm"]
    assert ratios["cov"]["granholm_refit", "test/interior"] == pytest.approx(fit.cov_held_out)
    assert fit.cov_held_out > fit.cov_after


def test_a_second_run_does_nothing(built_copy):
    assert run_repro(built_copy) == []


def test_only_the_stages_whose_code_or_settings_changed_are_rerun(built, built_copy):
    # The study was last built by a release in which this file was different.
    (built_copy / ".patchload/code/stages/southwell.py").write_text("# another release\n")
    run_dvc(built_copy, "commit", "--force", "southwell")
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]):
        subprocess.run([*git, *command], cwd=built_copy, check=True)
    replace_in_file(built_copy / "params.yaml", "target_beta: 2.6", "target_beta: 3.0")

    stages = run_repro(built_copy, "--no-run-cache")
    assert set(stages) == {"southwell", "reliability", "report"}

    before, after = (read_results(study) for study in (built, built_copy))
    assert before.keys() == after.keys()
    changed = [name for name in before if before[name] != after[name]]
    assert [name for name in changed if not DEPENDS_ON_TARGET.search(name)] == []
    changes = json.loads(run_dvc(built_copy, "metrics", "diff", "--json"))["reports/metrics.json"]
    assert changes["reliability.verdicts.aisc360.interior.all.target"]["new"] == 3.0
    assert all(name.startswith("reliability.") for name in changes)


def test_a_group_shares_results_through_a_remote(built_copy, tmp_path):
    run_dvc(built_copy, "remote", "add", "--default", "group", tmp_path / "remote")
    run_dvc(built_copy, "push")
    untracked = shutil.ignore_patterns("cache", "tmp", "processed", "reports")
    colleague = shutil.copytree(built_copy, tmp_path / "colleague", ignore=untracked)
    (colleague / "reports").mkdir()
    shutil.copy(built_copy / "reports/metrics.json", colleague / "reports")  # git carries this one
    run_dvc(colleague, "pull")
    for directory in ("reports", "data/processed"):
        assert snapshot_directory(colleague / directory) == snapshot_directory(
            built_copy / directory
        )


def test_a_validation_error_stops_the_pipeline_and_leaves_its_findings(study):
    keep_campaigns(study, "chacon-2013")
    replace_in_file(study / "data/raw/chacon-2013/table-a.1.csv", "51.49", "514.9")
    with pytest.raises(InputError, match=r"chacon-2013.*row 1VPL450.*web_yield_mpa: 3550"):
        run_stages(study, ["ingest", "validate"])
    assert "1VPL450" in (study / "reports/tables/validation.csv").read_text(encoding="utf-8")
    assert not (study / "data/processed/validate/passed").exists()  # which later stages depend on
