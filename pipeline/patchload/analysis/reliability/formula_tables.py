"""β and the factors of each formula on each subset of the tests, from the tests alone.

Every φ is on the basis of AISC 360, and every γM on that of EN 1993-1-5.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from patchload.analysis.predictions import PROPERTIES, PredictionSet, compute_elasticities
from patchload.analysis.reliability import methods
from patchload.analysis.reliability.from_tests import RatioSample
from patchload.analysis.reliability.methods import get_aisc_basis, get_eurocode_basis
from patchload.analysis.reliability.professional_factor import (
    ProfessionalFactor,
    compute_interval,
    compute_property_effect,
    describe_laboratory_count,
)
from patchload.analysis.reliability.results import STORED_DIGITS
from patchload.analysis.reliability.settings import ReliabilitySettings
from patchload.analysis.subsets import Subset
from patchload.formulas.design_codes import get_design_codes
from patchload.formulas.evaluation import format_magnitude_warning, format_no_load_warning
from patchload.formulas.formula import Formula
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.utils.formatting import format_count
from patchload.utils.rounding import round_table

GOVERNS = "governs"
"""The suffix of a subset that keeps the tests which a limit state governs."""

type QuantityKey = tuple[str, str]
"""A method and a quantity, as in ``reliability.csv``."""
type _RowBlock = dict[str, Any]
"""Table rows, one for each formula of a batch. A column is an array or one shared value."""

_DESIGN_STATISTICS = "design_statistics"
"""In place of a method: the bias and COV behind β, which only the sweeps need."""
_PROGRAMME_METHODS = {"statistics", "exact", "en1990_mean"}
"""A single programme gets only these methods, as its rows would be half of the table."""
_QUANTITIES_WITH_INTERVAL = {"beta", "phi", "gamma_m", "gamma_m_star"}
_QUANTITIES_WITH_INTERVAL |= {"professional_mean", "professional_cov"}
_VALUE_COLUMNS = ["formula", "subset", "method", "quantity", "value", "n", "ci_low", "ci_high"]
_VALUE_COLUMNS += ["left_out_low", "left_out_high", "note"]
_CASE_QUANTITIES = {
    "mean": ("statistics", "professional_mean"),
    "test_cov": ("statistics", "professional_cov"),
    "bias": ("statistics", "resistance_bias"),
    "cov": ("statistics", "resistance_cov"),
    "bias_for_beta": (_DESIGN_STATISTICS, "bias"),
    "cov_for_beta": (_DESIGN_STATISTICS, "cov"),
    "beta": ("exact", "beta"),
    "phi_needed": ("exact", "phi"),
    "gamma_m_star": ("en1990", "gamma_m_star"),
    "gamma_m_star_mean": ("en1990_mean", "gamma_m_star"),
}
_SUFFIXES = {"": "value", "_low": "low", "_high": "high"}
_CASE_COLUMNS = ["formula", "subset", "load_case", "group_by", "n", "no_load", "out_of_scope"]
_CASE_COLUMNS += ["laboratories", "phi", "gamma", "note", "headline"]
_CASE_COLUMNS += [name + suffix for name in _CASE_QUANTITIES for suffix in _SUFFIXES]
_TEXT_COLUMNS = {"formula", "subset", "method", "quantity", "load_case", "group_by", "note"}
_SWEEP_COLUMNS = ["formula", "subset", "method", "solved_for", "live_to_dead", "phi", "beta"]


@dataclass(frozen=True)
class Batch:
    """Formulas that predict the same tests of a subset. Arrays have a row for each formula.

    Attributes:
        predicted_kn: Nominal resistances in kN, shape (formulas, tests).
        relative_phi: The φ of the equation that each test takes, over that of the load case.
        elasticities: ∂ ln R / ∂ ln X, shape (formulas, tests, properties).
        magnitude_warning: Why the loads are implausible, if they are orders of magnitude off.
        no_load: The number of further tests for which each formula gives no positive load.
        out_of_scope: The number of further tests of a kind that each formula does not cover.
    """

    subset: str
    load_case: str
    group_by: str
    tests: pd.DataFrame
    formulas: list[Formula]
    predicted_kn: Array
    relative_phi: Array
    elasticities: Array
    magnitude_warning: str
    no_load: list[int]
    out_of_scope: list[int]

    @cached_property
    def phi(self) -> Array:
        """Each formula's own resistance factor, or NaN; shape (formulas, 1)."""
        return np.array([[f.phi.get(self.load_case, np.nan)] for f in self.formulas])

    @cached_property
    def gamma(self) -> Array:
        """The partial factor of each current code's formula, or NaN; shape (formulas, 1)."""
        return np.array([[(f.current_code and f.gamma) or np.nan] for f in self.formulas])


