"""Keeps the fairness ledger, and hosts the weight policy."""

import numpy as np

from cosim.contracts import WeightPolicy
from cosim.fairness import MAX_WEIGHT, MIN_WEIGHT, Ledger

from .base import Simulator, Values


class FairnessSimulator(Simulator):
    """Its inputs arrive one step late, so at midnight the ledger holds the whole of yesterday."""

    MODEL = "Ledger"
    PARAMS = ("policy", "plants")
    INPUTS = ("available_mw", "p_mw")
    OUTPUTS = ("weights",)

    def setup(self, policy: WeightPolicy, plants: int) -> None:
        self._policy = policy
        self._ledger = Ledger.empty(plants)
        self._weights = np.ones(plants)

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        if inputs["p_mw"] is not None:  # None before the first step, and after a failed one.
            self._ledger += Ledger.from_steps(
                np.array([inputs["available_mw"]]), np.array([inputs["p_mw"]]), self.timeline.step_h
            )
        if step == 0 and day > 0:
            self._weights = np.clip(self._policy.weights(self._ledger), MIN_WEIGHT, MAX_WEIGHT)
        return {"weights": self._weights.tolist()}
