# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Scorecard
#
# What holds when the experiments of {cite:t}`chen2026bulk` are written again from the paper's text,
# without its code or its solver? This page sets each of its table entries and claims beside ours.
# Every verdict is computed from the stored results: 100 replications, or three for a time.

# %% tags=["parameters", "hide-input"]
out = None  # a folder for scorecard.csv

# %% tags=["hide-input"]
from pathlib import Path

import pandas as pd

from credal import figures
from credal.experiments import stored
from credal.experiments.housing import summary
from credal.experiments.scorecard import civilcomments, housing, newsvendor, rule

entries = pd.DataFrame(
    [*newsvendor.entries(stored), *housing.entries(stored), *civilcomments.entries()]
)
if out is not None:
    Path(out).mkdir(parents=True, exist_ok=True)
    entries.to_csv(Path(out, "scorecard.csv"), index=False, encoding="utf-8-sig")


def claims(section, caption):
    """Show a section's claims, each with the statistic that tests it."""
    rows = entries[entries["section"] == section]
    cells = {
        "Claim": rows["item"],
        "Statistic": rows["statistic"],
        "Needs": rows["paper"].str.replace(" ", ""),
        "Ours (SE)": [f"{row.ours:.1%} ({row.error:.1%})" for row in rows.itertuples()],
        "Verdict": rows["verdict"],
    }
    figures.table(pd.DataFrame(cells), caption)


def numbers(section, caption, spec=".2f", folded=False):
    """Show a section's numbers beside the paper's."""
    rows = entries[entries["section"] == section]
    ours = [
        None
        if pd.isna(row.ours)
        else f"{row.ours:{spec}}" + f" ({row.error:.2g})" * (row.error > 1e-9)
        for row in rows.itertuples()
    ]
    cells = {"Entry": rows["item"].str.replace("|", ", "), "Paper (SD)": rows["paper"]}
    figures.table(pd.DataFrame(cells | {"Ours (SE)": ours, "Verdict": rows["verdict"]}), caption)


order = [rule.REPRODUCED, rule.DIFFERS, rule.NOT_RUN]
counts = pd.crosstab(entries["section"], entries["verdict"])
counts = counts.reindex(index=entries["section"].unique(), columns=order, fill_value=0)
counts.loc["all"] = counts.sum()
figures.table(
    counts.rename(index=lambda name: name[0].upper() + name[1:]).rename_axis("Section"),
    "The verdicts, counted. Entries of one table are far from independent.",
    index=True,
)

# %% [markdown]
# The main findings hold: LV gives the best trade-off under demand spikes, the housing table is
# reproduced, and LV is the fastest method when all are conic programs. Two things change the
# picture. When every method gets a tuned solver, LV is no longer the fastest from start to finish.
# And on housing, a constant matches or slightly beats LV's mean error, though its tail is worse.
#
# ## The rule
#
# The rule and each claim's statistic were fixed before the studies ran. The paper's tables and a
# rough prototype of LV and four housing baselines were known at the time.

# %% tags=["remove-input"]
figures.say(
    f"""- **A number** is *reproduced* if ours lies within this margin of the paper's:
  {rule.ERRORS:g} standard errors (SE) of the difference, plus half a unit of its last digit, plus
  {rule.SLACK:.1%} of its value. The last term allows for open choices such as ties at a split.
- **A claim** becomes a statistic and a bound, and is *reproduced* if the statistic clears the bound
  by {rule.ERRORS:g} SE. "Lower" has the bound 0, "negligible" or "the same" {rule.SAME:.0%}, and
  "similar" or "modest" {rule.SIMILAR:.0%}. The SE is a jackknife over up to {rule.GROUPS} groups of
  replications, which keeps comparisons paired.
- Anything else that we measured *differs*. That includes a claim whose estimate is on the right
  side but too noisy, so read the numbers too.
- What we could not measure is *not run*. That includes each time in seconds, since the paper's are
  MOSEK's on other hardware. Its rankings of time are judged as claims.

Statistics that say "over" are a ratio minus one. A *shortfall* is the share by which LV's path, at
its closest, is worse than a baseline's point in either cost; it is negative if LV beats that point
in both."""
)

# %% [markdown]
# ## Newsvendor
#
# The paper gives the newsvendor's costs only as figures, so we test what its text says of them.

# %% tags=["remove-input"]
claims("newsvendor", "Claims of the main study ({doc}`newsvendor`), on synthetic demand.")

# %% [markdown]
# **Time on the fast path.** LV still has the quickest solve. But solves now take milliseconds, and
# LV needs a long Gibbs chain that the empirical methods do without. The paper makes no claim about
# this path, and on its own kind of solver the ranking holds.

# %% tags=["remove-input"]
claims("newsvendor appendix", "Claims of the appendix ({doc}`newsvendor_sensitivity`).")
numbers("newsvendor numbers", "The one number that the appendix states.", ".4f")

