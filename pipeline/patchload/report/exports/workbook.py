"""The Excel workbook of the archive and the published tables."""

import math
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import pandas as pd
from xlsxwriter import Workbook

MAX_SHEET_ROWS = 20_000
_FIXED_CREATION_TIME = datetime(2000, 1, 1)
"""Keeps the workbook's bytes reproducible."""


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write one sheet per table. A sheet that is cut at ``MAX_SHEET_ROWS`` says so at its end.

    Text is always stored as text, so that no cell is evaluated as a formula.
    """
    with Workbook(path, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": _FIXED_CREATION_TIME})
        bold = workbook.add_format({"bold": True})
        for name, table in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, (heading, values) in enumerate(table.head(MAX_SHEET_ROWS).items()):
                sheet.write_string(0, column, heading, bold)
                is_numeric = values.dtype.kind in "iuf"
                sheet.set_column(column, column, max(len(heading) + 2, 10 if is_numeric else 24))
                for row, value in enumerate(values.to_numpy(object, na_value=None).tolist(), 1):
                    if value is None or value == "":
                        continue
                    if is_numeric and math.isfinite(value):
                        sheet.write_number(row, column, value)
                    else:
                        sheet.write_string(row, column, str(value))
            if len(table) > MAX_SHEET_ROWS:
                notice = f"Cut from {len(table)} rows: see the CSV file."
                sheet.write_string(MAX_SHEET_ROWS + 1, 0, notice, bold)
