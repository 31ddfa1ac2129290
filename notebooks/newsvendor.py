# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A newsvendor facing demand spikes
#
# A shop orders five items each day before it sees the demand. Its records show ordinary days only,
# but in deployment some days bring a surge. How much should it order? This chapter answers once,
# live, and then repeats the synthetic study of {cite:t}`chen2026bulk` with all its baselines.

# %% tags=["parameters", "hide-input"]
# With these values the page shows stored results. Change one, and it runs the studies.
out = None  # a folder for the results
replications = None
seed = 0
workers = -1
scheduler = None  # the address of a Dask scheduler
overwrite = False
epsilons = None  # this and the next three take lists
kl_radii = None
outlier_shares = None
spikes = None
solvers = None  # to time: ["fast", "CLARABEL"]

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import credal
from credal import figures
from credal.experiments import chapter
from credal.experiments.newsvendor import demand, grids, studies, summary
from credal.experiments.newsvendor.methods import METHODS
from credal.experiments.scorecard.newsvendor import SECONDS

figures.use_style()
settings = {"epsilons": epsilons, "kl_radii": kl_radii, "outlier_shares": outlier_shares}
settings |= {"spikes": spikes, "solvers": solvers}
source = chapter.Source(out, replications, seed, workers, scheduler, overwrite, settings)

# %% [markdown]
# ## The problem
#
# An order $x \ge 0$ meets a demand $\xi$. Each unit left over costs $h = 3$, and each unit short
# costs $b = 8$:
#
# $$
# f_x(\xi) = \sum_{j=1}^{5} h\,(x_j - \xi_j)_+ + b\,(\xi_j - x_j)_+ .
# $$ (eq-newsvendor-cost)
#
# All data here are **synthetic**. Ordinary demand is Student-$t$ with 3 degrees of freedom, mean 30,
# scales from 10 to 14 and correlations $0.6^{|i-j|}$. A spike lifts every item by six of its scales.
# No method sees a spike in training.
#
# ## One decision, live
#
# We calibrate a bulk on 2,000 ordinary days, draw scenarios inside it from a Bayesian model, and
# solve for every tolerance $\varepsilon$ on a grid. The nominal decision minimizes the model's
# expected cost.

# %%
rng = np.random.default_rng(seed)
history = demand.clean_demand(2000, rng)
loss = credal.Newsvendor(holding=3, backorder=8)

bulk = credal.calibrate(history, "ellipsoid", gamma=0.05, delta=0.05, rng=rng)
center = credal.StudentTPosterior(df=3).fit(history)
scenarios = credal.sample_in_bulk(center, bulk, 1250, rng)

nominal = credal.minimize(loss, center.sample(2500, rng), credal.Nominal())
robust = credal.sweep(loss, scenarios, [credal.LV(epsilon, bulk) for epsilon in grids.EPSILONS])

# %% tags=["hide-input"]
days = demand.contaminated_demand(20_000, 0.2, rng)
shown = 0.26
fig, (left, right) = plt.subplots(1, 2, figsize=(figures.WIDTH, 3))
left.plot(grids.EPSILONS, [decision.x.mean() for decision in robust], **figures.style("LV"))
left.axhline(nominal.x.mean(), **figures.style("Nominal", marker=""))
left.axvline(3 / 11, color=figures.GRAY, linewidth=0.8)
left.text(0.29, 0.35, "h / (h + b)", transform=left.get_xaxis_transform(), color=figures.GRAY)
left.set(xlabel="Tolerance ε", ylabel="Mean order (units an item)")
left.legend(loc="center right")
for name, decision in [("Nominal", nominal), ("LV", robust[grids.EPSILONS.index(shown)])]:
    style = figures.style(name, marker="", label=f"LV, ε = {shown}" if name == "LV" else name)
    counts, edges = np.histogram(loss(decision.x, days), np.arange(0, 3300, 50))
    right.plot(edges[:-1] + 25, 100 * counts / len(days), **style)
right.set(xlabel="Cost of a day (cost units)", ylabel="Days in each bin of 50 (%)")
right.legend()
figures.show(
    fig,
    r"""Left: LV orders more as $\varepsilon$ grows, steeply just below $h/(h+b)$, and then stops.
    Right: with spikes on a fifth of the days, the nominal order is cheap on most days and very
    costly on the rest. LV pays more on ordinary days and much less on a spike.""",
    alt="The order against the tolerance, and the distribution of daily cost for two orders.",
    name="fig-newsvendor-live",
)
on_fast_path = sum(decision.solver == "fast" for decision in robust)
figures.say(
    f"The fast path solved {on_fast_path} of the {len(robust)} problems, and the largest proved gap "
    f"is {max(decision.gap / decision.risk for decision in robust):.1e} of the risk."
)

