# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # House prices, from East to West
#
# A linear model of house prices is fitted in the East of California and used in the West, where
# location affects prices differently. The data are the 1990 census districts of
# {cite:t}`pace1997spatial`, and the design is that of {cite:t}`chen2026bulk`. The shift is real,
# and nobody knows its size.

# %% tags=["parameters", "hide-input"]
# With these values the page shows stored results. Change one, and it runs the studies.
out = None  # a folder for the results
replications = None
seed = 0
workers = -1
scheduler = None  # the address of a Dask scheduler
overwrite = False
epsilons = None  # a list
scenarios = None
solvers = None  # to time: ["fast", "CLARABEL"]

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

import credal
from credal import figures
from credal.experiments import chapter
from credal.experiments.housing import geography, studies, summary
from credal.experiments.housing.methods import METRICS, ROBUST, TUNED, UNTUNED, metrics
from credal.experiments.scorecard.housing import NAMES, SECONDS

figures.use_style()
settings = {"epsilons": epsilons, "scenarios": scenarios, "solvers": solvers}
source = chapter.Source(out, replications, seed, workers, scheduler, overwrite, settings)
regions = source.results(studies.MAP).rows
table = geography.at_hand()
figures.say(
    f"This build read {len(table):,} real districts."
    if table is not None
    else "**The housing data was not at hand in this build**, so the live fit is skipped and the "
    "page shows stored results. `credal run housing --profile quick` downloads the data, or put "
    "`cal_housing.data` in the folder that `CREDAL_DATA` names ({doc}`../book/manual/data`)."
)

# %% [markdown]
# ## The split
#
# Districts are sorted by longitude. The Eastern half is for training, the Western fifth for testing,
# and the 30% between them is left out, so that no test district has a neighbor in training. The
# eight raw columns are standardized by the East's statistics. Test rows touch no scaling,
# calibration or selection.

# %% tags=["hide-input"]
colors = {"test": figures.PURPLE, "gap": figures.GRAY}
colors |= {"fold 1": figures.BLUE, "fold 2": figures.ORANGE, "fold 3": figures.GREEN}
fig, axes = plt.subplots(1, 2, figsize=(figures.WIDTH, 4))
for ax in axes:
    if table is not None:
        ax.scatter(table[:, 0], table[:, 1], s=0.4, color=figures.BLACK, alpha=0.35, lw=0, zorder=2)
    for region, boxes in regions.groupby("region"):
        for number, box in enumerate(boxes.itertuples()):
            name = f"{region.capitalize()} ({boxes['rows'].sum():,})" if number == 0 else None
            size = (box.east - box.west, box.north - box.south)
            look = {"facecolor": (colors[region], 0.4), "edgecolor": "white", "linewidth": 0.5}
            ax.add_patch(Rectangle((box.west, box.south), *size, label=name, **look))
    ax.set(xlabel="Longitude (degrees east)", aspect=1.22)
    ax.grid(False)
axes[0].set(xlim=(-124.6, -114), ylim=(32.3, 42.2), ylabel="Latitude (degrees north)")
axes[0].set(title="California", xticks=[-124, -121, -118, -115])
axes[1].set(xlim=(-118.6, -117), ylim=(33.2, 34.7), title="Around Los Angeles")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
east = regions[regions["region"].str.startswith("fold")]
figures.show(
    fig,
    f"""The test region, the gap, and the East's {len(east)} blocks, colored by their fold in the
    first replication; the legend counts districts. Blocks are cut at quantiles of longitude and
    latitude, so they are small where districts are dense. Prices average
    {np.average(east["price"], weights=east["rows"]):,.0f} dollars in the East and
    {regions.set_index("region")["price"]["test"]:,.0f} in the test region.""",
    alt="A map of California split into a test strip, a gap and blocks in three folds.",
    name="fig-housing-map",
)

