"""Saved figures are reproducible, and their points name and open their specimens."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from patchload.report.figures import style
from patchload.report.figures.saving import render_svg, save_figure
from patchload.report.figures.style import SpecimenMarkers
from patchload.report.svg import embed_svg

AWKWARD_ID = """<b> "1" & 'x'/2"""


def draw_specimens(specimen_ids, x, style_index=0):
    specimens = pd.DataFrame({"campaign": "lab", "specimen_id": specimen_ids})
    with style.use_style():
        figure, ax = style.create_figure()
        marker = style.get_marker_style(style_index)
        style.plot_specimens(ax, x, np.ones(len(x)), specimens, label="Tests", **marker)
    return figure


def read_links(svg):
    links = ElementTree.XML(str(svg)).findall(".//{*}a")
    return [(link.get("href"), link.find("{*}title").text) for link in links]


def test_each_finite_point_names_and_links_its_own_specimen():
    svg = render_svg(draw_specimens(["A", "B", AWKWARD_ID], [1, np.nan, 3]), "../")
    assert read_links(svg) == [
        ("../explorer.html#lab/A", "A, Lab"),
        ("../explorer.html#lab/%3Cb%3E%20%221%22%20%26%20%27x%27%2F2", f"{AWKWARD_ID}, Lab"),
    ]


def test_a_single_point_is_linked_too():
    assert read_links(render_svg(draw_specimens(["A"], [1]), "")) == [
        ("explorer.html#lab/A", "A, Lab")
    ]


def test_embedded_figures_share_no_id_and_link_from_their_page():
    documents = [render_svg(draw_specimens(["A", "B"], [1, 2], i), "../../") for i in (0, 1)]
    first, second = embed_svg(documents[0], "../", "One"), embed_svg(documents[1], None, "Two")
    assert read_links(first)[0] == ("../explorer.html#lab/A", "A, Lab")
    assert read_links(second)[0] == (None, "A, Lab")
    first_ids, second_ids = (
        {element.get("id") for element in ElementTree.XML(svg).findall(".//*[@id]")}
        for svg in (first, second)
    )
    assert first_ids and first_ids.isdisjoint(second_ids)
    references = {
        use.get("{http://www.w3.org/1999/xlink}href")[1:]
        for use in ElementTree.XML(first).findall(".//{*}use")
    }
    assert references <= first_ids


@pytest.mark.parametrize("suffix", ["svg", "pdf", "png"])
def test_the_same_figure_gives_the_same_bytes(tmp_path, suffix):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        save_figure(draw_specimens(["A", "B"], [1, 2]), path)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_a_held_out_campaign_is_labelled_and_its_duplicates_are_plotted_once():
    specimens = pd.DataFrame(
        {
            "campaign": ["lab", "other", "other"],
            "specimen_id": ["1", "A", "B"],
            "role": ["fit", "check", "check"],
            "twin": ["", "lab/1", ""],
            "load_case": "end",
            "evidence": "test",
        }
    )
    rows = {
        label: list(rows)
        for label, rows in SpecimenMarkers.from_specimens(specimens, 100).rows.items()
    }
    assert rows == {"Lab": [0], "Other (held out)": [2]}
