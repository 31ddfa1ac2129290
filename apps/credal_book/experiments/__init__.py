"""The book's experiments, and the runner and store behind them. Not public API."""

from credal_book.experiments.comparison import Tolerance
from credal_book.experiments.runner import Experiment, recheck, run
from credal_book.experiments.store import Results, read, stored

__all__ = ["Experiment", "Results", "Tolerance", "read", "recheck", "run", "stored"]
