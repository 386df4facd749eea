"""The design cases of one load case, with the resistance model as their true strength."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.analysis.design_cases import build_load_case_table
from patchload.analysis.predictions import PROPERTIES
from patchload.analysis.reliability.professional_factor import get_property_statistics
from patchload.analysis.reliability.settings import Properties, Scope
from patchload.analysis.reliability.shear import (
    SHEAR,
    compute_resistance_with_shear,
    compute_shear_limit_kn,
)
from patchload.analysis.resistance_model.clause import compute_resistance
from patchload.analysis.resistance_model.features import Features
from patchload.analysis.resistance_model.geometry import DEFAULT_MODULUS_MPA, BeamGeometry
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.resistance_model.posterior import Posterior
from patchload.analysis.subsets import add_ratio_columns, match_conditions
from patchload.formulas.design_codes import DesignResistance, get_design_codes
from patchload.formulas.specimens import Array, Mask, Specimens

SAMPLE_SIZE = 200
"""About this many cases are sampled for each limit state, if it governs so many."""
_SAMPLING_ORDER = ("slenderness", "lever_arm_mm")
_IMPORTANCE_EXPONENT = 10
"""A case's failure probability is roughly proportional to its margin to minus this power."""
_RATE_DECIMALS = 6
_SAMPLING_OFFSET = 0.5**0.5
"""It is irrational, so that no cumulative rate is a whole number, where rounding would decide."""
_LOG_STEP = 0.05
"""The step in ln X of the finite differences, which is about one standard deviation."""
_TEST_FIELDS = {"campaign", "specimen_id", "laboratory", "programme", "series", "evidence", "role"}
"""Fields that describe a test and not a beam, although a completed table fills some of them."""


def compute_property_moments(elasticities: Array, properties: Properties) -> tuple[Array, Array]:
    """Compute the mean and variance of ln(resistance over that at nominal properties).

    Each property is lognormal, and the resistance is a product of their powers.

    Args:
        elasticities: ∂ ln R / ∂ ln X, shape (n, properties).
        properties: The statistics of the material and the dimensions.

    Returns:
        Two arrays of shape (n,).
    """
    bias, cov = get_property_statistics(properties)
    log_variance = np.log1p(cov**2)
    return elasticities @ (np.log(bias) - log_variance / 2), elasticities**2 @ log_variance


@dataclass(frozen=True)
class TrueStrength:
    """The lognormal strength of m sampled cases at D posterior points, at nominal properties.

    Attributes:
        weights: The weights of the points, shape (D,).
        log_medians: ln(median strength in kN), shape (D, m).
        log_variances: The variance of ln(strength) between real beams, shape (D, m).
    """

    weights: Array
    log_medians: Array
    log_variances: Array


