"""The stored comparison of formulas, as its page, its figures and the formulas' pages read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from patchload.analysis.comparison import NESTED_CHOICE_ID, get_code_formula_ids
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.registry import NEW_FORMULAS
from patchload.formulas.specimens import Mask
from patchload.report.results import Results
from patchload.workspace.names import Names, get_form_name

_LOAD_CASE_PHRASES = {
    "interior": "under interior loads",
    "end": "at ends",
    "opposite": "under opposite loads",
}
_OTHER_FAMILY_COUNT = 2

type RankingRow = Any
"""A row of ``Ranking.rows``, from ``itertuples``."""


@dataclass(frozen=True)
class Ranking:
    """The comparison on the common specimens of one load case and one kind of evidence.

    Attributes:
        subset: The subset's id, such as ``test/interior``.
        rows: One row per formula, in order of error, with the columns of ``add_formula_names``.
        parts: The same for subsets of those specimens.
        forms: The candidate forms, with the outcome of the selection rule.
    """

    subset: str
    rows: pd.DataFrame
    parts: pd.DataFrame
    forms: pd.DataFrame

    @classmethod
    def load_all(cls, results: Results) -> list[Self]:
        """Load the ranking of every load case and kind of evidence."""
        table = add_formula_names(results.load_table("compare/comparison"), results)
        forms = results.load_table("calibrate/forms")
        return [
            cls(
                subset,
                table[table.subset == subset],
                table[table.subset.str.match(f"{subset}/(?!girder=)")],
                forms[forms.load_case == subset.removeprefix("test/")],
            )
            for subset in table.subset.unique()
            if subset.count("/") == 1
        ]

    @property
    def evidence(self) -> str:
        """Either "test" or "simulation"."""
        return self.subset.split("/")[0]

    @property
    def load_case(self) -> str:
        """The load case's id."""
        return self.subset.split("/")[1]

    @property
    def load_case_phrase(self) -> str:
        """The load case as a phrase, such as "at ends"."""
        return _LOAD_CASE_PHRASES[self.load_case]

    @property
    def anchor(self) -> str:
        """An id for the ranking's table and figure."""
        return self.load_case if self.evidence == "test" else f"{self.load_case}-simulated"

    @property
    def recommended_id(self) -> str:
        """The formula id of the recommended form."""
        return f"recommended-{self.load_case}"

    @property
    def best(self) -> RankingRow:
        """The row with the least error."""
        return next(iter(self._rows_by_formula.values()))

    @property
    def leader(self) -> RankingRow:
        """The row of the recommended form or, without one, of the best formula."""
        return self._rows_by_formula[self.best.leader]

    @property
    def recommended(self) -> RankingRow | None:
        """The row of the recommended form, if there is one."""
        return self.leader if self.leader.recommended else None

    @property
    def recommended_form(self) -> Any:
        """The recommended row of ``forms``."""
        return next(self.forms[self.forms.recommended].itertuples())

    @property
    def base_rule(self) -> RankingRow | None:
        """The row of the formula to which the recommended form adds a factor or an interaction."""
        form = self.recommended_form
        return self.get_row(form.rule) if form.fitted == "factor" or form.interaction else None

    @property
    def has_held_out_tests(self) -> bool:
        """Whether any formula was also evaluated on held-out tests."""
        return bool(self.rows.check_n.fillna(0).any())

    @cached_property
    def ranked_count(self) -> int:
        """The number of formulas that have a rank."""
        return int(self.rows["rank"].count())

    @cached_property
    def _rows_by_formula(self) -> dict[str, RankingRow]:
        return {row.formula: row for row in self.rows.itertuples()}

    def get_row(self, formula_id: str) -> RankingRow | None:
        """Return a formula's row, or None if it is not in the comparison."""
        if formula_id == self.recommended_id:
            return self.recommended
        return self._rows_by_formula.get(formula_id)

    def get_specimen_mask(self, results: Results, *, held_out: bool = False) -> Mask:
        """Return a mask of the load case's ordinary counted specimens, or its held-out tests."""
        classes = results.load_table("compare/classes")
        in_sample = classes["sample"] == ("check" if held_out else self.evidence)
        return np.asarray(
            in_sample & classes.is_ordinary & (results.specimens.load_case == self.load_case)
        )

    def select_shortlist(self, names: Names) -> pd.DataFrame:
        """Select the current codes, the best, the recommended, and the best of other families."""
        ranked = self.rows.dropna(subset="rank")
        families = ranked.rule.map(names.get_family_name)
        is_variant = ranked.rule.isin(NEW_FORMULAS) & (ranked.form == "")
        is_other = ~is_variant & (families != names.get_family_name(self.leader.rule))
        others = ranked[is_other][~families[is_other].duplicated()].head(_OTHER_FAMILY_COUNT)
        formula_ids = [
            *get_code_formula_ids(),
            self.best.formula,
            self.leader.formula,
            *others.formula,
        ]
        return ranked[ranked.formula.isin(formula_ids)]


def find_missed_target(ranking: Ranking, results: Results) -> Any | None:
    """Return the verdict "misses" on the recommended form, if it is a code's rule and has one."""
    form_id = ranking.recommended_form.form
    for code in get_design_codes().values():
        limit_states = [check.limit_state for check in code.checks if check.formula.id == form_id]
        if form_id == code.governing_formula:
            rows = results.load_table("codes/verdicts").query("scope == 'all'")
        elif limit_states:
            rows = results.load_table("codes/factors")
            rows = rows[rows.limit_state == limit_states[0]]
        else:
            continue
        matches = (rows.code == code.id) & (rows.load_case == ranking.load_case)
        return next(rows[matches & (rows.verdict == "misses")].itertuples(), None)
    return None


def add_formula_names(rows: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Add each entry's ``name``, and the id of the ``rule`` that it is or derives from."""
    formulas, entry_ids = results.comparison.formulas, set(rows.formula)
    rules = {
        key: formulas[key].base or key if key in formulas else key.split("-")[0]
        for key in entry_ids
    }
    names = {key: get_form_name(key, results.names) for key in entry_ids - {NESTED_CHOICE_ID}}
    names[NESTED_CHOICE_ID] = "The form chosen again in each fold"
    return rows.assign(name=rows.formula.map(names), rule=rows.formula.map(rules))
