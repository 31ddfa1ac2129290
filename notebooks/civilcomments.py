# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # CivilComments
#
# A classifier that flags toxic comments can be accurate on average and still fail a group of
# people: it may flag harmless comments that mention them, or miss abuse aimed at them.
# CivilComments {cite:p}`borkan2019nuanced,koh2021wilds` measures this with the **worst-group
# accuracy**, the lowest accuracy over the slices *identity mentioned × label*. The labels are
# those of Jigsaw's crowd raters. Many comments are offensive, and none is shown here.
#
# GroupDRO {cite:p}`sagawa2020distributionally` trains against the worst mixture of known groups.
# {cite:t}`chen2026bulk` discount that set of mixtures, to guard also against shifts that the
# groups do not capture, and report a better worst group. Does that gain appear when we rerun the
# study, and does it survive a change of groups, batches or features?

# %% tags=["parameters", "hide-input"]
out = None  # a folder to run the study into; None shows the stored results
data = "real"  # "real" (full if at hand, else subset), "full", "subset", "synthetic" or a path
device = "auto"  # "auto", "cpu", "cuda" or "mps"
variants = ["filtered", "sharp", "mlp", "wide", "groups", "sampler", "sampler_groups"]
encoder = None  # a Hugging Face model name or folder adds the frozen-encoder studies
replications = None  # here and below, None keeps each study's own value
epsilons = None
grouping = None
learning_rate = None
batch_size = None
epochs = None
seed = 0
workers = -1
scheduler = None
overwrite = False

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from credal import figures
from credal.experiments import stored
from credal.experiments.civilcomments import corpus, paper, studies, tuning
from credal.experiments.civilcomments.chapter import run_chapter, stored_chapter
from credal.experiments.civilcomments.devices import choose_device
from credal.experiments.civilcomments.selection import curves, gain, selected

figures.use_style()
choose_device(device)
changes = {
    "epsilons": None if epsilons is None else tuple(np.atleast_1d(epsilons).tolist()),
    "grouping": grouping,
    "learning_rate": learning_rate,
    "batch_size": batch_size,
    "epochs": epochs,
}
changes = {name: value for name, value in changes.items() if value is not None}
if out is not None:
    chapter = run_chapter(
        out,
        data=data,
        device=device,
        variants=variants,
        encoder=encoder,
        settings=changes,
        replications=replications,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
    )
elif changes or encoder or replications or seed or data not in ("real", "subset"):
    raise ValueError("out=None shows the stored results. Set out to a folder to run with changes.")
else:
    chapter = stored_chapter()
results, on = chapter.results, chapter.data
main, settings = results["main"].rows, results["main"].parameters
sizes = results["removed"].rows.groupby("slice", sort=False).mean()
slices = list(sizes.index.drop("all"))

# %% tags=["remove-input"]
NOTES = {
    "five-identity subset": """
        It holds the comments of the official test split that mention one of five identities,
        split again at random, and a larger share of it is toxic. **Results on it cannot be
        compared with the paper's table or the WILDS leaderboard.** The full data set was not run.""",
    "synthetic text": """
        Its words are made up. **It shows that the code runs, and nothing about real comments.**""",
}
figures.say(
    f"""**Data: {on}**, with {sizes.loc["all", "train_size"]:,.0f} training comments,
    {sizes.loc["all", "test_size"]:,.0f} test comments and {len(slices)} slices.""".replace(
        "\n    ", " "
    )
    + " ".join(["", *NOTES.get(on, "").split()])
)

# %% [markdown]
# ## The objectives
#
# Let $\ell_1,\dots,\ell_n$ be the cross-entropy losses of a batch, and $L_g$ their mean in group
# $g$. Every method trains the same linear head on hashed unigrams.
#
# | Method | Minimizes | Trains on |
# | --- | --- | --- |
# | ERM | the mean loss | all comments |
# | CVaR | the mean of the worst share $\varepsilon$ of the losses | all comments |
# | χ² {cite:p}`namkoong2016advances` | the worst reweighting within radius $\varepsilon(n-1)/2$ | all comments |
# | GroupDRO | $\sum_g q_g L_g$, with $q$ drifting toward the worst group | all comments |
# | GroupDRO-B | the same | the bulk |
# | LV-Empirical | $(1-\varepsilon)\,\text{mean} + \varepsilon\,\mathrm{smoothmax}_T(\ell)$ | the bulk |
# | LV-Group | $(1-\varepsilon)\sum_g q_g L_g + \varepsilon\,\mathrm{smoothmax}_T(\ell)$ | the bulk |
# | Balanced (ours) | $\sum_g q_g L_g$, with equal $q$ | all comments |
#
# The LV objectives are the *mean plus supremum* of {prf:ref}`thm-worst-case-risk`, with the
# supremum over the bulk replaced by
#
# $$
# \mathrm{smoothmax}_T(\ell) = T \log \frac1n \sum_{i=1}^n e^{\ell_i / T}.
# $$ (eq-civilcomments-smoothmax)
#
# This lies *below* the batch's largest loss, by up to $T \log n$, and that in turn lies below the
# supremum. So the trained objective is not an upper bound on the LV risk, and no certificate
# carries over. In code, with one hard example in the first group:

