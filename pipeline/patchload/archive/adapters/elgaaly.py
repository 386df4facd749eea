"""The adapters for Elgaaly (1983), who prints ratios and a constant K instead of the load."""

from functools import partial

import numpy as np
import pandas as pd

from patchload.archive.adapters.base import AdaptedCampaign, compare_with_expected
from patchload.archive.campaign import Campaign
from patchload.archive.tables import parse_numeric_column
from patchload.schema.derived_fields import fill_assumed
from patchload.schema.units import MM_PER_INCH, MPA_PER_KSI, NEWTONS_PER_KIP

_E_KSI = 29_000.0
_TOLERANCE = 0.03
"""K has two digits and the thickness three, which together leave about this much."""
_INPUTS = {
    "appendix-1": ["c/b", "b/d", "c/d", "d/tw", "bf/tf", "tf/tw", "tw", "Fyw", "K"],
    "appendix-2": ["c/d", "d/tw1", "tw1", "tw2", "tf", "Fyw", "K"],
}


def adapt_interior(campaign: Campaign, specimens_only: bool) -> AdaptedCampaign:
    """Convert Appendix 1. Its rolled beams are the rows that give c/d instead of a panel length."""
    name, constants = "appendix-1", campaign.spec.constants
    parse_column = partial(parse_numeric_column, campaign.tables[name])
    rolled = parse_column("c/d").notna()
    tw, fyw = parse_column("tw"), parse_column("Fyw")
    tf = parse_column("tf/tw") * tw
    d = parse_column("d/tw") * tw.mask(rolled, constants["rolled_mid_depth_thickness_in"])
    b = parse_column("b/d") * d
    c = (parse_column("c/b") * b).fillna(parse_column("c/d") * d)
    k = (tf + constants["weld_in"]).mask(rolled, constants["rolled_k_over_tf"] * tf)

    specimens, load = _build_specimens(campaign, name, tw, tf, c, k)
    specimens["load_case"] = "interior"
    specimens["fabrication"] = np.where(rolled, "rolled", "welded")
    specimens["depth_mm"] = d.where(rolled) * MM_PER_INCH
    specimens["web_depth_mm"] = d.mask(rolled) * MM_PER_INCH
    specimens["flange_width_mm"] = parse_column("bf/tf") * tf * MM_PER_INCH
    specimens["panel_length_mm"] = b * MM_PER_INCH
    fill_assumed(specimens, "span_mm", specimens.panel_length_mm)
    if "flange-yields" in campaign.tables:
        _add_flange_yields(specimens, campaign.tables["flange-yields"])

    if specimens_only:
        return AdaptedCampaign(specimens)

    # He computed the stress columns from the b/d that he prints, even where that is wrong.
    printed_aspect = parse_numeric_column(campaign.printed[name], "b/d")
    printed_panel = printed_aspect * d
    printed_bearing = (parse_column("c/b") * printed_panel).fillna(c)
    stress = load / (tw * np.fmin(printed_panel, d))
    panel = (4 / printed_aspect**2).fillna(0.0)
    per_coefficient = 1e4 / parse_column("d/tw") ** 2
    expected = {
        "ft/Fcrs": (stress / ((2 + panel) * per_coefficient), 0.05),
        "ft/Fcrc": (stress / ((5.5 + panel) * per_coefficient), 0.05),
        "ft/Fyw": (load / (tw * (printed_bearing + 2 * k) * fyw), 0.005),
    }
    cross_checks = [
        compare_with_expected(
            campaign,
            f"{ratio} follows from K",
            name,
            ratio,
            value,
            _TOLERANCE * value + rounding,
        )
        for ratio, (value, rounding) in expected.items()
    ]
    return AdaptedCampaign(specimens, cross_checks=cross_checks)


def _add_flange_yields(specimens: pd.DataFrame, table: pd.DataFrame) -> None:
    """Fill ``flange_yield_mpa`` from Le's rows in ``table``, and name each row in ``source``."""
    stresses = parse_numeric_column(table, "fyf").set_axis(table.test).to_dict()
    fill_assumed(specimens, "flange_yield_mpa", specimens.specimen_id.map(stresses))
    rows = specimens.specimen_id.map(table["Le row"].set_axis(table.test).to_dict()).astype("str")
    specimens["source"] += ("; flange yield stress second-hand, from Le's " + rows).fillna("")


