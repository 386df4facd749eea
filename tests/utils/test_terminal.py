from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from patchload.report.blocks import Table
from patchload.report.blocks import format_block_lines as table_lines
from patchload.utils.formatting import format_with_interval
from patchload.utils.terminal import wrap_line

TEXT = st.text(alphabet="ab-/ 試é", max_size=300)


@given(TEXT, st.integers(10, 100))
def test_wrapped_text_fits_and_loses_nothing(text, width):
    lines = wrap_line(text, width, "  ")
    assert max(map(cell_len, lines)) <= width
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


def test_an_option_or_a_path_stays_whole():
    assert wrap_line("Give --display-units for data/raw/lab-2026", 20, "  ") == [
        "Give --display-units",
        "  for",
        "  data/raw/lab-2026",
    ]


@given(st.lists(st.tuples(TEXT, TEXT, TEXT), min_size=1, max_size=4))
def test_a_table_fits_and_loses_nothing(rows):
    lines = list(table_lines(Table(["", "", ""], rows, figures=[1]), 60))
    assert max(map(cell_len, lines)) <= 60
    assert sorted("".join("".join(lines).split())) == sorted(
        "".join("".join(map("".join, rows)).split())
    )


def test_figures_are_flush_right_under_wide_characters():
    table = Table(["Id", "Load\nkN"], [["Ends"], ["試験", "7"], ["G1", "120"]], figures=[1])
    assert list(table_lines(table, 100)) == [
        "        Load",
        "  Id      kN",
        "Ends",
        "  試験     7",
        "  G1     120",
    ]


def test_on_a_page_a_cell_is_escaped_and_its_interval_is_set_small():
    table = Table(["Id", "β"], [["<b>", format_with_interval(1.234, -0.5, 2)]], figures=[1])
    assert '<td>&lt;b&gt;</td><td class="n">1.23 <small>(−0.50 to 2.00)</small>' in table.__html__()
