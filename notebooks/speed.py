# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Speed
#
# The usual way to minimize a worst-case risk is to write a conic program with a variable or more
# for every scenario. Five orders become thousands of variables. The fast path never leaves the
# space of the decision, and still ends with a proof of how far from optimal it can be.

# %% tags=["parameters", "hide-input"]
seed = 0

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import credal
from credal import figures
from credal.experiments import stored

figures.use_style()

# %% [markdown]
# ## Why the gap is a proof
#
# Let $R(x) = \sup_{Q} \mathbb E_Q[f_x]$ be the worst-case risk, with $f_x$ convex in $x$. To evaluate
# it at $x_i$, the solver finds the adversary's reply $Q_i$. Holding that reply fixed and linearizing
# the loss gives a plane that lies below $R$ *everywhere*:
#
# $$
# R(x) \;\ge\; \mathbb E_{Q_i}[f_x] \;\ge\; c_i + g_i^\top x .
# $$
#
# This needs only that $Q_i$ is in the set. An inexact reply gives a lower plane, never a wrong one.
#
# ````{prf:proposition} A flat mixture of planes is a lower bound
# :label: prop-flat-plane
#
# If $\lambda_i \ge 0$, $\sum_i \lambda_i = 1$ and $\sum_i \lambda_i g_i = 0$, then
# $\min_x R(x) \ge \sum_i \lambda_i c_i$. For decisions $x \ge 0$ it is enough that
# $\sum_i \lambda_i g_i \ge 0$.
# ````
#
# ````{prf:proof}
# Average the inequalities: $R(x) \ge \sum_i \lambda_i c_i + (\sum_i \lambda_i g_i)^\top x$, and the
# last term is zero, or at least zero.
# ````
#
# The reported `gap` is the risk of the returned decision less such a bound. In floating point the
# slopes cancel only up to rounding, so the solver accepts a mixture whose slope is below $10^{-13}$
# of those that cancel in it, and lowers the bound by that slope times a hundred spreads of the data.

# %% tags=["hide-input"]
demand = 30 + 10 * np.random.default_rng(seed).standard_t(3, (2000, 1))
loss, ambiguity = credal.Newsvendor(3, 8), credal.LV(0.1, credal.calibrate(demand, rng=seed))
decision = credal.minimize(loss, demand, ambiguity)
orders = decision.x[0] + np.linspace(-25, 25, 101)


def mean_loss(x, law):
    return law.weights @ loss([x], law.points)


fig, ax = plt.subplots(figsize=(figures.WIDTH, 3.4))
risks = [credal.worst_case(loss, [x], demand, ambiguity).risk for x in orders]
ax.plot(orders, risks, **figures.style("LV", marker="", label="LV risk"))
planes = []
for x in orders[[22, 80]]:
    reply = credal.worst_case(loss, [x], demand, ambiguity)
    slope = (mean_loss(x + 1e-6, reply) - reply.risk) / 1e-6
    planes.append((slope, reply.risk - slope * x))
    label = "Planes from two evaluations" if len(planes) == 1 else None
    ax.plot(orders, reply.risk + slope * (orders - x), color=figures.BLUE, label=label)
    ax.plot(x, reply.risk, "o", color=figures.BLUE, zorder=5)
(down, left), (up, right) = planes
bound = (up * left - down * right) / (up - down)
ax.axhline(bound, color=figures.BLACK, linestyle="--", label="Their flat mixture")
ax.set(xlabel="Order (units)", ylabel="Risk (cost)", ylim=(bound - 10, max(risks)))
ax.legend(loc="upper center")
figures.show(
    fig,
    f"Two evaluations on one item's synthetic demand already prove that no order has a risk below "
    f"{bound:.1f}. The solver goes on until the bound is within {decision.gap:.0e} of its best "
    f"risk, {decision.risk:.1f}.",
    alt="A convex curve, two tangent lines on either side of its minimum, and a horizontal line "
    "through the point where they cross.",
    name="fig-speed-planes",
)