def is_calibrated(formula: Formula) -> bool:
    """Return True for a strength formula, unless its constants were fitted to this archive."""
    return formula.kind == "strength" and formula.origin != "candidate"


def _iterate_batches(predictions: PredictionSet, subsets: Sequence[Subset]) -> Iterator[Batch]:
    """Yield every strength formula on every subset, and on the tests that it governs."""
    specimens, s = predictions.specimens, Specimens.from_frame(predictions.specimens)
    formulas = {name: f for name, f in predictions.formulas.items() if is_calibrated(f)}
    is_tested = np.any([np.zeros(len(s), dtype=bool), *(each.rows for each in subsets)], axis=0)
    warnings = {name: _find_magnitude_errors(predictions, f) for name, f in formulas.items()}
    relative_phi = {name: _compute_relative_phi(f, s) for name, f in formulas.items()}
    governed = _find_governed_specimens(predictions, s)
    elasticities = {name: np.zeros((len(s), len(PROPERTIES))) for name in formulas}
    for name, formula in formulas.items():
        if (rows := is_tested & np.isfinite(predictions.predicted_kn[name])).any():
            elasticities[name][rows] = compute_elasticities(formula, s.take(rows))
    for subset in subsets:
        ids_by_batch = defaultdict(list)
        for name in formulas:
            is_predicted = subset.rows & np.isfinite(predictions.predicted_kn[name])
            if is_predicted.any() or predictions.count_no_load(name, subset.rows):
                rows = is_predicted & ~predictions.out_of_scope[name]
                warning = warnings[name].get(subset.load_case, "")
                ids_by_batch[subset.group_by, warning, rows.tobytes()].append(name)
                if subset.is_whole and name in governed:
                    ids_by_batch[GOVERNS, warning, (rows & governed[name]).tobytes()].append(name)
        for (group_by, warning, mask_bytes), ids in ids_by_batch.items():
            rows = np.frombuffer(mask_bytes, dtype=bool)
            yield Batch(
                subset=f"{subset.name}/{GOVERNS}" if group_by == GOVERNS else subset.name,
                load_case=subset.load_case,
                group_by=group_by,
                tests=specimens.loc[rows, ["failure_load_kn", "laboratory", "programme"]],
                formulas=[formulas[name] for name in ids],
                predicted_kn=np.array([predictions.predicted_kn[name][rows] for name in ids]),
                relative_phi=np.array([relative_phi[name][rows] for name in ids]),
                elasticities=np.array([elasticities[name][rows] for name in ids]),
                magnitude_warning=warning,
                no_load=[predictions.count_no_load(name, subset.rows) for name in ids],
                out_of_scope=[int(predictions.out_of_scope[n][subset.rows].sum()) for n in ids],
            )


def _find_governed_specimens(predictions: PredictionSet, s: Specimens) -> dict[str, Mask]:
    """Return, for each formula that is one of several limit states, a mask of where it governs.

    In the four design codes it must be the least factored limit state, as in ``factors.csv``. In
    any other standard it must be the least nominal one.
    """
    governed, loads_kn = {}, predictions.predicted_kn
    for name, formula in predictions.formulas.items():
        if formula.governed_by:
            governed[name] = np.isclose(loads_kn[name], loads_kn[formula.governed_by], rtol=1e-7)
    for code in get_design_codes().values():
        if checks := [check for check in code.checks if check.formula.id in governed]:
            limit_states = code.compute_design_resistance(s).limit_state
            governed |= {check.formula.id: limit_states == check.limit_state for check in checks}
    return governed


