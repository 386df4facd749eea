"""Time every command and every Python function on a small and on a large input."""

import shlex
from pathlib import Path

from records import make_logged_record
from synthetic import make_simulations, make_tests
from timing import Measurement, measure_import_seconds, measure_python

ROW_COUNTS = 5, 7_500, 30_000
"""The middle size gives the growth: four times the rows should cost at most four times as much."""

_CLAUSE = "c*tw^2*sqrt(E*fyw*tf/tw)"
_COMMANDS = {
    "init": "init another-study",
    "check": "check tests.csv",
    "predict": "predict tests.csv",
    "predict --working": "predict tests.csv --working",
    "estimate": "estimate tests.csv",
    "southwell": "southwell record.csv",
    "sample": "sample --vary hw/tw=60:200 --vary tw=6:20mm --set load_case=interior "
    "--set tf=20mm --set bf=300mm --set lb=200mm --set fyw=355MPa --count {row_count}",
    "formulas": "formulas",
    "add": "add simulations.csv --name runs",
    # The following commands run in a study that holds the added rows.
    "update": "update",
    "assess": f"assess {_CLAUSE} --constant c=0.8 --load-case interior",
    "reliability": "reliability",
    "plot": "plot --x hw/tw --y Pu/(fyw*tw*hw) --campaign runs --output plot.png",
}
_FUNCTIONS = {
    "read_specimens": "read_specimens('tests.csv')",
    "predict": "predict(pandas.read_csv('tests.csv'))",
    "estimate": "estimate(pandas.read_csv('tests.csv'))",
    "calibrate": "calibrate(pandas.read_csv('tests.csv'), 'elgaaly_1983', 'k_interior', "
    "where={'load_case': 'interior'})",
    "reliability": "reliability(pandas.read_csv('tests.csv'), 'aisc360_16_crippling')",
    "southwell": "southwell(pandas.read_csv('record.csv'))",
    "load_archive": "load_archive('.')",
    "assess": f"assess('{_CLAUSE}', constants={{'c': 0.8}}, load_cases='interior')",
    "plot": "plot('hw/tw', 'Pu/(fyw*tw*hw)', output='plot.png')",
}


def measure_interfaces(study: Path, row_count: int) -> dict[str, Measurement]:
    """Make ``study`` with inputs of ``row_count`` rows, and run each interface once in it."""
    measure_python("-m", "patchload", "init", study)
    make_tests(row_count, programme_count=40).to_csv(study / "tests.csv", index=False)
    make_simulations(row_count).to_csv(study / "simulations.csv", index=False)
    make_logged_record(row_count).to_csv(study / "record.csv", index=False)
    arguments = {
        f"patchload {name}": ["-m", "patchload", *shlex.split(line.format(row_count=row_count))]
        for name, line in _COMMANDS.items()
    }
    arguments |= {
        f"patchload.{name}()": ["-c", f"import pandas, patchload; patchload.{call}"]
        for name, call in _FUNCTIONS.items()
    }
    return {name: measure_python(*words, directory=study) for name, words in arguments.items()}


def benchmark_interfaces(directory: Path) -> None:
    """Print a Markdown table of each interface's time over the import time, and its growth."""
    import_seconds = measure_import_seconds()
    small, medium, large = (
        measure_interfaces(directory / f"rows-{row_count}", row_count) for row_count in ROW_COUNTS
    )
    print("| Interface | 5 rows | 30,000 rows | Memory, GB | Time growth | Memory growth |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in small:
        cells = (
            f"{small[name].seconds / import_seconds:.2f}",
            f"{large[name].seconds / import_seconds:.2f}",
            f"{large[name].memory_gb:.2f}",
            f"{large[name].seconds / medium[name].seconds:.1f}",
            f"{large[name].memory_gb / medium[name].memory_gb:.1f}",
        )
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
