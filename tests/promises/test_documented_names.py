"""Every name in the manual of release 1.2 still exists, unless the changelog withdraws it."""

import inspect

import pytest
import typer

import patchload
from patchload.cli.main import app
from patchload.formulas.registry import get_catalogue
from support.commands import run_command
from support.imports import ROOT

READ_OPTIONS = "--column --unit --sheet --decimal --encoding"
OPTIONS = {
    "init": "",
    "repro": "",
    "update": "--dry-run",
    "check": f"--display-units --set {READ_OPTIONS}",
    "add": f"--name --citation --title --replace --set --readings {READ_OPTIONS} "
    + READ_OPTIONS.replace("--", "--readings-"),
    "predict": f"--formula --constant --working --all --display-units --set {READ_OPTIONS}",
    "simulate": "--imperfection --name --replace --plot --keep --workers --scheduler --time-limit "
    f"--display-units --set {READ_OPTIONS}",
    "assess": "--load-case --constant --phi --gamma-m --against --scope --brief --display-units",
    "southwell": f"--plot --display-units {READ_OPTIONS}",
    "reliability": "--bias --cov --phi --live-to-dead --formula --scope --display-units",
    "formulas": "",
}
PARAMETERS = {  # positional, then keyword
    "load_archive": ("study", "include_checks"),
    "read_specimens": ("path", "columns values units sheet decimal encoding"),
    "predict": ("specimens formulas", "constants study"),
    "calibrate": ("specimens formula parameters", "where robust resamples seed constants study"),
    "reliability": (
        "specimens formulas",
        "target_beta live_to_dead load_cases constants phi study",
    ),
    "assess": ("formula", "load_cases constants phi gamma_m against scope brief study"),
    "simulate": ("specimens imperfection", "name plot keep workers scheduler study"),
    "southwell": ("record", ""),
}
PIPED_COLUMNS = {
    "predict EXAMPLE": "specimen_id formula predicted_kn predicted_over_test status reason",
    "predict EXAMPLE --working": "specimen_id code limit_state term value unit",
    "assess aisc360_16_crippling --load-case end": "subset quantity value ci_low ci_high",
}
OUTPUTS = {
    "data/processed": "specimens.parquet readings.parquet predictions.parquet",
    "reports": "index.html brief.html explorer.html verdicts.html reliability.html beams.html "
    "metrics.json findings.json campaigns/lab-2026.html downloads/patchload.xlsx",
    "reports/tables": "factors.csv verdicts.csv verdict-tests.csv verdict-assumptions.csv "
    "reliability.csv reliability-sweeps.csv ratios.csv comparison.csv calibration.csv beams.csv "
    "beams-by-section.csv southwell.csv southwell_tests.csv validation.csv reproduction.csv "
    "placebo.csv simulation-validation.csv",
}
FORMULA_IDS = """
    aisc360_16_column aisc360_16_compression_buckling aisc360_16_crippling aisc360_16_governing
    aisc360_16_yielding aisc_1973_yielding aisc_1979_buckling aisc_1979_buckling_restrained
    aisc_1979_governing aisc_1979_yielding aisc_lrfd_1983_crippling aisc_lrfd_1983_governing
    aisc_lrfd_1983_yielding as4100_2020_buckling as4100_2020_governing as4100_2020_yielding
    bergfelt_1979_crippling_linear bergfelt_1979_crippling_power bergfelt_1979_crippling_root
    bergfelt_1979_crippling_yield bergfelt_1979_governing bergfelt_1979_yielding
    bs449_1969_bearing bs449_1969_buckling bs449_1969_governing bs5950_2000_bearing
    bs5950_2000_buckling bs5950_2000_governing bs_draft_1975_bearing bs_draft_1975_bearing_py
    bs_draft_1975_buckling bs_draft_1975_buckling_py bs_draft_1975_governing
    bs_draft_1975_governing_py bs_draft_1975_interaction bs_draft_1975_interaction_py
    chacon_narrow_panel_crippling chacon_narrow_panel_governing chacon_narrow_panel_yielding
    ciria_1977_buckling csa_s16_crippling csa_s16_governing csa_s16_yielding
    delesques_1974_crippling dubas_gehri_1975_crippling elgaaly_1983 elgaaly_1983_bending
    elgaaly_1983_bending_cubic elgaaly_1983_buckling elgaaly_1983_capped
    elgaaly_1983_elastic_buckling elgaaly_1983_yielding en1993_1_5_2006 en1993_1_5_2006_bending
    en1993_1_8_2005_column_web germanou_1979 germanou_1979_derived germanou_1979_pattern_1
    germanou_1979_pattern_2 germanou_1979_printed germanou_1979_simplified
    germanou_1979_von_mises granholm_1960_crippling herzog_1974_bending herzog_1974_crippling
    is800_2007_bearing is800_2007_buckling kalyanaraman_1977_buckling patchload_2026_end
    patchload_2026_interior roberts_1981_crippling roberts_1981_governing roberts_1981_yielding
    roberts_rockey_1979_yielding rockey_1972_crippling shedd_1934_bearing shedd_1934_buckling
    skaloud_drdacky_1975_bending skaloud_drdacky_1975_crippling winter_pian_crippling
    witte_compression_buckling witte_elastic_buckling
"""


@pytest.mark.parametrize("command", OPTIONS)
def test_command_accepts_its_documented_options(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(OPTIONS[command].split()) <= {name for each in parameters for name in each.opts}


@pytest.mark.parametrize("function", PARAMETERS)
def test_function_accepts_its_documented_parameters(function):
    positional, keywords = (names.split() for names in PARAMETERS[function])
    signature = inspect.signature(getattr(patchload, function))
    bound = signature.bind(*positional, **{name: name for name in keywords})
    assert bound.arguments == {name: name for name in (*positional, *keywords)}


def test_input_error_is_a_value_error():
    assert issubclass(patchload.InputError, ValueError)


def test_documented_formula_ids_exist():
    assert set(FORMULA_IDS.split()) <= set(get_catalogue())


@pytest.mark.slow
@pytest.mark.parametrize("command", PIPED_COLUMNS)
def test_piped_output_has_its_documented_columns(command):
    arguments = [ROOT / "examples/tests.csv" if w == "EXAMPLE" else w for w in command.split()]
    assert set(PIPED_COLUMNS[command].split()) <= set(run_command(*arguments).table)


@pytest.mark.parametrize("directory", OUTPUTS)
def test_rebuild_writes_the_documented_files(built, directory):
    names = OUTPUTS[directory].split()
    assert [name for name in names if not (built / directory / name).is_file()] == []
