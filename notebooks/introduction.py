# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Robust decisions when some of the future is arbitrary
#
# You have data from the past and must decide for a future that mostly resembles it. A share
# $\varepsilon$ of the days to come may not: a promotion, a strike, a new kind of customer. You
# will assume nothing about those days. What should you do?
#
# This book explains one answer, the *bulk-calibrated credal ambiguity set* of
# {cite:t}`chen2026bulk`. It proves the paper's results, lets a computer try to break each one,
# reruns the experiments, and hands you a library, `credal`, for your own data. It is an
# independent implementation, and needs no licensed solver.
#
# ## The problem in one picture
#
# A shop orders $x$ units and then meets a demand $\xi$. Each unit left over and each unit short
# has a cost, and their sum is the loss $f_x(\xi)$. The *nominal* order minimizes the mean loss
# under $\mathbb P$, the law of past demand.
#
# Now let an adversary choose the demand on a share $\varepsilon$ of the days. This is the
# contamination model of {cite:t}`huber1964robust`, known in imprecise probability as the
# *linear-vacuous* (LV) model {cite:p}`walley1991statistical`. The adversary puts all of its mass
# where the loss is highest, so the worst-case risk is
#
# $$
# (1-\varepsilon)\, \mathbb E_{\mathbb P}[f_x] + \varepsilon \sup_{\xi} f_x(\xi).
# $$
#
# Demand has no upper limit, so the supremum is infinite for every order, however small
# $\varepsilon$ is. The repair is to learn from the data a bounded *bulk set* $\Xi_0$ that holds
# nearly all of $\mathbb P$, and to confine the adversary to it:
#
# $$
# (1-\varepsilon)\, \mathbb E_{\mathbb P}[f_x \mid \Xi_0] + \varepsilon \sup_{\xi \in \Xi_0} f_x(\xi).
# $$ (eq-introduction-risk)

# %% tags=["parameters", "remove-input"]
seed = 0
days = 2000
epsilon = 0.2
holding = 3.0
backorder = 8.0

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np

import credal
from credal import figures

figures.use_style()
rng = np.random.default_rng(seed)
demand = 100 + 10 * rng.standard_t(3, size=(days, 1))
loss = credal.Newsvendor(holding, backorder)
bulk = credal.calibrate(demand, "box", rng=rng)
low, high = -bulk.support([-1.0]), bulk.support([1.0])
nominal = credal.minimize(loss, demand, credal.Nominal())
robust = credal.minimize(loss, demand, credal.LV(epsilon, bulk))

fig, axes = plt.subplots(2, 2, figsize=(figures.WIDTH, 5.4), sharey="row", height_ratios=[2, 3])
(free, confined), (free_risk, confined_risk) = axes
edges = np.arange(20, 421, 8)
arrow = {"arrowstyle": "->", "color": figures.BLUE}
for ax, kept in [(free, demand), (confined, demand[bulk.contains(demand)])]:
    mass = np.full(len(kept), (1 - epsilon) / len(kept))
    ax.hist(kept[:, 0], edges, weights=mass, color=figures.GRAY)
    ax.set(xlabel="Demand ξ (units)", xlim=(20, 440), ylim=(0, 0.33))
    ax.grid(False)

orders = np.linspace(80, 160, 161)
means = np.array([loss([order], demand).mean() for order in orders])
for spike, shade in [(200, 0.4), (290, 0.7), (380, 1.0)]:
    look = {"color": figures.BLUE, "alpha": shade}
    free.plot([spike, spike], [0, epsilon], marker="o", markevery=[1], **look)
    risks = (1 - epsilon) * means + epsilon * backorder * (spike - orders)
    free_risk.plot(orders, risks, **look)
    free_risk.text(121, risks[70] + 22, f"mass at {spike}", color=figures.BLUE, ha="center")
