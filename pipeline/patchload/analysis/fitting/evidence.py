"""Select the rows of a fit, and combine tests with bias-corrected simulations."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from patchload.analysis.simulation_validation import resolve_simulated_tests
from patchload.analysis.subsets import StatisticsSettings, get_counted_mask
from patchload.formulas.specimens import Array, Mask
from patchload.schema.fields import CHECK, FIT
from patchload.utils.formatting import format_count

FitEvidence = Literal["test", "simulation", "both"]

MIN_PAIRS = 3
_GROUP_FIELDS = ["laboratory", "programme", "series", "section"]


def get_fit_mask(
    specimens: pd.DataFrame, statistics: StatisticsSettings, include_stored_simulations: bool
) -> Mask:
    """Find the rows that a fit may use.

    Args:
        specimens: Specimen table with derived fields, n rows.
        statistics: The ``statistics`` section of ``params.yaml``.
        include_stored_simulations: True to add the simulations with the role ``check``, which is
            how ``simulate`` stores them. Simulations of a held-out test are never added.

    Returns:
        Boolean mask, shape (n,).
    """
    is_counted = get_counted_mask(specimens, statistics)
    if not include_stored_simulations:
        return is_counted
    is_simulation = (specimens.evidence == "simulation").to_numpy()
    holdout_tests = specimens.index[(specimens.role == CHECK) & ~is_simulation]
    simulates_holdout = _find_simulated_tests(specimens).isin(holdout_tests).to_numpy()
    is_accepted = get_counted_mask(specimens.assign(role=FIT), statistics)
    return np.asarray(is_counted | (is_simulation & is_accepted & ~simulates_holdout))


def select_fit_rows(
    specimens: pd.DataFrame, evidence: FitEvidence, statistics: StatisticsSettings
) -> pd.DataFrame:
    """Select the counted tests, the simulations of any role, or both, as ``evidence`` says."""
    rows = specimens[get_fit_mask(specimens, statistics, evidence != "test")]
    return rows if evidence == "both" else rows[rows.evidence == evidence]


def _find_simulated_tests(specimens: pd.DataFrame) -> pd.Series:
    """Return the index label of the row that each row simulates, or -1."""
    links = specimens[(specimens.evidence == "simulation") & (specimens.simulates != "")]
    return resolve_simulated_tests(links, specimens).reindex(specimens.index, fill_value=-1)


@dataclass(frozen=True)
class ModelBias:
    """A finite-element model's error on the tests that it simulates."""

    test_count: int
    ratio: float
    """The geometric mean of simulated over test."""
    scatter: float
    """The standard deviation of ln(simulated over test)."""
    standard_error: float
    """The standard error of ln(``ratio``), allowing for correlation within laboratories."""


@dataclass(frozen=True)
class CombinedEvidence:
    """Tests and bias-corrected simulations of one load case, n rows in all."""

    specimens: pd.DataFrame
    biases: dict[str, ModelBias]
    """By campaign of simulations."""
    omitted: dict[str, int]
    """The number of simulations that could not be corrected, by campaign."""

    @property
    def model_scatter(self) -> Array:
        """The log standard deviation of each row's model error, shape (n,); zero for a test."""
        return np.hypot(self._get_bias_column("scatter"), self.bias_error)

    @property
    def bias_error(self) -> Array:
        """The standard error of each row's log correction, shape (n,); zero for a test."""
        return self._get_bias_column("standard_error")

    def summarise_corrections(self, index: pd.Index) -> dict[str, float]:
        """Count the simulations among the rows ``index``, and average their bias and scatter."""
        rows = self.specimens.index.isin(index) & (self.specimens.evidence == "simulation")
        if not rows.any():
            return {"n_simulations": 0}
        return {
            "n_simulations": int(rows.sum()),
            "simulation_bias": float(self._get_bias_column("ratio")[rows].mean()),
            "simulation_scatter": float(self._get_bias_column("scatter")[rows].mean()),
        }

    def add_model_scatter(self, ratios: Array) -> Array:
        """Add the model's log variance to that of the simulations' ratios.

        A formula fits simulations more closely than it fits tests, because simulations lack the
        error of the model itself. Their deviations from their mean are scaled up to restore it.

        Args:
            ratios: Observed over predicted load, or its inverse, shape (n,). NaN is kept.

        Returns:
            The ratios with unchanged tests and an unchanged geometric mean, shape (n,).
        """
        rows = (self.specimens.evidence == "simulation").to_numpy() & np.isfinite(ratios)
        widened = np.array(ratios, dtype=float)
        if rows.sum() < 2:
            return widened
        logs = np.log(widened[rows])
        target_sd = np.sqrt(logs.var(ddof=1) + np.mean(self.model_scatter[rows] ** 2))
        # Simulations that lie exactly on the formula have no deviations, so alternate the sign.
        pattern = logs if logs.std() > 1e-9 else np.resize([1.0, -1.0], len(logs))
        deviations = (pattern - pattern.mean()) / pattern.std(ddof=1)
        widened[rows] = np.exp(logs.mean() + target_sd * deviations)
        return widened

    def describe(self) -> str:
        """Describe each correction and each omission in whole sentences."""
        corrections = [
            f"The simulations of {campaign or 'the table'} are divided by {bias.ratio:.3f}, their "
            f"model's bias on {format_count(bias.test_count, 'test')} (scatter {bias.scatter:.3f})."
            for campaign, bias in self.biases.items()
        ]
        return " ".join(filter(None, [*corrections, self.describe_omissions()]))

    def describe_omissions(self) -> str:
        """Describe the simulations that could not be corrected; "" if there are none."""
        return " ".join(
            f"Left out: {format_count(count, 'simulation')} of {campaign or 'the table'}, whose "
            f"model simulates fewer than {MIN_PAIRS} counted tests of this load case. Link "
            "simulations to tests in 'simulates', and give runs of one model the same 'laboratory'."
            for campaign, count in self.omitted.items()
        )

    def _get_bias_column(self, attribute: str) -> Array:
        values = {campaign: getattr(bias, attribute) for campaign, bias in self.biases.items()}
        column = self.specimens.campaign.map(values).astype(float)
        return np.asarray(column.where(self.specimens.evidence == "simulation", 0.0))


