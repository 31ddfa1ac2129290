"""Two solvers that check each other: `fast`, on cutting planes, and `conic`, on cvxpy."""
