"""The first page and the brief: the recommendations, the model's accuracy and the factors."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from patchload.report import brief, calibration_text
from patchload.report.blocks import Finding
from patchload.report.calibration_text import Record, select_case
from patchload.report.figures.model import PARITY_FIGURE
from patchload.report.figures.overview import BETA_FIGURE, get_case_path
from patchload.report.pages.campaign import describe_holdings
from patchload.report.pages.limit_states import build_option_table
from patchload.report.pages.model import describe_accuracy
from patchload.report.pages.verdicts import build_evidence_table
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.schema.fields import CHECK
from patchload.utils.formatting import format_count

TITLE = "Steel webs under concentrated load: what should the codes change?"
MODEL_TOPIC = "Resistance model"
BETA_CAPTION = (
    "Reliability index β of each code on the standard beams that its web rules govern, with its "
    "95% interval. Open marks rest on simulation alone."
)
PARITY_CAPTION = "Each dot is a test, predicted without its laboratory's loads."


def build_pages(results: Results) -> list[Page]:
    """Return the first page."""
    return [Page("index.html", TITLE, "overview.html", _build_context(results), contents=False)]


def build_findings(results: Results) -> list[Finding]:
    """Return the first page's sentences: each recommendation, and then the model's accuracy."""
    accuracy = describe_accuracy(results)
    return [*_build_recommendations(results), Finding(MODEL_TOPIC, accuracy, "pages/model.html")]


def _build_recommendations(results: Results) -> list[Finding]:
    """Return a finding for each code and load case, with the changes first."""
    recommendations = results.load_table("codes/recommendations")
    return [
        Finding(
            calibration_text.format_case_name(verdict),
            calibration_text.describe_recommendation(verdict, recommendations),
            get_case_path(results, verdict),
        )
        for verdict, _ in _pair_verdicts_with_options(results)
    ]


def _pair_verdicts_with_options(results: Results) -> list[tuple[Record, Record]]:
    """Return each headline verdict that has a recommendation, with the recommended option."""
    recommendations = results.load_table("codes/recommendations")
    return calibration_text.pair_with_recommended_options(results.verdicts, recommendations)


def _build_context(results: Results) -> dict[str, Any]:
    """Return the template variables that the first page and the brief share."""
    validation = results.load_table("model/validation")
    counted = validation[validation.role != CHECK]
    evidence = "simulations alone, because no test counts"
    if len(counted):
        laboratories = format_count(counted.laboratory.nunique(), "laboratory", "laboratories")
        evidence = (
            f"simulations, corrected by {format_count(len(counted), 'test')} from {laboratories}"
        )
    return {
        "text": calibration_text,
        "evidence": evidence,
        "beta_figure": BETA_FIGURE,
        "beta_caption": BETA_CAPTION,
        "recommendations": _build_recommendations(results),
        "accuracy": describe_accuracy(results),
        "parity_figure": PARITY_FIGURE if len(counted) else "",
        "parity_caption": PARITY_CAPTION,
        "factors": results.load_table("codes/factors"),
    }


def write_brief(results: Results, provenance: Mapping[str, str], report_directory: Path) -> None:
    """Write ``brief.html``: the first page as one file, with its evidence and its sources.

    The figures must already be under ``report_directory``.
    """
    context = _build_context(results)
    recommendations = results.load_table("codes/recommendations")
    figure_names = filter(None, (context["beta_figure"], context["parity_figure"]))
    page = brief.render_brief(
        "brief.html",
        TITLE,
        provenance,
        images={
            name: brief.encode_image_file(report_directory / f"figures/{name}.svg")
            for name in figure_names
        },
        shortfalls=[
            (verdict, option, build_option_table(select_case(recommendations, verdict)))
            for verdict, option in _pair_verdicts_with_options(results)
            if option["option"] != "no_change"
        ],
        verdicts=results.verdicts,
        evidence_table=build_evidence_table(results),
        ocr_caveat=results.names.get_ocr_caveat(),
        sources=_describe_sources(results),
        **context,
    )
    (report_directory / "brief.html").write_text(page, encoding="utf-8", newline="\n")


def _describe_sources(results: Results) -> list[dict[str, str]]:
    """Return each campaign's name, contents, credit and hash."""
    specimens = results.specimens
    held_out = set(specimens.campaign[(specimens.role == CHECK) & (specimens.evidence == "test")])
    return [
        {
            "name": results.names.get_campaign_name(row["campaign"]),
            "contents": describe_holdings(specimens[specimens.campaign == row["campaign"]])
            + (", held out" if row["campaign"] in held_out else ""),
            "citation": row["citation"],
            "licence": row["licence"],
            "hash": row["sha256"][: brief.HASH_LENGTH],
        }
        for row in results.load_table("ingest/campaigns").to_dict("records")
    ]