def adapt_end(
    campaign: Campaign, specimens_only: bool, flange_width_over_tf: float | None
) -> AdaptedCampaign:
    """Convert Appendix 2, whose K refers to the web thickness near the flange.

    The appendix has no flange widths. A beam without a catalogue width gets
    ``flange_width_over_tf`` times its flange thickness.
    """
    name = "appendix-2"
    parse_column = partial(parse_numeric_column, campaign.tables[name])
    tw, tf, fyw = parse_column("tw2"), parse_column("tf"), parse_column("Fyw")
    d = parse_column("d/tw1") * parse_column("tw1")
    c, k = parse_column("c/d") * d, campaign.spec.constants["rolled_k_over_tf"] * tf

    specimens, load = _build_specimens(campaign, name, tw, tf, c, k)
    specimens["load_case"] = "end"
    specimens["fabrication"] = "rolled"
    specimens["depth_mm"] = d * MM_PER_INCH
    specimens["section"] = d.round().map("{:.0f} in. beam".format)
    mid_depth_mm = parse_column("tw1") * MM_PER_INCH
    specimens["extra"] = mid_depth_mm.map("Web thickness at mid-depth [mm]: {:.6g}".format)
    fill_assumed(specimens, "end_distance_mm", specimens.bearing_length_mm / 2)
    if "sections" in campaign.tables:
        shapes = campaign.tables["sections"]
        widths = parse_numeric_column(shapes, "bf").set_axis(parse_numeric_column(shapes, "depth"))
        fill_assumed(specimens, "flange_width_mm", d.round().map(widths.to_dict()) * MM_PER_INCH)
    assumptions = []
    if flange_width_over_tf is not None:
        fill_assumed(
            specimens, "flange_width_mm", flange_width_over_tf * specimens.flange_thickness_mm
        )
        assumptions.append(
            f"Without a catalogue width, the flange width is taken as {flange_width_over_tf:g} tf "
            "(archive.assumed_flange_width_over_tf in params.yaml)."
        )

    mid_depth_web = specimens[["specimen_id"]].assign(
        assumption="web_thickness",
        change="Web thickness at mid-depth",
        field="web_thickness_mm",
        value=mid_depth_mm,
        reason="Elgaaly prints two thicknesses, and the archive has the one near the flange.",
    )
    adapted = AdaptedCampaign(specimens, assumptions=assumptions, sensitivities=[mid_depth_web])
    if specimens_only:
        return adapted

    stress = load / (tw * (c + k) * fyw)
    adapted.cross_checks = [
        compare_with_expected(
            campaign,
            "ft/Fyw follows from K",
            name,
            "ft/Fyw",
            stress,
            _TOLERANCE * stress + 0.005,
        ),
        compare_with_expected(
            campaign, "tf/tw2 follows from the thicknesses", name, "tf/tw2", tf / tw, 0.01
        ),
    ]
    return adapted


def _build_specimens(
    campaign: Campaign, name: str, tw: pd.Series, tf: pd.Series, c: pd.Series, k: pd.Series
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the specimens of the table ``name``, and their failure loads in kips.

    The lengths ``tw``, ``tf``, ``c`` and ``k`` are in inches. The paper never defines K; it is the
    coefficient of Eq. 13.
    """
    table = campaign.tables[name]
    fyw = parse_numeric_column(table, "Fyw")
    load = parse_numeric_column(table, "K") * tw**2 * np.sqrt(_E_KSI * fyw * tf / tw)
    specimens = pd.DataFrame(
        {
            "specimen_id": table.test,
            "programme": table.programme,
            "web_thickness_mm": tw * MM_PER_INCH,
            "flange_thickness_mm": tf * MM_PER_INCH,
            "bearing_length_mm": c * MM_PER_INCH,
            "web_yield_mpa": fyw * MPA_PER_KSI,
            "failure_load_kn": load * NEWTONS_PER_KIP / 1e3,
            "source": f"{campaign.spec.tables[name].label}, test " + table.test,
            "doubtful": campaign.collect_doubtful_evidence(name, _INPUTS[name]),
        }
    )
    fill_assumed(specimens, "fillet_distance_mm", k * MM_PER_INCH)
    return specimens, load
