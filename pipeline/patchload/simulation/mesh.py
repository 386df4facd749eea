"""The mesh of a beam: 20-node bricks that are refined where the web folds.

x runs along the beam, y sideways, and z upwards from the loaded face, so the beam lies below z = 0.
Each element is a box in the coordinates (x, lane, depth). The lane is -1 to 1 across the web and
its fillets, and ±2 at the tip of a flange or stiffener. Where two layers meet a single one,
their hanging nodes are tied to its shape functions, so the displacements stay continuous.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from patchload.formulas.specimens import Array, Mask
from patchload.simulation.model import BeamModel

type Indices = NDArray[np.intp]
type Interval = tuple[float, float]
type Box = tuple[Interval, Interval, Interval]

FIRST_LENGTH = 0.55
"""Element length at the edge of the bearing, over √(tw hw)."""
LENGTH_GRADIENT = 0.25
"""Increase in element length for each millimetre from that edge, up to the flange's hinge."""
FIRST_HEIGHT = 0.5
"""Element height next to the loaded flange, over tw (hw/tw)^¼."""
HEIGHT_GRADIENT = 0.3
"""Increase in element height for each millimetre of depth."""
OUTER_GRADIENT = 0.45
"""Increase in element length for each millimetre beyond the flange's hinge."""
FOLD_ZONE_DEPTH = 3.0
"""The depth of the zone with two layers, over the depth of the bow's crest."""
FOLD_ZONE_LENGTH = 1.3
"""The length of that zone beyond the bearing, over the distance to the flange's hinge."""
FILLET_FLARE = 3 * (1 - math.pi / 4)
"""A parabola that leaves the web at the toe and ends this many radii out has the fillet's area."""

# The natural coordinates of a brick's nodes along x, lane and depth, in CalculiX's order.
_BRICK_NODES = np.array(
    [
        [-1, 1, 1, -1, -1, 1, 1, -1, 0, 1, 0, -1, 0, 1, 0, -1, -1, 1, 1, -1],
        [-1, -1, 1, 1, -1, -1, 1, 1, -1, 0, 1, 0, -1, 0, 1, 0, -1, -1, 1, 1],
        [1, 1, 1, 1, -1, -1, -1, -1, 1, 1, 1, 1, -1, -1, -1, -1, 0, 0, 0, 0],
    ]
).T
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Mesh:
    """Nodes and elements, each indexed from zero."""

    perfect_nodes: Array
    """Coordinates without the imperfection, in mm; shape (nodes, 3)."""
    bow: Array
    """Each node's initial lateral offset in mm; shape (nodes,)."""
    bricks: Indices
    """The nodes of each element; shape (elements, 20)."""
    is_flange: Mask
    """Whether each element is part of a flange; shape (elements,)."""
    ties: dict[int, dict[int, float]]
    """For each hanging node, the weight of each independent node in its displacement."""

    @property
    def nodes(self) -> Array:
        """Coordinates with the imperfection, in mm; shape (nodes, 3)."""
        return self.perfect_nodes + np.outer(self.bow, [0, 1, 0])

    @property
    def is_independent(self) -> Mask:
        """Whether each node has degrees of freedom of its own; shape (nodes,)."""
        return ~np.isin(np.arange(len(self.bow)), list(self.ties))


def build_mesh(beam: BeamModel, refinement: float = 1.0, layers: int = 2) -> Mesh:
    """Mesh a beam. Under opposite loads only the half above mid-depth is meshed.

    Args:
        beam: The geometry and the imperfection.
        refinement: Divides every element size, and enlarges the fold zone by the same factor.
        layers: Elements through the web and the loaded flange in the fold zone. Two layers of
            two Gauss points give a plate's plastic moment exactly, and one overstates it by 15.5%.
    """
    boxes = np.array(list(_generate_boxes(beam, refinement, layers)))
    centres, half_sizes = boxes.mean(axis=2), np.diff(boxes, axis=2)[..., 0] / 2
    points = (centres[:, None] + half_sizes[:, None] * _BRICK_NODES).reshape(-1, 3)
    # The offset keeps coordinates off the rounding boundaries, where two copies could differ.
    _, first, inverse = np.unique(
        (points + math.pi * 1e-7).round(6), axis=0, return_index=True, return_inverse=True
    )
    points, bricks = points[first], inverse.reshape(-1, 20)
    x, lane, depth = points.T
    nodes = np.column_stack([x, _compute_lateral_coordinates(beam, lane, depth), -depth])
    ties = _tie_hanging_nodes(boxes, bricks, points)
    bow = _compute_bow(beam, x, depth)
    for node, weights in ties.items():
        bow[node] = bow[list(weights)] @ list(weights.values())
    is_flange = np.abs(centres[:, 2] - beam.d / 2) > beam.hw / 2
    return Mesh(nodes, bow, bricks, is_flange, ties)


