"""Tables as papers and databases print them: their headers, rows, values and meaning."""

import numpy as np
import pandas as pd
import pytest

from patchload.io.specimens.reader import read_specimen_frame
from patchload.io.specimens.table import parse_field_name
from patchload.utils.errors import InputError
from support.tables import assert_stored_alike, extract_suggested_options, read_table_text

pytestmark = pytest.mark.slow  # each is quick, but there are many

KIP, KSI = 4.4482216, 6.8947573
HEADER = "Specimen,case,hw [mm],tw [mm],fyw [MPa],Pu [kN]"
GIRDERS = f"{HEADER}\nG1,interior,600,5,340,281\nG2,interior,800,6,352,377"
PLATES = {"hw": [600], "tw": [5], "bf": [200], "tf": [12], "fyw": [340], "fyf": [310], "Pu": [281]}

TWO = {"hw": [500, 700], "tw": [4, 6], "fyw": [355, 320], "Pu": [190, 410]}

READABLE = {
    "words in three tiers": (
        """id,case,Geometry (mm),,,,Yield stress (MPa),,Ultimate load (kN),
        ,,Web,,Flange,,Web,Flange,Test,EC3
        ,,Depth,Thickness,Width,Thickness,,,,
        G1,IOF,600,5,200,12,340,310,281,200""",
        PLATES,
    ),
    "a prediction and a test under one name": (
        "id,case,tw (mm),fy (MPa),Pu (kN),\n,,,,Predicted,Test\nG1,IOF,5,340,200,281",
        {"Pu": [281]},
    ),
    "turned, with the units last": (
        """Girder,A,B,Units,Remarks
        case,IOF,IOF,-,
        hw,500,700,mm,
        tw,4,6,[mm],measured
        fyw,35.5,32,kN/cm2,
        Pu,190,410,kN,""",
        TWO,
    ),
    "turned, with headings between the lines": (
        """Specimen,G1
        case,IOF
        Web,
        h (mm),600
        t (mm),5
        fy (MPa),340
        Flange,
        b (mm),200
        t (mm),12
        fy (MPa),310
        Results,
        Pu (kN),281""",
        PLATES,
    ),
    "thousands in the units": (
        r"""id,case,tw (mm),fy (10^3 psi),E (×10³ MPa),Pu ($\times 10^{3}$ N)
        G1,IOF,5,50,205,281""",
        {"fyw": [50 * KSI], "E": [205000], "Pu": [281]},
    ),
    "raised indices": (
        r"""id,case,tw (mm),$\sigma_y^{w}$ (MPa),$\sigma_y^f$ (MPa),\
$P_u^{FE}$ (kN),$P_u^{exp}$ (kN)
        G1,IOF,5,340,310,300,281""".replace("\\\n", ""),
        {"fyw": [340], "fyf": [310], "Pu": [281]},
    ),
    "subscripts that are no units": (
        "id,case,tw (mm),fy (MPa),$P_k$,R_n,$L_m$,F_m [kN]\nG1,IOF,5,340,60,250,2,281",
        {"Pu": [281], "L": [np.nan]},
    ),
    "one quantity in two columns": (
        "id,case,tw (mm),fy (MPa),Pu (kN),Pu (kips)\nG1,IOF,5,340,281,63.2",
        {"Pu": [281]},
    ),
    "a value and its unit": (
        "id,case,tw (mm),fy (MPa),Pu_value,Pu_uom\nA,IOF,5,340,281,kN\nB,IOF,5,340,60,kips",
        {"Pu": [281, 60 * KIP]},
    ),
    "a ratio with a colon": (
        "id,case,hw (mm),tw (mm),a:hw,fy (MPa)\nA,IOF,600,5,2,340",
        {"a": [1200]},
    ),
    "units within tiers": (
        """,,Web,,Flange,,Yield stress (MPa),,
        Specimen,Case,h (mm),t (mm),b (mm),t (mm),Web,Flange,Pu (kN)
        G1,IOF,600,5,200,12,340,310,281""",
        PLATES,
    ),
    "names in the upper tier": (
        """Specimen,Load case,Flange,,,Web,,,Pu
        ,,b,t,fy,h,t,fy,
        ,,[mm],[mm],[MPa],[mm],[mm],[MPa],[kN]
        G1,IOF,200,12,310,600,5,340,281""",
        PLATES,
    ),
    "a group over each column, and a prediction": (
        """,,Web,Web,Web,Flange,Flange,Flange,EN 1993,Test
        Specimen,case,h,t,fy,b,t,fy,Pu,Pu
        ,,mm,mm,MPa,mm,mm,MPa,kN,kN
        G1,IOF,600,5,340,200,12,310,200,281""",
        PLATES,
    ),
    "units in the groups": (
        """,,Dimensions (mm),,,,Material (MPa),,Result (kN)
        Specimen,case,hw,tw,bf,tf,fyw,fyf,Pu
        G1,IOF,600,5,200,12,340,310,281""",
        PLATES,
    ),
    "plates within one tier": (
        """id,case,Web hw (mm),Web t (mm),Flange b (mm),Flange tf (mm),fy (MPa),\
Flange fy (MPa),Pu (kN)
        G1,IOF,600,5,200,12,340,310,281""",
        PLATES,
    ),
    "words over symbols": (
        """Specimen,Load case,Web depth,Web thickness,Panel width,Patch length,Yield stress,Load
        ,,d,t,b,c,σw,Pu
        ,,mm,mm,mm,mm,MPa,kN
        G1,IOF,600,5,900,100,340,281""",
        {"hw": [600], "tw": [5], "a": [900], "lb": [100], "fyw": [340]},
    ),
    "a group of design values": (
        ",,Design values,,\nid,case,tw [mm],fy [MPa],Pu [kN]\n1,end,5,340,140",
        {"Pu": [140]},
    ),
    "only a simulation's load": (
        ",,,,FE results\nid,case,tw [mm],fy [MPa],Pu [kN]\n1,end,5,340,140",
        {"Pu": [140]},
    ),
    "nominal and measured": (
        """,,Nominal,,Measured,,
        id,case,tw [mm],fy [MPa],tw [mm],fy [MPa],Pu [kN]
        G1,IOF,5,355,5.2,389,281""",
        {"tw": [5.2], "fyw": [389]},
    ),
    "two units and numbered columns": (
        """Specimen,Load case,tw,Fy,Ptest
        ,,in. (mm),ksi (MPa),kips (kN)
        (1),(2),(3),(4),(5)
        G1,EOF,0.25 (6.4),50 (345),92 (409)""",
        {"tw": [6.35], "fyw": [50 * KSI], "Pu": [92 * KIP]},
    ),
    "LaTeX": (
        r"""id;case;$h_\mathrm{w}$ [\si{\milli\metre}];$t_\text{w}$/mm;\(b_{f}\) (mm);$t_f$ (mm);"""
        r"""$f_{y,w}$ [$\mathrm{N/mm^2}$];$\sigma_{yf}$ (N/mm$^2$);\textbf{$F_{\rm u,exp}$} (kN)
        G1;IOF;600;5;200;$12$;340;310;$281^{a}$""",
        PLATES,
    ),
    "footnotes in brackets, and a web without stiffeners": (
        "id,case,tw [mm] (b),a (1) [mm],fy [MPa]\n1,end,5,900,340\n2,end,5,∞,340",
        {"tw": [5, 5], "a": [900, np.nan]},
    ),
    "a mean in the place of the laboratory": (
        "Lab,id,case,tw [mm],fy [MPa]\nA,1,end,5,340\n,2,end,6,350\nOverall mean,all,end,5.5,345",
        {"tw": [5, 6]},
    ),
    "Markdown": (
        """| id | case | tw (mm) | fy (MPa) |
        |---|---|---:|---|
        | G1 | IOF | 5 | 340 |""",
        {"tw": [5]},
    ),
    "a running number beside the id": (
        "No.,Specimen,case,tw [mm],fy [MPa]\n1,G1,end,5,340",
        {"specimen_id": ["G1"]},
    ),
    "ditto marks": (
        """Lab,id,case,tw [mm],a [mm],fy [MPa]
        North,G1,interior,5,900,340
        ",G2,",6,",do.
        -"-,G3,ditto,〃,'',352
        South,G4,end,7,-,352
        ",G5,idem,",",352""",
        {
            "programme": ["North"] * 3 + ["South"] * 2,
            "tw": [5, 6, 6, 7, 7],
            "a": [900, 900, 900, np.nan, np.nan],
            "fyw": [340, 340, 352, 352, 352],
        },
    ),
    "labels given once": (
        """Lab,id,case,evidence,section,Fy (ksi)
        North,G1,interior,test,W18x40,50
        ,G2,,,,50
        South,G3,interior,FE,W24x84,50
        ,G4,end,,,50""",
        {
            "load_case": ["interior"] * 3 + ["end"],
            "evidence": ["test"] * 2 + ["simulation"] * 2,
            "tw": [0.315 * 25.4] * 2 + [0.470 * 25.4] * 2,
        },
    ),
    "a blank that means a test": (
        "id,case,evidence,tw [mm],fy [MPa]\n1,end,,5,340\n2,end,FE,5,340\n3,end,,5,340",
        {"evidence": ["test", "simulation", "test"]},
    ),
    "a label on a row of its own": (
        "Lab,id,case,tw [mm],fy [MPa]\nNorth\n,1,end,5,340\n,2,end,5,340\nSouth\n,3,end,5,340",
        {"programme": ["North", "North", "South"]},
    ),
    "load cases as headings": (
        "id,tw [mm],N [mm],fy [MPa]\nInterior one-flange (IOF)\n1,5,80,340\nETF\n2,6,80,340",
        {"load_case": ["interior", "opposite"], "x": [np.nan, 40]},
    ),
    "the four crippling cases": (
        """id,Type,tw [mm],N [mm],fy [MPa]
        1,IOF,5,80,340\n2,EOF,5,80,340\n3,ITF,5,80,340\n4,etf,5,80,340""",
        {"load_case": ["interior", "end", "opposite", "opposite"], "x": [np.nan] * 3 + [40]},
    ),
    "a header repeated on the next page": (
        f"{GIRDERS}\nTable 2 (continued)\n{HEADER}\nG3,end,600,5,340,140",
        {"Pu": [281, 377, 140]},
    ),
    "worded rows at the end": (
        f"{GIRDERS}\nGirder 3,end,600 mm,5 mm,340 MPa,140 kN\nNote 4,end,600,5,340,150",
        {"Pu": [281, 377, 140, 150]},
    ),
    "a unit after each quantity": (
        """id,case,tw,Unit,fy,Unit,Pu,Unit
        G1,IOF,5,mm,340,MPa,281,kN
        G2,IOF,1/4,in,50,ksi,85,kips""",
        {"tw": [5, 6.35], "fyw": [340, 50 * KSI], "Pu": [281, 85 * KIP]},
    ),
    "a system of units for each row": (
        "id,case,Units,tw,fy,Pu\nG1,IOF,SI,5,340,281\nG2,IOF,in-ksi-kips,0.25,50,85",
        {"tw": [5, 6.35], "fyw": [340, 50 * KSI], "Pu": [281, 85 * KIP]},
    ),
    "a unit for each dimension": (
        "id,case,tw,fy,Pu,Length unit,StressUnits,Unit of Pu\nG2,IOF,0.25,50,85,in,ksi,kips",
        {"tw": [6.35], "fyw": [50 * KSI], "Pu": [85 * KIP]},
    ),
    "a cell's own unit": (f"{GIRDERS}\nG3,end,0.6 m,5,340,30 kips", {"hw": [600, 800, 600]}),
    "feet, inches and powers of ten": (
        """id,case,d (in),tw (in),L,N (in),Fy (ksi),E (ksi)
        G1,IOF,17⅞,5/16",8'-6",3-1/2,50,2.9×10⁴
        G2,IOF,17 7/8,⁵⁄₁₆,8 ft,3½,50 ± 2,29000""",
        {
            "d": [454.025] * 2,
            "tw": [7.9375] * 2,
            "L": [2590.8, 2438.4],
            "lb": [88.9] * 2,
            "E": [29000 * KSI] * 2,
        },
    ),
    "a specimen in each column": (
        """Table 2: Girders
        Property,Symbol,Unit,A,B,C,Mean
        Load case,,,IOF,IOF,EOF,
        Web thickness,tw,mm,5,6,7,6
        Yield stress,fyw,MPa,340,",",340
        Failure load,Pu,kN,281,377*,300,319
        * Stopped early""",
        {"specimen_id": ["A", "B", "C"], "fyw": [340] * 3, "Pu": [281, 377, 300]},
    ),
    "ids that are symbols": (
        "id,case,tw [mm],fy [MPa]\n" + "\n".join(f"{n},end,5,340" for n in [*"ABDEFP", "B1"]),
        {"specimen_id": [*"ABDEFP", "B1"]},
    ),
    "ratios that need each other": (
        """id,case,tw [mm],ss/a,a/hw,Web slenderness hw/tw,bf/2tf,tf [mm],fyw [MPa]
        G1,IOF,5,0.1,1.5,120,8,12,340
        G2,IOF,5,,-,100,8,12,340""",
        {"hw": [600, 500], "a": [900, np.nan], "lb": [90, np.nan], "bf": [192, 192]},
    ),
    "a ratio for the web thickness": (
        r"id,case,hw [mm],$h_w/t_w$,fyw [MPa]" "\nG1,IOF,600,120,340",
        {"tw": [5]},
    ),
    "a ratio for some rows": (
        "id,case,d (in),tw (in),N (in),N/d,Fy (ksi)\n1,end,20,0.4,4,0.2,50\n2,end,20,0.4,,0.5,50",
        {"lb": [101.6, 254]},
    ),
    "a ratio of a standard section": (
        "id,section,case,N/d,fy [MPa]\nG1,IPE 300,ETF,0.2,355",
        {"lb": [60], "x": [30]},
    ),
    "Fu with a unit": (
        "id,case,tw [mm],fy [MPa],Fu [kN],fu [MPa]\nG1,end,5,340,281,480",
        {"Pu": [281]},
    ),
    "Fu among the stresses": (
        ",,,Stresses (MPa),,\nid,case,tw [mm],Fy,Fu,Pt [kN]\nG1,end,5,340,480,281",
        {"Pu": [281]},
    ),
    "notes that look like a table": (
        f'{HEADER},"a; b; c; d; e; f; g; h"\nG1,end,600,5,340,281,"1,2,3,4,5,6,7\n1,2,3"',
        {"Pu": [281]},
    ),
}


