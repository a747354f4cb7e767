"""Power flows on the admittance matrix that pandapower built for its last `runpp`.

`runpp` spends nearly all its time on tables. Between switchings only the injections change, so
one factorisation serves every step: V ← Y⁻¹·((S / V)* - Y_source·V_source), the implicit Z-bus
method. It stops at a tighter mismatch than `runpp`, and gives up where it converges slowly.
"""

from typing import Any, Self

import numpy as np
from pandapower import pandapowerNet
from scipy.sparse.linalg import splu

from cosim.arrays import Complexes, Floats

from .feeder import Feeder
from .sensitivities import AcModel

MISMATCH_MVA = 1e-10
MAX_ITERATIONS = 60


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
        self._free, sources, self._bus_rows = internal["pq"], internal["ref"], bus_rows
        self._factors = splu(y_mva[self._free][:, self._free].tocsc())
        self._from_sources = y_mva[self._free][:, sources] @ self._voltage_pu[sources]
        self._into_branches = [
            (internal[end] * internal["baseMVA"], internal["branch"][:, column].real.astype(int))
            for column, end in enumerate(("Yf", "Yt"))
        ]
        self._node_rows = np.empty(feeder.node_count, dtype=int)
        self._node_rows[feeder.bus_nodes] = bus_rows
        self._ac = AcModel(feeder, feeder.branches.closed(open_lines))
        self._is_rated = bool(np.isfinite(feeder.branches.i_max_pu).any())

    def solve(self, demand_mva: Complexes) -> tuple[Floats, Floats, float, float] | None:
        """The fields of an `AcState`."""
        injected_mva = np.zeros(len(self._voltage_pu), dtype=complex)
        np.subtract.at(injected_mva, self._bus_rows, demand_mva)
        injected_mva, free_pu = injected_mva[self._free], self._voltage_pu[self._free]
        with np.errstate(all="ignore"):
            for _ in range(MAX_ITERATIONS):
                current = injected_mva / free_pu
                free_pu = self._factors.solve(current.conj() - self._from_sources)
                if np.abs(current * free_pu - injected_mva).max(initial=0) < MISMATCH_MVA:
                    break
            else:
                return None
        voltage_pu = self._voltage_pu
        voltage_pu[self._free] = free_pu
        losses_mw = sum(
            np.vdot(y @ voltage_pu, voltage_pu[end]).real for y, end in self._into_branches
        )
        loading_pu = np.nan
        if self._is_rated:
            current_pu = np.abs(self._ac.currents_pu(voltage_pu[self._node_rows]))
            loading_pu = (current_pu / self._ac.i_max_pu).max()
        at_buses = voltage_pu[self._bus_rows]
        return np.abs(at_buses), np.angle(at_buses, deg=True), float(losses_mw), float(loading_pu)
