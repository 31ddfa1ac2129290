import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import credal


def sample(size=3000, seed=0, share=0.2):
    rng = np.random.default_rng(seed)
    labels = np.where(rng.random(size) < share, 1, -1)
    return np.column_stack([rng.normal(2 * labels, 2 + labels), rng.normal(size=size), labels])


def test_each_class_is_calibrated_on_its_own_rows_at_its_share_of_delta():
    data = sample()
    bulk = credal.calibrate_by_class(data, gamma=0.1, delta=0.04, rule="exact", rng=0)
    assert (bulk.certificate.gamma, bulk.certificate.delta) == (0.1, 0.04)
    for (label, own), block in zip(bulk.classes, bulk.certificate.blocks, strict=True):
        rows = data[data[:, -1] == label, :-1]
        selection = np.delete(rows, own.certificate._split.shaping(), axis=0)
        assert (block.gamma, block.delta, block.size) == (0.1, 0.02, len(selection))
        rank = own.contains(selection).sum()
        assert stats.binom.sf(rank - 1, block.size, 0.9) <= 0.02
        assert stats.binom.sf(rank - 2, block.size, 0.9) > 0.02


def test_a_rare_class_stays_covered_where_one_set_for_all_rows_drops_it():
    data, rare = sample(20_000, share=0.02), sample(5000, seed=1, share=1)
    assert credal.calibrate_by_class(data, rule="exact", rng=0).contains(rare).mean() > 0.95
    assert credal.calibrate(data, rule="exact", rng=0).contains(rare).mean() < 0.5


def test_support_is_that_of_the_union():
    bulk = credal.ByClass({-1: credal.Box([0], [1], 2), 1: credal.Box([3], [1], 2)})
    assert bulk.support([[1, 0], [-1, 0], [1, -4]]) == pytest.approx([5, 2, 6])
    assert bulk.support_point([1, -4]) == pytest.approx([2, -1])
    assert not bulk.contains([0, 0])


def test_columns_are_matched_by_label_and_survive_pickle():
    frame = pd.DataFrame(sample(), columns=["a", "b", "y"])
    bulk = pickle.loads(pickle.dumps(credal.calibrate_by_class(frame, rule="exact", rng=0)))
    swapped = frame[["b", "a", "y"]]
    assert (bulk.contains(swapped) == bulk.contains(frame.to_numpy())).all()
    first, second = (
        credal.minimize(credal.Logistic(), each, credal.LV(0.02, bulk)) for each in (frame, swapped)
    )
    assert first.x[[1, 0, 2]] == pytest.approx(second.x, abs=1e-3)
    with pytest.raises(ValueError, match="label's column last"):
        bulk.contains(frame[["y", "a", "b"]])


def test_the_risk_certificate_takes_a_bulk_for_each_class():
    data, loss = sample(), credal.Logistic()
    bulk = credal.calibrate_by_class(data, rule="exact", rng=0)
    x = credal.minimize(loss, data, credal.LV(0.02, bulk)).x
    terms = credal.risk_certificate(
        loss, x, data, bulk, contamination=0.02, inside=1, mismatch=0, moment=2
    )
    assert terms.bound >= credal.worst_case(loss, x, data, credal.LV(0.02, bulk)).risk


def test_a_small_class_is_named():
    with pytest.raises(credal.SampleTooSmall, match="In class 1"):
        credal.calibrate_by_class(sample(share=0.01), rule="exact")


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: credal.calibrate_by_class(sample()[:, :2]), "at most 100 classes"),
        (lambda: credal.calibrate_by_class(sample()[:, -1]), "features and then the label"),
        (lambda: credal.calibrate_by_class(sample(), np.sum), "no worst loss"),
        (lambda: credal.calibrate_by_class(sample(), delta=1.5), "delta"),
        (lambda: credal.ByClass({}), "wrong form"),
        (lambda: credal.ByClass({"yes": credal.Box([0], [1], 1)}), "label"),
        (
            lambda: credal.ByClass({0: credal.Box([0], [1], 1), 1: credal.Box([0, 0], [1, 1], 1)}),
            "dimensions",
        ),
    ],
)
def test_bad_input_is_named(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()
