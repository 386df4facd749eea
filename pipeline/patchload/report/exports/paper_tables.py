"""The tables that a paper would print, with names in place of ids."""

from collections.abc import Callable

import pandas as pd

from patchload.analysis.reliability.results import OPTION_TITLES
from patchload.formulas.design_codes import LIMIT_STATE_NAMES
from patchload.report.figures.refits import load_constants
from patchload.report.rankings import Ranking
from patchload.report.results import Results
from patchload.workspace.names import get_code_name, humanize_id

type PaperTable = tuple[pd.DataFrame, str]
"""The rows under their headings, and a caption that says which rows they are."""


def _select_columns(table: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """Return the code, the load case and the columns of ``headings``, under their headings."""
    named = table.assign(
        code=table.code.map(get_code_name), load_case=table.load_case.map(humanize_id)
    )
    headings = {"code": "Code", "load_case": "Load"} | headings
    return named[list(headings)].rename(columns=headings)


def _tabulate_factors(results: Results) -> PaperTable:
    table = results.load_table("codes/factors")
    table = table.assign(limit_state=table.limit_state.map(LIMIT_STATE_NAMES))
    headings = {
        "limit_state": "Limit state",
        "symbol": "Symbol",
        "factor": "Today",
        "factor_needed": "Needed",
    }
    headings |= {"factor_low": "From", "factor_high": "To", "factor_from_tests": "Tests"}
    caption = (
        "The factor of each limit state: today's, the factor needed with its 95% interval, and "
        "the factor from tests alone. A resistance is multiplied by φ and divided by γM."
    )
    return _select_columns(table, headings), caption


def _tabulate_verdicts(results: Results) -> PaperTable:
    table = results.load_table("codes/verdicts").query("scope == 'all'")
    headings = {"target": "Target", "beta": "β", "beta_low": "From", "beta_high": "To"}
    headings |= {"verdict": "Verdict", "n": "Tests", "below_design": "Below"}
    caption = (
        "The reliability index of each code on real beams, with its 95% interval; and the number "
        "of tests, and of those that failed below the design resistance. Other scopes are omitted."
    )
    return _select_columns(table, headings), caption


def _tabulate_recommendations(results: Results) -> PaperTable:
    table = results.load_table("codes/recommendations").query("recommended")
    table = table.assign(
        description=table.option.map(OPTION_TITLES)
        + (": " + table.description).where(table.option != "no_change", ""),
        change=100 * table.median_strength_change,
    )
    headings = {
        "description": "Recommendation",
        "beta": "β",
        "target": "Target",
        "change": "Change (%)",
    }
    caption = (
        "The recommended option for each code and load case, with the median change in design "
        "strength on real beams. The options that are not recommended are omitted."
    )
    return _select_columns(table, headings), caption


def _tabulate_comparison(results: Results) -> PaperTable:
    headings = {"subset": "Specimens", "name": "Formula", "rank": "Rank", "n": "n"}
    headings |= {"mean": "Mean", "cov": "COV", "error": "Error"}
    shortlists = [ranking.select_shortlist(results.names) for ranking in Ranking.load_all(results)]
    table = pd.concat(shortlists) if shortlists else pd.DataFrame(columns=list(headings))
    table = table.assign(
        subset=table.subset.map(results.names.get_subset_name), rank=table["rank"].astype(int)
    )
    caption = (
        "Predicted over test on common specimens, for the current codes and the best few "
        "formulas only. The error is the root mean square of the logarithm."
    )
    return table[list(headings)].rename(columns=headings), caption


def _tabulate_constants(results: Results) -> PaperTable:
    table = load_constants(results).query("origin == 'published'").dropna(subset="estimate")
    table = table.assign(fit=table.fit.map(results.names.get_fit_name))
    headings = {"fit": "Fit", "symbol": "Constant", "n": "n", "published": "Published"}
    headings |= {"estimate": "Refit", "ci_low": "From", "ci_high": "To"}
    caption = (
        "Published constants and their refits, with 95% intervals. Constants that the tests do "
        "not determine are omitted."
    )
    return table[list(headings)].rename(columns=headings), caption


PAPER_TABLES: dict[str, tuple[Callable[[Results], PaperTable], int]] = {
    "recommendations": (_tabulate_recommendations, 2),
    "factors": (_tabulate_factors, 2),
    "verdicts": (_tabulate_verdicts, 2),
    "comparison": (_tabulate_comparison, 3),
    "calibration": (_tabulate_constants, 3),
}
"""By the name of the published table: the function that builds the extract, and its decimals."""
