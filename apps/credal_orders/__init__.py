"""From a file of sales to orders: the steps behind ``credal order``, and `LVNewsvendor`.

The steps are `tables`, `reading`, `forecasting`, `planning` and `report`. `run.order` does all.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from credal_orders.estimator import LVNewsvendor

__all__ = ["LVNewsvendor"]


def __getattr__(name: str) -> Any:
    if name == "LVNewsvendor":  # scikit-learn takes a second to load, and the command needs none
        return importlib.import_module("credal_orders.estimator").LVNewsvendor
    raise AttributeError(f"module 'credal_orders' has no attribute {name!r}")
