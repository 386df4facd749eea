"""The pages on formulas and refits are true for any study."""

import re

import numpy as np
import pandas as pd
import pytest

from patchload.analysis.summaries.comparison_evidence import build_comparison_evidence
from patchload.analysis.summaries.specimens import classify_specimens
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Specimens
from patchload.report.figures import comparison as comparison_figures
from patchload.report.figures import refits as refit_figures
from patchload.report.figures.saving import write_figures
from patchload.report.pages import comparison, formulas, refits
from patchload.report.rendering import write_page
from patchload.report.results import open_results
from patchload.workspace import storage
from support.commands import replace_in_file
from support.pages import read_link_targets, read_published_table, read_visible_text
from support.specimens import make_girder
from support.studies import run_stages

USER_FIT = "    bowed: {formula: bowed, load_case: interior, where: {campaign: mine, w0: [0, 4]}}\n"
PROPOSALS = """proposals:
  bowed:
    expression: en1993_1_5_2006 * (1 - c*w0/hw)
    load_cases: [interior]
    constants: {c: 1}
  stocky:
    expression: c1 * tw^2 * sqrt(E * fyw) * (1 - hw / (300 * tw))
    load_cases: [interior]
    constants: {c1: 2.0}
"""


@pytest.fixture
def write_pages(study, archive, built):
    """Return a function that fits the formulas to some specimens, and writes their pages.

    The reliability tables are left empty, because that stage is slow and is not the subject.
    """

    def write(specimens):
        replace_in_file(study / "params.yaml", "resamples: 2000", "resamples: 100")
        storage.save_unrounded_table("specimens", specimens.reset_index(drop=True))
        storage.save_table("ingest/campaigns", archive.campaigns)
        run_stages(study, ["predict", "calibrate", "compare"])
        for name in ("reliability/cases", "codes/factors", "codes/verdicts"):
            storage.save_table(name, storage.load_table(name, built / "data/processed")[:0])
        results = open_results()
        classes = classify_specimens(results.specimens, results.statistics)
        evidence = build_comparison_evidence(
            results.comparison, classes, results.load_table("calibrate/forms")
        )
        for name, table in (evidence | {"classes": classes}).items():
            storage.save_table(f"compare/{name}", table)
        jobs = [
            *comparison_figures.build_figure_jobs(results),
            *refit_figures.build_figure_jobs(results),
        ]
        write_figures(jobs, study / "reports", results.display)
        for module in (comparison, refits, formulas):
            for page in module.build_pages(results):
                write_page(page, study / "reports", results.display, results.names, {})
        for path in study.glob("reports/pages/**/*.html"):
            assert not re.search(r"\bnan\b|<NA>", read_visible_text(path)), path.name

    return write


def test_with_too_few_tests_nothing_is_claimed(study, archive, write_pages):
    """Chacón has two tests, and Le's are held out."""
    write_pages(archive.specimens.query("campaign in ('chacon-2013', 'le-2023')"))
    text = read_visible_text(study / "reports/pages/comparison.html")
    assert "too few tests to compare" in text and "The recommended form under" not in text
    assert "No published constant was refitted" in read_visible_text(
        study / "reports/pages/calibration.html"
    )


def test_a_renamed_campaign_is_named_on_the_terminal_and_on_the_pages(
    study, archive, write_pages, capsys
):
    write_pages(archive.specimens.query("campaign == 'witte'").assign(campaign="witte-2019"))
    messages = " ".join(capsys.readouterr().err.split())
    assert "witte_all" in messages and "witte-2019" in messages
    for page in ("calibration", "formulas/witte_elastic_buckling"):
        assert "witte-2019" in read_visible_text(study / f"reports/pages/{page}.html")
    assert "simulations, not tests" in read_visible_text(study / "reports/pages/comparison.html")


def test_one_laboratory_without_spans_or_flange_widths_in_us_units(study, archive, write_pages):
    replace_in_file(study / "params.yaml", "units: si", "units: us")
    tests = archive.specimens.query("programme == 'Roberts'")
    write_pages(tests.assign(span_mm=np.nan, lever_arm_mm=np.nan, flange_width_mm=np.nan))
    text = read_visible_text(study / "reports/pages/comparison.html")
    assert "With a bending interaction" not in text and "come from one laboratory" in text
    assert "ksi" in read_visible_text(study / "reports/pages/formulas/aisc360_16_crippling.html")


