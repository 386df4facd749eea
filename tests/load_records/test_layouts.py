"""One record, δ = 1.2 P/(800 − P), in the layouts of many machines and of many hands."""

# ruff: noqa: E501  # a line of a file is kept whole

import re
import shlex

import openpyxl
import pytest

from support.commands import run_command

LOADS = [0, 100, 200, 300, 400, 500, 600, 650, 700]


def format_rows(form, *, comma=False, loads=LOADS, critical=800):
    """``form`` for each reading: i counts, t is time, p is in kN, and d is in mm."""
    lines = []
    for i, p in enumerate(loads):
        d = 1.2 * p / (critical - p)
        line = form.format(
            i=i + 1, t=10.0 * i, p=p, d=d, n=1000 * p, inch=d / 25.4, e=100 * d, kips=p / 4.448222
        )
        lines.append(line.replace(".", ",") if comma else line)
    return "\n".join(lines) + "\n"


PLAIN = "Load (kN),Web (mm)\n" + format_rows("{p},{d:.5f}")
EARLY, LATE = LOADS[:5], LOADS[5:]
LAYOUTS = {
    "bluehill results first": "Results Table 1\n,Maximum Load,Extension at Maximum Load\n,(kN),(mm)\n"
    '1,"700.0","8.4"\nMean,"700.0","8.4"\n\n,Time,Web,Force\n,(s),(mm),(kN)\n'
    + format_rows(',"{t}","{d:.5f}","{p}.0000"'),
    "bluehill numbered first row": "Results Table 1\n\n1,Time,Web,Force\n,(s),(mm),(kN)\n"
    + format_rows(',"{t}","{d:.5f}","{p}.0000"'),
    "bluehill thousands": "Time,Web,Force\n(s),(mm),(N)\n"
    + format_rows('"{t}","{d:.5f}","{n:,.2f}"'),
    "bluehill settings": 'Dimension : Width,"200.0",mm\nDimension : Thickness,"6.0",mm\n'
    'Dimension : Length,"800.0",mm\nGeneral : Start date,"4 March 2026"\n\nTime,Web,Load\n'
    "(sec),(in),(kip)\n" + format_rows("{t},{inch:.7f},{kips:.5f}"),
    "mts testsuite": '"File Path: C:\\MTS\\run 1"\n"Test: Web"\n"Test Run: Test Run 1"\n'
    '"Date: 3/4/2026 10:15:00 AM"\n\n\n"Web "\t"Load "\t"Time "\n"mm"\t"N"\t"sec"\n'
    + format_rows("{d:.5f}\t-{n}\t{t}"),
    "mts command channel": "Time\tAxial Force Command\tAxial Force\tWeb\nSec\tkN\tkN\tmm\n"
    + format_rows("{t}\t-{i}00\t-{p}\t{d:.5f}"),
    "mts segment count": "Running Time\tAxial Count\tAxial Force\tWeb\nSec\tsegments\tkN\tmm\n"
    + format_rows("{t}\t1\t-{p}\t{d:.5f}"),
    "bluehill load with both signs": "Web,Load,Compressive load\n(mm),(kN),(kN)\n"
    + format_rows("{d:.5f},-{p},{p}"),
    "bluehill quoted commas": "Time;Web;Force\n(s);(mm);(kN)\n"
    + format_rows('"{t}";"{d:.5f}";"{p}.0"', comma=True),
    "total of two cells": "Cell 1 (kN),Cell 2 (kN),Total load (kN),Web (mm)\n"
    + format_rows("{kips},{kips},{p},{d:.5f}"),
    "a reaction too": "Reaction (kN),Load (kN),Web (mm)\n" + format_rows("{kips},{p},{d:.5f}"),
    "catman properties with units": "Zeit CH=1\tKraft CH=2\tWeb\ns\tkN\tmm\n"
    "Sensor: 1 s\tSensor: C6A 1000 kN\tSensor: WA 20 mm\n"
    "Filter: Bessel 10 Hz\tFilter: Bessel 10 Hz\tFilter: Bessel 10 Hz\n\n"
    + format_rows("{t}\t{p}\t{d:.5f}"),
    "labview segments with no x": "".join(
        "Channels\t2\t\t\nSamples\t750\t750\t\nDate\t2026/03/04\t2026/03/04\t\nY_Unit_Label\tkN\tmm\t\n"
        "X0\t0.0\t0.0\t\n***End_of_Header***\t\t\t\nX_Value\tLoad\tWeb\tComment\n"
        + format_rows("\t{p}\t{d:.5f}", loads=part)
        for part in (EARLY, LATE)
    ),
    "kyowa": '"ID No.","DCS-100A"\n"CH Name","Load","Web"\n"CH No.","CH1","CH2"\n"Range",5000,10000\n'
    '"Cal.Coef.",0.25,0.005\n"Offset",0,0\n"Unit","kN","mm"\n' + format_rows("{t},{p},{d:.5f}"),
    "fortran fields that touch": "  STEP     LOAD(KN)      Web(MM)\n"
    + format_rows("{i:6d}-{p:.6E} {d:.6E}"),
    "a unit in every cell": "Step,Load,Web\n" + format_rows("{i},{kips:.4f} kips,{d:.5f}mm"),
    "a unit in the cells and the header": "Load (kN);Web (mm)\n"
    + format_rows("{p} kN;{d:.5f} mm", comma=True),
    "a channel to a row": "Load (kN),"
    + format_rows("{p}").replace("\n", ",")
    + "\nWeb (mm),"
    + format_rows("{d:.5f}").replace("\n", ","),
    "a comma in a remark": "Load (kN),Web (mm),Remarks\n"
    + format_rows("{p},{d:.5f},").replace("1.20000,", "1.20000,creak, flaking"),
    "zwick": '"Probenbreite"  200,0 "mm"\n"Probendicke"  6,0 "mm"\n"Prüfzeit";"Standardkraft";"Web"\n'
    '"s";"N";"mm"\n' + format_rows("{t};{n:.6e};{d:.6e}", comma=True),
    "zwick name over every column": "G1;G1\nWeb;Standard force\nmm;N\n"
    + format_rows("{d:.5f};{n}", comma=True),
    "catman": "HBM_CATMAN_DATAFILE_40\n\n04.03.2026\n14:06\nCHANNELS: 3\nSEPARATOR: 9\nMAXLINES: 9  \n\n"
    "Time  1 - default sample rate\tKMD 1MN\tWeb\ns\tkN\tmm\n"
    "T0 =04.03.2026 12:13:58\tT0 =04.03.2026 12:13:58\tT0 =04.03.2026 12:13:58\n"
    "dt =5 ms\tdt =5 ms\tdt =5 ms\n9\t9\t9\nMX840B\tMX840B\tMX840B\n0\t0,12\t-3,5\n"
    "Bessel\tBessel\tBessel\n-\tfg = 20 Hz\tfg = 20 Hz\n\n"
    + format_rows("{t}\t{p}\t{d:.5f}\t", comma=True),
    "catman numbers last": "Time\tForce\tWeb\ns\tkN\tmm\nMX840B\tMX840B\tMX840B\n"
    "dt =5 ms\tdt =5 ms\tdt =5 ms\n1000\t1000\t50\n\n" + format_rows("{t}\t{p}\t{d:.5f}"),
    "labview many x": "LabVIEW Measurement\t\nDecimal_Separator\t,\nX_Columns\tMulti\n***End_of_Header***\t\n\t\n"
    "Channels\t2\t\t\t\nSamples\t9\t\t9\t\nDate\t2026/03/04\t\t2026/03/04\t\nY_Unit_Label\tkN\t\tmm\t\n"
    "X_Dimension\tTime\t\tTime\t\nX0\t0,0E+0\t\t0,0E+0\t\nDelta_X\t1,0\t\t1,0\t\n***End_of_Header***\t\t\t\t\n"
    "X_Value\tLoad\tX_Value\tWeb\tComment\n" + format_rows("{t}\t{p}\t{t}\t{d:.5f}", comma=True),
    "labview no x": "Channels\t2\t\t\nSamples\t9\t9\t\nY_Unit_Label\tNewtons\tMillimeters\t\nX0\t0\t0\t\n"
    "Delta_X\t1\t1\t\n***End_of_Header***\t\t\t\nX_Value\tLoad\tWeb\tComment\n"
    + format_rows("\t{n}\t{d:.5f}"),
    "labview segments": "".join(
        "Channels\t2\t\t\nSamples\t5\t5\t\nY_Unit_Label\tkN\tmm\t\nX0\t0.0\t0.0\t\nDelta_X\t1.0\t1.0\t\n"
        "***End_of_Header***\t\t\t\nX_Value\tLoad\tWeb\tComment\n"
        + format_rows("{t}\t{p}\t{d:.5f}", loads=part)
        + "\n"
        for part in (EARLY, LATE)
    ),
    "toa5 battery": '"TOA5","Rig","CR6","1","Std","CPU:a.CR6","1","T"\n'
    '"TIMESTAMP","RECORD","BattV_Min","PTemp_C","Load_Avg","Web","Spare"\n"TS","RN","Volts","Deg C","kN","mm","mm"\n'
    '"","","Min","Smp","Avg","Smp","Smp"\n'
    + format_rows('"2026-03-04 10:0{i}:00.5",{i},12.6,21.5,{p},{d:.5f},"NAN"'),
    "keysight": "Name:,Data 1\nOwner:,Lab\nTotal Channels:,2\nChannel,Name,Function,Gain,Offset,Label\n"
    "101,Load,DC Voltage,100,0,kN\n102,Web,DC Voltage,10,0,mm\n"
    "Scan,Time,101 <Load> (kN),Alarm 101,Web (mm),Alarm 102\n"
    + format_rows("{i},3/4/2026 10:0{i}:00:123,{p},0,{d:.5f},0"),
    "graphtec": "Model,GL240\nSampling,1s\nData\nNumber,Date&Time,ms,CH1,Web,Alarm1-10\nNO.,Time,ms,kN,mm,A1234567890\n"
    + format_rows("{i},2026/03/04 10:00:0{i},0,+ {p}.0,+ {d:.4f},LLLLLLLLLL"),
    "strainsmart": "ID\tSeconds Elapsed\t[01] Load kN\tWeb mm\n"
    + format_rows("{i}\t{t}\t{p}\t{d:.5f}"),
    "shimadzu": '"G1 _ 1",,\n"Time","Force","Web"\n"sec","N","mm"\n'
    + format_rows('"{t}","{n}","{d:.5f}"'),
    "dewesoft": "File name: G1.dxd\nSample rate: 10\n\nEvents\nEvent Type\tEvent\tTime\n1\tstoring started\t0\n"
    "2\tstoring stopped\t80\n\nData1\nTime (s)\tAI 1 (kN)\tWeb (mm)\n"
    + format_rows("{t}\t{p}\t{d:.5f}"),
    "hash header": "# rig 2\n# Load(kN) Web(mm)\n" + format_rows("{p} {d:.5f}"),
    "hash header with commas": "# rig 2\n# Load [kN], Web [mm]\n" + format_rows("{p}, {d:.5f}"),
    "aligned": "  Step   Jack load    Web\n         (kN)        (mm)\n  ----   ---------   ------\n"
    + format_rows("{i:6d} {p:9.1f} {d:12.5f}"),
    "fortran": "   TIME[s]   LOAD[kN]   Web[mm]\n"
    + format_rows(" {t:.5E} {p:.5E} {d:.5E}").replace("E", "D"),
    "markdown": "| Load (kN) | Web (mm) |\n|---|---|\n" + format_rows("| {p} | {d:.5f} |"),
    "excel separator line": "sep=;\nLoad (kN);Web (mm)\n" + format_rows("{p};{d:.5f}", comma=True),
    "units above": "kN,mm\nLoad,Web\n" + format_rows("{p},{d:.5f}"),
    "units labelled": "Channel,Load,Web\nUnit,kN,mm\n" + format_rows("{i},{p},{d:.5f}"),
    "units after slash": "F / kN;Web / mm;t / s\n" + format_rows("{p};{d:.5f};{t}", comma=True),
    "units in snake case": "time_s,load_kN,Web_mm,temp_C\n" + format_rows("{t},{p},{d:.5f},21"),
    "dial divisions": "Load (kN),Web (0.01 mm)\n" + format_rows("{p},{e:.3f}"),
    "pandas index": ",Load (kN),Web (mm)\n" + format_rows("{i},{p},{d:.5f}"),
    "summary below": PLAIN + "\nMax,8.4\nMean,2.4\nEnd of test\n",
    "summary with labels": "Step,Load (kN),Web (mm)\n"
    + format_rows("{i},{p},{d:.5f}")
    + "Maximum,700,8.4\nMinimum,0,0\n",
    "total under specimens": "Specimen,Load (kN),Web (mm)\n"
    + format_rows("MAX-1,{p},{d:.5f}")
    + "Total,3450,21.7\n",
    "event among readings": PLAIN.replace("400,", "Paused to reset the dial\n400,"),
    **{
        f"remark of two words above the load {load}": "Load (kN),Web (mm)\n"
        + format_rows("{p},1{d:.5f}").replace(f"\n{load},", f"\n{remark}\n{load},")
        for load, remark in ((100, "zero,set"), (200, "hold,checked\nok,ok\nstill,ok\n"))
    },
    "cut off": "Time (s),Load (kN),Web (mm)\n" + format_rows("{t},{p},{d:.5f}") + "90.0,7",
    "kelvin and volts": "Load (kN),Web (mm),Ambient (K),Excitation (V),Pressure (bar)\n"
    + format_rows("{p},{d:.5f},293.1,5.0,{i}"),
    "thermocouple": "Load (kN),Web (mm),TC1 (°C),T (degC),Clock\n"
    + format_rows("{p},{d:.5f},20.{i},21,10:00:0{i}"),
    "stage column": "Stage,Load (kN),Web (mm)\n" + format_rows("Loading,{p},{d:.5f}"),
    "sample counter": "Sample,Load (kN),Web (mm)\n" + format_rows("{i}00,{p},{d:.5f}"),
    "bare time": "t,Load (kN),Web (mm)\n" + format_rows("{t},{p},{d:.5f}"),
    "french": "Temps (s);Effort (daN);Web (mm)\n" + format_rows("{t};{p}00;{d:.5f}", comma=True),
    "chinese": "时间(s),载荷(kN),Web(mm)\n" + format_rows("{t},{p},{d:.5f}"),
}


