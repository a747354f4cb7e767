"""Hosts the day-ahead controller."""

import numpy as np

from cosim.contracts import DayAheadController, Forecast
from cosim.errors import RunError
from cosim.planning import plan_day

from .base import Simulator, Values
from .messages import decode, encode


class DayAheadHost(Simulator):
    MODEL = "DayAhead"
    PARAMS = ("controller", "step_minutes", "open_lines")
    INPUTS = ("forecast", "weights")
    OUTPUTS = ("open_lines", "plan")
    DAILY = True

    def setup(
        self, controller: DayAheadController, step_minutes: int, open_lines: tuple[str, ...]
    ) -> None:
        self._controller, self._step_minutes = controller, step_minutes
        self._open_lines = open_lines

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        forecast = decode(Forecast, inputs["forecast"]) if inputs["forecast"] else None
        weights = np.array(inputs["weights"])
        try:
            plan = plan_day(
                self._controller, forecast, self._step_minutes, weights, self._open_lines
            )
        except RunError as error:
            raise RunError(f"planning {self.timeline.date(day)}: {error}") from None
        self._open_lines = plan.open_lines
        return {"open_lines": list(plan.open_lines), "plan": encode(plan)}
