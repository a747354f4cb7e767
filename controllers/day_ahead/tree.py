"""One radial topology of the day-ahead problem, as linear maps of the plants' output."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.arrays import Floats, Ints, Mask
from cosim.grid.lindistflow import LinDistFlow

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
    """`output` is all plants' p and then their q. `idle_` values hold with no PV, per snapshot."""

    def __init__(self, problem: Problem, closed: Mask) -> None:
        self.problem = problem
        self._model = model = LinDistFlow(problem.graph, closed)
        self.r_pu, self.s_max_mva = model.r_pu, problem.s_max_mva[closed]
        flow_mw, flow_mvar = model.flows(problem.demand_mw.T), model.flows(problem.demand_mvar.T)
        self.idle_flow_mw, self.idle_flow_mvar = flow_mw.T, flow_mvar.T
        self.idle_v2_pu = model.no_load_v2_pu + model.v2_change_pu(flow_mw, flow_mvar).T

    @cached_property
    def flow_per_output(self) -> Floats:
        """[edge, plant]: ±1 along a plant's path to its source, for P and Q alike."""
        feeder = self.problem.feeder
        return self._model.flows(-1.0 * (feeder.free_nodes[:, None] == feeder.plant_nodes))

    @cached_property
    def v2_per_output(self) -> Floats:
        """[node, output]: twice the resistance, then reactance, of the path shared with a plant."""
        path, none = self.flow_per_output, np.zeros_like(self.flow_per_output)
        return self._model.v2_change_pu(np.hstack([path, none]), np.hstack([none, path]))

    def flows(self, snapshots: Ints | int, output: Floats) -> tuple[Floats, Floats]:
        """MW and Mvar per [snapshot,] closed edge."""
        flow_mw, flow_mvar = self.idle_flow_mw[snapshots], self.idle_flow_mvar[snapshots]
        if not output.any():
            return flow_mw, flow_mvar
        path, plants = self.flow_per_output.T, len(self.problem.weights)
        return flow_mw + output[..., :plants] @ path, flow_mvar + output[..., plants:] @ path

    def outcome(self, snapshots: Ints, output: Floats) -> Outcome:
        problem, feeder = self.problem, self.problem.feeder
        flow_mw, flow_mvar = self.flows(snapshots, output)
        v2_pu = self.idle_v2_pu[snapshots]
        if output.any():
            v2_pu = v2_pu + output @ self.v2_per_output.T
        flow2 = flow_mw**2 + flow_mvar**2
        curtailed_mw = problem.available_mw[snapshots] - output[:, : len(problem.weights)]
        hours = problem.hours[snapshots]
        objective_mwh = float(hours @ (curtailed_mw @ problem.weights + flow2 @ self.r_pu))

        squares = np.array(
            [v2_pu.min(axis=1), v2_pu.max(axis=1), (flow2 / self.s_max_mva**2).max(axis=1)]
        )
        limits = np.array([[feeder.v_min_pu], [feeder.v_max_pu], [1]])
        side = np.array([[-1], [1], [1]])
        excess_pu = np.maximum(side * (squares - limits**2), 0)
        if excess_pu.max(initial=0) <= 2 * TOLERANCE_PU:
            return Outcome(objective_mwh, objective_mwh, 0.0)
        price_mwh = problem.violation_price_mw * (excess_pu.sum(axis=0) @ hours)
        violation_pu = (side * (np.sqrt(np.maximum(squares, 0)) - limits)).max()
        cost_mwh = objective_mwh + price_mwh if problem.soft else np.inf
        return Outcome(objective_mwh, float(cost_mwh), float(violation_pu))
