"""Newton's method on smoothed risks, for the squared, Huber, logistic and hinge losses."""

from credal.solvers.smoothed_newton.path_following import MOST_COORDINATES, accepts, solve
