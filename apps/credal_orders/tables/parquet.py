"""The cells of a Parquet file."""

from dataclasses import replace

import pyarrow as pa

from credal_orders.tables import limits
from credal_orders.tables.delimited import delimited_grid
from credal_orders.tables.grid import Grid
from credal_orders.tables.messages import Report


def parquet_grid(content: bytes, decimal: str | None, report: Report) -> Grid:
    """Read the table as the CSV file that pandas would save, so that both give the same result."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        cells = file.metadata.num_rows * file.metadata.num_columns
        limits.check_limit(cells, limits.CELLS, "cells", "Keep fewer rows or columns in the file.")
        table = file.read(use_threads=False).to_pandas(integer_object_nulls=True)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"It is not an intact Parquet file ({error}). Get a new copy.") from error
    labelled = any(table.index.names) or table.index.dtype.kind != "i"
    delimiter = ";" if decimal == "," else ","
    text = table.to_csv(index=labelled, sep=delimiter, decimal=decimal or ".")
    return replace(delimited_grid(text.encode(), "utf-8", delimiter, report), header=1)
