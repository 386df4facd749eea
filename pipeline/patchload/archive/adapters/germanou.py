"""The adapter for Germanou (1979): her specimens, her readings and cross-checks of her tables.

The specimens are spread over the tables of chapters 2 and 3. Table A.1 has, for each test, a row
of loads and then a row for each gauge.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from patchload.archive.adapters.base import AdaptedCampaign, compare_with_expected
from patchload.archive.campaign import Campaign
from patchload.archive.tables import parse_numeric_column
from patchload.schema.derived_fields import fill_assumed, mark_assumed
from patchload.utils.errors import InputError

_END_SERIES = ["I", "II", "III", "IV", "V"]
_READINGS = "table-a.1"
_STEPS = [*map(str, range(1, 11)), "failure"]
_FULL_TABLES = ("table-2.2", "table-4.1", "table-4.2", "table-4.3", "table-6.1", "table-7.1")
_RATIOS = {
    "table-4.1": {"load/lowest": ["bearing", "buckling"]},
    "table-4.2": {
        "load/lowest fy": ["bearing fy", "buckling fy"],
        "load/lowest py": ["bearing py", "buckling py"],
    },
    "table-4.3": {"load/R": ["R"]},
    "table-4.5": {"load/Pth": ["Pth"]},
    "table-6.1": {f"load/{name}": [name] for name in ("P1", "P2", "P3", "Pth")},
    "table-7.1": {"load/Pth": ["Pth"]},
    "table-ad.1": {"load/Pu": ["Pu"]},
}
_ExpectedColumn = tuple[str, str, str, pd.Series, float | pd.Series]
"""A cross-check's name, its table and column, the expected values, and their tolerance."""


def adapt_thesis(campaign: Campaign, specimens_only: bool) -> AdaptedCampaign:
    """Convert the thesis's tables. A test in several series appears once, under the first."""
    listed = campaign.tables["table-3.1"]
    tests = listed.drop_duplicates("test")
    parse_column = partial(parse_numeric_column, tests)
    catalogue = _look_up_rows(
        campaign.tables["table-2.2"].drop_duplicates("test"), "test", tests.test
    )
    beams = _look_up_rows(campaign.tables["table-2.5"], "beam", tests.test.str.rstrip("ab"))
    specimens = pd.DataFrame(
        {
            "specimen_id": tests.test,
            "programme": "Germanou",
            "series": tests.test.map(listed.groupby("test").series.agg(";".join)),
            "section": catalogue["size"],
            "fabrication": "rolled",
            "depth_mm": parse_numeric_column(beams, "D"),
            "flange_width_mm": parse_numeric_column(beams, "B"),
            "web_thickness_mm": parse_numeric_column(beams, "t"),
            "flange_thickness_mm": parse_numeric_column(beams, "T"),
            "web_eccentricity_mm": parse_numeric_column(beams, "e"),
            "applied_load_kn": parse_column("load"),
            "retest_1_kn": parse_column("retest 1"),
            "retest_2_kn": parse_column("retest 2"),
            "failure_mode": tests["mode"],
            "source": "Table 3.1, series " + tests.series + ", beam " + tests.test,
            "doubtful": campaign.collect_doubtful_evidence("table-3.1", list(tests.columns))[
                tests.index
            ],
        }
    )
    _add_supports(specimens, campaign, tests.series)
    flat = parse_numeric_column(
        _look_up_rows(campaign.tables["sections"], "size", catalogue["size"]), "d"
    )
    fill_assumed(specimens, "flat_web_depth_mm", flat)
    fill_assumed(specimens, "fillet_distance_mm", (specimens.depth_mm - flat) / 2)
    _add_material(specimens, campaign, catalogue.material)
    _add_spreader(specimens, campaign, tests)
    _add_loading(specimens, campaign, tests, parse_numeric_column(beams, "length"))
    if specimens_only:
        return AdaptedCampaign(specimens, row_specimens=_map_rows_to_specimens(campaign))
    return AdaptedCampaign(
        specimens,
        _build_readings(campaign),
        _build_cross_checks(campaign),
        _map_rows_to_specimens(campaign),
    )


def _map_rows_to_specimens(campaign: Campaign) -> dict[str, pd.Series]:
    """Return the ids of the specimens that each table row describes, one to a line."""
    tables = campaign.tables
    tests = tables["table-2.2"].drop_duplicates("test")
    by_beam = tests.groupby(tests.test.str.rstrip("ab")).test.agg("\n".join)
    by_material = tests.groupby("material").test.agg("\n".join)
    return {name: table.test for name, table in tables.items() if "test" in table} | {
        "table-2.3": tables["table-2.3"].material.map(by_material).fillna(""),
        "table-2.4": tables["table-2.4"].beams.str.replace(", ", "\n"),
        "table-2.5": tables["table-2.5"].beam.map(by_beam).fillna(""),
    }


