"""Headers and cells that resemble something else are read correctly, or reported as ambiguous."""

import numpy as np
import pytest

from patchload.io.messages import ReadOptions
from patchload.io.specimens.reader import read_specimens
from patchload.utils.errors import InputError
from support.commands import FIXTURES
from support.tables import (
    assert_stored_alike,
    extract_suggested_options,
    parse_options,
    read_table_text,
)

pytestmark = pytest.mark.slow  # each is quick, but there are many

INTERIOR = "--set load_case=interior"
NONE = np.nan
HEADER = "id,case,hw [mm],tw [mm],bf [mm],tf [mm],ss [mm],fyw [MPa],Pu [kN]"
ROWS = ["G1,interior,600,5,200,12,100,355,262", "G2,interior,700,6,220,14,120,340,371"]


def read_fixture(name, line=""):
    return read_specimens(FIXTURES / "misleading-tables" / name, parse_options(line))


def make_table(titles="", first="", second="", header=HEADER):
    added = (titles, first, second)
    return "\n".join(f"{row},{suffix}" for row, suffix in zip((header, *ROWS), added, strict=True))


def assert_fields_equal(file, expected, warning):
    for field, values in expected.items():
        is_text = isinstance(values[0], str)
        actual = list(file.specimens[field])
        assert actual == (values if is_text else pytest.approx(values, 2e-3, nan_ok=True)), field
    reported = " ".join(file.messages.warnings)
    assert warning in reported if warning else not reported


MIXED = {
    "stiffener_position_mm": [NONE, 120, NONE, NONE, 150, NONE, NONE, NONE],
    "material": ["carbon"] * 5 + ["stainless"] * 3,
    "bearing_length_mm": [100, 100, 100, 150, 150, 150, 100, 100],
}
SAMPLES = [
    ("footnote-w14x34.csv", "", {"web_thickness_mm": [0.285 * 25.4, 0.270 * 25.4]}, ""),
    ("lb-unbraced-ft.csv", "", {}, "Lb can also be the unbraced length"),
    ("b1-as-bearing.csv", INTERIOR, MIXED, ""),
    ("tier-opening.csv", "", {"panel_length_mm": [NONE] * 2, "root_radius_mm": [NONE] * 2}, ""),
    ("multiple-of-d.csv", "", {"bearing_length_mm": [150, 300, 100]}, ""),
    ("fill-welded.csv", "", {"fabrication": ["welded", "rolled", "rolled"]}, ""),
    ("fill-one-gap-section.csv", "", {}, "is blank in row 4"),
    ("id-viga-media.csv", "", {"failure_load_kn": [262, 371, 183]}, ""),
    ("same-as-web.csv", "", {}, "'same' in rows 3–4"),
    ("doubtful-no.csv", "", {"doubtful": ["", "yes", ""]}, ""),
    ("mu-capacity.csv", "", {}, "9.2 times Pu L / 4"),
    ("unit-in-column-style.ods", "", {"failure_load_kn": [266.9]}, ""),
    ("yield-load-py.csv", "", {"web_yield_mpa": [355, 340], "Py": [200, 300]}, ""),
    ("series-do.csv", "", {"series": ["UP", "DO", "DO", "UP"]}, ""),
    ("root-radius-r1.csv", "", {"root_radius_mm": [24], "fillet_distance_mm": [34.7]}, ""),
    ("mass-per-metre.csv", "", {"mass": [61.2, 81.3, 99.7, 44.7]}, ""),
    ("ratio-decimal-point.csv", "--decimal point", {"ratio": [1.08, 1.125, 1.21, 1.045]}, ""),
    ("canadian.csv", "", {"depth_mm": [15.9 * 25.4, 13.8 * 25.4]}, ""),
    ("with-grade.csv", "", {"flange_width_mm": [164.8, 165, 150, 164.8]}, ""),
    ("mixed-girders.csv", INTERIOR, MIXED | {"load_eccentricity_mm": [0, 0, 20, *[0] * 4, 25]}, ""),
    (
        "own-simulations.csv",
        f"{INTERIOR} --column F_FE=Pu",
        {"evidence": ["simulation"] * 12},
        "e can also be",
    ),
]


