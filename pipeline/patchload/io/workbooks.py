"""Read the sheets of an xlsx, xls or ods workbook. This module is imported only for a workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

import xlrd
from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from patchload.io.cells import (
    HEADER_SEARCH_ROWS,
    MAX_BYTES,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_TEXT_CELLS,
    PERCENT_FORMAT,
    ErrorCell,
    MergedRange,
    NumericCell,
    Sheet,
    UncalculatedCell,
    format_superscript,
    make_numeric_cell,
    make_size_limit_error,
)
from patchload.schema.units import is_unit
from patchload.utils.errors import InputError


def read_workbook(path: Path, content: bytes) -> list[Sheet]:
    """Return every sheet of the workbook whose bytes are ``content``."""
    sheets, size = [], 0
    try:
        for sheet in _iterate_sheets(path, content):
            sheets.append(sheet)
            if (size := size + sheet.size) > MAX_TEXT_CELLS:  # each limits only its own cells
                raise make_size_limit_error(path, MAX_TEXT_CELLS, "cells")
    except InputError, MemoryError:
        raise
    except Exception as error:  # zip, XML and each library raise their own types
        raise InputError(
            f"{path}: cannot be opened as a workbook ({error}). Is it damaged, or protected by a "
            "password? If a spreadsheet program opens it, save it as xlsx."
        ) from None
    return sheets


def _iterate_sheets(path: Path, content: bytes) -> Iterator[Sheet]:
    if not content.startswith(b"PK"):
        return _read_xls(path, content)
    package = zipfile.ZipFile(io.BytesIO(content))
    if sum(item.file_size for item in package.infolist()) > MAX_BYTES:
        raise make_size_limit_error(path, MAX_BYTES // 10**6, "MB once unzipped")
    return (_read_ods if "content.xml" in package.namelist() else _read_xlsx)(path, package)


def _parse_format_unit(number_format: str) -> str:
    """Return the unit that an Excel number format prints after the digits, or ""."""
    positive = number_format.partition(";")[0]
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", positive):
        return PERCENT_FORMAT
    digits_end = max(positive.rfind("0"), positive.rfind("#"))
    literal = positive[digits_end + 1 :].replace('"', "").replace("\\", "").strip()
    return literal if is_unit(literal) or literal == "%" else ""


# xlsx. openpyxl's ordinary interface gives a formula or its result but not both, and makes an
# object for every empty cell. So its sheet parser is used directly, and its version is pinned.

_TRUE = ("1", "true")
_CHUNK_BYTES = 1 << 20
_STRICT_NAMES = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}


def _read_xlsx(path: Path, package: zipfile.ZipFile) -> Iterator[Sheet]:
    with warnings.catch_warnings(action="ignore"):  # about features that would be lost on saving
        book = load_workbook(
            _convert_to_transitional(package), read_only=True, rich_text=True, keep_links=False
        )
    needs_recalculation = _needs_recalculation(package)
    for worksheet in book.worksheets:
        sheet = Sheet(f'{path}, sheet "{worksheet.title}"', worksheet.title)
        sheet.hidden = worksheet.sheet_state != "visible"
        _enforce_size_limits(worksheet, sheet)
        with worksheet._get_source() as source, warnings.catch_warnings(action="ignore"):
            _XlsxSheetParser(source, worksheet, needs_recalculation).fill(sheet)
        yield sheet


def _convert_to_transitional(package: zipfile.ZipFile) -> Any:
    """Return the file itself or, for Strict Open XML, a copy with the transitional namespaces."""
    if b"purl.oclc.org" not in package.read("_rels/.rels"):
        return package.fp
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as renamed:
        for name in package.namelist():
            part = package.read(name)
            for strict, transitional in _STRICT_NAMES.items():
                part = part.replace(strict, transitional)
            renamed.writestr(name, part)
    return copy


def _needs_recalculation(package: zipfile.ZipFile) -> bool:
    """Return True if the workbook requests a recalculation, which openpyxl reports of any."""
    if "xl/workbook.xml" not in package.namelist():
        return False
    settings = fromstring(package.read("xl/workbook.xml")).find("{*}calcPr")
    return settings is not None and (
        settings.get("fullCalcOnLoad") in _TRUE or settings.get("calcOnSave") in ("0", "false")
    )


def _enforce_size_limits(worksheet: Any, sheet: Sheet) -> None:
    """Count the closing tags of values and rows, a hundred times faster than parsing them."""
    values = rows = 0
    with worksheet._get_source() as source:
        while chunk := source.read(_CHUNK_BYTES):
            values += chunk.count(b"</v>") + chunk.count(b"</is>")
            rows += chunk.count(b"</row>")
    if values > MAX_TEXT_CELLS:
        raise make_size_limit_error(sheet.location, MAX_TEXT_CELLS, "cells")
    if min(rows, values) > MAX_ROWS + HEADER_SEARCH_ROWS:
        raise make_size_limit_error(sheet.location, MAX_ROWS, "rows")


class _XlsxSheetParser(WorkSheetParser):  # type: ignore[misc]
    """A worksheet parser that yields each cell as its column index and text."""

    def __init__(self, source: Any, worksheet: Any, needs_recalculation: bool) -> None:
        book = worksheet.parent
        super().__init__(
            source,
            worksheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
            rich_text=True,
        )
        self.worksheet = worksheet
        self.awaits_calculation = needs_recalculation
        self.style = cache(self._get_style)
        self.struck_cells: set[tuple[int, int]] = set()

    def fill(self, sheet: Sheet) -> None:
        """Put the worksheet's cells and structure into ``sheet``."""
        for number, cells in self.parse():
            sheet.add_cells(number, cells)
            if self.row_dimensions.pop(str(number), {}).get("hidden") in _TRUE:
                sheet.hidden_rows.add(number)
        for columns in self.column_dimensions.values():
            if columns.get("hidden") in _TRUE:
                sheet.hidden_columns.update(range(int(columns["min"]) - 1, int(columns["max"])))
        for cells in self.merged_cells.mergeCell if self.merged_cells else ():
            merge = MergedRange(cells.min_row, cells.min_col - 1, cells.max_row, cells.max_col - 1)
            sheet.merges.append(merge)
        sheet.struck_cells = self.struck_cells

    def parse_cell(self, element: Element) -> tuple[int, str]:
        """Return the column index and text of a cell. openpyxl calls this for each cell."""
        if not len(element) and (name := element.get("r")):  # formatted, but empty
            self.col_counter = column_index_from_string(name.rstrip("0123456789"))
            return self.col_counter - 1, ""
        cell = super().parse_cell(element)
        column, value = cell["column"] - 1, cell["value"]
        unit, is_struck = self.style(cell["style_id"] or 0)
        formula = element.find(FORMULA_TAG)
        if formula is not None and self._lacks_result(element):
            return column, UncalculatedCell(f"={formula.text or '…'}")
        if value is None:
            return column, ""
        if is_struck:
            self.struck_cells.add((self.row_counter, column))
        if cell["data_type"] == "e":
            return column, ErrorCell(value)
        if cell["data_type"] == "n":
            return column, make_numeric_cell(value, unit)
        return column, _format_xlsx_text(value).strip()

    def _lacks_result(self, element: Element) -> bool:
        """Return True if a formula has no stored result, or only the 0 that libraries write."""
        result = element.findtext(VALUE_TAG)
        if self.awaits_calculation:
            return result in (None, "", "0")
        return not result and element.get("t") != "str"

    def _get_style(self, style_id: int) -> tuple[str, bool]:
        """Return the unit in a style's number format, and whether its font is struck through."""
        try:
            cell = ReadOnlyCell(self.worksheet, 1, 1, None, style_id=style_id)
            return _parse_format_unit(cell.number_format), bool(cell.font.strike)
        except IndexError:  # some programs write no styles
            return "", False


