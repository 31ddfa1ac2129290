# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Quick start
#
# A shop stocks three items. A unit left over costs 3 and a unit short costs 8. These ten lines
# turn a history of demand, synthetic here, into an order that allows for a share `epsilon` of
# arbitrary days. {doc}`../book/manual/install` says how to get the library.

# %% tags=["parameters"]
epsilon = 0.2

# %%
import numpy as np

import credal

demand = 100 + 10 * np.random.default_rng(0).standard_t(3, size=(2000, 3))
bulk = credal.calibrate(demand, "ellipsoid", gamma=0.05, delta=0.05, rng=0)
center = credal.StudentTPosterior(df=3).fit(demand)
scenarios = credal.sample_in_bulk(center, bulk, 1250, rng=0)
loss = credal.Newsvendor(holding=3, backorder=8)
decision = credal.minimize(loss, scenarios, credal.LV(epsilon, bulk))
print(decision.x.round(1), f"risk {decision.risk:.1f}, gap {decision.gap:.0e}")

# %% tags=["remove-input"]
from credal import figures

figures.say(
    f"""
1. {{py:func}}`~credal.calibrate` learns the **bulk set**. With probability
   {1 - bulk.certificate.delta:.0%} it holds at least {1 - bulk.certificate.gamma:.0%} of the law of
   demand, and `bulk.certificate` records that.
2. The **center** is your model of ordinary days, and {{py:func}}`~credal.sample_in_bulk` draws
   **scenarios** from it. To do without a model, pass `demand` itself as the scenarios.
3. {{py:class}}`~credal.LV` is the **ambiguity set**: the scenarios, with a share {epsilon:g} of
   the mass moved anywhere in the bulk.
4. {{py:func}}`~credal.minimize` returns the **decision**. Under every law in the set, the order
   `x` costs at most `risk` on average. No other order can promise less than `risk - gap`.
"""
)

# %% [markdown]
# ## What does the protection cost?
#
# {py:func}`~credal.sweep` solves for many sets at once. Try its orders on new days, once as before
# and once with a surge in demand on every fifth day.

# %%
epsilons = np.linspace(0, 0.3, 13)
decisions = credal.sweep(loss, scenarios, [credal.LV(e, bulk) for e in epsilons])

calm = 100 + 10 * np.random.default_rng(1).standard_t(3, size=(20_000, 3))
surging = calm.copy()
surging[::5] += 60

# %% tags=["hide-input"]
import matplotlib.pyplot as plt

figures.use_style()
fig, (left, right) = plt.subplots(1, 2, figsize=(figures.WIDTH, 3))
for name, days, look in [
    ("With surges", surging, {}),
    ("Without", calm, {"linestyle": ":", "markerfacecolor": "white"}),
]:
    costs = np.array([loss(each.x, days) for each in decisions])
    left.plot(epsilons, costs.mean(axis=1), **figures.style("LV", label=name, **look))
    right.plot(epsilons, np.quantile(costs, 0.95, axis=1), **figures.style("LV", **look))
left.set(xlabel="Tolerance ε", ylabel="Mean cost a day", ylim=(0, 450))
right.set(xlabel="Tolerance ε", ylabel="95th percentile of cost a day", ylim=(0, 1500))
left.legend()
figures.show(
    fig,
    r"""A larger $\varepsilon$ makes the bad days cheaper when surges come (right, solid), and
    raises the mean cost when they do not (left, dotted).""",
    alt="Mean cost and 95th percentile of cost against the tolerance, with and without surges.",
    name="fig-quickstart",
)

# %% [markdown]
# The loss, the scenarios and the set are independent, so any one can be swapped:
# {py:class}`~credal.AbsoluteError` makes this a regression, and {py:class}`~credal.KL` gives a
# divergence ball to compare with. {doc}`your_data` runs these steps on a spreadsheet, and
# {doc}`choosing_epsilon` says what data can tell you about $\varepsilon$.
