"""Hosts the day-ahead controller."""

import numpy as np

from cosim.contracts import Forecast
from cosim.planning import plan_day

from .base import Model, Simulator, Values
from .messages import decode, encode


class DayAheadHost(Simulator):
    MODEL = Model(
        "DayAhead",
        inputs=("forecast", "weights", "disparity_mw"),
        outputs=("open_lines", "plan", "records", "state"),
        params=("state",),
    )
    DAILY = True

    def setup(self, state: Values | None = None) -> None:
        self._controller = self.inputs.plugins["day_ahead"]
        self._open_lines = self.feeder.branches.normally_open_lines
        if state:
            self._open_lines = tuple(state["open_lines"])
            self._controller.restore(state["plugin"], "on resuming")

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        plan, records = plan_day(
            self.inputs,
            day,
            decode(Forecast, inputs["forecast"]) if inputs.get("forecast") else None,
            self.array("weights", inputs, np.ones(len(self.feeder.plants))),
            inputs.get("disparity_mw") or 0.0,
            self._open_lines,
        )
        self._open_lines, open_lines = plan.open_lines, list(plan.open_lines)
        return {
            "open_lines": open_lines,
            "plan": encode(plan),
            "records": records,
            "state": {"open_lines": open_lines, "plugin": self._controller.state(self.when(day))},
        }
