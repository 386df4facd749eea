"""Simulating a table of specimens: ultimate loads, whole curves and elastic critical loads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from patchload.simulation import input_deck
from patchload.simulation.calculix import (
    DIVERGED,
    FINISHED,
    NO_PEAK,
    PEAK,
    PEAK_DROP,
    TIMED_OUT,
    Job,
    Run,
)
from patchload.simulation.material import CouponPair
from patchload.simulation.mesh import Mesh, build_mesh
from patchload.simulation.model import BeamModel, Imperfection, build_models
from patchload.simulation.scheduling import SolverOptions, SolverPool, open_pool
from patchload.utils.rounding import round_table

DEFORMATION_LIMIT = "deformation limit"
SHARP_PEAK_DROP = 0.035
"""A run is repeated in shorter increments if the loads on either side of its peak are, on average,
lower by this fraction. A parabola then lies less than 1% above the highest load that is kept."""
RETRY_STEPS_TO_PEAK = 10
CURVE_EXTENT = 3.0
"""A whole curve ends at this multiple of the travel at the peak."""
CURVE_STEPS_TO_PEAK = 16
CURVE_STEPS_TO_LIMIT = 40
CURVE_COLUMNS = ["specimen_id", "load_kn", "vertical_mm", "lateral_mm"]

_BATCH_SIZE = 1000
"""Decks are built for this many rows at a time, which bounds the memory that they take."""


@dataclass(frozen=True)
class Simulation:
    """One specimen's model and runs. A specimen that is not covered has no beam."""

    specimen_id: str
    beam: BeamModel | None
    run: Run
    refinement: float = 1.0
    step_mm: float | None = None
    """The increment of travel, if the run was repeated to resolve a sharp peak."""
    curve_run: Run | None = None
    buckling_run: Run | None = None
    elastic_buckling_kn: float = math.nan

    @property
    def status(self) -> str:
        """``peak`` or ``deformation limit`` if the run gave a load, or else why it did not."""
        forces = self.run.force_n
        if self.run.status == FINISHED:
            return PEAK if forces[-1] < (1 - PEAK_DROP) * max(forces) else DEFORMATION_LIMIT
        # A falling load that snaps back cannot be followed under displacement control.
        has_fallen = bool(forces) and forces[-1] < (1 - PEAK_DROP / 3) * max(forces)
        if self.run.status in (DIVERGED, NO_PEAK) and has_fallen:
            return PEAK
        return self.run.status

    @property
    def ultimate_kn(self) -> float:
        """The highest load on the whole bearing; NaN unless the status has a load."""
        if self.beam is None or self.status not in (PEAK, DEFORMATION_LIMIT):
            return math.nan
        return max(self.run.force_n) / self.beam.load_share / 1e3

    @property
    def peak_travel_mm(self) -> float:
        """The bearing's travel at the highest load, in a run with at least one increment."""
        return self.run.travel_mm[int(np.argmax(self.run.force_n))]

    @property
    def has_sharp_peak(self) -> bool:
        """Whether the increments were too long to find the peak load to within 1%."""
        if self.status != PEAK:
            return False
        forces = [0.0, *self.run.force_n]
        index = int(np.argmax(forces))
        return forces[index - 1] + forces[index + 1] < 2 * (1 - SHARP_PEAK_DROP) * forces[index]

    @property
    def has_timed_out(self) -> bool:
        """Whether any of its runs reached the time limit."""
        runs = (self.run, self.curve_run, self.buckling_run)
        return any(run and run.status == TIMED_OUT for run in runs)

    @property
    def errors(self) -> list[str]:
        """The messages of the runs that crashed."""
        runs = (self.run, self.curve_run, self.buckling_run)
        return [run.error for run in runs if run and run.error]

    def build_mesh(self) -> Mesh:
        """Build the mesh on which a covered specimen was analysed."""
        assert self.beam
        return build_mesh(self.beam, self.refinement)

    def build_job(self) -> Job:
        """Build the job that finds the ultimate load. A narrow panel runs past its first peak."""
        assert self.beam
        deck = input_deck.build_ultimate_deck(self.beam, self.build_mesh(), self.step_mm)
        return Job(deck, stops_at_peak=not self.beam.is_narrow_panel or bool(self.step_mm))

    def build_curve(self) -> pd.DataFrame:
        """Return the whole curve from the origin, with ``CURVE_COLUMNS``; empty if it has none.

        Between opposite loads, ``vertical_mm`` is the travel of one bearing towards the other.
        """
        run = self.curve_run
        if not (self.beam and run and run.force_n):
            return pd.DataFrame(columns=CURVE_COLUMNS)
        bearing_count = 2 if self.beam.load_case == "opposite" else 1
        columns = (
            self.specimen_id,
            np.array([0, *run.force_n]) / self.beam.load_share / 1e3,
            np.array([0, *run.travel_mm]) * bearing_count,
            np.array([0, *run.lateral_mm]),
        )
        return pd.DataFrame(dict(zip(CURVE_COLUMNS, columns, strict=True)))


type Batch = dict[int, Simulation]
"""Simulations of covered specimens, by row."""


