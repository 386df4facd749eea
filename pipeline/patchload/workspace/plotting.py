"""Collect the specimens and formulas of a study for ``patchload plot``."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import pandas as pd

from patchload.analysis.plot_data import ExpressionScope, PlotData, compute_plot_data, select_rows
from patchload.analysis.subsets import get_usable_mask
from patchload.formulas.formula import Formula
from patchload.formulas.proposals import parse_clause_formula
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import CHECK
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_count, format_list
from patchload.workspace import storage
from patchload.workspace.names import Names
from patchload.workspace.release import get_bundled_directory
from patchload.workspace.study import Study


@dataclass(frozen=True)
class PlotRequest:
    """The options of ``patchload plot`` that decide what is shown."""

    x: str
    y: str
    campaigns: Sequence[str] = ()
    curves: Sequence[str] = ()
    where: str | None = None
    constants: Mapping[str, float] = field(default_factory=dict)


def collect_plot_data(request: PlotRequest, study: Study) -> tuple[PlotData, Names]:
    """Evaluate ``request`` on the campaigns of ``study``, without a rebuild.

    Returns:
        The points and curves, and the display names of the campaigns and formulas.
    """
    selected = _select_campaigns(study.specimens, request.campaigns)
    specimens = selected[get_usable_mask(selected)]
    if specimens.empty:
        raise InputError("Every specimen of these campaigns is excluded, so nothing is plotted.")
    formulas = _collect_formulas(request, study, specimens)
    curves = [text.strip() for text in request.curves]
    curve_ids = [text for text in curves if text in formulas]
    scope = ExpressionScope(specimens, formulas, curve_ids, request.constants)
    if request.where:
        scope = replace(scope, specimens=specimens[select_rows(scope, request.where)])
        if scope.specimens.empty:
            raise InputError(f"--where {request.where}: no specimen meets this condition.")
    data = compute_plot_data(scope, request.x, request.y, curves)
    if excluded_count := len(selected) - len(specimens):
        data.notes.append(f"Left out {format_count(excluded_count, 'excluded specimen')}.")
    return data, Names(formulas, study.archive.campaigns.to_dict("records"))


def _select_campaigns(specimens: pd.DataFrame, campaigns: Sequence[str]) -> pd.DataFrame:
    """Return the rows of ``campaigns``. Default: all but the bundled held-out campaigns."""
    known = list(specimens.campaign.unique())
    for name in campaigns:
        if name not in known:
            close = get_close_matches(name, known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"They are {format_list(known)}."
            raise InputError(f"--campaign {name}: is not one of the campaigns. {hint}")
    if campaigns:
        rank = specimens.campaign.map({name: index for index, name in enumerate(campaigns)})
        return specimens.loc[rank.dropna().sort_values(kind="stable").index]
    bundled = [path.name for path in (get_bundled_directory() / storage.RAW).iterdir()]
    is_shipped = specimens.campaign.isin(bundled) | specimens.campaign.str.startswith("virtual-")
    return specimens[~(is_shipped & (specimens.role == CHECK))]


def _collect_formulas(
    request: PlotRequest, study: Study, specimens: pd.DataFrame
) -> dict[str, Formula]:
    """Return the study's formulas with the requested constants, and each curve that has terms."""
    formulas = dict(study.formulas)
    texts = [request.x, request.y, request.where or "", *request.curves]
    words = set(re.findall(r"\w+", " ".join(texts)))
    unused = request.constants.keys() - words
    for formula_id, formula in study.formulas.items():
        own = {name: x for name, x in request.constants.items() if name in formula.constants}
        if own and (formula_id in words or formula.origin == "proposal"):
            formulas[formula_id] = formula.with_constants(own)
            unused -= own.keys()
    if unused:
        raise InputError(f"--constant {min(unused)}: is in none of the expressions and formulas.")
    load_cases, variables = list(specimens.load_case.unique()), get_user_variables(specimens)
    for text in map(str.strip, request.curves):
        if re.search(r"(?<![<>=])=(?!=)|:", text):
            own = {
                name: x for name, x in request.constants.items() if name in re.findall(r"\w+", text)
            }
            clause = parse_clause_formula(text, study.formulas, load_cases, own, variables)
            formulas[text] = replace(clause, id=text)
    return formulas
