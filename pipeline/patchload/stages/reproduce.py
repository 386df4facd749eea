"""Stage: recompute the values and the plots that the sources print."""

from patchload.analysis.published_values.audit import count_verdicts, run_controlled_audit
from patchload.analysis.published_values.sources import iterate_printed_columns
from patchload.analysis.summaries.source_plots import build_source_plots
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings


def run() -> None:
    """Write ``data/processed/reproduce``, ``reproduction.csv`` and ``placebo.csv``."""
    specimens, printed = storage.load_table("specimens"), storage.load_table("ingest/printed")
    columns = list(iterate_printed_columns(specimens, printed))
    audit = run_controlled_audit(columns, StudySettings().reproduction)
    for name, table in (vars(audit) | {"tally": count_verdicts(audit.values)}).items():
        storage.save_table(f"reproduce/{name}", table)
    storage.publish_table("reproduction", audit.values)
    storage.publish_table("placebo", audit.placebo)
    storage.save_table("reproduce/source_plots", build_source_plots(specimens))
