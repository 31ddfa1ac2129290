"""An interior-point method for piecewise-linear losses with many coordinates."""

from credal.solvers.interior_point.predictor_corrector import accepts, solve