# %% [markdown]
# The cliff has a simple cause. One more unit of an item saves $\varepsilon b$ on the bulk's worst
# day, and costs at most $(1-\varepsilon) h$ on the others. From $\varepsilon = h/(h+b)$ on, the
# saving always wins, so the order rises until the worst surplus costs as much as the worst
# shortage. All of LV's useful range lies below that point.
#
# ## Five methods compared
#
# | Method | Center | Ambiguity |
# | --- | --- | --- |
# | LV | posterior predictive, 1,250 draws in the bulk | a share $\varepsilon$ goes anywhere in the bulk |
# | KL-BAS_PP {cite:p}`dellaporta2024decision` | posterior predictive, 2,500 draws | a KL ball |
# | KL-BDRO {cite:p}`shapiro2023bayesian` | 50 posterior draws of 50 days each | a KL ball for each draw, averaged |
# | KL-Empirical {cite:p}`hu2013kullback` | the training days | a KL ball |
# | OR-WDRO {cite:p}`nietert2023outlier` | the training days | drop a share, move the rest a distance of 5 |
#
# A replication draws 2,000 training days and 500 test days. Each order is scored by the mean and
# the standard deviation (SD) of its test cost, and by their average, MSD. The
# {doc}`scorecard <scorecard>` lists the settings that the paper leaves open.

# %%
results = source.results(studies.MAIN)
curves = summary.curves(results.rows)
source.introduce(results)

# %% tags=["hide-input"]
levels = sorted(curves["spikes"].unique())
least = summary.best(curves, "spikes", "method")


def panels(height, **options):
    """One panel for each level of spikes, with that level's curves by method."""
    fig, axes = plt.subplots(
        1, len(levels), figsize=(figures.WIDTH, height), squeeze=False, **options
    )
    for ax, level in zip(axes[0], levels, strict=True):
        ax.set_title(f"{level:.0%} spikes")
    by_method = [
        dict(list(curves[curves["spikes"] == level].groupby("method"))) for level in levels
    ]
    return fig, list(zip(axes[0], by_method, strict=True))


fig, views = panels(3.5)
for ax, curve in views:
    for method in (*METHODS, "Nominal"):
        style = figures.style(method, markersize=8 if method == "Nominal" else 3.5)
        ax.plot(curve[method]["variance"] / 1000, curve[method]["mean"], **style)
    low, high = curve["LV"]["mean"].min(), curve["LV"]["mean"].max()
    ax.set_ylim(low - 0.08 * (high - low) - 5, high + 0.25 * (high - low) + 5)
    ax.set_xlabel("Variance\n(1,000 cost units²)")
