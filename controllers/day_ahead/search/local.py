"""The local search: branch exchanges, and random kicks out of the optima that they end in."""

from random import Random

import numpy as np

from cosim.arrays import Mask
from cosim.grid.forest import Forest

from ..problem import TIE, to_beat_mwh
from .clock import Clock
from .pricing import WORST, Price, Pricer

Exchange = tuple[int, int]
"""The edge to close, and the one to open on the loop that this makes."""
MAX_KICK_EXCHANGES = 4


class LocalSearch:
    """`closed` and `price` are always the best found so far."""

    def __init__(self, pricer: Pricer, closed: Mask, lit_bound_mwh: float, clock: Clock) -> None:
        self._pricer, self._problem = pricer, pricer.problem
        self._lit_bound_mwh, self._clock = lit_bound_mwh, clock
        self._random = Random(0)
        self._is_capped = self._problem.max_operations is not None
        self.closed, self.price = closed, pricer.price(closed) or WORST

    def descend(self) -> None:
        """Exchange branches until no single exchange helps."""
        self.closed, self.price = self._descended(self.closed, self.price)

    def wander(self, patience: float) -> None:
        """Kick and descend, until `patience` units of work have brought nothing better."""
        give_up = self._pricer.work + patience
        while self._pricer.work < give_up and not self._clock.is_up():
            closed, touched = self._kicked()
            self._pricer.work += 1
            if price := self._pricer.price(closed):
                closed, price = self._descended(closed, price, None if self._is_capped else touched)
                if price < (self.price.violates, to_beat_mwh(self.price.cost_mwh)):
                    self.closed, self.price = self._descended(closed, price)
                    give_up = self._pricer.work + patience

    def undo_idle_exchanges(self) -> None:
        """Take back each exchange that gains nothing over the topology in force."""
        present = self._problem.present
        equal = Price(self.price.violates, self.price.cost_mwh * (1 + 2 * TIE) + 1e-12)
        for tie in np.flatnonzero(present & ~self.closed).tolist():
            forest = Forest.of(self._problem.graph, self.closed)
            on_loop = forest.edge[forest.loops(np.array([tie]))[0] != 0]
            for edge in on_loop[~present[on_loop]].tolist():
                rival = _exchanged(self.closed, (tie, edge))
                if not self._clock.is_up() and (price := self._pricer.price(rival, equal)):
                    self.closed, self.price = rival, price
                    break

    def _descended(
        self, closed: Mask, price: Price, near: Mask | None = None
    ) -> tuple[Mask, Price]:
        """With `near`, only the loops that touch those edges are tried.

        The first exchange that helps is taken, and those that have failed wait for the next
        sweep. Under a cap operations are scarce, so each goes to the best exchange instead.
        """
        tried: set[Exchange] = set()
        moved_in_sweep = False
        while True:
            start = closed
            for exchange in self._promising(start, price, near):
                if exchange in tried:
                    continue
                if self._clock.is_up():
                    return closed, price
                tried.add(exchange)
                rival = _exchanged(start, exchange)
                if better := self._pricer.price(rival, price):
                    closed, price, moved_in_sweep = rival, better, True
                    if not self._is_capped:
                        break
            else:
                if not moved_in_sweep:
                    return closed, price
                tried, moved_in_sweep = set(), False

    def _promising(self, closed: Mask, price: Price, near: Mask | None) -> list[Exchange]:
        """The exchanges that might beat `price`, those first that save most losses at full PV."""
        problem, graph = self._problem, self._problem.graph
        forest, ties = Forest.of(graph, closed), np.flatnonzero(~closed)
        loops = forest.loops(ties)
        on_loop = loops != 0
        if near is not None:
            on_loop &= (near[ties] | (on_loop & near[forest.edge]).any(axis=1))[:, None]
        tie, row = np.nonzero(on_loop & graph.switchable[forest.edge])

        # An exchange sends round the loop just the flow that empties the opened edge.
        pv_mw = problem.available_mw @ forest.paths(problem.feeder.plant_nodes)
        flow = forest.flows(problem.demand_mw) - pv_mw + 1j * forest.flows(problem.demand_mvar)
        circling = -flow[:, row] * loops[tie, row]
        loop_r_pu = np.abs(loops) @ forest.r_pu + graph.r_pu[ties]
        loop_drop = (flow * forest.r_pu) @ loops.T
        added_mw = (circling.conj() * (2 * loop_drop[:, tie] + loop_r_pu[tie] * circling)).real

        dark_hours = problem.hours * ~problem.lit
        bound_mwh = (
            self._lit_bound_mwh
            + dark_hours @ (np.abs(flow) ** 2 @ forest.r_pu)
            + dark_hours @ added_mw
        )
        order = np.argsort(problem.hours @ added_mw, kind="stable")
        order = order[bound_mwh[order] < price.cutoff_mwh]
        return list(zip(ties[tie[order]].tolist(), forest.edge[row[order]].tolist(), strict=True))

    def _kicked(self) -> tuple[Mask, Mask]:
        """A few random exchanges on loops that touch each other, and the edges of those loops."""
        graph, present, closed = self._problem.graph, self._problem.present, self.closed
        touched = np.zeros_like(closed)
        for _ in range(self._random.randint(2, MAX_KICK_EXCHANGES)):
            forest, ties = Forest.of(graph, closed), np.flatnonzero(~closed)
            on_loop = forest.loops(ties) != 0
            movable = on_loop & graph.switchable[forest.edge]
            if self._problem.switching_mwh(self._problem.operations(closed) + 2) == np.inf:
                # At the cap, an exchange must take back one operation to make another.
                movable &= present[ties, None] | ~present[forest.edge]
            elif touched.any():
                movable &= (on_loop & touched[forest.edge]).any(axis=1)[:, None]
            if not movable.any():
                break
            tie, row = self._random.choice(np.argwhere(movable).tolist())
            touched[forest.edge[on_loop[tie]]] = touched[ties[tie]] = True
            closed = _exchanged(closed, (ties[tie], forest.edge[row]))
        return closed, touched


def _exchanged(closed: Mask, exchange: Exchange) -> Mask:
    rival = closed.copy()
    rival[list(exchange)] = True, False
    return rival
