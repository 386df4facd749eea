"""Exceptions for bad input and for termination signals, as opposed to bugs."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_TERMINATION_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_SIGNAL_EXIT_CODE_OFFSET = (
    128  # a shell's exit code after a signal is this plus the signal's number
)
INTERRUPT_EXIT_CODE = 130  # after Ctrl-C
UNFINISHED_UPDATE = "data/raw/.unfinished-update"
"""A file that a study holds only while ``patchload update`` writes, or after it was killed."""


class InputError(ValueError):
    """Input that cannot be used. Each problem gives its location, its cause and any known fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


@contextmanager
def report_write_errors(location: object) -> Iterator[None]:
    """Convert an ``OSError`` in the block to an ``InputError`` that names ``location``."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{location}: cannot be written ({error.strerror}).") from None


class TerminationRequested(BaseException):
    """Raised when a termination signal asks the command to stop."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.exit_code = _SIGNAL_EXIT_CODE_OFFSET + signal_number


@contextmanager
def handle_termination_signals() -> Iterator[None]:
    """Raise ``TerminationRequested`` at the first SIGINT, SIGTERM or SIGHUP inside the block.

    Later signals are ignored, so that the block's cleanup can finish.
    """

    def raise_termination(signal_number: int, _: FrameType | None) -> None:
        for number in previous_handlers:
            signal.signal(number, signal.SIG_IGN)
        raise TerminationRequested(signal_number)

    previous_handlers = {number: signal.getsignal(number) for number in _TERMINATION_SIGNALS}
    for number, handler in previous_handlers.items():
        if handler != signal.SIG_IGN or number == signal.SIGINT:  # nohup must still work
            signal.signal(number, raise_termination)
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
