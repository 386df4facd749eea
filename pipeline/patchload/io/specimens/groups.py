"""Handle rows that concern a group of specimens: summary statistics, and labels given once.

A row is a statistic only if its numbers show it, whatever its name. A blank is filled from above
without an ambiguity only if the table's structure shows that it should be.
"""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from patchload.io.cells import is_ditto, is_numeric_cell
from patchload.io.specimens.categories import is_choice
from patchload.io.specimens.headers import GIRDER_TYPE_FIELDS, SECTION_FIELDS
from patchload.io.specimens.table import ColumnRoles, SpecimenTable
from patchload.io.specimens.values import read_values
from patchload.schema.fields import INPUTS
from patchload.schema.sections import find_section

_MEAN = (
    r"means?|averages?|av[eg]?|median|mittel(?:wert)?|durchschnitt|mw|moy(?:enne)?|promedio|"
    r"m[eé]dia|x̄|[μø]|平均[值値]?|均值|평균|средн(?:ее|яя|ий)|[śs]redni[ao]|pr[ůu]m[ěe]r|priemer|"
    r"medelv[äa]rde|middelv[æe]rdi|gj?ennomsnitt|gemiddelde?|ortalama|keskiarvo|átlag|prosj?ek|"
    r"povprečje"
)
_EXTREME = (
    r"(?:min|max)(?:imum|ima)?|(?:upper|lower) bound|lowest|highest|smallest|largest|massimo|"
    r"(?:größt|höchst|kleinst|maximal|minimal)wert|m[áa]ximo|m[íi]nimo|макс|мин|最[大小][值値]?"
)
_OTHER = (
    r"c\.?\s?o\.?\s?v|coeff?(?:icient)?\.?\s+of\s+var(?:iation)?|variance|st\.?\s?dev|"
    r"(?:standard|std\.?|stand\.)\s*(?:dev(?:iation)?|error)|std|s\.?d|c\.?v|σ|standardabweichung|"
    r"variationskoeffizient|[eé]cart.type|characteristic|range|totals?|sum|count|number|no\.? of|"
    r"(?-i:^n$)|fractile|percentile|bias"
)
_STATISTIC = re.compile(rf"(?<![^\W\d_])(?:({_MEAN})|({_EXTREME})|{_OTHER})(?![^\W\d_])", re.I)
_MAY_BE_STATISTIC = re.compile(r"[^\W\d_]\D|^n$|[μøØσ]")
"""Spares the slower search for most ids and all numbers."""
_FILLERS = re.compile(
    r"of|for|all|and|to|overall|the|no|values?|(?:test|specimen|group|girder)s?|series|\d+|."
)
_NUMBERED = re.compile(r"\w[-_]\w+$|[^\W\d] ?\d+$")
"""As in AVG-1 or MAX 2."""
_WORD_ID = re.compile(r"\D{2,}|.+(?:[+&]| and ).+")
"""An id that may be "mean" in a language that is not listed, or "A1+A2"."""
_DEFINING_FIELDS = ("web_yield_mpa", "web_thickness_mm", "section", "load_case")
_SCALE_FIELDS = ("web_yield_mpa", "web_thickness_mm", "failure_load_kn")
_ROUNDING_TOLERANCE = 0.01
_MAX_SCALE_RATIO = 3.0
"""A factor on the yield stress, which no specimen exceeds and every scatter does."""
_MAX_LABEL_LENGTH, _MAX_GROUP_ROWS, _MAX_WORD_IDS = 60, 2000, 200


