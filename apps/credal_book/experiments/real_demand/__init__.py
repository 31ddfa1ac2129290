"""Our experiment on real demand: a restaurant and a bakery.

`studies` has the backtests, and `bootstrap` the intervals for their costs.
"""

__all__ = ["bootstrap", "studies"]
