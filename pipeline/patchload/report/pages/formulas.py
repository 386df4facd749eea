"""The catalogue of formulas, and a page for each formula with its refits."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from patchload.analysis.subsets import TREND_VARIABLES
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.evaluation import format_no_load_warning
from patchload.formulas.formula import Formula
from patchload.report.calibration_text import get_limit_state_path
from patchload.report.figures.refits import load_constants
from patchload.report.rankings import Ranking, find_missed_target
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.workspace import glossary, names

_KIND_CAUTIONS = {
    "allowable": "This is an allowable load, with a factor of safety built in. It is not ranked "
    "with the strengths, and gets no resistance factor.",
    "elastic": "This is an elastic critical load. It is compared with failure loads for "
    "information, and is not ranked with the strengths.",
}
_ORIGIN_CAUTIONS = {
    "candidate": "The constants come from this archive, so the figures here are in-sample. Only "
    "the cross-validated refit is ranked or given a factor.",
    "form": "This form was chosen on these tests, so its figures are optimistic. The comparison "
    "also gives the error when the form is chosen again without each group of tests.",
}
_MISSED_TARGET_CAUTION = (
    "It is recommended for its accuracy alone. With its current factor it misses its target on "
    "the beams that it governs."
)
_KIND_NAMES = {"strength": "Strength", "allowable": "Allowable load", "elastic": "Elastic load"}
_CONSTANT_MEANINGS = {name: meaning for name, (_, meaning) in glossary.CONSTANTS.items()}
_MAIN_SUBSET = r"^[a-z_]+/[a-z]+(?:$|/moment=|/girder=|/odd_groups=)"
_PLOTTED_SAMPLES = ("test", "simulation", "check")
_MAX_INFLUENTIAL = 3

type GroupedTables = Mapping[str, Mapping[str, pd.DataFrame]]
"""Each table's rows, by the id of their formula or fit."""


def build_pages(results: Results) -> list[Page]:
    """Return the catalogue, and a page for each formula that is not a refit."""
    formulas = [
        formula
        for key, formula in results.comparison.formulas.items()
        if not results.names.get_fit_id(key)
    ]
    rankings, tables = Ranking.load_all(results), _group_tables(results)
    context = {"sections": _tabulate_catalogue(formulas, rankings, results), "rankings": rankings}
    return [
        Page("formulas.html", "The formulas", "formulas.html", context),
        *(_build_formula_page(formula, tables, rankings, results) for formula in formulas),
    ]


def _group_tables(results: Results) -> GroupedTables:
    ratios, trends = results.load_table("compare/ratios"), results.load_table("compare/trends")
    ratios = ratios[~ratios.subset.astype("str").str.contains("^check_simulation/|/series=")]
    is_main = ratios.subset.astype("str").str.contains(_MAIN_SUBSET)
    factors, residuals = (
        results.load_table("reliability/cases"),
        results.load_table("calibrate/residuals"),
    )
    residuals = residuals.dropna(subset="cooks_distance")
    residuals = residuals.sort_values("cooks_distance", ascending=False, kind="stable")
    without = results.load_table("calibrate/without_campaign").dropna(subset="estimate_without")
    constants = load_constants(results).rename(
        columns={"ci_low": "estimate_low", "ci_high": "estimate_high"}
    )
    return {
        "ratios": _group_rows(ratios[is_main], "formula"),
        "other_ratios": _group_rows(ratios[~is_main], "formula"),
        "trends": _group_rows(
            trends.assign(variable=trends.variable.map(TREND_VARIABLES)), "formula"
        ),
        "factors": _group_rows(factors[factors.group_by == "all"], "formula"),
        "fits": _group_rows(results.load_table("calibrate/fits"), "formula"),
        "constants": _group_rows(constants, "fit"),
        "correlations": _group_rows(results.load_table("calibrate/correlations"), "fit"),
        "influential": _group_rows(residuals.groupby("fit").head(_MAX_INFLUENTIAL), "fit"),
        "without": _group_rows(without, "fit"),
    }


def _group_rows(table: pd.DataFrame, column: str) -> Mapping[str, pd.DataFrame]:
    """Split ``table`` by ``column``. A missing key gives an empty table."""
    empty = table.iloc[:0]
    return defaultdict(lambda: empty, list(table.groupby(column, sort=False)))


def _tabulate_catalogue(
    formulas: list[Formula], rankings: list[Ranking], results: Results
) -> dict[str, pd.DataFrame]:
    """Return the catalogue's tables by heading, with each formula's error in each ranking."""
    formula_by_id, rows = {formula.id: formula for formula in formulas}, []
    for family, formula_ids in results.names.group_by_family(formula_by_id).items():
        for formula in map(formula_by_id.__getitem__, formula_ids):
            entries = {ranking.anchor: ranking.get_row(formula.id) for ranking in rankings}
            rows.append(
                {
                    "heading": _get_catalogue_heading(formula, family),
                    "formula": formula.id,
                    "loads": ", ".join(formula.load_cases).capitalize(),
                    "gives": _KIND_NAMES[formula.kind],
                    **{anchor: row.error if row else np.nan for anchor, row in entries.items()},
                }
            )
    return dict(list(pd.DataFrame(rows).groupby("heading", sort=False)))