@pytest.mark.parametrize(("text", "expected"), READABLE.values(), ids=READABLE)
def test_a_layout_is_read_and_stored(tmp_path, text, expected):
    file = read_table_text(tmp_path, text)
    for symbol, values in expected.items():
        actual = list(file.specimens[parse_field_name(symbol, "")[0]])
        is_text = isinstance(values[0], str)
        assert actual == (values if is_text else pytest.approx(values, 1e-6, nan_ok=True)), symbol
    assert_stored_alike(file, tmp_path)


@pytest.mark.parametrize(
    "row",
    [
        "Mean,interior,700,5.5,346,329",
        "Average of G1 and G2,interior,700,5.5,346,329",
        "Series A mean,,,,,329",
        "Mean 1,interior,700,5.5,346,329",
        "G1-G2,Mean,700,5.5,346,329",
        "Mittelwert,,700,5.5,346,329",
        "Среднее,interior,700,5.5,346,329",
        "Medelvärde,interior,700,5.5,346,329",
        "MW,interior,700,5.5,346,329",
        "μ,interior,700,5.5,346,329",
        "Größtwert,interior,800,6,352,377",
        ",,,,Mean,329",
        "C.o.V. (%),interior,20,13,2.5,21",
        "Std. dev.,,141,0.7,8,68",
        "SD,interior,141,0.7,8,68",
        "Max,interior,800,6,352,377",
        "Min.,,600,5,340,281",
        "Range,,600-800,5-6,340-352,281-377",
        "Upper bound,interior,800,6,352,377",
        "No. of tests,,,,,2",
        "n,,2,2,2,2",
        "5% fractile,,,,,217",
    ],
)
@pytest.mark.parametrize("after", ["", "G3,end,600,5,340,140"])
def test_a_row_of_statistics_is_left_out_with_a_note(tmp_path, row, after):
    file = read_table_text(tmp_path, f"{GIRDERS}\n{row}\n{after}")
    assert list(file.specimens.specimen_id) == ["G1", "G2", "G3"][: 3 if after else 2]
    assert any(note.startswith("Row 4") for note in file.messages.notes)


