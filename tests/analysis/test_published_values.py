import numpy as np
import pandas as pd
import pytest

from patchload.analysis.published_values import sources
from patchload.analysis.published_values.audit import (
    DiscrepancyCause,
    PrintedColumn,
    ReproductionSettings,
    audit_column,
    count_verdicts,
    run_controlled_audit,
)


@pytest.fixture(scope="module")
def audited(archive):
    tables = archive.specimens, archive.printed
    columns = list(sources.iterate_printed_columns(*tables))
    return run_controlled_audit(columns, ReproductionSettings())


@pytest.fixture
def values(audited):
    return audited.values


def test_a_cause_explains_only_what_it_recovers_within_its_scope():
    rows = pd.DataFrame(
        {"specimen_id": list("abcde"), "x": 50.0, "printed": ["50.9", "100", "100", "104", ""]}
    )
    doubled = DiscrepancyCause("Doubled.", "specimen_id != 'c'", lambda r: r.assign(x=2 * r.x))
    result = audit_column(
        PrintedColumn("made-up", "1", "x", "", rows, lambda r: r.x, [doubled]), 0.02
    )
    assert list(result.verdict) == ["match", "explained", "unexplained", "unexplained"]
    assert list(result.computed) == [50] * 4


@pytest.mark.parametrize(
    ("table", "column", "first_pass"),
    [
        ("4.1", "bearing", 67),
        ("4.1", "buckling", 75),
        ("4.2", "bearing fy", 75),
        ("4.2", "buckling fy", 63),
        pytest.param(
            "4.3",
            "R",
            59,
            marks=pytest.mark.xfail(strict=True, reason="49 match, and 34 more need a cause"),
        ),
        ("4.5", "Pth", 32),
        ("6.1", "P1", 45),
        ("6.1", "P2", 24),
        ("7.1", "Pth", 62),
        ("Ad.1", "Pu", 30),
    ],
)
def test_match_counts_agree_with_independent_calculation(values, table, column, first_pass):
    """Matches against matches: an explained value is no match."""
    assert count_verdicts(values).set_index(["table", "column"]).match[table, column] >= first_pass


def test_table_6_1_has_two_causes_and_its_plates_do_no_better_than_chance(audited):
    causes = audited.causes.query("table == '6.1'")
    assert [text[:8] for text in causes.cause[causes.counts]] == ["Eq. 6.32", "fyw/fyr "]
    rows = audited.values.query("table == '6.1'")
    assert not rows.reason[rows.verdict == "explained"].str.contains("plate").any()
    assert rows.reason[rows.verdict == "unexplained"].str.contains("Possibly chance").any()
    assert (rows.verdict != "unexplained").mean() == pytest.approx(0.6, abs=0.025)
    long = rows.query("column == 'Pth' and reason.str.contains('4 la')")
    assert list(long.specimen_id) == ["15", "18", "20", "22", "24b", "27", "28", "R2"]
    assert list(long.recomputed) == pytest.approx(list(long.printed), rel=0.002)


def test_table_ad_1_is_accounted_for_but_for_two_values(values):
    rows = values.query("table == 'Ad.1'").set_index("specimen_id")
    assert len(rows) == 43 and (rows.verdict == "unexplained").sum() == 2
    for tests, tolerance in ((["44", "35", "45", "46"], 2e-4), (["51", "52", "53"], 7e-3)):
        assert list(rows.recomputed[tests]) == pytest.approx(list(rows.printed[tests]), tolerance)


def test_elgaaly_stress_columns_use_printed_panel_lengths(values):
    corrected = values[
        (values.table == "Appendix 1") & values.specimen_id.isin(map(str, range(10, 27)))
    ]
    assert len(corrected) == 3 * 17
    assert list(corrected.computed) == pytest.approx(list(corrected.printed), rel=0.035)


def make_synthetic_column(printed, scope="x > 0"):
    """Values of 100, and a cause that raises them by a tenth."""
    rows = pd.DataFrame({"printed": [f"{value:.2f}" for value in printed], "x": 100.0})
    raised = DiscrepancyCause("Raised.", scope, lambda r: r.assign(x=1.1 * r.x))
    rows["specimen_id"] = rows.index.astype(str)
    return [PrintedColumn("made-up", "1", "x", "", rows, lambda r: r.x, [raised])]


def test_a_cause_that_hits_scattered_values_no_more_than_chance_explains_none():
    result = run_controlled_audit(
        make_synthetic_column(np.linspace(85, 135, 101)), ReproductionSettings()
    )
    assert result.causes.recovered[0] == 9 and not result.causes.counts[0]
    assert "explained" not in set(result.values.verdict)


def test_true_cause_is_accepted_with_at_least_two_specimens():
    verdicts = [
        set(
            run_controlled_audit(
                make_synthetic_column([110] * n), ReproductionSettings()
            ).values.verdict
        )
        for n in (1, 5)
    ]
    assert verdicts == [{"unexplained"}, {"explained"}]


def test_placebo_rate_equals_probability_within_tolerance():
    # 110 recovers 120 × f within 2% for f from 110/1.02/120 to 110/0.98/120, of a range of 0.22.
    result = run_controlled_audit(make_synthetic_column([120] * 50), ReproductionSettings())
    chance = (110 / 0.98 - 110 / 1.02) / 120 / 0.22
    assert result.placebo.by_chance_with_any_cause[0] / 50 == pytest.approx(chance, rel=0.03)


def test_the_placebo_depends_on_its_seed_alone():
    first, again, other = (
        run_controlled_audit(
            make_synthetic_column([120] * 5), ReproductionSettings(seed=seed)
        ).placebo
        for seed in (1, 1, 2)
    )
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    ("table", "independent"), [("4.1", 2.6), ("4.2", 7.3), ("4.3", 1.4), ("7.1", 1.7)]
)
def test_the_placebo_agrees_with_an_independent_one(audited, table, independent):
    result = audited.placebo.set_index("table").by_chance_with_any_cause[table]
    assert result == pytest.approx(independent, rel=0.2)


def test_series_iv_of_table_4_3_is_not_doubled(values):
    rows = values.query("table == '4.3' and series == 'IV'")
    assert len(rows) == 11 and rows.reason.str.contains("not doubled").all()
    assert list(rows.computed / rows.printed) == pytest.approx([2] * 11, rel=0.02)


def test_the_small_tables_and_the_csa_example_match(values):
    rows = values[values.table.isin(["k2 variants", "Eqs. 13 and 14", "Example 4-9"])]
    assert len(rows) == 32 and set(rows.verdict) == {"match"}
