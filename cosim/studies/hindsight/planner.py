"""The day-ahead model, asked about a whole run at once."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from cosim.arrays import Floats
from cosim.contracts import Forecast, Plan, PlanRequest
from cosim.grid.feeder import Feeder
from cosim.plugins.finding import find
from cosim.scenario.inputs import Inputs

from .snapshots import Snapshots

CURTAILMENT_FIRST = 100.0
"""Scaled so, weights leave the losses only to break ties."""


@dataclass(frozen=True)
class Planner:
    feeder: Feeder
    snapshots: Snapshots
    solver: str
    time_limit_s: float
    max_operations: int | None = None

    @classmethod
    def of(cls, inputs: Inputs, snapshots: Snapshots) -> Self:
        settings = inputs.settings.day_ahead
        return cls(inputs.feeder, snapshots, settings.solver, settings.time_limit_s)

    def plan(self, weights: Floats, open_lines: tuple[str, ...] | None = None) -> Plan:
        """One topology for all snapshots. The search starts from `open_lines`."""
        snapshots, feeder = self.snapshots, self.feeder
        demand_mva, hours = snapshots.demand_mva[None], snapshots.hours.sum(axis=0)
        forecast = Forecast(
            np.ones(1), hours, snapshots.available_mw[None], demand_mva.real, demand_mva.imag
        )
        start = feeder.branches.normally_open_lines if open_lines is None else open_lines
        controller = find("day_ahead", "reconfiguration")(
            self.solver, self.time_limit_s, max_switch_operations=self.max_operations
        )
        return controller.plan(PlanRequest(feeder, date.min, forecast, weights, start))


def best_single_topology(inputs: Inputs) -> list[str]:
    """By the day-ahead objective (4) without weights, on what really happened."""
    planner = Planner.of(inputs, Snapshots.of(inputs, 48))
    planner = replace(planner, max_operations=inputs.settings.day_ahead.max_switch_operations)
    return list(planner.plan(np.ones(len(inputs.feeder.plants))).open_lines)