def _look_up_rows(table: pd.DataFrame, key: str, keys: pd.Series) -> pd.DataFrame:
    """Return the rows of ``table`` whose column ``key`` holds ``keys``, indexed like them."""
    path = table.attrs["path"]
    if missing := sorted(set(keys) - set(table[key])):
        raise InputError(f'{path}, column "{key}": has no row for {", ".join(map(repr, missing))}.')
    if repeated := sorted(table[key][table[key].duplicated()]):
        raise InputError(f'{path}, column "{key}": {", ".join(repeated)} is listed twice.')
    for name in table.columns.intersection(["D", "B", "t", "T", "e", "length", "d"]):
        parse_numeric_column(table, name)  # so that an error names the row of this table
    return table.set_index(key).loc[keys].set_axis(keys.index)


def _add_supports(specimens: pd.DataFrame, campaign: Campaign, series: pd.Series) -> None:
    """Set ``restraint`` and ``bearing_rotation`` from the ``supports`` table, or else ``set``."""
    for field in ("restraint", "bearing_rotation"):
        specimens[field] = default = campaign.spec.set.get(field, "")
        if "supports" in campaign.tables:
            values = _look_up_rows(campaign.tables["supports"], "series", series)[field]
            specimens[field] = values.replace("", default)


def _add_material(specimens: pd.DataFrame, campaign: Campaign, material: pd.Series) -> None:
    """Add the steel properties of each specimen's ``material``, from the coupons of Table 2.3."""
    # T11 was tested with large and with small coupons; her calculations use the large ones.
    coupons = campaign.tables["table-2.3"].drop_duplicates(["material", "property"])
    fy = _look_up_rows(coupons[coupons.property == "fy"], "material", material)
    moduli = _look_up_rows(coupons[coupons.property == "E"], "material", material)
    specimens["web_yield_mpa"] = parse_numeric_column(fy, "web")
    ultimate = _look_up_rows(coupons[coupons.property == "fult"], "material", material)
    specimens["web_ultimate_mpa"] = parse_numeric_column(ultimate, "web")
    specimens["flange_yield_mpa"] = parse_numeric_column(fy, "flange")
    specimens["root_yield_mpa"] = parse_numeric_column(fy, "specimen 3")
    mark_assumed(specimens, "root_yield_mpa", fy.type == "Small")
    each = pd.concat([parse_numeric_column(moduli, f"specimen {n}") for n in range(1, 6)], axis=1)
    specimens["modulus_mpa"] = 1e3 * parse_numeric_column(moduli, "overall").fillna(
        each.mean(axis=1)
    )


def _add_spreader(specimens: pd.DataFrame, campaign: Campaign, tests: pd.DataFrame) -> None:
    """Add the dimensions and yield stress of the plate between bearing and flange, if any."""
    parse_column = partial(parse_numeric_column, tests)
    plates = campaign.tables["table-2.4"]
    plates = plates.assign(test=plates.beams.str.split(", ")).explode("test").set_index("test")
    length = (
        parse_column("le")
        .fillna(parse_column("lc"))
        .fillna(parse_column("la").where(tests.series == "VIII"))
    )
    specimens["spreader_length_mm"] = length
    plates = plates[~plates.index.duplicated()]
    specimens["spreader_thickness_mm"] = parse_column("tp").fillna(
        tests.test.map(parse_numeric_column(plates, "tp"))
    )
    specimens["spreader_yield_mpa"] = tests.test.map(parse_numeric_column(plates, "fy"))
    specimens["spreader_load_length_mm"] = np.where(
        length.notna(), campaign.spec.constants["stiff_bearing_mm"], np.nan
    )


def _add_loading(
    specimens: pd.DataFrame, campaign: Campaign, tests: pd.DataFrame, length: pd.Series
) -> None:
    """Add the load case, the bearing, and the force and moment at failure. ``length`` is in mm."""
    parse_column, series = partial(parse_numeric_column, tests), tests.series
    block = campaign.spec.constants["stiff_bearing_mm"]
    end = series.isin(_END_SERIES)
    span = (1e3 * parse_column("span")).fillna(campaign.spec.constants["span_mm"])
    spread = series.isin(["II", "VIII"])
    through_plate = np.minimum(
        specimens.spreader_length_mm, block + 2 * specimens.spreader_thickness_mm
    )
    bearing = (
        parse_column("la").fillna(parse_column("ls")).fillna(block).mask(spread, through_plate)
    )
    centre = parse_column("lk").fillna(parse_column("lc") / 2).fillna(bearing / 2)
    share = (1 - parse_column("l") / span).fillna(0.5).where(end, 1.0)

    specimens["load_case"] = np.where(end, "end", "interior")
    specimens["span_mm"] = span
    specimens["bearing_length_mm"] = bearing
    mark_assumed(specimens, "bearing_length_mm", spread & (bearing > block))
    specimens["end_distance_mm"] = centre.where(end, length / 2)
    specimens["failure_load_kn"] = share * specimens.applied_load_kn
    specimens["moment_knm"] = (specimens.failure_load_kn * span / 4e3).mask(end, 0.0)


