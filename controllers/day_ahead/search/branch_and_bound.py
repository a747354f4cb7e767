"""The exact search. Every loop must be opened somewhere, so it branches on where."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from cosim.arrays import Mask

from ..problem import Problem
from .mesh import Mesh, Relaxation


class BranchAndBound:
    """Yields each radial topology whose bound is below `cutoff_mwh`, once.

    The caller lowers the cutoff as it finds better ones, and may stop at any time. None is
    yielded at every inner node, so that the caller can.
    """

    def __init__(self, problem: Problem, relaxation: Relaxation) -> None:
        self._problem, self._relaxation = problem, relaxation
        self.cutoff_mwh = np.inf
        self._closed_now = problem.present[relaxation.switches]
        # Opening a closed line means closing another. This is the count before any such pair.
        self._base_operations = int((~problem.present).sum()) - len(relaxation.mesh.loops)
        self._waiting_mwh = [relaxation.mesh.bound_mwh]

    @property
    def bound_mwh(self) -> float:
        """No topology that is yet to come, or was yielded last, costs less."""
        return min(self._waiting_mwh, default=np.inf)

    def __iter__(self) -> Iterator[Mask | None]:
        yield from self._descend(self._relaxation.mesh, (), 0, self._base_operations)
        self._waiting_mwh = []

    def _descend(
        self, mesh: Mesh, opened: tuple[int, ...], kept: int, operations: int
    ) -> Iterator[Mask | None]:
        """`kept` marks the switches that stay closed, as earlier branches have opened them."""
        if not mesh.loops:
            closed = np.ones_like(self._problem.present)
            closed[self._relaxation.switches[list(opened)]] = False
            yield closed
            return
        yield None
        staying, switching = (self._problem.switching_mwh(max(0, operations + n)) for n in (0, 2))
        added = (mesh.rise_mwh() + np.where(self._closed_now, switching, staying)).tolist()

        def cheapest_mwh(loop: int) -> float:
            return min(map(added.__getitem__, _members(loop & ~kept)), default=np.inf)

        # The loop that is dearest to open raises the bound soonest.
        loop = max(mesh.loops, key=cheapest_mwh)
        choices = sorted((added[switch], switch) for switch in _members(loop & ~kept))
        depth = len(opened)
        for position, (added_mwh, switch) in enumerate(choices):
            if mesh.bound_mwh + added_mwh >= self.cutoff_mwh:
                break
            later_mwh = choices[position + 1][0] if position + 1 < len(choices) else np.inf
            self._waiting_mwh[depth:] = [mesh.bound_mwh + later_mwh, mesh.bound_mwh + added_mwh]
            more = 2 * int(self._closed_now[switch])
            yield from self._descend(
                mesh.opened(switch, loop), (*opened, switch), kept, operations + more
            )
            kept |= 1 << switch


@lru_cache(maxsize=1 << 14)
def _members(bits: int) -> tuple[int, ...]:
    return tuple(i for i, bit in enumerate(reversed(f"{bits:b}")) if bit == "1")
