"""Run the manual's shell commands as they are written: python tools/run_manual.py DIRECTORY

Each installation in ``docs/installation.md`` runs with no compiler, under the new ``DIRECTORY``.
The first one then builds ``DIRECTORY/study``, and every other page runs in a copy of that study.
"""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INSTALLATION_PAGE = ROOT / "docs/installation.md"
_SHELL_BLOCK = re.compile(r"^```sh\n(.*?)^```", re.S | re.M)
_USES_PATCHLOAD = re.compile(r"^patchload ", re.M)
_NO_COMPILER = dict.fromkeys(("CC", "CXX", "CARGO", "RUSTC"), "/bin/false")


def read_shell_blocks(page: Path) -> list[str]:
    """Return the text of each ``sh`` code block of ``page``."""
    return _SHELL_BLOCK.findall(page.read_text(encoding="utf-8"))


def run_script(script: str, directory: Path, variables: dict[str, str]) -> None:
    """Run ``script`` with bash in ``directory``, and exit with its output if a command fails."""
    result = subprocess.run(
        ["bash", "-exo", "pipefail", "-c", script],
        cwd=directory,
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    if result.returncode:
        sys.exit(f"A command failed in {directory}:\n{result.stderr[-3000:]}")


def run_installations(directory: Path) -> Path:
    """Run the three documented installations, and return the first one's ``bin`` directory."""
    clone, wheel, git_url = (directory / name for name in ("clone", "wheel", "git-url"))
    ignored = shutil.ignore_patterns(".*", "reports", "processed", "tests", "patchload-env")
    shutil.copytree(ROOT, clone, ignore=ignored)
    wheel.mkdir()
    git_url.mkdir()
    build_wheel = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", str(ROOT)]
    subprocess.run(build_wheel, cwd=wheel, check=True)
    variables = _NO_COMPILER | {"REPOSITORY": ROOT.as_uri()}
    estimate = f"patchload estimate '{ROOT / 'examples/tests.csv'}'"
    scripts = [block + estimate for block in read_shell_blocks(INSTALLATION_PAGE)]
    with ThreadPoolExecutor(os.process_cpu_count()) as pool:
        run = partial(run_script, variables=variables)
        list(pool.map(run, scripts, (clone, wheel, git_url)))
    return clone / "patchload-env/bin"


def run_page(page: Path, study: Path, variables: dict[str, str]) -> None:
    """Run the blocks of ``page`` that call patchload, in order, in a copy of ``study``."""
    if blocks := list(filter(_USES_PATCHLOAD.search, read_shell_blocks(page))):
        directory = shutil.copytree(study, study.with_name(f"page-{page.stem}"))
        shutil.copytree(ROOT / "examples", directory / "examples")
        run_script("".join(blocks), directory, variables)
        shutil.rmtree(directory)
        print(f"{page.relative_to(ROOT)}: all commands ran.", flush=True)


def main(directory: Path) -> None:
    """Install patchload under ``directory``, build a study there, and run every page."""
    programs = run_installations(directory)
    variables = {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "XDG_CACHE_HOME": str(directory / "cache"),
    }
    run_script("patchload init study && cd study && patchload repro", directory, variables)
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    with ThreadPoolExecutor(os.process_cpu_count()) as pool:
        list(pool.map(partial(run_page, study=directory / "study", variables=variables), pages))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
