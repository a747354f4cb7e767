"""Collects each step as it ended, and has each day written when its last step is in."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.contracts import Plan
from cosim.grid.feeder import Feeder
from cosim.results.day import Day

from .base import Simulator, Values
from .messages import decode


class Recorder(Simulator):
    MODEL = "Recorder"
    PARAMS = ("feeder", "store")
    INPUTS = (
        *("plan", "weights", "available_mw", "load_mw", "load_mvar", "control"),
        *("vm_pu", "p_mw", "q_mvar", "losses_mw", "loading_pu", "clipped"),
    )

    def setup(self, feeder: Feeder, store: Callable[[Day], None]) -> None:
        self._feeder, self._store = feeder, store

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        if step == 0:
            self._times = self.timeline.times(day)
            self._steps: list[Values] = []
        self._steps.append(inputs)
        if len(self._steps) == len(self._times):
            self._store(self._day())
        return {}

    def _day(self) -> Day:
        feeder, first = self._feeder, self._steps[0]
        plants, load_buses = len(feeder.plants), len(feeder.loads.buses)
        notes = pd.DataFrame(
            step["control"] | {name: step[name] for name in ("losses_mw", "loading_pu", "clipped")}
            for step in self._steps
        )
        return Day(
            times=self._times,
            plan=decode(Plan, first["plan"]),
            weights=np.array(first["weights"]),
            available_mw=self._stacked("available_mw", plants),
            p_mw=self._stacked("p_mw", plants),
            q_mvar=self._stacked("q_mvar", plants),
            load_mw=self._stacked("load_mw", load_buses),
            load_mvar=self._stacked("load_mvar", load_buses),
            vm_pu=self._stacked("vm_pu", len(feeder.buses)),
            notes=notes,
        )

    def _stacked(self, name: str, width: int) -> Floats:
        failed = [np.nan] * width
        return np.array([failed if step[name] is None else step[name] for step in self._steps])