def run_southwell(tmp_path, text, *options, encoding="utf-8"):
    (tmp_path / "record.txt").write_bytes(text.encode(encoding))
    return run_command("southwell", tmp_path / "record.txt", *options)


def assert_800(table, imperfection=1.2):
    assert list(table.critical_load_kn) == pytest.approx([800, 800], abs=0.5)
    assert list(table.imperfection) == pytest.approx([imperfection] * 2, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_is_read_without_options(tmp_path, name):
    table = run_southwell(tmp_path, LAYOUTS[name]).table
    assert set(table.gauge) == {"Web"}
    assert_800(table)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "microstrain"),
    [
        *((unit, 1) for unit in ("µε", "με", "ue", "uE", "µm/m", "um/m", "microstrain", "µStrain")),
        *((unit, 1) for unit in ("uStrain", "µin/in", "1e-6", "x10^-6", "×10⁻⁶", "micro-strain")),
        *(("mm/m", 1e3), ("‰", 1e3), ("%", 1e4), ("mm/mm", 1e6), ("in/in", 1e6), ("m/m", 1e6)),
        *(("strain", 1e6), ("-", 1e6)),
    ],
)
@pytest.mark.parametrize("header", ["Load (kN),Strain 1 ({})\n", "Load,Strain 1\nkN,{}\n"])
def test_the_usual_units_of_strain(tmp_path, header, unit, microstrain):
    lines = [f"{p},{120 * p / (800 - p) / microstrain:.6e}\n" for p in LOADS]
    assert_800(run_southwell(tmp_path, header.format(unit) + "".join(lines)).table, 120)


