import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from patchload.analysis import ratio_statistics
from patchload.analysis.grouping import build_clusters, group_by_labels, select_grouping
from patchload.analysis.predictions import PredictionSet
from patchload.analysis.subsets import StatisticsSettings, build_subsets
from patchload.archive.ingestion import ArchiveSettings, ingest_campaigns
from patchload.formulas.registry import get_catalogue
from support.specimens import make_girder

SETTINGS = StatisticsSettings()


def test_summary_matches_hand_calculation():
    result = ratio_statistics.summarise_ratios(np.array([0.5, 1.0, 1.5, np.nan]))
    assert [result[k] for k in ("n", "mean", "cov", "min", "max", "share_unsafe")] == [
        3,
        1,
        0.5,
        0.5,
        1.5,
        1 / 3,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("campaign", "formula", "mean", "cov"),
    [
        ("interior", "elgaaly_1983", 1.707, 0.193),
        ("interior", "csa_s16_crippling", 1.138, 0.338),
        ("end", "elgaaly_1983", 2.181, 0.304),
    ],
)
def test_elgaalys_appendices_as_printed(study, campaign, formula, mean, cov):
    specimens = ingest_campaigns(study / "data/raw", ArchiveSettings(apply_errata=False)).specimens
    subset = specimens[specimens.campaign == f"elgaaly-1983-{campaign}"]
    ratios = 1 / PredictionSet.compute(
        subset, {formula: get_catalogue()[formula]}
    ).get_predicted_over_test(formula)
    assert (ratios.mean(), ratio_statistics.compute_cov(ratios)) == pytest.approx(
        (mean, cov), abs=0.002
    )


def test_subsets_never_pool_load_cases_or_evidence(archive):
    result = {subset.name: subset.rows for subset in build_subsets(archive.specimens, SETTINGS)}
    for rows in result.values():
        assert len(archive.specimens[rows].drop_duplicates(["evidence", "load_case"])) == 1
    assert result["test/interior/moment=high"].sum() == 34
    assert result["test/end/series=germanou-1979:II"].sum() == 9  # with 11a, which is in I too


def test_doubtful_rows_can_be_omitted(archive):
    result = {
        s.name: s.rows.sum()
        for s in build_subsets(archive.specimens, StatisticsSettings(include_doubtful=False))
    }
    doubtful = archive.specimens.query(
        "role == 'fit' and load_case == 'interior' and doubtful != ''"
    )
    assert len(doubtful) and result["test/interior"] == 167 - len(doubtful)


def test_the_trend_test_agrees_with_statsmodels():
    rng = np.random.default_rng(4)
    x, codes = rng.normal(size=60), np.arange(60) % 6
    y = 0.1 * x + rng.normal(size=6)[codes] + rng.normal(0, 0.3, 60)
    other = sm.OLS(y, sm.add_constant(x)).fit(
        cov_type="cluster", cov_kwds={"groups": codes}, use_t=True
    )
    result = ratio_statistics.fit_trend_slope(
        x, y, group_by_labels("programme", pd.Series(codes)), 10
    )
    assert (result["slope"], result["p"]) == pytest.approx((other.params[1], other.pvalues[1]))


def test_programmes_of_one_laboratory_are_one_group():
    tests = make_girder(programme=list("abcdefgh"), laboratory=list("AABBCCDD"))
    assert (select_grouping(tests).by, len(select_grouping(tests))) == ("laboratory", 4)
    small_sample = tests.assign(laboratory=list("AAAABBBB"))
    assert select_grouping(small_sample).by == "programme"
    assert [codes.max() + 1 for codes in build_clusters(small_sample)] == [2, 8]


def test_out_of_scope_specimen_is_counted_separately():
    tests = make_girder(material=["carbon", "carbon", "stainless"], failure_load_kn=[100, 100, 1])
    comparison = PredictionSet.compute(tests, {"rule": get_catalogue()["aisc360_16_crippling"]})
    rows = ratio_statistics.build_ratio_table(comparison, build_subsets(tests, SETTINGS)).set_index(
        "subset"
    )
    assert list(rows.loc["test/interior", ["n", "n_out_of_scope", "cov"]]) == [2, 1, 0]
    assert np.isfinite(comparison.predicted_kn["rule"]).all()


def test_holm_correction_applies_within_each_family():
    p = np.array([0.01, 0.04, 0.03, 0.2, 0.6])
    corrected = ratio_statistics.apply_holm_correction(p, [[0, 1, 2], [3, 4]])
    assert corrected == pytest.approx([0.03, 0.06, 0.06, 0.4, 0.6])