# %%
import torch

from credal import nn

losses, groups = torch.tensor([0.1, 0.2, 2.0, 0.6]), torch.tensor([0, 0, 0, 1])
print("GroupDRO weights:", nn.GroupDRO(2).weights(losses, groups))
print("LV-Group weights:", nn.Discounted(nn.GroupDRO(2), epsilon=0.4).weights(losses, groups))

# %% [markdown]
# Whether a comment is in the bulk does not depend on its label. One diagonal Gaussian is fitted to
# the features of each class on four fifths of the training split, a comment's score is its Mahalanobis distance to the nearer one,
# and the remaining fifth sets the threshold by the DKW rule ({prf:ref}`lem-dkw`).
#
# Each head keeps its epoch of lowest mean validation loss. Each method then takes the
# $\varepsilon$ of highest validation worst-group accuracy, averaged over replications. Test
# comments choose nothing. A replication redraws the bulk's split, the first weights and the
# batches, but not the data.
#
# ## The main comparison


# %% tags=["hide-input"]
def spread(mean, deviation):
    return f"{mean:.3f}" if pd.isna(deviation) else f"{mean:.3f} ({deviation:.3f})"


def summary(rows, reported=None):
    """Each method at its selected ε, and beside it what the paper reports."""
    lines = []
    for method, runs in selected(rows).groupby("method", sort=False):
        swept = rows.loc[rows["method"] == method, "epsilon"].nunique() > 1
        line = {
            "Method": method,
            "ε": runs["epsilon"].iloc[0] if swept else None,
            "Mean": spread(runs["test_mean"].mean(), runs["test_mean"].std()),
            "Worst": spread(runs["test_worst"].mean(), runs["test_worst"].std()),
            "Gap": f"{(runs['test_mean'] - runs['test_worst']).mean():.3f}",
        }
        if theirs := (reported or {}).get(method):
            line["Paper: mean"] = spread(theirs.mean, theirs.mean_sd)
            line["Paper: worst"] = spread(theirs.worst, theirs.worst_sd)
        lines.append(line)
    return pd.DataFrame(lines).dropna(axis=1, how="all")


def say(text):
    figures.say(" ".join(text.split()))


def chosen(rows, method, column):
    return selected(rows).query("method == @method")[column].mean()


theirs = [f"{each.epsilon} for {name}" for name, each in paper.TABLE.items() if each.epsilon]
figures.table(
    summary(main, paper.TABLE),
    f"""Mean and worst-group test accuracy (SD), and their gap. Left: ours, on the **{on}**, {results["main"].replications}
    replications. Right: the paper's, on the full data, where it selects ε = {", ".join(theirs)}.""",
)

# %% tags=["remove-input"]
best = chosen(main, "LV-Group", "epsilon")
difference = gain(main, "LV-Group", "GroupDRO")
smallest = sizes.loc[slices, "test_size"].min()
sampling_error = 0.5 / np.sqrt(smallest)
say(
    rf"""ERM has a mean accuracy of {chosen(main, "ERM", "test_mean"):.3f} and a worst group of
    {chosen(main, "ERM", "test_worst"):.3f}. GroupDRO brings the worst group to
    {chosen(main, "GroupDRO", "test_worst"):.3f}. For LV-Group, validation selects
    $\varepsilon = {best:g}${", at which it is GroupDRO-B: **the LV term is switched off**" * bool(best == 0)}.
    Its worst group differs from GroupDRO's by {difference.mean():+.3f} (standard error
    {difference.sem():.3f}), where the paper reports
    {paper.TABLE["LV-Group"].worst - paper.TABLE["GroupDRO"].worst:+.3f} on the full data."""
)
say(
    f"""These deviations measure the randomness of training only. The smallest test slice has
    {smallest:,.0f} comments, so its accuracy also has a sampling error of up to
    {sampling_error:.3f}, which no number of replications reduces. Validation slices have such an
    error too, so a selected ε can lose on the test split."""
)


