"""Find a study, and read its specimens, formulas and settings without a rebuild.

Every command imports this module, so the numerical libraries are imported on first use.
"""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from patchload.utils.errors import UNFINISHED_UPDATE, InputError
from patchload.utils.terminal import print_message
from patchload.workspace.release import get_bundled_directory

if TYPE_CHECKING:
    import pandas as pd

    from patchload.archive.ingestion import Archive
    from patchload.formulas.formula import Formula
    from patchload.workspace.settings import StudySettings


@dataclass(frozen=True)
class Study:
    """A study's inputs. Nothing under ``data/processed`` is read, so no value can be stale."""

    directory: Path
    is_study: bool
    """False for the archive and settings that are bundled with the package."""

    @cached_property
    def settings(self) -> StudySettings:
        """The sections of ``params.yaml``."""
        from patchload.workspace.settings import StudySettings

        return StudySettings(self.directory)

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        """The built-in formulas and the study's proposals, by id."""
        from patchload.workspace.stored_predictions import load_study_formulas

        return load_study_formulas(self.directory, self.read_variable_units)

    @cached_property
    def archive(self) -> Archive:
        """The specimens and descriptions of all campaigns, validated as in a rebuild."""
        from patchload.archive.ingestion import ingest_campaigns
        from patchload.archive.validation import require_valid
        from patchload.workspace.storage import RAW

        archive = ingest_campaigns(self.directory / RAW, self.settings.archive, specimens_only=True)
        require_valid(archive)
        return archive

    @cached_property
    def specimens(self) -> pd.DataFrame:
        """The specimens, rounded as the stages round their results."""
        from patchload.utils.rounding import round_table

        return round_table(self.archive.specimens)

    def read_variable_units(self) -> dict[str, str]:
        """Return the unit of each user-defined variable. This ingests every campaign."""
        from patchload.schema.derived_fields import get_user_variables

        return get_user_variables(self.specimens)


def open_study(study: str | PathLike[str] | None = None) -> Study:
    """Open the study in the directory ``study``.

    The default is the study that encloses the working directory, or else the published archive.
    """
    directory = find_enclosing_study() if study is None else Path(study)
    if directory is None:
        return Study(get_bundled_directory(), is_study=False)
    if not (directory / "params.yaml").is_file():
        raise InputError(
            f"{directory}: is not a study, as it has no params.yaml. Give the directory that "
            "'patchload init' made."
        )
    return Study(directory, is_study=True)


def is_study(directory: Path) -> bool:
    """Return True if ``directory`` has campaigns and a ``dvc.yaml`` that runs this package."""
    pipeline = directory / "dvc.yaml"
    has_inputs = pipeline.is_file() and (directory / "data/raw").is_dir()
    return has_inputs and b"patchload.stages" in pipeline.read_bytes()


def is_standalone_study(study: Path) -> bool:
    """Return True if ``patchload init`` made ``study``, and False for a clone of the repository."""
    return (study / ".patchload").is_dir()


def find_enclosing_study() -> Path | None:
    """Return the study that encloses the working directory, and finish any interrupted update."""
    study = next(filter(is_study, (Path.cwd(), *Path.cwd().parents)), None)
    if study and (study / UNFINISHED_UPDATE).exists():
        from patchload.workspace.update import update_study

        update_study(study)
        print_message("An update of this study had been interrupted. It is now finished.")
    return study


def require_enclosing_study() -> Path:
    """Return the study that encloses the working directory, or raise ``InputError``."""
    if (study := find_enclosing_study()) is None:
        raise InputError(
            f"{Path.cwd()} is not in a study. Change to one, or run 'patchload init DIR'."
        )
    return study
