"""The baseline without reconfiguration."""

from dataclasses import dataclass

from cosim.contracts import Plan, PlanRequest
from cosim.errors import Problems
from cosim.grid.feeder import Feeder
from cosim.grid.lines import radial_topology

from .dispatch import least_bad_dispatch
from .problem import Problem


@dataclass
class Fixed:
    """One topology on every day: the normal one, or that of `day_ahead.open_lines`."""

    open_lines: list[str] | None = None

    def start(self, feeder: Feeder) -> None:
        normal, problems = feeder.branches.normally_open_lines, Problems()
        with problems.collect("open_lines"):
            lines = normal if self.open_lines is None else self.open_lines
            self._labels = radial_topology(feeder, lines)
        problems.raise_if_any()

    def plan(self, request: PlanRequest) -> Plan:
        """The objective is worked out all the same, to compare with a free choice."""
        if request.forecast is None:
            return Plan(self._labels, "fixed")
        problem = Problem.of(request)
        best = least_bad_dispatch(problem, problem.graph.closed(self._labels))
        return Plan(
            self._labels,
            "fixed",
            best.objective_mwh,
            violation_pu=best.violation_pu,
            curtailed_mwh=problem.curtailed_mwh(best),
        )
