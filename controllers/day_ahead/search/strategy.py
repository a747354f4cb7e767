"""Decides how far to search, and in which way.

Only the time limit looks at a clock. Every other way of stopping counts work, so a search that
ends before its limit gives the same plan every time.
"""

import time

import numpy as np

from ..dispatch import least_bad_dispatch
from ..problem import Problem, Solution
from .branch_and_bound import BranchAndBound
from .local import LocalSearch
from .mesh import Relaxation
from .pricing import Estimator, Pricer

EXACT_WORK_PER_S = 2000
"""Try every topology if their number, times the work of pricing one, is within this."""
NODES_PER_S = 500
"""What branch and bound may spend otherwise. Where losses dominate, it often finishes."""
PATIENCE_PER_S = 150
ESTIMATE_ERROR = 0.01
RESERVE = 0.05
"""The share of the time limit that is kept for pricing the result exactly."""


def solve(problem: Problem, time_limit_s: float) -> Solution:
    deadline = time.monotonic() + (1 - RESERVE) * time_limit_s
    relaxation, pricer = Relaxation(problem), Pricer(problem)
    start = problem.graph.nearest_radial(problem.present)
    search = LocalSearch(pricer, start, relaxation.lit_mwh, deadline)
    plants = np.count_nonzero(problem.available_mw.any(axis=0))

    exhaustive = relaxation.topologies * (1 + plants) <= EXACT_WORK_PER_S * time_limit_s
    if exhaustive or not plants:
        search.descend()
    else:
        _search_on_estimates(search, pricer, relaxation, time_limit_s, deadline)

    tree = BranchAndBound(problem, relaxation, search.price.cutoff_mwh)
    # A cap on operations leaves few topologies, however many the grid has.
    budget = np.inf if exhaustive else NODES_PER_S * time_limit_s
    for closed in tree:
        if time.monotonic() > deadline or budget < 0:
            break
        before = pricer.work
        if closed is not None and (price := pricer.price(closed, search.price)):
            search.closed, search.price, tree.cutoff_mwh = closed, price, price.cutoff_mwh
        budget -= 1 + (pricer.work - before) * (1 + plants)
    if tree.bound_mwh < search.price.cutoff_mwh and not plants:
        search.descend()
        search.wander(PATIENCE_PER_S * time_limit_s)

    best = least_bad_dispatch(problem, search.closed)
    return Solution(best, min(tree.bound_mwh, best.cost_mwh))


def _search_on_estimates(
    search: LocalSearch,
    pricer: Pricer,
    relaxation: Relaxation,
    time_limit_s: float,
    deadline: float,
) -> None:
    scout = LocalSearch(Estimator(pricer.problem), search.closed, relaxation.lit_mwh, deadline)
    scout.descend()
    scout.wander(PATIENCE_PER_S * time_limit_s)
    if price := pricer.price(scout.closed, search.price):
        search.closed, search.price = scout.closed, price
    error = abs(scout.price.cost_mwh - search.price.cost_mwh)
    if (
        scout.price.violates != search.price.violates
        or error > ESTIMATE_ERROR * search.price.cost_mwh
    ):
        search.descend()  # A stiff node was not as stiff as it looked.
