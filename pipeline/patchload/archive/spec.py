"""The model of ``campaign.yaml``."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from patchload.io.specimens.stored import TableDeclaration
from patchload.schema.fields import FIELDS, INPUTS
from patchload.utils.config import StrictModel

_FileStem = Annotated[str, StringConstraints(pattern=r"^\w[\w .-]*$")]


class TableSpec(StrictModel):
    """One CSV file of a campaign. Its key under ``tables`` is the file's stem."""

    label: str
    """The table's name in the source."""
    key: list[str] = Field(default=[])
    """The columns that name a row, in errata and findings. Default: the row's number."""
    references: list[str] = Field(default=[])
    """Columns that refer to other tables. They are corrected even with errata switched off."""
    units: str = ""
    compare: bool = False
    """Whether later stages compare computed values with this table."""


class OddGroup(StrictModel):
    """Consecutive specimens of a held-out campaign. Results are given with and without them."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    first: str
    last: str
    reason: str


class CampaignSpec(TableDeclaration):
    """The content of ``campaign.yaml``."""

    format: Literal[1, 2]
    role: Literal["fit", "check"] = "fit"
    title: str = ""
    citation: str = ""
    licence: str = ""
    adapter: Literal["plain", "elgaaly_interior", "elgaaly_end", "germanou"] = "plain"
    tables: dict[_FileStem, TableSpec] = Field(min_length=1)
    """For a plain campaign, the first holds the specimens."""
    join: dict[str, str] = Field(default={})
    """Tables that add columns to the specimens, and the column that they share with them."""
    readings: str | None = None
    laboratories: dict[str, list[str]] = Field(default={})
    """The programmes of each laboratory, for rows that name no laboratory themselves."""
    assumed: list[str] = Field(default=[])
    """Fields whose values the source does not give."""
    assumed_equal: dict[str, str] = Field(default={})
    """Fields whose blanks are filled from another field, and listed as assumed."""
    skip_without_load: bool = False
    """Whether a specimen without a failure load is left out of the archive, or is an error."""
    odd_groups: dict[_FileStem, OddGroup] = Field(default={})
    constants: dict[str, float] = Field(default={})
    original: list[str] = Field(default=[])
    conventions: list[str] = Field(default=[])
    assumptions: list[str] = Field(default=[])

    @model_validator(mode="after")
    def _validate_table_names(self) -> Self:
        """Require that ``join`` and ``readings`` name tables that are listed."""
        for name in (*self.join, *filter(None, [self.readings])):
            if name not in self.tables:
                raise ValueError(f"{name!r} is not listed under tables")
        return self

    @model_validator(mode="after")
    def _validate_assumed_equal(self) -> Self:
        """Require that each pair in ``assumed_equal`` is two inputs with the same unit."""
        for field, other in self.assumed_equal.items():
            if not {field, other} <= set(INPUTS) or FIELDS[field].unit != FIELDS[other].unit:
                raise ValueError(
                    f"assumed_equal: {field} and {other} must be two dimensions or two stresses, "
                    "as in 'span_mm: panel_length_mm'"
                )
        return self
