"""Bringing an earlier release's ``dvc.yaml`` up to date."""

from patchload.utils.config import read_yaml
from patchload.workspace.dvc_files import is_pipeline_current, sync_pipeline
from support.commands import replace_in_file

REMOVED_STAGE = """stages:
  removed:
    cmd: python -m patchload.stages removed
    outs: [reports/removed.html, data/processed/removed]
"""


def test_a_removed_stage_and_its_outputs_go_even_if_the_user_edited_it(study):
    expected = read_yaml(study / "dvc.yaml")
    for name in ("dvc.yaml", ".patchload/pipeline.txt"):
        replace_in_file(study / name, "\nstages:\n", "\n" + REMOVED_STAGE)
    replace_in_file(study / "dvc.yaml", "  removed:\n", "  removed:\n    frozen: true\n")
    obsolete = [study / "reports/removed.html", study / "data/processed/removed/table.parquet"]
    kept = [study / "reports/index.html", study / "reports/my-notes.txt"]
    for path in obsolete + kept:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert not is_pipeline_current(study)

    sync_pipeline(study)

    assert is_pipeline_current(study) and read_yaml(study / "dvc.yaml") == expected
    assert "frozen: true" in (study / "dvc.yaml.old").read_text(encoding="utf-8")
    assert [path for path in obsolete + kept if path.exists()] == kept
