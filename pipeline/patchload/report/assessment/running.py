"""Turn the result of ``run_assessment`` into its view and its brief."""

from pathlib import Path

from patchload.report.assessment.view import AssessmentView
from patchload.utils.errors import report_write_errors
from patchload.workspace.assessment import AssessmentRun
from patchload.workspace.files import write_atomically


def create_view(run: AssessmentRun) -> AssessmentView:
    """Return the assessment with the names and units of its study."""
    return AssessmentView(
        run.names, run.display, run.assessment, run.titles, run.source, run.taken_as
    )


def write_ballot_brief(run: AssessmentRun, path: Path) -> None:
    """Write the brief of ``run`` as one web page."""
    from patchload.report.assessment.ballot import render_ballot_brief
    from patchload.report.brief import compute_code_hash, compute_provenance

    provenance = compute_provenance(run.campaigns, run.parameters) | {"code": compute_code_hash()}
    page = render_ballot_brief(
        create_view(run), run.campaigns, provenance, run.command, run.is_study
    )
    with report_write_errors(path):
        write_atomically(path, page)
