# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Constraints and your own loss
#
# Real decisions have budgets, and real losses are not always a newsvendor's. This chapter limits an
# order by a budget, writes a portfolio problem as a new loss, and shows what happens when a problem
# has no answer. All data here are **synthetic**.
#
# The LV risk is convex in the decision whenever the loss is, so convex constraints keep the problem
# tractable. `constraints` is a function that takes a [CVXPY](https://www.cvxpy.org) variable and
# returns a list of constraints on it. Write them with NumPy arrays: `prices @ x` fails if `prices`
# is a pandas Series.

# %% tags=["parameters", "hide-input"]
seed = 0
epsilon = 0.2
budget = 500.0

# %% tags=["hide-input"]
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import credal
from credal import figures

figures.use_style()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## An order on a budget
#
# A shop stocks three items with heavy-tailed demand. They differ in what they cost to buy and in
# how much a shortage hurts.

# %%
items = ["Bread", "Cheese", "Flowers"]
prices = np.array([1.0, 6.0, 4.0])
newsvendor = credal.Newsvendor(holding=[1, 2, 3], backorder=[3, 9, 6])
shocks = rng.standard_t(5, (600, 3))
demand = np.maximum([120, 40, 50] + shocks * [15, 6, 9], 0)
bulk = credal.calibrate(demand, rule="exact", rng=rng)
ambiguity = credal.LV(epsilon, bulk)


def within(money):
    return lambda x: [prices @ x <= money]


free = credal.minimize(newsvendor, demand, ambiguity)
affordable = within(budget)
limited = credal.minimize(newsvendor, demand, ambiguity, constraints=affordable)

# %% tags=["hide-input"]
orders = {
    "No budget": free.x,
    "Best within budget": limited.x,
    "Scaled to fit": free.x * min(1, budget / (prices @ free.x)),
}
comparison = pd.DataFrame.from_dict(orders, orient="index", columns=items).rename_axis("Order")
comparison["Spent ($)"] = [prices @ x for x in orders.values()]
comparison["LV risk ($)"] = [
    credal.worst_case(newsvendor, x, demand, ambiguity).risk for x in orders.values()
]
figures.table(
    comparison,
    f"Units ordered at ε = {epsilon:g}, without and with a budget of {budget:g} dollars.",
    formats="{:.1f}",
    index=True,
)
cuts = 1 - limited.x / free.x
excess = comparison.loc["Scaled to fit", "LV risk ($)"] / limited.risk - 1
figures.say(
    f"The best order within the budget cuts {items[cuts.argmax()].lower()} by {cuts.max():.0%} and "
    f"{items[cuts.argmin()].lower()} by only {cuts.min():.0%}. Cutting every item alike spends the "
    f"same, with a risk that is {excess:.1%} higher."
)

# %% [markdown]
# Solving for a range of budgets shows where each extra dollar goes, and what it is worth.

# %% tags=["hide-input"]
needed = prices @ free.x
budgets = np.linspace(0.6, 1.1, 11) * needed
path = [credal.minimize(newsvendor, demand, ambiguity, constraints=within(b)) for b in budgets]
scaled = [
    credal.worst_case(newsvendor, free.x * min(1, b / needed), demand, ambiguity) for b in budgets
]
fig, (left, right) = plt.subplots(1, 2, figsize=(figures.WIDTH, 3.2))
for j, (item, marker) in enumerate(zip(items, "s^D", strict=True)):
    left.plot(budgets, [100 * d.x[j] / free.x[j] for d in path], marker=marker, label=item)
right.plot(budgets, [d.risk for d in path], **figures.style("LV", label="Best within budget"))
right.plot(budgets, [w.risk for w in scaled], ":", color=figures.GRAY, label="Scaled to fit")
left.set(xlabel="Budget (dollars)", ylabel="Order (% of that without a budget)")
right.set(xlabel="Budget (dollars)", ylabel="LV risk (dollars)")
left.legend()
right.legend()
figures.show(
    fig,
    "A tight budget spares bread, where a dollar prevents the most shortage cost (left). Each further "
    f"dollar lowers the risk less, and past {needed:.0f} dollars the budget no longer binds (right).",
    alt="Each item's order and the LV risk against the budget.",
    name="fig-constraints-budget",
)

# %% [markdown]
# The same constraints go with any ambiguity set, in {py:func}`credal.minimize` and in
# {py:func}`credal.sweep`. Each risk below is a worst case over a different set, so the risks do not
# rank the sets.

# %%
sets = {
    "Nominal": credal.Nominal(),
    "LV": ambiguity,
    "TV": credal.TV(epsilon, bulk),
    "CVaR": credal.CVaR(tail=0.2),
    "KL": credal.KL(radius=0.1),
}
decisions = credal.sweep(newsvendor, demand, sets.values(), constraints=affordable)

# %% tags=["remove-input"]
figures.table(
    pd.DataFrame(
        [(name, *d.x, d.risk) for name, d in zip(sets, decisions, strict=True)],
        columns=["Set", *items, "Risk ($)"],
    ),
    f"Units ordered within {budget:g} dollars.",
    formats="{:.1f}",
)