def _generate_boxes(beam: BeamModel, refinement: float, layers: int) -> Iterator[Box]:
    """Yield the extent of every element along x, lane and depth."""
    stations = _compute_stations(beam, refinement)
    outstand = list(pairwise(1 + np.linspace(0, 1, math.floor(refinement) + 1) ** 1.5))
    flange_lanes = [(-1.0, 1.0), *outstand, *((-outer, -inner) for inner, outer in outstand)]
    zone_length = refinement * FOLD_ZONE_LENGTH * beam.hinge_distance
    zone_depth = beam.tf + min(refinement * FOLD_ZONE_DEPTH * beam.fold_depth, 0.75 * beam.hw)
    if beam.stiffener:
        zone_depth = max(zone_depth, beam.tf + beam.stiffener.position)
    for part, levels in _compute_bands(beam, refinement):
        for along, down in product(pairwise(stations), pairwise(levels)):
            from_bearing = max(along[0], -along[1]) - beam.lb / 2
            count = layers if from_bearing < zone_length and down[0] < zone_depth else 1
            if part == "flange":
                yield from product([along], flange_lanes, pairwise(np.linspace(*down, count + 1)))
            elif part == "web":
                yield from product([along], pairwise(np.linspace(-1, 1, count + 1)), [down])
            else:
                lanes = [(-1.0, 1.0), *(outstand if part == "stiffener" else [])]
                yield from product([along], lanes, [down])


def _divide(length: float, get_size: Callable[[Array], Array], min_count: int = 1) -> Array:
    """Return element edges from 0 to ``length`` whose spacing follows ``get_size(position)``."""
    positions = length * np.linspace(0, 1, 201) ** 2
    sizes = get_size((positions[1:] + positions[:-1]) / 2)
    counts = np.concatenate([[0], np.cumsum(np.diff(positions) / sizes)])
    count = max(min_count, round(counts[-1]))
    return np.asarray(np.interp(np.linspace(0, counts[-1], count + 1), counts, positions))


def _compute_stations(beam: BeamModel, refinement: float) -> Array:
    """Return the element edges along the beam, which are closest at the edges of the bearing."""
    first = FIRST_LENGTH * math.sqrt(beam.tw * beam.hw)

    def get_size(distance: Array) -> Array:
        beyond_hinge = np.maximum(distance - beam.hinge_distance, 0)
        size = first + LENGTH_GRADIENT * (distance - beyond_hinge) + OUTER_GRADIENT * beyond_hinge
        return np.asarray(size) / refinement

    half = beam.lb / 2
    under = half - _divide(half, get_size)[::-1]
    ahead = np.concatenate([under, half + _divide(beam.length - half, get_size, 2)[1:]])
    if beam.free_end is None:
        return ahead
    behind = under
    if beam.free_end - half > beam.tw / 4:
        behind = np.concatenate([under, half + _divide(beam.free_end - half, get_size)[1:]])
    return np.concatenate([-behind[:0:-1], ahead])


def _compute_bands(beam: BeamModel, refinement: float) -> list[tuple[str, Array]]:
    """Return each horizontal part of the section with the depths of its element edges."""
    toe = beam.tf + beam.r
    first = FIRST_HEIGHT * beam.tw * (beam.hw / beam.tw) ** 0.25

    def divide_web(top: float, bottom: float, min_count: int) -> tuple[str, Array]:
        def get_size(distance: Array) -> Array:
            return np.asarray(first + HEIGHT_GRADIENT * (top - toe + distance)) / refinement

        return "web", top + _divide(bottom - top, get_size, round(min_count * refinement))

    bands = [("flange", np.array([0, beam.tf]))]
    if beam.r:
        bands.append(("fillet", np.array([beam.tf, toe])))
    if beam.load_case == "opposite":
        return [*bands, divide_web(toe, beam.d / 2, 3)]
    far_bands = [(part, beam.d - levels[::-1]) for part, levels in reversed(bands)]
    if beam.stiffener is None:
        return [*bands, divide_web(toe, beam.d - toe, 4), *far_bands]
    top = beam.tf + beam.stiffener.position
    bottom = top + beam.stiffener.thickness
    stiffener = ("stiffener", np.array([top, bottom]))
    upper, lower = divide_web(toe, top, 4), divide_web(bottom, beam.d - toe, 4)
    return [*bands, upper, stiffener, lower, *far_bands]


