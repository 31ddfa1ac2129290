import numpy as np
import pytest
from scipy import stats

from credal_book.experiments.newsvendor import demand, grids


def test_clean_demand_is_the_papers_student_t():
    scale = demand.scale_matrix()
    assert (scale[0, 0], scale[4, 4], scale[0, 2]) == pytest.approx((100, 196, 10 * 12 * 0.36))
    centered = demand.clean_demand(20_000, 0) - 30
    distances = np.sum(centered * np.linalg.solve(scale, centered.T).T, axis=1)
    assert stats.kstest(distances / 5, stats.f(5, 3).cdf).pvalue > 0.01


def test_spikes_are_six_scales_up_and_tight():
    spikes = demand.spike_demand(40_000, 0)
    np.testing.assert_allclose(spikes.mean(axis=0), [90, 96, 102, 108, 114], atol=0.1)
    np.testing.assert_allclose(np.cov(spikes.T), 0.05 * demand.scale_matrix(), atol=0.2)


def test_more_spikes_only_replace_more_days():
    clean, some, more = (demand.contaminated_demand(20_000, share, 1) for share in (0, 0.1, 0.2))
    few, many = (some != clean).any(axis=1), (more != clean).any(axis=1)
    assert (few.mean(), many.mean()) == pytest.approx((0.1, 0.2), abs=0.01)
    np.testing.assert_array_equal(some[few], more[few])
    with pytest.raises(ValueError, match="spikes=20"):
        demand.contaminated_demand(5, 20, 0)


def test_the_grids_have_the_papers_sizes_and_ends():
    assert [len(grid) for grid in (grids.EPSILONS, grids.OUTLIER_SHARES, grids.KL_RADII)] == [
        24,
        21,
        24,
    ]
    assert (grids.EPSILONS[-1], grids.KL_RADII[-1]) == (1, 25)