# %% [markdown]
# ## How it gets there quickly
#
# The solver is a level bundle method {cite:p}`lemarechal1995new`. Each step asks for the nearest
# decision at which all planes so far lie a set depth below the best risk. One small nonnegative
# least-squares problem answers with either that decision, which is evaluated next, or the weights
# $\lambda$ of {prf:ref}`prop-flat-plane`, if there is none {cite:p}`lawson1974solving`. Search and
# proof are the same computation.
#
# | What | Why it helps |
# | --- | --- |
# | Coordinates from the data | The nominal order, or least squares with whitened features, is the origin. The risk is then nearly round, and units drop out |
# | Planes for each term | The mean is nearly smooth and the supremum has a few sharp kinks. Modelled apart, any plane of one combines with any plane of the other |
# | The adversary in closed form | CVaR is one selection, χ² a few passes, and KL a Newton search in one number. OR-WDRO adds only two multipliers to the decision |
# | Sorted demand | The newsvendor's mean loss is a binary search for each item |
# | Warm starts | In a sweep, each solve starts from the last |
# | Blocks | A newsvendor over a box or a product splits into small problems |
#
# None of these can spoil the bound. If the gap is not reached, `solver="auto"` turns to the conic
# path, and the tests hold each path's bound against the other's decision for every loss and set.
#
# ## The ratios
#
# `credal benchmark` prints everything below, and `--out book/results` stores it for this page. The
# baseline is each problem as a careful user writes it in cvxpy, on Clarabel: vectorized, scaled, and
# with the tolerance as a parameter, so that a sweep compiles once. Both sides are asked for a
# relative gap of $10^{-6}$, and are timed from arrays to decisions: the processor time on one
# thread, in a fresh process, after imports, as the least of up to 15 repeats that fit in 2 seconds.
# Memory is the rise in the process's peak resident size. The newsvendor's demand is synthetic.

# %% tags=["hide-input"]
runs = {suite: stored(f"benchmark_{suite}") for suite in ("lv", "baselines", "scaling", "heads")}
ratios = pd.concat([runs["lv"].rows, runs["baselines"].rows], ignore_index=True)
manifest = runs["lv"].manifest


def duration(seconds):
    return f"{seconds:,.1f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


headings = {
    "problem": "Problem",
    "ratio": "Ratio",
    "solves": "Solves",
    "baseline_seconds": "Baseline s",
    "seconds": "Fast s",
    "baseline_megabytes": "Baseline MB",
    "megabytes": "Fast MB",
}
figures.table(
    ratios.assign(solves=ratios["solves"] - ratios["baseline_failures"])[list(headings)].rename(
        columns=headings
    ),
    f"Time and memory on {manifest['hardware']['processor']}, with cvxpy "
    f"{manifest['versions']['cvxpy']} and Clarabel {manifest['versions']['clarabel']}. "
    "The time is that of all the solves in a row.",
    formats={
        "Solves": "{:.0f}",
        "Baseline s": "{:.3g}",
        "Fast s": "{:.2g}",
        "Ratio": "{:,.0f}×",
        "Baseline MB": "{:,.1f}",
        "Fast MB": "{:,.1f}",
    },
)
failures = [
    f"{row.baseline_failures:.0f} of the {row.solves:.0f} solves of “{row.problem}”"
    for row in ratios[ratios["baseline_failures"] > 0].itertuples()
]
figures.say(
    f"The fast path proved every solve, with a largest gap of {ratios['gap'].max():.1e} of the risk. "
    f"The true risks of the baseline's decisions differ from the fast path's by at most "
    f"{ratios['difference'].abs().max():.1e} of their value. "
    + (
        f"Clarabel did not report an optimum in {' and in '.join(failures)}. Those are left out of "
        "both sides' times."
        if failures
        else "Clarabel reported an optimum every time."
    )
)

