"""The one list of the report's pages. The menu, the addresses and the site all follow from it.

A page's ``topic`` names its modules. ``report/pages/<topic>.py`` defines ``build_pages``, and
``report/figures/<topic>.py``, if it exists, defines ``build_figure_jobs``. Both take the study's
``Results``.
"""

import importlib
import importlib.util
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from patchload.report.results import Results


@dataclass(frozen=True)
class PageSpec:
    """One top-level page of the report.

    Attributes:
        name: The file name without ``.html``.
        label: The text of its tab.
        topic: The name of the modules that build it.
        at_root: Whether it lies directly in ``reports/``, as the documented addresses do.
            Every other page lies in ``reports/pages/``.
        subtopic: The name of the modules that build its sub-pages, if they have their own.
        subdirectory: The directory of its sub-pages, such as one page for each campaign.
    """

    name: str
    label: str
    topic: str
    at_root: bool = False
    subtopic: str = ""
    subdirectory: str = ""

    @property
    def path(self) -> str:
        """The page's address under ``reports/``."""
        return f"{self.name}.html" if self.at_root else f"pages/{self.name}.html"


MENU = {
    "Recommendations": (
        PageSpec(
            "index",
            "Summary",
            "overview",
            at_root=True,
            subtopic="limit_states",
            subdirectory="limit-states",
        ),
        PageSpec("verdicts", "Verdicts and their basis", "verdicts", at_root=True),
    ),
    "Look up a beam": (PageSpec("lookup", "Look up a beam", "lookup", at_root=True),),
    "Resistance model": (
        PageSpec("model", "Validation", "model"),
        PageSpec("virtual", "Finite-element runs", "virtual"),
    ),
    "Formulas": (
        PageSpec("comparison", "Comparison", "comparison"),
        PageSpec("formulas", "Catalogue", "formulas", subdirectory="formulas"),
        PageSpec("calibration", "Refits", "refits"),
        PageSpec("reliability", "Factors from tests", "reliability", at_root=True),
        PageSpec("beams", "Effect on real beams", "beams", at_root=True),
    ),
    "Tests": (
        PageSpec("archive", "Campaigns", "archive", subdirectory="campaigns"),
        PageSpec("tests", "Load records", "load_records", subdirectory="tests"),
        PageSpec("sources", "Sources", "sources"),
    ),
    "Explorer": (PageSpec("explorer", "Explorer", "explorer", at_root=True),),
    "Downloads": (PageSpec("downloads", "Downloads", "downloads"),),
}
"""The pages of each menu entry. The entry opens the first, and the others show as tabs."""

PAGES = {spec.name: spec for specs in MENU.values() for spec in specs}
TOPICS = tuple(
    dict.fromkeys(name for spec in PAGES.values() for name in (spec.topic, spec.subtopic) if name)
)


def resolve_path(path: str) -> str:
    """Return the address under ``reports/`` of a link such as ``"comparison.html#end"``.

    A path that does not name a registered page is returned unchanged.
    """
    file_name, separator, anchor = path.partition("#")
    spec = PAGES.get(file_name.removesuffix(".html")) if file_name.endswith(".html") else None
    return spec.path + separator + anchor if spec else path


def find_menu_position(path: str) -> tuple[str, PageSpec | None]:
    """Return the menu entry and the registered page that the page at ``path`` belongs to."""
    directories = path.split("/")[:-1]
    for entry, specs in MENU.items():
        for spec in specs:
            if spec.path == path or spec.subdirectory in directories:
                return entry, spec
    return "", None


def build_pages(topic: str, results: Results) -> list[Any]:
    """Return the ``Page`` objects of ``topic``."""
    return list(importlib.import_module(f"patchload.report.pages.{topic}").build_pages(results))


def build_figure_jobs(topic: str, results: Results) -> list[Any]:
    """Return the ``FigureJob`` objects of ``topic``; an empty list if it has no figures."""
    module_name = f"patchload.report.figures.{topic}"
    if not importlib.util.find_spec(module_name):
        return []
    return list(importlib.import_module(module_name).build_figure_jobs(results))
