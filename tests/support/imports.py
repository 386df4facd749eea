"""Find the files of the package that a module depends on, from its import statements."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "pipeline/patchload"
# The modules that a module imports by name at run time.
DYNAMIC_IMPORTS = {
    "formulas/registry.py": ["formulas/library/*.py"],
    "report/registry.py": ["report/pages/*.py", "report/figures/*.py"],
}


def get_relative_name(path):
    return path.relative_to(PACKAGE).as_posix()


@cache
def find_direct_imports(file):
    """Return the modules that ``file`` imports, including those imported inside functions."""
    imported = set()
    for node in ast.walk(ast.parse((PACKAGE / file).read_bytes())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "patchload":
            base = PACKAGE.joinpath(*node.module.split(".")[1:])
            paths = [base.with_suffix(".py"), *(base / f"{a.name}.py" for a in node.names)]
            imported |= {get_relative_name(path) for path in paths if path.is_file()}
            imported |= {"__init__.py" for alias in node.names if alias.name == "__version__"}
    return frozenset(imported)


def find_transitive_imports(file, leaves=()):
    """Return ``file`` and all that it imports, without following the imports of ``leaves``."""
    visited, pending = set(), [file]
    while pending:
        if (module := pending.pop()) in visited:
            continue
        visited.add(module)
        if module not in leaves and not module.endswith("__init__.py"):
            pending += find_direct_imports(module)
            for pattern in DYNAMIC_IMPORTS.get(module, ()):
                pending += map(get_relative_name, PACKAGE.glob(pattern))
    return {module for module in visited if not module.endswith("/__init__.py")}


def list_package_files(name):
    """Return the file ``name``, or the files under the directory ``name``."""
    paths = [PACKAGE / name, *(PACKAGE / name).rglob("*")]
    files = {get_relative_name(p) for p in paths if p.is_file() and "__pycache__" not in p.parts}
    return {file for file in files if not file.endswith("/__init__.py")}