def combine_evidence(selected: pd.DataFrame, eligible: pd.DataFrame) -> CombinedEvidence:
    """Divide each simulation's load by its model's bias, and combine the result with the tests.

    A campaign's bias comes from the first of these sets that covers ``MIN_PAIRS`` tests: its own
    simulations of tests; its laboratory's simulations of the selected tests; its laboratory's
    simulations of any eligible test. A simulation of a test joins that test's groups, so that
    resampling and cross-validation omit both together.

    Args:
        selected: Tests and simulations of one load case, a subset of ``eligible``.
        eligible: Rows among which to find the pairs, as from ``select_fit_rows``.

    Returns:
        The tests and the simulations that could be corrected, with their index and in their order.
    """
    eligible = eligible[eligible.load_case.isin(selected.load_case.unique())]
    test_index = _find_simulated_tests(eligible)
    test_index = test_index[test_index.isin(eligible.index[eligible.evidence == "test"])]
    runs, tests = eligible.loc[test_index.index], eligible.loc[test_index]
    pairs = runs[["campaign", "laboratory"]].assign(
        test=test_index,
        test_laboratory=tests.laboratory.to_numpy(),
        log_ratio=np.log(runs.failure_load_kn / tests.failure_load_kn.to_numpy()),
    )

    biases, omitted = {}, {}
    is_simulation = selected.evidence == "simulation"
    for campaign, simulations in selected[is_simulation].groupby("campaign"):
        same_model = pairs[pairs.laboratory.isin(simulations.laboratory.unique())]
        candidates = (
            pairs[pairs.campaign == campaign],
            same_model[same_model.test.isin(selected.index)],
            same_model,
        )
        if sufficient := [each for each in candidates if each.test.nunique() >= MIN_PAIRS]:
            biases[campaign] = _estimate_bias(sufficient[0])
        else:
            omitted[campaign] = len(simulations)

    divisor = selected.campaign.map({name: bias.ratio for name, bias in biases.items()})
    divisor = divisor.astype(float).where(is_simulation, 1.0)
    combined = selected.assign(
        failure_load_kn=selected.failure_load_kn / divisor, moment_knm=selected.moment_knm / divisor
    )[divisor.notna()]
    linked = test_index[test_index.index.isin(combined.index)]
    combined.loc[linked.index, _GROUP_FIELDS] = eligible.loc[linked, _GROUP_FIELDS].to_numpy()
    return CombinedEvidence(combined, biases, omitted)


def _estimate_bias(pairs: pd.DataFrame) -> ModelBias:
    """Estimate the bias with one value per test, and a standard error clustered by laboratory."""
    logs = pairs.groupby(["test_laboratory", "test"]).log_ratio.mean()
    variance = logs.var() / len(logs)
    scores = (logs - logs.mean()).groupby("test_laboratory").sum()
    if (count := len(scores)) > 1:
        variance = max(variance, count / (count - 1) * (scores**2).sum() / len(logs) ** 2)
    return ModelBias(len(logs), float(np.exp(logs.mean())), logs.std(), float(np.sqrt(variance)))
