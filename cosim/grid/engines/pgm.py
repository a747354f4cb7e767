"""The AC power flow on power-grid-model."""

from typing import Any

import numpy as np
import power_grid_model as pgm
from pandapower import pandapowerNet
from power_grid_model.errors import PowerGridError

from cosim.arrays import Complexes

from ..feeder import Feeder
from ..models import ac_model_of, graph_of
from .power_flow import AcState

# At 1 kV and 1 MVA, an ohm is one per unit. So the feeder's per-unit model goes in as it is.
BASE_V, BASE_VA = 1e3, 1e6
IDEAL_SOURCE_VA = 1e30


class PowerGridModel:
    def __init__(self, net: pandapowerNet, feeder: Feeder) -> None:
        self._feeder = feeder
        self._open_lines: tuple[str, ...] | None = None
        # Ids: nodes, then a load and a shunt for each, then sources and branches.
        self._nodes = np.arange(feeder.node_count)
        self._loads = _table("update", "sym_load", id=len(self._nodes) + self._nodes)

    def forget(self) -> None:
        """Every solve starts afresh."""

    def solve(self, open_lines: tuple[str, ...], demand_mva: Complexes) -> AcState | None:
        feeder = self._feeder
        if open_lines != self._open_lines:
            self._model, self._open_lines = self._built(open_lines), open_lines
        if self._model is None:
            return None
        self._loads["p_specified"] = BASE_VA * np.bincount(
            feeder.bus_nodes, demand_mva.real, len(self._nodes)
        )
        self._loads["q_specified"] = BASE_VA * np.bincount(
            feeder.bus_nodes, demand_mva.imag, len(self._nodes)
        )
        try:
            self._model.update(update_data={"sym_load": self._loads})
            nodes = self._model.calculate_power_flow(
                error_tolerance=1e-10, output_component_types={"node": ["u_pu", "u_angle"]}
            )["node"]
        except PowerGridError:
            return None
        voltage_pu = nodes["u_pu"] * np.exp(1j * nodes["u_angle"])
        ac = ac_model_of(feeder, open_lines)
        current_pu = ac.currents_pu(voltage_pu)
        losses_mw = np.vdot(current_pu, voltage_pu[self._ends]).real
        losses_mw += self._stubs_pu.real @ nodes["u_pu"] ** 2
        is_rated = np.isfinite(feeder.branches.i_max_pu).any()
        return AcState(
            nodes["u_pu"][feeder.bus_nodes],
            np.degrees(nodes["u_angle"][feeder.bus_nodes]),
            float(losses_mw),
            float((np.abs(current_pu) / ac.i_max_pu).max()) if is_rated else np.nan,
        )

    def _built(self, open_lines: tuple[str, ...]) -> Any:
        """None if a bus has no supply. A branch is its series part; the rest are node shunts."""
        feeder, branches, nodes = self._feeder, self._feeder.branches, self._nodes
        graph = graph_of(feeder)
        if graph.unsupplied_buses(graph.closed(open_lines)):
            return None
        closed = branches.closed(open_lines)
        ends, y_pu = branches.nodes[closed], branches.admittance_pu[closed]
        z_pu = branches.impedance_pu[closed]
        turns = -1 / (z_pu * y_pu[:, 1, 0])
        self._ends, self._stubs_pu = ends.ravel(), np.zeros(len(nodes), dtype=complex)
        np.add.at(self._stubs_pu, branches.nodes[~closed], branches.open_shunt_pu[~closed])
        shunt_pu = feeder.shunt_pu + self._stubs_pu
        np.add.at(shunt_pu, ends[:, 0], y_pu[:, 0, 0] - 1 / (z_pu * np.abs(turns) ** 2))
        np.add.at(shunt_pu, ends[:, 1], y_pu[:, 1, 1] - 1 / z_pu)

        first_branch = 3 * len(nodes) + len(feeder.source_nodes)
        at_nodes = {"node": nodes, "status": 1}
        columns: dict[str, dict[str, Any]] = {
            "node": {"id": nodes, "u_rated": BASE_V},
            "sym_load": at_nodes
            | {"id": self._loads["id"], "type": 0, "p_specified": 0, "q_specified": 0},
            "shunt": at_nodes
            | {"id": 2 * len(nodes) + nodes, "g1": shunt_pu.real, "b1": shunt_pu.imag}
            | {"g0": 0, "b0": 0},
            "source": {"id": np.arange(3 * len(nodes), first_branch), "status": 1}
            | {"node": feeder.source_nodes, "u_ref": feeder.source_vm_pu, "sk": IDEAL_SOURCE_VA},
            "generic_branch": {"id": first_branch + np.arange(len(ends))}
            | {"from_node": ends[:, 0], "to_node": ends[:, 1], "from_status": 1, "to_status": 1}
            | {"r1": z_pu.real, "x1": z_pu.imag, "g1": 0, "b1": 0}
            | {"k": np.abs(turns), "theta": np.angle(turns)},
        }
        return pgm.PowerGridModel({n: _table("input", n, **c) for n, c in columns.items()})


def _table(dataset: Any, component: Any, **columns: Any) -> Any:
    table = pgm.initialize_array(dataset, component, len(columns["id"]))
    for name, values in columns.items():
        table[name] = values
    return table
