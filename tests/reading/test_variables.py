"""A user's other columns are usable by name: from a file, a DataFrame and a stored campaign."""

import numpy as np
import pandas as pd
import pytest

from patchload.archive.ingestion import ingest_campaigns
from patchload.formulas.expressions.symbols import RESERVED
from patchload.io.specimens.reader import read_specimen_frame, read_specimen_options
from patchload.io.specimens.variables import RESERVED_NAMES
from patchload.schema.derived_fields import get_user_variables
from support.tables import assert_stored_alike, parse_options, read_table_text

TEXT = """id,case,tw [mm],ss [mm],fy [MPa],Pu [kN],w0 (in),n,I [cm^4],T (°C),Heat no,Pu/Pn
A,end,5,90,340,140,0.1,7,12,20,H1,1.1
B,end,5,90,340,150,-,6,13,21,,1.2"""
UNITS = {"w0": "mm", "n": "", "I": "mm**4", "T": "°C", "Heat_no": "text"}


def assert_variables(specimens):
    assert get_user_variables(specimens) == UNITS
    assert list(specimens.w0) == pytest.approx([2.54, np.nan], nan_ok=True)
    assert list(specimens.I) == [120_000, 130_000] and list(specimens.n) == [7, 6]
    assert list(specimens.Heat_no) == ["H1", ""] and "w0 (in): 0.1" in specimens.extra.iloc[0]


def test_a_file_and_a_dataframe(tmp_path):
    file = read_table_text(tmp_path, TEXT)
    assert_variables(file.specimens)
    assert_variables(read_specimen_frame(pd.read_csv(tmp_path / "tests.csv")).specimens)
    assert not file.messages.warnings


def test_a_campaign_that_was_stored_without_them(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/campaign.yaml").write_text("format: 1\ntables:\n  tests: {label: Table 1}\n")
    (tmp_path / "lab/tests.csv").write_text(TEXT, "utf-8")
    assert_variables(ingest_campaigns(tmp_path).specimens)


@pytest.mark.parametrize(
    "text",
    [
        "id;case;tw;fy;w0\n;;mm;MPa;cm\nA;end;5,5;340;0,250\nB;end;6;340;1,000",
        "id,case,tw [mm],fy [MPa],w0\nA,end,5,340,2.5 mm\nB,end,6,340,1 cm",
    ],
)
def test_a_unit_outside_the_header_is_kept_and_stored(tmp_path, text):
    file = read_table_text(tmp_path, text)
    assert get_user_variables(file.specimens) == {"w0": "mm"} and list(file.specimens.w0) == [
        2.5,
        10,
    ]
    assert_stored_alike(file, tmp_path)


@pytest.mark.parametrize("grade", ["S355", "1.4301"])
def test_the_fields_settle_the_decimal_mark_of_a_variable_also_once_stored(tmp_path, grade):
    text = f"id;case;tw [mm];fy [MPa];fu [MPa];Grade\nA;end;5,5;340;1.080;{grade}"
    file = read_table_text(tmp_path, text)
    assert list(file.specimens.fu) == [1080]
    assert_stored_alike(file, tmp_path)


@pytest.mark.parametrize(
    ("span", "title", "cells", "expected"),
    [
        ("1200", "ratio", ("1.080", "1.125"), None),
        ("1200", "w0 [mm]", ("1.080", "1.125"), None),
        ("1200", "ratio", ("1.080", "0.950"), [1.08, 0.95]),
        ("1200", "ratio", ("1,080", "1,125"), [1.08, 1.125]),
        ("1200", "cycles", ("1.080", "950"), [1080, 950]),
        ("1.200", "S [mm]", ("1.080", "1.125"), [1080, 1125]),
    ],
)
def test_a_point_among_decimal_commas_needs_evidence(tmp_path, span, title, cells, expected):
    rows = (f"G{index};end;5,5;340;{span};{cell}" for index, cell in enumerate(cells))
    file = read_table_text(tmp_path, "\n".join([f"id;case;tw [mm];fy [MPa];L [mm];{title}", *rows]))
    assert list(file.messages.ambiguities.values()) == ([] if expected else ["decimal-mark"])
    assert list(file.specimens[title.split()[0]]) == (expected or list(cells))


def test_a_stored_variable_does_not_take_the_decimal_comma_of_another_column(tmp_path):
    file = read_table_text(
        tmp_path, "id;case;tw [mm];fy [MPa];w0 [mm];Pu/Pn\nA;end;5;340;1,125;1,1"
    )
    assert list(file.specimens.w0) == [1.125]
    assert_stored_alike(file, tmp_path)


@pytest.mark.parametrize(
    ("title", "cell", "message"),
    [
        ("E [mm²]", 3, "clashes with E, the symbol of modulus_mpa"),
        ("Mp [kNm]", 700, "clashes with Mp"),
        ("w0 [mm]", "3..4", "the variable w0 is text"),
    ],
)
def test_an_unusable_variable_is_reported(tmp_path, title, cell, message):
    file = read_table_text(tmp_path, f"id,case,tw [mm],fy [MPa],{title}\nA,end,5,340,{cell}")
    assert message in " ".join(file.messages.warnings)


def test_no_variable_takes_a_name_that_clauses_reserve():
    assert set(RESERVED) <= set(RESERVED_NAMES)


def test_one_specimen_from_options_alone():
    line = "--set tw=0.25 --unit in --set fyw=355MPa --set load_case=end --set material=304L"
    (row,) = read_specimen_options(parse_options(line)).specimens.itertuples()
    assert (row.web_thickness_mm, row.web_yield_mpa, row.material) == (6.35, 355, "stainless")
