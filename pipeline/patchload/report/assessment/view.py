"""An assessment together with the names and units in which it is displayed."""

from collections.abc import Mapping
from dataclasses import dataclass
from string import ascii_uppercase

from patchload.analysis.assessment import Assessment, LoadCaseAssessment, SubsetAssessment
from patchload.analysis.reliability.methods import Basis, get_basis
from patchload.analysis.reliability.results import Interval
from patchload.formulas.formula import Formula
from patchload.report.calibration_text import BETA_DECIMALS, FACTOR_DECIMALS
from patchload.report.tables import TableBuilder
from patchload.utils.formatting import format_count, format_number, format_with_interval
from patchload.workspace.names import get_constant_symbol, get_load_case_name


@dataclass(frozen=True)
class AssessmentView(TableBuilder):
    """An assessment, with the names and the units of its study."""

    assessment: Assessment
    titles: Mapping[str, str]
    """The title of each formula, by the text that the user gave for it."""
    source: str
    """The evidence that the formulas are assessed on, such as "the published archive"."""
    taken_as: list[str]
    """A sentence for each name from the report that was expanded into a clause."""

    @property
    def has_several(self) -> bool:
        """Whether several formulas are assessed side by side."""
        return len(self.titles) > 1

    @property
    def basis(self) -> Basis:
        """The loads, steel and target of the code that the formulas are set against."""
        return get_basis(self.assessment.against.id, self.assessment.reliability)

    @property
    def primary_samples(self) -> list[SubsetAssessment]:
        """For each case, the subset that its fit, trends and factors rest on."""
        return [case.basis for case in self.assessment.cases if case.basis]

    def get_letter(self, name: str) -> str:
        """Return the letter that identifies the formula ``name`` in tables: A for the first."""
        return ascii_uppercase[list(self.titles).index(name)]

    def get_title(self, name: str) -> str:
        """Return the formula's title, preceded by "Formula B: " if there are several."""
        title = self.titles[name]
        return f"Formula {self.get_letter(name)}: {title}" if self.has_several else title

    def get_row_label(self, case: LoadCaseAssessment) -> str:
        """Return the short label of the case's formula in a table row."""
        return f"Formula {self.get_letter(case.name)}" if self.has_several else "This formula"

    def get_subset_name(self, sample: SubsetAssessment) -> str:
        """Return the name of the sample's subset, such as "End loads"."""
        return self.names.get_subset_name(sample.subset.name)

    def get_heading(self, case: LoadCaseAssessment, text: str = "") -> str:
        """Return ``text`` or the load case's name, with the letter of one of several formulas."""
        text = text or get_load_case_name(case.load_case)
        return f"{text}, formula {self.get_letter(case.name)}" if self.has_several else text


def format_constants(formula: Formula) -> str:
    """Return the formula's constants, as in "c = 0.8, n = 0.5"."""
    return ", ".join(
        f"{get_constant_symbol(name, formula.origin)} = {value:g}"
        for name, value in formula.constants.items()
    )


def format_specimen_count(sample: SubsetAssessment, count: int) -> str:
    """Return ``count`` with the sample's kind of evidence: "167 tests" or "60 simulations"."""
    return format_count(count, "simulation" if "simulation" in sample.subset.evidence else "test")


def format_beta(beta: Interval) -> str:
    """Return a reliability index with its interval, rounded as in the report."""
    return format_with_interval(beta.value, beta.low, beta.high, BETA_DECIMALS)


def format_factor(factor: Interval) -> str:
    """Return a factor with its interval, rounded as in the report."""
    return format_with_interval(factor.value, factor.low, factor.high, FACTOR_DECIMALS)


def format_stated_factor(factor: float) -> str:
    """Return a factor that the user or a code states, with three decimals if it needs them."""
    return format_number(factor, 2 if round(factor, 2) == round(factor, 3) else 3)


def lowercase_first(text: str) -> str:
    """Return ``text`` with its first letter in lower case."""
    return text[:1].lower() + text[1:]
