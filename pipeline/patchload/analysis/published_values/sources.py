"""Declare the columns of values that the sources print, and how each is recomputed.

Germanou's (1979) columns use her conventions, and are jack loads. The other sources are Elgaaly
(1983), Chacón and Fargier-Gabaldon, and a worked example of CSA S16.

A cause is what an author appears to have done where a table departs from the stated method. Each
cause is model-labelled: it is inferred from the printed numbers, and is restricted to the specimens
for which it is plausible.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from patchload.analysis.published_values.audit import (
    DiscrepancyCause,
    PrintedColumn,
    extract_printed_table,
)
from patchload.formulas import crushing
from patchload.formulas.crushing import CrushingTheory, calculate_loaded_length
from patchload.formulas.formula import US_MODULUS_MPA, Formula
from patchload.formulas.library import british
from patchload.formulas.library.aisc_historic import aisc_1973_yielding, calculate_toe_yield_load
from patchload.formulas.library.elgaaly import roberts_rockey_1979_yielding
from patchload.formulas.library.germanou import germanou_1979_simplified
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Array, Specimens
from patchload.schema.derived_fields import derive_fields
from patchload.schema.units import MM_PER_INCH, MPA_PER_KSI, NEWTONS_PER_KIP

_GERMANOU, _CHACON = "germanou-1979", "chacon-2013"
_INTERIOR, _END = "elgaaly-1983-interior", "elgaaly-1983-end"
_Compute = Callable[[pd.DataFrame], Array]
_Change = Callable[[pd.DataFrame], pd.DataFrame]
_SWITCHES = ["two_way", "moment_on_fy", "elastic", "plate_yields", "without_4m"]
"""Boolean columns that are false unless a cause sets them."""


def iterate_printed_columns(
    specimens: pd.DataFrame, printed: pd.DataFrame
) -> Iterator[PrintedColumn]:
    """Yield every printed column whose campaign is in the study.

    Args:
        specimens: Specimen table with derived fields.
        printed: One row per cell of every printed table.

    Yields:
        The columns, with those of one table adjacent.
    """
    yield from _iterate_germanou_columns(specimens, printed)
    yield from _iterate_stress_columns(specimens, printed)
    yield from _iterate_coefficient_columns(printed)
    yield from _iterate_chacon_columns(specimens, printed)
    yield from _iterate_csa_columns()


def _apply_germanou_conventions(tests: pd.DataFrame) -> pd.DataFrame:
    """Restore Germanou's bearing lengths under a spreader plate, and her modulus.

    Her tables fit a modulus of 200 GPa for the two steels without a measured value.
    """
    first = tests.series.str.split(";").str[0]
    bearing = tests.bearing_length_mm.mask(first == "II", tests.spreader_load_length_mm)
    tests = tests.drop(columns="series").assign(
        modulus_mpa=tests.modulus_mpa.fillna(200_000.0),
        bearing_length_mm=bearing.mask(first == "VIII", tests.spreader_length_mm),
        jack=tests.applied_load_kn / tests.failure_load_kn,
        **dict.fromkeys(_SWITCHES, False),
    )
    s = Specimens.from_frame(tests)
    long = calculate_loaded_length(s) * crushing.LONG_END_BEARING >= s.flat_web_depth_mm
    return tests.assign(long_end=s.is_end & long, short_end=s.is_end & ~long)


def _apply_germanou_moments(rows: pd.DataFrame) -> Specimens:
    """Apply the lever arms of a load or a reaction that is distributed over its bearing."""
    s = Specimens.from_frame(rows)
    central = (s.span_mm - s.bearing_length_mm) / 4
    return s.replace_columns(
        lever_arm_mm=np.where(s.is_end, calculate_loaded_length(s) / 2, central)
    )


def _apply_mean_yield(rows: pd.DataFrame) -> Specimens:
    """Apply Germanou's "overall" yield stress, the mean of the web's and the flange's."""
    stress = (rows.web_yield_mpa + rows.flange_yield_mpa) / 2
    return _apply_germanou_moments(rows.assign(web_yield_mpa=stress, flange_yield_mpa=stress))


def _make_formula_calculator(formula: Formula) -> _Compute:
    return lambda rows: formula(_apply_mean_yield(rows))


