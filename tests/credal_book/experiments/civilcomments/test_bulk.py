import numpy as np
import pytest

from credal.calibration import split
from credal_book.experiments.civilcomments.bulk import DiagonalScore, FeatureBulk


def test_the_sparse_score_is_the_papers_formula(examples):
    dense, labels = examples.features.toarray().astype(float), examples.labels
    classes = dense[labels], dense[~labels]
    distances = [np.linalg.norm((dense - each.mean(0)) / each.std(0), axis=1) for each in classes]
    for features in (examples.features, dense):
        assert DiagonalScore.fit(features, labels)(features) == pytest.approx(np.min(distances, 0))


def test_a_constant_coordinate_gives_finite_scores():
    rng = np.random.default_rng(0)
    features = np.column_stack([rng.normal(size=100), np.full(100, 0.3)])
    score = DiagonalScore.fit(features, np.arange(100) % 2 == 0)
    usual, unusual = score(np.array([[0, 0.3], [0, 1.3]]))
    assert usual < 1 and 10 < unusual < 100


def test_the_threshold_is_the_dkw_order_statistic_of_the_selection_rows():
    rng = np.random.default_rng(0)
    features, labels = rng.normal(size=(5000, 3)), rng.random(5000) < 0.3
    inside = FeatureBulk.calibrate(features, labels, 0.05, 0.05, np.random.default_rng(1)).contains(
        features
    )
    _, select = split(5000, 0.8, np.random.default_rng(1))
    assert (len(select), inside[select].sum()) == (1000, 993)


def test_a_missing_class_is_named():
    with pytest.raises(ValueError, match="0 training comments with toxicity=1"):
        DiagonalScore.fit(np.eye(4), np.zeros(4, bool))
