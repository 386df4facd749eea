"""The downloads: LaTeX tables, the workbook and the data package."""

import json
import os
import re
import shutil
import subprocess

import frictionless
import pandas as pd
import pytest
from openpyxl import load_workbook

from patchload import __version__
from patchload.report.exports.data_package import write_data_package
from patchload.report.exports.latex import escape_latex, write_latex
from patchload.report.exports.workbook import write_workbook
from patchload.report.pages.downloads import CSV_ONLY
from support.pages import read_link_targets, read_published_table

AWKWARD_TEXTS = [
    "αβγδεζηθ ικλμνξοπ ρςστυφχψω",
    "ΑΒΓΔΕΖΗΘ ΙΚΛΜΝΞΟΠ ΡΣΤΥΦΧΨΩ",
    "Δοκιμή ϊΐ ϑϕϵ µm Ω",
    "Škaloud, Drdácký, Chacón, Łódź, Wałęsa, Þór, Ångström, Nguyễn",
    "Балка 梁 🙂",
    '<b>$x_1$ & 5% #1 ~^\\{|} "q" ½ m² c₁ χ₀ αₘ ≤ 45° ± 3 ‰ − √2',
    "[1] starts with a bracket",
    "* starts with a star\nand has\n\nlines",
]
AWKWARD_IDS = ["-A1", "+2b", "=1+1", "@home", "007", "NA"]


