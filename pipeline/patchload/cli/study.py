"""The commands ``patchload init``, ``update`` and ``repro``."""

from pathlib import Path
from typing import Annotated

import typer

from patchload.utils.terminal import print_message


def run_init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty directory.")],
) -> None:
    """Make a study directory: the archive, dvc.yaml and params.yaml.

    Examples:

    \b
      patchload init study
      patchload init "Girder tests/2026"
    """
    from patchload.workspace.create import create_study

    create_study(directory)
    print_message(f"Made the study {directory}. Change to it, and run: patchload repro")


def run_update(
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")
    ] = False,
) -> None:
    """Bring this release's campaigns, errata and default settings into the study.

    Your own edits and deletions stay. Either every change is made, or none. Examples:

    \b
      patchload update --dry-run
      patchload update
    """
    from patchload.workspace.study import is_standalone_study, require_enclosing_study
    from patchload.workspace.update import update_study

    study = require_enclosing_study()
    if not is_standalone_study(study):
        print_message(f"{study} is a clone of the repository, so 'git pull' updates it.")
        return
    plan = update_study(study, dry_run)
    headings = {
        "Would bring in:" if dry_run else "Brought in:": plan.applied,
        "Kept:": plan.skipped,
    }
    for heading, lines in headings.items():
        if lines:
            print_message("\n  ".join([heading, *lines]))
    if not plan.applied:
        print_message("The study is up to date.")
    elif not dry_run:
        print_message("Now run: patchload repro")


def run_repro(
    arguments: Annotated[
        list[str] | None, typer.Argument(help="Passed on to 'dvc repro', such as -f or a stage.")
    ] = None,
) -> None:
    """Bring the study's results and report up to date, with or without git.

    It ends with the findings that changed and the report's path. Examples:

    \b
      patchload repro
      patchload repro ingest
      patchload repro --force ingest
    """
    from patchload.report.changes import print_changes, read_report_snapshot
    from patchload.workspace.dvc_runner import reproduce_study
    from patchload.workspace.study import is_standalone_study, require_enclosing_study
    from patchload.workspace.update import plan_update

    study = require_enclosing_study()
    before = read_report_snapshot(study)
    exit_code = reproduce_study(study, arguments or ())
    if is_standalone_study(study) and (changes := plan_update(study).summaries):
        print_message(
            f"This release has {', '.join(changes)}. To bring them in, run: patchload update"
        )
    if exit_code:
        raise typer.Exit(exit_code)
    after = read_report_snapshot(study)
    # With arguments, DVC may have stopped before the report, which could then be out of date.
    if not arguments or (after.modified_ns and after.modified_ns != before.modified_ns):
        print_changes(study, before, after)
