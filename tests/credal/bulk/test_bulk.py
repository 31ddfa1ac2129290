import pickle

import cvxpy as cp
import numpy as np
import pytest

import credal

SHAPE = np.array([[4.0, 1.0], [1.0, 2.0]])
ELLIPSOID = credal.Ellipsoid([1, -2], SHAPE, 1.5)
BOX = credal.Box([5], [2], 0.5)
PRODUCT = credal.Product([([2, 0], ELLIPSOID), ([1], BOX)])


@pytest.mark.parametrize("direction", [[1, 2, 3], [0, -1, 0], [-4, 0, 0.5], [0, 0, 0]])
def test_support_is_the_maximum_over_the_set(direction):
    point = cp.Variable(3)
    inside = [
        cp.quad_form(point[[2, 0]] - np.array([1, -2]), np.linalg.inv(SHAPE)) <= 1.5**2,
        cp.abs(point[1] - 5) <= 1,
    ]
    largest = cp.Problem(cp.Maximize(np.array(direction) @ point), inside).solve("CLARABEL")
    found = PRODUCT.support_point(direction)
    assert PRODUCT.support(direction) == pytest.approx(largest, abs=1e-6)
    assert found @ direction == pytest.approx(largest, abs=1e-6)
    assert PRODUCT.contains(found) is True


def test_support_points_stay_inside_a_set_far_from_the_origin():
    bulk = credal.Ellipsoid([1e9, -1e9], SHAPE, 1.5)
    assert bulk.contains(bulk.support_point(np.random.default_rng(0).normal(size=(200, 2)))).all()


def test_a_product_contains_what_all_its_blocks_contain():
    points = [[-2, 5, 1], [-2, 6.1, 1], [9, 5, 1]]
    assert pickle.loads(pickle.dumps(PRODUCT)).contains(points).tolist() == [True, False, False]


def test_columns_in_very_different_units_are_not_singular():
    units = np.array([1e-9, 1e9])
    bulk = credal.Ellipsoid([0, 0], SHAPE * np.outer(units, units), 1)
    assert bulk.score(units) == pytest.approx(np.sqrt(np.linalg.inv(SHAPE).sum()))


def test_a_set_keeps_its_own_copy():
    center = np.zeros(2)
    bulk = credal.Box(center, [1, 1], 1)
    center += 100
    assert bulk.contains([0, 0])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: credal.Ellipsoid([0, 0], np.ones((2, 2)), 1), "shape is singular.*diagonal"),
        (lambda: credal.Ellipsoid([0, 0], [[1, 0.5], [0, 1]], 1), "shape is not symmetric"),
        (lambda: credal.Ellipsoid([0], SHAPE, 1), "center has 1.*1 x 1"),
        (lambda: credal.Ellipsoid([0, np.nan], SHAPE, 1), r"center has 1 NaN.*\[1\]"),
        (lambda: credal.Box([0], [0], 1), "widths has 0.*above 0"),
        (lambda: credal.Box([0], [1], -1), "radius=-1"),
        (lambda: credal.Product([([0], BOX), ([0], BOX)]), "column 0 2 times"),
        (lambda: credal.Product([([0], BOX), ([7], BOX)]), "not there"),
        (lambda: credal.Product([([0], ELLIPSOID), ([1, 2], BOX)]), "dimension 2"),
        (lambda: credal.Product([]), "blocks has the wrong form"),
        (lambda: ELLIPSOID.contains(np.zeros((4, 3))), r"points has shape \(4, 3\)"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()
