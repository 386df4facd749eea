"""Rows that are not ordinary tests that failed are excluded, and ordinary rows are not."""

import pytest

from patchload.io.messages import ReadOptions
from patchload.io.specimens import lexicon
from patchload.io.specimens.reader import read_specimens
from patchload.io.specimens.remarks import classify_remark
from support.commands import FIXTURES
from support.tables import assert_stored_alike, extract_suggested_options, read_table_text

HEADER = "id,case,hw [mm],tw [mm],bf [mm],tf [mm],ss [mm],fyw [MPa],Pu [kN]"
GIRDER = "interior,600,5,200,12,100,355"
COUNTED, EXCLUDED, SIMULATED = "c", "e", "s"

EXCLUDING_REMARKS = {
    lexicon.DID_NOT_FAIL: [
        *("did not fail (jack capacity)", "No failure", "no failure at 250 kN", "Didn't fail"),
        *("not loaded to failure", "NF", "run-out", "Test stopped before the peak.", "unfailed"),
        *("peak load not reached", "lower bound", "actuator capacity reached", "test aborted"),
        *("no failure of the web", "exceeded machine capacity", "did not reach failure"),
        *("kein Versagen", "Versuch abgebrochen", "Traglast nicht erreicht", "pas de rupture"),
        *("non rompu", "sin fallo", "no falló", "não rompeu", "nessuna rottura", "niet bezweken"),
        *("brak zniszczenia", "не разрушился", "未破坏", "No buckling; jack limit reached"),
        *("stopped at the capacity of the test frame", "web intact", "Not failed"),
        *("failure did not occur", "beyond jack capacity", "Versuch vorzeitig beendet"),
    ],
    lexicon.TEMPERATURE: [
        "tested at 600 °C",
        "fire test",
        "550C",
        "elevated temperature",
        "1000°F",
    ],
    lexicon.OPENING: [
        *("web opening", "circular hole, d = 300", "mit Stegöffnung", "con abertura", "cellular"),
        *("No. 2 with opening", "unstiffened, with a hole near the flange", "腹板开孔"),
    ],
    lexicon.INVALID: ["invalid", "Test not valid", "outlier", "ungültig", "excluded from the fit"],
    lexicon.OTHER_FAILURE: [
        "LTB",
        "lateral-torsional buckling",
        "weld failure",
        "premature failure",
    ],
    lexicon.NOT_I_SECTION: ["channel section", "box girder", "RHS 200x100", "cold-formed"],
    lexicon.CORRUGATED: ["corrugated web"],
    lexicon.STRENGTHENED: [
        "CFRP strengthened",
        "web doubler plate",
        "transverse stiffener under the load",
    ],
    lexicon.NOT_STEEL: ["Aluminium", "6082-T6"],
    lexicon.NOT_STATIC: ["fatigue test"],
    lexicon.UNDESCRIBED_ECCENTRICITY: ["eccentric load"],
}
ORDINARY_REMARKS = [
    *("web folding", "no opening", "No openings", "without web holes", "opening: none"),
    *("no failure of the weld", "web folding, no failure of the welds", "weld did not fail"),
    *("no weld failure", "did not fail by LTB", "no LTB", "braced against LTB", "LTB prevented"),
    *("kein Versagen der Schweißnaht", "ohne Öffnung", "sans ouverture", "non-perforated"),
    *("room temperature", "tested at 20 °C", "68 °F", "hot-rolled", "preheated to 150 °C"),
    *("test stopped after the peak", "stroke limit reached after failure", "stopped at failure"),
    *("gauge 3 invalid", "LVDT failed", "Logger not running", "self-weight excluded"),
    *("reference for the fire tests", "control specimen for the series with openings"),
    *("compared with Abaqus", "logger channel 3", "bolt holes in the flange", "crack opening"),
    *("web crippling, then weld fracture", "jack capacity 1000 kN", "mean of two load cells"),
    *("no premature failure", "web yielded, did not buckle", "no longitudinal stiffener"),
    *("loaded through a channel section", "not an outlier", "flange did not fail", "Heat 316"),
    *("no failure in the flange-to-web weld", "No failure of the bearing stiffeners", "Test"),
    *("solid web", "no fire exposure", "Stegbeulen", "concentric load", "valid", "OK"),
    *("no stiffener under the load", "unstiffened at the load", "stiffeners at the supports"),
    *("weld (no failure)", "none of the girders has a web opening", "did not fail suddenly"),
]
UNCERTAIN_REMARKS = [
    "test stopped",
    "suspect",
    "shear buckling",
    "no failure until 200 kN",
    "no damage",
]