def compile_latex(paths, directory):
    """Return pdfLaTeX's errors and overfull lines, by file, in the narrowest A4 layout."""
    if not shutil.which("pdflatex"):
        abort = pytest.fail if os.environ.get("PATCHLOAD_REQUIRE_BROWSER") else pytest.skip
        abort("pdflatex is not installed")
    body = "".join(f"\\typeout{{Table {path.name}}}\n{path.read_text('utf-8')}" for path in paths)
    preamble = r"\documentclass[a4paper]{article}\usepackage{booktabs,longtable}"
    document = f"{preamble}\n\\begin{{document}}\n{body}\\end{{document}}\n"
    (directory / "paper.tex").write_text(document, "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    for _ in range(2):  # a longtable learns its widths in the first run
        log = subprocess.run(command, cwd=directory, capture_output=True).stdout.decode("latin-1")
    problems, file_name = {}, ""
    for line in log.splitlines():
        if line.startswith("Table "):
            file_name = line.removeprefix("Table ")
        elif line.startswith(("!", "Overfull \\hbox")):
            problems.setdefault(file_name, []).append(line)
    return problems


def read_latex_rows(path):
    """Return the cells of each row in the body of a table."""
    body = path.read_text("utf-8").partition(r"\endlastfoot")[2]
    return [line.removesuffix(r" \\").split(" & ") for line in body.splitlines() if " & " in line]


def validate_package(directory):
    report = frictionless.validate(str(directory / "datapackage.json"))
    assert len(report.tasks) == 3
    return report.flatten(["type", "message"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("σ", r"\sigma"),
        ("5%", r"5\%"),
        ("Chacón", r"Chac\'on"),
        ("梁", "[U+6881]"),
        ("αₘ", r"\textsubscript{m}"),
        ("x_1", r"x\_1"),
    ],
)
def test_text_is_escaped_for_latex(text, expected):
    assert expected in escape_latex(text)


def test_every_latex_table_and_any_text_compile_and_fit_a_page(built, tmp_path):
    table = pd.DataFrame({"Δοκιμή": AWKWARD_TEXTS, "Id": "[1]", "Load λ": -1234.5, "n": 3})
    write_latex(table, AWKWARD_TEXTS[5], tmp_path / "text.tex")
    write_latex(table[["Id", "Δοκιμή"]], "Text last", tmp_path / "last.tex")
    write_latex(table[:0], "Empty", tmp_path / "empty.tex")
    write_latex(pd.DataFrame([range(1000, 1040)]), "Too wide", tmp_path / "control.tex")
    paths = [*tmp_path.glob("*.tex"), *built.glob("reports/downloads/*.tex")]
    problems = compile_latex(paths, tmp_path)
    assert "Overfull" in problems.pop("control.tex")[0]
    assert problems == {}


def test_the_latex_table_of_factors_has_every_row_with_its_symbol(built):
    factors = read_published_table(built, "factors")
    rows = read_latex_rows(built / "reports/downloads/factors.tex")
    assert set(factors.symbol) == {"φ", "γM"}
    for factor, cells in zip(factors.itertuples(), rows, strict=True):
        assert ("gamma" if factor.symbol == "γM" else "phi") in cells[3]
        assert float(cells[4]) == pytest.approx(factor.factor, abs=0.0051)


def test_a_latex_table_that_omits_rows_says_so_in_its_caption(built):
    paths = list(built.glob("reports/downloads/*.tex"))
    assert len(paths) >= 5
    for path in paths:
        if len(read_latex_rows(path)) < len(read_published_table(built, path.stem)):
            assert re.search(r"\\caption\{.*(omitted|only)", path.read_text("utf-8")), path.name


def test_every_published_table_is_offered_with_its_own_number_of_rows(built):
    path = built / "reports/pages/downloads.html"
    offered = {
        target.rpartition("/")[2] for target in read_link_targets(path) if "tables/" in target
    }
    assert offered == {table.name for table in built.glob("reports/tables/*.csv")}
    for count, name in re.findall(
        r'"n">([\d,]+)</td><td><a href="../tables/(.*?)\.csv', path.read_text("utf-8")
    ):
        assert int(count.replace(",", "")) == len(read_published_table(built, name)), name


def test_the_workbook_opens_with_the_specimens_readings_and_errata_and_then_the_tables(built):
    workbook = load_workbook(built / "reports/downloads/patchload.xlsx", read_only=True)
    assert workbook.sheetnames[:3] == ["specimens", "readings", "errata"]
    published = {path.stem for path in built.glob("reports/tables/*")}
    assert set(workbook.sheetnames[3:]) == published - set(CSV_ONLY)
    for name in ("readings", "errata"):
        expected = pd.read_csv(built / f"reports/downloads/archive/{name}.csv", dtype=str)
        assert workbook[name].max_row == len(expected) + 1
    header, *rows = workbook["calibration"].values
    workbook.close()
    expected = read_published_table(built, "calibration")
    assert list(header) == list(expected) and [row[1] for row in rows] == list(expected.parameter)


def test_text_in_a_workbook_is_never_a_formula(tmp_path):
    write_workbook(
        {"t": pd.DataFrame({"specimen_id": ["=1+1"], "load_kn": 4.5})}, tmp_path / "t.xlsx"
    )
    row = load_workbook(tmp_path / "t.xlsx")["t"][2]
    assert [cell.value for cell in row] == ["=1+1", 4.5] and row[0].data_type == "s"


def test_a_blank_of_any_dtype_stays_blank(tmp_path):
    values = {"Int64": 3, "Float64": 0.5, "float64": 0.5, "boolean": True, "str": "a"}
    table = pd.DataFrame({dtype: pd.Series([None, v], dtype=dtype) for dtype, v in values.items()})
    write_workbook({"t": table}, tmp_path / "t.xlsx")
    _, blank, filled = load_workbook(tmp_path / "t.xlsx")["t"].values
    assert set(blank) == {None} and filled == (3, 0.5, 0.5, "True", "a")
    write_latex(table, "Blanks", tmp_path / "t.tex")
    assert read_latex_rows(tmp_path / "t.tex")[0] == ["--"] * 5


def test_the_package_keeps_awkward_ids_and_its_keys_hold(archive, tmp_path):
    new_ids = dict(zip(archive.readings.specimen_id.unique(), AWKWARD_IDS, strict=False))

    def rename_specimens(table):
        rows = table[(table.campaign == "germanou-1979") & table.specimen_id.isin(new_ids)]
        return rows.assign(specimen_id=rows.specimen_id.map(new_ids))

    tables = {
        "specimens": rename_specimens(archive.specimens).assign(extra="=1+1"),
        "readings": rename_specimens(archive.readings),
        "errata": archive.errata.head(),
    }
    write_data_package(tables, archive.campaigns, tmp_path / "raw", "1.0.0", tmp_path)
    assert validate_package(tmp_path) == []
    package = frictionless.Package(str(tmp_path / "datapackage.json"))
    rows = package.get_resource("specimens").read_rows()
    assert {row["specimen_id"] for row in rows} == set(AWKWARD_IDS)
    assert {row["extra"] for row in rows} == {"'=1+1"}


def test_the_reports_package_is_valid_and_gives_each_credit_and_les_licence(built):
    directory = built / "reports/downloads/archive"
    package = json.loads((directory / "datapackage.json").read_bytes())
    assert package["version"] == __version__
    credited = {source["title"].split(":")[0] for source in package["sources"]}
    assert credited == {campaign.name for campaign in built.glob("data/raw/*")}
    licences = {entry["title"].split(":")[0]: entry for entry in package["licenses"]}
    for campaign in ("le-2023", "le-2023-stiffened"):
        assert "MIT" in licences[campaign]["title"]
        notice = (directory / licences[campaign]["path"]).read_text("utf-8")
        assert "Dai-Nhan Le" in notice and "Permission is hereby granted" in notice
    assert validate_package(directory) == []