@pytest.mark.parametrize(
    ("name", "line", "expected", "warning"), SAMPLES, ids=lambda v: str(v)[:20]
)
def test_a_misleading_table_is_read_and_stored(tmp_path, name, line, expected, warning):
    file = read_fixture(name, line)
    assert_fields_equal(file, expected, warning)
    assert_stored_alike(file, tmp_path)


def test_a_refusal_says_what_is_wrong():
    with pytest.raises(InputError, match=r"series HEAA, which is not in the table"):
        read_fixture("light-european.csv")
    with pytest.raises(InputError, match=r"is a web page \(HTML\).*save it as xlsx"):
        read_fixture("html-as.xls")
    with pytest.raises(InputError) as refusal:
        read_fixture("load-vs-failure.csv")
    files = [
        read_fixture("load-vs-failure.csv", option)
        for option in extract_suggested_options(refusal.value.problems[0])
    ]
    assert [file.specimens.failure_load_kn.iloc[0] for file in files] == [262, 200]


def test_an_unknown_symbol_near_a_catalogue_dimension_is_ambiguous(tmp_path):
    text = "id,section,case,s [mm],fy [MPa]\nB1,IPE 300,interior,7.6,355"
    (warning,) = read_table_text(tmp_path, text).messages.ambiguities
    file = read_table_text(tmp_path, text, extract_suggested_options(warning)[0])
    assert list(file.specimens.web_thickness_mm) == [7.6]


def test_every_matched_section_is_named():
    notes = " ".join(read_fixture("canadian.csv").messages.notes)
    assert "'W410x54' as the standard section W16x36" in notes and "W14x30" in notes


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.7\n\0\0", "PDF"),
        (b'<?xml version="1.0"?><Workbook>', "XML"),
        ("<!DOCTYPE html><table>".encode("utf-16"), "HTML"),
        (b'[{"tw": 5}]', "JSON"),
        (b"\x1f\x8b\x08\0", "compressed"),
    ],
)
def test_another_format_is_named(tmp_path, content, kind):
    (tmp_path / "t.xls").write_bytes(content)
    with pytest.raises(InputError, match=kind):
        read_specimens(tmp_path / "t.xls", ReadOptions())


def make_table_with_header(old, new, *added):
    return make_table(*added, header=HEADER.replace(old, new))