def _compute_lateral_coordinates(beam: BeamModel, lane: Array, depth: Array) -> Array:
    """Return y in mm for points given by their lane and their depth in mm."""
    from_face = np.minimum(depth, beam.d - depth)
    into_fillet = np.clip((beam.tf + beam.r - from_face) / beam.r, 0, 1) if beam.r else 0 * depth
    core = beam.tw / 2 + FILLET_FLARE * beam.r * into_fillet**2
    tip = np.full_like(depth, beam.bf / 2)
    if beam.stiffener:
        tip[from_face > beam.tf + _TOLERANCE] = beam.tw / 2 + beam.stiffener.width
    outwards = np.maximum(np.abs(lane) - 1, 0)
    return np.asarray(np.clip(lane, -1, 1) * (core + outwards * (tip - core)))


def _evaluate_shape_functions(natural: Array) -> Array:
    """Return the 20 serendipity shape functions at a point given by 3 natural coordinates."""
    products = _BRICK_NODES * natural
    values = np.where(_BRICK_NODES == 0, 1 - natural**2, (1 + products) / 2).prod(axis=1)
    values[:8] *= products[:8].sum(axis=1) - 2
    return np.asarray(values)


def _tie_hanging_nodes(boxes: Array, bricks: Indices, points: Array) -> dict[int, dict[int, float]]:
    """Express each node on the face or edge of a larger element through independent nodes."""
    low, high = boxes[..., 0], boxes[..., 1]
    sizes = high - low
    overlap = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    is_shared = overlap > _TOLERANCE
    is_smaller = (is_shared & (sizes[:, None] < sizes - _TOLERANCE)).any(axis=2)
    is_touching = (overlap > -_TOLERANCE).all(axis=2)
    ties: dict[int, dict[int, float]] = {}
    for small, large in np.argwhere(is_touching & is_smaller):
        nodes = np.setdiff1d(bricks[small], bricks[large])
        natural = 2 * (points[nodes] - low[large]) / sizes[large] - 1
        for index in np.flatnonzero((np.abs(natural) < 1 + _TOLERANCE).all(axis=1)):
            weights = _evaluate_shape_functions(natural[index])
            ties[int(nodes[index])] = {
                int(node): float(weight)
                for node, weight in zip(bricks[large], weights, strict=True)
                if abs(weight) > 1e-9
            }

    def expand_ties(node: int) -> dict[int, float]:
        if node not in ties:
            return {node: 1.0}
        resolved: dict[int, float] = {}
        for master, weight in ties[node].items():
            for independent, share in expand_ties(master).items():
                resolved[independent] = resolved.get(independent, 0.0) + weight * share
        return resolved

    return {node: expand_ties(node) for node in sorted(ties)}


def _compute_bulge(position: Array, crest: float) -> Array:
    """Return a bulge of unit height with clamped edges at 0 and 1, and its crest at ``crest``."""
    inside = np.clip(position, 0, 1)
    return np.asarray((inside / crest) ** 2 * ((1 - inside) / (1 - crest)) ** (2 / crest - 2))


def _compute_bow(beam: BeamModel, x: Array, depth: Array) -> Array:
    """Return the initial lateral offset in mm at each point.

    The bow fades out 0.75 hw beyond the bearing, or at the cut. With a longitudinal stiffener,
    the stiffener bows by half the amplitude, and the two sub-panels bow in opposite directions by
    the amplitude times their share of the depth.
    """
    position, crest = (depth - beam.tf) / beam.hw, beam.fold_depth / beam.hw
    if beam.stiffener is None:
        profile = _compute_bulge(position, crest)
    else:
        upper = beam.stiffener.position / beam.hw
        lower = 1 - upper - beam.stiffener.thickness / beam.hw
        profile = (
            0.5 * _compute_bulge(position, min(upper, 0.5))
            + upper * _compute_bulge(position / upper, crest / upper)
            - lower * _compute_bulge((position - 1) / lower + 1, 1 / 3)
        )
    fade = min(beam.lb / 2 + 0.75 * beam.hw, beam.length)
    return np.asarray(beam.bow * profile * np.cos(np.pi / 2 * np.clip(x / fade, 0, 1)) ** 2)
