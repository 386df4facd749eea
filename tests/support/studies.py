"""Create studies, and run their stages."""

import re
import shutil
from contextlib import chdir
from functools import partial
from importlib import import_module
from unittest.mock import patch

import pandas as pd

from patchload.analysis.reliability import calibrator
from patchload.utils.config import read_yaml
from patchload.workspace.create import create_study
from support.commands import run_command_process, run_python_process
from support.imports import ROOT

STAGES = list(read_yaml(ROOT / "dvc.yaml")["stages"])
ANALYSES = ["ingest", "predict", "model", "calibrate", "compare", "reliability"]
BUNDLED = ("chacon-2013", "elgaaly-1983-", "germanou-1979", "le-2023", "virtual-", "witte")
COARSE_SETTINGS = {"resamples": 100, "placebo_runs": 100, "bearings_mm": [100], "max_panels": 5}


def create_published_study(directory):
    """Create a study without any campaign that a user has added to this checkout."""
    create_study(directory)
    return keep_campaigns(directory, *BUNDLED)


def keep_campaigns(study, *prefixes):
    """Delete the campaigns whose names start with none of ``prefixes``."""
    for campaign in (study / "data/raw").iterdir():
        if not campaign.name.startswith(prefixes):
            shutil.rmtree(campaign)
    return study


def reduce_resolution(study):
    """Use few resamples, design cases and panels, for a build whose numbers are not asserted."""
    text = (study / "params.yaml").read_text(encoding="utf-8")
    for name, value in COARSE_SETTINGS.items():
        text = re.sub(rf"(?m)^( +{name}: )(\[.*\]|\d+)", rf"\g<1>{value}", text)
    (study / "params.yaml").write_text(text, encoding="utf-8")
    return study


def run_stages(study, stages=STAGES):
    """Run ``stages`` in this process, which saves importing the libraries for each."""
    with chdir(study), pd.option_context("mode.string_storage", "python"):
        for stage in stages:
            import_module(f"patchload.stages.{stage}").run()
    return study


def run_stages_coarsely(study, stages=STAGES):
    """Run ``stages`` on a tenth of the usual sample of design cases."""
    create_population = calibrator.BeamPopulation
    with patch.object(calibrator, "BeamPopulation", partial(create_population, sample_size=20)):
        return run_stages(study, stages)


def run_repro(study, *arguments):
    """Run ``patchload repro`` in ``study``, and return the stages that DVC ran."""
    result = run_command_process("repro", *arguments, cwd=study)
    assert result.returncode == 0, result.stdout + result.stderr
    return re.findall(r"Running stage '(\w+)'", result.stdout)


def run_dvc(study, *arguments):
    result = run_python_process("-m", "dvc", *arguments, cwd=study)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
