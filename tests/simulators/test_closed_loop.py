"""The simulators together, on grids small enough to reason about."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim.contracts import Plan, Setpoints
from cosim.controllers.day_ahead.reconfiguration import Reconfiguration
from cosim.controllers.real_time.open_loop import Uncontrolled
from cosim.controllers.real_time.sensitivity_lp import SensitivityLP
from cosim.plugins.finding import names
from tests.grids import add_line, bare_net, chain, replayed_vm_pu, town

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # mosaik's complaints are these.


def spy(monkeypatch, owner, method, note):
    original = getattr(owner, method)
    monkeypatch.setattr(
        owner, method, lambda self, request: note(request) or original(self, request)
    )


def test_the_first_round_uses_the_step_before_and_the_second_corrects_it(scenario_on, daily):
    scenario = scenario_on(chain(pv_mw=6), load={"profile": daily("l.csv", [2, 2, 0.5])})
    settled = cosim.run(scenario)
    once = cosim.run(scenario, overrides={"real_time.max_rounds": 1})

    assert settled.steps.first_round_v_max_pu[2] > 1.06
    assert settled.summary["v_max_pu"] == pytest.approx(1.05, abs=1e-4)
    assert settled.steps.rounds[1] == 1 < settled.steps.rounds[2]
    assert once.steps.index[once.steps.violation].tolist() == [2]
    assert once.summary["v_max_pu"] == once.summary["first_round_v_max_pu"]
    assert set(once.steps.rounds) == {1}
    assert not once.steps.settled[2]


def test_after_switching_the_controller_sees_the_new_topology(scenario_on, monkeypatch):
    net = chain(pv_mw=6)
    add_line(net, 0, 3, in_service=False)
    plans = iter([("0-3",), ("2-3",), ("0-3",)])
    monkeypatch.setattr(Reconfiguration, "plan", lambda *_: Plan(next(plans), "fixed"))
    results = cosim.run(scenario_on(net, grid={"switchable": "all"}), days=3)
    # Going back to the long feeder on yesterday's sensitivities would overshoot by far.
    assert results.steps.first_round_v_max_pu[48] < 1.051
    assert results.days.switch_operations.tolist() == [0, 2, 2]
    assert results.days.curtailed_day[1] < results.days.curtailed_day[2]


def test_both_stages_get_the_inverse_of_all_earlier_days(scenario_on, daily, monkeypatch):
    planned, controlled = [], set()
    spy(monkeypatch, Reconfiguration, "plan", lambda r: planned.append(tuple(r.weights)))
    spy(monkeypatch, SensitivityLP, "control", lambda r: controlled.add(tuple(r.weights)))
    sun = {"profile": daily("pv.csv", [0.1] * 23 + [1])}  # Only the day's last step curtails.
    table = cosim.run(scenario_on(chain(pv_mw=8), pv=sun), days=3).plant_days

    so_far = table.groupby("plant")[["available_mwh", "delivered_mwh"]].cumsum()
    expected = np.append([1, 1], (so_far.available_mwh / so_far.delivered_mwh)[:-2])
    assert expected.max() > 1.1
    np.testing.assert_allclose(table.weight, expected)
    np.testing.assert_allclose(np.ravel(planned), expected)
    assert controlled == set(planned)


def test_each_day_is_on_disk_before_the_next_is_planned(scenario_on, monkeypatch):
    seen = []

    def look(_):
        results = cosim.load_results("out")
        seen.append((results.summary["days"], len(results.steps), results.summary["complete"]))

    spy(monkeypatch, Reconfiguration, "plan", look)
    cosim.run(scenario_on(chain(pv_mw=1)), "out", days=3)
    assert seen == [(0, 0, False), (1, 24, False), (2, 48, False)]


def test_applied_setpoints_obey_the_inverters_whatever_is_asked(scenario_on, daily, monkeypatch):
    rng = np.random.default_rng(0)
    wild = [-5, 0.3, 0.99, 5, 1e300]
    monkeypatch.setattr(Uncontrolled, "control", lambda *_: Setpoints(*rng.choice(wild, (2, 2))))
    sun = {"profile": daily("pv.csv", np.linspace(0, 1.2, 24))}
    results = cosim.run(scenario_on(chain(pv_mw=2), pv=sun, real_time={"controller": "none"}))

    p, q = results.plants.p_mw, results.plants.q_mvar
    assert p.between(0, results.plants.available_mw).all()
    assert (q.abs() <= np.tan(np.arccos(0.95)) * p + 1e-12).all()
    assert np.hypot(p, q).max() == pytest.approx(1, abs=1e-12)
    assert results.summary["clipped_steps"] > 20


@pytest.mark.parametrize("loads", [[1, 1, 100, 0.8, 1], [100, 1]])
def test_a_diverged_step_is_counted_and_holds_no_values(scenario_on, daily, loads):
    results = cosim.run(scenario_on(chain(), load={"profile": daily("l.csv", loads)}), "out")
    failed = results.steps.time[loads.index(100)]
    assert results.steps.time[results.steps.failed].tolist() == [failed]
    for table, column in ((results.buses, "vm_pu"), (results.plants, "p_mw")):
        assert table[column].isna().equals(table.time == failed)
    assert results.summary["failed_steps"] == 1
    assert results.summary["available_mwh"] == pytest.approx(23 * 4)
    assert any("diverged" in warning for warning in results.summary["warnings"])


def test_a_run_in_which_every_step_fails_reports_no_figures(scenario_on):
    results = cosim.run(scenario_on(chain(), load={"profile": 100}), "out")
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["failed_steps"] == 24
    assert [summary[key] for key in ("jfi", "curtailed_share", "v_max_pu")] == [None] * 3
    assert "24 failed" in str(results)
    assert "96.00 MWh that was available in failed steps" in str(results)


def test_a_round_that_diverges_is_tried_again_from_half_way(scenario_on, daily):
    net = bare_net(2, vn_kv=20)
    add_line(net, 0, 1, r_ohm=3.6, x_ohm=11.4)
    pp.create_sgen(net, 1, 35.0)
    sun = {"profile": daily("pv.csv", [0, 0.62])}
    steps = cosim.run(scenario_on(net, pv=sun)).steps
    assert np.isnan(steps.first_round_v_max_pu[1])
    assert not steps.failed.any()
    assert not steps.violation.any()


def test_a_load_that_only_pv_can_carry_is_solved(scenario_on):
    scenario = scenario_on(chain(pv_mw=14, load_mw=5.5), real_time={"controller": "none"})
    assert cosim.run(scenario).summary["failed_steps"] == 0
    assert cosim.run(scenario, overrides={"pv.profile": 0}).summary["failed_steps"] == 24


def test_an_oversized_inverter_does_not_end_the_rounds_early(scenario_on, daily):
    net = chain(pv_mw=6)
    net.sgen["sn_mva"] = 5000.0
    summary = cosim.run(scenario_on(net, load={"profile": daily("l.csv", [2, 2, 0.5])})).summary
    assert summary["v_max_pu"] < 1.0501 < summary["first_round_v_max_pu"]


def test_under_voltage_at_night_is_counted_in_both_stages(scenario_on, daily):
    keys = {"pv": {"profile": 0}, "load": {"profile": daily("l.csv", [1, 6, 6, 1])}}
    results = cosim.run(scenario_on(chain(), **keys))
    assert results.days.plan_status.tolist() == ["infeasible"]
    assert results.steps.index[results.steps.infeasible].tolist() == [1, 2]
    counts = [
        results.summary[k] for k in ("infeasible_plans", "infeasible_steps", "violation_steps")
    ]
    assert counts == [1, 2, 2]


def test_without_control_nothing_is_curtailed_and_the_violations_show(scenario_on):
    scenario = scenario_on(chain(pv_mw=6, max_i_ka=0.1), real_time={"controller": "none"})
    summary = cosim.run(scenario).summary
    assert (summary["curtailed_share"], summary["jfi"]) == (0, 1)
    assert summary["violation_steps"] == summary["overload_steps"] == 24


def test_a_real_grid_holds_its_ratings_and_replays(scenario_on, daily):
    net = town()
    net.line["max_i_ka"] = 0.1
    keys = {
        "pv": {"profile": daily("pv.csv", [0, 0.5, 1, 0.2])},
        "day_ahead": {"controller": "fixed"},
    }
    results = cosim.run(scenario_on(net, grid={"v_max_pu": 1.1}, **keys))
    noon = results.steps.time[2]
    stored = results.buses.vm_pu[results.buses.time == noon]
    np.testing.assert_allclose(stored, replayed_vm_pu(net, results, noon), atol=1e-6)
    assert net.res_line.loading_percent.max() == pytest.approx(100, abs=0.1)
    assert results.summary["overload_steps"] == 0


def test_a_grid_without_plants_over_a_change_of_the_clocks(scenario_on):
    net = chain()
    net.sgen = net.sgen.iloc[:0]
    time = {"start": "2024-10-26", "timezone": "Europe/Vienna", "days": 3}
    results = cosim.run(scenario_on(net, time=time))
    assert results.steps.groupby(results.steps.time.dt.day).size().tolist() == [24, 25, 24]
    assert results.summary["jfi"] is None
    assert results.plants.empty


def test_a_first_day_without_history_keeps_the_topology_and_says_so(scenario_on, write):
    times = pd.date_range("2024-06-01", periods=48, freq="h")
    load = write("l.csv", pd.DataFrame({"time": times, "x": 1}).to_csv(index=False))
    results = cosim.run(scenario_on(chain(pv_mw=1), load={"profile": load}), days=2)
    assert results.days.plan_status.tolist() == ["no_forecast", "optimal"]
    assert "On 1 of 2 days there was no history" in results.summary["warnings"][0]


@pytest.mark.parametrize("policy", names("fairness"))
def test_no_policy_curtails_when_no_limit_binds(scenario_on, write, policy):
    times = pd.date_range("2024-06-01", periods=48, freq="h")
    sun = pd.DataFrame({"time": times, "x": np.repeat([1, 0.3], 24)}).to_csv(index=False)
    fairness = {"policy": policy} | ({"target_jfi": 0.999} if policy == "target" else {})
    scenario = scenario_on(chain(pv_mw=7), pv={"profile": write("pv.csv", sun)}, fairness=fairness)
    lost = cosim.run(scenario, days=2, report=False).days.curtailed_day
    assert lost[1] == 0 < lost[0]


def test_on_persistence_the_controller_is_a_step_behind_the_sun(scenario_on, daily):
    scenario = scenario_on(chain(pv_mw=7), pv={"profile": daily("pv.csv", [0.1, 0.3, 1, 0.2])})
    measured = cosim.run(scenario)
    late = cosim.run(scenario, overrides={"real_time.available": "persistence"})
    assert measured.steps.first_round_v_max_pu[2] < 1.051 < 1.1 < late.steps.first_round_v_max_pu[2]
    # The plants' own output then gives the sun away, and the rounds catch up.
    np.testing.assert_allclose(late.plants.p_mw, measured.plants.p_mw, atol=5e-3)
    assert late.summary["violation_steps"] == late.summary["clipped_steps"] == 0


def test_a_source_above_the_limit_leaves_a_violation_of_known_time_and_depth(scenario_on):
    net = chain(pv_mw=1)
    net.ext_grid["vm_pu"] = 1.06
    summary = cosim.run(scenario_on(net)).summary
    assert (summary["violation_steps"], summary["violation_hours"]) == (24, 24)
    assert summary["max_violation_pu"] == pytest.approx(0.01)
    assert summary["violation_pu_hours"] == pytest.approx(0.24)


def test_a_plant_that_never_produces_leaves_no_nan_in_the_summary(scenario_on, write):
    sun = {"profile": write("pv.csv", "time,near,far\n0:00,0,1")}
    results = cosim.run(scenario_on(chain(pv_mw=7), pv=sun), "out", days=2)
    assert "NaN" not in Path("out/summary.json").read_text()
    summary, totals = results.summary, results.plant_totals.set_index("plant")
    assert (summary["jfi"], summary["gini"], summary["worst_plant"]) == (1, 0, "far")
    assert summary["worst_curtailed_share"] == pytest.approx(summary["curtailed_share"])
    assert totals.curtailed_mwh["far"] == pytest.approx(48 * 3.5 * summary["curtailed_share"])


def test_scaling_equals_a_grid_built_that_size(scenario_on):
    scaled = cosim.run(scenario_on(chain(2, 0.2), pv={"scale": 4}, load={"scale": 1.5}))
    built = cosim.run(scenario_on(chain(8, 0.3)))
    pd.testing.assert_frame_equal(scaled.plants, built.plants)
    assert built.summary["curtailed_share"] > 0.1
