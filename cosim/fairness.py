"""Who has lost how much, and how fair that is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Floats, ReadOnlyArrays

# Near zero a plant is curtailed for no gain; without a cap one plant outweighs all losses.
MIN_WEIGHT, MAX_WEIGHT = 1e-3, 100.0


@dataclass(frozen=True)
class Ledger(ReadOnlyArrays):
    """Each plant's energy over some span of time."""

    available_mwh: Floats
    delivered_mwh: Floats

    @classmethod
    def empty(cls, plants: int) -> Self:
        return cls(np.zeros(plants), np.zeros(plants))

    @classmethod
    def from_steps(cls, available_mw: Floats, p_mw: Floats, step_h: float) -> Self:
        """Book [step, plant] powers. A failed step, whose `p_mw` is NaN, counts on neither side."""
        known = ~np.isnan(p_mw)
        return cls(available_mw.sum(axis=0, where=known) * step_h, np.nansum(p_mw, axis=0) * step_h)

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.available_mwh + other.available_mwh, self.delivered_mwh + other.delivered_mwh
        )

    @property
    def delivered_share(self) -> Floats:
        """G of equation (5). NaN for a plant that had nothing to deliver."""
        share = np.full(len(self.available_mwh), np.nan)
        lit = self.available_mwh > 0
        return np.divide(self.delivered_mwh, self.available_mwh, out=share, where=lit)

    @property
    def jfi(self) -> float | None:
        """Jain's index (10) over the plants that have a G, or None if none has."""
        share = self.delivered_share[self.available_mwh > 0]
        if not share.size:
            return None
        if share.max() < 1e-6:
            return 1.0  # Losing everything is equal, whatever a solver's rounding left.
        return min(1.0, float(share.sum() ** 2 / (share.size * share @ share)))

    @property
    def curtailed_share(self) -> float | None:
        available_mwh = self.available_mwh.sum()
        lost_mwh = np.maximum(self.available_mwh - self.delivered_mwh, 0).sum()
        return float(lost_mwh / available_mwh) if available_mwh > 0 else None
