"""The matrix read from an expression, against the expression's own values."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from credal.solvers.conic.constraints import _affine

A = np.random.default_rng(0).integers(-9, 9, (4, 4))
FORMS = [
    lambda x: 3 - x,
    lambda x: x.sum() - A[0],
    lambda x: x + x[0] + cp.Constant([2]),
    lambda x: A[0] @ x - x @ A[1],
    lambda x: A @ x - x @ A,
    lambda x: A[:2] @ (1 - x) + (x + x) @ A[:, :2],
    lambda x: cp.Parameter((3, 4), value=A[1:]) @ x,
    lambda x: sparse.csr_array(A) @ x,
    lambda x: x[1:] - x[:-1],
    lambda x: x[::-1] + x[-1] + x[[0, 0, 3, 1]],
    lambda x: x[::-2] - x[2:0:-1],
    lambda x: cp.sum(x[1:3], keepdims=True) - cp.sum(x[0]),
    lambda x: sum(A[0, j] * x[j] for j in range(4)) / 2,
    lambda x: cp.multiply(A[0], x)[1:] + cp.cumsum(x)[:3] - cp.mean(x),
    lambda x: cp.sum(cp.reshape(x, (2, 2), order="C"), axis=0),
    lambda x: cp.reshape(x, (2, 2), order="C") @ A[0, :2],
    lambda x: A[:3, :2] @ cp.reshape(x, (2, 2), order="F") - 1,
    lambda x: cp.hstack([x[0], -x])[1:4],
]


@pytest.mark.parametrize("form", FORMS)
def test_each_column_is_the_effect_of_one_coordinate(form):
    x = cp.Variable(4)
    expression, values = form(x), []
    for x.value in [*np.eye(4), np.zeros(4)]:
        values.append(np.ravel(expression.value, order="F"))
    np.testing.assert_allclose(_affine(expression, x)[0], (np.array(values[:4]) - values[4]).T)