# %% tags=["hide-input"]
def look(method, **overrides):
    """A method's style. Bulk-filtered baselines are hollow and dashed."""
    if method.endswith("-B") and method != "GroupDRO-B":
        hollow = {"label": method, "linestyle": ":", "markerfacecolor": "white"}
        return figures.style(method.removesuffix("-B"), **hollow | overrides)
    return figures.style(method, **overrides)


def pareto(ax, rows, marked=(), **overrides):
    picks = curves(selected(rows)).set_index("method")
    for method in rows["method"].unique():
        curve = curves(rows).query("method == @method").set_index("epsilon")
        points, style = curve[["test_mean", "test_worst"]], look(method, **overrides)
        if len(curve) == 1:
            ax.plot(*points.T.values, **style | {"linestyle": "", "markersize": 7, "zorder": 6})
            continue
        ax.plot(*points.T.values, **style)
        pick = picks.loc[method, ["test_mean", "test_worst"]]
        size = 24 if method == "LV-Group" else 15  # it may lie under GroupDRO's markers
        ax.plot(*pick, "*", color=style["color"], ms=size, markeredgecolor="white", zorder=5)
        ax.margins(0.08)
        for epsilon in points.index.intersection(marked if method == "LV-Group" else []):
            offset = {"xytext": (13, 3), "textcoords": "offset points", "color": style["color"]}
            ax.annotate(f"ε = {epsilon:g}", points.loc[epsilon].tolist(), fontsize=9, **offset)


AXES = {"xlabel": "Mean test accuracy (share)", "ylabel": "Worst-group accuracy (share)"}
fig, ax = plt.subplots(figsize=(figures.WIDTH, 4.4))
pareto(ax, main, marked=[0, 0.25, 0.5, 0.75, 1])
ax.set(**AXES, title=f"CivilComments, {on}")
fig.legend(loc="outside lower center", ncols=4)
ends = curves(main).query("method == 'LV-Group'").iloc[[0, -1]]
figures.show(
    fig,
    rf"""The trade-off on the {on}; up and to the right is better. Curves sweep $\varepsilon$, and
    stars mark what validation selects. Along LV-Group's curve the mean goes from
    {ends["test_mean"].iloc[0]:.2f} to {ends["test_mean"].iloc[1]:.2f}, and the worst group from
    {ends["test_worst"].iloc[0]:.2f} to {ends["test_worst"].iloc[1]:.2f}.""",
    alt="Worst-group against mean test accuracy: curves for LV-Group, LV-Empirical, CVaR and "
    "chi-square, and points for ERM, GroupDRO, GroupDRO-B and the balanced mean.",
    name="fig-civilcomments-pareto",
)

# %% [markdown]
# The two LV curves must meet at $\varepsilon = 1$, where only the smoothmax is left. That term
# does not know the groups, so raising $\varepsilon$ takes weight away from the group structure.
# Whether this helps depends on which slice is worst.

# %% tags=["hide-input"]
by_slice = selected(main).groupby("method")[slices].mean()
fig, ax = plt.subplots(figsize=(figures.WIDTH, 1.4 + 0.34 * len(slices)))
order = slices[1::2] + slices[::2]
shown = ["LV-Group", "GroupDRO", "Balanced", "LV-Empirical", "CVaR", "χ²", "ERM"]
for shift, method in zip(np.linspace(-0.25, 0.25, len(shown)), shown, strict=True):
    heights = np.arange(len(order)) + shift
    ax.plot(by_slice.loc[method, order], heights, **look(method, linestyle="", markersize=6))
ax.set_yticks(range(len(order)), [name.replace("_", " ") for name in order])
ax.axhline(len(order) / 2 - 0.5, color=figures.GRAY, linewidth=0.8)
ax.set(xlabel="Test accuracy (share)", xlim=(-0.02, 1.02), ylim=(len(order) - 0.5, -0.5))
ax.set_title(f"CivilComments, {on}")
fig.legend(loc="outside lower center", ncols=4)
figures.show(
    fig,
    f"""Accuracy by slice on the {on}, at each method's selected ε. A method's leftmost point is
    its weakest slice: *{by_slice.loc["ERM"].idxmin().replace("_", " ")}* for ERM, and
    *{by_slice.loc["LV-Group"].idxmin().replace("_", " ")}* for LV-Group.""",
    alt="A dot plot of test accuracy for seven methods, with the toxic slices above a dividing "
    "line and the non-toxic slices below it.",
    name="fig-civilcomments-slices",
)

