"""Which topologies the frontier with daily switching covers."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cosim.grid.feeder import Feeder
from cosim.grid.models import graph_of
from cosim.scenario.inputs import Inputs

from ..pool import Pool
from .ac_loop import Topology
from .planner import CURTAILMENT_FIRST, Planner
from .snapshots import Snapshots
from .tracing import Point, Tracer

MAX_ENUMERATED = 20
"""Up to so many radial topologies are all tried on the AC grid."""
MOST_USED, SEARCHES, SEARCH_SNAPSHOTS = 6, 3, 12


def trace_with_switching(
    tracer: Tracer, inputs: Inputs, levels: Sequence[float], used: Sequence[Topology], pool: Pool
) -> tuple[list[Point], str]:
    """The points, and in words what they cover. `used` are the topologies of the runs' days."""
    if everything := _all_topologies(inputs.feeder):
        tracer.learn(everything)
        return tracer.trace(levels), f"every radial topology ({len(everything)})"
    favourites = [lines for lines, _ in Counter(used).most_common(MOST_USED)]
    tracer.learn(favourites)
    points = tracer.trace(levels)
    planner = Planner.of(inputs, Snapshots.of(inputs, SEARCH_SNAPSHOTS))
    for _ in range(SEARCHES):
        mixes = [point.mix for point in points if point is points[0] or not point.mix.is_free]
        tasks = [(planner, CURTAILMENT_FIRST * mix.weights, mix.topologies[-1]) for mix in mixes]
        if not tracer.learn(plan.open_lines for plan in pool.map(Planner.plan, tasks, "searches")):
            break
        points = tracer.trace(levels)
    return points, (
        f"{len(tracer.known)} topologies: those that the runs used most, and those that the "
        "day-ahead search finds best at the frontier's own prices"
    )


def _all_topologies(feeder: Feeder) -> list[Topology] | None:
    graph = graph_of(feeder)
    switches, edges = np.flatnonzero(graph.switchable), np.arange(len(graph.nodes))
    opened = len(edges) - len(feeder.free_nodes)
    if math.comb(len(switches), opened) > 50 * MAX_ENUMERATED:
        return None
    choices = (~np.isin(edges, chosen) for chosen in itertools.combinations(switches, opened))
    radial = [graph.open_lines(closed) for closed in choices if not graph.loops(closed)]
    return radial if len(radial) <= MAX_ENUMERATED else None
