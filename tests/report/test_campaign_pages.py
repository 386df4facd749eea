"""A campaign's page agrees with the published tables."""

import re

import pandas as pd
import pytest

from patchload.workspace import names
from support.pages import read_link_targets, read_published_table, read_visible_text


def read_campaign_text(built, campaign):
    return read_visible_text(built / f"reports/campaigns/{campaign}.html")


def read_table_group(text, heading):
    """Return the text from a group's heading in the table of code performance onwards."""
    return text.partition("Others' mean")[2].partition(heading)[2]


@pytest.mark.parametrize("campaign", ["germanou-1979", "elgaaly-1983-end", "lab-2026"])
def test_the_performance_of_the_codes_is_that_of_the_verdicts(built, campaign):
    tests = read_published_table(built, "verdict-tests").query("campaign == @campaign")
    text = read_campaign_text(built, campaign)
    assert len(tests)
    for (load_case, code), ratios in tests.groupby(["load_case", "code"]).test_over_design:
        expected = f"{(ratios < 1).sum()} of {len(ratios)} {ratios.min():.2f} {ratios.mean():.2f}"
        group = read_table_group(text, names.get_load_case_name(load_case))
        assert group.partition(f"{names.get_code_name(code)} ")[2].startswith(expected)


def test_the_indices_without_it_are_the_published_sensitivities(built):
    table = read_published_table(built, "sensitivities").query("limit_state == 'all'")
    without = table.query("kind == 'campaign' and change == 'germanou-1979'")
    pairs = table.query("kind == 'baseline'").merge(without, on=["code", "load_case"])
    text = read_campaign_text(built, "germanou-1979").replace("−", "-")
    assert len(pairs) == 12
    for row in pairs.itertuples():
        code = names.get_code_name(row.code)
        assert re.search(rf"{code} {row.beta_x:.2f} \([^)]*\) {row.beta_y:.2f} \(", text)


def test_no_constant_is_given_a_percentage_change(built):
    for path in built.glob("reports/campaigns/*.html"):
        section = read_visible_text(path).partition("The constants, with and without it")[2]
        assert not re.search(r"\d{3}%", section.partition("Its specimens")[0]), path.name
    assert "The constants, with and without it" in read_campaign_text(built, "germanou-1979")


def test_a_held_out_campaign_shows_its_repeats_its_odd_groups_and_its_licence(built):
    text = read_campaign_text(built, "le-2023")
    table = pd.read_parquet(built / "data/processed/codes/held_out.parquet")
    table = table[table.subset.str.startswith("check/")]
    assert set(table.subset) == {"check/interior", "check/interior/odd_groups=out"}
    for row in table.itertuples():
        group = read_table_group(text, names.Names().get_subset_name(row.subset))
        cells = group.partition(f"{names.get_code_name(row.code)} ")[2]
        assert cells.startswith(f"{row.below_design} of {row.n} ")
    for expected in ("130 repeats", "Unexplained scatter, U6 to U34", "Licence MIT", "Span 328"):
        assert expected in text
    assert "No verdict and no constant changes without it" in text


def test_a_users_campaign_lists_and_links_every_specimen(built):
    path = built / "reports/campaigns/lab-2026.html"
    assert "5 tests (3 interior, 1 end and 1 opposite)" in read_visible_text(path)
    assert "Credit Invented, for the tests" in read_visible_text(path)
    for specimen_id in ("A1", "A2", "007", "A4", "A5"):
        assert f"../explorer.html#lab-2026/{specimen_id}" in read_link_targets(path)


def test_simulations_are_never_called_tests_and_errata_keep_their_label(built):
    text = read_campaign_text(built, "witte")
    assert "60 simulations under opposite loads" in text and "60 tests" not in text
    assert "no verdict changes without it" in text
    assert "1 erratum or doubt, model-labelled" in text


def test_the_archive_counts_held_out_tests_and_runs_apart(built):
    text = read_visible_text(built / "reports/pages/archive.html")
    assert re.search(
        r"288 tests, 60 simulations, 498 held-out tests and [\d,]+ finite-element", text
    )
