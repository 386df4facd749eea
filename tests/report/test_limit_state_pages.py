"""Each limit state has a page with its recommendation, its factors and the tests behind them."""

import re
from collections import Counter
from urllib.parse import unquote

import pytest

from support.pages import read_link_targets, read_published_table, read_visible_text


def format_beta(row):
    return f"{row.beta:z.1f} ({row.beta_low:z.1f} to {row.beta_high:z.1f})".replace("-", "−")


def select_case(table, row):
    return table[(table.code == row.code) & (table.load_case == row.load_case)]


@pytest.fixture(scope="module")
def pages(built):
    """Return each row of ``factors.csv`` with the page that its row on the first page links to."""
    first_page = (built / "reports/index.html").read_text(encoding="utf-8")
    addresses = re.findall(r'<tr><td><a href="([^"]*)"', first_page)
    rows = read_published_table(built, "factors").itertuples()
    return [
        (row, built / "reports" / address) for row, address in zip(rows, addresses, strict=True)
    ]


def test_a_page_quotes_both_factors_every_option_and_every_sensitivity(built, pages):
    options, sensitivities, groups = (
        read_published_table(built, name).dropna(subset="beta")
        for name in ("recommendations", "sensitivities", "beta-by-group")
    )
    for row, path in pages:
        text = read_visible_text(path)
        expected = list(map(format_beta, select_case(options, row).itertuples()))
        if row.factor_low > 0:
            expected.append(f"{row.factor_needed:.2f} ({row.factor_low:.2f} to")
        if row.factor_from_tests > 0:
            expected.append(f"Factor from tests alone {row.factor_from_tests:.2f}")
        variants = select_case(sensitivities, row).query("limit_state == @row.limit_state")
        for variant in variants[variants.sets_verdict].itertuples():
            label = variant.label.replace("lab-2026", "Lab (2026)")  # a page shows the name
            expected.append(f"{label} {format_beta(variant)}")
        lowest = select_case(groups, row).query("limit_state == @row.limit_state and is_lowest")
        expected += map(format_beta, lowest.itertuples())
        assert [figure for figure in expected if figure not in text] == [], path.name


def test_each_governed_test_is_linked_from_the_table_and_from_its_dot(built, pages):
    tests = read_published_table(built, "verdict-tests")
    for row, path in pages:
        governed = select_case(tests, row).query("governed_by == @row.limit_state")
        links = Counter(
            unquote(address.partition("#")[2])
            for address in read_link_targets(path)
            if re.search(r"explorer\.html#[^?]", address)
        )
        assert len(governed) == row.n
        assert links == dict.fromkeys(governed.campaign + "/" + governed.specimen_id, 2), path.name


def test_the_options_and_the_factors_fit_a_phone(page, pages):
    page.set_viewport_size({"width": 390, "height": 844})
    path = next(
        path for row, path in pages if (row.load_case, row.limit_state) == ("end", "crippling")
    )
    page.goto(path.as_uri())
    right_edges = page.locator("table.compact").evaluate_all(
        "tables => tables.map(table => table.getBoundingClientRect().right)"
    )
    assert len(right_edges) == 4 and max(right_edges) <= 390
