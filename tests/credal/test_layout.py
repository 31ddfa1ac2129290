"""The library stays readable: its files import in one direction, and a class name is used once."""

import ast
import collections
import graphlib
from pathlib import Path

import credal

ROOT = Path(credal.__file__).parent
FILES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}
NODES = {name: list(ast.walk(ast.parse(path.read_bytes()))) for name, path in FILES.items()}


def imports_of(module):
    """The library's modules that `module` imports anywhere, also for types or inside a function."""
    for node in NODES[module]:
        if isinstance(node, ast.ImportFrom) and node.module in FILES:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in FILES else node.module


def test_no_import_cycle():
    graph = {module: set(imports_of(module)) for module in FILES}
    order = list(graphlib.TopologicalSorter(graph).static_order())  # raises on a cycle
    assert order.index("credal.solvers.proof") < order.index("credal.problem")


def test_only_the_objectives_for_pytorch_repeat_a_class_name():
    counts = collections.Counter(
        node.name.lstrip("_")
        for nodes in NODES.values()
        for node in nodes
        if isinstance(node, ast.ClassDef)
    )
    repeated = {name for name, count in counts.items() if count > 1}
    assert repeated == {"CVaR", "ChiSquare", "Discounted", "Objective"}
