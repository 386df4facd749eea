"""Reading ``params.yaml``, and migrating that of an earlier release."""

import pytest

from patchload.formulas.registry import get_catalogue
from patchload.utils.errors import InputError
from patchload.workspace.release import get_bundled_directory
from patchload.workspace.settings import SECTIONS, StudySettings
from support.commands import replace_in_file, run_command
from support.release import RELEASES, extract_released_study

OLD_YIELD_STRESS = "yield_stress: {bias: 1.10, cov: 0.07"
OLD_LIVE_LOAD = 'live: {bias: 1.00, cov: 0.25, source: "Assumption: as for AISC 360"}'


def write_settings(directory, text):
    (directory / "params.yaml").write_text(text)
    return StudySettings(directory)


def get_statistics(study):
    """Return the bias and COV of each statistic whose default changed with format 2."""
    settings = StudySettings(study).reliability
    csa, australian = settings.bases.csa_s16, settings.bases.as4100
    statistics = {
        "aisc360 yield": settings.properties.yield_stress,
        "csa_s16 yield": csa.yield_stress,
        "as4100 yield": australian.yield_stress,
        "en1993_1_5 yield": settings.en1990.yield_stress,
        "csa_s16 live": csa.loads.live,
        "as4100 live": australian.loads.live,
    }
    return {name: (statistic.bias, statistic.cov) for name, statistic in statistics.items()}


def test_exponent_without_a_point_is_a_number(tmp_path):
    text = "proposals: {mine: {expression: tw, load_cases: [end], modulus_mpa: 2e5}}"
    assert write_settings(tmp_path, text).proposals["mine"].modulus_mpa == 200_000


def test_date_may_be_a_title(tmp_path):
    text = "proposals: {mine: {expression: tw, load_cases: [end], title: 2026-02-28}}"
    assert write_settings(tmp_path, text).proposals["mine"].title == "2026-02-28"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reliabilty: {}", "reliabilty: unknown key"),
        (
            "reliability: {loads: {dead: {bias: 1, cov: 0.1, kov: 1}}}",
            "reliability.loads.dead.kov: unknown key",
        ),
        ("reliability: {target_beta: -1}", "reliability.target_beta: .*got -1"),
        ("reliability: 3", "reliability: .*got 3"),
        ("reliability:\n  a: [\n", "line [23]: not valid YAML"),
        ("report: {}\ntitle: 2026-02-30", "line 2: .*2026-02-30 is not a possible date.*quotes"),
        ("reliability: {seed: !!int one}", "line 1: .*one is not a possible int"),
        ("reliability: {seed: !!bool maybe}", "line 1: .*maybe is not a possible bool"),
        ("format: 3", "format: .*upgrade patchload"),
    ],
)
def test_error_names_its_key_or_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        _ = write_settings(tmp_path, text).reliability


def test_fit_must_name_existing_constants(tmp_path):
    text = "calibration: {fits: {mine: {formula: elgaaly_1983, load_case: end, parameters: [k]}}}"
    with pytest.raises(InputError, match=r"fits.mine: k is not among .* k_interior, k_end"):
        write_settings(tmp_path, text).calibration.resolve_fits(get_catalogue())


def test_bundled_file_has_every_section():
    assert set(StudySettings(get_bundled_directory()).read_sections()) == set(SECTIONS)


@pytest.mark.parametrize("release", RELEASES)
def test_unchanged_statistics_take_the_new_defaults(release, tmp_path):
    study = extract_released_study(release, tmp_path)
    assert get_statistics(study) == get_statistics(get_bundled_directory())


@pytest.mark.parametrize("is_updated", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_changed_statistics_are_kept(tmp_path, monkeypatch, is_updated):
    monkeypatch.chdir(study := extract_released_study("release-1.2", tmp_path))
    path = study / "params.yaml"
    replace_in_file(path, OLD_YIELD_STRESS, "# From our mill\n    " + OLD_YIELD_STRESS[:-1] + "6")
    text = path.read_text("utf-8").replace(OLD_LIVE_LOAD, "live: {bias: 0.95, cov: 0.25}", 1)
    path.write_text(text, "utf-8")
    if is_updated:
        assert run_command("update").code == 0
        assert "tail_share" not in path.read_text("utf-8")
        assert "# From our mill" in path.read_text("utf-8")
    statistics = get_statistics(study)
    assert {value for name, value in statistics.items() if "yield" in name} == {(1.10, 0.06)}
    assert statistics["csa_s16 live"] == (0.95, 0.25)
    assert statistics["as4100 live"] == get_statistics(get_bundled_directory())["as4100 live"]


def test_current_format_is_not_migrated(tmp_path):
    text = "format: 2\nreliability:\n  bases:\n    csa_s16:\n      loads:\n        " + OLD_LIVE_LOAD
    assert write_settings(tmp_path, text).reliability.bases.csa_s16.loads.live.bias == 1.0
    with pytest.raises(InputError, match="tail_share: unknown key"):
        _ = write_settings(tmp_path, "format: 2\nreliability: {tail_share: 0.2}").reliability
