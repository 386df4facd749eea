"""``add --readings``: which file is whose, and what is stored."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from patchload.analysis.southwell.asymptote import SouthwellSettings
from patchload.analysis.southwell.results import analyse_archive
from patchload.archive.ingestion import ingest_campaigns
from patchload.io.load_records.matching import find_named_specimens, read_measured_curves
from patchload.io.messages import Messages, ReadOptions
from support.commands import run_command, snapshot_directory

pytestmark = [pytest.mark.xdist_group("validation"), pytest.mark.slow]
SAMPLES = Path(__file__).with_name("samples")
SPECIMENS = SAMPLES / "specimens-for-readings.csv"
FAILURE_KN = {"G1": 281, "G2": 377, "G3": 710}


@pytest.fixture(autouse=True)
def empty_study(outside_any_study, tmp_path):
    """All that ``add`` needs of a study."""
    (tmp_path / "data/raw").mkdir(parents=True)
    (tmp_path / "dvc.yaml").write_text("# patchload.stages\n")
    (tmp_path / "params.yaml").write_text("archive: {}\n")


def write_record(path, specimen, header="Load (kN),Web (mm)", row="{p},{d}"):
    """A record whose critical load is 1.2 times the specimen's failure load."""
    failure = FAILURE_KN[specimen]
    loads = [failure * step / 10 for step in range(10)]
    lines = [
        row.format(p=p, d=(d := p / (1.2 * failure - p)), e=100 * d, f=-100 * d) for p in loads
    ]
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("\n".join([header, *lines]), encoding="utf-8")


def run_add(*options):
    return run_command("add", SPECIMENS, "--name", "lab", *options)


def read_critical_loads():
    archive = ingest_campaigns(Path("data/raw"))
    tests = analyse_archive(archive.readings, archive.specimens, SouthwellSettings()).tests
    return tests.set_index("specimen_id").critical_load_kn.to_dict()


def approximate_critical_loads(*specimens):
    return pytest.approx({name: 1.2 * FAILURE_KN[name] for name in specimens}, 1e-4)


@pytest.mark.parametrize(
    ("text", "ids", "named"),
    [
        ("G1", "G1 g1", "G1"),
        ("g-01", "G1 G10", "G1"),
        ("2026-03-04 G10 run2", "G1 G10 2", "G10"),
        ("G1_1", "G1 G11", "G1"),
        ("G1-2 raw", "G1 G1-2 G12", "G1-2"),
        ("G1a", "G1", ""),
        ("beam 7", "7 17", "7"),
        ("2026-03-04", "3 4", ""),
        ("G1 and G2", "G1 G2", "G1 G2"),
    ],
)
def test_a_name_is_matched_by_whole_words(text, ids, named):
    assert find_named_specimens(text, ids.split()) == named.split()


def test_a_record_with_a_noisy_zero_is_added():
    result = run_add("--readings", SAMPLES / "readings-noisy-zero.csv")
    assert result.code == 0, result.err
    assert read_critical_loads() == pytest.approx({"G3": 800}, abs=0.1)
    assert result.err.splitlines()[-1].endswith(str(Path("reports/campaigns/lab.html")))


def test_a_directory_is_matched_by_file_subdirectory_or_preamble():
    write_record("logs/2026-03-04_g-01.csv", "G1")
    write_record("logs/G2.is_comp_RawData/Specimen_RawData_1.csv", "G2")
    write_record("logs/run.txt", "G3", "Specimen label,G3\n\nLoad (kN),Web (mm)")
    for other in ("G1.jpg", "notes.txt", ".DS_Store"):
        Path("logs", other).write_text("The rig was cold.")
    result = run_add("--readings", "logs")
    assert result.code == 0 and "left out: G1.jpg and notes.txt." in result.err
    assert read_critical_loads() == approximate_critical_loads("G1", "G2", "G3")
    assert len(list(Path("data/raw/lab/original").iterdir())) == 4


@pytest.mark.parametrize(
    "options",
    [
        ["--readings", "G1.csv", "G2.csv"],
        ["--readings", "G1.csv", "--readings", "G2.csv"],
        ["--readings", "G?.csv"],
    ],
)
def test_several_files(options):
    write_record("G1.csv", "G1")
    write_record("G2.csv", "G2")
    assert "No readings for G3" in run_add(*options).err
    assert read_critical_loads() == approximate_critical_loads("G1", "G2")


