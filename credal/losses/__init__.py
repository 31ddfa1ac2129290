"""Losses: what a decision costs in each scenario.

They are `Newsvendor`, `Linear`, the regression losses (`AbsoluteError`, `Pinball`, `SquaredError`,
`Huber`), the classification losses (`Logistic`, `Hinge`), and `MaxAffine` or `PiecewiseLoss` for
your own. Their base class is `credal.solvers.model.Loss`.
"""
