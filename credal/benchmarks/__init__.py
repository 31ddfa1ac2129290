"""The ``credal benchmark`` command. Its code is not public API."""

import argparse
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

SUITES = ("lv", "baselines", "scaling", "heads")


@dataclass(frozen=True)
class Settings:
    """Which suite to run, and whether at toy sizes."""

    suite: str
    quick: bool


def _rows(settings: Settings, rng: np.random.Generator, data: None) -> list[dict[str, Any]]:
    # Imported here, so that a measuring process loads neither cvxpy nor torch unless it needs it.
    if settings.suite == "heads":
        from credal.benchmarks import heads

        return heads.run(settings.quick)
    from credal.benchmarks import ratios, scaling

    suites = {"lv": ratios.lv, "baselines": ratios.baselines, "scaling": scaling.run}
    return suites[settings.suite](settings.quick, rng)


def main(argv: Sequence[str] | None = None) -> None:
    """Run the suites that `argv` names, and print a table for each."""
    parser = argparse.ArgumentParser(
        "credal benchmark", description="Time the fast path against cvxpy, on one thread."
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (all)")
    parser.add_argument("--quick", action="store_true", help="toy sizes, to see that it runs")
    parser.add_argument("--out", metavar="DIR", help="store the results, replacing earlier ones")
    options = parser.parse_args(argv)
    if unknown := [suite for suite in options.suites if suite not in SUITES]:
        parser.error(f"there is no suite {unknown[0]!r}. Choose from {', '.join(SUITES)}.")

    from credal.experiments import Experiment, run

    for suite in options.suites or SUITES:
        experiment = Experiment(f"benchmark_{suite}", _rows, Settings(suite, options.quick), 1)
        command = f"credal benchmark {suite}{' --quick' * options.quick}"
        print(f"\n{command}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            folder = options.out or scratch
            results = run(experiment, folder, overwrite=True, progress=False, command=command)
        table = results.rows.drop(columns="replication")
        print(table.to_string(index=False, na_rep="-", float_format="{:.3g}".format), flush=True)