def _compute_relative_phi(formula: Formula, s: Specimens) -> Array:
    """Compute each specimen's φ over its load case's, which differs near an end in CSA S16."""
    if not (formula.uses_end_phi and formula.phi):
        return np.ones(len(s))
    return formula.get_factor(s) / replace(formula, uses_end_phi=None).get_factor(s)


def _find_magnitude_errors(predictions: PredictionSet, formula: Formula) -> dict[str, str]:
    """Return, by load case, the warning on a user's formula that is orders of magnitude off."""
    if formula.origin in ("fitted", "form"):
        return {}
    specimens, predicted_kn = predictions.specimens, predictions.get_in_scope_kn(formula.id)
    test_kn, load_cases = specimens.failure_load_kn.to_numpy(), specimens.load_case
    return {
        str(case): format_magnitude_warning(formula, predicted_kn[rows], test_kn[rows])
        for case, rows in load_cases.groupby(load_cases).indices.items()
    }


def _evaluate_methods(
    batch: Batch, ratio: ProfessionalFactor, settings: ReliabilitySettings
) -> dict[QuantityKey, Array]:
    """Evaluate β at each formula's own factor, and the factors needed; (formulas, samples)."""
    exact, eurocode = get_aisc_basis(settings), get_eurocode_basis(settings)
    form = get_aisc_basis(settings, methods.compute_form_beta)
    effect = compute_property_effect(batch.elasticities, exact.properties)
    (bias, cov), target = effect.combine(ratio), settings.target_beta
    loading, separation = (
        (settings.live_to_dead, settings.loads),
        settings.galambos_ravindra.separation,
    )
    values = {
        ("statistics", "professional_mean"): ratio.mean,
        ("statistics", "professional_cov"): ratio.cov,
        ("statistics", "resistance_bias"): bias,
        ("statistics", "resistance_cov"): cov,
        ("fosm", "beta"): methods.compute_fosm_beta(bias, cov, batch.phi, *loading),
        ("form", "beta"): form.compute_beta(ratio, effect, batch.phi),
        ("exact", "beta"): exact.compute_beta(ratio, effect, batch.phi),
    }
    phis = {
        "fosm": methods.compute_fosm_factor(bias, cov, target, *loading),
        "form": form.compute_multiplier(ratio, effect),
        "exact": exact.compute_multiplier(ratio, effect),
        "galambos_ravindra": methods.compute_galambos_ravindra_factor(
            bias, cov, target, separation
        ),
        "aisi": methods.compute_aisi_factor(
            bias, effect.cov, ratio.cov, ratio.n, target, settings.aisi
        ),
    }
    for method, phi in phis.items():
        values[method, "phi"] = phi
        values[method, "omega"] = methods.compute_safety_factor(phi, *loading)
    effect = compute_property_effect(batch.elasticities, eurocode.properties)
    by_slope = eurocode.compute_partial_factors(ratio.slope, ratio, effect, batch.gamma)
    by_mean = eurocode.compute_partial_factors(ratio.mean, ratio, effect, batch.gamma)
    values |= {("en1990", name): value for name, value in vars(by_slope).items()}
    names = ("b", "gamma_m_star", "beta")
    return values | {("en1990_mean", name): getattr(by_mean, name) for name in names}


@dataclass(frozen=True)
class Quantity:
    """One quantity for each formula of a batch, with its 95% interval if it has one."""

    value: Array | float = np.nan
    low: Array | float = np.nan
    high: Array | float = np.nan
    jackknife: Array | None = None
    """The values without each laboratory; shape (formulas, laboratories)."""


def _estimate_quantities(
    batch: Batch, predicted_kn: Array, settings: ReliabilitySettings
) -> dict[QuantityKey, Quantity]:
    """Evaluate every method on the tests, on the posterior draws and without each laboratory."""
    sample = RatioSample.from_tests(batch.tests, predicted_kn, settings)
    estimates, draws, jackknife = (
        _evaluate_methods(batch, ratio, settings)
        for ratio in (sample.moments, sample.draws, sample.jackknife)
    )
    quantities = {}
    for key, column in estimates.items():
        value = column[..., 0]
        if key[1] in _QUANTITIES_WITH_INTERVAL and np.isfinite(value).any():
            quantities[key] = Quantity(value, *compute_interval(value, draws[key]), jackknife[key])
        else:
            quantities[key] = Quantity(value)
    return quantities


