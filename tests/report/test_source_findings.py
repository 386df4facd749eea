"""The page on the sources: its findings, and the data of its redrawn plots."""

import numpy as np
import pandas as pd
import pytest

from patchload.report.pages.sources import build_audit_finding, build_buckling_finding
from support.pages import read_visible_text


def test_the_audit_finding_compares_its_causes_with_chance():
    verdicts = pd.Series(["match"] * 6 + ["explained"] * 3 + ["unexplained"])
    finding = build_audit_finding(
        verdicts, pd.DataFrame({"unmatched": [4], "by_chance": [0.2]}), 0.02
    )
    for expected in ("10 values", "60% are recomputed within 2%", "recovers 30% more"):
        assert expected in finding.sentence
    assert "75% of the values" in finding.caveat and "5.0% once" in finding.caveat


def make_buckling_loads(evidence, clamped_kn):
    loads = {"failure_load_kn": [50, 200, 300, 900], "slenderness": [40, 200, 300, 50]}
    return pd.DataFrame(loads | {"evidence": evidence, "ritz_clamped_kn": clamped_kn})


def test_the_buckling_finding_counts_tests_and_no_simulation():
    sentence = build_buckling_finding(
        make_buckling_loads(["test"] * 3 + ["simulation"], 100.0)
    ).sentence
    for expected in ("3 tested webs failed at 0.50 to 3.00", "2 above", "250", "1 below it of 40"):
        assert expected in sentence


def test_there_is_no_buckling_finding_without_a_critical_load():
    assert build_buckling_finding(make_buckling_loads("test", np.nan)) is None


def test_every_figure_of_the_sources_is_redrawn(built):
    plots = pd.read_parquet(built / "data/processed/reproduce/source_plots.parquet")
    numbers = {
        "elgaaly": "11a 11b 11c 13 15 16 17 18 19 20",
        "germanou": "4.1 4.4 4.5",
        "chacon": "3 5",
        "witte": "2 4 5 7 8 10 11",
    }
    expected = {f"{author}-{number}" for author, text in numbers.items() for number in text.split()}
    assert set(plots.dropna()["plot"]) == expected | {"end-cubics"}
    text = read_visible_text(built / "reports/pages/sources.html")
    assert "Elgaaly (1983): 10 plots" in text and text.count("Series ") == 8


def test_a_redrawn_point_has_the_coordinates_of_its_authors_definition(built):
    """Germanou's Fig. 4.4 plots P / (t² fy)."""
    plots = pd.read_parquet(built / "data/processed/reproduce/source_plots.parquet")
    specimens = pd.read_parquet(built / "data/processed/specimens.parquet")
    points = plots[plots["plot"] == "germanou-4.4"].merge(specimens, on=["campaign", "specimen_id"])
    expected = 1e3 * points.failure_load_kn / (points.web_thickness_mm**2 * points.web_yield_mpa)
    assert len(points) == 43 and list(points.y) == pytest.approx(list(expected))
