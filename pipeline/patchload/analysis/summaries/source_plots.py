"""The data of the plots of Elgaaly, Germanou, Chacón and Witte, in each author's notation."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from patchload.formulas import bending, crushing
from patchload.formulas.library import elgaaly
from patchload.formulas.library.aisc_extensions import calculate_effective_plate
from patchload.formulas.library.aisc_historic import calculate_toe_yield_load
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.derived_fields import derive_fields
from patchload.schema.units import MPA_PER_KSI

type SeriesTables = Iterator[pd.DataFrame]

_COLUMNS = ["plot", "label", "campaign", "specimen_id", "x", "y"]
_CRIPPLING_FORMULAS = (
    "elgaaly_1983",
    "roberts_1981_crippling",
    "skaloud_drdacky_1975_crippling",
    "dubas_gehri_1975_crippling",
    "bergfelt_1979_crippling_root",
    "granholm_1960_crippling",
    "aisc_lrfd_1983_crippling",
)
_END_CUBICS = {
    "germanou_1979": "As in her table",
    "germanou_1979_printed": "As printed",
    "germanou_1979_derived": "As derived",
}


def build_source_plots(specimens: pd.DataFrame) -> pd.DataFrame:
    """Evaluate the points and curves of every plot whose source campaign is in the study.

    Args:
        specimens: The archive, in kN, mm and MPa.

    Returns:
        One row per point: the ``plot``, the ``label`` of its series, and ``x`` and ``y``, which are
        dimensionless or in kN. ``campaign`` and ``specimen_id`` are blank along a curve.
    """
    tables = [
        series.assign(plot=plot)
        for campaign, plots in _PLOTS.items()
        if len(tests := specimens[specimens.campaign == campaign])
        for plot, build_series in plots.items()
        for series in build_series(tests)
    ]
    return (
        pd.concat(tables, ignore_index=True)[_COLUMNS] if tables else pd.DataFrame(columns=_COLUMNS)
    )


def _build_points(
    tests: pd.DataFrame, labels: pd.Series | str, x: ArrayLike, y: ArrayLike
) -> pd.DataFrame:
    return tests[["campaign", "specimen_id"]].assign(label=labels, x=x, y=y)


def _build_curve(label: str, x: ArrayLike, y: ArrayLike) -> pd.DataFrame:
    return pd.DataFrame({"campaign": "", "specimen_id": "", "label": label, "x": x, "y": y})


def _predict(formula_id: str, s: Specimens) -> Array:
    """Return a catalogue formula's resistance in N."""
    return get_catalogue()[formula_id](s)


def _get_constant(formula_id: str, name: str) -> float:
    return get_catalogue()[formula_id].constants[name]


def _create_girders(**fields: object) -> Specimens:
    """Create 36 ksi girders with a 5 mm web, and flanges 25 times as wide as they are thick."""
    frame = pd.DataFrame({"load_case": "interior", "web_thickness_mm": 5.0, **fields})
    frame = frame.assign(flange_width_mm=25 * frame.flange_thickness_mm, fabrication="welded")
    return Specimens.from_frame(derive_fields(frame.assign(web_yield_mpa=36 * MPA_PER_KSI)))


def _unpack_tests(tests: pd.DataFrame) -> tuple[Specimens, Array]:
    """Return the specimens, with Elgaaly's modulus where theirs is blank, and their loads in N."""
    s = elgaaly.elgaaly_1983.fill_default_modulus(Specimens.from_frame(tests))
    return s, 1e3 * tests.failure_load_kn.to_numpy()


def _build_crippling_over_yielding(thickness_ratio: float, tests: pd.DataFrame) -> SeriesTables:
    bearing_ratio = np.linspace(0, 0.5, 26)
    for slenderness in (50, 75, 150, 300):
        depth_mm = 5.0 * slenderness
        s = _create_girders(
            bearing_length_mm=bearing_ratio * depth_mm,
            web_depth_mm=depth_mm,
            flange_thickness_mm=5 * thickness_ratio,
        )
        ratio = _predict("roberts_1981_crippling", s) / _predict("roberts_1981_yielding", s)
        yield _build_curve(f"d/tw = {slenderness}", bearing_ratio, ratio)


def _build_bending_reductions(tests: pd.DataFrame) -> SeriesTables:
    stress_ratio = np.sin(np.linspace(0, np.pi / 2, 80))
    for author in bending.REDUCTIONS:
        yield _build_curve(
            author, stress_ratio, bending.calculate_stress_reduction(stress_ratio, author)
        )


