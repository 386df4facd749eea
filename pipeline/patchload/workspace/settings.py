"""The root model of ``params.yaml``, which declares each section once."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from patchload.utils.config import read_yaml, validate_model
from patchload.utils.errors import InputError
from patchload.workspace.settings_migration import migrate_settings
from patchload.workspace.storage import PARAMS

if TYPE_CHECKING:
    from patchload.analysis.buckling import BucklingSettings
    from patchload.analysis.fitting.settings import CalibrationSettings
    from patchload.analysis.published_values.audit import ReproductionSettings
    from patchload.analysis.ratio_statistics import ComparisonSettings
    from patchload.analysis.reliability.settings import ReliabilitySettings
    from patchload.analysis.southwell.asymptote import SouthwellSettings
    from patchload.analysis.subsets import StatisticsSettings
    from patchload.archive.ingestion import ArchiveSettings
    from patchload.formulas.proposals import Proposals
    from patchload.schema.display import Display


class StudySettings:
    """The settings of the study in ``directory``, with one property for each section.

    A section's model is imported and validated on first access, so a stage or command does not
    pay for importing the analyses that it does not run.
    """

    def __init__(self, directory: Path = Path()) -> None:
        self.path = directory / PARAMS

    @cached_property
    def archive(self) -> ArchiveSettings:
        """How the campaigns are read."""
        from patchload.archive.ingestion import ArchiveSettings

        return self._validate_section("archive", ArchiveSettings)

    @cached_property
    def statistics(self) -> StatisticsSettings:
        """Which tests count in statistics and fits."""
        from patchload.analysis.subsets import StatisticsSettings

        return self._validate_section("statistics", StatisticsSettings)

    @cached_property
    def comparison(self) -> ComparisonSettings:
        """How formulas are ranked and applied to real beams."""
        from patchload.analysis.ratio_statistics import ComparisonSettings

        return self._validate_section("comparison", ComparisonSettings)

    @cached_property
    def proposals(self) -> Proposals:
        """The user-defined formulas."""
        from patchload.formulas.proposals import Proposals

        return self._validate_section("proposals", Proposals)

    @cached_property
    def reproduction(self) -> ReproductionSettings:
        """How the sources' printed values are recomputed."""
        from patchload.analysis.published_values.audit import ReproductionSettings

        return self._validate_section("reproduction", ReproductionSettings)

    @cached_property
    def calibration(self) -> CalibrationSettings:
        """The fits and their resampling."""
        from patchload.analysis.fitting.settings import CalibrationSettings

        return self._validate_section("calibration", CalibrationSettings)

    @cached_property
    def reliability(self) -> ReliabilitySettings:
        """The reliability targets, loads and steel statistics."""
        from patchload.analysis.reliability.settings import ReliabilitySettings

        return self._validate_section("reliability", ReliabilitySettings)

    @cached_property
    def southwell(self) -> SouthwellSettings:
        """How critical loads are estimated from load records."""
        from patchload.analysis.southwell.asymptote import SouthwellSettings

        return self._validate_section("southwell", SouthwellSettings)

    @cached_property
    def buckling(self) -> BucklingSettings:
        """The elastic buckling solver's mesh."""
        from patchload.analysis.buckling import BucklingSettings

        return self._validate_section("buckling", BucklingSettings)

    @cached_property
    def report(self) -> Display:
        """Display units and figure format."""
        from patchload.schema.display import Display

        return self._validate_section("report", Display)

    def read_sections(self) -> dict[str, Any]:
        """Return the migrated but unvalidated sections, and raise for an unknown one."""
        content = read_yaml(self.path)
        migrate_settings(content)
        del content["format"]
        if unknown := [key for key in content if key not in SECTIONS]:
            known = ", ".join(SECTIONS)
            raise InputError(*(f"{PARAMS}, {key}: unknown key. Known: {known}." for key in unknown))
        return content

    def _validate_section[T](self, section: str, model: type[T]) -> T:
        """Validate one section against ``model``. A missing or empty section gives the defaults."""
        content = self.read_sections().get(section)
        return validate_model(model, {} if content is None else content, str(PARAMS), section)


SECTIONS = tuple(
    name for name, member in vars(StudySettings).items() if isinstance(member, cached_property)
)
