"""The CivilComments study: robust objectives for a toxicity classifier on fixed features.

`STUDIES` has the experiments. `chapter` gives the notebook their results, `selection` and
`verdicts` summarize them, and `paper` has the paper's numbers.
"""

from credal_book.experiments.civilcomments.studies import STUDIES

__all__ = ["STUDIES"]