@pytest.mark.parametrize(
    "name",
    ["SD-1", "STD", "Max", "MIN 2", "AVG-1", "Mean stress A", "CV3", "Total", "Notes 1", "#5", "N"],
)
def test_a_specimen_is_kept_whatever_its_name(tmp_path, name):
    file = read_table_text(tmp_path, f"{GIRDERS}\n{name},interior,900,7,330,500")
    assert list(file.specimens.specimen_id) == ["G1", "G2", name]


def test_a_replicate_with_a_note_about_a_mean_is_kept(tmp_path):
    rows = (f"G{n},end,600,5,340,{load}" for n, load in enumerate(("280,", "282,", "281,mean")))
    assert (
        len(read_table_text(tmp_path, "\n".join([f"{HEADER},Basis of fy", *rows])).specimens) == 3
    )


def test_extremes_may_head_the_table(tmp_path):
    header, *rows = GIRDERS.splitlines()
    extremes = ["Min,interior,600,5,340,281", "Max,interior,800,6,352,377"]
    file = read_table_text(tmp_path, "\n".join([header, *extremes, *rows]))
    assert list(file.specimens.specimen_id) == ["G1", "G2"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Vidurkis,interior,700,5.5,346,329", "the means of the rows before it"),
        ("G1+G2,interior,700,5.5,346,329", "the means of the rows before it"),
        ("ITF-N100,interior,900,7,330,500", "the id says ITF, but the load case is interior"),
    ],
)
def test_an_unclear_row_is_kept_and_reported(tmp_path, row, message):
    file = read_table_text(tmp_path, f"{GIRDERS}\n{row}")
    (warning,) = file.messages.warnings
    assert len(file.specimens) == 3 and message in warning


