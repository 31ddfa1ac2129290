"""The paper's results on the full data, for display beside ours. No computation reads them."""

from typing import NamedTuple


class Reported(NamedTuple):
    """Test accuracy over 20 replications, with standard deviations and ε where they are given."""

    mean: float
    mean_sd: float | None
    worst: float
    worst_sd: float | None
    epsilon: float | None = None


#: The paper's main table, and LV-Empirical from its appendix.
TABLE = {
    "LV-Group": Reported(0.828, 0.005, 0.516, 0.010, 0.45),
    "GroupDRO": Reported(0.770, 0.002, 0.456, 0.005),
    "GroupDRO-B": Reported(0.768, 0.003, 0.453, 0.007),
    "ERM": Reported(0.891, 0.000, 0.022, 0.001),
    "CVaR": Reported(0.835, 0.011, 0.230, 0.051, 0.05),
    "χ²": Reported(0.798, 0.021, 0.247, 0.058, 0.5),
    "LV-Empirical": Reported(0.899, 0.000, 0.185, 0.010, 0.6),
}

#: The ablation with an MLP head.
MLP = {
    "LV-Group": Reported(0.829, None, 0.485, None),
    "GroupDRO": Reported(0.856, None, 0.425, None),
}

#: The qualitative claims, in our words.
CLAIMS = (
    "LV-Group has the highest worst-group accuracy",
    "LV-Group has a higher mean accuracy than GroupDRO",
    "Baselines change little when trained on the bulk only",
    "The trade-off is stable under a sharper smoothmax (T = 0.01)",
    "LV-Group's worst-group gain persists with an MLP head",
    "The trade-off is stable with 8,192 hashed features",
)
