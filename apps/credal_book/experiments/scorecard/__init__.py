"""The numbers and claims of Chen et al. (2026), judged against the stored results.

`rule` gives the verdicts, `headlines` has the main claims, and each experiment has a module.
"""

__all__ = ["civilcomments", "headlines", "housing", "newsvendor", "rule"]
