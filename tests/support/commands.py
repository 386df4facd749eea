"""Run the command line, in this process or in a new one."""

import contextlib
import io
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from patchload.cli.main import main

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"


@dataclass
class CommandResult:
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        return pd.read_csv(
            io.StringIO(self.out), dtype={"specimen_id": str}, keep_default_na=False, na_values=[""]
        )


def run_command(*arguments, stream=io.StringIO):
    """Run ``patchload`` in this process. Any exception other than an exit fails the test."""
    out, err, code = stream(), stream(), 0
    with (
        patch.object(sys, "argv", ["patchload", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as exit_:
            code = exit_.code or 0
    return CommandResult(code, out.getvalue(), err.getvalue())


def run_python_process(*arguments, cwd):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, capture_output=True, text=True
    )


def run_command_process(*arguments, cwd):
    return run_python_process("-m", "patchload", *arguments, cwd=cwd)


def snapshot_directory(directory):
    """Return the bytes of every file under ``directory``, by relative path."""
    return {
        p.relative_to(directory).as_posix(): p.read_bytes()
        for p in directory.rglob("*")
        if p.is_file()
    }


def replace_in_file(path, old, new):
    """Replace ``old`` with ``new`` in the file at ``path``, asserting that ``old`` occurs."""
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