def _compute_eq_4_5(formula: Formula, rows: pd.DataFrame) -> Array:
    """Compute the draft code's buckling load in N. Only starred rows have a moment."""
    s = _apply_mean_yield(rows.assign(modulus_mpa=np.nan))
    # Only this shape factor counts the fillets. The formula's Mp is that of three plates.
    radius = s.fillet_distance_mm - s.flange_thickness_mm
    area, arm = (4 - np.pi) * radius**2, s.web_depth_mm / 2 - 0.2234 * radius
    plastic_nmm = s.plastic_moment_nmm + area * arm * s.flange_yield_mpa
    shape = plastic_nmm / (s.section_modulus_mm3 * s.flange_yield_mpa)
    scale = rows.starred * np.where(rows.elastic, shape, 1) * np.where(rows.moment_on_fy, 0.93, 1)
    return formula(s.replace_columns(lever_arm_mm=s.lever_arm_mm * scale.to_numpy()))


def _compute_aisc_1973_load(rows: pd.DataFrame) -> Array:
    s, two_way = _apply_mean_yield(rows), rows.two_way.to_numpy()
    length = np.where(two_way, s.bearing_length_mm, calculate_loaded_length(s))
    return aisc_1973_yielding(
        s.replace_columns(bearing_length_mm=length, is_end=s.is_end & ~two_way)
    )


def _compute_crushing_load(method: crushing.CrushingMethod, rows: pd.DataFrame) -> Array:
    """Compute the crushing load in N at the measured load's bending stress, as Table 6.1 does."""
    s = _apply_germanou_moments(rows)
    end_cubic: crushing.EndCubic = "tabulated" if rows.without_4m.any() else "printed"
    theory = CrushingTheory(s, crushing.VON_MISES | getattr(crushing, method.upper()), end_cubic)
    stress = theory.calculate_bending_stress(1e3 * rows.failure_load_kn.to_numpy())
    alpha, beta = theory.calculate_factors(method, stress)
    # Eqs. 6.41 and 6.48: hinges in the plate join those in the flange, under the block alone.
    plate = s.spreader_thickness_mm**2 * s.spreader_yield_mpa
    share = plate / (s.flange_thickness_mm**2 * s.flange_yield_mpa)
    block = s.replace_columns(bearing_length_mm=s.spreader_load_length_mm, end_distance_mm=np.nan)
    thin = CrushingTheory(block, theory.constants).calculate_mechanism_load(
        alpha + share, beta, s.is_end
    )
    return np.where(rows.plate_yields, thin, theory.calculate_mechanism_load(alpha, beta, s.is_end))


def _compute_design_rule_load(rows: pd.DataFrame) -> Array:
    s = _apply_germanou_moments(rows)
    short = s.flat_web_depth_mm / calculate_loaded_length(s) > crushing.DESIGN_RULE["switch"]
    return np.where(
        short, _compute_crushing_load("von_mises", rows), _compute_crushing_load("pattern_1", rows)
    )


def _compute_simplified_load(rows: pd.DataFrame) -> Array:
    """Compute the simplified load in N. The mean yield stress and 200 GPa fit Table 7.1 best."""
    s = _apply_mean_yield(rows.assign(modulus_mpa=200_000.0))
    return germanou_1979_simplified(
        s.replace_columns(flange_yield_mpa=rows.flange_yield_mpa.to_numpy())
    )


def _compute_bearing_ratio(rows: pd.DataFrame) -> Array:
    s = _apply_germanou_moments(rows)
    return np.sqrt(calculate_loaded_length(s) / s.web_thickness_mm)


def _compute_stress_ratio(rows: pd.DataFrame) -> Array:
    s = _apply_mean_yield(rows)
    return np.asarray(1e3 * rows.failure_load_kn / (s.web_thickness_mm**2 * s.web_yield_mpa))


def _make_assignment(**values: object) -> _Change:
    return lambda rows: rows.assign(**values)


