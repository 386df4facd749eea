"""The results that the stages stored, which are all that the report reads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from patchload.analysis.predictions import PredictionSet
from patchload.analysis.reliability.settings import ALL
from patchload.analysis.subsets import StatisticsSettings
from patchload.schema.display import Display
from patchload.workspace import storage
from patchload.workspace.names import Names
from patchload.workspace.settings import StudySettings
from patchload.workspace.stored_predictions import load_prediction_set


@dataclass
class Results:
    """The stored results of a study. Tables are cached and shared, so do not modify them."""

    processed: Path
    display: Display
    statistics: StatisticsSettings
    load_comparison: Callable[[], PredictionSet]
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def load_table(self, name: str) -> pd.DataFrame:
        """Return the table saved as ``name``, such as ``"readings"`` or ``"southwell/gauges"``."""
        if name not in self._tables:
            self._tables[name] = storage.load_table(name, self.processed)
        return self._tables[name]

    @property
    def specimens(self) -> pd.DataFrame:
        """Every specimen of the archive."""
        return self.load_table("specimens")

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """The headline verdict of each code and load case, which is that on all the tests."""
        verdicts = self.load_table("codes/verdicts")
        return verdicts[verdicts.scope == ALL]

    @cached_property
    def comparison(self) -> PredictionSet:
        """Every formula, refits included, with its predictions."""
        return self.load_comparison()

    @cached_property
    def names(self) -> Names:
        """The display names of the study's formulas, fits, campaigns and subsets."""
        campaigns, fits = self.load_table("ingest/campaigns"), self.load_table("calibrate/fits")
        return Names(
            self.comparison.formulas, campaigns.to_dict("records"), fits.to_dict("records")
        )

    @cached_property
    def settings(self) -> StudySettings:
        """The sections of the study's ``params.yaml``."""
        return StudySettings(self.processed.parent.parent)


def open_results() -> Results:
    """Return the results of the study in the current directory."""
    return Results(
        storage.PROCESSED,
        StudySettings().report,
        StudySettings().statistics,
        load_prediction_set,
    )