def test_roles_pair_two_gauges_and_keep_the_crosshead_out():
    write_record(
        "G1.csv", "G1", "Load (kN),Crosshead (mm),A (µε),B (µε),Top (mm)", "{p},{p},{e},{f},0.1"
    )
    roles = [
        word
        for role in ("A=pair:mid", "B=pair:mid", "Top=flange_lateral")
        for word in ("--readings-column", role)
    ]
    stderr = run_add("--readings", "G1.csv", *roles).err
    assert "--readings-column 'Crosshead=deflection'" in stderr
    stored = (
        pd.read_csv("data/raw/lab/readings.csv", keep_default_na=False).groupby("gauge").first()
    )
    assert list(stored.role + " " + stored.pair) == [
        "web_strain mid",
        "web_strain mid",
        "vertical ",
        "flange_lateral ",
    ]
    assert read_critical_loads() == approximate_critical_loads("G1")


def test_every_option_that_a_refusal_advises_works():
    write_record("logs/first.csv", "G1", "Load,Web")
    options, answers = ["--readings", "logs"], {"Load=UNIT": "Load=kN", "Web=UNIT": "Web=mm"}
    for _ in range(2):
        refused = run_add(*options)
        assert refused.code == 1
        for option, value in map(
            shlex.split, re.findall(r"--[\w-]+ '[^']*'", refused.err.replace("\\", "/"))
        ):
            if not value.endswith("ignore"):
                options += [option, answers.get(value, value.replace("SPECIMEN", "G1"))]
    assert run_add(*options).code == 0
    assert read_critical_loads() == approximate_critical_loads("G1")


@pytest.mark.parametrize(
    ("files", "header", "message"),
    [
        (["G9.csv"], "", "names no specimen"),
        (["G1.csv"], "Specimen label,G2\n", "could be of G1 or G2"),
        (["G1.csv", "G1 again.csv"], "", 'both hold "Web" of G1'),
        ([], "", "no file there holds readings"),
    ],
)
def test_a_doubt_about_whose_record_it_is_adds_nothing(files, header, message):
    Path("logs").mkdir()
    for name in files:
        write_record(f"logs/{name}", "G1", f"{header}Load (kN),Web (mm)")
    result = run_add("--readings", "logs")
    assert result.code == 1 and message in result.err and not snapshot_directory(Path("data"))


def test_a_record_that_outlasts_its_specimen_draws_a_warning():
    write_record("G1.csv", "G3")
    assert "reaches 639 kN, but G1 failed at 281 kN" in run_add("--readings", "G1.csv").err


def test_a_held_out_campaign_keeps_its_role():
    refused = run_add("--role", "judge")
    assert refused.code != 0 and "--role" in refused.err
    assert run_add("--role", "check").code == 0
    assert set(ingest_campaigns(Path("data/raw")).specimens.role) == {"check"}


def test_notes_and_summaries_in_a_directory_are_listed_and_left_out():
    write_record("logs/G1.csv", "G1")
    Path("logs/notes.txt").write_text("G1 failed at 281 kN, 12 mm\nG2 failed at 377 kN, 11 mm\n")
    Path("logs/Thumbs.db").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    Path("logs/copy.csv").write_bytes(SPECIMENS.read_bytes())
    result = run_command("add", SPECIMENS, "--name", "lab", "--readings", "logs")
    assert "were left out: Thumbs.db, copy.csv and notes.txt" in result.err
    assert set(pd.read_csv("data/raw/lab/readings.csv").gauge) == {"Web"}


def test_a_file_whose_preamble_names_another_specimen_is_refused():
    write_record(
        "G1.csv", "G1", '"Specimen properties : Specimen label","G2"\n\nLoad (kN),Web (mm)'
    )
    result = run_command("add", SPECIMENS, "--name", "lab", "--readings", "G1.csv")
    assert result.code == 1 and "could be of G1 or G2" in result.err


def test_a_measured_curve_has_its_descending_branch_and_positive_deflections():
    rows = ["0,5,0", "100,4,0.1", "200,3,0.3", "280,2,0.9", "250,0,4", "200,-3,9"]
    Path("G1.csv").write_text("\n".join(["Load (kN),Stroke (mm),Web (mm)", *rows]))
    specimens = pd.DataFrame({"specimen_id": ["G1", "G2"]})
    curves = read_measured_curves(["G1.csv"], ReadOptions(), specimens, Messages())
    vertical, lateral = (curves[curves.direction == name] for name in ("vertical", "lateral"))
    assert list(vertical.load_kn) == [0, 100, 200, 280, 250, 200]
    assert list(vertical.deflection_mm) == [0, 1, 2, 3, 5, 8]
    assert list(lateral.deflection_mm) == [0, 0.1, 0.3, 0.9, 4, 9]
