"""From a table to demand by period and item, and the costs of each item."""

from credal_orders.reading.costs import read_costs
from credal_orders.reading.read import read_sales
from credal_orders.reading.sales import Sales

__all__ = ["Sales", "read_costs", "read_sales"]
