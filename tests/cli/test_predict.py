"""What ``predict`` shows on a terminal."""

import re

import pytest

from support.commands import replace_in_file, run_command
from support.ids import find_ids
from support.imports import ROOT
from support.terminal import collapse_whitespace, get_max_line_width, run_on_terminal

TESTS = ROOT / "examples/tests.csv"
HEADER = "id,case,fabrication,hw [mm],tw [mm],bf [mm],tf [mm],lb [mm],fyw [MPa],Pu [kN]\n"


@pytest.fixture(autouse=True)
def use_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_terminal_predict(tmp_path, text, *options):
    (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
    outcome = run_on_terminal("predict", tmp_path / "mine.csv", *options)
    assert outcome.code == 0 and get_max_line_width(outcome.out) <= 100, outcome.err
    return collapse_whitespace(outcome.out)


def test_five_specimens_fit_one_screen_without_ids():
    output = run_on_terminal("predict", TESTS).out
    assert output.count("\n") <= 50 and not find_ids(output) and "applicable" not in output
    # EN 1993-1-5 gives A1 523.7 kN by hand, and γM1 is 1.
    assert "EN 1993-1-5 transverse force 523.7 523.7 0.72 0.72" in collapse_whitespace(output)


def test_a_rolled_beam_in_kips_with_no_failure_load(tmp_path):
    """A W18×40: yielding is 50 × 0.315 × (5 × 0.927 + 3.25) = 124.2 kips, and φ is 1.

    Crippling is 154.6 kips, which φ = 0.75 brings to 116.0. So each governs one column.
    """
    beam = (
        "Specimen,Load case,d (in),tw (in),tf (in),k (in),lb (in),Fy (ksi)\n"
        "B1,interior,17.9,0.315,0.525,0.927,3.25,50\n"
    )
    output = run_terminal_predict(tmp_path, beam, "--display-units", "us")
    assert "AISC 360 web crippling 124.2 116.0 nominal load is of web yielding" in output
    assert "kips kips Note B1: interior load AISC" in output and "/ test" not in output
    assert "EN 1993-1-5 – needs flange width" in output
    assert "Bending is not checked for B1." in output


def test_hint_for_missing_input_resolves_it(tmp_path):
    girder = HEADER + "G,interior,,500,4,150,10,,355,200\n"
    assert "--set 'lb=100 mm'" in run_terminal_predict(tmp_path, girder)
    corrected_output = run_terminal_predict(
        tmp_path, girder, "--set", "lb=100 mm", "--set", "fabrication=welded"
    )
    assert "needs" not in corrected_output and "–" not in corrected_output


def test_flexure_governs_a_long_span(tmp_path):
    """Mp = (100 × 10 × 310 + 10 × 300² / 4) × 355 = 189.9 kN m, at a lever arm of 1.5 m."""
    girder = HEADER + "G,interior,welded,300,10,100,10,100,355,110\n"
    output = run_terminal_predict(tmp_path, girder, "--set", "L=6000 mm")
    assert "CSA S16 flexure 126.6 114.0 1.15 1.04 failed below design" in output


def test_long_table_previews_highest_ratios_and_summarises_all(tmp_path):
    """A1 of the examples, for which EN 1993-1-5 gives 523.7 kN, with other failure loads.

    One ratio in 300 is twice the rest: the COV is √(299) / 301 = 0.057.
    """
    loads = [400 if number % 300 == 299 else 800 for number in range(3000)]
    rows = (f"S{n},interior,welded,1000,8,300,20,200,355,{kn}\n" for n, kn in enumerate(loads))
    text, spacing = HEADER + "".join(rows), ("--set", "a=2000 mm")
    output = run_terminal_predict(tmp_path, text, *spacing)
    assert re.findall(r"S(\d+):", output) == [str(number) for number in range(299, 3000, 300)]
    assert "EN 1993-1-5 3,000 0.66 0.057 10" in output


def test_all_shows_every_specimen_and_separates_simulations(tmp_path):
    rows = (
        f"S{n},end,welded,500,4,150,10,80,355,{90 + n},{'simulation' if n < 20 else 'test'}\n"
        for n in range(45)
    )
    output = run_terminal_predict(tmp_path, HEADER.strip() + ",evidence\n" + "".join(rows), "--all")
    assert len(re.findall(r"S\d+: end load", output)) == 45 and "the first 10 of 45" in output
    assert "all tests of the file AISC 360 25" in output
    assert "all simulations of the file AISC 360 20" in output


def test_all_shows_each_load_that_is_piped():
    output, piped = (
        run_on_terminal("predict", TESTS, "--all").out,
        run_command("predict", TESTS).table,
    )
    ratios = re.findall(r"\d \((\d+\.\d\d)\)", output)
    assert sorted(ratios) == sorted(f"{ratio:.2f}" for ratio in piped.predicted_over_test.dropna())
    assert get_max_line_width(output) <= 100 and not find_ids(output)


def test_selected_formula_reports_where_it_does_not_apply():
    output = collapse_whitespace(
        run_on_terminal("predict", TESTS, "--formula", "granholm_1960_crippling").out
    )
    assert "Granholm crippling 533.5 0.73 only valid for 150 ≤ hw/tw ≤ 350" in output
    assert "Granholm crippling – not for end loads" in output and "with no φ or γ" in output


def test_study_units_apply_unless_overridden(study):
    replace_in_file(study / "params.yaml", "units: si", "units: us")
    assert "failed at 164.3 kips" in run_on_terminal("predict", TESTS).out
    assert "failed at 731 kN" in run_on_terminal("predict", TESTS, "--display-units", "si").out


def test_no_option_for_the_terminal_changes_what_is_piped():
    requested = run_command("predict", TESTS, "--all", "--display-units", "US")
    assert (
        requested.out == run_command("predict", TESTS).out
        and "piped output is in kN" in requested.err
    )


def build_set_options(*values):
    return [word for value in values for word in ("--set", value)]


EXAMPLE_4_9 = build_set_options(
    "load_case=end", "d=608 mm", "tw=11.2 mm", "tf=17.3 mm", "lb=200 mm", "fyw=345 MPa"
)
W18X40 = build_set_options("section=W18x40", "load_case=end", "lb=4 in", "fyw=50 ksi")


def test_the_working_of_csas_example_4_9():
    outcome = run_command("predict", *EXAMPLE_4_9, "--working")
    assert list(outcome.table) == ["specimen_id", "code", "limit_state", "term", "value", "unit"]
    values = outcome.table.set_index(["code", "limit_state", "term"]).value
    for check, design_kn, governs in (("yielding", 780.1, 0), ("crippling", 468.9, 1)):
        result = values["csa_s16"][check][["nominal", "factor", "design", "governs"]]
        assert list(result) == pytest.approx([design_kn / 0.75, 0.75, design_kn, governs], rel=1e-4)
    assert values["csa_s16", "yielding", "lb + spread"] == pytest.approx(200 + 4 * 17.3)
    assert values["csa_s16", "yielding", "CSA S16, clause 14.3.2 (b)(i)"] == 1
    assert "EN 1993-1-5, 1: needs flange width" in outcome.err


def test_working_terms_reproduce_resistance():
    table = run_command("predict", TESTS, "--working").table
    assert not table.duplicated(["specimen_id", "code", "limit_state", "term"]).any()
    t = table.query("limit_state == 'transverse'").pivot(index="specimen_id", columns="term").value
    assert list(t.nominal) == pytest.approx(list(t.chi * t.ly * t.tw * t.fyw / 1e3))
    assert list(t["lambda"] ** 2) == pytest.approx(list(t.nominal / t.chi / t.Fcr))
    assert set(table.query("term == 'governs'").groupby(["specimen_id", "code"]).value.sum()) == {1}


def test_one_beam_needs_no_file():
    """J10-3 gives 50 × 0.315 × (2.5 × 0.927 + 4) = 99.5 kips, and J10-5b gives 81.6."""
    output = collapse_whitespace(
        run_on_terminal("predict", *W18X40, "--working", "--display-units", "us").out
    )
    assert "Web crippling: AISC 360-16, Eq. J10-5b" in output and "γM 1.000" in output
    assert "Nominal resistance 99.5" in output and "kips governs" in output
    assert "web crippling 81.6" in collapse_whitespace(
        run_on_terminal("predict", *W18X40, "--display-units", "us").out
    )
    assert "--set section=" in run_command("predict").err


def test_clause_reads_user_columns_and_warns_of_magnitude(tmp_path):
    text = HEADER.strip() + ",w0 [in]\nG,interior,welded,508,4,150,10,80,355,150,0.2\n"
    (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
    requested = "en1993_1_5_2006", "en1993_1_5_2006*(1 - c*w0/hw)", "en1993_1_5_2006/1000"
    options = [word for text in requested for word in ("--formula", text)]
    outcome = run_command("predict", "mine.csv", *options, "--constant", "c=10")
    assert outcome.table.predicted_kn[1] == pytest.approx(0.9 * outcome.table.predicted_kn[0])
    assert outcome.err.count("times too low") == 1


def test_specimens_out_of_scope_are_counted_beside_the_summary(tmp_path):
    rows = (
        f"S{n},interior,welded,1000,8,300,20,200,355,800,{'stainless' if n > 2 else ''}\n"
        for n in range(5)
    )
    output = run_terminal_predict(
        tmp_path, HEADER.strip() + ",material\n" + "".join(rows), "--set", "a=2 m"
    )
    assert "EN 1993-1-5 3 0.65 0.000 0 2" in output and "only valid for carbon steel" in output


BOWED = ("--formula", "tw^2*fyw*w0/tf")
PLATES = build_set_options("load_case=end", "tw=10 mm", "tf=20 mm", "fyw=300 MPa")


def test_set_assigns_user_variable(tmp_path):
    """10² × 300 N is 30 kN, and 0.5 in over 20 mm is 0.635. A row's own 4 mm is kept."""
    separate_result = run_command("predict", *PLATES, *build_set_options("w0=0.5 in"), *BOWED).table
    assert list(separate_result.predicted_kn) == pytest.approx([19.05])
    text = "id,case,tw [mm],tf [mm],fyw [MPa],w0 [mm]\nA,end,10,20,300,4\nB,end,10,20,300,\n"
    (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
    filled = run_command("predict", "mine.csv", *build_set_options("w0=1cm"), *BOWED).table
    assert list(filled.predicted_kn) == pytest.approx([6, 15])
    assert (
        "its column holds mm"
        in run_command("predict", "mine.csv", *build_set_options("w0=1"), *BOWED).err
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["w0=1,500 mm"], "expected a number and its unit"),
        (["w0=5"], "must be a force"),
        (["w0=5 mm", "fwy=50 ksi"], "'fwy' is not a field"),
        (["w0=5 mm", "Mp=5 kNm"], "is not a field"),
    ],
)
def test_invalid_set_variable_is_rejected(values, message):
    outcome = run_command("predict", *PLATES, *build_set_options(*values), *BOWED)
    assert outcome.code == 1 and message in collapse_whitespace(outcome.err)


def test_set_variable_is_not_confused_with_symbol_or_term():
    options = *PLATES, *build_set_options("n=3"), "--formula"
    assert list(run_command("predict", *options, "n*t_w^2*fyw").table.predicted_kn) == [90]
    assert "--set n: is not a variable" in run_command("predict", *options, "n=2; n*tw^2*fyw").err


def test_the_eurocode_flags_opposite_loads_flush_with_the_end():
    flush = build_set_options("section=W18x40", "load_case=ETF", "lb=4 in", "fyw=50 ksi")
    assert "clear of the member end" in collapse_whitespace(
        run_command("predict", *flush, "--working").err
    )


LAUNCHED_GIRDER = (
    "specimen_id,load_case,fabrication,hw [mm],tw [mm],bf [mm],tf [mm],a [mm],ss [mm],fyw [MPa],"
    "M [kNm]\nL1,interior,welded,2400,16,700,40,6000,1000,355,22000\n"
)


def test_design_moment_reduces_eurocode_resistance(tmp_path):
    """Clause 7.2 gives 2370 kN × (1.4 − 0.8 × 22,000 / 27,699) = 1812 kN."""
    output = run_terminal_predict(tmp_path, LAUNCHED_GIRDER)
    assert "interaction with bending 1812 1812" in output and "Bending is not checked" not in output
    table = run_command("predict", "mine.csv", "--working").table
    design_kn = table.query("term == 'design'").groupby("code").value.min()
    assert design_kn["en1993_1_5"] == pytest.approx(1812.2, abs=0.1)


def test_unused_input_is_reported():
    bow = build_set_options("web_eccentricity_mm=3 mm")
    assert "web_eccentricity_mm" in run_command("predict", *W18X40, *bow).err
    clause = "--formula", "tw*fyw*web_eccentricity_mm"
    assert "do not depend" not in run_command("predict", *W18X40, *bow, *clause).err


def test_excluded_row_is_shown_but_not_summarised(tmp_path):
    rows = (
        f"S{n},interior,welded,1000,8,300,20,200,355,{'300,did not fail' if n > 2 else '800,'}\n"
        for n in range(5)
    )
    text = HEADER.strip() + ",exclusion_reason\n" + "".join(rows)
    output = run_terminal_predict(tmp_path, text, "--set", "a=2 m")
    assert "EN 1993-1-5 3 0.65 0.000 0" in output and output.count("did not fail") == 2
    assert "failed below design" not in output
