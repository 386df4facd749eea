"""The generated parts of the manual."""

import re
import runpy

import typer

from patchload.cli.main import app
from support.imports import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "examples/README.md"]


def test_the_generated_reference_pages_are_current():
    generate = runpy.run_path(str(ROOT / "docs/generate.py"))
    for name, text in generate["build_reference_blocks"]().items():
        assert text in (ROOT / name).read_text(encoding="utf-8"), f"{name}: run 'make docs'"


def test_the_readmes_findings_have_one_picture_and_at_most_350_words():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    block = readme.partition("<!-- generated -->")[2].partition("<!-- end -->")[0]
    (picture,) = re.findall(r"!\[.*?\]\((.*?)\)", block)
    assert (ROOT / picture).is_file()
    assert len(block.split()) <= 350


def test_every_option_is_in_the_manual():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    documented = set(re.findall(r"--[a-z][a-z-]*", manual))
    undocumented = [
        (name, option)
        for name, command in typer.main.get_command(app).commands.items()
        for parameter in command.params
        for option in parameter.opts
        if option.startswith("--") and option not in documented
    ]
    assert undocumented == []


def list_anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_of_the_manual_has_a_target():
    broken = []
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([^)]*))?\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in list_anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
