"""The earlier paths of modules that moved, so that old imports run and old pickles load."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any


def _each(old: str, new: str, names: str) -> dict[str, str]:
    return {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


# A package takes its modules along, unless they have a line of their own.
MODULES = {
    **_each("credal", "credal_book", "cli datasets experiments figures theorems your_data"),
    "credal._folds": "credal_book.cli.folds",
    "credal._sources": "credal_book.sources",
    "credal.benchmarks": "credal_book.timing",
    "credal.sliders": "credal_book.figures.sliders",
    "credal.tables": "credal_orders.tables",
    **_each("credal.datasets", "credal_orders.tables", "cells dates delimited encoding grid"),
    **_each("credal.datasets", "credal_orders.tables", "layout limits numeric table workbook"),
    "credal.calibration.adaptive": "credal_orders.forecasting.adaptive",
    "credal.estimators.demand": "credal_orders.forecasting",
    "credal.estimators.newsvendor": "credal_orders.estimator",
    "credal.ordering": "credal_orders",
    "credal.ordering.stopping": "credal_orders.forecasting.stopping",
    **_each("credal.ordering", "credal_orders.reading", "columns costs demand features labels"),
    **_each("credal.ordering", "credal_orders.reading", "layouts periods roles sales second_file"),
    **_each("credal.ordering", "credal_orders.reading", "sources vocabulary"),
    **_each("credal.ordering", "credal_orders.planning", "baselines budget plan"),
    **_each("credal.ordering", "credal_orders.report", "chart review"),
    **_each("credal", "credal.calibration", "lenient recalibration"),
    "credal.distances": "credal.certify.distances",
    "credal.regressor": "credal.estimators.regressor",
    "credal.objective": "credal.solvers.objective",
    "credal.sample": "credal.solvers.sample",
}


def new_path(name: str) -> str:
    """Where the module that was called `name` is now."""
    package, _, module = name.rpartition(".")
    return MODULES.get(name) or (f"{new_path(package)}.{module}" if package else name)


def _path_behind(name: str) -> str:
    # `from old_package import module` asks for the module under the package's new name.
    package, _, module = name.rpartition(".")
    olds = [f"{old}.{module}" for old, new in MODULES.items() if new == package]
    return next((MODULES[old] for old in olds if old in MODULES), new_path(name))


class _Aliases:
    """An import hook that answers an old path with the module at the new one."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if not name.startswith("credal") or (new := _path_behind(name)) == name:
            return None
        if not importlib.util.find_spec(package := new.partition(".")[0]):
            raise ModuleNotFoundError(
                f"{name} is now {new}, which the library alone (credal-core) leaves out. Uninstall "
                "it, and install the whole project (credal-compendium): the same URL without "
                "#subdirectory=credal.",
                name=package,
            )
        if (real := importlib.util.find_spec(new)) is None:
            return None
        loader: Any = self
        is_package = real.submodule_search_locations is not None
        return ModuleSpec(name, loader, origin=real.origin, is_package=is_package)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_path_behind(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """The code that ``python -m name`` runs."""
        real: Any = importlib.util.find_spec(_path_behind(name))
        return real.loader.get_code(real.name)


def install() -> None:
    """Make the old paths importable."""
    # First, or Python would find a moved package's modules itself, and load each a second time.
    sys.meta_path.insert(0, _Aliases())
