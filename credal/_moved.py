"""The earlier paths of modules that moved, so that old imports run and old pickles load."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    **{
        f"credal.datasets.{name}": f"credal.tables.{name}"
        for name in (
            "cells",
            "dates",
            "delimited",
            "encoding",
            "grid",
            "layout",
            "limits",
            "numeric",
            "workbook",
        )
    },
    "credal.datasets.table": "credal.tables.table",
    "credal.distances": "credal.certify.distances",
    "credal.lenient": "credal.calibration.lenient",
    "credal.objective": "credal.solvers.objective",
    "credal.recalibration": "credal.calibration.recalibration",
    "credal.regressor": "credal.estimators.regressor",
    "credal.sample": "credal.solvers.sample",
}


class _Aliases:
    """An import hook that answers an old path with the module at the new one, on first use."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MODULES[module.__name__])


def install() -> None:
    """Make the old paths importable."""
    sys.meta_path.append(_Aliases())