@pytest.mark.parametrize("reason", EXCLUDING_REMARKS)
def test_a_remark_gives_its_reason(reason):
    found = {text: classify_remark(text).reason for text in EXCLUDING_REMARKS[reason]}
    assert found == dict.fromkeys(found, reason)


def test_an_ordinary_remark_says_nothing():
    assert [text for text in ORDINARY_REMARKS if classify_remark(text)] == []


def test_an_unclear_remark_is_uncertain():
    assert all(classify_remark(text).is_uncertain for text in UNCERTAIN_REMARKS)


def get_outcomes(file):
    """Return a letter for each row: counted, excluded or simulated."""
    return "".join(
        EXCLUDED if row.exclusion_reason else SIMULATED if row.evidence != "test" else COUNTED
        for row in file.specimens.itertuples()
    )


def make_table(title="", *cells, loads=(262, 270, 280), ids=("G1", "G2", "G3")):
    """Return a table of three equal girders, with one further column."""
    columns = zip(ids, loads, cells or [""] * 3, strict=True)
    rows = [f"{name},{GIRDER},{load},{cell}" for name, load, cell in columns]
    return "\n".join([f"{HEADER},{title}", *rows])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, "ceec") for name in ("no-failure", "no-failure-footnote", "fire", "opening")),
        ("channels", "eec"),
        ("type-abaqus", "ccss"),
    ],
)
def test_a_sample_is_read_and_stored_with_its_outcomes(tmp_path, name, expected):
    file = read_specimens(FIXTURES / f"excluded-rows/{name}.csv", ReadOptions())
    assert get_outcomes(file) == expected and not file.messages.warnings
    assert_stored_alike(file, tmp_path)


