"""The paper's main claims about its experiments, each with a verdict and a sentence."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from credal_book.experiments.housing import summary as housing
from credal_book.experiments.newsvendor import summary as newsvendor
from credal_book.experiments.scorecard import rule
from credal_book.experiments.store import Results

Load = Callable[[str], Results]


class Headline(NamedTuple):
    """A claim in our words, the verdict, and the evidence in Markdown."""

    claim: str
    verdict: str
    evidence: str


def headlines(entries: pd.DataFrame, load: Load) -> list[Headline]:
    """Judge each main claim from the scorecard's ``entries`` and the studies of simpler rivals."""
    claims = entries[entries["kind"].isin([rule.CLAIM, rule.OURS])].set_index("item")
    return [
        _spikes(claims, load),
        _validated(claims, load),
        _tuned(claims, load),
        _speed(claims, load),
        _groups(load),
    ]


def _verdict(claims: pd.DataFrame, items: str, caveat: str = "", applies: bool = False) -> str:
    """A claim holds if every entry that matches the pattern ``items`` is reproduced."""
    if set(claims.filter(regex=items, axis=0)["verdict"]) != {rule.REPRODUCED}:
        return "Does not hold"
    return f"Holds, but {caveat}" if applies else "Holds"


def _spikes(claims: pd.DataFrame, load: Load) -> Headline:
    rows = pd.concat([load("newsvendor").rows, load("newsvendor_rivals").rows])
    least = newsvendor.curves(rows).query("spikes == 0.2").groupby("method")["msd"].min()
    quantile = least["Raised quantile"] / least["LV"] - 1
    caveat = "a simpler rule matches it"
    return Headline(
        "Under demand spikes, LV has the best trade-off between the mean and the spread of cost",
        _verdict(claims, "at [12]0% spikes", caveat, quantile < rule.SAME),
        "The paper scores an order by the average of the two. With spikes on a fifth of the days, "
        f"LV's score is {_side(claims['ours']['LV has the lowest MSD at 20% spikes'])} the best "
        f"baseline's. Simply ordering a higher quantile of demand scores {_side(quantile)} LV "
        "({doc}`newsvendor`).",
    )


def _validated(claims: pd.DataFrame, load: Load) -> Headline:
    names = ("housing", "housing_baselines", "housing_zero", "housing_zero_baselines")
    chosen = housing.selected_with_zero(*(load(name).rows for name in names))
    lead = rule.lead(chosen.groupby("method")["mae"].mean().drop(["Mean", "Median"]))
    caveat = "only on the paper's grid"
    return Headline(
        "On house prices, LV has the least errors after cross-validation",
        _verdict(claims, "of the paper's methods", caveat, lead >= 0),
        f"LV's mean error is {_side(claims['ours'].filter(like='lowest MAE').item())} the best "
        "baseline's. But the paper's grid leaves out ε = 0. When every method may choose no "
        f"robustness, LV's error is {_side(lead)} the best baseline's ({{ref}}`housing-zero`).",
    )


def _tuned(claims: pd.DataFrame, load: Load) -> Headline:
    best = housing.oracle(
        housing.paths(load("housing_sweeps").rows, load("housing_baselines").rows)
    )
    penalized = load("housing_penalized").rows["cvar"].min() / housing.UNIT / best["cvar"]["LV"] - 1
    caveat = "a simpler method matches it"
    return Headline(
        "On house prices, LV also leads when every method gets its best parameter",
        _verdict(claims, "oracle tuning|is favorable", caveat, penalized < rule.SAME),
        f"The mean of LV's worst 2% of errors is {_side(rule.lead(best['cvar']))} the best "
        f"baseline's. A regression with a plain penalty on its slopes scores {_side(penalized)} LV "
        "({doc}`when_lv_helps`).",
    )


def _speed(claims: pd.DataFrame, load: Load) -> Headline:
    totals = claims["ours"].filter(regex="is fastest with|fastest robust")
    conic, fast = (1 + totals.filter(like=path).to_numpy() for path in ("conic", "fast path"))
    seconds = load("newsvendor_rivals_timing").rows.groupby("method")["seconds"].mean()
    caveat = "not once every method has a fast solver"
    return Headline(
        "LV is the fastest robust method",
        _verdict(claims, "conic path", caveat, fast.max() > 1),
        f"On a general-purpose solver, as in the paper, LV takes {conic[0]:.2f} times as long as "
        f"the quickest baseline on the newsvendor, and {conic[1]:.2f} times on house prices. On "
        f"this library's own solver the ratios are {fast[0]:.0f} and {fast[1]:.1f}. The first is "
        "due to sampling from a Bayesian model. With the training days in its place, the ratio is "
        f"{seconds['LV-Empirical'] / seconds['KL-Empirical']:.1f}.",
    )


def _groups(load: Load) -> Headline:
    from credal_book.experiments.adult_groups import difference
    from credal_book.experiments.civilcomments.selection import gain

    each = gain(load("civilcomments").rows, "LV-Group", "GroupDRO")
    adult = difference(load("adult_groups").rows, "LV-Group", "GroupDRO")
    clear = each.mean() > rule.ERRORS * each.sem()
    return Headline(
        "On CivilComments, LV-Group has the best worst-group accuracy",
        f"Not run on the full data; {'a' if clear else 'no'} gain on a subset",
        f"On a five-identity subset it differs from GroupDRO by {each.mean():+.3f} "
        "({doc}`civilcomments`). On all of Adult, a data set that the paper does not use, it "
        f"differs by {adult.mean:+.3f} ({{doc}}`adult_groups`).",
    )


def _side(change: float) -> str:
    """Word a relative difference, as in "3% below"."""
    return f"{abs(change):.0%} {'below' if change < 0 else 'above'}"
