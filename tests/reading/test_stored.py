"""Campaign folders: what ``add`` stores of specimens without a load, and what never changes."""

import numpy as np
import pandas as pd
import pytest

from patchload import load_archive
from patchload.archive.campaign import read_printed_table
from patchload.archive.ingestion import ingest_campaigns
from patchload.io.specimens.stored import TableDeclaration, read_declared_table
from patchload.workspace.study import get_bundled_directory
from support.commands import FIXTURES, run_command

pytestmark = pytest.mark.slow
HEADER = "id,case,hw [mm],tw [mm],fy [MPa]"


def ingest_handwritten_campaign(raw, headers, values):
    (raw / "lab").mkdir()
    (raw / "lab/campaign.yaml").write_text("format: 1\ntables:\n  tests: {label: Table 1}\n")
    (raw / "lab/tests.csv").write_text(f"{HEADER},{headers}\nA,end,600,5,340,{values}\n")
    return ingest_campaigns(raw)


@pytest.mark.parametrize(
    ("headers", "values", "field", "released", "message"),
    [
        ("Pu [kN],a/hw", "140,2", "panel_length_mm", np.nan, "as if it would change"),
        ("Pu [kN],Overhang [mm]", "140,90", "span_mm", np.nan, "as if it would change"),
        ("Pu [kN],a_t [mm]", "140,900", "panel_length_mm", 900, "call it 'a [mm]'"),
        ("R_n", "140000", "failure_load_kn", 140, "call it 'R [N]'"),
        ("Pu [kN],$L_m$", "140,2", "span_mm", np.nan, "as if it would change"),
    ],
)
def test_an_ambiguous_header_keeps_its_meaning_with_a_warning(
    tmp_path, headers, values, field, released, message
):
    archive = ingest_handwritten_campaign(tmp_path, headers, values)
    assert list(archive.specimens[field]) == pytest.approx([released], nan_ok=True)
    (warning,) = archive.warnings
    assert message in warning


@pytest.mark.parametrize(
    ("headers", "values", "expected"),
    [
        ("b1 [mm],Grade", "90,304L", {"bearing_length_mm": 90, "material": "stainless"}),
        ("ss [mm],b1/hw,tst [mm]", "90,0.2,6", {"stiffener_position_mm": 120}),
        (
            "Patch [mm],b1 [mm],tst [mm]",
            "90,120,6",
            {"bearing_length_mm": 90, "stiffener_position_mm": 120},
        ),
        ("Type", "Abaqus", {"evidence": "simulation"}),
        ("Valid", "no", {"exclusion_reason": 'Marked as invalid (Valid: "no")'}),
    ],
)
def test_format_1_gets_the_rules_of_add(tmp_path, headers, values, expected):
    specimen = ingest_handwritten_campaign(
        tmp_path, f"Pu [kN],{headers}", f"140,{values}"
    ).specimens.iloc[0]
    assert specimen[list(expected)].to_dict() == expected


def test_format_1_takes_its_footnotes_from_the_original(tmp_path):
    original = FIXTURES / "excluded-rows/no-failure-footnote.csv"
    table = original.read_text().partition("\n\n")[0].replace("*", "").splitlines()
    marks = ["marked", "", "Pu *", "Pu *", ""]
    (directory := tmp_path / "lab").mkdir()
    original.copy(directory / "original.csv")
    (directory / "tests.csv").write_text("\n".join(map(",".join, zip(table, marks, strict=True))))
    spec = "format: 1\ntables: {tests: {label: T}}\noriginal: [original.csv]"
    (directory / "campaign.yaml").write_text(spec)
    is_excluded = ingest_campaigns(tmp_path).specimens.exclusion_reason != ""
    assert list(is_excluded) == [False, True, True, False]


def test_format_2_is_read_by_its_declaration_alone():
    cells = pd.DataFrame(
        {"A": ["G1"], "B": ["0,2"], "C": ["1.080"], "hw [mm]": ["600"], "Notes": ["no failure"]}
    )
    declaration = TableDeclaration(
        columns={"A": {"field": "specimen_id"}, "B": {"field": "web_thickness_mm", "unit": "in"}},
        variables={"C": {"name": "heat", "unit": "cm"}},
        decimal="comma",
    )
    specimen = read_declared_table(cells, declaration, "tests.csv", "lab")[0].iloc[0]
    assert (specimen.web_thickness_mm, specimen.heat) == pytest.approx((5.08, 10_800))
    assert np.isnan(specimen.web_depth_mm) and not specimen.exclusion_reason


def test_a_span_in_metres_needs_no_warning(tmp_path):
    archive = ingest_handwritten_campaign(tmp_path, "Pu [kN],L_m", "140,2")
    assert list(archive.specimens.span_mm) == [2000] and not archive.warnings


def test_the_bundled_campaigns_give_no_warning():
    assert ingest_campaigns(get_bundled_directory() / "data/raw").warnings == []


def test_a_stored_table_opens_beyond_the_limit_on_cells(tmp_path, monkeypatch):
    monkeypatch.setattr("patchload.io.cells.MAX_TEXT_CELLS", 10)
    monkeypatch.setattr("patchload.io.text.MAX_TEXT_CELLS", 10)
    (tmp_path / "t.csv").write_text("a,b,c" + "\n1,2,3" * 10)
    assert read_printed_table(tmp_path / "t.csv").shape == (10, 3)


def test_a_specimen_without_a_load_is_stored_but_enters_no_result(study):
    (study / "t.csv").write_text(f"{HEADER},Pu [kN]\nA,end,600,5,340,\nB,end,600,5,340,140\n")
    result = run_command("add", "t.csv", "--name", "lab")
    assert result.code == 0 and "row 2: no failure load" in result.err
    assert "\nA,end" in (study / "data/raw/lab/specimens.csv").read_text()
    archive = ingest_campaigns(study / "data/raw")
    assert list(archive.specimens.query("campaign == 'lab'").specimen_id) == ["B"]
    assert "failure load: A." in archive.campaigns.set_index("campaign").assumptions["lab"]


def test_add_accepts_a_table_with_no_load_as_check_does(study):
    before = load_archive(study)
    for command in (["check"], ["add", "--name", "lab"]):
        result = run_command(*command, FIXTURES / "hard-tables/ratio-a-hw.csv")
        assert result.code == 0 and "no failure load" in result.err
    with pytest.warns(UserWarning, match="Campaign lab has no failure load"):
        assert load_archive(study).equals(before)