@dataclass(frozen=True)
class SimulationSettings:
    """What is analysed, beyond the fields of the specimens."""

    imperfection: str | None = None
    """The bow of every row. None: its measured bow, or else hw/200."""
    coupons: Sequence[CouponPair | None] | None = None
    """For each row, the measured curves that replace the default steel."""
    curve_count: int = 0
    """The number of leading rows whose whole curve is computed."""
    buckling: bool = False


@dataclass(frozen=True)
class SimulationResults:
    """The ``simulations`` of the rows of ``specimens``, in the same order."""

    specimens: pd.DataFrame
    simulations: list[Simulation]
    settings: SimulationSettings
    solver: str

    def build_table(self) -> pd.DataFrame:
        """Return ``specimen_id``, ``simulated_kn``, ``status`` and any ``elastic_buckling_kn``."""
        table = pd.DataFrame(
            [
                (each.specimen_id, each.ultimate_kn, each.status, each.elastic_buckling_kn)
                for each in self.simulations
            ],
            columns=["specimen_id", "simulated_kn", "status", "elastic_buckling_kn"],
        )
        table = round_table(table)
        return table if self.settings.buckling else table.drop(columns="elastic_buckling_kn")

    def build_curves(self) -> pd.DataFrame:
        """Return the curves that were computed, one after another, with ``CURVE_COLUMNS``."""
        curves = [curve for each in self.simulations if len(curve := each.build_curve())]
        return (
            pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(columns=CURVE_COLUMNS)
        )


def simulate_specimens(
    specimens: pd.DataFrame,
    settings: SimulationSettings | None = None,
    options: SolverOptions | None = None,
) -> SimulationResults:
    """Find each specimen's ultimate load by a nonlinear analysis with imperfections.

    A row that fails does not stop the others.

    Args:
        specimens: A table with every field, as ``derive_fields`` returns it.
        settings: The imperfection, the steel, and the further analyses that are required.
        options: Where the solver runs.
    """
    settings = settings or SimulationSettings()
    text = settings.imperfection
    beams = build_models(
        specimens, None if text is None else Imperfection.parse(text), settings.coupons
    )
    simulations = [
        Simulation(name, None, Run(f"not covered: {beam}"))
        if isinstance(beam, str)
        else Simulation(name, beam, Run(NO_PEAK))
        for name, beam in zip(specimens.specimen_id, beams, strict=True)
    ]
    with open_pool(options or SolverOptions()) as pool:
        for start in range(0, len(beams), _BATCH_SIZE):
            rows = range(start, min(start + _BATCH_SIZE, len(beams)))
            batch = {row: simulations[row] for row in rows if simulations[row].beam}
            batch = find_ultimate_loads(batch, pool)
            batch |= _add_curves({r: batch[r] for r in batch if r < settings.curve_count}, pool)
            if settings.buckling:
                batch = _add_critical_loads(batch, pool)
            for row, simulation in batch.items():
                simulations[row] = simulation
    return SimulationResults(specimens.reset_index(drop=True), simulations, settings, pool.version)


def find_ultimate_loads(batch: Batch, pool: SolverPool) -> Batch:
    """Run each simulation, and repeat those that stepped over a sharp peak."""

    def run_batch(pending: Batch, label: str) -> Batch:
        runs = pool.run_jobs([each.build_job() for each in pending.values()], label)
        return {row: replace(pending[row], run=run) for row, run in zip(pending, runs, strict=True)}

    batch = run_batch(batch, "Simulating")
    sharp = {
        row: replace(each, step_mm=each.peak_travel_mm / RETRY_STEPS_TO_PEAK)
        for row, each in batch.items()
        if each.has_sharp_peak
    }
    repeated = run_batch(sharp, "Resolving sharp peaks")
    return batch | {row: each for row, each in repeated.items() if each.status != DIVERGED}


def _add_curves(batch: Batch, pool: SolverPool) -> Batch:
    """Repeat each run well past its peak, in increments that are sized from that peak."""
    jobs = {}
    for row, each in batch.items():
        if each.beam and each.run.force_n:
            stop, step = (
                CURVE_EXTENT * each.peak_travel_mm,
                each.peak_travel_mm / CURVE_STEPS_TO_PEAK,
            )
            if each.status == DEFORMATION_LIMIT:
                stop = each.beam.deformation_limit
                step = stop / CURVE_STEPS_TO_LIMIT
            jobs[row] = Job(input_deck.build_curve_deck(each.beam, each.build_mesh(), stop, step))
    runs = pool.run_jobs(list(jobs.values()), "Whole curves")
    return {row: replace(batch[row], curve_run=run) for row, run in zip(jobs, runs, strict=True)}


def _add_critical_loads(batch: Batch, pool: SolverPool) -> Batch:
    """Run the eigenvalue analysis of each simulation, and add its elastic critical load."""
    beams = {row: each.beam for row, each in batch.items() if each.beam}
    decks = [input_deck.build_buckling_deck(beam, build_mesh(beam)) for beam in beams.values()]
    runs = pool.run_jobs([Job(deck) for deck, _ in decks], "Elastic buckling")
    return {
        row: replace(
            batch[row],
            buckling_run=run,
            elastic_buckling_kn=(run.buckling_factor or math.nan) * force_n / beam.load_share / 1e3,
        )
        for (row, beam), (_, force_n), run in zip(beams.items(), decks, runs, strict=True)
    }
