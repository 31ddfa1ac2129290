# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your data
#
# Give this notebook a CSV, TSV or xlsx file and it makes a robust decision from it. For
# **ordering**, a row is a period and a column is the demand for an item. For **regression**, a row
# is a case, and you name the column to predict.
#
# ```console
# credal run your_data -p path demand.xlsx -p holding 2 -p backorder 5 --out order
# credal run your_data -p path sales.csv -p target revenue --out model
# ```
#
# The folder receives `decision.csv`, `tradeoff.csv`, and this page computed from your file, as
# `your_data.ipynb`. Without a `path`, the page runs on a generated example. The last section lists
# every parameter.

# %% tags=["parameters", "hide-input"]
path = None
task = ""
columns = []
target = ""
holding = 3.0
backorder = 8.0
quantile = None
epsilon = None
epsilons = []
premium = 0.02
holdout = 0.25
center = "empirical"
gamma = 0.05
delta = 0.05
seed = 0
decimal = ""
delimiter = ""
encoding = ""
header = None
sheet = ""
text = []
out = None

# %% tags=["hide-input"]
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import credal
from credal import figures
from credal.your_data import analysis, observations, output
from credal.your_data.output import amount

figures.use_style()
# A column name in a script that the figures' font lacks is no reason to stop.
warnings.filterwarnings("ignore", "Glyph .* missing from")

# %% [markdown]
# ## What was read
#
# Check this first: every column of numbers is used unless you set `columns`.
# {doc}`../book/manual/data` says what the reader accepts.

# %% tags=["hide-input"]
dialect = {"decimal": decimal, "delimiter": delimiter, "encoding": encoding, "header": header}
data = observations.observe(path, task, columns, target, sheet=sheet, text=text, **dialect)
loss = analysis.make_loss(data, holding, backorder, quantile)
ordering = data.task == "ordering"

source = (
    "A **synthetic** bakery, whose last months bring some busy days,"
    if path is None
    else figures.literal(Path(path).name)
)
if ordering:
    word, unit = "cost", "Cost a period"
    costs = [figures.literal(cost) for cost in (holding, backorder)]
    goal = (
        f"demand. A unit too many costs {costs[0]} and a unit too few {costs[1]}: "
        "set `holding` and `backorder` to your own costs, since their ratio drives the order"
    )
else:
    word = "error" if quantile is None else "pinball loss"
    unit = f"{word.capitalize()} in {output.axis_label(data.names[-1], 16)}"
    aim = "median" if quantile is None else f"{quantile:g} quantile"
    goal = f"features, from which to predict the {aim} of {figures.literal(data.names[-1])}"
figures.say(
    f"{source} gives {len(data.rows):,} rows with {len(data.listed):,} "
    f"column{'s' * (len(data.listed) > 1)} of {goal}.\n\n{output.bullets(data.notes)}"
)
summary = pd.DataFrame(data.rows, columns=data.names).agg(["min", "median", "max"]).T
figures.table(
    summary.rename(columns=str.capitalize).rename_axis("Column").head(30),
    f"The columns that vary{', or the first 30 of them' * (len(summary) > 30)}.",
    formats=dict.fromkeys(["Min", "Median", "Max"], amount),
    index=True,
)

# %% [markdown]
# ## The bulk set and its certificate
#
# The bulk set is the region of plausible rows. The decision is protected against surprises inside
# it, and not against those outside. Half of the rows shape it and the other half select its size,
# by the exact rule of {doc}`calibration`.

# %%
settings = {"center": center, "gamma": gamma, "delta": delta, "seed": seed}
fitted = analysis.fit(data, data.rows, **settings)

