"""Files as people save them, read into DataFrames."""

from credal_orders.tables.messages import Note, TableError
from credal_orders.tables.table import column_names, read_and_report, read_table

__all__ = ["Note", "TableError", "column_names", "read_and_report", "read_table"]