def _build_toe_stress(tests: pd.DataFrame) -> SeriesTables:
    s, load_n = _unpack_tests(tests)
    x = elgaaly.calculate_bearing_parameter(s)
    yield _build_points(tests, tests.programme, x, load_n / calculate_toe_yield_load(s))
    if s.is_end.all():
        yield _build_curve(
            "Eq. 16, allowable", [0, x.max()], _get_constant("aisc_1979_yielding", "allowable")
        )
        return
    lengths_mm = np.union1d(np.linspace(0, x.max() / 10, 60), [100.0])
    s = _create_girders(bearing_length_mm=lengths_mm, web_depth_mm=500.0, flange_thickness_mm=10.0)
    stress_ratio = _predict("elgaaly_1983_yielding", s) / calculate_toe_yield_load(s)
    yield _build_curve("Eq. 11", elgaaly.calculate_bearing_parameter(s), stress_ratio)


def _build_buckling_stress(tests: pd.DataFrame) -> SeriesTables:
    s, load_n = _unpack_tests(tests)
    x, allowable_n = elgaaly.calculate_flange_parameter(s), _predict("aisc_1979_buckling", s)
    yield _build_points(tests, tests.programme, x, load_n / allowable_n)
    curve = _build_curve("Eq. 12", x, _predict("elgaaly_1983_buckling", s) / allowable_n)
    yield curve.round(6).sort_values(["x", "y"])


def _build_crippling_formulas(tests: pd.DataFrame) -> SeriesTables:
    ratio = np.linspace(1, 8, 29)
    s = _create_girders(flange_thickness_mm=5 * ratio, web_depth_mm=1000.0, bearing_length_mm=100.0)
    base_load_n = elgaaly.calculate_crippling_base_load(
        elgaaly.elgaaly_1983.fill_default_modulus(s)
    )
    for formula_id in _CRIPPLING_FORMULAS:
        yield _build_curve(
            formula_id, ratio, _predict(formula_id, s) / base_load_n * np.sqrt(ratio)
        )


def _build_elgaaly_proposal(constant: str, label: str, tests: pd.DataFrame) -> SeriesTables:
    s, load_n = _unpack_tests(tests)
    ratio = s.flange_thickness_mm / s.web_thickness_mm
    normalised = load_n / elgaaly.calculate_crippling_base_load(s) * np.sqrt(ratio)
    yield _build_points(tests, tests.programme, ratio, normalised)
    grid = np.linspace(ratio.min(), ratio.max(), 30)
    yield _build_curve(label, grid, _get_constant("elgaaly_1983", constant) * np.sqrt(grid))


def _build_parity(formula_ids: list[str], column: str, tests: pd.DataFrame) -> SeriesTables:
    """Yield each formula's prediction against ``column`` for the vertical loads, in kN."""
    tests = tests[tests.load_angle_deg == 0]
    for formula_id in formula_ids:
        predicted_kn = _predict(formula_id, Specimens.from_frame(tests)) / 1e3
        yield _build_points(tests, formula_id, tests[column], predicted_kn)
    limits = [tests[column].min(), tests[column].max()]
    yield _build_curve("Equal", limits, limits)


def _build_winter_pian(load_case: str, tests: pd.DataFrame) -> SeriesTables:
    tests = tests[tests.load_case == load_case]
    s, load_n = _unpack_tests(tests)
    x = np.sqrt(crushing.calculate_loaded_length(s) / s.web_thickness_mm)
    labels = "Series " + tests.series.str.split(";").str[0]
    yield _build_points(tests, labels, x, load_n / (s.web_thickness_mm**2 * s.web_yield_mpa))
    intercept, slope = (
        _get_constant("winter_pian_crippling", f"{term}_{load_case}")
        for term in ("base", "bearing")
    )
    limits = np.array([0, x.max(initial=0)])
    yield _build_curve("Winter and Pian", limits, intercept + slope * limits)


def _build_end_cubics(tests: pd.DataFrame) -> SeriesTables:
    """Yield predicted over test by each form of Germanou's Eq. 6.32, where the forms differ."""
    tests = tests[tests.load_case == "end"]
    s = Specimens.from_frame(tests)
    length_ratio = crushing.calculate_loaded_length(s) / s.flat_web_depth_mm
    for formula_id, label in _END_CUBICS.items():
        ratio = _predict(formula_id, s) / (1e3 * tests.failure_load_kn)
        yield _build_points(tests, label, length_ratio, ratio)[
            length_ratio * crushing.LONG_END_BEARING >= 1
        ]


