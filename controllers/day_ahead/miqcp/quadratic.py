"""Hands the whole MIQCP to a solver that takes quadratic constraints: SCIP or Gurobi."""

import time
from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory

from cosim.errors import RunError

from ..dispatch import best_dispatch
from ..problem import Problem, Solution, better
from .model import Miqcp
from .pyomo_run import run

_SIZE_LIMIT_EXCEEDED = 10010


def solve_with_scip(problem: Problem, time_limit_s: float) -> Solution:
    options = {
        "display/verblevel": 0,  # Pyomo hangs on SCIP's log.
        "nlp/disable": True,  # The bundled NLP solver aborts the process on a day's snapshots.
        "constraints/nonlinear/assumeconvex": True,
    }
    return _solve("scip_direct", problem, time_limit_s, options)


def solve_with_gurobi(problem: Problem, time_limit_s: float) -> Solution:
    import gurobipy

    try:
        return _solve("gurobi_persistent", problem, time_limit_s, {"FeasibilityTol": 1e-7})
    except gurobipy.GurobiError as error:
        too_large = error.errno == _SIZE_LIMIT_EXCEEDED
        reason = "this problem is too large for your Gurobi licence" if too_large else error
        raise RunError(
            f'{reason}. Set day_ahead.solver = "search", which needs no licence.'
        ) from None


def _solve(name: str, problem: Problem, time_limit_s: float, options: dict[str, Any]) -> Solution:
    deadline = time.monotonic() + time_limit_s
    best = best_dispatch(problem, problem.graph.nearest_radial(problem.present))
    miqcp = Miqcp(problem)
    for square in miqcp.squares:
        miqcp.model.rules.add(square.root**2 <= square.bound)
    answer = run(SolverFactory(name), miqcp, problem, deadline - time.monotonic(), **options)
    if answer.closed is not None:
        best = better(best, best_dispatch(problem, answer.closed))
    return Solution(best, answer.bound_mwh)
