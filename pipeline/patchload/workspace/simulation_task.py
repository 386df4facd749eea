"""One call of ``patchload simulate``: its options, its further input files and its output files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from patchload.io.messages import Messages, ReadOptions
from patchload.simulation.deck_files import require_unedited_decks, write_decks
from patchload.simulation.material import assign_coupons
from patchload.simulation.results import SimulationResults, SimulationSettings, simulate_specimens
from patchload.simulation.scheduling import SolverOptions
from patchload.utils.errors import InputError, report_write_errors
from patchload.utils.formatting import format_count, format_list
from patchload.utils.rounding import round_table
from patchload.utils.spreadsheet import write_csv
from patchload.utils.terminal import print_message, print_warnings

MAX_PLOTTED_RUNS = 12
_YIELD_TOLERANCE = 0.02


@dataclass(frozen=True)
class SimulationTask:
    """The options of ``patchload simulate``, apart from those that read the table of specimens."""

    command: str
    """The command line or call, which a stored campaign records."""
    imperfection: str | None = None
    material: Path | None = None
    readings: Sequence[str] = ()
    record_options: ReadOptions = field(default_factory=ReadOptions)
    material_options: ReadOptions = field(default_factory=ReadOptions)
    buckling: bool = False
    curves: Path | None = None
    plot: Path | None = None
    keep: Path | None = None
    campaign_directory: Path | None = None
    solver: SolverOptions = field(default_factory=SolverOptions)

    def read_inputs(
        self, specimens: pd.DataFrame, messages: Messages, source: Path | None = None
    ) -> tuple[SimulationSettings, pd.DataFrame | None]:
        """Validate every option and read the further files, so that no mistake waits for a run.

        Args:
            specimens: A table with every field.
            messages: Receives the readers' notes and warnings.
            source: The file of ``specimens``, which is neither a record nor to be overwritten.

        Returns:
            The settings of the runs, and the measured curves if there are ``readings``.
        """
        self._validate_outputs(source)
        coupons, measured = None, None
        if self.material:
            from patchload.io.coupons import read_coupon_curves

            curves = read_coupon_curves(self.material, self.material_options, messages)
            coupons = assign_coupons(curves, specimens)
        if self.readings:
            measured = self._read_records(specimens, messages, source)
        curve_count = len(specimens) if self.curves else MAX_PLOTTED_RUNS if self.plot else 0
        return SimulationSettings(self.imperfection, coupons, curve_count, self.buckling), measured

    def run(self, specimens: pd.DataFrame, settings: SimulationSettings) -> SimulationResults:
        """Simulate ``specimens``, and report replaced yield stresses and timeouts."""
        results = simulate_specimens(specimens, settings, self.solver)
        rows = zip(results.simulations, specimens.web_yield_mpa, strict=True)
        if replaced := [
            f"{each.specimen_id} ({each.beam.fyw:.0f} MPa for {yield_mpa:.0f})"
            for each, yield_mpa in rows
            if each.beam and abs(each.beam.fyw / yield_mpa - 1) > _YIELD_TOLERANCE
        ]:
            print_message(
                "The coupon's 0.2% proof stress replaces the web's yield stress in "
                f"{format_list(replaced, most=5)}."
            )
        if unfinished := [each.specimen_id for each in results.simulations if each.has_timed_out]:
            print_warnings(
                f"a run of {format_list(unfinished, most=5)} timed out, so its load, curve or "
                "critical load is missing. Raise --time-limit."
            )
        return results

    def write_outputs(self, results: SimulationResults) -> None:
        """Write the decks, curves and campaign. Raise an ``InputError`` if a run crashed."""
        if self.keep:
            with report_write_errors(f"--keep {self.keep}"):
                write_decks(results, self.keep)
        if self.curves:
            with report_write_errors(f"--curves {self.curves}"):
                write_csv(round_table(results.build_curves()), self.curves)
        self._raise_crashes(results)
        if self.campaign_directory:
            from patchload.workspace.store_simulations import store_simulations

            store_simulations(results, self.campaign_directory, self.command)

    def _read_records(
        self, specimens: pd.DataFrame, messages: Messages, source: Path | None
    ) -> pd.DataFrame:
        """Read the measured curves. Their messages name the ``--readings-`` options."""
        from patchload.io.load_records.matching import read_measured_curves, rewrite_options_for_add

        record_messages = Messages()
        try:
            curves = read_measured_curves(
                self.readings, self.record_options, specimens, record_messages, source
            )
        except InputError as error:
            raise InputError(*map(rewrite_options_for_add, error.problems)) from None
        # The notes say what Southwell's method leaves out, and the plot leaves out none of it.
        messages.warnings += map(rewrite_options_for_add, record_messages.warnings)
        return curves

    def _validate_outputs(self, source: Path | None) -> None:
        """Raise an ``InputError`` if an output cannot be written, or would destroy an input."""
        if self.readings and not self.plot:
            raise InputError("--readings draws the measured curves, so it needs --plot FILE.")
        if self.plot and self.plot.suffix.lower() not in (".svg", ".pdf", ".png"):
            raise InputError(f"--plot {self.plot}: the name must end in .svg, .pdf or .png.")
        records = [Path(each.rpartition("=")[2]) for each in self.readings]
        inputs = {path.resolve() for path in (source, self.material, *records) if path}
        for option, path in (("--plot", self.plot), ("--curves", self.curves)):
            if path and not path.parent.is_dir():
                raise InputError(f"{option} {path}: there is no directory {path.parent}.")
            if path and (path.is_dir() or path.resolve() in inputs):
                raise InputError(f"{option} {path}: this is a directory or an input file.")
        if self.keep:
            with report_write_errors(f"--keep {self.keep}"):
                self.keep.mkdir(parents=True, exist_ok=True)
                require_unedited_decks(self.keep)

    def _raise_crashes(self, results: SimulationResults) -> None:
        """Raise an ``InputError`` that gives each distinct cause of a crash, if there is any."""
        ids_by_error: dict[str, list[str]] = {}
        for each in results.simulations:
            for error in dict.fromkeys(each.errors):
                ids_by_error.setdefault(error, []).append(each.specimen_id)
        if ids_by_error:
            crash_count = sum(bool(each.errors) for each in results.simulations)
            unstored = " No campaign was stored." if self.campaign_directory else ""
            raise InputError(
                *(f"{format_list(ids, most=5)}: {error}" for error, ids in ids_by_error.items()),
                f"{format_count(crash_count, 'run')} crashed.{unstored} The others are cached, so "
                "the same command repeats only what is missing.",
            )
