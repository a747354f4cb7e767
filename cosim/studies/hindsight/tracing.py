"""Traces least curtailment against fairness, by column generation on the AC grid."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.results.day import TOLERANCE_PU
from cosim.scenario.inputs import Inputs

from ..pool import Pool
from .ac_loop import Survey, Topology, survey
from .master import Master, Mix
from .snapshots import Snapshots

GAP = 0.001
"""A level is done once its bound is within this share of the available energy."""
MAX_ITERATIONS = 40
NO_FAIRNESS = 1e-6
"""A level that every outcome has."""


@dataclass(frozen=True)
class Point:
    jfi: float
    mix: Mix
    bound_mwh: float


class Tracer:
    """A day may take any known topology that holds its limits, or else comes as close as any."""

    def __init__(self, inputs: Inputs, snapshots: Snapshots, first: Topology, pool: Pool) -> None:
        self._pool, self._grid = pool, (inputs.net, inputs.feeder, snapshots)
        self._gap_mwh = GAP * snapshots.available_mwh.sum()
        self._master = Master(snapshots.claim_mwh, snapshots.hours)
        self.least_violation_pu = np.full(len(snapshots.hours), np.inf)
        self._surveys: dict[Hashable, Survey] = {}
        self.known: set[Topology] = set()
        self.learn([first])

    def learn(self, topologies: Iterable[Topology]) -> bool:
        """Whether any of them is new, and of use on some day."""
        new, before = sorted(set(topologies) - self.known), len(self._surveys)
        self.known.update(new)
        tasks = [(*self._grid, lines, self.least_violation_pu + TOLERANCE_PU) for lines in new]
        for topology, found in zip(new, self._pool.map(survey, tasks, "topologies"), strict=True):
            if found:
                self._surveys[topology] = found
                self._master.add(topology, found.lost_mw)
                self.least_violation_pu = np.minimum(self.least_violation_pu, found.violation_pu)
        for known, found in self._surveys.items():
            self._master.allowed[known] = (
                found.violation_pu <= self.least_violation_pu + TOLERANCE_PU
            )
        return len(self._surveys) > before

    def trace(self, levels: Sequence[float], proved: bool = True) -> list[Point]:
        """A level is priced on the topologies in its mix until those are settled, and then on all.

        Unless it is `proved`, it stops after the first part.
        """
        least_mwh, points = self._master.solve(NO_FAIRNESS).total_mwh, []
        for level in levels:
            bound_mwh, is_settled = least_mwh, False
            for _ in range(MAX_ITERATIONS):
                mix = self._master.solve(level)
                if mix.total_mwh - bound_mwh <= self._gap_mwh:
                    break
                is_all = is_settled or len(mix.topologies) == len(self._surveys)
                found = self._under(mix.weights, self._surveys if is_all else mix.topologies)
                within_mwh = self._master.bound_mwh(mix, found)
                is_settled = mix.total_mwh - within_mwh <= self._gap_mwh
                if is_all or (is_settled and not proved):
                    bound_mwh = max(bound_mwh, within_mwh)
            points.append(Point(level, mix, min(bound_mwh, mix.total_mwh)))
        return points

    def _under(self, weights: Floats, topologies: Iterable[Hashable]) -> Mapping[Hashable, Floats]:
        chosen = list(topologies)
        tasks = [(self._surveys[topology], weights) for topology in chosen]
        found = dict(zip(chosen, self._pool.map(Survey.under, tasks, "frontier"), strict=True))
        for topology, lost_mw in found.items():
            self._master.add(topology, lost_mw)
        return found
