"""Held-out campaigns: Le's compilation, its duplicates of counted tests, and its odd groups."""

import pytest

import patchload
from patchload.analysis.subsets import (
    StatisticsSettings,
    build_holdout_subsets,
    build_subsets,
    get_holdout_mask,
)
from patchload.archive.ingestion import ingest_campaigns
from patchload.formulas.evaluation import predict_specimens
from patchload.formulas.registry import get_catalogue
from patchload.utils.errors import InputError
from support.campaigns import GIRDER, write_campaign


def predict_ratios(specimens, formula):
    return predict_specimens(specimens, [get_catalogue()[formula]]).predicted_over_test


@pytest.fixture(scope="module")
def le(archive):
    return archive.specimens.query("campaign == 'le-2023'").set_index("specimen_id", drop=False)


def test_the_compilation_is_held_out_with_its_credit_and_its_gaps(archive, le):
    assert list(le.index) == [f"U{n}" for n in range(1, 329)] and set(le.role) == {"check"}
    description = archive.campaigns.set_index("campaign").loc["le-2023"]
    assert "Le, Dai-Nhan" in description.citation and description.licence.startswith("MIT")
    assert le.assumed.str.contains("span_mm").all()
    assert list(le.index[le.doubtful != ""]) == ["U60", "U61", "U177"]


def test_the_archive_omits_held_out_campaigns_unless_asked(tmp_path):
    (raw := tmp_path / "data/raw").mkdir(parents=True)
    write_campaign(raw, "held", [f"A,{GIRDER},150,2"], more=",w0 [mm]")
    write_campaign(raw, "outside", [f"B,{GIRDER},150"], "role: check")
    assert patchload.load_archive(tmp_path)[["specimen_id", "w0"]].to_numpy().tolist() == [["A", 2]]
    assert len(patchload.load_archive(tmp_path, include_checks=True)) == 2


def test_no_counted_subset_holds_a_held_out_row_and_vice_versa(archive):
    is_held_out = (archive.specimens.role == "check").to_numpy()
    assert not any(
        is_held_out[s.rows].any() for s in build_subsets(archive.specimens, StatisticsSettings())
    )
    checks = build_holdout_subsets(archive.specimens)
    assert all(is_held_out[s.rows].all() and s.name.startswith("check") for s in checks)


def test_elgaalys_tests_10_to_26_have_their_duplicates_and_their_panels(archive, le):
    twins = le.loc[[f"U{n}" for n in range(235, 252)]]
    assert list(twins.twin) == [f"elgaaly-1983-interior/{n}" for n in range(10, 27)]
    tests = archive.specimens.query("campaign == 'elgaaly-1983-interior'").iloc[9:26]
    assert list(tests.bearing_length_mm) == pytest.approx([50] * 17, rel=0.04)
    assert list(tests.panel_length_mm) == pytest.approx([600] * 17, rel=0.02)
    assert predict_ratios(tests, "aisc360_16_crippling").mean() == pytest.approx(1.00, abs=0.01)


def test_a_row_that_is_entered_twice_counts_once(archive, le):
    used = set(archive.specimens.specimen_id[get_holdout_mask(archive.specimens)])
    for pair in (("U58", "U59"), ("U132", "U161"), ("U274", "U275"), ("U291", "U292")):
        assert le.twin[pair[1]] and pair[1] not in used


@pytest.mark.parametrize(
    ("subset", "formula", "n", "mean", "cov"),
    [
        ("check/interior", "aisc360_16_crippling", 195, 1.15, 0.284),
        ("check/interior", "en1993_1_5_2006_bending", 195, 0.75, 0.317),
        ("check/interior/odd_groups=out", "aisc360_16_crippling", 157, 1.11, 0.175),
        ("check/interior/odd_groups=out", "en1993_1_5_2006_bending", 157, 0.74, 0.225),
    ],
)
def test_held_out_ratios_agree_with_an_independent_first_pass(
    archive, subset, formula, n, mean, cov
):
    rows = next(s.rows for s in build_holdout_subsets(archive.specimens) if s.name == subset)
    ratios = predict_ratios(archive.specimens[rows], formula)
    assert len(ratios) == n
    assert (ratios.mean(), ratios.std() / ratios.mean()) == pytest.approx((mean, cov), abs=0.006)


def test_a_twin_is_ratios_by_its_girder_whatever_its_load(tmp_path):
    write_campaign(tmp_path, "held", ["A,interior,4,500,10,150,50,300,150"])
    rows = [
        "same,interior,4.1,505,10.2,150,80,310,400",
        "thicker,interior,5,500,10,150,50,300,150",
        "again,interior,5,500,10,150,50,300,150",
        "replicate,interior,5,500,10,150,50,300,151",
        "at an end,end,4,500,10,150,50,300,150",
    ]
    write_campaign(tmp_path, "outside", rows, "role: check")
    assert list(ingest_campaigns(tmp_path).specimens.twin) == [
        "",
        "held/A",
        "",
        "outside/thicker",
        "",
        "",
    ]


def test_a_study_of_one_held_out_campaign_counts_nothing(tmp_path):
    write_campaign(tmp_path, "outside", ["A,interior,4,500,10,150,50,300,150"], "role: check")
    specimens = ingest_campaigns(tmp_path).specimens
    assert build_subsets(specimens, StatisticsSettings()) == []
    assert build_holdout_subsets(specimens)[0].name == "check/interior"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("role: verify", "role"),
        ("role: check\nodd_groups: {odd: {first: A, last: Z, reason: r}}", "no specimen 'Z'"),
    ],
)
def test_a_wrong_role_or_odd_group_is_refused(tmp_path, spec, message):
    write_campaign(tmp_path, "outside", ["A,interior,4,500,10,150,50,300,150"], spec)
    with pytest.raises(InputError, match=message):
        ingest_campaigns(tmp_path)


def test_the_stiffened_girders_are_held_out_separately(archive):
    stiffened = archive.specimens.query("campaign == 'le-2023-stiffened'").set_index("specimen_id")
    assert list(stiffened.index) == [f"S{n}" for n in range(1, 171)]
    assert set(stiffened.role) == {"check"} and set(stiffened.twin) == {""}
    assert list(stiffened.index[stiffened.doubtful != ""]) == [f"S{n}" for n in range(163, 171)]
    assert list(stiffened.filter(like="stiffener").loc["S2"]) == [125, 60, 5]


def test_only_a_test_of_the_same_kind_is_a_repeat(tmp_path):
    more = ",stiffener_position_mm,load_eccentricity_mm,material,restraint,evidence"
    held = [f"A,{GIRDER},150,,,,,", f"B,{GIRDER},150,100,,,,", f"C,{GIRDER},150,,,,,simulation"]
    write_campaign(tmp_path, "held", held, more=more)
    kinds = ["102,,,,", ",0,carbon,held,", "200,,,,", ",20,,,", ",,stainless,,", ",,,free,"]
    rows = [f"{n},{GIRDER},150,{kind}" for n, kind in enumerate([*kinds, ",,,,simulation"])]
    write_campaign(tmp_path, "outside", rows, "role: check", more=more)
    assert list(ingest_campaigns(tmp_path).specimens.twin[3:]) == ["held/B", "held/A", *[""] * 5]
