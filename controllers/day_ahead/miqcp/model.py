"""The day-ahead problem as one Pyomo model, over all topologies at once.

Every quadratic term is a variable that lies above a square. `Miqcp.squares` lists them, and
a solver adds them in its own way: as quadratic constraints, or as tangents.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cosim.arrays import Floats, Mask
from cosim.grid.forest import Forest

from ..problem import Dispatch, Problem


@dataclass(frozen=True)
class Square:
    """bound ≥ root², where the root is zero unless `on` is 1."""

    bound: Any
    root: Any
    on: Any


class Miqcp:
    """Powers and the objective are in units of `base_mva`, to keep the solvers' numbers near 1."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._graph, self._feeder = problem, problem.graph, problem.feeder
        self.base_mva = problem.power_scale_mva / 10
        self._snapshots = range(len(problem.hours))
        self._edges = range(len(self._graph.nodes))
        self._free = self._feeder.free_nodes.tolist()
        self._lit = [tuple(at) for at in np.argwhere(problem.available_mw > 0).tolist()]
        # The disc (1d) can bind only where the power factor alone does not keep a plant inside.
        reach_mva = problem.available_mw / self._feeder.min_power_factor
        self._near_rating = np.argwhere(reach_mva > self._feeder.plants.inverter_mva).tolist()
        self._leaving: dict[int, list[int]] = {n: [] for n in range(self._feeder.node_count)}
        self._entering: dict[int, list[int]] = {n: [] for n in self._leaving}
        for edge, (first, second) in enumerate(self._graph.nodes.tolist()):
            self._leaving[first].append(edge)
            self._entering[second].append(edge)

        self.model = pyo.ConcreteModel()
        self.model.rules = pyo.ConstraintList()
        self._add_variables()
        for family in (
            self._one_parent,
            self._connected,
            self._operations_cap,
            self._inverters,
            self._disparity,
            self._power_balance,
            self._open_lines_carry_nothing,
            self._voltage_drop,
            self._voltage_limits,
            self._ampacity,
        ):
            for rule in family():
                self.model.rules.add(rule)
        self.model.cost = pyo.Objective(expr=self._objective())

    @property
    def squares(self) -> list[Square]:
        m = self.model
        flows = [
            Square(bound[s, e], root[s, e], self._on(e))
            for bound, root in ((m.P2, m.P), (m.Q2, m.Q))
            for s in self._snapshots
            for e in self._edges
        ]
        plants = [
            Square(bound[s, k], root[s, k], 1)
            for bound, root in ((m.p2, m.p), (m.q2, m.q))
            for s, k in self._near_rating
        ]
        return flows + plants

    def roots_at(self, dispatch: Dispatch) -> Floats:
        """The root of each of `squares`, at a solution found elsewhere."""
        problem, feeder = self._problem, self._feeder
        forest = Forest.of(self._graph, dispatch.closed)
        paths = forest.paths(feeder.plant_nodes)
        flows = np.zeros((2, len(self._snapshots), len(self._edges)))
        flows[:, :, forest.edge] = forest.direction * np.array(
            [
                forest.flows(problem.demand_mw) - dispatch.p_mw @ paths,
                forest.flows(problem.demand_mvar) - dispatch.q_mvar @ paths,
            ]
        )
        plants = [
            out[s, k] for out in (dispatch.p_mw, dispatch.q_mvar) for s, k in self._near_rating
        ]
        return np.append(flows, plants) / self.base_mva

    def closed(self) -> Mask:
        """The topology of the solution loaded into the model."""
        return np.array([pyo.value(self._on(edge)) > 0.5 for edge in self._edges])

    def forbid(self, closed: Mask) -> None:
        """Any other radial topology closes at least one line that this one opens."""
        self.model.rules.add(sum(self._on(e) for e in np.flatnonzero(~closed).tolist()) >= 1)

    def _add_variables(self) -> None:
        m, snapshots = self.model, self._snapshots
        m.closed = pyo.Var(np.flatnonzero(self._graph.switchable).tolist(), domain=pyo.Binary)
        m.feeds_second, m.feeds_first = (pyo.Var(self._edges, bounds=(0, 1)) for _ in range(2))
        m.token = pyo.Var(self._edges)
        largest = self._problem.power_scale_mva / self.base_mva
        m.P, m.Q = (pyo.Var(snapshots, self._edges, bounds=(-largest, largest)) for _ in range(2))
        m.P2, m.Q2 = (pyo.Var(snapshots, self._edges, bounds=(0, None)) for _ in range(2))
        m.v2 = pyo.Var(snapshots, self._free)
        available = self._problem.available_mw / self.base_mva
        m.p = pyo.Var(self._lit, bounds=lambda _, s, k: (0, available[s, k]))
        m.q = pyo.Var(self._lit)
        m.p2, m.q2 = (
            pyo.Var(list(map(tuple, self._near_rating)), bounds=(0, None)) for _ in range(2)
        )
        # Nothing can curtail a plant at a source, so its share is left out, as in `Tree`.
        at_source = np.isin(self._feeder.plant_nodes, self._feeder.source_nodes)
        compared = [(s, k) for s, k in self._lit if self._problem.disparity_mw and not at_source[k]]
        m.gamma, m.unequal = pyo.Var(snapshots, bounds=(0, 1)), pyo.Var(compared, bounds=(0, 1))
        most = None if self._problem.soft else 0
        m.under, m.over, m.overload = (pyo.Var(snapshots, bounds=(0, most)) for _ in range(3))

    def _on(self, edge: int) -> Any:
        return self.model.closed[edge] if self._graph.switchable[edge] else 1

    def _v2(self, snapshot: int, node: int) -> Any:
        source = self._feeder.source_nodes == node
        if source.any():
            return float(self._feeder.source_vm_pu[source][0] ** 2)
        return self.model.v2[snapshot, node]

    def _one_parent(self) -> Iterator[Any]:
        """(3c) to (3g): a closed line feeds one of its ends; each free node is fed once."""
        m = self.model
        for edge in self._edges:
            yield m.feeds_second[edge] + m.feeds_first[edge] == self._on(edge)
        for node, entering in self._entering.items():
            parents = [m.feeds_second[e] for e in entering]
            parents += [m.feeds_first[e] for e in self._leaving[node]]
            if parents:
                yield sum(parents) == int(node not in self._feeder.source_nodes)

    def _connected(self) -> Iterator[Any]:
        """Each node draws one token from the sources. Without this, a ring could feed itself."""
        m, tokens = self.model, len(self._free)
        for edge in self._edges:
            yield m.token[edge] <= tokens * m.feeds_second[edge]
            yield m.token[edge] >= -tokens * m.feeds_first[edge]
        for node in self._free:
            arriving = sum(m.token[e] for e in self._entering[node])
            yield arriving - sum(m.token[e] for e in self._leaving[node]) == 1

    def _operations(self) -> Any:
        present = self._problem.present
        return sum(1 - on if present[edge] else on for edge, on in self.model.closed.items())

    def _operations_cap(self) -> Iterator[Any]:
        if self._problem.max_operations is not None and len(self.model.closed):
            yield self._operations() <= self._problem.max_operations

    def _inverters(self) -> Iterator[Any]:
        """(1b) to (1d)."""
        m, zeta = self.model, self._feeder.max_q_per_p
        for at in self._lit:
            yield m.q[at] <= zeta * m.p[at]
            yield m.q[at] >= -zeta * m.p[at]
        for s, k in self._near_rating:
            rating = self._feeder.plants.inverter_mva[k] / self.base_mva
            yield (m.p2[s, k] + m.q2[s, k]) / rating**2 <= 1

    def _disparity(self) -> Iterator[Any]:
        """The extra objective's |p/p̂ - γ|."""
        m = self.model
        for s, k in m.unequal:
            offset = m.p[s, k] * (self.base_mva / self._problem.available_mw[s, k]) - m.gamma[s]
            yield m.unequal[s, k] >= offset
            yield m.unequal[s, k] >= -offset

    def _power_balance(self) -> Iterator[Any]:
        """(3b)."""
        m, problem = self.model, self._problem
        for flow, plant, demand in ((m.P, m.p, problem.demand_mw), (m.Q, m.q, problem.demand_mvar)):
            for node in self._free:
                here = np.flatnonzero(self._feeder.plant_nodes == node).tolist()
                for s in self._snapshots:
                    supply = sum(flow[s, e] for e in self._entering[node])
                    supply -= sum(flow[s, e] for e in self._leaving[node])
                    supply += sum(plant[s, k] for k in here if problem.available_mw[s, k] > 0)
                    yield supply == demand[s, node] / self.base_mva

    def _open_lines_carry_nothing(self) -> Iterator[Any]:
        """(3h) to (3k). Away from the source flows at most all demand; towards it, all supply."""
        m, problem = self.model, self._problem
        pv_mw = problem.available_mw.sum(axis=1)
        pv_mvar = self._feeder.max_q_per_p * pv_mw
        for flow, demand, absorbed, injected in (
            (m.P, problem.demand_mw, 0, pv_mw),
            (m.Q, problem.demand_mvar, pv_mvar, pv_mvar),
        ):
            away = (np.maximum(demand, 0).sum(axis=1) + absorbed) / self.base_mva
            back = (np.maximum(-demand, 0).sum(axis=1) + injected) / self.base_mva
            for e in m.closed:
                for s in self._snapshots:
                    yield flow[s, e] <= away[s] * m.feeds_second[e] + back[s] * m.feeds_first[e]
                    yield -flow[s, e] <= back[s] * m.feeds_second[e] + away[s] * m.feeds_first[e]

    def _voltage_drop(self) -> Iterator[Any]:
        """(3l) to (3o): LinDistFlow, which an open line is excused from."""
        m, graph, feeder = self.model, self._graph, self._feeder
        extremes = np.append(feeder.source_vm_pu, [feeder.v_min_pu, feeder.v_max_pu]) ** 2
        # A soft problem can go past the limits by any amount, so it needs a bound of another kind.
        big_m = np.ptp(extremes)
        if self._problem.soft:
            ratios = np.prod(np.maximum(graph.ratio, 1 / graph.ratio) ** 2)
            drop = 4 * np.hypot(graph.r_pu, graph.x_pu).sum() * self._problem.power_scale_mva
            big_m = ratios * (extremes.max() + drop)
        for e, (first, second) in enumerate(graph.nodes.tolist()):
            for s in self._snapshots:
                drop = 2 * self.base_mva * (graph.r_pu[e] * m.P[s, e] + graph.x_pu[e] * m.Q[s, e])
                mismatch = self._v2(s, second) - self._v2(s, first) / graph.ratio[e] ** 2 + drop
                if graph.switchable[e]:
                    yield mismatch <= big_m * (1 - m.closed[e])
                    yield mismatch >= -big_m * (1 - m.closed[e])
                else:
                    yield mismatch == 0

    def _voltage_limits(self) -> Iterator[Any]:
        """(3p)."""
        m = self.model
        for s, node in m.v2:
            yield m.v2[s, node] >= self._feeder.v_min_pu**2 - m.under[s]
            yield m.v2[s, node] <= self._feeder.v_max_pu**2 + m.over[s]

    def _ampacity(self) -> Iterator[Any]:
        """(3q)."""
        m, rating = self.model, self._problem.s_max_mva / self.base_mva
        for e in np.flatnonzero(np.isfinite(rating)).tolist():
            for s in self._snapshots:
                yield (m.P2[s, e] + m.Q2[s, e]) / rating[e] ** 2 <= 1 + m.overload[s]

    def _objective(self) -> Any:
        """(4)."""
        m, problem = self.model, self._problem
        hours, available = problem.hours, problem.available_mw / self.base_mva
        curtailment = sum(
            hours[s] * problem.weights[k] * (available[s, k] - m.p[s, k]) for s, k in self._lit
        )
        losses = sum(
            hours[s] * self._graph.r_pu[e] * self.base_mva * (m.P2[s, e] + m.Q2[s, e])
            for s, e in m.P2
        )
        price = problem.violation_price_mw / self.base_mva if problem.soft else 0
        excess = sum(hours[s] * (m.under[s] + m.over[s] + m.overload[s]) for s in self._snapshots)
        switching = problem.switch_cost_mwh / self.base_mva * self._operations()
        unequal = sum(hours[s] * m.unequal[s, k] for s, k in m.unequal)
        curtailment += problem.disparity_mw / self.base_mva * unequal
        return curtailment + losses + switching + price * excess