def _format_xlsx_text(value: Any) -> str:
    if not isinstance(value, CellRichText | tuple):
        return str(unescape(str(value)))
    return "".join(
        format_superscript(run.text)
        if not isinstance(run, str) and run.font.vertAlign == "superscript"
        else str(run)
        for run in value
    )


# xls

_SUPERSCRIPT = 1
_NO_COUNTRY = (0, 0)


def _read_xls(path: Path, content: bytes) -> Iterator[Sheet]:
    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
    )
    formats = [book.format_map.get(style.format_key) for style in book.xf_list]
    units = [
        _parse_format_unit(getattr(number_format, "format_str", "") or "")
        for number_format in formats
    ]
    for name in book.sheet_names():
        worksheet = book.sheet_by_name(name)
        sheet = Sheet(f'{path}, sheet "{name}"', name, hidden=bool(worksheet.visibility))
        for row in range(worksheet.nrows):
            texts = [
                _read_xls_cell(worksheet, row, c, units) for c in range(worksheet.row_len(row))
            ]
            sheet.add_cells(row + 1, enumerate(texts))
            sheet.struck_cells.update(
                (row + 1, column)
                for column, text in enumerate(texts)
                if text and _get_xls_font(worksheet, row, column).struck_out
            )
        sheet.hidden_rows = {row + 1 for row, info in worksheet.rowinfo_map.items() if info.hidden}
        sheet.hidden_columns = {c for c, info in worksheet.colinfo_map.items() if info.hidden}
        sheet.merges = [
            MergedRange(top + 1, left, below, after - 1)
            for top, below, left, after in worksheet.merged_cells
        ]
        book.unload_sheet(name)
        yield sheet


