"""Keeps the fairness ledger, and hosts the weight policy."""

import numpy as np

from cosim.contracts import WeightRequest
from cosim.fairness import Ledger, book
from cosim.plugins.answers import checked_weights

from .base import Model, Simulator, Values
from .messages import decode


class FairnessSimulator(Simulator):
    """Its inputs arrive one step late, so at midnight it has the whole of yesterday."""

    MODEL = Model(
        "Ledger",
        inputs=("available_mw", "p_mw", "load_mw"),
        outputs=("weights", "disparity_mw", "records", "state"),
        params=("state", "days"),
    )

    def setup(self, state: Values | None = None, days: list[Values] | None = None) -> None:
        self._policy, plants = self.inputs.plugins["fairness"], len(self.feeder.plants)
        self._days = [decode(Ledger, day) for day in days or ()]
        self._total = sum(self._days, Ledger.empty(plants))
        self._steps: list[tuple[list[float], ...]] = []
        self._weights = np.array(state["weights"]) if state else np.ones(plants)
        if state:
            self._policy.restore(state["plugin"], "on resuming")

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        # None before the first step, and after a failed one.
        if inputs.get("p_mw") is not None and inputs.get("available_mw") is not None:
            load_mw = inputs.get("load_mw") or [0.0] * len(self.feeder.loads.buses)
            self._steps.append((inputs["available_mw"], inputs["p_mw"], load_mw))
        if step == 0:
            if len(self._days) < day:
                self._close_day()
            records = self._ask_policy(day) if day else {}
            weights = self._weights.tolist()
            self._today = {
                "weights": weights,
                "disparity_mw": self._policy.disparity_mw,
                "records": records,
                "state": {"weights": weights, "plugin": self._policy.state(self.when(day))},
            }
        return self._today

    def _close_day(self) -> None:
        ledger, basis = Ledger.empty(len(self._weights)), self.inputs.settings.fairness.basis
        if self._steps:
            powers_mw = map(np.array, zip(*self._steps, strict=True))
            ledger = book(self.feeder, basis, self.timeline.step_h, *powers_mw)
        self._days.append(ledger)
        self._total, self._steps = self._total + ledger, []

    def _ask_policy(self, day: int) -> Values:
        request = WeightRequest(
            self.feeder,
            self.timeline.date(day),
            tuple(self._days),
            self._total,
            self.timeline.days - day,
            self._weights,
        )
        self._weights = self._policy.ask(request, self.when(day), checked_weights)
        return request.records
