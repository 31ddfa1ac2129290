# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Learning ε from deployment data
#
# :::{note}
# The paper treats $\varepsilon$ as a budget that is tuned by validation. This chapter goes past it, by
# applying the Learn then Test method of {cite:t}`angelopoulos2021learn` to the LV risk.
# :::
#
# Training data cannot say how much contamination will come ({doc}`choosing_epsilon`). But suppose that
# you have a few rows from the deployment law $\tilde{\mathbb P}$ itself: some days in a new shop,
# or some districts of a new region. What tolerance do they justify?
#
# ## What can be certified
#
# The natural target is the least $\varepsilon$ whose LV set contains $\tilde{\mathbb P}$. The paper's
# Lemma D.3 expresses it through the least ratio of the two densities ({doc}`lv_ball`). No finite sample
# bounds that from above, because the sample cannot rule out a tiny region that deployment never visits.
#
# We ask for less: that the LV risk be an honest bound on the loss of *the decision that we take*. For
# each tolerance, let $x_\varepsilon$ minimize the LV risk, let $R_\varepsilon$ be that risk, and let
# $S_\varepsilon$ be the worst loss of $x_\varepsilon$ in the bulk. Call $\varepsilon$ **valid** if
#
# $$
# \mathbb E_{\tilde{\mathbb P}}\bigl[\min(f_{x_\varepsilon},S_\varepsilon)\bigr]\le R_\varepsilon .
# $$ (eq-valid-tolerance)
#
# The loss is capped at $S_\varepsilon$ because no sample can bound the mean of an unbounded loss. The cap
# changes nothing inside the bulk. An outcome outside it still counts, at its own loss or at the cap,
# whichever is less. The tolerance 1 is always valid, since $R_1=S_1$.
#
# ## Test from the top down
#
# A capped loss lies in a known interval, from 0 to $S_\varepsilon$ for the losses of this chapter.
# Rescale it to $[0,1]$, and let $\hat\mu$ be its mean over $n$ deployment rows. The **Chernoff bound** on
# its true mean is the largest $u$ with
#
# $$
# n\,\mathrm{kl}(\hat\mu,u)\le\log\frac1\delta,\qquad
# \mathrm{kl}(a,u)=a\log\frac au+(1-a)\log\frac{1-a}{1-u} .
# $$
#
# A tolerance **passes** if this bound, scaled back, is at most $R_\varepsilon$. Fix a grid
# $1=\varepsilon_0>\varepsilon_1>\dots$, test $\varepsilon_1,\varepsilon_2,\dots$ in that order, and stop
# at the first that does not pass. The answer $\hat\varepsilon$ is the one before it.
#
# ````{prf:theorem} A certified tolerance
# :label: thm-learned-tolerance
#
# Let the $n$ rows be independent draws from $\tilde{\mathbb P}$, independent of the center and the bulk.
# With probability at least $1-\delta$, the tolerance $\hat\varepsilon$ and every larger one on the grid
# satisfy {eq}`eq-valid-tolerance`. This holds for any $\tilde{\mathbb P}$ and any grid.
# ````
#
# ````{prf:proof}
# *One test.* Let $Y$ lie in $[0,1]$ and have the mean $\mu$. By convexity,
# $\mathbb E e^{-\lambda Y}\le1-\mu+\mu e^{-\lambda}$. Markov's inequality for $e^{-\lambda n\hat\mu}$, at
# the best $\lambda\ge0$, then gives $\Pr\{\hat\mu\le a\}\le e^{-n\,\mathrm{kl}(a,\mu)}$ for $a\le\mu$. The
# Chernoff bound is below $\mu$ only if $\hat\mu<\mu$ and $n\,\mathrm{kl}(\hat\mu,\mu)>\log(1/\delta)$,
# which therefore has probability at most $\delta$. So a tolerance that is not valid passes with
# probability at most $\delta$.
#
# *The sequence.* Condition on the training data. This fixes all the decisions, and so it fixes which
# tolerances are valid. If all are, there is nothing to prove. Otherwise consider the largest one that is
# not. The answer can be this tolerance or a smaller one only if that one tolerance passes its test, which has
# probability at most $\delta$. $\square$
# ````
#
# Only one test can cause the first mistake, so $\delta$ need not be divided among the tests, and a fine
# grid costs no confidence. The theorem does not assume that deployment is a contamination of the
# training law, or that the center is right.

# %% tags=["parameters", "hide-input"]
effort = 1  # multiplies the number of examples that each check tries
out = None
replications = None
seed = 0
workers = -1
overwrite = False

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd

