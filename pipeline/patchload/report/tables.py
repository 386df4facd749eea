"""Turn data frames into ``Table`` blocks: with names for ids, rounded, and in display units."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from patchload.report.blocks import Table
from patchload.schema.display import Display
from patchload.utils import formatting
from patchload.workspace.names import Names

type CellFormatter = Callable[[Mapping[Any, Any]], str]
"""A function that returns the text of a cell from its row."""


@dataclass(frozen=True)
class TableBuilder:
    """Builds tables of plain text. ``TemplateHelpers`` builds the same with links."""

    names: Names
    display: Display

    def build_table(
        self,
        frame: pd.DataFrame,
        columns: Mapping[str, str],
        *,
        decimals: Mapping[str, int] | int | None = None,
        percent: Collection[str] = (),
        intervals: Collection[str] = (),
        cells: Mapping[str, CellFormatter] | None = None,
        group: str = "",
        caption: str = "",
        limit: int = 500,
    ) -> Table:
        """Return the ``columns`` of ``frame`` as a table.

        Args:
            columns: The heading of each column. A column's name selects its unit and how its ids
                are displayed (see ``Names.get_column_formatters``).
            decimals: The number of decimals, for all numeric columns or for each by name.
            percent: The columns that hold fractions to show as percentages.
            intervals: The columns to follow with their ``_low`` and ``_high`` columns in brackets.
            cells: Formatters that replace the default for their columns.
            group: The column whose value heads each run of equal values.
            limit: The most rows to show. The caption says if more exist.
        """
        if frame.empty:
            return Table([], [])
        shown, cells = frame.iloc[:limit], cells or {}
        records = []
        if cells:  # to_dict("records") would take several times as long on these wide tables
            records = [dict(zip(shown.columns, row, strict=True)) for row in shown.to_numpy(object)]
        headings, texts, numeric_columns = [], [], []
        for index, (name, heading) in enumerate(columns.items()):
            if name in cells:
                texts.append([cells[name](row) for row in records])
                if name in shown and shown[name].dtype.kind in "iuf":
                    numeric_columns.append(index)
            elif shown[name].dtype.kind in "iuf":
                decimal_count = decimals.get(name) if isinstance(decimals, Mapping) else decimals
                texts.append(
                    self._format_numbers(
                        shown, name, decimal_count, name in percent, name in intervals
                    )
                )
                heading = self.display.format_label(heading, name)
                numeric_columns.append(index)
            else:
                texts.append(self._format_text(shown, name))
            headings.append(heading)
        rows = [list(row) for row in zip(*texts, strict=True)]
        if group:
            rows = _insert_group_headings(rows, self._format_text(shown, group))
        if len(frame) > limit:
            caption = f"{caption} The first {limit} of {len(frame):,} rows.".strip()
        return Table(headings, rows, numeric_columns, caption)

    def _format_numbers(
        self, frame: pd.DataFrame, name: str, decimals: int | None, percent: bool, interval: bool
    ) -> list[str]:
        """Format the numeric column ``name`` of ``frame`` in display units."""
        format_value = formatting.format_percent if percent else formatting.format_number
        values = [
            self.display.convert_values(frame[name + end].to_numpy(float), name)
            for end in (("", "_low", "_high") if interval else ("",))
        ]
        if interval:
            decimal_count = 2 if decimals is None and not percent else decimals
            return [
                formatting.format_with_interval(value, low, high, decimal_count, format_value)
                for value, low, high in zip(*values, strict=True)
            ]
        if frame[name].dtype.kind in "iu" and not self.display.get_unit(name) and not percent:
            decimals = 0
        return [format_value(value, decimals) for value in values[0].tolist()]

    def _format_text(self, frame: pd.DataFrame, name: str) -> list[str]:
        """Format the text or Boolean column ``name`` of ``frame``, with names in place of ids."""
        values = frame[name].tolist()
        if frame[name].dtype.kind == "b":
            return ["yes" if value else "no" for value in values]
        texts = [value if isinstance(value, str) else "" for value in values]
        get_name = self._get_column_formatters().get(name, str)
        names_by_id = {text: get_name(text) if text else "" for text in set(texts)}
        return [names_by_id[text] for text in texts]

    def _get_column_formatters(self) -> dict[str, Callable[[str], str]]:
        return self.names.get_column_formatters()


def _insert_group_headings(rows: list[list[str]], groups: list[str]) -> list[list[str]]:
    """Insert a heading row wherever the value of ``groups`` changes."""
    grouped_rows = []
    for index, row in enumerate(rows):
        if index == 0 or groups[index] != groups[index - 1]:
            grouped_rows.append([groups[index]])
        grouped_rows.append(row)
    return grouped_rows