@pytest.mark.parametrize(
    ("unit", "kn"), [("tf", 9.80665), ("Mp", 9.80665), ("kg", 0.00980665), ("kp", 0.00980665)]
)
def test_a_load_in_units_of_weight(tmp_path, unit, kn):
    lines = [f"{p / kn},{120 * p / (800 - p)}\n" for p in LOADS]
    assert_800(run_southwell(tmp_path, f"Load ({unit}),SG1 (μ)\n" + "".join(lines)).table, 120)


def test_a_name_over_two_columns_names_both(tmp_path):
    text = "Load,Web,\n,left,right\nkN,mm,mm\n" + format_rows("{p},{d:.5f},{d:.5f}")
    table = run_southwell(tmp_path, text).table
    assert set(table.gauge) == {"Web left", "Web right"}
    assert list(table.critical_load_kn) == pytest.approx([800] * 4, abs=0.1)


@pytest.mark.parametrize(
    ("header", "gauges"),
    [
        ("Load(1),LVDT(1),LVDT(2)\nkN,mm,mm\n", {"LVDT(1)", "LVDT(2)"}),
        ("Load,LVDT(1),LVDT(2)\n", {"LVDT(1)", "LVDT(2)"}),
        ("Load,Web (left),Web (right)\nkN,mm,mm\n", {"Web (left)", "Web (right)"}),
    ],
)
def test_brackets_may_tell_gauges_apart(tmp_path, header, gauges):
    text = header + format_rows("{p},{d:.5f},{d:.5f}")
    table = run_southwell(tmp_path, text, "--unit", "kN", "--unit", "mm").table
    assert set(table.gauge) == gauges
    assert list(table.critical_load_kn) == pytest.approx([800] * 4, abs=0.1)