@np.errstate(all="ignore")
def _calibrate_batch(batch: Batch, settings: ReliabilitySettings) -> dict[QuantityKey, Quantity]:
    """Calibrate a batch. β takes each test at its own equation's φ; a factor is one for all."""
    if batch.magnitude_warning or len(batch.tests) < settings.min_n:
        return {}
    nominal = design = _estimate_quantities(batch, batch.predicted_kn, settings)
    if (batch.relative_phi != 1).any():
        design = _estimate_quantities(batch, batch.relative_phi * batch.predicted_kn, settings)
    quantities = {key: design[key] if key[1] == "beta" else nominal[key] for key in nominal}
    for name in ("bias", "cov"):
        quantities[_DESIGN_STATISTICS, name] = design["statistics", f"resistance_{name}"]
    return quantities


@dataclass(frozen=True)
class FormulaStudy:
    """Every batch of formulas with its results."""

    results: list[tuple[Batch, dict[QuantityKey, Quantity]]]
    settings: ReliabilitySettings

    def build_value_table(self) -> pd.DataFrame:
        """Build ``reliability.csv``, with a row for each formula, subset, method and quantity."""
        blocks = (block for pair in self.results for block in self._iterate_value_rows(*pair))
        table = _stack_blocks(blocks, _VALUE_COLUMNS)
        table = table[table.value.notna() | (table.method == "none")]
        return table[table.method != _DESIGN_STATISTICS].sort_values("formula", kind="stable")

    def build_case_table(self) -> pd.DataFrame:
        """Build a table with a row for each formula and subset, and its main values as columns.

        ``headline`` marks the row that represents a formula. For a limit state it is that of the
        tests which it governs, since the others were expected to fail in another way first.
        """
        return _stack_blocks((self._build_case_rows(*pair) for pair in self.results), _CASE_COLUMNS)

    def _get_note(self, batch: Batch) -> str:
        """Return why the batch has no factor, or else the qualification of its intervals."""
        if batch.magnitude_warning:
            return f"No factor. {batch.magnitude_warning}"
        if (n := len(batch.tests)) < self.settings.min_n:
            return f"No factor: {format_count(n, 'test')}, where {self.settings.min_n} are needed."
        return describe_laboratory_count(batch.tests.laboratory.nunique())

    def _iterate_value_rows(
        self, batch: Batch, quantities: dict[QuantityKey, Quantity]
    ) -> Iterator[_RowBlock]:
        plain, noted = _build_key_columns(batch), _build_key_columns(batch, self._get_note(batch))
        if not quantities:
            yield noted | {"method": "none", "quantity": "phi"}
        for (method, name), quantity in quantities.items():
            if batch.group_by == "programme" and method not in _PROGRAMME_METHODS:
                continue
            rows = plain | {"method": method, "quantity": name, "value": quantity.value}
            if quantity.jackknife is not None:
                rows |= noted | {"ci_low": quantity.low, "ci_high": quantity.high}
                rows["left_out_low"] = np.fmin.reduce(quantity.jackknife, axis=1)
                rows["left_out_high"] = np.fmax.reduce(quantity.jackknife, axis=1)
            yield rows

    def _build_case_rows(self, batch: Batch, quantities: dict[QuantityKey, Quantity]) -> _RowBlock:
        headline = [batch.group_by == (GOVERNS if f.governed_by else "all") for f in batch.formulas]
        rows = _build_key_columns(batch, self._get_note(batch)) | {
            "load_case": batch.load_case,
            "group_by": batch.group_by,
            "no_load": batch.no_load,
            "out_of_scope": batch.out_of_scope,
            "laboratories": batch.tests.laboratory.nunique(),
            "phi": batch.phi[:, 0],
            "gamma": batch.gamma[:, 0],
            "headline": headline,
        }
        for suffix, attribute in _SUFFIXES.items() if quantities else ():
            for name, key in _CASE_QUANTITIES.items():
                rows[name + suffix] = getattr(quantities[key], attribute)
            # A formula has a φ or a γM, so at most one of the two indices exists.
            annex_d_beta = getattr(quantities["en1990", "beta"], attribute)
            rows[f"beta{suffix}"] = np.fmax(rows[f"beta{suffix}"], annex_d_beta)
        return rows