# %% tags=["remove-input"]
sweep = curves(main).query("method == 'LV-Group'")
rivals = curves(main).query("method in ['ERM', 'CVaR', 'χ²']")
unbeaten = sum(
    not ((rivals["test_mean"] > head.test_mean) & (rivals["test_worst"] > head.test_worst)).any()
    for head in sweep.itertuples()
)
say(
    f"""As a dial between the two accuracies, LV-Group's sweep has {unbeaten} of its {len(sweep)}
    points where no setting of ERM, CVaR or χ² is better on both."""
)
toxic, clean = (sweep[names].mean(axis=1) for names in (slices[1::2], slices[::2]))
say(
    rf"""Over LV-Group's sweep, the average accuracy on toxic slices goes from {toxic.iloc[0]:.2f}
    to {toxic.iloc[-1]:.2f}, and on non-toxic slices from {clean.iloc[0]:.2f} to
    {clean.iloc[-1]:.2f}."""
    + r""" So $\varepsilon$ moves the classifier toward flagging less. That would raise both the
    mean and the worst group, as in the paper's table, if GroupDRO's weakest slice were a non-toxic
    one. The paper gives no accuracy by slice, so this explanation is a conjecture."""
    * bool(
        on != "synthetic text" and toxic.iloc[-1] < toxic.iloc[0] and clean.iloc[-1] > clean.iloc[0]
    )
)

# %% [markdown]
# ## The paper's four ablations
#
# They ask whether the picture depends on the bulk filter, the temperature, the linear head or the
# number of features. The MLP has a learning rate and a number of epochs of its own.

# %% tags=["hide-input"]
TITLES = {
    "main": "Main study",
    "filtered": "Every baseline bulk-filtered",
    "sharp": "Temperature 0.01",
    "mlp": "MLP head of width 256",
    "wide": "8,192 hashed features",
    "groups": "Groups: black × label",
    "sampler": "Group-balanced batches",
    "sampler_groups": "Balanced batches, black × label",
    "encoder": "Frozen encoder",
    "encoder_groups": "Frozen encoder, black × label",
}


def panels(names, subject):
    """One trade-off plot a variant, on shared axes, for those that were run."""
    names = [name for name in names if name in results]
    if names in ([], ["main"]):
        return say(f"This run included none of {subject}; see the parameter `variants`.")
    count, entries = (len(names) + 1) // 2, {}
    fig = plt.figure(figsize=(figures.WIDTH, 1.2 + 2.3 * count))
    axes = fig.subplots(count, min(2, len(names)), sharex=True, sharey=True, squeeze=False).ravel()
    for ax, name in zip(axes, names, strict=False):
        rows = results[name].rows
        pareto(ax, pd.concat([main, rows]) if name == "filtered" else rows, markersize=3)
        ax.set_title(f"{TITLES[name]} ({results[name].replications})")
        entries |= dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    for ax in axes[len(names) :]:
        ax.set_visible(False)
    fig.supylabel(AXES["ylabel"], fontsize=10)
    for ax in axes[: len(names)][-2:]:
        ax.set_xlabel(AXES["xlabel"])
        ax.tick_params(labelbottom=True)
    fig.legend(entries.values(), entries, loc="outside lower center", ncols=4)
    figures.show(
        fig,
        f"""The trade-off on the {on} under {subject}, with the number of replications in
        parentheses. Compare the red star, LV-Group's selected ε, with GroupDRO's blue cross.""",
        alt=f"Panels of worst-group against mean accuracy: {', '.join(map(TITLES.get, names))}.",
    )


panels(["filtered", "sharp", "mlp", "wide"], "the paper's ablations")

# %% tags=["remove-input"]
if "filtered" in results:
    both = pd.concat([main, results["filtered"].rows])
    pairs = {name: gain(both, f"{name}-B", name) for name in ("ERM", "GroupDRO", "CVaR", "χ²")}
    listed = [f"{each.mean():+.3f} ({each.sem():.3f}) for {name}" for name, each in pairs.items()]
    say(f"""Training on the bulk alone changes worst-group accuracy by {", ".join(listed)}, with
        standard errors in parentheses.""")
