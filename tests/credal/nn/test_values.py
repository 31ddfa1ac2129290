"""The objectives' values, against the NumPy sets and against their definitions."""

import math

import cvxpy as cp
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import credal
from credal import nn

# Quarters make ties common.
samples = st.lists(st.integers(0, 20), min_size=1, max_size=30).map(lambda each: np.array(each) / 4)
shares = st.integers(1, 100).map(lambda percent: percent / 100)


def numpy_risk(losses, ambiguity):
    """With nothing ordered, a newsvendor's loss at unit costs is the demand itself."""
    return credal.worst_case(credal.Newsvendor(1, 1), [0.0], losses[:, None], ambiguity).risk


def hull(losses):
    """A bulk set whose supremum is the largest loss."""
    return credal.Box([losses.max() / 2], [1.0], losses.max() / 2)


@given(samples, shares)
def test_mean_and_cvar(losses, tail):
    batch = torch.from_numpy(losses)
    assert nn.Mean()(batch).item() == pytest.approx(numpy_risk(losses, credal.Nominal()))
    assert nn.CVaR(tail)(batch).item() == pytest.approx(numpy_risk(losses, credal.CVaR(tail)))


@given(samples, st.sampled_from([0, 1e-3, 0.1, 0.5, 1, 2.5, 7, 20]))
def test_chi_square(losses, radius):
    objective, batch = nn.ChiSquare(radius), torch.from_numpy(losses)
    assert objective(batch).item() == pytest.approx(numpy_risk(losses, credal.ChiSquare(radius)))
    size = len(losses)
    assert size / 2 * (objective.weights(batch) - 1 / size).square().sum() <= radius + 1e-9


@pytest.mark.parametrize("radius", [0.05, 1.0, 6.0])
def test_chi_square_solves_the_papers_primal(radius):
    losses = np.random.default_rng(0).exponential(size=40)
    law = cp.Variable(40, nonneg=True)
    ball = [cp.sum(law) == 1, 20 * cp.sum_squares(law - 1 / 40) <= radius]
    best = cp.Problem(cp.Maximize(law @ losses), ball).solve("CLARABEL")
    assert nn.ChiSquare(radius)(torch.from_numpy(losses)).item() == pytest.approx(best)


@pytest.mark.parametrize("scale, shift", [(1e-20, 0), (1e25, 0), (1e-2, 0.69)])
def test_chi_square_in_single_precision_needs_no_units(scale, shift):
    losses = torch.from_numpy(np.random.default_rng(0).exponential(size=256))
    objective = nn.ChiSquare(5.0)
    single = objective.weights((shift + scale * losses).float())
    torch.testing.assert_close(single.double(), objective.weights(losses), atol=1e-5, rtol=0)


@given(samples, shares)
def test_lv_empirical_is_just_below_lv(losses, epsilon):
    losses, temperature = losses + 1, 1e-3
    exact = numpy_risk(losses, credal.LV(epsilon, hull(losses)))
    value = nn.Discounted(nn.Mean(), epsilon, temperature)(torch.from_numpy(losses)).item()
    assert -1e-9 <= exact - value <= epsilon * temperature * math.log(len(losses)) + 1e-9


@pytest.mark.parametrize("epsilon", [0, 0.45, 1])
def test_lv_group_tends_to_the_discounted_groups(epsilon):
    rng = np.random.default_rng(0)
    losses, groups = rng.exponential(size=60), rng.integers(4, size=60)
    exact = numpy_risk(losses, credal.Discounted(credal.Groups(groups), epsilon, hull(losses)))
    objective = nn.Discounted(nn.GroupDRO(4, step_size=10.0), epsilon, temperature=1e-8)
    values = [objective(torch.from_numpy(losses), groups).item() for _ in range(100)]
    assert values[-1] == pytest.approx(exact) and max(values) <= exact + 1e-9


@given(samples, st.sampled_from([0.01, 0.1, 10]))
def test_smoothmax_is_the_papers_formula(losses, temperature):
    top = losses.max()
    paper = top + temperature * np.log(np.exp((losses - top) / temperature).mean() + 1e-12)
    value = nn.smoothmax(torch.from_numpy(losses), temperature).item()
    assert value == pytest.approx(paper, abs=1e-9)
    assert max(losses.mean(), top - temperature * math.log(len(losses))) - 1e-9 <= value <= top


@given(samples, shares, st.sampled_from([0.01, 0.1, 10]))
def test_discounting_mixes_the_base_with_the_smoothmax(losses, epsilon, temperature):
    batch, base = torch.from_numpy(losses), nn.CVaR(0.4)
    mixed = (1 - epsilon) * base(batch) + epsilon * nn.smoothmax(batch, temperature)
    assert nn.Discounted(base, epsilon, temperature)(batch).item() == pytest.approx(mixed.item())


def test_smoothmax_has_first_and_second_derivatives():
    losses = torch.tensor([0.3, 0.5, 0.5, 0.1], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(nn.smoothmax, losses)
    assert torch.autograd.gradgradcheck(nn.smoothmax, losses)


@pytest.mark.parametrize("dtype", [torch.float16, torch.float32])
def test_smoothmax_of_huge_losses(dtype):
    losses = torch.tensor([1e4, 0.0], dtype=dtype, requires_grad=True)
    value = nn.smoothmax(losses, 0.01)
    value.backward()
    assert value.dtype == dtype and value.item() == pytest.approx(1e4)
    assert losses.grad.tolist() == [1, 0]