def _read_xls_cell(worksheet: Any, row: int, column: int, units: list[str]) -> str:
    kind, value = worksheet.cell_type(row, column), worksheet.cell_value(row, column)
    if kind == xlrd.XL_CELL_NUMBER:
        return make_numeric_cell(value, units[worksheet.cell_xf_index(row, column)])
    if kind == xlrd.XL_CELL_ERROR:
        return ErrorCell(xlrd.error_text_from_code.get(value, "#VALUE!"))
    if kind == xlrd.XL_CELL_DATE:
        return str(xlrd.xldate_as_datetime(value, worksheet.book.datemode))
    if kind == xlrd.XL_CELL_BOOLEAN:
        return str(bool(value))
    if kind != xlrd.XL_CELL_TEXT:
        return ""
    # Empty text is a formula's result. Programs that write formulas without calculating them
    # leave just that and, unlike a spreadsheet program, record no country.
    if not value and worksheet.book.countries == _NO_COUNTRY:
        return UncalculatedCell("=…")
    return _read_xls_rich_text(worksheet, row, column).strip()


def _read_xls_rich_text(worksheet: Any, row: int, column: int) -> str:
    text: str = worksheet.cell_value(row, column)
    runs = worksheet.rich_text_runlist_map.get((row, column))
    if not runs:
        return text
    fonts = {0: _get_xls_font(worksheet, row, column)}
    fonts |= {start: worksheet.book.font_list[font] for start, font in runs}
    return "".join(
        format_superscript(text[start:end])
        if fonts[start].escapement == _SUPERSCRIPT
        else text[start:end]
        for start, end in pairwise([*sorted(fonts), len(text)])
    )


def _get_xls_font(worksheet: Any, row: int, column: int) -> Any:
    book = worksheet.book
    return book.font_list[book.xf_list[worksheet.cell_xf_index(row, column)].font_index]


# ods. A file says "this row, 900,000 times". The libraries for it expand such repeats before they
# can be counted, so that 2 kB can take gigabytes. So its XML is streamed.

_TABLE, _OFFICE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style", "datastyle")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_DEFAULT_STYLE = f"{_TABLE}default-cell-style-name"
_NUMERIC = ("float", "percentage", "currency")
_MAX_ROW_REPEATS = 10_000
"""Of one row that is not empty. No table of tests or readings has so many alike in a run."""


@dataclass
class _OdsStyles:
    """The named styles of an ods file, as far as they affect a cell's meaning."""

    raised: set[str] = field(default_factory=set)
    struck_cells: set[str] = field(default_factory=set)
    hidden: set[str] = field(default_factory=set)
    format_of: dict[str, str] = field(default_factory=dict)
    unit_of_format: dict[str, str] = field(default_factory=dict)
    of_columns: dict[int, str] = field(default_factory=dict)
    """On the sheet that is being read, the style of the cells that have none of their own."""

    def register(self, element: Element) -> None:
        name = element.get(f"{_STYLE}name", "")
        if element.tag == f"{_NUMBER}number-style":
            if is_unit(literal := (element.findtext(f"{_NUMBER}text") or "").strip()):
                self.unit_of_format[name] = literal
            return
        self.format_of[name] = element.get(f"{_STYLE}data-style-name", "")
        for properties in element:
            height = properties.get(f"{_STYLE}text-position", "0").split()[0].rstrip("%")
            if height == "super" or (height != "sub" and float(height) > 0):
                self.raised.add(name)
            if properties.get(f"{_STYLE}text-line-through-style", "none") != "none":
                self.struck_cells.add(name)
            if properties.get(f"{_TABLE}display") == "false":
                self.hidden.add(name)

    def get_unit(self, name: str) -> str:
        return self.unit_of_format.get(self.format_of.get(name, ""), "")


