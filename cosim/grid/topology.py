"""The feeder as a graph: which switch states are radial, and how to list them.

Radial means that every node has exactly one path to exactly one source. With all sources taken
as one vertex, that is a spanning tree.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import networkx as nx
import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from cosim.arrays import Floats, Ints, Mask, ReadOnlyArrays

from .feeder import Network


@dataclass(frozen=True)
class Graph(ReadOnlyArrays):
    """The branches that can carry power. A topology is a mask `closed` over these edges.

    Parallel branches that cannot be opened act as one edge, so they are no loop.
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
            key = i if branches.switchable[i] else frozenset(branches.nodes[i].tolist())
            groups.setdefault(key, []).append(i)

        edge_of_branch = np.full(len(branches.labels), -1)
        impedance_pu, i_max_pu = np.empty(len(groups), dtype=complex), np.empty(len(groups))
        for edge, members in enumerate(groups.values()):
            edge_of_branch[members] = edge
            admittance_pu = 1 / branches.impedance_pu[members]
            impedance_pu[edge] = 1 / admittance_pu.sum()
            current_share = np.abs(admittance_pu * impedance_pu[edge])
            i_max_pu[edge] = (branches.i_max_pu[members].min(axis=1) / current_share).min()
        first = [members[0] for members in groups.values()]
        return cls(
            network=network,
            edge_of_branch=edge_of_branch,
            nodes=branches.nodes[first],
            r_pu=impedance_pu.real,
            x_pu=impedance_pu.imag,
            ratio=branches.ratio[first],
            i_max_pu=i_max_pu,
            switchable=branches.switchable[first],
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

    def radial_topologies(self) -> Iterator[Mask]:
        """Every radial topology, once each."""
        joined = self._joined_by(~self.switchable)
        sections = nx.MultiGraph()
        sections.add_nodes_from(joined[node] for node in joined)
        for edge in np.flatnonzero(self.switchable).tolist():
            sections.add_edge(*(joined[node] for node in self._ends[edge]), key=edge)
        for opened in _cotrees(sections, sorted(sections.edges(keys=True), key=lambda e: e[2])):
            closed = np.ones(len(self.nodes), dtype=bool)
            closed[opened] = False
            yield closed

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


def _cotrees(graph: nx.MultiGraph, candidates: list[tuple[int, int, int]]) -> Iterator[list[int]]:
    """The sets of candidate edges whose removal leaves a spanning tree."""
    if graph.number_of_edges() == len(graph) - 1:
        yield []
        return
    kept = DisjointSet(graph)
    for a, b, _ in set(graph.edges(keys=True)) - set(candidates):
        kept.merge(a, b)
    for position, (a, b, key) in enumerate(candidates):
        graph.remove_edge(a, b, key)
        if nx.has_path(graph, a, b):
            for others in _cotrees(graph, candidates[position + 1 :]):
                yield [key, *others]
        graph.add_edge(a, b, key)
        if not kept.merge(a, b):
            return  # The edges passed over now hold a loop that no later one can open.
