"""`case33-deterministic` against the figures of a separate implementation."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import builtin
from cosim.contracts import PlanRequest
from cosim.controllers.day_ahead.dispatch import best_dispatch
from cosim.controllers.day_ahead.problem import Problem
from cosim.controllers.day_ahead.search.branch_and_bound import BranchAndBound
from cosim.controllers.day_ahead.search.mesh import Relaxation
from cosim.forecast.forecaster import sampled
from cosim.scenario.inputs import read_inputs
from cosim.studies.hindsight.planner import best_single_topology
from tests.conftest import SHARED

PAPER = "case33-deterministic"


def test_77_topologies_of_which_47_are_feasible():
    inputs = read_inputs(PAPER, {})
    normal = inputs.feeder.branches.normally_open_lines
    request = PlanRequest(
        inputs.feeder, None, sampled(inputs.forecaster.forecast(0), 60), np.ones(19), normal
    )
    problem = Problem.of(request)
    topologies = BranchAndBound(problem, Relaxation(problem))
    dispatches = [best_dispatch(problem, closed) for closed in topologies if closed is not None]
    costs = sorted(dispatch.cost_mwh for dispatch in dispatches if dispatch)
    assert (len(dispatches), len(costs)) == (77, 47)
    assert costs[1] / costs[0] == pytest.approx(1.017, abs=0.001)


@pytest.mark.parametrize(("step_minutes", "objective_mwh"), [(60, 12.46), (15, 12.30)])
def test_the_first_plan(step_minutes, objective_mwh):
    plan = cosim.plan(PAPER, overrides={"day_ahead.step_minutes": step_minutes})
    assert plan.open_lines == ("19-20", "28-29", "32-33", "21-8", "9-15")
    assert plan.objective_mwh == pytest.approx(objective_mwh, abs=0.01)
    assert plan.status == "optimal"


@pytest.mark.parametrize(
    ("controller", "policy", "jfi", "curtailed"),
    [
        ("reconfiguration", "inverse", 0.920, 0.219),
        ("reconfiguration", "difference", 0.954, 0.258),
        ("reconfiguration", "log", 0.959, 0.266),
        ("fixed", "inverse", 0.891, 0.262),
        ("reconfiguration", "none", 0.878, 0.199),
        ("fixed", "none", 0.848, 0.237),
    ],
)
def test_fairness_and_curtailment_over_the_month(controller, policy, jfi, curtailed):
    keys = {"day_ahead.controller": controller, "fairness.policy": policy}
    # Without feedback all days are alike, and `inverse` has come to rest within a week.
    days = {"none": 2, "inverse": 10}.get(policy, 30)
    results = cosim.run(PAPER, days=days, overrides=keys, report=False)
    if policy == "none":
        assert np.ptp(results.days[["jfi_day", "curtailed_day"]].to_numpy(), axis=0).max() < 1e-6
    summary = results.summary
    assert summary["jfi"] == pytest.approx(jfi, abs=0.01)
    assert summary["curtailed_share"] == pytest.approx(curtailed, abs=0.01)
    assert summary["v_max_pu"] <= 1.051 < summary["first_round_v_max_pu"]
    assert summary["unsettled_steps"] < 10
    assert len(summary["warnings"]) == bool(summary["unsettled_steps"])


def test_pro_rata_on_the_best_single_topology():
    lines = best_single_topology(read_inputs(PAPER, {}))
    keys = {"day_ahead.controller": "fixed", "day_ahead.open_lines": lines}
    summary = cosim.run(
        PAPER, days=1, overrides=keys | {"real_time.controller": "pro-rata"}
    ).summary
    assert (summary["jfi"], summary["curtailed_share"]) == pytest.approx((1, 0.383), abs=0.001)


def test_shrinking_rises_more_smoothly_than_inverse():
    def largest_move(policy):
        keys = {"fairness.policy": policy, "time.step_minutes": 60}
        jfi = cosim.run(PAPER, days=8, overrides=keys, report=False).days.jfi_cumulative
        assert jfi.iloc[-1] > jfi[0] + 0.02
        return jfi.diff().abs().max()

    assert largest_move("shrinking") < largest_move("inverse") / 2


@pytest.mark.parametrize(
    ("target_jfi", "least_jfi", "most_curtailed"),
    [(0.95, 0.949, 0.255), (0.99, 0.989, 0.32), (0.999, 0.998, 0.355)],
)
def test_a_target_is_reached_for_little(target_jfi, least_jfi, most_curtailed):
    keys = {"fairness.policy": "target", "fairness.target_jfi": target_jfi}
    summary = cosim.run(PAPER, overrides=keys, report=False).summary
    assert summary["jfi"] >= least_jfi
    assert summary["curtailed_share"] <= most_curtailed
    assert summary["violation_steps"] == summary["failed_steps"] == 0


def test_one_round_per_step_leaves_the_limit_broken():
    summary = cosim.run(PAPER, days=2, overrides={"real_time.max_rounds": 1}).summary
    assert summary["violation_steps"] / summary["steps"] == pytest.approx(0.156, abs=0.01)
    assert summary["v_max_pu"] == pytest.approx(1.057, abs=0.001)


@pytest.mark.skipif(not SHARED.is_dir(), reason="the traced figure is not beside this checkout")
@pytest.mark.parametrize("kind", ["pv", "load"])
def test_the_shipped_day_is_the_traced_figure(kind):
    traced = pd.read_csv(SHARED / "data/paper/fig4_day.csv")
    shipped = pd.merge(
        *(pd.read_csv(builtin.data_path(f"builtin:paper_{kind}{s}.csv")) for s in ("", "_forecast"))
    )
    hours = pd.to_timedelta(shipped.pop("time") + ":00") / pd.Timedelta("1h")
    np.testing.assert_array_equal(hours, traced.hour - 1)
    columns = [f"{kind}_{name}" for name in ("realised", "scenario_1", "scenario_2")]
    np.testing.assert_array_equal(shipped, traced[columns])