# %% [markdown]
# ## A portfolio as a `MaxAffine` loss
#
# An investor splits her wealth into shares $x$, and a year's returns $\xi$ give her $x^\top \xi$.
# A loss hurts her $\kappa$ times as much as an equal gain pleases her:
#
# $$
# f_x(\xi) = \max\{-x^\top \xi,\ -\kappa\, x^\top \xi\}.
# $$ (eq-constraints-portfolio)
#
# {py:class}`credal.MaxAffine` is the loss $\max_j\, (A_j x + a_j)^\top \xi + B_j^\top x + b_j$. Here
# it has two pieces, $A_1 = -I$ and $A_2 = -\kappa I$, and every other term is zero. The supremum over
# the bulk set then comes in closed form ({doc}`suprema`), with no further work.

# %%
assets, kappa = ["Bonds", "Property", "Stocks"], 2.0
zeros = np.zeros((2, 3))
pain = credal.MaxAffine([-np.eye(3), -kappa * np.eye(3)], zeros, zeros, [0, 0])


def draw_returns(size):
    """Yearly returns in percent, with one shock that the assets share."""
    shared = rng.standard_t(6, (size, 1)) * [0.1, 0.5, 0.7]
    own = 0.7 * rng.standard_t(6, (size, 3))
    return [2.5, 6, 10] + (shared + own) * [3, 8, 13]


def fully_invested(x):
    return [cp.sum(x) == 1, x >= 0]


returns = draw_returns(1000)
market = credal.calibrate(returns, rule="exact", rng=rng)
tolerances = np.linspace(0, 0.2, 21)
ambiguities = [credal.LV(e, market) for e in tolerances]
portfolios = credal.sweep(pain, returns, ambiguities, constraints=fully_invested)

# %% [markdown]
# To test the portfolios, draw fresh years, and replace a share of them by a crash.

# %% tags=["hide-input"]
shares = np.array([portfolio.x for portfolio in portfolios])
fresh, crash = draw_returns(50_000), np.array([0, -20, -35])
fig, (left, right) = plt.subplots(1, 2, figsize=(figures.WIDTH, 3.4))
left.stackplot(
    tolerances, 100 * shares.T, labels=assets, colors=[figures.SKY, figures.ORANGE, figures.INDIGO]
)
left.set(
    xlabel="Tolerance ε",
    ylabel="Share of wealth (%)",
    xlim=(0, tolerances[-1]),
    xticks=tolerances[::5],
    ylim=(0, 100),
)
best = {}
for rate, line in [(0, "-"), (0.05, "--"), (0.1, ":")]:
    means = [(1 - rate) * pain(x, fresh).mean() + rate * pain(x, [crash])[0] for x in shares]
    best[rate] = tolerances[np.argmin(means)]
    right.plot(
        tolerances, means, **figures.style("LV", linestyle=line, marker="", label=f"{rate:.0%}")
    )
right.set(xlabel="Tolerance ε", ylabel="Mean loss (% of wealth)")
above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3, "columnspacing": 1}
left.legend(**above)
right.legend(title="Years with a crash", **above)
figures.show(
    fig,
    "As ε grows the portfolio moves from stocks through property to bonds (left). That costs return if no crash comes, "
    "and pays if crashes are frequent (right). A negative loss is a gain.",
    alt="Stacked portfolio shares against the tolerance, and the mean loss for three crash rates.",
    name="fig-constraints-portfolio",
)
figures.say(
    "The best tolerance on the grid is "
    + ", ".join(f"{e:g} with crashes in {rate:.0%} of years" for rate, e in best.items())
    + f". The crash, which costs the three assets {', '.join(f'{-r:g}%' for r in crash)}, lies "
    f"{'inside' if market.contains(crash) else 'outside'} the bulk set. LV never sees it, and guards against the worst year inside the set."
)

# %% [markdown]
# ## Problems with no answer
#
# Constraints can contradict each other. If the shop must stock 100 of everything on a budget that
# cannot pay for it, {py:class}`credal.Infeasible` is raised.


# %%
def impossible(x):
    return [prices @ x <= 500, x >= 100]


try:
    credal.minimize(newsvendor, demand, ambiguity, constraints=impossible)
except credal.Infeasible as error:
    figures.say(f"> `Infeasible`: {error}")

# %% [markdown]
# Or they can be too few. An investor who may borrow without limit scales up any favorable bet, so
# her risk has no least value, and {py:class}`credal.Unbounded` is raised.

# %%
try:
    credal.minimize(pain, returns, ambiguities[1], constraints=lambda x: [x >= 0])
except credal.Unbounded as error:
    figures.say(f"> `Unbounded`: {error}")

# %% [markdown]
# Both are subclasses of `ValueError`.
#
# ## Exercises
#
# ````{admonition} Exercise 1
# :class: exercise
# Show that without the constraint $\sum_i x_i = 1$, the least LV risk of
# {eq}`eq-constraints-portfolio` is either $0$ or $-\infty$.
# ````
#
# ````{dropdown} Solution
# For $c \ge 0$ we have $f_{cx} = c f_x$, and the mean and the supremum both scale by $c$. If some
# $x$ has a negative risk, then $cx$ drives it to $-\infty$. Otherwise $x = 0$ is optimal, with risk $0$.
# ````
#
# ````{admonition} Exercise 2
# :class: exercise
# Write the shortfall below a target return $r$, which is $\max\{0,\ r - x^\top \xi\}$, as a `MaxAffine`.
# ````
#
# ````{dropdown} Solution
# The first piece is all zeros. The second has $A_2 = -I$ and $b_2 = r$.
# ````
