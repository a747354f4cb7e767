"""The least curtailment at a level of fairness, by mixing known ways to run each snapshot.

This is the master problem of a Dantzig-Wolfe decomposition. Its prices on the plants' energy say
which ways to look for next, and bound what any other could save.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from cosim.arrays import Floats, Mask
from cosim.errors import InputError, RunError
from cosim.fairness import MIN_WEIGHT

TANGENTS = 61
_INFEASIBLE = 2
IDLE_SOLVES = 40
"""A way that no mix has used for so long is dropped, unless it was its snapshot's first."""


@dataclass(frozen=True)
class Mix:
    curtailed_mwh: Floats
    """Per plant."""
    needless_mwh: float
    """The part that no grid limit asks for, and that only evens out the shares."""
    prices: Floats
    """What a MWh more of each plant's curtailment would cost."""
    priced_mwh: float
    """What the days cost at those prices."""
    topologies: list[Hashable]
    """Those in use."""

    @property
    def total_mwh(self) -> float:
        return float(self.curtailed_mwh.sum())

    @property
    def is_free(self) -> bool:
        """Whether the level of fairness asks for nothing."""
        return bool(np.allclose(self.prices, 1))

    @property
    def weights(self) -> Floats:
        """The prices as a controller takes them."""
        return np.maximum(self.prices, MIN_WEIGHT)


class Master:
    def __init__(self, claim_mwh: Floats, hours: Floats) -> None:
        """`hours` is [day, snapshot]."""
        self._claim_mwh, self._hours = claim_mwh, hours
        self.allowed: dict[Hashable, Mask] = {}
        """By topology, the days that may take it: at first, all."""
        self._ways: dict[tuple[int, bytes], Floats] = {}
        """By block, which is a topology's snapshot: each known curtailment, in MW per plant."""
        self._last_used: dict[tuple[int, bytes], float] = {}
        self._solves = 0

    def add(self, topology: Hashable, lost_mw: Floats) -> None:
        """One way to run every snapshot."""
        used = self._solves if topology in self.allowed else np.inf
        self.allowed.setdefault(topology, np.ones(len(self._hours), dtype=bool))
        first = list(self.allowed).index(topology) * len(lost_mw)
        for block, way_mw in enumerate(lost_mw, first):
            key = block, (way_mw.round(7) + 0.0).tobytes()
            self._ways[key] = way_mw
            self._last_used[key] = max(used, self._last_used.get(key, 0))

    def bound_mwh(self, mix: Mix, best_mw: Mapping[Hashable, Floats]) -> float:
        """No mix of these topologies does better, if those are their best ways at its prices."""
        costs_mwh = [
            np.where(self.allowed[topology], self._hours @ lost_mw @ mix.prices, np.inf)
            for topology, lost_mw in best_mw.items()
        ]
        return mix.total_mwh - max(mix.priced_mwh - float(np.min(costs_mwh, axis=0).sum()), 0)

    def solve(self, jfi: float) -> Mix:
        """The variables are the shares of the ways and of each day's topologies, and the cone's.

        Those are per plant the needless loss, G and s, and then G's mean m. Jain's index is at
        least J where Σ(G - m)² ≤ n·t², with t = m·√(1/J - 1). That is Σs ≤ n·t with
        s ≥ (G - m)² / t, which tangents state to about 0.3 % of the variance.
        """
        self._solves += 1
        keys = [k for k, used in self._last_used.items() if used > self._solves - IDLE_SOLVES]
        self._last_used = {key: self._last_used[key] for key in keys}
        self._ways = {key: self._ways[key] for key in keys}
        counted = np.flatnonzero(self._claim_mwh > 0)
        claim_mwh, n, (days, snapshots) = self._claim_mwh[counted], len(counted), self._hours.shape
        blocks, total_h = np.array([block for block, _ in keys]), self._hours.sum(axis=0)
        lost = np.array(list(self._ways.values()))[:, counted] / claim_mwh
        lost *= total_h[blocks % snapshots, None]

        topologies, one = len(self.allowed), sparse.eye_array(n)
        in_block = sparse.eye_array(topologies * snapshots, format="csc")[:, blocks]
        of_days = sparse.kron(sparse.eye_array(topologies), (self._hours / total_h).T)
        equalities = sparse.block_array(
            [
                [lost.T, None, one, one, sparse.coo_array((n, n)), None],
                [None, sparse.hstack([sparse.eye_array(days)] * topologies), *[None] * 4],
                [in_block, -of_days, *[None] * 4],
                [None, None, None, np.ones((1, n)), None, [[-n]]],
            ]
        )
        mixed, size = len(keys) + topologies * days, claim_mwh / claim_mwh.sum()
        cone = _cone(mixed + n, n, np.sqrt(1 / jfi - 1))
        cost = np.concatenate([lost @ size, np.zeros(topologies * days), size, np.zeros(2 * n + 1)])
        bounds = np.tile([0, np.inf], (len(cost), 1))
        bounds[len(keys) : mixed, 1] = np.where(np.ravel(list(self.allowed.values())), np.inf, 0)
        targets = 1.0 * (np.arange(equalities.shape[0]) < n + days)
        found = linprog(cost, cone, np.zeros(cone.shape[0]), equalities, targets, bounds)
        if found.status == _INFEASIBLE:
            raise InputError(
                "fairness.basis: a plant must lose more than its whole claim, so there is no "
                'frontier on this basis. Use "available".'
            )
        if not found.success:
            raise RunError(f"the frontier's LP could not be solved: {found.message}")

        ways, by_day, needless, share, _ = np.split(found.x, [len(keys), mixed, mixed + n, -n - 1])
        for key in (keys[row] for row in np.flatnonzero(ways)):
            self._last_used[key] = max(self._solves, self._last_used[key])
        curtailed_mwh, prices = np.zeros_like(self._claim_mwh), np.ones_like(self._claim_mwh)
        curtailed_mwh[counted] = np.maximum(1 - share, 0) * claim_mwh
        prices[counted] = np.maximum(1 - found.eqlin.marginals[:n] / size, 0)
        in_use = by_day.reshape(topologies, days).max(axis=1) > 1e-9
        return Mix(
            curtailed_mwh,
            float(needless @ claim_mwh),
            prices,
            float(found.eqlin.marginals[n : n + days].sum() * claim_mwh.sum()),
            [topology for topology, used in zip(self.allowed, in_use, strict=True) if used],
        )


def _cone(before: int, n: int, spread: float) -> sparse.coo_array:
    """Rows ≤ 0 over G, s and m, which come after so many other variables."""
    at, one = (
        np.sinh(np.linspace(-1, 1, TANGENTS) * np.arcsinh(np.sqrt(n)))[:, None],
        sparse.eye_array(n),
    )
    return sparse.block_array(
        [
            [
                sparse.coo_array((TANGENTS * n, before)),
                sparse.kron(2 * at, one),
                sparse.kron(-np.ones_like(at), one),
                np.repeat(-2 * at - at**2 * spread, n, axis=0),
            ],
            [None, None, np.ones((1, n)), [[-n * spread]]],
        ]
    )
