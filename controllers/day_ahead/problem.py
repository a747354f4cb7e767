"""The day-ahead problem (7), as data that every solver reads.

Choose one radial topology, and every plant's p and q in every snapshot, to

    minimise    Σ_snapshots hours · [ Σ_plants λ·(p̂ - p) + Σ_lines r·(P² + Q²) ]      (4)
                + Σ_snapshots hours · μ·Σ_plants |p/p̂ - γ|, with one free γ per snapshot
                + a cost for each line that switches
    subject to  0 ≤ p ≤ p̂,  |q| ≤ ζ·p,  p² + q² ≤ S²                                  (1)
                LinDistFlow on the closed lines                                       (3a, 3b)
                v_min² ≤ v² ≤ v_max²                                                  (3p)
                P² + Q² ≤ (v_min · I_max)²                                            (3q)
                no more lines switch than the daily cap allows

If no topology can hold the limits, the *soft* problem lets each snapshot exceed the lower
voltage limit, the upper one and the ratings, at a price far above any curtailment.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cosim.arrays import Floats, Mask, ReadOnlyArrays
from cosim.contracts import PlanRequest
from cosim.grid.feeder import Feeder
from cosim.grid.models import graph_of, node_demand_mva
from cosim.grid.topology import Graph

OPTIMALITY_GAP = 1e-4
"""A plan is optimal once a bound lies within this share of it."""
TIE = 1e-7
"""A topology must be better by this share to replace the best so far."""
VIOLATION_PRICE = 1000.0
"""An excess of 1/1000 in v², or in squared loading, costs as much as losing all the power."""


@dataclass(frozen=True)
class Problem(ReadOnlyArrays):
    """A snapshot is one step of one scenario. Arrays have a row for each."""

    feeder: Feeder
    graph: Graph
    present: Mask
    """The topology in force, which wins a tie."""
    weights: Floats
    hours: Floats
    """Duration times probability."""
    available_mw: Floats
    demand_mw: Floats
    """Per node, as is `demand_mvar`."""
    demand_mvar: Floats
    disparity_mw: float = 0.0
    switch_cost_mwh: float = 0.0
    max_operations: int | None = None
    soft: bool = False

    @classmethod
    def of(cls, request: PlanRequest) -> Self:
        """Equal snapshots are merged, so a constant load makes a problem of one."""
        feeder, graph, forecast = request.feeder, graph_of(request.feeder), request.forecast
        assert forecast is not None
        hours = np.outer(forecast.probability, forecast.step_h).ravel()
        load_mva = (forecast.load_mw + 1j * forecast.load_mvar).reshape(len(hours), -1)
        demand_mva = node_demand_mva(feeder, load_mva)
        demand_mva[:, feeder.source_nodes] = 0  # It flows through no line.

        available_mw = forecast.available_mw.reshape(len(hours), -1)
        snapshots = np.hstack([available_mw, demand_mva.real, demand_mva.imag])
        _, first, merged = np.unique(snapshots, axis=0, return_index=True, return_inverse=True)
        return cls(
            feeder=feeder,
            graph=graph,
            present=graph.closed(request.open_lines),
            weights=request.weights,
            hours=np.bincount(merged, hours).astype(float),
            available_mw=available_mw[first],
            demand_mw=demand_mva.real[first],
            demand_mvar=demand_mva.imag[first],
            disparity_mw=request.disparity_mw,
        )

    @cached_property
    def softened(self) -> Self:
        return replace(self, soft=True)

    def operations(self, closed: Mask) -> int:
        return int(np.count_nonzero(closed != self.present))

    def curtailed_mwh(self, dispatch: "Dispatch") -> tuple[float, ...]:
        return tuple((self.hours @ np.maximum(self.available_mw - dispatch.p_mw, 0)).tolist())

    def switching_mwh(self, operations: int) -> float:
        """Infinite beyond the cap."""
        allowed = self.max_operations is None or operations <= self.max_operations
        return self.switch_cost_mwh * operations if allowed else np.inf

    @cached_property
    def lit(self) -> Mask:
        """The snapshots with any PV."""
        return np.asarray(self.available_mw.any(axis=1))

    @cached_property
    def s_max_mva(self) -> Floats:
        """Per edge: the flow that keeps the current in its rating at any allowed voltage."""
        return self.feeder.v_min_pu * self.graph.i_max_pu

    @cached_property
    def power_scale_mva(self) -> float:
        """No flow can be larger."""
        demand_mva = np.hypot(self.demand_mw, self.demand_mvar).sum(axis=1)
        pv_mva = self.available_mw.sum(axis=1) / self.feeder.min_power_factor
        return float((demand_mva + pv_mva).max()) or 1.0

    @cached_property
    def violation_price_mw(self) -> float:
        return VIOLATION_PRICE * self.power_scale_mva * float(self.weights.max(initial=1))


@dataclass(frozen=True)
class Dispatch(ReadOnlyArrays):
    """The best use of the plants on one topology."""

    closed: Mask
    p_mw: Floats
    q_mvar: Floats
    objective_mwh: float
    cost_mwh: float
    """The objective, plus the price of violations in a soft problem."""
    violation_pu: float


@dataclass(frozen=True)
class Solution:
    best: Dispatch | None
    """None, or one with a violation, if no topology was found that holds the limits."""
    bound_mwh: float | None
    """No topology costs less. Infinite if none is feasible, and None if nothing is proved."""
    timed_out: bool = False


def to_beat_mwh(cost_mwh: float) -> float:
    """What a rival must stay under."""
    return cost_mwh * (1 - TIE)


def better(best: Dispatch | None, rival: Dispatch | None) -> Dispatch | None:
    if best is None or (rival is not None and rival.cost_mwh < to_beat_mwh(best.cost_mwh)):
        return rival
    return best
