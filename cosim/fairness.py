"""Who has lost how much, and how fair that is."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from .arrays import Floats, ReadOnlyArrays
from .grid.feeder import Feeder

Basis = Literal["available", "capacity", "export"]

# Near zero a plant is curtailed for no gain; without a cap one plant outweighs all losses.
MIN_WEIGHT, MAX_WEIGHT = 1e-3, 100.0


@dataclass(frozen=True)
class Ledger(ReadOnlyArrays):
    """Each plant's energy over some span of time."""

    available_mwh: Floats
    delivered_mwh: Floats
    claim_mwh: Floats
    """What `fairness.basis` measures the plant's loss against. By default, what was available."""
    unmet_mwh: Floats
    """The part of the claim that was curtailed."""

    @classmethod
    def empty(cls, plants: int) -> Self:
        return cls(*np.zeros((4, plants)))

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(np.add, vars(self).values(), vars(other).values()))

    def __sub__(self, other: Self) -> Self:
        return type(self)(*map(np.subtract, vars(self).values(), vars(other).values()))

    @property
    def share(self) -> Floats:
        """G of equation (5): the share of its claim that a plant got. NaN without a claim."""
        lost = np.full(len(self.claim_mwh), np.nan)
        np.divide(self.unmet_mwh, self.claim_mwh, out=lost, where=self.claim_mwh > 0)
        return np.clip(1 - lost, 0, 1)

    @property
    def jfi(self) -> float | None:
        """Jain's index (10) over the plants that have a G, or None if none has."""
        share = self.share[self.claim_mwh > 0]
        if not share.size:
            return None
        if share.max() < 1e-6:
            return 1.0  # Losing everything is equal, whatever a solver's rounding left.
        return min(1.0, float(share.sum() ** 2 / (share.size * share @ share)))

    @property
    def gini(self) -> float | None:
        """Of the same G: half the mean difference between two plants, over the mean."""
        share = np.sort(self.share[self.claim_mwh > 0])
        if not share.size:
            return None
        if share.max() < 1e-6:
            return 0.0
        rank = 2 * np.arange(share.size) + 1 - share.size
        return max(0.0, float(rank @ share / (share.size * share.sum())))

    @property
    def curtailed_share(self) -> float | None:
        available_mwh = self.available_mwh.sum()
        lost_mwh = np.maximum(self.available_mwh - self.delivered_mwh, 0).sum()
        return float(lost_mwh / available_mwh) if available_mwh > 0 else None


def book(
    feeder: Feeder, basis: Basis, step_h: float, available_mw: Floats, p_mw: Floats, load_mw: Floats
) -> Ledger:
    """From [step, plant] and [step, load bus] powers. A failed step, with NaN, counts nowhere."""
    solved = ~np.isnan(p_mw).any(axis=1)
    available_mw, p_mw, plants = available_mw[solved], p_mw[solved], feeder.plants
    claim_mw, unmet_mw = available_mw, np.maximum(available_mw - p_mw, 0)
    if basis == "capacity" and plants.capacity_mw.any():
        # At the fleet's mean yield, equal shares are equal losses per installed kW.
        claim_mw = np.outer(available_mw.sum(axis=1), plants.capacity_mw / plants.capacity_mw.sum())
    elif basis == "export":
        # The plants of a bus serve its load first, in proportion to what they have.
        own_mw = np.maximum(load_mw[solved], 0) @ (feeder.loads.buses[:, None] == plants.bus)
        at_bus_mw = available_mw @ (plants.bus[:, None] == plants.bus)
        used = np.divide(own_mw, at_bus_mw, out=np.ones_like(at_bus_mw), where=at_bus_mw > 0)
        claim_mw = available_mw * np.maximum(1 - used, 0)
        unmet_mw = np.minimum(unmet_mw, claim_mw)
    return Ledger(*(step_h * mw.sum(axis=0) for mw in (available_mw, p_mw, claim_mw, unmet_mw)))
