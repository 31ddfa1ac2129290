# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The sampling error of the center
#
# :::{note}
# This chapter goes past the paper. Its tools are standard ones from statistical learning theory
# {cite:p}`shalev2014understanding`. All data on this page are synthetic.
# :::
#
# {doc}`risk_certificate` bounds the deployed loss by a mean under the center, plus two more terms. In
# practice we compute that mean from finitely many rows, often the training rows themselves. We also
# choose the decision to make it small, so it is optimistic. How optimistic can it be?
#
# A confidence interval for one fixed decision does not answer this, because our decision depends on the
# rows. We need a bound that holds for **all decisions at once**. The bulk makes one possible: inside it
# every loss is bounded, however heavy the data's tails are.
#
# For now, fix the bulk $\Xi_0$, and let $\xi_1,\dots,\xi_N$ be independent draws from a law $Q$ on it.
# Write $f_x$ for the loss of the decision $x$, and
#
# $$
# \Delta(x)=\mathbb E_Q[f_x]-\frac1N\sum_{i=1}^Nf_x(\xi_i)
# $$
#
# for the amount by which the sample's mean falls short.

# %% tags=["parameters", "hide-input"]
effort = 1  # multiplies the number of examples that each check tries

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import credal
from credal.certify import sampling_error
from credal_book import figures
from credal_book.experiments.newsvendor.demand import clean_demand
from credal_book.theorems import sampling_error as properties
from credal_book.theorems.display import check

