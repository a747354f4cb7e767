"""The controllers that engineers compare against."""

import numpy as np
import pandapower as pp
import pytest
from pandapower.control.controller.DERController import DERController, QModelQVCurve, QVCurve

import cosim
from cosim.controllers.real_time.ac_opf import AcOpf
from cosim.controllers.real_time.sensitivity_lp import ProRata
from tests.controllers.real_time.test_sensitivity_lp import Loop
from tests.grids import chain, random_net


def noon(scenario_on, net, controller, pv=1.0, min_power_factor=0.95, **options):
    keys = {"profile": pv, "min_power_factor": min_power_factor}
    scenario = scenario_on(net, pv=keys, real_time={"controller": controller, **options})
    results = cosim.run(scenario, report=False)
    time = results.steps.time[12]
    plants = results.plants[results.plants.time == time]
    vm_pu = results.buses[results.buses.time == time].set_index("bus").vm_pu[plants.bus]
    return plants.p_mw.to_numpy(), plants.q_mvar.to_numpy(), vm_pu.to_numpy(), results


@pytest.mark.parametrize(
    ("controller", "voltages", "most"),
    [("volt-var", [0.92, 0.98, 1.02, 1.08], 0.44), ("q-u", [0.93, 0.97, 1.03, 1.07], 0.31225)],
)
def test_the_settled_point_is_that_of_pandapowers_der_controller(
    scenario_on, controller, voltages, most
):
    net = chain(pv_mw=5)
    _, q_mvar, vm_pu, results = noon(scenario_on, net, controller, pv=0.8, min_power_factor=0.5)
    net.sgen["sn_mva"], net.sgen["p_mw"] = 2.5, 2.0
    curve = QModelQVCurve(QVCurve(voltages, [most, 0, 0, -most]))
    DERController(net, net.sgen.index, q_model=curve, damping_coef=3)
    pp.runpp(net, run_control=True, max_iter=200, numba=False)
    assert q_mvar.max() < -0.1
    np.testing.assert_allclose(q_mvar, net.sgen.q_mvar, atol=2e-3)
    np.testing.assert_allclose(vm_pu, net.res_bus.vm_pu[[2, 3]], atol=5e-5)
    assert results.summary["unsettled_steps"] == results.records.value.max() == 0


@pytest.mark.parametrize("controller", ["volt-watt", "volt-var-watt"])
def test_volt_watt_settles_on_its_curve_where_an_undamped_loop_would_swing(scenario_on, controller):
    p_mw, q_mvar, vm_pu, results = noon(scenario_on, chain(pv_mw=8), controller)
    assert 1.07 < vm_pu[1] < 1.10
    assert p_mw[1] / 4 == pytest.approx(1 - 0.8 * (vm_pu[1] - 1.06) / 0.04, abs=2e-3)
    # The curve asks for 44 % of the rating, and the power factor allows less.
    assert q_mvar[1] == pytest.approx(-0.3287 * p_mw[1] * (controller != "volt-watt"), abs=1e-3)
    assert (results.records.value.max() > 0.5) == (controller != "volt-watt")
    assert results.summary["unsettled_steps"] == results.summary["clipped_steps"] == 0


def test_a_step_that_does_not_settle_is_flagged(scenario_on, daily):
    scenario = scenario_on(
        chain(pv_mw=12),
        pv={"profile": daily("pv.csv", [0, 0, 1])},
        real_time={
            "controller": "volt-watt",
            "watt_curve": [[1.1, 1], [1.101, 0]],
            "max_rounds": 2,
        },
    )
    results = cosim.run(scenario)
    assert results.steps.index[~results.steps.settled].tolist() == [2]
    assert "had not settled" in results.summary["warnings"][-1]


@pytest.mark.parametrize(
    ("pv", "p_pu", "cos_phi"), [(0.4, 0.4, 1), (0.75, 0.75, 0.975), (1, 0.9545, 0.9545)]
)
def test_cos_phi_of_p(scenario_on, pv, p_pu, cos_phi):
    p_mw, q_mvar, _, results = noon(scenario_on, chain(pv_mw=2), "cos-phi-p", pv)
    assert p_mw == pytest.approx(p_pu, abs=1e-4)
    assert p_mw / np.hypot(p_mw, q_mvar) == pytest.approx(cos_phi, abs=1e-4)
    assert (q_mvar.max() <= 0, results.summary["clipped_steps"]) == (True, 0)


def test_an_export_limit(scenario_on):
    assert noon(scenario_on, chain(pv_mw=2), "export-limit")[0].tolist() == [0.7, 0.7]
    assert noon(scenario_on, chain(pv_mw=2), "export-limit", 0.5, limit_share=0.6)[0].max() == 0.5


def test_the_ac_opf_finds_the_optimum_of_pandapowers_opf(scenario_on):
    net = chain(pv_mw=7)
    p_mw, _, vm_pu, results = noon(scenario_on, net, "ac-opf", min_power_factor=1)
    net.sgen = net.sgen.assign(
        controllable=True, min_p_mw=0.0, max_p_mw=3.5, min_q_mvar=0.0, max_q_mvar=0.0
    )
    net.bus = net.bus.assign(min_vm_pu=0.9, max_vm_pu=1.05)
    pp.create_poly_costs(net, [0, 1], "sgen", cp1_eur_per_mw=-1)
    pp.runopp(net, numba=False)
    assert p_mw.sum() == pytest.approx(net.res_sgen.p_mw.sum(), abs=1e-3)
    assert vm_pu.max() == pytest.approx(1.05, abs=1e-6)
    assert results.records.value.tolist() == [0] * 24


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_the_ac_opf_needs_one_round_for_what_the_lp_settles_on(seed):
    net = random_net(seed, rated=seed > 0)
    net.sgen["p_mw"] *= 1.5
    loop, weights = Loop(net, v_max_pu=1.03), np.array([1, 1.7, 1.3])
    settled, _ = loop.settle(weights=weights)
    at_once, state = loop.settle(weights=weights, controller=AcOpf(), rounds=1)
    assert weights @ at_once.p_mw == pytest.approx(weights @ settled.p_mw, rel=2e-3)
    assert max(state.vm_pu.max() - 1.03, np.nan_to_num(state.loading_pu) - 1) == pytest.approx(
        0, abs=1e-5
    )


def test_pro_rata_keeps_the_largest_common_share_that_bisection_finds():
    loop = Loop(chain(pv_mw=8), min_power_factor=1)
    low, high = 0, 1
    for _ in range(20):
        middle = (low + high) / 2
        is_safe = loop.state(np.full(2, 4 * middle), np.zeros(2)).vm_pu.max() <= 1.05
        low, high = (middle, high) if is_safe else (low, middle)
    assert loop.settle(weights=[1, 9], controller=ProRata())[0].p_mw / 4 == pytest.approx(
        low, abs=1e-5
    )
    assert loop.settle(disparity_mw=8)[0].p_mw / 4 == pytest.approx(low, abs=1e-5)


def test_the_extra_objective_sets_in_at_the_price_worked_out_by_hand():
    """The far plant raises the end's voltage by about 3/2 of what the near one does. So evening
    out the shares by one unit costs 4 MW · (3 - 2) / (3 + 2) = 0.8 MW."""
    loop = Loop(chain(pv_mw=8), min_power_factor=1)
    assert np.ptp(loop.settle(disparity_mw=0.7)[0].p_mw) > 1
    assert np.ptp(loop.settle(disparity_mw=0.9)[0].p_mw) < 1e-6
