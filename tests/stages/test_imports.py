"""The package's imports run downwards through its layers, and form no cycle."""

from graphlib import TopologicalSorter

import pytest

from support.imports import find_direct_imports, list_package_files

LAYERS = [
    *("cli", "api.py", "stages", "report", "workspace", "analysis", "simulation", "formulas"),
    *("archive", "io", "schema", "utils"),
]


def list_modules(layer):
    return sorted(file for file in list_package_files(layer) if file.endswith(".py"))


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_layer_imports_no_higher_layer(layer):
    higher = LAYERS[: LAYERS.index(layer)]
    upward_imports = [
        (module, imported)
        for module in list_modules(layer)
        for imported in find_direct_imports(module)
        if imported.split("/")[0] in higher
    ]
    assert upward_imports == []


def test_imports_form_no_cycle():
    """Imports inside functions count too. The sorter raises ``CycleError`` with any cycle."""
    graph = {
        module: find_direct_imports(module) for layer in LAYERS for module in list_modules(layer)
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)