def test_a_unit_that_contradicts_the_title_is_reported(tmp_path):
    text = "Table 1. Loads in kips\nid,case,tw [mm],fy [MPa],Pu\nG1,end,5,340,60"
    (warning,) = read_table_text(tmp_path, text, "--unit kN").messages.warnings
    file = read_table_text(tmp_path, text, *extract_suggested_options(warning))
    assert list(file.specimens.failure_load_kn) == pytest.approx([60 * KIP])
    assert not file.messages.warnings


def test_sources_that_are_publications_are_programmes(tmp_path):
    text = make_table_with_column("Source", "Roberts (1981) Table 2", "Drdacky 1986")
    file = read_table_text(tmp_path, text)
    assert list(file.specimens.programme) == ["Roberts (1981)", "Drdacky 1986"]
    assert_stored_alike(file, tmp_path)
    assert set(read_table_text(tmp_path, text, "--set programme=One").specimens.programme) == {
        "One"
    }


def test_a_replicate_is_not_taken_for_a_mean(tmp_path):
    rows = (
        f"{name},end,600,5,340,{load}" for name, load in (("Aa", 270), ("Ab", 271), ("Ac", 270))
    )
    assert not read_table_text(tmp_path, "\n".join([HEADER, *rows])).messages.warnings


REFUSED = {
    "a remark beside a number": (f"{GIRDERS}\nG3,end,600,5,340,about 140", "move any remark"),
    "an id with one number": (f"{GIRDERS}\nGirder 3,,,,,300", r"row 4, column \"tw.*is blank"),
    "a second table": (
        f"{GIRDERS}\n\n{HEADER.replace('kN', 'kips')},a [mm]\nG3,end,600,5,340,30,900",
        "row 5: starts a second table",
    ),
    "other units further down": (
        "id,case,tw,fy,Pu\n,,mm,MPa,kN\n1,end,5,340,281\n,,mm,MPa,kips\n2,end,5,340,60",
        "row 4: starts a second table",
    ),
    "a fraction of a millimetre": (GIRDERS.replace(",5,", ",5/8,"), "Only inches and feet"),
    "two values": (GIRDERS.replace("340", "340/310"), "'340/310' is not a number"),
    "a second value": (GIRDERS.replace("281", "281 (290)"), "not a number, but two"),
    "a lost space": ("id,case,tw (in),Fy (ksi)\n1,end,11/2,50", "'11/2' is not a number"),
    "an upper bound": (GIRDERS.replace("281", "<281"), "'<281' is not a number"),
    "a unit of another kind": (GIRDERS.replace("281", "281 MPa"), "not a known unit of force"),
    "a unit that is none": (
        "id,case,hw,Unit,a,Unit,tw [mm],fy [MPa]\n1,end,60,?,-,mm,5,340",
        r"'\?' is not a known unit",
    ),
    "a ditto mark at the top": (GIRDERS.replace("600", "do."), "nothing before it"),
    "an exported error": (GIRDERS.replace("G1", "#REF!"), "but an error"),
    "a comma in a header": (GIRDERS.replace("hw [", "$h_{w,1}$ ["), "split this header"),
    "only the flange's steel": (
        ",,Web,Flange,\nid,case,tw [mm],tf [mm],fy [MPa]\n1,end,5,12,310",
        "no column gives web_yield_mpa",
    ),
    "a bad ratio": ("id,case,hw [mm],tw [mm],a/hw,fy [MPa]\n1,end,600,5,?,340", r"'\?' is not a"),
    "load cases that disagree": (GIRDERS.replace("interior", "ETF (IOF)"), "is not one of"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table_text(tmp_path, text)


def make_table_with_column(title, first, second):
    header, *rows = GIRDERS.splitlines()
    return f"{header},{title}\n{rows[0]},{first}\n{rows[1]},{second}"


@pytest.mark.parametrize(
    "column",
    [
        ("Stiffener distance [mm]", 900, 800),
        ("Stiffened?", "yes", "no"),
        ("Plate length (mm)", 100, 50),
        ("Bearing lenght [mm]", 100, 50),
        ("Overhang [mm]", 400, 500),
        ("Inclination (deg)", 0, 30),
        ("Moment at failure [kNm]", 100, 120),
        ("Flange strength [MPa]", 310, 320),
        ("a/h", 1, 2),
        ("a/hw (nominal)", 1, 2),
        ("ss/hw (%)", 10, 20),
        ("a_t [mm]", 900, 800),
        ("e/tw", 0, 2),
        ("σf (MPa)", 300, 310),
        ("Lastlänge [mm]", 100, 50),
        ("c/hw", 0.1, 0.2),
        ("Aspect ratio", 1, 2),
        ("Authors", "Ng", "Ruiz"),
        ("Exzentrizität [mm]", 0, 10),
        ("tw measured [mm]", 5.1, 6.1),
    ],
    ids=lambda column: column[0],
)
def test_a_relevant_unused_column_is_ambiguous_until_an_option_settles_it(tmp_path, column):
    (warning,) = read_table_text(tmp_path, make_table_with_column(*column)).messages.ambiguities
    assert "is not used, but" in warning and extract_suggested_options(warning)
    for option in extract_suggested_options(warning):
        assert not read_table_text(
            tmp_path, make_table_with_column(*column), option
        ).messages.warnings


@pytest.mark.parametrize(
    "column",
    [
        ("Operator", "Ng", "Ruiz"),
        ("Date", "2026-01-05", "2026-01-06"),
        ("Fu [MPa]", 480, 490),
        ("A [mm2]", 7800, 9000),
        ("Pu/Pn", 1.1, 1.2),
        ("hw/tw", 120, 133),
        ("Deflection at peak [mm]", 4, 5),
        ("Predicted resistance [kN]", 200, 300),
        ("Temperature (°C)", 20, 21),
        ("Eccentricity [mm]", 0, 0),
        ("Stiffeners", "none", "no"),
        ("Plastic moment [kNm]", 700, 900),
        ("Shear resistance [kN]", 700, 900),
        ("Radius of gyration [mm]", 48, 52),
        ("Reference", "R-101", "R-102"),
        ("", 0, 1),
    ],
    ids=lambda column: column[0],
)
def test_an_irrelevant_column_is_not_reported(tmp_path, column):
    assert read_table_text(tmp_path, make_table_with_column(*column)).messages.warnings == []


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (make_table_with_column("hw/tw", 120, 80), "hw/tw is 133 and not 80"),
        (make_table_with_column("Lab", "", "North"), "form a programme of their own"),
        (
            make_table_with_column("Lab,a [mm]", "North,900", ","),
            "has a value only where a group starts",
        ),
        (
            make_table_with_column("fyf [MPa]", 460, "") + "\nG3,end,600,5,340,140,",
            "has a value only where a group starts",
        ),
        (f"G0,end,600,5,340,140\n{GIRDERS}", "numbers before the header"),
    ],
)
def test_an_unclear_cell_or_row_is_ambiguous(tmp_path, text, warning):
    assert warning in " ".join(read_table_text(tmp_path, text).messages.ambiguities)


