import numpy as np
import pandapower as pp
import pytest

from cosim.grid.power_flow import PowerFlow
from cosim.readers.grids import read_grid
from tests.grids import add_line, bare_net, feeder_of, town

NO_PLANTS = np.zeros(0), np.zeros(0)


@pytest.fixture
def case33():
    net = read_grid("case33bw")
    feeder = feeder_of(net, "all")
    flow = PowerFlow(net, feeder)
    return flow, lambda x: flow.solve(x * feeder.loads.p_mw, x * feeder.loads.q_mvar, *NO_PLANTS)


def test_published_losses_before_and_after_switching(case33):
    flow, at_load = case33
    normal = at_load(1)
    assert normal.losses_mw == pytest.approx(0.20268, abs=1e-5)
    assert normal.vm_pu.min() == pytest.approx(0.9131, abs=1e-4)
    assert np.isnan(normal.loading_pu)
    flow.switch(("7-8", "9-10", "14-15", "32-33", "25-29"))
    assert at_load(1).losses_mw == pytest.approx(0.13955, abs=1e-5)


def test_a_divergence_gives_nothing_and_leaves_no_trace(case33):
    _, at_load = case33
    states = [at_load(factor) for factor in (1, 1, 10, 0.8, 1)]
    assert [state is None for state in states] == [False, False, True, False, False]
    np.testing.assert_allclose(states[4].vm_pu, states[0].vm_pu, atol=1e-8)


def test_an_isolated_bus_is_a_failure(case33):
    flow, at_load = case33
    flow.switch((*flow.open_lines, "17-18"))
    assert at_load(1) is None


def test_line_switches_follow_the_topology_there_and_back():
    net = town()
    flow = PowerFlow(net, feeder_of(net))

    def ours():
        load_mw, load_mvar = 0.9 * np.array([[1.0, 0.9, 0.8], [0.2, 0.4, 0.2]])
        return flow.solve(load_mw, load_mvar, np.zeros(2), np.zeros(2))

    def theirs(net):
        pp.runpp(net, numba=False)
        return net.res_bus.vm_pu.dropna().sort_index()

    switched = town()
    switched.switch["closed"] = True
    switched.line.loc[1, "in_service"] = False
    flow.switch(("8-13",))
    np.testing.assert_allclose(ours().vm_pu, theirs(switched), atol=1e-8)
    flow.switch(("13-34",))
    np.testing.assert_allclose(ours().vm_pu, theirs(net), atol=1e-8)
    assert ours().loading_pu == pytest.approx(net.res_line.loading_percent.max() / 100)


def test_a_line_without_reactance():
    net = bare_net(2)
    add_line(net, 0, 1, r_ohm=10, x_ohm=0)
    pp.create_load(net, 1, 0.9)
    state = PowerFlow(net, feeder_of(net)).solve(np.array([0.9]), np.zeros(1), *NO_PLANTS)
    assert state.vm_pu[1] == pytest.approx(0.9)  # v·(1 - v) = r·P
