"""Power flows on the admittance matrix that pandapower built for its last `runpp`.

`runpp` spends nearly all its time on tables. Between switchings only the injections change, so
one factorisation serves every step.
"""

from typing import Any, Self

import numpy as np
from pandapower import pandapowerNet

from cosim.arrays import Complexes, Floats

from ..feeder import Feeder
from ..models import ac_model_of
from ..z_bus import ZBus


class ReusedModel:
    @classmethod
    def of(cls, net: pandapowerNet, feeder: Feeder, open_lines: tuple[str, ...]) -> Self | None:
        """None if a generator holds a voltage, or this pandapower keeps its model elsewhere."""
        try:
            internal, rows = net._ppc["internal"], net._pd2ppc_lookups["bus"][feeder.buses]
            return None if len(internal["pv"]) else cls(internal, rows, feeder, open_lines)
        except (AttributeError, KeyError, IndexError, TypeError, ValueError, RuntimeError):
            return None

    def __init__(
        self, internal: dict[str, Any], bus_rows: Any, feeder: Feeder, open_lines: tuple[str, ...]
    ) -> None:
        y_mva = (internal["Ybus"] * internal["baseMVA"]).tocsr()
        self._voltage_pu: Complexes = internal["V"].copy()
        self._z_bus, self._bus_rows = ZBus(y_mva, internal["pq"]), bus_rows
        self._into_branches = [
            (internal[end] * internal["baseMVA"], internal["branch"][:, column].real.astype(int))
            for column, end in enumerate(("Yf", "Yt"))
        ]
        self._node_rows = np.empty(feeder.node_count, dtype=int)
        self._node_rows[feeder.bus_nodes] = bus_rows
        self._ac = ac_model_of(feeder, open_lines)
        self._is_rated = bool(np.isfinite(feeder.branches.i_max_pu).any())

    def solve(self, demand_mva: Complexes) -> tuple[Floats, Floats, float, float] | None:
        """The fields of an `AcState`."""
        injected_mva = np.zeros(len(self._voltage_pu), dtype=complex)
        np.subtract.at(injected_mva, self._bus_rows, demand_mva)
        voltage_pu = self._z_bus.solve(self._voltage_pu, injected_mva)
        if voltage_pu is None:
            return None
        self._voltage_pu = voltage_pu
        losses_mw = sum(
            np.vdot(y @ voltage_pu, voltage_pu[end]).real for y, end in self._into_branches
        )
        loading_pu = np.nan
        if self._is_rated:
            current_pu = np.abs(self._ac.currents_pu(voltage_pu[self._node_rows]))
            loading_pu = (current_pu / self._ac.i_max_pu).max()
        at_buses = voltage_pu[self._bus_rows]
        return np.abs(at_buses), np.angle(at_buses, deg=True), float(losses_mw), float(loading_pu)
