"""The paper's weight policies, and its rival. G is the share that a plant has got so far."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from cosim.arrays import Floats
from cosim.contracts import WeightRequest
from cosim.fairness import MAX_WEIGHT, Ledger
from cosim.grid.feeder import Feeder


class Equal:
    """No feedback: every weight is 1."""

    def weights(self, request: WeightRequest) -> Floats:
        return np.ones(len(request.weights))


class Inverse:
    """1 / G, where G is the share of its energy that a plant has delivered (6)."""

    def weights(self, request: WeightRequest) -> Floats:
        return 1 / _share(request.ledger)


class Shrinking:
    """1 / G, as if the rest of the run were like yesterday and uncurtailed (11)."""

    def weights(self, request: WeightRequest) -> Floats:
        return 1 / _share_with_future(request, request.days_left)


@dataclass
class Rolling:
    """Like shrinking, but it looks at most `horizon_days` ahead."""

    horizon_days: PositiveInt = 15

    def weights(self, request: WeightRequest) -> Floats:
        return 1 / _share_with_future(request, min(self.horizon_days, request.days_left))


class Log:
    """-ln G: stronger than inverse, as a plant that has lost nothing counts for nothing."""

    def weights(self, request: WeightRequest) -> Floats:
        return -np.log(_share(request.ledger))


class Difference:
    """1 - G: the share that a plant has lost."""

    def weights(self, request: WeightRequest) -> Floats:
        return 1 - np.nan_to_num(request.ledger.share, nan=1.0)


@dataclass
class AlphaFair:
    """G to the power of -alpha: 0 is none, 1 is inverse, and 10 is nearly max-min."""

    alpha: Annotated[float, Field(ge=0, le=100)] = 2.0

    def weights(self, request: WeightRequest) -> Floats:
        weights = _share(request.ledger) ** -self.alpha
        # Scaled under the cap, since clipping there would make the worst off all alike.
        return weights * min(1, MAX_WEIGHT / weights.max(initial=1))


class ExtraObjective(Equal):
    """The paper's rival: no feedback, but both stages pay for unequal shares in each step."""

    def __init__(self, disparity_mw: NonNegativeFloat | None = None) -> None:
        self.disparity_mw = disparity_mw

    def start(self, feeder: Feeder) -> None:
        if self.disparity_mw is None:
            # No gain can outweigh this, so the shares come out equal wherever they can be.
            self.disparity_mw = float(feeder.plants.inverter_mva.sum())


def _share(ledger: Ledger) -> Floats:
    """A plant without a claim has lost nothing. The floor keeps 1 / G finite."""
    return np.maximum(np.nan_to_num(ledger.share, nan=1.0), 1 / MAX_WEIGHT)


def _share_with_future(request: WeightRequest, days: int) -> Floats:
    future_mwh = days * request.days[-1].claim_mwh
    return _share(request.ledger + Ledger(future_mwh, future_mwh, future_mwh, 0 * future_mwh))