def _parse_gauge_table(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the readings of Table A.1 and their loads, with a column per step."""
    unmarked = table.assign(**{step: table[step].str.rstrip("Y") for step in _STEPS})
    cells = pd.DataFrame({step: parse_numeric_column(unmarked, step) for step in _STEPS})
    is_load = table.kind == "load"
    loads = cells[is_load].set_axis(table.test[is_load])
    if loads.index.has_duplicates or not table.test.isin(loads.index).all():
        raise InputError(f"{table.attrs['path']}: every test needs exactly one row of loads.")
    values = cells[~is_load]
    return values, loads.loc[table.test[~is_load]].set_axis(values.index)


def _build_readings(campaign: Campaign) -> pd.DataFrame:
    """Return Table A.1 with one row per reading. It prints deflections in units of 0.01 mm."""
    table = campaign.tables[_READINGS]
    values, loads = _parse_gauge_table(table)
    gauges = table.loc[values.index, ["test", "kind", "gauge"]]
    layout = campaign.tables["gauges"]
    layout = layout.assign(test=layout.tests.str.split()).explode("test")
    described = gauges.merge(layout, "left", ["test", "kind", "gauge"]).set_axis(gauges.index)
    parts = []
    for step in _STEPS:
        part = pd.DataFrame(
            {
                "specimen_id": gauges.test,
                "kind": gauges.kind,
                "gauge": gauges.gauge,
                "step": loads[_STEPS[: _STEPS.index(step) + 1]].count(axis=1),
                "load_kn": loads[step],
                "value": values[step].where(gauges.kind == "strain", values[step] / 100),
                "yielded": table[step].str.endswith("Y"),
                "doubtful": campaign.collect_doubtful_evidence(_READINGS, [step]) != "",
                "role": described.role,
                "pair": described.pair,
                "position": described.position,
                "span_fraction": pd.to_numeric(described["span fraction"].replace("", None)),
                "role_inferred": described.basis != "stated",
            },
            index=gauges.index,
        )
        parts.append(part.dropna(subset="value"))
    return pd.concat(parts).sort_index(kind="stable")


def _build_cross_checks(campaign: Campaign) -> list[pd.DataFrame]:
    """Compare each value that the thesis gives redundantly, so that validation finds misprints."""
    parts = (
        _derive_row_labels,
        _derive_coupon_means,
        _derive_materials,
        _derive_repeated_values,
        _derive_ratios,
        _derive_setup_dimensions,
        _interpolate_readings,
    )
    return [
        compare_with_expected(campaign, *expected) for part in parts for expected in part(campaign)
    ]


def _derive_row_labels(campaign: Campaign) -> Iterator[_ExpectedColumn]:
    """Yield each row's label by majority vote of the seven tables that list the same rows."""
    names = ("table-3.1", *_FULL_TABLES)
    rows = min(len(campaign.validated_tables[name]) for name in names)
    for column in ("series", "test"):
        votes = pd.DataFrame(
            {name: campaign.validated_tables[name][column].to_numpy()[:rows] for name in names}
        )
        majority = votes.apply(lambda row: max(row, key=list(row).count), axis=1)
        for name in names:
            expected = majority.set_axis(campaign.validated_tables[name].index[:rows])
            yield "Row labels agree across tables", name, column, expected, 0


def _derive_coupon_means(campaign: Campaign) -> Iterator[_ExpectedColumn]:
    """Yield the means of Table 2.3, recomputed from its coupons."""
    table = campaign.validated_tables["table-2.3"]
    one, two, three, four, five, six = (
        parse_numeric_column(table, f"specimen {n}") for n in range(1, 7)
    )
    large, stress = table.type == "Large", table.property != "E"
    web = ((one + two) / 4 + three / 2).where(large, (one + two + three + four) / 4)
    flange = ((four + five) / 2).where(large, (five + six) / 2)
    overall = ((web + flange) / 2).where(stress, (one + two + three + four + five) / 5)
    means = {"web": web.where(stress), "flange": flange.where(stress), "overall": overall}
    for column, mean in means.items():
        expected = mean.where(table[column] != "")
        yield "Means follow from the coupons", "table-2.3", column, expected, 0.1


def _derive_materials(campaign: Campaign) -> Iterator[_ExpectedColumn]:
    """Yield labels under which each material has one section size, and each plate one thickness."""
    table = campaign.validated_tables["table-2.2"]
    usual = table.groupby("material")["size"].agg(lambda sizes: sizes.mode()[0])
    fits = (table.material != "") & (table["size"] == table.material.map(usual))
    expected = table.material.where(fits, "a material of this size")
    yield "Each beam has a material of its size", "table-2.2", "material", expected, 0

    plates, tests = campaign.validated_tables["table-2.4"], campaign.tables["table-3.1"]
    thickness = tests[tests.tp != ""].set_index("test").tp.to_dict()
    matching = [
        ", ".join(beam for beam in beams.split(", ") if thickness.get(beam, tp) == tp)
        for beams, tp in zip(plates.beams, plates.tp, strict=True)
    ]
    expected = pd.Series(matching, index=plates.index)
    yield "Plates agree with Table 3.1", "table-2.4", "beams", expected, 0


def _derive_repeated_values(campaign: Campaign) -> Iterator[_ExpectedColumn]:
    """Yield the loads and lengths of Table 3.1 for each table that repeats them."""
    tests = campaign.tables["table-3.1"].drop_duplicates("test").set_index("test")
    repeats = [(name, "load", "load") for name in ("table-3.1", *_RATIOS)]
    repeats += [("table-4.5", "span", "span"), ("table-4.5", "la", "la")]
    repeats += [
        ("table-ad.1", "span", "span"),
        ("table-ad.1", "c", "la"),
        (_READINGS, "failure", "load"),
    ]
    for name, column, original in repeats:
        table = campaign.tables[name]
        expected = table.test.map(parse_numeric_column(tests, original))
        if name == _READINGS:
            expected = expected.where(table.kind == "load")
        yield "Loads and lengths agree with Table 3.1", name, column, expected, 0


def _derive_ratios(campaign: Campaign) -> Iterator[_ExpectedColumn]:
    """Yield each printed ratio, recomputed from the load and the predictions in its row."""
    for name, ratios in _RATIOS.items():
        parse_column = partial(parse_numeric_column, campaign.validated_tables[name])
        for ratio, predictions in ratios.items():
            expected = parse_column("load") / pd.concat(map(parse_column, predictions), axis=1).min(
                axis=1
            )
            yield "Ratios follow from their row", name, ratio, expected, 0.005 * expected


def _derive_setup_dimensions(campaign: Campaign) -> Iterator[_ExpectedColumn]:
    """Yield each beam's length from its span, and the usual support length in series VII."""
    tests, beams = campaign.tables["table-3.1"], campaign.validated_tables["table-2.5"]
    span = (1e3 * parse_numeric_column(tests, "span")).fillna(campaign.spec.constants["span_mm"])
    length = (
        span.groupby(tests.test.str.rstrip("ab")).first() + campaign.spec.constants["overhangs_mm"]
    )
    yield "Length is span plus overhangs", "table-2.5", "length", beams.beam.map(length), 0
    support = (
        parse_numeric_column(tests, "lp")
        .groupby(tests.la)
        .transform("median")
        .where(tests.lp != "")
    )
    yield "Supports agree within series VII", "table-3.1", "lp", support, 0


def _interpolate_readings(campaign: Campaign) -> Iterator[_ExpectedColumn]:
    """Yield the mean of the neighbouring steps for each reading and load, with a wide tolerance."""
    table = campaign.validated_tables[_READINGS]
    values, _ = _parse_gauge_table(table)
    loads = table[table.kind == "load"]
    for before, step, after in zip(_STEPS, _STEPS[1:], _STEPS[2:], strict=False):
        others = values[_STEPS[:-1]].drop(columns=step)
        gap = (values[after] - values[before]).abs() / 2
        tolerance = gap + np.maximum((others.max(axis=1) - others.min(axis=1)) / 2, 40)
        between = (values[before] + values[after]) / 2
        expected = between.where(values[step].notna() & (after != "failure"))
        yield "Readings follow their neighbours", _READINGS, step, expected, tolerance
        low, high = parse_numeric_column(loads, before), parse_numeric_column(loads, after)
        middle = ((low + high) / 2).where(loads[step] != "")
        yield "Loads lie between their neighbours", _READINGS, step, middle, 0.499 * (high - low)