views[0][0].set_ylabel("Mean cost (cost units)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
figures.show(
    fig,
    """Mean-variance frontiers, one point a tolerance; lower left is better. Every curve starts near
    the nominal order. Under spikes LV runs furthest into the corner, KL-BDRO follows it and stops
    early, and OR-WDRO hardly leaves the start. The other two KL methods leave the top of the frame.""",
    alt="Three panels of mean cost against its variance, for five methods at three spike levels.",
    name="fig-newsvendor-frontiers",
)

# %% tags=["hide-input"]
fig, views = panels(3.7, sharey=True)
for ax, curve in views:
    for method in METHODS:
        tolerance, msd, band = curve[method][["tolerance", "msd", "band"]].to_numpy().T
        position = np.sqrt(tolerance / 25) if method.startswith("KL") else tolerance
        style = figures.style(method, markersize=3)
        ax.plot(position, msd, **style)
        ax.fill_between(position, msd - band, msd + band, color=style["color"], alpha=0.2, lw=0)
    ax.set(xlabel="ε of LV and OR-WDRO", xlim=(0, 1), xticks=[0, 0.2, 0.4, 0.6, 0.8, 1])
    top = ax.secondary_xaxis("top")
    top.set_xticks([0, 0.2, 0.4, 0.6, 0.8, 1], [0, 1, 4, 9, 16, 25])
    top.set_xlabel("KL radius")
views[0][0].set_ylabel("MSD (cost units)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
figures.show(
    fig,
    r"""MSD along each sweep, with 95% bands over replications. As in the paper, a KL radius $r$ is
    drawn at $\varepsilon = \sqrt{r/25}$, only to share the axis. Without spikes, robustness gains
    almost nothing and too much of it is costly. With spikes, LV dips lowest.""",
    alt="Three panels of MSD against tolerance, with confidence bands, for five methods.",
    name="fig-newsvendor-msd",
)

# %% tags=["hide-input"]
cells = least.apply(lambda row: f"{row.msd:.0f} ± {row.band:.0f} ({row.tolerance:g})", axis=1)
cells = cells.unstack("spikes").loc[[*METHODS, "Nominal"]].rename(columns="{:.0%} spikes".format)
figures.table(
    cells.rename_axis(index="Method"),
    """Each method's least MSD in cost units, with its 95% interval and, in brackets, the tolerance
    that attains it. The tolerance is picked on the test days, so these are best cases.""",
    index=True,
)
rivals = least.loc[levels[-1], "msd"].drop(["LV", "Nominal"])
best = least.loc[levels[-1], "LV"]
calm = curves.query("method == 'LV' and spikes == @levels[0] and tolerance == @best.tolerance")
figures.say(
    rf"""At {levels[-1]:.0%} spikes LV's least MSD is {best.msd:.0f}, against {rivals.min():.0f} for
the best baseline, {rivals.idxmin()}, and {least.msd[levels[-1], "Nominal"]:.0f} for the nominal
order. The protection has a price: at {levels[0]:.0%} spikes the same $\varepsilon =
{best.tolerance:g}$ gives {calm.msd.item():.0f}, where the nominal order gives
{least.msd[levels[0], "Nominal"]:.0f}. Training data cannot tell which world is coming, so
$\varepsilon$ is a judgment about deployment ({{doc}}`choosing_epsilon`)."""
)

# %% [markdown]
# The KL curves end for a reason of their own. A KL ball can only reweight the scenarios that it is
# given. Around $n$ of them, a radius of $\log n$ already allows all the mass on the worst one, and
# a larger radius changes nothing. KL-BDRO has 50 days a draw, so it saturates at
# $\log 50 \approx 3.9$, before it protects fully. The other two saturate near 8, by which time
# they order for the wildest of thousands of heavy-tailed days. LV's worst day is set by a
# calibrated quantile, which varies far less from sample to sample. {doc}`newsvendor_sensitivity`
# checks that the KL methods do not lose merely for their grid.
#
# ## Is LV still the fastest?
#
# The paper times every method in CVXPY with MOSEK. Here each is timed twice: as a conic program on
# Clarabel, and on the {doc}`fast path <speed>`, which serves the baselines as well as LV.

# %% tags=["hide-input"]
timing = source.results(studies.TIMING, epsilons=None, kl_radii=None, outlier_shares=None)
times = summary.runtimes(timing.rows)
for solver, rows in times.groupby("solver", sort=False):
    own = timing.rows[timing.rows["solver"] == solver].groupby("method")
    cells = rows.groupby("method")[["sampling", "solve", "total"]].agg(chapter.seconds)
    cells.insert(0, "scenarios", own["scenarios"].max())
    cells["failed"] = own["risk"].agg(lambda risk: f"{risk.isna().sum()} of {len(risk)}")
    if solver != "fast":
        cells["paper's total"] = pd.Series({name: f"{row[-1]}" for name, row in SECONDS.items()})
    figures.table(
        cells.loc[list(METHODS)].reset_index().rename(columns=str.capitalize),
        f"""**{"Fast path" if solver == "fast" else f"Conic path ({solver})"}.** Processor seconds
        for one decision from a cold start, as mean (SD) over {timing.replications} replications
        of three tolerances each, on one thread of an {timing.manifest["hardware"]["processor"]}."""
        + " OR-WDRO gets only part of the training days, so its time is too low."
        * (solver != "fast"),
    )
means = times.groupby(["solver", "method"])[["solve", "total"]].mean()
verdicts = [
    f"On the {'fast' if solver == 'fast' else 'conic'} path, the quickest solve is "
    f"{means.solve[solver].idxmin()}'s and the least total is {means.total[solver].idxmin()}'s."
    for solver in times["solver"].unique()
]
sweep = summary.runtimes(results.rows).groupby("method")["solve"].mean() * 1000
figures.say(
    " ".join(verdicts) + " Once solves take milliseconds, the Gibbs sampler is nearly all of LV's "
    "time, and a method that samples little or not at all wins. Within a warm-started sweep, over "
    f"all {results.replications} replications, a solve takes "
    + ", ".join(f"{sweep[method]:.1f} ms for {method}" for method in METHODS)
    + "."
)

# %% [markdown]
# ## Check and rerun

# %% tags=["hide-input"]
source.verify(
    {
        "Frontiers": (studies.MAIN, {}),
        "Timed solves, fast path": (studies.TIMING, {"solvers": ["fast"]}),
    }
)

# %% [markdown]
# ```bash
# credal run newsvendor --profile quick
# credal run newsvendor --profile paper
# credal run newsvendor --profile quick -p spikes "[0.05, 0.3]" --out runs/other-spikes
# ```
#
# {doc}`newsvendor_sensitivity` varies the settings, and {doc}`../book/manual/results` covers
# resuming and clusters.
