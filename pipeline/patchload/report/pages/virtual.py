"""The page on finite-element runs: how well they match tests, and which runs are shipped."""

from patchload.analysis.simulation_validation import (
    COUNTED_TESTS,
    OUTLIER_FACTOR,
    REPEAT_TOLERANCE,
    SHIPPED_CAMPAIGNS,
    STIFFENED_CAMPAIGN,
    TRAINING_CAMPAIGNS,
    VALIDATION_CAMPAIGNS,
    WITTE_CAMPAIGN,
)
from patchload.report.rendering import Page
from patchload.report.results import Results


def build_pages(results: Results) -> list[Page]:
    """Build the page from the tables that ``save_simulation_tables`` stored."""
    pairs, accuracy = results.load_table("virtual/pairs"), results.load_table("virtual/accuracy")
    elastic, statuses = (
        results.load_table("virtual/elastic"),
        results.load_table("virtual/statuses"),
    )
    shipped = accuracy[accuracy.model.isin(VALIDATION_CAMPAIGNS)]
    counted = shipped[shipped.kind == COUNTED_TESTS]
    outliers = pairs[pairs.is_outlier].sort_values("simulated_over_test")
    specimens = results.specimens
    runs = specimens[specimens.campaign.isin(TRAINING_CAMPAIGNS)]
    context = {
        "accuracy": shipped.sort_values("kind", kind="stable"),
        "counted": counted,
        "interior": counted[counted.load_case == "interior"].to_dict("records"),
        "has_other_results": (shipped.kind != COUNTED_TESTS).any(),
        "stiffened": shipped[shipped.model == STIFFENED_CAMPAIGN].to_dict("records"),
        "elastic": elastic[elastic.model == WITTE_CAMPAIGN].to_dict("records"),
        "programmes": results.load_table("virtual/programmes"),
        "repeat_tolerance": REPEAT_TOLERANCE,
        "outliers": outliers[outliers.model.isin(VALIDATION_CAMPAIGNS)],
        "outlier_factor": OUTLIER_FACTOR,
        "design": runs.groupby(["campaign", "load_case"]).size().reset_index(name="runs"),
        "statuses": statuses,
        "own": accuracy[~accuracy.model.isin(SHIPPED_CAMPAIGNS)].rename(
            columns={"model": "campaign"}
        ),
        "own_outliers": outliers[~outliers.model.isin(SHIPPED_CAMPAIGNS)],
        "unmatched": results.load_table("virtual/unmatched"),
    }
    return [Page("virtual.html", "Finite-element runs", "virtual.html", context)]
