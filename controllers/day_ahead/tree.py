"""The day-ahead problem on one radial topology, or on one subtree of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.arrays import Floats, Mask
from cosim.grid.forest import Forest

from .disparity import disparity
from .problem import Problem

TOLERANCE_PU = 1e-6
"""A limit counts as held up to this excess in v², or in squared loading."""


@dataclass(frozen=True)
class Outcome:
    objective_mwh: float
    cost_mwh: float
    """With the price of violations: infinite, unless the problem is soft."""
    violation_pu: float


class Tree:
    """Flows and voltages as linear maps of `output`: the p of the tree's plants, then their q.

    The `idle_` values are [snapshot, row], and hold with no PV. A plant at a source is in no
    tree, since nothing can curtail it.
    """

    def __init__(self, problem: Problem, forest: Forest) -> None:
        self.problem, self.forest = problem, forest
        inside = forest.rows_of(problem.feeder.plant_nodes) >= 0
        self.plants = np.flatnonzero(inside & problem.available_mw.any(axis=0))
        self.available_mw = problem.available_mw[:, self.plants]
        self.weights = problem.weights[self.plants]
        self.s_max_mva = problem.s_max_mva[forest.edge]
        self.idle_flow_mw = forest.flows(problem.demand_mw)
        self.idle_flow_mvar = forest.flows(problem.demand_mvar)
        change_pu = forest.v2_change_pu(self.idle_flow_mw, self.idle_flow_mvar)
        self.idle_v2_pu = forest.no_load_v2_pu + change_pu

    @cached_property
    def flow_per_output(self) -> Floats:
        """[plant, row]: -1 along the plant's path to its source, for P and Q alike."""
        return -self.forest.paths(self.problem.feeder.plant_nodes[self.plants])

    @cached_property
    def v2_per_output(self) -> Floats:
        """[output, row]: twice the resistance, then reactance, of the path that they share."""
        path, none = self.flow_per_output, np.zeros_like(self.flow_per_output)
        return self.forest.v2_change_pu(np.vstack([path, none]), np.vstack([none, path]))

    def outcome(self, snapshots: Mask, output: Floats | None = None) -> Outcome:
        """Of the chosen snapshots. Without `output`, they must be dark."""
        problem, feeder = self.problem, self.problem.feeder
        flow_mw, flow_mvar = self.idle_flow_mw[snapshots], self.idle_flow_mvar[snapshots]
        v2_pu, hours, curtailed_mwh = self.idle_v2_pu[snapshots], problem.hours[snapshots], 0.0
        if output is not None:
            p_mw, q_mvar = np.hsplit(output, 2)
            flow_mw += p_mw @ self.flow_per_output
            flow_mvar += q_mvar @ self.flow_per_output
            v2_pu += output @ self.v2_per_output
            curtailed_mwh = float(hours @ (self.available_mw[snapshots] - p_mw) @ self.weights)
            if problem.disparity_mw:
                unequal = disparity(p_mw, self.available_mw[snapshots])
                curtailed_mwh += float(problem.disparity_mw * hours @ unequal)
        flow2 = flow_mw**2 + flow_mvar**2
        objective_mwh = float(curtailed_mwh + hours @ flow2 @ self.forest.r_pu)

        loading2 = (flow2 / self.s_max_mva**2).max(axis=1)
        squares = np.array([v2_pu.min(axis=1), v2_pu.max(axis=1), loading2])
        limits = np.array([[feeder.v_min_pu], [feeder.v_max_pu], [1]])
        side = np.array([[-1], [1], [1]])
        excess_pu = np.maximum(side * (squares - limits**2), 0)
        if excess_pu.max(initial=0) <= 2 * TOLERANCE_PU:
            return Outcome(objective_mwh, objective_mwh, 0.0)
        price_mwh = problem.violation_price_mw * (excess_pu.sum(axis=0) @ hours)
        violation_pu = (side * (np.sqrt(np.maximum(squares, 0)) - limits)).max()
        cost_mwh = objective_mwh + price_mwh if problem.soft else np.inf
        return Outcome(objective_mwh, float(cost_mwh), float(violation_pu))
