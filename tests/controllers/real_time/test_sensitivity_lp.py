from datetime import datetime

import numpy as np
import pandapower as pp
import pytest
from scipy.optimize import minimize

from cosim.contracts import ControlRequest, Measurement
from cosim.controllers.real_time.sensitivity_lp import SensitivityLP
from cosim.grid.engines.power_flow import PowerFlow
from tests.grids import add_line, bare_net, chain, demand_of, feeder_of, random_net


class Loop:
    def __init__(self, net, **limits):
        self.feeder = feeder_of(net, **limits)
        self.flow = PowerFlow(net, self.feeder)
        self.open_lines = self.feeder.branches.normally_open_lines

    def state(self, p_mw, q_mvar):
        output_mva = (p_mw + 1j * q_mvar) @ (self.feeder.plants.bus[:, None] == self.feeder.buses)
        return self.flow.solve(self.open_lines, demand_of(self.feeder) - output_mva)

    def settle(self, sun=1.0, weights=None, controller=None, disparity_mw=0.0, rounds=6):
        available = sun * self.feeder.plants.capacity_mw
        weights = np.ones(len(available)) if weights is None else np.array(weights, float)
        controller, p, q = controller or SensitivityLP(), 0 * available, 0 * available
        for round_ in range(rounds):
            state = self.state(p, q)
            measurement = Measurement(self.open_lines, state.vm_pu, state.va_degree, p, q)
            setpoints = controller.control(
                ControlRequest(
                    self.feeder, datetime.min, round_, measurement, available, weights, disparity_mw
                )
            )
            p, q = setpoints.p_mw, setpoints.q_mvar
        return setpoints, self.state(p, q)


@pytest.mark.parametrize(("seed", "rated"), [(0, False), (2, False), (3, True), (5, True)])
def test_it_settles_on_the_ac_optimum(seed, rated):
    net = random_net(seed, rated=rated)
    net.sgen["p_mw"] *= 1.5
    loop, weights = Loop(net, v_max_pu=1.03), np.array([1, 1.7, 1.3])
    setpoints, state = loop.settle(weights=weights)
    size, zeta = loop.feeder.plants.capacity_mw, loop.feeder.max_q_per_p

    def margins(x):
        p, q = x.reshape(2, -1)
        ac = loop.state(p, q)
        plant = [zeta * p - q, zeta * p + q, size - np.hypot(p, q), p]
        return np.hstack([10 * (1.03 - ac.vm_pu), 1 - np.nan_to_num(ac.loading_pu), *plant])

    ours = np.append(setpoints.p_mw, setpoints.q_mvar)
    constraints = {"type": "ineq", "fun": margins}
    best = minimize(
        lambda x: -weights @ x[:3],
        0.9 * ours,
        bounds=[(x - 0.3, x + 0.3) for x in ours],
        constraints=constraints,
        options={"eps": 1e-5},
    )
    assert margins(ours).min() > -1e-3
    assert setpoints.p_mw.sum() < 0.99 * size.sum()
    assert weights @ setpoints.p_mw == pytest.approx(-best.fun, rel=2e-3)
    assert not rated or state.loading_pu == pytest.approx(1, abs=1e-3)


def test_nothing_is_curtailed_and_no_q_is_used_when_no_limit_binds():
    setpoints, _ = Loop(chain(pv_mw=1)).settle(weights=[1e-3, 100])
    assert setpoints.p_mw.tolist() == [0.5, 0.5]
    assert setpoints.q_mvar.tolist() == [0, 0]


def test_just_enough_q_is_used_and_where_it_helps_most():
    setpoints, state = Loop(chain(pv_mw=6)).settle(sun=0.52)
    assert setpoints.p_mw == pytest.approx([1.56, 1.56])
    assert setpoints.q_mvar[0] == pytest.approx(0)
    assert setpoints.q_mvar[1] < 0
    assert state.vm_pu.max() == pytest.approx(1.05, abs=1e-5)


def test_a_heavy_weight_moves_the_curtailment_to_the_other_plant():
    loop = Loop(chain(pv_mw=4), min_power_factor=1.0)
    assert loop.settle()[0].p_mw[0] == pytest.approx(2)
    assert loop.settle(weights=[1, 3])[0].p_mw[1] == pytest.approx(2)


def test_a_transformer_is_held_at_its_rating():
    net = bare_net(1, vn_kv=20)
    pp.create_buses(net, 2, 0.4)
    pp.create_transformer(net, 0, 1, "0.25 MVA 20/0.4 kV", tap_pos=1)
    add_line(net, 1, 2, 0.002, 0.001)
    pp.create_load(net, 2, 0.02, 0.01)
    pp.create_sgen(net, 2, 0.5)
    setpoints, state = Loop(net).settle()
    assert state.loading_pu == pytest.approx(1, abs=1e-4)
    assert 0.25 < setpoints.p_mw[0] < 0.28


def test_under_voltage_that_cannot_be_cured_gets_all_the_support_there_is():
    loop = Loop(chain(pv_mw=1, load_mw=2))
    setpoints, state = loop.settle(sun=0.2)
    assert not setpoints.feasible
    assert state.vm_pu.min() < 0.9
    assert setpoints.p_mw == pytest.approx([0.1, 0.1], abs=1e-6)
    assert setpoints.q_mvar == pytest.approx(loop.feeder.max_q_per_p * setpoints.p_mw, abs=1e-6)
    assert not loop.settle(sun=0)[0].feasible


def test_an_incurable_violation_does_not_loosen_the_limits_elsewhere():
    net = chain(pv_mw=6)
    add_line(net, 0, pp.create_bus(net, 10), r_ohm=8)
    pp.create_load(net, 4, 1.5)
    setpoints, state = Loop(net).settle()
    assert not setpoints.feasible
    assert state.vm_pu[4] < 0.9
    assert state.vm_pu.max() == pytest.approx(1.05, abs=1e-5)
