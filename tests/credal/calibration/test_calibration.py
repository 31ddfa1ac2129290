import math
import re
from fractions import Fraction

import numpy as np
import pytest

import credal
from credal.calibration import required_size, split

DATA = np.random.default_rng(0).standard_t(3, (4000, 3)) * [1, 10, 100]


@pytest.mark.parametrize("size", [59, 60, 100, 250])
def test_the_exact_rule_against_rational_arithmetic(size):
    p = Fraction(19, 20)
    masses = [math.comb(size, k) * p**k * (1 - p) ** (size - k) for k in range(size + 1)]
    rank = min(j for j in range(size + 1) if sum(masses[j:]) <= Fraction(1, 20))
    assert credal.threshold(np.arange(size, 0, -1), 0.05, 0.05, "exact") == rank


@pytest.mark.parametrize(("rule", "size"), [("dkw", 738), ("exact", 59)])
def test_the_least_sample(rule, size):
    assert required_size(0.05, 0.05, rule) == size
    assert credal.threshold(range(size), 0.05, 0.05, rule) == size - 1
    with pytest.raises(credal.SampleTooSmall, match=f"needs {size} points"):
        credal.threshold(range(size - 1), 0.05, 0.05, rule)


@pytest.mark.parametrize("geometry", ["box", [([0, 1], "ellipsoid"), ([2], "box")]])
def test_each_remedy_for_a_small_sample_works(geometry):
    options = {"gamma": 0.1, "fit_fraction": 0.3}
    with pytest.raises(credal.SampleTooSmall) as error:
        credal.calibrate(DATA[:200], geometry, **options)
    message = str(error.value)
    assert 'rule="exact" needs fewer' in message
    for rule, rows in zip(["dkw", "exact"], re.findall(r"(\d+) rows", message), strict=True):
        assert credal.calibrate(DATA[: int(rows)], geometry, rule=rule, **options).certificate
        with pytest.raises(credal.SampleTooSmall):
            credal.calibrate(DATA[: int(rows) - 1], geometry, rule=rule, **options)
    gamma = float(re.search(r"certify is (0\.\d+)", message)[1])
    assert credal.calibrate(DATA[:200], geometry, gamma=gamma, fit_fraction=0.3).certificate


def test_one_part_fits_and_the_other_selects():
    bulk = credal.calibrate(DATA, fit_fraction=0.75, rng=3)
    fit, select = split(len(DATA), 0.75, 3)
    assert sorted([*fit, *select]) == list(range(len(DATA)))
    np.testing.assert_allclose(bulk.center, DATA[fit].mean(axis=0))
    np.testing.assert_allclose(bulk.shape, np.cov(DATA[fit].T))
    assert bulk.contains(DATA[select]).sum() == 993
    assert bulk.certificate == credal.Certificate(0.05, 0.05, 1000, "dkw")


def test_blocks_split_both_budgets():
    geometry = [([0, 2], "ellipsoid"), ([1], "box")]
    bulk = credal.calibrate(DATA, geometry, gamma=0.2, delta=0.1, shares=[0.75, 0.25], rng=0)
    budgets = [(block.gamma, block.delta) for block in bulk.certificate.blocks]
    np.testing.assert_allclose(budgets, [(0.15, 0.075), (0.05, 0.025)])


def test_your_own_score_selects_on_all_rows():
    bulk = credal.calibrate(DATA[:1000], lambda rows: np.abs(rows).sum(axis=1), rule="exact")
    assert bulk.contains(DATA[:1000]).sum() == 962
    with pytest.raises(ValueError, match="bulk is a ScoreSet"):
        credal.LV(0.1, bulk)


def test_points_tied_at_the_threshold_stay_inside():
    corners = np.random.default_rng(0).choice([0.1, 0.7], (2000, 3))
    bulk = credal.calibrate(corners, rng=0)
    assert all(bulk.contains(point) for point in np.unique(corners, axis=0))


@pytest.mark.parametrize("extra", [np.full(4000, 0.1), DATA[:, 0] * 3], ids=["constant", "copy"])
def test_a_singular_covariance_is_refused_unless_ridged(extra):
    data = np.column_stack([DATA, extra])
    with pytest.raises(ValueError, match=r"singular.*ridge"):
        credal.calibrate(data, rng=0)
    assert credal.calibrate(data, ridge=1e-8, rng=0).contains(data).mean() > 0.95


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gamma": 0}, r"gamma=0.*\(0, 1\)"),
        ({"delta": 1}, r"delta=1.*\(0, 1\)"),
        ({"gamma": np.nan}, "gamma=nan"),
        ({"rule": "wilks"}, "rule='wilks'"),
        ({"geometry": "ball"}, "geometry 'ball'"),
        ({"geometry": [([0], "box")]}, "geometry names column 1 0 times"),
        ({"geometry": lambda rows: rows}, "score function's result"),
        ({"fit_fraction": 1}, "fit_fraction=1"),
        ({"rng": "seed"}, "rng='seed'"),
        ({"data": []}, "data is empty"),
        ({"data": [[1, np.inf]]}, "data has 1 NaN or infinite"),
        ({"data": [["a", 1]]}, "data must hold real numbers"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        credal.calibrate(**{"data": DATA} | change)