figures.use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## The newsvendor
#
# The newsvendor pays $h_j$ for each unit of item $j$ that is left over, and $b_j$ for each unit that is
# short. Its loss is a sum over the items, and an item's mean cost depends only on the distribution
# function of its demand. The DKW inequality of {doc}`calibration` controls that function everywhere at
# once, and so it controls every order at once.
#
# ````{prf:theorem} Sampling error for the newsvendor
# :label: thm-sampling-newsvendor
#
# Let the demand for item $j=1,\dots,d$ range over $[l_j,u_j]$ in the bulk, and let $\bar x_j$ be the
# point of that interval nearest to $x_j$. With probability at least $1-\delta$, for all orders $x$,
#
# $$
# \Delta(x)\le\sqrt{\frac{\log(2d/\delta)}{2N}}\ \sum_{j=1}^d\bigl[h_j(\bar x_j-l_j)+b_j(u_j-\bar x_j)\bigr].
# $$
# ````
#
# ````{prf:proof}
# Replacing $x_j$ by $\bar x_j$ changes the item's cost by a constant on the interval, which cancels in
# $\Delta$. If the item's demand has the distribution function $F$, its mean cost is
#
# $$
# h_j\int_{l_j}^{\bar x_j}F(t)\,dt+b_j\int_{\bar x_j}^{u_j}\bigl(1-F(t)\bigr)\,dt .
# $$
#
# The sample's mean cost is the same expression with the empirical distribution function. By the DKW
# inequality at the level $\delta/d$ for each item, with probability at least $1-\delta$ the two
# functions differ by at most the square root in the theorem, for all items and all $t$. This event does
# not mention $x$. Subtract the two expressions and add over the items. $\square$
# ````
#
# ## Regression
#
# Now a row is $(X,y)$, a decision is $x=(w,b)$, and the loss is a function $\ell$ of the residual
# $y-w^\top X-b$. It may be the absolute value, the square, the *pinball* loss, which charges positive and
# negative residuals at different rates, or the *Huber* loss, a square that turns linear for large
# residuals.
#
# A bad decision has large residuals and so a large error, and no single number can bound
# them all. So we measure each decision's error against its own scale. Let $A(x)$ be its largest absolute
# residual in the bulk, and $L(x)$ the steepest slope of $\ell$ between $-A(x)$ and $A(x)$.
#
# ````{prf:theorem} Sampling error for regression
# :label: thm-sampling-regression
#
# Let the bulk be a product of $K$ ellipsoids and intervals, and let $\ell$ be the absolute, pinball or
# squared loss. With probability at least $1-\delta$, for all $x$,
#
# $$
# \Delta(x)\le\kappa\,A(x)L(x),\qquad
# \kappa=2\sqrt{\frac{K+1}N}+\sqrt{\frac{\log(1/\delta)}{2N}} .
# $$
#
# For the Huber loss the same holds with $\kappa+1/\sqrt N$.
# ````
#
# ````{prf:proof}
# *Rescale.* A point of the bulk is given by vectors $z_1,\dots,z_K$ of length at most 1, one for each
# factor. The residual is affine in them. Divided by $A(x)$, it is
# $v=a_0+\sum_ka_k^\top z_k$ with $|a_0|+\sum_k\|a_k\|=1$. The loss divided by $A(x)L(x)$ is
# $\varphi(v)$, where $\varphi$ has values in $[0,1]$ and slopes of at most 1. For the first three losses
# $\varphi$ does not depend on $x$: it is $|v|$, a multiple of the pinball loss, or $v^2/2$. (If
# $A(x)=0$, the loss vanishes on the bulk and there is nothing to prove.)
#
# *Concentrate.* Let $D$ be the largest shortfall of the sample's mean of $\varphi(v)$, over all such
# $v$. Changing one row moves $D$ by at most $1/N$. So by McDiarmid's inequality,
# $D\le\mathbb E D+\sqrt{\log(1/\delta)/2N}$ with probability at least $1-\delta$.
#
# *Bound the mean.* Let $\sigma_1,\dots,\sigma_N$ be independent random signs. The symmetrization and
# contraction lemmas {cite:p}`shalev2014understanding` (Lemmas 26.2 and 26.9 there) give
#
# $$
# \mathbb E D\le\frac2N\,\mathbb E\sup_v\sum_i\sigma_i\varphi(v(\xi_i))
# \le\frac2N\,\mathbb E\sup_v\sum_i\sigma_iv(\xi_i).
# $$
#
# The last supremum is the largest of the $K+1$ lengths $|\sum_i\sigma_i|$ and
# $\|\sum_i\sigma_iz_{ik}\|$. Each has a mean square of at most $N$. The largest is at most the root of
# their sum of squares, so its mean is at most $\sqrt{(K+1)N}$.
#
# *The Huber loss.* Here $\varphi$ depends on $x$, but it is always an average of the functions
# $\max(|v|-c,0)$ over some $c$ in $[0,1]$. So it is enough to bound $D$ over all pairs $(v,c)$. One more
# contraction removes the maximum, and leaves the extra term
# $\frac2N\mathbb E\sup_c(-c\sum_i\sigma_i)=\frac1N\mathbb E|\sum_i\sigma_i|\le1/\sqrt N$. $\square$
# ````
#
# The number of features does not appear in $\kappa$. It enters only through $A(x)$, because an
# ellipsoid in more dimensions needs a larger radius. For the absolute loss, $L=1$ and $A(x)$ is the
# worst loss in the bulk. The bound then says that the true mean is at most the sample's mean plus
# $\kappa$ times the worst loss. That has the form of an LV risk, so **sampling error acts like a larger
# tolerance**: the term $\varepsilon\sup f_x$ becomes $(\varepsilon+(1-\varepsilon)\kappa)\sup f_x$.
#
# ## Using the rows that calibrated the bulk
#
# Both theorems fix the bulk before the rows are drawn. Training rows are not like that. Half of them
# fitted the bulk's shape, and we must set those aside. The other half only chose its radius, and we can
# keep them at a small price.
#
# ````{prf:lemma} Reusing the selection rows
# :label: lem-reuse-selection
#
# Let $n$ independent rows from $\mathbb P^\star$ calibrate a bulk with $k$ blocks, and let $N>k$ of the
# selection rows lie in it. Then both theorems hold for these rows and $Q=\mathbb P^\star_{\Xi_0}$, the
# law $\mathbb P^\star$ conditioned on the bulk, with three changes. Replace $\delta$ by $\delta/n^k$,
# replace $N$ by $N-k$, and add $\frac k{N-k}\sup_{\Xi_0}f_x$ to the bound.
# ````
#
# ````{prf:proof}
# Condition on the fitting rows. Each block's radius is the score of some row, and there are at most
# $n^k$ ways to choose these $k$ rows. Fix one choice and condition on its rows. That fixes a bulk. The
# other selection rows are still independent, so those that fall in this bulk are independent draws from
# $\mathbb P^\star$ conditioned on it. The theorems apply to them, and fail with probability at most
# $\delta/n^k$. By the union bound they hold for all choices at once, and so for the one that the
# calibration made. Finally, the loss is nonnegative, so leaving out up to $k$ of the $N$ rows raises the
# sample's mean by at most $\frac k{N-k}$ times the largest loss. $\square$
# ````
#
# The lemma allows ties among the scores, as whole-number demand has. A calibrated set recognizes the
# table that it came from, so {py:func}`credal.sampling_error` applies the lemma by itself. To add the
# error to the risk certificate, pass `sampling_delta`. The center is then the training law itself, so
# its mismatch is 0. The chance of failure is the bulk's $\delta$ plus `sampling_delta`.