for name, change in (("sharp", "the temperature"), ("wide", "the number of features")):
    if name in results:
        pair = [
            curves(rows).query("method == 'LV-Group'")[["test_mean", "test_worst"]].to_numpy()
            for rows in (results[name].rows, main)
        ]
        mean, worst = np.abs(pair[0] - pair[1]).max(axis=0)
        say(f"""Changing {change} moves a point of LV-Group's curve by at most {mean:.3f} in mean
            accuracy and {worst:.3f} in the worst group.""")
if "mlp" in results:
    mlp = results["mlp"]
    figures.table(
        summary(mlp.rows, paper.MLP),
        f"""The MLP head. Left: ours, on the **{on}**, {mlp.replications} replications. Right: the
        paper's, on the full data.""",
    )

# %% [markdown]
# ## Ours: does the gain survive?
#
# Nothing in this section is in the paper. It varies three things that the paper leaves open or
# holds fixed.
#
# - **The groups.** Slices overlap, but GroupDRO needs disjoint groups. We cross the label with
#   a comment's first identity in the order of the data's columns, or with *black* alone, as
#   WILDS does by default.
# - **The batches.** They are shuffled, or drawn so that every group is equally likely. The second
#   way shows the smoothmax more comments of the rare groups.
# - **The features.** They are hashed words, or the mean token state of a frozen pretrained
#   encoder.

# %% tags=["hide-input"]
panels(
    ["main", "groups", "sampler", "sampler_groups", "encoder", "encoder_groups"],
    "our changes of groups, batches and features",
)

# %% [markdown]
# We count a gain where validation selects $\varepsilon > 0$ and LV-Group's worst group beats both
# GroupDRO's and the balanced mean's by more than two standard errors, paired by replication.

# %% tags=["hide-input"]
lines = []
for name in [name for name in TITLES if name in results and name != "filtered"]:
    rows = results[name].rows
    if name == "sharp":  # the temperature does not enter the balanced mean
        rows = pd.concat([rows, main.query("method == 'Balanced'")])
    gains = {other: gain(rows, "LV-Group", other) for other in ("GroupDRO", "Balanced")}
    epsilon = chosen(rows, "LV-Group", "epsilon")
    clear = all(each.mean() > 2 * each.sem() for each in gains.values())
    lines.append(
        {
            "Variant": TITLES[name],
            "Runs": results[name].replications,
            "ε": epsilon,
            "LV-Group": chosen(rows, "LV-Group", "test_worst"),
            **{f"minus {k}": f"{g.mean():+.3f} ({g.sem():.3f})" for k, g in gains.items()},
            "Gain": "yes" if epsilon > 0 and clear else "no",
        }
    )
verdicts = pd.DataFrame(lines).set_index("Variant")
figures.table(
    verdicts,
    f"Worst-group test accuracy on the **{on}**, and paired differences with standard errors.",
    formats={"LV-Group": "{:.3f}"},
    index=True,
)

# %% tags=["remove-input"]
wins = list(verdicts.index[verdicts["Gain"] == "yes"])
text = f"""By this rule LV-Group gains in **{len(wins)} of {len(verdicts)}** settings on the
    {on}{": " * bool(wins)}{"; ".join(wins)}."""
for name, change in (("groups", "Grouping by black × label"), ("encoder", "The encoder")):
    if name in results:
        moved = [chosen(rows, "GroupDRO", "test_worst") for rows in (results[name].rows, main)]
        text += f" {change} moves GroupDRO's own worst group by {moved[0] - moved[1]:+.3f}."
if "encoder" in results:
    text += f" The encoder is {figures.literal(results['encoder'].parameters['encoder'])}."
say(text)
if on == "five-identity subset" and len(wins) < len(verdicts):
    say("""None of this confirms or refutes the paper's table, which rests on far more comments,
        most of which mention none of these five identities. It does say that the gain is not
        automatic: keep ε = 0 in the grid, and try the groups and the features first.""")

# %% [markdown]
# ### Whom does the bulk filter remove?
#
# The certificate bounds the share of *all* comments outside the bulk. It promises nothing for a
# slice, and a filter that dropped a minority's comments would work against the aim.

