"""Print Southwell's asymptotes on a terminal."""

from typing import Any

from patchload.analysis.southwell.results import COLLAPSE, SouthwellAnalysis
from patchload.report.blocks import Section, Table, Text, print_blocks
from patchload.schema.display import Display
from patchload.utils.formatting import format_with_interval

_NOTE = (
    "Brackets hold a nominal 95% interval. An asymptote is a buckling load only if the web was "
    "elastic. After yield it is a collapse asymptote."
)


def print_asymptotes(analysis: SouthwellAnalysis, display: Display) -> None:
    """Print each test's combined asymptote, followed by a table of its gauges' results."""
    gauges = analysis.gauges
    headings = ["Gauge", "Method", display.format_label("Load", "kn"), "Verdict"]
    for test in analysis.tests.itertuples():
        test_gauges = (
            gauges[gauges.specimen_id == test.specimen_id] if "specimen_id" in gauges else gauges
        )
        rows = [_format_gauge_row(gauge, display) for gauge in test_gauges.itertuples()]
        subject = COLLAPSE if test.can_be == COLLAPSE else "asymptote"
        subject = f"{test.specimen_id}: {subject}" if test.specimen_id else subject.capitalize()
        loads_kn = test.critical_load_kn, test.ci_low_kn, test.ci_high_kn
        load = format_with_interval(
            *loads_kn, written=lambda kn, _: display.format_quantity(kn, "kn")
        )
        headline = f"{subject} {load if test.can_be else 'not found'}, {_format_verdict(test)}"
        print_blocks(Section(headline, [Table(headings, rows, [2]).drop_blank_columns()]))
    print_blocks(Text(""), Text(_NOTE, "note"))


def _format_gauge_row(gauge: Any, display: Display) -> list[str]:
    loads_kn = gauge.critical_load_kn, gauge.ci_low_kn, gauge.ci_high_kn
    load, low, high = (display.convert_values(kn, "kn") for kn in loads_kn)
    shown = format_with_interval(load, low, high, None) if gauge.can_be else ""
    return [gauge.gauge, gauge.method.title(), shown, _format_verdict(gauge)]


def _format_verdict(result: Any) -> str:
    return f"{result.verdict}: {result.reason}" if result.reason else result.verdict
