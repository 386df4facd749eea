"""The page on whether the published constants survive a refit."""

import pandas as pd

from patchload.formulas.crushing import PLATE_EQUATIONS
from patchload.report.blocks import Finding
from patchload.report.charts import Chart, Series
from patchload.report.figures import refits as figures
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.utils.formatting import format_count

_PATH = "calibration.html"
_CRUSHING_PLOTS = (
    ("interior", "stress_ratio", "alpha_von_mises", "fbc/fy", "α, central load (Eq. 6.52)"),
    ("interior", "bearing_over_depth", "alpha_lines", "la/d", "α, central load (Eq. 6.53)"),
    ("end", "depth_over_bearing", "alpha_von_mises", "d/la", "α, end (Eq. 6.57)"),
    ("interior", "bearing_over_depth", "beta", "la/d", "β, central load (Eqs. 6.54, 6.56)"),
    ("end", "bearing_over_depth", "beta", "la/d", "β, end (Eq. 6.58)"),
)
"""The load case, x column, y column, x label and title of each plot of Germanou's factors."""


def build_pages(results: Results) -> list[Page]:
    """Return the page on refits. Each fit's details are on the page of its formula."""
    fits, parameters = (
        results.load_table("calibrate/fits"),
        results.load_table("calibrate/parameters"),
    )
    constants = figures.load_constants(results)
    context = {
        "finding": _build_finding(constants, fits),
        "warnings": fits[fits.warning != ""].groupby("warning", sort=False).fit.agg(list).to_dict(),
        "others": figures.split_published_constants(constants)[1],
        "others_figure": figures.OTHERS_FIGURE,
        "caption": figures.CAPTION,
        "fits": _add_held_out_error(fits[fits.solver != ""], results.load_table("compare/ratios")),
        "undetermined": constants[constants.estimate.isna()],
        "plate_equations": PLATE_EQUATIONS,
        "plate_bounds": parameters[parameters.fit == "germanou_plate"],
        "plates": results.load_table("calibrate/plates"),
        "crushing_charts": _build_crushing_charts(results),
    }
    return [Page(_PATH, "Do the published constants hold?", "calibration.html", context)]


def _build_finding(constants: pd.DataFrame, fits: pd.DataFrame) -> Finding:
    published = constants[constants.origin == "published"]
    estimated = published[published.estimate.notna()]
    if estimated.empty:
        cause = "the tests determine none" if len(published) else "no fit of one is declared"
        return Finding("Refits", f"No published constant was refitted: {cause}.", _PATH)
    verdicts = fits.verdict[fits.fit.isin(estimated.fit)]
    leading, _ = figures.split_published_constants(constants)
    sentence = (
        f"Of {format_count(len(estimated), 'refitted constant')}, the published value lies outside "
        f"the 95% interval for {estimated.moved.sum()}. Out of sample, the gain is proven for "
        f"{(verdicts == 'gain').sum()} of {format_count(len(verdicts), 'refit')}"
        + (f", and a loss for {losses}." if (losses := (verdicts == "loss").sum()) else ".")
    )
    figure = figures.LEADING_FIGURE if len(leading) else ""
    caption = ("The current codes. " if leading.current_code.any() else "") + figures.CAPTION
    caveat = "A refit aims at the mean, so a constant chosen as a lower bound is expected to move."
    return Finding("Refits", sentence, _PATH, figure, caption, caveat)


def _add_held_out_error(fits: pd.DataFrame, ratios: pd.DataFrame) -> pd.DataFrame:
    """Add each refit's error on the held-out tests of its load case, as ``check_error``."""
    errors = {(row.formula, row.subset): row.error for row in ratios.itertuples()}
    keys = [(f"{row.fit}_refit", f"check/{row.load_case}") for row in fits.itertuples()]
    return fits.assign(check_error=pd.Series(map(errors.get, keys), fits.index, dtype=float))


def _build_crushing_charts(results: Results) -> list[Chart]:
    """Plot Germanou's factors, as back-calculated from each test and as her rules give them."""
    table, charts = results.load_table("calibrate/crushing"), []
    for load_case, x, y, x_label, title in _CRUSHING_PLOTS:
        if not len(table) or (rows := table[table.load_case == load_case]).empty:
            continue
        series = [
            Series.from_specimens("From the test", rows[x], rows[y], rows, results.names),
            Series("Germanou's rule", rows[x], rows[f"{y}_rule"], style_index=5, colour="#000000"),
        ]
        unsolved = f", {count} unsolved" if (count := rows[y].isna().sum()) else ""
        charts.append(Chart(x_label, title[0], series, title + unsolved))
    return charts
