"""Measure the speed limits, each as a ratio within this run: python benchmarks/run.py [SECTION]"""

import hashlib
import os
import statistics
import sys
import tempfile
from pathlib import Path

from interfaces import benchmark_interfaces
from kernels import compare_form_with_pystra, compare_formulas_with_loop
from records import compare_record_with_pandas
from synthetic import make_simulations, make_tests
from timing import measure_import_seconds, measure_median_seconds, measure_python, print_result

from simulation import simulate_against_ccx

_PATCHLOAD = "-m", "patchload"
_EXAMPLE = Path(__file__).resolve().parents[1] / "examples/tests.csv"
_LARGE_ROW_COUNT = 30_000
_REBUILD_COUNT = 3


def benchmark_commands(directory: Path) -> None:
    """Time the commands that have a speed limit, by the median of three runs."""
    import_seconds = measure_import_seconds()
    make_tests(_LARGE_ROW_COUNT, 40).to_csv(large := directory / "large.csv", index=False)
    measure_python(*_PATCHLOAD, "init", study := directory / "commands")
    beam = ["--set", "section=W18x40", "--set", "load_case=end", "--set", "lb=100mm"]
    clause = ["c*tw^2*sqrt(E*fyw*tf/tw)", "--constant", "c=0.8", "--load-case", "interior"]
    limits: list[tuple[str, list[object], float]] = [
        ("--help", ["--help"], 0.1),
        ("predict, 5 rows", ["predict", _EXAMPLE], 0.4),
        ("check, 5 rows", ["check", _EXAMPLE], 0.4),
        ("estimate, one beam", ["estimate", *beam, "--set", "fyw=345MPa"], 0.3),
        ("assess, on the archive", ["assess", *clause], 1.0),
        ("predict, 30,000 rows", ["predict", large], 1.2),
        ("predict --working, 30,000 rows", ["predict", large, "--working"], 1.2),
        ("check, 30,000 rows", ["check", large], 0.7),
        ("estimate, 30,000 rows", ["estimate", large], 1.0),
    ]
    for label, arguments, limit in limits:
        seconds = measure_median_seconds(*_PATCHLOAD, *arguments, directory=directory)
        print_result(f"patchload {label}", seconds / import_seconds, "× import", limit)
    add = "add", large, "--name", "large", "--replace"
    seconds = measure_median_seconds(*_PATCHLOAD, *add, directory=study)
    print_result("patchload add, 30,000 rows", seconds / import_seconds, "× import", 1.8)


def benchmark_kernels(directory: Path) -> None:
    """Compare the vectorised formulas with a loop, and FORM with pystra."""
    speedup = compare_formulas_with_loop()
    print_result("Closed-form formulas, 100,000 specimens", speedup, "× a loop", 30, True)
    speedup, difference = compare_form_with_pystra()
    print_result("FORM, 10,000 cases", speedup, "× pystra", 200, True)
    print_result("FORM, largest difference from pystra", difference, "in β", 0.002)


def benchmark_records(directory: Path) -> None:
    """Compare ``southwell`` on a long record with pandas' reading of the file."""
    ratio = compare_record_with_pandas(directory)
    print_result("Load record, 1,000,000 rows and eight gauges", ratio, "× pandas", 6)


def benchmark_simulation(directory: Path) -> None:
    """Compare ``simulate`` with the solver alone."""
    median_seconds, ratio = simulate_against_ccx(directory)
    relative_time = median_seconds / measure_import_seconds()
    print_result("patchload simulate, the median analysis", relative_time, "× import")
    print_result("patchload simulate, the whole command", ratio, "× ccx", 1.15)


def hash_outputs(study: Path) -> dict[Path, str]:
    """Return the SHA-256 hash of each file that the pipeline writes in ``study``."""
    paths = [path for name in ("reports", "data/processed") for path in (study / name).rglob("*")]
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths if path.is_file()}


def benchmark_pipeline(directory: Path) -> None:
    """Time forced, idle and partial rebuilds of the published archive."""
    measure_python(*_PATCHLOAD, "init", study := directory / "pipeline")
    memory_gb = measure_python(*_PATCHLOAD, "repro", directory=study).memory_gb
    first_hashes, ratios = hash_outputs(study), []
    for _ in range(_REBUILD_COUNT):  # a machine's speed drifts, so each run has its own unit
        import_seconds = measure_import_seconds()
        rebuild = measure_python(*_PATCHLOAD, "repro", "--force", directory=study)
        ratios.append(rebuild.seconds / import_seconds)
    changed_files = {*first_hashes.items()} ^ {*hash_outputs(study).items()}
    idle_seconds = measure_median_seconds("-m", "dvc", "repro", directory=study)
    params = study / "params.yaml"
    params.write_bytes(params.read_bytes().replace(b"target_beta: 2.6", b"target_beta: 3.0"))
    partial_seconds = measure_python(*_PATCHLOAD, "repro", directory=study).seconds
    print_result("dvc repro --force", statistics.median(ratios), "× import", 8)
    print_result("dvc repro, with nothing to do", idle_seconds / import_seconds, "× import", 0.5)
    print_result("dvc repro, after a new target β", partial_seconds / import_seconds, "× import", 4)
    print_result("dvc repro, memory of the largest process", memory_gb, "GB", 1.5)
    print_result("Files that differ between rebuilds", len(changed_files), "files", 0)


def benchmark_scale(directory: Path) -> None:
    """Time the first build of studies with added tests or simulations."""
    import_seconds = measure_import_seconds()
    tables = {
        "3,000 tests": make_tests(3_000, programme_count=40),
        "7,500 simulations": make_simulations(7_500),
        "30,000 simulations": make_simulations(_LARGE_ROW_COUNT),
    }
    for index, (label, table) in enumerate(tables.items()):
        measure_python(*_PATCHLOAD, "init", study := directory / f"scale-{index}")
        table.to_csv(study / "added.csv", index=False)
        measure_python(*_PATCHLOAD, "add", "added.csv", "--name", "added", directory=study)
        build = measure_python(*_PATCHLOAD, "repro", directory=study)
        print_result(f"dvc repro, {label} added", build.seconds / import_seconds, "× import")
        print_result("  memory of the largest process", build.memory_gb, "GB", 4)


SECTIONS = {
    "commands": benchmark_commands,
    "interfaces": benchmark_interfaces,
    "kernels": benchmark_kernels,
    "records": benchmark_records,
    "simulation": benchmark_simulation,
    "pipeline": benchmark_pipeline,
    "scale": benchmark_scale,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"No section {', '.join(unknown)}. There are: {', '.join(SECTIONS)}.")
    print(f"{os.process_cpu_count()} cores, Python {sys.version.split()[0]}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or SECTIONS:
            SECTIONS[name](Path(scratch))
