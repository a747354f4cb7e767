import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim.grid.engines.choice import engine_named
from cosim.grid.engines.power_flow import PowerFlow
from cosim.grid.models import graph_of
from cosim.scenario.inputs import read_inputs
from tests.grids import chain, demand_of, feeder_of, town

pytest.importorskip("power_grid_model")
PGM = {"grid.engine": "power-grid-model"}


def assert_agree(net, feeder):
    """With plain runpp, on the normal topology and on another, at load and with PV."""
    graph, ours, theirs = (
        graph_of(feeder),
        engine_named("power-grid-model")(net, feeder),
        PowerFlow(net, feeder, reuse=False),
    )
    normal = graph.closed(feeder.branches.normally_open_lines)
    pv_mw = feeder.plants.capacity_mw @ (feeder.plants.bus[:, None] == feeder.buses)
    for closed, demand_mva in (
        (normal, demand_of(feeder)),
        (graph.nearest_radial(~normal), demand_of(feeder, 0.1) - 0.05 * pv_mw),
    ):
        a, b = (engine.solve(graph.open_lines(closed), demand_mva) for engine in (ours, theirs))
        np.testing.assert_allclose(a.vm_pu, b.vm_pu, atol=1e-6, rtol=0)
        np.testing.assert_allclose(a.va_degree, b.va_degree, atol=1e-4)
        np.testing.assert_allclose(
            [a.losses_mw, a.loading_pu], [b.losses_mw, b.loading_pu], rtol=5e-3
        )


@pytest.mark.parametrize("name", ["case33", "case69", "case123", "case141", "case533"])
def test_the_engines_agree_on_every_feeder(name):
    inputs = read_inputs(name, {"time.days": 1})
    assert_agree(inputs.net, inputs.feeder)


def test_they_agree_with_taps_shifts_cables_and_couplers():
    assert_agree(town(), feeder_of(town()))


def test_a_closed_loop_gives_the_same_results_and_the_same_failed_step(scenario_on, daily):
    scenario = scenario_on(chain(pv_mw=7), load={"profile": daily("l.csv", [1, 1, 100, 0.8, 1])})
    ours, theirs = cosim.run(scenario, overrides=PGM), cosim.run(scenario)
    pd.testing.assert_frame_equal(ours.buses, theirs.buses, atol=1e-6, rtol=0)
    assert ours.steps.index[ours.steps.failed].tolist() == [2]


def test_what_it_cannot_represent_is_refused_by_element(scenario_on):
    net = chain()
    pp.create_gen(net, 2, 0.1, index=7)
    with pytest.raises(cosim.InputError, match=r"grid\.engine: .* cannot represent gen 7"):
        cosim.check(scenario_on(net), overrides=PGM)
