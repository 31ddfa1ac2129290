"""Ambiguity sets: the laws that a decision is protected against.

`LV`, `TV` and `Discounted` add mass in a bulk set. `Nominal`, `CVaR`, `ReverseLV`, `KL`,
`ChiSquare`, `Groups`, `PosteriorAverage` and your own `ReweightingSet` reweight the scenarios.
`Wasserstein` and `OutlierRobustWasserstein` move them.
"""