# %% [markdown]
# ## One fit, live
#
# The loss is the absolute error $|y - w^\top X - b|$. The bulk is an ellipsoid of features times an
# interval of prices, so the adversary may pair any plausible district with any plausible price. Its
# worst error has a closed form ({doc}`suprema`):
#
# $$
# \sup_{\Xi_0} |y - w^\top X - b| = |\mu_Y - w^\top \mu_X - b| + r_Y + t_X \sqrt{w^\top \Sigma_X w}.
# $$ (eq-housing-supremum)
#
# Here the ellipsoid has center $\mu_X$, shape $\Sigma_X$ and radius $t_X$, and the interval is
# $\mu_Y \pm r_Y$. So LV is a regression with two penalties. One shrinks the spread of the
# predictions, and the other pulls their center toward the middle of the price interval.
#
# We report the mean absolute error (MAE), the root mean squared error (RMSE), the 98th percentile of
# the absolute error (p98), and the mean of its worst 2% (CVaR 2%).

# %%
if table is not None:
    train, test = geography.east_west(table, gap=0.3)
    rng = np.random.default_rng(seed)
    blocks = [(list(range(8)), "ellipsoid"), ([8], "box")]
    bulk = credal.calibrate(train, blocks, gamma=0.1, delta=0.05, fit_fraction=0.8, rng=rng)
    center = credal.GaussianCopulaRegression().fit(train)
    draws = credal.sample_in_bulk(center, bulk, 5000, rng)

    loss, grid = credal.AbsoluteError(), [0.0, 0.025, 0.05, 0.075, 0.1]
    nominal = credal.minimize(loss, train, credal.Nominal())
    robust = credal.sweep(loss, draws, [credal.LV(epsilon, bulk) for epsilon in grid])

# %% tags=["hide-input"]
if table is not None:
    names = ["Nominal (ERM)", *(f"LV, ε = {epsilon:g}" for epsilon in grid)]
    live = [
        {"Fit": name}
        | {NAMES[key]: value / summary.UNIT for key, value in metrics(fit.x, test).items()}
        | {"Solver": fit.solver, "Gap / risk": f"{fit.gap / fit.risk:.0e}"}
        for name, fit in zip(names, [nominal, *robust], strict=True)
    ]
    figures.table(
        pd.DataFrame(live),
        f"""Errors on the {len(test):,} Western districts, in 10,000 dollars, from this one draw.""",
        formats="{:.2f}",
    )

# %% [markdown]
# ## Nine methods, tuned without the West
#
# Each method's hyperparameter is chosen from the paper's grid of eight, by the MAE
# in three-fold cross-validation over the blocks. A replication deals new folds, and for LV it
# also draws a new calibration split and new scenarios. The baselines are CVaR, Wasserstein
# {cite:p}`chen2018wdroregression`, KL, chi-square {cite:p}`duchi2021learning`, ridge, the plain
# least-absolute-error fit (ERM), and two constants: the East's median and mean price.
#
# A baseline's fit to the East is not random, so it is computed once for each hyperparameter. Its
# spread below comes only from folds that select differently, and a zero means that they never did.

# %%
results = source.results(studies.MAIN)
chosen = summary.selected(results.rows, source.results(studies.BASELINES).rows)
source.introduce(results)


# %% tags=["hide-input"]
def usual(parameters):
    """The value that was selected most often, and how often."""
    counts = parameters.value_counts()
    return f"{counts.index[0]:g} ({counts.iloc[0]} of {len(parameters)})"


by_method = chosen.groupby("method")
cells = by_method[list(METRICS)].agg(chapter.mean_sd).rename(columns=NAMES)
cells["Usual choice"] = by_method["parameter"].agg(usual).drop(list(UNTUNED))
figures.table(
    cells.loc[[*TUNED, *UNTUNED]].rename_axis("Method"),
    "Test errors in 10,000 dollars, as mean (SD) over replications.",
    index=True,
)
means = by_method[list(METRICS)].mean()
fitted = means.drop(["LV", "Median", "Mean"])
gain = 1 - means.loc["LV"] / fitted.min()
wins = (chosen[chosen["method"] == "LV"][list(METRICS)] < fitted.min()).all(axis=1)
figures.say(
    f"Against the best of the other fitted models, LV lowers MAE by {gain.mae:.0%} and CVaR 2% by "
    f"{gain.cvar:.0%}. It is ahead of them on all four metrics in {wins.sum()} of {len(wins)} "
    "replications. All replications share one test region, so the SDs measure the method's own "
    "randomness, and say nothing about another region."
)

