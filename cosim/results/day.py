"""One simulated day, and its rows in the per-step tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.contracts import Plan
from cosim.grid.feeder import Feeder

TOLERANCE_PU = 0.001
"""How far outside a voltage limit or a rating a step may be before it counts."""
BAND_COLUMNS = ("pv_low_mw", "pv_high_mw", "load_low_mw", "load_high_mw")


@dataclass(frozen=True)
class Day:
    """Arrays are [step, element]. In a failed step the grid's values are NaN."""

    times: pd.DatetimeIndex
    plan: Plan
    band: dict[str, Any] | None
    """The forecast's `BAND_COLUMNS`, and its note."""
    weights: Floats
    available_mw: Floats
    p_mw: Floats
    q_mvar: Floats
    load_mw: Floats
    load_mvar: Floats
    other_mw: Floats
    vm_pu: Floats
    notes: pd.DataFrame
    """Per step: what the real-time host and the grid reported."""
    injections: list[tuple[int, str, int, float, float]]
    """Step, source, bus, P and Q."""
    records: list[tuple[int, str, str, float | list[float]]]
    """Step, role, name, and one value or one per plant."""

    def tables(self, feeder: Feeder) -> dict[str, pd.DataFrame]:
        plants = {"plant": pd.array(feeder.plants.names, dtype="string"), "bus": feeder.plants.bus}
        records = [
            (step, role, name, plant, value)
            for step, role, name, values in self.records
            for plant, value in (
                zip(feeder.plants.names, values, strict=True)
                if isinstance(values, list)
                else [("", values)]
            )
        ]
        return {
            "plants": self._long(
                plants, available_mw=self.available_mw, p_mw=self.p_mw, q_mvar=self.q_mvar
            ),
            "loads": self._long(
                {"bus": feeder.loads.buses}, p_mw=self.load_mw, q_mvar=self.load_mvar
            ),
            "buses": self._long({"bus": feeder.buses}, vm_pu=self.vm_pu),
            "steps": self._steps(feeder),
            "injections": self._rows(
                self.injections, source="string", bus="int64", p_mw="float", q_mvar="float"
            ),
            "records": self._rows(
                records, role="string", name="string", plant="string", value="float"
            ),
        }

    def _long(self, elements: dict[str, Any], **values: Floats) -> pd.DataFrame:
        count = len(elements["bus"])
        rows = np.tile(np.arange(count), len(self.times))
        return pd.DataFrame(
            {"time": self.times.repeat(count)}
            | {name: column[rows] for name, column in elements.items()}
            | {name: array.ravel() for name, array in values.items()}
        )

    def _rows(self, rows: list[Any], **dtypes: str) -> pd.DataFrame:
        steps, *columns = zip(*rows, strict=True) if rows else [()] * (1 + len(dtypes))
        typed = zip(dtypes.items(), columns, strict=True)
        return pd.DataFrame(
            {"time": self.times[list(steps)]}
            | {name: pd.Series(column, dtype=dtype) for (name, dtype), column in typed}
        )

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
                "violation_pu": np.maximum(outside_pu, 0),
                "loading_pu": loading_pu,
                "overload": loading_pu > 1 + TOLERANCE_PU,
                "available_mw": self.available_mw.sum(axis=1),
                "delivered_mw": self.p_mw.sum(axis=1),
                "demand_mw": self.load_mw.sum(axis=1) + self.other_mw.sum(axis=1),
                "losses_mw": notes["losses_mw"].astype(float),
                **{name: notes[name] for name in ("rounds", "settled", "infeasible", "clipped")},
                **{f"forecast_{n}": self.band[n] if self.band else np.nan for n in BAND_COLUMNS},
            }
        )
