"""Match the footnote marks and specimen ids in a file's remarks with the rows that they concern."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from patchload.io.cells import BRACKETED_MARK, FOOTNOTE_MARK

_SYMBOLS = r"[*†‡§#]+"
_LEGEND = re.compile(
    rf"(?:^|(?<=[;.:,] )|(?<=[(\[])|(?<= )(?=[*†‡§]))"
    rf"(?:\(?({_SYMBOLS}|{FOOTNOTE_MARK}+)\)?|[(\[]?(\d{{1,2}}|[a-z])[)\]]|(\d|[a-e])(?=[ .:,]))"
    r"[\s.:=,–-]*"
)
_MARK_IN_CELL = re.compile(rf"{_SYMBOLS}(?!\d)|{FOOTNOTE_MARK}|{BRACKETED_MARK}$")
_MARK_PARTS = re.compile(rf"{_SYMBOLS}|\d+|[a-z]")
_ID_TOKEN = re.compile(r"[\w./+]+(?:-[\w./+]+)*|[–—]")
_RANGE_WORDS = ("–", "—", "to", "through", "bis")
_ID_NOUN = re.compile(r"(?:test|specimen|girder|beam|no|nr|versuch|essai)s?\.?", re.I)


def parse_legends(lines: Iterable[str]) -> list[tuple[str, str]]:
    """Split remarks into (mark, text) pairs. The mark is "" for text that follows no mark."""
    legends = []
    for line in lines:
        pieces = _LEGEND.split(line)
        legends.append(("", pieces[0]))
        for start in range(1, len(pieces), 4):
            mark = next(filter(None, pieces[start : start + 3]))
            legends.append(("".join(split_marks(mark)), pieces[start + 3]))
    return [(mark, text.strip(" ;,)]")) for mark, text in legends if text.strip(" ;,)]")]


def split_marks(annotation: str) -> list[str]:
    """Return the plain marks in an annotation: ``["1", "a"]`` for ``¹,ᵃ``."""
    return _MARK_PARTS.findall(unicodedata.normalize("NFKC", annotation))


def find_cell_marks(text: str) -> list[str]:
    """Return the plain footnote marks in a cell, such as ``["*"]`` for ``G2*``."""
    return [mark for found in _MARK_IN_CELL.findall(text) for mark in split_marks(found)]


def find_named_rows(text: str, ids: pd.Series) -> list[int]:
    """Return the rows whose ids ``text`` names, singly or as a range such as "G2–G4".

    A purely numeric id counts only after a word such as "test".
    """
    row_by_id = dict(zip(ids.tolist(), ids.index.tolist(), strict=True))
    tokens: list[str] = []
    for token in (token.rstrip(".") for token in _ID_TOKEN.findall(text)):
        first, _, last = token.partition("-")
        is_range = token not in row_by_id and first in row_by_id and last in row_by_id
        tokens += [first, "–", last] if is_range else [token]
    rows: list[int] = []
    accepts_numbers = False
    for index, token in enumerate(tokens):
        if token in row_by_id and (accepts_numbers or not token.isdigit()):
            is_range_end = rows and tokens[index - 1] in _RANGE_WORDS
            row = row_by_id[token]
            rows += ids.loc[rows[-1] : row].index.tolist() if is_range_end else [row]
        elif token not in (*_RANGE_WORDS, "and", "und", "et"):
            accepts_numbers = bool(_ID_NOUN.fullmatch(token))
    return list(dict.fromkeys(rows))
