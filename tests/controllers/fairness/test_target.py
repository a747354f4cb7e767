import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import Ledger, WeightRequest
from cosim.controllers.fairness.target import Target
from tests.grids import add_line, bare_net, chain, feeder_of, random_net

FEEDER = feeder_of(random_net(0, plants=12))


def month(target_jfi, seed):
    """A toy feeder: one limit, which each plant loads by its own factor, under changing weather."""
    rng, policy = np.random.default_rng(seed), Target(target_jfi)
    size, load = rng.uniform(0.5, 2, 12), np.linspace(0.3, 1, 12)
    weights, days = np.ones(12), []
    for day in range(30):
        if days:
            request = WeightRequest(
                FEEDER, None, tuple(days), sum(days[1:], days[0]), 30 - day, weights
            )
            weights = np.clip(policy.weights(request), 1e-3, 100)
        available = np.outer(np.sin(np.linspace(0.2, 1.5, 12)) * rng.uniform(0.6, 1), size)
        order = np.argsort(weights / load)
        excess = (available @ load - 0.45 * size @ load)[:, None]
        before = np.cumsum((available * load)[:, order], axis=1) - (available * load)[:, order]
        lost = np.zeros(12)
        lost[order] = np.clip((excess - before) / load[order], 0, available[:, order]).sum(axis=0)
        total = available.sum(axis=0)
        days.append(Ledger(total, total - lost, total, lost))
    return sum(days[1:], days[0]).jfi


@pytest.mark.parametrize("target_jfi", [0.96, 0.98, 0.995])
@pytest.mark.parametrize("seed", range(4))
def test_it_ends_near_the_target_whatever_the_weather(target_jfi, seed):
    assert month(0.5, seed) < 0.955
    assert month(target_jfi, seed) == pytest.approx(target_jfi, abs=0.005)


def test_a_grid_that_is_fair_enough_costs_nothing(scenario_on):
    scenario = scenario_on(chain(pv_mw=4), time={"days": 3})
    plain = cosim.run(scenario, overrides={"fairness.policy": "none"})
    keys = {"fairness.policy": "target", "fairness.target_jfi": plain.summary["jfi"] - 0.001}
    steered = cosim.run(scenario, overrides=keys)
    pd.testing.assert_frame_equal(steered.plants, plain.plants)
    assert steered.summary["curtailed_share"] > 0
    assert steered.summary["warnings"] == []


def test_a_target_out_of_reach_is_said_to_be_so(scenario_on):
    net = bare_net(3)
    add_line(net, 0, 1, r_ohm=0.1)
    add_line(net, 0, 2, r_ohm=5)
    net.sgen = chain().sgen.assign(bus=[1, 2])
    fairness = {"policy": "target", "target_jfi": 0.999}
    results = cosim.run(scenario_on(net, fairness=fairness), days=3)
    assert results.plant_totals.curtailed_mwh[0] < 1e-6  # Curtailing it would help no limit.
    (warning,) = results.summary["warnings"]
    assert "0.999 was not reached" in warning
    assert f"{results.summary['jfi']:.3f}" in warning
