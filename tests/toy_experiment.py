"""A small experiment that worker processes can import, and a script that runs it slowly."""

import sys
import time
from dataclasses import dataclass
from pathlib import Path

from credal_book.experiments import Experiment, Tolerance, run


@dataclass(frozen=True)
class Settings:
    sizes: tuple = (3, 5)
    label: str = "NA"


def replicate(settings, rng, data):
    shift = 0 if data is None else data.sum()
    return [
        {"label": settings.label, "size": size, "even": size % 2 == 0}
        | {"value": rng.normal(size=size).mean() + shift}
        for size in settings.sizes
    ]


def stall_after_three(settings, rng, data):
    if len(list(Path(sys.argv[1]).glob("toy/replications/*.gz"))) == 3:
        print("stalled", flush=True)
        time.sleep(600)
    return replicate(settings, rng, data)


TOY = Experiment("toy", replicate, Settings(), 6, {"value": Tolerance(relative=1e-6)})

if __name__ == "__main__":
    run(Experiment("toy", stall_after_three, Settings(), 6), sys.argv[1], workers=1)
