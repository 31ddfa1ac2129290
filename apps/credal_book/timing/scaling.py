"""Time and memory of one LV solve as the scenarios and the dimension grow, on synthetic data."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from credal_book.timing import models, problems
from credal_book.timing.measure import measure
from credal_book.timing.problems import Problem


def _cases(quick: bool, rng: np.random.Generator) -> Iterator[tuple[str, str, Problem, Any]]:
    """Each family, what grows in it, a problem, and a baseline where one ends within seconds."""
    model: Any
    for size in (125,) if quick else (125, 1250, 12_500, 125_000):
        model = models.lv_newsvendor if size <= 12_500 else None
        yield "Newsvendor", "scenarios", problems.lv_newsvendor(size, [0.2], rng), model
    for size in (1000,) if quick else (1000, 10_000, 100_000, 1_000_000):
        model = models.regression if size <= 100_000 else None
        yield "Regression", "scenarios", problems.lv_regression(size, 8, rng), model
    if quick:
        return
    for items in (2, 5, 10, 15, 20):
        model = models.lv_newsvendor if items <= 15 else None
        yield "Newsvendor", "columns", problems.lv_newsvendor(1250, [0.2], rng, items), model
    for family, block in (("Newsvendor, box", 1), ("Newsvendor, blocks of 5", 5)):
        for items in (10, 100, 1000):
            yield family, "columns", problems.lv_newsvendor(1250, [0.2], rng, items, block), None
    for features in (2, 8, 32, 128):
        model = models.regression if features <= 32 else None
        yield "Regression", "columns", problems.lv_regression(10_000, features, rng), model


def run(quick: bool, rng: np.random.Generator) -> list[dict[str, Any]]:
    """One row for each size."""
    rows = []
    for family, growing, problem, model in _cases(quick, rng):
        warm_up = problem._replace(scenarios=problem.scenarios[:200])
        ours = measure(problems.fast, problem, warm_up)
        row = {
            "problem": family,
            "growing": growing,
            "scenarios": len(problem.scenarios),
            "columns": problem.scenarios.shape[1],
            "seconds": ours.seconds,
            "megabytes": ours.megabytes,
            "process_megabytes": ours.process_megabytes,
            "gap": ours.result[0].gap / ours.result[0].risk,
        }
        if model:
            baseline = measure(model, problem, warm_up)
            if baseline.result[0].x is not None:
                row["baseline_seconds"] = baseline.seconds
                row["baseline_megabytes"] = baseline.megabytes
                row["ratio"] = baseline.seconds / ours.seconds
        rows.append(row)
    return rows
