"""Apply the current design codes: the design resistance is the minimum factored limit state."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.formulas.evaluation import Prediction, evaluate_formula, resolve_design_moment
from patchload.formulas.formula import (
    SCOPE_LIMITS,
    Formula,
    WorkingTerm,
    declare_formula,
    record_term,
)
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Array, Mask, Newtons, Specimens
from patchload.schema.fields import FIELDS, LOAD_CASES

LIMIT_STATE_NAMES = {
    "yielding": "web yielding",
    "crippling": "web crippling",
    "buckling": "web buckling",
    "transverse": "transverse force",
    "interaction": "interaction with bending",
    "flexure": "flexure",
}
_OUTPUT_UNITS = {"N": ("kN", 1e3), "N*mm": ("kN*m", 1e6)}


@dataclass(frozen=True)
class LimitStateCheck:
    """One limit state of a design code."""

    limit_state: str
    """A key of ``LIMIT_STATE_NAMES``."""
    formula: Formula

    @property
    def name(self) -> str:
        """The limit state's name for display."""
        return LIMIT_STATE_NAMES[self.limit_state]

    @property
    def needs_moment(self) -> bool:
        """Whether the limit state applies only where a moment acts."""
        return self.limit_state in ("interaction", "flexure")

    @property
    def factors(self) -> Mapping[str, float]:
        """The factor φ, or 1/γM, for each load case to which the limit state applies."""
        return self.formula.factors

    def get_factor(self, s: Specimens) -> Array:
        """Return each specimen's φ or 1/γM, shape (n,); NaN where it does not apply."""
        return np.where(s.is_bent | (not self.needs_moment), self.formula.get_factor(s), np.nan)

    def predict_resistance(self, s: Specimens) -> Prediction:
        """Evaluate the limit state's nominal resistance.

        A design moment does not depend on the load. Flexure then gives an infinite resistance if
        the factored plastic moment is sufficient, and zero otherwise. An interaction that the
        moment alone violates also gives zero.

        Args:
            s: Specimen columns in mm and MPa, each of shape (n,).

        Returns:
            The prediction in kN.
        """
        prediction = evaluate_formula(self.formula, s)
        if not self.needs_moment or not s.has_design_moment.any():
            return prediction
        rows, is_sufficient = s.has_design_moment & prediction.no_load, np.zeros(len(s), dtype=bool)
        if self.limit_state == "flexure":
            is_sufficient = s.design_moment_nmm <= self.get_factor(s) * s.plastic_moment_nmm
        kn = np.where(rows, np.where(is_sufficient, np.inf, 0.0), prediction.kn)
        notes = [(note, noted & ~rows) for note, noted in prediction.notes]
        return replace(prediction, kn=kn, notes=notes)


@dataclass(frozen=True)
class DesignResistance:
    """One code's result for n specimens. It is NaN where a web limit state lacks an input."""

    kn: Array
    """The minimum factored resistance. It is zero where the design moment cannot be carried."""
    limit_state: NDArray[np.str_]
    """The governing limit state, or ""."""
    nominal_kn: Array
    """The governing limit state's resistance without its factor."""
    least_nominal_kn: Array
    """The minimum unfactored resistance, which may be of another limit state."""
    factored_kn: Mapping[str, Array]
    """The factored resistance by limit state; NaN where that is not applied."""
    bending_unchecked: Mask
    """Where ``kn`` covers the web alone, because the moment or the flange is unknown."""
    predictions: Mapping[str, Prediction]
    """The nominal resistance and the notes by limit state."""


