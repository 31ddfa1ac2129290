"""Judge the seeds below a number, or between two, and print the counts and every fault."""

import sys
from unittest import mock

import joblib
import pandas as pd

from credal.solvers import integer
from credal.solvers.conic import program
from differential.judging import FAULTS, judge
from differential.problems import Problem


def outcome(seed):
    # A hopeless problem would otherwise take minutes to be refused.
    with (
        mock.patch.object(integer, "MOST_NODES", 100),
        mock.patch.dict(program._SETTINGS["SCS"][0], max_iters=10_000),
    ):
        problem, found, details = judge(Problem(seed))
    if found in FAULTS or found == "refused":
        print(seed, found, *problem.kinds, f"{problem.scale:g}", details, flush=True)
    return problem.solver, problem.strain, found


seeds = range(*map(int, sys.argv[1:]))
rows = joblib.Parallel(-1)(map(joblib.delayed(outcome), seeds))
table = pd.DataFrame(rows, columns=["solver", "strain", "outcome"])
for column in ("solver", "strain"):
    print(pd.crosstab(table[column], table.outcome, margins=True).to_string(), end="\n\n")
sys.exit(int(table.outcome.isin(FAULTS).any()))