def calibrate_formulas(
    predictions: PredictionSet, subsets: Sequence[Subset], settings: ReliabilitySettings
) -> FormulaStudy:
    """Calibrate every strength formula on each subset of tests, except single series.

    Args:
        predictions: The specimens, and each formula's loads in kN.
        subsets: Subsets of those specimens. Those of simulations are ignored.
        settings: The loads, steel and targets.
    """
    subsets = [each for each in subsets if each.evidence == "test" and each.group_by != "series"]
    batches = _iterate_batches(predictions, subsets)
    return FormulaStudy([(batch, _calibrate_batch(batch, settings)) for batch in batches], settings)


def _build_key_columns(batch: Batch, note: str = "") -> _RowBlock:
    """Build the columns of every row of a batch. The note also counts the tests left out."""
    n, notes = len(batch.tests), []
    for no_load, out_of_scope in zip(batch.no_load, batch.out_of_scope, strict=True):
        scope = f"Left out as outside the rule's scope: {format_count(out_of_scope, 'test')}."
        parts = [format_no_load_warning(no_load, n), scope if out_of_scope else "", note]
        notes.append(" ".join(filter(None, parts)))
    ids = [formula.id for formula in batch.formulas]
    return {"formula": ids, "subset": batch.subset, "n": n, "note": notes}


def _stack_blocks(row_blocks: Iterable[_RowBlock], columns: list[str]) -> pd.DataFrame:
    """Stack blocks of rows into a table rounded for storage. A missing column is blank."""
    blocks = list(row_blocks)

    def stack_column(name: str) -> Any:
        dtype, blank = (object, "") if name in _TEXT_COLUMNS else (None, np.nan)
        parts = [np.full(len(block["formula"]), block.get(name, blank), dtype) for block in blocks]
        values = np.concatenate(parts or [np.array([], bool if name == "headline" else dtype)])
        return pd.array(values, dtype="str") if name in _TEXT_COLUMNS else values

    return round_table(pd.DataFrame({name: stack_column(name) for name in columns}), STORED_DIGITS)


def build_sweep_table(cases: pd.DataFrame, settings: ReliabilitySettings) -> pd.DataFrame:
    """Build ``reliability-sweeps.csv``: β across load ratios and φ across targets, by method.

    Args:
        cases: The result of ``FormulaStudy.build_case_table``.
        settings: The load ratios and targets to sweep.
    """
    cases = cases[cases.phi.notna() & cases.bias.notna() & (cases.group_by != "programme")]
    notes = [format_no_load_warning(*counts) for counts in zip(cases.no_load, cases.n, strict=True)]
    cases = cases.drop(columns="beta").assign(note=pd.array(notes, dtype="str"))
    ratios = pd.Series(settings.live_to_dead_sweep, name="live_to_dead", dtype=float)
    by_ratio = cases.merge(ratios, how="cross")
    by_target = cases.merge(pd.Series(settings.target_beta_sweep, name="beta"), how="cross")
    by_target["live_to_dead"], tables, loads = settings.live_to_dead, [], settings.loads
    for name, method in methods.METHODS.items():
        arguments = by_ratio[["bias_for_beta", "cov_for_beta", "phi", "live_to_dead"]]
        bias, cov, phi, ratio = np.asarray(arguments, float).T
        beta = method(bias, cov, phi, ratio, loads)
        tables.append(by_ratio.assign(method=name, solved_for="beta", beta=beta))
        bias, cov, beta = np.asarray(by_target[["bias", "cov", "beta"]], float).T
        phi = methods.solve_resistance_factor(method, bias, cov, beta, settings.live_to_dead, loads)
        tables.append(by_target.assign(method=name, solved_for="phi", phi=phi))
    return round_table(
        pd.concat(tables, ignore_index=True)[[*_SWEEP_COLUMNS, "note"]], STORED_DIGITS
    )
