"""The baseline without reconfiguration."""

from cosim.contracts import Plan, PlanRequest
from cosim.errors import InputError, Problems, some_of
from cosim.grid.feeder import Feeder
from cosim.grid.lines import select_lines
from cosim.grid.topology import Graph
from cosim.scenario.settings import DayAheadSettings

from .dispatch import least_bad_dispatch
from .problem import Problem


class Fixed:
    """One topology on every day: the normal one, or that of `day_ahead.open_lines`."""

    def __init__(self, feeder: Feeder, settings: DayAheadSettings) -> None:
        self._feeder, self._graph = feeder, Graph.of(feeder)
        problems = Problems()
        with problems.collect("open_lines"):
            self._open_lines = self._checked(settings.open_lines)
        problems.raise_if_any()

    def plan(self, request: PlanRequest) -> Plan:
        """The objective is worked out all the same, to compare with a free choice."""
        if request.forecast is None:
            return Plan(self._open_lines, "fixed")
        problem = Problem.of(self._feeder, self._graph, request)
        closed = self._graph.closed(self._open_lines)
        best = least_bad_dispatch(problem, closed)
        return Plan(self._open_lines, "fixed", best.objective_mwh, violation_pu=best.violation_pu)

    def _checked(self, references: list[str] | None) -> tuple[str, ...]:
        branches, graph = self._feeder.branches, self._graph
        opened = (
            ~branches.normally_closed if references is None else select_lines(branches, references)
        )
        open_lines = branches.open_lines(~opened)
        stuck = branches.is_line & ~branches.switchable & (opened == branches.normally_closed)
        if stuck.any():
            raise InputError(
                f"line {some_of(branches.open_lines(~stuck))} would have to switch. "
                "Add it to grid.switchable, or leave it in its normal state."
            )
        closed = graph.closed(open_lines)
        if buses := graph.unsupplied_buses(closed):
            raise InputError(f"this topology cuts off bus {some_of(buses)}. List other lines.")
        if loops := graph.loops(closed):
            raise InputError(
                f"this topology has a loop through {some_of(loops)}. List every line that is open."
            )
        return open_lines