def find_summary_rows(table: SpecimenTable, roles: ColumnRoles, columns: list[int]) -> list[int]:
    """Return the rows that summarise others. ``columns`` are those that contain words.

    A row whose name and numbers disagree is recorded as an ambiguity.
    """
    labels = _find_summary_labels(table, roles, columns)
    ids = table.cells.get(roles.find_column("specimen_id"), pd.Series("", table.cells.index))
    word_id_rows = [
        row
        for row, text in zip(ids.index.tolist(), ids.tolist(), strict=True)
        if _WORD_ID.fullmatch(text) and row not in labels
    ]
    if not labels and not word_id_rows:
        return []
    numbered = {row for row, text in labels.items() if _NUMBERED.search(text) and text == ids[row]}
    if len(numbered) > len(ids) - len(labels):  # they are the specimens
        labels = {row: text for row, text in labels.items() if row not in numbered}
    detector, summary_rows = SummaryRowDetector(table, roles, list(labels)), []
    for row, text in labels.items():
        words = re.findall(r"[^\W_]+", _STATISTIC.sub(" ", re.sub(r"\(.*\)", "", text)).lower())
        others = {word for word in words if not _FILLERS.fullmatch(word)}
        is_mean, is_extreme = map(any, zip(*_STATISTIC.findall(text), strict=True))
        # AVG-3 is not the mean of its replicates AVG-1 and AVG-2, however close it comes.
        has_siblings = row in numbered and detector.specimens.index.isin(numbered).any()
        is_summary = (
            (is_mean or is_extreme) and not has_siblings and detector.is_summary(row, is_mean)
        )
        prefix = f"{table.locate(row=row)}: {text!r}"
        if is_summary or (row not in numbered and detector.is_implausible_specimen(row)):
            summary_rows.append(row)
            if (row in numbered or not others <= detector.names) and detector.get_filled_columns(
                row
            ):
                table.add_ambiguity(
                    "unclear-row",
                    f"{prefix} was left out as a statistic. If it is a specimen, rename it.",
                )
            continue
        if row not in numbered and is_mean and (not others or detector.is_within_range(row)):
            table.add_ambiguity(
                "unclear-row",
                f"{prefix} sounds like a statistic, but its numbers do not show it, so it was read "
                "as a specimen. If it is none, delete the row.",
            )
        detector.specimens = pd.concat(
            [detector.specimens, detector.numbers.loc[[row]]]
        ).sort_index()
    for row in filter(detector.is_mean_of_unlike_rows, word_id_rows[:_MAX_WORD_IDS]):
        table.add_ambiguity(
            "unclear-row",
            f"{table.locate(row=row)}: {ids[row]!r} was read as a specimen, but its numbers are "
            "the "
            "means of the rows before it. If it is no specimen, delete the row.",
        )
    return summary_rows


def _find_summary_labels(
    table: SpecimenTable, roles: ColumnRoles, columns: list[int]
) -> dict[int, str]:
    """Return, by row, the cell that names a statistic. The id column is searched first."""
    id_column = roles.find_column("specimen_id")
    labels: dict[int, str] = {}
    for column in sorted(columns, key=lambda column: column != id_column):
        texts = table.cells[column]
        short = (text for text in set(texts.tolist()) if len(text) <= _MAX_LABEL_LENGTH)
        named = [
            text for text in short if _MAY_BE_STATISTIC.search(text) and _STATISTIC.search(text)
        ]
        for row, text in texts[texts.isin(named)].items() if named else ():
            # After a specimen's own id, a series called "Max" or a note on a mean says nothing.
            cells = table.cells.loc[row]
            is_first = text == next(filter(None, cells))
            has_no_id = id_column is not None and (column == id_column or not cells[id_column])
            if (
                is_first
                or has_no_id
                or column in (*roles.quantities, roles.find_column("load_case"))
            ):
                labels.setdefault(row, text)
    return labels


