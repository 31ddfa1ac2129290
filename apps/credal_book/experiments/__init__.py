"""The book's experiments, and the runner and store behind them.

The names below run, recheck and open any experiment. Each study is a module or a subpackage that
defines an `Experiment`, and `chapter` gives a notebook its results.
"""

from credal_book.experiments.comparison import Tolerance
from credal_book.experiments.runner import Experiment, recheck, run
from credal_book.experiments.store import Results, read, stored

__all__ = ["Experiment", "Results", "Tolerance", "read", "recheck", "run", "stored"]
