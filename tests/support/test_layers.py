"""Imports run one way: up the list of top-level folders, and never in a circle."""

import ast
import graphlib

from c_tools import ROOT

LAYERS = ("model", "support", "generate", "bindings", "hil", "study", "cli")
MODULES = {
    file.relative_to(ROOT).with_suffix("").parts: file
    for layer in LAYERS
    for file in (ROOT / layer).rglob("*.py")
}


def imports(module):
    """Those inside functions and for type checking count too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            for alias in node.names:
                options = [(*base, alias.name), base, (*base, "__init__")]
                yield next(option for option in options if option in MODULES)


def test_no_folder_imports_a_later_one():
    upward = [
        (module, other)
        for module in MODULES
        for other in imports(module)
        if LAYERS.index(other[0]) > LAYERS.index(module[0])
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imports(module)) for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)