def _make_plate_spread(ways: int, to_end: bool = False) -> _Change:
    """Make a change that spreads the load at 45° through the plate, 25 mm thick by default."""

    def apply_spread(rows: pd.DataFrame) -> pd.DataFrame:
        length = rows.spreader_load_length_mm + ways * rows.spreader_thickness_mm.fillna(25.0)
        moved = (length - rows.bearing_length_mm) / 2 * (rows.load_case == "end")
        centre = length / 2 if to_end else rows.end_distance_mm + moved
        return rows.assign(bearing_length_mm=length, end_distance_mm=centre)

    return apply_spread


def _use_whole_plate(rows: pd.DataFrame) -> pd.DataFrame:
    length = rows.spreader_length_mm
    return rows.assign(bearing_length_mm=length, end_distance_mm=length / 2)


def _use_first_second_moment(rows: pd.DataFrame) -> pd.DataFrame:
    """Use the first row's second moment, by scaling the span: Eq. 4.11 has only L/I."""
    inertia = Specimens.from_frame(rows).second_moment_mm4
    return rows.assign(span_mm=rows.span_mm * inertia / inertia[0])


_BLOCK_MM = 12.7
_AT_END = "series in ['I', 'II']"
_make_plate_cause = partial(DiscrepancyCause, topic="bearing")
_PLATES = [
    _make_plate_cause(
        "The block is spread one way through its plate, at 45°.", _AT_END, _make_plate_spread(1)
    ),
    _make_plate_cause("The whole plate is taken as a stiff bearing.", _AT_END, _use_whole_plate),
    _make_plate_cause(
        "The block is spread both ways through its plate, at 45°.",
        "series in ['II', 'VIII']",
        _make_plate_spread(2),
    ),
    _make_plate_cause(
        "The block is spread both ways through its plate, and put at the end.",
        "series == 'II'",
        _make_plate_spread(2, to_end=True),
    ),
    _make_plate_cause(
        "The thin plate is ignored, leaving the block.", "series == 'VIII'", _make_plate_spread(0)
    ),
    _make_plate_cause(
        "The thin plate is ignored, and the block is put at the end.",
        "series == 'II' and spreader_thickness_mm < 25",
        _make_plate_spread(0, to_end=True),
    ),
]
_DRAFT = [
    *_PLATES,
    DiscrepancyCause(
        "The elastic moment is used in Eq. 4.5 for a beam with narrowed flanges.",
        "starred and flange_width_mm < 80",
        _make_assignment(elastic=True),
    ),
    DiscrepancyCause(
        "The span is 1.0 m, as Table 4.5 misprints it.",
        "specimen_id in ['72', '73', '74', '75']",
        _make_assignment(span_mm=1000.0),
    ),
]
_DRAFT_PY = [
    *_DRAFT,
    DiscrepancyCause("Mp stays on fy in Eq. 4.5.", "starred", _make_assignment(moment_on_fy=True)),
]
_AISC = [
    DiscrepancyCause(
        "The reaction is not doubled to a jack load.",
        "series == 'IV' or specimen_id == '4b'",
        _make_assignment(jack=1.0),
    ),
    DiscrepancyCause(
        "The load is spread both ways from the block.",
        "series == 'III'",
        _make_assignment(two_way=True),
    ),
    *_PLATES,
]
_CRUSHING = [
    *_PLATES,
    _make_plate_cause(
        "The plate yields, by Eq. 6.41 or 6.48.",
        "spreader_thickness_mm < 25",
        _make_assignment(plate_yields=True),
    ),
    DiscrepancyCause(
        "Eq. 6.32 starts with 4 la, where the text prints 4 (la + M).",
        "long_end",
        _make_assignment(without_4m=True),
        topic="end",
    ),
    DiscrepancyCause(
        "fyw/fyr is taken as 1, as the text allows after Eqs. 6.33 and 6.37.",
        "short_end",
        lambda rows: rows.assign(web_yield_mpa=rows.root_yield_mpa),
        topic="end",
    ),
]
_ROBERTS = [
    *_PLATES,
    DiscrepancyCause(
        "The steel is T8, as in the first beams of series VI, where Table 2.2 has T10.",
        "specimen_id in ['44', '35', '45', '46']",
        _make_assignment(web_yield_mpa=330.62, flange_yield_mpa=315.07),  # the coupons of Table 2.3
    ),
    _make_plate_cause(
        "The bearing is taken as 12.7 mm shorter than it was.",
        "specimen_id in ['51', '52', '53']",
        lambda rows: rows.assign(bearing_length_mm=rows.bearing_length_mm - _BLOCK_MM),
    ),
]
_CIRIA = [
    DiscrepancyCause(
        "The second moment is that of the 254 × 102 beams listed above it.",
        "specimen_id == '54'",
        _use_first_second_moment,
    )
]