def test_proposals_in_params_say_which_tests_they_leave_out(study, archive, write_pages):
    """One gives some tests no load. The other is fitted with a user-defined variable."""
    replace_in_file(study / "params.yaml", "\nproposals:\n", "\n" + PROPOSALS)
    replace_in_file(study / "params.yaml", "    granholm:", USER_FIT + "    granholm:")
    tests = archive.specimens.query("campaign == 'elgaaly-1983-interior'")
    girders = make_girder(
        campaign="mine", hw=np.linspace(300, 700, 24), w0=[1, 2, 4, 9], role="fit"
    )
    girders = girders.assign(variables="w0:mm", material=["stainless"] + ["carbon"] * 23)
    predicted_kn = get_catalogue()["en1993_1_5_2006"](Specimens.from_frame(girders)) / 1e3
    girders["failure_load_kn"] = predicted_kn * (
        1 - 12 * girders.w0.clip(upper=4) / girders.web_depth_mm
    )
    stiffened = archive.specimens.query("campaign == 'le-2023-stiffened'").head(12)
    write_pages(pd.concat([tests, girders, stiffened.assign(role="fit")]))

    fitted = pd.read_csv(study / "reports/tables/calibration.csv").set_index("fit").loc["bowed"]
    assert (fitted.estimate, fitted.n, fitted.out_of_scope) == (pytest.approx(12, 1e-3), 17, 1)
    assert "Out of scope" in read_visible_text(study / "reports/pages/formulas/bowed.html")
    assert "Other kinds of girder" in read_visible_text(study / "reports/pages/comparison.html")
    no_load_count = int((tests.web_depth_mm / tests.web_thickness_mm >= 300).sum())
    page = read_visible_text(study / "reports/pages/formulas/stocky.html")
    assert page.count(f"No positive load for {no_load_count} of 145 tests") >= 3
    ratios = pd.read_csv(study / "reports/tables/ratios.csv").set_index(["formula", "subset"])
    assert ratios.n_no_load["stocky", "test/interior"] == no_load_count
    assert ratios.n_no_load["stocky_refit", "test/interior"] == no_load_count


def test_the_page_quotes_the_best_error_of_each_ranking(built):
    table = read_published_table(built, "comparison")
    text = read_visible_text(built / "reports/pages/comparison.html")
    for subset in ("test/interior", "test/end"):
        best = table[(table.subset == subset) & (table["rank"] == 1)]
        assert f"{best.error.item():.3f}" in text


def test_the_bending_interaction_is_compared_with_the_whole_of_aisc_360(built):
    table = read_published_table(built, "comparison").query("subset == 'test/interior'")
    form = table[table.recommended].squeeze()
    code_error = table.set_index("formula").error_with_flexure["aisc360_16_governing"]
    text = read_visible_text(built / "reports/pages/comparison.html")
    assert f"interaction {form.error:.3f} Error of the whole of AISC 360 {code_error:.3f}" in text
    assert "This is a hypothesis" in text and "Germanou: 34" in text
    # From a separate program: no recorded moment in 195 tests, and a median reduction of 0.7%.
    assert "recorded moment 0 of 195 Median reduction of their predictions 0.7%" in text


def test_a_codes_formula_links_to_its_factor_and_prints_no_other(built):
    path = built / "reports/pages/formulas/aisc360_16_crippling.html"
    targets = read_link_targets(path)
    assert "../../pages/limit-states/aisc360-end-crippling.html" in targets
    assert any(
        "explorer.html" in target and "formula=aisc360_16_crippling" in target for target in targets
    )
    assert "from tests alone" not in read_visible_text(path).partition("Refits AISC")[0]


def test_every_shipped_fit_converges(built):
    table = read_published_table(built, "calibration").dropna(subset="converged")
    assert table.converged.all()
    assert not table[["unconverged_resamples", "unconverged_folds"]].any(axis=None)


def test_the_equations_of_one_line_can_wrap(built):
    page = (built / "reports/pages/formulas/en1993_1_5_2006.html").read_text("utf-8")
    first_line = re.search(r'<div class="equation".*?</div>', page)[0]
    assert first_line.count("<math") == 3