import credal
from credal.certify import learn_tolerance
from credal_book import figures
from credal_book.experiments.chapter import Source
from credal_book.experiments.deployment import SPIKES, WEST
from credal_book.experiments.housing import geography
from credal_book.experiments.newsvendor.demand import clean_demand, contaminated_demand
from credal_book.theorems import learning_epsilon as properties
from credal_book.theorems.display import check

figures.use_style()
check(properties.learned_tolerance_covers_deployment, effort)

# %% [markdown]
# ## The newsvendor's spikes
#
# {py:func}`credal.learn_tolerance` runs the procedure. The training days are the synthetic demand of
# {doc}`newsvendor`. In deployment, one day in five is a spike, on which demand for every item surges.

# %%
history, later = clean_demand(2000, rng=0), contaminated_demand(300, spikes=0.2, rng=1)
loss, bulk = credal.Newsvendor(3, 8), credal.calibrate(history, rng=0)
learned = learn_tolerance(loss, history, bulk, later, delta=0.05)
print(f"ε = {learned.epsilon}, certified risk {learned.decision.risk:.0f}")
print(f"mean cost on the {len(later)} days: {loss(learned.decision.x, later).mean():.0f}")

# %% [markdown]
# We repeat this with new histories and samples of several sizes. Each sample is drawn from a large
# population, on which we can tell which tolerances are really valid. We also try two simple uses of the
# same sample, neither of which gives a guarantee. **Validation** picks the tolerance whose decision has
# the least mean loss on the sample. **Refitting** ignores the history, and takes the order that is best
# on the sample.

# %% tags=["hide-input"]
source = Source(out, replications, seed, workers, overwrite=overwrite)
spikes = source.results(SPIKES)
source.introduce(spikes)
RULES = {
    "certified": ("Certified ε", figures.RED, "o"),
    "validated": ("Validated ε", figures.BLUE, "s"),
    "refitted": ("Refitted", figures.GREEN, "^"),
}


def draw(rows, unit, sample):
    """The tolerance and the deployed loss of each rule, against the size of the sample."""
    fig, (left, right) = plt.subplots(1, 2, figsize=(figures.WIDTH, 3.5))
    rules = dict(list(rows.groupby("rule")))
    for rule, (label, color, marker) in RULES.items():
        by_size = rules[rule].groupby("size")
        right.semilogx(by_size["loss"].mean(), color=color, marker=marker, label=label)
        if rule != "refitted":
            low, middle, high = (by_size["epsilon"].quantile(q) for q in (0.1, 0.5, 0.9))
            left.semilogx(middle, color=color, marker=marker)
            left.fill_between(low.index, low, high, color=color, alpha=0.15, linewidth=0)
    least = rules["least valid"]["epsilon"].median()
    left.axhline(least, color=figures.BLACK, linestyle="--", label="Least valid ε")
    risk = rules["certified"].groupby("size")["risk"].mean()
    right.semilogx(risk, ":", color=figures.RED, label="Certified risk")
    right.axhline(rules["nominal"]["loss"].mean(), color=figures.GRAY, label="ε = 0")
    left.set(xlabel=sample, ylabel="Tolerance ε", ylim=0)
    right.set(xlabel=sample, ylabel=f"Mean deployed loss ({unit})")
    fig.legend(loc="outside lower center", ncols=3)
    return fig


def pick(rows, rule, column, size=0):
    """The values of one column, for a rule and a size."""
    return rows.loc[(rows["rule"] == rule) & (rows["size"] == size), column]


def failed(rows, rule):
    """How often a rule's LV risk was below its decision's mean capped loss."""
    chosen = rows[rows["rule"] == rule]
    return (chosen["capped"] > chosen["risk"]).mean()


fifth = spikes.rows[spikes.rows["spikes"] == 0.2]
figures.show(
    draw(fifth, "dollars", "Deployment days"),
    """Synthetic demand with 20% spikes. Left: medians and 10% to 90% ranges. The certified tolerance
    falls toward the least valid one as the sample grows. Right: its risk (dotted) falls toward the
    loss that it bounds (solid red).""",
    alt="Left, a falling red curve that approaches a dashed line from above. Right, a dotted curve "
    "of risk that falls toward several flatter curves of loss.",
    name="fig-learned-spikes",
)
columns = {}
for share, rows in spikes.rows.groupby("spikes"):
    columns[share] = {
        "Spikes": share,
        **{f"{n:,} days": pick(rows, "certified", "epsilon", n).median() for n in (30, 300, 3000)},
        "Least valid": pick(rows, "least valid", "epsilon").median(),
        "Failed, certified": failed(rows, "certified"),
        "Failed, validated": failed(rows, "validated"),
    }
