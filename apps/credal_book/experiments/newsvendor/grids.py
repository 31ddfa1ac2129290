"""The tolerance grids. The paper gives their sizes and ranges, and the values are ours."""

# 24 values, 21 of them below 0.5, densest where the order climbs: just under h / (h + b) = 3 / 11.
EPSILONS = (
    *(0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.22, 0.23),
    *(0.24, 0.25, 0.26, 0.27, 0.28, 0.3, 0.35, 0.4, 0.45, 0.5, 0.7, 1.0),
)
OUTLIER_SHARES = tuple(epsilon for epsilon in EPSILONS if epsilon < 0.5)
KL_RADII = (
    *(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4),
    *(0.5, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 25.0),
)