# %% [markdown]
# ## Three things the table hides

# %% tags=["hide-input"]
lv = results.rows[results.rows["method"] == "LV"].groupby("parameter")
curve = lv[["validation", "mae", "slope"]].mean() / summary.UNIT
fig, axes = plt.subplots(1, 3, figsize=(figures.WIDTH, 2.9))
titles = ["Validation MAE, East", "Test MAE, West", "Length of the slopes w"]
units = ["10,000 dollars", "10,000 dollars", "10,000 dollars per SD"]
for ax, column, title, unit in zip(axes, curve, titles, units, strict=True):
    ax.plot(curve[column], **figures.style("LV"))
    ax.set(title=title, xlabel="Tolerance ε", ylabel=unit)
for method in ("ERM", "Mean"):
    axes[1].axhline(means.mae[method], **figures.style(method, marker=""))
fig.legend(*axes[1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
figures.show(
    fig,
    r"""LV along its grid. Validation prefers the smallest $\varepsilon$, though the West would
    prefer a larger one. Soon after that, the slopes vanish and LV predicts a constant.""",
    alt="Validation error, test error and the length of the slopes against the tolerance.",
    name="fig-housing-grid",
)
figures.say("\n".join(f"1. {line}" for line in summary.observations(results.rows, chosen)))

# %% [markdown]
# The three are connected. The East's slopes extrapolate badly, so nearly anything that shrinks them
# helps in the West, down to predicting a constant. Eastern folds cannot see this, and ask every
# method for about the least robustness on offer. LV wins in part because the least on its grid is
# already a good deal. {doc}`housing_sensitivity` compares whole sweeps, where the grids matter less.
#
# ## Is LV still the fastest?

# %% tags=["hide-input"]
timing = source.results(studies.TIMING)
times = summary.runtimes(timing.rows)
for solver, rows in times.groupby("solver", sort=False):
    own = rows.assign(sampling=rows["sampling"].where(rows["method"] == "LV", 0)).groupby("method")
    cells = own[["validation", "sampling", "solve", "total"]].agg(chapter.seconds)
    cells["failed"] = own["failed"].sum().astype(str) + " of " + own["solves"].sum().astype(str)
    if solver != "fast":
        cells["paper's total"] = pd.Series(
            {name: f"{row[-1]:.2f}" for name, row in SECONDS.items()}
        )
    figures.table(
        cells.loc[list(ROBUST)].reset_index().rename(columns=str.capitalize),
        f"""**{"Fast path" if solver == "fast" else f"Conic path ({solver})"}.** Processor seconds
        for cross-validation and the final fit, with every solve started cold, as mean (SD) over
        {timing.replications} replications on one thread of an
        {timing.manifest["hardware"]["processor"]}."""
        + " A failed solve counts toward the time, and the paper used MOSEK." * (solver != "fast"),
    )
totals = times.groupby(["solver", "method"])["total"].mean()
verdicts = [
    f"On the {'fast' if solver == 'fast' else 'conic'} path the least total is "
    f"{totals[solver].idxmin()}'s, and LV ranks {totals[solver].rank()['LV']:.0f} of {len(ROBUST)}."
    for solver in times["solver"].unique()
]
figures.say(
    " ".join(verdicts)
    + f" LV solves on {timing.parameters['scenarios']:,} scenarios, and the others "
    "on all the training rows. It also calibrates a bulk and draws those scenarios for every fold, "
    "which starts to count once solves take milliseconds."
)

# %% [markdown]
# ## Check and rerun

# %% tags=["hide-input"]
source.verify(
    {
        "Cross-validation and LV": (studies.MAIN, {}),
        "Baselines": (studies.BASELINES, {}),
        "Map": (studies.MAP, {}),
        "Timed selection, fast path": (studies.TIMING, {"solvers": ["fast"]}),
    },
    table,
)

# %% [markdown]
# ```bash
# credal run housing --profile quick
# credal run housing --profile paper
# credal run housing --profile quick -p epsilons "[0, 0.01, 0.025, 0.05]" --out runs/lower-grid
# ```
