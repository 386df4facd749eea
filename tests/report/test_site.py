"""The built report as files: its pages, links, size and provenance."""

import re
from functools import cache
from urllib.parse import unquote

from patchload import __version__
from patchload.report.registry import PAGES, find_menu_position, resolve_path
from support.pages import read_link_targets


def test_every_link_and_image_leads_to_a_file_of_the_report(built):
    site = (built / "reports").resolve()
    read_page = cache(lambda path: path.read_text(encoding="utf-8"))
    for page in site.rglob("*.html"):
        for address in {a for a in read_link_targets(page) if not a.startswith("data:")}:
            name, _, anchor = address.partition("#")
            target = (page.parent / unquote(name)).resolve() if name else page
            assert target.is_file() and target.is_relative_to(site), (page.name, address)
            if anchor and target.name not in ("explorer.html", "lookup.html"):
                assert f'id="{anchor}"' in read_page(target), (page.name, address)
        markup = re.sub(r'"data:[^"]*"', "", read_page(page))
        assert not re.search(r">(None|<NA>)<|\bnan\b", markup), page.name


def test_the_registry_declares_every_page(built):
    site = built / "reports"
    paths = {path.relative_to(site).as_posix() for path in site.rglob("*.html")} - {"brief.html"}
    assert {spec.path for spec in PAGES.values()} <= paths
    assert [path for path in paths if find_menu_position(path)[1] is None] == []


def test_only_an_undocumented_page_moves_under_pages():
    assert resolve_path("comparison.html#end") == "pages/comparison.html#end"
    for path in ("index.html", "verdicts.html#basis", "campaigns/comparison.html", "static/a.css"):
        assert resolve_path(path) == path


def test_the_report_is_at_most_20_mb_and_survives_a_case_insensitive_file_system(built):
    files = [path for path in (built / "reports").rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) <= 20e6
    assert len({str(path).lower() for path in files}) == len(files)


def test_the_first_page_states_its_provenance(built):
    text = (built / "reports/index.html").read_text(encoding="utf-8")
    pattern = rf"{__version__}.*data <code>\w{{16}}</code>.*parameters <code>\w{{16}}<"
    assert re.search(pattern, text)
