"""A radial topology as rooted trees, and LinDistFlow on them: equations (3a) and (3b)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.arrays import Floats, Ints, Mask

from .topology import Graph


@dataclass(frozen=True)
class Forest:
    """A row for each node but the sources, with the edge that feeds it, in depth-first order.

    A row's descendants follow it directly, so sums over subtrees and along paths are running
    sums: LinDistFlow costs time in proportion to the nodes, and needs no matrix. Flows are
    positive away from the source. Losses and line charging are left out.
    """

    graph: Graph
    node: Ints
    edge: Ints
    end: Ints
    """The row after the last descendant."""
    no_load_v2_pu: Floats
    edge_v2_pu: Floats
    """The no-load v² on the side of the edge's ideal transformer where its impedance lies."""

    @classmethod
    def of(cls, graph: Graph, closed: Mask) -> "Forest":
        network, is_closed = graph.network, closed.tolist()
        rows: list[tuple[int, int, float, float]] = []
        end = [0] * len(network.free_nodes)

        # An entry with no node marks where the subtree of row `edge` ends.
        stack = [
            (source, -1, vm_pu**2, 0.0)
            for source, vm_pu in zip(
                network.source_nodes.tolist(), network.source_vm_pu.tolist(), strict=True
            )
        ]
        while stack:
            node, edge, v2_pu, _ = entry = stack.pop()
            if node < 0:
                end[edge] = len(rows)
                continue
            if edge >= 0:
                if len(rows) == len(end):
                    raise ValueError("This topology has a loop.")
                stack.append((-1, len(rows), 0.0, 0.0))
                rows.append(entry)
            for onward, neighbour, gain, edge_gain in graph.neighbours[node]:
                if is_closed[onward] and onward != edge:
                    stack.append((neighbour, onward, v2_pu * gain, v2_pu * edge_gain))
        node_of, edge_of, no_load_v2_pu, edge_v2_pu = map(np.array, zip(*rows, strict=True))
        return cls(graph, node_of, edge_of, np.array(end), no_load_v2_pu, edge_v2_pu)

    def subtree(self, row: int) -> "Forest":
        """That row and its descendants, fed at the no-load voltage."""
        rows = slice(row, self.end[row])
        return Forest(
            self.graph,
            self.node[rows],
            self.edge[rows],
            self.end[rows] - row,
            self.no_load_v2_pu[rows],
            self.edge_v2_pu[rows],
        )

    @cached_property
    def r_pu(self) -> Floats:
        return self.graph.r_pu[self.edge]

    @cached_property
    def direction(self) -> Ints:
        """1 where a row's flow runs from its edge's first node to the second, or else -1."""
        return np.where(self.graph.nodes[self.edge, 1] == self.node, 1, -1)

    def rows_of(self, nodes: Ints) -> Ints:
        """-1 for a node that has no row."""
        row = np.full(self.graph.network.node_count, -1)
        row[self.node] = np.arange(len(self.node))
        return row[nodes]

    def paths(self, nodes: Ints) -> Floats:
        """[node, row]: 1 along the way from each of these nodes to its source."""
        rows = self.rows_of(nodes)[:, None]
        return ((np.arange(len(self.node)) <= rows) & (rows < self.end)).astype(float)

    def loops(self, edges: Ints) -> Floats:
        """[edge, row]: the change in flow when a unit flows along each of these open edges."""
        first, second = self.graph.nodes[edges].T
        return self.paths(first) - self.paths(second)

    def flows(self, demand: Floats) -> Floats:
        """[case, row] flows from [case, node] demand, active or reactive: (3b)."""
        total = np.zeros((len(demand), len(self.node) + 1))
        np.cumsum(demand[:, self.node], axis=1, out=total[:, 1:])
        return total[:, self.end] - total[:, :-1]

    def v2_change_pu(self, flow_mw: Floats, flow_mvar: Floats) -> Floats:
        """What [case, row] flows add to `no_load_v2_pu`: (3a)."""
        drop = (self.r_pu * flow_mw + self.graph.x_pu[self.edge] * flow_mvar) / self.edge_v2_pu
        return -2 * self.no_load_v2_pu * self.path_sums(drop)

    def path_sums(self, values: Floats) -> Floats:
        """Each row's sum of [case, row] values, along its way to the source."""
        # That way is every row up to it, less those whose subtrees have ended by then.
        by_end, ended = self._ended
        passed = np.zeros((len(values), len(self.node) + 1))
        np.cumsum(values[:, by_end], axis=1, out=passed[:, 1:])
        return values.cumsum(axis=1) - passed[:, ended]

    @cached_property
    def _ended(self) -> tuple[Ints, Ints]:
        by_end = np.argsort(self.end, kind="stable")
        return by_end, np.searchsorted(self.end[by_end], np.arange(len(self.node)), side="right")
