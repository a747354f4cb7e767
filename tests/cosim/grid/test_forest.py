import numpy as np
import pandapower as pp
import pytest

from cosim.grid.forest import Forest
from cosim.grid.topology import Graph
from tests.grids import feeder_of, random_net, town


def tapped_town():
    net = town()
    net.line["c_nf_per_km"] = 0.0
    net.trafo[["pfe_kw", "i0_percent"]] = 0.0
    net.shunt["in_service"] = net.storage["in_service"] = False
    return net


def town_fed_from_below():
    net = tapped_town()
    net.ext_grid["bus"] = 13
    pp.create_load(net, 100, 2.0, 2.0)
    return net


@pytest.mark.parametrize(
    "make", [tapped_town, town_fed_from_below, lambda: random_net(3, buses=12, sources=2)]
)
def test_it_is_the_ac_power_flow_at_light_load(make):
    net = make()
    net.sgen["in_service"] = False
    net.load["scaling"] = 0.01
    feeder = feeder_of(net)
    graph = Graph.of(feeder)
    forest = Forest.of(graph, graph.closed(feeder.branches.normally_open_lines))
    at_node = feeder.nodes_of(feeder.loads.bus)[:, None] == np.arange(feeder.node_count)
    flows = [
        forest.flows(power[None] @ at_node) for power in (feeder.loads.p_mw, feeder.loads.q_mvar)
    ]
    change = forest.v2_change_pu(*flows)[0]

    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    v2_pu = np.empty(feeder.node_count)
    v2_pu[feeder.bus_nodes] = net.res_bus.vm_pu[feeder.buses] ** 2
    np.testing.assert_allclose(change, v2_pu[forest.node] - forest.no_load_v2_pu, rtol=2e-3)
