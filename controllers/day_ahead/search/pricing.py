"""What a topology costs. Nothing is worked out twice, or further than a comparison needs."""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats, Mask
from cosim.grid.forest import Forest

from ..dispatch import dispatch_of, least_cost
from ..problem import Dispatch, Problem, to_beat_mwh
from ..tree import TOLERANCE_PU, Tree

STIFF_V2_PU = 0.01
"""A node is stiff if no switch lies on its way to the source, and no flow moves its v² by this."""
ESTIMATE_TOLERANCE_PU = 1e-3


class Price(NamedTuple):
    """Compared as a tuple, so any topology that holds the limits beats any that does not."""

    violates: bool
    cost_mwh: float

    @property
    def cutoff_mwh(self) -> float:
        """A topology whose cost reaches this cannot beat this price."""
        return np.inf if self.violates else to_beat_mwh(self.cost_mwh)


WORST = Price(True, np.inf)


class Pricer:
    """Exact prices, from the QPs of the whole topology."""

    tolerance_pu = TOLERANCE_PU

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.work = 0
        """Counts effort without a clock, so that a search can stop at the same point each time."""
        self._known: dict[tuple[bool, bytes], tuple[float, Floats | None]] = {}
        """By softness and edges: a cost with its output, or a lower bound with none."""

    def price(self, closed: Mask, to_beat: Price = WORST) -> Price | None:
        """None unless this topology beats `to_beat`."""
        switching_mwh = self.problem.switching_mwh(self.problem.operations(closed))
        if switching_mwh >= to_beat.cutoff_mwh:
            return None
        self.work += 1
        parts = self._parts(Forest.of(self.problem.graph, closed))
        cost_mwh = self._total_mwh(self.problem, parts, to_beat.cutoff_mwh - switching_mwh)
        if cost_mwh is not None:
            return Price(self.problem.soft, cost_mwh + switching_mwh)
        if not to_beat.violates:
            return None
        cutoff_mwh = to_beat_mwh(to_beat.cost_mwh) - switching_mwh
        cost_mwh = self._total_mwh(self.problem.softened, parts, cutoff_mwh)
        return None if cost_mwh is None else Price(True, cost_mwh + switching_mwh)

    def dispatch(self, closed: Mask, price: Price) -> Dispatch:
        """The dispatch behind an exact price that was given earlier."""
        problem = self.problem.softened if price.violates else self.problem
        forest = Forest.of(problem.graph, closed)
        cost_mwh, output = self._known[problem.soft, forest.edge.tobytes()]
        assert output is not None
        return dispatch_of(Tree(problem, forest), closed, cost_mwh, output)

    def _parts(self, forest: Forest) -> list[Forest]:
        return [forest]

    def _total_mwh(self, problem: Problem, parts: list[Forest], cutoff_mwh: float) -> float | None:
        keys = [(problem.soft, part.edge.tobytes()) for part in parts]
        known = [self._known.get(key, (0.0, None)) for key in keys]
        total_mwh = sum(cost_mwh for cost_mwh, _ in known)
        # Small parts go first, which leaves the large ones a tight cutoff.
        unknown = (i for i, (_, output) in enumerate(known) if output is None)
        for i in sorted(unknown, key=lambda i: len(parts[i].node)):
            if total_mwh >= cutoff_mwh:
                return None
            others_mwh = total_mwh - known[i][0]
            tree = Tree(problem, parts[i])
            cost_mwh, output = least_cost(tree, cutoff_mwh - others_mwh, self.tolerance_pu)
            self._known[keys[i]] = cost_mwh, output
            self.work += len(tree.plants)
            if output is None:
                return None
            total_mwh = others_mwh + cost_mwh
        return total_mwh if total_mwh < cutoff_mwh else None


class Estimator(Pricer):
    """Close prices, fast: feeders that meet only at a stiff node are solved apart.

    A branch exchange changes two feeders at most, so the others are already known.
    """

    tolerance_pu = ESTIMATE_TOLERANCE_PU

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        graph = problem.graph
        forest = Forest.of(graph, graph.nearest_radial(problem.present))
        per_edge = np.array([np.hypot(graph.r_pu, graph.x_pu), graph.switchable])
        z_pu, switches = forest.path_sums(per_edge[:, forest.edge])
        self._stiff = np.zeros(graph.network.node_count, dtype=bool)
        self._stiff[forest.node] = (2 * z_pu * problem.power_scale_mva < STIFF_V2_PU) & (
            switches == 0
        )

    def _parts(self, forest: Forest) -> list[Forest]:
        if self.problem.disparity_mw:
            return [forest]  # The extra objective ties all plants together.
        parts, row = [], 0
        while row < len(forest.node):
            if self._stiff[forest.node[row]]:
                row += 1
            else:
                parts.append(forest.subtree(row))
                row = forest.end[row]
        return parts