summary = pd.DataFrame(columns.values())
figures.table(
    summary,
    rf"""The median certified tolerance at $\delta={spikes.parameters["delta"]}$, by the size of the
    sample. The last two columns give the share of all samples, of every size, whose chosen tolerance
    was not valid.""",
    formats=dict.fromkeys(summary, "{:.2f}")
    | {"Spikes": "{:.0%}", "Failed, certified": "{:.1%}", "Failed, validated": "{:.1%}"},
)

# %% [markdown]
# Where there are spikes, the least valid tolerance is below their share. The LV risk charges the whole of
# $\varepsilon$ at the worst point of the bulk, and a typical spike costs less than that. With no spikes it
# can be a little above 0, because the mean cost on the training days is optimistic.
#
# ## A few districts of the West
#
# In {doc}`housing`, a model of house prices is trained on the Eastern half of California and deployed in
# the far West. Cross-validation inside the East picks $\varepsilon=0$ when it is offered, because no
# Eastern fold shows the shift ({doc}`when_lv_helps`). Now we draw Western districts at random, with
# their prices, and treat the whole West as the deployment law. The center is the Eastern districts. Here
# refitting keeps the Eastern slopes and fits only the intercept on the sample.

# %% tags=["hide-input"]
table = geography.at_hand()
west = (source if table is not None else Source()).results(WEST).rows
west = west.assign(**{name: west[name] / 1000 for name in ("risk", "capped", "loss")})
figures.show(
    draw(west, "$1,000s", "Western districts"),
    """California housing, with the absolute error as the loss. The certified tolerance is large for a
    small sample and tightens as it grows. Its model beats ε = 0, but validation does better, and
    refitting the intercept does far better.""",
    alt="Left, a falling red curve above a dashed line and a low blue curve. Right, the certified "
    "risk falls toward a flat red curve, with the blue and green curves below it.",
    name="fig-learned-west",
)


def mean(rule, column, size=0):
    return f"\\${1000 * pick(west, rule, column, size).mean():,.0f}"


figures.say(
    f"""
At ε = 0 the risk computed in the East is {mean("nominal", "risk")}, and the error in the West is
{mean("nominal", "loss")}. With 100 Western districts the median certified tolerance is
{pick(west, "certified", "epsilon", 100).median():.2f}. It promises a mean capped error of at most
{mean("certified", "risk", 100)} and delivers {mean("certified", "loss", 100)}. The promise failed in
{failed(west, "certified"):.1%} of the samples. Validation on the same districts gives an error of
{mean("validated", "loss", 100)}, but its LV risk understated that error in
{failed(west, "validated"):.0%} of the samples. Refitting the intercept on only 10 districts gives
{mean("refitted", "loss", 10)}.

The Eastern bulk holds {west["inside"].mean():.1%} of the Western districts, because longitude and
latitude are among the features. So the paper's certificate, whose first two terms are about the bulk,
says nothing useful here. The capped loss in {{eq}}`eq-valid-tolerance` counts those districts all the
same.
"""
)

# %% [markdown]
# ## What to use it for
#
# **A learned tolerance makes the reported risk honest. It does not make the decision best.** A small
# sample forces a large tolerance. On housing that flattens the model to nearly a constant, and on the
# newsvendor it buys protection against spikes that may not exist. If all you want is a low loss and you
# have deployment rows, fit to them or validate on them. Use a certified tolerance when you must state a
# risk that will hold.
#
# The rows must be independent draws from deployment. Consecutive days, or districts from one town, often
# are not. They show less of the law than their number suggests, and the tolerance can come out too small.
#
# ## The stored results, recomputed

# %% tags=["hide-input"]
source.verify({"Spikes": (SPIKES, {})})
source.verify({"The West": (WEST, {})}, table)

# %% [markdown]
# ## Exercise
#
# ````{admonition} Exercise
# :class: exercise
# Suppose that the decision's loss is 0 on every scenario and on all $n$ deployment rows, and that its
# worst loss in the bulk is positive. Which tolerances pass?
# ````
#
# ````{dropdown} Solution
# The LV risk is $\varepsilon S_\varepsilon$. With $\hat\mu=0$ we have
# $\mathrm{kl}(0,u)=-\log(1-u)$, so the Chernoff bound is $u=1-\delta^{1/n}$. A tolerance passes if it is
# at least that, which is about $3/n$ at $\delta=0.05$. No method can do better: a contamination of that
# share goes unseen in $n$ rows with probability $\delta$.
# ````
