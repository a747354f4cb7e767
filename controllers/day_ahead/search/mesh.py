"""Lower bounds from the grid with its switches closed.

Of all flows that meet the demand, the one that spreads over a mesh like a direct current loses
least. Opening a line can only add to that loss, by an amount that has a closed form. Voltage
limits and ratings are left out, so the bound is tight where losses dominate, and loose where
curtailment does.
"""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.grid.forest import Forest

from ..problem import Problem


@dataclass(frozen=True)
class Mesh:
    """Arrays have a row per switchable edge. A loop is a set of them, as the bits of an integer."""

    loops: tuple[int, ...]
    """A basis of the loops that are still closed."""
    bound_mwh: float
    flow: Floats
    """Per dark snapshot, P and Q times the root of its hours."""
    response: Floats
    """[a, b]: the flow that a unit of voltage in series with b drives through a."""

    def rise_mwh(self) -> Floats:
        """What opening each edge adds to the bound. Meaningless for an edge on no loop."""
        return np.einsum("ij,ij->i", self.flow, self.flow) / np.maximum(
            self.response.diagonal(), 1e-300
        )

    def opened(self, switch: int, loop: int) -> "Mesh":
        """The mesh without this edge, which lies on this loop of the basis."""
        loops = tuple(
            other ^ loop if other >> switch & 1 else other for other in self.loops if other != loop
        )
        pivot = self.response[switch, switch]
        if pivot <= 0:  # Lost to rounding. The bound stays valid by not rising any more.
            return Mesh(loops, self.bound_mwh, 0 * self.flow, self.response)
        share = self.response[:, switch, None] / pivot
        return Mesh(
            loops,
            self.bound_mwh + float(self.flow[switch] @ self.flow[switch] / pivot),
            self.flow - share * self.flow[switch],
            self.response - share * self.response[switch],
        )


class Relaxation:
    def __init__(self, problem: Problem) -> None:
        graph = problem.graph
        radial = graph.nearest_radial(problem.present)
        self._forest = forest = Forest.of(graph, radial)
        self.switches = np.flatnonzero(graph.switchable)

        # A row per loop, over all edges. A tree edge counts in the direction away from its source.
        ties = np.flatnonzero(~radial)
        self._loops = loops = np.zeros((len(ties), len(radial)))
        loops[:, forest.edge], loops[np.arange(len(ties)), ties] = forest.loops(ties), 1
        # A trace of resistance keeps a loop of ideal lines solvable.
        self._r_pu = np.maximum(graph.r_pu, 1e-9 * (graph.r_pu.max() or 1))
        self._loop_response = np.linalg.solve((loops * self._r_pu) @ loops.T, loops)

        on_loops = loops[:, self.switches]
        # Kirchhoff's theorem: this determinant counts the spanning trees.
        self.topologies = float(np.exp(min(np.linalg.slogdet(on_loops @ on_loops.T)[1], 700)))
        self.lit_mwh = self._lit_bound_mwh(problem)
        """No topology does better in the snapshots with PV."""

        dark, root_hours = ~problem.lit, np.sqrt(problem.hours)[:, None]
        demand = np.vstack(
            [(d * root_hours)[dark] for d in (problem.demand_mw, problem.demand_mvar)]
        )
        flow = self._spread(demand)
        self.mesh = Mesh(
            loops=tuple(sum(1 << i for i in np.flatnonzero(loop).tolist()) for loop in on_loops),
            bound_mwh=self.lit_mwh + float((flow**2 @ graph.r_pu).sum()),
            flow=flow[:, self.switches].T,
            response=on_loops.T @ self._loop_response[:, self.switches],
        )

    def _spread(self, demand: Floats) -> Floats:
        """The [case, edge] flows of least loss for a [case, node] demand."""
        flow = np.zeros((len(demand), len(self._r_pu)))
        flow[:, self._forest.edge] = self._forest.flows(demand)
        return flow - (flow * self._r_pu) @ self._loops.T @ self._loop_response

    def _lit_bound_mwh(self, problem: Problem) -> float:
        """The mesh's loss at full power, less all that its tangent lets any plant save."""
        feeder, lit = problem.feeder, problem.lit
        available_mw = problem.available_mw[lit]
        per_output = -self._spread(
            1.0 * (feeder.plant_nodes[:, None] == np.arange(feeder.node_count))
        )
        flow_mw = self._spread(problem.demand_mw[lit]) + available_mw @ per_output
        flow_mvar = self._spread(problem.demand_mvar[lit])
        r_pu = problem.graph.r_pu
        per_p = 2 * (flow_mw * r_pu) @ per_output.T - problem.weights
        per_q = 2 * (flow_mvar * r_pu) @ per_output.T
        saving = np.maximum(per_p, feeder.max_q_per_p * np.abs(per_q))
        bound_mw = (flow_mw**2 + flow_mvar**2) @ r_pu - (saving * available_mw).sum(axis=1)
        return float(problem.hours[lit] @ np.maximum(bound_mw, 0))
