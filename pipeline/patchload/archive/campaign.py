"""Load a campaign directory: ``campaign.yaml``, its tables as printed, and its errata."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from patchload.archive.errata import (
    DOUBTFUL,
    ERRATA_COLUMNS,
    correct_tables,
    locate_errata,
    read_errata,
)
from patchload.archive.spec import CampaignSpec
from patchload.archive.tables import get_row_names, read_printed_table
from patchload.utils.config import read_yaml, validate_model
from patchload.utils.errors import UNFINISHED_UPDATE, InputError

FORMAT = 2
"""The newest format of ``campaign.yaml``."""


@dataclass(frozen=True)
class Campaign:
    """A loaded campaign. Its tables hold text, indexed by row number in the CSV file."""

    directory: Path
    spec: CampaignSpec
    errata: pd.DataFrame
    """The rows of ``errata.csv``, plus ``line`` (the corrected cell's row) and ``doubtful``."""
    tables: Mapping[str, pd.DataFrame]
    """The tables that the specimens are built from."""
    validated_tables: Mapping[str, pd.DataFrame]
    """The tables that validation reads: ``tables``, or ``printed`` if errata are switched off."""
    printed: Mapping[str, pd.DataFrame]
    """The tables with no erratum applied."""

    @property
    def name(self) -> str:
        """The name of the campaign's directory."""
        return self.directory.name

    @property
    def spec_path(self) -> Path:
        """The path of ``campaign.yaml``."""
        return self.directory / "campaign.yaml"

    def get_row_names(self, table: str) -> pd.Series:
        """Return the name that errata and findings use for each row of ``table``."""
        return get_row_names(self.validated_tables[table], self.spec.tables[table].key)

    def collect_doubtful_evidence(self, table: str, columns: Sequence[str]) -> pd.Series:
        """Return for each row of ``table`` why a cell in ``columns`` is doubtful, or else ""."""
        evidence: dict[int, dict[str, None]] = {}
        for erratum in self.errata[self.errata.doubtful].itertuples():
            if erratum.table == table and erratum.column in columns:
                evidence.setdefault(erratum.line, {})[erratum.evidence] = None
        index = self.tables[table].index
        return pd.Series([" ".join(evidence.get(line, ())) for line in index], index, dtype="str")


def list_campaign_directories(raw: Path) -> list[Path]:
    """Return the campaign directories under ``raw``, sorted by name."""
    if not raw.is_dir():
        raise InputError(f"{raw}: no such directory. Start a study with 'patchload init DIR'.")
    if (raw / Path(UNFINISHED_UPDATE).name).exists():
        raise InputError(
            f"{raw}: an update was interrupted, so the campaigns may be inconsistent. "
            "Run 'patchload update' to finish it."
        )
    return sorted(
        (path for path in raw.iterdir() if path.is_dir() and not path.name.startswith((".", "__"))),
        key=lambda path: path.name,
    )


def load_campaign(directory: Path, apply_errata: bool = True) -> Campaign:
    """Load the campaign in ``directory``. Its errata are validated even if they are not applied."""
    spec = _read_spec(directory / "campaign.yaml")
    printed = {
        name: read_printed_table(directory / f"{name}.csv", [*table.key, *table.references])
        for name, table in spec.tables.items()
    }
    errata = read_errata(directory)[ERRATA_COLUMNS]
    lines, failures = locate_errata(errata, printed, spec)
    if failures:
        path = directory / "errata.csv"
        raise InputError(*(f"{path}, row {row}: {reason}." for row, reason in failures.items()))
    is_doubtful = (errata.corrected.str.lower() == DOUBTFUL).astype(bool)
    errata = errata.assign(line=pd.array(lines, dtype="int64"), doubtful=is_doubtful)
    is_applied = [
        not erratum.doubtful
        and (apply_errata or erratum.column in spec.tables[erratum.table].references)
        for erratum in errata.itertuples()
    ]
    tables = correct_tables(errata.loc[is_applied], printed)
    return Campaign(directory, spec, errata, tables, tables if apply_errata else printed, printed)


def _read_spec(path: Path) -> CampaignSpec:
    """Read and validate the ``campaign.yaml`` at ``path``."""
    content = read_yaml(path)
    if isinstance(content.get("format"), int) and content["format"] > FORMAT:
        raise InputError(
            f"{path}: has format {content['format']}, but this release reads up to format "
            f"{FORMAT}. Upgrade patchload."
        )
    return validate_model(CampaignSpec, content, str(path))
