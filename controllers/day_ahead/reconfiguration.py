"""The paper's day-ahead controller."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from cosim.contracts import Plan, PlanRequest, PlanStatus
from cosim.errors import InputError
from cosim.grid.feeder import Feeder
from cosim.grid.topology import Graph
from cosim.scenario.settings import DayAheadSettings
from cosim.solvers import why_unusable

from .dispatch import least_bad_dispatch
from .problem import OPTIMALITY_GAP, Problem, Solution


class Reconfiguration:
    """Each day's radial topology with the least weighted curtailment and losses (7)."""

    def __init__(self, feeder: Feeder, settings: DayAheadSettings) -> None:
        self._feeder, self._graph = feeder, Graph.of(feeder)
        self._settings = settings
        self._solver = "search" if settings.solver == "auto" else settings.solver
        if reason := why_unusable(self._solver):
            raise InputError(
                f'solver: {self._solver} is {reason}. "search" and "highs" work without it.'
            )
        normal = self._graph.closed(feeder.branches.normally_open_lines)
        needed = int((self._graph.nearest_radial(normal) != normal).sum())
        if settings.max_switch_operations is not None and settings.max_switch_operations < needed:
            raise InputError(
                f"max_switch_operations: it takes {needed} to make the grid radial. Allow that."
            )

    def plan(self, request: PlanRequest) -> Plan:
        if request.forecast is None:
            closed = self._graph.nearest_radial(self._graph.closed(request.open_lines))
            return Plan(self._graph.open_lines(closed), "no_forecast")
        solve, time_limit_s = solver_named(self._solver), self._settings.time_limit_s
        deadline = time.monotonic() + time_limit_s
        problem = replace(
            Problem.of(self._feeder, self._graph, request),
            switch_cost_mwh=self._settings.switch_cost_mwh,
            max_operations=self._settings.max_switch_operations,
        )
        solution = solve(problem, time_limit_s)
        none_is_feasible = solution.bound_mwh == math.inf
        if solution.best is None:
            solution = solve(problem.softened, deadline - time.monotonic())
        best = solution.best or least_bad_dispatch(
            problem, self._graph.nearest_radial(problem.present)
        )

        gap = _gap(best.cost_mwh, solution.bound_mwh)
        is_proved = gap is not None and gap <= OPTIMALITY_GAP
        status: PlanStatus = "optimal" if is_proved else "unproved"
        if best.violation_pu and (is_proved or none_is_feasible):
            status = "infeasible"
        return Plan(
            open_lines=self._graph.open_lines(best.closed),
            status=status,
            objective_mwh=best.objective_mwh,
            gap=gap,
            violation_pu=best.violation_pu,
            timed_out=solution.timed_out or (not is_proved and time.monotonic() >= deadline),
            solver=self._solver,
        )


def _gap(cost_mwh: float, bound_mwh: float | None) -> float | None:
    # A bound well above a plan that exists is a solver's numerical failure, and proves nothing.
    if bound_mwh is None or bound_mwh > cost_mwh * (1 + OPTIMALITY_GAP) + 1e-9:
        return None
    return max(0.0, 1 - float(bound_mwh) / cost_mwh) if cost_mwh > 1e-9 else 0.0


def solver_named(name: str) -> Callable[[Problem, float], Solution]:
    # Imported here because Pyomo takes a second to load, and the default does not need it.
    if name == "search":
        from .search import solve

        return solve
    from .miqcp import outer_approximation, quadratic

    return {
        "highs": outer_approximation.solve,
        "scip": quadratic.solve_with_scip,
        "gurobi": quadratic.solve_with_gurobi,
    }[name]
