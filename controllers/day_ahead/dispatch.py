"""The day-ahead problem on one topology, where it falls apart into a small QP per snapshot."""

import numpy as np

from cosim.arrays import Floats, Mask
from cosim.grid.forest import Forest

from .problem import Dispatch, Problem
from .snapshot_qp import SnapshotQP
from .tree import TOLERANCE_PU, Tree

SCOUTS = 6
"""So many snapshots, from the sunniest to the dimmest, are solved first, to bound the others."""


def least_cost(
    tree: Tree, cutoff_mwh: float = np.inf, tolerance_pu: float = TOLERANCE_PU
) -> tuple[float, Floats | None]:
    """The least cost, and the [snapshot, output] that has it.

    Once the cost is known to reach the cutoff, this gives a lower bound instead, and no output.
    The bound is infinite if the limits cannot be held.
    """
    sunshine_mw = tree.available_mw.sum(axis=1)
    output = np.zeros((len(sunshine_mw), 2 * len(tree.plants)))
    # In the dark there is nothing to decide, and that is where most bad topologies fail.
    dark_mwh = tree.outcome(sunshine_mw == 0).cost_mwh
    if dark_mwh >= cutoff_mwh or not len(tree.plants):
        return dark_mwh, output if dark_mwh < cutoff_mwh else None

    order = np.argsort(-sunshine_mw, kind="stable")[: np.count_nonzero(sunshine_mw)]
    scouts = order[:: -(-len(order) // SCOUTS)].tolist() if cutoff_mwh < np.inf else []
    others = [snapshot for snapshot in order.tolist() if snapshot not in scouts]
    qp, unsolved = SnapshotQP(tree, tolerance_pu), sunshine_mw > 0
    cost_mwh = np.zeros(len(output))  # Exact where solved, and a lower bound elsewhere.
    for snapshot in scouts + others:
        if (solved := qp.solve(snapshot)) is None:
            return np.inf, None
        output[snapshot], cost_mwh[snapshot] = solved
        unsolved[snapshot] = False
        if snapshot in scouts:
            np.maximum(cost_mwh, qp.lower_bounds_mwh(), out=cost_mwh, where=unsolved)
        if (total_mwh := float(dark_mwh + cost_mwh.sum())) >= cutoff_mwh:
            return total_mwh, None
    return total_mwh, output


def best_dispatch(problem: Problem, closed: Mask) -> Dispatch | None:
    """None if this topology cannot hold the limits."""
    tree = Tree(problem, Forest.of(problem.graph, closed))
    cost_mwh, output = least_cost(tree)
    return None if output is None else dispatch_of(tree, closed, cost_mwh, output)


def dispatch_of(tree: Tree, closed: Mask, cost_mwh: float, output: Floats) -> Dispatch:
    """From what `least_cost` found on a whole topology."""
    problem = tree.problem
    outcome = tree.outcome(np.ones(len(output), dtype=bool), output)
    p_mw, q_mvar = problem.available_mw.copy(), np.zeros_like(problem.available_mw)
    p_mw[:, tree.plants], q_mvar[:, tree.plants] = np.hsplit(output, 2)
    switching_mwh = problem.switching_mwh(problem.operations(closed))
    objective_mwh = outcome.objective_mwh + switching_mwh
    return Dispatch(
        closed, p_mw, q_mvar, objective_mwh, cost_mwh + switching_mwh, outcome.violation_pu
    )


def least_bad_dispatch(problem: Problem, closed: Mask) -> Dispatch:
    """The best dispatch, or else the one that breaks the limits least."""
    dispatch = best_dispatch(problem, closed) or best_dispatch(problem.softened, closed)
    assert dispatch is not None, "a soft problem is feasible on every topology"
    return dispatch
