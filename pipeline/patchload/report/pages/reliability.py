"""The page of the factor that each proposal and research formula needs, from the tests alone."""

from patchload.report.calibration_text import Record
from patchload.report.rendering import Page
from patchload.report.results import Results


def build_pages(results: Results) -> list[Page]:
    """Return the page. A code's own formulas are left to the pages of its limit states."""
    cases, formulas = results.load_table("reliability/cases"), results.comparison.formulas
    cases = cases[cases.headline]
    cases = cases.assign(name=cases.formula.map(results.names.get_formula_name))
    cases = cases.sort_values(["name", "load_case"])
    is_proposal = cases.formula.isin([f.id for f in formulas.values() if f.origin == "proposal"])
    is_governing = cases.formula.isin({formula.governed_by for formula in formulas.values()})
    has_factor = cases.phi.notna() | cases.gamma.notna()
    context = {
        "settings": results.settings.reliability,
        "proposals": cases[is_proposal],
        "others": cases[~is_proposal & ~is_governing & ~has_factor],
        "cells": {"n": _format_test_count},
    }
    title = "What factor would each formula need?"
    return [Page("reliability.html", title, "reliability.html", context)]


def _format_test_count(row: Record) -> str:
    """Return the number of tests, followed by those that the formula's figures leave out."""
    omitted = [f"+{row['no_load']} no load"] if row["no_load"] else []
    if row["out_of_scope"]:
        omitted.append(f"+{row['out_of_scope']} out of scope")
    return f"{row['n']} ({'; '.join(omitted)})" if omitted else str(row["n"])
