"""The day-ahead problem on one topology, where it falls apart into a small QP per snapshot."""

import numpy as np

from cosim.arrays import Mask

from .problem import Dispatch, Problem
from .snapshot_qp import SnapshotQP
from .tree import Tree


def best_dispatch(problem: Problem, closed: Mask, cutoff_mwh: float = np.inf) -> Dispatch | None:
    """None if this topology cannot hold the limits, or costs `cutoff_mwh` or more."""
    tree = Tree(problem, closed)
    output = np.zeros((len(problem.hours), 2 * len(problem.weights)))

    # In the dark there is nothing to decide, and that is where most bad topologies fail.
    sunshine_mw = problem.available_mw.sum(axis=1)
    dark = np.flatnonzero(sunshine_mw == 0)
    cost_mwh = tree.outcome(dark, output[dark]).cost_mwh
    # The sunniest snapshots cost most, so they reach the cutoff soonest.
    lit = np.argsort(-sunshine_mw, kind="stable")[: len(sunshine_mw) - len(dark)]
    if lit.size and cost_mwh < cutoff_mwh:
        qp = SnapshotQP(tree)
        for snapshot in lit.tolist():
            if (solved := qp.solve(snapshot)) is None:
                return None
            output[snapshot], snapshot_mwh = solved
            cost_mwh += snapshot_mwh
            if cost_mwh >= cutoff_mwh:
                break
    if cost_mwh >= cutoff_mwh:
        return None
    outcome = tree.outcome(np.arange(len(output)), output)
    p_mw, q_mvar = np.hsplit(output, 2)
    return Dispatch(closed, p_mw, q_mvar, outcome.objective_mwh, cost_mwh, outcome.violation_pu)
