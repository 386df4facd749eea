"""What the report and the terminal say of gauge records."""

import io
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from patchload.analysis.southwell.asymptote import GaugeRecord, SouthwellSettings, analyse_gauge
from patchload.cli.main import main
from patchload.report.figures import load_records as southwell
from patchload.report.figures import style
from patchload.report.pages.load_records import build_finding
from patchload.schema.display import Display


def build_test_finding(*tests):
    columns = ["verdict", "can_be", "critical_over_failure"]
    table = pd.DataFrame(list(tests), columns=columns).assign(fillet_yield_kn=100.0)
    return build_finding(table)


def test_the_claim_calls_a_fit_past_first_yield_a_collapse_asymptote():
    collapse, elastic = ("reliable", "collapse asymptote"), ("reliable", "buckling load")
    found = build_test_finding(
        (*collapse, 1.0), (*collapse, 1.1), (*elastic, 1.5), ("doubtful", "either", 9)
    )
    assert "in 3 of 4 tests" in found.sentence and "median of 1.10 times" in found.sentence
    assert "2 collapse asymptotes" in found.sentence and "1 possible buckling" in found.sentence
    assert "critical load" not in found.sentence + found.caption and found.figure


def test_the_claim_is_true_of_a_small_study():
    none = build_test_finding(("inapplicable", "", np.nan))
    assert none.sentence.endswith("in 0 of 1 test with gauge readings.") and not none.figure
    one = build_test_finding(("reliable", "buckling load", 1.25))
    assert "1.25 times" in one.sentence and "0 collapse asymptotes" in one.sentence
    assert not one.figure


@pytest.mark.parametrize(
    ("units", "slope", "text"), [("si", 500, "500 kN"), ("us", 112.40, "112 kips")]
)
def test_the_slope_of_a_southwell_plot_is_its_critical_load(units, slope, text):
    load = np.linspace(37.5, 450, 12)
    record = GaugeRecord(load, 3 - 0.8 * load / (500 - load))
    result = analyse_gauge(record, SouthwellSettings())[1]
    _, ax = style.create_figure()
    southwell.draw_southwell_plot(ax, record, result, "deflection", Display(units=units))
    for line in ax.lines[:2]:
        assert np.polyfit(*line.get_data(), 1)[0] == pytest.approx(slope, 1e-3)
    assert ax.texts[0].get_text() == f"Slope, Pcr: {text}"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_gets_the_combined_estimate_within_100_columns(monkeypatch):
    load = np.arange(0, 701, 50)
    gauges = {"Web (mm)": load / (800 - load), f"{'Long name ' * 9}(mm)": load / (4000 - load)}
    clocks = {f"Temperature {number} (°C)": 20 for number in range(9)}
    pd.DataFrame({"Load (kN)": load, **gauges, **clocks}).round(3).to_csv(
        Path("r.csv"), index=False
    )
    screen = Terminal()
    for name, value in (
        ("stdout", screen),
        ("stderr", screen),
        ("argv", ["patchload", "southwell", "r.csv"]),
    ):
        monkeypatch.setattr(sys, name, value)
    with pytest.raises(SystemExit):
        main()
    assert re.search(r"Asymptote 800 kN \(\S+ kN to \S+ kN\), reliable", screen.getvalue())
    shown = " ".join(screen.getvalue().split())
    assert "of the asymptote" in shown and "critical load" not in shown.lower()
    assert max(map(len, screen.getvalue().splitlines())) <= 100
