"""Traces least curtailment against fairness, by column generation on the AC grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Mask
from cosim.results.day import TOLERANCE_PU

from ..pool import Pool
from .ac_loop import AcLoop, Topology
from .master import Master, Mix
from .planner import CURTAILMENT_FIRST, Planner

GAP = 0.001
"""A level is done once its bound is within this share of the available energy."""
MAX_ITERATIONS, MAX_WIDENINGS = 40, 4


@dataclass(frozen=True)
class Point:
    jfi: float
    mix: Mix
    bound_mwh: float


class Tracer:
    """Each day may take any topology of `active` that holds the limits as well as the first."""

    def __init__(self, loop: AcLoop, first: Topology, pool: Pool) -> None:
        self._loop, self._pool, self._first = loop, pool, first
        self._shared = pool.shared(loop)
        self.master = Master(loop.snapshots.claim_mwh)
        self._gap_mwh = GAP * loop.snapshots.available_mwh.sum()
        self.active = [first]
        self._allowed_pu: Floats | float = np.inf
        (((curtailed_mwh, violation_pu),),) = self._settle(
            [first], [np.ones(len(loop.feeder.plants))]
        )
        self._allowed_pu = violation_pu + TOLERANCE_PU
        self.master.columns.append(curtailed_mwh)

    def trace(self, levels: Sequence[float], rivals: Iterable[Topology] = ()) -> list[Point]:
        """The bounds hold over the active topologies and the `rivals`."""
        rivals = list(rivals)
        for _ in range(MAX_WIDENINGS):
            points = self._converged(levels)
            if not (idle := [topology for topology in rivals if topology not in self.active]):
                break
            mixes = [point.mix for point in points]
            before = len(self.active)
            bounds = self._priced(mixes, [*self.active, *idle])
            points = [Point(p.jfi, p.mix, b) for p, b in zip(points, bounds, strict=True)]
            if len(self.active) == before:
                break
        return points

    def proposals(self, planner: Planner, points: Sequence[Point]) -> list[Topology]:
        """What the day-ahead search finds best at these points' prices."""
        tasks = [(planner, CURTAILMENT_FIRST * p.mix.weights, self.active[-1]) for p in points]
        return [plan.open_lines for plan in self._pool.map(Planner.plan, tasks, "topologies")]

    def _converged(self, levels: Sequence[float]) -> list[Point]:
        mixes: dict[float, Mix] = {}
        bounds, unsettled = dict.fromkeys(levels, -np.inf), list(levels)
        for _ in range(MAX_ITERATIONS):
            mixes |= {level: self.master.solve(level) for level in unsettled}
            unsettled = [x for x in unsettled if mixes[x].total_mwh - bounds[x] > self._gap_mwh]
            if not unsettled:
                break
            found = self._priced([mixes[level] for level in unsettled], self.active)
            for level, bound_mwh in zip(unsettled, found, strict=True):
                bounds[level] = max(bounds[level], bound_mwh)
        return [Point(level, mixes[level], bounds[level]) for level in levels]

    def _priced(self, mixes: Sequence[Mix], topologies: Sequence[Topology]) -> list[float]:
        """Adds each mix's cheapest way to run the days as a column. Gives the bounds."""
        settled = self._settle(topologies, [mix.weights for mix in mixes])
        bounds, topologies = [], list(topologies)
        for mix, outcomes in zip(mixes, zip(*settled, strict=True), strict=True):
            curtailed_mwh, violation_pu = map(np.array, zip(*outcomes, strict=True))
            allowed: Mask = violation_pu <= self._allowed_pu
            allowed[topologies.index(self._first)] = True
            cost_mwh = np.where(allowed, curtailed_mwh @ mix.prices, np.inf)
            best, days = cost_mwh.argmin(axis=0), np.arange(cost_mwh.shape[1])
            self.master.columns.append(curtailed_mwh[best, days])
            bounds.append(mix.bound_mwh(curtailed_mwh[best, days]))
            is_active = [topology in self.active for topology in topologies]
            gain_mwh = np.bincount(best, cost_mwh[is_active].min(axis=0) - cost_mwh[best, days])
            if gain_mwh.sum() > self._gap_mwh / 2:
                self.active.append(topologies[gain_mwh.argmax()])
        return bounds

    def _settle(
        self, topologies: Sequence[Topology], weights: Sequence[Floats]
    ) -> list[list[tuple[Floats, Floats]]]:
        """[topology][weights]. A lone topology's work is split, so that two workers have some."""
        parts = np.array_split(weights, min(len(weights), 2 if len(topologies) % 2 else 1))
        tasks = [
            (self._shared, topology, part, np.inf if topology == self._first else self._allowed_pu)
            for topology in topologies
            for part in parts
        ]
        done = iter(self._pool.map(AcLoop.settle, tasks, "frontier"))
        return [[outcome for _ in parts for outcome in next(done)] for _ in topologies]