class SummaryRowDetector:
    """Compares one row's numbers with those of the rows that are known to be specimens."""

    def __init__(self, table: SpecimenTable, roles: ColumnRoles, labelled: list[int]) -> None:
        self.table, self.roles = table, roles
        values = read_values(table, roles.quantities, table.overrides.decimal)
        self.numbers = pd.DataFrame({c: v.numbers for c, v in values.items()}, table.cells.index)
        self.specimens, cells = self.numbers.drop(index=labelled), table.cells.drop(index=labelled)
        # The columns for the steel, web, section and load case, if every specimen fills them.
        self.defining_columns = [c for c in roles.find_columns(_DEFINING_FIELDS) if all(cells[c])]
        # The specimens' ids and labels, by which a statistic may say what it sums up.
        texts = cells[[column for column in roles.known if column not in values]]
        self.names = {text.lower() for text in set(texts.to_numpy().ravel())}

    def is_summary(self, row: int, is_mean: bool) -> bool:
        """Return True if a row is a group's mean or median (``is_mean``), or else its extreme."""
        row_values = self.numbers.loc[row].dropna()
        numbers, is_load = (
            row_values.to_numpy(),
            row_values.index == self.roles.find_column("failure_load_kn"),
        )
        for group in self._iterate_groups(row) if len(row_values) else ():
            rows = group.tail(_MAX_GROUP_ROWS)[row_values.index].to_numpy()[::-1]
            lows, highs = np.fmin.accumulate(rows), np.fmax.accumulate(rows)
            if is_mean and len(rows):
                # Beside a mean load, dimensions are often copied from one specimen.
                is_within = (lows <= numbers) & (numbers <= highs) & ~is_load & is_load.any()
                is_equal = np.vstack([rows[0], group[row_values.index].median()]) == numbers
                fits = np.vstack([self._is_mean(rows, row_values) | is_within[1:], is_equal])
            else:
                fits = np.vstack([lows[1:], highs[1:]]) == numbers
            if fits.all(axis=1).any():
                return True
        return False

    def is_implausible_specimen(self, row: int) -> bool:
        """Return True if a row lacks what all specimens give, or has the size of a COV or sum."""
        if len(self.get_filled_columns(row)) < len(self.defining_columns):
            return True
        column = next(iter(self.roles.find_columns(_SCALE_FIELDS)), None)
        if column is None or self.specimens.empty:
            return False
        share = self.numbers.at[row, column] / self.specimens[column].median()
        return bool(share < 1 / _MAX_SCALE_RATIO or share > _MAX_SCALE_RATIO)

    def get_filled_columns(self, row: int) -> list[int]:
        """Return the defining columns in which ``row`` has a value."""
        cells = self.table.cells.loc[row]
        numeric = [
            c for c in self.defining_columns if is_numeric_cell(cells[c]) or is_ditto(cells[c])
        ]
        return [
            c for c in self.defining_columns if (c in numeric if c in self.numbers else cells[c])
        ]

    def is_within_range(self, row: int) -> bool:
        """Return True if each number of ``row`` is within the specimens' range, as a mean's is."""
        row_values, others = self.numbers.loc[row], self.specimens
        return (
            len(others) > 1
            and not ((row_values < others.min()) | (row_values > others.max())).any()
        )

    def is_mean_of_unlike_rows(self, row: int) -> bool:
        """Return True if a row is the mean of the preceding few, and a replicate of none."""
        row_values = self.numbers.loc[row].dropna()
        above = (
            self.specimens.loc[: row - 1].tail(_MAX_GROUP_ROWS)[row_values.index].to_numpy()[::-1]
        )
        unlike = ~np.isclose(above, row_values.to_numpy(), rtol=_ROUNDING_TOLERANCE).all(axis=1)
        is_mean = self._is_mean(above, row_values).all(axis=1)
        return bool((is_mean & np.minimum.accumulate(unlike)[1:]).any())

    def _iterate_groups(self, row: int) -> Iterator[pd.DataFrame]:
        """Yield the groups that ``row`` may summarise, nearest row last: adjacent, or by label."""
        above, below = self.specimens.loc[:row], self.specimens.loc[row:][::-1]
        yield above if len(above) else below
        cells = self.table.cells
        words = {*cells.loc[row], *re.findall(r"[^\W_]+", " ".join(cells.loc[row]))} - {""}
        for column in set(self.table.titles) - set(self.numbers):
            yield above[cells.loc[above.index, column].isin(words)]

    def _is_mean(self, rows: np.ndarray, row_values: pd.Series) -> np.ndarray:
        """Return whether each value is the rounded mean of the first two rows, three, and so on."""
        counts = np.maximum(np.cumsum(~np.isnan(rows), axis=0), 1)
        means = (np.nancumsum(rows, axis=0) / counts)[1:]
        last_digit = [10.0 ** -len(f"{value:g}".partition(".")[2]) for value in row_values]
        rounding = np.maximum(_ROUNDING_TOLERANCE * row_values.abs(), np.array(last_digit) / 2)
        return np.asarray(np.abs(means - row_values.to_numpy()) <= np.asarray(rounding))


