"""California housing, trained in the East and tested in the West.

`studies` runs the `methods` on the split in `geography`, and `summary` averages the rows.
`validation` and `penalty` ask where LV's gain comes from.
"""

__all__ = ["geography", "methods", "penalty", "studies", "summary", "validation"]