def test_numbers_under_no_name_are_listed_as_unused(tmp_path):
    result = run_southwell(tmp_path, "Load (kN),Web (mm),\n" + format_rows("{p},{d:.5f},{e:.1f}"))
    assert "column 3, which has no name" in result.err


@pytest.mark.slow
@pytest.mark.parametrize("ends_early", [True, False])
def test_channels_that_are_sampled_at_different_rates_are_not_paired(tmp_path, ends_early):
    def compute_bow(second):
        return 1.2 * 10 * second / (800 - 10 * second)

    lines = ["Time (s),Load (kN),Web (mm),Time (s),Slow (mm)"]
    for second in range(71 if ends_early else 36):
        slow = f"{2 * second},{compute_bow(2 * second)}" if second < 36 else ","
        lines.append(f"{second},{10 * second},{compute_bow(second)},{slow}")
    refused = run_southwell(tmp_path, "\n".join(lines))
    assert refused.code == 1 and "--column 5=ignore" in refused.err
    table = run_southwell(tmp_path, "\n".join(lines), "--column", "5=ignore").table
    assert list(table.critical_load_kn) == pytest.approx([800, 800], abs=0.1)


def test_a_name_that_abaqus_wraps_over_several_lines_is_joined(tmp_path):
    header = (
        "\n                          RF:RF2 PI: ASSEMB  U:U3 PI: WEB-1 N:\n"
        "                X              LY N: 1               204\n\n"
    )
    text = (
        header
        + format_rows("{t:18.1f} {n:18.0f}. {d:18.5E}")
        + "\n   MINIMUM   0.  0.\n   AT X =  0.  0.\n"
    )
    table = run_southwell(
        tmp_path, text, "--unit", "N", "--unit", "mm", "--column", "X=ignore"
    ).table
    assert table.gauge[0].startswith("U:U3")
    assert_800(table)


