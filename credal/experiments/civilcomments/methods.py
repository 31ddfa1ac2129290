"""The methods compared: each is an objective and a training set."""

from collections.abc import Sequence
from dataclasses import dataclass

from credal import nn


@dataclass(frozen=True)
class Method:
    """``swept`` methods have a head for each ε; ``filtered`` ones train inside the bulk only."""

    family: str
    swept: bool
    filtered: bool


_BASELINES = {"ERM": False, "Balanced": False, "GroupDRO": False, "CVaR": True, "χ²": True}
METHODS = {
    **{name: Method(name, swept, filtered=False) for name, swept in _BASELINES.items()},
    **{f"{name}-B": Method(name, swept, filtered=True) for name, swept in _BASELINES.items()},
    **{name: Method(name, swept=True, filtered=True) for name in ("LV-Group", "LV-Empirical")},
}


def objective(
    family: str,
    epsilons: Sequence[float],
    *,
    n_groups: int,
    batch_size: int,
    group_step: float,
    temperature: float,
) -> nn.Objective:
    """Return the paper's objective for a stack of heads, one for each of ``epsilons``."""
    groups = nn.GroupDRO(n_groups, group_step, heads=len(epsilons))
    return {
        "ERM": nn.Mean(),
        "Balanced": nn.GroupDRO(n_groups, step_size=0, heads=len(epsilons)),
        "GroupDRO": groups,
        "CVaR": nn.CVaR(epsilons),
        "χ²": nn.ChiSquare([epsilon * (batch_size - 1) / 2 for epsilon in epsilons]),
        "LV-Group": nn.Discounted(groups, epsilons, temperature),
        "LV-Empirical": nn.Discounted(nn.Mean(), epsilons, temperature),
    }[family]
