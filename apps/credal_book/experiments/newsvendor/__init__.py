"""The heavy-tailed newsvendor with demand spikes (synthetic data).

`studies` runs the `methods` on the `demand` over the `grids`, and `summary` averages the rows.
`rivals` and `stress` set LV against the simple orders in `quantiles`.
"""

__all__ = ["demand", "grids", "methods", "quantiles", "rivals", "stress", "studies", "summary"]