def test_a_pair_of_strain_gauges_gives_a_bending_strain(tmp_path):
    lines = [f"{p},{-p + 120 * p / (800 - p)},{-p - 120 * p / (800 - p)}\n" for p in LOADS]
    pair = "--column", "SG1=pair:mid", "--column", "SG2=pair:mid"
    table = run_southwell(tmp_path, "Load (kN),SG1 (µε),SG2 (µε)\n" + "".join(lines), *pair).table
    assert set(table.gauge) == {"bending mid"}
    assert_800(table, 120)


def test_a_workbook_with_a_sheet_for_each_specimen(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Results"
    for row in (["Specimen", "Fmax (kN)", "dL (mm)"], ["G1", 700, 8.4], ["G2", 700, 4.2]):
        book.active.append(row)
    for name, critical in (("G1", 800), ("G2", 900)):
        sheet = book.create_sheet(name)
        for row in ([name, name], ["Web", "Standard force"], ["mm", "N"]):
            sheet.append(row)
        for p in LOADS:
            sheet.append([1.2 * p / (critical - p), 1000 * p])
    book.save(tmp_path / "zwick.xlsx")
    table = run_command("southwell", tmp_path / "zwick.xlsx").table
    loads = table.groupby("specimen_id").critical_load_kn.mean().to_dict()
    assert loads == pytest.approx({"G1": 800, "G2": 900}, abs=0.1)
    assert_800(run_command("southwell", tmp_path / "zwick.xlsx", "--sheet", "g1").table)


REFUSED = {
    "no units": (
        "Load,Web\n" + format_rows("{p},{d:.5f}"),
        {"Load=UNIT": "Load=kN", "Web=UNIT": "Web=mm"},
    ),
    "tons": ("Load (t),Web (mm)\n" + format_rows("{p},{d:.5f}"), {"Load=UNIT": "Load=kN"}),
    "two loads": (
        "North (kN),Jack (kN),Web (mm)\n" + format_rows("{i},{p},{d:.5f}"),
        {"HEADER=load": "Jack=load"},
    ),
    "two units": (
        "Load (N),Web (mm)\nkN,mm\n" + format_rows("{p},{d:.5f}"),
        {"Load (N)=UNIT": "Load (N)=kN"},
    ),
    "no header": (format_rows("{p},{d:.5f}"), {"1=load": "1=load", "kN": "kN", "mm": "mm"}),
    "one name twice": (
        "Load (kN),Web (mm),Web (mm)\n" + format_rows("{p},{d:.5f},1"),
        {"3=ignore": "3=ignore"},
    ),
    "decimal mark": (
        "Load (kN);Web (mm)\n" + format_rows("{p};{d:.3f}", comma=True, loads=LOADS[4:]),
        {"comma": "comma"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REFUSED)
def test_the_option_that_a_refusal_advises_works(tmp_path, name):
    text, answers = REFUSED[name]
    refused = run_southwell(tmp_path, text)
    assert (refused.code, refused.out) == (1, "")
    suggested = [
        shlex.split(found) for found in re.findall(r"--\w+ (?:'[^']*'|[\w=]+)", refused.err)
    ]
    options = [
        word for option, value in suggested if value in answers for word in (option, answers[value])
    ]
    assert len(options) == 2 * len(answers), refused.err
    assert_800(run_southwell(tmp_path, text, *options).table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Load,Web\n" + format_rows("{p} kN,{d:.5f} mm").replace("400 kN", "90 kip"), "90 kip"),
        (
            "t,Load (N),Web (mm)\n" + format_rows("{t},{p} kN,{d:.5f}"),
            "the header says N, but the cells kN",
        ),
        (PLAIN.replace("Web (mm)", "Web (mm),Note") + "710,9,5,creak\n", "4 cells under 3"),
        ('"Load (kN)","Web (mm)"\n' + format_rows('"{i}",{p},{d:.5f}'), "3 cells under 2 headers"),
        ("Load (mV/V),Web (mm)\n" + format_rows("{p},{d:.5f}"), "expected one load column"),
        ("Load (kN),Web (mm)\n", "no readings"),
        ("Load (kN),Temp (°C)\n" + format_rows("{p},21"), "has no gauge column"),
        (PLAIN.replace("400,", "4O0,"), "row 6"),
        (PLAIN.replace("1.20000", "1,20000"), "row 6: has 3 cells under 2 headers"),
        (PLAIN.replace("400,", '"400,'), "row 6"),
        ("Load (kN),Web (mm)\n" + format_rows("0,{d:.5f}"), "blank or zero throughout"),
        ("\x94\x13\0\0" + "catman" * 20 + "\0\0\x01", "Export it as CSV"),
    ],
)
def test_a_record_that_cannot_be_read_is_refused(tmp_path, text, message):
    result = run_southwell(tmp_path, text)
    assert (result.code, result.out) == (1, "") and message in result.err
