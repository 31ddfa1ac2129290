"""Whether a method gains over GroupDRO, setting by setting: for the chapter and the scorecard."""

from collections.abc import Mapping, Sequence

import pandas as pd

from credal_book.experiments import Results
from credal_book.experiments.civilcomments.methods import RIDGE, SHIFTED
from credal_book.experiments.civilcomments.selection import gain, selected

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
EXACT_TITLES = {"exact": "Groups: first identity × label", "exact_groups": TITLES["groups"]}


def lv_group(results: Mapping[str, Results]) -> pd.DataFrame:
    """Judge LV-Group against GroupDRO and the balanced mean, with a row a setting."""
    tables = {name: results[name].rows for name in TITLES if name in results and name != "filtered"}
    if "sharp" in tables:  # the temperature does not enter the balanced mean
        tables["sharp"] = pd.concat([tables["sharp"], tables["main"].query("method == 'Balanced'")])
    lines = {TITLES[k]: _judge(v, "LV-Group", ["GroupDRO", "Balanced"]) for k, v in tables.items()}
    return pd.DataFrame.from_dict(lines, orient="index")


def exact_rows(results: Mapping[str, Results], name: str) -> pd.DataFrame:
    """Return the rows of the exact variant ``name``, with GroupDRO and its two plain repairs."""
    shifted = results[name.replace("exact", "threshold")].rows
    plain = shifted[shifted["epsilon"] == 0].assign(method="GroupDRO")
    return pd.concat([results[name].rows, plain, shifted])


def lv_exact(results: Mapping[str, Results]) -> pd.DataFrame:
    """Judge LV-Exact against GroupDRO and its two plain repairs, with a row a setting."""
    lines = {
        title: _judge(exact_rows(results, name), "LV-Exact", ["GroupDRO", RIDGE, SHIFTED])
        for name, title in EXACT_TITLES.items()
        if name in results
    }
    return pd.DataFrame.from_dict(lines, orient="index")


def _judge(rows: pd.DataFrame, method: str, rivals: Sequence[str]) -> dict[str, float]:
    """A gain is a selected ε above 0 and a lead of two standard errors over every rival."""
    chosen = selected(rows).query("method == @method")
    line = {
        "replications": len(chosen),
        "epsilon": chosen["epsilon"].iloc[0],
        "worst": chosen["test_worst"].mean(),
    }
    gains = line["epsilon"] > 0
    for rival in rivals:
        lead = gain(rows, method, rival)
        line |= {f"over {rival}": lead.mean(), f"error {rival}": lead.sem()}
        gains &= lead.mean() > 2 * lead.sem()
    return line | {"gain": bool(gains)}
