"""The dimensionless inputs of the resistance model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from patchload.analysis.resistance_model.clause import compute_resistance
from patchload.analysis.resistance_model.geometry import BeamGeometry
from patchload.formulas.specimens import Array

_MAX_OVERHANG_OVER_DEPTH = 1.5
"""A longer overhang adds nothing to the resistance."""


@dataclass(frozen=True)
class ModelInput:
    """One dimensionless input.

    Attributes:
        label: The ratio, as messages print it.
        scale: A change of the input that makes a beam clearly different. Distances between beams
            are measured in these units.
        is_logarithmic: Whether the input is the natural logarithm of the ratio.
    """

    label: str
    scale: float
    is_logarithmic: bool


INPUTS = (
    ModelInput("hw/tw √(fyw/E)", 0.7, True),
    ModelInput("tf/tw", 0.7, True),
    ModelInput("bf/tw", 1.0, True),
    ModelInput("(lb + 2 tf)/hw", 1.0, True),
    ModelInput("r/tw", 2.0, False),
    ModelInput("hw/a", 0.7, False),
    ModelInput("fyf/fyw", 0.7, True),
    ModelInput("fyw/E", 0.7, True),
    ModelInput("M/Mp", 0.5, False),
    ModelInput("overhang/hw", 0.4, False),
    ModelInput("bearing rotation", 2.0, False),
)
SCALES = np.array([model_input.scale for model_input in INPUTS])


def compute_inputs(beams: BeamGeometry) -> Array:
    """Return the ``INPUTS`` of each beam, each divided by its scale.

    M/Mp is taken at the resistance of the clause, so no measured load enters.

    Args:
        beams: n beams.

    Returns:
        The inputs, with the shape (n, len(INPUTS)).
    """
    yield_strain = beams.fyw / beams.modulus
    columns = [
        np.log(beams.hw / beams.tw * np.sqrt(yield_strain)),
        np.log(beams.tf / beams.tw),
        np.log(beams.bf / beams.tw),
        np.log((beams.lb + 2 * beams.tf) / beams.hw),
        beams.r / beams.tw,
        beams.depth_over_panel,
        np.log(beams.fyf / beams.fyw),
        np.log(yield_strain),
        compute_resistance(beams) * beams.z / beams.plastic_moment,
        np.minimum(beams.overhang / beams.hw, _MAX_OVERHANG_OVER_DEPTH),
        beams.fixed_bearing,
    ]
    return np.column_stack(columns) / SCALES


def compute_squared_distances(first: Array, second: Array) -> Array:
    """Return the squared Euclidean distance between every pair of points.

    Args:
        first: Points with the shape (n, k).
        second: Points with the shape (m, k).

    Returns:
        The squared distances, with the shape (n, m).
    """
    distances = first @ (-2 * second.T)
    distances += (first**2).sum(axis=1)[:, None]
    distances += (second**2).sum(axis=1)
    return np.asarray(np.maximum(distances, 0.0, out=distances))


def split_into_chunks(indices: NDArray[np.intp], chunk_size: int = 256) -> list[NDArray[np.intp]]:
    """Split ``indices`` so that a matrix with a row for each index fits the processor's cache."""
    return [indices[start : start + chunk_size] for start in range(0, len(indices), chunk_size)]
