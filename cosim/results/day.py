"""One simulated day, and its rows in the per-step tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.contracts import Plan
from cosim.grid.feeder import Feeder

TOLERANCE_PU = 0.001
"""How far outside a voltage limit or a rating a step may be before it counts."""


@dataclass(frozen=True)
class Day:
    """Arrays are [step, element]. In a failed step the grid's values are NaN."""

    times: pd.DatetimeIndex
    plan: Plan
    weights: Floats
    available_mw: Floats
    p_mw: Floats
    q_mvar: Floats
    load_mw: Floats
    load_mvar: Floats
    vm_pu: Floats
    notes: pd.DataFrame
    """Per step: what the real-time host and the grid reported."""

    def tables(self, feeder: Feeder) -> dict[str, pd.DataFrame]:
        plants = {"plant": pd.array(feeder.plants.names, dtype="string"), "bus": feeder.plants.bus}
        return {
            "plants": self._long(
                plants, available_mw=self.available_mw, p_mw=self.p_mw, q_mvar=self.q_mvar
            ),
            "loads": self._long(
                {"bus": feeder.loads.buses}, p_mw=self.load_mw, q_mvar=self.load_mvar
            ),
            "buses": self._long({"bus": feeder.buses}, vm_pu=self.vm_pu),
            "steps": self._steps(feeder),
        }

    def _long(self, elements: dict[str, object], **values: Floats) -> pd.DataFrame:
        table = pd.DataFrame(elements)
        rows = table.iloc[np.tile(np.arange(len(table)), len(self.times))].reset_index(drop=True)
        rows.insert(0, "time", self.times.repeat(len(table)))
        return rows.assign(**{name: array.ravel() for name, array in values.items()})

    def _steps(self, feeder: Feeder) -> pd.DataFrame:
        notes, v_min_pu, v_max_pu = self.notes, self.vm_pu.min(axis=1), self.vm_pu.max(axis=1)
        outside_pu = np.maximum(feeder.v_min_pu - v_min_pu, v_max_pu - feeder.v_max_pu)
        loading_pu = notes["loading_pu"].astype(float)
        return pd.DataFrame(
            {
                "time": self.times,
                "failed": np.isnan(v_max_pu),
                "v_min_pu": v_min_pu,
                "v_max_pu": v_max_pu,
                "first_round_v_max_pu": notes["first_round_v_max_pu"].astype(float),
                "violation": outside_pu > TOLERANCE_PU,
                "loading_pu": loading_pu,
                "overload": loading_pu > 1 + TOLERANCE_PU,
                "available_mw": self.available_mw.sum(axis=1),
                "losses_mw": notes["losses_mw"].astype(float),
                "rounds": notes["rounds"],
                "settled": notes["settled"],
                "infeasible": notes["infeasible"],
                "clipped": notes["clipped"].astype(float).fillna(0).astype(int),
            }
        )
