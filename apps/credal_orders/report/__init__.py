"""A plan as its reader sees it, in the terminal and in the browser."""

from credal_orders.report.render import page, summary, terms
from credal_orders.report.review import Review

__all__ = ["Review", "page", "summary", "terms"]
