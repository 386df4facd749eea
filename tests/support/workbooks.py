"""Writing one sheet as xlsx, xls or ods, with what a workbook holds besides text and numbers."""

from dataclasses import dataclass, field

import xlsxwriter
import xlwt
from odf import style, table, text
from odf.opendocument import OpenDocumentSpreadsheet

FORMATS = ("xlsx", "xls", "ods")


@dataclass(frozen=True)
class Superscript:
    """Text that ends in a superscript."""

    base: str
    mark: str


@dataclass(frozen=True)
class Formula:
    """A formula that its writer did not calculate."""

    text: str


@dataclass(frozen=True)
class Error:
    code: str


@dataclass(frozen=True)
class Strikethrough:
    value: str


@dataclass
class Book:
    """Rows and columns count from 0. A merge is (top, left, bottom, right)."""

    rows: list
    merges: list = field(default_factory=list)
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()

    def save(self, path):
        {".xlsx": _write_xlsx, ".xls": _write_xls, ".ods": _write_ods}[path.suffix](self, path)
        return path

    def iterate_cells(self):
        for r, row in enumerate(self.rows):
            yield from ((r, c, value) for c, value in enumerate(row) if value != "")


def _write_xlsx(book, path):
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Tests")
        for merge in book.merges:
            sheet.merge_range(*merge, "")
        for r, c, value in book.iterate_cells():
            if isinstance(value, Superscript):
                raised = workbook.add_format({"font_script": 1})
                sheet.write_rich_string(r, c, value.base, raised, value.mark)
            elif isinstance(value, Formula):
                sheet.write_formula(r, c, f"={value.text}")
            elif isinstance(value, Error):
                sheet.write_formula(r, c, "=1/0", None, value.code)
            elif isinstance(value, Strikethrough):
                sheet.write(r, c, value.value, workbook.add_format({"font_strikeout": True}))
            else:
                sheet.write(r, c, value)
        for r in book.hidden_rows:
            sheet.set_row(r, None, None, {"hidden": True})
        for c in book.hidden_columns:
            sheet.set_column(c, c, None, None, {"hidden": True})


def _write_xls(book, path):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Tests", cell_overwrite_ok=True)
    for top, left, bottom, correct_count in book.merges:
        sheet.merge(top, bottom, left, correct_count)
    for r, c, value in book.iterate_cells():
        if isinstance(value, Superscript):
            raised = xlwt.easyfont("escapement superscript")
            sheet.write_rich_text(r, c, [value.base, (value.mark, raised)])
        elif isinstance(value, Formula):
            sheet.write(r, c, xlwt.Formula(value.text))
        elif isinstance(value, Error):
            sheet.row(r).set_cell_error(c, "#N/A!" if value.code == "#N/A" else value.code)
        elif isinstance(value, Strikethrough):
            sheet.write(r, c, value.value, xlwt.easyxf("font: struck_out on"))
        else:
            sheet.write(r, c, value)
    for r in book.hidden_rows:
        sheet.row(r).hidden = True
    for c in book.hidden_columns:
        sheet.col(c).hidden = True
    workbook.save(str(path))


def _write_ods(book, path):
    document, sheet = OpenDocumentSpreadsheet(), table.Table(name="Tests")
    for name, family, properties in (
        ("raised", "text", {"textposition": "super 58%"}),
        ("struck", "table-cell", {"textlinethroughstyle": "solid"}),
    ):
        named = style.Style(name=name, family=family)
        named.addElement(style.TextProperties(**properties))
        document.automaticstyles.addElement(named)
    width = max(map(len, book.rows))
    for c in range(width):
        hidden = c in book.hidden_columns
        sheet.addElement(table.TableColumn(visibility="collapse" if hidden else "visible"))
    for r, values in enumerate(book.rows):
        row = table.TableRow(visibility="collapse" if r in book.hidden_rows else "visible")
        for c, value in enumerate(values):
            merge = next((m for m in book.merges if m[0] <= r <= m[2] and m[1] <= c <= m[3]), None)
            if merge and (r, c) != merge[:2]:
                row.addElement(table.CoveredTableCell())
                continue
            cell = _make_ods_cell(value)
            if merge:
                cell.setAttribute("numberrowsspanned", merge[2] - r + 1)
                cell.setAttribute("numbercolumnsspanned", merge[3] - c + 1)
            row.addElement(cell)
        sheet.addElement(row)
    document.spreadsheet.addElement(sheet)
    document.save(str(path))


def _make_ods_cell(value):
    if value == "":
        return table.TableCell()
    if isinstance(value, Formula):
        return table.TableCell(formula=f"of:={value.text}")
    if isinstance(value, Superscript):
        cell, paragraph = table.TableCell(valuetype="string"), text.P(text=value.base)
        paragraph.addElement(text.Span(stylename="raised", text=value.mark))
    elif isinstance(value, Error):
        cell = table.TableCell(formula="of:=1/0", valuetype="float", value=0)
        paragraph = text.P(text=value.code)
    elif isinstance(value, Strikethrough):
        cell = table.TableCell(valuetype="string", stylename="struck")
        paragraph = text.P(text=value.value)
    elif isinstance(value, str):
        cell, paragraph = table.TableCell(valuetype="string"), text.P(text=value)
    else:
        cell, paragraph = table.TableCell(valuetype="float", value=value), text.P(text=str(value))
    cell.addElement(paragraph)
    return cell
