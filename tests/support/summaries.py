"""Make the report's ``Results`` for a few specimens, without running the slow stages."""

from patchload.analysis.subsets import StatisticsSettings
from patchload.analysis.summaries.campaign_tables import build_campaign_tables
from patchload.analysis.summaries.specimens import classify_specimens


def compute_summaries(predictions):
    """Return the tables of the stage ``compare`` that need only ``predictions``, by name."""
    specimens, settings = predictions.specimens, StatisticsSettings()
    classes = classify_specimens(specimens, settings)
    tables = build_campaign_tables(specimens.campaign.unique(), predictions, classes, settings)
    tables["classes"] = classes
    return {f"compare/{name}": table for name, table in tables.items()}
