import sys

import numpy as np
import pandapower as pp
import pytest

import cosim
from cosim.solvers import why_unusable
from tests.grids import add_line, bare_net, chain

PAPER = "case33-deterministic"


def test_a_tie_keeps_the_topology_in_force(scenario_on):
    for closed in (0, 1):
        net = bare_net(2)
        for line in (0, 1):
            add_line(net, 0, 1, in_service=line == closed)
        pp.create_load(net, 1, 1.0)
        plan = cosim.plan(scenario_on(net, grid={"switchable": "all"}))
        assert plan.open_lines == (f"0-1#{2 - closed}",)


@pytest.mark.parametrize("solver", ["search", "highs"])
def test_a_plan_cut_short_is_not_called_optimal(solver):
    overrides = {"day_ahead.solver": solver, "day_ahead.time_limit_s": 1e-9}
    plan = cosim.plan(PAPER, overrides=overrides)
    assert (plan.status, plan.violation_pu, plan.timed_out) == ("unproved", 0, True)
    assert plan.gap is None or plan.objective_mwh * (1 - plan.gap) < 12.45
    assert "not proved" in plan.warnings[0]


def test_running_out_of_time_is_not_called_infeasible():
    keys = {"grid.v_min_pu": 0.93, "load.profile": 1}
    hurried = cosim.plan("case33", overrides=keys | {"day_ahead.time_limit_s": 1e-9})
    assert (hurried.status, hurried.violation_pu > 0) == ("unproved", True)
    assert cosim.plan("case33", overrides=keys).status == "optimal"


def test_a_cost_or_a_cap_holds_back_switching():
    normal = set(cosim.plan(PAPER, overrides={"day_ahead.controller": "fixed"}).open_lines)

    def planned(key, value):
        plan = cosim.plan(PAPER, overrides={f"day_ahead.{key}": value})
        return len(set(plan.open_lines) ^ normal), plan.objective_mwh

    assert [planned("max_switch_operations", cap)[0] for cap in (0, 3, 6)] == [0, 2, 6]
    assert planned("switch_cost_mwh", 100)[0] == 0
    assert planned("switch_cost_mwh", 0.01) == pytest.approx((6, 12.4558 + 0.06), abs=1e-3)


def test_a_meshed_grid_is_made_radial_if_the_cap_allows(scenario_on):
    net = chain(pv_mw=1)
    add_line(net, 0, 3)
    scenario = scenario_on(net, grid={"switchable": "all"})
    assert (
        len(cosim.plan(scenario, overrides={"day_ahead.max_switch_operations": 1}).open_lines) == 1
    )
    with pytest.raises(cosim.InputError, match="max_switch_operations: it takes 1"):
        cosim.plan(scenario, overrides={"day_ahead.max_switch_operations": 0})


def test_the_objective_is_the_expectation_over_the_scenarios(write):
    def objective_mwh(pv, load, **keys):
        names = ",".join("abc"[: len(pv)])
        files = {
            f"forecast.{kind}_profile": write(
                f"{kind}.csv", f"time,{names}\n0:00,{str(values)[1:-1]}"
            )
            for kind, values in (("pv", pv), ("load", load))
        }
        overrides = files | {"day_ahead.controller": "fixed", "forecast": keys}
        return cosim.plan(PAPER, overrides=overrides).objective_mwh

    pv, load, odds = [0.9, 0.3, 0], [0.2, 0.5, 0.8], [0.2, 0.7, 0.1]
    alone = [objective_mwh([p], [x]) for p, x in zip(pv, load, strict=True)]
    assert objective_mwh(pv, load, probabilities=odds) == pytest.approx(np.dot(odds, alone))
    with pytest.raises(cosim.InputError, match="there are 2 for 3 scenarios"):
        objective_mwh(pv, load, probabilities=[0.5, 0.5])
    with pytest.raises(cosim.InputError, match=r"add up to 0\.6"):
        objective_mwh(pv, load, probabilities=[0.2] * 3)


def test_with_no_feasible_topology_the_least_violation_is_chosen():
    limit = {"grid.v_min_pu": 0.96}
    free = cosim.plan(PAPER, overrides=limit)
    normal = cosim.plan(PAPER, overrides=limit | {"day_ahead.controller": "fixed"})
    assert (free.status, free.gap) == ("infeasible", 0)
    assert 0 < free.violation_pu < normal.violation_pu


def test_fixed_takes_a_topology_and_prices_it():
    best = cosim.plan(PAPER)
    keys = {"day_ahead.controller": "fixed", "day_ahead.open_lines": best.open_lines}
    fixed = cosim.plan(PAPER, overrides=keys)
    assert (fixed.open_lines, fixed.status) == (best.open_lines, "fixed")
    assert fixed.objective_mwh == pytest.approx(best.objective_mwh)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("21-8 9-15 12-22 18-33", "has a loop through 25-29"),
        ("21-8 9-15 12-22 18-33 32-33", "cuts off bus 33"),
        ("21-8 9-15 12-22 25-29 17-18", "line 17-18 would have to switch"),
    ],
)
def test_fixed_refuses_an_impossible_topology(lines, message):
    keys = {"day_ahead.controller": "fixed", "day_ahead.open_lines": lines.split()}
    with pytest.raises(cosim.InputError, match=f"day_ahead.open_lines: .*{message}"):
        cosim.plan(PAPER, overrides=keys)


@pytest.mark.parametrize(("solver", "package"), [("scip", "pyscipopt"), ("gurobi", "gurobipy")])
def test_a_missing_solver_names_one_that_works(monkeypatch, solver, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(cosim.InputError, match=f'solver: .*pip install {package}.*"search"'):
        cosim.plan(PAPER, overrides={"day_ahead.solver": solver})


def test_gurobis_size_limit_names_a_solver_that_works():
    if reason := why_unusable("gurobi"):
        pytest.skip(f"gurobi is {reason}")
    import gurobipy

    probe = gurobipy.Model()
    probe.addVars(3000)
    try:
        probe.optimize()
        pytest.skip("this Gurobi licence has no size limit")
    except gurobipy.GurobiError:
        pass
    with pytest.raises(cosim.RunError, match=r'too large for your Gurobi licence.*"search"'):
        cosim.plan(PAPER, overrides={"day_ahead.solver": "gurobi", "day_ahead.step_minutes": 360})