# %% [markdown]
# The OR-WDRO baseline is its published conic form {cite:p}`nietert2023outlier`. For KL, Clarabel is
# given shorter steps than its defaults, with which it stalls at every radius. The Gibbs sampler's
# baseline is the same chain written with SciPy's distributions. MOSEK, which the paper used, needs a
# license and was not run. {doc}`newsvendor` and {doc}`housing` compare the *methods'* times.
#
# ## Growth
#
# One LV solve on synthetic data, with the regression's bulk an ellipsoid times an interval. The
# baseline is left out at the largest sizes. An evaluation is a pass over the scenarios, after one
# sort for the newsvendor, and the number of evaluations hardly depends on $n$. So the work grows as $n \log n$
# at most, and the time a little faster where the data outgrows the processor's cache.

# %% tags=["hide-input"]
scaling = runs["scaling"].rows
colors = dict(
    zip(
        scaling["problem"].unique(),
        [figures.RED, figures.BLUE, figures.ORANGE, figures.GREEN],
        strict=True,
    )
)


def growth(growing, xlabel):
    fig, axes = plt.subplots(1, 2, figsize=(figures.WIDTH, 3.7))
    for name, rows in scaling[scaling["growing"] == growing].groupby("problem", sort=False):
        for ax, column in zip(axes, ["seconds", "megabytes"], strict=True):
            floor = 0.1 if column == "megabytes" else 0
            ax.loglog(rows[growing], rows[column].clip(floor), "o-", color=colors[name], label=name)
            if (baseline := rows[f"baseline_{column}"].clip(floor)).notna().any():
                ax.loglog(
                    rows[growing], baseline, "x--", color=colors[name], label=f"{name}, cvxpy"
                )
    axes[0].set(xlabel=xlabel, ylabel="Processor time (s)")
    axes[1].set(xlabel=xlabel, ylabel="Added memory (MB, at least 0.1)")
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return fig


by_size = scaling[scaling["growing"] == "scenarios"]
steps = {name: rows.iloc[-2:] for name, rows in by_size.groupby("problem", sort=False)}
figures.show(
    growth("scenarios", "Scenarios"),
    "The fast path (solid) starts at a fixed cost, and then grows about in step with the scenarios. "
    + " ".join(
        f"{name}: the last tenfold step multiplies the time by {rows['seconds'].pct_change().iloc[1] + 1:.1f} "
        f"and the memory by {rows['megabytes'].pct_change().iloc[1] + 1:.1f}."
        for name, rows in steps.items()
    ),
    alt="Time and memory against scenarios on logarithmic axes. The cvxpy lines lie far above "
    "those of the fast path.",
    name="fig-speed-scenarios",
)
million = steps["Regression"].iloc[1]
figures.say(
    f"A regression on {million['scenarios']:,} rows and {million['columns'] - 1} features takes "
    f"{duration(million['seconds'])}, and the whole process, with Python and the data, peaks at "
    f"{million['process_megabytes']:.0f} MB."
)

# %% tags=["hide-input"]
widest = scaling[scaling["growing"] == "columns"].groupby("problem").last()
figures.show(
    growth("columns", "Items, or columns of the regression"),
    "In one ellipsoid each item doubles the newsvendor's patterns, and a solve takes "
    f"{duration(widest.seconds['Newsvendor'])} at {widest['columns']['Newsvendor']}. A box or blocks "
    f"grow linearly: {widest['columns']['Newsvendor, box']:,} items take "
    f"{duration(widest.seconds['Newsvendor, box'])} in a box, and "
    f"{duration(widest.seconds['Newsvendor, blocks of 5'])} in blocks.",
    alt="Time and memory against dimension on logarithmic axes. The lines of a single ellipsoid "
    "bend upward, and those of a box and of blocks are straight.",
    name="fig-speed-dimension",
)

# %% [markdown]
# ## Training heads
#
# {doc}`civilcomments` keeps its hashed features sparse and trains all heads of a sweep together.

# %% tags=["hide-input"]
headings = {"problem": "Problem", "ratio": "Baseline time / ours", "note": "Method"}
figures.table(
    runs["heads"].rows[list(headings)].rename(columns=headings),
    "Training on synthetic comments, on one thread of the same processor.",
    formats={"Baseline time / ours": "{:.2f}"},
)
