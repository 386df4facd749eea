"""The terminal output of ``patchload simulate``."""

from patchload.report.blocks import Text, print_blocks
from patchload.report.tables import TableBuilder
from patchload.schema.display import Display
from patchload.simulation.results import SimulationResults
from patchload.workspace.names import Names


def print_simulations(results: SimulationResults, display: Display) -> None:
    """Print each run's load, beside its test's if the table has failure loads."""
    rows = results.build_table().assign(test_kn=results.specimens.failure_load_kn)
    rows["ratio"] = rows.simulated_kn / rows.test_kn
    columns = {"specimen_id": "Specimen", "simulated_kn": "Simulated"}
    if rows.test_kn.notna().any():
        columns |= {"test_kn": "Test", "ratio": "Simulated over test"}
    if results.settings.buckling:
        columns["elastic_buckling_kn"] = "Elastic buckling"
    table = TableBuilder(Names(), display).build_table(
        rows, columns | {"status": "Status"}, decimals={"ratio": 2}, limit=len(rows)
    )
    notes = []
    if (ratios := rows.ratio.dropna()).size > 1:
        notes.append(
            f"Over {ratios.size} tests, simulated over test has a mean of {ratios.mean():.2f} and "
            f"a COV of {ratios.std() / ratios.mean():.3f}."
        )
    bow = results.settings.imperfection or "the measured value, or else hw/200"
    notes.append(
        f"The solver is {results.solver}, and the web's bow is {bow}. These are estimates of the "
        "ultimate load, not design resistances."
    )
    print_blocks(table, Text(" ".join(notes), "note"))
