"""Portfolios, against the dual linear program."""

import numpy as np
import pytest

import credal
from credal_book.timing import models, problems


@pytest.mark.parametrize("scale", [1e-7, 1, 1e9])
@pytest.mark.parametrize("extra", ["cash", "twin", "more assets than days"])
def test_the_least_cvar_is_found_in_any_units(extra, scale):
    days = 8 if extra == "more assets than days" else 200
    losses = problems.synthetic_losses(days, 12, np.random.default_rng(0))
    if extra == "cash":
        losses = np.column_stack([losses - 0.012, np.zeros(days)])
    elif extra == "twin":
        losses = losses[:, [0, *range(12)]]
    loss, cvar = credal.Linear(), credal.CVaR(0.25)
    least = credal.worst_case(loss, models.portfolio_dual(losses, 0.25), losses, cvar).risk
    found = credal.minimize(
        loss, scale * losses, cvar, bounds=(0, 1), constraints=lambda x: [x.sum() == 1]
    )
    assert found.solver == "fast" and found.x.sum() == pytest.approx(1)
    assert found.risk / scale == pytest.approx(least, rel=2e-6, abs=1e-10)
    assert (found.risk - found.gap) / scale <= least + 1e-12