_COLUMNS: dict[tuple[str, str], tuple[_Compute, list[DiscrepancyCause]]] = {
    ("4.1", "bearing"): (_make_formula_calculator(british.bs449_1969_bearing), _PLATES),
    ("4.1", "buckling"): (_make_formula_calculator(british.bs449_1969_buckling), _PLATES),
    ("4.2", "bearing fy"): (_make_formula_calculator(british.bs_draft_1975_bearing), _PLATES),
    ("4.2", "bearing py"): (_make_formula_calculator(british.bs_draft_1975_bearing_py), _PLATES),
    ("4.2", "buckling fy"): (partial(_compute_eq_4_5, british.bs_draft_1975_interaction), _DRAFT),
    ("4.2", "buckling py"): (
        partial(_compute_eq_4_5, british.bs_draft_1975_interaction_py),
        _DRAFT_PY,
    ),
    ("4.3", "R"): (_compute_aisc_1973_load, _AISC),
    ("4.4", "sqrt(la/t)"): (_compute_bearing_ratio, []),
    ("4.4", "P/(t2 fy)"): (_compute_stress_ratio, []),
    ("4.5", "Pth"): (_make_formula_calculator(british.ciria_1977_buckling), _CIRIA),
    ("6.1", "P1"): (partial(_compute_crushing_load, "von_mises"), _CRUSHING),
    ("6.1", "P2"): (partial(_compute_crushing_load, "pattern_1"), _CRUSHING),
    ("6.1", "P3"): (partial(_compute_crushing_load, "pattern_2"), _CRUSHING),
    ("6.1", "Pth"): (_compute_design_rule_load, _CRUSHING),
    ("7.1", "Pth"): (_compute_simplified_load, _PLATES),
    ("Ad.1", "Pu"): (lambda r: roberts_rockey_1979_yielding(_apply_germanou_moments(r)), _ROBERTS),
}


def _compute_jack_load_kn(compute: _Compute, rows: pd.DataFrame) -> Array:
    return np.asarray(compute(rows) * rows.jack / 1e3)


def _iterate_germanou_columns(
    specimens: pd.DataFrame, printed: pd.DataFrame
) -> Iterator[PrintedColumn]:
    """Yield Germanou's predictions, except for eight tests by others with no dimensions."""
    tests = _apply_germanou_conventions(specimens[specimens.campaign == _GERMANOU])
    for (number, column), (compute, causes) in _COLUMNS.items():
        table = extract_printed_table(printed, _GERMANOU, f"table-{number.lower()}")
        if table.empty:
            continue
        listed = table[["series", "test"]].assign(
            printed=table[column].str.rstrip("*"),
            starred=[any("*" in str(cell) for cell in row) for row in table.to_numpy()],
        )
        rows = listed.merge(tests, left_on="test", right_on="specimen_id")
        if number == "4.4":
            yield PrintedColumn(_GERMANOU, number, column, "", rows, compute, causes)
        else:
            load = partial(_compute_jack_load_kn, compute)
            yield PrintedColumn(_GERMANOU, number, column, "kN", rows, load, causes)


def _compute_load_n(formula: str, rows: pd.DataFrame) -> Array:
    return get_catalogue()[formula](Specimens.from_frame(rows))


def _compute_test_over_predicted(formula: str, rows: pd.DataFrame) -> Array:
    return np.asarray(1e3 * rows.failure_load_kn / _compute_load_n(formula, rows))


def _join_specimens(
    specimens: pd.DataFrame, campaign: str, ids: pd.Series, values: pd.Series
) -> pd.DataFrame:
    listed = pd.DataFrame({"specimen_id": ids, "printed": values})
    return listed.merge(specimens[specimens.campaign == campaign].drop(columns="series"))


def _compute_yield_ratio(rows: pd.DataFrame) -> Array:
    return np.asarray(
        1e3 * rows.failure_load_kn / calculate_toe_yield_load(Specimens.from_frame(rows))
    )


