"""The least curtailment at a level of fairness, by mixing known ways to run each day.

This is the master problem of a Dantzig-Wolfe decomposition. Its prices on the plants' energy say
which way of running a day to look for next, and bound what any other could save.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from cosim.arrays import Floats
from cosim.errors import RunError
from cosim.fairness import MIN_WEIGHT

TANGENTS = 61


@dataclass(frozen=True)
class Mix:
    curtailed_mwh: Floats
    """Per plant."""
    needless_mwh: float
    """The part that no grid limit asks for, and that only evens out the shares."""
    prices: Floats
    """What a MWh more of each plant's curtailment would cost."""
    day_costs_mwh: Floats
    """What each day costs at those prices."""

    @property
    def total_mwh(self) -> float:
        return float(self.curtailed_mwh.sum())

    def bound_mwh(self, best_mwh: Floats) -> float:
        """No mix does better, if `best_mwh` is each [day, plant]'s cheapest at these prices."""
        saving_mwh = np.maximum(self.day_costs_mwh - best_mwh @ self.prices, 0).sum()
        return self.total_mwh - float(saving_mwh)

    @property
    def weights(self) -> Floats:
        """The prices as a controller takes them."""
        return np.maximum(self.prices, MIN_WEIGHT)


@dataclass
class Master:
    claim_mwh: Floats
    columns: list[Floats] = field(default_factory=list)
    """Each is the [day, plant] curtailment of one way to run every day."""

    def solve(self, jfi: float) -> Mix:
        """The variables are the mix, then per plant the needless loss, G and s, then G's mean.

        Jain's index is at least J where Σ(G - m)² ≤ n·t², with t = m·√(1/J - 1). That is
        Σs ≤ n·t with s ≥ (G - m)² / t, which tangents state to 0.3 % of the variance.
        """
        counted = np.flatnonzero(self.claim_mwh > 0)
        ways, days, plants = np.shape(self.columns)
        n, claim_mwh, unit_mwh = len(counted), self.claim_mwh[counted], self.claim_mwh.sum()
        lost = np.reshape(self.columns, (ways * days, plants))[:, counted] / claim_mwh
        one, spread = sparse.eye_array(n), np.sqrt(1 / jfi - 1)
        equalities = sparse.block_array(
            [
                [lost.T, one, one, sparse.coo_array((n, n)), None],
                [sparse.hstack([sparse.eye_array(days)] * ways), None, None, None, None],
                [None, None, np.ones((1, n)), None, [[-n]]],
            ]
        )
        at = np.sinh(np.linspace(-1, 1, TANGENTS) * np.arcsinh(np.sqrt(n)))[:, None]
        cone = sparse.block_array(
            [
                [
                    sparse.coo_array((TANGENTS * n, ways * days + n)),
                    sparse.kron(2 * at, one),
                    sparse.kron(-np.ones_like(at), one),
                    np.repeat(-2 * at - at**2 * spread, n, axis=0),
                ],
                [None, None, np.ones((1, n)), [[-n * spread]]],
            ]
        )
        size = claim_mwh / unit_mwh
        cost = np.concatenate([lost @ size, size, np.zeros(2 * n + 1)])
        targets = np.concatenate([np.ones(n + days), [0]])
        found = linprog(cost, cone, np.zeros(cone.shape[0]), equalities, targets)
        if not found.success:
            raise RunError(f"the frontier's LP could not be solved: {found.message}")

        needless, share = np.split(found.x[ways * days : ways * days + 2 * n], 2)
        curtailed_mwh, prices = np.zeros(plants), np.ones(plants)
        curtailed_mwh[counted] = np.maximum(1 - share, 0) * claim_mwh
        prices[counted] = np.maximum(1 - found.eqlin.marginals[:n] / size, 0)
        day_costs_mwh = found.eqlin.marginals[n : n + days] * unit_mwh
        return Mix(curtailed_mwh, float(needless @ claim_mwh), prices, day_costs_mwh)
