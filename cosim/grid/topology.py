"""The feeder as a graph: which switch states are radial.

Radial means that every node has exactly one path to exactly one source. With all sources taken
as one vertex, that is a spanning tree.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from cosim.arrays import Floats, Ints, Mask, ReadOnlyArrays

from .feeder import Network


@dataclass(frozen=True)
class Graph(ReadOnlyArrays):
    """The branches that can carry power. A topology is a mask `closed` over these edges.

    Parallel branches that are normally closed act as one edge, so they are no loop. They switch
    together, if all of them can.
    """

    network: Network
    edge_of_branch: Ints
    """-1 for a branch that never closes."""
    nodes: Ints
    r_pu: Floats
    x_pu: Floats
    ratio: Floats
    i_max_pu: Floats
    switchable: Mask

    @classmethod
    def of(cls, network: Network) -> Self:
        branches = network.branches
        groups: dict[object, list[int]] = {}
        for i in np.flatnonzero(branches.switchable | branches.normally_closed).tolist():
            key = frozenset(branches.nodes[i].tolist()) if branches.normally_closed[i] else i
            groups.setdefault(key, []).append(i)

        edge_of_branch = np.full(len(branches.labels), -1)
        impedance_pu, i_max_pu = np.empty(len(groups), dtype=complex), np.empty(len(groups))
        ratio, switchable = np.empty(len(groups)), np.empty(len(groups), dtype=bool)
        for edge, members in enumerate(groups.values()):
            edge_of_branch[members] = edge
            admittance_pu = 1 / branches.impedance_pu[members]
            impedance_pu[edge] = 1 / admittance_pu.sum()
            current_share = np.abs(admittance_pu * impedance_pu[edge])
            i_max_pu[edge] = (branches.i_max_pu[members].min(axis=1) / current_share).min()
            # Transformers at unequal taps settle between their ratios.
            along = np.where(branches.nodes[members, 0] == branches.nodes[members[0], 0], 1, -1)
            ratio[edge] = np.average(branches.ratio[members] ** along, weights=current_share)
            switchable[edge] = branches.switchable[members].all()
        first = [members[0] for members in groups.values()]
        return cls(
            network=network,
            edge_of_branch=edge_of_branch,
            nodes=branches.nodes[first],
            r_pu=impedance_pu.real,
            x_pu=impedance_pu.imag,
            ratio=ratio,
            i_max_pu=i_max_pu,
            switchable=switchable,
        )

    def closed(self, open_lines: tuple[str, ...]) -> Mask:
        closed = np.zeros(len(self.nodes), dtype=bool)
        usable = self.edge_of_branch >= 0
        closed[self.edge_of_branch[usable]] = self.network.branches.closed(open_lines)[usable]
        return closed

    def open_lines(self, closed: Mask) -> tuple[str, ...]:
        return self.network.branches.open_lines(
            closed[self.edge_of_branch] & (self.edge_of_branch >= 0)
        )

    def loops(self, closed: Mask) -> list[str]:
        """One branch of every loop. A path between two sources counts as a loop."""
        joined = self._sources_joined()
        surplus = [e for e in np.flatnonzero(closed) if not joined.merge(*self._ends[e])]
        labels = self.network.branches.labels
        return [labels[int(np.argmax(self.edge_of_branch == edge))] for edge in surplus]

    def unsupplied_buses(self, closed: Mask) -> list[int]:
        joined = self._joined_by(closed)
        fed = joined.subset(int(self.network.source_nodes[0]))
        return self.network.buses[~np.isin(self.network.bus_nodes, list(fed))].tolist()

    def is_radial(self, closed: Mask) -> bool:
        return not self.loops(closed) and not self.unsupplied_buses(closed)

    def nearest_radial(self, closed: Mask) -> Mask:
        """A radial topology that the fewest switching operations reach from `closed`."""
        radial = ~self.switchable
        joined = self._joined_by(radial)
        for edge in sorted(np.flatnonzero(self.switchable), key=lambda e: not closed[e]):
            radial[edge] = joined.merge(*self._ends[edge])
        return radial

    @cached_property
    def neighbours(self) -> list[list[tuple[int, int, float, float]]]:
        """Per node: each edge, the node beyond it, and two gains in v² from a turns ratio.

        They are those of the node beyond, and of the edge's impedance, which lies at its
        second node.
        """
        neighbours: list[list[tuple[int, int, float, float]]] = [
            [] for _ in range(self.network.node_count)
        ]
        for edge, ((first, second), ratio) in enumerate(
            zip(self._ends, self.ratio.tolist(), strict=True)
        ):
            neighbours[first].append((edge, second, ratio**-2, ratio**-2))
            neighbours[second].append((edge, first, ratio**2, 1.0))
        return neighbours

    @cached_property
    def _ends(self) -> list[list[int]]:
        return self.nodes.tolist()

    def _sources_joined(self) -> DisjointSet:
        joined = DisjointSet(range(self.network.node_count))
        first, *others = self.network.source_nodes.tolist()
        for source in others:
            joined.merge(first, source)
        return joined

    def _joined_by(self, closed: Mask) -> DisjointSet:
        joined = self._sources_joined()
        for edge in np.flatnonzero(closed):
            joined.merge(*self._ends[edge])
        return joined