# %% [markdown]
# **All budgets alike.** The exception is the smallest budget, which leaves LV a dozen scenarios. The
# paper's more specific claim, about 100 draws, holds.
#
# **Similar frontiers for moderate $\gamma$.** The frontiers do follow one path, which may be all
# that the paper means. But a larger $\gamma$ ends that path earlier, so the least MSD, which is the
# statistic that we fixed, rises well before $\gamma = 0.10$ ({numref}`fig-newsvendor-gamma`).
#
# We also checked, after these runs, whether a finer grid would let a KL method catch up. It narrows
# LV's lead and leaves the ranking as it is ({doc}`newsvendor_sensitivity`).
#
# ## California housing

# %% tags=["remove-input"]
numbers("housing table", "Test errors after cross-validation ({doc}`housing`), in 10,000 dollars.")
claims("housing", "Claims of the main study.")
numbers(
    "housing numbers", "Other numbers. We derive the SD of a gain from the paper's table.", ".4g"
)

# %% [markdown]
# **Small offsets in the baselines.** Districts tie in longitude at both boundaries, and the way ties
# are broken moves the second decimal. Our Wasserstein and ridge rows have no spread, because every
# replication selects the same value and the fit is deterministic. The paper's have a little, and we
# do not know its source.
#
# **Time on the fast path.** LV's lead on the conic path comes with a smaller program. On the fast
# path all the solves are cheap, and LV also calibrates and samples in every fold. One of Clarabel's
# solves failed, which the runtime table in {doc}`housing` counts.
#
# **Oracle parameters.** These depend on a grid that the paper does not list. For CVaR and ridge our
# grid has a slightly better value next to the paper's. For chi-square ours reaches much larger
# radii, and its best is at the edge. At the paper's own parameters, its oracle table is reproduced.
#
# ### What the paper does not report

# %% tags=["remove-input"]
main = stored("housing").rows
chosen = summary.selected(main, stored("housing_baselines").rows)
figures.say("\n".join(f"1. {line}" for line in summary.observations(main, chosen)))

# %% [markdown]
# ### The appendix

# %% tags=["remove-input"]
claims("housing appendix", "Claims of the appendix ({doc}`housing_sensitivity`).")

# %% tags=["remove-input"]
numbers(
    "oracle table",
    "The oracle table, **which uses test data**, in 10,000 dollars. Ours is at the paper's parameter.",
)

# %% [markdown]
# **Clipping.** Our largest change of p98 exceeds the paper's bound in its last digit. Ties at the
# split may explain it, and the conclusion is the same.
#
# ## Times
#
# No MOSEK license was available, so none of the paper's times was run. Ours are Clarabel's.

# %% tags=["remove-input"]
timed = stored("newsvendor_timing")
numbers(
    "newsvendor times",
    f"""Newsvendor, seconds, {timed.replications} replications. Our OR-WDRO has only
    {timed.parameters["outlier_rows"]} of the {timed.parameters["train_size"]:,} training days.""",
)
numbers("housing times", f"Housing, seconds, {stored('housing_timing').replications} replications.")

# %% [markdown]
# ## CivilComments
#
# The paper uses the full data set, which was not available, so nothing here was run.
# {doc}`civilcomments` runs the same methods on a subset, whose results cannot be compared with these.

# %% tags=["remove-input"]
numbers("CivilComments", "The paper's test accuracies and claims on the full data.")

# %% [markdown]
# ## What the paper leaves open
#
# | Study | Open choice | Ours |
# | --- | --- | --- |
# | Newsvendor | The values on each grid | 24 values of $\varepsilon$, densest just below $3/11$, and 24 KL radii from 0.001 to 25 |
# | | The prior's parameters | Weak, and scaled to the data ({py:class}`credal.StudentTPosterior`) |
# | | Negative demand | Kept, since the paper's law allows it |
# | | Averaging over replications | Mean, variance and MSD are computed in each replication and then averaged. Pooling the test costs would give a larger SD |
# | | Test days at the three levels | The same days, with more of them replaced by spikes |
# | | The order at $\varepsilon = 1$ or a saturated KL radius | Among the minimax orders, one of least mean cost |
# | | OR-WDRO's origin and moment bound | The training mean, and the training days' mean squared distance from it. Distances are Euclidean |
# | | What a runtime covers | Sampling and one solve at one tolerance |
# | | Grids of $\gamma$ and of OR-WDRO's radius | Eight values from 0.043 to 0.15, and ten from 0 to 50 |
# | | The order and reference in the convergence study | The training quantiles at $b/(h+b)$, and 200,000 further draws |
# | | Draws at different budgets | Each budget uses the start of the largest one's draws |
# | Housing | The features | The eight raw columns, not scikit-learn's ratios per household |
# | | Ties in longitude | File order |
# | | The 6 × 6 grid | Quantile bins, which give the paper's number of blocks |
# | | Folds | Blocks dealt at random in each replication, the same for all methods. LV's bulk and center are refitted in each fold |
# | | LV's number of scenarios | 5,000 |
# | | The chi-square radius | Half the grid value. The paper prints $\sqrt{1+2\varepsilon}$, but the package behind its numbers uses $\sqrt{1+\varepsilon}$ |
# | | The 2% tail | An interpolated percentile, and a CVaR that counts a fraction of the boundary row |
# | | The oracle's wider grids | The cross-validation grids with up to seven more values, listed in the manifests |
# | | $\gamma$ of the joint ellipsoid | 0.05, as for the box |
# | CivilComments | Optimizer, batches, features and groups | See {doc}`civilcomments` |
