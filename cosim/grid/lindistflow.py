"""LinDistFlow on one radial topology: equations (3a) and (3b)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cosim.arrays import Floats, Mask

from .topology import Graph


class LinDistFlow:
    """Flows and voltages as linear maps of the demand. Losses and line charging are left out.

    Arrays have a row per free node or per closed edge, and a column per case. A flow is
    positive from an edge's first node to its second.
    """

    def __init__(self, graph: Graph, closed: Mask) -> None:
        network = graph.network
        self.r_pu, self.x_pu = graph.r_pu[closed], graph.x_pu[closed]
        nodes = graph.nodes[closed]
        edges = np.arange(len(nodes))

        def incidence(at_first_node: Floats) -> sparse.csc_array:
            entries = np.concatenate([-at_first_node, np.ones(len(nodes))])
            where = (np.tile(edges, 2), nodes.T.ravel())
            return sparse.csc_array((entries, where), shape=(len(nodes), network.node_count))

        # In a tree there are as many closed edges as free nodes, so both systems are square.
        self._balance = splu(incidence(np.ones(len(nodes)))[:, network.free_nodes])
        rise = incidence(graph.ratio[closed] ** -2.0)
        self._rise = splu(rise[:, network.free_nodes])
        self.no_load_v2_pu: Floats = self._rise.solve(
            -(rise[:, network.source_nodes] @ network.source_vm_pu**2)
        )

    def flows(self, demand: Floats) -> Floats:
        """P from the active demand, or Q from the reactive: (3b)."""
        return self._balance.solve(demand, trans="T")

    def v2_change_pu(self, flow_mw: Floats, flow_mvar: Floats) -> Floats:
        """What these flows add to `no_load_v2_pu`: (3a)."""
        drop = self.r_pu[:, None] * flow_mw + self.x_pu[:, None] * flow_mvar
        return self._rise.solve(-2 * drop)
