"""Solves the MIQCP with HiGHS, which takes linear constraints only (Duran and Grossmann, 1986).

Tangents stand in for the squares, so the MILP's optimum is a lower bound. The exact dispatch of
the topology it picks is an upper bound, and gives the tangents that make the MILP exact there.
A topology can therefore come up twice only once the bounds have met.
"""

import time

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory

from cosim.arrays import Floats

from ..dispatch import best_dispatch
from ..problem import OPTIMALITY_GAP, Problem, Solution, better
from .model import Miqcp, Square
from .pyomo_run import run

TOLERANCE = 1e-7


def solve(problem: Problem, time_limit_s: float) -> Solution:
    deadline = time.monotonic() + time_limit_s
    miqcp, highs = Miqcp(problem), SolverFactory("highs")
    squares = miqcp.squares
    closed = problem.graph.nearest_radial(problem.present)
    best, bound_mwh = None, None
    while True:
        dispatch = best_dispatch(problem, closed)
        best = better(best, dispatch)
        if dispatch:
            _add_tangents(miqcp, squares, miqcp.roots_at(dispatch))
        elif closed.all():
            return Solution(None, np.inf)  # With nothing open, there is no other topology.
        else:
            miqcp.forbid(closed)
        proved = (
            best and bound_mwh is not None and bound_mwh >= best.cost_mwh * (1 - OPTIMALITY_GAP / 2)
        )
        if proved or time.monotonic() > deadline:
            return Solution(best, bound_mwh)

        # With presolve, HiGHS 1.16 now and then cuts off the optimum and claims a false bound.
        answer = run(highs, miqcp, problem, deadline - time.monotonic(), presolve="off")
        if answer.bound_mwh is not None:
            bound_mwh = max(answer.bound_mwh, bound_mwh or 0)
        if answer.closed is None:
            return Solution(best, bound_mwh)
        # Cut off the MILP's own point too, wherever it lies below a square.
        roots = np.array([square.root.value for square in squares])
        below = roots**2 > np.array([square.bound.value or 0 for square in squares]) + TOLERANCE
        if not below.any() and np.array_equal(closed, answer.closed):
            return Solution(best, bound_mwh)  # Nothing is left to learn.
        _add_tangents(miqcp, squares, roots * below)
        closed = answer.closed


def _add_tangents(miqcp: Miqcp, squares: list[Square], roots: Floats) -> None:
    for square, at in zip(squares, roots.tolist(), strict=True):
        if at**2 > TOLERANCE:
            # Scaling the constant by `on` is valid, and much tighter while a switch is fractional.
            miqcp.model.rules.add(square.bound >= 2 * at * square.root - at**2 * square.on)
