"""CPU time and peak memory of one call, on one thread, in a process of its own."""

import math
import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

_MOST_REPEATS = 15
_ENOUGH_SECONDS = 2.0


class Measurement(NamedTuple):
    """What a call returned and cost. Memory is NaN where the system is not Linux."""

    result: Any
    seconds: float  # the least over the repeats
    megabytes: float  # how far the first call raised the resident memory
    process_megabytes: float  # the peak of the whole process: Python and the data too


def measure(function: Callable[..., Any], arguments: tuple, warm_up: tuple) -> Measurement:
    """Call `function` once on `warm_up`, so that its imports are not counted, then measure it."""
    # A fresh process is the only way to see memory that a compiled solver allocates.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, function, arguments, warm_up).result()


def _measure(function: Callable[..., Any], arguments: tuple, warm_up: tuple) -> Measurement:
    function(*warm_up)
    with threadpool_limits(1):
        before, peak = _reset_peak(), math.nan
        times: list[float] = []
        while len(times) < _MOST_REPEATS and sum(times) < _ENOUGH_SECONDS:
            start = time.process_time()
            result = function(*arguments)
            times.append(time.process_time() - start)
            if len(times) == 1 and not math.isnan(before):
                peak = _peak()
    return Measurement(result, min(times), peak - before, peak)


def _reset_peak() -> float:
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return math.nan
    return _peak()


def _peak() -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
