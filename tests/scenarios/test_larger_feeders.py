from functools import partialmethod

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim import builtin
from cosim.controllers.real_time.lp import CurtailmentLP
from cosim.controllers.real_time.sensitivity_lp import SensitivityLP
from cosim.grid.engines.power_flow import PowerFlow
from cosim.readers.grids.sources import read_grid
from cosim.scenario.inputs import read_inputs
from cosim.scenarios.tools.make_scenarios import CASES
from cosim.scenarios.tools.placement import new_ties, plant_buses
from tests.grids import replayed_vm_pu, set_open_lines


@pytest.mark.parametrize(
    ("name", "losses_kw", "v_min_pu"),
    [
        ("case69", 224.99, 0.9092),
        ("case141", 632.70, 0.9279),
        ("case118zh", 1298.09, 0.8688),
        ("case533mt", 3 * 175.12, 0.9588),  # The published figure is that of one phase.
    ],
)
def test_nominal_losses_and_lowest_voltages_are_the_published_ones(name, losses_kw, v_min_pu):
    net = read_grid(name)
    pp.runpp(net, numba=False)
    assert 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()) == pytest.approx(
        losses_kw, rel=5e-5
    )
    assert net.res_bus.vm_pu.min() == pytest.approx(v_min_pu, abs=1e-4)


def test_case533_keeps_its_transformers_ratings_and_net_loads():
    feeder = read_inputs("case533", {}).feeder
    assert (~feeder.branches.is_line).sum() == 2
    assert np.isfinite(feeder.branches.i_max_pu).all()
    assert feeder.branches.i_max_pu[feeder.branches.labels.index("5-2")] == pytest.approx(3 * 5.404)
    assert feeder.loads.p_mw.sum() == pytest.approx(45, abs=0.5)
    assert feeder.loads.p_mw.min() < 0


@pytest.mark.parametrize(("case", "switches"), list(zip(CASES, [21, 19, 21, 76], strict=True)))
def test_switches_and_plants_are_where_the_seeded_rule_puts_them(case, switches):
    inputs = read_inputs(case.name, {})
    assert inputs.feeder.branches.switchable.sum() == switches
    assert inputs.settings.grid.switchable == case.switchable
    assert inputs.feeder.plants.bus.tolist() == plant_buses(case.table("buses"))


def test_the_ties_of_case141_are_where_the_seeded_rule_puts_them():
    branches = pd.read_csv(builtin.data_path("builtin:feeders/case141_branches.csv"))
    ties = branches[branches.closed == 0]
    assert list(new_ties(branches)) == list(zip(ties.from_bus, ties.to_bus, strict=True))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_day_in_the_closed_loop_holds_the_limits_and_replays(case):
    results = cosim.run(
        case.name, days=1, overrides={"time.step_minutes": 60, "day_ahead.time_limit_s": 3}
    )
    summary = results.summary
    assert summary["violation_steps"] == summary["overload_steps"] == summary["failed_steps"] == 0

    net, noon = read_grid(case.feeder), results.steps.time[13]
    set_open_lines(net, results.days.open_lines[0].split())
    stored = results.buses.vm_pu[results.buses.time == noon]
    np.testing.assert_allclose(stored, replayed_vm_pu(net, results, noon), atol=1e-6)


@pytest.mark.parametrize("name", ["case33", "case123"])
def test_the_tuned_loop_gives_the_results_of_the_plain_one(name, monkeypatch):
    """Plain is `runpp` for every power flow, and a new LP for every round."""
    keys = {"time.step_minutes": 60, "day_ahead.controller": "fixed", "real_time.max_rounds": 8}
    tuned = cosim.run(name, days=2, overrides=keys, report=False)
    monkeypatch.setattr(PowerFlow, "__init__", partialmethod(PowerFlow.__init__, reuse=False))
    monkeypatch.setattr(SensitivityLP, "_lp_for", lambda _, request: CurtailmentLP(request.feeder))
    plain = cosim.run(name, days=2, overrides=keys, report=False)
    assert tuned.summary["curtailed_share"] > 0.1
    pd.testing.assert_frame_equal(tuned.buses, plain.buses, atol=1e-6, rtol=0)
    pd.testing.assert_frame_equal(tuned.plants, plain.plants, atol=1e-5, rtol=0)
