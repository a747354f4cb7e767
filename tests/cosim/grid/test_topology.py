from itertools import product

import networkx as nx
import numpy as np
import pytest

from cosim.grid.topology import Graph
from tests.grids import add_line, chain, feeder_of, random_net, town


def is_tree(graph, closed):
    sources = set(graph.network.source_nodes)
    multigraph = nx.MultiGraph()
    multigraph.add_nodes_from(-1 if n in sources else n for n in range(graph.network.node_count))
    multigraph.add_edges_from([-1 if n in sources else n for n in e] for e in graph.nodes[closed])
    return nx.is_tree(multigraph)


@pytest.mark.parametrize("seed", range(12))
def test_radiality_and_the_nearest_radial_topology_against_brute_force(seed):
    graph = Graph.of(feeder_of(random_net(seed, ties=3, sources=1 + seed % 3), "all"))
    states = [np.array(state) for state in product([False, True], repeat=len(graph.nodes))]
    expected = [tuple(state) for state in states if is_tree(graph, state)]

    assert [tuple(state) for state in states if graph.is_radial(state)] == expected
    start = states[seed * 37 % len(states)]
    fewest = min((start != np.array(tree)).sum() for tree in expected)
    nearest = graph.nearest_radial(start)
    assert is_tree(graph, nearest)
    assert (nearest != start).sum() == fewest


def test_parallel_transformers_are_no_loop():
    graph = Graph.of(feeder_of(town()))
    assert all(graph.is_radial(graph.closed((line,))) for line in ("8-13", "21-34", "13-34"))
    assert not graph.is_radial(graph.closed(()))


def test_fixed_parallel_lines_share_current_by_admittance():
    net = chain(max_i_ka=0.1)
    add_line(net, 1, 0, r_ohm=2.0, x_ohm=1.4, max_i_ka=0.1)
    graph = Graph.of(feeder_of(net))
    assert len(graph.nodes) == 3
    assert graph.r_pu[0] == pytest.approx(2 / 3 / 100)
    # The shorter line carries two thirds, so it is full at 150 A in all.
    assert graph.i_max_pu[0] == pytest.approx(0.15 * np.sqrt(3) * 10)