def _read_ods(path: Path, package: zipfile.ZipFile) -> Iterator[Sheet]:
    styles = _OdsStyles()
    sheet, row, column = Sheet(str(path)), 1, 0
    for element in _iterate_ods_elements(package):
        if element.tag in (f"{_STYLE}style", f"{_NUMBER}number-style"):
            styles.register(element)
        elif element.tag == f"{_TABLE}table-column":
            end = column + _get_ods_count(element, "columns-repeated")
            columns = range(column, min(end, MAX_COLUMNS))
            styles.of_columns |= dict.fromkeys(columns, element.get(_DEFAULT_STYLE, ""))
            if _is_hidden(element):
                sheet.hidden_columns.update(columns)
            column = end
        elif element.tag == f"{_TABLE}table-row":
            _add_ods_rows(sheet, row, element, styles)
            row += _get_ods_count(element, "rows-repeated")
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheet.name = element.get(f"{_TABLE}name", "")
            sheet.location = f'{path}, sheet "{sheet.name}"'
            sheet.hidden = element.get(f"{_TABLE}style-name") in styles.hidden
            yield sheet
            sheet, row, column, styles.of_columns = Sheet(str(path)), 1, 0, {}


def _iterate_ods_elements(package: zipfile.ZipFile) -> Iterator[Element]:
    """Yield each XML element once it is complete, the shared styles first."""
    for part in ("styles.xml", "content.xml"):
        if part in package.namelist():
            with package.open(part) as stream:
                yield from (element for _, element in iterparse(stream))


def _add_ods_rows(sheet: Sheet, first: int, element: Element, styles: _OdsStyles) -> None:
    cells: list[str] = []
    struck: list[int] = []
    column = 0
    for cell in element:
        copies = _get_ods_count(cell, "columns-repeated")
        if text := _read_ods_cell(cell, styles):
            if column + copies > MAX_COLUMNS:
                raise make_size_limit_error(sheet.location, MAX_COLUMNS, "columns")
            cells += [""] * (column - len(cells))
            cell_style = cell.get(f"{_TABLE}style-name") or element.get(_DEFAULT_STYLE)
            for position in range(column, column + copies):
                style = cell_style or styles.of_columns.get(position, "")
                unit = type(text) is NumericCell and styles.get_unit(style)
                cells.append(make_numeric_cell(float(text), unit) if unit else text)
                if style in styles.struck_cells:
                    struck.append(position)
            height, width = (
                _get_ods_count(cell, "rows-spanned"),
                _get_ods_count(cell, "columns-spanned"),
            )
            if height > 1 or width > 1:
                last = column + copies - 1
                sheet.merges.append(
                    MergedRange(first, column, first + height - 1, last + width - 1)
                )
        column += copies
    copies = _get_ods_count(element, "rows-repeated") if cells else 0
    if copies > _MAX_ROW_REPEATS:
        raise make_size_limit_error(
            f"{sheet.location}, row {first}", _MAX_ROW_REPEATS, "repeats of one row"
        )
    for number in range(first, first + copies):
        sheet.add_row(number, cells)
        if _is_hidden(element):
            sheet.hidden_rows.add(number)
        sheet.struck_cells.update((number, column) for column in struck)


def _read_ods_cell(cell: Element, styles: _OdsStyles) -> str:
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    value = cell.get(f"{_OFFICE}value")
    paragraphs = cell.findall(f"{_TEXT}p")  # a comment's paragraphs lie deeper
    displayed = "\n".join(_read_ods_text_run(paragraph, styles) for paragraph in paragraphs).strip()
    is_error_text = displayed.startswith("Err:") or (
        displayed.startswith("#") and displayed.strip("#")
    )
    if cell.get(f"{_CALC}value-type") == "error" or (formula and is_error_text):
        return ErrorCell(displayed or "#VALUE!")
    has_result = paragraphs or kind == "string" or (value and float(value))
    if formula and not has_result:
        return UncalculatedCell("=" + formula.partition("=")[2])
    if kind in _NUMERIC and value:
        return make_numeric_cell(float(value), PERCENT_FORMAT if kind == "percentage" else "")
    if kind == "date":
        return cell.get(f"{_OFFICE}date-value", displayed)
    return displayed or cell.get(f"{_OFFICE}string-value", "").strip()


def _read_ods_text_run(element: Element, styles: _OdsStyles) -> str:
    """Return the text of a paragraph or span, with its superscripts marked."""
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    text = (element.text or "") + "".join(
        _read_ods_text_run(part, styles) + (part.tail or "") for part in element
    )
    return format_superscript(text) if element.get(f"{_TEXT}style-name") in styles.raised else text


def _get_ods_count(element: Element, name: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{name}", 1)))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")
