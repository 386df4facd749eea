"""Render an assessment as a brief for a ballot, with its clauses, plots and references."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from patchload.analysis.assessment import LoadCaseAssessment
from patchload.analysis.reliability.methods import LoadAndResistance
from patchload.analysis.subsets import TREND_VARIABLES, compute_trend_variables
from patchload.formulas.formula import Formula
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Mask
from patchload.report import brief
from patchload.report.assessment.sections import build_sections
from patchload.report.assessment.summary import build_summary
from patchload.report.assessment.view import AssessmentView, format_constants
from patchload.report.blocks import Section, Text
from patchload.report.figures import style
from patchload.report.figures.beams import draw_strength_changes
from patchload.report.figures.style import SpecimenMarkers
from patchload.schema.fields import CHECK
from patchload.utils.formatting import format_list
from patchload.workspace.names import Names, get_constant_symbol, get_load_case_name

_COLUMN_COUNT = 3
_PANEL_HEIGHT = 1.6
_MAX_POINTS = 600
_SMALL_MARKER: style.LineStyle = {"markersize": 3.6}
_HELD_OUT_MARKER: style.LineStyle = {"color": "#888888", "markerfacecolor": "none", "marker": "o"}


def render_ballot_brief(
    view: AssessmentView,
    campaigns: pd.DataFrame,
    provenance: Mapping[str, str],
    command: str,
    in_study: bool,
) -> str:
    """Return the brief as one HTML document.

    Args:
        campaigns: The study's campaigns, with their citations.
        provenance: The release and the hashes to print at the end.
        command: The command line that writes the same brief again.
        in_study: Whether ``command`` must run in a study, and not on the published archive.
    """
    with style.use_style():
        images = {"tests": list(_draw_test_figures(view)), "beams": list(_draw_beam_figures(view))}
    return brief.render_brief(
        "ballot.html",
        "Formulas side by side" if view.has_several else format_list(view.titles.values()),
        provenance,
        view=view,
        command=command,
        location="in a study with these hashes" if in_study else "outside any study",
        summary=build_summary(view),
        describe_clause=partial(_describe_clause, view),
        sections=build_sections(view) | {"references": _build_references(view, campaigns)},
        images=images,
    )


def _describe_clause(view: AssessmentView, formula: Formula) -> Text:
    """Return the amended constants, the validity limits and the default modulus of ``formula``."""
    published = get_catalogue().get(formula.id, formula).constants
    amendments = [
        f"{get_constant_symbol(name, formula.origin)} = {value:g} in place of {published[name]:g}"
        for name, value in formula.constants.items()
        if value != published[name]
    ]
    sentences = [f"Amended: {format_list(amendments)}."] if amendments else []
    if formula.constants and formula.id not in get_catalogue():
        sentences.append(f"Constants: {format_constants(formula)}.")
    if limits := dict.fromkeys(map(str, [*formula.limits, *formula.scope])):
        sentences.append(f"Valid for {'; '.join(limits)}.")
    modulus = view.display.format_quantity(formula.modulus_mpa, "mpa")
    return Text(" ".join([*sentences, f"E is {modulus} where a test states none."]))


def _build_references(view: AssessmentView, campaigns: pd.DataFrame) -> Section:
    """Return the sources of every rule, campaign and statistic that the brief rests on."""
    assessment = view.assessment
    sources = {view.get_title(name): each.source for name, each in assessment.formulas.items()}
    samples = [sample for case in assessment.cases for sample in case.samples]
    samples += [case.simulated for case in assessment.cases if case.simulated]
    rule_ids = [name for formula in assessment.formulas.values() for name in formula.borrows]
    rule_ids += [rule_id for sample in samples for rule_id in sample.rules]
    sources |= {
        view.names.get_formula_name(name): get_catalogue()[name].source for name in rule_ids
    }
    used = {name for sample in samples for name in sample.specimens.campaign}
    for row in campaigns[campaigns.campaign.isin(used)].to_dict("records"):
        sources[view.names.get_campaign_name(row["campaign"])] = row["citation"] or row["title"]
    if any(case.calibration for case in assessment.cases):
        basis = view.basis
        sources[basis.description] = basis.source
        if isinstance(basis, LoadAndResistance):
            sources["Load factors"] = basis.loads.factors.source
        steel = basis.properties.yield_stress
        label = f"Yield stress, with a bias of {steel.bias:g} and a COV of {steel.cov:g}"
        sources[label] = steel.source
    items = [f"{name}: {source.rstrip('.')}." for name, source in sources.items() if source]
    return Section("References", [Text(item, "item") for item in items])


def _draw_beam_figures(view: AssessmentView) -> Iterator[tuple[str, str]]:
    """Yield one image and caption for all the formulas, so that they share a scale."""
    distributions = [
        vars(change.spread) | {"label": view.get_heading(case, change.situation.name)}
        for case in view.assessment.cases
        for change in case.beams
    ]
    if distributions:
        figure = draw_strength_changes(pd.DataFrame(distributions), "the code")
        caption = f"Design strength over that of {view.assessment.against.name}."
        yield brief.encode_figure(figure), caption


def _draw_test_figures(view: AssessmentView) -> Iterator[tuple[str, str]]:
    """Yield an image and caption for each formula and load case that predicts any specimen.

    Each shows the case's primary sample and the ordinary held-out tests.
    """
    caption = (
        "predicted against test, and their ratio against the variables most suspected of a trend. "
        "The shaded side is unsafe."
    )
    masks = {}
    for case in view.assessment.cases:
        samples = [s for s in case.samples if s is case.basis or s.subset.evidence == "check"]
        if (rows := np.any([s.subset.rows for s in samples], 0) & np.isfinite(case.given.kn)).any():
            masks[case] = rows
    panel_count = 2 * _COLUMN_COUNT if len(masks) == 1 else _COLUMN_COUNT
    for case, rows in masks.items():
        figure = _draw_case(view, case, rows, panel_count)
        yield brief.encode_figure(figure), f"{view.get_heading(case)}: {caption}"


def _draw_case(
    view: AssessmentView, case: LoadCaseAssessment, rows: Mask, panel_count: int
) -> Figure:
    """Draw a parity plot of ``rows``, followed by the trends with the smallest p-values."""
    specimens, kn = view.assessment.specimens[rows].reset_index(drop=True), case.given.kn[rows]
    markers, variables = _assign_markers(specimens, view.names), compute_trend_variables(specimens)
    figure, (parity_ax, *trend_axes) = style.create_panels(
        panel_count, _COLUMN_COUNT, _PANEL_HEIGHT
    )
    markers.draw_parity(parity_ax, specimens.failure_load_kn, kn, view.display)
    parity_ax.set_title(get_load_case_name(case.load_case))
    ratios = kn / specimens.failure_load_kn.to_numpy()
    ranked = case.trends.sort_values("p", kind="stable").variable
    for ax, name in zip(trend_axes, dict.fromkeys([*ranked, *TREND_VARIABLES]), strict=False):
        style.format_ratio_axis(ax, ratios)
        markers.draw_trend(ax, variables[name], ratios, view.display)
    return figure


def _assign_markers(specimens: pd.DataFrame, names: Names) -> SpecimenMarkers:
    """Return small markers for each campaign, grey if it is held out."""
    markers = SpecimenMarkers.from_specimens(specimens, _MAX_POINTS, names)
    styles = {}
    for label, rows in markers.rows.items():
        is_held_out = specimens.role.iloc[rows[0]] == CHECK
        styles[label] = (
            markers.styles[label] | _SMALL_MARKER | (_HELD_OUT_MARKER if is_held_out else {})
        )
    return replace(markers, styles=styles)
