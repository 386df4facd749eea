"""The summary that ``repro`` prints. A stub that writes a report stands in for DVC."""

import os

import pytest

from patchload.report.blocks import Finding, write_findings
from patchload.workspace import storage
from support.commands import run_command

VERDICTS, FORMULAS = ("Verdicts", "Two miss."), ("Formulas", "One is best.")


@pytest.fixture
def rebuild(study, monkeypatch):
    def run_repro(findings, campaigns, *arguments, code=0):
        def write_report(study, arguments):
            if findings is not None:
                (study / "reports/campaigns").mkdir(parents=True, exist_ok=True)
                write_findings(
                    [Finding(*finding, "x.html") for finding in findings], study / "reports"
                )
                for page in ("index", *(f"campaigns/{name}" for name in campaigns)):
                    (study / f"reports/{page}.html").touch()
                os.utime(study / "reports/index.html", (len(campaigns), len(campaigns)))
            return code

        monkeypatch.setattr("patchload.workspace.dvc_runner.reproduce_study", write_report)
        result = run_command("repro", *arguments)
        assert (result.code, result.out) == (code, "")
        return result.err

    return run_repro


def test_a_first_report_lists_every_finding_and_only_the_users_campaign(study, rebuild):
    (study / "data/raw/Lab A/original").mkdir(parents=True)
    (study / "data/raw/mine/original").mkdir(parents=True)
    summary = rebuild([VERDICTS, FORMULAS], ["witte", "mine"])
    assert "Verdicts: Two miss." in summary and "Formulas: One is best." in summary
    assert "campaigns/mine.html" in summary and "witte" not in summary and "Lab" not in summary
    assert summary.endswith(f"The report is {study / 'reports/index.html'}\n")


def test_a_later_report_lists_what_changed_came_and_went(rebuild):
    rebuild([VERDICTS, FORMULAS, ("Sources", "Most agree.")], ["witte"])
    summary = rebuild(
        [("Verdicts", "One misses."), FORMULAS, ("Records", "Four.")], ["witte", "lab"]
    )
    assert "3 of 4 findings changed." in summary and "One is best" not in summary
    assert "Verdicts\n  Was: Two miss.\n  Now: One misses." in summary
    assert "Records\n  Was: no finding.\n  Now: Four." in summary
    assert "Sources\n  Was: Most agree.\n  Now: no finding." in summary
    assert "campaigns/lab.html" in summary and "witte" not in summary


def test_an_unchanged_report_is_reported_as_unchanged(rebuild):
    rebuild([VERDICTS], ["witte"])
    summary = rebuild(None, [])
    assert "No finding changed." in summary and "index.html" in summary


def test_a_report_that_may_be_out_of_date_is_not_pointed_to(rebuild):
    rebuild([VERDICTS], ["witte"])
    assert rebuild(None, [], "ingest") == rebuild(None, [], code=255) == ""
    assert "index.html" in rebuild([VERDICTS], ["witte", "lab"], "-f")


def test_a_changed_verdict_is_reported(study, monkeypatch):
    def write_verdicts(verdict):
        rows = f"code,load_case,scope,verdict\naisc360,end,all,{verdict}\nas4100,end,all,meets\n"
        storage.ensure_parent_directory(study / "reports/tables/verdicts.csv").write_text(rows)

    write_verdicts("undecided")
    monkeypatch.setattr(
        "patchload.workspace.dvc_runner.reproduce_study", lambda *_: write_verdicts("misses")
    )
    summary = run_command("repro").err
    assert "AISC 360, end loads, was “undecided” and is now “misses”" in summary
    assert "AS 4100" not in summary and "No finding changed" not in summary