NEEDS_OPTION = {
    "a symbol": "id,case,h [mm],tw [mm],fy [MPa]\n1,end,600,5,340",
    "a symbol under a group": ",,Web,,\nid,case,d [mm],t [mm],fy [MPa]\n1,end,600,5,340",
    "Fu": "id,case,tw [mm],fy [MPa],Fu\n1,end,5,340,281",
    "Fu beside a load": "id,case,tw [mm],fy [MPa],Fu,Pu [kN]\n1,end,5,340,480,281",
    "one header twice": "id,case,tw [mm],fy [MPa],fy [MPa]\n1,end,5,340,310",
    "a load in two units": "id,case,tw [mm],fy [MPa],Pu [kN],Pu [kips]\n1,end,5,340,281,50",
    "two flanges": ",,,,Top flange,Bottom flange\nid,case,tw [mm],fy [MPa],t [mm],t [mm]\n"
    "1,end,5,340,12,10",
    "no unit": "id,case,$t_w$,fy [MPa]\n1,end,5,340",
    "no unit in some rows": "id,case,tw,fy [MPa]\n1,end,5 mm,340\n2,end,0.2 in,340\n3,end,6,340",
    "two units": 'id,case,tw [mm],fy [MPa],"Pu, kN (kips)"\n1,end,5,340,100',
    "a unit against its column": "id,case,tw [mm],fy [MPa],Pu [kN],Pu units\n1,end,5,340,63,kips",
    "tons": "id,case,tw [mm],fy [MPa],Test load (t)\n1,end,5,340,28",
    "tons in the cells": "id,case,tw [mm],fy [MPa],Pu\n1,end,5,340,28 t",
    "no load case": "id,tw [mm],fy [MPa]\n1,5,340",
    "a comma": "id;case;tw [mm];fy [MPa];Pu [kN]\n1;end;8;355;1,250",
    "a specimen in each column": "id,1,2\ncase,end,end\ntw [mm],5,5\nfy [MPa],340,340\nt,9,9",
}


