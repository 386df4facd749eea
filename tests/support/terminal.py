"""Run commands on a simulated terminal in this process, or on a pseudo-terminal."""

import contextlib
import io
import os
import re
import shlex
import struct
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pytest
from rich.cells import cell_len

from support.commands import run_command

_ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


class _TerminalStream(io.StringIO):
    def isatty(self):
        return True


def run_on_terminal(*arguments):
    """Run ``patchload`` in this process, with streams that report being a terminal."""
    return run_command(*arguments, stream=_TerminalStream)


def open_pty(columns):
    """Return the descriptors of the two ends of a new pseudo-terminal of ``columns``."""
    fcntl, termios = pytest.importorskip("fcntl"), pytest.importorskip("termios")
    reader, window = os.openpty()
    fcntl.ioctl(window, termios.TIOCSWINSZ, struct.pack("HHHH", 50, columns, 0, 0))
    return reader, window


def run_in_window(*arguments, columns):
    """Run ``patchload`` in this process, with streams that report a window of ``columns``."""
    reader, window = open_pty(columns)
    try:
        with patch.object(_TerminalStream, "fileno", return_value=window):
            return run_on_terminal(*arguments)
    finally:
        os.close(reader)
        os.close(window)


def run_on_pty(*arguments, columns):
    """Run ``patchload`` in a new process on a pseudo-terminal, and return its code and output."""
    reader, window = open_pty(columns)
    command = [sys.executable, "-m", "patchload", *map(str, arguments)]
    environment = {name: value for name, value in os.environ.items() if name != "COLUMNS"}
    process = subprocess.Popen(command, stdout=window, stderr=window, env=environment)
    os.close(window)
    output = b""
    with contextlib.suppress(OSError):  # how Linux says that the other end has closed
        while chunk := os.read(reader, 65536):
            output += chunk
    os.close(reader)
    return process.wait(), re.sub(r"\r\n?", "\n", remove_escapes(output.decode()))


def remove_escapes(text):
    return _ESCAPES.sub("", text)


def get_max_line_width(text):
    return max(map(cell_len, remove_escapes(text).splitlines()))


def collapse_whitespace(text):
    """Return ``text`` with each run of whitespace replaced by one space."""
    return " ".join(text.split())


def split_command_lines(script):
    """Return the arguments of each command in the shell ``script``."""
    return [shlex.split(line) for line in script.replace("\\\n", " ").splitlines() if line.strip()]


def read_fenced_blocks(page):
    """Return the language and the text of each code block in the Markdown file ``page``."""
    return re.findall(r"```(\w+)\n(.*?)```", Path(page).read_text(encoding="utf-8"), re.S)
