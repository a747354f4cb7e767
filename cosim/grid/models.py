"""The two grid models as plug-ins get them: by bus number and line name."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats, Ints

from .feeder import Feeder
from .forest import Forest
from .lines import radial_topology
from .sensitivities import AcModel, Linearisation
from .topology import Graph
from .z_bus import ZBus

_NONE = np.zeros(0, dtype=np.int64)


@lru_cache(maxsize=4)
def graph_of(feeder: Feeder) -> Graph:
    return Graph.of(feeder)


@lru_cache(maxsize=4)
def ac_model_of(feeder: Feeder, open_lines: tuple[str, ...]) -> AcModel:
    return AcModel(feeder, feeder.branches.closed(open_lines))


@lru_cache(maxsize=4)
def _z_bus_of(feeder: Feeder, model: AcModel) -> ZBus:
    return ZBus(model.y_pu, feeder.free_nodes)


class AcPoint:
    """Voltages and currents at one AC state, and their derivatives, worked out on first use."""

    def __init__(self, feeder: Feeder, model: AcModel, voltage_pu: Complexes) -> None:
        self._feeder, self._model, self._voltage_pu = feeder, model, voltage_pu
        self._rated = np.flatnonzero(np.isfinite(model.i_max_pu))

    @cached_property
    def vm_pu(self) -> Floats:
        """Per bus."""
        return np.abs(self._voltage_pu[self._feeder.bus_nodes])

    @property
    def va_degree(self) -> Floats:
        return np.angle(self._voltage_pu[self._feeder.bus_nodes], deg=True)

    @cached_property
    def loading_pu(self) -> Complexes:
        """The current phasor over its rating, at both ends of each closed, rated branch."""
        return self._loading_pu(self._voltage_pu)

    @property
    def kp(self) -> Floats:
        """[bus, plant]: ∂|V|/∂p in p.u. per MW, as in equation (8)."""
        return self._all_slopes[:, : len(self._feeder.plants)]

    @property
    def kq(self) -> Floats:
        """[bus, plant]: ∂|V|/∂q in p.u. per Mvar."""
        return self._all_slopes[:, len(self._feeder.plants) :]

    def slopes(self, buses: Ints, ends: Ints = _NONE, directions: Any = 1) -> Floats:
        """Just some rows of `kp` and `kq` side by side, which is much quicker on a large grid.

        Rows for these entries of `loading_pu` follow, each along a unit phasor of `directions`.
        """
        model, nodes, rated = self._model, self._feeder.bus_nodes[buses], self._rated[ends]
        weights = np.zeros((len(self._voltage_pu), len(nodes) + len(rated)), dtype=complex)
        cases = np.arange(weights.shape[1])
        weights[nodes, cases[: len(nodes)]] = np.sign(self._voltage_pu[nodes]).conj()
        if len(rated):
            along = np.conj(directions) / model.i_max_pu[rated]
            at = model.ends[rated], cases[len(nodes) :, None]
            np.add.at(weights, at, along[:, None] * model.end_admittance_pu[rated])
        return self._linear.slopes(weights)

    def predicted(self, change: Floats) -> tuple[Floats, Complexes]:
        """`vm_pu` and `loading_pu` to first order, after this change in all p, and then all q."""
        if not change.any():  # As all night, when nothing is then factorised.
            return self.vm_pu, self.loading_pu
        count, at_buses = len(change) // 2, self._feeder.bus_nodes
        change_pu = self._linear.voltage_change_pu(change[:count] + 1j * change[count:])
        rise_pu = (self._voltage_pu.conj() * change_pu).real[at_buses] / self.vm_pu
        return self.vm_pu + rise_pu, self.loading_pu + self._loading_pu(change_pu)

    def moved(self, more_mva: Complexes) -> "AcPoint | None":
        """After each plant injects so much more, and all else the same. None if it diverges."""
        injected_mva = self._voltage_pu * (self._model.y_pu @ self._voltage_pu).conj()
        np.add.at(injected_mva, self._feeder.plant_nodes, more_mva)
        voltage_pu = _z_bus_of(self._feeder, self._model).solve(self._voltage_pu, injected_mva)
        return None if voltage_pu is None else AcPoint(self._feeder, self._model, voltage_pu)

    def _loading_pu(self, voltage_pu: Complexes) -> Complexes:
        if not self._rated.size:
            return voltage_pu[:0]
        return self._model.currents_pu(voltage_pu)[self._rated] / self._model.i_max_pu[self._rated]

    @cached_property
    def _all_slopes(self) -> Floats:
        return self.slopes(np.arange(len(self._feeder.buses)))

    @cached_property
    def _linear(self) -> Linearisation:
        return self._model.linearised(self._voltage_pu)


@dataclass(frozen=True)
class LinearState:
    vm_pu: Floats
    """[..., bus]."""
    losses_mw: Floats
    loading_pu: Floats
    """The highest flow over its rating (3q), or 0 without ratings."""


class LinDistFlow:
    """Equations (3a) and (3b) on one radial topology."""

    def __init__(self, feeder: Feeder, open_lines: tuple[str, ...]) -> None:
        graph = graph_of(feeder)
        self._feeder = feeder
        self._forest = Forest.of(graph, graph.closed(radial_topology(feeder, open_lines)))

    def solve(
        self, load_mw: Floats, load_mvar: Floats, p_mw: Floats, q_mvar: Floats
    ) -> LinearState:
        """Loads are [..., bus] and plant outputs [..., plant], so a whole forecast fits."""
        feeder, forest = self._feeder, self._forest
        load_mva, output_mva = load_mw + 1j * np.asarray(load_mvar), p_mw + 1j * np.asarray(q_mvar)
        cases = np.broadcast_shapes(load_mva.shape[:-1], output_mva.shape[:-1])

        def rows(values: Complexes) -> Complexes:
            full = np.broadcast_to(values, (*cases, values.shape[-1]))
            return full.reshape(int(np.prod(cases)), values.shape[-1])

        demand_mva = node_demand_mva(feeder, rows(load_mva))
        np.subtract.at(demand_mva.T, feeder.plant_nodes, rows(output_mva).T)
        flow_mw, flow_mvar = forest.flows(demand_mva.real), forest.flows(demand_mva.imag)
        v2_pu = np.empty(demand_mva.shape)
        v2_pu[:, feeder.source_nodes] = feeder.source_vm_pu**2
        v2_pu[:, forest.node] = forest.no_load_v2_pu + forest.v2_change_pu(flow_mw, flow_mvar)
        flow_mva = np.hypot(flow_mw, flow_mvar)
        s_max_mva = feeder.v_min_pu * forest.graph.i_max_pu[forest.edge]
        return LinearState(
            np.sqrt(np.maximum(v2_pu[:, feeder.bus_nodes], 0)).reshape(*cases, -1),
            (flow_mva**2 @ forest.r_pu).reshape(cases),
            (flow_mva / s_max_mva).max(axis=1).reshape(cases),
        )


def node_demand_mva(feeder: Feeder, load_mva: Complexes) -> Complexes:
    """[case, node] from [case, bus], with what shunts draw at nominal voltage."""
    demand_mva = np.tile(feeder.fixed_demand_mva + feeder.shunt_pu.conj(), (len(load_mva), 1))
    np.add.at(demand_mva.T, feeder.bus_nodes, load_mva.T)
    return demand_mva