def _get_catalogue_heading(formula: Formula, family: str) -> str:
    if formula.origin == "proposal":
        return "Proposals"
    if formula.origin != "published":
        return "From this archive"
    is_code = family in glossary.CODE_FAMILIES.values()
    return "Codes, present and past" if is_code else "From the literature"


def _build_formula_page(
    formula: Formula, tables: GroupedTables, rankings: list[Ranking], results: Results
) -> Page:
    samples = results.load_table("compare/classes")["sample"]
    is_counted = samples.isin(_PLOTTED_SAMPLES).to_numpy()
    is_predicted = is_counted & np.isfinite(results.comparison.get_in_scope_kn(formula.id))
    no_load_count = results.comparison.count_no_load(formula.id, is_counted)
    cautions = [_KIND_CAUTIONS.get(formula.kind), _ORIGIN_CAUTIONS.get(formula.origin)]
    for ranking in rankings:
        if (
            ranking.recommended
            and formula.id == ranking.recommended_id
            and find_missed_target(ranking, results)
        ):
            cautions.append(_MISSED_TARGET_CAUTION)
    predicted_samples = set(
        zip(samples[is_predicted], results.specimens.load_case[is_predicted], strict=True)
    )
    context = {
        "formula": formula,
        "cautions": list(filter(None, cautions)),
        "symbols": {
            key: names.get_constant_symbol(key, formula.origin) for key in formula.constants
        },
        "meanings": {} if formula.origin == "proposal" else _CONSTANT_MEANINGS,
        "ranks": _tabulate_ranks(formula.id, rankings),
        "no_load": format_no_load_warning(no_load_count, int(is_predicted.sum())),
        "limit_state_links": _build_limit_state_links(formula, results),
        "explorer_links": _build_explorer_links(formula, predicted_samples),
        "fits": [
            _describe_fit(fit, tables, rankings)
            for fit in tables["fits"][formula.id].to_dict("records")
        ],
        **{key: tables[key][formula.id] for key in ("ratios", "other_ratios", "trends", "factors")},
    }
    path, title = (
        names.get_formula_path(formula.id, results.names),
        results.names.get_formula_name(formula.id),
    )
    return Page(path, title, "formula.html", context)


def _build_explorer_links(
    formula: Formula, predicted_samples: set[tuple[str, str]]
) -> dict[str, str]:
    """Return, by load case, the address of the formula's plot of predicted against test."""
    links: dict[str, str] = {}
    for load_case in formula.load_cases:
        for sample in _PLOTTED_SAMPLES:
            if (sample, load_case) in predicted_samples:
                view = {
                    "sample": sample,
                    "load_case": load_case,
                    "x": "failure_load_kn",
                    "y": "predicted",
                    "formula": formula.id,
                }
                links.setdefault(load_case, f"explorer.html#?{urlencode(view)}")
    return links


def _build_limit_state_links(formula: Formula, results: Results) -> dict[str, str]:
    """Return the addresses of the pages of a code's own formula, by a label for each load case."""
    keys = {
        (code.id, check.limit_state)
        for code in get_design_codes().values()
        for check in code.checks
        if check.formula.id == formula.id
    }
    factors = results.load_table("codes/factors").to_dict("records") if keys else []
    return {
        f"its factor under {row['load_case']} loads": get_limit_state_path(row)
        for row in factors
        if (row["code"], row["limit_state"]) in keys
    }


def _tabulate_ranks(formula_id: str, rankings: list[Ranking]) -> pd.DataFrame:
    """Return a formula's or a refit's row in each ranking that it enters."""
    return pd.DataFrame(
        row._asdict() | {"ranked": ranking.ranked_count, "n_common": ranking.best.n}
        for ranking in rankings
        if (row := ranking.get_row(formula_id))
    )


def _describe_fit(
    fit: dict[str, Any], tables: GroupedTables, rankings: list[Ranking]
) -> dict[str, Any]:
    """Add a fit's tables, and those of its refitted formula, to its row of ``calibrate/fits``."""
    fit_id, refit_id = fit["fit"], f"{fit['fit']}_refit"
    return {
        **fit,
        **{
            key: tables[key][fit_id]
            for key in ("constants", "correlations", "influential", "without")
        },
        **{key: tables[key][refit_id] for key in ("ratios", "factors")},
        "ranks": _tabulate_ranks(refit_id, rankings),
    }
