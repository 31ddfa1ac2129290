"""What the paper reports on the full CivilComments data. None of it was run."""

from collections.abc import Iterator

from credal_book.experiments.civilcomments import paper
from credal_book.experiments.scorecard.rule import Entry, cell_kind

_SECTION = "CivilComments"


def entries() -> Iterator[Entry]:
    """List the paper's accuracies and claims."""
    for head, table in (("", paper.TABLE), (" with an MLP head", paper.MLP)):
        for method, row in table.items():
            cells = {"mean": (row.mean, row.mean_sd), "worst-group": (row.worst, row.worst_sd)}
            if not head and method != "LV-Empirical":  # the main table also prints the difference
                cells["mean minus worst-group"] = (row.mean - row.worst, None)
            for name, (value, sd) in cells.items():
                printed = f"{value:.3f}" + ("" if sd is None else f" ({sd:.3f})")
                yield Entry(
                    _SECTION, f"{method}{head}|{name} accuracy", printed, kind=cell_kind(method)
                )
    for claim in paper.CLAIMS:
        yield Entry(_SECTION, claim, "")
