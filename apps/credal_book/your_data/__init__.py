"""What the ``your_data`` notebook computes: one decision from a user's table.

`observations` reads the table, `analysis` decides from it, and `output` shows and saves the result.
"""

__all__ = ["analysis", "observations", "output"]
