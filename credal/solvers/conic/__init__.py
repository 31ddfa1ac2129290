"""Any problem as a cone program in cvxpy, and the constraints that only such a program takes."""

from credal.solvers.conic.constraints import Constraints
from credal.solvers.conic.program import allowed_point, attempts, solver_name, within_limit
