"""Stage: rank the formulas on common tests, and compare each campaign with the others."""

from patchload.analysis.campaigns import compute_constant_influence
from patchload.analysis.comparison import build_comparison_table
from patchload.analysis.predictions import PredictionSet
from patchload.analysis.ratio_statistics import build_ratio_table, build_trend_table
from patchload.analysis.subsets import StatisticsSettings, build_holdout_subsets, build_subsets
from patchload.analysis.summaries.campaign_tables import build_campaign_tables, stack_by_campaign
from patchload.analysis.summaries.comparison_evidence import build_comparison_evidence
from patchload.analysis.summaries.germanou_series import build_series_table
from patchload.analysis.summaries.specimens import classify_specimens
from patchload.workspace import storage
from patchload.workspace.settings import StudySettings
from patchload.workspace.stored_predictions import load_prediction_set


def run() -> None:
    """Write ``data/processed/compare``, ``comparison.csv`` and ``ratios.csv``."""
    settings, predictions = StudySettings(), load_prediction_set()
    subsets = build_subsets(predictions.specimens, settings.statistics)
    holdout_subsets = build_holdout_subsets(predictions.specimens)
    forms = storage.load_table("calibrate/forms")
    form_loads_kn = storage.load_table("calibrate/form_predictions")
    tables = {
        "comparison": build_comparison_table(
            predictions, forms, form_loads_kn, subsets, holdout_subsets, settings.comparison
        ),
        "ratios": build_ratio_table(predictions, [*subsets, *holdout_subsets]),
    }
    for name, table in tables.items():
        storage.save_table(f"compare/{name}", table)
        storage.publish_table(name, table)
    trends = build_trend_table(predictions, subsets, settings.comparison)
    storage.save_table("compare/trends", trends)
    _save_summaries(predictions, settings.statistics)


def _save_summaries(predictions: PredictionSet, statistics: StatisticsSettings) -> None:
    """Save the tables that only the report shows, so that the report runs no analysis."""
    campaign_ids = storage.load_table("ingest/campaigns").campaign
    classes = classify_specimens(predictions.specimens, statistics)
    fitted = storage.load_table("calibrate/parameters")
    refitted = storage.load_table("calibrate/without_campaign")
    tables = {
        "classes": classes,
        **build_campaign_tables(campaign_ids, predictions, classes, statistics),
        "constant_influence": stack_by_campaign(
            {key: compute_constant_influence(fitted, refitted, key) for key in campaign_ids}
        ),
        **build_comparison_evidence(predictions, classes, storage.load_table("calibrate/forms")),
        "germanou_series": build_series_table(predictions),
    }
    for name, table in tables.items():
        storage.save_table(f"compare/{name}", table)