@pytest.mark.parametrize("text", NEEDS_OPTION.values(), ids=NEEDS_OPTION)
def test_every_option_that_a_refusal_advises_works(tmp_path, text):
    with pytest.raises(InputError) as refusal:
        read_table_text(tmp_path, text)
    hints = [
        option
        for option in extract_suggested_options(refusal.value.problems[0])
        if "HEADER" not in option
    ]
    assert hints
    for number, option in enumerate(hints):
        (directory := tmp_path / str(number)).mkdir()
        assert_stored_alike(read_table_text(directory, text, option), directory)


@pytest.mark.parametrize(
    ("second", "options"), [("Bergfelt (1979)", ""), ("Chalmers", "--column heading=programme")]
)
def test_headings_name_programmes(tmp_path, second, options):
    text = GIRDERS.replace("G1", "Roberts (1981)\nG1").replace("G2", f"{second}\nG2")
    file = read_table_text(tmp_path, text, options)
    assert list(file.specimens.programme) == ["Roberts (1981)", second]
    assert_stored_alike(file, tmp_path)


def test_set_fills_the_blanks_under_a_label_and_knows_etf(tmp_path):
    text = "id,case,tw [mm],N [mm],fy [MPa]\n1,IOF,5,80,340\n2,,5,80,340"
    file = read_table_text(tmp_path, text, "--set load_case=ETF --set 'tf=1/2 in'")
    assert list(file.specimens.load_case) == ["interior", "opposite"]
    assert file.specimens.end_distance_mm.iloc[1] == 40
    assert list(file.specimens.flange_thickness_mm) == pytest.approx([12.7, 12.7])


def test_a_dataframe_is_read_like_a_file():
    columns = ["Lab", "id", "case", "hw [mm]", "hw/tw", "fy [MPa]"]
    rows = [["North", "G1", "IOF", 600, 120, 340], [None, "G2", "IOF", 600, 100, 350]]
    frame = pd.DataFrame([*rows, [None, "Mean", None, 600, 110, 345]], columns=columns)
    specimens = read_specimen_frame(frame).specimens
    assert list(specimens.web_thickness_mm) == [5, 6] and set(specimens.programme) == {"North"}
