"""Linear models under the LV risk, as scikit-learn estimators. Each loads on first use."""

import importlib
from typing import Any

__all__ = ["LVClassifier", "LVRegressor"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{name[2:].lower()}"), name)
