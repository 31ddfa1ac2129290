"""The applications are easy to find one's way in: distinct names, and no cycles."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

import credal
import credal_book
import credal_orders

APPS = [Path(package.__file__).parent for package in (credal_orders, credal_book)]


def test_no_class_of_an_application_shares_its_name():
    homes = defaultdict(list)
    for folder in [Path(credal.__file__).parent, *APPS]:
        for file in folder.rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text("utf-8"))):
                if isinstance(node, ast.ClassDef):
                    homes[node.name].append(file.relative_to(folder.parent))
    shared = {name: files for name, files in homes.items() if len(files) > 1}
    assert not {
        n: files for n, files in shared.items() if {f.parts[0] for f in files} != {"credal"}
    }


def test_the_modules_of_the_applications_have_an_order_of_import():
    graph = grimp.build_graph("credal_orders", "credal_book", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules
