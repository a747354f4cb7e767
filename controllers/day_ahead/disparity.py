"""The extra objective μ·Σ|p/p̂ - γ|, and what it adds to a snapshot's QP."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats


def disparity(p: Floats, p_max: Floats) -> Floats:
    """Σ|p/p̂ - γ| over the last axis, at the best γ: the median share of the plants with power."""
    lit = p_max > 0
    shares = np.sort(np.where(lit, p / np.where(lit, p_max, 1), np.inf))
    # That is the upper half of the shares less the lower half.
    rank, count = np.arange(p.shape[-1]), lit.sum(axis=-1, keepdims=True)
    return (np.where(rank < count, shares, 0) * np.sign(2 * rank + 1 - count)).sum(axis=-1)


@dataclass(frozen=True)
class Qp:
    """As DAQP takes it: `upper` and `lower` bound the variables first, and then the rows."""

    hessian: Floats
    linear: Floats
    rows: Floats
    upper: Floats
    lower: Floats


def extended(qp: Qp, p_max: Floats, cost: float) -> Qp:
    """Adds the variables γ and d, and the rows d ≥ ±(p/p̂ - γ), each after those there are."""
    size, plants = len(qp.linear), len(p_max)
    each, added = np.arange(plants), plants + 1
    sides = np.zeros((2, plants, size + added))
    sides[:, each, each] = [[1], [-1]]
    sides[:, each, size] = [-p_max, p_max]
    sides[:, each, size + 1 + each] = -p_max
    return Qp(
        np.pad(qp.hessian, (0, added)),
        np.concatenate([qp.linear, [0], np.full(plants, cost)]),
        np.vstack([np.pad(qp.rows, ((0, 0), (0, added))), *sides]),
        np.concatenate([qp.upper[:size], np.full(added, 2), qp.upper[size:], np.zeros(2 * plants)]),
        np.concatenate(
            [qp.lower[:size], np.zeros(added), qp.lower[size:], np.full(2 * plants, -1e30)]
        ),
    )


def underestimate(prices: Floats, p_max: Floats, cost: float) -> tuple[Floats, Floats]:
    """A slope by [snapshot, plant], and a constant, that together never exceed the cost.

    `prices` are a solved snapshot's multipliers on p - γ·p̂. For any w within ±cost, and γ from 0
    to 1, cost·Σ|s - γ| ≥ Σw·s - max(Σw, 0).
    """
    w = np.clip(prices * p_max, -cost, cost)
    return w / np.where(p_max > 0, p_max, 1), -np.maximum(w.sum(axis=1), 0)