CASES = {
    "a load by its unit": (
        make_table_with_header("Pu [", "Test ["),
        {"failure_load_kn": [262, 371]},
        "",
    ),
    "a force called Fy": (
        make_table("Fy [kN]", 200, 300),
        {"web_yield_mpa": [355, 340]},
        "clashes",
    ),
    "a time called t": (make_table("t [s],T [°C]", "50,20", "60,21"), {"t": [50, 60]}, ""),
    "an empty rival": (make_table("Name"), {"specimen_id": ["G1", "G2"]}, ""),
    "words under Load": (
        make_table("Load", "static", "static"),
        {"failure_load_kn": [262, 371]},
        "",
    ),
    "a field's name over another unit": (
        make_table_with_header("bf [mm]", "bf [MPa]"),
        {},
        "is no length",
    ),
    "a second load": (
        make_table("Collapse load [kN]", 270, 380),
        {},
        "it could be failure_load_kn",
    ),
    "a vague load": (
        make_table_with_header("Pu", "P", "Traglast [kN]", 270, 380),
        {},
        "could be failure_load",
    ),
    "a second bearing": (make_table("Patch [mm]", 50, 60), {}, "it could be bearing_length_mm"),
    "b1 alone": (
        make_table_with_header("ss", "b1"),
        {"bearing_length_mm": [100, 120]},
        "b1 can also be",
    ),
    "a panel called b": (
        make_table_with_header("bf", "b").replace(",200,", ",1200,"),
        {},
        "times depth_mm",
    ),
    "a radius of gyration": (make_table("r [mm]", 48, 52), {}, "times flange_thickness_mm"),
    "Mu that statics confirm": (make_table("L [m],Mu [kNm]", "2,131", "2,185.5"), {}, ""),
    "Mu alone": (make_table("Mu [kNm]", 720, 980), {}, "the bending resistance"),
    "a mass called m": (make_table("m [kg/m]", 61.2, 81.3), {"m": [61.2, 81.3]}, ""),
    "a mass after a space": (make_table("Mass kg/m", 61.2, 81.3), {"Mass": [61.2, 81.3]}, ""),
    "a mass per metre": (make_table("mass_per_m", 61.2, 81.3), {"mass_per_m": [61.2, 81.3]}, ""),
    "a tensile strength": (
        make_table("fu [MPa]", 510, 490),
        {"web_ultimate_mpa": [510, 490], "fu": [510, 490]},
        "",
    ),
    "the flange's tensile strength": (
        "," * 9 + "Flange\n" + make_table("fu [MPa]", 510, 490),
        {"web_ultimate_mpa": [NONE] * 2},
        "",
    ),
    "a bearing's rotation": (
        make_table("Bearing rotation", "prevented", "Rocker"),
        {"bearing_rotation": ["fixed", "free"]},
        "",
    ),
    "a measured rotation": (
        make_table("Bearing rotation [deg]", 1.5, 2),
        {"bearing_rotation": ["", ""]},
        "",
    ),
    "a ditto mark among long labels": (
        make_table("Series", "Slender", "do"),
        {"series": ["Slender"] * 2},
        "",
    ),
    "two spellings of a laboratory": (
        make_table("Lab", "North", "north"),
        {"programme": ["North"] * 2},
        "",
    ),
    "a cell's own unit": (
        make_table().replace("371", "85 kips"),
        {"failure_load_kn": [262, 378.1]},
        "",
    ),
    "a weld": (
        "," * 9 + "Weld\n" + make_table("a [mm]", 4, 5),
        {"panel_length_mm": [NONE] * 2},
        "",
    ),
    "an unknown group": (
        ",,Girder" + "," * 7 + "Aussparung\n" + make_table("a [mm]", 300, 400),
        {},
        'stands under "Aussparung"',
    ),
    "a group that is partly known": (
        ",,Girder" + "," * 7 + "Web perforations\n" + make_table("a [mm]", 300, 400),
        {},
        'stands under "Web perforations"',
    ),
    "a multiple of hw": (
        make_table("a [mm]", "2hw", "1.5 hw"),
        {"panel_length_mm": [1200, 1050]},
        "",
    ),
    "a letter after a length": (
        make_table().replace(",120,", ",120a,"),
        {"bearing_length_mm": [100, 120]},
        "",
    ),
    "a letter after a load": (
        make_table().replace("371", "371b"),
        {"failure_load_kn": [262, 371]},
        "",
    ),
    "one label for all": (make_table("Series", "A", ""), {"series": ["A", "A"]}, ""),
    "no doubt": (make_table("doubtful", "FALSE", 0), {"doubtful": ["", ""]}, ""),
    "a specimen that was not tested": (
        f"{make_table()}\nG3,not tested yet",
        {"specimen_id": ["G1", "G2"]},
        "",
    ),
    "a mean that is none": (
        f"{make_table()}\nAverage,interior,650,5,210,13,110,350,290,",
        {"failure_load_kn": [262, 371, 290]},
        "its numbers do not show it",
    ),
    "a rounded mean": (
        f"{make_table()}\nMean,interior,650,6,210,13,110,348,317,",
        {"failure_load_kn": [262, 371]},
        "",
    ),
    "a mean of a specimen called Max": (
        f"{make_table().replace('G2', 'Max web')}\nMean,interior,650,5.5,210,13,110,347.5,316.5,",
        {"failure_load_kn": [262, 371]},
        "",
    ),
    "n beside a rare name": (make_table_with_header("ss", "Patch", "n", 6, 7), {"n": [6, 7]}, ""),
    "a mean of one": (
        f"{make_table()}\n{ROWS[1].replace('G2', 'Mean')},",
        {"failure_load_kn": [262, 371]},
        "",
    ),
    # The kinds of girder.
    "a stiffener in words": (
        make_table(
            "Longitudinal stiffener position [mm],Stiffener width [mm],Stiffener thickness [mm]",
            "0,0,0",
            "140,60,6",
        ),
        {"stiffener_position_mm": [NONE, 140], "stiffener_thickness_mm": [NONE, 6]},
        "",
    ),
    "a stiffener under a tier": (
        "," * 9
        + "Longitudinal stiffener,,\n"
        + make_table("b1 [mm],b [mm],t [mm]", ",,", "140,60,6"),
        {"stiffener_position_mm": [NONE, 140], "stiffener_width_mm": [NONE, 60]},
        "",
    ),
    "a stiffener by a ratio": (
        make_table("b1/hw,tst [mm]", ",", "0.2,6"),
        {"stiffener_position_mm": [NONE, 140], "stiffener_thickness_mm": [NONE, 6]},
        "",
    ),
    "a stiffener with no position": (
        make_table("a [mm],bst [mm]", "900,", "900,60"),
        {"stiffener_width_mm": [NONE] * 2},
        "stiffener_position_mm",
    ),
    "a transverse stiffener": (
        make_table("a [mm],Transverse stiffener thickness [mm]", "900,10", "900,10"),
        {"stiffener_thickness_mm": [NONE] * 2},
        "",
    ),
    "stiffened, yes or no": (
        make_table("a [mm],Stiffener", "900,none", "900,flat"),
        {},
        "position",
    ),
    "either side": (
        make_table("Eccentricity e [in]", 0, -1),
        {"load_eccentricity_mm": [0, 25.4]},
        "",
    ),
    "e": (make_table("e [mm]", 0, 25), {"load_eccentricity_mm": [0, 25]}, "e can also be"),
    "e as a share": (make_table("e/bf", 0, 0.1), {}, "load_eccentricity_mm"),
    "restraint": (
        make_table("Lateral restraint", "yes", "none"),
        {"restraint": ["held", "free"]},
        "",
    ),
    "some restraint": (make_table("Restraint", "partial", "held"), {}, "held or free"),
    "a laboratory": (make_table("Lab", "A", "B"), {"programme": ["A", "B"]}, ""),
    "and its programmes": (
        make_table("Laboratory,Programme", "A,1", "A,2"),
        {"laboratory": ["A", "A"], "programme": ["1", "2"]},
        "",
    ),
    "grades in any language": (
        make_table("Materiaal", "S355J2", "EN 1.4404"),
        {"material": ["carbon", "stainless"]},
        "",
    ),
    "an unknown grade": (make_table("Steel grade", "S355", "Z9"), {"material": ["carbon"] * 2}, ""),
    "a grade given once": (make_table("Grade", "304L", ""), {}, "no known grade in row 3"),
    "stainless in a title": (
        f"Tests on stainless steel girders\n{make_table()}",
        {},
        "--set material=stainless",
    ),
    "a grade as a series": (
        make_table("Series", "S355", "304L"),
        {"material": ["carbon", "stainless"]},
        "",
    ),
    "an offset": (make_table("Offset [mm]", 0, 10), {}, "load_eccentricity_mm"),
    "free, under any header": (
        make_table("End condition", "held", "free"),
        {},
        "looks like restraint",
    ),
    "the id of a model": (make_table().replace("G2", "FE-2"), {}, "evidence=simulation"),
    "a denial": (make_table("Notes", "", "no longitudinal stiffener"), {}, ""),
    "a simulated load": (
        make_table_with_header("Pu", "Pu", "mesh [mm]", 10, 10),
        {},
        "evidence=simulation",
    ),
}


