"""The space-filling designs of the runs that train the resistance model.

Each design follows a scrambled Sobol sequence, so any leading part of it also fills the space.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.stats import qmc

from patchload.schema.derived_fields import derive_fields
from patchload.schema.sections import load_standard_sections
from patchload.simulation.model import (
    DEFAULT_MODULUS_MPA,
    BeamModel,
    build_models,
    compute_training_bow,
)

ROLLED_COUNTS = {"interior": 61, "end": 78, "opposite": 33}
WELDED_COUNTS = {"interior": 67, "end": 19, "opposite": 12}

type Row = dict[str, object]
type Point = Iterator[float]
"""The coordinates of one point of the sequence, each between 0 and 1."""


def scale_logarithmically(fraction: float, low: float, high: float) -> float:
    """Map a fraction between 0 and 1 onto a logarithmic scale from ``low`` to ``high``."""
    return low * (high / low) ** fraction


def draw_end_support(point: Point, hw: float, lb: float) -> Row:
    """Draw an end bearing: half are fixed, and 40% have an overhang of up to hw."""
    rotation = "fixed" if next(point) < 0.5 else "free"
    overhang = round(hw * max((next(point) - 0.6) / 0.4, 0) ** 2)
    return {"bearing_rotation": rotation, "end_distance_mm": lb / 2 + overhang}


def draw_rolled_beam(point: Point, load_case: str, sections: pd.DataFrame) -> Row:
    """Draw a beam, and remove its section from ``sections``.

    The section is the one nearest to a drawn hw/tw and tf/tw, so rare proportions are included.
    """
    web_depths = sections.depth_mm - 2 * sections.flange_thickness_mm
    slenderness = (web_depths / sections.web_thickness_mm - 8) / 62
    flange_ratio = (sections.flange_thickness_mm / sections.web_thickness_mm - 1) / 0.95
    name = np.hypot(2 * (slenderness - next(point)), flange_ratio - next(point)).idxmin()
    section, hw = sections.loc[name].drop(["family", "metric_name"]), web_depths[name]
    sections.drop(index=name, inplace=True)
    lb = round(hw * (0.02 + (0.8 if load_case == "end" else 1.05) * next(point) ** 1.7))
    row: Row = {"section": name, **section, "fabrication": "rolled", "bearing_length_mm": lb}
    if load_case == "end":
        row |= draw_end_support(point, hw, lb)
    elif load_case == "interior":
        span = round(section.depth_mm * scale_logarithmically(next(point), 1.25, 16) + lb / 2)
        moment_fraction = min(max(next(point) / 0.5 - 0.2, 0), 1)
        stiffened = next(point) / 0.2
        panel = min(round(hw * (1 + 2 * stiffened) + lb / 2), span) if stiffened < 1 else span
        lever_arm = round(moment_fraction * span / 4, 2)
        row |= {"span_mm": span, "panel_length_mm": panel, "lever_arm_mm": lever_arm}
    fyw = round(scale_logarithmically(next(point) ** 1.3, 235, 550))
    return row | {"web_yield_mpa": fyw, "flange_yield_mpa": round(fyw * (0.88 + 0.2 * next(point)))}


def draw_welded_girder(point: Point, load_case: str) -> Row:
    """Draw a girder, from the proportions of laboratory tests to those of a launched bridge."""
    is_interior = load_case == "interior"
    slenderness = scale_logarithmically(next(point), 40, 520 if is_interior else 200)
    max_flange_ratio = min(12.5 if is_interior else 4, 0.07 * slenderness)
    flange_ratio = scale_logarithmically(next(point), 1, max_flange_ratio)
    bearing_ratio = 1.1 * next(point) ** 2.5 if is_interior else 0.03 + 0.6 * next(point) ** 1.5
    support = [next(point), next(point)]
    width_ratio = scale_logarithmically(next(point) ** 0.8, 0.08, 0.6)
    fyw = round(scale_logarithmically(next(point) ** 1.3, 178, 700))
    fyf = min(max(round(fyw * scale_logarithmically(next(point), 0.7, 1.65)), 190), 720)
    hw = round(scale_logarithmically(next(point), 500, 3500), -1)
    tw = round(hw / slenderness, 2)
    tf, lb = round(tw * flange_ratio, 1), round(bearing_ratio * hw)
    bf = round(min(max(width_ratio * hw, 3 * tf), 50 * tf))
    row: Row = {
        "fabrication": "welded",
        "web_depth_mm": hw,
        "web_thickness_mm": tw,
        "flange_width_mm": bf,
        "flange_thickness_mm": tf,
        "bearing_length_mm": lb,
        "web_yield_mpa": fyw,
        "flange_yield_mpa": fyf,
    }
    if not is_interior:
        if (stiffened := next(point) / 0.4) < 1:
            row["panel_length_mm"] = round(hw * scale_logarithmically(stiffened, 1.5, 4))
        return row | (draw_end_support(iter(support), hw, lb) if load_case == "end" else {})
    panel = round(max(hw * scale_logarithmically(support[0] ** 1.4, 0.75, 10), 1.6 * lb))
    plastic_moment = bf * tf * (hw + tf) * fyf + tw * hw**2 / 4 * fyw
    crippling = (0.95 + 0.75 * lb / hw) * tw**2 * math.sqrt(DEFAULT_MODULUS_MPA * fyw)
    # Half are simple spans of one panel. The others carry up to about their plastic moment.
    moment_ratio = 1.2 * (2 * support[1] - 1)
    lever_arm = moment_ratio * plastic_moment / (crippling * flange_ratio**0.25)
    lever_arm = round(lever_arm) if moment_ratio > 0 else panel / 4
    span = max(panel, 4 * lever_arm)
    return row | {"panel_length_mm": panel, "span_mm": span, "lever_arm_mm": lever_arm}


def build_design(
    counts: dict[str, int], make_drawer: Callable[[str], Callable[[Point], Row]], seed: int
) -> pd.DataFrame:
    """Draw the covered rows of each load case, interleaved in proportion to their ``counts``."""
    tables = []
    for index, (load_case, count) in enumerate(counts.items()):
        draw = make_drawer(load_case)
        points = qmc.Sobol(10, rng=seed + index).random(256)
        rows = pd.DataFrame(draw(iter(point)) for point in points.tolist())
        ids = [f"{load_case}-{number:03}" for number in range(1, len(rows) + 1)]
        rows = derive_fields(rows.assign(specimen_id=ids, load_case=load_case, restraint="held"))
        bow = compute_training_bow(rows.web_depth_mm, rows.web_thickness_mm)
        rows["web_eccentricity_mm"] = [float(f"{value:.5g}") for value in bow]
        rows = rows[[isinstance(beam, BeamModel) for beam in build_models(rows)]].head(count)
        tables.append(rows.set_axis(np.arange(count) / count))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def build_rolled_design() -> pd.DataFrame:
    """Build the design of catalogue sections. No load case uses a section twice."""

    def make_drawer(load_case: str) -> Callable[[Point], Row]:
        sections = load_standard_sections().copy()
        return lambda point: draw_rolled_beam(point, load_case, sections)

    return build_design(ROLLED_COUNTS, make_drawer, seed=10)


def build_welded_design() -> pd.DataFrame:
    """Build the design of welded girders."""
    return build_design(
        WELDED_COUNTS, lambda load_case: lambda point: draw_welded_girder(point, load_case), seed=20
    )
