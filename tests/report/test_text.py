"""A user's text stays text, and units follow the setting."""

import re
from pathlib import Path

import pandas as pd
import pytest

from patchload.report.figures import style
from patchload.report.figures.saving import save_figure
from patchload.report.rendering import TemplateHelpers
from patchload.schema.display import Display
from patchload.utils.spreadsheet import write_csv
from patchload.workspace.names import Names, make_slug

TABLE = pd.DataFrame(
    {"campaign": "lab", "specimen_id": ["=1+1", "<b>$x_1$ & 5%"], "load_kn": [444.822, -1.0]}
)


def test_an_html_table_escapes_user_text_and_converts_units():
    helpers = TemplateHelpers(
        path="a/b.html", names=Names(), display=Display(units="us"), output_directory=Path()
    )
    html = helpers.build_table(TABLE, {"specimen_id": "Test", "load_kn": "Load"}).__html__()
    assert "<b>" not in html and "&lt;b&gt;$x_1$ &amp; 5%" in html
    assert (
        "Load (kips)" in html
        and ">100.00<" in html
        and 'href="../explorer.html#lab/%3D1%2B1"' in html
    )


def test_a_csv_file_guards_user_text_against_formulas(tmp_path):
    write_csv(TABLE, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[1:] == [
        "lab,'=1+1,444.822",
        "lab,<b>$x_1$ & 5%,-1.0",
    ]


def test_a_figure_keeps_user_text_and_has_reproducible_bytes(tmp_path):
    for name in ("a.svg", "b.svg", "a.pdf", "b.pdf"):
        with style.use_style():
            figure, (ax,) = style.create_panels(1)
            ax.plot([0, 100], [-1, 1], **style.get_marker_style(0))
            ax.set_title(r"$\bad$")
            save_figure(figure, tmp_path / name)
    drawn = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(f">{text}</text>" in drawn for text in (r"$\bad$", "100"))
    assert all(
        (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()
        for kind in ("svg", "pdf")
    )


def test_file_names_are_safe_and_distinct():
    names = [make_slug("lab", name) for name in ("a", "A", "../a", "___a", "a/b", "a_b")]
    assert len({name.lower() for name in names}) == 6 and not any(
        "/" in name or "." in name for name in names
    )


@pytest.mark.parametrize(
    "name", ["con", "CON", "Prn", "aux", "nul", "com1", "LPT9", "con.a", "com¹"]
)
def test_no_file_is_named_after_a_windows_device(name):
    assert re.fullmatch(r"[a-z0-9_]+---[0-9a-f]{8}", make_slug(name))