@dataclass(frozen=True)
class DesignCode:
    """A design standard's limit states for a web under a concentrated force."""

    id: str
    name: str
    checks: tuple[LimitStateCheck, ...]
    governing_formula: str
    """The id of the formula that gives the minimum nominal web resistance, without bending."""
    edition: str = ""

    @property
    def has_interaction(self) -> bool:
        """Whether a moment reduces the resistance of the web itself."""
        return any(check.limit_state == "interaction" for check in self.checks)

    @property
    def has_partial_factors(self) -> bool:
        """Whether the code divides by γM instead of multiplying by φ."""
        return any(check.formula.gamma for check in self.checks)

    def get_checks(self, load_case: str) -> list[LimitStateCheck]:
        """Return the limit states that apply to ``load_case``."""
        return [check for check in self.checks if load_case in check.factors]

    def in_scope(self, s: Specimens) -> Mask:
        """Return a mask, shape (n,), of the girders that every limit state covers."""
        return np.asarray(np.all([check.formula.in_scope(s) for check in self.checks], axis=0))

    def compute_design_resistance(self, s: Specimens) -> DesignResistance:
        """Compute the minimum factored resistance. The first limit state listed wins a tie.

        Args:
            s: Specimen columns in mm and MPa, each of shape (n,).

        Returns:
            The resistances in kN, under the design moment where there is one.
        """
        predictions = {check.limit_state: check.predict_resistance(s) for check in self.checks}
        factor = np.array([check.get_factor(s) for check in self.checks])
        nominal_kn = np.array([prediction.kn for prediction in predictions.values()])
        factored_kn = factor * nominal_kn
        lacks_input = np.isfinite(factor) & np.isnan(nominal_kn)
        needs_moment = np.array([check.needs_moment for check in self.checks])
        is_known = ~lacks_input[~needs_moment].any(axis=0) & np.isfinite(factored_kn).any(axis=0)

        governing_index = np.where(np.isnan(factored_kn), np.inf, factored_kn).argmin(axis=0)
        governing = governing_index, np.arange(len(s))
        is_unchecked = ~s.has_known_moment | lacks_input[needs_moment].any(axis=0)
        return DesignResistance(
            kn=np.where(is_known, factored_kn[governing], np.nan),
            limit_state=np.where(is_known, np.array(list(predictions))[governing_index], ""),
            nominal_kn=np.where(is_known, nominal_kn[governing], np.nan),
            least_nominal_kn=np.where(is_known, np.fmin.reduce(factored_kn / factor), np.nan),
            factored_kn=dict(zip(predictions, factored_kn, strict=True)),
            bending_unchecked=is_known & is_unchecked,
            predictions=predictions,
        )


def build_working_table(codes: Iterable[DesignCode], s: Specimens) -> pd.DataFrame:
    """Tabulate how each limit state of each code reaches its design resistance.

    Args:
        codes: Design codes.
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        A row for each specimen, code, limit state and term, in that order, in kN, mm and MPa. The
        columns are ``row`` (the specimen's index), ``value``, and the categorical ``code``,
        ``limit_state``, ``kind`` (``clause``, ``input``, ``term`` or ``result``), ``term`` and
        ``unit``. A clause has the value 1, as has ``governs`` for the governing limit state. A
        limit state that lacks an input has blank results.
    """
    labels, values, masks = [], [], []
    for code in codes:
        for limit_state, term, is_shown in _iterate_working_terms(code, s):
            unit, unit_size = _OUTPUT_UNITS.get(term.unit, (term.unit, 1))
            labels.append((code.id, limit_state, term.kind, term.symbol, unit))
            values.append(np.where(np.isinf(term.values), np.nan, term.values / unit_size))
            masks.append(is_shown)
    rows, term_indices = np.nonzero(np.transpose(masks))
    columns = ["code", "limit_state", "kind", "term", "unit"]
    table = pd.DataFrame(labels, columns=columns, dtype="category").take(term_indices)
    return table.reset_index(drop=True).assign(row=rows, value=np.array(values)[term_indices, rows])


