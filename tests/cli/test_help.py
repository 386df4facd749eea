"""Every example in a command's help runs, on files of the names that it uses."""

import io
import re
import shutil

import openpyxl
import pandas as pd
import pytest

from patchload.cli.main import COMMANDS
from support.commands import run_command
from support.imports import ROOT
from support.terminal import get_max_line_width, run_on_terminal, split_command_lines

_EXAMPLE = re.compile(r'^ {3,}(patchload (?:[^"\n\\]|\\\n|"[^"]*")*)$', re.M)
NO_UNITS = "No,Load case,hw,tw,tf,lb,fy,Pu\n1,interior,600,4,12,100,355,20\n"
PAPER = "No,Load case,h [mm],tw [mm],a/h,fy [MPa],Fu,Pu [kN]\n1,interior,600,4,1.5,355,490,200\n"
GIRDER = """No,Load case,hw [mm],tw [mm],bf [mm],tf [mm],lb [mm],fy [MPa],Pu [kN]
1,opposite,100,3,60,8,20,300,60
"""


def extract_examples(*command):
    """An example may go on in the next line, after a backslash or within quotes."""
    matches = _EXAMPLE.findall(run_command(*command, "--help").out)
    return [split_command_lines(re.sub(r"(?<!\\)\n", " ", example))[0][1:] for example in matches]


def write_logger_file(path, critical_kn, peak_kn):
    load = pd.Series(range(0, peak_kn + 1, 10))
    bending = 200 * load / (critical_kn - load)
    gauges = {"SG1 [microstrain]": bending - load, "SG2 [microstrain]": -bending - load}
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame({"Load [kN]": load, **gauges}).round(2).to_csv(path, index=False, sep="\t")


@pytest.fixture
def files(study):
    book = openpyxl.load_workbook(ROOT / "examples/tutorial/girders.xlsx")
    for row, text in enumerate(["Load case", None, *["interior"] * 6], start=3):
        book["Results"].cell(row, 13, text)
    book.save(study / "tests.xlsx")
    shutil.copytree(ROOT / "examples/tutorial/logs", study / "logs")
    shutil.copy(ROOT / "examples/tests.csv", study / "literature.csv")
    shutil.copy(ROOT / "examples/readings.csv", study / "girder-3.csv")
    shutil.copy(ROOT / "tests/load_records/samples/abaqus.rpt", study)
    (study / "no-units.csv").write_text(NO_UNITS)
    (study / "paper.csv").write_text(PAPER)
    for name in ("G1.dat", "G2.dat", "logger.dat"):
        write_logger_file(study / name, critical_kn=250, peak_kn=190)


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_has_examples_within_100_columns(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert (
        len(extract_examples(*command)) >= 2
        and get_max_line_width(run_command(*command, "--help").out) <= 100
    )


@pytest.mark.slow
@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_the_examples_run(command, study, files, own_cache, request):
    if command == ["simulate"]:
        request.getfixturevalue("ccx")
        request.getfixturevalue("coarse_mesh")
        pd.read_csv(io.StringIO(GIRDER)).to_excel(study / "tests.xlsx", index=False)
        (study / "study.csv").write_text(GIRDER)
        shutil.copy(ROOT / "examples/paper/coupon.csv", study)
        shutil.rmtree(study / "logs")
        (study / "logs").mkdir()
        (study / "logs/1.csv").write_text("Load [kN],Stroke [mm]\n0,0\n30,0.3\n60,1\n50,2\n")
    for words in extract_examples(*command):
        if words == ["repro"]:
            continue  # the tutorial's test runs it
        shutil.rmtree(study / "data/raw/lab-2026", ignore_errors=True)
        result = (
            run_command(*words[: words.index(">")]) if ">" in words else run_on_terminal(*words)
        )
        assert result.code == 0, (words, result.err)
        assert ">" in words or get_max_line_width(f"{result.out}\n{result.err}") <= 100, words
