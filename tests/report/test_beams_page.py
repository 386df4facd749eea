"""The page on real beams quotes the stored results."""

from support.pages import read_published_table, read_visible_text


def test_the_page_quotes_the_factor_of_each_rule(built):
    text, changes = (
        read_visible_text(built / "reports/beams.html"),
        read_published_table(built, "beams"),
    )
    assert {"example_crippling", "as4100"} <= set(changes.rule)
    factors = changes.factor[changes.factor_from == "needed"]
    assert len(factors) and all(f"φ = {factor:.2f}, as needed" in text for factor in factors)