def _iterate_working_terms(
    code: DesignCode, s: Specimens
) -> Iterator[tuple[str, WorkingTerm, Mask]]:
    """Yield each limit state's terms and results, with the specimens for which each is shown."""
    design = code.compute_design_resistance(s)
    for check in code.checks:
        state, factor = check.limit_state, check.get_factor(s)
        nominal_kn, applies = design.predictions[state].kn, np.isfinite(factor)
        for term in _collect_working_terms(check.formula, s):
            yield state, term, applies & ~np.isnan(nominal_kn) & np.isfinite(term.values)
        for symbol, values, unit in (
            ("nominal", nominal_kn, "kN"),
            ("factor", 1 / factor if code.has_partial_factors else factor, ""),
            ("design", design.factored_kn[state], "kN"),
            ("governs", 1.0 * (design.limit_state == state), ""),
        ):
            yield state, WorkingTerm(symbol, values, unit, "result"), applies


def _collect_working_terms(formula: Formula, s: Specimens) -> list[WorkingTerm]:
    """Collect the clauses that a formula cites (or else its source), its inputs and its terms."""
    s, _ = resolve_design_moment(formula, s)
    recorded, standard = formula.record_working(s), formula.source.partition(",")[0]
    clauses = [
        replace(term, symbol=f"{standard}, {term.symbol}")
        for term in recorded
        if term.kind == "clause"
    ]
    inputs = [
        WorkingTerm(FIELDS[name].symbols[0], s.get_column(name), FIELDS[name].unit or "", "input")
        for name in formula.needs
    ]
    source = WorkingTerm(formula.source, np.ones(len(s)), kind="clause")
    return (clauses or [source]) + inputs + [term for term in recorded if term.kind == "term"]


@declare_formula(
    title="Flexure",
    source="The plastic moment of three plates",
    equations=[r"R = M_p / z"],
    load_cases=LOAD_CASES,
    needs="hw tw bf tf z fyw fyf",
    covers=list(SCOPE_LIMITS),
    max_yield_mpa=np.inf,
    limit_state="yielding",
    phi=dict.fromkeys(LOAD_CASES, 0.90),  # AISC 360 F1, CSA S16 13.1 and AS 4100 Table 3.4 alike
)
def flexure(s: Specimens) -> Newtons:
    """Calculate the load at which a section of three plates reaches its plastic moment.

    No code allows more. Every code allows less for a slender or unbraced section, which is not
    evaluated.

    Args:
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        Load in N, shape (n,).
    """
    record_term("M", s.design_moment_nmm, "N*mm")
    return record_term("Mp", s.plastic_moment_nmm, "N*mm") / s.lever_arm_mm


@cache
def get_design_codes() -> Mapping[str, DesignCode]:
    """Return the design codes by id, in the order of display."""
    catalogue = get_catalogue()

    def build_checks(*formula_ids: str) -> tuple[LimitStateCheck, ...]:
        formulas = (catalogue[formula_id] for formula_id in formula_ids)
        web_checks = (LimitStateCheck(formula.limit_state, formula) for formula in formulas)
        return (*web_checks, LimitStateCheck("flexure", flexure))

    aisc = build_checks(
        "aisc360_16_yielding", "aisc360_16_crippling", "aisc360_16_compression_buckling"
    )
    csa = build_checks("csa_s16_yielding", "csa_s16_crippling")
    eurocode = (
        LimitStateCheck("transverse", catalogue["en1993_1_5_2006"]),
        LimitStateCheck("interaction", catalogue["en1993_1_5_2006_bending"]),
        LimitStateCheck("flexure", replace(flexure, phi={}, gamma=1.0)),
    )
    australian = build_checks("as4100_2020_yielding", "as4100_2020_buckling")
    codes = (
        DesignCode("aisc360", "AISC 360", aisc, "aisc360_16_governing", "AISC 360-22"),
        DesignCode("csa_s16", "CSA S16", csa, "csa_s16_governing", "CSA S16"),
        DesignCode("en1993_1_5", "EN 1993-1-5", eurocode, "en1993_1_5_2006", "EN 1993-1-5:2006"),
        DesignCode("as4100", "AS 4100", australian, "as4100_2020_governing", "AS 4100:2020"),
    )
    return {code.id: code for code in codes}