OUTCOMES = {
    "Fahrenheit": (make_table("Temp (°F)", 68, 1100, 104), "cec"),
    "kelvin": (make_table("T [K]", 293, 873, 295), "cec"),
    "theta": (make_table("θ [°C]", "RT", 600, "ambient"), "cec"),
    "German temperature": (make_table("Prüftemperatur", 20, "600 °C", ""), "cec"),
    "temperature in a suffix": (make_table("temp_C", 20, 400, 20), "cec"),
    "preheat": (make_table("Preheat temperature [°C]", 150, 150, 150), "ccc"),
    "opening as a flag": (make_table("Web opening", "no opening", "yes", "-"), "cec"),
    "opening in inches": (make_table("hole_dia_in", 0, 8, ""), "cec"),
    "German opening": (make_table("Öffnung [mm]", "keine", "200x100", 0), "cec"),
    "opening and position": (
        make_table("Hole [mm],Hole position [mm]", "0,300", "90,300", ","),
        "cec",
    ),
    "bolt holes": (make_table("Bolt holes", 4, 4, 4), "ccc"),
    "valid": (make_table("Valid", "yes", "no", "Y"), "cec"),
    "gültig": (make_table("gültig", "ja", "nein", "ja"), "cec"),
    "include": (make_table("Include in analysis?", 1, 0, 1), "cec"),
    "excluded": (make_table("Excluded", "", "x", "FALSE"), "cec"),
    "failed": (make_table("Failed?", "TRUE", "FALSE", "TRUE"), "cec"),
    "censored": (make_table("censored", 0, 1, 0), "cec"),
    "status": (make_table("Status", "OK", "Rejected", "OK"), "cec"),
    "a weld's failure": (make_table("Weld failure", "no", "no failure", "no"), "ccc"),
    "no failure mode": (make_table("Failure mode", "crippling", "none", "-"), "cec"),
    "a stated reason": (make_table("exclusion_reason", "", "Jack leaked", "no"), "cec"),
    "shape": (make_table("Shape", "I", "U", "H"), "cec"),
    "American channel": (make_table("Section", "C1", "C10x20", "T2"), "cec"),
    "a stiffener's shape": (make_table("a [mm],Stiffener type", *["900,angle"] * 3), "ccc"),
    "axial force": (make_table("Axial force [kN]", 0, 200, 0), "cec"),
    "Charpy energy": (make_table("Impact energy [J]", 27, 40, 35), "ccc"),
    "longitudinal stiffener": (make_table("Longitudinal stiffener", "no", "yes", "none"), "cec"),
    "simulated": (make_table("Simulated", "no", "yes", ""), "csc"),
    "quality control": (make_table("QC", "pass", "fail", "pass"), "cec"),
    "an opening as a ratio": (make_table("do/hw", 0, 0.5, 0), "cec"),
    "solver": (make_table("Method", "Experiment", "ANSYS 2021", "FE model"), "css"),
    "evidence": (make_table("evidence", "test", "Abaqus/Standard", "LS-DYNA"), "css"),
    "source": (make_table("Source", "Table 2", "GMNIA", "Table 3"), "csc"),
    "lower bounds": (make_table(loads=(262, ">250", "250 (no failure)")), "cee"),
    "two footnotes": (
        make_table(loads=(262, "250*", "280**")) + "\n\nNote: * not failed; ** mean of two cells",
        "cec",
    ),
    "a letter as a mark": (make_table(loads=(262, "250 (a)", 280)) + "\n(a) kein Versagen", "cec"),
    "a marked id": (make_table(ids=("G1", "G2†", "G3")) + "\n† Tested at 500 °C", "cec"),
    "a superscript": (make_table(loads=("262²", "250¹", 280)) + "\n1 No failure\n2 Retest", "cec"),
    "a note with ids": (make_table() + "\nNote: G2–G3 did not fail. G1 has no opening.", "cee"),
    "headings": (make_table().replace("G1", "Tests\nG1").replace("G3", "FE results\nG3"), "ccs"),
    "an ordinary title": ("Experimental and numerical study of webs\n" + make_table(), "ccc"),
}


@pytest.mark.parametrize(("text", "expected"), OUTCOMES.values(), ids=OUTCOMES)
def test_each_row_has_its_outcome_without_an_option(tmp_path, text, expected):
    file = read_table_text(tmp_path, text)
    assert get_outcomes(file) == expected and not file.messages.ambiguities


AMBIGUOUS = {
    "a title": ("Fire tests on girders\n" + make_table(), "eee"),
    "a simulation's title": ("Finite element results for patch loading\n" + make_table(), "sss"),
    "a blank among ticks": (make_table("Valid", "x", "", "x"), "ccc"),
    "an unclear remark": (make_table("Notes", "", "test stopped", ""), "ccc"),
    "kelvin or celsius": (make_table("Temperature", 293, 293, 293), "ccc"),
    "a symbol of an opening": (make_table("dh [mm]", 0, 200, 0), "ccc"),
}


@pytest.mark.parametrize(("text", "expected"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_the_option_that_an_ambiguity_names_settles_it(tmp_path, text, expected):
    (message,) = read_table_text(tmp_path, text).messages.ambiguities
    file = read_table_text(tmp_path, text, extract_suggested_options(message)[0])
    assert get_outcomes(file) == expected and not file.messages.ambiguities