# What a row takes over from the rows above it.

GROUP_LABELS = ("laboratory", "programme", "series", "load_case")
_FORWARD_FILLED_FIELDS = (*GROUP_LABELS, "section", "fabrication", "evidence", "source")
_CLOSED_VOCABULARY = ("load_case", "section", "fabrication", "evidence", "material", "restraint")
_DESCRIPTIVE_LABELS = ("series", "source")
"""No result depends on these."""
_MAX_CODE_LENGTH = 4
_UPWARD_DITTO = re.compile(r"\W*(?:do|di?t?to|.*above|同上)?\W*", re.I)
"""Unlike "same", which may point to the cell on its left."""


def expand_ditto_marks(table: SpecimenTable, roles: ColumnRoles, columns: list[int]) -> None:
    """Replace each ditto mark in ``columns`` with the cell above it."""
    cells, repeated = table.cells, []
    for column in columns:
        if column == roles.find_column("specimen_id"):
            continue
        texts = cells[column].tolist()
        marks = set(filter(is_ditto, set(texts)))
        if marks and column not in (*roles.quantities, *roles.find_columns(_CLOSED_VOCABULARY)):
            marks -= _find_ditto_like_labels(table, roles, set(texts))
        if not marks:
            continue
        if texts[0] in marks and column in roles.known:
            location = table.locate(column, cells.index[0])
            table.add_error(f"{location}: is a ditto mark with nothing before it. Write the value.")
        sideways_marks = [text for text in marks if not _UPWARD_DITTO.fullmatch(text)]
        if sideways_marks and column in roles.quantities:
            rows = table.format_rows(cells.index[cells[column].isin(sideways_marks)])
            table.add_ambiguity(
                "blank-cell",
                f"{table.locate(column)}: {sideways_marks[0]!r} in {rows} was read as the value "
                "above "
                "it. "
                "If it means the same as another column, write the number.",
            )
        texts[0] = texts[0].replace("〃", '"')  # in a column of units, this is an inch
        for position in range(1, len(texts)):
            if texts[position] in marks:
                texts[position] = texts[position - 1]
        cells[column] = pd.Series(texts, cells.index, dtype=object)
        repeated.append(column)
    if repeated:
        table.add_note(
            f"Read each ditto mark as the value before it: {table.format_titles(repeated)}."
        )


def _find_ditto_like_labels(table: SpecimenTable, roles: ColumnRoles, texts: set[str]) -> set[str]:
    """Return the cells of a text column, such as a series "DO", that only resemble a ditto mark.

    Such a word is a ditto mark if the numeric columns use it too, or if it is in lower case and
    the column's other values are longer than short codes.
    """
    has_short_codes = max(map(len, texts)) <= _MAX_CODE_LENGTH
    return {
        text
        for text in texts
        if text.lower() in ("do", "dto")
        and (has_short_codes or not text.islower())
        and not (table.cells[roles.quantities] == text).any(axis=None)
    }


