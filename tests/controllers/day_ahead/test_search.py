"""The search against brute force: every subset of open lines, each priced in full."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandapower as pp
import pytest

import cosim
from cosim.controllers.day_ahead.dispatch import best_dispatch, least_bad_dispatch, least_cost
from cosim.controllers.day_ahead.problem import Problem
from cosim.controllers.day_ahead.search import solve, strategy
from cosim.controllers.day_ahead.search.branch_and_bound import BranchAndBound
from cosim.controllers.day_ahead.search.clock import Clock
from cosim.controllers.day_ahead.search.local import LocalSearch
from cosim.controllers.day_ahead.search.mesh import Relaxation
from cosim.controllers.day_ahead.search.pricing import Estimator, Pricer
from cosim.controllers.day_ahead.tree import Tree
from cosim.grid.forest import Forest
from cosim.readers.grids.sources import read_grid
from tests.grids import add_line, bare_net, feeder_of, random_net, request_for, set_open_lines

NO_HURRY_S = 3600


def random_problem(seed, plants=4, **net_keys):
    rng = np.random.default_rng(seed)
    keys = {"buses": 9, "ties": 3, "sources": 1 + seed % 2, "rated": seed % 3 == 0} | net_keys
    feeder = feeder_of(random_net(seed, plants=plants, **keys), "all", v_min_pu=0.98)
    pv, load = np.append(0, rng.uniform(0, 1, 8) ** (1 + seed % 4)), rng.uniform(0.2, 1.5, 9)
    request = request_for(feeder, pv, load, rng.uniform(0.01, 3, plants))
    return Problem.of(request)


def radial_topologies(problem):
    edges = np.arange(len(problem.present))
    opened = combinations(edges, len(edges) - len(problem.feeder.free_nodes))
    return [closed for lines in opened if problem.graph.is_radial(closed := ~np.isin(edges, lines))]


def rank(dispatch):
    return dispatch.violation_pu > 0, dispatch.cost_mwh


def brute_force(problem):
    dispatches = (least_bad_dispatch(problem, closed) for closed in radial_topologies(problem))
    return min((dispatch for dispatch in dispatches if dispatch.cost_mwh < np.inf), key=rank)


@pytest.mark.parametrize("seed", range(24))
def test_the_exact_search_finds_the_optimum_and_no_bound_on_the_way_exceeds_it(seed):
    problem = random_problem(seed, plants=4 * (seed % 4 > 0))
    if seed >= 16:
        problem = replace(problem, switch_cost_mwh=0.02 * (seed % 3), max_operations=seed % 5)
    expected, solution = brute_force(problem), solve(problem, NO_HURRY_S)
    assert rank(solution.best) == pytest.approx(rank(expected), rel=1e-5)
    assert solution.bound_mwh == solution.best.cost_mwh

    tree = BranchAndBound(problem, Relaxation(problem))
    for closed in tree:
        if np.array_equal(closed, expected.closed):
            break
        assert tree.bound_mwh <= expected.cost_mwh * (1 + 1e-9)
    else:
        pytest.fail("branch and bound never came to the optimum")


@pytest.mark.parametrize("seed", range(8))
def test_branching_lists_each_radial_topology_once(seed):
    problem = random_problem(seed, ties=4, sources=1 + seed % 3)
    relaxation = Relaxation(problem)
    listed = [tuple(c) for c in BranchAndBound(problem, relaxation) if c is not None]
    assert sorted(listed) == sorted(map(tuple, radial_topologies(problem)))
    assert relaxation.topologies == pytest.approx(len(listed))


@pytest.mark.parametrize("seed", range(12))
def test_a_topology_is_dropped_only_on_a_true_lower_bound(seed):
    problem = random_problem(seed).softened
    tree = Tree(problem, Forest.of(problem.graph, problem.present))
    exact_mwh, _ = least_cost(tree)
    for share in (0.3, 0.7, 0.95):
        bound_mwh, output = least_cost(tree, share * exact_mwh)
        assert output is None
        assert share * exact_mwh <= bound_mwh <= exact_mwh * (1 + 1e-5)
    assert least_cost(tree, 1.001 * exact_mwh)[0] == pytest.approx(exact_mwh, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_local_search_comes_close_repeats_itself_and_claims_no_proof(seed, monkeypatch):
    problem = random_problem(seed, buses=14, ties=4)
    optimum = solve(problem, NO_HURRY_S).best
    monkeypatch.setattr(strategy, "EXHAUSTIVE_WORK", 0)
    monkeypatch.setattr(strategy, "PATIENCE", 1500 / NO_HURRY_S)  # A quarter of the default.
    first, second = solve(problem, NO_HURRY_S), solve(problem, NO_HURRY_S)
    assert problem.graph.is_radial(first.best.closed)
    assert np.array_equal(first.best.closed, second.best.closed)
    assert not first.timed_out
    assert (first.bound_mwh or 0) < 0.999 * optimum.cost_mwh
    assert first.best.cost_mwh == pytest.approx(optimum.cost_mwh, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_under_a_cap_the_local_search_spends_its_operations_well(seed, monkeypatch):
    problem = replace(random_problem(seed, buses=20, ties=6, rated=False), max_operations=4)
    optimum = solve(problem, NO_HURRY_S).best
    monkeypatch.setattr(strategy, "EXHAUSTIVE_WORK", 0)
    monkeypatch.setattr(strategy, "PATIENCE", 500 / NO_HURRY_S)
    best = solve(problem, NO_HURRY_S).best
    assert problem.operations(best.closed) <= 4
    assert best.cost_mwh == pytest.approx(optimum.cost_mwh, rel=0.01)


def test_an_exchange_that_gains_nothing_is_taken_back():
    net = bare_net(3)
    for end, r_ohm in ((1, 0.5), (2, 1.0)):  # A better spare line to bus 1, and an equal one to 2.
        add_line(net, 0, end)
        add_line(net, 0, end, r_ohm, in_service=False)
        pp.create_load(net, end, 1.0)
    feeder = feeder_of(net, "all")
    problem = Problem.of(request_for(feeder, [0], [1]))
    search = LocalSearch(Pricer(problem), ~problem.present, 0, Clock(np.inf))
    search.undo_idle_exchanges()
    assert search.closed.tolist() == [False, True, True, False]


@pytest.mark.parametrize("seed", range(15))
def test_soft_prices_hold_with_weights_far_apart(seed):
    """Where the limits can be held, the soft problem has the hard one's optimum."""
    problem = random_problem(seed, plants=8, buses=12, ties=2)
    problem = replace(problem, weights=10 ** np.random.default_rng(seed).uniform(-3, 2, 8))
    for closed in radial_topologies(problem)[:6]:
        hard, soft = best_dispatch(problem, closed), best_dispatch(problem.softened, closed)
        assert (
            soft.violation_pu > 0
            if hard is None
            else soft.cost_mwh == pytest.approx(hard.cost_mwh, rel=1e-4)
        )