def _label_simulations(runs: pd.DataFrame) -> pd.Series:
    """Label the runs by their load angle if it varies, and otherwise by their section."""
    angles = runs.load_angle_deg.map("{:g}°".format)
    return angles if angles.nunique() > 1 else runs.section


def _build_buckling_coefficients(max_angle_deg: float, runs: pd.DataFrame) -> SeriesTables:
    runs = runs[runs.load_angle_deg <= max_angle_deg]
    s = Specimens.from_frame(runs)
    a, b = calculate_effective_plate(s)
    k = 1e3 * runs.elastic_buckling_load_kn.to_numpy() * b / (np.pi**2 * s.plate_rigidity_nmm)
    yield _build_points(runs, _label_simulations(runs), a / b, k)
    aspect = np.linspace(0.9 * min(a / b), 1.1 * max(a / b), 40)
    m = _get_constant("witte_elastic_buckling", "m")
    for angle in sorted(set(runs.load_angle_deg)):
        proposed = (1.002 / m / aspect + m * aspect) ** 2 / np.cos(np.radians(angle)) ** 3
        yield _build_curve(f"Their k at {angle:g}°", aspect, proposed)
    yield _build_curve("Simply supported", aspect, (1 / aspect + aspect) ** 2)


def _build_strength_curve(max_angle_deg: float, runs: pd.DataFrame) -> SeriesTables:
    runs = runs[runs.load_angle_deg <= max_angle_deg]
    s = Specimens.from_frame(runs)
    yield_load_n = calculate_effective_plate(s)[1] * s.web_thickness_mm * s.web_yield_mpa
    slenderness = np.sqrt(yield_load_n / _predict("witte_elastic_buckling", s))
    yield _build_points(
        runs, _label_simulations(runs), slenderness, 1e3 * runs.failure_load_kn / yield_load_n
    )
    grid = np.linspace(0.4, 1.1 * slenderness.max(), 50)
    a, b = (_get_constant("witte_compression_buckling", name) for name in "AB")
    yield _build_curve(f"A = {a}, B = {b}", grid, np.minimum(a / grid * (1 - b / grid), 1))
    yield _build_curve("Elastic buckling", grid[grid >= 0.95], grid[grid >= 0.95] ** -2)


def _compare_with(
    *formula_ids: str, column: str = "failure_load_kn"
) -> Callable[[pd.DataFrame], SeriesTables]:
    return partial(_build_parity, list(formula_ids), column)


_PLOTS: dict[str, dict[str, Callable[[pd.DataFrame], SeriesTables]]] = {
    "elgaaly-1983-interior": {
        "elgaaly-11a": partial(_build_crippling_over_yielding, 1),
        "elgaaly-11b": partial(_build_crippling_over_yielding, 1.5),
        "elgaaly-11c": partial(_build_crippling_over_yielding, 2),
        "elgaaly-13": _build_bending_reductions,
        "elgaaly-15": _build_toe_stress,
        "elgaaly-16": _build_buckling_stress,
        "elgaaly-17": partial(_build_elgaaly_proposal, "k_interior", "Eq. 13"),
        "elgaaly-18": _build_crippling_formulas,
    },
    "elgaaly-1983-end": {
        "elgaaly-19": _build_toe_stress,
        "elgaaly-20": partial(_build_elgaaly_proposal, "k_end", "Eq. 17"),
    },
    "germanou-1979": {
        "germanou-4.1": _compare_with("bs449_1969_bearing", "bs449_1969_buckling"),
        "germanou-4.4": partial(_build_winter_pian, "interior"),
        "germanou-4.5": partial(_build_winter_pian, "end"),
        "end-cubics": _build_end_cubics,
    },
    "chacon-2013": {
        "chacon-3": _compare_with("aisc360_16_crippling", "aisc360_16_yielding"),
        "chacon-5": _compare_with("chacon_narrow_panel_crippling", "chacon_narrow_panel_yielding"),
    },
    "witte": {
        "witte-2": _compare_with("aisc360_16_compression_buckling", "aisc360_16_column"),
        "witte-4": partial(_build_buckling_coefficients, 0),
        "witte-5": _compare_with("witte_elastic_buckling", column="elastic_buckling_load_kn"),
        "witte-7": partial(_build_strength_curve, 0),
        "witte-8": _compare_with("witte_compression_buckling"),
        "witte-10": partial(_build_buckling_coefficients, 90),
        "witte-11": partial(_build_strength_curve, 90),
    },
}
"""The plots of each campaign, by author and figure number."""
