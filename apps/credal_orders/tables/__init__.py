"""Files as people save them, read into DataFrames."""

from credal_orders.tables.table import read_table

__all__ = ["read_table"]
