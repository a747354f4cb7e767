import numpy as np
import pandapower as pp
import pytest

from cosim.grid.engines import power_flow
from cosim.grid.engines.power_flow import PowerFlow
from cosim.grid.engines.reused_model import ReusedModel
from cosim.readers.grids.sources import read_grid
from tests.grids import add_line, bare_net, demand_of, feeder_of, random_net, town

TIES = ("21-8", "9-15", "12-22", "18-33", "25-29")


@pytest.fixture
def at_load():
    net = read_grid("case33bw")
    feeder = feeder_of(net, "all")
    flow = PowerFlow(net, feeder)
    return lambda factor, open_lines=TIES: flow.solve(open_lines, demand_of(feeder, factor))


@pytest.fixture
def runs(monkeypatch):
    """The calls that reach pandapower's own power flow."""
    calls, runpp = [], power_flow.runpp
    monkeypatch.setattr(power_flow, "runpp", lambda *a, **k: calls.append(k) or runpp(*a, **k))
    return calls


def test_published_losses_before_and_after_switching(at_load):
    normal = at_load(1)
    assert normal.losses_mw == pytest.approx(0.20268, abs=1e-5)
    assert normal.vm_pu.min() == pytest.approx(0.9131, abs=1e-4)
    assert np.isnan(normal.loading_pu)
    best = ("7-8", "9-10", "14-15", "32-33", "25-29")
    assert at_load(1, best).losses_mw == pytest.approx(0.13955, abs=1e-5)


def test_a_divergence_gives_nothing_and_leaves_no_trace(at_load):
    states = [at_load(factor) for factor in (1, 1, 10, 0.8, 1)]
    assert [state is None for state in states] == [False, False, True, False, False]
    np.testing.assert_allclose(states[4].vm_pu, states[0].vm_pu, atol=1e-8)


def test_close_to_collapse_pandapower_takes_over(at_load, runs):
    at_load(1)
    assert at_load(3.6).vm_pu.min() < 0.5
    assert len(runs) == 2


def test_an_isolated_bus_is_a_failure(at_load):
    assert at_load(1, (*TIES, "17-18")) is None


def test_line_switches_follow_the_topology_there_and_back():
    net = town()
    feeder = feeder_of(net)
    flow = PowerFlow(net, feeder)
    switched = town()
    switched.switch["closed"] = True
    switched.line.loc[1, "in_service"] = False
    for open_line, theirs in (("8-13", switched), ("13-34", net)):
        ours = flow.solve((open_line,), demand_of(feeder))
        pp.runpp(theirs, numba=False)
        np.testing.assert_allclose(
            ours.vm_pu, theirs.res_bus.vm_pu.dropna().sort_index(), atol=1e-8
        )
        assert ours.loading_pu == pytest.approx(theirs.res_line.loading_percent.max() / 100)


@pytest.mark.parametrize("make", [town, lambda: random_net(3, 12, sources=2, rated=True)])
def test_the_reused_model_gives_what_runpp_gives(make, runs):
    net = make()
    feeder = feeder_of(net)
    fast, plain = PowerFlow(net, feeder), PowerFlow(net, feeder, reuse=False)
    open_lines, rng = feeder.branches.normally_open_lines, np.random.default_rng(0)
    for _ in range(5):
        demand_mva = rng.uniform(-0.5, 0.5, (len(feeder.buses), 2)) @ [1, 1j]
        ours, theirs = (vars(flow.solve(open_lines, demand_mva)) for flow in (fast, plain))
        for name, value in theirs.items():
            np.testing.assert_allclose(ours[name], value, atol=1e-6)
    assert len(runs) == 1 + 5


@pytest.mark.parametrize("change", [lambda m: m.pop("Yf"), lambda m: m.update(baseMVA=3.0)])
def test_with_other_internals_every_step_goes_through_runpp(at_load, runs, monkeypatch, change):
    def changed(self, internal, *rest, original=ReusedModel.__init__):
        change(copied := dict(internal))
        original(self, copied, *rest)

    monkeypatch.setattr(ReusedModel, "__init__", changed)
    assert [round(at_load(x).losses_mw, 5) for x in (1, 0, 1)] == [0.20268, 0, 0.20268]
    assert len(runs) == 3


def test_a_line_without_reactance():
    net = bare_net(2)
    add_line(net, 0, 1, r_ohm=10, x_ohm=0)
    state = PowerFlow(net, feeder_of(net)).solve((), np.array([0, 0.9 + 0j]))
    assert state.vm_pu[1] == pytest.approx(0.9)  # v·(1 - v) = r·P