def test_an_unfinished_search_does_not_claim_that_nothing_is_feasible(monkeypatch):
    for budget in ("EXHAUSTIVE_WORK", "BRANCH_NODES", "PATIENCE"):
        monkeypatch.setattr(strategy, budget, 0)
    monkeypatch.setattr(strategy, "QUICK_NODES", 5)
    grid = {"source": "case33bw", "switchable": "all", "v_min_pu": 0.942}
    plan = cosim.plan({"grid": grid, "day_ahead": {"switch_cost_mwh": 1e5}})
    assert (plan.status, plan.gap, plan.violation_pu > 0) == ("unproved", None, True)


def test_feeders_of_one_busbar_are_estimated_apart_and_closely():
    net = bare_net(6)
    add_line(net, 0, 1, r_ohm=0.002, x_ohm=0.01)
    for a, b in [(1, 2), (2, 3), (1, 4), (4, 5)]:
        add_line(net, a, b, r_ohm=2)
    pp.create_sgens(net, [3, 5], 3.0)
    feeder = feeder_of(net)
    problem = Problem.of(request_for(feeder, [1], [1]))
    exact, estimate = (
        kind(problem).price(problem.present).cost_mwh for kind in (Pricer, Estimator)
    )
    assert 1e-5 < abs(estimate / exact - 1) < 0.01


@pytest.mark.parametrize(
    ("name", "best_known_kw", "margin"), [("case33bw", 139.55, 0.005), ("case118zh", 869.7, 0.01)]
)
def test_without_pv_it_is_minimum_loss_reconfiguration(name, best_known_kw, margin, monkeypatch):
    monkeypatch.setattr(strategy, "BRANCH_NODES", 0)  # The proof for case118zh takes a while.
    plan = cosim.plan({"grid": {"source": name, "switchable": "all"}})
    net = read_grid(name)
    set_open_lines(net, plan.open_lines)
    pp.runpp(net, numba=False)
    assert net.res_bus.vm_pu.notna().all()
    assert 1000 * net.res_line.pl_mw.sum() == pytest.approx(best_known_kw, rel=margin)
    assert plan.status == ("optimal" if name == "case33bw" else "unproved")
    assert plan.gap < 0.15


def test_case33bw_has_the_published_50751_topologies():
    feeder = feeder_of(read_grid("case33bw"), "all")
    problem = Problem.of(request_for(feeder, [0], [1]))
    assert (
        sum(closed is not None for closed in BranchAndBound(problem, Relaxation(problem))) == 50_751
    )
