"""cvxpy, which takes a second to load, and is therefore loaded on first use."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["ConicForm", "Expression", "cp"]


class _OnFirstUse:
    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("cvxpy"), name)


if TYPE_CHECKING:
    import cvxpy as cp
    from cvxpy import Expression
else:
    cp, Expression = _OnFirstUse(), Any

# A convex function, as an expression and the constraints on the variables that it adds.
ConicForm = tuple[Expression, list[Any]]