def _divide_load_by_depth(rows: pd.DataFrame) -> pd.DataFrame:
    shorter = np.minimum(rows.panel_length_mm / rows.web_depth_mm, 1)
    return rows.assign(failure_load_kn=rows.failure_load_kn * shorter)


def _use_mid_depth_thickness(rows: pd.DataFrame) -> pd.DataFrame:
    """Use the printed d/tw for the buckling stress, and tw at the flange for the applied one."""
    slenderness = pd.to_numeric(rows.slenderness)
    scale = rows.depth_mm / (slenderness * rows.web_thickness_mm)
    return rows.assign(web_depth_mm=rows.depth_mm, failure_load_kn=rows.failure_load_kn / scale**2)


_BUCKLING_CAUSES = [
    DiscrepancyCause(
        "The load is divided by the depth, although the panel is shorter.",
        "panel_length_mm < web_depth_mm",
        _divide_load_by_depth,
    ),
    DiscrepancyCause(
        "The slenderness is the overall depth over the thickness at mid-depth.",
        "fabrication == 'rolled'",
        _use_mid_depth_thickness,
    ),
]


def _iterate_stress_columns(
    specimens: pd.DataFrame, printed: pd.DataFrame
) -> Iterator[PrintedColumn]:
    """Yield the stress ratios of Elgaaly's appendices, which also verify the recovered loads."""
    if not (table := extract_printed_table(printed, _INTERIOR, "appendix-1")).empty:
        tests = _apply_printed_panel_lengths(specimens, printed)
        rows = _join_specimens(tests, _INTERIOR, table.test, table["ft/Fyw"])
        yield PrintedColumn(_INTERIOR, "Appendix 1", "ft/Fyw", "", rows, _compute_yield_ratio)
        for column, rule in (("ft/Fcrs", ""), ("ft/Fcrc", "_restrained")):
            rows = _join_specimens(tests, _INTERIOR, table.test, table[column])
            rows["slenderness"] = rows.specimen_id.map(table.set_index("test")["d/tw"])
            ratio = partial(_compute_test_over_predicted, f"aisc_1979_buckling{rule}")
            yield PrintedColumn(_INTERIOR, "Appendix 1", column, "", rows, ratio, _BUCKLING_CAUSES)
    if not (table := extract_printed_table(printed, _END, "appendix-2")).empty:
        rows = _join_specimens(specimens, _END, table.test, table["ft/Fyw"])
        yield PrintedColumn(_END, "Appendix 2", "ft/Fyw", "", rows, _compute_yield_ratio)


