"""Reaching a chosen Jain's index at the least curtailment."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.arrays import Floats
from cosim.contracts import WeightRequest
from cosim.fairness import MAX_WEIGHT, Ledger

GAIN, GAIN_DAYS = 0.3, 9.0
"""A run too short for the first gets GAIN_DAYS over its length."""
SOFT_START = 0.2
"""Below this the pressure moves by steps, and above it by factors."""
MAX_PRESSURE = 20.0
KNEE = 0.3
LEAST_SPREAD = 0.003
CATCH_UP = 0.5
"""A miss is made up within this share of the days left."""


@dataclass
class Target:
    """Steers the run to end at `target_jfi`, with the least curtailment."""

    target_jfi: Annotated[float, Field(gt=0, le=1)]
    _pressure: float = field(default=0.0, init=False)

    def weights(self, request: WeightRequest) -> Floats:
        """Jain ≥ J is the cone √(nJ)·‖G‖ ≤ ΣG. These are the weights of its Lagrangian."""
        ledger, weights = request.ledger, np.ones(len(request.weights))
        counted = ledger.claim_mwh > 0
        share, claim_mwh = ledger.share[counted], ledger.claim_mwh[counted]
        if not share.any():
            return weights
        self._steer(request)
        # In units of the spread that the target allows, one pressure suits any target.
        multiplier = self._pressure / self._allowed_spread
        slope = 1 - np.sqrt(len(share) * self.target_jfi) * share / np.linalg.norm(share)
        weights[counted] += multiplier * slope * claim_mwh.mean() / claim_mwh
        request.record(multiplier=multiplier)
        # A negative weight would curtail needlessly. Bent off towards 0, low ones keep their order.
        weights = np.where(
            weights < KNEE, KNEE * np.exp(np.minimum(weights / KNEE, 1) - 1), weights
        )
        return weights * min(1, MAX_WEIGHT / weights.max())

    @property
    def _allowed_spread(self) -> float:
        """G's standard deviation over its mean."""
        return max(float(np.sqrt(1 / self.target_jfi - 1)), LEAST_SPREAD)

    def _steer(self, request: WeightRequest) -> None:
        """Compares the unfairness that yesterday added with what a day may add from here on.

        A dull day adds little whatever the weights, so a day counts by its curtailment.
        """
        total, yesterday, days = request.ledger, request.days[-1], len(request.days)
        if not (lost_mwh := total.unmet_mwh.sum()):
            return
        before = total - yesterday
        day_mwh = total.claim_mwh.sum() / days
        spent, spent_before = (self._allowance_mwh(x) / day_mwh for x in (total, before))
        size = yesterday.unmet_mwh.sum() / (lost_mwh / days)
        backlog = (spent - days) / max(1, CATCH_UP * request.days_left)
        # Clipped apart, since days swing both ways by more than a backlog that must not be lost.
        miss = np.clip([spent - spent_before - size, size * backlog], -1, 1).sum()
        gain = max(GAIN, GAIN_DAYS / (days + request.days_left))
        pressure = (self._pressure + SOFT_START) * np.exp(gain * miss) - SOFT_START
        self._pressure = float(np.clip(pressure, 0, MAX_PRESSURE))

    def _allowance_mwh(self, ledger: Ledger) -> float:
        """How much claimed energy it takes for this much unfairness to be on target."""
        spread = np.sqrt(1 / (ledger.jfi or 1) - 1)
        return float(ledger.claim_mwh.sum() * spread / self._allowed_spread)
