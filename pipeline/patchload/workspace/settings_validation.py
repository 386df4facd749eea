"""Validate all of ``params.yaml`` at once, before any stage deletes its earlier results."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from patchload.archive.ingestion import ingest_campaigns
from patchload.schema.derived_fields import get_user_variables
from patchload.utils.errors import InputError
from patchload.workspace.settings import SECTIONS, StudySettings
from patchload.workspace.storage import PARAMS, RAW
from patchload.workspace.stored_predictions import load_study_formulas


def validate_settings(study: Path) -> None:
    """Raise one ``InputError`` with every problem in the ``params.yaml`` of ``study``."""
    settings = StudySettings(study)
    validators: list[Callable[[], object]] = [
        *(partial(getattr, settings, section) for section in SECTIONS),
        partial(_validate_formulas_and_fits, study, settings),
        partial(_require_every_section, settings),
    ]
    problems: list[str] = []
    for validator in validators:
        try:
            validator()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _validate_formulas_and_fits(study: Path, settings: StudySettings) -> None:
    """Require that each proposal parses, and that each fit names a formula and its constants."""

    def read_variable_units() -> dict[str, str]:
        return get_user_variables(ingest_campaigns(study / RAW, specimens_only=True).specimens)

    settings.calibration.resolve_fits(load_study_formulas(study, read_variable_units))


def _require_every_section(settings: StudySettings) -> None:
    """Require every section to be present, because DVC tracks each as a parameter."""
    present = settings.read_sections()
    if missing := [section for section in SECTIONS if section not in present]:
        raise InputError(
            *(
                f"{PARAMS}, {section}: missing, and DVC needs every section. "
                f"Add the line '{section}: {{}}' for its defaults."
                for section in missing
            )
        )
