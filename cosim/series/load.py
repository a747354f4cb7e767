"""Each bus's load over time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints, ReadOnlyArrays
from cosim.grid.feeder import Loads

from .profile import Profile


@dataclass(frozen=True)
class LoadModel(ReadOnlyArrays):
    loads: Loads
    multiplier: Profile
    """Scales nominal P and Q alike."""
    column_of_load: Ints

    def multipliers(self, times: pd.DatetimeIndex, step_s: int) -> Floats:
        """[step, load]."""
        return self.multiplier.means(times, step_s)[:, self.column_of_load]


def bus_demand(loads: Loads, multipliers: Floats) -> tuple[Floats, Floats]:
    """MW and Mvar per [..., load bus], from multipliers per [..., load]."""
    demand_mva = np.zeros((len(loads.buses), *multipliers.shape[:-1]), dtype=complex)
    per_load_mva = np.moveaxis(multipliers * (loads.p_mw + 1j * loads.q_mvar), -1, 0)
    np.add.at(demand_mva, np.searchsorted(loads.buses, loads.bus), per_load_mva)
    demand_mva = np.moveaxis(demand_mva, 0, -1)
    return demand_mva.real, demand_mva.imag
