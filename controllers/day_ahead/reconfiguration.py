"""The paper's day-ahead controller."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from cosim.contracts import Plan, PlanRequest, PlanStatus
from cosim.errors import InputError
from cosim.grid.feeder import Feeder
from cosim.grid.models import graph_of
from cosim.scenario.settings import Solver
from cosim.solvers import why_unusable

from .dispatch import least_bad_dispatch
from .problem import OPTIMALITY_GAP, Problem, Solution


@dataclass
class Reconfiguration:
    """Each day's radial topology with the least weighted curtailment and losses (7)."""

    solver: Solver = "auto"
    time_limit_s: float = 60.0
    switch_cost_mwh: float = 0.0
    max_switch_operations: int | None = None

    @property
    def _solver(self) -> str:
        return "search" if self.solver == "auto" else self.solver

    def start(self, feeder: Feeder) -> None:
        graph = graph_of(feeder)
        if reason := why_unusable(self._solver):
            raise InputError(
                f'solver: {self._solver} is {reason}. "search" and "highs" work without it.'
            )
        normal = graph.closed(feeder.branches.normally_open_lines)
        needed = int((graph.nearest_radial(normal) != normal).sum())
        if self.max_switch_operations is not None and self.max_switch_operations < needed:
            raise InputError(
                f"max_switch_operations: it takes {needed} to make the grid radial. Allow that."
            )

    def plan(self, request: PlanRequest) -> Plan:
        graph = graph_of(request.feeder)
        if request.forecast is None:
            closed = graph.nearest_radial(graph.closed(request.open_lines))
            return Plan(graph.open_lines(closed), "no_forecast")
        solve, time_limit_s = solver_named(self._solver), self.time_limit_s
        deadline = time.monotonic() + time_limit_s
        problem = replace(
            Problem.of(request),
            switch_cost_mwh=self.switch_cost_mwh,
            max_operations=self.max_switch_operations,
        )
        solution = solve(problem, time_limit_s)
        none_is_feasible = solution.bound_mwh == math.inf
        if solution.best is None:
            solution = solve(problem.softened, deadline - time.monotonic())
        best = solution.best or least_bad_dispatch(problem, graph.nearest_radial(problem.present))

        gap = _gap(best.cost_mwh, solution.bound_mwh)
        is_proved = gap is not None and gap <= OPTIMALITY_GAP
        status: PlanStatus = "optimal" if is_proved else "unproved"
        if best.violation_pu and (is_proved or none_is_feasible):
            status = "infeasible"
        return Plan(
            open_lines=graph.open_lines(best.closed),
            status=status,
            objective_mwh=best.objective_mwh,
            gap=gap,
            violation_pu=best.violation_pu,
            timed_out=solution.timed_out or (not is_proved and time.monotonic() >= deadline),
            solver=self._solver,
            curtailed_mwh=problem.curtailed_mwh(best),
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
