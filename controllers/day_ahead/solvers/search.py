"""The default solver: tries every radial topology, and drops each as soon as it cannot win."""

import time
from itertools import chain

import numpy as np

from ..dispatch import best_dispatch
from ..problem import TIE, Problem, Solution


def solve(problem: Problem, time_limit_s: float) -> Solution:
    deadline = time.monotonic() + time_limit_s
    start = problem.graph.nearest_radial(problem.present)
    others = (closed for closed in problem.graph.radial_topologies() if (closed != start).any())
    best = None
    for tried, closed in enumerate(chain([start], others)):
        if tried and time.monotonic() > deadline:
            return Solution(best, bound_mwh=None)
        cutoff_mwh = best.cost_mwh * (1 - TIE) if best else np.inf
        best = best_dispatch(problem, closed, cutoff_mwh) or best
    return Solution(best, best.cost_mwh if best else np.inf)
