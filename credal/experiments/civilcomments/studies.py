"""The main study and its variants. They share random streams, so their replications are paired."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

from credal.datasets._civilcomments import IDENTITIES
from credal.experiments import Experiment, Tolerance
from credal.experiments.civilcomments import replication, tuning
from credal.experiments.civilcomments.corpus import load, slice_name
from credal.experiments.civilcomments.replication import Settings

MINILM = "sentence-transformers/all-MiniLM-L6-v2"

# Another processor rounds differently. Most heads then change a prediction or two, but one whose
# objective is nearly a maximum can take another path altogether, hence the shares below one.
_MEAN, _SLICE = Tolerance(absolute=0.005, share=0.75), Tolerance(absolute=0.03, share=0.75)
_TOLERANCES = {
    "epoch": Tolerance(share=0.5),
    "removed": Tolerance(absolute=2),
    **dict.fromkeys(("val_mean", "test_mean"), _MEAN),
    **dict.fromkeys(("val_worst", "test_worst"), _SLICE),
    **{slice_name(name, toxic): _SLICE for name in IDENTITIES for toxic in (False, True)},
}
_GROUP_METHODS = ("LV-Group", "GroupDRO", "Balanced")
_MLP: dict[str, Any] = {"hidden": 256, "learning_rate": 0.0003, "epochs": 5}

#: What each variant changes: the paper's four ablations, and then ours.
VARIANTS: Mapping[str, Mapping[str, Any]] = {
    "filtered": {"methods": ("ERM-B", "CVaR-B", "χ²-B", "Balanced-B")},
    "sharp": {"methods": ("LV-Group", "LV-Empirical", "GroupDRO", "ERM"), "temperature": 0.01},
    "mlp": _MLP,
    "wide": {"dimension": 8192},
    "groups": {"methods": _GROUP_METHODS, "grouping": "black"},
    "encoder": {"encoder": MINILM},
    "encoder_groups": {"encoder": MINILM, "methods": _GROUP_METHODS, "grouping": "black"},
}


def _study(
    suffix: str, replicate: Callable[..., Any], settings: Settings, count: int
) -> Experiment:
    name = f"civilcomments_{suffix}" if suffix else "civilcomments"
    return Experiment(name, replicate, settings, count, _TOLERANCES, load, attrgetter("checksum"))


MAIN = _study("", replication.replicate, Settings(), 20)
REMOVED = _study("removed", replication.removed, Settings(), 20)
ABLATIONS = {
    name: _study(
        name, replication.replicate, replace(Settings(), **changes), 5 if name == "mlp" else 20
    )
    for name, changes in VARIANTS.items()
}
_SEARCHES = {
    "tuning": tuning.Search(),
    "tuning_mlp": tuning.Search(
        **_MLP,
        epsilons=(0.05, 0.3),
        axes=(("learning_rate", (0.0001, 0.0003, 0.001)), ("epochs", (5, 10))),
    ),
    "tuning_encoder": tuning.Search(
        encoder=MINILM, axes=(("learning_rate", (0.001, 0.003, 0.01, 0.03, 0.1)),)
    ),
}
TUNING = tuple(_study(name, tuning.replicate, search, 3) for name, search in _SEARCHES.items())

STUDIES = (MAIN, REMOVED, *ABLATIONS.values(), *TUNING)
