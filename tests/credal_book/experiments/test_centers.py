import numpy as np

from credal_book.experiments import centers


def test_the_two_laws_of_demand_share_their_medians_and_only_one_is_positive():
    student, skewed = (
        centers.draw_demand(law, 20_000, np.random.default_rng(0)) for law in centers.LAWS
    )
    assert np.allclose(np.median(student, axis=0), np.median(skewed, axis=0), atol=1)
    assert student.min() < 0 < skewed.min()


def test_no_center_beats_the_true_law():
    settings = centers.CostSettings(sizes=(200,), scenarios=100, test_size=2000)
    rows = centers.costs(settings, np.random.default_rng(0), None)
    assert len(rows) == 4 and all(-1e-6 <= row["excess"] < 0.1 for row in rows)


def test_the_counts_are_shares_and_the_center_keeps_each_features_distribution():
    rng = np.random.default_rng(0)
    table = rng.uniform(1, 10, (2000, 9))
    table[:, :2] = rng.uniform([-118, 33], [-115, 36], (2000, 2))
    rows = centers.counts(centers.CountSettings(20_000), rng, table)
    data, center = (
        np.bincount(*zip(*[(r["y"], r[key]) for r in rows if r["view"] == "map"], strict=True))
        for key in ("data", "center")
    )
    assert np.isclose(data.sum(), 1) and np.abs(data - center).max() < 0.01
