"""Decides how far to search, and in which way.

Only the time limit looks at a clock. Every other way of stopping counts work, in proportion to
that limit, so a search that the clock has not cut off gives the same plan every time.
"""

import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cosim.arrays import Mask

from ..problem import Problem, Solution
from .branch_and_bound import BranchAndBound
from .clock import Clock
from .local import LocalSearch
from .mesh import Relaxation
from .pricing import Estimator, Pricer

# Work per second of the time limit. On a 2-core machine each uses under half of it.
EXHAUSTIVE_WORK, BRANCH_NODES, PATIENCE = 2500, 5000, 100
QUICK_NODES = 3000
NODES_PER_PRICE = 20
ESTIMATE_ERROR = 0.01


def solve(problem: Problem, time_limit_s: float) -> Solution:
    search = _Search(problem, time_limit_s)
    if search.can_try_all():
        search.local.descend()
        search.branch(np.inf)
    elif problem.lit.any():
        search.follow_estimates()
    else:
        # Losses alone have a tight bound, which often proves the optimum among billions.
        search.local.descend()
        if not search.branch(QUICK_NODES):
            search.local.wander(PATIENCE * time_limit_s)
            search.branch(BRANCH_NODES * time_limit_s)
    search.local.undo_idle_exchanges()
    return search.solution()


class _Search:
    def __init__(self, problem: Problem, time_limit_s: float) -> None:
        started, self._clock = time.monotonic(), Clock(time_limit_s)
        self._problem, self._time_limit_s = problem, time_limit_s
        self._relaxation, self._pricer = Relaxation(problem), Pricer(problem)
        start = problem.graph.nearest_radial(problem.present)
        self.local = LocalSearch(self._pricer, start, self._relaxation.lit_mwh, self._clock)
        # A price that is begun just in time, or that of an estimated winner, takes as long again.
        self._clock.reserve(time.monotonic() - started)
        self.tree = BranchAndBound(problem, self._relaxation)
        self._nodes: Iterator[Mask | None] = iter(self.tree)

    def solution(self) -> Solution:
        best = self._pricer.dispatch(self.local.closed, self.local.price)
        bound_mwh: float | None = min(self.tree.bound_mwh, best.cost_mwh)
        if self.local.price.violates and self.tree.bound_mwh < np.inf:
            bound_mwh = None  # A dearer topology that holds the limits would still win.
        return Solution(best, bound_mwh, self._clock.has_cut_in)

    def can_try_all(self) -> bool:
        plants = np.count_nonzero(self._problem.available_mw.any(axis=0))
        work_each = NODES_PER_PRICE / 2 + plants / 2 + (plants / 10) ** 3
        affordable = int(min(EXHAUSTIVE_WORK * self._time_limit_s / work_each, 1e9))
        if self._relaxation.topologies <= affordable:
            return True
        if self._problem.max_operations is None or not plants:
            return False
        # A cap on operations can leave few topologies, however many the grid has.
        tree, leaves = BranchAndBound(self._problem, self._relaxation), 0
        for closed in islice(tree, int(min(BRANCH_NODES * self._time_limit_s / 10, 1e9))):
            leaves += closed is not None
            if leaves > affordable or self._clock.is_up():
                return False
        return tree.bound_mwh == np.inf

    def branch(self, nodes: float) -> bool:
        """Go on with branch and bound for so many nodes. True if it has finished."""
        local = self.local
        while nodes > 0 and not self._clock.is_up():
            self.tree.cutoff_mwh = local.price.cutoff_mwh
            try:
                closed = next(self._nodes)
            except StopIteration:
                return True
            nodes -= 1 if closed is None else NODES_PER_PRICE
            if closed is not None and (price := self._pricer.price(closed, local.price)):
                local.closed, local.price = closed, price
        return False

    def follow_estimates(self) -> None:
        local = self.local
        scout = LocalSearch(
            Estimator(self._problem), local.closed, self._relaxation.lit_mwh, self._clock
        )
        scout.descend()
        scout.wander(PATIENCE * self._time_limit_s)
        if price := self._pricer.price(scout.closed, local.price):
            local.closed, local.price = scout.closed, price
        error = abs(scout.price.cost_mwh / local.price.cost_mwh - 1) if local.price.cost_mwh else 0
        if scout.price.violates != local.price.violates or error > ESTIMATE_ERROR:
            local.descend()  # The estimates misled.
            local.wander(PATIENCE * self._time_limit_s)
