"""The options with which a file is read, and the messages that reading it produces."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list

AMBIGUITY_CODES = {
    "implausible-load": "A failure load is several times more or less than the codes predict",
    "duplicate": "A fitted campaign already holds a test with the same dimensions and load",
    "remark": "A remark, flag or footnote may mean that a row is not an ordinary test that failed",
    "evidence": "An id or a mesh size suggests that a row is a simulation",
    "ambiguous-symbol": "A header such as `Lb`, `b1`, `e` or `Mu` has a second meaning",
    "unused-column": "A column is not used, but seems to give a dimension or a load",
    "unusual-dimensions": "Dimensions disagree with each other, a ratio or the named section",
    "unit-conflict": "The file states two different units for one quantity",
    "decimal-mark": "A user-defined variable such as `1.080` has two readings",
    "blank-cell": "A blank, `#N/A` or `same` may stand for the value of another cell",
    "unclear-row": "A row is hidden, lies above the header, shares its load, or may be a mean",
    "record-load": "The peak of a load record contradicts its specimen's failure load",
    "load-case": "An id such as `ITF-1` contradicts the row's load case",
}
"""What each argument of ``--accept`` confirms."""

_HINT = re.compile(r"(?<=\.) (?:Is|Are|If|Give|Add|To|Check|Correct|Delete) .*", re.S)
"""The advice that follows the cause of an ambiguity, and is pointless once it is accepted."""
_MAX_MESSAGES = 300
_MAX_LISTED_ITEMS = 8


@dataclass(frozen=True)
class ReadOptions:
    """The user's answers to what a file leaves open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Header to field, to a ratio such as ``a/hw``, or to ``ignore``."""
    values: Mapping[str, str] = field(default_factory=dict)
    """Field to the value of every row that has none."""
    units: Sequence[str] = ()
    """``HEADER=UNIT``, or a unit alone for every bare column of its dimension."""
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal {self.decimal}: expected 'point' or 'comma'.")


@dataclass
class Messages:
    """The messages of one run, collected so that all its problems are reported together."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """How the file was read: the conventions applied and whatever was left out."""
    steps: dict[str, list[str]] = field(default_factory=dict)
    """By step of the reader: its routine decisions, then its notes."""
    ambiguities: dict[str, str] = field(default_factory=dict)
    """The code of each warning that would change a result, by the warning's text."""
    accepted: dict[str, list[str]] = field(default_factory=dict)
    """By code, the ambiguities that the user has confirmed."""

    @contextmanager
    def record_step(self, name: str) -> Iterator[list[str]]:
        """Yield the list for a step's routine decisions, and append the step's notes to it."""
        decisions = self.steps.setdefault(name, [])
        note_count = len(self.notes)
        yield decisions
        decisions += self.notes[note_count:]

    def add_ambiguity(self, code: str, text: str) -> None:
        """Record a warning that ``resolve_ambiguities`` refuses unless ``code`` is accepted."""
        self.warnings.append(text)
        self.ambiguities[text] = code

    def resolve_ambiguities(self, accepted_codes: Collection[str]) -> None:
        """Move the ambiguities with ``accepted_codes`` to ``accepted``, and raise all others."""
        self.warnings = [text for text in self.warnings if text not in self.ambiguities]
        for text, code in self.ambiguities.items():
            if code in accepted_codes:
                self.accepted.setdefault(code, []).append(_HINT.sub("", text))
            else:
                self.errors.append(f"{text} To confirm it as read, give --accept {code}.")
        self.ambiguities = {}
        self.raise_errors()

    def raise_errors(self) -> None:
        """Raise an InputError with the errors and warnings so far, if there is any error."""
        if self.errors:
            warnings = [f"Warning: {text}" for text in truncate_messages(self.warnings)]
            raise InputError(*truncate_messages(self.errors), *warnings)


def truncate_messages(messages: list[str]) -> list[str]:
    """Return the first few hundred distinct messages, and a line that counts the rest."""
    distinct = list(dict.fromkeys(messages))
    omitted_count = len(distinct) - _MAX_MESSAGES
    if omitted_count <= 0:
        return distinct
    return [*distinct[:_MAX_MESSAGES], f"... and {omitted_count} more."]


def format_truncated_list(items: Iterable[object], limit: int = _MAX_LISTED_ITEMS) -> str:
    """Return the first ``limit`` distinct items and the number of others, as a phrase."""
    distinct = list(dict.fromkeys(items.tolist() if hasattr(items, "tolist") else items))
    if len(distinct) > limit:
        distinct[limit:] = [f"{len(distinct) - limit:,} more"]
    return format_list(distinct)


def format_row_numbers(rows: Iterable[int], is_transposed: bool = False) -> str:
    """Return ``row 3`` or ``rows 3–5, 8``. A transposed table's rows are the file's columns."""
    numbers = np.sort(rows if isinstance(rows, np.ndarray) else np.fromiter(rows, int))
    if not len(numbers):
        return "no rows"
    breaks = np.flatnonzero(np.diff(numbers) != 1)[:_MAX_LISTED_ITEMS]
    runs = zip(numbers[np.append(0, breaks + 1)], numbers[np.append(breaks, -1)], strict=True)
    name = _format_column_letters if is_transposed else str
    spans = [
        name(first) if first == last else f"{name(first)}–{name(last)}" for first, last in runs
    ]
    noun = ("column" if is_transposed else "row") + ("" if len(numbers) == 1 else "s")
    suffix = f" and others, {len(numbers):,} in all" if len(spans) > _MAX_LISTED_ITEMS else ""
    return f"{noun} {', '.join(spans[:_MAX_LISTED_ITEMS])}{suffix}"


def capitalize_first(text: str) -> str:
    """Return ``text`` with its first letter in upper case, and the rest unchanged."""
    return text[:1].upper() + text[1:]


def _format_column_letters(number: int) -> str:
    quotient, remainder = divmod(number - 1, 26)
    return (_format_column_letters(quotient) if quotient else "") + chr(ord("A") + remainder)