def _apply_printed_panel_lengths(specimens: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """Apply the b/d that Elgaaly prints, even where it is wrong, as his stress columns do.

    The bearing length is printed as c/b, so it scales with the panel.
    """
    table = extract_printed_table(printed, _INTERIOR, "appendix-1")
    uncorrected = extract_printed_table(printed, _INTERIOR, "appendix-1", corrected=False)
    aspect, printed_aspect = (
        pd.to_numeric(t["b/d"], errors="coerce") for t in (table, uncorrected)
    )
    tests = specimens[specimens.campaign == _INTERIOR]
    stretch = tests.specimen_id.map(dict(zip(table.test, printed_aspect / aspect, strict=True)))
    lengths = ["panel_length_mm", "bearing_length_mm"]
    return tests.assign(**tests[lengths].mul(stretch.fillna(1.0), axis="index"))


def _build_unit_webs(thickness_ratio: pd.Series, yield_ksi: pd.Series | float) -> pd.DataFrame:
    """Build specimens with a web one inch thick, and flanges for which ti = tf."""
    flange = MM_PER_INCH * pd.to_numeric(thickness_ratio)
    sizes = {"flange_thickness_mm": flange, "flange_width_mm": 25 * flange}
    steel = {"web_thickness_mm": MM_PER_INCH, "web_yield_mpa": yield_ksi * MPA_PER_KSI}
    return derive_fields(pd.DataFrame({**sizes, **steel, "load_case": "interior"}))


def _compute_k2(rows: pd.DataFrame) -> Array:
    unit = np.sqrt(US_MODULUS_MPA * rows.web_yield_mpa) * MM_PER_INCH**2
    loads = {
        name: _compute_load_n(f"bergfelt_1979_crippling_{name}", rows) for name in set(rows.variant)
    }
    return np.asarray([loads[name][i] for i, name in enumerate(rows.variant)] / unit)


def _compute_load_kips(formula: str, rows: pd.DataFrame) -> Array:
    return _compute_load_n(formula, rows) / NEWTONS_PER_KIP


def _iterate_coefficient_columns(printed: pd.DataFrame) -> Iterator[PrintedColumn]:
    if not (table := extract_printed_table(printed, _INTERIOR, "table-k2")).empty:
        rows = _build_unit_webs(table["ti/tw"], pd.to_numeric(table.Fyw.replace("", "36")))
        name = (table.variant + " " + table.Fyw).str.strip() + ", ti/tw " + table["ti/tw"]
        rows = rows.assign(specimen_id=name, variant=table.variant, printed=table.k2)
        yield PrintedColumn(_INTERIOR, "k2 variants", "k2", "", rows, _compute_k2)
    if not (table := extract_printed_table(printed, _INTERIOR, "table-eq-13-14")).empty:
        rows = _build_unit_webs(table["tf/tw"], 1.0).assign(specimen_id="tf/tw " + table["tf/tw"])
        for column, formula in (("Eq. 13", "elgaaly_1983"), ("Eq. 14", "aisc_lrfd_1983_crippling")):
            rows = rows.assign(printed=table[column])
            compute = partial(_compute_load_kips, formula)
            yield PrintedColumn(_INTERIOR, "Eqs. 13 and 14", column, "", rows, compute)


def _iterate_chacon_columns(
    specimens: pd.DataFrame, printed: pd.DataFrame
) -> Iterator[PrintedColumn]:
    if (table := extract_printed_table(printed, _CHACON, "table-a.1")).empty:
        return
    all_rows = "web_thickness_mm > 0"
    no_spread = DiscrepancyCause(
        "The 2.5k is left out.", all_rows, _make_assignment(fillet_distance_mm=0.0)
    )
    web_depth = DiscrepancyCause(
        "d is the web depth.", all_rows, lambda r: r.assign(depth_mm=r.web_depth_mm)
    )

    def compute_end_yielding_load(rows: pd.DataFrame) -> Array:
        return _compute_load_kips("aisc360_16_yielding", rows.assign(load_case="end"))

    def compute_short_bearing_load(rows: pd.DataFrame) -> Array:
        """Compute their Eq. 4 in kips. It is J10-5a, although lb/d exceeds 0.2."""
        return _compute_load_kips("aisc360_16_crippling", rows) / 2

    checks: dict[str, tuple[_Compute, DiscrepancyCause, str]] = {
        "Rn Eq. 2": (compute_end_yielding_load, no_spread, "kips"),
        "Rn Eq. 4": (compute_short_bearing_load, web_depth, "kips"),
        "Ru/Rn": (partial(_compute_test_over_predicted, "aisc360_16_crippling"), web_depth, ""),
    }
    for column, (compute, cause, unit) in checks.items():
        rows = _join_specimens(specimens, _CHACON, table.Girder, table[column])
        yield PrintedColumn(_CHACON, "A.1", column, unit, rows, compute, [cause])


def _compute_factored_load_kn(formula: str, rows: pd.DataFrame) -> Array:
    return get_catalogue()[formula].phi["end"] * _compute_load_n(formula, rows) / 1e3


def _iterate_csa_columns() -> Iterator[PrintedColumn]:
    """Yield Example 4-9 of the worked examples to CSA S16, clause 14.3.2."""
    beam = {"specimen_id": ["W610×113"], "load_case": "end", "web_yield_mpa": 345.0}
    sizes = {"web_thickness_mm": 11.2, "flange_thickness_mm": 17.3, "bearing_length_mm": 200.0}
    for state, value in (("yielding", "780.1"), ("crippling", "468.9")):
        rows = derive_fields(pd.DataFrame(beam | sizes)).assign(printed=value)
        compute = partial(_compute_factored_load_kn, f"csa_s16_{state}")
        yield PrintedColumn("csa-s16", "Example 4-9", state, "kN", rows, compute)
