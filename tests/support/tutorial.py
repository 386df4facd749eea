"""Run the commands of ``docs/tutorial.md`` in order, on a simulated terminal."""

import shutil
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

from patchload.workspace import dvc_runner
from support.imports import ROOT
from support.studies import keep_campaigns, reduce_resolution, run_stages_coarsely
from support.terminal import (
    read_fenced_blocks,
    remove_escapes,
    run_on_terminal,
    split_command_lines,
)

PAGE = ROOT / "docs/tutorial.md"


@dataclass
class Tutorial:
    study: Path
    outputs: dict = field(default_factory=dict)
    """The screen after each command, by its name."""
    quoted: list = field(default_factory=list)
    """Each output that the page quotes, with the screen that should hold it."""


def run_stages_without_dvc(study, arguments):
    assert arguments == ["repro"]
    run_stages_coarsely(study)
    return 0


def run_tutorial(directory):
    shutil.copytree(ROOT / "examples", directory / "examples")
    run, output = Tutorial(directory), ""
    for language, block in read_fenced_blocks(PAGE):
        if language == "text":
            run.quoted.append((block, output))
            continue
        for program, *words in split_command_lines(block):
            if program == "cd":
                run.study /= words[0]
                # The study ``built`` takes the whole archive through DVC.
                reduce_resolution(keep_campaigns(run.study, "elgaaly-1983-interior"))
            elif program == "cp":
                shutil.copytree(*(run.study / word for word in words[1:]))
            else:
                assert program == "patchload"
                with chdir(run.study), patch.object(dvc_runner, "run_dvc", run_stages_without_dvc):
                    result = run_on_terminal(*words)
                output = remove_escapes(result.out + result.err)
                assert result.code == 0, output
                run.outputs[words[0]] = output
    return run