# %% tags=["hide-input"]
inside, last = fitted.bulk.contains(data.rows), len(data.names) - 1
shown = np.arange(len(inside)) % (1 + len(inside) // 3000) == 0
if ordering:
    pairs = [(i, j) for i, j in [(0, 1), (0, 2), (1, 2)] if j <= last]
else:
    pairs = [(i, last) for i in range(min(last, 3))]
fig, axes = plt.subplots(1, len(pairs) or 1, figsize=(figures.WIDTH, 3), squeeze=False)
for ax, pair in zip(axes[0], pairs or [None], strict=True):
    region = {"color": figures.RED, "alpha": 0.18, "label": "Bulk set"}
    if pair:
        ax.fill(*analysis.outline(fitted.bulk, pair).T, **region)
        points, names = data.rows[:, pair], [data.names[j] for j in pair]
    else:
        ax.axhspan(-fitted.bulk.support([-1]), fitted.bulk.support([1]), **region)
        points, names = np.c_[1 : len(inside) + 1, data.rows], ["Row", data.names[0]]
    ax.plot(*points[shown & inside].T, ".", color=figures.BLUE, markersize=3, label="Row inside")
    ax.plot(*points[shown & ~inside].T, "x", color=figures.BLACK, label="Row outside")
    ax.set(xlabel=output.axis_label(names[0], 22), ylabel=output.axis_label(names[1]))
    ax.locator_params(nbins=4)
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
figures.show(
    fig,
    f"The bulk set holds {inside.mean():.1%} of the rows. Axes are in the table's own units."
    + " A panel shows two columns, so a cross in the shaded region is a row that is outside in other columns."
    * (last > 1)
    + f" Only {shown.sum():,} evenly spaced rows are drawn." * (not shown.all()),
    alt="The rows as points on the shaded bulk set. Crosses mark the rows outside it.",
    name="fig-your-data-bulk",
)

certificate = fitted.bulk.certificate
figures.say(
    f"The bulk set is {fitted.geometry}. **Certificate:** with {100 * (1 - certificate.delta):.4g}% "
    f"confidence, at least {100 * (1 - certificate.gamma):.4g}% of future rows fall inside it. This "
    "assumes that past and future rows are independent draws from one law, which a trend or a "
    f"season breaks.\n\n{output.bullets(f'**Warning.** {note}' for note in fitted.cautions)}"
)

# %% [markdown]
# ## What protection costs
#
# The tolerance ε is the share of future rows that you allow to fall anywhere in the bulk set, as
# badly as they can. To price it, the whole method is rerun without the last rows, once for each ε,
# and each decision is tested on the rows held out.

# %%
grid = np.ravel(epsilons).tolist() or analysis.default_epsilons(data, loss)
if epsilon is not None:
    grid.append(epsilon)
trial = analysis.try_tolerances(data, loss, grid, holdout, **settings)
suggested = analysis.choose(trial.scores, premium)
chosen = suggested if epsilon is None else epsilon

# %% tags=["hide-input"]
scores = trial.scores
picked = scores.set_index("epsilon").loc[chosen]
titles = {
    "held_out_mean": "Held out: mean",
    "held_out_tail": f"Held out: worst {analysis.TAIL:.0%}",
    "worst_in_bulk": "Worst in the bulk set",
}
fig, axes = plt.subplots(1, 3, figsize=(figures.WIDTH, 3))
for ax, (measure, title) in zip(axes, titles.items(), strict=True):
    ax.plot(scores["epsilon"], scores[measure], **figures.style("LV", markersize=4))
    ax.axhline(trial.nominal[measure], **figures.style("Nominal", marker=""))
    ax.axvline(chosen, color=figures.BLUE, linestyle=":", label=f"ε = {chosen:g}")
    ax.set(title=title, xlabel="Tolerance ε")
axes[0].set_ylabel(unit)
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
figures.show(
    fig,
    f"A larger ε buys a better worst case (right). The other panels show what it costs or saves on "
    f"the last {trial.held_out:,} rows. The nominal decision minimizes the plain average. Lower is better.",
    alt="Three curves against the tolerance: the held-out mean, the held-out tail, and the worst case.",
    name="fig-your-data-tradeoff",
)

rule = (
    f"It has the best worst case among the tolerances whose held-out mean is within {100 * premium:g}% "
    "of the lowest. The same rows chose it and score it, so these figures lean optimistic. "
    "Set `epsilon` if you expect more change than those rows show."
)
figures.say(
    f"**The tolerance is ε = {chosen:g}.** On the held-out rows its mean {word} is "
    f"{amount(picked['held_out_mean'])}, against {amount(trial.nominal['held_out_mean'])} for the nominal "
    f"decision. Its worst {word} in the bulk set is {amount(picked['worst_in_bulk'])}, against "
    f"{amount(trial.nominal['worst_in_bulk'])}. {rule if epsilon is None else 'You set it.'}"
    + " At ε = 0 the decision ignores the rows outside the bulk set, and adds no protection."
    * (chosen == 0)
    + f" With only {trial.held_out} rows held out, the comparison is rough." * (trial.held_out < 50)
)

# %% [markdown]
# ## Does the center fit?
#
# The center is the law that the method takes as normal. If it puts too much weight deep inside the
# bulk set, part of ε goes to repair that, and less is left for surprises. The held-out rows can
# reveal such a mismatch, but cannot rule one out ({doc}`choosing_epsilon`).

# %% tags=["hide-input"]
if trial.mismatch > 0:
    verdict = (
        f"**Warning: the center does not match the held-out rows.** Covering the difference takes a "
        f"tolerance of at least {trial.mismatch:.2g}"
        + (f", which is more than ε = {chosen:g}" if trial.mismatch > chosen else "")
        + ". Look for a trend or a sorted file, try another `center`, or raise `epsilon`."
    )
else:
    verdict = "**No center mismatch was detected.** That does not prove that there is none."
promise = trial.fit.bulk.certificate
surprising = analysis.too_many_outside(trial)
figures.say(
    f"{verdict}\n\n{'**Warning: the rows have changed.** ' * surprising}"
    f"{trial.outside:.1%} of the held-out rows lie outside the bulk set of the earlier rows, whose "
    f"certificate allows {100 * promise.gamma:.4g}%."
    + " That is too many for chance, so do not count on the certificate for future rows."
    * surprising
)

# %% [markdown]
# ## The decision
#
# The final decision uses all rows, at the tolerance above.

# %%
ambiguity = credal.LV(chosen, fitted.bulk)
decision = credal.minimize(loss, fitted.scenarios, ambiguity)
nominal = credal.minimize(loss, data.rows, credal.Nominal())
result = analysis.decision_table(data, decision.x, nominal.x)
if out is not None:
    tables = {"decision.csv": result, "tradeoff.csv": trial.scores}
    output.write_tables(tables, out, path)

# %% tags=["hide-input"]
shown_result = result.head(50).rename(columns=lambda name: name.replace("_", " ").capitalize())
figures.table(
    shown_result,
    ("How much to order each period" if ordering else "The linear model")
    + f" at ε = {chosen:g}, beside the nominal decision."
    + f" The CSV file has all {len(result):,} rows." * (len(result) > 50),
    formats=dict.fromkeys(shown_result.columns[1:], amount),
)
bound = analysis.what_if(data, loss, decision.x, fitted, chosen, trial.mismatch)
future = "future rows follow the center inside the bulk set"
if chosen:
    future = f"up to {100 * chosen:g}% of future rows fall anywhere in the bulk set and the rest follow the center inside it"
flat = not ordering and np.std(data.rows[:, :-1] @ decision.x[:-1]) < 1e-3 * np.std(
    data.rows[:, -1]
)
figures.say(
    "**At this ε the model predicts a constant.** A smaller `epsilon` lets the features count.\n\n"
    * bool(flat)
    + f"If {future}, the mean {word} is at most **{amount(decision.risk)}**. No decision lowers that "
    f"bound by more than {decision.gap:.1g}.\n\n"
    f"Counting the rows outside the bulk set, and any mismatch found above, raises the bound to "
    f"{amount(bound.bound)}: {amount(bound.mean)} for ordinary rows, {amount(bound.supremum)} for the worst "
    f"case and {amount(bound.tail)} for the rows outside. This is a what-if figure. It assumes that "
    f"there is no further mismatch, and that the mean squared {word} of ordinary rows stays as in "
    "your data."
    + "\n\nThe decision is in `decision.csv`, and the sweep of ε in `tradeoff.csv`."
    * (out is not None)
)

# %% [markdown]
# {doc}`risk_certificate` derives that last bound. To add a budget, see {doc}`constraints`. To use
# the regression from your own code, see {doc}`../book/manual/regressor`.
#
# ## Parameters
#
# Each of these can follow `-p`.
#
# | Parameter | Default | Meaning |
# | --- | --- | --- |
# | `path` | An example | Your file |
# | `task` | `ordering`, or `regression` if there is a `target` | The kind of decision |
# | `columns` | Every column of numbers | The items or features, as `a,b,c` or `'["a, net", "b"]'` |
# | `target` | The last column | Regression: the column to predict |
# | `holding`, `backorder` | 3, 8 | Ordering: the cost of a unit too many and too few. `"[1, 2, 3]"` gives one cost an item |
# | `quantile` | The median | Regression: the quantile to predict |
# | `epsilon` | Chosen on held-out rows | The tolerance |
# | `epsilons` | A grid that suits the task | The tolerances to try |
# | `premium` | 0.02 | The share of the mean loss that you would pay for protection |
# | `holdout` | 0.25 | The share of the rows, from the end, that tests each tolerance |
# | `center` | `empirical` | Or `student_t` for ordering, and `copula` for regression |
# | `gamma`, `delta` | 0.05, 0.05 | The share of rows that the bulk set may miss, and the chance that it misses more |
# | `seed` | 0 | The seed of the calibration split and of any draws |
# | `decimal`, `delimiter`, `encoding`, `header`, `sheet`, `text` | Detected | Options of the reader, for when one of its messages asks for them |