@pytest.mark.parametrize(("text", "expected", "warning"), CASES.values(), ids=CASES)
def test_other_tables_of_those_kinds(tmp_path, text, expected, warning):
    assert_fields_equal(read_table_text(tmp_path, text), expected, warning)


def test_b1_beside_a_stiffener_and_no_other_bearing_is_asked(tmp_path):
    with pytest.raises(InputError, match="b1=stiffener_position_mm or --column b1=bearing"):
        read_table_text(tmp_path, make_table_with_header("ss", "b1", "tst [mm]", 6, 6))


def test_each_grade_gives_its_material(tmp_path):
    carbon = "S355,s460ml,S 690 QL,A992,A572 Gr 50,350W,300PLUS,Q345B,SM490,43A,50,St 37,mild steel"
    stainless = "1.4301,1.441,304L,316,AISI 316Ti,duplex,LDX 2101,2205,S32205,SUS304,X5CrNi18-10"
    grades = [*carbon.split(","), *stainless.split(",")]
    rows = (f"{n},end,5,340,{grade}" for n, grade in enumerate(grades))
    file = read_table_text(tmp_path, "\n".join(["id,case,tw [mm],fy [MPa],Grade", *rows]))
    assert list(file.specimens.query("material == 'stainless'").Grade) == stainless.split(",")
    assert not file.messages.warnings
