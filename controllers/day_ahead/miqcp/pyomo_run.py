"""Runs a Pyomo solver on the MIQCP, and checks what comes back."""

import math
from dataclasses import dataclass
from typing import Any

from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from cosim.arrays import Mask
from cosim.errors import RunError

from ..problem import OPTIMALITY_GAP, Problem
from .model import Miqcp

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_ORDERLY = (TerminationCondition.convergenceCriteriaSatisfied, TerminationCondition.maxTimeLimit)


@dataclass(frozen=True)
class Answer:
    closed: Mask | None
    bound_mwh: float | None


def run(solver: Any, miqcp: Miqcp, problem: Problem, seconds: float, **options: Any) -> Answer:
    result = solver.solve(
        miqcp.model,
        time_limit=max(seconds, 0.01),
        rel_gap=OPTIMALITY_GAP / 10,
        abs_gap=0,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=options,
    )
    if result.termination_condition in _INFEASIBLE:
        return Answer(None, math.inf)
    if result.termination_condition == TerminationCondition.interrupted:
        raise KeyboardInterrupt  # The solver caught Ctrl-C for itself.
    if result.termination_condition not in _ORDERLY:
        raise RunError(
            f"{solver.name} stopped with '{result.termination_condition.name}'. "
            'Set day_ahead.solver = "search".'
        )

    bound = result.objective_bound
    bound_mwh = bound * miqcp.base_mva if bound is not None and 0 <= bound < math.inf else None
    if result.solution_status == SolutionStatus.noSolution:
        return Answer(None, bound_mwh)
    result.solution_loader.load_vars()
    closed = miqcp.closed()
    if not problem.graph.is_radial(closed):
        raise RunError(
            f'{solver.name} gave a topology that is not radial. Set day_ahead.solver = "search".'
        )
    return Answer(closed, bound_mwh)
