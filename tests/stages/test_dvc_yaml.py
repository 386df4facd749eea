"""Each stage declares all the code and all the settings that it uses."""

import re

import pytest

from patchload.utils.config import read_yaml
from patchload.workspace.settings import SECTIONS
from support.imports import PACKAGE, ROOT, find_transitive_imports

STAGES = read_yaml(ROOT / "dvc.yaml")["stages"]
ANALYSIS_STAGES = [name for name in STAGES if name != "report"]
# The root settings model imports a section's module only when that section is read.
SETTINGS_MODULE = "workspace/settings.py"
SECTION_ACCESS = re.compile(
    rf"(?:\bsettings\.|StudySettings\(\w*\)\.|\bsections\.get\(\")({'|'.join(SECTIONS)})\b"
)


def list_imported_modules(stage):
    return find_transitive_imports(f"stages/{stage}.py", leaves=[SETTINGS_MODULE])


def list_imported_packages(stage):
    """Return the top-level packages that ``stage`` imports, and the stage's own module."""
    modules = list_imported_modules(stage)
    return {name if name.startswith("stages/") else name.split("/")[0] for name in modules}


def list_declared_packages(stage):
    dependencies = STAGES[stage]["deps"]
    return {name.removeprefix("${code}/") for name in dependencies if name.startswith("${code}")}


def list_read_sections(stage):
    """Return the sections that ``stage`` reads. ``Study`` reads its own only for the commands."""
    imported = find_transitive_imports(
        f"stages/{stage}.py", leaves=[SETTINGS_MODULE, "workspace/study.py"]
    )
    modules = [
        name
        for name in imported - {"workspace/study.py"}
        if name.startswith(("stages/", "workspace/"))
    ]
    source = "".join((PACKAGE / module).read_text(encoding="utf-8") for module in modules)
    return set(SECTION_ACCESS.findall(source))


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_declares_exactly_the_packages_that_it_imports(stage):
    assert list_declared_packages(stage) == list_imported_packages(stage)


@pytest.mark.parametrize("stage", ANALYSIS_STAGES)
def test_a_change_to_the_report_reruns_no_analysis(stage):
    assert "report" not in list_declared_packages(stage)


@pytest.mark.parametrize("stage", ANALYSIS_STAGES)
def test_a_stage_declares_the_sections_that_it_reads(stage):
    assert set(STAGES[stage].get("params", ())) == list_read_sections(stage)