def forward_fill_labels(
    table: SpecimenTable, roles: ColumnRoles, heading_columns: Collection[int]
) -> None:
    """Copy a label that is given once into the blank cells under it, unless ``--set`` fills them.

    In ``heading_columns`` the labels stood on lines of their own, which proves their groups.
    """
    cells, set_fields = table.cells, table.overrides.set_fields
    group_starts = pd.Series(False, cells.index)
    for name in _FORWARD_FILLED_FIELDS:
        if (column := roles.find_column(name)) is None or name in set_fields:
            continue
        if (given := cells[column] != "").all():
            continue
        blank = ~given & ~_find_rows_outside_group(table, roles, name, column)
        if not blank.any() or not given.any():
            continue
        rows = table.format_rows(cells.index[blank])
        prefix = f"{table.locate(column)}: is blank in {rows}"
        if not _should_forward_fill(name, cells[column], group_starts):
            if name == "evidence" and given.iloc[0] and given.sum() == 1:
                table.add_ambiguity(
                    "blank-cell",
                    f"{prefix}. Such rows count as tests. Give --set evidence=test or "
                    "--set evidence=simulation.",
                )
            elif name in ("laboratory", "programme"):
                table.add_ambiguity(
                    "blank-cell",
                    f"{prefix}. Such rows form a programme of their own. If a label applies to "
                    "them, write it.",
                )
            continue
        cells[column] = cells[column].mask(blank, cells[column].mask(~given).ffill())
        title = table.titles[column]
        table.add_note(f'Read "{title}" as given once for its group, and repeated it in {rows}.')
        # Several labels form groups if each stands over a blank, or where a known group starts.
        starts_group = ~given.shift(-1, fill_value=True) | group_starts
        is_proven = column in heading_columns or starts_group[given].all()
        if not is_proven and name not in _DESCRIPTIVE_LABELS:
            table.add_ambiguity(
                "blank-cell",
                f"{prefix}, and was read there as in the row above. If that is right, write it or "
                "a ditto mark; if not, give the row its own.",
            )
        group_starts |= given & (name in GROUP_LABELS)
    _check_group_level_numbers(table, roles, group_starts)


def _should_forward_fill(name: str, labels: pd.Series, group_starts: pd.Series) -> bool:
    """Return True if a blank in ``labels`` means "same as the row above".

    Return False if two consecutive rows hold the same label.
    """
    is_repeated = (labels != "") & (labels == labels.shift()) & ~group_starts
    if labels.iloc[0] == "" or is_repeated.any():
        return False
    # A blank is the usual way to say "test", unless the table says so in words.
    return name != "evidence" or any(is_choice(text, name, "test") for text in labels.unique())


def _find_rows_outside_group(
    table: SpecimenTable, roles: ColumnRoles, name: str, column: int
) -> pd.Series:
    """Return a mask of the rows that cannot inherit the label above them.

    A row with its own web thickness inherits no section, and another standard section is not
    welded.
    """
    cells, web, section = table.cells, *map(roles.find_column, ("web_thickness_mm", "section"))
    if name == "section" and web is not None:
        return cells[web] != ""
    if name != "fabrication" or section is None:
        return pd.Series(False, cells.index)
    labelled = cells[[column, section]].mask(cells[column] == "").ffill().fillna("")
    is_welded = labelled[column].map(lambda text: is_choice(text, name, "welded")).astype(bool)
    is_standard = cells[section].isin(list(filter(find_section, cells[section].unique())))
    return is_welded & is_standard & (cells[section] != labelled[section])


def _check_group_level_numbers(
    table: SpecimenTable, roles: ColumnRoles, group_starts: pd.Series
) -> None:
    """Record an ambiguity for a number that is given only in the first row of each group.

    A blank number means "none", so it is never filled, even where the labels were.
    """
    is_inside_group = ~group_starts & (group_starts.index != group_starts.index[0])
    for column in roles.quantities if is_inside_group.any() else ():
        if all(table.cells[column].tolist()):
            continue
        given = table.cells[column] != ""
        inputs = {name for name in roles.fields.get(column, ()) if name in INPUTS} - {
            *GIRDER_TYPE_FIELDS
        }
        if roles.find_column("section") is not None:
            inputs -= {*SECTION_FIELDS}
        is_group_value = given.iloc[0] and not (given & is_inside_group).any()
        if inputs and is_group_value and (group_starts.any() or is_inside_group.sum() > 1):
            table.add_ambiguity(
                "blank-cell",
                f"{table.locate(column)}: has a value only where a group starts, and is read as "
                "blank "
                f"in {table.format_rows(given.index[~given])}. If the value applies there too, "
                "write it "
                "or a ditto mark; if not, write '-'.",
            )
