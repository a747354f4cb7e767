"""The decomposition and the Pyomo model share no equations, so each checks the other."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from cosim.controllers.day_ahead.miqcp.model import Miqcp
from cosim.controllers.day_ahead.problem import Problem
from cosim.controllers.day_ahead.reconfiguration import solver_named
from cosim.solvers import why_unusable
from tests.grids import add_line, bare_net, feeder_of, random_net, request_for, town


@pytest.fixture(params=["highs", "scip", "gurobi"])
def solve(request):
    if reason := why_unusable(request.param):
        pytest.skip(f"{request.param} is {reason}")
    return lambda problem: solver_named(request.param)(problem, 600)


def problem_of(feeder, *profiles):
    return Problem.of(request_for(feeder, *profiles))


def random_problem(seed, rated=False, **limits):
    net = random_net(seed, buses=6, sources=1 + (seed % 4 == 3), rated=rated)
    weights = np.random.default_rng(seed).uniform(1, 3, 3)
    return problem_of(feeder_of(net, "all", **limits), [1, 0.3 * (seed % 2)], [0.3, 1], weights)


def search(problem):
    return solver_named("search")(problem, 600)


def assert_same_optimum(solution, problem):
    expected = search(problem).best.cost_mwh
    assert solution.best.cost_mwh == pytest.approx(expected, rel=1e-4)
    assert solution.bound_mwh == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_same_optimum_on_random_feeders(solve, seed):
    problem = random_problem(seed, v_max_pu=1.03)
    assert_same_optimum(solve(problem), problem)


@pytest.mark.parametrize("seed", range(5, 10))
def test_same_optimum_where_ampacities_bind(solve, seed):
    problem = random_problem(seed, rated=True)
    assert (
        search(problem).best.cost_mwh > 1.05 * search(random_problem_unrated(problem)).best.cost_mwh
    )
    assert_same_optimum(solve(problem), problem)


def random_problem_unrated(problem):
    graph = problem.graph
    return replace(problem, graph=replace(graph, i_max_pu=np.inf * graph.i_max_pu))


def test_same_optimum_where_the_presolve_of_highs_goes_wrong(solve):
    rng = np.random.default_rng(114)
    feeder = feeder_of(random_net(114, buses=6), "all", v_min_pu=rng.choice([0.9, 0.99]))
    pv, load = [1, rng.choice([0, 0.1, 0.6])], [0.3, rng.choice([1, 3])]
    problem = problem_of(feeder, pv, load, 10 ** rng.uniform(-3, 1, 3))
    assert_same_optimum(solve(problem), problem)


def test_same_optimum_behind_a_tapped_transformer(solve):
    problem = problem_of(feeder_of(town()), [1, 0], [0.3, 1])
    assert_same_optimum(solve(problem), problem)


@pytest.mark.parametrize("seed", [1, 2])
def test_same_least_violation_when_no_topology_is_feasible(solve, seed):
    problem = random_problem(seed, rated=True, v_min_pu=0.9999)
    problem = replace(problem, demand_mw=3 * problem.demand_mw)
    hard = solve(problem)
    assert (hard.best, hard.bound_mwh) == (None, np.inf)
    assert search(problem).best.violation_pu > 0
    assert_same_optimum(solve(problem.softened), problem)


def test_a_ring_stays_attached_although_it_would_be_cheaper_alone(solve, monkeypatch):
    """Alone, the ring's plant could serve its load at any voltage, and curtail less."""
    net = bare_net(5)
    net.ext_grid["vm_pu"] = 1.06
    for a, b in [(0, 1), (1, 2), (2, 3), (3, 4), (4, 2)]:
        add_line(net, a, b, r_ohm=0.2 if a == 0 else 3, in_service=b != 2 or a == 1)
    pp.create_loads(net, [1, 4], [6.0, 1.0])
    pp.create_sgen(net, 3, 2.0)
    problem = problem_of(feeder_of(net, "all", min_power_factor=1.0), [0.5], [1])
    solution = solve(problem)
    assert problem.graph.is_radial(solution.best.closed)
    assert_same_optimum(solution, problem)

    monkeypatch.setattr(Miqcp, "_connected", lambda self: [])
    with pytest.raises(Exception, match="not radial"):
        solve(problem)


@pytest.mark.parametrize(("seed", "cost_mwh", "cap"), [(0, 0.1, None), (1, 0, 2), (2, 0.01, 1)])
def test_same_optimum_with_a_cost_or_a_cap_on_switching(solve, seed, cost_mwh, cap):
    problem = replace(
        random_problem(seed, v_max_pu=1.03), switch_cost_mwh=cost_mwh, max_operations=cap
    )
    assert_same_optimum(solve(problem), problem)


def test_one_line_worked_by_hand():
    net = bare_net(2)
    add_line(net, 0, 1, r_ohm=5, x_ohm=2)  # 0.05 + 0.02j p.u.
    pp.create_sgen(net, 1, 3.0)
    feeder = feeder_of(net)
    zeta = feeder.max_q_per_p
    p_mw = (1.05**2 - 1) / (2 * (0.05 - 0.02 * zeta))
    best = search(problem_of(feeder, [1], [0], [2])).best
    assert best.p_mw[0, 0] == pytest.approx(p_mw)
    assert best.objective_mwh == pytest.approx(2 * (3 - p_mw) + 0.05 * p_mw**2 * (1 + zeta**2))


@pytest.mark.parametrize(("seed", "disparity_mw"), [(0, 0.05), (1, 0.5), (3, 20)])
def test_same_optimum_with_the_extra_objective(solve, seed, disparity_mw):
    plain = random_problem(seed, v_max_pu=1.02)
    problem = replace(plain, disparity_mw=disparity_mw)
    assert search(problem).best.cost_mwh > 1.002 * search(plain).best.cost_mwh
    assert_same_optimum(solve(problem), problem)
