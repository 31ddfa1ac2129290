"""Files as people save them, read into DataFrames."""

from credal_orders.tables.messages import Note as Note
from credal_orders.tables.messages import TableError as TableError
from credal_orders.tables.table import column_names as column_names
from credal_orders.tables.table import read_and_report as read_and_report
from credal_orders.tables.table import read_table

__all__ = ["read_table"]
