"""The power that loads, storage and other generators draw over time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cosim.arrays import Complexes, Ints, ReadOnlyArrays
from cosim.grid.feeder import Loads

from .profile import Profile


@dataclass(frozen=True)
class LoadModel(ReadOnlyArrays):
    loads: Loads
    multiplier: Profile
    column_of_load: Ints
    column_of_q: Ints | None = None
    """By default, P's multiplier scales Q too."""
    base_mva: Complexes | None = None
    """What each load draws at a multiplier of 1. By default, its nominal power."""

    @classmethod
    def nominal(cls, loads: Loads) -> Self:
        return cls(loads, Profile.constant(1), np.zeros(len(loads.bus), dtype=np.int64))

    def demand_mva(self, times: pd.DatetimeIndex, step_s: int) -> Complexes:
        """P + jQ per [step, load]."""
        multipliers, loads = self.multiplier.means(times, step_s), self.loads
        of_q = self.column_of_load if self.column_of_q is None else self.column_of_q
        base_mva = loads.p_mw + 1j * loads.q_mvar if self.base_mva is None else self.base_mva
        p_mw = multipliers[:, self.column_of_load] * base_mva.real
        return np.add(p_mw, 1j * multipliers[:, of_q] * base_mva.imag)

    def bus_demand_mva(self, times: pd.DatetimeIndex, step_s: int, buses: Ints) -> Complexes:
        """P + jQ per [step, bus]. `buses` rise, and take in those of the loads."""
        total_mva = np.zeros((len(buses), len(times)), dtype=complex)
        rows = np.searchsorted(buses, self.loads.bus)
        np.add.at(total_mva, rows, self.demand_mva(times, step_s).T)
        return total_mva.T
