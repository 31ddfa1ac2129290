"""The orders for the coming periods, with their backtest and the simple rules beside it."""

from credal_orders.planning.plan import Plan, make_plan

__all__ = ["Plan", "make_plan"]