@dataclass(frozen=True, eq=False)
class BeamPopulation:
    """The n design cases of a load case. The model is evaluated on a weighted sample of m.

    Attributes:
        model: The resistance model. Any refit of its correction can be evaluated.
        load_case: interior, end or opposite.
        standard_beams: The table of ``build_design_cases``.
        sample_size: The approximate number of sampled cases for each limit state of each code.
    """

    model: ResistanceModel
    load_case: str
    standard_beams: pd.DataFrame
    sample_size: int = SAMPLE_SIZE

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The standard beams in each situation of the load case, with their ratios."""
        return add_ratio_columns(build_load_case_table(self.standard_beams, self.load_case))

    @cached_property
    def specimens(self) -> Specimens:
        return Specimens.from_frame(self.cases)

    @cached_property
    def resistances(self) -> dict[str, DesignResistance]:
        """By code id, today's design resistance of the n cases."""
        codes = get_design_codes().values()
        return {code.id: code.compute_design_resistance(self.specimens) for code in codes}

    @cached_property
    def sample_resistances(self) -> dict[str, DesignResistance]:
        """By code id, today's design resistance of the m sampled cases, with their shear limit."""
        codes = get_design_codes().values()
        return {code.id: compute_resistance_with_shear(code, self.sample) for code in codes}

    @cached_property
    def governing(self) -> dict[str, NDArray[np.str_]]:
        """By code id, the limit state that governs each case today, shear included; shape (n,).

        The bending interaction is ignored here. It also lowers the resistance of beams whose web
        is stronger than their plastic moment, and those fail in bending whatever the web's factor.
        """
        governing = {}
        for code_id, resistance in self.resistances.items():
            factored_kn = dict(resistance.factored_kn)
            factored_kn.pop("interaction", None)
            factored_kn[SHEAR] = compute_shear_limit_kn(get_design_codes()[code_id], self.specimens)
            least = np.nan_to_num(list(factored_kn.values()), nan=np.inf).argmin(axis=0)
            governing[code_id] = np.array(list(factored_kn))[least]
        return governing

    @cached_property
    def _log_margins(self) -> dict[str, Array]:
        """By code id, ln(the model's closed-form trend over design resistance); shape (n,)."""
        trend_kn = compute_resistance(BeamGeometry.from_specimens(self.cases)) / 1e3
        return {name: np.log(trend_kn / each.kn) for name, each in self.resistances.items()}

    @cached_property
    def _sampling_rates(self) -> Array:
        """Each case's probability of inclusion.

        It is higher where a rare limit state governs, and for the weakest cases of a limit state,
        which supply most of its failure probability.
        """
        rates = np.zeros(len(self.cases))
        for code_id, limit_states in self.governing.items():
            for name in set(np.unique(limit_states)) - {"flexure", SHEAR}:
                rows = limit_states == name
                importance = np.exp(-_IMPORTANCE_EXPONENT * self._log_margins[code_id][rows])
                shares = (importance / importance.sum() + 1 / rows.sum()) / 2
                rates[rows] = np.maximum(rates[rows], np.minimum(self.sample_size * shares, 1))
        return np.round(rates, _RATE_DECIMALS)

    @cached_property
    def is_sampled(self) -> Mask:
        """A systematic sample, in the order of the variables that the reliability varies with."""
        order = np.lexsort([self.cases[name].to_numpy(float) for name in _SAMPLING_ORDER])
        is_sampled = np.zeros(len(order), dtype=bool)
        cumulative = np.cumsum([_SAMPLING_OFFSET, *self._sampling_rates[order]])
        is_sampled[order] = np.diff(np.floor(cumulative)) > 0
        return is_sampled

    @cached_property
    def sample(self) -> Specimens:
        return self.specimens.take(self.is_sampled)

    @cached_property
    def _sample_table(self) -> pd.DataFrame:
        return self.cases[self.is_sampled].assign(modulus_mpa=DEFAULT_MODULUS_MPA)

    @cached_property
    def features(self) -> Features:
        """The model's features of the sample, with the kind of end bearing unknown."""
        return self.model.compute_features(self._sample_table)

    @cached_property
    def elasticities(self) -> Array:
        """∂ ln R / ∂ ln X of the model's median, by forward differences; (m, properties)."""
        table, step = self._sample_table, np.exp(_LOG_STEP)
        copies = [
            table.assign(**{field: step * table[field] for field in fields})
            for fields in PROPERTIES.values()
        ]
        features = self.model.compute_features(pd.concat([table, *copies], ignore_index=True))
        log_kn = self.model.moments.predict(features)[0].reshape(1 + len(PROPERTIES), -1)
        return np.asarray(np.nan_to_num(log_kn[1:] - log_kn[0]).T / _LOG_STEP)

    def compute_strength(self, posterior: Posterior, bearing_rotation: str = "") -> TrueStrength:
        """Evaluate ``posterior`` on the sample, for a fixed, free or unknown end bearing."""
        features = self.features
        if bearing_rotation:
            table = self._sample_table.assign(bearing_rotation=bearing_rotation)
            features = self.model.compute_features(table)
        log_variances = posterior.compute_log_variances(features)
        return TrueStrength(
            posterior.weights, posterior.compute_log_medians(features), log_variances
        )

    def get_sample_weights(self, rows: Mask) -> Array:
        """Return the number of the cases ``rows`` (n,) that each sampled case stands for (m,)."""
        weights = rows[self.is_sampled] / self._sampling_rates[self.is_sampled]
        return np.where(np.isfinite(self.features.log_emulated_kn), weights, 0.0)

    def count_sampled(self, rows: Mask) -> int:
        """Count the cases ``rows`` (n,) that are in the sample and that the model covers."""
        return int(np.count_nonzero(self.get_sample_weights(rows)))

    def select_cases(self, scope: Scope) -> Mask:
        """Return a mask (n,) of the cases that meet those conditions which a design case can."""
        where = {
            name: condition
            for name, condition in scope.where.items()
            if name in self.cases and name not in _TEST_FIELDS and self._is_defined(name)
        }
        return match_conditions(where, self.cases)

    def _is_defined(self, name: str) -> bool:
        """Return True if every design case has a value in the column ``name``."""
        return bool((self.cases[name].notna() & (self.cases[name] != "")).all())