# %%
history = clean_demand(20_000, rng)
loss, bulk = credal.Newsvendor(3, 8), credal.calibrate(history, rule="exact", rng=rng)
order = credal.minimize(loss, history, credal.LV(0.1, bulk)).x
assumed = {"contamination": 0.1, "inside": 1, "mismatch": 0, "moment": 800}
terms = credal.risk_certificate(loss, order, history, bulk, sampling_delta=0.05, **assumed)
for name in ("mean", "sampling", "supremum", "tail", "bound"):
    print(f"{name:<9}{getattr(terms, name):5.0f}")

# %% tags=["hide-input"]
check(properties.sampling_error_covers_the_chosen_decision, effort)
check(properties.sampling_error_is_the_stated_formula, effort)

# %% [markdown]
# ## How tight is it?
#
# We fix a bulk and a large population inside it, so that the true mean loss is known. From the
# population we draw samples of $N$ rows. On each sample we fit the decision with the least mean loss,
# and compare its actual shortfall $\Delta$ with the bound.

# %% tags=["hide-input"]
sizes, trials = [100, 1000, 10_000], 20


def regression_rows(features, size=40_000):
    X = rng.normal(size=(size, features))
    return np.column_stack([X, X.sum(axis=1) / np.sqrt(features) + rng.normal(size=size)])


problems = {
    "Newsvendor, 5 items": (loss, clean_demand(40_000, rng)),
    "Absolute loss, 2 features": (credal.AbsoluteError(), regression_rows(2)),
    "Absolute loss, 20 features": (credal.AbsoluteError(), regression_rows(20)),
}
records = []
for name, (cost, rows) in problems.items():
    region = credal.calibrate(rows[:2000], rule="exact", rng=0)
    population = rows[2000:][region.contains(rows[2000:])]
    for size in sizes:
        for sample in rng.choice(population, (trials, size)):
            x = credal.minimize(cost, sample, credal.Nominal(), tolerance=1e-4).x
            found, truth = sampling_error(cost, x, sample, region), cost(x, population).mean()
            records.append([name, size, found.error / truth, 1 - found.mean / truth])
errors = pd.DataFrame(records, columns=["problem", "size", "bound", "actual"])
summary = errors.groupby(["problem", "size"]).agg({"bound": "median", "actual": "max"})

fig, axes = plt.subplots(1, 3, sharey=True, figsize=(figures.WIDTH, 3.1))
for ax, name in zip(axes, problems, strict=True):
    ax.loglog(summary.loc[name, "bound"], "o-", color=figures.RED, label="The bound")
    ax.loglog(
        summary.loc[name, "actual"], "s-", color=figures.BLACK, label="Largest shortfall seen"
    )
    ax.set(title=name, xlabel="Rows N")
axes[0].set_yticks([0.01, 0.1, 1], ["1%", "10%", "100%"])
axes[0].set_ylabel("Share of the true mean loss")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
slack = summary["bound"] / summary["actual"]
figures.show(
    fig,
    rf"""The median bound at $\delta=0.05$, and the largest shortfall in {trials} synthetic samples of
    each size. The bound is between {slack.min():.0f} and {slack.max():.0f} times that shortfall. It
    failed in {(errors["actual"] > errors["bound"]).sum()} of the {len(errors)} samples.""",
    alt="Three panels on logarithmic axes. In each, the bound and the shortfall fall with the "
    "number of rows, and the bound stays well above the shortfall.",
    name="fig-sampling-error",
)

# %% tags=["remove-input"]
shares = summary["bound"].unstack()
figures.say(
    f"The bound is safe and loose. With 1,000 rows it adds between {shares[1000].min():.0%} and "
    f"{shares[1000].max():.0%} to the mean loss, and with 10,000 rows between "
    f"{shares[10_000].min():.0%} and {shares[10_000].max():.0%}."
)

# %% [markdown]
# It is loose because it uses only the range of the loss, and must hold for a law that piles its mass at
# the edge of the bulk. It is worth having when you need a guarantee and have thousands of rows. If you
# can spare rows that had no part in choosing the decision, a bound for that one decision is tighter.
# {doc}`learning_epsilon` uses such a bound.
#
# ## Exercise
#
# ````{admonition} Exercise
# :class: exercise
# For the absolute loss and one ellipsoid, how many fresh rows in the bulk make $\kappa$ as small as a
# tolerance of $0.05$, at $\delta=0.05$?
# ````
#
# ````{dropdown} Solution
# Here $\kappa=(2\sqrt2+\sqrt{\log(20)/2})/\sqrt N\approx4.05/\sqrt N$, so $N\approx6{,}600$. With fewer
# rows, the allowance for sampling error is larger than the one for contamination.
# ````