# %% tags=["hide-input"]
kinds = {"removed": "Hashed words", "removed_encoder": "Encoder features"}
shares = {}
fig, ax = plt.subplots(figsize=(figures.WIDTH, 1.5 + 0.27 * len(slices)))
for shift, marker, name in zip((-0.15, 0.15), "os", kinds, strict=True):
    if name in results:
        rows = results[name].rows
        percent = (100 * rows["removed"] / rows["train_size"]).groupby(rows["slice"])
        share = percent.agg(["mean", "std"]).loc[["all", *order]]
        heights = np.arange(len(share)) + shift
        ax.errorbar(share["mean"], heights, xerr=share["std"], fmt=marker, label=kinds[name])
        shares[kinds[name].lower()] = share["mean"]
ax.axvline(100 * settings["gamma"], color=figures.BLACK, linestyle="--", label="Bound γ for all")
ax.set_yticks(range(len(share)), [name.replace("_", " ") for name in share.index])
ax.set(xlabel="Training comments removed (%)", xlim=(0, None), ylim=(len(share) - 0.5, -0.5))
ax.set_title(f"CivilComments, {on}")
fig.legend(loc="outside lower center", ncols=3)
figures.show(
    fig,
    f"The share of each training slice outside the bulk, on the {on}; bars are one SD. "
    + " ".join(
        f"""With {kind}, the filter removes {share["all"]:.1f}% overall, and from
        {share.drop("all").min():.1f}% to {share.drop("all").max():.1f}% of a slice."""
        for kind, share in shares.items()
    ),
    alt="A dot plot of the percentage removed from each slice, beside a dashed line at gamma.",
    name="fig-civilcomments-removed",
)

# %% [markdown]
# ## What the paper leaves open
#
# We use Adam, and give every method the same first weights and the same sampler, shuffled
# batches. Balanced batches would turn ERM into the balanced mean, so they are a variant above. In
# GroupDRO a group that is missing from a batch keeps its weight. The bulk's variances have a floor,
# because a coordinate can be constant within a class. CVaR at $\varepsilon = 0$ is its limit, the
# largest loss.
#
# The other choices were compared on the validation split of the subset, one at a time. All methods
# share them, though the score looks at GroupDRO and LV-Group only.

# %% tags=["hide-input"]
lines = []
for model, study in zip(("Linear", "MLP", "Encoder"), studies.TUNING, strict=True):
    search = stored(study.name)
    for setting, scores in tuning.score(search.rows).groupby("setting", sort=False):
        scores, used = scores.droplevel("setting"), str(search.parameters[setting])
        others = "; ".join(f"{value} ({score:.3f})" for value, score in scores.drop(used).items())
        lines.append((model, setting.replace("_", " "), f"{used} ({scores[used]:.3f})", others))
figures.table(
    pd.DataFrame(lines, columns=["Model", "Setting", "Used (score)", "Others (score)"]),
    f"""Stored validation worst-group accuracy on the **five-identity subset**, averaged over
    GroupDRO, LV-Group at its best ε and {search.replications} replications. No value scores more
    than {tuning.MARGIN} above the one used, and smaller differences were taken for noise. *Unit presence* marks each
    hash bucket that a comment uses and scales the row to length one.""",
)

# %% [markdown]
# ## Run it yourself
#
# ```bash
# credal run civilcomments --profile quick   # synthetic text, under a minute
# credal run civilcomments --profile paper   # the real comments at hand, on the CPU
# credal run civilcomments --profile gpu     # the same with device = cuda
# ```
#
# **The GPU profile has not been run.** One code path serves all devices, and tests on torch's
# `meta` device look for tensors left on the CPU, but no GPU has executed it.
# {doc}`../book/manual/neural_networks` says how to get the data, lists the parameters, and shows
# how to add LV-Group to your own training loop.

# %% tags=["hide-input"]
if out is not None:
    say(f"These results were computed in this run, on the device `{settings['device']}`.")
else:
    try:
        subset = corpus.load("subset")
    except FileNotFoundError:
        say("""This page shows **stored results**. The subset was not at hand when it was built, so
            none was recomputed. To rerun them, set `CREDAL_DATA` to the folder that holds it.""")
    else:
        heads = studies.recheck_main(subset).loc["test_worst", "rows"]
        say(f"""This page shows **stored results**. Building it retrained {heads} heads of the main
            study's first replication, and all agree with the stored accuracies. CVaR and χ² are
            left out of this check, since a nonsmooth objective can turn another processor's
            rounding into a different classifier.""")