free.annotate("", (438, epsilon), (390, epsilon), arrowprops=arrow)
free.text(300, epsilon + 0.03, "the adversary's mass ε", color=figures.BLUE, ha="center")
free.set(title="Without a bulk set", ylabel="Probability")
free_risk.annotate(
    "to infinity", (142, 790), (142, 670), ha="center", color=figures.BLUE, arrowprops=arrow
)
free_risk.set(xlabel="Order x (units)", ylabel="Risk (cost a day)", ylim=(0, 800))

worst = credal.worst_case(loss, nominal.x, demand, credal.LV(epsilon, bulk))
edge = worst.points[worst.weights.argmax(), 0]
confined.axvspan(low, high, color=figures.RED, alpha=0.12, linewidth=0, zorder=0)
confined.plot([edge, edge], [0, epsilon], marker="o", markevery=[1], color=figures.RED)
confined.text((low + high) / 2, 0.295, "bulk set", color=figures.RED, ha="center")
confined.text(high + 12, epsilon, "ε stops at the edge", color=figures.RED, va="center")
confined.set(title="With a bulk set")

risks = [credal.worst_case(loss, [x], demand, credal.LV(epsilon, bulk)).risk for x in orders]
for name, curve, best in [("LV", risks, robust), ("Nominal", means, nominal)]:
    at = [int(np.abs(orders - best.x[0]).argmin())]
    label = "LV: worst case in the bulk" if name == "LV" else "Nominal: no adversary"
    confined_risk.plot(
        orders, curve, **figures.style(name, label=label, markevery=at, markersize=8)
    )
confined_risk.set(xlabel="Order x (units)")
confined_risk.legend(loc="upper left")

figures.show(
    fig,
    rf"""Synthetic demand, with $\varepsilon = {epsilon:g}$. Left: the farther out the adversary
    puts its mass, the higher the risk of every order, so the worst case is infinite and prefers
    none. Right: confined to the bulk set, it can do no worse than the edge. The risk is finite, and
    its minimum (marked) moves the order from {nominal.x[0]:.0f} to {robust.x[0]:.0f} units.""",
    alt="""Four panels. On the left, a histogram of demand with a spike moving off to the right, above
    risk curves that rise without bound. On the right, the spike stops at the edge of a shaded
    interval, above one finite risk curve whose minimum lies to the right of the nominal one.""",
    name="fig-introduction",
)

# %% tags=["remove-input"]
figures.say(
    f"The bulk set here runs from {low:.0f} to {high:.0f} units. Nobody chose those limits: they "
    f"come from {days:,} days of data, with a certificate. With probability at least "
    f"{1 - bulk.certificate.delta:.0%}, they hold at least {1 - bulk.certificate.gamma:.0%} of "
    "the law of demand, however heavy its tails."
)

# %% [markdown]
# ## What you get, and what you do not
#
# - **A tolerance that means something.** $\varepsilon$ is a share of the days, not the radius of
#   a divergence.
# - **A small convex program.** The supremum in {eq}`eq-introduction-risk` has a closed form for
#   common losses, so the robust problem is hardly larger than the nominal one.
# - **No protection outside the bulk.** What lands there is bounded separately, and only under
#   assumptions that training data cannot check ({doc}`risk_certificate`).
# - **Insurance, at a price.** If no contamination comes, the nominal order is cheaper on average.
#
# ## Where to go
#
# | To | Read |
# | --- | --- |
# | Make a first decision in ten lines | {doc}`quickstart` |
# | Understand why it works | The theory, from {doc}`worst_case_risk` on |
# | See how it does against other methods | {doc}`newsvendor`, {doc}`housing`, {doc}`civilcomments` |
# | Learn which of the paper's claims hold here | {doc}`scorecard` |
# | Decide from your own spreadsheet | {doc}`your_data` |
# | Work with little data, or with a stream | {doc}`beyond_small_samples`, {doc}`beyond_recalibration` |
# | Install, run and look things up | {doc}`../book/manual/install`, {doc}`../book/manual/commands`, {doc}`../book/manual/api` |
#
# Every chapter is a notebook that runs when the book is built, and that you can run with other
# parameters. The long experiments are drawn from stored results, and say so.
