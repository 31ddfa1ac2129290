"""The ways in which a program may reach a module by its old path."""

import importlib
import subprocess
import sys

import pytest

from credal import _moved


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_an_old_path_is_the_module_at_the_new_one():
    for old in [*_moved.MODULES, "credal.experiments.housing.studies", "credal.ordering.run"]:
        module = importlib.import_module(old)
        assert module is importlib.import_module(_moved.new_path(old))
        assert module.__name__ == module.__spec__.name == _moved.new_path(old)


def test_old_imports_work_in_a_fresh_process_and_leave_the_new_packages_whole():
    done = python(
        "-c",
        "from credal.ordering import review, reading; from credal.datasets import cells, table; "
        "import credal.ordering.report, credal_orders; from credal import *; LVNewsvendor(); "
        "assert credal_orders.report.review is review and credal.ordering.report.page; "
        "assert credal.datasets.read_table is table.read_table and credal.figures.say",
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("module", ["credal", "credal.experiments.reproduce"])
def test_a_module_runs_as_a_program(module):
    done = python("-m", module, "--help")
    assert done.returncode == 0 and done.stdout.startswith("usage:"), done.stderr


def test_a_path_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("credal.experiments.nothing")
