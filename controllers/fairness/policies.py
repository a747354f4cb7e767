"""The weight policies."""

import numpy as np

from cosim.arrays import Floats
from cosim.fairness import MAX_WEIGHT, Ledger
from cosim.grid.feeder import Feeder
from cosim.scenario.settings import FairnessSettings


class Policy:
    """Base for policies that need nothing but the ledger."""

    def __init__(self, feeder: Feeder, settings: FairnessSettings) -> None:
        pass


class Equal(Policy):
    """No feedback: every weight is 1."""

    def weights(self, ledger: Ledger) -> Floats:
        return np.ones(len(ledger.available_mwh))


class Inverse(Policy):
    """Weight 1 / G, where G is the share of its energy that a plant has delivered (6)."""

    def weights(self, ledger: Ledger) -> Floats:
        share = np.nan_to_num(ledger.delivered_share, nan=1.0)
        return 1 / np.maximum(share, 1 / MAX_WEIGHT)
